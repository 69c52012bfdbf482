"""The compiled evaluator of one problem, as `interface.Evaluator` describes it."""

import math
import sys
from collections.abc import Callable, Sequence
from types import ModuleType

from evrpdsl.kernel.analysis.summary import Analysis
from evrpdsl.kernel.arrays import workers
from evrpdsl.kernel.arrays.lower_bounds import lower_bounds_by_fleet
from evrpdsl.kernel.arrays.network import build_network
from evrpdsl.kernel.arrays.relaxation import RouteRelaxation
from evrpdsl.kernel.arrays.vehicles import VehicleMaker
from evrpdsl.kernel.generation.source import write_source
from evrpdsl.kernel.interface import Bounds, Query
from evrpdsl.kernel.loading import load_driver, load_routines
from evrpdsl.kernel.native import Entry, Record
from evrpdsl.kernel.records import Worker
from evrpdsl.kernel.specialisation import load_spec, specialised
from evrpdsl.kernel.tours import recorded_tour
from evrpdsl.model.problem import Problem
from evrpdsl.model.solution import Tour


class CompiledEvaluator:
    def __init__(self, problem: Problem, announce: Callable[[str], None]) -> None:
        self._analysis = analysis = Analysis(problem)
        source, measured = write_source(analysis), analysis.measured
        self._spec, self._announce = load_spec(source.text), announce
        self.problem, self.tasks, self.measures = problem, analysis.tasks, tuple(measured.measures)
        self.constant = measured.constant
        self.opening_cost, self.unserved_cost = measured.opening_cost, measured.unserved_cost
        self.split, self.has_shortfall = analysis.split, bool(analysis.rules.mendable)
        (self.evaluate,) = self.compile_driver("evrpdsl.kernel.route.evaluation", "evaluate")

        lower = lower_bounds_by_fleet(analysis)
        self._network, self._relaxation = build_network(analysis), RouteRelaxation(analysis, lower)
        self._makers = [VehicleMaker(own, source, sys.modules[self._spec].Numbers) for own in lower]
        optimising = analysis.may_optimise and any(m.needs_optimiser for m in self._makers)
        self._routines = load_routines(analysis, optimising, announce)

    def compile_driver(self, module: str, *functions: str) -> list[Entry]:
        """Functions `(Worker) -> float` of a module that drives the label algebra."""
        message = "compiling the evaluator for this kind of problem"
        return load_driver(self._spec, module, functions, lambda: self._announce(message))

    def specialised(self, module: str) -> ModuleType:
        """This spec's copy of a module that reads `kernel.spec`, for the sake of its records."""
        return specialised(self._spec, module)

    def labels_never_overstate(self, fleet: int) -> bool:
        """Whether each route has a label that is possible and no dearer, even after dominance."""
        return not self._makers[fleet].labels_sample

    def new_worker(self, for_labels: bool = False) -> tuple[Query, Record]:
        """With `for_labels`, its vehicles hold what the label algebra reads, whatever the spec."""
        analysis, query = self._analysis, workers.new_query(self._analysis)
        labelled = analysis.shape.labelled
        vehicles = [
            maker.new_vehicle(labelled or for_labels or analysis.shape.trips)
            for maker in self._makers
        ]
        worker = Worker(
            evaluate=self.evaluate.address,
            query=query,
            network=self._network,
            vehicles=[vehicle.address for vehicle in vehicles],
            route_bound=-math.inf,
            direct_bound=-math.inf,
            timed=analysis.shape.timed,
            extra_trials=workers.extra_trials(analysis),
            **workers.new_route_memory(analysis),
            **self._routines,
        )
        worker.own_address, worker.fleets = worker.address, vehicles
        worker.keep_alive(self)
        if labelled:
            labelling = workers.new_labelling(self.specialised("evrpdsl.kernel.labels.label"))
            worker.roads, worker.labelling = workers.new_roads(analysis), labelling.address
            worker.keep_alive(labelling)
        if analysis.may_optimise or analysis.shape.timed_rides:
            worker.simplex = workers.new_simplex()
        if analysis.may_optimise:
            worker.probe = workers.new_probe(analysis)
        if analysis.shape.trips:
            worker.split = workers.new_split(analysis)
        if analysis.shape.scans_starts:
            worker.ready_times = workers.new_ready_times(analysis)
        if analysis.shape.speed_range:
            worker.speed_program = workers.new_speed_program(analysis)
        return query, worker

    def bounds(self, weights: Sequence[float]) -> Bounds:
        return self._relaxation.bounds(weights)

    def tour(self, worker: Record) -> Tour | None:
        assert isinstance(worker, Worker)
        worker.recording, worker.record_count = True, 0
        self.evaluate(worker)
        worker.recording = False
        return recorded_tour(self.problem, worker) if worker.record_count else None
