"""A problem as set partitioning sees it, and the conditions under which that view is exact."""

import math
from functools import cached_property

import numpy as np
from attrs import frozen

from evrpdsl.analysis.algebra import (
    AMOUNT,
    CHARGE_TIME,
    DURATION,
    LATENESS,
    ONE,
    RIDE_EXCESS,
    RIDE_TIME,
    when,
)
from evrpdsl.analysis.rules import broken, excess, normal_rules
from evrpdsl.analysis.structure import is_static, reads
from evrpdsl.master.sums import Element, PlanSum, amounts, is_settled
from evrpdsl.milp.routes import limits
from evrpdsl.milp.routes.limits import GiveUp
from evrpdsl.model.expressions import Floats, Variable, constant
from evrpdsl.model.features import CLASSICAL, unlisted
from evrpdsl.model.problem import Fleet, Problem

SOUND_FOR = CLASSICAL


@frozen(kw_only=True, eq=False, slots=False)
class Partitioning:
    """A plan covers each item once: a customer's demand of one period, or a request.

    Sets of items are bit masks. The measures are the objectives, with less being better, and
    after them what the rules hold at or below zero.
    """

    problem: Problem
    measures: tuple[PlanSum, ...]
    per_route: tuple[int, ...]  # the measures that are held for each route, not for the plan

    @property
    def levels(self) -> int:
        return len(self.problem.objectives)

    @property
    def item_count(self) -> int:
        return len(self.problem.requests) + len(self.problem.customers) * self.problem.periods

    def items(self, customer: int, periods: range | None = None) -> int:
        first = list(self.problem.customers).index(customer) * self.problem.periods
        return sum(1 << (first + period) for period in periods or range(self.problem.periods))

    @cached_property
    def demands(self) -> Floats:
        """The goods delivered for each item, by load dimension."""
        problem = self.problem
        rows = [load for customer in problem.customers.values() for load in customer.delivery]
        return np.array(rows or np.zeros((self.item_count, len(problem.dimensions))), float)

    @cached_property
    def split_items(self) -> list[int]:
        return [k for k, customer in enumerate(self.problem.customers.values()) if customer.split]

    @cached_property
    def bounded_dimensions(self) -> list[int]:
        capacities = np.array([fleet.capacity for fleet in self.problem.fleets])
        return np.flatnonzero(np.isfinite(capacities).any(axis=0)).tolist()

    @cached_property
    def constants(self) -> Floats:
        return amounts(self.measures, "plan", {})

    @cached_property
    def opening(self) -> dict[int, Floats]:
        """What each depot or station adds to the measures by being open, where that is anything."""
        sites = [*self.problem.depots, *self.problem.stations]
        costs = {site: amounts(self.measures, "site", {"site": site}) for site in sites}
        return {site: cost for site, cost in costs.items() if cost.any()}

    @cached_property
    def prizes(self) -> dict[int, Floats]:
        """What each optional customer adds to the measures by being left out."""
        return {
            site: amounts(self.measures, "unserved", {"unserved": site})
            for site, customer in self.problem.customers.items()
            if customer.optional
        }

    @cached_property
    def tallies(self) -> dict[int, int]:
        """The bits in which a route counts, in unary, its stops at each station that matters.

        So one route uses no station more than another exactly if its bits are a subset.
        """
        tallies, taken = {}, 0
        for site, station in self.problem.stations.items():
            width = int(site in self.opening) if station.max_visits is None else station.max_visits
            if taken + width > 62:
                raise GiveUp("too many station visits to count")
            tallies[site] = ((1 << width) - 1) << taken
            taken += width
        return tallies

    def has(self, *keys: Element | Variable) -> bool:
        return any(key in measure.terms for measure in self.measures for key in keys)

    def weighs(self, fleet: Fleet, measure: PlanSum) -> bool:
        """Whether the measure's arc term depends on the load."""
        term = measure.terms.get("arc")
        return reads(term, "load") or (reads(term, "energy") and reads(fleet.energy, "load"))

    def needs_load(self, fleet: Fleet) -> bool:
        """Whether the goods aboard must be known from the first arc on."""
        drains = fleet.battery is not None and reads(fleet.energy, "load")
        costs = any(self.weighs(fleet, measure) for measure in self.measures)
        return bool(self.problem.customers) and (drains or costs)


def as_partitioning(problem: Problem) -> Partitioning:
    """Raises `GiveUp` for a problem on which the method would not be exact."""
    for feature in unlisted(problem, SOUND_FOR):
        _require(False, feature)
    _require(not problem.versus, "a front")
    _require(not problem.milp_hooks, "a plugin's own rows")
    _require(not (problem.requests and problem.customers), "requests among customers")
    _require(len(problem.sites) <= limits.MOST_SITES, "so many sites")
    task = _with_measures(problem)
    _require(0 < task.item_count <= limits.MOST_ITEMS, "this number of customers")
    _require(all((cost >= 0).all() for cost in task.opening.values()), "a gain from opening a site")
    _require(sum(task.tallies.values()) < 1 << 62, "so many limited stations")
    rated = sum(RIDE_TIME in each.terms or RIDE_EXCESS in each.terms for each in task.measures)
    _require(rated <= 1, "ride times in several objectives or rules")
    for fleet in problem.fleets:
        _check_fleet(task, fleet)
    if task.split_items:
        _check_splitting(task)
    return task


def _with_measures(problem: Problem) -> Partitioning:
    measures = [PlanSum().add(each.expression, constant(each.sign)) for each in problem.objectives]
    per_route, breaches = [], PlanSum()
    for rule in normal_rules(problem):
        element: Element = rule.scope or "plan"
        if is_settled(broken(rule), element):
            breaches.add(broken(rule), element=element)
            continue
        gap, applies = excess(rule.holds), when(rule.condition, ONE)
        if gap is None or element not in ("plan", "route") or not is_static(applies):
            raise GiveUp("routes are not enumerated for a rule that is no limit on a sum")
        if element == "route":
            per_route.append(len(measures))
        measures.append(PlanSum().add(gap, applies, element))
    if breaches.terms:
        measures.append(breaches)
    return Partitioning(problem=problem, measures=tuple(measures), per_route=tuple(per_route))


def _check_fleet(task: Partitioning, fleet: Fleet) -> None:
    _require(not fleet.chooses_speed, "a choice of speed")
    _require(fleet.energy is None or is_settled(fleet.energy, "arc"), "a plugin's energy")
    _require(not task.needs_load(fleet) or task.item_count <= 26, "so many loads to tell apart")
    if not all(charger.fills for charger in fleet.chargers.values()):
        _require(not task.has(LATENESS, AMOUNT, CHARGE_TIME), "costs on partial charging")
    if fleet.ends == "anywhere":
        _require(fleet.min_count == 0, "idle routes without an end")
    if task.has(DURATION) or fleet.shift < math.inf:
        known = fleet.departure is not None or not _may_wait(task.problem, fleet)
        _require(known, "durations that depend on when a vehicle leaves")


def _may_wait(problem: Problem, fleet: Fleet) -> bool:
    """Whether a vehicle that leaves as early as it can may find a window not yet open."""
    earliest = min((problem.sites[depot].windows[0][0] for depot in fleet.depots), default=0.0)
    windows = [site.windows for site in problem.sites]
    windows += [end.windows for ride in problem.requests for end in (ride.pickup, ride.dropoff)]
    return any(each[-1][0] > earliest for each in windows)


def _check_splitting(task: Partitioning) -> None:
    """Shares are left to the master, so nothing but one capacity may depend on them."""
    problem = task.problem
    customers = problem.customers.values()
    _require(len(task.split_items) <= limits.MOST_SPLIT_CUSTOMERS, "so many split customers")
    _require(problem.periods == 1 and not task.has("stock"), "split deliveries into stock")
    _require(len(task.bounded_dimensions) <= 1, "split deliveries of several dimensions")
    _require(not any(any(each.pickup) for each in customers), "split deliveries and pickups")
    _require(not any(each.split and each.optional for each in customers), "optional splits")
    _require(
        all(depot.capacity is None for depot in problem.depots.values())
        and not any(task.needs_load(fleet) for fleet in problem.fleets)
        and not any(reads(each.terms.get("visit"), "delivered") for each in task.measures),
        "costs or limits that read the shares of a split delivery",
    )


def _require(holds: bool, what: str) -> None:
    if not holds:
        raise GiveUp(f"routes are not enumerated for {what}")
