"""Building, rewriting and taking apart lowered expressions."""

import functools
from collections.abc import Callable, Iterable, Iterator

from attrs import evolve, frozen

from evrpdsl.model.expressions import (
    Aggregate,
    Data,
    Expression,
    ExternalCall,
    Operation,
    Operator,
    Variable,
    constant,
    walk,
)

_LITERAL = "<literal>"
_MOST_MONOMIALS = 64


@functools.cache
def literal(value: float) -> Data:
    """A number of the compiler's own. Unlike a user's, it is written into the source."""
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
SHARE = Variable("visit", "share")  # of a split customer's amount; only the compiler writes it


def apply(operator: Operator, *arguments: Expression) -> Expression:
    return Operation(operator, arguments)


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


def total(expressions: Iterable[Expression]) -> Expression:
    nothing: Expression = ZERO
    return functools.reduce(plus, expressions, nothing)


def when(condition: Expression | None, value: Expression) -> Expression:
    return value if condition is None or value is ZERO else apply("if", condition, value, ZERO)


def both(left: Expression | None, right: Expression | None) -> Expression | None:
    return right if left is None else left if right is None else apply("and", left, right)


def is_static(expression: Expression) -> bool:
    return all(isinstance(node, Data | Operation) for node in walk(expression))


def axes_of(expression: Expression) -> set[str]:
    return {axis for node in walk(expression) if isinstance(node, Data) for axis in node.axes}


def variables_of(expression: Expression) -> set[Variable]:
    return {node for node in walk(expression) if isinstance(node, Variable)}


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


@frozen
class Part:
    """`factor * atom` where `guard` holds, else 0. Only the atom depends on the plan."""

    factor: Expression
    atom: Expression = ONE
    guard: Expression | None = None

    @property
    def coefficient(self) -> Expression:
        return when(self.guard, self.factor)

    @property
    def expression(self) -> Expression:
        return when(self.guard, times(self.factor, self.atom))

    def scaled(self, factor: Expression, guard: Expression | None = None) -> "Part":
        return Part(times(factor, self.factor), self.atom, both(guard, self.guard))


def linear_parts(expression: Expression) -> Iterator[Part]:
    """The expression as a sum of parts whose atoms cannot be split further."""
    if expression is ZERO:
        return
    if is_static(expression):
        yield Part(expression)
        return
    minus_one = literal(-1.0)
    match expression:
        case Operation("add", (left, right)):
            yield from linear_parts(left)
            yield from linear_parts(right)
        case Operation("sub", (left, right)):
            yield from linear_parts(left)
            yield from _scaled(right, minus_one)
        case Operation("neg", (inner,)):
            yield from _scaled(inner, minus_one)
        case Operation("mul", (left, right)) if is_static(left):
            yield from _scaled(right, left)
        case Operation("mul", (left, right)) if is_static(right):
            yield from _scaled(left, right)
        case Operation("div", (left, right)) if is_static(right):
            yield from _scaled(left, apply("div", ONE, right))
        case Operation("if", (condition, then, otherwise)) if is_static(condition):
            yield from _scaled(then, ONE, condition)
            yield from _scaled(otherwise, ONE, apply("not", condition))
        case _:
            yield Part(ONE, expression)


def _scaled(
    expression: Expression, factor: Expression, guard: Expression | None = None
) -> Iterator[Part]:
    return (part.scaled(factor, guard) for part in linear_parts(expression))


Monomial = frozenset[tuple[Expression, float]]  # atoms with their powers
Polynomial = dict[Monomial, Expression]  # with static coefficients


def expand(expression: Expression) -> Polynomial:
    """Multiply out. The result depends on the values of exponents, so it must not shape source."""
    result: Polynomial = {}
    for part in linear_parts(expression):
        for monomial, coefficient in _expand_atom(part.atom).items():
            value = when(part.guard, times(part.factor, coefficient))
            result[monomial] = plus(result.get(monomial, ZERO), value)
    return result


def product_of(monomial: Iterable[tuple[Expression, float]]) -> Expression:
    powers = (a if power == 1 else apply("pow", a, literal(power)) for a, power in monomial)
    unit: Expression = ONE
    return functools.reduce(times, powers, unit)


def _expand_atom(atom: Expression) -> Polynomial:
    expanded = None
    match atom:
        case Data():
            return {frozenset(): atom}
        case Operation("mul", (left, right)):
            expanded = _multiplied(expand(left), expand(right))
        case Operation("div", (left, right)):
            expanded = _multiplied(expand(left), _raised(expand(right), -1.0))
        case Operation("pow", (base, Data(axes=(), values=power))):
            expanded = _raised(expand(base), float(power))
    return expanded or {frozenset({(atom, 1.0)}): ONE}


def _multiplied(left: Polynomial | None, right: Polynomial | None) -> Polynomial | None:
    if left is None or right is None or len(left) * len(right) > _MOST_MONOMIALS:
        return None
    result: Polynomial = {}
    for first, first_coefficient in left.items():
        for second, second_coefficient in right.items():
            powers = dict(first)
            for atom, power in second:
                powers[atom] = powers.get(atom, 0.0) + power
            monomial = frozenset(item for item in powers.items() if item[1])
            value = times(first_coefficient, second_coefficient)
            result[monomial] = plus(result.get(monomial, ZERO), value)
    return result


def _raised(base: Polynomial, power: float) -> Polynomial | None:
    if len(base) == 1 and power and power.is_integer():
        ((monomial, coefficient),) = base.items()
        raised = frozenset((atom, own * power) for atom, own in monomial)
        return {raised: apply("pow", coefficient, literal(power))}
    if power in (2.0, 3.0):
        square = _multiplied(base, base)
        return square if power == 2.0 else _multiplied(square, base)
    return None
