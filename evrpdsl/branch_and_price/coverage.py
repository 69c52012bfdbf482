"""What branch-price-and-cut makes of a problem: all of it, a relaxation of it, or nothing."""

import operator
from collections.abc import Iterator
from typing import NamedTuple

from attrs import evolve, frozen

from evrpdsl.analysis.algebra import ONE, ZERO, plus, rewrite, summand, times, when
from evrpdsl.analysis.linear import linear_parts
from evrpdsl.analysis.monotonicity import HIGH, LOW, bound, closure, preferences, side_of
from evrpdsl.analysis.ranges import Ranges
from evrpdsl.analysis.rules import broken, excess, normal_rules
from evrpdsl.analysis.structure import (
    CLOCK,
    ON_ROUTES,
    binding_expressions,
    is_static,
    is_sum,
    reads,
    reads_plan,
)
from evrpdsl.master.sums import NotASum, PlanSum
from evrpdsl.model.diagnostics import Span
from evrpdsl.model.expressions import (
    Aggregate,
    Expression,
    ResourceLevel,
    Scope,
    Variable,
    constant,
    walk,
)
from evrpdsl.model.features import unlisted
from evrpdsl.model.problem import Fleet, Objective, Problem, Resource, Rule

SOUND_FOR = frozenset(
    {"batteries", "resources", "rules", "optional customers", "speed choice", "trips", "traffic"}
)
# These only take plans away, so a bound without them holds with them.
_DROPPABLE = frozenset({"plugs", "grid", "release times", "rules between visits", "breaks"})
MOST_CUSTOMERS = 126
_MOST_SITES = 250
_MOST_PRICED_RULES = 8  # each is a measure of the evaluator
_STOPS = ("arc", "visit", "charge")
_KNOWN_BY_CUSTOMERS = {"plan", "route", "visit", "site", "unserved"}


class Hindrance(NamedTuple):
    what: str  # a noun phrase
    span: Span | None = None


class Uncovered(Exception):
    def __init__(self, what: str, span: Span | None = None) -> None:
        super().__init__(what)
        self.obstacle = Hindrance(what, span)


@frozen(kw_only=True, eq=False)
class Coverage:
    """Each objective, and then what each plan-wide rule holds at or below 0, is one of `sums`.

    That is a `PlanSum` where a route's fleet and customers settle it, and else the number of an
    objective of `relaxed`, which the evaluator measures.
    """

    relaxed: Problem  # with no plan-wide rule, and without what is `dropped`
    sums: tuple[PlanSum | int, ...]
    dropped: tuple[Hindrance, ...]


def coverage_of(problem: Problem) -> Coverage:
    """Raises `Uncovered` where not even a bound would be valid."""
    given, problem = problem, _with_trips_counted(_with_energy_when_empty(problem))
    for obstacle in _obstacles(problem):
        raise Uncovered(*obstacle)
    features = unlisted(problem, SOUND_FOR | {"rules between visits"})
    dropped = [Hindrance(name, span) for name, span in features.items()]
    for fleet, lighter in zip(given.fleets, problem.fleets, strict=True):
        if fleet is not lighter:
            span = fleet.field_spans.get("energy", fleet.span)
            dropped.append(Hindrance("the energy that the load takes", span))
    objectives = list(problem.objectives)
    sums: list[PlanSum | int] = [
        _known_by_customers(each.expression, constant(each.sign)) or number
        for number, each in enumerate(objectives)
    ]
    rules, kept = normal_rules(problem), []
    for rule in rules:
        whole = broken(rule)
        gap = excess(rule.holds) if rule.scope is None and rule.condition is None else None
        has_room = len(objectives) < len(problem.objectives) + _MOST_PRICED_RULES
        if _looks_ahead(problem, whole, rule.scope):
            dropped.append(obstacle_of(rule))
        elif rule.scope in (*ON_ROUTES, "stock") and not _reads_plan(problem, whole):
            kept.append(rule)
        elif known := _as_row(rule):
            sums.append(known)
        elif gap is not None and _adds_up(problem, gap) and has_room:
            sums.append(len(objectives))
            objectives.append(Objective(name=rule.name, expression=gap, span=rule.span))
        else:
            dropped.append(obstacle_of(rule))
    for each in objectives if any(fleet.max_trips != 1 for fleet in problem.fleets) else ():
        if _may_reward_reloads(problem, each):
            raise Uncovered("a gain from reloading", each.span)
    relaxed = problem
    if len(kept) < len(rules):
        relaxed = evolve(problem, objectives=tuple(objectives), rules=tuple(kept))
    relaxed = _without_droppable(relaxed) if features else relaxed
    return Coverage(relaxed=relaxed, sums=tuple(sums), dropped=tuple(dict.fromkeys(dropped)))


def _obstacles(problem: Problem) -> Iterator[Hindrance]:
    for name, span in unlisted(problem, SOUND_FOR | _DROPPABLE).items():
        yield Hindrance(name, span)
    if problem.versus:
        yield Hindrance("a front", problem.objectives[-1].span)
    if problem.milp_hooks:
        yield Hindrance("a plugin's own rows")
    if not 0 < len(problem.customers) <= MOST_CUSTOMERS:
        yield Hindrance(f"more than {MOST_CUSTOMERS} customers" if problem.customers else "no work")
    if len(problem.sites) > _MOST_SITES:
        yield Hindrance(f"more than {_MOST_SITES} sites")
    for fleet in problem.fleets:
        if fleet.chooses_speed and fleet.speed_is_range:
            yield Hindrance("a range of speeds", fleet.field_spans.get("speed", fleet.span))
        if fleet.battery and reads(fleet.energy, "load"):
            span = fleet.field_spans.get("energy", fleet.span)
            yield Hindrance("energy that depends on the load", span)
        chargers = (*fleet.chargers.values(), *fleet.depot_chargers.values())
        if fleet.traffic and not all(charger.fills for charger in chargers):
            yield Hindrance("partial charging in traffic", fleet.field_spans.get("traffic"))
        if fleet.traffic and reads(fleet.energy, "speed", "time"):
            yield Hindrance("energy that depends on the traffic", fleet.field_spans.get("energy"))
        away = any(set(fleet.reload_depots(origin)) - {origin} for origin in fleet.depots)
        if away and any(depot.capacity for depot in problem.depots.values()):
            yield Hindrance("reloads among depots of a capacity", fleet.field_spans.get("reload"))
        if fleet.breaks and fleet.traffic:
            yield Hindrance("breaks in traffic", fleet.breaks[0].span)
    for each in problem.objectives:
        if not _adds_up(problem, each.expression):
            yield Hindrance("an objective that is no sum over routes", each.span)
        if _looks_ahead(problem, each.expression):
            yield Hindrance("a cost that depends on the load or on later stops", each.span)


def obstacle_of(rule: Rule) -> Hindrance:
    return Hindrance(f"the rule `{rule.name}`", rule.span)


def _known_by_customers(expression: Expression, weight: Expression = ONE) -> PlanSum | None:
    try:
        found = PlanSum().add(expression, weight)
    except NotASum:
        return None
    return found if set(found.terms) <= _KNOWN_BY_CUSTOMERS else None


def _as_row(rule: Rule) -> PlanSum | None:
    if rule.scope in ("site", "unserved", None) and is_static(broken(rule)):
        return PlanSum().add(broken(rule), element=rule.scope or "plan")
    gap = excess(rule.holds)
    if rule.scope is None and gap is not None:
        return _known_by_customers(when(rule.condition, gap))
    return None


def _adds_up(problem: Problem, expression: Expression) -> bool:
    def is_plain(atom: Expression) -> bool:
        if is_sum(atom, "site", "unserved"):
            return is_static(summand(atom))
        if is_sum(atom, *ON_ROUTES, "stock"):
            return not _reads_plan(problem, summand(atom))
        return atom is ONE

    return all(is_plain(part.atom) for part in linear_parts(expression))


def _with_resources(problem: Problem, expression: Expression) -> list[Expression]:
    """The expression, and the lines of all resources that it depends on."""
    read, seen = [expression], set()
    for each in read:  # grows as resources are met
        for node in walk(each):
            if isinstance(node, ResourceLevel) and node.index not in seen:
                seen.add(node.index)
                resource = problem.resources[node.index]
                read += [resource.start, *resource.updates.values()]
    return read


def _reads_plan(problem: Problem, expression: Expression) -> bool:
    return any(map(reads_plan, _with_resources(problem, expression)))


def _looks_ahead(problem: Problem, expression: Expression, scope: Scope | None = None) -> bool:
    """Whether it reads, at a stop, what depends on customers that a label has yet to choose."""
    weighs = any(reads(fleet.energy, "load") for fleet in problem.fleets)
    names = ("load", "trips", "energy") if weighs else ("load", "trips")
    whole, *at_stops = read = _with_resources(problem, expression)
    at_stops += [whole] * (scope in _STOPS)
    at_stops += [summand(n) for n in walk(whole) if isinstance(n, Aggregate) and n.scope in _STOPS]
    return any(reads(each, *names) for each in read) or any(
        isinstance(node, Aggregate) or (isinstance(node, Variable) and node.scope not in _STOPS)
        for each in at_stops
        for node in walk(each)
    )


def _with_energy_when_empty(problem: Problem) -> Problem:
    """Labels do not know the load yet. Unchanged, unless this is sure to be a relaxation."""

    def when_empty(leaf: Expression, side: int) -> Expression | None:
        return leaf if not reads(leaf, "load") else ZERO if side == LOW else None

    def unladen(fleet: Fleet) -> Fleet:
        matters = fleet.battery or any(reads(e, "energy") for e in binding_expressions(problem))
        if not (fleet.energy and reads(fleet.energy, "load") and matters) or fleet.traffic:
            return fleet
        least = bound(fleet.energy, LOW, Ranges(problem), when_empty)
        return evolve(fleet, energy=least) if least else fleet

    fleets = tuple(map(unladen, problem.fleets))
    if all(map(operator.is_, fleets, problem.fleets)):
        return problem
    lighter = evolve(problem, fleets=fleets)
    return lighter if all(map(_saving_energy_never_hurts, (problem, lighter))) else problem


def _saving_energy_never_hurts(problem: Problem) -> bool:
    """It leaves the battery fuller, and the charging shorter, and so all times earlier."""

    def lines_of(index: int) -> list[Expression]:
        return [problem.resources[index].start, *problem.resources[index].updates.values()]

    ranges = Ranges(problem)
    wanted = [(each.expression, side_of(each)) for each in problem.objectives]
    wanted += [(broken(rule), LOW) for rule in normal_rules(problem)]
    seeds = [each for pair in wanted for each in preferences(*pair, ranges)]
    lowered = ("energy", "amount", "time", "duration", *CLOCK)
    return not any(
        isinstance(node, Variable)
        and node.name in ("wait", *(lowered if side == HIGH else ["battery"]))
        for node, side in closure(seeds, ranges, lines_of)
    )


def _with_trips_counted(problem: Problem) -> Problem:
    """The evaluator knows `route.trips` beforehand. Labels must count them, as a resource."""
    level = ResourceLevel(len(problem.resources))

    def counted(node: Expression) -> Expression | None:
        if isinstance(node, Aggregate) and node.scope != "route":
            return node
        return level if node == Variable("route", "trips") else None

    if not any(reads(each, "trips") for each in binding_expressions(problem)):
        return problem
    rules = [
        evolve(
            rule,
            holds=rewrite(rule.holds, counted),
            condition=rule.condition and rewrite(rule.condition, counted),
        )
        if rule.scope in ("route", None)
        else rule
        for rule in normal_rules(problem)
    ]
    objectives = [
        evolve(each, expression=rewrite(each.expression, counted)) for each in problem.objectives
    ]
    trips = Resource(name="trips", start=ONE, updates={"reload": plus(level, ONE)})
    resources = (*problem.resources, trips)
    return evolve(problem, rules=tuple(rules), objectives=tuple(objectives), resources=resources)


def _may_reward_reloads(problem: Problem, objective: Objective) -> bool:
    """The evaluator's relaxation does not tell on which arcs that gain would fall."""
    ranges = Ranges(problem)
    return any(
        ranges.sign(times(constant(objective.sign), part.expression)) != 1
        for part in linear_parts(objective.expression)
        if any(is_sum(n, "trip", "charge") for n in walk(part.atom))
    )


def _without_droppable(problem: Problem) -> Problem:
    sites = list(problem.sites)
    for site, facility in problem.facilities.items():
        sites[site] = evolve(facility, min_plugs=0, max_plugs=None)
    for site in problem.depots:
        sites[site] = evolve(sites[site], grid=float("inf"))  # type: ignore[call-arg]
    for site, customer in problem.customers.items():
        sites[site] = evolve(customer, release=0.0)
    fleets = tuple(evolve(fleet, breaks=()) for fleet in problem.fleets)
    return evolve(problem, sites=tuple(sites), fleets=fleets)
