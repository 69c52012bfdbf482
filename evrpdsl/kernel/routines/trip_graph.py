"""The graph of Split: the trips that a route's tasks allow, and the labels at their ends.

Gap g lies before the route's task g. Between the source and the sink there is a node for each gap
and each depot where the vehicle may reload.
"""

import numpy as np

from evrpdsl.kernel.native import compiled, inlined
from evrpdsl.kernel.records import CUSTOMER, DROPOFF, NOWHERE, PICKUP, SLACK, Worker
from evrpdsl.kernel.routines.arithmetic import margin
from evrpdsl.kernel.segments import DurationSegment, join_durations, stop_duration, time_warp
from evrpdsl.kernel.workspaces import Gap, SplitGraph
from evrpdsl.model.expressions import TOLERANCE

SOURCE = 0


@inlined
def gap_of(split: SplitGraph, node: int) -> int:
    return 0 if node == SOURCE else (node - 1) // split.depot_count


@inlined
def depot_of(worker: Worker, node: int) -> int:
    split = worker.split
    return worker.query.depot if node == SOURCE else split.depots[(node - 1) % split.depot_count]


@inlined
def _way_cost(worker: Worker, origin: int, destination: int) -> float:
    """A lower bound, perhaps by way of stations."""
    vehicle, cost = worker.vehicle, 0.0
    if vehicle.least_time[origin, destination] == np.inf:
        return np.inf
    for layer in range(vehicle.layer_count):
        weight = worker.query.weights[vehicle.layer_measure[layer]] * vehicle.layer_scale[layer]
        cost += weight * vehicle.way_bounds[vehicle.layer_matrix[layer], origin, destination]
    return cost


@compiled
def _way_to_end(worker: Worker, site: int) -> tuple[float, float]:
    """The least cost and the least time."""
    vehicle, cost, time = worker.vehicle, np.inf, np.inf
    for index in range(max(vehicle.end_count, 1)):
        end = vehicle.ends[index] if vehicle.end_count else worker.query.depot
        if end == NOWHERE:
            return 0.0, 0.0
        cost, time = (
            min(cost, _way_cost(worker, site, end)),
            min(time, vehicle.least_time[site, end]),
        )
    return cost, time


@compiled
def measure_gaps(worker: Worker) -> bool:
    """Set up the graph's nodes for the query. False if the vehicle may not serve some task."""
    query, vehicle, split, places = (
        worker.query,
        worker.vehicle,
        worker.split,
        worker.network.places,
    )
    split.depot_count = 0
    for index in range(max(vehicle.reload_count, 1)):
        depot = vehicle.reloads[index] if vehicle.reload_count else query.depot
        if query.room[depot] >= 0:
            split.depots[split.depot_count] = depot
            split.depot_count += 1
    split.sink = 1 + (query.length + 1) * split.depot_count
    split.counts_trips = vehicle.max_trips <= query.length + 1
    split.leeway = 0.0 if vehicle.way_bounds_hold else np.inf
    cost, riders, before, split.least_detour = vehicle.route_cost, 0, query.depot, np.inf
    for index in range(query.length + 1):
        gap, is_inner = split.gaps[index], 0 < index < query.length
        gap.may_reload = riders == 0 and (is_inner or vehicle.empty_trips_help)
        if index == query.length and vehicle.end_count and vehicle.ends[0] == NOWHERE:
            gap.may_reload = False  # an open route does not end at a depot
        if index < query.length:
            gap.row = worker.network.site_count + query.tasks[index]
            if not vehicle.allowed[gap.row]:
                return False
            place = places[gap.row]
            riders += 1 if place.kind == PICKUP else -1 if place.kind == DROPOFF else 0
            gap.site, cost = place.site, cost + vehicle.stop_costs[gap.row]
            gap.cost, gap.time = (
                _way_cost(worker, before, gap.site),
                vehicle.least_time[before, gap.site],
            )
        else:
            gap.site = NOWHERE
            gap.cost, gap.time = _way_to_end(worker, before)
        _measure_detours(worker, index, before)
        before = gap.site
    rest = 0.0
    for index in range(query.length, -1, -1):
        split.gaps[index].rest, rest = rest, rest + split.gaps[index].least
    _open_graph(worker, cost)
    query.effort += 2 * query.length
    return True


@inlined
def _measure_detours(worker: Worker, index: int, before: int) -> None:
    split, gap = worker.split, worker.split.gaps[index]
    gap.least = gap.cost
    for number in range(split.depot_count if gap.may_reload else 0):
        depot = split.depots[number]
        there = _way_cost(worker, before, depot) + worker.vehicle.stop_costs[depot]
        back = (
            _way_to_end(worker, depot)[0]
            if gap.site == NOWHERE
            else _way_cost(worker, depot, gap.site)
        )
        split.there[index, number], split.back[index, number] = there, back
        if there + back < np.inf:
            gap.least = min(gap.least, there + back)
            split.least_detour = min(split.least_detour, there + back - gap.cost)


@inlined
def _open_graph(worker: Worker, cost: float) -> None:
    vehicle, split, query = worker.vehicle, worker.split, worker.query
    for node in range(split.sink + 1):
        split.first_label[node] = split.first_arc[node] = NOWHERE
    split.label_count, split.arc_count, split.first_label[SOURCE] = 1, 0, 0
    first, home = split.labels[0], worker.network.places[query.depot]
    first.cost, first.node, first.trips, first.next = cost, SOURCE, 0, NOWHERE
    first.time, split.latest_start = max(home.opens, query.opens[0]), home.closes - home.service
    if vehicle.departure >= 0:
        first.time = split.latest_start = vehicle.departure - home.service
    ends_close = vehicle.ends_close if vehicle.end_count else home.closes
    split.latest_end = min(ends_close, split.latest_start + vehicle.shift)


@compiled
def add_trips_from(worker: Worker, node: int) -> None:
    """All trips that begin at the node, longer and longer, until a limit is broken."""
    vehicle, split, query = worker.vehicle, worker.split, worker.query
    first, site = gap_of(split, node), depot_of(worker, node)
    depot, ready, trips, number = (
        worker.network.places[site],
        np.inf,
        vehicle.max_trips,
        split.first_label[node],
    )
    while number != NOWHERE:
        label = split.labels[number]
        ready, trips, number = min(ready, label.time), min(trips, label.trips), label.next
    closes = split.latest_start if node == SOURCE else depot.closes - depot.service
    timing, cost = stop_duration(max(depot.opens, ready), closes, depot.service), 0.0
    for dimension in range(split.dimensions):
        split.picked_up[dimension] = split.peak[dimension] = 0.0
    for column in range(vehicle.trip_limit_count):
        split.used[column] = 0.0
    for index in range(first, query.length + 1):
        gap = split.gaps[index]
        if gap.may_reload and trips + 1 < vehicle.max_trips and (index > first or node == SOURCE):
            _reload_after(worker, node, index, site, cost, timing)
        time = gap.time
        if index == first and node != SOURCE:
            cost = split.back[index, node - 1 - first * split.depot_count]
            time = (
                _way_to_end(worker, site)[1]
                if gap.site == NOWHERE
                else vehicle.least_time[site, gap.site]
            )
        else:
            cost += gap.cost
        if gap.site == NOWHERE:
            if _may_end(worker, site, vehicle.ends[0] if vehicle.end_count else query.depot, True):
                _add_trip(worker, node, split.sink, cost, timing, time, split.latest_end)
            break
        place = worker.network.places[gap.row]
        opens, closes = (
            max(place.opens, query.opens[index + 1]),
            min(place.closes, query.closes[index + 1]),
        )
        stop = stop_duration(opens, closes, place.service)
        if cost == np.inf or time_warp(timing, time, stop) > SLACK:
            break
        busy, earliest, latest = join_durations(timing, time, stop)
        timing, site = (
            (busy, max(earliest, place.release + busy), latest),
            _carry(worker, index, site, gap),
        )
        if place.release > latest + SLACK or site == NOWHERE:
            break
        query.effort += 1


@inlined
def _carry(worker: Worker, index: int, before: int, gap: Gap) -> int:
    """Add the task to the trip's loads and users' limits. Gives its site, or none if it is over."""
    vehicle, split, network = worker.vehicle, worker.split, worker.network
    is_share = split.reads_shares and network.places[gap.row].kind == CUSTOMER
    share = worker.query.shares[index] if is_share else 1.0
    for dimension in range(split.dimensions):
        split.picked_up[dimension] += share * network.pickup[gap.row, dimension]
        peak = split.peak[dimension] + share * network.delivery[gap.row, dimension]
        split.peak[dimension] = max(peak, split.picked_up[dimension])
        if split.peak[dimension] > vehicle.capacity[dimension] + TOLERANCE:
            return NOWHERE
    for column in range(vehicle.trip_limit_count):
        used = vehicle.trip_arc_use[column, before, gap.site] + vehicle.trip_use[gap.row, column]
        split.used[column] += used
        if split.used[column] > vehicle.trip_room[column] + TOLERANCE:
            return NOWHERE
    return gap.site


@inlined
def _may_end(worker: Worker, before: int, depot: int, is_last: bool) -> bool:
    """Whether the way back keeps to the limits that count it."""
    vehicle = worker.vehicle
    if is_last and (depot == NOWHERE or vehicle.end_count > 1):
        return True
    for column in range(vehicle.trip_limit_count):
        used = worker.split.used[column] + vehicle.trip_arc_use[column, before, depot]
        if vehicle.counts_return[column] and used > vehicle.trip_room[column] + TOLERANCE:
            return False
    return True


@inlined
def _reload_after(
    worker: Worker, node: int, index: int, before: int, cost: float, timing: DurationSegment
) -> None:
    split = worker.split
    for number in range(split.depot_count):
        site = split.depots[number]
        if _may_end(worker, before, site, False):
            target, time = (
                1 + index * split.depot_count + number,
                worker.vehicle.least_time[before, site],
            )
            ahead = split.back[index, number] + split.gaps[index].rest
            split.most_cost = worker.limit + split.leeway - ahead
            _add_trip(
                worker,
                node,
                target,
                cost + split.there[index, number],
                timing,
                time,
                split.latest_end,
            )


@inlined
def _add_trip(
    worker: Worker,
    origin: int,
    target: int,
    cost: float,
    timing: DurationSegment,
    way_back: float,
    deadline: float,
) -> None:
    split, busy, earliest = worker.split, timing[0] + way_back, timing[1] + way_back
    most_cost = worker.limit + split.leeway if target == split.sink else split.most_cost
    latest, number, is_used = min(timing[2], deadline - busy), split.first_label[origin], False
    if not (cost < np.inf and earliest <= deadline + SLACK and split.arc_count < split.room):
        return
    most_trips = worker.vehicle.max_trips - (target != split.sink)
    while number != NOWHERE:
        label = split.labels[number]
        if (
            label.time <= latest + SLACK
            and label.cost + cost <= most_cost
            and label.trips < most_trips
        ):
            _add_label(split, number, target, label.cost + cost, max(label.time + busy, earliest))
            is_used = True
        number = label.next
    if is_used:
        arc = split.arcs[split.arc_count]
        arc.origin, arc.cost, arc.busy, arc.earliest, arc.latest = (
            origin,
            cost,
            busy,
            earliest,
            latest,
        )
        arc.next, split.first_arc[target] = split.first_arc[target], split.arc_count
        split.arc_count += 1


@inlined
def _add_label(split: SplitGraph, parent: int, node: int, cost: float, time: float) -> None:
    """Unless another at the node dominates it. It drops those that it dominates."""
    trips, tie = split.labels[parent].trips + 1, margin(cost)
    number, before = split.first_label[node], NOWHERE
    while number != NOWHERE:
        other = split.labels[number]
        is_fewer = other.trips <= trips or (not split.counts_trips and other.cost < cost - tie)
        if other.cost <= cost + tie and other.time <= time and is_fewer:
            return
        if (
            cost <= other.cost
            and time <= other.time
            and (trips <= other.trips or not split.counts_trips)
        ):
            if before == NOWHERE:
                split.first_label[node] = other.next
            else:
                split.labels[before].next = other.next
        else:
            before = number
        number = other.next
    if split.label_count < split.room:
        label = split.labels[split.label_count]
        label.cost, label.time, label.trips, label.parent, label.node = (
            cost,
            time,
            trips,
            parent,
            node,
        )
        label.next, split.first_label[node] = split.first_label[node], split.label_count
        split.label_count += 1
