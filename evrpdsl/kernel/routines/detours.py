"""The ways by stations from one site to another, worked out when first asked for and then kept."""

import numpy as np

from evrpdsl.kernel.native import compiled, inlined, mix
from evrpdsl.kernel.records import NOWHERE, Worker
from evrpdsl.kernel.routines.cost_bounds import link_stations, measure_leg, stop_time
from evrpdsl.kernel.workspaces import Road

MOST_DETOURS = 96  # for one road
COST, ENERGY, TIME = range(3)
_EQUAL = 1e-10


@inlined
def make_room(worker: Worker) -> None:
    """Forget all roads, if those of one more route might not fit."""
    roads = worker.roads
    crowded = 2 * (roads.road_count + worker.last) > roads.road_mask
    if crowded or roads.detour_count + worker.last * MOST_DETOURS > roads.detour_room:
        roads.generation += 1
        roads.road_count = roads.detour_count = 0


@inlined
def find_road(worker: Worker, origin: int, destination: int) -> Road:
    roads = worker.roads
    pair = origin * (worker.network.site_count + 1) + destination + 1
    key = mix(
        worker.vehicle.ends_key if destination == NOWHERE else worker.vehicle.stations_key, pair
    )
    slot = key & roads.road_mask
    while roads.roads[slot].generation == roads.generation:
        if roads.roads[slot].key == key:
            return roads.roads[slot]
        slot = (slot + 1) & roads.road_mask
    road = roads.roads[slot]
    road.key, road.generation = key, roads.generation
    roads.road_count += 1
    _explore(worker, road, origin, destination)
    return road


@compiled
def _explore(worker: Worker, road: Road, origin: int, destination: int) -> None:
    vehicle, roads = worker.vehicle, worker.roads
    road.least_priced, road.energy, _ = measure_leg(worker, origin, destination)
    road.cost = road.least_priced
    road.first_detour = road.detour_end = roads.detour_count
    link_stations(worker)
    for index in range(vehicle.open_count):
        station = vehicle.open_stations[index]
        _measure_station(worker, station, origin, destination)
        _offer(worker, road, station, station, 0.0, 0.0)
    for index in range(vehicle.open_count):
        _offer_chains(worker, road, vehicle.open_stations[index])
    for index in range(road.first_detour, road.detour_end):
        road.least_priced = min(road.least_priced, roads.detours[index].cost)
    road.least_energy = road.energy
    if vehicle.has_battery and (vehicle.has_shortcuts or road.energy == np.inf):
        ways = vehicle.way_energy[origin]
        road.least_energy = (
            vehicle.energy_to_end[origin] if destination == NOWHERE else ways[destination]
        )
    roads.detour_count = road.detour_end
    worker.query.effort += vehicle.open_count * (4 + vehicle.open_count // 4)


@inlined
def _measure_station(worker: Worker, station: int, origin: int, destination: int) -> None:
    site = worker.vehicle.chargers[station].site
    before, after = worker.roads.before[station], worker.roads.after[station]
    before[COST], before[ENERGY], before[TIME] = measure_leg(worker, origin, site)
    after[COST], after[ENERGY], after[TIME] = measure_leg(worker, site, destination)
    after[ENERGY] += worker.vehicle.size - worker.vehicle.chargers[station].most
    if before[COST] < np.inf:
        before[COST] += worker.vehicle.stop_costs[site]
        before[TIME] += stop_time(worker, station, before[ENERGY])


@inlined
def _offer_chains(worker: Worker, road: Road, first: int) -> None:
    vehicle, before, after = worker.vehicle, worker.roads.before, worker.roads.after
    for index in range(vehicle.open_count if before[first, COST] < np.inf else 0):
        last = vehicle.open_stations[index]
        cost, time = vehicle.chain_cost[first, last], vehicle.chain_time[first, last]
        # Most chains lose to their own first or last station, which is quick to see.
        first_suffices = (
            after[first, ENERGY] <= after[last, ENERGY]
            and after[first, COST] <= cost + after[last, COST]
            and after[first, TIME] <= time + after[last, TIME]
        )
        last_suffices = (
            before[last, ENERGY] <= before[first, ENERGY]
            and before[last, COST] <= before[first, COST] + cost
            and before[last, TIME] <= before[first, TIME] + time
        )
        if not (first_suffices or last_suffices):
            _offer(worker, road, first, last, cost, time)


@compiled
def _offer(worker: Worker, road: Road, first: int, last: int, cost: float, time: float) -> None:
    """Keep the detour, in order of cost, unless another is as good. Drop those that it beats."""
    detours, before, after = worker.roads.detours, worker.roads.before, worker.roads.after
    cost += before[first, COST] + after[last, COST]
    time = time + before[first, TIME] + after[last, TIME] if worker.timed else 0.0
    energy_before, energy_after = before[first, ENERGY], after[last, ENERGY]
    if cost == np.inf:
        return
    place = road.first_detour
    while place < road.detour_end and detours[place].cost <= cost + _EQUAL:
        other = detours[place]
        closer = other.energy_before <= energy_before and other.energy_after <= energy_after
        if closer and other.time <= time + _EQUAL:
            return
        place += 1
    end = place
    for index in range(place, road.detour_end):
        other = detours[index]
        farther = other.energy_before >= energy_before and other.energy_after >= energy_after
        if not (farther and other.time >= time):
            _move(worker, index, end)
            end += 1
    road.detour_end = min(end + 1, road.first_detour + MOST_DETOURS)
    for index in range(road.detour_end - 1, place, -1):
        _move(worker, index - 1, index)
    if place < road.detour_end:
        new = detours[place]
        new.first, new.last, new.cost, new.time = first, last, cost, time
        new.energy_before, new.energy_after = energy_before, energy_after


@inlined
def _move(worker: Worker, source: int, target: int) -> None:
    old, new = worker.roads.detours[source], worker.roads.detours[target]
    new.first, new.last, new.cost, new.time = old.first, old.last, old.cost, old.time
    new.energy_before, new.energy_after = old.energy_before, old.energy_after
