"""The constant-time bounds by which the search filters and orders its moves."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from evrpdsl.kernel.analysis.algebra import DURATION
from evrpdsl.kernel.analysis.summary import Analysis
from evrpdsl.kernel.arrays.floors import FleetFloors
from evrpdsl.kernel.arrays.network import may_wait, service_times, usage_table
from evrpdsl.kernel.arrays.roads import Scaled, by_stations
from evrpdsl.kernel.interface import Bounds, FleetBounds
from evrpdsl.model.expressions import TOLERANCE, Floats

_FEW_SITES = 400  # with more, a ride's shortcuts are sought by one stop only


class Relaxation:
    def __init__(self, analysis: Analysis, floors: list[FleetFloors]) -> None:
        self._analysis, self._floors = analysis, floors
        sites = len(analysis.problem.sites)
        self._service = service_times(analysis)[sites:]
        windows = analysis.windows[sites:]
        self._earliest = np.array([own[0][0] for own in windows], float)
        self._latest = np.array([own[-1][1] for own in windows], float)
        self._known: dict[Any, Any] = {}
        if analysis.problem.requests:
            self._tighten_by_rides()

    def bounds(self, weights: Sequence[float]) -> Bounds:
        padded = np.zeros(len(self._analysis.ledger.measures))
        padded[: len(weights)] = weights
        shared: dict[Any, Floats] = {}
        return Bounds(
            fleets=tuple(self._fleet_bounds(floors, padded, shared) for floors in self._floors),
            earliest=self._earliest,
            latest=self._latest,
            usage=usage_table(self._analysis),
            exact=self._is_exact,
        )

    def _fleet_bounds(
        self, floors: FleetFloors, weights: Floats, shared: dict[Any, Floats]
    ) -> FleetBounds:
        analysis, sites = self._analysis, floors.site_count
        stop_cost = floors.stops @ weights
        task_cost = np.where(floors.allowed[sites:], stop_cost[sites:], np.inf)
        ride_price = floors.ride_prices @ weights
        if len(ride_price):
            saving = np.nan_to_num(floors.direct_time - self._least_ride(floors), posinf=0.0)
            task_cost[1 - 2 * len(ride_price) or None :: 2] -= ride_price * saving
        loading = min(analysis.problem.sites[depot].service for depot in floors.fleet.depots)
        return FleetBounds(
            route_cost=(floors.routes + loading * floors.duration_prices) @ weights,
            task_cost=task_cost,
            arc_cost=self._arc_cost(floors, weights, stop_cost, shared),
            arc_time=floors.roads.way_time if analysis.shape.timed else None,
            capacity=floors.capacity,
            ride_cost=float(ride_price.mean()) if len(ride_price) else 0.0,
        )

    def _arc_cost(
        self, floors: FleetFloors, weights: Floats, stop_cost: Floats, shared: dict[Any, Floats]
    ) -> Floats:
        roads = floors.roads
        factors: dict[int, Scaled] = {id(roads.distance): Scaled(0.0, roads.distance)}
        for measure, (factor, matrix) in floors.arcs.items():
            known = factors.get(id(matrix), Scaled(0.0, matrix)).factor
            factors[id(matrix)] = Scaled(known + weights[measure] * factor, matrix)
        layers = [scaled for scaled in factors.values() if scaled.factor] or [*factors.values()][:1]
        key = tuple((factor, id(matrix)) for factor, matrix in layers)
        if key not in shared:
            first, *others = map(roads.with_gaps, layers)
            shared[key] = sum(others, first)
        return (
            self._within_reach(floors, shared[key], stop_cost)
            if floors.fleet.battery
            else shared[key]
        )

    def _within_reach(self, floors: FleetFloors, cost: Floats, stop_cost: Floats) -> Floats:
        """Without the legs that no battery can drive, and with the ways by stations."""
        stations = [site for site in floors.roads.stations if floors.allowed[site]]
        too_far = self._out_of_reach(floors)
        direct = np.where(too_far, np.inf, cost) if too_far.any() else cost
        legs = direct[:, stations] + stop_cost[stations], direct[stations]
        return by_stations(direct, stations, legs)

    def _out_of_reach(self, floors: FleetFloors) -> Any:
        if ("reach", floors.number) not in self._known:
            fleet, energy, stations = floors.fleet, floors.roads.least_energy, floors.roads.stations
            assert fleet.battery
            size, reserve = fleet.battery.size, fleet.battery.reserve
            fullest, needed = np.full(len(energy), -np.inf), np.full(len(energy), np.inf)
            fullest[list(fleet.depots)], fullest[stations] = fleet.battery.initial, size
            ends = [end for depot in fleet.depots for end in fleet.end_depots(depot)]
            needed[ends or slice(None)] = max(reserve, fleet.battery.final)
            needed[stations] = reserve
            fullest = -_relaxed(-fullest, energy, -size)
            needed = _relaxed(needed, energy.T, reserve)
            self._known["reach", floors.number] = fullest[:, None] - energy < needed - TOLERANCE
        return self._known["reach", floors.number]

    def _least_ride(self, floors: FleetFloors) -> Floats:
        """By request. Other stops on the way may make a ride shorter than the direct drive."""
        time, site = floors.fleet.time, self._analysis.tasks.site
        if ("rides", id(time)) not in self._known:
            service = np.full(len(time), np.inf)
            np.minimum.at(service, site, self._service)
            origins, destinations = site[self._analysis.tasks.request >= 0].reshape(-1, 2).T
            least = time
            for middle in np.unique(site) if len(time) <= _FEW_SITES else ():
                least = np.minimum(least, least[:, middle, None] + service[middle] + least[middle])
            by_one = (least[origins] + service + least[:, destinations].T).min(axis=1)
            self._known["rides", id(time)] = np.minimum(least[origins, destinations], by_one)
        return self._known["rides", id(time)]

    def _tighten_by_rides(self) -> None:
        first = len(self._service) - 2 * len(self._analysis.problem.requests)
        up, off = slice(first, None, 2), slice(first + 1, None, 2)
        least = self._service[up] + np.min([self._least_ride(f) for f in self._floors], axis=0)
        least = np.nan_to_num(least, posinf=0.0)
        most = self._service[up] + np.max([floors.max_ride for floors in self._floors], axis=0)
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
        if rules.firm or rules.mendable or rules.limits or analysis.ledger.plan_wide:
            return False
        return all(map(analysis.is_known, analysis.unpriced)) and all(
            map(self._is_plain, self._floors)
        )

    def _is_plain(self, floors: FleetFloors) -> bool:
        """Whether neither its depots nor its waiting hold anything that the bounds miss."""
        analysis, fleet = self._analysis, floors.fleet
        if isinstance(fleet.ends, tuple) and len(fleet.ends) > 1:
            limited = any(analysis.problem.depots[end].max_visits is not None for end in fleet.ends)
            ledger = analysis.ledger
            if limited or analysis.shape.timed or ledger.opening_cost.any() or ledger.needs_score:
                return False
        if analysis.shape.timed and any(analysis.problem.sites[d].service for d in fleet.depots):
            return False
        counts_waiting = fleet.shift < np.inf or bool(analysis.prices_of(DURATION))
        return not (counts_waiting and may_wait(analysis, fleet.depots))


def _relaxed(values: Floats, steps: Floats, least: float) -> Floats:
    """Shortest paths from the values along the steps, never falling below `least`."""
    for _ in range(20):
        reached = np.maximum(least, (values[:, None] + steps).min(axis=0))
        if not np.any(reached < values - TOLERANCE / 100):
            return values
        values = np.minimum(values, reached)
    return np.full(len(values), least)
