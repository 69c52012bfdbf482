"""The starts of one stop that are worth a try, when traffic or prices change over the day.

The time at each later stop is a piecewise linear function of that start. It is composed stop by
stop, as the ready time function of Dabia, Ropke, van Woensel and de Kok (2013), with a breakpoint
wherever a stop meets the edge of a window, a due time, or a step of traffic or price. A cost that
is linear between those is least at one of them. Charging and pauses take as long as when the stops
were last followed.
"""

import numpy as np

from evrpdsl.kernel.native import compiled, inlined
from evrpdsl.kernel.records import RELOAD, SLACK, TIE, RouteStop, StepProfile, Worker
from evrpdsl.kernel.routines.profiles import step_after, step_at, steps_at, time_after, time_before
from evrpdsl.kernel.workspaces import ReadyTimes


@compiled
def list_starts(worker: Worker) -> float:
    """Fill `worker.ready_times` for its stop `first`.

    Gives the earliest start that makes the rest of the route shortest, or inf if none is possible.
    """
    ready, first = worker.ready_times, worker.stops[worker.ready_times.first]
    earliest = max(first.opens, first.rested) if ready.first else first.opens
    horizon = max(earliest, ready.horizon)
    for index in range(ready.first + 1, worker.stop_count):
        horizon = max(horizon, max(worker.stops[index].opens, worker.stops[index].wanted))
    latest = max(earliest, min(first.closes, horizon + ready.period))
    ready.count = 1 + (latest > earliest)
    ready.starts[0] = ready.times[0] = earliest
    ready.starts[1] = ready.times[1] = latest
    _stay(worker, first)
    for index in range(ready.first + 1, worker.stop_count):
        stop = worker.stops[index]
        _drive(worker, stop)
        if not _wait(ready, max(stop.opens, stop.wanted), stop.closes):
            return np.inf
        _stay(worker, stop)
        worker.query.effort += 1 + ready.count
    best = 0
    for point in range(1, ready.count):
        if ready.times[point] - ready.starts[point] < ready.times[best] - ready.starts[best] - TIE:
            best = point
    ready.shortest = ready.times[best] - ready.starts[best]
    return ready.starts[best]


@compiled
def _bend_at(ready: ReadyTimes, time: float) -> None:
    """Add the breakpoint at which the function has this value, if it ever has."""
    starts, times, point = ready.starts, ready.times, ready.count - 1
    if not times[0] + TIE < time < times[point] - TIE or ready.count == ready.room:
        return
    while times[point - 1] > time + TIE:
        point -= 1
    if times[point - 1] < time - TIE:
        share = (time - times[point - 1]) / (times[point] - times[point - 1])
        start = starts[point - 1] + share * (starts[point] - starts[point - 1])
        for later in range(ready.count, point, -1):
            starts[later], times[later] = starts[later - 1], times[later - 1]
        starts[point], times[point] = start, time
        ready.count += 1


@compiled
def _bend_at_steps(ready: ReadyTimes, steps: StepProfile, lead: float) -> None:
    """Wherever a step begins this long after the function's value."""
    step, origin = step_at(steps, ready.times[0] + lead)
    for _ in range(ready.room):
        time = origin + steps.times[step + 1] - lead
        if time >= ready.times[ready.count - 1]:
            break
        _bend_at(ready, time)
        step, origin = step_after(steps, step, origin)


@inlined
def _delay(ready: ReadyTimes, time: float) -> None:
    for point in range(ready.count):
        ready.times[point] += time


@inlined
def _drive(worker: Worker, arc: RouteStop) -> None:
    ready, vehicle, times = worker.ready_times, worker.vehicle, worker.ready_times.times
    if not vehicle.has_traffic:
        _delay(ready, arc.time + arc.paused)
        return
    _bend_at_steps(ready, vehicle.traffic, 0.0)
    step, origin = step_at(vehicle.traffic, time_after(vehicle, arc, times[0], arc.free_time))
    last_arrival = time_after(vehicle, arc, times[ready.count - 1], arc.free_time)
    for _ in range(ready.room):
        arrival = origin + vehicle.traffic.times[step + 1]
        if arrival >= last_arrival:
            break
        _bend_at(ready, time_before(vehicle, arc, arrival, arc.free_time))
        step, origin = step_after(vehicle.traffic, step, origin)
    for point in range(ready.count):
        times[point] = time_after(vehicle, arc, times[point], arc.free_time) + arc.paused


@inlined
def _wait(ready: ReadyTimes, opens: float, closes: float) -> bool:
    starts, times = ready.starts, ready.times
    if max(times[0], opens) > closes + SLACK:
        return False
    _bend_at(ready, closes)
    while times[ready.count - 1] > closes + SLACK:
        ready.count -= 1
    _bend_at(ready, opens)
    waiting = 0
    while waiting < ready.count and times[waiting] <= opens + TIE:
        times[waiting], waiting = opens, waiting + 1
    if ready.for_duration and waiting > 1:  # of the starts that wait here, the last is shortest
        ready.count -= waiting - 1
        for point in range(ready.count):
            starts[point], times[point] = starts[point + waiting - 1], times[point + waiting - 1]
    return True


@inlined
def _stay(worker: Worker, stop: RouteStop) -> None:
    ready = worker.ready_times
    if not ready.for_duration:
        _bend_at(ready, worker.network.places[stop.row].due)
    if stop.is_charge and worker.network.has_prices:
        price = steps_at(worker.network.prices[stop.station])
        lead = 0.0 if stop.kind == RELOAD else stop.service
        _bend_at_steps(ready, price, lead)
        _bend_at_steps(ready, price, lead + stop.charge_time)
    _delay(ready, stop.departure - stop.start + stop.overrun)
