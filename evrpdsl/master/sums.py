"""Objectives and rules that add up over the arcs, stops, routes and sites of a plan."""

from collections.abc import Mapping, Sequence
from typing import Any, Literal, TypeAlias

import numpy as np
from attrs import define, field

from evrpdsl.analysis import algebra
from evrpdsl.analysis.algebra import ONE, ZERO, plus, summand, times, when, with_plain_sums
from evrpdsl.analysis.linear import linear_parts
from evrpdsl.model.arithmetic import OPERATORS
from evrpdsl.model.expressions import (
    VARIABLES,
    Aggregate,
    Data,
    Expression,
    Floats,
    Operation,
    Scope,
    Variable,
    walk,
)

Element: TypeAlias = Scope | Literal["plan"]

# What is known once the stops are, whatever the schedule. Any function of these is a plain term.
_SETTLED: dict[Element, tuple[str, ...]] = {
    "arc": VARIABLES["arc"],
    "visit": ("delivered",),
    "stock": ("level",),
}
# What depends on the schedule, and may only be paid for at a rate.
_RATED = (
    algebra.LATENESS,
    algebra.AMOUNT,
    algebra.CHARGE_TIME,
    algebra.RIDE_TIME,
    algebra.RIDE_EXCESS,
    algebra.DURATION,
)


class NotASum(Exception):
    """An expression is no such sum, or a term of it is no number. The message says which."""


@define
class PlanSum:
    """The sum of a term for each element of each kind, and of rates times scheduled quantities."""

    terms: dict[Element | Variable, Expression] = field(factory=dict)

    def add(
        self, expression: Expression, weight: Expression = ONE, element: Element = "plan"
    ) -> "PlanSum":
        """Add `weight * expression` for each such element."""
        if _is_zero(weight) or _is_zero(expression):
            return self
        if is_settled(expression, element):
            self._gather(element, _weighted(weight, expression))
            return self
        for part in linear_parts(with_plain_sums(expression)):
            own = _weighted(weight, part.coefficient)
            match part.atom:
                case _ if _is_zero(own):
                    pass
                case atom if is_settled(atom, element):
                    self._gather(element, _weighted(own, atom))
                case Aggregate("sum", scope, within_route=within_route) as inner if (
                    element == "plan" or (element == "route" and within_route)
                ):  # fmt: skip
                    self.add(summand(inner), own, scope)
                case Variable(scope) as rated if scope == element and rated in _RATED:
                    self._gather(rated, own)
                case _:
                    raise NotASum("an objective or a rule is not a sum over arcs, stops or sites")
        return self

    def _gather(self, key: Element | Variable, term: Expression) -> None:
        self.terms[key] = plus(self.terms.get(key, ZERO), term)


def is_settled(expression: Expression, element: Element) -> bool:
    """Whether it reads only data, and what the stops settle of such an element."""
    known = _SETTLED.get(element, ())
    return all(
        isinstance(node, Data | Operation)
        or (isinstance(node, Variable) and node.scope == element and node.name in known)
        for node in walk(expression)
    )


def evaluate(expression: Expression, known: Mapping[str, Any]) -> Any:
    """The value of a settled expression, given indexes by axis and variables by name.

    Arrays broadcast. A variable that has load dimensions holds them on its last axis.
    """
    match expression:
        case Data(values, axes):
            return values[tuple(known[axis] for axis in axes)]
        case Variable(name="load" | "delivered" | "level" as name, dimension=dimension):
            return known[name][..., dimension]
        case Variable(name=name):
            return known[name]
        case Operation(operator, arguments):
            with np.errstate(all="ignore"):
                return OPERATORS[operator](*(evaluate(inner, known) for inner in arguments))
    raise NotASum("an expression calls a plugin or reads a resource")


def amounts(
    sums: Sequence[PlanSum],
    key: Element | Variable,
    known: Mapping[str, Any],
    shape: tuple[int, ...] = (),
) -> Floats:
    """Each sum's term or rate under `key`, with the sums on a last axis."""
    result = np.zeros((*shape, len(sums)))
    for number, each in enumerate(sums):
        if key in each.terms:
            result[..., number] = evaluate(each.terms[key], known)
    if isinstance(key, Variable) and not (result >= 0).all():
        raise NotASum("a later or longer schedule could be the better one")
    if not np.isfinite(result).all():
        raise NotASum("a cost is not a finite number")
    return result


def _weighted(weight: Expression, term: Expression) -> Expression:
    """The product, which like `if` does not read a term that it leaves out."""
    return times(weight, term) if ONE in (weight, term) else when(weight, times(weight, term))


def _is_zero(expression: Expression) -> bool:
    match expression:
        case Data(values):
            return not values.any()
        case Operation("mul", arguments):
            return any(map(_is_zero, arguments))
        case Operation("if", (_, then, otherwise)):
            return _is_zero(then) and _is_zero(otherwise)
    return False
