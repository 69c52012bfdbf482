"""Expressions as weighted sums of atoms, and as polynomials."""

import functools
from collections.abc import Iterable, Iterator, Set

from attrs import frozen

from evrpdsl.analysis.algebra import ONE, ZERO, apply, both, literal, plus, times, total, when
from evrpdsl.analysis.structure import is_static
from evrpdsl.model.expressions import (
    Data,
    Expression,
    Operation,
    ResourceLevel,
    Variable,
    children,
    walk,
)

_MOST_MONOMIALS = 64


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
    """Parts that add up to it, whose atoms are no sums or multiples. A constant's is `ONE`."""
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


def increment(line: Expression, index: int) -> Expression | None:
    """What a line of resource `index` adds to it, if it is of the form `level + something`."""
    level, parts = ResourceLevel(index), list(linear_parts(line))
    rest = total(part.expression for part in parts if part != Part(ONE, level))
    return rest if parts.count(Part(ONE, level)) == 1 and level not in walk(rest) else None


def is_affine_in(expression: Expression, names: Set[str]) -> bool:
    """Whether it is affine in the variables of these names, everything else held still."""

    def degree(node: Expression) -> int:
        if isinstance(node, Variable):
            return int(node.name in names)
        below = [degree(child) for child in children(node)]
        match node:
            case Operation("add" | "sub" | "neg"):
                return max(below)
            case Operation("mul"):
                return sum(below)
            case Operation("div") if not below[1]:
                return below[0]
            case Operation("if") if not below[0]:
                return max(below)
        return 2 if any(below) else 0

    return degree(expression) <= 1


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
