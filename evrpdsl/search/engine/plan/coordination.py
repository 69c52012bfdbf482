"""Making the priced routes of a step fit the rest of the plan: its links, plugs and figures.

This only proposes. Whatever it leaves unmended, `scoring` finds and penalises.
"""

import math

from evrpdsl.kernel.native import compiled, inlined
from evrpdsl.search.engine.journal import copy_stops
from evrpdsl.search.engine.plan.holding import price_again
from evrpdsl.search.engine.plan.nights import measure_nights, shift_charging
from evrpdsl.search.engine.plan.plugs import choose_plugs, list_sessions, measure_days, mend_clash
from evrpdsl.search.engine.plan.synchronisation import hold_to_links, mend_link
from evrpdsl.search.engine.plan_records import FREE
from evrpdsl.search.engine.records import Search
from evrpdsl.search.engine.requests import (
    FIGURES,
    RELEASE,
    RESOLVE,
    RETIME,
    VALUE,
    note_change,
    request,
)
from evrpdsl.search.engine.sampling import below, uniform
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
def _is_as_before(search: Search, entry: int) -> bool:
    """Whether a route of the step has the same tasks and the same price as it had."""
    routes, saved, route = search.routes, search.step.saved, search.step.routes[entry]
    if routes.base[route] != saved.base[entry] or routes.base[route] < 0:
        return routes.base[route] == saved.base[entry]
    is_same = (
        routes.length[route] == saved.length[entry] and routes.cost[route] == saved.cost[entry]
    )
    is_same &= (
        routes.period[route] == saved.period[entry] and routes.final[route] == saved.final[entry]
    )
    is_same &= routes.weight_row[route] == saved.weight_row[entry]
    is_same &= not (
        search.jobs.has_splits or search.graph.figure_count or search.sites.tracked_count
    )
    for position in range(1, routes.length[route] + 1 if is_same else 0):
        is_same &= routes.tasks[route, position] == saved.tasks[entry, position]
    return is_same


@inlined
def _trace_stops(search: Search) -> bool:
    """Get the stops of the step's routes. False if that fails, or if the step changed nothing."""
    routes, step, saved = search.routes, search.step, search.step.saved
    is_idle = search.feasible and search.threshold < math.inf
    for entry in range(step.route_count):
        route = step.routes[entry]
        is_same = _is_as_before(search, entry)
        is_idle &= is_same
        if is_same and routes.held[route] == saved.held[entry] == FREE:
            copy_stops(search, saved, entry, routes, route)
            note_change(search, route)
    # The same routes may still fit together in a better way.
    if is_idle and uniform(search) < search.prune_chance:
        return False
    for entry in range(step.route_count):
        route = step.routes[entry]
        is_known = routes.base[route] < 0 or routes.stop_count[route] > 0
        if not (is_known or price_again(search, route)):
            return False
    return True


@inlined
def _resolve(search: Search) -> bool:
    """After they are priced. False if the step can only be undone."""
    links, search.is_stuck = search.links, False
    if search.is_coordinated and not _trace_stops(search):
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
