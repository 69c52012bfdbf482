"""Plugs and grid connections by day: who holds what when, and who gives way in a clash.

A route gives way by a *block*: an interval in which it may not start to charge at that site. The
evaluator then weighs waiting against another station, other amounts or a later departure.
"""

import math

from evrpdsl.kernel.columns import CHARGE_TIME, DEPARTURE, POSITION, SITE, START
from evrpdsl.kernel.native import compiled, inlined
from evrpdsl.search.engine.plan.holding import hold, price_again, release
from evrpdsl.search.engine.plan_records import ADJUSTED, FREE, MOST_BLOCKS, Session
from evrpdsl.search.engine.records import SLACK, Search
from evrpdsl.search.engine.sampling import below, uniform

PLUGS, PEAK, OVERLOAD = 1, 2, 3  # columns of `SharedChargers.figures`
_TOUCHING = 4 * SLACK  # sessions that overlap by less do not clash
_CHANGED_GIVES_WAY = 0.75


@compiled
def list_sessions(search: Search, with_changed: bool) -> None:
    chargers, routes, graph = search.chargers, search.routes, search.graph
    for k in range(graph.watched_count):
        chargers.first_session[graph.watched[k]] = -1
    chargers.session_count = 0
    for rank in range(search.route_count):
        route = search.slots[rank]
        if search.step.has_route[route] and not with_changed:
            continue
        for stop in range(1, routes.stop_count[route]):
            row = routes.stops[route, stop]
            site = int(row[SITE])
            if not chargers.is_shared[site] or row[POSITION]:
                continue
            # At a station the plug is held for the service too; at a depot only while charging.
            end = row[DEPARTURE] if search.sites.is_station[site] else row[START] + row[CHARGE_TIME]
            if end > row[START] + _TOUCHING and chargers.session_count < chargers.session_room:
                session = chargers.sessions[chargers.session_count]
                session.site, session.route, session.period = site, route, routes.period[route]
                session.start, session.end = row[START], end
                session.power = chargers.power[
                    search.bases.fleet[routes.base[route]], chargers.place[site]
                ]
                session.next, chargers.first_session[site] = (
                    chargers.first_session[site],
                    chargers.session_count,
                )
                chargers.session_count += 1
        search.effort += routes.stop_count[route] >> 2


@inlined
def _offset(search: Search, session: Session, period: int, time: float) -> float:
    """What to add to a session's times to see them from this time of this period."""
    chargers = search.chargers
    if not chargers.is_circular:
        return 0.0 if session.period == period else math.inf
    cycle, offset = chargers.day * search.jobs.periods, (session.period - period) * chargers.day
    middle = 0.5 * (session.start + session.end) + offset
    return offset - cycle * math.floor((middle - time) / cycle + 0.5)


@inlined
def _covers(search: Search, session: Session, period: int, time: float) -> bool:
    offset = _offset(search, session, period, time)
    return session.start + offset <= time + _TOUCHING and time + _TOUCHING < session.end + offset


@compiled
def _load_beside(search: Search, own: int, time: float) -> tuple[int, float]:
    """The plugs and the power in use, if a session were running at this time."""
    sessions = search.chargers.sessions
    session = sessions[own]
    plugs, power, other = 1, session.power, search.chargers.first_session[session.site]
    while other >= 0:
        if other != own and _covers(search, sessions[other], session.period, time):
            plugs, power = plugs + 1, power + sessions[other].power
        other = sessions[other].next
        search.effort += 1
    return plugs, power


@inlined
def _is_too_much(search: Search, own: int, time: float) -> bool:
    chargers, site = search.chargers, search.chargers.sessions[own].site
    plugs, power = _load_beside(search, own, time)
    return plugs > chargers.limit[site] or power > chargers.grid[site] + SLACK


@compiled
def measure_days(search: Search) -> None:
    """Each site's plugs, peak and overload, from the sessions listed."""
    chargers, graph = search.chargers, search.graph
    for k in range(graph.watched_count):
        figures = chargers.figures[graph.watched[k]]
        figures[PLUGS], figures[PEAK], figures[OVERLOAD] = (
            chargers.min_plugs[graph.watched[k]],
            0.0,
            0.0,
        )
    for own in range(chargers.session_count):
        site = chargers.sessions[own].site
        plugs, power = _load_beside(search, own, chargers.sessions[own].start)
        figures = chargers.figures[site]
        figures[PLUGS], figures[PEAK] = max(figures[PLUGS], plugs), max(figures[PEAK], power)
        figures[OVERLOAD] += plugs > chargers.max_plugs[site] or power > chargers.grid[site] + SLACK


@inlined
def choose_plugs(search: Search) -> None:
    """Set the plugs that this step may use, and let some routes that gave way choose again.

    Where they are a decision, that is about as many as the unchanged routes use.
    """
    chargers, graph, routes = search.chargers, search.graph, search.routes
    ticket = uniform(search)
    change = (
        -1 if ticket < 0.05 else 0 if ticket < 0.55 else 1 if ticket < 0.9 else search.slot_count
    )
    is_measured = False
    for k in range(graph.watched_count):
        site = graph.watched[k]
        chargers.limit[site] = chargers.max_plugs[site]
        if max(graph.site_nodes[site, PLUGS], graph.site_nodes[site, PEAK]) >= 0:
            if not is_measured:
                list_sessions(search, False)
                measure_days(search)
                is_measured = True
            plugs = max(int(chargers.figures[site, PLUGS]) + change, chargers.min_plugs[site], 1)
            chargers.limit[site] = min(plugs, chargers.max_plugs[site])
    is_releasing = uniform(search) > search.prune_chance
    left = search.route_count if is_releasing and ticket > 0.9 else int(is_releasing)
    first = below(search, search.route_count)
    for k in range(search.route_count):
        route = search.slots[(first + k) % search.route_count]
        if left and routes.held[route] != FREE and routes.block_count[route]:
            release(search, route)
            left -= 1


@inlined
def _next_gap(search: Search, own: int) -> float:
    """The first later time from which a session as long as this one would clash with none."""
    sessions = search.chargers.sessions
    session, first = sessions[own], search.chargers.first_session[sessions[own].site]
    time, length = session.start, session.end - session.start
    for _ in range(search.chargers.session_count):
        following, other = math.inf, first
        while other >= 0:
            end = sessions[other].end + _offset(search, sessions[other], session.period, time)
            following = (
                min(following, end) if other != own and end > time + _TOUCHING else following
            )
            other = sessions[other].next
        time, other = following, first
        if time == math.inf:
            break
        is_free = not _is_too_much(search, own, time)
        while other >= 0 and is_free:
            start = sessions[other].start + _offset(search, sessions[other], session.period, time)
            if other != own and time < start < time + length - _TOUCHING:
                is_free = not _is_too_much(search, own, start)
            other = sessions[other].next
        if is_free:
            return time
    return math.inf


@compiled
def _give_way(search: Search, own: int, clash: float) -> bool:
    """Bar a session from the time of a clash. If it cannot be, its route is as it was."""
    routes, session = search.routes, search.chargers.sessions[own]
    route = session.route
    hold(search, route, ADJUSTED)
    block = routes.block_count[route]
    if block == MOST_BLOCKS:
        return False
    is_ever_possible = (
        session.power <= search.chargers.grid[session.site] + SLACK
        and search.chargers.limit[session.site] > 0
    )
    latest = min(clash - (session.end - session.start), session.start - _TOUCHING)
    routes.block_sites[route, block] = session.site
    routes.block_starts[route, block] = latest if is_ever_possible else -1.0
    routes.block_ends[route, block] = _next_gap(search, own)
    routes.block_count[route] = block + 1
    if price_again(search, route):
        return True
    routes.block_count[route] = block
    search.is_stuck |= not price_again(search, route)
    return False


@inlined
def mend_clash(search: Search) -> bool:
    """Have one route give way. False if there is no clash, or one that nobody can get out of."""
    chargers, sessions = search.chargers, search.chargers.sessions
    list_sessions(search, True)
    first = below(search, chargers.session_count)
    for k in range(chargers.session_count):
        own = (first + k) % chargers.session_count
        period, time = sessions[own].period, sessions[own].start
        if not _is_too_much(search, own, time):
            continue
        chosen, second, best, runner_up = own, -1, -1.0, -1.0
        bias = 1.0 if uniform(search) < _CHANGED_GIVES_WAY else 0.0
        other = chargers.first_session[sessions[own].site]
        while other >= 0:
            if _covers(search, sessions[other], period, time):
                key = uniform(search) + bias * search.step.has_route[sessions[other].route]
                key += 0.5 * (other == own)  # first come, first served is mostly right
                if key > best:
                    chosen, second, best, runner_up = other, chosen if best >= 0 else -1, key, best
                elif key > runner_up:
                    second, runner_up = other, key
            other = sessions[other].next
        for attempt in range(1 + (second >= 0)):
            other = second if attempt else chosen
            clash = time - _offset(search, sessions[other], period, time)
            if _give_way(search, other, clash) or search.is_stuck:
                return True
        return False
    return False
