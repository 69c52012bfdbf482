"""The least and the greatest value of an expression, element by element over numpy arrays."""

import functools
import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from evrpdsl.model.arithmetic import OPERATORS
from evrpdsl.model.expressions import Expression, Operation


class Interval(NamedTuple):
    low: Any
    high: Any

    @classmethod
    def point(cls, value: Any) -> "Interval":
        return cls(value, value)


ANYTHING = Interval(-math.inf, math.inf)
NOT_NEGATIVE = Interval(0.0, math.inf)
_RISING = {"add", "min", "max", "exp", "round", "floor", "ceil"}


def interval_of(expression: Expression, leaf: Callable[[Any], Interval]) -> Interval:
    """`leaf` gives the interval of each node that is not an operation."""
    if not isinstance(expression, Operation):
        return leaf(expression)
    arguments = [interval_of(argument, leaf) for argument in expression.arguments]
    with np.errstate(all="ignore"):
        if all(argument.low is argument.high for argument in arguments):
            return Interval.point(OPERATORS[expression.operator](*(a.low for a in arguments)))
        low, high = _combine(expression, arguments)
        return Interval(np.fmax(low, -np.inf), np.fmin(high, np.inf))  # NaN says nothing


def hull(*intervals: Interval) -> Interval:
    lows, highs = zip(*intervals, strict=True)
    return Interval(functools.reduce(np.minimum, lows), functools.reduce(np.maximum, highs))


def _combine(operation: Operation, arguments: list[Interval]) -> tuple[Any, Any]:
    operator, function = operation.operator, OPERATORS[operation.operator]
    first, last = arguments[0], arguments[-1]
    if operator in _RISING:
        return function(*(a.low for a in arguments)), function(*(a.high for a in arguments))
    match operator:
        case "sub":
            return first.low - last.high, first.high - last.low
        case "le" | "lt":
            return function(first.high, last.low), function(first.low, last.high)
        case "neg":
            return -first.high, -first.low
        case "mul":
            return _product(first, last)
        case "div":
            return _product(first, _reciprocal(last))
        case "pow":
            return _power(first, last)
        case "abs":
            return _magnitude(first)
        case "sqrt" | "log":
            return function(np.maximum(first.low, 0.0)), function(np.maximum(first.high, 0.0))
        case "sin" | "cos":
            return -1.0, 1.0
        case "eq" | "ne":
            return _equality(first, last) if operator == "eq" else _negation(_equality(first, last))
        case "not":
            return _negation(_truth(first))
        case "and" | "or":
            left, right = _truth(first), _truth(last)
            return function(left.low, right.low), function(left.high, right.high)
    return _choice(_truth(first), arguments[1], last)


def _product(left: Interval, right: Interval) -> Interval:
    corners = (
        np.where((a == 0) | (b == 0), 0.0, a * b)  # an unbounded factor is still a number
        for a in (left if left.low is not left.high else left[:1])
        for b in (right if right.low is not right.high else right[:1])
    )
    return hull(*map(Interval.point, corners))


def _reciprocal(value: Interval) -> Interval:
    crosses = (value.low < 0) & (value.high >= 0)
    return Interval(
        np.where(crosses, -np.inf, np.divide(1.0, value.high)),
        np.where(crosses, np.inf, np.divide(1.0, value.low + 0.0)),
    )


def _magnitude(value: Interval) -> Interval:
    nearest = np.maximum(0.0, np.maximum(value.low, -value.high))
    return Interval(nearest, np.maximum(-value.low, value.high))


def _power(base: Interval, exponent: Interval) -> Interval:
    if exponent.low is exponent.high and np.all(exponent.low % 2 == 0):
        base = _magnitude(base)
    low, high = hull(*(Interval.point(np.power(a, b)) for a in base for b in exponent))
    monotone = (base.low >= 0) | ((exponent.low == exponent.high) & (exponent.low > 0))
    return Interval(np.where(monotone, low, -np.inf), np.where(monotone, high, np.inf))


def _truth(value: Interval) -> Interval:
    surely = (value.low > 0) | (value.high < 0)
    return Interval(1.0 * surely, 1.0 * ((value.low != 0) | (value.high != 0)))


def _negation(truth: Interval) -> Interval:
    return Interval(1.0 - truth.high, 1.0 - truth.low)


def _equality(left: Interval, right: Interval) -> Interval:
    at_most = OPERATORS["le"]
    return Interval(
        at_most(left.high, right.low) * at_most(right.high, left.low),
        at_most(left.low, right.high) * at_most(right.low, left.high),
    )


def _choice(truth: Interval, then: Interval, otherwise: Interval) -> tuple[Any, Any]:
    low, high = (
        np.where(truth.low, a, np.where(truth.high, either, b))
        for a, b, either in zip(then, otherwise, hull(then, otherwise), strict=True)
    )
    return low, high
