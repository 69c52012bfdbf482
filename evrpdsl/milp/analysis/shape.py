"""The form of an expression: what it reads, where it is linear, and which way it moves."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from evrpdsl.milp.analysis.extents import extent
from evrpdsl.model.expressions import (
    ROUTE_SCOPES,
    Aggregate,
    Data,
    Expression,
    Operation,
    Operator,
    ResourceLevel,
    Variable,
    children,
    constant,
    walk,
)
from evrpdsl.model.problem import Problem

# How a result moves when an argument grows. As a wish: RISES means that less is better.
RISES, FALLS, EITHER = 1, -1, 0
ONE, ZERO = constant(1), constant(0)


def operation(operator: Operator, *arguments: Expression) -> Operation:
    return Operation(operator, arguments, arguments[0].span)


def binding_expressions(problem: Problem) -> Iterator[Expression]:
    """All that the objectives, rules and resources evaluate."""
    yield from (objective.expression for objective in problem.objectives)
    for rule in problem.rules:
        yield rule.holds
        if rule.condition is not None:
            yield rule.condition
    for resource in problem.resources:
        yield resource.start
        yield from resource.updates.values()


def variables(expression: Expression) -> set[tuple[str, str]]:
    return {(node.scope, node.name) for node in walk(expression) if isinstance(node, Variable)}


def is_known(expression: Expression) -> bool:
    """Whether it reads nothing that depends on the plan."""
    return not any(isinstance(n, Variable | ResourceLevel | Aggregate) for n in walk(expression))


def outer_scopes(expression: Expression) -> set[str]:
    """The scopes, and `period`, whose element in hand the expression reads."""
    match expression:
        case Data(axes=axes):
            return {{"from": "arc", "to": "arc", "fleet": "route"}.get(a, a) for a in axes}
        case Variable(scope=scope):
            return {scope}
        case ResourceLevel():
            return {"event"}
    scopes = set().union(*map(outer_scopes, children(expression)))
    if isinstance(expression, Aggregate):
        scopes.discard(expression.scope)
        if expression.scope in (*ROUTE_SCOPES, "route"):
            scopes -= {"route", "period", "event"}
            if expression.within_route:
                scopes.add("route")
        elif expression.scope == "stock":
            scopes.discard("period")
    return scopes


def sign(expression: Expression) -> int:
    low, high = extent(expression)
    return RISES if low >= 0 else FALLS if high <= 0 else EITHER


def directions(node: Operation) -> tuple[int, ...]:
    """How the result moves with each argument."""
    arguments = node.arguments
    match node.operator:
        case "add" | "min" | "max" | "and" | "or":
            return RISES, RISES
        case "sqrt" | "exp" | "log" | "round" | "floor" | "ceil":
            return (RISES,)
        case "sub":
            return RISES, FALLS
        case "le" | "lt":
            return FALLS, RISES
        case "neg" | "not":
            return (FALLS,)
        case "mul":
            return sign(arguments[1]), sign(arguments[0])
        case "div":
            return sign(arguments[1]), EITHER
        case "pow" if sign(arguments[0]) == RISES and sign(arguments[1]) == RISES:
            return RISES, EITHER
        case "if":
            return sign(operation("sub", *arguments[1:])), RISES, RISES
    return (EITHER,) * len(arguments)


def spelled_out(variable: Variable, problem: Problem) -> Expression | None:
    """A variable that is only a short name for an expression, as that expression."""
    span = variable.span
    match variable.scope, variable.name:
        case "route", "distance" | "energy":
            return Aggregate("sum", "arc", Variable("arc", variable.name), None, True, span)
        case "visit", "lateness":
            due = np.array([getattr(site, "due", np.inf) for site in problem.sites])
            late = operation("sub", Variable("visit", "start"), Data(due, ("visit",), "due"))
            return Operation("max", (late, ZERO), span)
    return None


class Part(NamedTuple):
    weight: Expression  # known before the search
    term: Expression


def linear_parts(expression: Expression, problem: Problem, weight: Expression = ONE) -> list[Part]:
    """The expression as a sum of weighted terms that are not themselves sums or multiples."""

    def scaled(operator: Operator, factor: Expression, rest: Expression) -> list[Part]:
        return linear_parts(rest, problem, operation(operator, weight, factor))

    match expression:
        case Variable() if (longer := spelled_out(expression, problem)) is not None:
            return linear_parts(longer, problem, weight)
        case _ if is_known(expression):
            return [Part(operation("mul", weight, expression), ONE)]
        case Operation("add", (a, b)):
            return linear_parts(a, problem, weight) + linear_parts(b, problem, weight)
        case Operation("sub", (a, b)):
            return linear_parts(a, problem, weight) + scaled("mul", constant(-1), b)
        case Operation("neg", (a,)):
            return scaled("mul", constant(-1), a)
        case Operation("mul", (a, b)) if is_known(a):
            return scaled("mul", a, b)
        case Operation("mul" | "div" as operator, (a, b)) if is_known(b):
            return scaled(operator, b, a)
        case Operation("if", (test, a, b)) if is_known(test):
            return scaled("mul", test, a) + scaled("mul", operation("not", test), b)
    return [Part(weight, expression)]


def summand(total: Aggregate) -> Expression:
    """What a sum adds for each element of its scope, the condition included."""
    if total.condition is None:
        return total.body
    return operation("if", total.condition, total.body, ZERO)


def is_sum(term: Expression, *scopes: str) -> bool:
    return isinstance(term, Aggregate) and term.kind == "sum" and term.scope in scopes


def is_affine_in(expression: Expression, names: set[str]) -> bool:
    """Whether it is affine in these variables of the arc, everything else held still."""

    def degree(node: Expression) -> int:
        if isinstance(node, Variable):
            return int(node.name in names)
        below = [degree(child) for child in children(node)]
        match node:
            case Operation("add" | "sub" | "neg"):
                return max(below)
            case Operation("mul"):
                return sum(below)
            case Operation("div") if not below[1]:
                return below[0]
            case Operation("if") if not below[0]:
                return max(below)
        return 2 if any(below) else 0

    return degree(expression) <= 1


def tells_routes_apart(problem: Problem) -> bool:
    """Whether some expression needs a route's own figures, and not just their sum over routes."""

    def needs(node: Expression) -> bool:
        if isinstance(node, Aggregate) and is_sum(node, "route"):
            terms = [part.term for part in linear_parts(summand(node), problem)]
            return outer_scopes(node) != set() or not all(map(adds_up, terms))
        if isinstance(node, Aggregate) and (node.within_route or node.scope == "route"):
            return True
        if isinstance(node, Variable):
            return node.scope == "route"
        return any(map(needs, children(node)))

    def adds_up(term: Expression) -> bool:
        if isinstance(term, Aggregate):
            return term.kind == "sum" and term.within_route and not any(map(needs, children(term)))
        return term is ONE or isinstance(term, Variable)

    return any(rule.scope == "route" for rule in problem.rules) or any(
        map(needs, binding_expressions(problem))
    )
