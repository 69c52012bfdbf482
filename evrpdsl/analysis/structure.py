"""What an expression reads: which quantities, and of which elements."""

from collections.abc import Iterator
from typing import TypeGuard

from evrpdsl.model.expressions import (
    ROUTE_SCOPES,
    Aggregate,
    Data,
    Expression,
    NamedVisit,
    Operation,
    ResourceLevel,
    Scope,
    Variable,
    children,
    walk,
)
from evrpdsl.model.problem import Problem

ON_ROUTES: tuple[Scope, ...] = (*ROUTE_SCOPES, "route")
CLOCK = ("arrival", "start", "departure", "lateness", "end")  # names of the times of day
_SCOPE_OF_AXIS = {"from": "arc", "to": "arc", "fleet": "route"}


def binding_expressions(problem: Problem) -> Iterator[Expression]:
    """All that the objectives, rules and resources evaluate."""
    yield from (objective.expression for objective in problem.objectives)
    for rule in problem.rules:
        yield from filter(None, (rule.holds, rule.condition))
    for resource in problem.resources:
        yield from (resource.start, *resource.updates.values())


def is_static(expression: Expression) -> bool:
    """Whether it is known before the search."""
    return all(isinstance(node, Data | Operation) for node in walk(expression))


def axes_of(expression: Expression) -> set[str]:
    return {axis for node in walk(expression) if isinstance(node, Data) for axis in node.axes}


def variables_of(expression: Expression) -> set[Variable]:
    """Of the elements in hand; see `named_visits_of` for those of other stops."""
    return {node for node in walk(expression) if isinstance(node, Variable)}


def named_visits_of(expression: Expression) -> list[NamedVisit]:
    return [node for node in walk(expression) if isinstance(node, NamedVisit)]


def reads(expression: Expression | None, *names: str) -> bool:
    """Whether it reads a variable of one of these names, of any scope or of a named visit."""
    nodes = () if expression is None else walk(expression)
    return any(isinstance(node, Variable | NamedVisit) and node.name in names for node in nodes)


def reads_schedule(expression: Expression) -> bool:
    """Whether its value depends on when things happen."""
    timed = (*CLOCK, "wait", "duration", "cost", "night_cost", "plugs", "peak")
    return reads(expression, *timed) or any(v.scope == "ride" for v in variables_of(expression))


def is_sum(node: Expression, *scopes: str) -> TypeGuard[Aggregate]:
    return isinstance(node, Aggregate) and node.kind == "sum" and node.scope in scopes


def is_plan_wide(node: Expression) -> bool:
    """Whether the node itself looks beyond the route in hand."""
    return isinstance(node, NamedVisit) or (isinstance(node, Aggregate) and not node.within_route)


def reads_plan(expression: Expression) -> bool:
    return any(map(is_plan_wide, walk(expression)))


def outer_scopes(expression: Expression) -> set[str]:
    """The scopes whose element in hand it reads; also `period`, and `event` for a resource."""
    match expression:
        case Data(axes=axes):
            return {_SCOPE_OF_AXIS.get(axis, axis) for axis in axes}
        case Variable(scope=scope):
            return {scope}
        case ResourceLevel():
            return {"event"}
        case NamedVisit(site=site):
            return {"period", *outer_scopes(site)}
    scopes = set().union(*map(outer_scopes, children(expression)))
    if isinstance(expression, Aggregate):
        scopes.discard(expression.scope)
        if expression.scope in ON_ROUTES:
            scopes -= {"route", "period", "event"}
            if expression.scope != "route":
                scopes.discard("trip")
            if expression.within_route:
                scopes.add("route")
            if expression.within_trip:
                scopes.add("trip")
        elif expression.scope == "stock":
            scopes.discard("period")
    return scopes


def is_about_one_arc(expression: Expression) -> bool:
    """Whether it reads only data and the variables of the arc in hand."""
    local = not any(isinstance(node, Aggregate | NamedVisit) for node in walk(expression))
    own = all(variable.scope == "arc" for variable in variables_of(expression))
    return local and own and outer_scopes(expression) <= {"arc", "route", "period"}
