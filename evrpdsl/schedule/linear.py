"""Linear expressions in the unknowns of a schedule."""

from collections.abc import Iterable, Sequence
from typing import TypeAlias


class Linear:
    """`constant` plus each unknown, by its number, times its factor in `terms`. Never changed."""

    __slots__ = ("constant", "terms")

    def __init__(self, terms: dict[int, float], constant: float = 0.0) -> None:
        self.terms, self.constant = terms, constant

    def __add__(self, other: "Number") -> "Number":
        if isinstance(other, Linear):
            return self._plus(other, 1.0)
        return Linear(self.terms, self.constant + other)

    def _plus(self, other: "Linear", sign: float) -> "Number":
        terms, constant = self.terms.copy(), self.constant + sign * other.constant
        for unknown, factor in other.terms.items():
            if factor := terms.pop(unknown, 0.0) + sign * factor:
                terms[unknown] = factor
        return Linear(terms, constant) if terms else constant

    __radd__ = __add__

    def __mul__(self, factor: float) -> "Number":
        if not factor:
            return 0.0
        return Linear({k: v * factor for k, v in self.terms.items()}, self.constant * factor)

    __rmul__ = __mul__

    def __neg__(self) -> "Number":
        return self * -1.0

    def __sub__(self, other: "Number") -> "Number":
        return self._plus(other, -1.0) if isinstance(other, Linear) else self + -other

    def __rsub__(self, other: float) -> "Number":
        return -self + other


Number: TypeAlias = float | Linear


class Tabulated(Linear):
    """One of the numbers in `table`, picked by `weights`: unknowns that add up to 1.

    Any function of it is tabulated again, which is how a choice of speed stays linear.
    """

    __slots__ = ("table", "weights")

    def __init__(self, weights: tuple[int, ...], table: Sequence[float]) -> None:
        super().__init__(dict(zip(weights, table, strict=True)))
        self.weights, self.table = weights, table


def total(numbers: Iterable[Number]) -> Number:
    """The sum; a float if no unknown remains in it."""
    terms: dict[int, float] = {}
    constant = 0.0
    for number in numbers:
        if isinstance(number, Linear):
            constant += number.constant
            for unknown, factor in number.terms.items():
                terms[unknown] = terms.get(unknown, 0.0) + factor
        else:
            constant += number
    terms = {unknown: factor for unknown, factor in terms.items() if factor}
    return Linear(terms, constant) if terms else constant


def value_at(number: Number, values: Sequence[float]) -> float:
    if not isinstance(number, Linear):
        return number
    return number.constant + sum(factor * values[k] for k, factor in number.terms.items())
