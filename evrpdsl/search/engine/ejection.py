"""Taking jobs off their routes and onto the list of pending tasks."""

from evrpdsl.kernel.native import compiled, inlined
from evrpdsl.search.engine.editing import close_route, is_surplus, retrace, set_absent, touch
from evrpdsl.search.engine.records import Search
from evrpdsl.search.engine.route_bounds import share_at
from evrpdsl.search.engine.sampling import below
from evrpdsl.search.engine.totals import locate


@inlined
def route_holding(search: Search, job: int, period: int) -> int:
    """A route of the job, in the given period unless that is -1; or -1."""
    if not search.jobs.multiple_visits:
        return search.route_of[job]
    return _any_route_holding(search, job, period)


@compiled
def _any_route_holding(search: Search, job: int, period: int) -> int:
    first = below(search, search.route_count)
    search.effort += search.route_count >> 3
    for k in range(first, first + search.route_count):
        route = search.slots[k if k < search.route_count else k - search.route_count]
        if search.holds[job, route] and (period < 0 or search.routes.period[route] == period):
            return route
    return -1


@inlined
def _add_pending(search: Search, task: int) -> None:
    search.pending[search.pending_count] = task
    search.pending_count += 1


@compiled
def replan(search: Search, job: int) -> None:
    """Have the repair serve a job anew, which is absent or about to lose all its visits."""
    if search.replanned[job] != search.stamp and search.jobs.first_task[job] >= 0:
        search.replanned[job] = search.ejected[job] = search.stamp
        _add_pending(search, search.jobs.first_task[job])


@inlined
def _touch_routes_of(search: Search, job: int) -> None:
    for rank in range(search.route_count):
        if search.holds[job, search.slots[rank]]:
            touch(search, search.slots[rank])


@compiled
def eject(search: Search, job: int, route: int) -> None:
    """Mark a job for the next `sweep`, which takes it off all the stale routes."""
    touch(search, route)
    search.ejected[job] = search.stamp
    if not search.jobs.multiple_visits or search.jobs.is_request[job]:
        replan(search, job)
    elif search.whole_jobs and search.replanned[job] != search.stamp:
        replan(search, job)
        _touch_routes_of(search, job)


@compiled
def eject_stretch(search: Search, route: int, first: int, last: int) -> None:
    for position in range(first, last + 1):
        eject(search, search.jobs.job[search.routes.tasks[route, position]], route)


@inlined
def _owe(search: Search, task: int, share: float) -> None:
    """Make one visit pending, of a job that keeps its others."""
    for k in range(search.pending_count):
        if search.pending[k] == task:
            search.owed[task] += share
            return
    search.owed[task] = share
    _add_pending(search, task)


@compiled
def sweep(search: Search) -> None:
    """Take the marked jobs off the stale routes."""
    routes, jobs, step = search.routes, search.jobs, search.step
    for entry in range(step.route_count):
        route = step.routes[entry]
        if routes.base[route] < 0 or not routes.stale[route]:
            continue
        tasks, length = routes.tasks[route], routes.length[route]
        kept = reload = 0
        for position in range(1, length + 1):
            task = tasks[position]
            job = jobs.job[task]
            if search.trips.active:  # a reload passes to the next task that stays
                reload = routes.reloads[route, position] or reload
                if search.ejected[job] != search.stamp:
                    routes.reloads[route, kept + 1], reload = reload, 0
            if search.ejected[job] != search.stamp:
                kept += 1
                tasks[kept] = task
                if jobs.has_splits:
                    routes.shares[route, kept] = routes.shares[route, position]
                continue
            search.gap[route] = kept
            locate(search, job, route, False)
            if search.replanned[job] != search.stamp and search.dropped[job] != search.stamp:
                _owe(search, task, share_at(search, route, position))
        if kept < length:
            routes.length[route] = kept
            retrace(search, route)
        if is_surplus(search, route):
            close_route(search, route)
    for k in range(search.pending_count):
        search.ejected[jobs.job[search.pending[k]]] = 0


@compiled
def drop(search: Search, job: int) -> None:
    """Leave a job out of the plan, with any visits that it still has."""
    search.dropped[job] = search.stamp
    set_absent(search, job, True)
    if search.jobs.multiple_visits:
        _touch_routes_of(search, job)
    elif search.route_of[job] >= 0:
        touch(search, search.route_of[job])
    else:
        return
    search.ejected[job] = search.stamp
    sweep(search)
    search.ejected[job] = 0
