"""One fleet's roads: which it may use, what they cost at least, and the ways by stations."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np

from evrpdsl.analysis import algebra
from evrpdsl.analysis.algebra import DISTANCE, ENERGY, SPEED, TIME, ZERO, apply, times
from evrpdsl.analysis.linear import Polynomial, expand, product_of
from evrpdsl.analysis.ranges import ElementRanges, arc_ranges
from evrpdsl.analysis.rules import broken
from evrpdsl.analysis.structure import axes_of
from evrpdsl.kernel.analysis.summary import Analysis
from evrpdsl.kernel.arrays.matrices import (
    ScaledMatrix,
    Shared,
    by_stations,
    common_ratio,
    multiple,
    packed,
    without,
)
from evrpdsl.model.expressions import Expression, Floats, Variable, constant
from evrpdsl.model.intervals import Interval

NO_BOUND = -1e9  # stands for a cost that has no lower bound
_SPEED_SAMPLES = 1025


class FleetRoads:
    def __init__(self, analysis: Analysis, number: int, shared: Shared) -> None:
        self._analysis, self._problem, self._number = analysis, analysis.problem, number
        self._shared, self.fleet = shared, analysis.problem.fleets[number]
        self.stations = list(analysis.problem.stations) if self.fleet.battery else []
        self.distance, self.time = self.fleet.distance, self.fleet.time
        ranges = arc_ranges(self._problem, number)
        for rule in (*analysis.rules.bans, *analysis.rules.firm):
            if rule.scope == "arc":
                banned = packed(ranges.of(broken(rule)).low > 0, self.distance.shape)
                self.distance = shared(without, self.distance, banned)
                self.time = shared(without, self.time, banned)

    @property
    def pace(self) -> float | None:
        """The time for a unit of distance at top speed, if that is the same on every road."""
        return self._shared(common_ratio, self.fleet.time, self.fleet.distance)

    def in_own_terms(self, expression: Expression) -> Expression:
        """With this fleet's energy, and its time as a function of distance where it is one."""

        def own(node: Expression) -> Expression | None:
            if node == ENERGY:
                return self.in_own_terms(self.fleet.energy or ZERO)
            if node == TIME and self.fleet.chooses_speed:
                return apply("div", DISTANCE, SPEED)
            if node == TIME and self.pace is not None and not self.fleet.traffic:
                return times(constant(self.pace), DISTANCE)
            return None

        return algebra.rewrite(expression, own)

    def split_by_distance(self, expression: Expression) -> tuple[Polynomial, Polynomial]:
        """What it is for each unit of distance, on any road; and the rest of it."""
        rate: Polynomial = {}
        rest: Polynomial = {}
        for monomial, coefficient in expand(self.in_own_terms(expression)).items():
            others = monomial - {(DISTANCE, 1.0)}
            uniform = not axes_of(coefficient) & {"from", "to"}
            if others != monomial and uniform and all(self._is_uniform(a) for a, _ in others):
                rate[others] = coefficient
            elif np.any(np.asarray(self._analysis.ranges.of(coefficient)) != 0):
                rest[monomial] = coefficient
        return rate, rest

    def _is_uniform(self, atom: Expression) -> bool:
        is_load = isinstance(atom, Variable) and atom.name == "load"
        return is_load or (atom == SPEED and bool(self.fleet.speeds) and not self.fleet.traffic)

    def least(self, expression: Expression) -> ScaledMatrix:
        """A lower bound on each road, at any load and speed."""
        rate, rest = self.split_by_distance(expression)
        by_distance = ScaledMatrix(self.least_rate(sum_of(rate)), self.distance)
        if not rest:
            return by_distance
        with np.errstate(invalid="ignore"):
            low = multiple(*by_distance) + self._least_at_any_speed(sum_of(rest))
        return ScaledMatrix(1.0, np.where(self.distance < np.inf, np.fmax(low, NO_BOUND), np.inf))

    def least_rate(
        self, rate: Expression, known: Mapping[Expression, Interval] | None = None
    ) -> float:
        fleet, speeds = self.fleet, np.array(self.fleet.speeds or (1.0,))
        if fleet.speed_is_range:
            speeds = np.linspace(speeds[0], speeds[-1], _SPEED_SAMPLES)
        ranges = ElementRanges(
            self._problem, self._number, {}, {**(known or {}), SPEED: Interval.point(speeds)}
        )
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
    def energy(self) -> ScaledMatrix:
        return self.least(ENERGY)

    @property
    def least_energy(self) -> Floats:
        return self._shared(multiple, *self.energy)

    @property
    def way_time(self) -> Floats:
        """The least, perhaps by way of stations."""
        pace = self.pace if self.stations else None
        plain = pace is not None and not self.has_shortcuts(ScaledMatrix(pace, self.distance))
        return self.time if plain else self.by_stations(self.time)

    @cached_property
    def time_in_traffic(self) -> Floats:
        """`way_time` in the lightest traffic from one site's opening to the other's closing."""
        traffic, sites = self.fleet.traffic, self._problem.sites
        if traffic is None or not self._analysis.shape.timed:
            return self.way_time
        # A way by a station or a depot is made of other arcs, whose traffic may be of any kind.
        is_direct = traffic.kinds is not None and not self.stations and self.fleet.max_trips == 1
        opens, closes = np.array([(site.windows[0][0], site.windows[-1][1]) for site in sites]).T
        if self.fleet.ends != "anywhere":
            closes = np.minimum(closes, closes[list(self._problem.depots)].max())
        opens = np.maximum(opens, opens[list(self.fleet.depots)].min())
        ends, repeats = (*traffic.times[1:], np.inf), closes > traffic.period
        best = np.zeros(self.time.shape)
        for step, (since, until) in enumerate(zip(traffic.times, ends, strict=True)):
            shares = traffic.shares[:, step]
            shares = shares[traffic.kinds] if is_direct else shares.max()
            may_meet = ((opens < until)[:, None] & (closes >= since)) | repeats
            np.maximum(best, shares * may_meet, out=best)
        best[best == 0] = 1.0
        return self.way_time / best

    @property
    def way_energy(self) -> Floats:
        energy = self.least_energy
        return self.by_stations(energy) if self.has_shortcuts(self.energy) else energy

    def has_shortcuts(self, scaled: ScaledMatrix) -> bool:
        """Whether going by stations ever comes to less."""
        matrix = scaled.matrix if scaled.factor > 0 else self._shared(multiple, *scaled)
        return self.by_stations(matrix) is not matrix

    def by_stations(self, matrix: Floats) -> Floats:
        return self._shared(by_stations, matrix, tuple(self.stations))


def sum_of(polynomial: Polynomial) -> Expression:
    return algebra.total(times(value, product_of(m)) for m, value in polynomial.items())
