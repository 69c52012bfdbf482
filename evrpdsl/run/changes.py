"""A plan held against the one that it started from: the same route numbers, and what changed."""

import itertools
import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from typing import TypeAlias

from attrs import evolve

from evrpdsl.model.phrases import listed
from evrpdsl.model.plan import Plan, Route, numbered_routes
from evrpdsl.model.problem import Problem

Job: TypeAlias = tuple[str, int]  # a customer's or a request's id, and the period
_MOST_NAMED = 8
_ROUTES_IN_WORDS = re.compile(r"`[^`]*`|\b[Rr]outes? \d+(?:(?:, | and )\d+\b)*")


def compared_with(problem: Problem, plan: Plan, earlier: Plan, first: Sequence[int] = ()) -> Plan:
    """Each route takes the number of the earlier one with which it shares most.

    The numbers of the `first` routes are given.
    """
    front = tuple(compared_with(problem, member, earlier) for member in plan.front)
    plan = renumbered(plan, _numbers(problem, plan.routes, numbered_routes(earlier), first))
    order = sorted(plan.routes, key=lambda route: route.number or 0)
    plan = evolve(plan, routes=tuple(order), front=front)
    return evolve(plan, changes=tuple(_changes(problem, plan, earlier)))


def renumbered(plan: Plan, numbers: Sequence[int]) -> Plan:
    """`plan` comes from the verifier, which knows routes by their places in the list."""
    new = dict(enumerate(numbers, 1))

    def in_words(match: re.Match[str]) -> str:
        if match[0].startswith("`"):
            return match[0]
        return re.sub(r"\d+", lambda place: str(new.get(int(place[0]), place[0])), match[0])

    return evolve(
        plan,
        routes=tuple(evolve(route, number=new[k]) for k, route in enumerate(plan.routes, 1)),
        charging=tuple(
            evolve(site, uses=tuple(evolve(use, route=new[use.route]) for use in site.uses))
            for site in plan.charging
        ),
        violations=tuple(
            evolve(
                v, route=new.get(v.route or 0), message=_ROUTES_IN_WORDS.sub(in_words, v.message)
            )
            for v in plan.violations
        ),
    )


def _jobs(problem: Problem, route: Route) -> list[Job]:
    """A plan may give only ids. One that the problem no longer has is taken for a customer."""

    def is_job(name: str, kind: str | None) -> bool:
        site = problem.index.get(name)
        return kind in (None, "customer") if site is None else site in problem.customers

    names = (
        stop.request or stop.id
        for stop in route.stops
        if stop.request or is_job(stop.id, stop.kind)
    )
    return [(name, route.period or 1) for name in dict.fromkeys(names)]


def _numbers(
    problem: Problem, routes: Sequence[Route], before: dict[int, Route], first: Sequence[int]
) -> list[int]:
    """Greedily, by the count of shared stops. A route keeps a number only within its fleet."""

    def places(route: Route) -> set[Job]:
        sites = (
            stop.id for stop in route.stops if problem.index.get(stop.id) not in problem.facilities
        )
        return {(name, route.period or 1) for name in sites} | set(_jobs(problem, route))

    def alike(route: Route, old: Route) -> bool:
        return old.fleet in (None, route.fleet) and old.period in (None, route.period)

    owners = defaultdict(list)
    for number, old in before.items():
        for place in places(old):
            owners[place].append(number)
    shared = Counter(
        (index, number)
        for index, route in enumerate(routes)
        for place in places(route)
        for number in owners[place]
    )
    chosen = dict(enumerate(first))
    free = {number: route for number, route in before.items() if number not in first}
    best_first = sorted(shared, key=lambda pair: (-shared[pair], pair))
    for index, number in itertools.chain(best_first, itertools.product(range(len(routes)), before)):
        if index not in chosen and number in free and alike(routes[index], free[number]):
            chosen[index] = number
            del free[number]
    unused = itertools.count(max(before, default=0) + 1)
    return [chosen.get(index) or next(unused) for index in range(len(routes))]


def _changes(problem: Problem, plan: Plan, earlier: Plan) -> Iterator[str]:
    before, after = numbered_routes(earlier), numbered_routes(plan)
    was_on = {job: number for number, route in before.items() for job in _jobs(problem, route)}
    is_on = {job: number for number, route in after.items() for job in _jobs(problem, route)}
    known = {*problem.index, *(request.id for request in problem.requests)}

    def origin(job: Job) -> str:
        return f"from route {was_on[job]}" if job in was_on else "(new)"

    def fate(job: Job) -> str:
        gone = "(not served)" if job[0] in known else "(no longer in the problem)"
        return f"to route {is_on[job]}" if job in is_on else gone

    same = []
    for number in sorted({*before, *after}):
        old, new = (
            _jobs(problem, side[number]) if number in side else [] for side in (before, after)
        )
        if number in before and not all(stop.kind for stop in before[number].stops):
            # Ids alone do not say which requests a route carried.
            new = [job for job in new if job[0] in problem.index or job in was_on]
        gains = _grouped([(job[0], origin(job)) for job in new if job not in old])
        losses = _grouped([(job[0], fate(job)) for job in old if job not in new])
        facts = ["is new"] * (number not in before) + ["is dropped"] * (number not in after)
        facts += [f"gains {gains}"] * bool(gains) + [f"loses {losses}"] * bool(losses)
        facts = facts or _lesser_change(problem, before[number], after[number])
        if facts:
            yield f"Route {number} {'; '.join(facts)}."
        else:
            same.append(str(number))
    if same:
        yield f"Unchanged: route{'s' * (len(same) > 1)} {', '.join(same)}."
    for was, now in zip(earlier.objectives, plan.objectives, strict=False):
        if (was.name, was.unit) == (now.name, now.unit) and abs(was.value - now.value) > 5e-3:
            yield (
                f"`{now.name}` goes from {was.value:.2f} to {now.value:.2f} {now.unit}".strip()
                + "."
            )


def _lesser_change(problem: Problem, old: Route, new: Route) -> list[str]:
    def ids(route: Route) -> list[str]:
        return [stop.id for stop in route.stops]

    if ids(old) != ids(new):
        served = [
            [i for i in ids(r) if problem.index.get(i) not in problem.facilities]
            for r in (old, new)
        ]
        return [
            "has its stops in another order"
            if served[0] != served[1]
            else "has other charging or depot stops"
        ]
    pairs = list(zip(old.stops, new.stops, strict=True))
    for field, words in (("start", "times"), ("charged", "charges"), ("speed", "speeds")):
        given = ((getattr(was, field), getattr(now, field) or 0.0) for was, now in pairs)
        if any(was is not None and abs(was - now) > 1e-3 for was, now in given):
            return [f"keeps its stops, with other {words}"]
    return []


def _grouped(named: list[tuple[str, str]]) -> str:
    groups = defaultdict(list)
    for name, words in named:
        groups[words].append(name)
    return ", ".join(
        f"{listed(names, 'and', _MOST_NAMED)} {words}" for words, names in groups.items()
    )
