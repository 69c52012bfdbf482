"""What follows from stops whose decisions are made, and what they cost. It has the last word."""

import numpy as np

from evrpdsl.kernel import spec
from evrpdsl.kernel.labels import traffic
from evrpdsl.kernel.labels.stops import may_charge, measure_arc
from evrpdsl.kernel.native import compiled, inlined
from evrpdsl.kernel.records import DROPOFF, RELOAD, SLACK, RouteStop, Worker
from evrpdsl.kernel.route import pauses
from evrpdsl.kernel.routines.curves import time_between
from evrpdsl.kernel.routines.pieces import exceeds, report
from evrpdsl.kernel.routines.profiles import energy_cost, steps_at
from evrpdsl.model.expressions import TOLERANCE


@inlined
def _breaks_limit(worker: Worker, excess: float) -> bool:
    return exceeds(worker.probe, excess) if spec.OPTIMISES else excess > SLACK


@compiled
def follow(worker: Worker) -> bool:
    """Drive the stops as decided, working out all that follows. False if that breaks a limit."""
    vehicle, before, broken = worker.vehicle, worker.stops[0], False
    if spec.TIMED:
        before.arrival = before.start = max(before.wanted, before.opens)
        before.departure = before.start + before.service
    if spec.BREAKS:
        broken |= not pauses.begin(worker, before)
    if spec.BATTERY:
        before.level = vehicle.initial
    for index in range(1, worker.stop_count):
        stop = worker.stops[index]
        stop.index, stop.origin, stop.leg = index, before.site, before.position
        if not (measure_arc(worker, stop) and (not spec.TIMED or _travel(worker, before, stop))):
            return False
        if spec.TIMED:
            broken |= not _serve(worker, stop)
        if spec.BATTERY:
            stop.level, stop.is_charge = before.level, False
            if vehicle.has_battery:
                stop.level = min(vehicle.size, before.level - stop.energy)
                broken |= _breaks_limit(worker, vehicle.least_level[stop.row] - stop.level)
        if spec.CHARGING and may_charge(stop):
            broken |= not _charge(worker, stop)
        if spec.BREAKS:
            broken |= not pauses.stay(worker, stop)
        if spec.TIMED_RIDES and stop.kind == DROPOFF:
            broken |= not _alight(worker, stop)
        before = stop
    if spec.BATTERY:
        broken |= _breaks_limit(worker, vehicle.final - before.level)
    if spec.TIMED:
        worker.end = before.departure
        worker.duration = worker.end - worker.stops[0].start
    if spec.TRIPS:
        _mark_trips(worker)
    worker.query.effort += (4 if spec.BY_CLOCK else 2) * worker.stop_count
    return not broken


@inlined
def _travel(worker: Worker, before: RouteStop, stop: RouteStop) -> bool:
    """Up to the moment when the stop could start."""
    if spec.BREAKS:
        return pauses.travel(worker, before, stop)
    if spec.TRAFFIC and worker.vehicle.has_traffic:
        time = traffic.time_for(worker.vehicle, stop, before.departure, stop.free_time)
        traffic.slow_down(worker, stop, time)
    stop.arrival = stop.rested = before.departure + stop.time
    return True


@inlined
def _serve(worker: Worker, stop: RouteStop) -> bool:
    stop.start = max(stop.rested, max(stop.opens, stop.wanted))
    if spec.DECIDES_WAITING and worker.probe.active:
        stop.start = stop.wanted
        report(worker.probe, stop.rested - stop.start, False)
    stop.departure = stop.start + stop.service
    if spec.DECIDES_WAITING:
        return stop.start <= stop.closes + SLACK
    return not _breaks_limit(worker, stop.start - stop.closes)


@inlined
def _charge(worker: Worker, stop: RouteStop) -> bool:
    vehicle, level, begin = worker.vehicle, stop.level, stop.departure
    charger = vehicle.chargers[stop.station]
    target = charger.most if charger.must_fill else min(stop.target, charger.most)
    possible, stop.amount = level <= charger.most + SLACK, max(0.0, target - level)
    if spec.OPTIMISES and worker.probe.active:
        possible, stop.amount = True, (target if charger.fills else stop.target) - level
        report(worker.probe, -stop.amount, False)
    elif spec.DEPOT_CHARGING and stop.kind == RELOAD and stop.amount <= TOLERANCE:
        return True
    stop.level, stop.is_charge = level + stop.amount, True
    if spec.DEPOT_CHARGING and stop.kind == RELOAD:
        begin = stop.start
    if spec.READS_CHARGE_TIME:
        charging = time_between(vehicle, stop.station, level, stop.level)
        stop.charge_time = charger.fixed_time + charging
    if spec.TIMED:
        stop.departure = begin + stop.charge_time
        if spec.DEPOT_CHARGING and stop.kind == RELOAD:
            stop.departure = max(stop.departure, begin + stop.service)
    if spec.HOURLY_PRICES:
        price = steps_at(worker.network.prices[stop.station])
        stop.cost = energy_cost(vehicle, price, stop, begin)
        stop.surcharge = stop.cost - price.least * stop.amount
    return possible


@inlined
def _mark_trips(worker: Worker) -> None:
    number, trip = 0, worker.trips[0]
    trip.start, worker.stops[0].trip = worker.stops[0].start, 0
    for index in range(1, worker.stop_count):
        stop = worker.stops[index]
        stop.leg_trip = number
        if stop.kind == RELOAD:
            trip.last_stop, trip.moment = index, 0
            trip.end, trip.duration = stop.start, stop.start - trip.start
            number += 1
            trip = worker.trips[number]
            trip.number, trip.first_stop, trip.start = number, index, stop.start
        stop.trip = number
    trip.last_stop, trip.moment = worker.stop_count - 1, 1
    trip.end, trip.duration = worker.end, worker.end - trip.start


@inlined
def _alight(worker: Worker, stop: RouteStop) -> bool:
    boarding = stop.index - 1
    while boarding > 1 and worker.stops[boarding].row != stop.row - 1:
        boarding -= 1
    stop.ride_time = stop.start - worker.stops[boarding].departure
    request = worker.network.places[stop.row].request
    return not _breaks_limit(worker, stop.ride_time - worker.vehicle.max_ride[request])


@compiled
def tally(worker: Worker) -> float:
    """The cost of the stops as followed, with their measures; inf if they break a rule."""
    possible, cost = spec.account(worker), 0.0
    if spec.DURATION_MATTERS:
        possible &= not _breaks_limit(worker, worker.duration - worker.vehicle.shift)
    for measure in range(spec.MEASURES):
        cost += worker.query.weights[measure] * worker.measures[measure]
    return cost if possible and cost < np.inf else np.inf
