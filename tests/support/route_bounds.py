"""What one route adds to each objective at the least, for the brute force to skip plans by."""

import math
from collections.abc import Callable, Iterator, Mapping
from functools import reduce
from itertools import pairwise

from attrs import evolve

from evrpdsl.model.expressions import (
    ROUTE_SCOPES,
    Aggregate,
    Data,
    Expression,
    NamedVisit,
    Operation,
    Variable,
    constant,
    walk,
)
from evrpdsl.model.problem import Customer, Objective, Problem, Site
from evrpdsl.model.solution import Tour
from evrpdsl.schedule.formulation import ScheduleModel
from evrpdsl.schedule.linear import Linear, Number, value_at
from evrpdsl.schedule.solver import minimize
from evrpdsl.verify.deliveries import Deliveries, Position

Vector = tuple[float, ...]  # by objective, turned so that less is better
_OF_ROUTES = (*ROUTE_SCOPES, "route")


def effort(model: ScheduleModel) -> int:
    """About the time of posing and solving it, in that of the smallest program."""
    return 1 + len(model.program.whole) // 3


class RouteBounds:
    def __init__(self, problem: Problem, spend: Callable[[int], None]) -> None:
        self.spend = spend
        parts = [_taken_apart(objective) for objective in problem.objectives]
        self.base: Vector = tuple(rest for _, rest in parts)  # of all that is no sum over routes
        idles = any(fleet.min_count for fleet in problem.fleets)
        self.least_idle: Vector = tuple(
            -math.inf if idles and not _never_negative(own.expression) else 0.0 for own, _ in parts
        )
        rules = [
            rule
            for rule in problem.rules
            if rule.scope in _OF_ROUTES and all(map(_is_local, (rule.holds, rule.condition)))
        ]
        self._problem = evolve(problem, rules=tuple(rules), objectives=tuple(o for o, _ in parts))
        self.has_range = any(fleet.speed_is_range for fleet in problem.fleets)

    def eased(self, bound: float) -> float:
        """A program over a range of speeds knows only a grid, and so is a little too dear."""
        return bound - 0.02 * abs(bound) if self.has_range else bound

    def alone(self, period: int, until: Mapping[int, int]) -> Problem:
        """The problem of one route in `period`, whose customers are next visited at `until`."""

        def cut_short(number: int, site: Site) -> Site:
            if not isinstance(site, Customer) or number not in until:
                return site
            nothing = (0.0,) * len(site.pickup)
            kept = (due if p < until[number] else nothing for p, due in enumerate(site.delivery))
            return evolve(site, delivery=tuple(kept))

        sites = tuple(cut_short(*numbered) for numbered in enumerate(self._problem.sites))
        return evolve(self._problem, sites=sites)

    def of(self, alone: Problem, tour: Tour) -> Vector | None:
        """None if the tour is impossible in any plan."""
        distance = alone.fleets[tour.fleet].distance
        if any(math.isinf(distance[a.site, b.site]) for a, b in pairwise(tour.steps)):
            return None
        posed = _WithAnyShares(alone, (tour,))
        self.spend(effort(posed))
        if posed.program.hopeless:
            return None
        if not posed.program.exact:
            return (-math.inf,) * len(posed.goals)
        bounds = []
        for goal in posed.goals:
            if isinstance(goal, Linear):
                if (values := minimize(posed.program, [goal])) is None:
                    return None
                goal = value_at(goal, values)
            bounds.append(self.eased(goal))
        return tuple(bounds)


class _WithAnyShares(ScheduleModel):
    def _pose_shares(self, deliveries: Deliveries) -> Mapping[Position, Number]:
        return {
            positions[0]: self.program.unknown(0, 1) if self.problem.customers[site].split else 1.0
            for site, _, positions in deliveries.groups()
        }


def _taken_apart(objective: Objective) -> tuple[Objective, float]:
    """The part that adds up over routes, and a lower bound on the rest."""
    own: list[Expression] = []
    rest = 0.0
    for factor, term in _terms(objective.expression, objective.sign):
        if _adds_up_over_routes(term):
            own.append(Operation("mul", (constant(factor), term)))
        elif isinstance(term, Data):
            rest += factor * float(term.values)
        elif factor < 0 or not _never_negative(term):
            rest = -math.inf
    expression = reduce(lambda a, b: Operation("add", (a, b)), own, constant(0))
    return Objective(name=objective.name, expression=expression), rest


def _terms(expression: Expression, factor: float) -> Iterator[tuple[float, Expression]]:
    match expression:
        case Operation(operator="add" | "sub", arguments=(left, right)):
            yield from _terms(left, factor)
            yield from _terms(right, factor if expression.operator == "add" else -factor)
        case (
            Operation(operator="mul", arguments=(Data() as scale, other))
            | Operation(operator="mul", arguments=(other, Data() as scale))
        ):
            yield from _terms(other, factor * float(scale.values))
        case _:
            yield factor, expression


def _adds_up_over_routes(term: Expression) -> bool:
    return (
        isinstance(term, Aggregate)
        and (term.kind == "sum" and term.scope in _OF_ROUTES)
        and (_is_local(term.body) and _is_local(term.condition))
    )


def _is_local(expression: Expression | None) -> bool:
    nodes = [] if expression is None else list(walk(expression))
    if any(isinstance(node, NamedVisit) for node in nodes):
        return False
    return all(node.within_route for node in nodes if isinstance(node, Aggregate))


def _never_negative(expression: Expression) -> bool:
    match expression:
        case Data():
            return not (expression.values < 0).any()
        case Variable():
            return expression.name not in ("energy", "excess", "cost", "night_cost")
        case Aggregate():
            return _never_negative(expression.body)
        case Operation(operator="add" | "mul" | "min" | "if"):
            return all(map(_never_negative, expression.arguments))
        case Operation(operator="max"):
            return any(map(_never_negative, expression.arguments))
        case Operation():
            return expression.operator in ("abs", "le", "lt", "eq", "ne", "and", "or", "not")
    return False
