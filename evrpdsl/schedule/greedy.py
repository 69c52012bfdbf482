"""A first schedule by simulation, for days with breaks or traffic that are too long to branch on.

Each route tries some departures, takes each pause where it falls due or on a wait before that, and
queues behind the routes before it. The program then keeps this pattern and moves the times.
"""

import math
from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from attrs import evolve

from evrpdsl.model.plan import Plan, Route
from evrpdsl.model.problem import Break, Problem
from evrpdsl.model.solution import Pause, Solution, Tour
from evrpdsl.schedule.horizon import horizon, start_bounds
from evrpdsl.verify.breaks import rests_of
from evrpdsl.verify.calls import Call, calls_of
from evrpdsl.verify.charging_sites import moments
from evrpdsl.verify.checked_walk import CheckedWalk
from evrpdsl.verify.deliveries import Deliveries
from evrpdsl.verify.interpreter import Interpreter
from evrpdsl.verify.violations import ALLOWANCE, Violations
from evrpdsl.verify.walk import ChargingSession, Flow, allows_pause, passenger_aboard

_DEPARTURES = 12
_WALKS = 60  # for the pauses of one departure
_SPARE = 1e-4  # of energy; with less to spare, a charge is of use


def without_surplus(problem: Problem, tour: Tour, route: Route) -> Tour:
    """Each charge less what is still to spare at the lowest point after it, the last one first."""
    fleet, steps = problem.fleets[tour.fleet], list(tour.steps)
    if fleet.battery is None:
        return tour
    spare = (route.stops[-1].battery or 0.0) - fleet.battery.final
    for index in reversed(range(1, len(steps))):
        stop, site = route.stops[index], steps[index].site
        if stop.charged:
            if (fleet.chargers.get(site) or fleet.depot_chargers[site]).fills:
                spare = math.inf
            elif (cut := min(spare, stop.charged)) > _SPARE:
                steps[index], spare = evolve(steps[index], charged=stop.charged - cut), spare - cut
        spare = min(spare, (stop.battery or 0.0) - (stop.charged or 0.0) - fleet.battery.reserve)
    return evolve(tour, steps=tuple(steps))


class _Day(NamedTuple):
    """Less is better."""

    missed: float
    duration: float
    start: float
    walk: CheckedWalk


def greedy_schedule(problem: Problem, tours: Solution, plain: Plan) -> Solution:
    """`plain` is the verifier's plan for `tours`. The result may miss limits."""
    deliveries, times = Deliveries(problem, tours), horizon(problem, tours)
    shares = deliveries.shares(Violations())
    taken: dict[int, list[ChargingSession]] = defaultdict(list)
    found = []
    for number, (tour, route) in enumerate(zip(tours, plain.routes, strict=True)):
        calls = calls_of(deliveries, number, shares)
        for call, lean in zip(calls, without_surplus(problem, tour, route).steps, strict=True):
            call.step = lean if call.step.charged is None else call.step
        earliest, latest = start_bounds(problem, tour, calls, times, elastic=False)
        walk = _Simulation(problem, tour, calls, taken).best(earliest[0], latest[0])
        for session in walk.sessions:
            taken[session.site] += [session] * (not session.night)
        steps = (evolve(s.call.step, start=s.start, charged=s.charged) for s in walk.stops)
        found.append(evolve(tour, steps=tuple(steps), pauses=tuple(walk.pauses)))
    return tuple(found)


class _Simulation:
    def __init__(
        self,
        problem: Problem,
        tour: Tour,
        calls: list[Call],
        taken: dict[int, list[ChargingSession]],
    ) -> None:
        self._problem, self._tour, self._calls, self._taken = problem, tour, calls, taken
        self._rules = problem.fleets[tour.fleet].breaks
        self._interpreter = Interpreter(problem)
        self._walks_left = 0

    def best(self, earliest: float, latest: float) -> CheckedWalk:
        latest = min(max(earliest, latest), earliest + self._problem.day)
        starts = {earliest + (latest - earliest) * k / _DEPARTURES for k in range(_DEPARTURES + 1)}
        opens = (rule.window[0] for rule in self._rules if rule.window)
        starts.update(start for start in opens if earliest < start < latest)
        days = sorted((self._with_pauses(start, walks=1) for start in starts), key=_order)
        days += [self._with_pauses(day.start, _WALKS) for day in days[: 5 if days[0].missed else 1]]
        return min(days, key=_order).walk

    def _with_pauses(self, start: float, walks: int) -> _Day:
        """Depth first, until that many `walks` are spent."""

        def deepen(pauses: tuple[Pause, ...]) -> _Day:
            day = self._day(start, pauses)
            options = self._next_pauses(day.walk) if self._tour.pauses is None else ()
            days: list[_Day] = []
            for more in options if len(pauses) < 4 * len(self._calls) else ():
                if not days or self._walks_left > 0:
                    days.append(deepen((*pauses, *more)))
            return min(days, key=_order, default=day)

        self._walks_left = walks
        return deepen(self._tour.pauses or ())

    def _day(self, start: float, pauses: tuple[Pause, ...]) -> _Day:
        calls, waits = list(self._calls), {0: start}
        for _ in range(1 + sum(map(len, self._taken.values()))):
            for index, moment in waits.items():
                if self._calls[index].step.start is None:
                    calls[index] = evolve(
                        calls[index], step=evolve(calls[index].step, start=moment)
                    )
            violations, self._walks_left = Violations(), self._walks_left - 1
            walk = CheckedWalk(self._interpreter, 1, evolve(self._tour, pauses=pauses), violations)
            walk.follow(calls)
            if not (waits := self._first_queue(walk)):
                break
        first, last = walk.stops[0].start, walk.stops[-1].departure
        return _Day(sum(v.amount for v in violations.found), round(last - first, 6), first, walk)

    def _first_queue(self, walk: CheckedWalk) -> dict[int, float]:
        """The first stop that finds no plug free, and when one next comes free."""
        for session in (session for session in walk.sessions if not session.night):
            most = self._problem.facilities[session.site].max_plugs
            if most is None or len(others := self._taken[session.site]) < most:
                continue
            holds = ((each, Flow(each.begin, each.end, 1.0)) for each in (session, *others))
            for moment in moments(self._problem, holds):
                if moment.total > most and session in moment.sessions:
                    index = max(
                        k
                        for k, stop in enumerate(walk.stops)
                        if stop.start == session.begin and stop.charged
                    )
                    ends = (other.end for other in others if other.end > session.begin + ALLOWANCE)
                    return {index: end} if (end := min(ends, default=None)) else {}
        return {}

    def _next_pauses(self, walk: CheckedWalk) -> Iterator[tuple[Pause, ...]]:
        """Ways to meet the rule that falls due first, the likeliest first."""
        dues = [(*due, k) for k, rule in enumerate(self._rules) for due in _dues(walk, k, rule)]
        if not dues:
            return
        latest, earliest, number = min(dues)
        limits = [k for *_, k in dues if self._rules[k].duration > self._rules[number].duration]
        for start in _places(walk, earliest, latest):
            for rule in dict.fromkeys([number, *limits]):
                also = [
                    k for last, first, k in dues if self._rules[k].window and first <= start <= last
                ]
                served = dict.fromkeys([rule, number, *also])
                yield tuple(Pause(k, start, self._rules[k].duration) for k in served)


def _order(day: _Day) -> tuple[float, float, float]:
    return day[:3]


def _dues(walk: CheckedWalk, number: int, rule: Break) -> Iterator[tuple[float, float]]:
    """The latest and the earliest start of the next pause that a rule asks for."""
    first, last = walk.stops[0].start, walk.stops[-1].departure
    if rule.window and first < rule.window[0] - ALLOWANCE and last > rule.window[1] + ALLOWANCE:
        own = (pause.start for pause in walk.pauses if pause.rule == number)
        if not any(rule.window[0] <= start <= rule.window[1] for start in own):
            yield rule.window[::-1]
    rests = rests_of(pause for pause in walk.pauses if pause.duration >= rule.duration)
    reset, left = rests[-1][1] if rests else first, rule.max_driving
    if last > reset + rule.max_working + ALLOWANCE:
        yield reset + rule.max_working, reset
    for begin, end in (stretch for stretch in walk.driving if stretch[1] > reset):
        if end - begin > left + ALLOWANCE:
            yield begin + left, reset
            return
        left -= end - begin


def _places(walk: CheckedWalk, earliest: float, latest: float) -> list[float]:
    """The last moment that is free, the longest waits and charges, and the first free moment."""
    aboard, idle = passenger_aboard(walk.problem, walk.stops), []
    last = latest
    for index, stop in reversed(list(enumerate(walk.stops))):
        free = stop.start + stop.call.service
        until = (
            walk.stops[index + 1].start if aboard[index] and stop is not walk.stops[-1] else free
        )
        if (
            not allows_pause(stop.call)
            and stop.start < last <= until
            and (last < until or aboard[index])
        ):
            last = stop.start
        if stop.arrival is not None and not aboard[index - 1]:
            idle.append((stop.start - stop.arrival, stop.arrival))
        if not aboard[index]:
            idle.append((stop.departure - free, free))
    idle = [
        (time, max(since, earliest)) for time, since in idle if earliest - time <= since <= latest
    ]
    best = [since for time, since in sorted(idle, reverse=True)[:2] if time > 0]
    places = [last, *best, min((since for _, since in idle), default=last)]
    after = walk.stops[0].start + walk.stops[0].call.service
    return [
        p for p in dict.fromkeys(places) if p >= max(earliest, after) and not _is_resting(walk, p)
    ]


def _is_resting(walk: CheckedWalk, moment: float) -> bool:
    """Whether a pause began then, or ends then, so that another would get no further."""
    return any(moment in (pause.start, pause.start + pause.duration) for pause in walk.pauses)
