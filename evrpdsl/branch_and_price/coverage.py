"""What branch-price-and-cut makes of a problem: all of it, a relaxation of it, or nothing."""

from collections.abc import Iterator
from typing import NamedTuple

from attrs import evolve, frozen

from evrpdsl.analysis.algebra import ONE, summand, when
from evrpdsl.analysis.linear import linear_parts
from evrpdsl.analysis.rules import broken, excess, normal_rules
from evrpdsl.analysis.structure import ON_ROUTES, is_static, is_sum, reads, reads_plan
from evrpdsl.master.sums import NotASum, PlanSum
from evrpdsl.model.diagnostics import Span
from evrpdsl.model.expressions import Expression, ResourceLevel, constant, walk
from evrpdsl.model.features import unlisted
from evrpdsl.model.problem import Objective, Problem, Rule

SOUND_FOR = frozenset({"batteries", "resources", "rules", "optional customers", "speed choice"})
# These only take plans away, so a bound without them holds with them.
_DROPPABLE = frozenset({"plugs", "grid", "release times", "rules between visits", "breaks"})
MOST_CUSTOMERS = 126
_MOST_SITES = 250
_MOST_PRICED_RULES = 8  # each is a measure of the evaluator
_KNOWN_BY_CUSTOMERS = {"plan", "route", "visit", "site", "unserved"}


class Obstacle(NamedTuple):
    what: str  # a noun phrase
    span: Span | None = None


class Uncovered(Exception):
    def __init__(self, what: str, span: Span | None = None) -> None:
        super().__init__(what)
        self.obstacle = Obstacle(what, span)


@frozen(kw_only=True, eq=False)
class Coverage:
    """Each objective, and then what each plan-wide rule holds at or below 0, is one of `sums`.

    That is a `PlanSum` where a route's fleet and customers settle it, and else the number of an
    objective of `relaxed`, which the evaluator measures.
    """

    relaxed: Problem  # with no plan-wide rule, and without what is `dropped`
    sums: tuple[PlanSum | int, ...]
    dropped: tuple[Obstacle, ...]


def coverage_of(problem: Problem) -> Coverage:
    """Raises `Uncovered` where not even a bound would be valid."""
    for obstacle in _obstacles(problem):
        raise Uncovered(*obstacle)
    features = unlisted(problem, SOUND_FOR | {"rules between visits"})
    dropped = [Obstacle(name, span) for name, span in features.items()]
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
        if _reads_load(problem, whole):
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
    relaxed = problem
    if len(kept) < len(rules):
        relaxed = evolve(problem, objectives=tuple(objectives), rules=tuple(kept))
    relaxed = _without_droppable(relaxed) if features else relaxed
    return Coverage(relaxed=relaxed, sums=tuple(sums), dropped=tuple(dict.fromkeys(dropped)))


def _obstacles(problem: Problem) -> Iterator[Obstacle]:
    for name, span in unlisted(problem, SOUND_FOR | _DROPPABLE).items():
        yield Obstacle(name, span)
    if problem.versus:
        yield Obstacle("a front", problem.objectives[-1].span)
    if problem.milp_hooks:
        yield Obstacle("a plugin's own rows")
    if not 0 < len(problem.customers) <= MOST_CUSTOMERS:
        yield Obstacle(f"more than {MOST_CUSTOMERS} customers" if problem.customers else "no work")
    if len(problem.sites) > _MOST_SITES:
        yield Obstacle(f"more than {_MOST_SITES} sites")
    for fleet in problem.fleets:
        if fleet.chooses_speed and fleet.speed_is_range:
            yield Obstacle("a range of speeds", fleet.field_spans.get("speed", fleet.span))
        if fleet.battery and reads(fleet.energy, "load"):
            span = fleet.field_spans.get("energy", fleet.span)
            yield Obstacle("energy that depends on the load", span)
        if fleet.breaks and fleet.traffic:
            yield Obstacle("breaks in traffic", fleet.breaks[0].span)
    for each in problem.objectives:
        if not _adds_up(problem, each.expression):
            yield Obstacle("an objective that is no sum over routes", each.span)
        if _reads_load(problem, each.expression):
            yield Obstacle("an objective that depends on the load", each.span)


def obstacle_of(rule: Rule) -> Obstacle:
    return Obstacle(f"the rule `{rule.name}`", rule.span)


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


def _reads_load(problem: Problem, expression: Expression) -> bool:
    """What is aboard depends on customers that a label has yet to choose."""
    weighs = any(reads(fleet.energy, "load") for fleet in problem.fleets)
    names = ("load", "energy") if weighs else ("load",)
    return any(reads(each, *names) for each in _with_resources(problem, expression))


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
