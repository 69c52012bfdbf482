"""Bounds on expressions: the source of every big-M and of every sign that is relied on."""

import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from evrpdsl.model.expressions import (
    Aggregate,
    Axis,
    Data,
    Expression,
    ExternalCall,
    Operation,
    Operator,
    ResourceLevel,
    Variable,
    constant,
)
from evrpdsl.model.intervals import ANYTHING, NOT_NEGATIVE, Interval, interval_of

Leaf = Data | Variable | ResourceLevel
_ARGUMENT = constant(0)  # stands for any argument whose interval is given


def lookup(data: Data, axes: Mapping[Axis, Any]) -> Any:
    """The data at the given positions along each of its axes."""
    return data.values[tuple(axes[axis] for axis in data.axes)]


def bounds(expression: Expression, leaves: Callable[[Leaf], Interval]) -> Interval:
    def leaf(node: Any) -> Interval:
        if isinstance(node, Aggregate):
            low, high = extent(node.body)
            if node.kind == "sum":
                return Interval(0.0 if low >= 0 else -math.inf, 0.0 if high <= 0 else math.inf)
            return Interval(min(low, 0.0), max(high, 0.0))
        if isinstance(node, ExternalCall):
            given = [bounds(argument, leaves) for argument in node.arguments]
            if not all(np.array_equal(*interval) for interval in given):
                return ANYTHING
            evaluate = np.vectorize(node.function.evaluate, otypes=[float])
            return Interval.point(evaluate(*(interval.low for interval in given)))
        return leaves(node)

    return interval_of(expression, leaf)


def extent(expression: Expression) -> Interval:
    """Two numbers between which the expression lies, in any plan and for any element."""
    return bounds(expression, widest)


def widest(leaf: Leaf) -> Interval:
    if isinstance(leaf, Data):
        values = leaf.values[~np.isnan(leaf.values)]
        low, high = (values.min(), values.max()) if values.size else (0.0, 0.0)
        return Interval.point(low) if low == high else Interval(low, high)
    if isinstance(leaf, ResourceLevel) or leaf.name in ("energy", "excess"):
        return ANYTHING
    return NOT_NEGATIVE


def apply(operator: Operator, *arguments: Interval) -> Interval:
    given = iter(arguments)
    return interval_of(Operation(operator, (_ARGUMENT,) * len(arguments)), lambda _: next(given))
