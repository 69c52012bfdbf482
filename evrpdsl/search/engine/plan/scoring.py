"""What the plan's rules and costs make of a plan, or would make of a change to it.

Each constraint has a penalty of its own, which grows while it is broken and shrinks while the plan
is feasible, as in the breakout method (Morris, 1993).
"""

from evrpdsl.kernel.native import Ints1, compiled, inlined, mix
from evrpdsl.kernel.plan.graph import FROM_MEASURES, FROM_STOPS, FROM_TASKS
from evrpdsl.search.engine.plan.interpreter import cell_of, interpret
from evrpdsl.search.engine.plan.invariants import (
    assign,
    folded,
    propagate,
    refresh,
    set_measure,
    take_in_hand,
)
from evrpdsl.search.engine.plan_records import BY_PLACE, BY_TASK, PATIENCE
from evrpdsl.search.engine.records import SLACK, Search
from evrpdsl.search.engine.requests import (
    ADAPT,
    FIGURES,
    PREPARE,
    RESET,
    TRY_ANSWER,
    TRY_GROUP,
    TRY_NIGHT,
    TRY_SITE,
    TRY_TASK,
    VALUE,
    enlist,
)
from evrpdsl.search.engine.sampling import uniform

_RISE, _FALL = 0.04, 0.01
_BOLDNESS = 1.5
_FORGETTING = 0.99
_SHARING = 3  # in 16 steps: so often a route leaves part of an allowance to those priced after it
_LONGEST_STREAK = 10  # a penalty rises faster for each time in a row that its rule is broken
_LEAST_PENALTY, _MOST_PENALTY = 1e-6, 1e9  # times the scale


@inlined
def _cost(search: Search) -> float:
    cost = 0.0
    for objective in range(search.objective_count):
        cost += search.network.weights[objective] * search.invariants.values[objective]
    return cost


@compiled
def _worth(search: Search) -> float:
    state = search.invariants
    return _cost(search) + state.smooth + state.strictness * state.penalised


@inlined
def _reset(search: Search) -> None:
    """Start again from nothing, and so from no rounding errors."""
    graph, state = search.graph, search.invariants
    for cell in range(graph.cell_count + graph.width * state.slot_limit):
        state.values[cell], state.counts[cell] = 0.0, 0
    for slot in range(state.slot_limit):
        state.bases[slot], state.held_count[slot] = -1, 0
    state.penalised = state.smooth = 0.0
    state.slot_limit, state.last_stage = 0, FROM_STOPS
    for node in range(graph.cell_count + graph.width):
        if graph.program[node] >= 0 and graph.stride[node] == 0:
            state.queued[node] = 1
            state.queue[state.queue_count] = node
            state.queue_count += 1
    propagate(search)
    for rank in range(search.route_count):
        enlist(state.changed, search.slots[rank])


@inlined
def _set_inputs(search: Search) -> None:
    graph, routes = search.graph, search.routes
    for k in range(graph.watched_count):
        site = graph.watched[k]
        search.chargers.figures[site, 0] = search.site_use[site]
        for column in range(4):
            if graph.site_nodes[site, column] >= 0:
                assign(
                    search, graph.site_nodes[site, column], search.chargers.figures[site, column], 1
                )
    propagate(search)
    for rank in range(search.route_count if graph.night_cost >= 0 else 0):
        route = search.slots[rank]
        take_in_hand(search, route, routes.base[route], routes.period[route])
        assign(search, graph.night_cost, search.chargers.night_costs[route], 1)
        propagate(search)


@compiled
def _add(search: Search, lists: Ints1, site: int, sign: float) -> None:
    """Add the element in hand to its leaves, or take it from those that are sums."""
    graph, state = search.graph, search.invariants
    for k in range(lists[site], lists[site + 1]):
        node = lists[k]
        if graph.stage[node] == FROM_TASKS and (sign > 0 or graph.fold[node] == 0):
            value, cell = sign * interpret(search, node), cell_of(graph, node, state.slot)
            if state.has_value:
                if state.counts[cell]:
                    value = folded(graph.fold[node], state.values[cell], value)
                assign(search, node, value, 1)


@compiled
def _add_arc(search: Search, origin: int, target: int, sign: float) -> None:
    if target >= 0:
        search.invariants.origin, search.invariants.site = origin, target
        _add(search, search.graph.into, target, sign)
        _add(search, search.graph.out_of, origin, sign)


@inlined
def _insert(search: Search, route: int, with_arcs: bool) -> None:
    graph, state, routes, asked = search.graph, search.invariants, search.routes, search.request
    base = routes.base[route] if route >= 0 else -1 - route
    slot = route if route >= 0 else search.slots[search.route_count]
    take_in_hand(search, slot, base, search.jobs.period[asked.task])
    assign(search, graph.in_use, 1.0, 1)
    if search.jobs.boarding[asked.task]:
        return
    site = state.site = search.jobs.task_site[asked.task]
    state.task, state.share = asked.task, asked.share
    _add(search, graph.at_visit, site, 1.0)
    if with_arcs:
        before, after = search.bases.site[base], search.bases.end_site[base]
        if route >= 0:
            if asked.after > 0:
                before = search.jobs.task_site[routes.tasks[route, asked.after]]
            if asked.after < routes.length[route]:
                after = search.jobs.task_site[routes.tasks[route, asked.after + 1]]
            _add_arc(search, before, after, -1.0)
        _add_arc(search, before, site, 1.0)
        _add_arc(search, site, after, 1.0)


@inlined
def _insert_group(search: Search) -> None:
    """The task with all of its group that are still to be placed; it counts their prizes too."""
    state, groups, jobs = search.invariants, search.groups, search.jobs
    job = jobs.job[search.request.task]
    take_in_hand(search, search.slots[search.route_count], 0, 0)
    state.mate_count, state.mate_prizes, state.share = 0, 0.0, 1.0
    for k in range(groups.jobs[groups.smallest[job]], groups.jobs[groups.smallest[job] + 1]):
        mate = groups.jobs[k]
        if (
            search.route_of[mate] < 0
            and search.absent_rank[mate] < 0
            and jobs.first_task[mate] >= 0
        ):
            state.site, state.task = jobs.site[mate], jobs.first_task[mate]
            _add(search, search.graph.at_visit, state.site, 1.0)
            state.mate_count += 1
            state.mate_prizes += search.price[mate] if jobs.is_optional[mate] else 0.0


@compiled
def _try(search: Search, command: int, route: int) -> float:
    """By how much a change would alter the plan's worth. It is then undone."""
    graph, state, asked = search.graph, search.invariants, search.request
    before, penalised, smooth = _worth(search), state.penalised, state.smooth
    state.trying, state.log_count = True, 0
    state.stamp += 1
    if command in (TRY_TASK, TRY_ANSWER):
        state.last_stage = FROM_TASKS if command == TRY_TASK else FROM_MEASURES
        _insert(search, route, graph.has_arcs)
        for measure in range(search.measure_count if command == TRY_ANSWER else 0):
            if graph.measure_nodes[measure] >= 0:
                set_measure(search, measure, search.query.measures[measure])
    elif command == TRY_GROUP:
        state.last_stage = FROM_TASKS
        _insert_group(search)
    elif command == TRY_SITE:
        for column in range(1, 3):
            if graph.site_nodes[asked.site, column] >= 0:
                value = asked.plugs if column == 1 else asked.peak
                assign(search, graph.site_nodes[asked.site, column], value, 1)
    elif command == TRY_NIGHT:
        take_in_hand(search, route, search.routes.base[route], search.routes.period[route])
        assign(
            search, graph.night_cost, state.values[cell_of(graph, graph.night_cost, route)] + 1.0, 1
        )
    else:  # nudge the total of the measure `route`
        node = graph.parent[graph.measure_nodes[route]]
        total = state.values[graph.offset[node]]
        nudge = 1e-3 * abs(total) if total else 1e-3
        for objective in range(search.objective_count):
            state.slopes[route, objective] = -state.values[objective] / nudge
        assign(search, node, total + nudge, 1)
        propagate(search)
        for objective in range(search.objective_count):
            state.slopes[route, objective] += state.values[objective] / nudge
    propagate(search)
    change = _worth(search) - before
    for entry in range(state.log_count):
        cell = state.log_cells[entry]
        state.values[cell], state.counts[cell] = state.log_values[entry], state.log_counts[entry]
    state.penalised, state.smooth = penalised, smooth
    state.trying, state.last_stage = False, FROM_STOPS
    # However high the penalties, a place that is possible stays on offer.
    return max(min(change, 0.2 * search.network.no_road), -search.network.no_road)


@inlined
def _change_with_group(search: Search) -> float:
    """What the rules make of the task or, if that is better, of its share in its whole group."""
    state, job = search.invariants, search.jobs.job[search.request.task]
    alone, group = _try(search, TRY_TASK, -1), search.groups.smallest[job]
    if group < 0 or alone < 0.0 or search.jobs.multiple_visits or not search.jobs.is_optional[job]:
        return alone
    if state.letdowns[group] >= PATIENCE and uniform(search) > 0.02:
        return alone
    together = _try(search, TRY_GROUP, -1)
    if state.mate_count < 2:
        return alone
    if together >= alone:
        state.letdowns[group] = min(state.letdowns[group] + 1, PATIENCE)
        return alone
    # The first of a group pays for the way there, so it may spend more than an even share.
    share = 1.0 / state.mate_count + _BOLDNESS * (mix(search.stamp, 2 << 32) >> 10) * 2.0**-53
    state.letdowns[group] = 0
    state.credit = max(alone - search.price[job] - share * (together - state.mate_prizes), 0.0)
    return alone - state.credit


@inlined
def _most_gain(search: Search) -> float:
    """What the rules and costs that the prepared task bears on could fall by."""
    graph, state = search.graph, search.invariants
    if search.guidance == BY_PLACE:  # it changes its neighbours' arcs too
        return _worth(search) - search.least_plan_cost
    site, gain = search.jobs.task_site[search.request.task], 0.0
    for k in range(graph.roots[site], graph.roots[site + 1]):
        node = graph.roots[k]
        if graph.is_constraint[node]:
            weight = state.strictness * state.penalties[node]
        else:
            weight = search.network.weights[graph.parent[node]]
        gain += weight * (state.values[graph.offset[node]] - graph.least[node]) if weight else 0.0
    return gain


@inlined
def _give_figures(search: Search, route: int) -> None:
    graph, values = search.graph, search.invariants.values
    slot = route if route >= 0 else search.slots[search.route_count]
    ticket, share = mix(search.stamp, 1 << 32) >> 8, 1.0
    for entry in range(search.step.route_count if ticket & 15 < _SHARING else 0):
        other = search.step.routes[entry]
        if other != route and search.routes.base[other] >= 0 and search.routes.stale[other]:
            share = ((ticket >> 4) & 15) / 16.0
    for k in range(graph.figure_count):
        node, measure = graph.figure_nodes[k], graph.figure_measures[k]
        figure = slot + 1.0 if node < 0 else values[graph.offset[node]]
        if measure >= 0:
            figure += values[cell_of(graph, graph.measure_nodes[measure], slot)]
            figure *= share
        search.query.figures[k] = figure


@inlined
def _adapt(search: Search) -> float:
    """Gives the change in the plan's worth. Also picks a broken rule for moves to work on."""
    graph, state = search.graph, search.invariants
    before, broken = _worth(search), 0
    # With many rules, each must keep some margin for all to hold at once.
    fall = 1.0 - _FALL / graph.constraint_count**0.7
    is_feasible = state.values[search.objective_count] < SLACK
    state.penalised, search.focus = 0.0, -1
    for k in range(graph.constraint_count):
        node = graph.constraints[k]
        miss, penalty = state.values[graph.offset[node]], state.penalties[node]
        if miss > 0.0:
            state.streaks[node] = min(state.streaks[node] + 1, _LONGEST_STREAK * 4)
            penalty *= 1.0 + _RISE * (1 + (state.streaks[node] >> 2))
            broken += 1
            search.focus = graph.group[node] if uniform(search) * broken < 1.0 else search.focus
        else:
            state.streaks[node] = 0
            penalty *= fall if is_feasible else 1.0
        penalty = min(max(penalty, _LEAST_PENALTY * search.scale), _MOST_PENALTY * search.scale)
        state.penalties[node] = penalty
        state.penalised += penalty * miss
    return _worth(search) - before


@compiled
def run(search: Search) -> float:
    state, command, route = search.invariants, search.request.command, search.request.route
    if command == RESET:
        _reset(search)
    if state.changed.count:
        refresh(search)
    if command in (TRY_TASK, TRY_ANSWER, TRY_SITE, TRY_NIGHT):
        return _try(search, command, route) - state.credit * (command == TRY_ANSWER)
    if command == PREPARE:
        if search.guidance == BY_TASK:
            return _change_with_group(search)
        return -min(_most_gain(search), search.network.no_road)
    if command == VALUE:
        _set_inputs(search)
        search.true_cost, search.violation = _cost(search), state.values[search.objective_count]
        fall = -search.true_cost
        for objective in range(search.objective_count):
            fall += search.network.weights[objective] * search.kept_extras[objective]
        state.recent_fall = max(_FORGETTING * state.recent_fall, fall)
        return _worth(search)
    if command == FIGURES:
        _give_figures(search, route)
    elif command == ADAPT:
        return _adapt(search)
    elif command != RESET:
        for measure in range(search.measure_count):
            if search.graph.measure_nodes[measure] >= 0:
                _try(search, command, measure)
    return 0.0
