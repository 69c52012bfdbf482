"""Completion bounds: on the cost of the rest of a route, from each position and battery level.

They come from a relaxation in which every charger fills the battery, energy costs the least price
of any charger, and each detour meets the windows on its own. Without time it is often the truth.
"""

import numpy as np

from evrpdsl.kernel.native import compiled, inlined
from evrpdsl.kernel.records import NOWHERE, SLACK, Position, Worker
from evrpdsl.kernel.routines.arithmetic import margin
from evrpdsl.kernel.routines.cost_bounds import link_stations, measure_leg, retune, weighted
from evrpdsl.kernel.routines.curves import amount_within
from evrpdsl.kernel.routines.detours import COST, find_road, make_room

MOST_COMPLETIONS = 128  # for one position


@compiled
def survey(worker: Worker) -> float:
    """Fill in the rest of the route for each position.

    Gives the level that the route needs at its start to do without stations; NaN if no choice of
    stations can make it meet its windows.
    """
    vehicle, positions = worker.vehicle, worker.positions
    if vehicle.epoch != worker.query.epoch:
        retune(worker)
    make_room(worker)
    after = positions[worker.last]
    need = after.rest_energy = arrival_level(worker, worker.last)
    after.rest_cost, after.free_need = 0.0, need
    after.latest_empty = np.inf
    for index in range(worker.last - 1, -1, -1):
        position = positions[index]
        cost, energy = _look_up_ways(worker, position, after)
        floor = arrival_level(worker, index + 1)
        position.rest_cost = after.rest_cost + _stop_cost(worker, index + 1) + cost
        if position.rest_cost == np.inf:
            return np.nan
        position.rest_energy = after.rest_energy + energy
        need = max(need, floor) + position.direct_energy
        if need > vehicle.size + SLACK:
            need = np.inf
        position.free_need = max(_free_need_at(worker, after), floor) + position.direct_energy
        if worker.timed:
            latest = min(after.latest - vehicle.pace * floor, after.latest_empty - idle_time(after))
            driving = least_driving(position, after)
            position.latest_empty = latest - driving - vehicle.pace * energy
        after = position
    worker.query.effort += worker.last
    return need if not worker.timed or _leaves_time_to_charge(worker) else np.nan


@inlined
def _free_need_at(worker: Worker, position: Position) -> float:
    """On arriving. Energy that costs nothing may come in during a reload."""
    vehicle, need = worker.vehicle, position.free_need
    if not position.recharges:
        return need if need <= vehicle.size + SLACK else np.inf
    number = worker.network.places[position.row].station
    charger = vehicle.chargers[number]
    is_free = charger.energy_price == 0 and charger.time_price == 0 and charger.points == 2
    if need > charger.most + SLACK:
        return np.inf
    is_plain = is_free and not charger.must_fill and worker.query.block_count == 0
    return need - amount_within(vehicle, number, 0.0, position.service) if is_plain else need


@inlined
def least_driving(before: Position, after: Position) -> float:
    return before.rest_time - after.rest_time - after.service


@inlined
def idle_time(position: Position) -> float:
    """The time at it in which the vehicle cannot charge."""
    return 0.0 if position.recharges else position.service


@inlined
def _look_up_ways(worker: Worker, position: Position, after: Position) -> tuple[float, float]:
    """Gives the least priced cost and the least energy of any way to the next position."""
    if position.riders > 0:
        cost, energy, _ = measure_leg(worker, position.site, after.site)
        position.direct_cost, position.direct_energy = cost, energy * position.energy_scale
        position.first_detour = position.detour_end = 0
        return cost, position.direct_energy
    road = find_road(worker, position.site, after.site)
    position.direct_cost, position.direct_energy = road.cost, road.energy * position.energy_scale
    position.first_detour, position.detour_end = road.first_detour, road.detour_end
    return road.least_priced, road.least_energy * position.energy_scale


@inlined
def arrival_level(worker: Worker, index: int) -> float:
    vehicle, row = worker.vehicle, worker.positions[index].row
    row = vehicle.ends[0] if row == NOWHERE else row
    level = 0.0 if row == NOWHERE else vehicle.least_level[row]
    return max(level, vehicle.final) if index == worker.last else level


@inlined
def _stop_cost(worker: Worker, index: int) -> float:
    return worker.vehicle.stop_costs[worker.positions[index].row] if index < worker.last else 0.0


@inlined
def _leaves_time_to_charge(worker: Worker) -> bool:
    """Supposing that the vehicle could charge anywhere. Tightens `leaves` on the way."""
    vehicle, before = worker.vehicle, worker.positions[0]
    empty_at = before.leaves - vehicle.pace * vehicle.initial  # the time, less the charge aboard
    before.empty_at = empty_at
    for index in range(1, worker.last + 1):
        position = worker.positions[index]
        driving = before.rest_time - position.rest_time - position.service
        empty_at += driving + vehicle.pace * (before.rest_energy - position.rest_energy)
        charged = empty_at + vehicle.pace * arrival_level(worker, index)
        start = max(before.leaves + driving, position.opens, charged)
        if start > position.latest + SLACK:
            return False
        empty_at = max(empty_at, start - vehicle.pace * vehicle.size) + idle_time(position)
        position.leaves, position.empty_at, before = start + position.service, empty_at, position
    return True


@compiled
def tabulate(worker: Worker) -> float:
    """Fill in the completions and options of each position, for routes within `worker.limit`.

    Gives a lower bound on the cost of the route.
    """
    vehicle, positions, roads = worker.vehicle, worker.positions, worker.roads
    first, after = positions[0], positions[worker.last]
    if vehicle.has_time_rates:
        worker.limit = min(worker.limit, _most_in_time(worker))
    fixed = vehicle.route_cost + worker.known_cost
    fixed += vehicle.least_price * (after.rest_energy - vehicle.initial)
    if not fixed + first.rest_cost <= worker.limit:
        return np.inf
    link_stations(worker)
    spare = worker.limit - fixed - first.rest_cost
    after.first_completion, after.completion_end, after.option_end = 0, 1, 0
    roads.completions[0].need, roads.completions[0].cost = after.rest_energy, 0.0
    for index in range(worker.last - 1, -1, -1):
        position = positions[index]
        position.most_cost = position.rest_cost + spare
        _look_ahead_directly(worker, index)
        position.first_option = position.option_end = after.option_end
        position.onward_known = False
        _look_ahead_by_stations(worker, index)
        if position.completion_end == position.first_completion:
            return np.inf
        after = position
    worker.query.effort += (first.completion_end + 2 * first.option_end) // 2
    best = best_completion(worker, first, vehicle.initial)
    return fixed + roads.completions[best].cost if best >= 0 else np.inf


@inlined
def _most_in_time(worker: Worker) -> float:
    """A route that costs more than this must have taken longer than it may."""
    vehicle, positions = worker.vehicle, worker.positions
    time = min(vehicle.shift, positions[worker.last].latest - positions[0].opens)
    cost = vehicle.route_cost
    for index in range(1, worker.last):
        time, cost = time - positions[index].service, cost + _stop_cost(worker, index)
    most = (
        cost + weighted(worker, vehicle.time_rates) * (time + 10 * SLACK) if time < np.inf else time
    )
    return most + margin(most)


@inlined
def best_completion(worker: Worker, position: Position, level: float) -> int:
    """The cheapest one for leaving with this level; none if it is too low."""
    index = position.completion_end - 1
    while index >= position.first_completion:
        if worker.roads.completions[index].need <= level + SLACK:
            return index
        index -= 1
    return NOWHERE


@inlined
def _look_ahead_directly(worker: Worker, index: int) -> None:
    vehicle, completions = worker.vehicle, worker.roads.completions
    position, after = worker.positions[index], worker.positions[index + 1]
    floor, most_cost = arrival_level(worker, index + 1), position.most_cost
    position.first_completion = end = after.completion_end
    if position.direct_energy < np.inf:
        cost = position.direct_cost + _stop_cost(worker, index + 1)
        first = after.completion_end - 1 if after.recharges else after.first_completion
        for k in range(first, after.completion_end):
            need = floor if after.recharges else max(completions[k].need, floor)
            need += position.direct_energy
            if need > vehicle.size + SLACK:
                break
            if completions[k].cost + cost <= most_cost:
                new = completions[end]
                new.need, new.cost, new.detour = need, completions[k].cost + cost, NOWHERE
                end += 1
    position.completion_end = end


@inlined
def _cost_from(worker: Worker, index: int, level: float) -> float:
    """Of the route from this position on, arriving with this level."""
    level = min(level, worker.vehicle.size)
    position = worker.positions[index]
    best = best_completion(worker, position, worker.vehicle.size if position.recharges else level)
    if best < 0 or level < arrival_level(worker, index) - SLACK:
        return np.inf
    return worker.roads.completions[best].cost + _stop_cost(worker, index)


@inlined
def _look_ahead_by_stations(worker: Worker, index: int) -> None:
    vehicle, roads = worker.vehicle, worker.roads
    position, after = worker.positions[index], worker.positions[index + 1]
    scale, most_cost = position.energy_scale, position.most_cost
    least_rest = roads.completions[after.completion_end - 1].cost + _stop_cost(worker, index + 1)
    most_time = after.latest - position.leaves + SLACK if worker.timed else np.inf
    for k in range(position.first_detour, position.detour_end):
        detour = roads.detours[k]
        if detour.cost + least_rest > most_cost:
            break
        if detour.time > most_time:
            continue
        cost = detour.cost + _cost_from(
            worker, index + 1, vehicle.size - detour.energy_after * scale
        )
        need = vehicle.reserve + detour.energy_before * scale
        if cost <= most_cost and cost < np.inf and need <= vehicle.size + SLACK:
            option = roads.options[position.option_end]
            option.need, option.cost, option.detour = need, cost, k
            position.option_end += 1
            _add_completion(worker, position, need, cost, k)


@inlined
def _add_completion(
    worker: Worker, position: Position, need: float, cost: float, detour: int
) -> None:
    completions, end = worker.roads.completions, position.completion_end
    place = position.first_completion
    while place < end and completions[place].need <= need:
        place += 1
    if place > position.first_completion and completions[place - 1].cost <= cost + margin(cost):
        return
    kept = place  # the first needier one that is no dearer: no stop is made for nothing
    while kept < end and completions[kept].cost > cost + margin(cost):
        kept += 1
    shift = place + 1 - kept
    if end + shift - position.first_completion > MOST_COMPLETIONS:
        return
    for k in range(end - kept if shift else 0):
        source = end - 1 - k if shift > 0 else kept + k
        old, moved = completions[source], completions[source + shift]
        moved.need, moved.cost, moved.detour = old.need, old.cost, old.detour
    new = completions[place]
    new.need, new.cost, new.detour = need, cost, detour
    position.completion_end = end + shift


@compiled
def look_onward(worker: Worker) -> float:
    """Fill in `onward` for the stations on the way from `asked_position` to the next."""
    vehicle, roads, index = worker.vehicle, worker.roads, worker.asked_position
    position, after, count = worker.positions[index], worker.positions[index + 1], 0
    position.onward_known = True
    most_cost = position.most_cost - roads.completions[after.completion_end - 1].cost
    most_cost -= _stop_cost(worker, index + 1)
    for k in range(vehicle.open_count):
        station = vehicle.open_stations[k]
        charger = vehicle.chargers[station]
        cost, energy, _ = measure_leg(worker, charger.site, after.site)
        before = measure_leg(worker, position.site, charger.site)[0]
        roads.onward[index, station] = np.inf
        # Without shortcuts, no chain through a station costs less than the way by it alone.
        if vehicle.has_shortcuts or not most_cost < before + cost < np.inf:
            if cost < np.inf:
                cost += _cost_from(worker, index + 1, charger.most - energy * position.energy_scale)
            roads.onward[index, station], roads.viable[count] = cost, station
            roads.after[count, COST] = cost
            count += 1
    for k in range(count):
        station, chained = roads.viable[k], np.inf
        for other in range(count):
            hop = vehicle.chain_cost[station, roads.viable[other]]
            chained = min(chained, hop + roads.after[other, COST])
        roads.onward_chained[index, station] = chained
        roads.onward[index, station] = min(chained, roads.onward[index, station])
    worker.query.effort += 2 * vehicle.open_count + count * count // 6
    return 0.0
