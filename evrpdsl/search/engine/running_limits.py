"""Users' limits on what a route has used up by each stop, checked for a place in constant time.

Each is like a clock without waiting: a level on leaving each position, and the slack that the later
stops leave. See `kernel.interface.RunningLimit`. What an arc uses is reckoned from its cost and its
time, which spares a matrix. So these are estimates, and only steps that trust estimates heed them.
"""

from evrpdsl.kernel.native import compiled, inlined
from evrpdsl.search.engine.records import SLACK, Search


@inlined
def _use(search: Search, fleet: int, limit: int, cost: float, time: float) -> float:
    rates = search.network.limit_rates[fleet, limit]
    return rates[0] * cost + rates[1] * time


@inlined
def _arc_use(search: Search, route: int, position: int, fleet: int, limit: int) -> float:
    time = search.bounds.arc_time[route, position] if search.network.timed else 0.0
    return _use(search, fleet, limit, search.bounds.arc_cost[route, position], time)


@compiled
def trace_limits(search: Search, route: int) -> None:
    network, bounds, tasks = search.network, search.bounds, search.routes.tasks[route]
    fleet, length = search.bases.fleet[search.routes.base[route]], search.routes.length[route]
    for limit in range(network.limit_count):
        level = bounds.level[route, 0, limit] = 0.0
        for position in range(1, length + 1):
            level += _arc_use(search, route, position - 1, fleet, limit)
            level += network.limit_use[fleet, tasks[position], limit]
            bounds.level[route, position, limit] = level
        level += _arc_use(search, route, length, fleet, limit)
        slack = bounds.level_slack[route, length + 1, limit] = (
            network.end_room[fleet, limit] - level
        )
        for position in range(length, 0, -1):
            room = network.limit_room[fleet, tasks[position], limit]
            slack = min(slack, room - bounds.level[route, position, limit])
            bounds.level_slack[route, position, limit] = slack
    search.effort += length >> 1


@inlined
def keeps_limits(search: Search, route: int) -> bool:
    keeps = True
    for limit in range(search.network.limit_count):
        keeps &= search.bounds.level_slack[route, 1, limit] >= -SLACK
    return keeps


@compiled
def fits_limits(search: Search, route: int, after: int, task: int) -> bool:
    network, bounds, node = search.network, search.bounds, search.jobs.node[task]
    fleet = search.bases.fleet[search.routes.base[route]]
    matrix, origin, target = (
        network.matrix[fleet],
        bounds.nodes[route, after],
        bounds.nodes[route, after + 1],
    )
    there = network.time_into[matrix, node, origin] if network.timed else 0.0
    onward = network.time[matrix, node, target] if network.timed else 0.0
    for limit in range(network.limit_count):
        own = _use(search, fleet, limit, network.cost_into[matrix, node, origin], there)
        own += network.limit_use[fleet, task, limit]
        added = own + _use(search, fleet, limit, network.cost[matrix, node, target], onward)
        added -= _arc_use(search, route, after, fleet, limit)
        over = bounds.level[route, after, limit] + own - network.limit_room[fleet, task, limit]
        if max(over, added - bounds.level_slack[route, after + 1, limit]) > SLACK:
            return False
    return True
