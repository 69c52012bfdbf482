"""A route's pauses: where they may lie, and whether they meet the fleet's break rules."""

import math
from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from itertools import pairwise
from typing import TypeAlias

from evrpdsl.model.problem import Break
from evrpdsl.model.solution import Pause
from evrpdsl.verify import wording
from evrpdsl.verify.violations import allowance
from evrpdsl.verify.walk import RouteWalk, allows_pause, passenger_aboard

Stretch: TypeAlias = tuple[float, float]  # of time
Fault: TypeAlias = tuple[str, str, float]  # rule, message, amount


def rests_of(pauses: Iterable[Pause]) -> list[Stretch]:
    """The times in which some pause is running, in order."""
    rests: list[Stretch] = []
    for begin, end in sorted((pause.start, pause.start + pause.duration) for pause in pauses):
        if rests and begin <= rests[-1][1]:
            rests[-1] = rests[-1][0], max(end, rests[-1][1])
        elif end > begin:
            rests.append((begin, end))
    return rests


def break_faults(
    walk: RouteWalk, pauses: Sequence[Pause], driving: Sequence[Stretch]
) -> Iterator[Fault]:
    for pause in pauses:
        yield from _misplaced(walk, pause)
    for number, rule in enumerate(walk.fleet.breaks):
        if rule.window:
            yield from _missed(walk, rule, [pause for pause in pauses if pause.rule == number])
        if min(rule.max_driving, rule.max_working) < math.inf:
            yield from _overworked(walk, rule, pauses, driving)


def _misplaced(walk: RouteWalk, pause: Pause) -> Iterator[Fault]:
    problem, stops, rule = walk.problem, walk.stops, walk.fleet.breaks[pause.rule]
    moment = partial(wording.moment, problem)
    begin, end, allowed = pause.start, pause.start + pause.duration, allowance(pause.start)
    fact = f"takes `{rule.name}` from {moment(begin)} to {moment(end)}"
    if (short := rule.duration - pause.duration) > allowed:
        yield rule.name, f"{fact}, {wording.quantity(problem, short, 'time')} too short", short
    if (outside := max(stops[0].start - begin, end - stops[-1].departure)) > allowed:
        span = f"{moment(stops[0].start)} to {moment(stops[-1].departure)}"
        yield rule.name, f"{fact}, but the route lasts from {span}", outside
        return
    aboard = passenger_aboard(problem, stops)
    for index, stop in enumerate(stops):
        riding = aboard[index] and stop is not stops[-1]
        until = stops[index + 1].start if riding else stop.start + stop.call.service
        overlap = min(end - stop.start, until - begin)
        if overlap > allowed and not allows_pause(stop.call):
            doing = "it loads at" if stop.call.kind in ("depot", "reload") else "it serves"
            doing = "a passenger is aboard after" if riding else doing
            yield rule.name, f"{fact}, while {doing} `{stop.call.id}`", overlap
            return


def _missed(walk: RouteWalk, rule: Break, own: Sequence[Pause]) -> Iterator[Fault]:
    assert rule.window is not None
    opens, closes = rule.window
    margins = [opens - walk.stops[0].start, walk.stops[-1].departure - closes]
    margins += [max(opens - pause.start, pause.start - closes) for pause in own]
    if min(margins) > allowance(closes):
        window = " to ".join(wording.moment(walk.problem, end) for end in rule.window)
        message = f"is out from before to after {window}, and starts no `{rule.name}` in that time"
        yield rule.name, message, min(margins) if own else rule.duration


def _overworked(
    walk: RouteWalk, rule: Break, pauses: Sequence[Pause], driving: Sequence[Stretch]
) -> Iterator[Fault]:
    problem, first, last = walk.problem, walk.stops[0].start, walk.stops[-1].departure
    show, moment = partial(wording.quantity, problem), partial(wording.moment, problem)
    allowed = allowance(last)
    rests = rests_of(pause for pause in pauses if pause.duration >= rule.duration - allowed)
    for (_, begin), (end, _) in pairwise([(first, first), *rests, (last, last)]):
        begin, end = max(begin, first), min(end, last)
        driven = sum(max(0.0, min(end, until) - max(begin, since)) for since, until in driving)
        spent = ("drives", driven, rule.max_driving), ("works", end - begin, rule.max_working)
        for verb, time, most in spent:
            if time > most + allowed:
                message = (
                    f"{verb} for {show(time, 'time')} from {moment(begin)} on, but `{rule.name}` "
                    f"is due after {wording.number(most)}"
                )
                yield rule.name, message, time - most
