"""Drivers' breaks as resources: time driven and worked since a rest, and windows still to be met.

This follows the labels of Goel (2009). Each rule has either a window or limits, and a set of rules
is a mask of bits. A pause that is due is taken at the last moment, on the road if need be. Taking
one sooner is a choice: on the way to a stop, where it may fill a wait, or over a charge. The
simulation runs these same functions on a label of its own, and so finds the pauses of a plan.
"""

import numpy as np

from evrpdsl.kernel import spec
from evrpdsl.kernel.labels import clock, traffic
from evrpdsl.kernel.labels.deadlines import meet
from evrpdsl.kernel.labels.label import Label
from evrpdsl.kernel.native import compiled, inlined
from evrpdsl.kernel.records import SLACK, TIE, RouteStop, Vehicle, Worker
from evrpdsl.kernel.routines.profiles import slowest_stretch

MOST_PAUSES = 200  # on one arc
IN_TRAFFIC = 1 << 30  # in `RouteStop.pauses_before`: take them where traffic is slowest


@inlined
def start(vehicle: Vehicle, label: Label) -> None:
    """At the label's time. A window that has opened by then asks for nothing."""
    label.pending = label.pauses_before = label.pauses_after = 0
    for number in range(spec.BREAKS):
        label.driven[number] = label.worked[number] = 0.0
        if label.time + SLACK < vehicle.breaks[number].opens:
            label.pending |= 1 << number


@inlined
def options(worker: Worker, label: Label) -> int:
    """The rules that an early pause could serve."""
    return (label.pending | worker.vehicle.limiting_breaks) & ~worker.idle_breaks


@inlined
def subset_count(rules: int) -> int:
    count = 1
    for number in range(spec.BREAKS):
        count <<= (rules >> number) & 1
    return count


@inlined
def subset(rules: int, choice: int) -> int:
    chosen = 0
    for number in range(spec.BREAKS):
        if (rules >> number) & 1:
            chosen, choice = chosen | (choice & 1) << number, choice >> 1
    return chosen


@inlined
def _time_left(vehicle: Vehicle, label: Label, number: int) -> float:
    """Of any activity, before the rule asks for a pause."""
    rule = vehicle.breaks[number]
    if (label.pending >> number) & 1:
        return rule.closes - label.time
    return rule.max_working - label.worked[number]


@compiled
def due_within(vehicle: Vehicle, label: Label, time: float, work: float) -> int:
    """The rules that ask for a pause before so much time has passed, of which `work` counts."""
    due = 0
    for number in range(spec.BREAKS):
        spent = time if (label.pending >> number) & 1 else work
        due |= (spent > _time_left(vehicle, label, number) + SLACK) << number
    return due


@compiled
def drive(worker: Worker, label: Label, arc: RouteStop) -> float:
    """With the pauses that fall due. Gives the time at the wheel, or inf if one cannot be taken.

    `arc.pauses_before` join the first of them that is among their number.
    """
    vehicle, work, at_the_wheel = worker.vehicle, arc.free_time, 0.0
    label.pauses_before = arc.pauses_left = arc.pauses_before & (
        label.pending | vehicle.limiting_breaks
    )
    label.pauses_after, arc.paused = 0, 0.0
    if spec.TRAFFIC:
        label.pauses_before |= arc.pauses_before & IN_TRAFFIC
    for _ in range(MOST_PAUSES):
        needed = time = traffic.time_for(vehicle, arc, label.time, work)
        due = 0
        for number in range(spec.BREAKS):
            left = vehicle.breaks[number].max_driving - label.driven[number]
            left = max(0.0, min(left, _time_left(vehicle, label, number)))
            if left < needed - SLACK and left <= time + TIE:
                due, time = (due if left >= time - TIE else 0) | 1 << number, min(left, time)
        if spec.TRAFFIC and arc.pauses_left and arc.pauses_before & IN_TRAFFIC:
            slowest = _slowest_moment(vehicle, label, arc, label.time + time) - label.time
            if slowest < time - SLACK:
                due, time = arc.pauses_left, slowest
        done = traffic.work_in(vehicle, arc, label.time, time) if due else work
        clock.drive(label, time, done)
        work, at_the_wheel, arc.since_pause = work - done, at_the_wheel + time, done
        if not due:
            return at_the_wheel
        if due & arc.pauses_left:
            due, arc.pauses_left = due | arc.pauses_left, 0
        label.pauses_before = label.pauses_before or due
        if arc.has_passenger or not _pause(worker, label, arc, due, 0.0, True):
            break
    return np.inf


@inlined
def _slowest_moment(vehicle: Vehicle, label: Label, arc: RouteStop, latest: float) -> float:
    earliest, length = label.time, 0.0
    for number in range(spec.BREAKS):
        if (arc.pauses_left >> number) & 1:
            rule = vehicle.breaks[number]
            earliest, length = max(earliest, rule.opens), max(length, rule.duration)
    return (
        slowest_stretch(vehicle, arc, earliest, latest, length) if vehicle.has_traffic else latest
    )


@compiled
def arrive(worker: Worker, label: Label, stop: RouteStop, opens: float) -> bool:
    """Take what is left of `stop.pauses_before`, and what falls due before its service ends."""
    vehicle, wait = worker.vehicle, max(0.0, opens - label.time)
    work = clock.unavoidable(label, wait) + stop.service
    rules = stop.pauses_left | due_within(vehicle, label, wait + stop.service, work)
    for number in range(spec.BREAKS if label.is_real and not stop.has_passenger else 0):
        rule = vehicle.breaks[number]  # where the wait is known to stay, a pause in it is free
        if (label.pending >> number) & 1 and max(label.time, rule.opens) + rule.duration <= opens:
            rules |= 1 << number
    stop.rested = label.time
    if not rules:
        return True
    label.pauses_before = label.pauses_before or rules
    if stop.has_passenger or not _pause(worker, label, stop, rules, opens, False):
        return False
    return not due_within(vehicle, label, stop.service, stop.service)


@compiled
def rest_while_charging(worker: Worker, label: Label, stop: RouteStop, charging: float) -> float:
    """Begin `stop.pauses_after`, and what falls due in this much charging, as the service ends.

    If there is a pause, the label moves on to the end of it or of the charging. Gives its length,
    or inf if it cannot be taken.
    """
    rules = stop.pauses_after & (label.pending | worker.vehicle.limiting_breaks)
    rules |= due_within(worker.vehicle, label, charging, charging)
    for number in range(spec.BREAKS if label.is_real else 0):
        rule = worker.vehicle.breaks[number]
        if (label.pending >> number) & 1:
            if max(label.time, rule.opens) + rule.duration <= label.time + charging:
                rules |= 1 << number
            elif rule.opens > label.time + charging:
                rules &= ~(1 << number)  # the vehicle would have left by then
    label.pauses_after, stop.since_pause, before, rested = rules, 0.0, stop.paused, stop.rested
    if rules and not _pause(worker, label, stop, rules, label.time + charging, True):
        return np.inf
    length, stop.paused, stop.rested = stop.paused - before, before, rested
    return length


@compiled
def _pause(
    worker: Worker, label: Label, stop: RouteStop, rules: int, until: float, is_whole: bool
) -> bool:
    """One pause for all these rules, from now on. Any wait up to `until` is a part of it.

    Unless `is_whole`, a plan shows only as much of it as the rules ask for.
    """
    vehicle, begin, length, end = worker.vehicle, label.time, 0.0, label.time
    for number in range(spec.BREAKS):
        if (rules >> number) & 1:
            rule = vehicle.breaks[number]
            length, end = (
                max(length, rule.duration),
                max(end, max(begin, rule.opens) + rule.duration),
            )
    rested = 0
    for number in range(spec.BREAKS):
        rested |= (vehicle.breaks[number].duration <= length + TIE) << number
    rested &= vehicle.limiting_breaks
    for number in range(spec.BREAKS):
        # If the route leaves later, a pause that serves a window alone moves back along the road.
        leeway = 0.0 if rested else stop.since_pause
        if (rules & label.pending) >> number & 1:
            closes = vehicle.breaks[number].closes
            if begin > closes + SLACK or not meet(vehicle, label, closes + leeway):
                return False
    stop.rested, end = end, max(end, until)
    clock.wait(label, end - length)
    clock.spend(label, length)
    stop.paused += length
    for number in range(spec.BREAKS):
        rule, is_rested = vehicle.breaks[number], (rested >> number) & 1
        is_needed = is_rested and rule.max_working < np.inf
        if label.is_real and ((rules >> number) & 1 or (is_needed and end > begin + length)):
            first = max(begin, rule.opens)
            lasts = is_needed or (is_whole and stop.rested > first + rule.duration)
            last = end if is_needed else stop.rested if lasts else first + rule.duration
            if not _note(worker, rule.number, first, last):
                return False
        if is_rested:
            label.driven[number] = label.worked[number] = 0.0
    label.pending &= ~rules
    return True


@inlined
def _note(worker: Worker, rule: int, begin: float, end: float) -> bool:
    if worker.pause_count == worker.most_pauses:
        return False
    pause = worker.pauses[worker.pause_count]
    pause.rule, pause.start, pause.end = rule, begin, end
    worker.pause_count += 1
    return True


@inlined
def least_pause(vehicle: Vehicle, label: Label, end: float) -> float:
    """That is still to come, if the route ends no sooner than this."""
    least = 0.0
    for number in range(spec.BREAKS):
        if (label.pending >> number) & 1 and end > vehicle.breaks[number].closes + SLACK:
            least = max(least, vehicle.breaks[number].duration)
    return least


@inlined
def finish(vehicle: Vehicle, label: Label) -> bool:
    """A route that has not taken a break must end before its window closes."""
    for number in range(spec.BREAKS):
        if (label.pending >> number) & 1 and not meet(
            vehicle, label, vehicle.breaks[number].closes
        ):
            return False
    return True


@inlined
def dominates(vehicle: Vehicle, label: Label, other: Label) -> bool:
    if label.pending & ~other.pending:
        return False
    for number in range(spec.BREAKS):
        rule = vehicle.breaks[number]
        if rule.max_driving < np.inf and label.driven[number] > other.driven[number] + TIE:
            return False
        if rule.max_working < np.inf and label.worked[number] > other.worked[number] + TIE:
            return False
    return True
