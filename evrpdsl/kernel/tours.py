"""From the stops that the evaluator has recorded to a `Tour`, without charging that is of no use.

Where charging costs nothing, labels fill the battery and may stop more often than they need to.
That is only undone here, for the few routes that become part of a plan.
"""

import math

import numpy as np

from evrpdsl.kernel.native import Entry
from evrpdsl.kernel.records import (
    CUSTOMER,
    EVALUATE,
    SIMULATE,
    SLACK,
    STATION,
    Stop,
    Vehicle,
    Worker,
)
from evrpdsl.model.problem import Problem
from evrpdsl.model.solution import Step, Tour


def tour_of(problem: Problem, worker: Worker) -> Tour:
    """Of the stops in `worker.record`."""
    steps = (_step(problem, worker, worker.record[k], k) for k in range(worker.record_count))
    return Tour(worker.query.fleet, tuple(steps), worker.query.period)


def _step(problem: Problem, worker: Worker, stop: Stop, index: int) -> Step:
    place, fleet = worker.network.places[stop.row], problem.fleets[worker.query.fleet]
    is_split = place.kind == CUSTOMER and problem.customers[place.site].split
    return Step(
        place.site,
        start=float(stop.start) if worker.timed else None,
        charged=float(stop.amount) if place.kind == STATION else None,
        speed=float(stop.speed) if index and fleet.chooses_speed else None,
        share=float(worker.positions[stop.position].share) if is_split else None,
        request=place.request if place.request >= 0 else None,
    )


class Thrift:
    """Takes needless charging out of the recorded stops, wherever no measure suffers by it.

    `steered` says of each measure whether less is known to be better; any other must stay as it is.
    With `keeps_stations` no stop is left out.
    """

    def __init__(self, evaluate: Entry, steered: list[bool], keeps_stations: bool) -> None:
        self._evaluate, self._steered = evaluate, np.array(steered)
        self._keeps_stations = keeps_stations

    def apply(self, worker: Worker, vehicle: Vehicle) -> None:
        self._load(worker, None)
        if not self._charges(worker) or not self._simulate(worker):
            return
        measures = worker.measures.copy()
        for index in self._charges(worker):
            self._trim(worker, vehicle, index, measures)
        for index in () if self._keeps_stations else self._charges(worker):
            if worker.record[index].kind == STATION and self._drop(worker, index, measures):
                for other in self._charges(worker):
                    self._trim(worker, vehicle, other, measures)

    @staticmethod
    def _charges(worker: Worker) -> list[int]:
        """From the last to the first."""
        return [k for k in range(worker.record_count)[::-1] if worker.record[k].kind == STATION]

    def _trim(self, worker: Worker, vehicle: Vehicle, index: int, measures: np.ndarray) -> None:
        """Charge less here, by as much as every later stop has to spare."""
        later = [worker.record[k] for k in range(index + 1, worker.record_count)]
        spare = [worker.record[worker.record_count - 1].level - vehicle.final]
        spare += [s.level - _charged(s) - vehicle.least_level[s.row] for s in later]
        surplus = min(worker.record[index].amount, *spare)
        if surplus > SLACK and not vehicle.chargers[worker.record[index].station].must_fill:
            self._load(worker, None)
            for k in range(index, worker.stop_count):
                worker.stops[k].target = worker.stops[k].level - surplus
            self._keep_if_no_worse(worker, measures)

    def _drop(self, worker: Worker, index: int, measures: np.ndarray) -> bool:
        """Leave the station out: with the same levels at the others, or else with full ones."""
        sites = [worker.record[k].site for k in range(worker.record_count)]
        if sites[index + 1 : index + 2] == [sites[index - 1]] and index - 1 in self._charges(
            worker
        ):
            return False  # no arc leads from a station to itself
        for fills in (False, True):
            self._load(worker, index)
            for k in range(worker.stop_count if fills else 0):
                worker.stops[k].target = math.inf
            if self._keep_if_no_worse(worker, measures):
                return True
        return False

    def _load(self, worker: Worker, without: int | None) -> None:
        rows = worker.record.rows(worker.record_count)
        rows = rows if without is None else np.delete(rows, without, axis=0)
        worker.stop_count = len(rows)
        worker.stops.rows(len(rows))[:] = rows

    def _simulate(self, worker: Worker) -> bool:
        worker.request = SIMULATE
        cost = self._evaluate(worker)
        worker.request = EVALUATE
        return cost < math.inf

    def _keep_if_no_worse(self, worker: Worker, measures: np.ndarray) -> bool:
        if not self._simulate(worker):
            return False
        change = worker.measures - measures
        harm = np.where(self._steered, change, abs(change))
        if np.any(harm > 1e-9 + 1e-12 * abs(measures)):
            return False
        worker.record_count = worker.stop_count
        worker.record.rows(worker.stop_count)[:] = worker.stops.rows(worker.stop_count)
        return True


def _charged(stop: Stop) -> float:
    return stop.amount if stop.kind == STATION else 0.0
