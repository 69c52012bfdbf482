"""Lower bounds from the route as it would be if its battery never ran low.

They hold where a station is never a gain in itself. A large problem also trusts them where the way
by some station is a little shorter than the road, as rounding can make it.
"""

import numpy as np

from evrpdsl.kernel import spec
from evrpdsl.kernel.labels.extension import final_cost
from evrpdsl.kernel.labels.label import Labelling
from evrpdsl.kernel.labels.stops import measure_arc
from evrpdsl.kernel.native import call, inlined
from evrpdsl.kernel.records import NOWHERE, SLACK, Worker
from evrpdsl.kernel.route.label_pool import leave_depot, step
from evrpdsl.kernel.route.positions import stop_at_positions
from evrpdsl.kernel.routines.cost_bounds import least_arc_cost


@inlined
def _is_direct_best(worker: Worker) -> bool:
    return worker.vehicle.trusts_direct_way and worker.vehicle.end_count < 2


@inlined
def bound_by_rules(worker: Worker, labelling: Labelling) -> float:
    """One label goes the direct way, for the spec's own rules and costs. It sets `route_bound`."""
    vehicle, has_battery, worker.route_bound = worker.vehicle, worker.vehicle.has_battery, -np.inf
    if vehicle.detours_pay or not _is_direct_best(worker):
        return -np.inf
    for index in range(worker.last):
        if worker.positions[index].direct_energy == np.inf:
            return -np.inf
    labelling.count, vehicle.has_battery = 0, False
    number = leave_depot(worker, labelling, 0, 0.0)
    if number != NOWHERE:
        labelling.labels[number].level = vehicle.size
        if spec.PARTIAL_CHARGING:
            labelling.labels[number].top = vehicle.size
    for index in range(1, worker.last + 1):
        if number != NOWHERE:
            number = step(
                worker, labelling, number, worker.positions[index].row, vehicle.top_speed, 0, 0
            )
    vehicle.has_battery = has_battery
    if number == NOWHERE:
        return np.inf
    bound = final_cost(worker, labelling.labels[number])
    worker.route_bound = spec.route_cost(worker, labelling.labels[number])
    return bound


@inlined
def bound_by_time(worker: Worker) -> float:
    """With the shortest duration that windows and traffic allow, or that the breaks force."""
    vehicle, ready, first = worker.vehicle, worker.ready_times, worker.positions[0]
    worker.direct_bound = -np.inf
    if not _is_direct_best(worker):
        return -np.inf
    stop_at_positions(worker)
    cost, driving = vehicle.route_cost + worker.ride_cost, 0.0
    for index in range(worker.stop_count):
        stop = worker.stops[index]
        stop.start = stop.wanted = stop.paused = stop.overrun = 0.0
        stop.departure, stop.is_charge = stop.service, False
        if index > 0:
            stop.origin, stop.leg = worker.stops[index - 1].site, index - 1
            if not measure_arc(worker, stop):
                return -np.inf
            cost += least_arc_cost(worker, stop.origin, stop.site)
            cost += vehicle.stop_costs[stop.row] if index < worker.last else 0.0
            driving += stop.time
    busy = first.service + first.rest_time + max(_forced_pause(worker, driving), _charging(worker))
    cost += first.rest_lateness if spec.LATENESS_PRICED else 0.0
    worker.direct_bound = cost + vehicle.duration_price * (busy - first.rest_paid)
    if busy > vehicle.shift + SLACK or worker.direct_bound > worker.limit:
        return np.inf
    ready.first, ready.for_duration = 0, True
    if (
        call(worker.list_starts, worker.own_address) == np.inf
        or ready.shortest > vehicle.shift + SLACK
    ):
        return np.inf
    return worker.direct_bound + vehicle.duration_price * max(0.0, ready.shortest - busy)


@inlined
def _charging(worker: Worker) -> float:
    """The least time that it takes, beyond what loading covers."""
    vehicle, first = worker.vehicle, worker.positions[0]
    time = vehicle.pace * (first.rest_energy - vehicle.initial) if spec.CHARGING else 0.0
    for index in range(1, worker.last if spec.DEPOT_CHARGING else 0):
        time -= worker.positions[index].service * worker.positions[index].recharges
    return max(time, 0.0)


@inlined
def _forced_pause(worker: Worker, driving: float) -> float:
    first, least = worker.positions[0], 0.0
    end = max(first.leaves + first.rest_time, first.rest_end)
    for number in range(spec.BREAKS):
        rule = worker.vehicle.breaks[number]
        pauses = np.ceil((driving - SLACK) / rule.max_driving) - 1
        if first.latest + SLACK < rule.opens and end > rule.closes + SLACK:
            pauses = 1.0
        least = max(least, pauses * rule.duration) if pauses > 0 else least
    return least
