"""Adaptive large neighbourhood search (Ropke and Pisinger, 2006) under simulated annealing.

`run` is the engine's entry point. It also has the commands that set a plan up.
"""

import math

from evrpdsl.kernel.native import compiled, inlined
from evrpdsl.search.engine.acceptance import (
    begin_step,
    conclude,
    end_iteration,
    goes_on,
    keep,
    plan_value,
)
from evrpdsl.search.engine.editing import retrace, touch
from evrpdsl.search.engine.ejection import drop, replan, route_holding, sweep
from evrpdsl.search.engine.estimates import draw_trust
from evrpdsl.search.engine.fleet_mix import refit, resize_ruins
from evrpdsl.search.engine.journal import enter_route, restart
from evrpdsl.search.engine.records import SLACK, Search
from evrpdsl.search.engine.removal import (
    pick_seed,
    recall_absent,
    remove_mates,
    remove_random,
    remove_related,
    remove_route,
    remove_strings,
    remove_worst,
    shake_sites,
)
from evrpdsl.search.engine.repair import repair
from evrpdsl.search.engine.requests import RESET, RETIME, request
from evrpdsl.search.engine.route_bounds import fleet_of
from evrpdsl.search.engine.route_cache import price
from evrpdsl.search.engine.route_moves import change_base, exchange_tails
from evrpdsl.search.engine.sampling import adapt, annealing_threshold, below, reward, spin, uniform
from evrpdsl.search.engine.totals import count_absence
from evrpdsl.search.engine.trip_moves import exchange_trips

SEARCH, ADOPT, BUILD, RESUME, STEP = range(5)  # commands
STRINGS, RANDOM, RELATED, ROUTE, WORST_DISTANCE, WORST_TIME, TAILS, BASE, SITES, RESIZE = range(10)
# All are greedy but the third. The first three go by the bounds, and leave the evaluator to the
# end; the last two ask it about a few places for each task, or about many.
GREEDY, SCATTER, REGRET, CAREFUL, THOROUGH = range(5)
THOROUGH_WIDTH = 24
_ADAPT_EVERY = 1023
_BUILD_AT_ONCE = 20
_FITTING_TRIES = 2
_SCANS_ALL = 0.02
_CAREFUL_WIDTH = 7
_MARGIN, _CAREFUL_MARGIN = (0.7, 1.2), (0.3, 1.0)
_WHOLE_TRIPS = 0.7  # of the exchanges of tails, where there are trips
_BLINK = 0.01


@inlined
def _after_strings(search: Search, removal: int, seed_route: int) -> bool:
    """Reshape the ruined routes. After False the step can only be undone."""
    routes, step = search.routes, search.step
    if removal == RESIZE:
        resize_ruins(search)
    if removal == BASE:
        route = (
            seed_route if uniform(search) < 0.9 else search.slots[below(search, search.route_count)]
        )
        return route < 0 or routes.base[route] < 0 or change_base(search, route)
    if removal == TAILS and search.follows_trips and uniform(search) < _WHOLE_TRIPS:
        return step.route_count == 0 or exchange_trips(search, step.routes[0])
    if removal != TAILS or step.route_count < 2:
        return True
    one, other = step.routes[0], step.routes[1 + below(search, step.route_count - 1)]
    if min(routes.base[one], routes.base[other]) < 0 or routes.period[one] != routes.period[other]:
        return True
    return exchange_tails(search, one, other)


@compiled
def ruin(search: Search, removal: int) -> bool:
    seed = pick_seed(search)
    search.follows_trips = search.trips.active and uniform(search) < search.trip_chance
    search.whole_jobs = search.jobs.multiple_visits and uniform(search) < search.whole_job_chance
    if removal == RANDOM:
        remove_random(search)
    elif removal == RELATED:
        remove_related(search, seed)
    elif removal == ROUTE:
        remove_route(search, seed)
    elif removal in (WORST_DISTANCE, WORST_TIME):
        remove_worst(search, seed, removal == WORST_TIME)
    elif removal == SITES and not search.sites_prepaid:  # else a site would open for nothing
        shake_sites(search)
    elif removal != BASE or uniform(search) < 0.5:
        remove_strings(search, seed, 2 if removal in (TAILS, RESIZE) else 1)
    if search.absent_count:
        recall_absent(search)
    if search.groups.count:
        remove_mates(search)
    seed_route = route_holding(search, seed, -1) if removal == BASE else -1
    sweep(search)
    return _after_strings(search, removal, seed_route)


@inlined
def set_insertion(search: Search, insertion: int) -> None:
    search.careful = insertion >= CAREFUL
    search.width, search.per_route, search.blink = 1, 1, _BLINK
    if insertion == CAREFUL:
        search.width, search.per_route = _CAREFUL_WIDTH, 3
    elif insertion == THOROUGH:
        search.width, search.per_route = THOROUGH_WIDTH, 8
    elif insertion == SCATTER:
        search.width, search.per_route, search.blink = 8, 8, 0.2
    search.base_blink = 0.5 if uniform(search) < 0.1 else search.blink
    # Some routes are possible only whole, so a scattering may pass through missing roads.
    lenient = search.allows_missing_roads or insertion == SCATTER
    search.reach = search.network.no_road * (1e3 if lenient else 0.5)
    search.scans_all = insertion == THOROUGH or uniform(search) < _SCANS_ALL
    search.charging_margin, search.time_slack = 0.0, SLACK
    if not (search.network.exact or insertion in (THOROUGH, SCATTER)):
        least, most = _CAREFUL_MARGIN if search.careful else _MARGIN
        search.charging_margin = least + (most - least) * uniform(search)
    search.forces_new_route = uniform(search) < search.new_route_chance
    if search.jobs.has_optional:
        ticket = uniform(search)
        search.generous = (
            min(1.25 * uniform(search), 1.0) if ticket < search.generous_chance else 0.0
        )
        search.stingy = (
            min(1.25 * uniform(search), 1.0) if ticket > 1.0 - search.stingy_chance else 0.0
        )
    if search.network.has_shortcuts and insertion == SCATTER and uniform(search) < 0.5:
        # And some are in time only whole.
        search.time_slack, search.width, search.generous = math.inf, 1, 1.0


@compiled
def ruin_and_repair(search: Search, removal: int, insertion: int) -> bool:
    """One step, against `search.threshold`. Whether it was kept."""
    begin_step(search)
    complete = ruin(search, removal)
    set_insertion(search, insertion)
    search.refits = removal == RESIZE
    if search.refits and uniform(search) < 0.5:
        search.base_blink = 0.6
    complete = complete and repair(search, insertion == REGRET)
    if complete and search.refits:
        refit(search)
    search.refits = False
    return conclude(search, complete)


@inlined
def _search(search: Search) -> None:
    while goes_on(search):
        value, effort = search.value, search.effort
        search.threshold = annealing_threshold(search)
        draw_trust(search)
        ruin_and_repair(search, spin(search, search.removals), spin(search, search.repairs))
        search.trust = 0.0
        search.effort += 20
        gain = min(max(value - search.value, 0.0) / search.temperature, 3.0)
        reward(search.removals, gain, search.effort - effort)
        reward(search.repairs, gain, search.effort - effort)
        end_iteration(search)
        if search.iterations & _ADAPT_EVERY == 0:
            adapt(search.removals)
            adapt(search.repairs)


@inlined
def _build(search: Search) -> None:
    """Try once to serve each job of the queue, whatever it costs."""
    search.threshold = math.inf
    at_once = _BUILD_AT_ONCE
    begin_step(search)
    conclude(search, True)  # with no jobs, idle routes are all there is
    while search.queue_count and search.effort < search.effort_goal:
        begin_step(search)
        count = min(at_once, search.queue_count)
        for k in range(search.queue_count - count, search.queue_count):
            replan(search, search.queue[k])
            search.ejected[search.queue[k]] = 0
        set_insertion(search, GREEDY if search.network.exact else THOROUGH)
        search.scans_all = not search.hurried
        if search.hurried:
            search.width, search.per_route, search.charging_margin = min(search.width, 2), 1, 1.0
        search.forces_new_route, search.follows_trips = False, search.trips.active
        search.generous = search.stingy = 0.0
        if conclude(search, repair(search, False)) or count == 1:
            search.queue_count -= count
        else:
            at_once = 1


@inlined
def _shorten(search: Search, route: int) -> None:
    """Drop a job from an impossible route; once that has taken long, half of them."""
    routes = search.routes
    goal = (
        routes.length[route] >> 1
        if search.effort > search.effort_limit
        else routes.length[route] - 1
    )
    while routes.length[route] > goal:
        position = 1 + below(search, routes.length[route])
        drop(search, search.jobs.job[routes.tasks[route, position]])


@inlined
def _coordinate(search: Search) -> None:
    """Fit the adopted routes together, if they do not fit yet or read figures of another plan."""
    for attempt in range(_FITTING_TRIES):
        is_unsure = search.graph.has_binding_figures and attempt == 0
        if search.feasible and not is_unsure:
            return
        begin_step(search)
        search.weight_row = search.usual_row
        for rank in range(0 if search.feasible else search.route_count):
            touch(search, search.slots[rank])
        if is_unsure:  # the plan's value may have been wrong
            search.best_missing = search.jobs.count + 1
        search.threshold = math.inf if is_unsure else search.value + 0.1 * search.network.no_road
        if not conclude(search, True) and is_unsure:
            search.best_missing, search.best_violation = search.missing, 1.0
            search.kept_violation, search.feasible = 1.0, False


@inlined
def _adopt(search: Search) -> None:
    """Make the routes staged in `since_shake` the plan, less the jobs that they cannot hold."""
    routes, staged = search.routes, search.since_shake
    begin_step(search)
    search.weight_row = search.usual_row
    if search.scoring:
        request(search, search.scoring, RESET)
    for route in range(staged.route_count):
        enter_route(search, route, staged.saved, route)
        search.cost += routes.cost[route]
        search.shortfall += routes.shortfall[route]
    for entry in range(staged.job_count):
        count_absence(search, staged.jobs[entry], True)
    count = staged.route_count
    staged.route_count = staged.job_count = 0
    pending = True
    while pending:  # dropping a job with several visits makes other routes stale
        pending = False
        for route in range(count):
            if routes.base[route] >= 0 and routes.stale[route]:
                pending = True
                touch(search, route)
                retrace(search, route)
                search.traces = search.is_coordinated
                is_possible = price(search, route, math.inf)
                search.traces = search.always_traces
                if not is_possible:
                    _shorten(search, route)
        if (
            not pending
            and search.links.enforced
            and request(search, search.delays, RETIME) == math.inf
        ):
            drop(search, search.jobs.job[search.links.culprit])
            pending = True
    search.best_missing = search.jobs.count + 1
    keep(search, plan_value(search))
    if search.coordination:
        _coordinate(search)


@compiled
def run(search: Search) -> float:
    if search.command == ADOPT:
        _adopt(search)
        return 0.0
    if search.command == STEP:
        return 1.0 if ruin_and_repair(search, search.removal, search.insertion) else 0.0
    _resume(search)
    if search.command == BUILD:
        _build(search)
    elif search.command == SEARCH:
        _search(search)
    return 0.0


@inlined
def _resume(search: Search) -> None:
    """Take in the prices and penalties that Python may have changed, and shed rounding errors."""
    search.cost = search.absence = search.shortfall = search.vehicle_prices = 0.0
    for rank in range(search.route_count):
        search.cost += search.routes.cost[search.slots[rank]]
        search.shortfall += search.routes.shortfall[search.slots[rank]]
        search.vehicle_prices += search.vehicle_price[fleet_of(search, search.slots[rank])]
    for k in range(search.sites.candidate_count):
        if search.site_use[search.sites.candidates[k]] and not search.sites_prepaid:
            search.cost += search.network.opening_cost[search.sites.candidates[k]]
    for rank in range(search.absent_count):
        job = search.absent[rank]
        if search.jobs.is_optional[job]:
            search.cost += search.price[job]
        else:
            search.absence += search.price[job]
    if search.scoring:
        request(search, search.scoring, RESET)
    search.value = plan_value(search)
    search.archive.found = False
    restart(search, search.step)
