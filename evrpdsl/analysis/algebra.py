"""Building and rewriting lowered expressions."""

import functools
from collections.abc import Callable, Iterable

import numpy as np
from attrs import evolve

from evrpdsl.model.expressions import (
    Aggregate,
    Data,
    Expression,
    ExternalCall,
    Operation,
    Operator,
    Variable,
    constant,
)
from evrpdsl.model.problem import Problem

_LITERAL = "<literal>"


@functools.cache
def literal(value: float) -> Data:
    """A number of the compiler's own. Unlike a user's, it may be written into generated source."""
    return constant(value, _LITERAL)


def is_literal(node: Data) -> bool:
    return node.label is _LITERAL


ZERO, ONE = literal(0.0), literal(1.0)
DISTANCE, TIME, SPEED, ENERGY = (
    Variable("arc", name) for name in ("distance", "time", "speed", "energy")
)
DURATION, END = Variable("route", "duration"), Variable("route", "end")
AMOUNT, CHARGE_TIME = Variable("charge", "amount"), Variable("charge", "time")
RIDE_TIME, RIDE_EXCESS = Variable("ride", "time"), Variable("ride", "excess")
LATENESS = Variable("visit", "lateness")
SHARE = Variable("visit", "share")  # of a split customer's amount; only the compiler writes it


def apply(operator: Operator, *arguments: Expression) -> Expression:
    return Operation(operator, arguments, next((a.span for a in arguments if a.span), None))


def plus(left: Expression, right: Expression) -> Expression:
    return right if left is ZERO else left if right is ZERO else apply("add", left, right)


def minus(left: Expression, right: Expression) -> Expression:
    return left if right is ZERO else negated(right) if left is ZERO else apply("sub", left, right)


def times(left: Expression, right: Expression) -> Expression:
    if left is ZERO or right is ZERO:
        return ZERO
    return right if left is ONE else left if right is ONE else apply("mul", left, right)


def negated(expression: Expression) -> Expression:
    if isinstance(expression, Operation) and expression.operator == "neg":
        return expression.arguments[0]
    return apply("neg", expression)


def positive_part(expression: Expression) -> Expression:
    return apply("max", ZERO, expression)


def total(expressions: Iterable[Expression]) -> Expression:
    """Their sum. A long one is a balanced tree, so that no walk of it recurses deeply."""
    terms = list(expressions)
    if len(terms) > 8:
        return plus(total(terms[: len(terms) // 2]), total(terms[len(terms) // 2 :]))
    nothing: Expression = ZERO
    return functools.reduce(plus, terms, nothing)


def when(condition: Expression | None, value: Expression) -> Expression:
    return value if condition is None or value is ZERO else apply("if", condition, value, ZERO)


def both(left: Expression | None, right: Expression | None) -> Expression | None:
    return right if left is None else left if right is None else apply("and", left, right)


def summand(aggregate: Aggregate) -> Expression:
    """What a sum adds for each element of its scope, the condition included."""
    return when(aggregate.condition, aggregate.body)


def rewrite(
    expression: Expression, replacement: Callable[[Expression], Expression | None]
) -> Expression:
    """Replace the outermost nodes for which `replacement` has an answer."""
    replaced = replacement(expression)
    if replaced is not None:
        return replaced
    match expression:
        case Operation(arguments=arguments) | ExternalCall(arguments=arguments):
            return evolve(expression, arguments=tuple(rewrite(a, replacement) for a in arguments))
        case Aggregate(body=body, condition=condition):
            inner = condition and rewrite(condition, replacement)
            return evolve(expression, body=rewrite(body, replacement), condition=inner)
    return expression


def with_plain_sums(expression: Expression) -> Expression:
    """With the distance and the energy of a route or trip as the sums over arcs that they are."""
    return rewrite(expression, _as_sum)


def spelled_out(expression: Expression, problem: Problem) -> Expression:
    """With plain sums, and with `visit.lateness` as what `visit.start` exceeds `due` by."""

    def longer(node: Expression) -> Expression | None:
        if node != LATENESS:
            return _as_sum(node)
        due = np.array([getattr(site, "due", np.inf) for site in problem.sites])
        late = apply("sub", Variable("visit", "start"), Data(due, ("visit",), "due"))
        return Operation("max", (late, ZERO), node.span)

    return rewrite(expression, longer)


def _as_sum(node: Expression) -> Expression | None:
    match node:
        case Variable("route" | "trip" as scope, "distance" | "energy" as name):
            each = Variable("arc", name)
            return Aggregate("sum", "arc", each, None, True, node.span, scope == "trip")
    return None
