"""A small mixed-integer program, and the usual ways to say non-linear things in one."""

import math
from collections.abc import Sequence
from itertools import pairwise

from evrpdsl.verify.completion.linear import Linear, Number, Tabulated, total
from evrpdsl.verify.findings import ALLOWANCE

STRICT = 1e-5  # by how much one side must exceed the other to count as larger


class NotLinear(Exception):
    """An expression cannot be put into the program."""


class Program:
    def __init__(self, elastic: bool = False) -> None:
        self.elastic = elastic  # limits may be broken, and `slacks` say by how much
        self.lows: list[float] = []
        self.highs: list[float] = []
        self.whole: set[int] = set()
        self.rows: list[tuple[dict[int, float], float, float]] = []  # terms, least, most
        self.slacks: list[Number] = []
        self.hopeless = False  # a limit is broken whatever the unknowns are

    def unknown(self, low: float, high: float, whole: bool = False) -> Linear:
        if whole:
            self.whole.add(len(self.lows))
        self.lows.append(low)
        self.highs.append(high)
        return Linear({len(self.lows) - 1: 1.0})

    def binary(self) -> Linear:
        return self.unknown(0, 1, whole=True)

    def choice(self, count: int, whole: bool = True) -> tuple[int, ...]:
        """The weights of a `Tabulated`. Unless `whole`, they may blend its numbers."""
        first = len(self.lows)
        self.equal(total(self.unknown(0, 1, whole) for _ in range(count)), 1.0)
        return tuple(range(first, first + count))

    def bounds(self, number: Number) -> tuple[float, float]:
        if isinstance(number, Tabulated):
            return min(number.table), max(number.table)
        if not isinstance(number, Linear):
            return number, number
        low = high = number.constant
        for k, factor in number.terms.items():
            ends = factor * self.lows[k], factor * self.highs[k]
            low, high = low + min(ends), high + max(ends)
        return low, high

    def at_most(self, low: Number, high: Number) -> None:
        excess = low - high
        if not isinstance(excess, Linear):
            self.hopeless |= excess > ALLOWANCE
        elif math.isfinite(excess.constant):
            self.rows.append((excess.terms, -math.inf, -excess.constant))
        else:
            self.hopeless |= excess.constant > 0

    def equal(self, left: Number, right: Number) -> None:
        if isinstance(difference := left - right, Linear):
            self.rows.append((difference.terms, -difference.constant, -difference.constant))

    def limit(self, low: Number, high: Number, weight: float = 1.0) -> None:
        """Like `at_most`, but a limit of the problem, which an elastic program may break."""
        excess = low - high
        least, most = self.bounds(excess)
        if not most > 0:
            return
        if not self.elastic:
            self.hopeless |= least > ALLOWANCE
            self.at_most(excess, 0.0)
        elif isinstance(excess, Linear) and math.isfinite(most):
            slack = self.unknown(0, most)
            self.slacks.append(weight * slack)
            self.at_most(excess, slack)

    def largest(self, numbers: Sequence[Number]) -> Number:
        ranges = [self.bounds(number) for number in numbers]
        surest = max(range(len(numbers)), key=lambda k: ranges[k][0])
        floor = ranges[surest][0]
        rivals = [k for k, (_, high) in enumerate(ranges) if high > floor or k == surest]
        if len(rivals) == 1:
            return numbers[surest]
        ceiling = max(high for _, high in ranges)
        result = self.unknown(floor, ceiling)
        for k, weight in zip(rivals, self.choice(len(rivals)), strict=True):
            self.at_most(numbers[k], result)
            self.at_most(result - numbers[k], (ceiling - ranges[k][0]) * (1 - Linear({weight: 1})))
        return result

    def is_positive(self, number: Number) -> Number:
        """A truth, as 0 or 1."""
        low, high = self.bounds(number)
        if high < STRICT or low >= STRICT:
            return float(low >= STRICT)
        truth = self.binary()
        self.at_most(number, high * truth)
        self.at_most(low + (STRICT - low) * truth, number)
        return truth

    def both(self, left: Number, right: Number) -> Number:
        if not isinstance(left, Linear) or not isinstance(right, Linear):
            return self.product(left, right)
        truth = self.binary()
        self.at_most(truth, left)
        self.at_most(truth, right)
        self.at_most(left + right - 1.0, truth)
        return truth

    def floor(self, number: Number) -> Number:
        low, high = self.bounds(number)
        result = self.unknown(math.floor(low), math.floor(high), whole=True)
        self.at_most(result, number)
        self.at_most(number, result + (1 - STRICT))
        return result

    def product(self, left: Number, right: Number) -> Number:
        if not isinstance(left, Linear):
            return left * right if left else 0.0
        if not isinstance(right, Linear):
            return left * right
        for one, other in ((left, right), (right, left)):
            if isinstance(one, Tabulated):
                parts: list[Number] = [self._switched(k, other) for k in one.weights]
                self.equal(total(parts), other)
                return total(size * part for size, part in zip(one.table, parts, strict=True))
            if all(k in self.whole and (self.lows[k], self.highs[k]) == (0, 1) for k in one.terms):
                parts = [factor * self._switched(k, other) for k, factor in one.terms.items()]
                return total([one.constant * other, *parts])
        raise NotLinear

    def _switched(self, switch: int, number: Linear) -> Linear:
        """`number` if the unknown `switch` is 1, and 0 if it is 0."""
        low, high = self.bounds(number)
        if math.isinf(low) or math.isinf(high):
            raise NotLinear
        on, result = Linear({switch: 1.0}), self.unknown(min(low, 0), max(high, 0))
        self.at_most(low * on, result)
        self.at_most(result, high * on)
        self.at_most(low * (1 - on), number - result)
        self.at_most(number - result, high * (1 - on))
        return result

    def piecewise(self, number: Number, points: Sequence[tuple[float, float]]) -> Number:
        """The line through `points` at `number`, which must lie between the first and the last."""
        steps = [(x1 - x0, y1 - y0) for (x0, y0), (x1, y1) in pairwise(points)]
        fills = [self.unknown(0, 1) for _ in steps]
        for earlier, later in pairwise(fills):
            is_full = self.binary()
            self.at_most(later, is_full)
            self.at_most(is_full, earlier)
        x, y = (
            points[0][axis] + total(s[axis] * fill for s, fill in zip(steps, fills, strict=True))
            for axis in (0, 1)
        )
        self.equal(number, x)
        return y
