"""Earliest starts along routes and along the links between them, and what a delay costs.

Routes and links make a simple temporal network (Dechter, Meiri and Pearl, 1991). Its earliest
solution is kept in `RouteBounds.leave`, by label correcting. An insertion is tried by pushing its
delay through that network, as far as it is felt.
"""

import math

from evrpdsl.kernel.native import compiled, inlined
from evrpdsl.search.engine.plan_records import PROPAGATED, Push
from evrpdsl.search.engine.records import SLACK, Search
from evrpdsl.search.engine.requests import BOUND_DELAYS, RETIME, enlist
from evrpdsl.search.engine.route_bounds import trace_times
from evrpdsl.search.engine.time_costs import delay_cost, start_cost

_NOTHING = 1e-9  # a delay too small to pass on


@inlined
def route_of_visit(search: Search, visit: int) -> int:
    """Or -1 if the visit is not made."""
    links, routes = search.links, search.routes
    route, position = links.route[visit], links.position[visit]
    if routes.base[route] < 0 or not 0 < position <= routes.length[route]:
        return -1
    return route if links.visit[routes.tasks[route, position]] == visit else -1


@inlined
def earliest_start(search: Search, route: int, position: int) -> float:
    service = search.jobs.service[search.routes.tasks[route, position]]
    return search.bounds.leave[route, position] - service


@compiled
def linked_start(search: Search, visit: int) -> float:
    """The earliest start that the links into a visit allow."""
    links, start = search.links, 0.0
    for k in range(links.into[visit], links.into[visit + 1]):
        link = links.into[k]
        route = route_of_visit(search, links.source[link])
        if route >= 0 and links.kind[link] == PROPAGATED:
            before = earliest_start(search, route, links.position[links.source[link]])
            start = max(start, before + links.lag[link])
    return start


@inlined
def _enqueue(search: Search, route: int, position: int, start: float) -> None:
    links = search.links
    push = links.queue[links.end & (links.room - 1)]
    push.route, push.position, push.start = route, position, start
    push.anchor, push.hops = links.anchor, links.hops
    links.end += 1


@inlined
def _pass_on(search: Search, visit: int, start: float) -> bool:
    """False if the delay comes back to the task that is being tried."""
    links = search.links
    for k in range(links.out_of[visit], links.out_of[visit + 1]):
        link = links.out_of[k]
        target, due = links.target[link], start + links.lag[link]
        route, position = route_of_visit(search, target), links.position[target]
        if links.kind[link] != PROPAGATED:
            continue
        if target == links.tried_visit and due > links.tried_start + SLACK:
            return False
        if route >= 0 and due > earliest_start(search, route, position) + _NOTHING:
            _enqueue(search, route, position, due)
    return True


@inlined
def _push_along(search: Search, push: Push, bar: float, is_trial: bool) -> float:
    """Delay a stop and those behind it. The cost; inf past the bar or a window, or in a circle."""
    links, bounds, service = search.links, search.bounds, search.jobs.service
    route, start, anchor, cost = push.route, push.start, push.anchor, 0.0
    links.anchor, links.hops = anchor, push.hops + 1
    for position in range(push.position, search.routes.length[route] + 1):
        task, before = search.routes.tasks[route, position], earliest_start(search, route, position)
        if start <= before + _NOTHING:
            break
        cost += start_cost(search, task, start) - start_cost(search, task, before)
        search.effort += 1
        links.culprit = task
        is_full = max(links.log_count, 2 * (links.end - links.first)) >= links.room
        if cost > bar or start > bounds.latest[route, position] + SLACK or is_full:
            return math.inf
        if is_trial:
            entry = links.log[links.log_count]
            entry.route, entry.position, entry.start = (
                route,
                position,
                bounds.leave[route, position],
            )
            links.log_count += 1
        bounds.leave[route, position] = start + service[task]
        visit = links.visit[task] if links.enforced else -1
        if visit >= 0:
            # A delay that has caused itself would go round for ever (Brent, 1980).
            links.anchor = visit if links.hops & (links.hops - 1) == 0 else anchor
            if visit == anchor or not _pass_on(search, visit, start):
                return math.inf
        start += service[task] + bounds.arc_time[route, position]
    return cost


@compiled
def _push(search: Search, bar: float, is_trial: bool) -> float:
    """Pass on the queued starts. Their cost, or inf if they cannot all be kept below the bar."""
    links, cost = search.links, 0.0
    while links.first < links.end and cost < math.inf:
        push = links.queue[links.first & (links.room - 1)]
        links.first += 1
        if not is_trial:
            enlist(links.delayed, push.route)
        cost += _push_along(search, push, bar - cost, is_trial)
    links.first = links.end = links.hops = 0
    links.anchor = links.tried_visit = -1
    return cost


@inlined
def _retime(search: Search) -> float:
    """Catch up with the changed routes. Gives inf if the links cannot all be kept."""
    links, routes, changed, delayed = (
        search.links,
        search.routes,
        search.links.changed,
        search.links.delayed,
    )
    for entry in range(changed.count):
        route = changed.routes[entry]
        for position in range(1, routes.length[route] + 1 if routes.base[route] >= 0 else 0):
            visit = links.visit[routes.tasks[route, position]]
            if visit >= 0:
                links.route[visit], links.position[visit] = route, position
    if links.shrunk:
        for entry in range(delayed.count):
            route = delayed.routes[entry]
            delayed.has_route[route] = 0
            if routes.base[route] >= 0:
                trace_times(search, route)
        delayed.count = 0
    for visit in range(links.visit_count):
        route = (
            route_of_visit(search, visit)
            if links.shrunk or changed.has_route[links.route[visit]]
            else -1
        )
        if route >= 0:
            _pass_on(search, visit, earliest_start(search, route, links.position[visit]))
            if not links.shrunk:
                _enqueue(search, route, links.position[visit], linked_start(search, visit))
    for entry in range(changed.count):
        changed.has_route[changed.routes[entry]] = 0
    changed.count = 0
    search.effort += links.visit_count >> (1 if links.shrunk else 3)
    links.shrunk = _push(search, math.inf, False) == math.inf
    return math.inf if links.shrunk else 0.0


@inlined
def _bound_delays(search: Search) -> float:
    """Add to each proposal what its start and the delays on its own route cost, or a part."""
    links, network, bounds, state = search.links, search.network, search.bounds, search.invariants
    task, service = search.request.task, search.jobs.service
    node, opens, best = search.jobs.node[task], network.earliest[task], search.places.bar
    if links.enforced and links.visit[task] >= 0:
        opens = max(opens, linked_start(search, links.visit[task]))
    for k in range(state.proposal_count):
        own = state.proposals[k]
        route, after = own.route, own.after
        if route < 0:
            continue
        matrix = network.matrix[search.bases.fleet[search.routes.base[route]]]
        drive = network.time_into[matrix, node, bounds.nodes[route, after]]
        start = max(bounds.leave[route, after] + drive, opens)
        least, cutoff = own.least + start_cost(search, task, start), best + 8 * search.scale
        start += service[task] + network.time[matrix, node, bounds.nodes[route, after + 1]]
        if least < cutoff:
            least += delay_cost(search, route, after + 1, start, cutoff - least)
        own.least = min(least, own.estimate + 0.2 * network.no_road)
        best = min(best, least)
    search.effort += state.proposal_count
    return 0.0


@inlined
def _try_delay(search: Search) -> float:
    """What the task's own start costs at a place, with all that it delays; inf if impossible."""
    links, network, bounds, asked = search.links, search.network, search.bounds, search.request
    route, after, task = asked.route, asked.after, asked.task
    base = search.routes.base[route] if route >= 0 else -1 - route
    time, node = network.time[network.matrix[search.bases.fleet[base]]], search.jobs.node[task]
    drive = time[bounds.nodes[route, after] if route >= 0 else search.bases.node[base], node]
    leave = bounds.leave[route, after] if route >= 0 else search.bases.leave[base]
    start, visit = (
        max(leave + drive, network.earliest[task]),
        links.visit[task] if links.enforced else -1,
    )
    if visit >= 0:
        start = max(start, linked_start(search, visit))
    cost = start_cost(search, task, start)
    onward = bounds.nodes[route, after + 1] if route >= 0 else search.bases.end_node[base]
    arrival = start + search.jobs.service[task] + time[node, onward]
    latest = bounds.latest[route, after + 1] if route >= 0 else search.bases.close[base]
    if cost > asked.bar or max(start - network.latest[task], arrival - latest) > SLACK:
        return math.inf
    if route >= 0 and after < search.routes.length[route]:
        _enqueue(search, route, after + 1, arrival)
    if visit >= 0:
        _pass_on(search, visit, start)
    links.tried_visit, links.tried_start = visit, start
    cost += _push(search, asked.bar - cost, True)
    if route >= 0 and bounds.leave[route, after] + drive > start + SLACK:
        cost = math.inf  # the delay has come back to the task
    while links.log_count:
        links.log_count -= 1
        entry = links.log[links.log_count]
        bounds.leave[entry.route, entry.position] = entry.start
    return cost


@compiled
def run(search: Search) -> float:
    if search.request.command == BOUND_DELAYS:
        return _bound_delays(search)
    return _retime(search) if search.request.command == RETIME else _try_delay(search)
