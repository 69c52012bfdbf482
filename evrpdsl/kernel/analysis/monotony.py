"""Which way an expression moves with each quantity it reads, and bounds built from that."""

from collections.abc import Callable, Iterable, Iterator

import numpy as np
from attrs import evolve

from evrpdsl.kernel.analysis.algebra import minus
from evrpdsl.kernel.analysis.ranges import Ranges
from evrpdsl.model.expressions import (
    Aggregate,
    Data,
    Expression,
    ExternalCall,
    Operation,
    ResourceLevel,
    Variable,
)

LOW, HIGH = -1, 1
Pull = tuple[Expression, int]  # a quantity, and the side on which something would like it

_FIXED_SLOPES = {
    **dict.fromkeys(("add", "min", "max", "and", "or"), (1, 1)),
    **dict.fromkeys(("sqrt", "exp", "log", "round", "floor", "ceil"), (1,)),
    **dict.fromkeys(("neg", "not"), (-1,)),
    **dict.fromkeys(("le", "lt"), (-1, 1)),
    "sub": (1, -1),
}


def slopes(node: Operation | ExternalCall, ranges: Ranges) -> tuple[int, ...]:
    """For each argument: 1 if the result never falls as it grows, -1 if it never rises, else 0."""
    match node:
        case Operation(operator) if operator in _FIXED_SLOPES:
            return _FIXED_SLOPES[operator]
        case Operation("mul", (left, right)):
            return ranges.sign(right), ranges.sign(left)
        case Operation("div", (left, right)):
            return ranges.sign(right), -ranges.sign(left) * abs(ranges.sign(right))
        case Operation("abs", (inner,)):
            return (ranges.sign(inner),)
        case Operation("pow", (base, exponent)) if ranges.sign(base) == 1:
            return ranges.sign(exponent), int(np.all(ranges.of(base).low >= 1))
        case Operation("if", (_, then, otherwise)):
            return ranges.sign(minus(then, otherwise)), 1, 1
    return (0,) * len(node.arguments)


def _sides(side: int, slope: int) -> tuple[int, ...]:
    return (side * slope,) if slope else (LOW, HIGH)


def pulls(expression: Expression, side: int, ranges: Ranges) -> Iterator[Pull]:
    """How variables, resources and aggregates must move to take the expression towards `side`."""
    match expression:
        case Variable() | ResourceLevel() | Aggregate():
            yield expression, side
        case Operation(arguments=arguments) | ExternalCall(arguments=arguments):
            for argument, slope in zip(arguments, slopes(expression, ranges), strict=True):
                for inner in _sides(side, slope):
                    yield from pulls(argument, inner, ranges)


def closure(
    seeds: Iterable[Pull], ranges: Ranges, lines_of: Callable[[int], Iterable[Expression]]
) -> set[Pull]:
    """The pulls, and all that follow from them through aggregates and the lines of resources."""
    found: set[Pull] = set()
    pending = list(seeds)
    while pending:
        pull = node, side = pending.pop()
        if pull in found:
            continue
        found.add(pull)
        if isinstance(node, ResourceLevel):
            pending += [p for line in lines_of(node.index) for p in pulls(line, side, ranges)]
        elif isinstance(node, Aggregate):
            pending += pulls(node.body, side, ranges)
            for inner in _sides(side, growth(node, ranges)) if node.condition else ():
                pending += pulls(node.condition or node.body, inner, ranges)
    return found


def growth(node: Aggregate, ranges: Ranges) -> int:
    """1 if a further element never lowers the aggregate, -1 if it never raises it, else 0."""
    sign = ranges.sign(node.body)
    return sign if node.kind == "sum" or sign == (1 if node.kind == "max" else -1) else 0


Extreme = Callable[[Expression, int], Expression | None]


def bound(expression: Expression, side: int, ranges: Ranges, extreme: Extreme) -> Expression | None:
    """An expression that is never beyond this one on `side`; None if there is no telling.

    `extreme` gives the same for a leaf. Side 0 asks for the exact value.
    """
    if isinstance(expression, Data):
        return expression
    if not isinstance(expression, Operation | ExternalCall):
        return extreme(expression, side)
    arguments = []
    for argument, slope in zip(expression.arguments, slopes(expression, ranges), strict=True):
        inner = bound(argument, side * slope, ranges, extreme)
        if inner is None:
            return None
        arguments.append(inner)
    return evolve(expression, arguments=tuple(arguments))
