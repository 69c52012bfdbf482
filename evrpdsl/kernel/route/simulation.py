"""What follows from stops whose decisions are made, and what they cost. It has the last word."""

import numpy as np

from evrpdsl.kernel import spec
from evrpdsl.kernel.labels.stops import measure_arc
from evrpdsl.kernel.native import compiled, inlined
from evrpdsl.kernel.records import DROPOFF, SLACK, STATION, Stop, Worker
from evrpdsl.kernel.routines.curves import time_between
from evrpdsl.kernel.routines.pieces import exceeds, report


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
    if spec.BATTERY:
        before.level = vehicle.initial
    for index in range(1, worker.stop_count):
        stop = worker.stops[index]
        stop.index, stop.origin, stop.leg = index, before.site, before.position
        if not measure_arc(worker, stop):
            return False
        if spec.TIMED:
            stop.arrival = before.departure + stop.time
            stop.start = max(stop.arrival, max(stop.opens, stop.wanted))
            if spec.DECIDES_WAITING:
                if worker.probe.active:
                    stop.start = stop.wanted
                    report(worker.probe, stop.arrival - stop.start, False)
                broken |= stop.start > stop.closes + SLACK
            else:
                broken |= _breaks_limit(worker, stop.start - stop.closes)
            stop.departure = stop.start + stop.service
        if spec.BATTERY:
            stop.level = before.level
            if vehicle.has_battery:
                stop.level = min(vehicle.size, before.level - stop.energy)
                broken |= _breaks_limit(worker, vehicle.least_level[stop.row] - stop.level)
        if spec.STATIONS and stop.kind == STATION:
            broken |= not _charge(worker, stop)
        if spec.TIMED_RIDES and stop.kind == DROPOFF:
            broken |= not _alight(worker, stop)
        before = stop
    if spec.BATTERY:
        broken |= _breaks_limit(worker, vehicle.final - before.level)
    if spec.TIMED:
        worker.end = before.departure
        worker.duration = worker.end - worker.stops[0].start
    worker.query.effort += 2 * worker.stop_count
    return not broken


@inlined
def _charge(worker: Worker, stop: Stop) -> bool:
    vehicle, level = worker.vehicle, stop.level
    charger = vehicle.chargers[stop.station]
    target = charger.most if charger.must_fill else min(stop.target, charger.most)
    possible, stop.amount = level <= charger.most + SLACK, max(0.0, target - level)
    if spec.OPTIMISES and worker.probe.active:
        possible, stop.amount = True, (target if charger.fills else stop.target) - level
        report(worker.probe, -stop.amount, False)
    stop.level = level + stop.amount
    if spec.READS_CHARGE_TIME:
        stop.charge_time = charger.fixed_time + time_between(
            vehicle, stop.station, level, stop.level
        )
    if spec.TIMED:
        stop.departure += stop.charge_time
    return possible


@inlined
def _alight(worker: Worker, stop: Stop) -> bool:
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
