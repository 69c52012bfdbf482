"""The best speeds from a range, when each arc has a convex cost of its own, as on hills.

Each arc's cost is replaced by chords around its present pace. Slowing down then comes in segments,
each with a gain for a unit of time, and one sweep spends the time that the windows allow on the
best of them. The chords shrink round by round.
"""

from evrpdsl.kernel.native import compiled, inlined
from evrpdsl.kernel.records import PRICE_ARCS, Worker
from evrpdsl.kernel.routines.requests import ask
from evrpdsl.kernel.workspaces import SpeedProgram

_ROUNDS = 30
_SHRINK = 0.3
_FINE = 3e-5  # of the range of paces
_FOR_EVER = 1e12


@compiled
def refine_speeds(worker: Worker, time_price: float) -> None:
    """Improve the stops' speeds, and set `wanted` for the first."""
    program, stops = worker.speed_program, worker.stops
    program.fastest, program.slowest = 1 / worker.vehicle.top_speed, 1 / worker.vehicle.lowest_speed
    span = program.slowest - program.fastest
    for index in range(1, worker.stop_count):
        program.legs[index].pace, program.legs[index].step = 1 / stops[index].speed, span / 8
    _sample(worker, 0, -_FOR_EVER)
    _sample(worker, 4, _FOR_EVER)
    for _ in range(_ROUNDS):
        for point in range(1, 4):
            _sample(worker, point, point - 2.0)
        _spend_time(worker, time_price)
        coarsest = 0.0
        for index in range(1, worker.stop_count):
            leg, distance = program.legs[index], stops[index].distance
            pace = program.fastest + (leg.taken / distance if distance > 0 else 0.0)
            leg.step *= _SHRINK if abs(pace - leg.pace) < 0.999 * leg.step else 1.0
            leg.pace, coarsest = pace, max(coarsest, leg.step)
        worker.query.effort += 12 * worker.stop_count
        if coarsest < _FINE * span:
            break
    stops[0].wanted = stops[0].opens + program.legs[0].taken
    for index in range(1, worker.stop_count):
        stops[index].speed = 1 / min(program.legs[index].pace, program.slowest)


@compiled
def _sample(worker: Worker, point: int, steps: float) -> None:
    """Each arc's time and cost at so many steps from its pace."""
    program = worker.speed_program
    for index in range(1, worker.stop_count):
        pace = program.legs[index].pace + steps * program.legs[index].step
        worker.stops[index].speed = 1 / min(max(pace, program.fastest), program.slowest)
    ask(worker, PRICE_ARCS)
    for index in range(1, worker.stop_count):
        stop = worker.stops[index]
        program.times[index, point], program.costs[index, point] = stop.time, stop.arc_cost


@inlined
def _spend_time(worker: Worker, time_price: float) -> None:
    """Set `taken`: for each arc the time beyond its fastest, and for the start its delay."""
    program, stops = worker.speed_program, worker.stops
    program.first = program.end = 0
    program.on_offer = program.legs[0].taken = 0.0
    earliest = stops[0].opens
    _offer(program, 0, min(stops[0].closes - earliest, 1e7), time_price)
    for index in range(1, worker.stop_count):
        stop, times, costs = stops[index], program.times[index], program.costs[index]
        program.legs[index].taken = 0.0
        for point in range(4):
            length = times[point + 1] - times[point]
            if length > 0:
                _offer(program, index, length, (costs[point] - costs[point + 1]) / length)
        earliest += stops[index - 1].service + times[0]
        _take(program, stop.opens - earliest, 0.0)
        earliest = max(earliest, stop.opens)
        _withdraw(program, stop.closes - earliest)
    _take(program, _FOR_EVER, time_price)


@inlined
def _offer(program: SpeedProgram, stop: int, length: float, gain: float) -> None:
    """Segments are kept by falling gain. One without any is no better than waiting."""
    if gain > 0 and length > 0:
        place = program.end
        while place > program.first and program.segments[place - 1].gain < gain:
            old, moved = program.segments[place - 1], program.segments[place]
            moved.stop, moved.length, moved.gain = old.stop, old.length, old.gain
            place -= 1
        new = program.segments[place]
        new.stop, new.length, new.gain = stop, length, gain
        program.end += 1
        program.on_offer += length


@inlined
def _take(program: SpeedProgram, time: float, price: float) -> None:
    """Up to this much time from the best segments, while they gain more than the price."""
    while time > 0 and program.first < program.end and program.segments[program.first].gain > price:
        segment = program.segments[program.first]
        length = min(time, segment.length)
        program.legs[segment.stop].taken += length
        program.first += length == segment.length
        segment.length, time = segment.length - length, time - length
        program.on_offer -= length


@inlined
def _withdraw(program: SpeedProgram, time: float) -> None:
    """The worst segments, until the others fit into this time."""
    while program.on_offer > time and program.first < program.end:
        segment = program.segments[program.end - 1]
        if program.on_offer - segment.length < time:
            segment.length, program.on_offer = segment.length - (program.on_offer - time), time
        else:
            program.end, program.on_offer = program.end - 1, program.on_offer - segment.length
