"""Starting a label, extending it by one stop, and closing it: all its resources together.

The caller sets the stop up with `stops.set_stop`, and gives it its `origin`, its `speed` and its
window; `leg` and `position` say which rows of `worker.load` apply before and after it. It may also
give it a `latest` start, and makes a depot in mid-route a stop of the kind `RELOAD`.
"""

import numpy as np

from evrpdsl.kernel import spec
from evrpdsl.kernel.labels import battery, breaks, clock, traffic
from evrpdsl.kernel.labels.deadlines import meet
from evrpdsl.kernel.labels.label import Label
from evrpdsl.kernel.labels.stops import may_charge, measure_arc
from evrpdsl.kernel.native import inlined
from evrpdsl.kernel.records import (
    CUSTOMER,
    DROPOFF,
    NOWHERE,
    PICKUP,
    RELOAD,
    SLACK,
    STATION,
    RouteStop,
    Worker,
)
from evrpdsl.kernel.routines.cost_bounds import least_arc_cost


@inlined
def start(worker: Worker, label: Label, depot: RouteStop) -> bool:
    """Load at the depot. False if that cannot be done in the stop's window."""
    label.cost = 0.0
    if spec.BATTERY:
        battery.start(worker.vehicle, label)
    spec.start_states(worker, label)
    if spec.TIMED:
        clock.start(label, depot.opens)
        if spec.BREAKS:
            breaks.start(worker.vehicle, label)
        return _serve(worker, label, depot)
    return True


@inlined
def choice_count(worker: Worker, label: Label, row: int) -> int:
    """In how many ways the label can be extended to the place of this row.

    A way is an amount at the source and, with breaks, a pause before the stop or over its charge.
    """
    count = _candidate_count(worker, label, row)
    if spec.BREAKS:
        ways = 1 + _may_pause_in_traffic(worker) + _has_charger(worker, row)
        return count * (1 + ways * (breaks.subset_count(breaks.options(worker, label)) - 1))
    return count


@inlined
def _may_pause_in_traffic(worker: Worker) -> bool:
    """It gains little, so only a small problem tries it."""
    return spec.TRAFFIC and worker.vehicle.has_traffic and worker.extra_trials > 0


@inlined
def _choose_pauses(worker: Worker, label: Label, stop: RouteStop, choice: int) -> None:
    stop.pauses_before = stop.pauses_after = 0
    if choice > 0:
        rules = breaks.options(worker, label)
        count = breaks.subset_count(rules) - 1
        way, chosen = (choice - 1) // count, breaks.subset(rules, 1 + (choice - 1) % count)
        if way > _may_pause_in_traffic(worker):
            stop.pauses_after = chosen
        else:
            stop.pauses_before = chosen | way * breaks.IN_TRAFFIC


@inlined
def _has_charger(worker: Worker, row: int) -> bool:
    place = worker.network.places[row]
    if spec.DEPOT_CHARGING and place.kind != STATION and place.station != NOWHERE:
        return worker.vehicle.chargers[place.station].at_reload
    return place.kind == STATION


@inlined
def _candidate_count(worker: Worker, label: Label, row: int) -> int:
    if spec.PARTIAL_CHARGING and _has_charger(worker, row):
        return battery.candidate_count(worker, label, worker.network.places[row].station)
    return 1


@inlined
def extend(worker: Worker, label: Label, stop: RouteStop, choice: int) -> bool:
    """Drive to the stop and do there what is to be done, in place. False if that is impossible."""
    if spec.BREAKS:
        count = _candidate_count(worker, label, stop.row)
        _choose_pauses(worker, label, stop, choice // count)
        choice %= count
    charges = spec.CHARGING and may_charge(stop)
    if spec.DEPOT_CHARGING and not charges and (choice or stop.pauses_after):
        return False
    if not _drive(worker, label, stop):
        return False
    if spec.TIMED:
        stop.arrival = label.time
    if spec.BREAKS and not breaks.arrive(worker, label, stop, stop.opens):
        return False
    if spec.TRIPS and stop.kind == RELOAD:
        label.cost += spec.trip_cost(worker, label)
        if label.cost == np.inf or not spec.pass_reload(worker, label, stop):
            return False
    if spec.CHARGING and charges:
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
def _drive(worker: Worker, label: Label, arc: RouteStop) -> bool:
    """Users' costs and rules read what is not yet settled of the arc at its most favourable."""
    vehicle = worker.vehicle
    if not measure_arc(worker, arc):
        return False
    most_time, most_speed = arc.time, arc.speed
    if spec.ENERGY_READS_TRAFFIC and vehicle.has_traffic:
        traffic.slow_down(worker, arc, traffic.time_for(vehicle, arc, label.time, arc.free_time))
    is_loose = spec.SPEED_RANGE and vehicle.speed_is_range and worker.is_relaxed
    if is_loose or (spec.ENERGY_READS_TRAFFIC and vehicle.has_traffic and worker.is_relaxed):
        arc.energy = vehicle.least_energy[arc.origin, arc.site]
    if spec.BATTERY and vehicle.has_battery and not battery.use(vehicle, label, arc):
        return False
    if spec.BREAKS:
        if breaks.drive(worker, label, arc) == np.inf:
            return False
    elif spec.TRAFFIC:
        clock.drive(label, traffic.time_for(vehicle, arc, label.time, arc.free_time), arc.free_time)
    elif spec.TIMED:
        clock.spend(label, arc.time)
    if spec.SPEED_RANGE and is_loose:
        arc.speed = arc.mean_speed = vehicle.lowest_speed
        most_time = arc.distance / vehicle.lowest_speed
    if spec.TRAFFIC and vehicle.has_traffic:
        arc.time, most_time = arc.free_time, most_time / vehicle.traffic.least
        arc.mean_speed = arc.speed * vehicle.traffic.least
        if spec.ENERGY_READS_TRAFFIC:
            arc.energy = vehicle.least_energy[arc.origin, arc.site]
    cost = label.cost
    possible = spec.pass_arc(worker, label, arc, most_time, most_speed)
    if spec.SPEED_RANGE and is_loose:
        least = least_arc_cost(worker, arc.origin, arc.site)
        label.cost = cost + (least - vehicle.duration_price * arc.time)
    return possible


@inlined
def _serve(worker: Worker, label: Label, stop: RouteStop) -> bool:
    """Wait for the stop's window, and spend its service time."""
    clock.wait(label, stop.opens)
    stop.start = label.time
    if not meet(worker.vehicle, label, min(stop.closes, stop.latest)):
        return False
    if spec.SOFT_DEADLINES:
        wanted = max(worker.vehicle.visit_prices[stop.row].wanted, label.time)
        label.wanted_start = min(label.wanted_start, wanted - label.busy)
    if spec.CHARGING_DELAYS and stop.kind == CUSTOMER:
        prices, due = worker.vehicle.visit_prices[stop.row], worker.network.places[stop.row].due
        battery.price_delay(label, stop.arrival, prices.arrival)
        battery.price_delay(label, label.time, prices.start)
        battery.price_delay(label, max(label.time, due), prices.lateness)
    clock.spend(label, stop.service)
    stop.departure = label.time
    return True


@inlined
def _charge(worker: Worker, label: Label, charge: RouteStop, candidate: int) -> bool:
    if spec.PARTIAL_CHARGING and not battery.settle_source(worker, label, charge, candidate):
        return False
    if label.level > worker.vehicle.chargers[charge.station].most + SLACK:
        return False
    if spec.TIMED and not _serve(worker, label, charge):
        return False
    battery.recharge(worker.vehicle, label, charge)
    if spec.TIMED and not _spend_charging(worker, label, charge):
        return False
    charge.level = battery.highest(label)
    return spec.pass_charge(worker, label, charge)


@inlined
def _spend_charging(worker: Worker, label: Label, charge: RouteStop) -> bool:
    """As far as neither the loading nor a pause covers it."""
    time = charge.charge_time
    if spec.DEPOT_CHARGING and charge.kind == RELOAD:
        time -= charge.service
    charge.departure = label.time + max(time, 0.0)
    if spec.BREAKS:
        time -= breaks.rest_while_charging(worker, label, charge, max(time, 0.0))
        if time == -np.inf:
            return False
    if spec.BREAKS and label.pauses_after:
        label.busy += max(time, 0.0)
    else:
        clock.spend(label, max(time, 0.0))
    if spec.OVERLAPS and not label.passes:
        label.overlap = max(-time, 0.0) if label.source != NOWHERE else 0.0
    return True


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
        worker.paid_time = max(label.busy, time - clock.paid_start(label))
        if spec.OVERLAPS:  # and into the loading or the pause there
            worker.paid_time -= label.overlap
        cost += _wages(worker, label, worker.paid_time)
    return cost + max(spec.least_route_cost(worker, label), worker.route_bound)


@inlined
def final_cost(worker: Worker, label: Label) -> float:
    """Of the route that ends with this label; inf if it breaks a limit."""
    if spec.BATTERY and not battery.can_have(worker.vehicle, label, worker.vehicle.final):
        return np.inf
    if spec.BREAKS and not breaks.finish(worker.vehicle, label):
        return np.inf
    cost = label.cost + worker.ride_cost
    if spec.TRIPS:
        cost += spec.trip_cost(worker, label)
    if spec.TIMED:
        worker.end = label.time
    if spec.DURATION_MATTERS:
        worker.duration = clock.duration(label)
        if worker.duration > worker.vehicle.shift + SLACK:
            return np.inf
    if spec.DURATION_PRICED:
        cost += _wages(worker, label, max(label.busy, label.time - clock.paid_start(label)))
    return cost + spec.route_cost(worker, label)


@inlined
def _wages(worker: Worker, label: Label, duration: float) -> float:
    if spec.SPEED_RANGE and worker.vehicle.speed_is_range and worker.is_relaxed:
        duration = label.busy  # slower driving may replace the waiting
    return worker.vehicle.duration_price * duration
