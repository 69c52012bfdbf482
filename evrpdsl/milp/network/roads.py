"""The road network as one fleet meets it in one period."""

import itertools
from collections.abc import Iterable, Mapping
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from evrpdsl.analysis.ranges import ElementRanges, arc_variables, least_share
from evrpdsl.analysis.shortest_paths import between_all
from evrpdsl.milp.network.criteria import is_ban
from evrpdsl.model.expressions import Axis, Expression, Floats, Variable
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


def ranges_on(
    problem: Problem,
    number: int,
    axes: Mapping[Axis, Any],
    loads: list[Interval],
    speeds: Interval | None = None,
) -> ElementRanges:
    """Over the arcs of one fleet that `axes` picks. A missing road counts as 0 long."""
    fleet, arcs = problem.fleets[number], (axes["from"], axes["to"])
    distance, time = (np.nan_to_num(m[arcs], posinf=0.0) for m in (fleet.distance, fleet.time))
    known = arc_variables(fleet, distance, time, speeds, least_share(fleet, *arcs))
    known |= {Variable("arc", "load", dimension): load for dimension, load in enumerate(loads)}
    return ElementRanges(problem, number, axes, known, calls_plugins=True)


class RoadsOfFleet:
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
            ranges = ranges_on(self.problem, self._axes["fleet"], self._axes, loads)
            for term in terms:
                low, high = ranges.of(term)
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
        return between_all(np.where(self.is_open, self.fleet.time, np.inf))
