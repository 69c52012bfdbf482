"""Triangular fuzzy numbers, made crisp after Jiménez et al. (2007).

Which reading applies depends on where the value ends up, so all three are carried along. Each
operation says whether it rises or falls with an operand, and so a higher confidence is never less
cautious, even for `20 - fuzzy(...)`.
"""

from collections.abc import Callable, Sequence
from typing import Literal, TypeAlias

import numpy as np
from attrs import evolve

from evrpdsl.language.evaluation.arithmetic import Arithmetic
from evrpdsl.language.values import Fuzzy, FuzzySource, Number, Numeric, typical
from evrpdsl.model.diagnostics import Diagnostic, SpecError

Stance: TypeAlias = Literal["use", "limit", "price"]
# Whether a result rises with an operand: always, never, where a truth holds, or None for neither.
Direction: TypeAlias = bool | Number | None
_ROLES = {"use": "something used up", "limit": "a limit", "price": "a price"}


def triangular(at: Arithmetic, corners: Sequence[Number]) -> Fuzzy:
    if not all(corner.known for corner in corners):
        raise at.error("a fuzzy number must be known before the search", "multiply it afterwards")
    (low, likely, high), traits = at.agree("mix", *corners)
    units = at.environment.units
    text = "fuzzy(...)"
    if all(corner.scalar for corner in corners):
        shown = (units.show(c.values, traits["dimension"], traits["unit"]) for c in corners)
        text = f"fuzzy({', '.join(shown)})"
    (a, b, c), axes = at.align(*((corner.values, corner.axes) for corner in (low, likely, high)))
    cure = "give the lowest value, the likeliest, then the highest"
    at.refuse_where((a > b) | (b > c), axes, f"{text} is out of order", cure)
    at.refuse_where(np.isinf(a) | np.isinf(c), axes, f"{text} is not finite", cure)
    lower, upper, confidence = (a + b) / 2, (b + c) / 2, at.environment.confidence
    mean, cautious_use, cautious_limit = (
        Number(lower + weight * (upper - lower), axes, **traits)
        for weight in (0.5, confidence, 1 - confidence)
    )
    readings = Fuzzy(mean, cautious_use, cautious_limit)
    return evolve(readings, sources=((FuzzySource(text, at.span, readings), True),))


def lift(
    at: Arithmetic,
    function: Callable[..., Number],
    operands: Sequence[Numeric],
    directions: Sequence[Direction],
) -> Numeric:
    """`function` of operands that may be fuzzy."""
    if not any(isinstance(operand, Fuzzy) for operand in operands):
        return function(*operands)

    def reading(high: bool) -> Number | None:
        picked = [_pick(at, *pair, high) for pair in zip(operands, directions, strict=True)]
        return None if None in picked else function(*picked)

    sources = dict.fromkeys(
        (source, rises == (direction is not False))
        for operand, direction in zip(operands, directions, strict=True)
        if isinstance(operand, Fuzzy)
        for source, rises in operand.sources
    )
    mean = function(*map(typical, operands))
    return Fuzzy(mean, reading(True), reading(False), tuple(sources))


def _pick(at: Arithmetic, operand: Numeric, direction: Direction, high: bool) -> Number | None:
    if isinstance(operand, Number):
        return operand
    if direction is None or operand.high is None or operand.low is None:
        return None
    same, opposite = (operand.high, operand.low) if high else (operand.low, operand.high)
    if isinstance(direction, Number):
        return at.choose(direction, same, opposite)
    return same if direction else opposite


def sign_of(value: Numeric, positive: bool = True) -> Direction:
    """Where a factor is `positive`. What depends on the plan is taken to be above zero."""
    number = typical(value)
    if not number.known or np.all(number.values >= 0):
        return positive
    if np.all(number.values <= 0):
        return not positive
    return Number(1.0 * ((number.values >= 0) == positive), number.axes, truth=True)


def crisp(at: Arithmetic, value: Numeric, stance: Stance | None, what: str) -> Number:
    """The reading for a place of this stance, which is noted for the user."""
    if isinstance(value, Number):
        return value
    if stance is None:
        raise refusal(at, what)
    number = _reading(value, stance)
    if number is None:
        message = f"{what} neither rises nor falls with its fuzzy number, so no value is cautious"
        raise at.error(message, "use the fuzzy number in sums, products and comparisons only")
    for source, rises in value.sources:
        own: Stance = (
            stance if rises or stance == "price" else "limit" if stance == "use" else "use"
        )
        _note(at, source, own, what, number if len(value.sources) == 1 else None)
    return number


def refusal(at: Arithmetic, what: str) -> SpecError:
    return at.error(
        f"{what} cannot be fuzzy",
        "`fuzzy` stands in delivery, pickup, service, energy, capacity, battery, shift, prices, "
        "rules and objectives",
    )


def _reading(value: Fuzzy, stance: Stance) -> Number | None:
    return {"use": value.high, "limit": value.low, "price": value.mean}[stance]


def _note(
    at: Arithmetic, source: FuzzySource, stance: Stance, what: str, whole: Number | None
) -> None:
    number = _reading(source.readings, stance)
    assert number is not None
    show = at.environment.units.show
    ends = (float(np.min(number.values, initial=np.inf)), float(np.max(number.values, initial=0)))
    amounts = dict.fromkeys(ends if number.axes else [number.values])
    shown = " to ".join(show(amount, number.dimension, number.unit) for amount in amounts)
    message = f"{source.text} in {what} counts as {shown}, being {_ROLES[stance]}"
    if whole and whole.scalar and not whole.truth:
        outcome = show(whole.values, whole.dimension, whole.unit)
        message += f"; that gives {outcome}" * (outcome != shown)
    at.environment.reporter.add(Diagnostic(message, source.span, severity="note"))
