"""Asking the evaluator what a route costs, behind a hash table of its answers."""

import math

from evrpdsl.kernel.columns import LOAD
from evrpdsl.kernel.interface import UNLIMITED
from evrpdsl.kernel.native import call, compiled, inlined, mix
from evrpdsl.search.engine.plan_records import FREE
from evrpdsl.search.engine.records import Search
from evrpdsl.search.engine.requests import FIGURES, note_change, request
from evrpdsl.search.engine.route_bounds import missing_roads, share_at, within_bounds
from evrpdsl.search.engine.totals import count_sites, set_price

_SHARE_GRAIN, _FIGURE_GRAIN = 1e12, 1e6


@inlined
def start_query(search: Search, base: int, period: int) -> None:
    query = search.query
    query.fleet = search.bases.fleet[base]
    query.depot = search.bases.site[base]
    query.period = period
    query.length = 0


@inlined
def append_task(search: Search, task: int, share: float) -> None:
    query = search.query
    query.tasks[query.length] = task
    query.shares[query.length] = share
    query.length += 1


@compiled
def append_stretch(search: Search, route: int, first: int, last: int) -> None:
    for position in range(first, last + 1):
        append_task(search, search.routes.tasks[route, position], share_at(search, route, position))


@inlined
def _set_room(search: Search, route: int) -> int:
    """Tell the evaluator what the other routes have left of each site. Returns a hash of that."""
    query, sites, routes = search.query, search.sites, search.routes
    for k in range(sites.tracked_count):
        site = sites.tracked[k]
        query.room[site] = sites.max_visits[site]
        if sites.max_visits[site] < UNLIMITED:
            query.room[site] -= search.site_stops[query.period, site]
    if route >= 0:
        end = search.bases.end_site[routes.base[route]]
        for k in range(-1, routes.site_count[route]):
            site = end if k < 0 else routes.sites[route, k]
            if site >= 0:
                query.room[site] = min(query.room[site] + 1, sites.max_visits[site])
    key = 1
    for k in range(sites.tracked_count):
        site = sites.tracked[k]
        query.room[site] = -1 if search.closed[site] else max(query.room[site], 0)
        key = mix(key, query.room[site])
    return key


@inlined
def _set_supply(search: Search, route: int) -> None:
    query, sites = search.query, search.sites
    for k in range(sites.depot_count):
        site = sites.depots[k]
        for dimension in range(search.jobs.dimensions):
            left = sites.capacity[site, dimension] - search.shipped[query.period, site, dimension]
            own = search.routes.goods[route, k, dimension] if route >= 0 else 0.0
            query.supply[site, dimension] = max(left + own, 0.0)


@inlined
def _keep_goods(search: Search, route: int) -> None:
    """Note what the route loads at each depot."""
    query, trip = search.query, 0
    for index in range(query.length):
        while trip + 1 < query.trip_count and query.trip_firsts[trip + 1] <= index:
            trip += 1
        depot = 0
        while search.sites.depots[depot] != (query.trip_depots[trip] if trip else query.depot):
            depot += 1
        for dimension in range(search.jobs.dimensions):
            amount = query.shares[index] * search.network.delivery[query.tasks[index], dimension]
            search.routes.goods[route, depot, dimension] += amount


@inlined
def _query_key(search: Search) -> int:
    query = search.query
    key = mix(mix(mix(query.epoch, query.fleet), query.depot), query.period)
    # A sum of independent hashes, which the processor can work on all at once.
    total = 0
    for position in range(query.length):
        total ^= mix(query.tasks[position], (position + 1) << 32)
    if search.jobs.has_splits:
        for position in range(query.length):
            key = mix(key, int(query.shares[position] * _SHARE_GRAIN))
    return key ^ total


@inlined
def _keep_tracked_sites(search: Search, base: int) -> None:
    """Cut the evaluator's sites down to those that matter to other routes."""
    query = search.query
    kept = 0
    for k in range(query.site_count):
        site = query.sites[k]
        is_end = k == query.site_count - 1 and search.bases.has_end[base]
        if search.sites.is_tracked[site] and not (is_end and site == search.bases.end_site[base]):
            query.sites[kept] = site if is_end or search.sites.is_station[site] else -1 - site
            kept += 1
    query.site_count = kept


@inlined
def _recall(search: Search, entry: int) -> None:
    cache, query = search.cache, search.query
    query.trip_count = cache.trip_count[entry] if search.trips.active else 0
    for trip in range(query.trip_count):
        query.trip_firsts[trip] = cache.trips[entry, trip, 0]
        query.trip_depots[trip] = cache.trips[entry, trip, 1]
    query.site_count = cache.site_count[entry]
    for k in range(query.site_count):
        query.sites[k] = cache.sites[entry, k]
    for measure in range(search.measure_count):
        query.measures[measure] = cache.measures[entry, measure]


@inlined
def _remember(search: Search, entry: int, key: int, cost: float) -> None:
    cache, query = search.cache, search.query
    cache.keys[entry], cache.costs[entry], cache.cutoffs[entry] = key, cost, query.cutoff
    cache.overheads[entry] = query.overhead
    if search.trips.active:
        cache.trip_count[entry] = min(query.trip_count, cache.site_limit)
        for trip in range(cache.trip_count[entry]):
            cache.trips[entry, trip, 0] = query.trip_firsts[trip]
            cache.trips[entry, trip, 1] = query.trip_depots[trip]
        if query.trip_count > cache.site_limit and cost < math.inf:
            cache.keys[entry] = -1
    if not (search.detailed and cost < math.inf):
        return
    if query.site_count > cache.site_limit:
        cache.keys[entry] = -1
        return
    cache.site_count[entry] = query.site_count
    for k in range(query.site_count):
        cache.sites[entry, k] = query.sites[k]
    for measure in range(search.measure_count):
        cache.measures[entry, measure] = query.measures[measure]


@inlined
def _give_figures(search: Search, route: int) -> int:
    """Tell the evaluator what it must know of the rest of the plan. Returns a hash of that."""
    query = search.query
    query.final = search.routes.final[route] if route >= 0 else 0.0
    key = int(query.final * _FIGURE_GRAIN)
    if search.graph.figure_count and not search.keeps_figures:
        search.request.route = route
        request(search, search.scoring, FIGURES)
    for k in range(search.graph.figure_count):
        whole = math.floor(query.figures[k])
        key = mix(mix(key, int(whole)), int((query.figures[k] - whole) * _SHARE_GRAIN))
    return key


@compiled
def _give_windows(search: Search, route: int, are_on: bool) -> None:
    query, routes = search.query, search.routes
    for position in range(query.length + 1):
        query.opens[position] = routes.opens[route, position] if are_on else 0.0
        query.closes[position] = routes.closes[route, position] if are_on else math.inf
    query.block_count = routes.block_count[route] if are_on else 0
    for k in range(query.block_count):
        query.block_sites[k] = routes.block_sites[route, k]
        query.block_starts[k] = routes.block_starts[route, k]
        query.block_ends[k] = routes.block_ends[route, k]


@compiled
def _ask_coordinated(search: Search, route: int, cutoff: float) -> float:
    """As `ask`, under the route's windows. It keeps the figures, and the stops if they are due."""
    query, routes = search.query, search.routes
    is_held = routes.held[route] != FREE
    if is_held:
        _give_windows(search, route, True)
    query.tracing = is_held or search.traces
    cost = ask(search, routes.base[route], route, cutoff)
    if is_held:
        _give_windows(search, route, False)
    count, query.tracing = query.stop_count if query.tracing else 0, False
    if cost == math.inf or count > search.stop_limit:
        return math.inf
    for k in range(search.graph.figure_count):
        routes.figures[route, k] = query.figures[k]
    routes.stop_count[route] = count
    for stop in range(count):
        for column in range(LOAD + search.jobs.dimensions):
            routes.stops[route, stop, column] = query.stops[stop, column]
    return cost


@compiled
def ask(search: Search, base: int, route: int, cutoff: float) -> float:
    """The cost of the query, as a version of `route` (or -1); inf if it is above the cutoff."""
    query, cache = search.query, search.cache
    query.epoch = mix(
        _set_room(search, route) if search.sites.tracked_count else 1, search.weight_row
    )
    # A shortfall and further measures have weights that the plan does not pay.
    is_plain = not search.has_shortfall and search.measure_count == search.objective_count + 1
    query.cutoff = cutoff if is_plain else math.inf
    key = _query_key(search)
    if search.coordination or search.graph.figure_count:
        key = mix(key, _give_figures(search, route))
    entry = key & cache.mask
    search.effort += 8 + (query.length >> 2)
    known = cache.keys[entry] == key and not search.sites.limits_supply
    if known and cache.costs[entry] < math.inf and not query.tracing:
        cost, query.overhead = cache.costs[entry], cache.overheads[entry]
        if search.detailed or search.trips.active:
            _recall(search, entry)
    elif known and cache.costs[entry] == math.inf and cache.cutoffs[entry] >= query.cutoff:
        return math.inf
    else:
        for measure in range(search.measure_count):
            query.weights[measure] = search.route_weights[search.weight_row, measure]
        if search.sites.limits_supply:
            _set_supply(search, route)
        query.effort = 0
        cost = call(search.evaluate, search.evaluator)
        search.effort += query.effort
        if search.detailed and cost < math.inf:
            _keep_tracked_sites(search, base)
        if not query.tracing:
            _remember(search, entry, key, cost)
    if not cost < math.inf or (search.detailed and query.site_count > search.site_limit):
        return math.inf
    if search.detailed:
        # The row only steers the evaluator's choices. The plan pays the objectives' own weights.
        cost = 0.0
        for objective in range(search.objective_count):
            cost += search.network.weights[objective] * query.measures[objective]
    return cost


@inlined
def answered_shortfall(search: Search) -> float:
    return search.query.measures[search.objective_count] if search.detailed else 0.0


@compiled
def price(search: Search, route: int, cutoff: float) -> bool:
    """Give a stale route its true cost. False if it is impossible, or dearer than the cutoff."""
    routes, query = search.routes, search.query
    bound, length = search.bounds.bound[route], routes.length[route]
    if length and not within_bounds(search, route):
        return False
    if abs(bound) >= 0.5 * search.network.no_road and missing_roads(search, route) > 0:
        if search.allows_missing_roads or length == 0:
            _price_as_broken(search, route, missing_roads(search, route))
        return not routes.stale[route]
    if search.network.exact:
        set_price(search, route, bound, 0.0 if length or within_bounds(search, route) else 1.0)
        routes.stale[route] = 0
        return True
    start_query(search, routes.base[route], routes.period[route])
    append_stretch(search, route, 1, length)
    cutoff = cutoff if length else math.inf
    if search.scoring:
        cost = _ask_coordinated(search, route, cutoff)
        note_change(search, route)
    else:
        cost = ask(search, routes.base[route], route, cutoff)
    if cost == math.inf:
        if length == 0:
            _price_as_broken(search, route, 1)  # the fleet's least count needs it all the same
        return length == 0
    set_price(search, route, cost, answered_shortfall(search))
    routes.stale[route], routes.overhead[route] = 0, query.overhead
    if search.trips.active:
        for position in range(length + 2):
            routes.reloads[route, position] = 0
        for trip in range(1, query.trip_count):
            routes.reloads[route, query.trip_firsts[trip] + 1] = query.trip_depots[trip] + 1
        search.trips.is_known[route] = 0
    if search.detailed:
        routes.weight_row[route] = search.weight_row
        for measure in range(search.measure_count):
            routes.measures[route, measure] = query.measures[measure]
        for k in range(query.site_count):
            routes.sites[route, k] = query.sites[k]
        routes.site_count[route] = query.site_count
        if search.sites.limits_supply:
            _keep_goods(search, route)
        count_sites(search, route, 1)
    return True


@inlined
def _price_as_broken(search: Search, route: int, faults: int) -> None:
    set_price(search, route, search.bounds.bound[route], float(faults))
    search.routes.stale[route] = 0
    if search.detailed:
        for measure in range(search.measure_count):
            search.routes.measures[route, measure] = 0.0
