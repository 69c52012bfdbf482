"""The battery as a resource, with full or partial recharging along piecewise linear curves.

With partial recharging a label leaves the amount at its last charger, its *source*, open: it stands
for every level from `level` to `top`, each with the time and money that it would take there
(Desaulniers, Errico, Irnich and Schneider, 2016; for curves, Froger, Mendoza, Jabali and Laporte,
2019). At the next charger it branches on a few candidates for that amount.
"""

import numpy as np

from evrpdsl.kernel import spec
from evrpdsl.kernel.labels.label import Label
from evrpdsl.kernel.native import compiled, inlined
from evrpdsl.kernel.records import NOWHERE, SLACK, TIE, RouteStop, Vehicle, Worker
from evrpdsl.kernel.routines.arithmetic import margin
from evrpdsl.kernel.routines.curves import amount_within, time_between

# How much to have charged at the source, on reaching the next charger: what waiting allows, nothing
# yet (and nothing at the next one either), the least, the most, or up to a bend in a curve or
# in what the visits pay for the delay.
FREE, PASS, LEAST, MOST, BENDS = range(5)


@inlined
def start(vehicle: Vehicle, label: Label) -> None:
    label.level = vehicle.initial
    if spec.PARTIAL_CHARGING:
        label.top, label.left, label.source = label.level, 0.0, NOWHERE
    if spec.CHARGING_DELAYS:
        label.spare, label.delay_price = np.inf, 0.0
    if spec.OVERLAPS:
        label.overlap = 0.0


@inlined
def highest(label: Label) -> float:
    """The highest level that it can have."""
    return label.top if spec.PARTIAL_CHARGING else label.level


@inlined
def empty_at(vehicle: Vehicle, label: Label) -> float:
    """Its time, less what it would take to charge its level at the best pace."""
    time = label.time - vehicle.pace * highest(label)
    if spec.PARTIAL_CHARGING:
        ready = label.ready - label.overlap if spec.OVERLAPS else label.ready
        return max(time, ready - vehicle.pace * label.level)
    return time


@inlined
def use(vehicle: Vehicle, label: Label, arc: RouteStop) -> bool:
    label.level = min(vehicle.size, label.level - arc.energy)
    if spec.PARTIAL_CHARGING:
        label.top = min(vehicle.size, label.top - arc.energy)
    return can_have(vehicle, label, vehicle.least_level[arc.row])


@inlined
def can_have(vehicle: Vehicle, label: Label, level: float) -> bool:
    """If it can, it has at least this level from now on."""
    if not spec.PARTIAL_CHARGING:
        return label.level >= level - SLACK
    if label.top < level - SLACK:
        return False
    commit(vehicle, label, min(level, label.top))
    return True


@inlined
def extra_time(vehicle: Vehicle, label: Label, level: float) -> float:
    """What having this level takes in further charging at the label's source."""
    if level <= label.level or label.source == NOWHERE:
        return 0.0
    return time_between(vehicle, label.source, label.left, label.left + level - label.level)


@inlined
def _delay(label: Label, time: float) -> float:
    """By how much so much further charging holds the vehicle up."""
    return max(0.0, time - label.overlap) if spec.OVERLAPS else time


@inlined
def _extra_cost(vehicle: Vehicle, label: Label, level: float, time: float) -> float:
    cost = 0.0
    if spec.CHARGING_PRICED and level > label.level and label.source != NOWHERE:
        charger = vehicle.chargers[label.source]
        cost += charger.energy_price * (level - label.level) + charger.time_price * time
    if spec.CHARGING_DELAYS:
        cost += label.delay_price * max(0.0, _delay(label, time) - label.spare)
    return cost


@inlined
def price_delay(label: Label, time: float, price: float) -> None:
    """A visit pays this for each unit by which further charging takes it past that time.

    Only the first bend of the sum is kept, which gives a lower bound.
    """
    spare = time - label.ready
    if price > 0.0 and label.source != NOWHERE and spare <= label.spare + TIE:
        label.delay_price = price + (label.delay_price if spare >= label.spare - TIE else 0.0)
        label.spare = spare


@compiled
def commit(vehicle: Vehicle, label: Label, level: float) -> None:
    """Charge at the source what it takes to have this level now."""
    if level > label.level:
        time = extra_time(vehicle, label, level)
        label.cost += _extra_cost(vehicle, label, level, time)
        label.left, label.level = label.left + level - label.level, level
        if spec.OVERLAPS:
            time, label.overlap = _delay(label, time), max(0.0, label.overlap - time)
        if spec.CHARGING_DELAYS:
            label.spare = max(0.0, label.spare - time)
        if spec.TIMED:
            label.ready += time
            label.time = max(label.time, label.ready)
        if spec.DURATION_MATTERS:
            label.busy += time


@inlined
def level_by(vehicle: Vehicle, label: Label, time: float) -> float:
    """The highest level that the label can have at this time."""
    if label.top <= label.level:
        return label.top
    spare = max(0.0, time - label.ready) + (label.overlap if spec.OVERLAPS else 0.0)
    amount = amount_within(vehicle, label.source, label.left, spare)
    return min(label.top, label.level + amount)


@inlined
def _level_without_delay(vehicle: Vehicle, label: Label) -> float:
    is_priced = label.spare < np.inf
    return level_by(vehicle, label, label.ready + label.spare) if is_priced else label.top


@inlined
def candidate_count(worker: Worker, label: Label, station: int) -> int:
    vehicle = worker.vehicle
    if label.top <= label.level or worker.is_relaxed:
        return 1
    if vehicle.chargers_alike:
        return 1 + vehicle.stations_help
    bends = vehicle.chargers[label.source].points - 2 + spec.CHARGING_DELAYS
    return BENDS + bends + (0 if vehicle.curves_convex else vehicle.chargers[station].points - 2)


@inlined
def settle_source(worker: Worker, label: Label, charge: RouteStop, candidate: int) -> bool:
    """On reaching a charger. False if the candidate is out of reach, or the same as another."""
    vehicle, charger = worker.vehicle, worker.vehicle.chargers[charge.station]
    label.passes = candidate == PASS
    if label.passes:
        return vehicle.stations_help and not charger.fills and label.level <= charger.most
    most, free = min(label.top, charger.most), label.level
    if worker.is_relaxed:  # as if all of it had taken neither time nor money
        label.source, label.level, label.top = NOWHERE, most, most
        return True
    if spec.TIMED:
        most = min(most, level_by(vehicle, label, charge.closes))
        free = min(most, level_by(vehicle, label, max(label.time, charge.opens)))
    level = free if candidate == FREE else label.level if candidate == LEAST else most
    if candidate >= BENDS:
        point = 1 + candidate - BENDS - spec.CHARGING_DELAYS
        own = vehicle.chargers[label.source].points - 2
        if spec.CHARGING_DELAYS and point == 0:
            level = _level_without_delay(vehicle, label)
        elif point <= own:
            level = label.level + vehicle.curve_levels[label.source, point] - label.left
        else:
            level = vehicle.curve_levels[charge.station, point - own]
        if not label.level < level < most:
            return False
    if candidate != FREE and abs(level - free) <= SLACK:
        return False
    commit(vehicle, label, level)
    label.source_left, label.source, label.top = label.left, NOWHERE, label.level
    return True


@inlined
def recharge(vehicle: Vehicle, label: Label, charge: RouteStop) -> None:
    """Fill the battery, or make this charger the source. The time is for the caller to spend."""
    charger = vehicle.chargers[charge.station]
    level = label.level if spec.PARTIAL_CHARGING and not charger.fills else charger.most
    charge.amount = level - label.level
    if spec.READS_CHARGE_TIME:
        charging = time_between(vehicle, charge.station, label.level, level)
        charge.charge_time = charger.fixed_time + charging
    if spec.CHARGING_PRICED:
        label.cost += charger.energy_price * charge.amount + charger.time_price * charge.charge_time
    label.level = level
    if spec.PARTIAL_CHARGING and not label.passes:
        label.left, label.top = level, charger.most
        label.source = NOWHERE if charger.fills else charge.station
        if spec.CHARGING_DELAYS:
            label.spare, label.delay_price = np.inf, 0.0


@compiled
def _is_no_worse_at(
    worker: Worker, label: Label, other: Label, level: float, handicap: float
) -> bool:
    """Whether the label can have this level as soon and as cheaply as the other."""
    vehicle = worker.vehicle
    own, others = extra_time(vehicle, label, level), extra_time(vehicle, other, level)
    cost, other_cost = label.cost + handicap, other.cost
    cost += _extra_cost(vehicle, label, level, own)
    other_cost += _extra_cost(vehicle, other, level, others)
    own, others = _delay(label, own), _delay(other, others)
    if spec.TIMED and label.ready + own > max(other.time, other.ready + others) + TIE:
        return False
    if spec.DURATION_MATTERS:
        may_leave_later = other.latest_start > worker.earliest_start
        if may_leave_later and label.busy + own > other.busy + others + TIE:
            return False
    return cost <= other_cost + margin(other_cost)


@inlined
def is_no_worse_at_any_level(worker: Worker, label: Label, other: Label, handicap: float) -> bool:
    """Times and costs are piecewise linear in the level, so only the bends need a look."""
    vehicle = worker.vehicle
    if not _is_no_worse_at(worker, label, other, other.level, handicap):
        return False
    if other.source == NOWHERE:
        return True
    if not _is_no_worse_at(worker, label, other, other.top, handicap):
        return False
    if spec.TIMED:
        free = level_by(vehicle, other, other.time)
        if not _is_no_worse_at(worker, label, other, free, handicap):
            return False
    if spec.CHARGING_DELAYS:
        unpaid = _level_without_delay(vehicle, other)
        if not _is_no_worse_at(worker, label, other, unpaid, handicap):
            return False
    if spec.OVERLAPS and other.overlap > 0:
        covered = level_by(vehicle, other, other.ready)
        if not _is_no_worse_at(worker, label, other, covered, handicap):
            return False
    for side in range(1 if vehicle.curves_convex or label.source == NOWHERE else 2):
        bent = label if side else other
        for point in range(1, vehicle.chargers[bent.source].points - 1):
            level = bent.level + vehicle.curve_levels[bent.source, point] - bent.left
            is_between = other.level < level < other.top
            if is_between and not _is_no_worse_at(worker, label, other, level, handicap):
                return False
    return True
