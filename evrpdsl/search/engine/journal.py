"""Saving and undoing changes, at a cost that depends on the routes touched and not on the plan."""

from evrpdsl.kernel.columns import LOAD
from evrpdsl.kernel.native import compiled, inlined
from evrpdsl.search.engine.plan_records import FREE
from evrpdsl.search.engine.records import Journal, Routes, Search
from evrpdsl.search.engine.requests import note_change
from evrpdsl.search.engine.route_bounds import trace
from evrpdsl.search.engine.totals import (
    count_absence,
    count_goods,
    count_sites,
    count_vehicle,
    locate_all,
)


@inlined
def copy_stops(search: Search, source: Routes, row: int, target: Routes, into: int) -> None:
    target.stop_count[into] = source.stop_count[row]
    for stop in range(source.stop_count[row]):
        for column in range(LOAD + search.jobs.dimensions):
            target.stops[into, stop, column] = source.stops[row, stop, column]


@compiled
def _copy_coordination(search: Search, source: Routes, row: int, target: Routes, into: int) -> None:
    for k in range(search.graph.figure_count):
        target.figures[into, k] = source.figures[row, k]
    target.held[into], target.final[into] = source.held[row], source.final[row]
    copy_stops(search, source, row, target, into)
    if source.held[row] != FREE:
        for position in range(source.length[row] + 1):
            target.opens[into, position] = source.opens[row, position]
            target.closes[into, position] = source.closes[row, position]
        target.block_count[into] = source.block_count[row]
        for k in range(source.block_count[row]):
            target.block_sites[into, k] = source.block_sites[row, k]
            target.block_starts[into, k] = source.block_starts[row, k]
            target.block_ends[into, k] = source.block_ends[row, k]


@compiled
def copy_route(search: Search, source: Routes, row: int, target: Routes, into: int) -> None:
    length = target.length[into] = source.length[row]
    target.base[into] = source.base[row]
    target.period[into] = source.period[row]
    target.cost[into] = source.cost[row]
    target.shortfall[into] = source.shortfall[row]
    target.overhead[into] = source.overhead[row]
    target.stale[into] = source.stale[row]
    for position in range(1, length + 1):
        target.tasks[into, position] = source.tasks[row, position]
    if search.jobs.has_splits:
        for position in range(1, length + 1):
            target.shares[into, position] = source.shares[row, position]
    if search.trips.active:
        for position in range(1, length + 1):
            target.reloads[into, position] = source.reloads[row, position]
    if search.detailed:
        target.weight_row[into] = source.weight_row[row]
        target.site_count[into] = source.site_count[row]
        for k in range(source.site_count[row]):
            target.sites[into, k] = source.sites[row, k]
        for measure in range(search.measure_count):
            target.measures[into, measure] = source.measures[row, measure]
        for k in range(search.sites.depot_count if search.sites.limits_supply else 0):
            for dimension in range(search.jobs.dimensions):
                target.goods[into, k, dimension] = source.goods[row, k, dimension]
        if search.scoring:
            _copy_coordination(search, source, row, target, into)


@inlined
def note_route(search: Search, journal: Journal, route: int, source: Routes, row: int) -> None:
    if not journal.has_route[route]:
        journal.has_route[route] = 1
        journal.routes[journal.route_count] = route
        copy_route(search, source, row, journal.saved, journal.route_count)
        journal.route_count += 1


@inlined
def note_job(journal: Journal, job: int, was_absent: bool) -> None:
    if not journal.has_job[job]:
        journal.has_job[job] = 1
        journal.was_absent[job] = was_absent
        journal.jobs[journal.job_count] = job
        journal.job_count += 1


@compiled
def restart(search: Search, journal: Journal) -> None:
    """Make the current plan the one that the journal leads back to."""
    for entry in range(journal.route_count):
        journal.has_route[journal.routes[entry]] = 0
    for entry in range(journal.job_count):
        journal.has_job[journal.jobs[entry]] = 0
    journal.route_count = journal.job_count = 0
    journal.cost, journal.shortfall, journal.excess = search.cost, search.shortfall, search.excess


@compiled
def absorb_step(search: Search, journal: Journal) -> None:
    """Let a longer journal lead back through the step just made."""
    step = search.step
    for entry in range(step.route_count):
        note_route(search, journal, step.routes[entry], step.saved, entry)
    for entry in range(step.job_count):
        note_job(journal, step.jobs[entry], step.was_absent[step.jobs[entry]] != 0)


@inlined
def _count_route(search: Search, route: int, change: int) -> None:
    count_vehicle(search, route, change)
    count_goods(search, route, float(change))
    locate_all(search, route, change > 0)
    if search.detailed:
        count_sites(search, route, change)


@compiled
def enter_route(search: Search, route: int, source: Routes, row: int) -> None:
    """Put a stored route into an unused slot. The caller sees to the totals of cost."""
    copy_route(search, source, row, search.routes, route)
    note_change(search, route)
    search.links.shrunk = True
    if search.routes.base[route] >= 0:
        trace(search, route)
        _count_route(search, route, 1)


@compiled
def undo(search: Search, journal: Journal) -> None:
    for entry in range(journal.route_count):
        if search.routes.base[journal.routes[entry]] >= 0:
            _count_route(search, journal.routes[entry], -1)
    for entry in range(journal.route_count):
        enter_route(search, journal.routes[entry], journal.saved, entry)
    for entry in range(journal.job_count):
        count_absence(search, journal.jobs[entry], journal.was_absent[journal.jobs[entry]] != 0)
    search.cost, search.shortfall, search.excess = journal.cost, journal.shortfall, journal.excess
    restart(search, journal)
