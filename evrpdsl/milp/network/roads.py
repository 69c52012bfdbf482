"""The road network as one fleet meets it in one period."""

import itertools
from collections.abc import Iterable, Mapping
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from evrpdsl.milp.analysis.extents import Leaf, bounds, lookup, widest
from evrpdsl.milp.analysis.influence import is_ban
from evrpdsl.model.expressions import Axis, Data, Expression, Floats, Variable
from evrpdsl.model.intervals import Interval
from evrpdsl.model.problem import Fleet, Problem

SLACK = 1e-7  # what pruning allows for rounding, as the solver does
MOST_DIMENSIONS_BY_CORNERS = 4


def heaviest_load(problem: Problem, fleet: Fleet) -> Floats:
    """The most that a vehicle can have aboard, in each dimension."""
    total = np.zeros(len(problem.dimensions))
    for customer in problem.customers.values():
        total += np.sum(customer.delivery, axis=0) + customer.pickup
    for request in problem.requests:
        total += request.load
    return np.minimum(total, fleet.capacity)


def load_corners(problem: Problem, fleet: Fleet) -> list[list[Interval]]:
    """Each dimension empty or full. These cases bracket whatever is affine in the load."""
    ends = [sorted({0.0, most}) for most in heaviest_load(problem, fleet)]
    return [list(map(Interval.point, loads)) for loads in itertools.product(*ends)]


def shortest_paths(lengths: Floats) -> Floats:
    shortest = lengths.copy()
    np.fill_diagonal(shortest, 0.0)
    for via in range(len(shortest)):
        np.minimum(shortest, shortest[:, via, None] + shortest[None, via], out=shortest)
    return shortest


class ArcValues:
    """Bounds on the variables of some arcs of one fleet, to evaluate expressions with."""

    def __init__(
        self,
        fleet: Fleet,
        axes: Mapping[Axis, Any],
        loads: list[Interval],
        speed: Interval | None = None,
    ) -> None:
        self._fleet, self._axes, self._loads = fleet, axes, loads
        self._speed = speed or (
            Interval(fleet.speeds[0], fleet.speeds[-1]) if fleet.chooses_speed else None
        )
        distance, time = (m[axes["from"], axes["to"]] for m in (fleet.distance, fleet.time))
        self._distance = np.where(np.isfinite(distance), distance, 0.0)
        self._time = np.where(np.isfinite(time), time, 0.0)

    def __call__(self, leaf: Leaf) -> Interval:
        fleet = self._fleet
        match leaf:
            case Data():
                return Interval.point(lookup(leaf, self._axes))
            case Variable("arc", "distance"):
                return Interval.point(self._distance)
            case Variable("arc", "time") if self._speed:
                return Interval(self._distance / self._speed.high, self._distance / self._speed.low)
            case Variable("arc", "time"):
                return Interval.point(self._time)
            case Variable("arc", "speed") if fleet.speeds:
                return self._speed or Interval.point(fleet.speeds[0])
            case Variable("arc", "speed"):
                return Interval.point(self._distance / np.where(self._time > 0, self._time, np.inf))
            case Variable("arc", "load", dimension):
                return self._loads[dimension]
            case Variable("arc", "energy"):
                return Interval.point(0.0) if fleet.energy is None else bounds(fleet.energy, self)
        return widest(leaf)


class Roads:
    def __init__(self, problem: Problem, fleet: int, period: int) -> None:
        self.problem = problem
        self.fleet = problem.fleets[fleet]
        sites = np.arange(len(problem.sites))
        # What is known of a stop is laid on the roads into it.
        self._axes: dict[Axis, Any] = {"fleet": fleet, "period": period, "from": sites[:, None]}
        self._axes |= {"to": sites, "visit": sites, "charge": sites, "site": sites}
        self._heaviest = heaviest_load(problem, self.fleet)

    def on_arcs(self, terms: Iterable[Expression], corners: bool = False) -> Interval:
        """Bounds on a sum of terms, by origin, destination and case of loading.

        The cases are the `load_corners`, or else a single one that covers all loads.
        """
        terms = list(terms)
        cases = [[Interval(0.0, most) for most in self._heaviest]]
        if corners:
            cases = load_corners(self.problem, self.fleet)
        total = np.zeros((2, *self.fleet.distance.shape, len(cases)))
        for case, loads in enumerate(cases):
            values = ArcValues(self.fleet, self._axes, loads)
            for term in terms:
                low, high = bounds(term, values)
                total[0, ..., case] += low
                total[1, ..., case] += high
        return Interval(*total)

    def at_sites(self, terms: Iterable[Expression]) -> Floats:
        """A sum of terms that are known for each site."""
        return self.on_arcs(terms).low[0, :, 0]

    @cached_property
    def least_energy(self) -> Floats:
        return self.on_arcs([Variable("arc", "energy")]).low[..., 0]

    @cached_property
    def is_open(self) -> NDArray[np.bool_]:
        """The roads that exist, that no rule bans, and that a full battery can cover."""
        problem, battery = self.problem, self.fleet.battery
        is_open = np.isfinite(self.fleet.distance)
        kinds = np.array([site.kind for site in problem.sites])
        applies = {"arc": True, "visit": kinds == "customer", "charge": kinds == "station"}
        for rule in filter(is_ban, problem.rules):
            broken = (self.on_arcs([rule.holds]).high[..., 0] <= 0) & applies[str(rule.scope)]
            if rule.condition is not None:
                broken &= self.on_arcs([rule.condition]).low[..., 0] > 0
            is_open &= ~broken
        if battery is not None:
            is_open &= self.least_energy <= battery.size - battery.reserve + SLACK
        return is_open

    @cached_property
    def quickest(self) -> Floats:
        """The least driving time between sites, by any way."""
        return shortest_paths(np.where(self.is_open, self.fleet.time, np.inf))
