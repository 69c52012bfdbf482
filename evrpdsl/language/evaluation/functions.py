"""The built-in functions, and those that plugins compute in Python."""

from collections.abc import Sequence
from functools import partial, reduce
from typing import cast

import numpy as np

from evrpdsl.language.evaluation import operators
from evrpdsl.language.evaluation.arithmetic import Arithmetic
from evrpdsl.language.evaluation.fuzzy import lift, sign_of, triangular
from evrpdsl.language.values import BLANK, FALSE, TRUE, Blank, Number, Numeric, Value, typical
from evrpdsl.language.vocabulary import ROUNDINGS
from evrpdsl.model.expressions import ExternalCall, ExternalFunction, Operator


def call_built_in(at: Arithmetic, name: str, arguments: Sequence[Value]) -> Value:
    if name == "fuzzy":
        return fuzzy_number(at, arguments)
    operator = cast(Operator, name)
    operands = [operators.number(at, argument) for argument in arguments]
    if name == "varies":  # it asks how the value is made, so no new number can change the answer
        return FALSE if typical(operands[0]).scalar else TRUE
    if name in ("min", "max"):
        extreme = partial(at.alike, operator)
        return reduce(lambda a, b: lift(at, extreme, [a, b], [True, True]), operands)
    if name == "abs":
        return lift(at, partial(at.alike, operator), operands, [sign_of(operands[0])])
    if name == "sqrt":
        return lift(at, at.root, operands, [True])
    if name in ROUNDINGS:
        return lift(at, partial(at.rounded, operator), operands, [True])

    def of_plain(number: Number) -> Number:
        at.require_plain(f"the argument of `{name}`", number)
        return at.apply(operator, number)

    return lift(at, of_plain, operands, [True if name in ("exp", "log") else None])


def fuzzy_number(at: Arithmetic, corners: Sequence[Value]) -> Value:
    empty = [isinstance(corner, Blank) for corner in corners]
    if all(empty):
        return BLANK
    numbers = [operators.number(at, corner) for corner in corners]
    if any(empty) or not all(isinstance(number, Number) for number in numbers):
        raise at.error("a fuzzy number needs three crisp numbers", "give low, likely and high")
    return triangular(at, cast(list[Number], numbers))


def call_external(
    at: Arithmetic, function: ExternalFunction, arguments: Sequence[Value]
) -> Numeric:
    def call(*numbers: Number) -> Number:
        at.require_plain(f"an argument of `{function.name}`", *numbers)
        if not all(number.known for number in numbers):
            lowered = tuple(number.lowered() for number in numbers)
            return Number(formula=ExternalCall(function, lowered, at.span))
        arrays, axes = at.align(*((number.values, number.axes) for number in numbers))
        results = np.vectorize(function.evaluate, otypes=[float])(*arrays)
        faulty = ~np.isfinite(results)
        at.refuse_where(faulty, axes, f"`{function.name}` gives no finite number")
        results = np.where(faulty, 0.0, results)
        return Number(results if axes else float(results), axes)

    operands = [operators.number(at, argument, counting=True) for argument in arguments]
    return lift(at, call, operands, [None] * len(operands))
