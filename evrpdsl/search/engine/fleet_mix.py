"""Changing the types of vehicles within a step, so that a mixed fleet can find its mix.

The ruined routes get larger vehicles for the repair, and then the cheapest that they fit into.
"""

import math

from evrpdsl.kernel.native import compiled, inlined
from evrpdsl.search.engine.editing import can_open, retrace, touch
from evrpdsl.search.engine.ejection import eject_stretch, route_holding, sweep
from evrpdsl.search.engine.records import Search
from evrpdsl.search.engine.route_bounds import fleet_of, peak_load
from evrpdsl.search.engine.sampling import below, uniform
from evrpdsl.search.engine.totals import count_goods, count_vehicle

_ENLARGING, _SHRINKING, _DISSOLVING = 0.45, 0.15, 0.2  # chances, for each ruined route
_ABSORBING, _NEIGHBOURS = 0.15, 40


@inlined
def _is_alternative(search: Search, route: int, base: int) -> bool:
    own, bases = search.routes.base[route], search.bases
    if base == own or bases.site[base] != bases.site[own]:
        return False
    search.route_limit += 1  # the route's own vehicle is given back
    is_free = can_open(search, base, search.routes.period[route])
    search.route_limit -= 1
    return is_free


@compiled
def _hand_over(search: Search, route: int, base: int) -> None:
    touch(search, route)
    count_vehicle(search, route, -1)
    count_goods(search, route, -1.0)
    search.routes.base[route] = base
    count_vehicle(search, route, 1)
    count_goods(search, route, 1.0)
    retrace(search, route)


@inlined
def _absorb_neighbours(search: Search, route: int, gained: float) -> None:
    """Dissolve nearby routes whose loads fit into the room that a larger vehicle has brought."""
    routes, jobs = search.routes, search.jobs
    nearby = jobs.related[jobs.job[routes.tasks[route, 1 + below(search, routes.length[route])]]]
    room = gained + (search.bounds.spare[route] - gained) * uniform(search)
    for rank in range(1, min(jobs.neighbour_count, _NEIGHBOURS)):
        other = route_holding(search, nearby[rank], routes.period[route])
        if other < 0 or other == route or search.ejected[nearby[rank]] == search.stamp:
            continue
        if search.bounds.load[other, 0] <= room:
            room -= search.bounds.load[other, 0]
            eject_stretch(search, other, 1, routes.length[other])


@inlined
def resize_ruins(search: Search) -> None:
    """Give some ruined routes a larger vehicle, or a smaller one and fewer jobs, or none."""
    routes, step, capacity = search.routes, search.step, search.network.capacity
    for entry in range(step.route_count):
        route, ticket = step.routes[entry], uniform(search)
        if routes.base[route] < 0 or not routes.length[route]:
            continue
        if ticket > 1.0 - _DISSOLVING / step.route_count:
            eject_stretch(search, route, 1, routes.length[route])
            continue
        sign = 1.0 if ticket < _ENLARGING else -1.0 if ticket < _ENLARGING + _SHRINKING else 0.0
        own, chosen, nearest = capacity[fleet_of(search, route), 0], -1, math.inf
        for base in range(search.bases.count):
            gap = sign * (capacity[search.bases.fleet[base], 0] - own) * (0.2 + uniform(search))
            if 0.0 < gap < nearest and _is_alternative(search, route, base):
                chosen, nearest = base, gap
        if chosen >= 0:
            _hand_over(search, route, chosen)
            if sign > 0.0 and uniform(search) < _ABSORBING:
                _absorb_neighbours(search, route, capacity[fleet_of(search, route), 0] - own)
            over, length = -search.bounds.spare[route], routes.length[route]
            first = below(search, length)
            for k in range(length):
                position = 1 + (first + k) % length
                if over > 0.0:
                    over -= search.network.delivery[routes.tasks[route, position], 0]
                    eject_stretch(search, route, position, position)
    sweep(search)


@inlined
def _cost_with(search: Search, route: int, base: int) -> float:
    """By the bounds; inf if its load does not fit."""
    network, fleet, nodes = search.network, search.bases.fleet[base], search.bounds.nodes[route]
    tasks, length = search.routes.tasks[route], search.routes.length[route]
    for column in range(network.columns):
        if peak_load(search, route, column, length) > network.capacity[fleet, column]:
            return math.inf
    arcs = network.cost[network.matrix[fleet]]
    cost = network.route_cost[fleet, search.routes.period[route]] + search.vehicle_price[fleet]
    for position in range(1, length + 1):
        cost += (
            arcs[nodes[position - 1], nodes[position]] + network.task_cost[fleet, tasks[position]]
        )
    search.effort += 1 + (length >> 2)
    return cost + arcs[nodes[length], search.bases.end_node[base]]


@inlined
def refit(search: Search) -> None:
    """Give each changed route the cheapest vehicle that is free at its depot."""
    routes, step = search.routes, search.step
    first = below(search, step.route_count)
    for entry in range(step.route_count):
        route = step.routes[(first + entry) % step.route_count]
        if routes.base[route] < 0 or not routes.length[route]:
            continue
        best, least = -1, search.bounds.bound[route] + search.vehicle_price[fleet_of(search, route)]
        for base in range(search.bases.count):
            if _is_alternative(search, route, base):
                cost = _cost_with(search, route, base)
                if cost < least - 1e-9 * abs(least):
                    best, least = base, cost
        if best >= 0:
            _hand_over(search, route, best)
