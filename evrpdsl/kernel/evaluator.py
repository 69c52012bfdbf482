"""The compiled evaluator of one problem, as `interface.Evaluator` describes it."""

from collections.abc import Callable, Sequence

from evrpdsl.kernel.analysis.summary import Analysis
from evrpdsl.kernel.arrays import workers
from evrpdsl.kernel.arrays.lower_bounds import lower_bounds_by_fleet
from evrpdsl.kernel.arrays.network import build_network
from evrpdsl.kernel.arrays.relaxation import Relaxation
from evrpdsl.kernel.arrays.vehicles import VehicleMaker
from evrpdsl.kernel.generation.source import write_source
from evrpdsl.kernel.interface import Bounds, Query
from evrpdsl.kernel.loading import load_evaluator, load_routines
from evrpdsl.kernel.native import Entry, Record
from evrpdsl.kernel.records import CUSTOMER, STATION, Stop, Worker
from evrpdsl.model.expressions import Aggregate, walk
from evrpdsl.model.problem import Problem
from evrpdsl.model.solution import Step, Tour


class CompiledEvaluator:
    def __init__(self, problem: Problem, announce: Callable[[str], None]) -> None:
        self._analysis = analysis = Analysis(problem)
        source, ledger = write_source(analysis), analysis.ledger
        self._module = module = load_evaluator(source.text, announce)
        self.problem, self.tasks, self.measures = problem, analysis.tasks, tuple(ledger.measures)
        self.constant = ledger.constant
        self.opening_cost, self.unserved_cost = ledger.opening_cost, ledger.unserved_cost
        scored = (node for part in (*ledger.extras, *ledger.misses) for node in walk(part))
        self.reads_sites = any(isinstance(n, Aggregate) and n.scope == "site" for n in scored)
        self.has_shortfall = bool(analysis.rules.mendable)
        self.evaluate: Entry = module.evaluate
        self.score: Entry | None = module.score if ledger.needs_score else None

        lower = lower_bounds_by_fleet(analysis)
        self._network, self._relaxation = build_network(analysis), Relaxation(analysis, lower)
        self._makers = [VehicleMaker(own, source, module.Numbers) for own in lower]
        optimising = analysis.may_optimise and any(m.needs_optimiser for m in self._makers)
        self._routines = load_routines(analysis, optimising, announce)

    def new_worker(self, slots: int) -> tuple[Query, Record]:
        analysis, query = self._analysis, workers.new_query(self._analysis)
        vehicles = [maker.new_vehicle() for maker in self._makers]
        worker = Worker(
            query=query,
            network=self._network,
            vehicles=[vehicle.address for vehicle in vehicles],
            timed=analysis.shape.timed,
            extra_trials=workers.extra_trials(analysis),
            **workers.new_route_memory(analysis),
            **self._routines,
        )
        worker.own_address = worker.address
        worker.keep_alive(self, *vehicles)
        if analysis.shape.labelled:
            labelling = workers.new_labelling(self._module)
            worker.roads, worker.labelling = workers.new_roads(analysis), labelling.address
            worker.keep_alive(labelling)
        if analysis.may_optimise or analysis.shape.timed_rides:
            worker.simplex = workers.new_simplex()
        if analysis.may_optimise:
            worker.probe, worker.simulate = (
                workers.new_probe(analysis),
                self._module.simulate.address,
            )
        if analysis.shape.speed_range:
            worker.speed_program = workers.new_speed_program(analysis)
            worker.price_arcs = self._module.price_arcs.address
        return query, worker

    def bounds(self, weights: Sequence[float]) -> Bounds:
        return self._relaxation.bounds(weights)

    def tour(self, worker: Record) -> Tour | None:
        assert isinstance(worker, Worker)
        worker.recording, worker.record_count = True, 0
        self.evaluate(worker)
        worker.recording = False
        steps = tuple(self._step(worker, worker.record[k], k) for k in range(worker.record_count))
        return Tour(worker.query.fleet, steps, worker.query.period) if steps else None

    def _step(self, worker: Worker, stop: Stop, index: int) -> Step:
        place, fleet = self._network.places[stop.row], self.problem.fleets[worker.query.fleet]
        is_split = place.kind == CUSTOMER and self.problem.customers[place.site].split
        return Step(
            place.site,
            start=float(stop.start) if worker.timed else None,
            charged=float(stop.amount) if place.kind == STATION else None,
            speed=float(stop.speed) if index and fleet.chooses_speed else None,
            share=float(worker.positions[stop.position].share) if is_split else None,
            request=place.request if place.request >= 0 else None,
        )
