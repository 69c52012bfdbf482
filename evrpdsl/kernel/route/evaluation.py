"""The evaluator's entry point: from a query to the cheapest route through its tasks."""

import numpy as np

from evrpdsl.kernel import spec
from evrpdsl.kernel.labels.stops import measure_arc
from evrpdsl.kernel.native import call, compiled, inlined, viewer
from evrpdsl.kernel.records import NOWHERE, PRICE_ARCS, SIMULATE, Vehicle, Worker
from evrpdsl.kernel.route.positions import end_at, lay_out, stop_at_positions
from evrpdsl.kernel.route.schedule import try_stops
from evrpdsl.kernel.route.simulation import follow, tally
from evrpdsl.kernel.route.stations import choose_stops
from evrpdsl.kernel.routines.arithmetic import margin

MOST_EFFORT = 10_000_000  # about a tenth of a second; the best route so far is then the answer
SPLITS = 4  # choices of reloads that are tried; three times as many while none is possible
vehicle_at = viewer(Vehicle)


@inlined
def evaluate(worker: Worker) -> float:
    """The least weighted cost of the query's route, or inf; unless `worker.request` says else."""
    if spec.OPTIMISES and worker.request == SIMULATE:
        return tally(worker) if follow(worker) or worker.probe.active else np.inf
    if spec.SPEED_RANGE and worker.request == PRICE_ARCS:
        return _price_arcs(worker)
    query = worker.query
    worker.vehicle = vehicle_at(worker.vehicles[query.fleet])
    if spec.COORDINATED and spec.BATTERY:
        worker.vehicle.final = max(worker.vehicle.own_final, query.final)
    worker.best, worker.limit = np.inf, query.cutoff + margin(query.cutoff)
    query.effort += 3 + query.length
    worker.effort_limit = query.effort + MOST_EFFORT
    if spec.TRIPS:
        _try_splits(worker)
    elif lay_out(worker):
        _try_ends(worker)
    return worker.best


@inlined
def _try_splits(worker: Worker) -> None:
    """Each choice of reloads is a route of its own. They come in the order of their bounds."""
    bound, most_trips = 0.0, worker.vehicle.max_trips
    worker.trip_count, worker.trips[0].first_task, worker.trips[0].depot = 1, 0, worker.query.depot
    if most_trips > 1:
        bound = call(worker.first_split, worker.own_address)
    for trial in range(3 * SPLITS + worker.extra_trials if most_trips else 0):
        if bound == np.inf or worker.query.effort > worker.effort_limit:
            break
        if lay_out(worker):
            _try_ends(worker)
        if most_trips == 1 or (worker.best < np.inf and trial + 1 >= SPLITS + worker.extra_trials):
            break
        bound = call(worker.next_split, worker.own_address)


@inlined
def _try_ends(worker: Worker) -> None:
    vehicle, home = worker.vehicle, worker.query.depot
    if spec.TIMED_RIDES:
        worker.ride_cost = call(worker.plan_rides, worker.own_address)
        if worker.ride_cost == np.inf:
            return
    first = vehicle.ends[0] if vehicle.end_count else home
    if spec.LABELS_CHOOSE_END:
        _try_end(worker, NOWHERE if vehicle.end_count > 1 else first)
    elif not spec.SEVERAL_ENDS:
        _try_end(worker, first)
    else:
        # The nearest comes first, as it will most likely set a limit that cuts the others short.
        distance = vehicle.distance[worker.positions[worker.last - 1].site]
        for index in range(1, vehicle.end_count):
            if distance[vehicle.ends[index]] < distance[first]:
                first = vehicle.ends[index]
        for index in range(-1, vehicle.end_count):
            if index < 0 or vehicle.ends[index] != first:
                _try_end(worker, first if index < 0 else vehicle.ends[index])


@compiled
def _try_end(worker: Worker, site: int) -> None:
    if not end_at(worker, site):
        return
    if spec.LABELLED:
        choose_stops(worker)
    else:
        stop_at_positions(worker)
        try_stops(worker, -np.inf)


@inlined
def _price_arcs(worker: Worker) -> float:
    for index in range(1, worker.stop_count):
        arc, before = worker.stops[index], worker.stops[index - 1]
        arc.origin, arc.leg = before.site, before.position
        measure_arc(worker, arc)
        arc.arc_cost = spec.speed_cost(worker, arc)
    return 0.0
