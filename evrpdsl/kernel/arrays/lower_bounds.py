"""What one fleet pays at least for each arc, stop and route, and its prices, measure by measure."""

from collections.abc import Iterable
from functools import cached_property
from typing import Any

import numpy as np

from evrpdsl.analysis import algebra
from evrpdsl.analysis.algebra import (
    AMOUNT,
    CHARGE_TIME,
    DISTANCE,
    DURATION,
    RIDE_EXCESS,
    RIDE_TIME,
    TIME,
    ZERO,
)
from evrpdsl.analysis.ranges import Ranges, ride_ranges, route_ranges, station_ranges
from evrpdsl.analysis.rules import broken
from evrpdsl.kernel.analysis.measures import Term
from evrpdsl.kernel.analysis.ranges import task_ranges
from evrpdsl.kernel.analysis.rules import TRIPS, VISIT_BATTERY
from evrpdsl.kernel.analysis.shape import reload_chargers
from evrpdsl.kernel.analysis.summary import VISIT_TIMES, Analysis
from evrpdsl.kernel.arrays.matrices import ScaledMatrix, Shared
from evrpdsl.kernel.arrays.roads import NO_BOUND, FleetRoads
from evrpdsl.model.expressions import TOLERANCE, Expression, Floats, Variable, constant
from evrpdsl.model.problem import Charger

_MANY = 1 << 20  # trips, for no limit


def lower_bounds_by_fleet(analysis: Analysis) -> list["LowerBounds"]:
    shared = Shared()
    return [LowerBounds(analysis, k, shared) for k in range(len(analysis.problem.fleets))]


class LowerBounds:
    """A price on the route's duration is paid here on all driving and service."""

    def __init__(self, analysis: Analysis, number: int, shared: Shared) -> None:
        self.analysis, self.number = analysis, number
        problem = self._problem = analysis.problem
        self.fleet, self.roads = problem.fleets[number], FleetRoads(analysis, number, shared)
        self.measure_count, self.site_count = len(analysis.measured.measures), len(problem.sites)
        self.of_tasks = task_ranges(problem, number, analysis.tasks)
        self.of_stations, self.of_rides = (
            station_ranges(problem, number),
            ride_ranges(problem, number),
        )
        self.of_routes = route_ranges(problem, number)
        self.duration_prices = self._prices(self.of_routes, 1, DURATION)[0]
        self.energy_prices = self._prices(self.of_stations, self.site_count, AMOUNT)
        self.time_prices = self._prices(self.of_stations, self.site_count, CHARGE_TIME)
        self.ride_prices = self._prices(
            self.of_rides, len(problem.requests), RIDE_TIME, RIDE_EXCESS
        )
        ends = [(request.pickup.site, request.dropoff.site) for request in problem.requests]
        self.direct_time = np.array([self.fleet.time[pair] for pair in ends], float)

    def _prices(self, ranges: Ranges, count: int, *atoms: Variable) -> Floats:
        terms = self.analysis.prices_of(*atoms)
        return self._by_measure(ranges, count, ((t.measure, t.part.coefficient) for t in terms))

    def _least(self, ranges: Ranges, count: int, scope: str) -> Floats:
        terms = (term for term in self.analysis.unpriced if term.scope == scope)
        return self._by_measure(ranges, count, ((t.measure, t.expression) for t in terms))

    def _by_measure(
        self, ranges: Ranges, count: int, values: Iterable[tuple[int, Expression]]
    ) -> Floats:
        table = np.zeros((count, self.measure_count))
        for measure, value in values:
            low = np.nan_to_num(ranges.of(value).low, posinf=-NO_BOUND, neginf=NO_BOUND)
            table[:, measure] += low
        return table

    def limit(self, ranges: Ranges, count: int, atom: Variable, outermost: float) -> Floats:
        """The tightest of the users' rules that only put a limit on this quantity."""
        tighter = np.minimum if outermost > 0 else np.maximum
        limit = np.full(count, outermost)
        for expression in self.analysis.limits_on(atom):
            limit = tighter(limit, ranges.of(expression).low)
        return limit

    def arc_cost(self, measure: int, with_duration: bool = True) -> Expression:
        terms: list[Term] = [t for t in self.analysis.guided if t.measure == measure]
        cost = algebra.total(term.expression for term in terms if term.scope == "arc")
        price = algebra.total(
            term.part.coefficient for term in self.analysis.prices_of(DURATION) if term in terms
        )
        time: Expression = TIME
        if self.fleet.traffic and self.roads.pace and not self.fleet.chooses_speed:
            time = algebra.times(constant(self.roads.pace), DISTANCE)  # on a free road
        return algebra.plus(cost, algebra.times(price, time)) if with_duration else cost

    @cached_property
    def arcs(self) -> dict[int, ScaledMatrix]:
        costs = {measure: self.arc_cost(measure) for measure in range(self.measure_count)}
        return {k: self.roads.least(cost) for k, cost in costs.items() if cost is not ZERO}

    @cached_property
    def routes(self) -> Floats:
        """[period, measure]"""
        periods = self._problem.periods
        own, trips = (self._least(self.of_routes, periods, scope) for scope in ("route", "trip"))
        return own + trips

    @cached_property
    def max_trips(self) -> int:
        limit = self.limit(self.of_routes, 1, TRIPS, np.inf)[0] + TOLERANCE
        return int(np.clip(limit, 0, min(self.fleet.max_trips or _MANY, _MANY)))

    @cached_property
    def depot_chargers(self) -> dict[int, Charger]:
        """Those that it may use at a reload."""
        return {
            site: own for site, own in reload_chargers(self.fleet).items() if self.allowed[site]
        }

    @cached_property
    def stops(self) -> Floats:
        """[row, measure]. A ride pays here for its direct drive, and a depot for a reload."""
        tasks, requests = self.analysis.tasks, len(self._problem.requests)
        of_tasks = self._least(self.of_tasks, len(tasks.site), "visit")
        of_tasks[tasks.request >= 0] = 0.0
        if requests:
            direct = np.nan_to_num(self.direct_time, posinf=0.0)[:, None]
            paid = self._prices(self.of_rides, requests, RIDE_TIME) * direct
            of_tasks[1 - 2 * requests or None :: 2] = paid + self._least(
                self.of_rides, requests, "ride"
            )
        of_sites = self._least(self.of_stations, self.site_count, "charge")
        for site, charger in self.fleet.chargers.items():
            of_sites[site] += charger.fixed_time * (self.time_prices[site] + self.duration_prices)
        service = self.analysis.service.copy()
        of_trips = self._least(self.of_routes, self._problem.periods, "trip").min(axis=0)
        for site in self._problem.depots:
            charges = site in self.depot_chargers
            of_sites[site] = of_trips + charges * np.minimum(of_sites[site], 0.0)
            service[site] *= not charges  # the time of charging is paid for, and may cover it
        return np.vstack([of_sites, of_tasks]) + service[:, None] * self.duration_prices

    @cached_property
    def clock_prices(self) -> Floats:
        """[row, one of `VISIT_TIMES`, measure]"""
        tasks, terms = self.analysis.tasks, self.analysis.clock_terms
        table = np.zeros((len(self.allowed), len(VISIT_TIMES), self.measure_count))
        for column, atom in enumerate(VISIT_TIMES):
            prices = ((t.measure, t.part.coefficient) for t in terms if t.part.atom == atom)
            by_task = self._by_measure(self.of_tasks, len(tasks.site), prices)
            table[self.site_count :, column] = by_task * (tasks.request < 0)[:, None]
        return table

    @cached_property
    def time_rates(self) -> Floats | None:
        """By measure: the most that a unit of time costs, if only time and tasks have a cost."""
        analysis, roads, stations = self.analysis, self.roads, self.roads.stations
        if not (analysis.shape.timed and roads.pace) or self._problem.requests:
            return None
        if analysis.shape.traffic or analysis.shape.depot_charging:
            return None
        if self.energy_prices[stations].any() or np.ptp(self.routes, axis=0).any():
            return None
        if any(term.scope == "charge" or not analysis.is_known(term) for term in analysis.unpriced):
            return None
        if self.fleet.chooses_speed or any(
            s.matrix is not roads.distance for s in self.arcs.values()
        ):
            return None
        rates = self.duration_prices + self.time_prices[stations].max(axis=0, initial=0.0)
        for measure, scaled in self.arcs.items():
            rates[measure] = max(rates[measure], scaled.factor / roads.pace)
        return rates

    @cached_property
    def allowed(self) -> Any:
        """By row."""
        rules, tasks = self.analysis.rules, self.analysis.tasks
        sites, of_tasks = np.ones(self.site_count, bool), ~tasks.banned
        for rule in (*rules.bans, *rules.firm):
            if rule.scope == "visit":
                of_tasks &= (tasks.request >= 0) | ~(self.of_tasks.of(broken(rule)).low > 0)
            elif rule.scope == "charge":
                sites &= ~np.asarray(self.of_stations.of(broken(rule)).low > 0)
        if not self.fleet.battery:  # its level reads 0
            asked = self.limit(self.of_tasks, len(tasks.site), VISIT_BATTERY, -np.inf)
            of_tasks &= (tasks.request >= 0) | (asked <= TOLERANCE)
        return np.concatenate([sites, of_tasks])

    @cached_property
    def max_ride(self) -> Floats:
        count = len(self._problem.requests)
        limits: list[Any] = [
            [request.max_ride for request in self._problem.requests],
            self.limit(self.of_rides, count, RIDE_TIME, np.inf),
            self.limit(self.of_rides, count, RIDE_EXCESS, np.inf) + self.direct_time,
        ]
        return np.min(limits, axis=0)

    @cached_property
    def shift(self) -> float:
        return min(self.fleet.shift, float(self.limit(self.of_routes, 1, DURATION, np.inf)[0]))

    @cached_property
    def capacity(self) -> Floats:
        usages = self.analysis.rules.usages
        return np.array([*self.fleet.capacity, *(usage.capacity[self.number] for usage in usages)])
