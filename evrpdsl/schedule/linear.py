"""Linear expressions in the unknowns of a schedule."""

from collections.abc import Iterable, Sequence
from typing import TypeAlias


class Linear:
    """`constant` plus each unknown, by its number, times its factor in `terms`."""

    __slots__ = ("constant", "terms")

    def __init__(self, terms: dict[int, float], constant: float = 0.0) -> None:
        self.terms, self.constant = terms, constant

    def __add__(self, other: "Number") -> "Number":
        return total((self, other))

    __radd__ = __add__

    def __mul__(self, factor: float) -> "Number":
        if not factor:
            return 0.0
        return Linear({k: v * factor for k, v in self.terms.items()}, self.constant * factor)

    __rmul__ = __mul__

    def __neg__(self) -> "Number":
        return self * -1.0

    def __sub__(self, other: "Number") -> "Number":
        return total((self, -other))

    def __rsub__(self, other: float) -> "Number":
        return total((-self, other))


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
