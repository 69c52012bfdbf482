"""What stops and legs cost a vehicle at least, under the weights and the room of one epoch."""

import numpy as np

from evrpdsl.kernel.native import Floats1, compiled, inlined, mix
from evrpdsl.kernel.records import (
    NOWHERE,
    ON_ARRIVAL,
    ON_DEPARTURE,
    ON_LATENESS,
    ON_START,
    PLENTY,
    SLACK,
    Worker,
)


@inlined
def weighted(worker: Worker, by_measure: Floats1) -> float:
    value = 0.0
    for measure in range(worker.network.measure_count):
        value += worker.query.weights[measure] * by_measure[measure]
    return value


@inlined
def least_arc_cost(worker: Worker, origin: int, destination: int) -> float:
    vehicle, cost = worker.vehicle, 0.0
    if vehicle.distance[origin, destination] == np.inf:
        return np.inf
    for layer in range(vehicle.layer_count):
        weight = worker.query.weights[vehicle.layer_measure[layer]] * vehicle.layer_scale[layer]
        cost += weight * vehicle.arc_bounds[vehicle.layer_matrix[layer], origin, destination]
    return cost


@compiled
def measure_leg(worker: Worker, origin: int, destination: int) -> tuple[float, float, float]:
    """Its least priced cost, energy and time; all inf if it cannot be driven."""
    if destination != NOWHERE:
        return _measure_road(worker, origin, destination)
    cost = energy = time = np.inf
    for index in range(worker.vehicle.open_end_count):
        end = worker.vehicle.open_ends[index]
        if end == NOWHERE:
            return 0.0, 0.0, 0.0
        own_cost, own_energy, own_time = _measure_road(worker, origin, end)
        cost, energy, time = min(cost, own_cost), min(energy, own_energy), min(time, own_time)
    return cost, energy, time


@inlined
def _measure_road(worker: Worker, origin: int, destination: int) -> tuple[float, float, float]:
    vehicle = worker.vehicle
    cost = least_arc_cost(worker, origin, destination)
    energy = vehicle.least_energy[origin, destination] if vehicle.has_battery else 0.0
    if cost == np.inf or energy > vehicle.size - vehicle.reserve + SLACK:
        return np.inf, np.inf, np.inf
    return cost + vehicle.least_price * energy, energy, vehicle.time[origin, destination]


@compiled
def retune(worker: Worker) -> None:
    vehicle, query = worker.vehicle, worker.query
    vehicle.epoch, key = query.epoch, mix(query.fleet, 1)
    for measure in range(worker.network.measure_count):
        weight = query.weights[measure]
        key = mix(key, int(np.log(weight) * 1e15) if weight > 0 else -1)
    if key != vehicle.weights_key:
        vehicle.weights_key = key
        _weigh_prices(worker)
    count, crowded, least_price, least_outlay = 0, False, np.inf, np.inf
    for station in range(worker.network.station_count if vehicle.has_battery else 0):
        charger = vehicle.chargers[station]
        if query.room[charger.site] > 0 and vehicle.allowed[charger.site]:
            vehicle.open_stations[count] = station
            count, key = count + 1, mix(key, station)
            crowded |= query.room[charger.site] < PLENTY
            least_price = min(least_price, charger.least_price)
    for number in range(worker.network.station_count, worker.network.charger_count):
        if vehicle.chargers[number].at_reload:
            least_price = min(least_price, vehicle.chargers[number].least_price)
    for number in range(worker.network.charger_count):
        charger = vehicle.chargers[number]
        if number < worker.network.station_count or charger.at_reload:
            least_outlay = min(
                least_outlay, charger.energy_price + charger.time_price * charger.pace
            )
    vehicle.least_outlay = least_outlay if least_outlay < np.inf else 0.0
    vehicle.open_count, vehicle.is_crowded, vehicle.stations_key = count, crowded, key
    vehicle.least_price = least_price if least_price < np.inf else 0.0
    count, key = 0, mix(key, NOWHERE)  # so that no end is taken for a station
    for index in range(vehicle.end_count):
        end = vehicle.ends[index]
        if end == NOWHERE or query.room[end] > 0:
            vehicle.open_ends[count] = end
            count, key = count + 1, mix(key, end)
    vehicle.open_end_count, vehicle.ends_key = count, key


@inlined
def _weigh_prices(worker: Worker) -> None:
    vehicle = worker.vehicle
    vehicle.route_cost = weighted(worker, vehicle.route_bounds)
    vehicle.duration_price = weighted(worker, vehicle.duration_prices)
    for row in range(vehicle.row_count):
        vehicle.stop_costs[row] = weighted(worker, vehicle.stop_bounds[row])
    for station in range(worker.network.charger_count):
        charger = vehicle.chargers[station]
        charger.energy_price = weighted(worker, vehicle.energy_prices[station])
        charger.time_price = weighted(worker, vehicle.time_prices[station])
        time_price = charger.time_price + vehicle.duration_price
        charger.least_price = charger.energy_price + time_price * charger.pace
    vehicle.lateness_is_firm = True
    for row in range(vehicle.row_count if vehicle.has_clock_prices else 0):
        _weigh_clock(worker, row)


@inlined
def _weigh_clock(worker: Worker, row: int) -> None:
    vehicle, place = worker.vehicle, worker.network.places[row]
    prices, by_measure, wage = (
        vehicle.visit_prices[row],
        vehicle.clock_prices[row],
        vehicle.duration_price,
    )
    on_departure = weighted(worker, by_measure[ON_DEPARTURE])
    prices.arrival, prices.service = (
        weighted(worker, by_measure[ON_ARRIVAL]),
        on_departure * place.service,
    )
    prices.start = weighted(worker, by_measure[ON_START]) + on_departure
    prices.lateness = weighted(worker, by_measure[ON_LATENESS]) if place.due < np.inf else 0.0
    prices.wanted = place.due if prices.start + prices.lateness >= wage > 0.0 else np.inf
    prices.wanted = -np.inf if prices.start >= wage > 0.0 else prices.wanted
    is_soft = prices.arrival > 0.0 or 0.0 < prices.start < wage
    vehicle.lateness_is_firm &= not (is_soft or 0.0 < prices.start + prices.lateness < wage)


@inlined
def stop_time(worker: Worker, station: int, used: float) -> float:
    """The least time at a station, having used this much energy since the last stop."""
    charger = worker.vehicle.chargers[station]
    time = worker.network.places[charger.site].service + charger.fixed_time
    return time + charger.pace * max(used, 0.0) if charger.fills else time


@compiled
def link_stations(worker: Worker) -> None:
    """The cheapest chain and the fastest between each two open stations (Floyd and Warshall)."""
    vehicle, stations = worker.vehicle, worker.vehicle.open_stations
    if vehicle.chains_key == vehicle.stations_key:
        return
    vehicle.chains_key, count = vehicle.stations_key, vehicle.open_count
    cost, time, following = vehicle.chain_cost, vehicle.chain_time, vehicle.chain_next
    least_hop = 0.0
    for k in range(count * count):
        first, last = stations[k // count], stations[k % count]
        site = vehicle.chargers[last].site
        hop, energy, driving = measure_leg(worker, vehicle.chargers[first].site, site)
        usable = first != last and hop < np.inf
        cost[first, last] = hop + vehicle.stop_costs[site] if usable else np.inf
        time[first, last] = driving + stop_time(worker, last, energy) if usable else np.inf
        following[first, last], least_hop = last, min(least_hop, cost[first, last])
    for k in range(count * count):
        middle, first = stations[k // count], stations[k % count]
        for index in range(count if cost[first, middle] < np.inf else 0):
            last = stations[index]
            by_cost = cost[first, middle] + cost[middle, last]
            by_time = time[first, middle] + time[middle, last]
            tie = by_cost <= cost[first, last] and by_time < time[first, last] - SLACK
            if by_cost < cost[first, last] - SLACK or tie:
                # Going round could pay for ever, were chains not limited in length.
                cost[first, last] = max(by_cost, least_hop * longest_chain(worker))
                following[first, last] = following[first, middle]
            time[first, last] = min(time[first, last], by_time)
    worker.query.effort += count * count * count // 8


@inlined
def longest_chain(worker: Worker) -> int:
    """The most stations in a row."""
    return worker.network.station_count + 1
