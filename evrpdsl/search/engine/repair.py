"""Serving the pending jobs again: in which order, on which days, and whether at all."""

import math

from evrpdsl.kernel.native import compiled, inlined, mix
from evrpdsl.search.engine.editing import set_absent, touch
from evrpdsl.search.engine.ejection import drop, eject_stretch, sweep
from evrpdsl.search.engine.estimates import unpriced_cost
from evrpdsl.search.engine.insertion import base_of, estimate_task, place_task
from evrpdsl.search.engine.plan_records import BY_ROUTE, BY_TASK
from evrpdsl.search.engine.records import Search
from evrpdsl.search.engine.requests import prepare_insertion
from evrpdsl.search.engine.route_cache import price
from evrpdsl.search.engine.sampling import below, draw, uniform
from evrpdsl.search.engine.splitting import place_shares
from evrpdsl.search.engine.totals import leeway

_RANDOM_DAYS = 0.15
_MISSING_FIRST = 0.5
_BY_GROUPS = 0.6  # the chance that the jobs of a group are served one after another
_BEST_FIRST = 0.7  # the chance that optional jobs compete for what a rule gains by one of them
_RIVALS = 10
_RESERVING = 0.8  # the chance that a job goes only where the rest of its group fits too
_ONE_BASE, _BASES = 0.9, 20


@compiled
def _load_of_mates(search: Search, job: int) -> float:
    """Of the jobs of its smallest group that are still to be placed, if a rule minds where."""
    groups, jobs, load = search.groups, search.jobs, 0.0
    if groups.smallest[job] < 0 or search.graph.guidance[jobs.site[job]] < BY_ROUTE:
        return 0.0
    group = groups.smallest[job]
    for k in range(groups.jobs[group], groups.jobs[group + 1]):
        mate = groups.jobs[k]
        is_waiting = search.route_of[mate] < 0 and search.absent_rank[mate] < 0
        if is_waiting and mate != job and jobs.first_task[mate] >= 0:
            load += search.network.delivery[jobs.first_task[mate], 0]
    return load


@inlined
def _sort_pending(search: Search) -> None:
    order = draw(search, search.jobs.sort_odds)
    missing_first = search.missing > 0 and uniform(search) < _MISSING_FIRST
    by_groups = search.groups.count > 0 and (
        search.threshold == math.inf or uniform(search) < _BY_GROUPS
    )
    pending, keys = search.pending, search.pending_keys
    for k in range(search.pending_count):
        task = pending[k]
        job = search.jobs.job[task]
        key = search.jobs.sort_keys[order, job] + 1e-3 * uniform(search)
        if by_groups:
            leader = search.groups.leader[job]
            noise = (mix(search.stamp, leader << 32) >> 10) * 2.0**-53 + 1e-6 * key
            key = search.jobs.sort_keys[order, leader] + 1e-3 * noise
        if missing_first and search.absent_rank[job] >= 0:
            key -= 2.0
        while k > 0 and keys[k - 1] > key:
            pending[k], keys[k] = pending[k - 1], keys[k - 1]
            k -= 1
        pending[k], keys[k] = task, key


@compiled
def _bring_forward_by_regret(search: Search, first: int) -> None:
    """Make the next task the one that loses most if it cannot have its best route."""
    places, pending = search.places, search.pending
    best, most = first, -1.0
    for k in range(first, search.pending_count):
        estimate_task(search, pending[k], 1.0, 2)
        regret = places.estimate[1] - places.estimate[0] if places.count == 2 else math.inf
        if regret > most:
            best, most = k, regret
    pending[first], pending[best] = pending[best], pending[first]


@compiled
def _bring_forward_by_gain(search: Search, first: int) -> None:
    """If a rule gains by the next job, give its turn to the one of its group that adds least."""
    jobs, pending, leaders = search.jobs, search.pending, search.groups.leader
    prepare_insertion(search, pending[first], 1.0)
    if search.guidance != BY_TASK or search.common_change >= 0.0:
        return
    best, least, left = first, math.inf, _RIVALS
    for k in range(first, search.pending_count):
        job = jobs.job[pending[k]]
        if left and jobs.is_optional[job] and leaders[job] == leaders[jobs.job[pending[first]]]:
            left -= 1
            cost = estimate_task(search, pending[k], 1.0, 1) - search.price[job]
            if cost < least and (k == first or uniform(search) > 10 * search.blink):
                best, least = k, cost
    pending[first], pending[best] = pending[best], pending[first]


@compiled
def _choose_days(search: Search, job: int) -> int:
    """The cheapest chain of visits through the periods, in `path_next`. Its first period, or -1."""
    jobs = search.jobs
    at_random = uniform(search) < _RANDOM_DAYS or search.shuffles_days
    share = 1e-5 if jobs.is_split[job] else 1.0
    search.path_cost[jobs.periods] = 0.0
    first, least = -1, math.inf
    for period in range(jobs.periods - 1, -1, -1):
        search.path_cost[period] = math.inf
        for until in range(period + 1, jobs.periods + 1):
            task = jobs.task_for[job, period, until]
            if task < 0 or search.path_cost[until] == math.inf:
                continue
            cost = min(estimate_task(search, task, share, 1), 4.0 * search.network.no_road)
            if at_random and cost < search.network.no_road:
                cost = uniform(search) * (until - period)
            if cost + search.path_cost[until] < search.path_cost[period]:
                search.path_cost[period] = cost + search.path_cost[until]
                search.path_next[period] = until
        if period <= jobs.last_first_period[job] and search.path_cost[period] < least:
            first, least = period, search.path_cost[period]
    return first


@inlined
def _choose_base(search: Search, job: int, period: int) -> int:
    """The base that serves the chosen visits best, or -1: a rule may want one driver for all."""
    jobs, places = search.jobs, search.places
    best, least, visits = -1, math.inf, 0
    for base in range(search.bases.count):
        search.base_visits[base], search.base_costs[base] = 0, 0.0
    while period < jobs.periods:
        estimate_task(search, jobs.task_for[job, period, search.path_next[period]], 1.0, _BASES)
        period = search.path_next[period]
        for place in range(places.count):
            base = base_of(search, place)
            if search.base_visits[base] == visits:
                search.base_visits[base] += 1
                search.base_costs[base] += places.estimate[place]
                if period == jobs.periods and search.base_costs[base] < least:
                    best, least = base, search.base_costs[base]
        visits += 1
    return best


@inlined
def _place(search: Search, task: int, share: float, limit: float) -> bool:
    if search.jobs.is_split[search.jobs.job[task]]:
        return place_shares(search, task, share)
    return place_task(search, task, 1.0, limit)


@inlined
def _serve(search: Search, task: int) -> bool:
    """Place a pending task, or all the visits of its job if that is to be planned anew."""
    jobs = search.jobs
    job = jobs.job[task]
    limit = search.price[job]
    if jobs.is_optional[job]:
        ticket = uniform(search)
        # Its worth may lie in rules that no insertion can weigh.
        is_hidden = search.scoring and not (limit or search.graph.guidance[jobs.site[job]])
        if search.serves_all or ticket < search.generous:
            limit = math.inf
        elif ticket < search.stingy and search.step.has_job[job] == 0:
            return False
        elif is_hidden and not search.stingy:
            limit = math.inf if ticket < 0.7 else limit
    anew = search.replanned[job] == search.stamp
    share = 1.0 if anew else search.owed[task]
    chain = anew and jobs.periods > 1
    period = _choose_days(search, job) if chain else 0
    if (
        chain
        and period >= 0
        and search.scoring
        and search.graph.guidance[jobs.site[job]] == BY_ROUTE
    ):
        search.only_base = _choose_base(search, job, period) if uniform(search) < _ONE_BASE else -1
    before = search.cost
    while 0 <= period < jobs.periods:
        if chain:
            task = jobs.task_for[job, period, search.path_next[period]]
        if not _place(search, task, share, limit):
            return False
        period = search.path_next[period] if chain else jobs.periods
    return period >= 0 and not (jobs.multiple_visits and anew and search.cost - before > limit)


@inlined
def _price_ruins(search: Search) -> None:
    """Price what the removal left, for insertions to be compared with; clear what is impossible."""
    routes, step = search.routes, search.step
    cleared = False
    for entry in range(step.route_count):
        route = step.routes[entry]
        if routes.base[route] < 0 or not routes.stale[route] or price(search, route, math.inf):
            continue
        # Otherwise it stays stale, in the hope that an insertion mends it.
        if search.toggled[0] >= 0 or uniform(search) < 0.3:
            eject_stretch(search, route, 1, routes.length[route])
            cleared = True
    if cleared:
        sweep(search)


@compiled
def repair(search: Search, by_regret: bool) -> bool:
    """Serve or drop each pending job. False if the plan is sure to miss the threshold."""
    if search.careful:
        _price_ruins(search)
    _sort_pending(search)
    # Roads that break the triangle inequality can make a longer route cheaper, so not always.
    prunes = search.network.never_falls and uniform(search) < search.prune_chance
    prunes &= search.time_slack < math.inf and not search.refits
    competes = (
        search.groups.count > 0 and search.jobs.has_optional and uniform(search) < _BEST_FIRST
    )
    reserves = search.groups.count > 0 and not search.jobs.multiple_visits
    reserves = reserves and (search.threshold == math.inf or uniform(search) < _RESERVING)
    for k in range(search.pending_count):
        set_absent(search, search.jobs.job[search.pending[k]], False)
    for k in range(search.pending_count):
        if k > 0 and search.effort > search.effort_limit:
            return False
        if by_regret:
            _bring_forward_by_regret(search, k)
        elif competes and search.jobs.is_optional[search.jobs.job[search.pending[k]]]:
            _bring_forward_by_gain(search, k)
        job = search.jobs.job[search.pending[k]]
        search.reserved = _load_of_mates(search, job) if reserves else 0.0
        while search.dropped[job] != search.stamp and not _serve(search, search.pending[k]):
            if search.reserved == 0.0:
                drop(search, job)
            search.reserved = 0.0
        search.reserved = 0.0
        search.only_base = -1
        over = (unpriced_cost(search, -1) if search.trust > 0.0 else 0.0) - leeway(search)
        if prunes and over > 0.0 and (search.missing or over < 0.25 * search.network.no_road):
            return False
    if search.weight_row != search.usual_row and search.route_count:
        touch(search, search.slots[below(search, search.route_count)])
    return True
