"""Places on routes of several trips, taking the reloads to stay where the evaluator last put them.

The bounds know nothing of reloads or release times, so by them nearly every place looks possible.
These are estimates, not bounds: the evaluator places the reloads anew, and may do better.
"""

import math

from evrpdsl.kernel.native import compiled, inlined
from evrpdsl.search.engine.candidates import offer
from evrpdsl.search.engine.records import SLACK, Search
from evrpdsl.search.engine.requests import place_change
from evrpdsl.search.engine.route_bounds import fleet_of, share_at
from evrpdsl.search.engine.sampling import uniform

# In `Candidates.second`: the task joins the trip before its place, the one after, or has its own.
EARLIER_TRIP, LATER_TRIP, OWN_TRIP = -1, -2, -3


@inlined
def _drive(search: Search, matrix: int, origin: int, target: int) -> float:
    return search.network.time[matrix, origin, target] if search.network.timed else 0.0


@inlined
def _depot_before(search: Search, route: int, position: int) -> int:
    """The site where a trip is loaded that begins at this position; or -1 if none does."""
    if position == 1:
        return search.bases.site[search.routes.base[route]]
    return search.routes.reloads[route, position] - 1


@compiled
def lay_out_trips(search: Search, route: int) -> None:
    network, trips, routes, sites = search.network, search.trips, search.routes, search.sites
    base, length, tasks = routes.base[route], routes.length[route], routes.tasks[route]
    fleet, nodes = fleet_of(search, route), search.bounds.nodes[route]
    matrix = network.matrix[fleet]
    cost, release, latest = network.cost[matrix], 0.0, search.bases.close[base]
    trips.is_known[route], trips.count[route], trips.latest[route, length + 1] = 1, 0, latest
    extra, following, last = 0.0, nodes[length + 1], length
    for position in range(length, 0, -1):
        task, depot = tasks[position], _depot_before(search, route, position)
        latest -= _drive(search, matrix, nodes[position], following) + search.jobs.service[task]
        latest = trips.latest[route, position] = min(latest, network.latest[task])
        release, following = max(release, network.release[task]), nodes[position]
        if depot < 0:
            continue
        following = sites.node[depot]
        latest -= _drive(search, matrix, following, nodes[position])
        latest = min(latest, search.bases.last_leave[base]) if position == 1 else latest
        trips.last_leave[route, position] = latest
        trips.first_leave[route, position] = release + sites.service[depot]
        latest, release = latest - sites.service[depot], 0.0
        if position > 1:
            extra += cost[nodes[position - 1], following] + cost[following, nodes[position]]
            extra -= search.bounds.arc_cost[route, position - 1]
        for column in range(network.columns):
            delivery = pickup = 0.0
            for other in range(position, last + 1):
                share = share_at(search, route, other)
                delivery += share * network.delivery[tasks[other], column]
                pickup += share * network.pickup[tasks[other], column]
            trips.delivery[route, position, column] = delivery
            trips.pickup[route, position, column] = pickup
            if max(delivery, pickup) > network.trip_capacity[fleet, column]:
                extra = math.inf
        trips.count[route], last = trips.count[route] + 1, position - 1
    clock, here, busy, whole = search.bases.leave[base], nodes[0], 0.0, 0.0
    for position in range(1, length + 1):
        task, depot = tasks[position], _depot_before(search, route, position)
        if depot >= 0:
            reloading = _drive(search, matrix, here, sites.node[depot]) + sites.service[depot]
            reloading = reloading if position > 1 else 0.0
            clock = max(clock + reloading, trips.first_leave[route, position])
            trips.first_leave[route, position], here = clock, sites.node[depot]
            busy, whole = 0.0, whole + busy + reloading
            extra = math.inf if clock > trips.last_leave[route, position] + SLACK else extra
        drive, here = _drive(search, matrix, here, nodes[position]), nodes[position]
        clock = max(clock + drive, network.earliest[task]) + search.jobs.service[task]
        busy += drive + search.jobs.service[task]
        trips.leave[route, position], trips.busy[route, position] = clock, busy
    trips.whole_busy[route] = whole + busy + _drive(search, matrix, here, nodes[length + 1])
    trips.extra_cost[route] = extra
    search.effort += 2 + length


@inlined
def _has_room(search: Search, route: int, first: int, task: int) -> bool:
    """In the trip that begins at this position, or in a new one if that is 0."""
    network, trips, fits = search.network, search.trips, True
    for column in range(network.columns):
        delivery, pickup = network.delivery[task, column], network.pickup[task, column]
        if first:
            delivery += trips.delivery[route, first, column]
            pickup += trips.pickup[route, first, column]
        fits &= max(delivery, pickup) <= network.trip_capacity[fleet_of(search, route), column]
    return fits


@compiled
def _offer_between(
    search: Search,
    route: int,
    after: int,
    how: int,
    origin: int,
    target: int,
    leave: float,
    deadline: float,
    cost: float,
) -> None:
    """The prepared task between two nodes, leaving one at `leave` and reaching the other in time.

    `cost` is all of the estimate but the two new arcs.
    """
    network, task, places = search.network, search.trips.task, search.places
    matrix, node = network.matrix[fleet_of(search, route)], search.jobs.node[task]
    cost += network.cost_into[matrix, node, origin] + network.cost[matrix, node, target]
    if cost >= places.bar:
        return
    there = _drive(search, matrix, origin, node)
    onward = search.jobs.service[task] + _drive(search, matrix, node, target)
    start = max(leave + there, network.earliest[task])
    busy = search.trips.whole_busy[route] + there + onward - _drive(search, matrix, origin, target)
    late = max(start - network.latest[task], start + onward - deadline)
    if network.timed and max(late, busy - search.bases.longest[search.routes.base[route]]) > SLACK:
        return
    if search.asks_by_place:
        cost += place_change(search, route, after, places.bar - cost)
    if cost < places.bar and uniform(search) >= search.blink:
        offer(places, cost, route, after, how)


@inlined
def _offer_own_trip(search: Search, route: int, after: int, fixed: float) -> None:
    trips, sites, bases, nodes = (
        search.trips,
        search.sites,
        search.bases,
        search.bounds.nodes[route],
    )
    base, length = search.routes.base[route], search.routes.length[route]
    matrix = search.network.matrix[bases.fleet[base]]
    cost, other = search.network.cost[matrix], bases.reload_site[base]
    depot = other if after == length else _depot_before(search, route, after + 1)
    origin, leave = sites.node[depot], bases.leave[base]
    if after:
        leave = (
            trips.leave[route, after]
            + _drive(search, matrix, nodes[after], origin)
            + sites.service[depot]
        )
    leave = max(leave, search.network.release[trips.task] + sites.service[depot])
    if after == length:
        target, deadline = nodes[length + 1], bases.close[base]
        fixed += cost[nodes[after], origin] - cost[nodes[after], target]
    else:
        other = depot if after else other
        target = sites.node[other]
        deadline = (
            trips.latest[route, after + 1]
            - _drive(search, matrix, target, nodes[after + 1])
            - sites.service[other]
        )
        fixed += cost[target, nodes[after + 1]] - cost[origin, nodes[after + 1]]
    _offer_between(search, route, after, OWN_TRIP, origin, target, leave, deadline, fixed)


@compiled
def scan_trips(search: Search, route: int, task: int, fixed: float) -> None:
    """Offer a customer's places in the route's trips, and in a trip of its own between them."""
    network, trips, sites, nodes = (
        search.network,
        search.trips,
        search.sites,
        search.bounds.nodes[route],
    )
    if not trips.is_known[route]:
        lay_out_trips(search, route)
    fleet, length = fleet_of(search, route), search.routes.length[route]
    cost, trips.task = network.cost[network.matrix[fleet]], task
    has_spare_trip = trips.count[route] < network.max_trips[fleet] and _has_room(
        search, route, 0, task
    )
    fits, departure = False, 0.0
    for after in range(length + 1):
        if after and trips.leave[route, after] > network.latest[task] + SLACK:
            break
        depot = _depot_before(search, route, after + 1) if after < length else -1
        if fits:
            target, deadline = nodes[after + 1], trips.latest[route, after + 1]
            if depot >= 0:
                target, deadline = (
                    sites.node[depot],
                    trips.last_leave[route, after + 1] - sites.service[depot],
                )
            leave = max(trips.leave[route, after], departure + trips.busy[route, after])
            own = fixed - cost[nodes[after], target]
            _offer_between(
                search, route, after, EARLIER_TRIP, nodes[after], target, leave, deadline, own
            )
        if has_spare_trip and (depot >= 0 or after == length):
            _offer_own_trip(search, route, after, fixed)
        if depot >= 0:
            departure = max(
                trips.first_leave[route, after + 1], network.release[task] + sites.service[depot]
            )
            fits = departure <= trips.last_leave[route, after + 1] + SLACK and _has_room(
                search, route, after + 1, task
            )
            if fits:
                origin, target, deadline = (
                    sites.node[depot],
                    nodes[after + 1],
                    trips.latest[route, after + 1],
                )
                own = fixed - cost[origin, target]
                _offer_between(
                    search, route, after, LATER_TRIP, origin, target, departure, deadline, own
                )
    search.effort += 3 + (length >> 1)


@inlined
def mark_reloads(search: Search, route: int, after: int, how: int) -> None:
    """Once a task has been put behind `after`, as part of the earlier trip."""
    reloads, spare = (
        search.routes.reloads[route],
        search.bases.reload_site[search.routes.base[route]] + 1,
    )
    is_last = after + 1 == search.routes.length[route]
    if how == LATER_TRIP:
        reloads[after + 1], reloads[after + 2] = reloads[after + 2], 0
    elif how == OWN_TRIP and after == 0:
        reloads[2] = spare
    elif how == OWN_TRIP:
        reloads[after + 1] = spare if is_last else reloads[after + 2]


@inlined
def reloading_cost(search: Search) -> float:
    """About what the stale routes' reloads add to their bounds; inf if one no longer fits them."""
    step, cost = search.step, 0.0
    for entry in range(step.route_count):
        route = step.routes[entry]
        if search.routes.base[route] >= 0 and search.routes.stale[route]:
            if not search.trips.is_known[route]:
                lay_out_trips(search, route)
            cost += search.trips.extra_cost[route]
    return cost
