"""The best speeds from a range, when a unit of distance has one convex cost of its pace.

This is the speed optimisation of Norstad, Fagerholt and Laporte (2011), which Hvattum, Norstad,
Fagerholt and Laporte (2013) proved exact.

Plot time against distance, with the time spent at stops taken out, and each window is a gate. A
string pulled taut through the gates is the cheapest way for any convex cost. Its free ends run at
the pace that is best when time has its price. Where it is slower than the thriftiest pace, the
vehicle drives at that pace and waits.
"""

import numpy as np

from evrpdsl.kernel.native import compiled, inlined
from evrpdsl.kernel.records import Worker
from evrpdsl.kernel.routines.arc_speeds import refine_speeds
from evrpdsl.kernel.routines.cost_bounds import weighted

SPEED_STEPS = 1024
_TIE_BREAK = 1e-9  # among speeds that cost the same, save energy, then time


@compiled
def plan_speeds(worker: Worker) -> float:
    """Set `speed` for each stop and `wanted` for the first. Uses `arrival` as scratch."""
    vehicle, stops = worker.vehicle, worker.stops
    price = weighted(worker, vehicle.duration_prices)
    if vehicle.speed_epoch != worker.query.epoch:
        vehicle.speed_epoch = worker.query.epoch
        vehicle.thrifty_pace, vehicle.paid_pace = _best_pace(worker, 0.0), _best_pace(worker, price)
    spent = stops[0].arrival = stops[0].distance = 0.0
    for index in range(1, worker.stop_count):
        stop, before = stops[index], stops[index - 1]
        spent += before.service
        stop.arrival = spent
        stop.distance = before.distance + max(vehicle.distance[before.site, stop.site], 1e-6)
    anchor, time = 0, _best_start(worker)
    stops[0].wanted = time
    while anchor < worker.stop_count - 1:
        gate, pace = _next_gate(worker, anchor, time)
        speed = 1.0 / min(max(pace, 1.0 / vehicle.top_speed), vehicle.thrifty_pace)
        for index in range(anchor + 1, gate + 1):
            stops[index].speed = speed
        time += pace * (stops[gate].distance - stops[anchor].distance)
        anchor = gate
    if vehicle.speed_is_convex and not vehicle.speed_is_plain:
        refine_speeds(worker, price)
    return 0.0


@inlined
def _best_start(worker: Worker) -> float:
    """Where the string, coming in at the paid pace, passes the first gate."""
    low, high = -np.inf, np.inf
    for index in range(worker.stop_count):
        stop = worker.stops[index]
        passed = stop.arrival + worker.vehicle.paid_pace * stop.distance
        if stop.opens - passed > high:
            return high
        if stop.closes - passed < low:
            return low
        low, high = max(low, stop.opens - passed), min(high, stop.closes - passed)
    return low


@inlined
def _next_gate(worker: Worker, anchor: int, time: float) -> tuple[int, float]:
    """The first gate after the anchor that bends the string, and the pace up to it."""
    low, high, low_gate, high_gate = -np.inf, np.inf, anchor + 1, anchor + 1
    for index in range(anchor + 1, worker.stop_count):
        stop = worker.stops[index]
        inverse = 1.0 / (stop.distance - worker.stops[anchor].distance)
        fastest = (stop.opens - stop.arrival - time) * inverse
        slowest = (stop.closes - stop.arrival - time) * inverse
        if fastest > high:
            return high_gate, high
        if slowest < low:
            return low_gate, low
        if fastest > low:
            low, low_gate = fastest, index
        if slowest < high:
            high, high_gate = slowest, index
    free = worker.vehicle.paid_pace
    if free < low:
        return low_gate, low
    if free > high:
        return high_gate, high
    return worker.stop_count - 1, free


@inlined
def _pace_at(worker: Worker, step: float) -> float:
    fastest, slowest = 1.0 / worker.vehicle.top_speed, 1.0 / worker.vehicle.lowest_speed
    return fastest + (slowest - fastest) * step / SPEED_STEPS


@inlined
def _rise(worker: Worker, step: int, time_price: float) -> float:
    """What slowing down from this step to the next costs."""
    vehicle = worker.vehicle
    rise = time_price * (_pace_at(worker, 1.0) - _pace_at(worker, 0.0))
    for measure in range(worker.network.measure_count):
        costs = vehicle.speed_costs[measure]
        rise += worker.query.weights[measure] * (costs[step + 1] - costs[step])
    return rise + _TIE_BREAK * (vehicle.speed_energy[step + 1] - vehicle.speed_energy[step])


@compiled
def _best_pace(worker: Worker, time_price: float) -> float:
    low, high = 0, SPEED_STEPS - 1
    if _rise(worker, low, time_price) >= 0:
        return _pace_at(worker, 0.0)
    if _rise(worker, high, time_price) < 0:
        return _pace_at(worker, float(SPEED_STEPS))
    while high - low > 1:
        middle = (low + high) // 2
        if _rise(worker, middle, time_price) < 0:
            low = middle
        else:
            high = middle
    falling, rising = _rise(worker, low, time_price), _rise(worker, high, time_price)
    return _pace_at(worker, low + 0.5 + falling / (falling - rising))
