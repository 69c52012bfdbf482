"""Putting one task in its best place."""

import math

from evrpdsl.kernel.native import compiled, inlined
from evrpdsl.search.engine.candidates import clear, surcharge
from evrpdsl.search.engine.editing import insert, open_route
from evrpdsl.search.engine.new_routes import scan_new_routes
from evrpdsl.search.engine.plan_records import BY_TASK, UNGUIDED
from evrpdsl.search.engine.records import Search
from evrpdsl.search.engine.requests import TRY_ANSWER, prepare_insertion, request
from evrpdsl.search.engine.route_cache import (
    answered_shortfall,
    append_stretch,
    append_task,
    ask,
    price,
    start_query,
)
from evrpdsl.search.engine.sampling import below, uniform
from evrpdsl.search.engine.scanning import scan_routes
from evrpdsl.search.engine.trips import mark_reloads


@inlined
def base_of(search: Search, place: int) -> int:
    route = search.places.route[place]
    return search.routes.base[route] if route >= 0 else -1 - route


@compiled
def true_change(search: Search, place: int, task: int, share: float, bar: float) -> float:
    """What the evaluator says the task adds at this place; inf if impossible or above the bar."""
    places, routes, network = search.places, search.routes, search.network
    route, base = max(places.route[place], -1), base_of(search, place)
    after = places.position[place]
    second = max(places.second[place], after)
    start_query(search, base, search.jobs.period[task])
    append_stretch(search, route, 1, after)
    append_task(search, task, share)
    if search.jobs.boarding[task]:
        append_stretch(search, route, after + 1, second)
        append_task(search, task + 1, 1.0)
    change = (
        surcharge(search, base, task, share) - network.task_cost[search.bases.fleet[base], task]
    )
    if route >= 0:
        append_stretch(search, route, second + 1, routes.length[route])
        change -= routes.cost[route] + search.penalty * routes.shortfall[route]
    elif search.site_use[search.bases.site[base]] == 0 and not search.sites_prepaid:
        change += network.opening_cost[search.bases.site[base]] * (search.toggled[1] < 0)
    is_scored = search.guidance != UNGUIDED or search.graph.has_measures
    change += ask(search, base, route, math.inf if is_scored else bar - change)
    if change == math.inf:
        return change
    change += search.penalty * answered_shortfall(search)
    if is_scored:
        search.request.route, search.request.after = places.route[place], after
        search.request.share = share
        change += request(search, search.scoring, TRY_ANSWER)
    return change


@compiled
def put(search: Search, place: int, task: int, share: float) -> None:
    places = search.places
    route = places.route[place]
    if route < 0:
        route = open_route(search, -1 - route, search.jobs.period[task])
    if search.jobs.boarding[task]:
        insert(search, route, places.second[place], task + 1, 1.0)
    insert(search, route, places.position[place], task, share)
    if places.second[place] < 0:
        mark_reloads(search, route, places.position[place], places.second[place])
    if search.careful:
        price(search, route, math.inf)


@inlined
def _best_priced(search: Search, task: int, share: float) -> int:
    """The best of the places on offer if it beats `best_change`, which it then sets; or -1."""
    places = search.places
    best = -1
    for place in range(places.count):
        # A place seldom costs less than its estimate, unless the plan reads measures.
        if places.estimate[place] >= search.best_change and not search.graph.has_measures:
            break
        change = true_change(search, place, task, share, search.best_change)
        if change < search.best_change:
            best, search.best_change = place, change
    return best


@compiled
def place_task(search: Search, task: int, share: float, limit: float) -> bool:
    """Insert a task whole, where it adds least, if that is below the limit."""
    places = search.places
    bar = search.reach if search.graph.has_measures and search.careful else min(limit, search.reach)
    prepare_insertion(search, task, share)
    if search.guidance == BY_TASK and search.common_change > bar and search.network.never_falls:
        return False
    clear(places, search.width, search.per_route, bar)
    if not search.forces_new_route:
        scan_routes(search, task, share)
    on_routes = places.count
    scan_new_routes(search, task, share)
    if search.forces_new_route and places.count == 0:
        scan_routes(search, task, share)
    search.forces_new_route = False
    best = 0 if places.count else -1
    if search.careful:
        search.best_change = limit
        best = _best_priced(search, task, share)
        if best < 0 and on_routes and (places.count == places.width or limit > search.reach):
            # The new routes were crowded out, or overlooked, for places that proved impossible.
            clear(places, search.width, 1, bar)
            scan_new_routes(search, task, share)
            best = _best_priced(search, task, share)
        if best < 0 and search.follows_trips and limit > search.reach:
            # Other reloads may make room for it.
            search.follows_trips = False
            clear(places, search.width, search.per_route, bar)
            scan_routes(search, task, share)
            search.follows_trips = True
            best = _best_priced(search, task, share)
    elif places.count > 1 and uniform(search) < 0.5:
        best = below(search, places.count)
    if best >= 0:
        put(search, best, task, share)
    return best >= 0


@compiled
def estimate_task(search: Search, task: int, share: float, width: int) -> float:
    """The least that a task adds by the bounds. It leaves each route's best place on offer."""
    places = search.places
    prepare_insertion(search, task, share)
    clear(places, width, 1, search.reach)
    scan_routes(search, task, share)
    scan_new_routes(search, task, share)
    return places.estimate[0] if places.count else math.inf
