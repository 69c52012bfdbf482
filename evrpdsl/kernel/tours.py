"""From the stops and pauses that the evaluator has recorded to a `Tour`."""

from evrpdsl.kernel.records import CUSTOMER, RELOAD, STATION, RouteStop, Worker
from evrpdsl.model.problem import Problem
from evrpdsl.model.solution import Pause, Step, Tour


def recorded_tour(problem: Problem, worker: Worker) -> Tour:
    query = worker.query
    steps = (_step(problem, worker, worker.record[k], k) for k in range(worker.record_count))
    pauses = _pauses(worker) if problem.fleets[query.fleet].breaks else None
    return Tour(query.fleet, tuple(steps), query.period, pauses)


def _step(problem: Problem, worker: Worker, stop: RouteStop, index: int) -> Step:
    place, fleet = worker.network.places[stop.row], problem.fleets[worker.query.fleet]
    is_split = stop.kind == CUSTOMER and problem.customers[place.site].split
    charged = float(stop.amount) if stop.kind == STATION or stop.is_charge else 0.0
    may_charge = stop.kind == STATION or (stop.kind == RELOAD and stop.site in fleet.depot_chargers)
    return Step(
        place.site,
        start=float(stop.start) if worker.timed else None,
        charged=charged if may_charge else None,
        speed=float(stop.speed) if index and fleet.chooses_speed else None,
        share=float(stop.share) if is_split else None,
        request=place.request if place.request >= 0 else None,
    )


def _pauses(worker: Worker) -> tuple[Pause, ...]:
    noted = (worker.recorded_pauses[k] for k in range(worker.recorded_pause_count))
    pauses = {Pause(own.rule, float(own.start), float(own.end - own.start)) for own in noted}
    return tuple(sorted(pauses, key=lambda pause: (pause.start, pause.rule, pause.duration)))
