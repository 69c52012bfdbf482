"""The ways to ruin a plan. Each works near a seed, so its time does not grow with the problem."""

from evrpdsl.kernel.native import Ints1, compiled, inlined
from evrpdsl.search.engine.editing import position_of, touch
from evrpdsl.search.engine.ejection import eject, eject_stretch, replan, route_holding
from evrpdsl.search.engine.plan_records import BY_ROUTE
from evrpdsl.search.engine.records import Search
from evrpdsl.search.engine.route_bounds import removal_gain
from evrpdsl.search.engine.sampling import below, uniform

_LONGEST_STRING = 10.0
_SPLIT_STRING = 0.5  # the chance that a string spares some stops in its middle
_MOST_AT_RANDOM, _STEPS_PER_SEED, _SWEEP_WIDTH = 3000, 2, 16
_ABSENT_AT_ONCE = 12
_SPARES_NO_MORE = 0.02  # after each stop spared: most such strings reach both ends of a route
_BY_WINDOWS = 0.5  # the chance that neighbours must be near in time too
_MISSING_SEED, _BROKEN_SEED = 0.5, 0.3
_SMALL_GROUP, _LARGE_GROUP = 3, 40  # the first mostly moves whole, and one above the second never
_WITH_MATES, _WHOLE_GROUP, _REPLACING = 0.75, 0.15, 0.3
_ALL_WHOLE = 0.5  # the chance that every group is removed whole whose routes a rule minds
_ALTERNATIVES = 8  # absent jobs of one group that are called up at once


@inlined
def _any_of(search: Search, lists: Ints1, index: int) -> int:
    return lists[lists[index] + below(search, lists[index + 1] - lists[index])]


@inlined
def pick_seed(search: Search) -> int:
    """A job to work around: often a missing one, or one that a broken rule reads."""
    if search.missing and uniform(search) < _MISSING_SEED:
        return search.absent[below(search, search.absent_count)]
    if search.focus >= 0 and uniform(search) < _BROKEN_SEED:
        return _any_of(search, search.groups.jobs, search.focus)
    if search.seed_count <= _MOST_AT_RANDOM:
        return search.seeds[below(search, search.seed_count)]
    # Seeds sweep over the map, so that a step finds its data in the processor's cache.
    rank = search.iterations // _STEPS_PER_SEED + below(search, _SWEEP_WIDTH)
    return search.seeds[rank % search.seed_count]


@inlined
def _neighbours(search: Search, seed: int) -> Ints1:
    jobs = search.jobs
    return jobs.related[seed] if uniform(search) < _BY_WINDOWS else jobs.neighbours[seed]


@inlined
def _removal_count(search: Search) -> int:
    return 1 + below(search, int(1.5 * search.mean_removed))


@inlined
def _remove_string(search: Search, route: int, job: int, longest: float) -> None:
    length = search.routes.length[route]
    size = min(1 + int(uniform(search) * min(longest, length)), length)
    spared = 0
    if 1 < size < length and uniform(search) < _SPLIT_STRING:
        spared = 1
        while size + spared < length and uniform(search) > _SPARES_NO_MORE:
            spared += 1
    span = size + spared
    position = position_of(search, route, job)
    lowest, highest = max(position - span + 1, 1), min(position, length - span + 1)
    first = lowest + below(search, highest - lowest + 1)
    before = 1 + below(search, size - 1) if spared else size
    eject_stretch(search, route, first, first + before - 1)
    eject_stretch(search, route, first + before + spared, first + span - 1)


@compiled
def remove_strings(search: Search, seed: int, least_strings: int) -> None:
    """Strings of consecutive stops from neighbouring routes (Christiaens and Vanden Berghe)."""
    jobs = search.jobs
    mean_length = (
        (search.seed_count - search.absent_count + search.missing)
        * jobs.tasks_per_job
        / max(search.route_count, 1)
    )
    longest = max(min(_LONGEST_STRING, mean_length), 1.0)
    most = 4.0 * search.mean_removed / (1.0 + longest) - 1.0
    strings = max(1 + int(uniform(search) * most), least_strings)
    neighbours = _neighbours(search, seed)
    period = -1
    for rank in range(jobs.neighbour_count):
        job = neighbours[rank]
        if search.absent_rank[job] >= 0:
            if search.pending_count < search.most_recalled * search.mean_removed:
                replan(search, job)
            continue
        route = route_holding(search, job, period)
        if route >= 0 and search.scanned[route] != -search.stamp:
            search.scanned[route] = -search.stamp
            period = search.routes.period[route]
            _remove_string(search, route, job, longest)
            strings -= 1
            if strings == 0:
                break


@compiled
def remove_job(search: Search, job: int) -> None:
    route = route_holding(search, job, -1)
    if route >= 0:
        eject(search, job, route)
    elif search.absent_rank[job] >= 0:
        replan(search, job)


@compiled
def remove_nearest(search: Search, jobs: Ints1, count: int) -> None:
    for rank in range(min(count, search.jobs.neighbour_count)):
        if rank == 0 or uniform(search) < 0.8:
            remove_job(search, jobs[rank])


@inlined
def remove_related(search: Search, seed: int) -> None:
    remove_nearest(search, search.jobs.related[seed], _removal_count(search))


@inlined
def remove_random(search: Search) -> None:
    for _ in range(1 + (_removal_count(search) >> 1)):
        remove_job(search, search.seeds[below(search, search.seed_count)])


@inlined
def remove_route(search: Search, seed: int) -> None:
    route = route_holding(search, seed, -1)
    if route >= 0:
        eject_stretch(search, route, 1, search.routes.length[route])


@inlined
def _waste(search: Search, route: int, position: int, by_time: bool) -> float:
    """The detour that a stop causes, or the time from the stop before to its own start."""
    bounds = search.bounds
    if by_time:
        service = search.jobs.service[search.routes.tasks[route, position]]
        return bounds.leave[route, position] - service - bounds.leave[route, position - 1]
    return removal_gain(search, route, position)


@compiled
def remove_worst(search: Search, seed: int, by_time: bool) -> None:
    """Of each three jobs near the seed, the one that wastes most."""
    jobs = search.jobs
    worst, worst_route, most = -1, -1, 0.0
    for rank in range(min(3 * _removal_count(search), jobs.neighbour_count)):
        job = jobs.neighbours[seed, rank]
        route = route_holding(search, job, -1)
        if route >= 0:
            waste = _waste(search, route, position_of(search, route, job), by_time)
            if worst < 0 or waste > most:
                worst, worst_route, most = job, route, waste
        if worst >= 0 and (rank % 3 == 2 or rank == jobs.neighbour_count - 1):
            eject(search, worst, worst_route)
            worst = -1


@compiled
def recall_absent(search: Search) -> None:
    """Give a few of the absent jobs another chance, and each missing one if they are few."""
    first = below(search, search.absent_count)
    recalled = 0
    for k in range(search.absent_count):
        job = search.absent[(first + k) % search.absent_count]
        if k == 0 or not search.jobs.is_optional[job]:
            replan(search, job)
            recalled += 1
        if recalled >= min(search.missing + 1, _ABSENT_AT_ONCE):
            break


@compiled
def remove_mates(search: Search) -> None:
    """Add jobs that rules tie to the pending ones: those to move with them, or to replace them."""
    groups, members = search.groups, search.groups.jobs
    with_mates, most = uniform(search) < _WITH_MATES, search.pending_count + 4 * search.mean_removed
    all_whole = uniform(search) < _ALL_WHOLE
    for k in range(search.pending_count):
        job = search.jobs.job[search.pending[k]]
        if groups.of_job[job] == groups.of_job[job + 1] or search.pending_count > most:
            continue
        group = _any_of(search, groups.of_job, job)
        size, is_absent = members[group + 1] - members[group], search.absent_rank[job] >= 0
        if size > _LARGE_GROUP and k > 0:
            continue
        whole = size <= _LARGE_GROUP and (k == 0 or is_absent) and uniform(search) < _WHOLE_GROUP
        is_tied = search.graph.guidance[search.jobs.site[job]] >= BY_ROUTE
        is_bundle = search.jobs.is_optional[job] and search.invariants.letdowns[group] == 0
        whole |= size <= _LARGE_GROUP and (
            (all_whole and is_tied and not is_absent) or (with_mates and is_bundle)
        )
        whole |= with_mates and size <= _SMALL_GROUP and not is_absent
        # An absent job may take the place of a served one, and absent ones that of a served job.
        served = size if whole else int(is_absent and uniform(search) < _REPLACING)
        absent = size if whole else _ALTERNATIVES if served or not is_absent else 0
        first = below(search, size)
        for step in range(size if served or search.absent_count else 0):
            mate = members[members[group] + (first + step) % size]
            if search.absent_rank[mate] >= 0 and absent:
                absent -= 1
                replan(search, mate)
            elif search.absent_rank[mate] < 0 and served:
                served -= 1
                remove_job(search, mate)
            if not (served or absent):
                break


@inlined
def _uses_site(search: Search, route: int, site: int) -> bool:
    for k in range(search.routes.site_count[route]):
        if search.routes.sites[route, k] in (site, -1 - site):
            return True
    return False


@inlined
def _close_site(search: Search, site: int) -> None:
    for rank in range(search.route_count):
        route = search.slots[rank]
        base = search.routes.base[route]
        if site == search.bases.site[base] or site == search.bases.end_site[base]:
            touch(search, route)
            eject_stretch(search, route, 1, search.routes.length[route])
        elif _uses_site(search, route, site):
            touch(search, route)


@compiled
def shake_sites(search: Search) -> None:
    """Close a site, open one, or both."""
    sites = search.sites
    kind = below(search, 3)
    for opening in range(2):
        if kind == opening:
            continue
        first = below(search, sites.candidate_count)
        for k in range(first, first + sites.candidate_count):
            candidate = k % sites.candidate_count
            site = sites.candidates[candidate]
            if site == search.toggled[0] or (search.site_use[site] == 0) != (opening == 1):
                continue
            if search.closed[site] == opening:
                search.closed[site] ^= 1
                search.toggled[opening] = site
            if opening:
                remove_nearest(search, sites.nearest_jobs[candidate], 2 * _removal_count(search))
            else:
                _close_site(search, site)
            break
