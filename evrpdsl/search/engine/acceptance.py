"""What a changed plan is worth, and keeping or undoing the change."""

import math

from evrpdsl.kernel.native import compiled, inlined
from evrpdsl.search.engine.editing import can_open, close_route, is_surplus, open_route, retrace
from evrpdsl.search.engine.estimates import unpriced_cost
from evrpdsl.search.engine.journal import absorb_step, restart, undo
from evrpdsl.search.engine.records import SLACK, Search
from evrpdsl.search.engine.requests import ADAPT, MEASURE, RELEASE, RESOLVE, VALUE, request
from evrpdsl.search.engine.route_cache import price
from evrpdsl.search.engine.sampling import below, uniform
from evrpdsl.search.engine.totals import least_value, leeway

_OTHER_ROW = 0.3
_ADAPT_EVERY = 10  # iterations, and one more for every 16 constraints


@inlined
def begin_step(search: Search) -> None:
    search.stamp += 1
    search.pending_count = 0
    search.toggled[0] = search.toggled[1] = -1
    search.weight_row = search.usual_row
    if search.row_count and uniform(search) < _OTHER_ROW:
        search.weight_row = below(search, search.row_count)
    if search.scoring:
        search.plan_floor = search.least_plan_cost
        if uniform(search) < search.prune_chance:  # that they fall no more than they lately have
            kept = -2.0 * search.invariants.recent_fall * uniform(search) ** 2
            for objective in range(search.objective_count):
                kept += search.network.weights[objective] * search.kept_extras[objective]
            search.plan_floor = max(search.plan_floor, kept)


@inlined
def _overrun(search: Search) -> float:
    """Work out the plan's objectives, and by how much they pass the archive's limits."""
    archive, sites = search.archive, search.sites
    overrun = 0.0
    for objective in range(search.objective_count):
        value = search.invariants.values[objective]
        for rank in range(search.route_count):
            value += search.routes.measures[search.slots[rank], objective]
        for k in range(sites.candidate_count):
            if search.site_use[sites.candidates[k]]:
                value += archive.opening_cost[objective, sites.candidates[k]]
        for rank in range(search.absent_count):
            value += archive.unserved_cost[objective, search.jobs.site[search.absent[rank]]]
        archive.values[objective] = value
        if value > archive.limit[objective]:
            excess = value - archive.limit[objective] + archive.least_excess[objective]
            overrun += excess * archive.slope[objective]
    return overrun


@compiled
def plan_value(search: Search) -> float:
    """The value of a plan with no stale route. It sets `true_cost` and `violation`."""
    value = least_value(search) + search.penalty * search.shortfall
    search.true_cost = search.violation = 0.0
    if search.chargers.active:
        request(search, search.coordination, MEASURE)
    if search.scoring:
        value += request(search, search.scoring, VALUE)
    search.true_cost += search.cost
    vehicles_short = _vehicles_short(search)
    value += vehicles_short * search.network.no_road
    search.violation += search.shortfall + search.excess + vehicles_short
    if search.violation < SLACK:
        search.violation = 0.0
    if search.archive.active:
        overrun = _overrun(search)
        value += overrun
        search.true_cost += overrun
    return value if value == value else math.inf


@inlined
def _vehicles_short(search: Search) -> int:
    short = 0
    if search.bases.has_minimum:
        for period in range(search.jobs.periods):
            for fleet in range(search.bases.fleets):
                short += max(search.bases.min_count[fleet] - search.fleet_use[period, fleet], 0)
    return short


@inlined
def _meet_least_counts(search: Search) -> None:
    """Keep just the idle routes that the fleets' least counts need."""
    bases = search.bases
    for rank in range(search.route_count - 1, -1, -1):
        if is_surplus(search, search.slots[rank]):
            close_route(search, search.slots[rank])
    first = below(search, bases.count)
    for period in range(search.jobs.periods):
        for k in range(bases.count):
            base = (first + k) % bases.count
            fleet = bases.fleet[base]
            while search.fleet_use[period, fleet] < bases.min_count[fleet]:
                if not can_open(search, base, period):
                    break
                open_route(search, base, period)


@compiled
def finish_step(search: Search) -> float:
    """Price the touched routes. The plan's value, or inf if it is sure to miss the threshold."""
    routes, step = search.routes, search.step
    if search.bases.has_minimum:
        _meet_least_counts(search)
    if search.coordination and not (
        leeway(search) >= 0.0 and request(search, search.coordination, RELEASE)
    ):
        return math.inf
    # Whichever route is priced first has the pick of the shared stations.
    first = below(search, step.route_count) if search.sites.tracked_count else 0
    for entry in range(step.route_count):
        allowance = leeway(search)
        route = step.routes[(first + entry) % step.route_count]
        if search.trust > 0.0 and allowance < math.inf:
            if unpriced_cost(search, -1) > allowance:
                return math.inf
            allowance -= unpriced_cost(search, route)
        if allowance < 0.0:
            return math.inf
        if routes.base[route] >= 0 and routes.stale[route]:
            retrace(search, route)
            if not price(search, route, routes.cost[route] + allowance):
                return math.inf
    if search.scoring and leeway(search) < 0.0:
        return math.inf
    if search.coordination and not request(search, search.coordination, RESOLVE):
        return math.inf
    return plan_value(search)


@inlined
def _is_best(search: Search) -> bool:
    if search.missing != search.best_missing:
        return search.missing < search.best_missing
    if abs(search.violation - search.best_violation) > SLACK:
        return search.violation < search.best_violation
    return search.true_cost < search.best_cost - 1e-13 * abs(search.true_cost) - 1e-9


@compiled
def keep(search: Search, value: float) -> None:
    """Accept the step, which `plan_value` has just valued."""
    search.value, search.kept_cost, search.kept_violation = (
        value,
        search.true_cost,
        search.violation,
    )
    search.feasible = search.violation == 0.0
    is_best = _is_best(search)
    for objective in range(search.objective_count if search.scoring else 0):
        search.kept_extras[objective] = search.invariants.values[objective]
        if is_best:
            search.best_extras[objective] = search.kept_extras[objective]
    if is_best:
        search.best_missing, search.best_violation = search.missing, search.violation
        search.best_cost = search.true_cost
        search.best_count += 1
        restart(search, search.since_best)
    else:
        absorb_step(search, search.since_best)
    if search.shaking:
        absorb_step(search, search.since_shake)
    restart(search, search.step)
    if search.archive.active and search.feasible and not search.missing:
        search.archive.found = _extends_front(search)


@inlined
def _extends_front(search: Search) -> bool:
    archive = search.archive
    for point in range(archive.count):
        covered = True
        for objective in range(search.objective_count):
            reach = archive.points[point, objective] - archive.resolution[objective]
            covered &= archive.values[objective] >= reach
        if covered:
            return False
    return True


@compiled
def conclude(search: Search, complete: bool) -> bool:
    """Keep the step if it is complete and meets the threshold; else undo it."""
    value = finish_step(search) if complete else math.inf
    accepted = value < math.inf and value <= search.threshold
    if search.scoring and value < math.inf and search.violation == 0.0:
        accepted |= _is_best(search)  # low penalties must not hide it
    if accepted:
        keep(search, value)
    else:
        undo(search, search.step)
        untoggle_sites(search)
    return accepted


@inlined
def untoggle_sites(search: Search) -> None:
    for k in range(2):
        if search.toggled[k] >= 0:
            search.closed[search.toggled[k]] ^= 1


@inlined
def end_iteration(search: Search) -> None:
    """Count it, and make missing jobs dearer to leave out, and broken rules to break."""
    search.iterations += 1
    search.feasible_iterations += search.feasible
    if search.missing and search.price_rise > 0.0:
        for rank in range(search.absent_count):
            if not search.jobs.is_optional[search.absent[rank]]:
                search.price[search.absent[rank]] += search.price_rise
        search.absence += search.missing * search.price_rise
        search.value += search.missing * search.price_rise
    constraints = search.graph.constraint_count
    if constraints and search.iterations % (_ADAPT_EVERY + (constraints >> 4)) == 0:
        search.value = plan_value(search) + request(search, search.scoring, ADAPT)


@inlined
def goes_on(search: Search) -> bool:
    if search.archive.found or (search.until_complete and not search.missing):
        return False
    return search.iterations < search.iteration_goal and search.effort < search.effort_goal
