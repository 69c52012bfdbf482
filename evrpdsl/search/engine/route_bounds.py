"""The bounds along a route: its least cost, and the segments of each head and each tail."""

import math

from evrpdsl.kernel.native import compiled, inlined
from evrpdsl.kernel.segments import (
    DurationSegment,
    join_durations,
    join_loads,
    least_waiting,
    stop_duration,
    stop_load,
)
from evrpdsl.search.engine.load_costs import trace_load_costs
from evrpdsl.search.engine.records import SLACK, Search
from evrpdsl.search.engine.running_limits import trace_limits
from evrpdsl.search.engine.time_costs import trace_time_costs


@inlined
def fleet_of(search: Search, route: int) -> int:
    return search.bases.fleet[search.routes.base[route]]


@inlined
def share_at(search: Search, route: int, position: int) -> float:
    return search.routes.shares[route, position] if search.jobs.has_splits else 1.0


@compiled
def trace(search: Search, route: int) -> None:
    """Work out all the bounds from the route's tasks."""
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
    search.trips.is_known[route] = 0
    search.effort += 2 + (length >> 2)
    trace_loads(search, route)
    if network.timed:
        trace_times(search, route)
    if network.prices_load:
        trace_load_costs(search, route)
    if network.limit_count:
        trace_limits(search, route)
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
            _trace_aboard(search, route, column)
    bounds.spare[route] = network.capacity[fleet_of(search, route), 0] - bounds.load[route, 0]


@inlined
def _trace_aboard(search: Search, route: int, column: int) -> None:
    network, bounds = search.network, search.bounds
    tasks, length = search.routes.tasks[route], search.routes.length[route]
    load, head = bounds.load[route, column], stop_load(0.0, 0.0)
    bounds.aboard[route, 0, column] = bounds.head_peak[route, 0, column] = load
    for position in range(1, length + 1):
        task, share = tasks[position], share_at(search, route, position)
        stop = stop_load(
            share * network.delivery[task, column], share * network.pickup[task, column]
        )
        head = join_loads(head, stop)
        bounds.aboard[route, position, column] = load - head[0] + head[1]
        bounds.head_peak[route, position, column] = load - head[0] + head[2]
    if search.jobs.has_customers:
        peak = -math.inf
        for position in range(length, -1, -1):
            peak = max(peak, bounds.aboard[route, position, column])
            bounds.tail_peak[route, position, column] = peak


@inlined
def task_duration(search: Search, task: int) -> DurationSegment:
    network = search.network
    return stop_duration(network.earliest[task], network.latest[task], search.jobs.service[task])


@inlined
def start_duration(search: Search, base: int) -> DurationSegment:
    return stop_duration(search.bases.leave[base], search.bases.last_leave[base], 0.0)


@inlined
def end_duration(search: Search, base: int) -> DurationSegment:
    return stop_duration(0.0, search.bases.close[base], 0.0)


@compiled
def trace_times(search: Search, route: int) -> None:
    network, bounds = search.network, search.bounds
    base, length = search.routes.base[route], search.routes.length[route]
    tasks, nodes = search.routes.tasks[route], bounds.nodes[route]
    time, arcs = network.time[network.matrix[search.bases.fleet[base]]], bounds.arc_time[route]
    head, tail = start_duration(search, base), end_duration(search, base)
    for position in range(length + 1):
        if position:
            head = join_durations(head, arcs[position - 1], task_duration(search, tasks[position]))
        arcs[position] = time[nodes[position], nodes[position + 1]]
        bounds.leave[route, position] = head[1]
        if network.prices_time:
            bounds.head_busy[route, position], bounds.head_latest[route, position] = (
                head[0],
                head[2],
            )
    whole = join_durations(head, arcs[length], tail)
    bounds.busy[route] = whole[0]
    bounds.waiting[route] = least_waiting(whole) if network.prices_time else 0.0
    for position in range(length + 1, 0, -1):
        if position <= length:
            tail = join_durations(task_duration(search, tasks[position]), arcs[position], tail)
        bounds.latest[route, position] = tail[2]
        if network.prices_time:
            bounds.tail_busy[route, position], bounds.tail_end[route, position] = tail[0], tail[1]
    if network.prices_time:
        trace_time_costs(search, route)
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
            peak_load(search, route, column, length)
            > network.capacity[fleet_of(search, route), column]
        ):
            return False
    if not network.timed:
        return True
    for position in range(length + 1):
        arrival = bounds.leave[route, position] + bounds.arc_time[route, position]
        if arrival > bounds.latest[route, position + 1] + SLACK:
            return False
    return bounds.busy[route] + bounds.waiting[route] <= search.bases.longest[base] + SLACK


@inlined
def peak_load(search: Search, route: int, column: int, last: int) -> float:
    """The most aboard on leaving the positions up to `last`."""
    if not search.jobs.has_pickups:
        return search.bounds.load[route, column]
    return search.bounds.head_peak[route, last, column]


@inlined
def removal_gain(search: Search, route: int, position: int) -> float:
    """The detour that a stop causes."""
    network, nodes, arcs = search.network, search.bounds.nodes[route], search.bounds.arc_cost[route]
    direct = network.cost[
        network.matrix[fleet_of(search, route)], nodes[position - 1], nodes[position + 1]
    ]
    return arcs[position - 1] + arcs[position] - direct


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
