"""Keeps the nodes of the plan's graph up to date, at a cost that depends only on what changed."""

import math

from evrpdsl.kernel.columns import AMOUNT, CHARGE_TIME, POSITION, SITE
from evrpdsl.kernel.native import Ints1, compiled, inlined
from evrpdsl.kernel.plan.graph import FROM_STOPS, FROM_TASKS
from evrpdsl.search.engine.plan.interpreter import cell_of, interpret
from evrpdsl.search.engine.records import Search
from evrpdsl.search.engine.route_bounds import share_at

_CHARGED = 1e-6  # a reload is a charge if it takes more than this


@inlined
def folded(fold: int, total: float, value: float) -> float:
    return total + value if fold == 0 else max(total, value) if fold > 0 else min(total, value)


@compiled
def _write(search: Search, node: int, cell: int, value: float, count: int) -> None:
    graph, state = search.graph, search.invariants
    if state.trying and state.logged[node] != state.stamp:
        state.logged[node], entry = state.stamp, state.log_count
        state.log_cells[entry], state.log_values[entry] = cell, state.values[cell]
        state.log_counts[entry] = state.counts[cell]
        state.log_count += 1
    if value != state.values[cell]:
        for k in range(graph.readers[node], graph.readers[node + 1]):
            reader = graph.readers[k]
            if not state.queued[reader] and graph.stage[reader] <= state.last_stage:
                state.queued[reader] = 1
                state.queue[state.queue_count] = reader
                state.queue_count += 1
    state.values[cell], state.counts[cell] = value, count


@inlined
def _extreme(search: Search, node: int, fold: int) -> float:
    graph, state = search.graph, search.invariants
    extreme = -fold * math.inf
    for slot in range(state.slot_limit):
        cell = cell_of(graph, node, slot)
        if state.counts[cell]:
            extreme = folded(fold, extreme, state.values[cell])
    search.effort += state.slot_limit >> 3
    return extreme


@compiled
def assign(search: Search, node: int, value: float, count: int) -> None:
    """Set a node for the route in hand, and its parent. `count` is 0 if it has no value."""
    graph, state = search.graph, search.invariants
    cell, parent = cell_of(graph, node, state.slot), graph.parent[node]
    old, had = state.values[cell], state.counts[cell]
    if old == value and had == count:
        return
    _write(search, node, cell, value, count)
    if parent < 0:
        return
    above, fold = cell_of(graph, parent, state.slot), graph.fold[parent]
    total, support = state.values[above], state.counts[above] + count - had
    if support == 0:
        total = 0.0  # which also sheds rounding errors
    elif fold == 0:
        total += value - old
    elif count and (support == 1 or fold * value >= fold * total):
        total = value
    elif had and old == total:
        total = _extreme(search, node, fold)
    _write(search, parent, above, total, support)
    if graph.is_constraint[node]:
        state.penalised = (
            state.penalised + state.penalties[node] * (value - old) if support else 0.0
        )


@compiled
def propagate(search: Search) -> None:
    """Work out again the formulas whose inputs have changed."""
    graph, state = search.graph, search.invariants
    while state.queue_count:
        state.queue_count -= 1
        node = state.queue[state.queue_count]
        state.queued[node] = 0
        value = interpret(search, node)
        if not abs(value) < math.inf:
            value = 1.0 if graph.is_constraint[node] else 0.0
        is_summed = graph.parent[node] < 0 or graph.fold[graph.parent[node]] == 0
        assign(search, node, value, int(value != 0 if is_summed else state.has_value))


@compiled
def _meet(search: Search, node: int, value: float) -> None:
    state = search.invariants
    if state.met[node] == state.stamp:
        state.met_values[node] = folded(search.graph.fold[node], state.met_values[node], value)
    else:
        state.met[node], state.met_values[node] = state.stamp, value
        state.met_nodes[state.met_count] = node
        state.met_count += 1


@compiled
def _meet_leaves(search: Search, lists: Ints1, site: int, stage: int) -> None:
    for k in range(lists[site], lists[site + 1]):
        if search.graph.stage[lists[k]] <= stage:
            value = interpret(search, lists[k])
            if search.invariants.has_value:
                _meet(search, lists[k], value)


@inlined
def _meet_elements(search: Search, route: int) -> None:
    """Along the route's stops or, where those are not known, along its tasks."""
    graph, state, routes, jobs = search.graph, search.invariants, search.routes, search.jobs
    base, length, count = routes.base[route], routes.length[route], routes.stop_count[route]
    stage = FROM_STOPS if count else FROM_TASKS
    state.site = search.bases.site[base]
    for stop in range(1, count or length + 1 + (search.bases.end_site[base] >= 0)):
        state.origin, state.stop = state.site, stop
        if count:
            position, site = (
                int(routes.stops[route, stop, POSITION]),
                int(routes.stops[route, stop, SITE]),
            )
        elif stop <= length:
            position, site = stop, jobs.task_site[routes.tasks[route, stop]]
        else:
            position, site = 0, search.bases.end_site[base]
        state.site = site
        if graph.has_arcs:
            _meet_leaves(search, graph.into, site, stage)
            _meet_leaves(search, graph.out_of, state.origin, stage)
        if position:
            state.task, state.share = (
                routes.tasks[route, position],
                share_at(search, route, position),
            )
            if graph.at_visit[site] < graph.at_visit[site + 1] and not jobs.boarding[state.task]:
                _meet_leaves(search, graph.at_visit, site, stage)
        elif count and (search.sites.is_station[site] or is_charging(search, route, stop)):
            _meet_leaves(search, graph.at_charge, site, stage)
    search.effort += length >> 2


@inlined
def is_charging(search: Search, route: int, stop: int) -> bool:
    row = search.routes.stops[route, stop]
    return row[AMOUNT] > _CHARGED or row[CHARGE_TIME] > _CHARGED


@inlined
def take_in_hand(search: Search, slot: int, base: int, period: int) -> None:
    state = search.invariants
    state.slot, state.fleet, state.period = slot, search.bases.fleet[base], period
    state.slot_limit = max(state.slot_limit, slot + 1)
    state.stamp += 1


@compiled
def set_measure(search: Search, measure: int, value: float) -> None:
    """An infinite value is none: the route has no part in that extreme."""
    state, node = search.invariants, search.graph.measure_nodes[measure]
    is_there = abs(value) < math.inf
    value = value if is_there else 0.0
    old = state.values[cell_of(search.graph, node, state.slot)]
    state.smooth += search.smoothing[measure] * (value - old)
    assign(search, node, value, int(is_there))


@compiled
def _count_route(search: Search, route: int, key: int, is_in_use: bool) -> None:
    graph, state, routes = search.graph, search.invariants, search.routes
    take_in_hand(search, route, key % search.bases.count, key // search.bases.count)
    state.met_count = 0
    if is_in_use:
        _meet(search, graph.in_use, 1.0)
        _meet_elements(search, route)
    elif graph.night_cost >= 0:
        assign(search, graph.night_cost, 0.0, 0)
    held = state.held[route]
    for k in range(state.held_count[route]):
        if state.met[held[k]] != state.stamp:
            assign(search, held[k], 0.0, 0)
    for k in range(state.met_count):
        node = held[k] = state.met_nodes[k]
        assign(search, node, state.met_values[node], 1)
    state.held_count[route] = state.met_count
    for measure in range(search.measure_count if graph.has_measures else 0):
        if graph.measure_nodes[measure] >= 0:
            is_priced = is_in_use and not routes.stale[route]
            set_measure(search, measure, routes.measures[route, measure] if is_priced else math.inf)
    propagate(search)


@compiled
def refresh(search: Search) -> None:
    """Catch up with the routes that have changed."""
    state, routes, changed = search.invariants, search.routes, search.invariants.changed
    for entry in range(changed.count):
        route = changed.routes[entry]
        changed.has_route[route] = 0
        key = routes.base[route]
        key += routes.period[route] * search.bases.count if key >= 0 else 0
        # Formulas may read the fleet and the period, so under new ones they start from nothing.
        if 0 <= state.bases[route] != key:
            _count_route(search, route, state.bases[route], False)
        if key >= 0:
            _count_route(search, route, key, True)
        state.bases[route] = key
    changed.count = 0
