"""Constant folding: what the data alone say about an expression."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from attrs import evolve

from evrpdsl.analysis.ranges import Ranges
from evrpdsl.analysis.structure import axes_of
from evrpdsl.model.expressions import (
    Aggregate,
    Axis,
    Data,
    Expression,
    ExternalCall,
    Operation,
    walk,
)
from evrpdsl.model.intervals import Interval, interval_of


def arranged(data: Data, axes: Sequence[str]) -> Interval:
    """The data as arrays that broadcast along `axes`: the least and the most over any others."""
    kept = [axis for axis in data.axes if axis in axes]
    free = tuple(k for k, axis in enumerate(data.axes) if axis not in axes)
    order = [kept.index(axis) for axis in axes if axis in kept]  # type: ignore[arg-type]
    spread = tuple(slice(None) if axis in kept else None for axis in axes)
    if not free or not data.values.size:
        values = data.values.sum(free) if free else data.values
        return Interval.point(values.transpose(order)[spread])
    extremes = data.values.min(free), data.values.max(free)
    return Interval(*(np.asarray(values).transpose(order)[spread] for values in extremes))


def range_along(expression: Expression, axes: Sequence[str], ranges: Ranges) -> Interval:
    """The values that it can take for each element along `axes`."""
    return interval_of(
        expression, lambda node: arranged(node, axes) if isinstance(node, Data) else ranges.of(node)
    )


def as_data(static: Expression) -> Data:
    if isinstance(static, Data):
        return static
    tables = [node for node in walk(static) if isinstance(node, Data)]
    sizes: dict[Axis, int] = {}
    for table in tables:
        sizes.update(zip(table.axes, table.values.shape, strict=True))
    values = interval_of(static, lambda data: arranged(data, list(sizes))).low
    return Data(np.broadcast_to(np.asarray(values, float), [*sizes.values()]), tuple(sizes))


def folded(expression: Expression) -> Expression:
    """With each static part as one table, and without the branches that constants rule out."""
    if not isinstance(expression, Operation | ExternalCall):
        return expression
    arguments = tuple(map(folded, expression.arguments))
    node = evolve(expression, arguments=arguments)
    if isinstance(node, Operation) and all(isinstance(one, Data) for one in arguments):
        # Two vectors, by an arc's two ends, are not made a matrix.
        ends = [{"from", "to"} & axes_of(one) for one in arguments]
        if set().union(*ends) in ends:
            return as_data(node)
    match node:
        case Operation("if", (Data(truth, ()), then, otherwise)):
            return then if truth else otherwise
        case Operation("and", (Data(truth, ()) as known, _)) if not truth:
            return known
        case Operation("and", (_, Data(truth, ()) as known)) if not truth:
            return known
    return node


def fixed_at(expression: Expression, indices: Mapping[str, Any]) -> Expression:
    """For one element: with these axes of its data fixed, but where an aggregate ranges anew."""
    match expression:
        case Data(values, axes) if not indices.keys().isdisjoint(axes):
            picked = values[tuple(indices.get(axis, slice(None)) for axis in axes)]
            return Data(np.asarray(picked), tuple(axis for axis in axes if axis not in indices))
        case Operation(arguments=arguments) | ExternalCall(arguments=arguments):
            return evolve(expression, arguments=tuple(fixed_at(a, indices) for a in arguments))
        case Aggregate(scope=scope, body=body, condition=condition):
            inner = {axis: k for axis, k in indices.items() if axis not in (scope, "period")}
            if inner:
                condition = condition and fixed_at(condition, inner)
                return evolve(expression, body=fixed_at(body, inner), condition=condition)
    return expression


def is_never(condition: Expression | None) -> bool:
    return isinstance(condition, Data) and not condition.values.any()
