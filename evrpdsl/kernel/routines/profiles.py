"""Values that change in steps over the day: driving through traffic, and paying by the hour.

Traffic is the step speed model of Ichoua, Gendreau and Potvin (2003). An arc's *work* is the time
that it takes on a free road, and each step of the day gets through it at a rate of its own.
"""

import numpy as np

from evrpdsl.kernel.native import compiled, inlined, viewer
from evrpdsl.kernel.records import SLACK, RouteStop, StepProfile, Vehicle
from evrpdsl.kernel.routines.curves import amount_within

MOST_STEPS = 10_000  # that one arc or one charge may pass through
steps_at = viewer(StepProfile)


@inlined
def step_at(steps: StepProfile, time: float) -> tuple[int, float]:
    """Its number, and when its round of the profile began."""
    origin = np.floor(time / steps.period) * steps.period if steps.period < np.inf else 0.0
    low, high = 0, steps.count
    while high - low > 1:
        middle = (low + high) >> 1
        if steps.times[middle] <= time - origin:
            low = middle
        else:
            high = middle
    return low, origin


@inlined
def step_after(steps: StepProfile, step: int, origin: float) -> tuple[int, float]:
    return (step + 1, origin) if step + 1 < steps.count else (0, origin + steps.period)


@inlined
def highest_between(steps: StepProfile, time: float, end: float) -> float:
    """The highest value of any kind."""
    step, origin = step_at(steps, time)
    highest = steps.highest[step]
    for _ in range(steps.count - 1):
        step, origin = step_after(steps, step, origin)
        if not origin + steps.times[step] < end:
            break
        highest = max(highest, steps.highest[step])
    return highest


@inlined
def _rate(vehicle: Vehicle, arc: RouteStop, step: int) -> float:
    kind = vehicle.traffic_kinds[arc.origin, arc.site] if vehicle.traffic_by_arc else 0
    share = vehicle.traffic.values[kind, step]
    return min(1.0, share * vehicle.top_speed / arc.speed) if vehicle.chooses_speed else share


@compiled
def time_after(vehicle: Vehicle, arc: RouteStop, time: float, work: float) -> float:
    """When a vehicle that sets off at this time has done this much work on the arc."""
    traffic = vehicle.traffic
    step, origin = step_at(traffic, time)
    for _ in range(MOST_STEPS):
        rate, until = _rate(vehicle, arc, step), origin + traffic.times[step + 1]
        if work <= rate * (until - time):
            return time + work / rate
        work, time = work - rate * (until - time), until
        step, origin = step_after(traffic, step, origin)
    return np.inf


@compiled
def time_before(vehicle: Vehicle, arc: RouteStop, time: float, work: float) -> float:
    """The inverse of `time_after`: when to set off so as to be done at this time."""
    traffic = vehicle.traffic
    step, origin = step_at(traffic, time)
    for _ in range(MOST_STEPS):
        rate, since = _rate(vehicle, arc, step), origin + traffic.times[step]
        if work <= rate * (time - since) or since <= 0:
            return time - work / rate
        work, time = work - rate * (time - since), since
        step, origin = (step - 1, origin) if step else (traffic.count - 1, origin - traffic.period)
    return -np.inf


@compiled
def work_between(vehicle: Vehicle, arc: RouteStop, time: float, end: float) -> float:
    traffic, work = vehicle.traffic, 0.0
    step, origin = step_at(traffic, time)
    for _ in range(MOST_STEPS):
        until = min(end, origin + traffic.times[step + 1])
        work, time = work + _rate(vehicle, arc, step) * (until - time), until
        if until >= end:
            break
        step, origin = step_after(traffic, step, origin)
    return work


@compiled
def slowest_stretch(
    vehicle: Vehicle, arc: RouteStop, earliest: float, latest: float, length: float
) -> float:
    """The last start between two times at which a pause of this length loses the least work."""
    best, least = latest, work_between(vehicle, arc, latest, latest + length)
    step, origin = step_at(vehicle.traffic, earliest)
    for _ in range(MOST_STEPS if earliest < latest else 0):
        edge = origin + vehicle.traffic.times[step]
        if not edge < latest + length:
            break
        for side in range(2):  # it begins or ends with a step
            start = min(max(edge - side * length, earliest), latest)
            lost = work_between(vehicle, arc, start, start + length)
            if lost < least - SLACK or (lost <= least + SLACK and start > best):
                best, least = start, lost
        step, origin = step_after(vehicle.traffic, step, origin)
    return best


@compiled
def energy_cost(vehicle: Vehicle, price: StepProfile, charge: RouteStop, time: float) -> float:
    """Of the stop's amount, which flows at full power from this time on. A swap pays at once."""
    step, origin = step_at(price, time)
    level, paid, cost = charge.level - charge.amount, 0.0, 0.0
    is_swap = vehicle.chargers[charge.station].fixed_time > 0
    for _ in range(MOST_STEPS):
        span = origin + price.times[step + 1] - time
        if is_swap or span >= charge.charge_time:
            break
        flowed = min(charge.amount, amount_within(vehicle, charge.station, level, span))
        paid, cost = flowed, cost + price.values[0, step] * (flowed - paid)
        step, origin = step_after(price, step, origin)
    return cost + price.values[0, step] * (charge.amount - paid)
