"""Recognises expressions that add up over the arcs, stops, routes and sites of a plan."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, Literal, TypeAlias

import numpy as np
from attrs import define, field

from evrpdsl.milp.routes.limits import GiveUp
from evrpdsl.model.arithmetic import OPERATORS
from evrpdsl.model.expressions import (
    VARIABLES,
    Aggregate,
    Data,
    Expression,
    Floats,
    Operation,
    Operator,
    Scope,
    Variable,
    constant,
    walk,
)

Part: TypeAlias = Scope | Literal["plan"]

# What is known once the stops are, whatever the schedule. Any function of these is a plain term.
_SETTLED: dict[Part, tuple[str, ...]] = {
    "arc": VARIABLES["arc"],
    "visit": ("delivered",),
    "stock": ("level",),
}

# What depends on the schedule, and may only be paid for at a rate.
LATENESS = Variable("visit", "lateness")
CHARGED = Variable("charge", "amount")
CHARGING_TIME = Variable("charge", "time")
RIDE_TIME = Variable("ride", "time")
RIDE_EXCESS = Variable("ride", "excess")
DURATION = Variable("route", "duration")
_RATED = (LATENESS, CHARGED, CHARGING_TIME, RIDE_TIME, RIDE_EXCESS, DURATION)

ZERO, ONE = constant(0), constant(1)


@define
class Measure:
    """The sum of a term for each element of each part, and of rates times scheduled quantities."""

    terms: dict[Part | Variable, Expression] = field(factory=dict)

    def add(self, expression: Expression, weight: Expression = ONE, part: Part = "plan") -> None:
        """Add `weight * expression` for each element of `part`."""
        if _is_zero(weight) or _is_zero(expression):
            return
        if is_settled(expression, part):
            self._gather(part, _times(weight, expression))
            return
        match expression:
            case Operation("add", (left, right)):
                self.add(left, weight, part)
                self.add(right, weight, part)
            case Operation("sub", (left, right)):
                self.add(left, weight, part)
                self.add(right, apply("neg", weight), part)
            case Operation("neg", (inner,)):
                self.add(inner, apply("neg", weight), part)
            case Operation("mul", (left, right)) if is_settled(left):
                self.add(right, _times(weight, left), part)
            case Operation("mul", (left, right)) if is_settled(right):
                self.add(left, _times(weight, right), part)
            case Operation("div", (left, right)) if is_settled(right):
                self.add(left, _times(weight, apply("div", ONE, right)), part)
            case Operation("if", (condition, then, otherwise)) if is_settled(condition):
                self.add(then, apply("if", condition, weight, ZERO), part)
                self.add(otherwise, apply("if", condition, ZERO, weight), part)
            case Aggregate("sum", scope, body, condition, within_route) if (
                part == "plan" or (part == "route" and within_route)
            ):  # fmt: skip
                chosen = body if condition is None else apply("if", condition, body, ZERO)
                self.add(chosen, weight, scope)
            case Variable("route", "distance" | "energy" as name) if part == "route":
                self.add(Variable("arc", name), weight, "arc")
            case Variable(scope) if scope == part and expression in _RATED:
                self._gather(expression, weight)
            case _:
                raise GiveUp("an objective or a rule is not a sum over arcs, stops or sites")

    def _gather(self, key: Part | Variable, term: Expression) -> None:
        self.terms[key] = apply("add", self.terms[key], term) if key in self.terms else term


def apply(operator: Operator, *arguments: Expression) -> Operation:
    return Operation(operator, arguments)


def is_settled(expression: Expression, part: Part = "plan") -> bool:
    """Whether it reads only data, and what the stops of `part` settle."""
    known = _SETTLED.get(part, ())
    return all(
        isinstance(node, Data | Operation)
        or (isinstance(node, Variable) and node.scope == part and node.name in known)
        for node in walk(expression)
    )


def reads(expression: Expression | None, name: str) -> bool:
    nodes = () if expression is None else walk(expression)
    return any(isinstance(node, Variable) and node.name == name for node in nodes)


def comparisons(holds: Expression) -> Iterator[tuple[Expression, Expression]]:
    """Pairs (small, large) whose comparisons together mean `holds`."""
    match holds:
        case _ if is_settled(holds):
            yield apply("not", holds), ZERO
        case Operation("and", (left, right)):
            yield from comparisons(left)
            yield from comparisons(right)
        case Operation("le", (left, right)):
            yield left, right
        case Operation("eq", (left, right)):
            yield from ((left, right), (right, left))
        case _:
            raise GiveUp("a rule is not a comparison of sums")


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
    raise GiveUp("an expression calls a plugin or reads a resource")


def amounts(
    measures: Sequence[Measure],
    key: Part | Variable,
    known: Mapping[str, Any],
    shape: tuple[int, ...] = (),
) -> Floats:
    """Each measure's term or rate under `key`, with the measures on a last axis."""
    result = np.zeros((*shape, len(measures)))
    for number, measure in enumerate(measures):
        if key in measure.terms:
            result[..., number] = evaluate(measure.terms[key], known)
    if isinstance(key, Variable) and not (result >= 0).all():
        raise GiveUp("a later or longer schedule could be the better one")
    if not np.isfinite(result).all():
        raise GiveUp("a cost is not a finite number")
    return result


def _times(weight: Expression, term: Expression) -> Expression:
    """The product, which like `if` does not read a term that it leaves out."""
    if weight is ONE:
        return term
    return apply("if", weight, apply("mul", weight, term), ZERO)


def _is_zero(expression: Expression) -> bool:
    match expression:
        case Data(values):
            return not values.any()
        case Operation("mul", arguments):
            return any(map(_is_zero, arguments))
        case Operation("if", (_, then, otherwise)):
            return _is_zero(then) and _is_zero(otherwise)
    return False
