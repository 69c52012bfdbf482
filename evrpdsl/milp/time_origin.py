"""Moves the zero of a problem's clock to just before its work can begin."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from attrs import evolve

from evrpdsl.analysis.algebra import ONE, ZERO, apply, literal, minus, negated, plus, times, when
from evrpdsl.analysis.monotonicity import HIGH, LOW, closure, preferences, side_of
from evrpdsl.analysis.ranges import ElementRanges, Ranges
from evrpdsl.analysis.rules import broken, normal_rules
from evrpdsl.analysis.structure import axes_of, is_static, reads, reads_schedule
from evrpdsl.model.expressions import (
    Aggregate,
    Data,
    Expression,
    ExternalCall,
    NamedVisit,
    Operation,
    Variable,
    constant,
    walk,
)
from evrpdsl.model.features import CLASSICAL, unlisted
from evrpdsl.model.intervals import Interval, interval_of
from evrpdsl.model.problem import Customer, Facility, Problem, Site, Windows
from evrpdsl.model.solution import Night, Solution

SOUND_FOR = CLASSICAL | {
    "rules between visits", "trips", "release times", "breaks", "traffic", "plugs",
    "prices by the hour", "overnight charging", "grid",
}  # fmt: skip
_LATE_START_SOUND_FOR = CLASSICAL
_WORTH_SHIFTING = 1e5
_TIMES_OF_DAY = ("arrival", "start", "departure", "end")


def time_origin(problem: Problem, longest_chain: float) -> float:
    """A time before which no plan needs to begin, in whole days so that daily profiles stay."""
    if unlisted(problem, SOUND_FOR):
        return 0.0
    first = min(
        (
            max(depot.windows[0][0], (fleet.departure or 0.0) - depot.service)
            for fleet in problem.fleets
            for depot in map(problem.sites.__getitem__, fleet.depots)
        ),
        default=0.0,
    )
    if latest_opening(problem) > first + _WORTH_SHIFTING and _may_start_late(problem):
        # Whatever a route does before the first deadline can be put off until just before it.
        pivot = min(latest_opening(problem), *_deadlines(problem))
        first = max(first, pivot - _longest_work(problem, longest_chain))
    profiles: list[Any] = [site.price for site in problem.facilities.values()]
    profiles += [fleet.traffic for fleet in problem.fleets]
    daily = all(one.period in (math.inf, problem.day) for one in profiles if one)
    repeats = any(one.period < math.inf for one in profiles if one)
    step = problem.day if repeats else 1.0
    return first // step * step if first >= _WORTH_SHIFTING and daily else 0.0


def _all_windows(problem: Problem) -> Iterator[tuple[float, float]]:
    yield from (window for site in problem.sites for window in site.windows)
    for request in problem.requests:
        yield from (*request.pickup.windows, *request.dropoff.windows)
    yield from ((f.departure, f.departure) for f in problem.fleets if f.departure is not None)


def latest_opening(problem: Problem) -> float:
    releases = [customer.release for customer in problem.customers.values()]
    return max([opens for opens, _ in _all_windows(problem)] + releases, default=0.0)


def _deadlines(problem: Problem) -> list[float]:
    dues = [customer.due for customer in problem.customers.values()]
    return [closes for _, closes in _all_windows(problem)] + dues


def _may_start_late(problem: Problem) -> bool:
    """Whether the spec reads the clock only for spans and lateness, and wants those short."""
    ranges = Ranges(problem)
    wanted = [(one.expression, side_of(one)) for one in problem.objectives]
    wanted += [(broken(rule), LOW) for rule in problem.rules]
    seeds = [one for expression, side in wanted for one in preferences(expression, side, ranges)]
    return not unlisted(problem, _LATE_START_SOUND_FOR) and not any(
        reads(node, *_TIMES_OF_DAY) or (side == HIGH and reads_schedule(node))
        for node, side in closure(seeds, ranges, ranges.lines_of)
        if isinstance(node, Variable)
    )


def _longest_work(problem: Problem, longest_chain: float) -> float:
    """The most time that one route can spend on anything but waiting."""
    ends = [end for request in problem.requests for end in (request.pickup, request.dropoff)]
    service = max(one.service for one in (*problem.sites, *ends))  # type: ignore[attr-defined]
    longest = 0.0
    for fleet in problem.fleets:
        slowness = fleet.speeds[-1] / fleet.speeds[0] if fleet.speeds else 1.0
        hop = service + slowness * fleet.time[np.isfinite(fleet.time)].max()
        way = hop
        if fleet.chargers:
            charge = max(one.fixed_time + one.times[-1] for one in fleet.chargers.values())
            way += (longest_chain if len(fleet.chargers) > 1 else 1) * (hop + charge + 1)
        longest = max(longest, min(fleet.shift, (len(problem.customers) + len(ends) + 2) * way))
    return longest + service


def moved_solution(solution: Solution, by: float) -> Solution:
    def moved(one: Any) -> Any:
        return one if one.start is None else evolve(one, start=one.start + by)

    return tuple(
        evolve(
            tour,
            steps=tuple(map(moved, tour.steps)),
            pauses=tour.pauses and tuple(map(moved, tour.pauses)),
            night=tour.night and Night(tuple(t + by for t in tour.night.times), tour.night.powers),
        )
        for tour in solution
    )


def shifted(problem: Problem, origin: float) -> tuple[Problem, tuple[float, ...]]:
    """The problem with `origin` as its time 0, and what that takes off each objective."""
    if not origin:
        return problem, (0.0,) * len(problem.objectives)
    shift = _Shift(problem, origin)
    objectives, offsets = [], []
    for objective in problem.objectives:
        rest, offset = shift.split(objective.expression)
        objectives.append(evolve(objective, expression=rest))
        offsets.append(shift.number(offset) or 0.0)
    rules = [
        evolve(r, holds=shift.whole(r.holds), condition=r.condition and shift.whole(r.condition))
        for r in normal_rules(problem)
    ]
    resources = [
        evolve(
            r, start=shift.whole(r.start), updates={e: shift.whole(u) for e, u in r.updates.items()}
        )
        for r in problem.resources
    ]
    requests = [
        evolve(r, pickup=shift.hours(r.pickup), dropoff=shift.hours(r.dropoff))
        for r in problem.requests
    ]
    return evolve(
        problem,
        sites=tuple(map(shift.site, problem.sites)),
        fleets=tuple(map(shift.fleet, problem.fleets)),
        requests=tuple(requests),
        objectives=tuple(objectives),
        rules=tuple(rules),
        resources=tuple(resources),
    ), tuple(offsets)


class _Shift:
    def __init__(self, problem: Problem, origin: float) -> None:
        self._problem, self._origin, self._ranges = problem, origin, Ranges(problem)

    def hours(self, thing: Any) -> Any:
        moved = [(opens - self._origin, closes - self._origin) for opens, closes in thing.windows]
        still_open: Windows = tuple((max(opens, 0.0), end) for opens, end in moved if end >= 0)
        return evolve(thing, windows=still_open or ((-1.0, -1.0),))

    def site(self, site: Site) -> Site:
        if isinstance(site, Customer):
            release = max(site.release - self._origin, 0.0)
            site = evolve(site, due=site.due - self._origin, release=release)
        if isinstance(site, Facility) and site.price and site.price.period == math.inf:
            past, steps = self._steps(site.price.times)
            price = evolve(site.price, times=steps, values=site.price.values[past:])
            site = evolve(site, price=price)
        return self.hours(site)

    def fleet(self, fleet: Any) -> Any:
        traffic = fleet.traffic
        if traffic and traffic.period == math.inf:
            past, steps = self._steps(traffic.times)
            traffic = evolve(traffic, times=steps, shares=traffic.shares[:, past:])
        breaks = tuple(
            evolve(one, window=one.window and tuple(end - self._origin for end in one.window))
            for one in fleet.breaks
        )
        departure = None if fleet.departure is None else fleet.departure - self._origin
        return evolve(fleet, departure=departure, traffic=traffic, breaks=breaks)

    def _steps(self, steps: tuple[float, ...]) -> tuple[int, tuple[float, ...]]:
        """How many steps of a profile are over, and the times of the rest."""
        ahead = tuple(time - self._origin for time in steps if time > self._origin)
        return len(steps) - len(ahead) - 1, (0.0, *ahead)

    def number(self, static: Expression) -> float | None:
        low, high = self._ranges.of(static)
        return float(low) if low == high and np.isfinite(low) else None

    def whole(self, expression: Expression) -> Expression:
        return _joined(*self.split(expression)) if reads(expression, *_TIMES_OF_DAY) else expression

    def split(self, node: Expression) -> tuple[Expression, Expression]:
        """An expression of the new clock and a static one, which add up to the node.

        Static parts are gathered, so that the large numbers among them cancel before any solver
        sees them.
        """
        match node:
            case _ if is_static(node):
                return ZERO, node
            case _ if not reads(node, *_TIMES_OF_DAY):
                return node, ZERO
            case Variable() | NamedVisit():
                return node, constant(self._origin)
            case Operation("add" | "sub" as operator, (left, right)):
                join = plus if operator == "add" else minus
                (a, b), (c, d) = self.split(left), self.split(right)
                return join(a, c), join(b, d)
            case Operation("neg", (inner,)):
                rest, offset = self.split(inner)
                return negated(rest), negated(offset)
            case Operation("mul", (inner, factor)) if is_static(factor):
                rest, offset = self.split(inner)
                return times(factor, rest), times(factor, offset)
            case Operation("mul", (factor, inner)) if is_static(factor):
                return self.split(apply("mul", inner, factor))
            case Operation("div", (inner, divisor)) if is_static(divisor):
                return self.split(apply("mul", inner, apply("div", ONE, divisor)))
            case Operation("le" | "lt" | "eq" | "ne", (left, right)):
                (a, b), (c, d) = self.split(left), self.split(right)
                sides = (
                    (a, _joined(c, minus(d, b))) if a is not ZERO else (_joined(a, minus(b, d)), c)
                )
                return evolve(node, arguments=sides), ZERO
            case Operation("min" | "max" | "if", (*tests, left, right)):
                cases, base = self._from_one_base(left, right)
                return evolve(node, arguments=(*map(self.whole, tests), *cases)), base
            case Operation(arguments=arguments) | ExternalCall(arguments=arguments):
                return evolve(node, arguments=tuple(map(self.whole, arguments))), ZERO
        assert isinstance(node, Aggregate)
        return self._aggregate(
            evolve(node, condition=node.condition and self.whole(node.condition))
        )

    def _from_one_base(self, *nodes: Expression) -> tuple[list[Expression], Expression]:
        pairs = list(map(self.split, nodes))
        numbers = [self.number(offset) for rest, offset in pairs if rest is not ZERO]
        base = literal(next(filter(None, numbers), 0.0))
        return [_joined(rest, minus(offset, base)) for rest, offset in pairs], base

    def _aggregate(self, node: Aggregate) -> tuple[Expression, Expression]:
        problem = self._problem
        if node.kind != "sum":
            required = problem.requests or not all(c.optional for c in problem.customers.values())
            only_customers = not problem.requests and not any(f.min_count for f in problem.fleets)
            has_some = {
                "route": required,
                "trip": required,
                "visit": only_customers
                and (required or node.within_route)
                and not node.within_trip,
            }
            if node.condition is None and has_some.get(node.scope):
                (body,), base = self._from_one_base(node.body)
                return evolve(node, body=body), base
        elif node.scope == "visit" and not node.within_route and problem.periods == 1:
            rest, offset = self.split(node.body)
            each = when(node.condition, offset)
            if is_static(each) and axes_of(each) <= {"visit"}:
                sites = {"visit": np.array(list(problem.customers), int)}
                amounts = ElementRanges(problem, 0, sites).of(each).low + 0.0 * sites["visit"]
                unsure = [one.optional or one.split for one in problem.customers.values()]
                if not amounts[np.array(unsure, bool)].any():
                    return evolve(node, body=rest), constant(amounts.sum())
        return evolve(node, body=self.whole(node.body)), ZERO


def _joined(rest: Expression, offset: Expression) -> Expression:
    """Their sum, with the offset worked out if its data have the same axes."""
    axes = {node.axes for node in walk(offset) if isinstance(node, Data)} - {()}
    if isinstance(offset, Operation) and len(axes) <= 1:
        values = interval_of(offset, lambda data: Interval.point(data.values)).low
        offset = Data(np.asarray(values, float), next(iter(axes), ()))
    return plus(rest, offset)
