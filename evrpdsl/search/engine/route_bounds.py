"""The bounds along a route: its least cost, its loads and its time slack."""

import math

from evrpdsl.kernel.native import compiled, inlined
from evrpdsl.search.engine.records import SLACK, Search


@inlined
def fleet_of(search: Search, route: int) -> int:
    return search.bases.fleet[search.routes.base[route]]


@inlined
def share_at(search: Search, route: int, position: int) -> float:
    return search.routes.shares[route, position] if search.jobs.has_splits else 1.0


@compiled
def trace(search: Search, route: int) -> None:
    """Work out the whole profile from the route's tasks."""
    network, bounds = search.network, search.bounds
    base, length = search.routes.base[route], search.routes.length[route]
    fleet = search.bases.fleet[base]
    tasks, nodes, arcs = search.routes.tasks[route], bounds.nodes[route], bounds.arc_cost[route]
    cost, task_cost = network.cost[network.matrix[fleet]], network.task_cost[fleet]
    bound = network.route_cost[fleet, search.routes.period[route]]
    here = nodes[0] = search.bases.node[base]
    for position in range(1, length + 1):
        there = nodes[position] = search.jobs.node[tasks[position]]
        arc = arcs[position - 1] = cost[here, there]
        bound += arc + task_cost[tasks[position]]
        here = there
        bounds.position[search.jobs.job[tasks[position]]] = position
    there = nodes[length + 1] = search.bases.end_node[base]
    arcs[length] = cost[here, there]
    bounds.bound[route] = bound + arcs[length]
    search.effort += 2 + (length >> 2)
    trace_loads(search, route)
    if network.timed:
        _trace_times(search, route)
    if search.jobs.has_requests:
        _trace_riders(search, route)


@compiled
def trace_loads(search: Search, route: int) -> None:
    network, bounds = search.network, search.bounds
    tasks, length = search.routes.tasks[route], search.routes.length[route]
    for column in range(network.columns):
        load = 0.0
        for position in range(1, length + 1):
            load += share_at(search, route, position) * network.delivery[tasks[position], column]
        bounds.load[route, column] = load
        if search.jobs.has_pickups:
            bounds.aboard[route, 0, column] = load
            for position in range(1, length + 1):
                task = tasks[position]
                change = network.pickup[task, column] - network.delivery[task, column]
                load += share_at(search, route, position) * change
                bounds.aboard[route, position, column] = load
    bounds.spare[route] = network.capacity[fleet_of(search, route), 0] - bounds.load[route, 0]


@inlined
def _trace_times(search: Search, route: int) -> None:
    network, bounds, service = search.network, search.bounds, search.jobs.service
    base, length = search.routes.base[route], search.routes.length[route]
    tasks, nodes = search.routes.tasks[route], bounds.nodes[route]
    time, arcs = network.time[network.matrix[search.bases.fleet[base]]], bounds.arc_time[route]
    leave, latest = bounds.leave[route], bounds.latest[route]
    clock = leave[0] = search.bases.leave[base]
    busy = arcs[length] = time[nodes[length], nodes[length + 1]]
    for position in range(1, length + 1):
        task = tasks[position]
        arc = arcs[position - 1] = time[nodes[position - 1], nodes[position]]
        clock = leave[position] = max(clock + arc, network.earliest[task]) + service[task]
        busy += arc + service[task]
    bounds.busy[route] = busy
    clock = latest[length + 1] = search.bases.close[base]
    for position in range(length, 0, -1):
        task = tasks[position]
        clock = min(clock - (arcs[position] + service[task]), network.latest[task])
        latest[position] = clock
    search.effort += length >> 1


@inlined
def _trace_riders(search: Search, route: int) -> None:
    jobs, bounds = search.jobs, search.bounds
    tasks, length = search.routes.tasks[route], search.routes.length[route]
    riders, slack = bounds.riders[route], bounds.ride_slack[route]
    for position in range(length + 1):
        riders[position] = 0
        slack[position] = math.inf
    for pickup in range(1, length + 1):
        if jobs.boarding[tasks[pickup]] > 0:
            ride = 0.0
            end = pickup
            while end < length and tasks[end + 1] != tasks[pickup] + 1:
                if search.network.timed:
                    ride += bounds.arc_time[route, end] + jobs.service[tasks[end + 1]]
                end += 1
            if search.network.timed:
                ride += bounds.arc_time[route, end]
            for position in range(pickup, end + 1):
                riders[position] += 1
                slack[position] = min(
                    slack[position], jobs.max_ride[jobs.job[tasks[pickup]]] - ride
                )
    search.effort += length


@compiled
def within_bounds(search: Search, route: int) -> bool:
    """Whether the route keeps its loads, its windows and its shift, as far as the bounds know."""
    network, bounds = search.network, search.bounds
    base, length = search.routes.base[route], search.routes.length[route]
    for column in range(network.columns):
        if (
            peak_load(search, route, column, 0, length)
            > network.capacity[fleet_of(search, route), column]
        ):
            return False
    if not network.timed:
        return True
    for position in range(length + 1):
        arrival = bounds.leave[route, position] + bounds.arc_time[route, position]
        if arrival > bounds.latest[route, position + 1] + SLACK:
            return False
    return bounds.busy[route] <= search.bases.longest[base] + SLACK


@inlined
def peak_load(search: Search, route: int, column: int, first: int, last: int) -> float:
    """The most aboard on leaving these positions. Without pickups, `first` must be 0."""
    if not search.jobs.has_pickups:
        return search.bounds.load[route, column]
    peak = -math.inf
    for position in range(first, last + 1):
        peak = max(peak, search.bounds.aboard[route, position, column])
    return peak


@inlined
def load_between(search: Search, route: int, first: int, last: int) -> float:
    """What the stops at these positions receive, in the first column."""
    load = 0.0
    for position in range(first, last + 1):
        task = search.routes.tasks[route, position]
        load += share_at(search, route, position) * search.network.delivery[task, 0]
    return load


@compiled
def missing_roads(search: Search, route: int) -> int:
    """How many of the route's arcs and tasks are impossible."""
    network = search.network
    tasks, length = search.routes.tasks[route], search.routes.length[route]
    count = 0
    for position in range(length + 1):
        count += search.bounds.arc_cost[route, position] >= network.no_road
        if position > 0:
            count += network.task_cost[fleet_of(search, route), tasks[position]] >= network.no_road
    return count
