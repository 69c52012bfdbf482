"""Earliest starts along routes and along the links between them, and what a delay costs.

Routes and links make a simple temporal network (Dechter, Meiri and Pearl, 1991). Its earliest
solution is kept in `RouteBounds.leave`, by label correcting. An insertion is tried by pushing its
delay through that network, as far as it is felt.
"""

import math

from evrpdsl.kernel.native import compiled, inlined
from evrpdsl.search.engine.plan_records import PROPAGATED
from evrpdsl.search.engine.records import SLACK, Search
from evrpdsl.search.engine.requests import RETIME, enlist
from evrpdsl.search.engine.route_bounds import trace_times
from evrpdsl.search.engine.time_costs import start_cost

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
    entry = links.end & (links.room - 1)
    links.queue_routes[entry], links.queue_positions[entry] = route, position
    links.queue_starts[entry] = start
    links.end += 1


@compiled
def _pass_on(search: Search, visit: int, start: float) -> None:
    links = search.links
    for k in range(links.out_of[visit], links.out_of[visit + 1]):
        link = links.out_of[k]
        route, position = (
            route_of_visit(search, links.target[link]),
            links.position[links.target[link]],
        )
        if route < 0 or links.kind[link] != PROPAGATED:
            continue
        if start + links.lag[link] > earliest_start(search, route, position) + _NOTHING:
            _enqueue(search, route, position, start + links.lag[link])


@compiled
def _push(search: Search, bar: float, is_trial: bool) -> float:
    """Pass on the queued starts. Their cost; inf past the bar or a window, or in a circle."""
    links, routes, bounds, service = search.links, search.routes, search.bounds, search.jobs.service
    cost, steps = 0.0, 0
    most_steps = links.room if is_trial else 8 * links.room
    while links.first < links.end and cost < math.inf:
        entry = links.first & (links.room - 1)
        route, start = links.queue_routes[entry], links.queue_starts[entry]
        links.first += 1
        if not is_trial:
            enlist(links.delayed, route)
        for position in range(links.queue_positions[entry], routes.length[route] + 1):
            task, leave = routes.tasks[route, position], bounds.leave[route, position]
            if start + service[task] <= leave + _NOTHING:
                break
            cost += start_cost(search, task, start) - start_cost(
                search, task, leave - service[task]
            )
            steps += 1
            is_endless = steps >= most_steps or links.end - links.first > links.room
            if cost > bar or start > bounds.latest[route, position] + SLACK or is_endless:
                cost = math.inf
                break
            if is_trial:
                links.log_routes[links.log_count], links.log_positions[links.log_count] = (
                    route,
                    position,
                )
                links.log_times[links.log_count] = leave
                links.log_count += 1
            bounds.leave[route, position] = start + service[task]
            if links.enforced and links.visit[task] >= 0:
                _pass_on(search, links.visit[task], start)
            start += service[task] + bounds.arc_time[route, position]
        links.culprit = routes.tasks[route, links.queue_positions[entry]]
    links.first = links.end = 0
    search.effort += 1 + (steps >> 1)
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
    links.log_count = 0
    cost += _push(search, asked.bar - cost, True)
    # A delay that comes back to the task would go round for ever.
    if (route >= 0 and bounds.leave[route, after] + drive > start + SLACK) or (
        visit >= 0 and links.log_count and linked_start(search, visit) > start + SLACK
    ):
        cost = math.inf
    for entry in range(links.log_count - 1, -1, -1):
        bounds.leave[links.log_routes[entry], links.log_positions[entry]] = links.log_times[entry]
    return cost


@compiled
def run(search: Search) -> float:
    return _retime(search) if search.request.command == RETIME else _try_delay(search)
