"""Changes to whole stretches of routes, which no repair by single insertions would reach."""

import math

from evrpdsl.kernel.native import compiled, inlined
from evrpdsl.search.engine.editing import can_open, close_route, is_surplus, retrace, touch
from evrpdsl.search.engine.records import SLACK, Search
from evrpdsl.search.engine.route_bounds import fleet_of, load_between, share_at, within_bounds
from evrpdsl.search.engine.sampling import below, uniform
from evrpdsl.search.engine.totals import count_goods, count_vehicle, locate_all


@compiled
def stage(search: Search, count: int, route: int, first: int, last: int, backwards: bool) -> int:
    """Add a stretch of a route to the `count` tasks that are staged. Returns their new number."""
    for k in range(last - first + 1):
        position = last - k if backwards else first + k
        search.spare_tasks[count] = search.routes.tasks[route, position]
        search.spare_shares[count] = share_at(search, route, position)
        if search.trips.active:
            home = search.bases.reload_site[search.routes.base[route]] + 1
            home *= search.network.max_trips[fleet_of(search, route)] > 1
            own = search.routes.reloads[route, position] if position > 1 else home
            search.spare_reloads[count] = 0 if backwards else own
        count += 1
    return count


@inlined
def _is_route(search: Search, first: int, end: int) -> bool:
    """Whether staged tasks hold no customer twice, and each request whole and in order."""
    jobs, tasks = search.jobs, search.spare_tasks
    if end - first > search.longest_route:
        return False
    if not (jobs.has_requests or jobs.has_splits):
        return True
    aboard = 0
    for k in range(first, end):
        boarding = jobs.boarding[tasks[k]]
        aboard += boarding
        if boarding < 0 or jobs.is_split[jobs.job[tasks[k]]]:
            met = False
            for earlier in range(first, k):
                met |= jobs.job[tasks[earlier]] == jobs.job[tasks[k]]
            if met != (boarding < 0):
                return False
    return aboard == 0


@inlined
def _unstage(search: Search, route: int, first: int, end: int) -> None:
    search.routes.length[route] = end - first
    for k in range(first, end):
        search.routes.tasks[route, k - first + 1] = search.spare_tasks[k]
        if search.trips.active:
            search.routes.reloads[route, k - first + 1] = search.spare_reloads[k]
        if search.jobs.has_splits:
            search.routes.shares[route, k - first + 1] = search.spare_shares[k]
    retrace(search, route)


@compiled
def rewrite(search: Search, one: int, middle: int, other: int, end: int) -> bool:
    """Give route `one` the staged tasks before `middle`, and `other` (or -1) the rest.

    After False the step can only be undone.
    """
    if not (_is_route(search, 0, middle) and _is_route(search, middle, end)):
        return False
    for side in range(1 + (other >= 0)):
        touch(search, other if side else one)
        locate_all(search, other if side else one, False)
    possible = True
    for side in range(1 + (other >= 0)):
        route = other if side else one
        _unstage(search, route, middle if side else 0, end if side else middle)
        locate_all(search, route, True)
        possible &= within_bounds(search, route)
        if is_surplus(search, route):
            close_route(search, route)
    return possible


@compiled
def swap_tails(search: Search, one: int, cut: int, other: int, at: int, crossed: bool) -> bool:
    """Join each head to the other's tail or, if crossed, head to head and tail to tail."""
    length, other_length = search.routes.length[one], search.routes.length[other]
    middle = stage(search, 0, one, 1, cut, False)
    if crossed:
        middle = stage(search, middle, other, 1, at, True)
        end = stage(search, middle, one, cut + 1, length, True)
        end = stage(search, end, other, at + 1, other_length, False)
    else:
        middle = stage(search, middle, other, at + 1, other_length, False)
        end = stage(search, middle, other, 1, at, False)
        end = stage(search, end, one, cut + 1, length, False)
    return rewrite(search, one, middle, other, end)


@inlined
def can_link(search: Search, one: int, cut: int, other: int, at: int) -> bool:
    """Whether the head of one route, up to `cut`, is in time for the other's tail after `at`."""
    network, bounds = search.network, search.bounds
    if not network.timed:
        return True
    time = network.time[network.matrix[fleet_of(search, one)]]
    drive = time[bounds.nodes[one, cut], bounds.nodes[other, at + 1]]
    return bounds.leave[one, cut] + drive <= bounds.latest[other, at + 1] + SLACK


@inlined
def _is_empty_at(search: Search, route: int, position: int) -> bool:
    """Whether nobody rides on from a position; in a step that follows trips, whether one ends."""
    if search.follows_trips and 0 < position < search.routes.length[route]:
        return search.routes.reloads[route, position + 1] > 0
    return not search.jobs.has_requests or search.bounds.riders[route, position] == 0


@compiled
def exchange_tails(search: Search, one: int, other: int) -> bool:
    """Cut one route at its gap, and the other wherever an exchange of tails costs least."""
    network, bounds = search.network, search.bounds
    cut = min(search.gap[one], search.routes.length[one])
    while not _is_empty_at(search, one, cut):
        cut -= 1
    cost = network.cost[network.matrix[fleet_of(search, one)]]
    left, right = bounds.nodes[one, cut], bounds.nodes[one, cut + 1]
    tail = load_between(search, one, cut + 1, search.routes.length[one])
    may_cross = not (search.jobs.has_windows or search.jobs.has_requests or search.follows_trips)
    best, best_at, crossed = math.inf, -1, False
    other_head = 0.0
    for at in range(search.routes.length[other] + 1):
        if at > 0:
            other_head += load_between(search, other, at, at)
        if not _is_empty_at(search, other, at):
            continue
        before, after = bounds.nodes[other, at], bounds.nodes[other, at + 1]
        other_tail = bounds.load[other, 0] - other_head
        for cross in range(1 + may_cross):
            if cross:
                change = cost[left, before] + cost[right, after] - bounds.arc_cost[other, at]
                gained = other_head - tail
            else:
                change = cost[left, after] + cost[before, right] - bounds.arc_cost[other, at]
                gained = other_tail - tail
            if change >= best or not -bounds.spare[other] <= gained <= bounds.spare[one]:
                continue
            if cross or (
                can_link(search, one, cut, other, at) and can_link(search, other, at, one, cut)
            ):
                best, best_at, crossed = change, at, cross == 1
    search.effort += search.routes.length[other]
    return best_at < 0 or swap_tails(search, one, cut, other, best_at, crossed)


@inlined
def _best_break(search: Search, route: int, base: int) -> int:
    """After which stop the route, taken as a ring, is best opened for another depot."""
    nodes, length = search.bounds.nodes[route], search.routes.length[route]
    cost = search.network.cost[search.network.matrix[search.bases.fleet[base]]]
    best, best_position = math.inf, length
    for position in range(1, length + 1):
        last, first = nodes[position], nodes[position % length + 1]
        change = cost[last, search.bases.end_node[base]] + cost[search.bases.node[base], first]
        if change - cost[last, first] < best:
            best, best_position = change - cost[last, first], position
    return best_position


@inlined
def _pick_base(search: Search, route: int) -> int:
    """Another base that has a vehicle free: the nearer of two at random; or the route's own."""
    own, period = search.routes.base[route], search.routes.period[route]
    cost = search.network.cost[search.network.matrix[fleet_of(search, route)]]
    stop = search.bounds.nodes[route, 1 + below(search, search.routes.length[route])]
    best, found = own, 0
    for _ in range(8):
        base = below(search, search.bases.count)
        if base != own and found < 2 and can_open(search, base, period):
            found += 1
            if (
                best == own
                or cost[search.bases.node[base], stop] < cost[search.bases.node[best], stop]
            ):
                best = base
    return best


@compiled
def _stage_for(search: Search, count: int, route: int, base: int) -> int:
    """Stage a route's tasks in the order that suits a base."""
    length = search.routes.length[route]
    keeps_order = search.jobs.has_windows or search.jobs.has_requests or uniform(search) < 0.2
    last = length if keeps_order else _best_break(search, route, base)
    return stage(
        search, stage(search, count, route, last + 1, length, False), route, 1, last, False
    )


@inlined
def _pick_partner(search: Search, route: int) -> int:
    """A route of another base in the same period: the nearer of two at random; or -1."""
    routes, nodes = search.routes, search.bounds.nodes
    cost = search.network.cost[search.network.matrix[fleet_of(search, route)]]
    best, least, found = -1, math.inf, 0
    for _ in range(8):
        other = search.slots[below(search, search.route_count)]
        if (
            found < 2
            and routes.base[other] != routes.base[route]
            and routes.period[other] == routes.period[route]
        ):
            found += 1
            legs = cost[nodes[other, 0], nodes[route, 1]] + cost[nodes[route, 0], nodes[other, 1]]
            if legs - search.bounds.arc_cost[other, 0] < least:
                best, least = other, legs - search.bounds.arc_cost[other, 0]
    return best


@compiled
def change_base(search: Search, route: int) -> bool:
    """Hand a route to another fleet or depot, which may give one of its own in return.

    After False the step can only be undone.
    """
    routes = search.routes
    partner = _pick_partner(search, route) if uniform(search) < 0.5 else -1
    if partner >= 0:
        middle = _stage_for(search, 0, partner, routes.base[route])
        end = _stage_for(search, middle, route, routes.base[partner])
        return rewrite(search, route, middle, partner, end)
    touch(search, route)
    count_vehicle(search, route, -1)
    count_goods(search, route, -1.0)
    routes.base[route] = _pick_base(search, route)
    count_vehicle(search, route, 1)
    count_goods(search, route, 1.0)
    end = _stage_for(search, 0, route, routes.base[route])
    return rewrite(search, route, end, -1, end)
