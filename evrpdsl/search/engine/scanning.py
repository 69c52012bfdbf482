"""The places for a task on the plan's routes, by the bounds alone.

Most of the search's time is spent here. The loops that run most avoid branching on their data,
since a wrong guess by the processor costs as much as several places.
"""

import math

from evrpdsl.kernel.native import compiled, inlined
from evrpdsl.search.engine.candidates import first_in_time, largest_share, surcharge
from evrpdsl.search.engine.load_costs import load_change
from evrpdsl.search.engine.plan_records import BY_PLACE
from evrpdsl.search.engine.records import SLACK, Search
from evrpdsl.search.engine.request_scanning import scan_for_request
from evrpdsl.search.engine.requests import offer_proposals, propose
from evrpdsl.search.engine.route_bounds import fleet_of
from evrpdsl.search.engine.running_limits import fits_limits
from evrpdsl.search.engine.sampling import uniform
from evrpdsl.search.engine.time_costs import affordable_places, least_starts_change, time_change
from evrpdsl.search.engine.trips import scan_trips

_FEW_STOPS = 80  # routes with no more in all, within the task's window, are scanned whole


@inlined
def _detour(search: Search, route: int, after: int, node: int, matrix: int) -> float:
    network, nodes = search.network, search.bounds.nodes[route]
    there = network.cost_into[matrix, node, nodes[after]]
    return (
        there + network.cost[matrix, node, nodes[after + 1]] - search.bounds.arc_cost[route, after]
    )


@inlined
def _spare_time(search: Search, route: int) -> float:
    """The bounds know nothing of charging, so by them alone most repairs would overfill a shift."""
    routes = search.routes
    taken = search.bounds.busy[route] + search.charging_margin * routes.overhead[route]
    return search.bases.longest[routes.base[route]] - taken


@inlined
def _in_time(search: Search, route: int, after: int, task: int, matrix: int) -> bool:
    network, bounds, node = search.network, search.bounds, search.jobs.node[task]
    there = network.time_into[matrix, node, bounds.nodes[route, after]]
    onward = network.time[matrix, node, bounds.nodes[route, after + 1]]
    onward += search.jobs.service[task]
    start = max(bounds.leave[route, after] + there, network.earliest[task])
    latest = min(network.latest[task], bounds.latest[route, after + 1] - onward)
    added = there + onward - bounds.arc_time[route, after]
    return max(start - latest, added - _spare_time(search, route)) <= search.time_slack


@inlined
def _fixed_cost(search: Search, route: int, task: int, share: float) -> float:
    """The part of an estimate that is the same for all the route's places."""
    fixed = surcharge(search, search.routes.base[route], task, share) + search.common_change
    # The task may mend what the route lacks.
    return fixed - search.penalty * search.routes.shortfall[route]


@compiled
def _offer_each(
    search: Search, route: int, first: int, end: int, task: int, share: float, fixed: float
) -> None:
    """Offer a customer's places behind the positions from `first` up to, but not at, `end`."""
    network, places = search.network, search.places
    matrix, node = network.matrix[fleet_of(search, route)], search.jobs.node[task]
    check_loads = search.jobs.has_pickups or network.columns > 1
    check_limits = network.limit_count > 0 and search.trust > 0.0
    fixed -= search.bounds.waiting_cost[route]
    for after in range(first, end):
        estimate = fixed + _detour(search, route, after, node, matrix)
        if network.prices_load and estimate < places.bar:
            estimate += share * load_change(search, route, after, task)
        if estimate >= places.bar:
            continue
        if network.timed and not _in_time(search, route, after, task, matrix):
            continue
        if check_loads and largest_share(search, route, task, after, after) < share:
            continue
        if check_limits and not fits_limits(search, route, after, task):
            continue
        if network.prices_time:
            nodes, bar = search.bounds.nodes[route], places.bar - estimate
            there = network.time_into[matrix, node, nodes[after]]
            onward = network.time[matrix, node, nodes[after + 1]] + search.jobs.service[task]
            estimate += time_change(search, route, after, task, there, onward, bar)
        if estimate < places.bar and uniform(search) >= search.blink:
            propose(search, estimate, route, after)


@compiled
def _scan_with_time(
    search: Search, route: int, first: int, end: int, task: int, share: float, fixed: float
) -> None:
    """As `_offer_each`, but quicker where time has a price."""
    matrix, node = search.network.matrix[fleet_of(search, route)], search.jobs.node[task]
    rest = fixed - search.bounds.waiting_cost[route]
    prices_starts = search.network.prices_starts and search.delays == 0
    if prices_starts:
        first, end = affordable_places(search, route, first, end, task, search.places.bar - rest)
    for after in range(first, end):
        least = rest + _detour(search, route, after, node, matrix)
        if prices_starts:
            least += least_starts_change(search, route, after, task, matrix)
        if least < search.places.bar:
            _offer_each(search, route, after, after + 1, task, share, fixed)


@inlined
def _scan_stretch(
    search: Search, route: int, first: int, end: int, task: int, share: float, fixed: float
) -> None:
    """As `_offer_each`, but quicker where only the cheapest place, or none, is wanted."""
    network, places = search.network, search.places
    matrix, node = network.matrix[fleet_of(search, route)], search.jobs.node[task]
    least, best = math.inf, first
    if network.timed:
        for after in range(first, end):
            detour = _detour(search, route, after, node, matrix)
            detour = detour if _in_time(search, route, after, task, matrix) else math.inf
            best = after if detour < least else best
            least = detour if detour < least else least
    else:
        for after in range(first, end):
            detour = _detour(search, route, after, node, matrix)
            best = after if detour < least else best
            least = detour if detour < least else least
    if fixed + least >= places.bar:
        return
    if (
        places.per_route > 1
        or search.jobs.has_pickups
        or network.prices_load
        or network.columns + network.limit_count > 1
        or search.guidance == BY_PLACE
        or search.delays != 0
    ):
        _offer_each(search, route, first, end, task, share, fixed)
    elif uniform(search) >= search.blink:
        propose(search, fixed + least, route, best)
    else:
        for side in range(2):
            _offer_each(
                search,
                route,
                best + 1 if side else first,
                end if side else best,
                task,
                share,
                fixed,
            )


@inlined
def _scan_route(search: Search, route: int, task: int, share: float) -> None:
    routes, jobs = search.routes, search.jobs
    if jobs.multiple_visits and (
        routes.period[route] != jobs.period[task]
        or search.holds[jobs.job[task], route]
        or 0 <= search.only_base != routes.base[route]
    ):
        return
    if routes.length[route] + 1 + jobs.boarding[task] > search.longest_route:
        return
    fixed = _fixed_cost(search, route, task, share)
    if fixed >= search.reach:
        return
    if jobs.boarding[task]:
        scan_for_request(search, route, task, fixed)
        return
    if search.follows_trips and routes.length[route] and not jobs.is_split[jobs.job[task]]:
        scan_trips(search, route, task, fixed)
        return
    first, end = 0, routes.length[route] + 1
    if jobs.has_windows and search.network.timed and search.time_slack < math.inf:
        first = end = first_in_time(search, route, task)
        deadline, leave = search.network.latest[task] + SLACK, search.bounds.leave[route]
        while end <= routes.length[route] and leave[end] <= deadline:
            end += 1
    if search.network.prices_time:
        _scan_with_time(search, route, first, end, task, share, fixed)
    else:
        _scan_stretch(search, route, first, end, task, share, fixed)
    search.effort += 3 + ((end - first) >> 2)


@inlined
def _list_routes_with_room(search: Search, load: float) -> int:
    count = 0
    for rank in range(search.route_count):
        route = search.shortlist[count] = search.slots[rank]
        count += search.bounds.spare[route] >= load
    search.effort += search.route_count >> 3
    return count


@inlined
def _list_nearby_routes(search: Search, task: int, load: float) -> int:
    """Those with room, among the ruined routes and the routes of the task's neighbours."""
    nearby, spare, step = (
        search.jobs.related[search.jobs.job[task]],
        search.bounds.spare,
        search.step,
    )
    count = 0
    for entry in range(step.route_count):
        route = search.shortlist[count] = step.routes[entry]
        count += (search.routes.base[route] >= 0) & (spare[route] >= load)
    end = count
    for rank in range(1, search.nearby_count):
        holder = search.route_of[nearby[rank]]
        route = search.shortlist[end] = max(holder, 0)
        end += (holder >= 0) & (spare[route] >= load) & (step.has_route[route] == 0)
    stamp = search.scan_stamp = search.scan_stamp + 1
    for k in range(count, end):
        route = search.shortlist[count] = search.shortlist[k]
        count += search.scanned[route] != stamp
        search.scanned[route] = stamp
    search.effort += search.nearby_count >> 2
    return count


@inlined
def _list_spots(search: Search, task: int, load: float) -> int:
    """The places with room beside its neighbours, and at a ruined route's gap and ends."""
    routes, spare, step, spots = search.routes, search.bounds.spare, search.step, search.spots
    nearby, count = search.jobs.related[search.jobs.job[task]], 0
    for entry in range(step.route_count):
        route = step.routes[entry]
        spots[count].route = spots[count + 1].route = spots[count + 2].route = route
        spots[count].after, spots[count + 1].after = 0, routes.length[route]
        spots[count + 2].after = min(search.gap[route], routes.length[route])
        count += 3 * ((routes.base[route] >= 0) & (spare[route] >= load))
    for rank in range(1, search.nearby_count):
        route, position = search.route_of[nearby[rank]], search.bounds.position[nearby[rank]]
        spots[count].route = spots[count + 1].route = route
        spots[count].after, spots[count + 1].after = position - 1, position
        count += 2 * ((route >= 0) & (spare[max(route, 0)] >= load))
    return count


@compiled
def _scan_beside_neighbours(search: Search, task: int, share: float, load: float) -> None:
    """On long routes. The cheapest place is offered first, and mostly rules out the rest."""
    network, spots, count = search.network, search.spots, _list_spots(search, task, load)
    least, best = math.inf, 0
    for k in range(count):
        route, after = spots[k].route, spots[k].after
        matrix = network.matrix[fleet_of(search, route)]
        cost = _fixed_cost(search, route, task, share) - search.bounds.waiting_cost[route]
        cost += _detour(search, route, after, search.jobs.node[task], matrix)
        if network.timed:
            cost = cost if _in_time(search, route, after, task, matrix) else math.inf
        spots[k].least_cost = cost
        best = k if cost < least else best
        least = min(least, cost)
    for k in range(-1 if count else 0, count):
        spot = spots[best if k < 0 else k]
        if (
            spot.least_cost < search.places.bar
            and search.routes.length[spot.route] < search.longest_route
        ):
            fixed, spot.least_cost = _fixed_cost(search, spot.route, task, share), math.inf
            _offer_each(search, spot.route, spot.after, spot.after + 1, task, share, fixed)
    search.effort += search.nearby_count


@compiled
def scan_routes(search: Search, task: int, share: float) -> None:
    """Offer the places on routes that have room: just those nearby, if there are many."""
    load = share * search.network.delivery[task, 0] + search.reserved
    nearby = search.nearby_count > 0 and not search.scans_all
    while True:
        count = (
            _list_nearby_routes(search, task, load)
            if nearby
            else _list_routes_with_room(search, load)
        )
        stops = 0
        for k in range(count):
            stops += search.routes.length[search.shortlist[k]]
        is_long = stops * search.jobs.window_share[search.jobs.job[task]] > _FEW_STOPS
        if nearby and is_long and not search.follows_trips:
            _scan_beside_neighbours(search, task, share, load)
        else:
            for k in range(count):
                _scan_route(search, search.shortlist[k], task, share)
        if search.asks_by_place:
            offer_proposals(search)
        # An optional job is seldom worth taking far.
        if search.places.count or not nearby or search.places.bar < search.reach:
            return
        nearby = False
