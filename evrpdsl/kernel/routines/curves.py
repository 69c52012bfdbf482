"""Charging curves: the time from an empty battery to a level, and back."""

from evrpdsl.kernel.native import compiled, inlined
from evrpdsl.kernel.records import Vehicle


@inlined
def time_between(vehicle: Vehicle, station: int, low: float, high: float) -> float:
    charger = vehicle.chargers[station]
    if charger.points == 2:
        return charger.pace * (high - low)
    return _time_to(vehicle, station, high) - _time_to(vehicle, station, low)


@compiled
def _time_to(vehicle: Vehicle, station: int, level: float) -> float:
    levels, times, point = vehicle.curve_levels[station], vehicle.curve_times[station], 1
    while point < vehicle.chargers[station].points - 1 and levels[point] < level:
        point += 1
    pace = (times[point] - times[point - 1]) / (levels[point] - levels[point - 1])
    return times[point - 1] + pace * (level - levels[point - 1])


@inlined
def amount_within(vehicle: Vehicle, station: int, level: float, time: float) -> float:
    """The most that can be charged from this level in this time, which is not negative."""
    charger = vehicle.chargers[station]
    if charger.points == 2:
        return time / charger.pace if charger.pace > 0 else vehicle.size
    return _level_at(vehicle, station, _time_to(vehicle, station, level) + time) - level


@compiled
def _level_at(vehicle: Vehicle, station: int, time: float) -> float:
    levels, times = vehicle.curve_levels[station], vehicle.curve_times[station]
    for point in range(1, vehicle.chargers[station].points):
        if times[point] > time:
            rate = (levels[point] - levels[point - 1]) / (times[point] - times[point - 1])
            return levels[point - 1] + rate * (time - times[point - 1])
    return vehicle.size
