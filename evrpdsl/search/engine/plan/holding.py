"""Pricing a route again under narrower windows, which is how routes are made to fit together."""

import math

from evrpdsl.kernel.columns import POSITION
from evrpdsl.kernel.native import compiled, inlined
from evrpdsl.search.engine.editing import touch
from evrpdsl.search.engine.journal import note_route
from evrpdsl.search.engine.plan_records import FREE
from evrpdsl.search.engine.records import Search
from evrpdsl.search.engine.requests import FIGURES, request
from evrpdsl.search.engine.route_cache import price
from evrpdsl.search.engine.totals import set_price


@compiled
def release(search: Search, route: int) -> None:
    """Have the route priced anew, free of all that it was held to."""
    touch(search, route)
    set_price(search, route, search.bounds.bound[route], 0.0)


@compiled
def hold(search: Search, route: int, how: int) -> None:
    """To be called before a route's windows or blocks are changed."""
    routes = search.routes
    note_route(search, search.step, route, routes, route)
    if routes.held[route] == FREE:
        routes.block_count[route] = 0
        for position in range(routes.length[route] + 1):
            routes.opens[route, position], routes.closes[route, position] = 0.0, math.inf
    routes.held[route] = how


@compiled
def price_again(search: Search, route: int) -> bool:
    """With its stops, and with all that it is held to."""
    held = search.routes.held[route]
    if search.graph.figure_count:
        # Taken while the route still counts, since it may be part of them.
        search.request.route, search.keeps_figures = route, True
        request(search, search.scoring, FIGURES)
    touch(search, route)
    search.routes.held[route], search.traces = held, search.is_coordinated
    is_possible = price(search, route, math.inf)
    search.keeps_figures, search.traces = False, search.always_traces
    return is_possible


@inlined
def stop_at(search: Search, route: int, position: int) -> int:
    """The index of a position among the stops of a route."""
    stop = position
    while position and search.routes.stops[route, stop, POSITION] != position:
        stop += 1
    return stop
