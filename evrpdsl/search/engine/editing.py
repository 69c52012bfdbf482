"""The changes that moves are made of. Each is journalled, and leaves its route stale."""

from evrpdsl.kernel.native import compiled, inlined
from evrpdsl.search.engine.estimates import note_markup
from evrpdsl.search.engine.journal import note_job, note_route
from evrpdsl.search.engine.load_costs import trace_load_costs
from evrpdsl.search.engine.plan_records import FREE
from evrpdsl.search.engine.records import Search
from evrpdsl.search.engine.requests import note_change
from evrpdsl.search.engine.route_bounds import fleet_of, trace, trace_loads, trace_times
from evrpdsl.search.engine.running_limits import trace_limits
from evrpdsl.search.engine.totals import (
    count_absence,
    count_goods,
    count_sites,
    count_vehicle,
    locate,
    set_price,
)


@compiled
def touch(search: Search, route: int) -> None:
    """To be called before any change to a route. It gives up the route's stations and windows."""
    note_route(search, search.step, route, search.routes, route)
    if search.trust > 0.0 and (search.routes.base[route] < 0 or not search.routes.stale[route]):
        note_markup(search, route)
    search.routes.stale[route] = 1
    if search.scoring:
        note_change(search, route)
        search.routes.held[route], search.routes.stop_count[route] = FREE, 0
    if search.detailed:
        if search.routes.base[route] >= 0:
            count_sites(search, route, -1)
        search.routes.site_count[route] = 0
        for k in range(search.sites.depot_count if search.sites.limits_supply else 0):
            for dimension in range(search.jobs.dimensions):
                search.routes.goods[route, k, dimension] = 0.0


@compiled
def retrace(search: Search, route: int) -> None:
    """To be called after a route's tasks have been rewritten."""
    search.links.shrunk = True
    note_change(search, route)
    count_goods(search, route, -1.0)
    trace(search, route)
    count_goods(search, route, 1.0)
    set_price(search, route, search.bounds.bound[route], 0.0)


@inlined
def can_open(search: Search, base: int, period: int) -> bool:
    fleet, end = search.bases.fleet[base], search.bases.end_site[base]
    if search.fleet_use[period, fleet] >= search.max_count[period, fleet]:
        return False
    if search.route_count >= search.route_limit or search.closed[search.bases.site[base]]:
        return False
    return end < 0 or (
        not search.closed[end] and search.site_stops[period, end] < search.sites.max_visits[end]
    )


@compiled
def open_route(search: Search, base: int, period: int) -> int:
    routes, route = search.routes, search.slots[search.route_count]
    touch(search, route)
    routes.base[route] = base
    routes.period[route] = period
    routes.overhead[route] = routes.final[route] = 0.0
    count_vehicle(search, route, 1)
    trace(search, route)
    set_price(search, route, search.bounds.bound[route], 0.0)
    return route


@compiled
def close_route(search: Search, route: int) -> None:
    """Withdraw an empty route."""
    touch(search, route)
    set_price(search, route, 0.0, 0.0)
    count_vehicle(search, route, -1)
    search.routes.base[route] = -1


@inlined
def is_surplus(search: Search, route: int) -> bool:
    """Whether the route is idle, and its fleet's least count is met without it."""
    routes = search.routes
    if routes.base[route] < 0 or routes.length[route] > 0:
        return False
    fleet = fleet_of(search, route)
    return search.fleet_use[routes.period[route], fleet] > search.bases.min_count[fleet]


@inlined
def set_absent(search: Search, job: int, absent: bool) -> None:
    if absent != (search.absent_rank[job] >= 0):
        note_job(search.step, job, not absent)
        count_absence(search, job, absent)


@inlined
def position_of(search: Search, route: int, job: int) -> int:
    """Of the job's first task on a route that holds it."""
    if not (search.jobs.multiple_visits or search.jobs.has_requests):
        return search.bounds.position[job]
    position = 1
    while search.jobs.job[search.routes.tasks[route, position]] != job:
        position += 1
    return position


@compiled
def insert(search: Search, route: int, after: int, task: int, share: float) -> None:
    routes, network, bounds = search.routes, search.network, search.bounds
    touch(search, route)
    tasks, nodes, arcs = routes.tasks[route], bounds.nodes[route], bounds.arc_cost[route]
    length, node = routes.length[route], search.jobs.node[task]
    nodes[length + 2] = nodes[length + 1]
    for position in range(length, after, -1):
        bounds.position[search.jobs.job[tasks[position]]] = position + 1
        tasks[position + 1] = tasks[position]
        nodes[position + 1] = nodes[position]
        arcs[position + 1] = arcs[position]
    tasks[after + 1], nodes[after + 1] = task, node
    bounds.position[search.jobs.job[task]] = after + 1
    routes.length[route] = length + 1
    locate(search, search.jobs.job[task], route, True)
    if search.jobs.has_splits:
        for position in range(length, after, -1):
            routes.shares[route, position + 1] = routes.shares[route, position]
        routes.shares[route, after + 1] = share
    if search.trips.active:
        for position in range(length, after, -1):
            routes.reloads[route, position + 1] = routes.reloads[route, position] * (position > 1)
        routes.reloads[route, after + 1] = search.trips.is_known[route] = 0
    if search.jobs.has_requests:
        retrace(search, route)
        return
    fleet = fleet_of(search, route)
    matrix = network.matrix[fleet]
    replaced = arcs[after]
    arcs[after] = network.cost_into[matrix, node, nodes[after]]
    arcs[after + 1] = network.cost[matrix, node, nodes[after + 2]]
    bounds.bound[route] += arcs[after] + arcs[after + 1] - replaced + network.task_cost[fleet, task]
    set_price(search, route, bounds.bound[route], 0.0)
    _add_load(search, route, task, share)
    if network.prices_time:
        trace_times(search, route)
    elif network.timed:
        _add_time(search, route, after + 1, matrix)
    if network.prices_load:
        trace_load_costs(search, route)
    if network.limit_count:
        trace_limits(search, route)
    search.effort += 2 + (length >> 3)


@inlined
def _add_load(search: Search, route: int, task: int, share: float) -> None:
    count_goods(search, route, -1.0)
    if search.jobs.has_pickups:
        trace_loads(search, route)
    else:
        for column in range(search.network.columns):
            search.bounds.load[route, column] += share * search.network.delivery[task, column]
        search.bounds.spare[route] -= share * search.network.delivery[task, 0]
    count_goods(search, route, 1.0)


@inlined
def _add_time(search: Search, route: int, new: int, matrix: int) -> None:
    """Pass on the delay of a new stop, only as far as it is felt."""
    network, bounds, service = search.network, search.bounds, search.jobs.service
    tasks, length = search.routes.tasks[route], search.routes.length[route]
    nodes, arcs = bounds.nodes[route], bounds.arc_time[route]
    leave, latest = bounds.leave[route], bounds.latest[route]
    latest[length + 1] = latest[length]
    for position in range(length, new, -1):
        arcs[position] = arcs[position - 1]
        leave[position] = leave[position - 1]
        latest[position] = latest[position - 1]
    replaced = arcs[new - 1]
    arcs[new - 1] = network.time_into[matrix, nodes[new], nodes[new - 1]]
    arcs[new] = network.time[matrix, nodes[new], nodes[new + 1]]
    bounds.busy[route] += arcs[new - 1] + arcs[new] - replaced + service[tasks[new]]
    for position in range(new, length + 1):
        task = tasks[position]
        clock = (
            max(leave[position - 1] + arcs[position - 1], network.earliest[task]) + service[task]
        )
        if position > new and clock == leave[position]:
            break
        leave[position] = clock
    for position in range(new, 0, -1):
        task = tasks[position]
        clock = min(latest[position + 1] - (arcs[position] + service[task]), network.latest[task])
        if position < new and clock == latest[position]:
            break
        latest[position] = clock
