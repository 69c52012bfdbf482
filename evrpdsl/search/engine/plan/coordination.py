"""Making the priced routes of a step fit the rest of the plan: its links, plugs and figures.

This only proposes. Whatever it leaves unmended, `scoring` finds and penalises.
"""

import math

from evrpdsl.kernel.native import compiled, inlined
from evrpdsl.search.engine.plan.holding import price_again
from evrpdsl.search.engine.plan.nights import measure_nights, shift_charging
from evrpdsl.search.engine.plan.plugs import choose_plugs, list_sessions, measure_days, mend_clash
from evrpdsl.search.engine.plan.synchronisation import hold_to_links, mend_link
from evrpdsl.search.engine.records import Search
from evrpdsl.search.engine.requests import FIGURES, RELEASE, RESOLVE, RETIME, VALUE, request
from evrpdsl.search.engine.sampling import below
from evrpdsl.search.engine.totals import leeway

_FIGURE_ROUNDS = 5


@inlined
def _release(search: Search) -> bool:
    """Before the step's routes are priced."""
    if search.chargers.active:
        choose_plugs(search)
        if search.chargers.is_circular and search.chargers.has_stations:
            shift_charging(search)
    if search.links.enforced:
        if request(search, search.delays, RETIME) == math.inf:
            return False
        hold_to_links(search)
    return True


@compiled
def _measure(search: Search) -> None:
    if search.chargers.active:
        list_sessions(search, True)
        measure_days(search)
        if search.chargers.is_circular:
            measure_nights(search)


@inlined
def _has_old_figures(search: Search, route: int) -> bool:
    graph, is_old = search.graph, False
    search.request.route = route
    request(search, search.scoring, FIGURES)
    for k in range(graph.figure_count):
        now = search.query.figures[k]
        differs = abs(now - search.routes.figures[route, k]) > 1e-9 + 1e-12 * abs(now)
        is_old |= differs and graph.figure_measures[k] < 0
    return is_old


@inlined
def _renew_figures(search: Search) -> bool:
    """Price again each route that read figures which have since changed. False if none did."""
    _measure(search)
    request(search, search.scoring, VALUE)
    found = False
    for rank in range(search.route_count):
        if _has_old_figures(search, search.slots[rank]) and not search.is_stuck:
            found = True
            search.is_stuck = not price_again(search, search.slots[rank])
    return found


@inlined
def _resolve(search: Search) -> bool:
    """After they are priced. False if the step can only be undone."""
    routes, step, links = search.routes, search.step, search.links
    search.is_stuck = False
    for entry in range(step.route_count if search.is_coordinated else 0):
        route = step.routes[entry]
        if (
            routes.base[route] >= 0
            and not routes.stop_count[route]
            and not price_again(search, route)
        ):
            return False
    eagerness = (0.0, 0.5, 1.0, 1.0)[below(search, 4)] if links.has_soft else 0.0
    for _ in range(4 * (links.count + search.route_count) + 8):
        if search.is_stuck or leeway(search) < 0.0:
            return False
        if search.effort > search.effort_limit or not (
            (links.enforced and mend_link(search, eagerness))
            or (search.chargers.active and mend_clash(search))
        ):
            break
    for _ in range(_FIGURE_ROUNDS):
        if search.is_stuck or not (search.graph.has_binding_figures and _renew_figures(search)):
            return not search.is_stuck
    return False


@compiled
def run(search: Search) -> float:
    if search.request.command == RELEASE:
        return 1.0 if _release(search) else 0.0
    if search.request.command == RESOLVE:
        return 1.0 if _resolve(search) else 0.0
    _measure(search)
    return 0.0
