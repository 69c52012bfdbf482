"""Monotonicity: which way an expression moves with what it reads, and bounds built from that."""

from collections.abc import Callable, Iterable, Iterator

import numpy as np
from attrs import evolve

from evrpdsl.analysis.algebra import minus
from evrpdsl.analysis.ranges import Ranges
from evrpdsl.model.expressions import (
    Aggregate,
    Data,
    Expression,
    ExternalCall,
    NamedVisit,
    Operation,
    ResourceLevel,
    Variable,
)
from evrpdsl.model.problem import Objective

LOW, EITHER, HIGH = -1, 0, 1  # sides
Preference = tuple[Expression, int]  # a quantity, and the side on which it is wanted

_FIXED_SLOPES = {
    **dict.fromkeys(("add", "min", "max", "and", "or"), (1, 1)),
    **dict.fromkeys(("sqrt", "exp", "log", "round", "floor", "ceil"), (1,)),
    **dict.fromkeys(("neg", "not"), (-1,)),
    **dict.fromkeys(("le", "lt"), (-1, 1)),
    "sub": (1, -1),
}


def side_of(objective: Objective) -> int:
    return HIGH if objective.maximize else LOW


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


def preferences(expression: Expression, side: int, ranges: Ranges) -> Iterator[Preference]:
    """How the quantities that it reads must move to take the expression towards `side`."""
    match expression:
        case Variable() | NamedVisit() | ResourceLevel() | Aggregate():
            yield expression, side
        case Operation(arguments=arguments) | ExternalCall(arguments=arguments):
            for argument, slope in zip(arguments, slopes(expression, ranges), strict=True):
                for inner in _sides(side, slope):
                    yield from preferences(argument, inner, ranges)


def closure(
    seeds: Iterable[Preference], ranges: Ranges, lines_of: Callable[[int], Iterable[Expression]]
) -> set[Preference]:
    """The seeds, and all that follow from them through aggregates and the lines of resources."""
    found: set[Preference] = set()
    pending = list(seeds)
    while pending:
        preference = node, side = pending.pop()
        if preference in found:
            continue
        found.add(preference)
        if isinstance(node, ResourceLevel):
            pending += [p for line in lines_of(node.index) for p in preferences(line, side, ranges)]
        elif isinstance(node, Aggregate):
            pending += preferences(node.body, side, ranges)
            for inner in _sides(side, growth(node, ranges)) if node.condition else ():
                pending += preferences(node.condition or node.body, inner, ranges)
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
