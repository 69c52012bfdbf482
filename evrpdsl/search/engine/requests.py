"""Calls to the parts in `plan/`, which are compiled only for the problems that need them."""

import math

from evrpdsl.kernel.native import call, compiled, inlined
from evrpdsl.search.engine.candidates import offer
from evrpdsl.search.engine.plan_records import BY_PLACE, BY_ROUTE, UNGUIDED, ChangedRoutes
from evrpdsl.search.engine.records import Search

# To `plan.scoring`.
RESET, VALUE, PREPARE, FIGURES, ADAPT, SLOPES = range(6)
TRY_TASK, TRY_GROUP, TRY_ANSWER, TRY_SITE, TRY_NIGHT = range(6, 11)
# To `plan.delays`.
RETIME, BOUND_DELAYS, TRY_DELAY = range(3)
# To `plan.coordination`.
RELEASE, RESOLVE, MEASURE = range(3)
_ENOUGH_ARCS = 16  # places whose arcs are tried on the graph, once one of them is on offer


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
    search.guidance, search.common_change, search.invariants.credit = UNGUIDED, 0.0, 0.0
    is_customer = not search.jobs.boarding[task]
    if search.scoring and is_customer and search.graph.guidance[search.jobs.task_site[task]]:
        search.guidance = search.graph.guidance[search.jobs.task_site[task]]
        search.invariants.preparations += 1
        search.common_change = request(search, search.scoring, PREPARE)
    if search.links.enforced and (search.links.changed.count or search.links.shrunk):
        lateness = request(search, search.delays, RETIME)  # inf if the routes cannot fit together
        search.common_change += lateness if search.time_slack < math.inf else 0.0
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


@inlined
def propose(search: Search, estimate: float, route: int, after: int) -> None:
    """Offer a customer's place or, if the plan has a say in it, keep it for `offer_proposals`."""
    state = search.invariants
    if not search.asks_by_place:
        offer(search.places, estimate, route, after, after)
    elif state.proposal_count < state.proposal_room:
        own = state.proposals[state.proposal_count]
        own.route, own.after, own.estimate, own.least = route, after, estimate, estimate
        state.proposal_count += 1


@inlined
def _take_cheapest(search: Search) -> bool:
    """Drop the proposals that miss the bar, and put the cheapest behind the others, if any."""
    state, proposals = search.invariants, search.invariants.proposals
    count, best, least, bar = 0, -1, search.places.bar, search.places.bar
    for k in range(state.proposal_count):
        own, kept = proposals[k], proposals[count]
        best, least = (count, own.least) if own.least < least else (best, least)
        kept.route, kept.after, kept.estimate = own.route, own.after, own.estimate
        kept.least = own.least
        count += own.least < bar
    search.effort += state.proposal_count >> 3
    state.proposal_count = max(count - 1, 0)
    if best >= 0:
        own, last = proposals[best], proposals[count - 1]
        own.route, last.route, own.after, last.after = last.route, own.route, last.after, own.after
        own.estimate, last.estimate, own.least = last.estimate, own.estimate, last.least
    return best >= 0


@compiled
def offer_proposals(search: Search) -> None:
    """Ask about the cheapest first, so that the bar soon spares asking about the rest."""
    state, places = search.invariants, search.places
    if search.delays:
        request(search, search.delays, BOUND_DELAYS)
    left = 1.0 * _ENOUGH_ARCS if search.guidance == BY_PLACE and not search.scans_all else math.inf
    while (left > 0 or places.count == 0) and _take_cheapest(search):
        own = state.proposals[state.proposal_count]
        cost = own.estimate + place_change(search, own.route, own.after, places.bar - own.estimate)
        if cost < places.bar:
            offer(places, cost, own.route, own.after, own.after)
        left -= 1
    state.proposal_count = 0
