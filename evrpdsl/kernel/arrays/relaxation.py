"""The constant-time bounds by which the search filters and orders its moves."""

from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np
from attrs import evolve

from evrpdsl.analysis.algebra import DURATION
from evrpdsl.analysis.shortest_paths import from_sources
from evrpdsl.kernel.analysis.shape import reload_sites
from evrpdsl.kernel.analysis.sum_limits import sum_limits
from evrpdsl.kernel.analysis.summary import Analysis
from evrpdsl.kernel.analysis.tasks import Tasks
from evrpdsl.kernel.arrays.charging import paces_of
from evrpdsl.kernel.arrays.lower_bounds import LowerBounds
from evrpdsl.kernel.arrays.matrices import (
    ScaledMatrix,
    Shared,
    by_stations,
    multiple,
    packed,
    without,
)
from evrpdsl.kernel.arrays.network import may_wait, releases, usage_table
from evrpdsl.kernel.arrays.roads import sum_of
from evrpdsl.kernel.arrays.successors import banned_successors
from evrpdsl.kernel.interface import Bounds, FleetBounds, RunningLimit, TimeEstimates
from evrpdsl.model.expressions import TOLERANCE, Floats, Variable
from evrpdsl.model.intervals import Interval
from evrpdsl.model.problem import Battery

_SAMPLE = 256  # rows of a matrix
_SLIGHT_LOAD = 0.03  # a share of the cost that is not worth the search's time
_FEW_SITES = 400  # with more, a ride's shortcuts are sought by one stop only


class RouteRelaxation:
    def __init__(self, analysis: Analysis, lower: list[LowerBounds]) -> None:
        self._analysis, self._lower = analysis, lower
        sites = len(analysis.problem.sites)
        self._service = analysis.service[sites:]
        windows = analysis.windows[sites:]
        self._earliest = np.array([own[0][0] for own in windows], float)
        self._latest = np.array([own[-1][1] for own in windows], float)
        self._shared = Shared()
        masks = (banned_successors(analysis, own.number) for own in lower)
        self._banned = [None if mask is None else packed(mask, mask.shape) for mask in masks]
        if analysis.problem.requests:
            self._tighten_by_rides()
        if analysis.shape.releases:
            self._tighten_by_releases()

    def bounds(self, weights: Sequence[float]) -> Bounds:
        padded = np.zeros(len(self._analysis.measured.measures))
        padded[: len(weights)] = weights
        shared = Shared()
        return Bounds(
            fleets=tuple(self._fleet_bounds(lower, padded, shared) for lower in self._lower),
            earliest=self._earliest,
            latest=self._latest,
            release=releases(self._analysis),
            usage=usage_table(self._analysis),
            exact=self._is_exact,
        )

    def _fleet_bounds(self, lower: LowerBounds, weights: Floats, shared: Shared) -> FleetBounds:
        analysis, sites = self._analysis, lower.site_count
        stop_cost = lower.stops @ weights
        task_cost = np.where(lower.allowed[sites:], stop_cost[sites:], np.inf)
        ride_price = lower.ride_prices @ weights
        if len(ride_price):
            saving = np.nan_to_num(lower.direct_time - self._least_ride(lower), posinf=0.0)
            task_cost[1 - 2 * len(ride_price) or None :: 2] -= ride_price * saving
        loading = min(analysis.problem.sites[depot].service for depot in lower.fleet.depots)
        trips, dimensions = max(lower.max_trips, 1), len(lower.fleet.capacity)
        reloads = min(trips - 1, len(task_cost) + 1)
        reward = reloads * stop_cost[reload_sites(lower.fleet)].min(initial=0.0)
        capacity = lower.capacity.copy()
        capacity[:dimensions] *= trips
        arc_cost, banned = self._arc_cost(lower, weights, shared), self._banned[lower.number]
        return FleetBounds(
            route_cost=(lower.routes + loading * lower.duration_prices) @ weights + reward,
            task_cost=task_cost,
            arc_cost=arc_cost if banned is None else shared(without, arc_cost, banned),
            arc_time=self._arc_time(lower) if analysis.shape.timed else None,
            capacity=capacity,
            max_trips=trips,
            trip_capacity=lower.capacity[:dimensions] if trips > 1 else None,
            load_shares=self._load_shares(lower, weights, arc_cost),
            running_limits=tuple(self._running_limits(lower)),
            time_estimates=self._time_estimates(lower, weights),
            ride_cost=float(ride_price.mean()) if len(ride_price) else 0.0,
        )

    def _load_shares(self, lower: LowerBounds, weights: Floats, arc_cost: Floats) -> Floats:
        """From the cost of a unit of distance when empty, and when half full."""
        roads, tasks = lower.roads, self._analysis.tasks
        halves = np.minimum(lower.fleet.capacity, (tasks.delivery + tasks.pickup).sum(axis=0)) / 2
        shares, is_road = (
            np.zeros(len(halves)),
            np.isfinite(arc_cost[:_SAMPLE] + roads.distance[:_SAMPLE]),
        )
        least = arc_cost[:_SAMPLE][is_road].sum() / (roads.distance[:_SAMPLE][is_road].sum() or 1.0)
        for measure in np.flatnonzero(weights * (least > 0)).tolist():
            rate = sum_of(roads.split_by_distance(lower.arc_cost(measure))[0])
            for dimension in np.flatnonzero(halves):
                load = Variable("arc", "load", int(dimension))
                empty, laden = (
                    roads.least_rate(rate, {load: Interval.point(amount)})
                    for amount in (0.0, halves[dimension])
                )
                shares[dimension] += weights[measure] * (laden - empty) / halves[dimension] / least
        return np.where(shares * halves > _SLIGHT_LOAD, shares, 0.0)

    def _running_limits(self, lower: LowerBounds) -> Iterator[RunningLimit]:
        analysis, roads, battery = self._analysis, lower.roads, lower.fleet.battery
        is_customer = analysis.tasks.request < 0
        nothing = np.zeros(len(is_customer))
        for limit in sum_limits(analysis.problem, analysis.rules.firm, "route"):
            room = lower.of_tasks.of(limit.room).high + TOLERANCE
            yield RunningLimit(
                arc_use=self._shared(multiple, *roads.least(limit.arc)),
                task_use=np.where(is_customer, lower.of_tasks.of(limit.visit).low, 0.0),
                task_room=np.where(is_customer & (not limit.counts_return), room, np.inf),
                end_room=float(np.max(room, initial=0.0)) if limit.counts_return else np.inf,
            )
        if battery and not (roads.stations or lower.depot_chargers):
            yield RunningLimit(
                arc_use=roads.least_energy,
                task_use=nothing,
                task_room=nothing + np.inf,
                end_room=battery.initial - max(battery.reserve, battery.final),
            )

    def _time_estimates(self, lower: LowerBounds, weights: Floats) -> TimeEstimates:
        fleet, wage = lower.fleet, float(lower.duration_prices @ weights)
        lunches = [(rule.duration, *rule.window) for rule in fleet.breaks if rule.window]
        pause, opens, closes = max(lunches, default=(0.0, 0.0, 0.0))
        estimates = TimeEstimates(wage=wage, pause=pause, pause_opens=opens, pause_closes=closes)
        chargers = {site: own for site, own in fleet.chargers.items() if lower.allowed[site]}
        chargers |= lower.depot_chargers
        if not (fleet.battery and chargers and self._analysis.shape.timed):
            return estimates
        sites = list(chargers)
        paces = np.array([paces_of(own).min() for own in chargers.values()])
        prices = (lower.energy_prices[sites] + paces[:, None] * lower.time_prices[sites]) @ weights
        is_slow = np.isin(sites, lower.roads.stations)  # else loading covers the charging
        energy, time = lower.roads.least_energy[:_SAMPLE], lower.roads.time_in_traffic[:_SAMPLE]
        is_road = np.isfinite(energy + time)
        return evolve(
            estimates,
            drain=energy[is_road].sum() / (time[is_road].sum() or 1.0),
            battery=fleet.battery.initial - max(fleet.battery.reserve, fleet.battery.final),
            energy_price=prices.min(),
            slow_price=(prices + is_slow * wage * paces).min(),
        )

    def _arc_cost(self, lower: LowerBounds, weights: Floats, shared: Shared) -> Floats:
        roads, fleet = lower.roads, lower.fleet
        factors = {id(roads.distance): ScaledMatrix(0.0, roads.distance)}
        for measure, (factor, matrix) in lower.arcs.items():
            known = factors.get(id(matrix), ScaledMatrix(0.0, matrix)).factor
            factors[id(matrix)] = ScaledMatrix(known + weights[measure] * factor, matrix)
        layers = [scaled for scaled in factors.values() if scaled.factor] or [*factors.values()][:1]
        cost = shared(multiple, *layers[0])
        for layer in layers[1:]:
            cost = shared(np.add, cost, shared(multiple, *layer))
        stations = tuple(site for site in roads.stations if lower.allowed[site])
        if fleet.battery:
            ends = tuple({end for depot in fleet.depots for end in fleet.end_depots(depot)})
            chargers = (*stations, *lower.depot_chargers)
            too_far = self._shared(
                _out_of_reach, roads.least_energy, fleet.battery, fleet.depots, ends, chargers
            )
            cost = shared(without, cost, too_far)
        cost = shared(by_stations, cost, stations, tuple(lower.stops[list(stations)] @ weights))
        wage = lower.duration_prices @ weights
        if wage and fleet.traffic and not fleet.chooses_speed:
            with np.errstate(invalid="ignore"):
                cost = cost + wage * np.nan_to_num(roads.time_in_traffic - roads.way_time)
        reloads = reload_sites(fleet)
        stop_costs = tuple((lower.stops[reloads] @ weights).clip(0))
        return shared(by_stations, cost, tuple(reloads), stop_costs)

    def _arc_time(self, lower: LowerBounds) -> Floats:
        reloads = reload_sites(lower.fleet)
        loading = tuple(self._analysis.service[reloads])
        return self._shared(by_stations, lower.roads.time_in_traffic, tuple(reloads), loading)

    def _tighten_by_releases(self) -> None:
        """A customer's goods have to be loaded and brought. Other stops may be a shortcut."""
        analysis, soonest = self._analysis, np.full(len(self._analysis.problem.sites), np.inf)
        for lower in self._lower:
            loaded = np.full(len(soonest), np.inf)
            depots = [*lower.fleet.depots, *reload_sites(lower.fleet)]
            loaded[depots] = analysis.service[depots]
            soonest = np.minimum(soonest, from_sources(loaded, lower.roads.time.__getitem__, 0.0))
        release, brought = (
            releases(analysis),
            np.nan_to_num(soonest, posinf=0.0)[analysis.tasks.site],
        )
        np.maximum(
            self._earliest, np.where(release > 0, release + brought, 0.0), out=self._earliest
        )

    def _least_ride(self, lower: LowerBounds) -> Floats:
        return self._shared(_least_rides, lower.fleet.time, self._analysis.tasks, self._service)

    def _tighten_by_rides(self) -> None:
        first = len(self._service) - 2 * len(self._analysis.problem.requests)
        up, off = slice(first, None, 2), slice(first + 1, None, 2)
        least = self._service[up] + np.min([self._least_ride(f) for f in self._lower], axis=0)
        least = np.nan_to_num(least, posinf=0.0)
        most = self._service[up] + np.max([lower.max_ride for lower in self._lower], axis=0)
        earliest, latest = self._earliest, self._latest
        earliest[up] = np.maximum(earliest[up], earliest[off] - most)
        earliest[off] = np.maximum(earliest[off], earliest[up] + least)
        latest[off] = np.minimum(latest[off], latest[up] + most)
        latest[up] = np.minimum(latest[up], latest[off] - least)

    @cached_property
    def _is_exact(self) -> bool:
        analysis, shape, rules = self._analysis, self._analysis.shape, self._analysis.rules
        if shape.battery or shape.labelled or shape.speed_range or shape.timed_rides:
            return False
        if analysis.coordinated or shape.trips or shape.releases or shape.by_clock:
            return False
        has_further_measures = len(analysis.measured.measures) > analysis.measured.shortfall + 1
        if rules.firm or rules.mendable or rules.limits or has_further_measures:
            return False
        return all(map(analysis.is_known, analysis.unpriced)) and all(
            map(self._is_plain, self._lower)
        )

    def _is_plain(self, lower: LowerBounds) -> bool:
        """Whether neither its depots nor its waiting hold anything that the bounds miss."""
        analysis, fleet = self._analysis, lower.fleet
        if isinstance(fleet.ends, tuple) and len(fleet.ends) > 1:
            limited = any(analysis.problem.depots[end].max_visits is not None for end in fleet.ends)
            measured = analysis.measured
            if (
                limited
                or analysis.shape.timed
                or measured.opening_cost.any()
                or analysis.split.graph
            ):
                return False
        if analysis.shape.timed and any(analysis.problem.sites[d].service for d in fleet.depots):
            return False
        counts_waiting = fleet.shift < np.inf or bool(analysis.prices_of(DURATION))
        return not (counts_waiting and may_wait(analysis, fleet.depots))


def _least_rides(time: Floats, tasks: Tasks, service_by_task: Floats) -> Floats:
    """By request. Other stops on the way may make a ride shorter than the direct drive."""
    service = np.full(len(time), np.inf)
    np.minimum.at(service, tasks.site, service_by_task)
    origins, destinations = tasks.site[tasks.request >= 0].reshape(-1, 2).T
    for middle in np.unique(tasks.site) if len(time) <= _FEW_SITES else ():
        time = np.minimum(time, time[:, middle, None] + service[middle] + time[middle])
    by_one = (time[origins] + service + time[:, destinations].T).min(axis=1)
    return np.minimum(time[origins, destinations], by_one)


def _out_of_reach(
    energy: Floats,
    battery: Battery,
    depots: tuple[int, ...],
    ends: tuple[int, ...],
    stations: tuple[int, ...],
) -> bytes:
    """The arcs that take more than can be aboard before them, less what is needed after."""
    fullest, needed = np.full(len(energy), -np.inf), np.full(len(energy), np.inf)
    fullest[list(depots)], fullest[list(stations)] = battery.initial, battery.size
    needed[list(ends) or slice(None)] = max(battery.reserve, battery.final)
    needed[list(stations)] = battery.reserve
    fullest = -from_sources(-fullest, energy.__getitem__, -battery.size)
    needed = from_sources(needed, energy.T.__getitem__, battery.reserve)
    return packed(fullest[:, None] - energy < needed - TOLERANCE, energy.shape)
