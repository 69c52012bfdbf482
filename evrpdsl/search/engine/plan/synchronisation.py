"""Keeping the links between visits at the times that the evaluator really gives them."""

import math

from evrpdsl.kernel.columns import ARRIVAL, START
from evrpdsl.kernel.native import compiled, inlined
from evrpdsl.search.engine.plan.delays import linked_start, route_of_visit
from evrpdsl.search.engine.plan.holding import hold, price_again, release, stop_at
from evrpdsl.search.engine.plan_records import ADJUSTED, FREE, HELD, SOFT
from evrpdsl.search.engine.records import SLACK, Search
from evrpdsl.search.engine.requests import VALUE, request
from evrpdsl.search.engine.sampling import below, uniform

_MOST_TRIES = 6  # at one link in one step
_DELAYING = 0.7  # the chance to delay the later visit before the earlier one is hurried


@compiled
def _binding_start(search: Search, visit: int, route: int) -> float:
    """The start that the links ask of a visit, or 0 if it would be no earlier without them."""
    bounds, position = search.bounds, search.links.position[visit]
    arrival = bounds.leave[route, position - 1] + bounds.arc_time[route, position - 1]
    unlinked = max(arrival, search.network.earliest[search.routes.tasks[route, position]])
    start = linked_start(search, visit)
    return start if start > unlinked + SLACK else 0.0


@inlined
def _has_ruined_partner(search: Search, visit: int) -> bool:
    links, found = search.links, False
    for k in range(links.into[visit], links.into[visit + 1]):
        found |= links.ruined[links.route[links.source[links.into[k]]]] == search.stamp
    for k in range(links.out_of[visit], links.out_of[visit + 1]):
        found |= links.ruined[links.route[links.target[links.out_of[k]]]] == search.stamp
    return found


@inlined
def hold_to_links(search: Search) -> None:
    """Give the routes windows from the bounds' earliest starts, and release those now outdated."""
    links, routes, step = search.links, search.routes, search.step
    for entry in range(step.route_count):
        links.ruined[step.routes[entry]] = search.stamp
    for visit in range(links.visit_count):
        route = route_of_visit(search, visit)
        if route < 0 or step.has_route[route]:
            continue
        held, start = routes.held[route], _binding_start(search, visit, route)
        opens = 0.0 if held == FREE else routes.opens[route, links.position[visit]]
        if _has_ruined_partner(search, visit) if held == ADJUSTED else abs(start - opens) > SLACK:
            release(search, route)
    for visit in range(links.visit_count):
        route = route_of_visit(search, visit)
        start = (
            _binding_start(search, visit, route) if route >= 0 and step.has_route[route] else 0.0
        )
        if start > 0.0:
            if not routes.stale[route]:
                release(search, route)
            hold(search, route, HELD)
            routes.opens[route, links.position[visit]] = start
    for link in range(links.count):
        links.tries[link] = 0
    search.effort += 2 * links.visit_count


@compiled
def _time_of(search: Search, route: int, position: int, is_arrival: int) -> float:
    stop = stop_at(search, route, position)
    return search.routes.stops[route, stop, ARRIVAL if is_arrival else START]


@compiled
def _shift(search: Search, visit: int, is_arrival: int, change: float) -> bool:
    """Have a visit come later or earlier by so much. If it cannot, its route is as it was."""
    routes, route = search.routes, search.links.route[visit]
    position = search.links.position[visit] - is_arrival  # an arrival follows from the stop before
    time = _time_of(search, route, position, 0) + change
    hold(search, route, ADJUSTED)
    opens, closes = routes.opens[route, position], routes.closes[route, position]
    routes.opens[route, position] = time if change > 0 else opens
    routes.closes[route, position] = closes if change > 0 else time
    if price_again(search, route):
        return True
    routes.opens[route, position], routes.closes[route, position] = opens, closes
    search.is_stuck |= not price_again(search, route)
    return False


@inlined
def mend_link(search: Search, eagerness: float) -> bool:
    """Work on one link that is not kept. False if there is none.

    `eagerness` is the chance to work on a link that only may help.
    """
    links, routes, step = search.links, search.routes, search.step
    if eagerness > 0.0:
        request(search, search.scoring, VALUE)
    first = below(search, links.count)
    search.effort += links.count
    for k in range(first, first + links.count):
        link = k - links.count if k >= links.count else k
        source, target = links.source[link], links.target[link]
        one, other = route_of_visit(search, source), route_of_visit(search, target)
        if min(one, other) < 0 or links.tries[link] >= _MOST_TRIES:
            continue
        if not (step.has_route[one] or step.has_route[other]):
            continue
        if not (routes.stop_count[one] and routes.stop_count[other]):
            continue
        gap = (
            _time_of(search, one, links.position[source], links.from_arrival[link])
            + links.lag[link]
        )
        gap -= _time_of(search, other, links.position[target], links.to_arrival[link])
        if not 2 * SLACK < gap < math.inf:
            continue
        if links.kind[link] == SOFT:
            if search.invariants.values[search.graph.offset[links.node[link]]] == 0.0:
                continue
            if uniform(search) >= eagerness:
                links.tries[link] = _MOST_TRIES
                continue
        links.tries[link] += 1
        delays_first = uniform(search) < _DELAYING
        for attempt in range(2):
            if delays_first == (attempt == 0):
                is_mended = _shift(search, target, links.to_arrival[link], gap)
            else:
                is_mended = _shift(search, source, links.from_arrival[link], -gap)
            if is_mended or search.is_stuck:
                return True
        links.tries[link] = _MOST_TRIES
        return True
    return False
