"""Calls to the parts in `plan/`, which are compiled only for the problems that need them."""

import math

from evrpdsl.kernel.native import call, compiled, inlined
from evrpdsl.search.engine.plan_records import BY_PLACE, BY_ROUTE, UNGUIDED, ChangedRoutes
from evrpdsl.search.engine.records import Search

# To `plan.scoring`.
RESET, VALUE, PREPARE, TRY_TASK, TRY_ANSWER, FIGURES, ADAPT, TRY_SITE, TRY_NIGHT, SLOPES = range(10)
# To `plan.delays`.
RETIME, TRY_DELAY = range(2)
# To `plan.coordination`.
RELEASE, RESOLVE, MEASURE = range(3)


@inlined
def request(search: Search, part: int, command: int) -> float:
    search.request.command = command
    return call(part, search.own_address)


@inlined
def enlist(changed: ChangedRoutes, route: int) -> None:
    if not changed.has_route[route]:
        changed.has_route[route] = 1
        changed.routes[changed.count] = route
        changed.count += 1


@inlined
def note_change(search: Search, route: int) -> None:
    """The parts catch up with changed routes only when they are next asked something."""
    if search.scoring:
        enlist(search.invariants.changed, route)
        enlist(search.links.changed, route)


@inlined
def prepare_insertion(search: Search, task: int, share: float) -> None:
    """Before a task's places are scanned: the least that the plan's rules add at any of them."""
    if search.scoring or search.delays:
        _prepare(search, task, share)


@compiled
def _prepare(search: Search, task: int, share: float) -> None:
    search.request.task, search.request.share = task, share
    search.guidance, search.common_change = UNGUIDED, 0.0
    is_customer = not search.jobs.boarding[task]
    if search.scoring and is_customer and search.graph.guidance[search.jobs.task_site[task]]:
        search.guidance = search.graph.guidance[search.jobs.task_site[task]]
        search.invariants.preparations += 1
        search.common_change = request(search, search.scoring, PREPARE)
    if search.links.enforced and search.links.changed.count:
        request(search, search.delays, RETIME)
    search.asks_by_place = is_customer and (search.guidance >= BY_ROUTE or search.delays != 0)


@inlined
def _rule_change(search: Search, route: int) -> float:
    state = search.invariants
    if search.guidance == BY_PLACE or route < 0:
        return request(search, search.scoring, TRY_TASK)
    if state.tried[route] != state.preparations:
        state.tried[route] = state.preparations
        state.changes[route] = request(search, search.scoring, TRY_TASK)
    return state.changes[route]


@compiled
def place_change(search: Search, route: int, after: int, bar: float) -> float:
    """What one place adds to `common_change`: by its route and arcs, and by what it delays."""
    search.request.route, search.request.after = route, after
    change = 0.0
    if search.guidance >= BY_ROUTE:
        change = _rule_change(search, route) - search.common_change
    if search.delays and change < bar:
        most = 0.2 * search.network.no_road  # however dear, a possible place stays on offer
        search.request.bar = bar - change if bar - change < most else math.inf
        cost = request(search, search.delays, TRY_DELAY)
        change += min(cost, most) if cost < math.inf else cost
    return change
