"""Starting a label, extending it by one stop, and closing it: all its resources together.

The caller sets the stop up with `stops.set_stop`, and gives it its `origin`, its `speed` and its
window; `leg` and `position` say which rows of `worker.load` apply before and after it. It may also
give it a `latest` start.
"""

import numpy as np

from evrpdsl.kernel import spec
from evrpdsl.kernel.labels import battery, clock
from evrpdsl.kernel.labels.label import Label
from evrpdsl.kernel.labels.stops import measure_arc
from evrpdsl.kernel.native import inlined
from evrpdsl.kernel.records import CUSTOMER, DROPOFF, NOWHERE, PICKUP, SLACK, STATION, Stop, Worker
from evrpdsl.kernel.routines.cost_bounds import least_arc_cost


@inlined
def start(worker: Worker, label: Label, depot: Stop) -> bool:
    """Load at the depot. False if that cannot be done in the stop's window."""
    label.cost = 0.0
    if spec.BATTERY:
        battery.start(worker.vehicle, label)
    spec.start_states(worker, label)
    if spec.TIMED:
        clock.start(label)
        return _serve(worker, label, depot)
    return True


@inlined
def choice_count(worker: Worker, label: Label, row: int) -> int:
    """In how many ways the label can be extended to the place of this row."""
    if spec.PARTIAL_CHARGING and worker.network.places[row].kind == STATION:
        return battery.candidate_count(worker, label, worker.network.places[row].station)
    return 1


@inlined
def extend(worker: Worker, label: Label, stop: Stop, choice: int) -> bool:
    """Drive to the stop and do there what is to be done, in place. False if that is impossible."""
    if not _drive(worker, label, stop):
        return False
    if spec.STATIONS and stop.kind == STATION:
        return _charge(worker, label, stop, choice)
    if spec.TIMED and not _serve(worker, label, stop):
        return False
    if stop.kind == CUSTOMER:
        if spec.BATTERY:
            stop.level = battery.highest(label)
        return spec.pass_visit(worker, label, stop)
    if spec.REQUESTS and stop.kind in (PICKUP, DROPOFF):
        wage = worker.vehicle.duration_price * stop.service if spec.DURATION_PRICED else 0.0
        label.cost += worker.vehicle.stop_costs[stop.row] - wage
    return True


@inlined
def _drive(worker: Worker, label: Label, arc: Stop) -> bool:
    vehicle = worker.vehicle
    if not measure_arc(worker, arc):
        return False
    most_time, most_speed = arc.time, arc.speed
    if spec.SPEED_RANGE and vehicle.speed_is_range and worker.is_relaxed:  # each at its best
        arc.speed, most_time = vehicle.lowest_speed, arc.distance / vehicle.lowest_speed
        arc.energy = vehicle.least_energy[arc.origin, arc.site]
    if spec.BATTERY and vehicle.has_battery and not battery.use(vehicle, label, arc):
        return False
    if spec.TIMED:
        clock.spend(label, arc.time)
    cost = label.cost
    possible = spec.pass_arc(worker, label, arc, most_time, most_speed)
    if spec.SPEED_RANGE and vehicle.speed_is_range and worker.is_relaxed:
        least = least_arc_cost(worker, arc.origin, arc.site)
        label.cost = cost + (least - vehicle.duration_price * arc.time)
    return possible


@inlined
def _serve(worker: Worker, label: Label, stop: Stop) -> bool:
    """Wait for the stop's window, and spend its service time."""
    stop.arrival = label.time
    label.time = stop.start = max(label.time, stop.opens)
    closes = min(stop.closes, stop.latest)
    if not clock.meet(label, closes):
        return False
    if spec.PARTIAL_CHARGING:
        if label.source == NOWHERE:
            label.ready = label.time
        label.top = battery.level_by(worker.vehicle, label, closes)
    clock.spend(label, stop.service)
    stop.departure = label.time
    return True


@inlined
def _charge(worker: Worker, label: Label, charge: Stop, candidate: int) -> bool:
    if spec.PARTIAL_CHARGING and not battery.settle_source(worker, label, charge, candidate):
        return False
    if label.level > worker.vehicle.chargers[charge.station].most + SLACK:
        return False
    if spec.TIMED and not _serve(worker, label, charge):
        return False
    battery.recharge(worker.vehicle, label, charge)
    if spec.TIMED:
        clock.spend(label, charge.charge_time)
        charge.departure = label.time
    charge.level = battery.highest(label)
    return spec.pass_charge(worker, label, charge)


@inlined
def cost_so_far(worker: Worker, label: Label, time_ahead: float) -> float:
    """A lower bound on the route's cost without what lies ahead; inf if it must break a limit."""
    cost = label.cost + worker.ride_cost
    if spec.TIMED:
        worker.end = label.time + time_ahead
    if spec.DURATION_MATTERS:
        worker.duration = clock.duration(label) + time_ahead
        if worker.duration > worker.vehicle.shift + SLACK:
            return np.inf
    if spec.DURATION_PRICED:
        time = label.time
        if spec.PARTIAL_CHARGING:
            # Charging that is still to be paid for may fit into the waiting since the source.
            time = max(label.ready, time - battery.extra_time(worker.vehicle, label, label.top))
        cost += _wages(worker, label, max(label.busy, time - label.latest_start))
    return cost + spec.least_route_cost(worker, label)


@inlined
def final_cost(worker: Worker, label: Label) -> float:
    """Of the route that ends with this label; inf if it breaks a limit."""
    if spec.BATTERY and not battery.can_have(worker.vehicle, label, worker.vehicle.final):
        return np.inf
    cost = label.cost + worker.ride_cost
    if spec.TIMED:
        worker.end = label.time
    if spec.DURATION_MATTERS:
        worker.duration = clock.duration(label)
        if worker.duration > worker.vehicle.shift + SLACK:
            return np.inf
    if spec.DURATION_PRICED:
        cost += _wages(worker, label, worker.duration)
    return cost + spec.route_cost(worker, label)


@inlined
def _wages(worker: Worker, label: Label, duration: float) -> float:
    if spec.SPEED_RANGE and worker.vehicle.speed_is_range and worker.is_relaxed:
        duration = label.busy  # slower driving may replace the waiting
    return worker.vehicle.duration_price * duration
