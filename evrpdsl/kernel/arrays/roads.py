"""One fleet's roads: which it may use, what they cost at least, and the ways by stations."""

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from evrpdsl.kernel.analysis import algebra
from evrpdsl.kernel.analysis.algebra import DISTANCE, ENERGY, SPEED, TIME, ZERO, apply, times
from evrpdsl.kernel.analysis.ranges import ElementRanges, arc_ranges
from evrpdsl.kernel.analysis.summary import Analysis
from evrpdsl.kernel.analysis.tasks import broken
from evrpdsl.model.expressions import Expression, Floats, Variable, constant
from evrpdsl.model.intervals import Interval

NO_BOUND = -1e9  # stands for a cost that has no lower bound
_ROUNDING = 1e-9
_SPEED_SAMPLES = 1025


class Scaled(NamedTuple):
    """A multiple of a matrix, which is often the distance itself."""

    factor: float
    matrix: Floats

    def spelled_out(self) -> Floats:
        with np.errstate(invalid="ignore"):
            return self.matrix if self.factor == 1 else self.factor * self.matrix


class FleetRoads:
    def __init__(self, analysis: Analysis, number: int) -> None:
        self._analysis, self._problem, self._number = analysis, analysis.problem, number
        self.fleet = fleet = analysis.problem.fleets[number]
        self.stations = list(analysis.problem.stations) if fleet.battery else []
        self.distance, self.time = fleet.distance, fleet.time
        rules = analysis.rules
        ranges = arc_ranges(self._problem, number)
        for rule in (*rules.bans, *rules.firm):
            if rule.scope == "arc" and np.any(banned := ranges.of(broken(rule)).low > 0):
                self.distance = np.where(banned, np.inf, self.distance)
                self.time = np.where(banned, np.inf, self.time)

    @cached_property
    def exists(self) -> Any:
        return self.distance < np.inf

    @cached_property
    def pace(self) -> float | None:
        """The time for a unit of distance at top speed, if that is the same on every road."""
        distance, time = self.fleet.distance, self.fleet.time
        if time is distance:
            return 1.0
        row, column = np.unravel_index(np.argmax(self.exists & (distance > 0)), distance.shape)
        pace = (
            time[row, column] / distance[row, column] if 0 < distance[row, column] < np.inf else 0.0
        )
        with np.errstate(invalid="ignore"):
            same = all(
                np.allclose(t, pace * d, 1e-12, 0)
                for t, d in zip(_blocks(time), _blocks(distance), strict=True)
            )
        return float(pace) if same else None

    def in_own_terms(self, expression: Expression) -> Expression:
        """With this fleet's energy, and its time as a function of distance where it is one."""

        def own(node: Expression) -> Expression | None:
            if node == ENERGY:
                return self.in_own_terms(self.fleet.energy or ZERO)
            if node == TIME and self.fleet.chooses_speed:
                return apply("div", DISTANCE, SPEED)
            if node == TIME and self.pace is not None:
                return times(constant(self.pace), DISTANCE)
            return None

        return algebra.rewrite(expression, own)

    def split_by_distance(
        self, expression: Expression
    ) -> tuple[algebra.Polynomial, algebra.Polynomial]:
        """What it is for each unit of distance, on any road; and the rest of it."""
        rate: algebra.Polynomial = {}
        rest: algebra.Polynomial = {}
        for monomial, coefficient in algebra.expand(self.in_own_terms(expression)).items():
            others = monomial - {(DISTANCE, 1.0)}
            uniform = not algebra.axes_of(coefficient) & {"from", "to"}
            if others != monomial and uniform and all(self._is_uniform(a) for a, _ in others):
                rate[others] = coefficient
            elif np.any(np.asarray(self._analysis.ranges.of(coefficient)) != 0):
                rest[monomial] = coefficient
        return rate, rest

    def _is_uniform(self, atom: Expression) -> bool:
        is_load = isinstance(atom, Variable) and atom.name == "load"
        return is_load or (atom == SPEED and bool(self.fleet.speeds))

    def least(self, expression: Expression) -> Scaled:
        """A lower bound on each road, at any load and speed; anything where there is no road."""
        rate, rest = self.split_by_distance(expression)
        by_distance = Scaled(self._least_rate(sum_of(rate)), self.distance)
        if not rest:
            return by_distance
        with np.errstate(invalid="ignore"):
            low = by_distance.spelled_out() + self._least_at_any_speed(sum_of(rest))
        return Scaled(1.0, np.where(self.exists, np.fmax(low, NO_BOUND), np.inf))

    def _least_rate(self, rate: Expression) -> float:
        fleet, speeds = self.fleet, np.array(self.fleet.speeds or (1.0,))
        if fleet.speed_is_range:
            speeds = np.linspace(speeds[0], speeds[-1], _SPEED_SAMPLES)
        ranges = ElementRanges(self._problem, self._number, {}, {SPEED: Interval.point(speeds)})
        lows = np.broadcast_to(ranges.of(rate).low, speeds.shape)
        least = int(lows.argmin())
        if fleet.speed_is_range and np.isfinite(lows[least]):
            # Between two samples a smooth curve dips by less than this.
            near = lows[max(least - 2, 0) : least + 3]
            return float(lows[least] - np.abs(np.diff(near, 2)).max() / 4)
        return max(float(lows[least]), NO_BOUND)

    def _least_at_any_speed(self, expression: Expression) -> Any:
        fleet = self.fleet
        pieces: list[Interval | None] = [*map(Interval.point, fleet.speeds)] or [None]
        if fleet.speed_is_range:
            count = int(np.clip(2e5 / self.distance.size, 2, 32))
            edges = np.linspace(fleet.speeds[0], fleet.speeds[-1], count + 1)
            pieces = list(map(Interval, edges[:-1], edges[1:]))
        low = np.inf
        for speeds in pieces:
            low = np.minimum(
                low, arc_ranges(self._problem, self._number, speeds).of(expression).low
            )
        return low

    @cached_property
    def energy(self) -> Scaled:
        return self.least(ENERGY)

    @cached_property
    def least_energy(self) -> Floats:
        return self.with_gaps(self.energy)

    def with_gaps(self, scaled: Scaled) -> Floats:
        """As a matrix, with inf where there is no road."""
        matrix = scaled.spelled_out()
        return matrix if scaled.factor > 0 else np.where(self.exists, matrix, np.inf)

    @cached_property
    def way_distance(self) -> Floats:
        return by_stations(self.distance, self.stations)

    @cached_property
    def way_time(self) -> Floats:
        return self.way(self.time, Scaled(self.pace or 0.0, self.distance))

    @cached_property
    def way_energy(self) -> Floats:
        return self.way(self.least_energy, self.energy)

    def way(self, matrix: Floats, scaled: Scaled) -> Floats:
        """The matrix itself, unless going by stations is ever less."""
        if (
            scaled.matrix is self.distance
            and scaled.factor > 0
            and self.way_distance is self.distance
        ):
            return matrix
        return by_stations(matrix, self.stations)


def sum_of(polynomial: algebra.Polynomial) -> Expression:
    return algebra.total(times(value, algebra.product_of(m)) for m, value in polynomial.items())


def _blocks(matrix: Floats, rows: int = 64) -> list[Floats]:
    """Views small enough to stay in the processor's cache."""
    return [matrix[first : first + rows] for first in range(0, len(matrix), rows)]


def by_stations(
    direct: Floats, stations: list[int], legs: tuple[Floats, Floats] | None = None
) -> Floats:
    """The least of the direct way and those by stations; `direct` itself if they never gain.

    `legs` are the ways to the stations, their stops included, and from them.
    """
    if not stations:
        return direct
    to_station, from_station = legs or (direct[:, stations], direct[stations])
    hops = to_station[stations] + np.diag(np.full(len(stations), np.inf))
    for _ in stations:  # as many more as an evaluator allows in a row
        chained = from_station
        for hop, onward in zip(hops.T, from_station, strict=True):
            chained = np.minimum(chained, hop[:, None] + onward)
        if not np.any(chained < from_station - _ROUNDING):
            break
        from_station = chained
    result = direct
    for number, (block, firsts) in enumerate(
        zip(_blocks(direct), _blocks(to_station), strict=True)
    ):
        least = block.copy()
        for first, onward in zip(firsts.T, from_station, strict=True):
            np.minimum(least, first[:, None] + onward, out=least)
        gains = least < block - _ROUNDING
        if gains.any():
            result = direct.copy() if result is direct else result
            _blocks(result)[number][gains] = least[gains]
    return result
