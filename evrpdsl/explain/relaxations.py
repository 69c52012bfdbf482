"""The ways to loosen a problem, each by an amount in the plan's units."""

import math
from collections.abc import Callable, Iterator, Mapping
from itertools import pairwise
from typing import Any

import numpy as np
from attrs import evolve, frozen

from evrpdsl.model.diagnostics import Span
from evrpdsl.model.expressions import Aggregate, Data, Expression, Operation, children, constant
from evrpdsl.model.problem import (
    Charger,
    Customer,
    Depot,
    Fleet,
    Load,
    Objective,
    Problem,
    Request,
    Rule,
    Site,
    Windows,
)
from evrpdsl.verify import wording


@frozen
class Relaxation:
    rules: tuple[str, ...]  # what the verifier calls the limits that it loosens
    change: str  # in words, with {} for the amount
    apply: Callable[[Problem, float], Problem]
    plenty: float  # an amount at which the limit no longer binds
    kind: str = ""  # of the amount, for its unit; "count" is whole, and "all" is all or nothing
    span: Span | None = None

    def in_words(self, problem: Problem, amount: float) -> str:
        shown = wording.quantity(problem, amount, self.kind) if amount < math.inf else "enough"
        change = self.change.replace("{}", shown, 1)
        return f"{change} ({self.span})" if self.span else change


def relaxations(problem: Problem) -> list[Relaxation]:
    """Only numbers change in most of them, so that a compiled evaluator still serves."""
    repeats: dict[str, list[Rule]] = {}
    for rule in problem.rules:
        repeats.setdefault(rule.name, []).append(rule)
    return [
        *_of_fleets(problem),
        *_of_chargers(problem),
        *_of_things(problem),
        *_of_the_day(problem),
        *map(_of_rule, repeats.values()),
    ]


def _each(things: str, change: Callable[[Any, float], Any]) -> Callable[[Problem, float], Problem]:
    def apply(problem: Problem, amount: float) -> Problem:
        fields: dict[str, Any] = {
            things: tuple(change(x, amount) for x in getattr(problem, things))
        }
        return evolve(problem, **fields)

    return apply


def _raised(field: str) -> Callable[[Any, float], Any]:
    """Adds the amount to a thing's limit, where it has one."""

    def change(thing: Any, amount: float) -> Any:
        limit: Load | float | None = getattr(thing, field, None)
        if limit is None:
            return thing
        if isinstance(limit, tuple):
            return evolve(thing, **{field: tuple(part + amount for part in limit)})
        return evolve(
            thing, **{field: limit + (math.ceil(amount) if type(limit) is int else amount)}
        )

    return change


def _has(thing: Any, field: str) -> bool:
    limit = getattr(thing, field, None)
    return limit is not None and bool(np.isfinite(limit).any())


def _of_fleets(problem: Problem) -> Iterator[Relaxation]:
    jobs = len(problem.customers) + len(problem.requests)
    table = (
        ("count", "max_count", "`count` raised by {}", jobs, "count"),
        ("capacity", "capacity", "the vehicles' `capacity` raised by {}", _goods(problem), "load"),
        ("shift", "shift", "`shift` longer by {}", _long_time(problem), "time"),
    )
    for rule, field, change, plenty, kind in table:
        if limited := [fleet for fleet in problem.fleets if _has(fleet, field)]:
            span = limited[0].field_spans.get(rule, limited[0].span)
            yield Relaxation((rule,), change, _each("fleets", _raised(field)), plenty, kind, span)
    if limited := [fleet for fleet in problem.fleets if (fleet.max_trips or 1) > 1]:
        span = limited[0].field_spans.get("trips", limited[0].span)
        yield Relaxation(
            ("trips",), "`trips` raised by {}", _each("fleets", _more_trips), jobs, "count", span
        )
    if electric := [fleet for fleet in problem.fleets if fleet.battery]:
        yield Relaxation(
            ("reserve", "final"),
            "`battery` and its initial charge larger by {}",
            _each("fleets", _larger_battery),
            20 * max(fleet.battery.size for fleet in electric if fleet.battery),
            "energy",
            electric[0].field_spans.get("battery", electric[0].span),
        )


def _more_trips(fleet: Fleet, amount: float) -> Fleet:
    return fleet if fleet.max_trips == 1 else _raised("max_trips")(fleet, amount)


def _of_chargers(problem: Problem) -> Iterator[Relaxation]:
    vehicles = len(problem.customers) + len(problem.requests)
    if limited := [site for site in problem.sites if _has(site, "max_plugs")]:
        change, apply = f"`plugs` {_where(limited)}raised by {{}}", _raised("max_plugs")
        span = limited[0].span
        yield Relaxation(("plugs",), change, _each("sites", apply), vehicles, "count", span)
    if limited := [site for site in problem.sites if _has(site, "grid")]:
        scale = problem.units.power_scale

        def larger_grid(site: Site, amount: float) -> Site:
            return _raised("grid")(site, amount / scale)

        plenty = vehicles * _most_power(problem) * scale
        change, span = f"`grid` {_where(limited)}raised by {{}}", limited[0].span
        yield Relaxation(("grid",), change, _each("sites", larger_grid), plenty, "power", span)
    if nightly := [depot for depot in problem.depots.values() if depot.overnight]:

        def by_day(site: Site, _: float) -> Site:
            return evolve(site, overnight=False) if isinstance(site, Depot) else site

        change = "no `overnight` charging: a faster charger or a shorter day may be needed"
        apply_all = _each("sites", by_day)
        yield Relaxation(("overnight",), change, apply_all, math.inf, "all", nightly[0].span)


def _where(sites: list[Site]) -> str:
    return f"at {wording.listing(site.id for site in sites)} ".replace("{}", "{ }")


def _most_power(problem: Problem) -> float:
    powers = [
        (high - low) / (end - begin)
        for fleet in problem.fleets
        for charger in fleet.depot_chargers.values()
        for (low, high), (begin, end) in zip(
            pairwise(charger.levels), pairwise(charger.times), strict=True
        )
        if end > begin
    ]
    return max(powers, default=0.0)


def _of_the_day(problem: Problem) -> Iterator[Relaxation]:
    if held := [customer for customer in problem.customers.values() if customer.release]:

        def sooner(site: Site, amount: float) -> Site:
            if not isinstance(site, Customer):
                return site
            return evolve(site, release=max(site.release - amount, 0.0))

        change, latest = "every `release` earlier by {}", max(c.release for c in held)
        yield Relaxation(("release",), change, _each("sites", sooner), latest, "time", held[0].span)
    for rest in {rest.name: rest for fleet in problem.fleets for rest in fleet.breaks}.values():

        def without(fleet: Fleet, _: float, name: str = rest.name) -> Fleet:
            return evolve(fleet, breaks=tuple(kept for kept in fleet.breaks if kept.name != name))

        change = f"the break `{rest.name}` dropped".replace("{}", "{ }")
        rules = (rest.name,)
        yield Relaxation(rules, change, _each("fleets", without), math.inf, "all", rest.span)
    if "traffic" in problem.features:
        apply = _each("fleets", lambda fleet, _: evolve(fleet, traffic=None))
        yield Relaxation((), "no `traffic`", apply, math.inf, "all", problem.features["traffic"])


def _of_things(problem: Problem) -> Iterator[Relaxation]:
    jobs, goods = len(problem.customers) + len(problem.requests), _goods(problem)
    stops = [*problem.sites, *(end for r in problem.requests for end in (r.pickup, r.dropoff))]
    if any(stop.windows[-1][1] < math.inf for stop in stops):  # type: ignore[attr-defined]
        change = "every `window` closing later by {}"
        yield Relaxation(("window",), change, _later_windows, _long_time(problem), "time")
    table = (
        ("requests", "max_ride", "`max_ride` longer by {}", _long_time(problem), "time"),
        ("sites", "max_visits", "`max_visits` raised by {}", 2 * jobs + 2, "count"),
        ("sites", "capacity", "the depots' `capacity` raised by {}", goods, "load"),
        ("sites", "storage", "`storage` raised by {}", goods, "load"),
    )
    for things, field, change, plenty, kind in table:
        if limited := [thing for thing in getattr(problem, things) if _has(thing, field)]:
            apply = _each(things, _raised(field))
            yield Relaxation((field,), change, apply, plenty, kind, limited[0].span)


def _goods(problem: Problem) -> float:
    customers = problem.customers.values()
    moved = sum(
        max(load) for customer in customers for load in (*customer.delivery, customer.pickup)
    )
    return moved + sum(max(request.load) for request in problem.requests)


def _long_time(problem: Problem) -> float:
    """Enough for one vehicle to do everything, with a charge on every leg."""
    fleets, ends = problem.fleets, [e for r in problem.requests for e in (r.pickup, r.dropoff)]
    leg = max(float(f.time.max(initial=0, where=np.isfinite(f.time))) for f in fleets)
    leg /= min((float(f.traffic.shares.min()) for f in fleets if f.traffic), default=1.0)
    leg += max(sum(rest.duration for rest in fleet.breaks) for fleet in fleets)
    chargers = (c for f in fleets for c in (*f.chargers.values(), *f.depot_chargers.values()))
    charge = max((charger.fixed_time + charger.times[-1] for charger in chargers), default=0.0)
    stops: list[Any] = [*problem.sites, *ends]
    opening = max(*(stop.windows[-1][0] for stop in stops), *(f.departure or 0.0 for f in fleets))
    opening += max((customer.release for customer in problem.customers.values()), default=0.0)
    return opening + sum(2 * leg + charge + stop.service for stop in stops)


def _larger_battery(fleet: Fleet, amount: float) -> Fleet:
    old = fleet.battery
    if old is None:
        return fleet
    size = old.size + amount
    growth = size / old.size if old.size else 1.0

    def at_the_same_power(chargers: Mapping[int, Charger]) -> dict[int, Charger]:
        return {
            site: evolve(
                charger,
                levels=(*(level * growth for level in charger.levels[:-1]), size),
                times=tuple(time * growth for time in charger.times),
            )
            for site, charger in chargers.items()
        }

    return evolve(
        fleet,
        battery=evolve(old, size=size, initial=old.initial + amount),
        chargers=at_the_same_power(fleet.chargers),
        depot_chargers=at_the_same_power(fleet.depot_chargers),
    )


def _later_windows(problem: Problem, amount: float) -> Problem:
    def later(stop: Any) -> Any:
        *earlier, (opens, closes) = stop.windows
        windows: Windows = (*earlier, (opens, closes + amount))
        return evolve(stop, windows=windows)

    def later_request(request: Request) -> Request:
        return evolve(request, pickup=later(request.pickup), dropoff=later(request.dropoff))

    sites, requests = map(later, problem.sites), map(later_request, problem.requests)
    return evolve(problem, sites=tuple(sites), requests=tuple(requests))


def _of_rule(repeats: list[Rule]) -> Relaxation:
    """A rule that is repeated for each group is loosened for all of them."""
    rule = repeats[0]

    def apply(base: Problem, amount: float) -> Problem:
        rules = (
            evolve(old, holds=_eased(old.holds, amount)) if old.name == rule.name else old
            for old in base.rules
            if old.name != rule.name or amount < math.inf
        )
        return evolve(base, rules=tuple(rules))

    name, claims = f"`{rule.name}`".replace("{}", "{ }"), [each.holds for each in repeats]
    if not all(isinstance(claim, Operation) and claim.operator in ("le", "lt") for claim in claims):
        return Relaxation((rule.name,), f"{name} dropped", apply, math.inf, "all", rule.span)
    sides = (side for claim in claims for side in children(claim))
    limits = [np.abs(side.values) for side in sides if isinstance(side, Data)]
    sizes = (float(limit.max(initial=1, where=np.isfinite(limit))) for limit in limits)
    plenty = 1000 * max(sizes, default=math.inf)
    return Relaxation(
        (rule.name,), f"the limit of {name} eased by {{}}", apply, plenty, "", rule.span
    )


def _eased(comparison: Expression, amount: float) -> Expression:
    """The amount goes into a known side where there is one, which keeps the rule's shape."""
    assert isinstance(comparison, Operation)
    low, high = comparison.arguments
    if isinstance(high, Data):
        high = evolve(high, values=np.asarray(high.values + amount))
    elif isinstance(low, Data):
        low = evolve(low, values=np.asarray(low.values - amount))
    else:
        high = Operation("add", (high, constant(amount)))
    return evolve(comparison, arguments=(low, high))


def with_all_optional(problem: Problem) -> Problem:
    """The problem of serving as many customers as can be."""

    def optional(site: Site) -> Site:
        return evolve(site, optional=True) if isinstance(site, Customer) else site

    left_out = Objective(name="unserved", expression=Aggregate("sum", "unserved", constant(1)))
    return evolve(problem, sites=tuple(map(optional, problem.sites)), objectives=(left_out,))
