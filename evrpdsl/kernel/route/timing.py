"""When to leave, and where to wait, under traffic, breaks, prices by the hour or soft windows.

It is a coordinate search. For one stop at a time, `routines.departures` lists the starts at which
the cost can bend, and the simulation tries them. The first stop alone is enough unless waiting
pays.
"""

import numpy as np

from evrpdsl.kernel import spec
from evrpdsl.kernel.native import call, compiled, inlined
from evrpdsl.kernel.records import SLACK, TIE, Worker
from evrpdsl.kernel.route.charging import charge_just_enough
from evrpdsl.kernel.route.simulation import follow, tally
from evrpdsl.kernel.routines.arithmetic import margin

_STARTS = 24  # that are tried for one stop, unless the problem is small
_LATEST = 1e300
_ROUNDS = 6  # of charging for the speeds that traffic allows, which change as the charging does


@inlined
def time_stops(worker: Worker) -> float:
    """Set `wanted` for the stops, and follow them. Gives their cost, or inf."""
    cost = _cost_of_stops(worker)
    if not (spec.DURATION_MATTERS or spec.WAITING_PAYS):
        return cost
    if cost < np.inf and not (spec.MEASURES_READ_SCHEDULE or worker.recording):
        return cost
    if cost == np.inf and worker.vehicle.leaves_first_thing:
        return cost
    cost = _choose_start(worker, 0, cost)
    if spec.WAITING_PAYS and (cost < np.inf or worker.extra_trials > 0):
        for _ in range(3 if worker.extra_trials > 0 else 1):
            before = cost
            for index in range(1, worker.stop_count - 1):
                if worker.extra_trials > 0 or (
                    spec.HOURLY_PRICES and worker.stops[index].is_charge
                ):
                    cost = _choose_start(worker, index, cost)
            if not cost < before:
                break
            cost = _choose_start(worker, 0, cost)
    return cost


@compiled
def _cost_of_stops(worker: Worker) -> float:
    possible = follow(worker)
    if spec.PARTIAL_CHARGING and spec.ENERGY_READS_TRAFFIC:
        for attempt in range(_ROUNDS):
            if possible and attempt:
                break
            charge_just_enough(worker, True)
            possible = follow(worker)
    return tally(worker) if possible else np.inf


@compiled
def _choose_start(worker: Worker, index: int, cost: float) -> float:
    """The stops have just been followed, at this cost; so they have afterwards."""
    ready, stop = worker.ready_times, worker.stops[index]
    ready.first, ready.for_duration = index, not spec.STARTS_MATTER
    shortest = call(worker.list_starts, worker.own_address)
    if shortest == np.inf and not spec.BREAKS:
        return cost
    count = ready.count if spec.STARTS_MATTER and shortest < np.inf else 0
    stride = 1 if worker.extra_trials > 0 else 1 + count // _STARTS
    best, tried, duration = stop.wanted, stop.wanted, worker.duration
    for point in range(-1, count + spec.BREAKS * (index == 0)):
        if point >= count:  # a route that leaves once a break's window is open does not take it
            start = worker.vehicle.breaks[point - count].opens
        else:
            start = shortest if point < 0 else ready.starts[point]
        if 0 <= point < count and (point % stride != 0 or start == shortest):
            continue
        if spec.ONLY_DURATION and 0 <= point < count and worker.extra_trials == 0:
            is_longer = ready.times[point] - start > duration - SLACK
            if is_longer and cost < np.inf:
                continue
        if start == stop.start or not stop.opens <= start <= min(stop.closes, _LATEST):
            continue
        stop.wanted = tried = start
        own = _cost_of_stops(worker)
        is_tie = own <= cost + margin(own) and worker.duration < duration - TIE
        if own < np.inf and (own < cost - margin(own) or (is_tie and index == 0)):
            best, cost, duration = start, own, worker.duration
    stop.wanted = best
    return cost if tried == best else _cost_of_stops(worker)
