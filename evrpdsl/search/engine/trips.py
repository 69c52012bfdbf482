"""Places on routes of several trips, taking the reloads to stay where the evaluator last put them.

The bounds know nothing of reloads or release times, so by them nearly every place looks possible.
Here a route is laid out as *stops*: its depots and its tasks, each with the duration segments up to
it and from it. These give estimates, not bounds: the evaluator places the reloads anew.
"""

import math

from evrpdsl.kernel.native import compiled, inlined
from evrpdsl.kernel.segments import (
    DurationSegment,
    join_durations,
    least_waiting,
    stop_duration,
    time_warp,
)
from evrpdsl.search.engine.candidates import offer
from evrpdsl.search.engine.records import SLACK, Search, TripStop
from evrpdsl.search.engine.requests import place_change
from evrpdsl.search.engine.route_bounds import end_duration, fleet_of, share_at, task_duration
from evrpdsl.search.engine.sampling import uniform
from evrpdsl.search.engine.time_costs import forced_pause, idle_cost, start_cost, starts_change

# In `Candidates.second`: the task joins the trip before its place, the one after, or has its own.
EARLIER_TRIP, LATER_TRIP, OWN_TRIP = -1, -2, -3
_TIE = 1e-6  # where one more vehicle costs no more than one more trip, it leaves more time


@inlined
def _stop(search: Search, route: int, index: int) -> TripStop:
    return search.trips.stops[route * search.trips.width + index]


@inlined
def _head(stop: TripStop) -> DurationSegment:
    return stop.head_busy, stop.head_end, stop.head_latest


@inlined
def _tail(stop: TripStop) -> DurationSegment:
    return stop.tail_busy, stop.tail_end, stop.tail_latest


@inlined
def _drive(search: Search, matrix: int, origin: int, target: int) -> float:
    return search.network.time[matrix, origin, target] if search.network.timed else 0.0


@inlined
def _loading(
    search: Search, base: int, site: int, release: float, is_first: bool
) -> DurationSegment:
    """A route's time counts from the end of its first loading."""
    service = search.sites.service[site]
    if is_first:
        leave = max(search.bases.leave[base], release + service)
        return stop_duration(leave, search.bases.last_leave[base], 0.0)
    return stop_duration(release, math.inf, service)


@inlined
def _list_stops(search: Search, route: int) -> int:
    """With their own durations as tails, and each trip's load. Gives the end's number."""
    network, trips, routes = search.network, search.trips, search.routes
    base, length, nodes = routes.base[route], routes.length[route], search.bounds.nodes[route]
    trip, index, depot = -1, 0, _stop(search, route, 0)
    for position in range(1, length + 1):
        task = routes.tasks[route, position]
        site = search.bases.site[base] if position == 1 else routes.reloads[route, position] - 1
        if site >= 0:
            trip, depot = trip + 1, _stop(search, route, index)
            trips.first[route, trip], index = index, index + 1
            depot.node, depot.site, depot.release = search.sites.node[site], site, 0.0
            for column in range(network.columns):
                trips.delivery[route, trip, column] = trips.pickup[route, trip, column] = 0.0
        stop, index = _stop(search, route, index), index + 1
        stop.node, stop.site = nodes[position], -1
        stop.tail_busy, stop.tail_end, stop.tail_latest = task_duration(search, task)
        depot.release = max(depot.release, network.release[task])
        share = share_at(search, route, position)
        for column in range(network.columns):
            trips.delivery[route, trip, column] += share * network.delivery[task, column]
            trips.pickup[route, trip, column] += share * network.pickup[task, column]
    trips.count[route], trips.first[route, trip + 1] = trip + 1, index
    stop = _stop(search, route, index)
    stop.node, stop.site = nodes[length + 1], -1
    stop.tail_busy, stop.tail_end, stop.tail_latest = end_duration(search, base)
    return index


@compiled
def _lay_out(search: Search, route: int) -> None:
    network, trips, bounds = search.network, search.trips, search.bounds
    base, fleet, end = (
        search.routes.base[route],
        fleet_of(search, route),
        _list_stops(search, route),
    )
    matrix, prices, before = (
        network.matrix[fleet],
        network.time_prices[fleet],
        _stop(search, route, 0),
    )
    head = _loading(search, base, before.site, before.release, True)
    before.tail_busy, before.tail_end, before.tail_latest = head
    cost, driving, warp, position = 0.0, 0.0, head[1] - head[2], 0
    for index in range(1, end + 1):
        stop = _stop(search, route, index)
        before.head_busy, before.head_end, before.head_latest = head
        before.arc_cost = network.cost[matrix, before.node, stop.node]
        before.arc_time = _drive(search, matrix, before.node, stop.node)
        if stop.site >= 0:
            own = _loading(search, base, stop.site, stop.release, False)
            stop.tail_busy, stop.tail_end, stop.tail_latest = own
            cost += prices.wage * stop.tail_busy
        warp = max(warp, time_warp(head, before.arc_time, _tail(stop)))
        head = join_durations(head, before.arc_time, _tail(stop))
        cost, driving = cost + before.arc_cost, driving + before.arc_time
        if stop.site < 0:
            cost, position = cost - bounds.arc_cost[route, position], position + 1
            if network.prices_starts and index < end:
                task = search.routes.tasks[route, position]
                cost += start_cost(search, task, head[1] - stop.tail_busy)
        before = stop
    tail = _tail(before)
    for index in range(end - 1, -1, -1):
        stop = _stop(search, route, index)
        tail = join_durations(_tail(stop), stop.arc_time, tail)
        stop.tail_busy, stop.tail_end, stop.tail_latest = tail
    idle = idle_cost(prices, driving, least_waiting(head), forced_pause(prices, head[2], head[1]))
    idle = idle if network.prices_time else 0.0
    fits = warp <= SLACK or not network.timed
    for trip in range(trips.count[route]):
        for column in range(network.columns):
            load = max(trips.delivery[route, trip, column], trips.pickup[route, trip, column])
            fits &= load <= network.trip_capacity[fleet, column]
    trips.is_known[route], trips.driving[route], trips.idle_cost[route] = 1, driving, idle
    trips.cost[route] = cost + idle if fits else math.inf
    search.effort += 2 + end


@inlined
def cost_of_trips(search: Search, route: int) -> float:
    """What its reloads and its time add to a route's bound; inf if it no longer fits them."""
    if not search.trips.is_known[route]:
        _lay_out(search, route)
    return search.trips.cost[route]


@compiled
def trip_duration(search: Search, route: int, trip: int) -> DurationSegment:
    """Of a route that is laid out: from the trip's loading to its return."""
    first, base = search.trips.first[route, trip], search.routes.base[route]
    stop = _stop(search, route, first)
    whole = _loading(search, base, stop.site, stop.release, False)
    for index in range(first + 1, search.trips.first[route, trip + 1]):
        own = task_duration(search, search.routes.tasks[route, index - trip])
        whole, stop = join_durations(whole, stop.arc_time, own), _stop(search, route, index)
    return join_durations(whole, stop.arc_time, stop_duration(0.0, math.inf, 0.0))


@inlined
def _has_room(search: Search, route: int, trip: int, task: int) -> bool:
    """In this trip, or in a new one if that is -1."""
    network, trips, fits = search.network, search.trips, True
    for column in range(network.columns):
        delivery, pickup = network.delivery[task, column], network.pickup[task, column]
        if trip >= 0:
            delivery += trips.delivery[route, trip, column]
            pickup += trips.pickup[route, trip, column]
        fits &= max(delivery, pickup) <= network.trip_capacity[fleet_of(search, route), column]
    return fits


@inlined
def _offer_between(
    search: Search,
    route: int,
    task: int,
    place: tuple[int, int],
    nodes: tuple[int, int],
    head: DurationSegment,
    tail: DurationSegment,
    cost: float,
) -> None:
    """`place` is a position and a kind of trip. `cost` is that of the arcs and of any reload."""
    network, places, base = search.network, search.places, search.routes.base[route]
    fleet, node, own = search.bases.fleet[base], search.jobs.node[task], task_duration(search, task)
    if network.timed:
        there = network.time_into[network.matrix[fleet], node, nodes[0]]
        onward = network.time[network.matrix[fleet], node, nodes[1]]
        middle = join_durations(head, there, own)
        if max(time_warp(head, there, own), time_warp(middle, onward, tail)) > SLACK:
            return
        whole, prices = join_durations(middle, onward, tail), network.time_prices[fleet]
        waiting, pause = least_waiting(whole), forced_pause(prices, whole[2], whole[1])
        if whole[0] + max(waiting, pause) > search.bases.longest[base] + SLACK:
            return
        if network.prices_time:
            added = whole[0] - own[0] - _stop(search, route, 0).tail_busy
            cost += idle_cost(prices, search.trips.driving[route] + added, waiting, pause)
            onward += own[0]
            cost += starts_change(search, route, place[0], task, there, onward, places.bar - cost)
    if search.asks_by_place and cost < places.bar:
        cost += place_change(search, route, place[0], places.bar - cost)
    if cost < places.bar and uniform(search) >= search.blink:
        offer(places, cost, route, place[0], place[1])


@inlined
def _offer_own_trip(search: Search, route: int, task: int, trip: int, fixed: float) -> None:
    """Just before this trip, or after the last."""
    network, base, index = (
        search.network,
        search.routes.base[route],
        search.trips.first[route, trip],
    )
    fleet, stop, site = (
        search.bases.fleet[base],
        _stop(search, route, index),
        search.bases.reload_site[base],
    )
    matrix, node, release = network.matrix[fleet], search.jobs.node[task], network.release[task]
    site = stop.site if 0 < trip < search.trips.count[route] else site
    depot, cost = search.sites.node[site], network.cost[matrix]
    before, after = _stop(search, route, max(index - 1, 0)), _stop(search, route, 1)
    origin, target = (depot, stop.node) if trip else (stop.node, depot)
    if trip:
        fixed += cost[before.node, depot] - before.arc_cost
    else:
        fixed += cost[depot, after.node] - stop.arc_cost
    fixed += network.cost_into[matrix, node, origin] + cost[node, target]
    fixed += network.time_prices[fleet].wage * search.sites.service[site]
    fixed += _TIE * search.scale
    if fixed >= search.places.bar:
        return
    head, tail = (
        _loading(search, base, site if trip else stop.site, release, trip == 0),
        _tail(stop),
    )
    if head[1] > head[2] + SLACK:
        return
    if trip:
        head = join_durations(_head(before), _drive(search, matrix, before.node, depot), head)
    else:
        tail = _loading(search, base, site, stop.release, False)
        tail = join_durations(tail, _drive(search, matrix, depot, after.node), _tail(after))
    _offer_between(
        search, route, task, (index - trip, OWN_TRIP), (origin, target), head, tail, fixed
    )


@compiled
def scan_trips(search: Search, route: int, task: int, fixed: float) -> None:
    """Offer a customer's places in the route's trips, and in a trip of its own between them."""
    network, trips, base = search.network, search.trips, search.routes.base[route]
    fleet = search.bases.fleet[base]
    cost_of_trips(search, route)
    matrix, node, count = network.matrix[fleet], search.jobs.node[task], trips.count[route]
    into, out_of = network.cost_into[matrix, node], network.cost[matrix, node]
    deadline, done = network.latest[task] + SLACK, task_duration(search, task)[1] - SLACK
    fixed -= trips.idle_cost[route]
    for trip in range(count):
        first = trips.first[route, trip]
        depot = _stop(search, route, first)
        if depot.head_end > deadline:
            break
        loading = _loading(search, base, depot.site, network.release[task], trip == 0)
        leave, is_ready = loading[1], loading[1] - loading[0] <= depot.tail_latest + SLACK
        if not (is_ready and _has_room(search, route, trip, task)):
            continue
        for index in range(first, trips.first[route, trip + 1]):
            stop, after = _stop(search, route, index), _stop(search, route, index + 1)
            cost = fixed + into[stop.node] + out_of[after.node] - stop.arc_cost
            if (
                (cost < search.places.bar)
                & (after.tail_latest >= done)
                & (stop.head_end <= deadline)
            ):
                end = max(stop.head_end, leave + stop.head_busy - depot.head_busy)
                place = index - trip, LATER_TRIP if index == first else EARLIER_TRIP
                head, nodes = (stop.head_busy, end, stop.head_latest), (stop.node, after.node)
                _offer_between(search, route, task, place, nodes, head, _tail(after), cost)
    if count < network.max_trips[fleet] and _has_room(search, route, -1, task):
        for trip in range(count + 1):
            _offer_own_trip(search, route, task, trip, fixed)
    search.effort += 3 + (search.routes.length[route] >> 2)


@inlined
def mark_reloads(search: Search, route: int, after: int, how: int) -> None:
    """Once a task has been put behind `after`, as part of the earlier trip."""
    reloads = search.routes.reloads[route]
    spare = search.bases.reload_site[search.routes.base[route]] + 1
    is_last = after + 1 == search.routes.length[route]
    if how == LATER_TRIP:
        reloads[after + 1], reloads[after + 2] = reloads[after + 2], 0
    elif how == OWN_TRIP and after == 0:
        reloads[2] = spare
    elif how == OWN_TRIP:
        reloads[after + 1] = spare if is_last else reloads[after + 2]
