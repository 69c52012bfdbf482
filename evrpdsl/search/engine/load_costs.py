"""What its load adds to a route's bound, where an arc costs more the more is aboard.

Goods make each arc that carries them dearer by a share of its bound; see `FleetBounds.load_shares`.
With the bound up to each position and the share aboard, a place is estimated in constant time.
"""

from evrpdsl.kernel.native import compiled, inlined
from evrpdsl.search.engine.records import Search

DELIVERED, PICKED_UP = range(2)


@compiled
def trace_load_costs(search: Search, route: int) -> None:
    bounds, tasks, length = search.bounds, search.routes.tasks[route], search.routes.length[route]
    shares = search.network.load_shares[search.bases.fleet[search.routes.base[route]]]
    aboard = cost = behind = 0.0
    for position in range(1, length + 1):
        aboard += shares[tasks[position], DELIVERED]
    for position in range(length + 1):
        if position > 0:
            aboard += shares[tasks[position], PICKED_UP] - shares[tasks[position], DELIVERED]
        bounds.share_aboard[route, position], bounds.head_cost[route, position] = aboard, behind
        cost += aboard * bounds.arc_cost[route, position]
        behind += bounds.arc_cost[route, position]
    bounds.load_cost[route], bounds.head_cost[route, length + 1] = cost, behind
    search.effort += length >> 2


@inlined
def carrying_cost(search: Search, fleet: int, task: int, before: float, after: float) -> float:
    """Of the task's own goods, on a route whose arcs cost so much before it and after it."""
    shares = search.network.load_shares[fleet, task]
    return shares[DELIVERED] * before + shares[PICKED_UP] * after


@inlined
def load_change(search: Search, route: int, after: int, task: int) -> float:
    network, bounds, node = search.network, search.bounds, search.jobs.node[task]
    fleet, heads = search.bases.fleet[search.routes.base[route]], bounds.head_cost[route]
    there = network.cost_into[network.matrix[fleet], node, bounds.nodes[route, after]]
    onward = network.cost[network.matrix[fleet], node, bounds.nodes[route, after + 1]]
    rest = heads[search.routes.length[route] + 1] - heads[after + 1]
    others = bounds.share_aboard[route, after] * (there + onward - bounds.arc_cost[route, after])
    return others + carrying_cost(search, fleet, task, heads[after] + there, onward + rest)
