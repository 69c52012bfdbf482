"""A small mixed-integer program, and the usual ways to say non-linear things in one."""

import math
from collections.abc import Sequence
from itertools import pairwise

from evrpdsl.schedule.linear import Linear, Number, Tabulated, total
from evrpdsl.verify.violations import ALLOWANCE

STRICT = 1e-5  # by how much one side must exceed the other to count as larger
_RESOLUTION = 4e-6
_FAR, _VERY_FAR = 1e4, 1e7


class NotLinear(Exception):
    """An expression cannot be put into the program."""


class LinearProgram:
    """Every unknown has finite bounds, from which the big-Ms follow."""

    def __init__(self, elastic: bool = False) -> None:
        self.elastic = elastic  # limits may be broken, and `slacks` say by how much
        self.lows: list[float] = []
        self.highs: list[float] = []
        self.whole: dict[int, float] = {}  # each with its `stage`
        self.stage = math.inf  # of the unknowns to come: a large program is solved stage by stage
        self.rows: list[tuple[dict[int, float], float, float]] = []  # terms, least, most
        self.slacks: list[Number] = []
        self._round_off: dict[int, float] = {}  # in each unknown that lies far from 0
        self.gap = 1e-9  # relative, within which a solution counts as the best
        self.hopeless = False  # a limit is broken whatever the unknowns are
        self.exact = True  # nothing was approximated, and the solver ran to its end

    @property
    def tolerance(self) -> float:
        """On each row. Tight, since a big-M multiplies it, but not below the numbers' round-off."""
        return 1e-7 if self._round_off else 1e-8

    def unknown(self, low: float, high: float, whole: bool = False) -> Linear:
        """Far from 0, as a time in Unix seconds is, the solver sees what exceeds `low`."""
        shift = low if _FAR < low < math.inf else 0.0
        if shift > _VERY_FAR:
            self._round_off[len(self.lows)] = 2 * math.ulp(shift)
        if whole:
            self.whole[len(self.lows)] = self.stage
        self.lows.append(low - shift)
        self.highs.append(max(low, high) - shift)
        return Linear({len(self.lows) - 1: 1.0}, shift)

    def within(self, number: Number, low: float, high: float) -> Number:
        """The same number, known to lie between these bounds."""
        if not isinstance(number, Linear):
            return number
        least, most = self.bounds(number)
        result = self.unknown(max(low, least), min(high, most))
        self.equal(result, number)
        return result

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
            noise = max(self._round_off.get(k, 0.0) for k in excess.terms) if self._round_off else 0
            self.rows.append((excess.terms, -math.inf, noise - excess.constant))
        else:
            self.hopeless |= excess.constant > 0

    def equal(self, left: Number, right: Number) -> None:
        if isinstance(difference := left - right, Linear):
            self.rows.append((difference.terms, -difference.constant, -difference.constant))

    def implies(self, truth: Number, low: Number, high: Number) -> None:
        """`low` is at most `high` where `truth` is 1."""
        excess = low - high
        if (most := self.bounds(excess)[1]) > 0:
            self.at_most(excess, most * (1 - truth))

    def maybe(self, low: Number, high: Number) -> Number:
        """A truth that can be 1 only if `low` is at most `high`."""
        least, most = self.bounds(low - high)
        if least > ALLOWANCE or most <= ALLOWANCE:
            return float(most <= ALLOWANCE)
        truth = self.binary()
        self.implies(truth, low, high)
        return truth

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

    def in_digits(self, low: float, high: float) -> Number:
        """An unknown in binary digits, to a few parts in a million, so that it can be a factor."""
        if high - low <= _RESOLUTION * high:
            return high
        digits = math.ceil(math.log2((high - low) / (_RESOLUTION * high) + 1))
        step = (high - low) / (2**digits - 1)
        return low + total(step * 2**place * self.binary() for place in range(digits))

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

    def ramps(self, number: Number, cuts: Sequence[float]) -> list[Number]:
        """How much of each stretch between two `cuts` lies below `number`, which they enclose.

        This is the incremental form of a piecewise-linear function (Markowitz and Manne, 1957).
        """
        low, high = self.bounds(number)
        parts: list[Number] = [min(max(low - a, 0.0), b - a) for a, b in pairwise(cuts)]
        rooms = {k: min(b, high) - max(a, low) for k, (a, b) in enumerate(pairwise(cuts))}
        rooms = {k: room for k, room in rooms.items() if room > 0}
        if len(rooms) == 1:
            parts[min(rooms)] = number - cuts[min(rooms)]
        elif rooms:
            fills = {k: self.unknown(0, room) for k, room in rooms.items()}
            for earlier, later in pairwise(rooms):
                is_full = self.binary()
                self.at_most(fills[later], rooms[later] * is_full)
                self.at_most(rooms[earlier] * is_full, fills[earlier])
            self.equal(number, max(low, cuts[0]) + total(fills.values()))
            parts = [part + fills.get(k, 0.0) for k, part in enumerate(parts)]
        return parts

    def interpolated(self, number: Number, grid: Sequence[float]) -> Tabulated:
        """`number` as a blend of two neighbours in `grid`, so that its functions are tables."""
        weights = self.choice(len(grid), whole=False)
        sides: list[Number] = [
            0.0,
            *(Linear({k: 1.0}) for k in self.choice(max(len(grid) - 1, 1))),
            0.0,
        ]
        for weight, (left, right) in zip(weights, pairwise(sides), strict=False):
            self.at_most(Linear({weight: 1.0}), left + right)
        result = Tabulated(weights, grid)
        self.equal(result, number)
        return result
