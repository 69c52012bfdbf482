"""The best speeds from a range, when each arc has a convex cost of its own, as on hills.

Each arc's cost is replaced by chords around its present pace. Slowing down then comes in segments,
each with a gain for a unit of time, and one sweep spends the time that the windows allow on the
best of them. The chords shrink round by round.
"""

from evrpdsl.kernel.native import call, compiled, inlined
from evrpdsl.kernel.records import Pacing, Worker

_ROUNDS = 30
_SHRINK = 0.3
_FINE = 3e-5  # of the range of paces
_FOR_EVER = 1e12


@compiled
def tailor_speeds(worker: Worker, time_price: float) -> None:
    """Improve the stops' speeds, and set `wanted` for the first."""
    pacing, stops = worker.pacing, worker.stops
    pacing.fastest, pacing.slowest = 1 / worker.vehicle.top_speed, 1 / worker.vehicle.lowest_speed
    span = pacing.slowest - pacing.fastest
    for index in range(1, worker.stop_count):
        pacing.legs[index].pace, pacing.legs[index].step = 1 / stops[index].speed, span / 8
    _sample(worker, 0, -_FOR_EVER)
    _sample(worker, 4, _FOR_EVER)
    for _ in range(_ROUNDS):
        for point in range(1, 4):
            _sample(worker, point, point - 2.0)
        _spend_time(worker, time_price)
        coarsest = 0.0
        for index in range(1, worker.stop_count):
            leg, distance = pacing.legs[index], stops[index].distance
            pace = pacing.fastest + (leg.taken / distance if distance > 0 else 0.0)
            leg.step *= _SHRINK if abs(pace - leg.pace) < 0.999 * leg.step else 1.0
            leg.pace, coarsest = pace, max(coarsest, leg.step)
        worker.query.effort += 12 * worker.stop_count
        if coarsest < _FINE * span:
            break
    stops[0].wanted = stops[0].opens + pacing.legs[0].taken
    for index in range(1, worker.stop_count):
        stops[index].speed = 1 / min(pacing.legs[index].pace, pacing.slowest)


@compiled
def _sample(worker: Worker, point: int, steps: float) -> None:
    """Each arc's time and cost at so many steps from its pace."""
    pacing = worker.pacing
    for index in range(1, worker.stop_count):
        pace = pacing.legs[index].pace + steps * pacing.legs[index].step
        worker.stops[index].speed = 1 / min(max(pace, pacing.fastest), pacing.slowest)
    call(worker.price_arcs, worker.own_address)
    for index in range(1, worker.stop_count):
        stop = worker.stops[index]
        pacing.times[index, point], pacing.costs[index, point] = stop.time, stop.arc_cost


@inlined
def _spend_time(worker: Worker, time_price: float) -> None:
    """Set `taken`: for each arc the time beyond its fastest, and for the start its delay."""
    pacing, stops = worker.pacing, worker.stops
    pacing.first = pacing.end = 0
    pacing.on_offer = pacing.legs[0].taken = 0.0
    earliest = stops[0].opens
    _offer(pacing, 0, min(stops[0].closes - earliest, 1e7), time_price)
    for index in range(1, worker.stop_count):
        stop, times, costs = stops[index], pacing.times[index], pacing.costs[index]
        pacing.legs[index].taken = 0.0
        for point in range(4):
            length = times[point + 1] - times[point]
            if length > 0:
                _offer(pacing, index, length, (costs[point] - costs[point + 1]) / length)
        earliest += stops[index - 1].service + times[0]
        _take(pacing, stop.opens - earliest, 0.0)
        earliest = max(earliest, stop.opens)
        _withdraw(pacing, stop.closes - earliest)
    _take(pacing, _FOR_EVER, time_price)


@inlined
def _offer(pacing: Pacing, stop: int, length: float, gain: float) -> None:
    """Segments are kept by falling gain. One without any is no better than waiting."""
    if gain > 0 and length > 0:
        place = pacing.end
        while place > pacing.first and pacing.segments[place - 1].gain < gain:
            old, moved = pacing.segments[place - 1], pacing.segments[place]
            moved.stop, moved.length, moved.gain = old.stop, old.length, old.gain
            place -= 1
        new = pacing.segments[place]
        new.stop, new.length, new.gain = stop, length, gain
        pacing.end += 1
        pacing.on_offer += length


@inlined
def _take(pacing: Pacing, time: float, price: float) -> None:
    """Up to this much time from the best segments, while they gain more than the price."""
    while time > 0 and pacing.first < pacing.end and pacing.segments[pacing.first].gain > price:
        segment = pacing.segments[pacing.first]
        length = min(time, segment.length)
        pacing.legs[segment.stop].taken += length
        pacing.first += length == segment.length
        segment.length, time = segment.length - length, time - length
        pacing.on_offer -= length


@inlined
def _withdraw(pacing: Pacing, time: float) -> None:
    """The worst segments, until the others fit into this time."""
    while pacing.on_offer > time and pacing.first < pacing.end:
        segment = pacing.segments[pacing.end - 1]
        if pacing.on_offer - segment.length < time:
            segment.length, pacing.on_offer = segment.length - (pacing.on_offer - time), time
        else:
            pacing.end, pacing.on_offer = pacing.end - 1, pacing.on_offer - segment.length
