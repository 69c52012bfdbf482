"""The problem as the engine sees it, whatever the weights: jobs, bases and shared sites."""

import math
from collections.abc import Callable, Iterable, Mapping

import numpy as np
from attrs import frozen

from evrpdsl.kernel.interface import UNLIMITED, Evaluator, Ints
from evrpdsl.kernel.native import Entry
from evrpdsl.model.expressions import Floats
from evrpdsl.model.problem import Depot, Problem, Request, Station, Windows
from evrpdsl.search.engine.plan_records import GraphArrays, Groups
from evrpdsl.search.engine.records import Bases, Jobs, Sites
from evrpdsl.search.setup import geometry
from evrpdsl.search.setup.loading import load_engine
from evrpdsl.search.setup.plan import lay_out_graph
from evrpdsl.search.solutions.encoding import EncodedRoute

# How often a repair takes its jobs at random, largest first, farthest first, nearest first, and by
# the width, the start and the end of their windows.
_ORDER_ODDS = (4.0, 4.0, 2.0, 1.0)
_WINDOW_ORDER_ODDS = (2.0, 2.0, 2.0)
# Sites. With more, a copy of a matrix in a better order is not worth its memory.
_MOST_REORDERED = 7500


@frozen(kw_only=True, eq=False)
class Instance:
    evaluator: Evaluator
    jobs: Jobs
    bases: Bases
    sites: Sites
    graph: GraphArrays
    groups: Groups
    parts: Mapping[str, Entry]  # of the engine, as far as the problem needs them
    distance: Floats  # by site: the shortest of the fleets'
    node_sites: Ints  # the site of each node
    site_ranks: Ints  # in an order that keeps neighbours together
    spacing: float  # the mean distance from a job to its nearest neighbours
    slot_count: int
    max_count: Ints  # by fleet
    routes_share_sites: bool  # the evaluator's choices for one route bear on the others

    @property
    def problem(self) -> Problem:
        return self.evaluator.problem

    def sites_of(self, routes: Iterable[EncodedRoute]) -> set[int]:
        """The depots and tracked stations that these routes use."""
        origin, end = self.bases.site, self.bases.end_site
        return {
            int(s)
            for r in routes
            for s in (origin[r.base], end[r.base], *r.sites, *r.reloads)
            if s >= 0
        }


def build_instance(evaluator: Evaluator, announce: Callable[[str], None]) -> Instance:
    problem = evaluator.problem
    distance = geometry.typical_distances(problem)
    nearby_order = geometry.nearby_order(distance)
    node_sites = nearby_order if len(distance) <= _MOST_REORDERED else np.sort(nearby_order)
    node_of = np.argsort(node_sites).astype(np.int32)
    jobs, spacing = _jobs(evaluator, distance, node_of)
    bases = _bases(problem, node_of)
    sites = _sites(evaluator, distance, jobs, node_of)
    chosen = {site for fleet in problem.fleets for site in fleet.chargers}
    for fleet in problem.fleets:
        chosen.update(site for origin in fleet.depots for site in fleet.reload_depots(origin))
        if isinstance(fleet.ends, tuple) and len(fleet.ends) > 1:
            chosen.update(fleet.ends)
    enough = _most_routes(evaluator, jobs)
    counts = (enough if fleet.max_count is None else fleet.max_count for fleet in problem.fleets)
    max_count = np.maximum([min(count, enough) for count in counts], bases.min_count)
    graph, groups = lay_out_graph(evaluator, jobs, announce)
    plan = evaluator.split.graph
    needs = {
        "scoring": plan,
        "delays": plan and plan.links,
        "coordination": plan and (plan.coordinated or graph.has_binding_figures),
    }
    return Instance(
        graph=graph,
        groups=groups,
        parts={name: load_engine(f"plan.{name}", announce) for name in needs if needs[name]},
        evaluator=evaluator,
        jobs=jobs,
        bases=bases,
        sites=sites,
        distance=distance,
        node_sites=node_sites,
        site_ranks=np.argsort(nearby_order).astype(np.int32),
        spacing=spacing,
        slot_count=1 + problem.periods * int(min(max_count.sum(), enough + bases.min_count.sum())),
        max_count=max_count,
        routes_share_sites=sites.limits_supply or any(sites.is_tracked[site] for site in chosen),
    )


def _jobs(evaluator: Evaluator, distance: Floats, node_of: Ints) -> tuple[Jobs, float]:
    problem, tasks = evaluator.problem, evaluator.tasks
    customers, requests = list(problem.customers.values()), problem.requests
    count, periods = len(customers) + len(requests), problem.periods
    job_at = np.full(len(problem.sites), -1)
    job_at[list(problem.customers)] = range(len(customers))
    job = np.where(tasks.request < 0, job_at[tasks.site], len(customers) + tasks.request)
    boarding = np.zeros(len(job))
    riding = np.flatnonzero(tasks.request >= 0)
    boarding[riding[::2]], boarding[riding[1::2]] = 1, -1
    first_task = np.full(count, -1)
    first_task[job[::-1]] = range(len(job) - 1, -1, -1)
    task_for = np.full((count, periods, periods + 1), -1)
    task_for[job, tasks.period, tasks.until] = range(len(job))
    service = np.array([site.service for site in problem.sites])[tasks.site]
    service[riding] = [end.service for r in requests for end in (r.pickup, r.dropoff)]
    demand = np.array([c.delivery for c in customers]).reshape(
        len(customers), periods, len(problem.dimensions)
    )
    has_demand = demand.sum(axis=2) > 0
    has_demand[:, -1] = True
    for_requests = [0] * len(requests)

    first_site = np.array([*problem.customers, *(r.pickup.site for r in requests)], dtype=int)
    last_site = np.array([*problem.customers, *(r.dropoff.site for r in requests)], dtype=int)
    windows = np.array(
        [*(_hull(c.windows) for c in customers), *map(_ride_window, requests)]
    ).reshape(count, 2)
    has_windows = bool(requests) or bool((windows != (0.0, math.inf)).any())
    neighbours, related, spacing = geometry.neighbour_lists(
        distance, first_site, last_site, windows if has_windows else None, geometry.speed(problem)
    )
    size = np.zeros(count)
    np.maximum.at(
        size, job, (np.maximum(tasks.delivery, tasks.pickup) * _load_scale(evaluator)).sum(axis=1)
    )
    remoteness = distance[np.ix_(np.fromiter(problem.depots, int), first_site)].min(axis=0)
    keys = [np.zeros(count), -size, -remoteness, remoteness]
    odds = list(_ORDER_ODDS)
    if has_windows:
        keys += [windows[:, 1] - windows[:, 0], windows[:, 0], -windows[:, 1]]
        odds += _WINDOW_ORDER_ODDS
    is_split = [c.split for c in customers] + for_requests
    return Jobs(
        count=count,
        periods=periods,
        dimensions=len(problem.dimensions),
        tasks_per_job=(len(customers) * (1 + periods) / 2 + 2 * len(requests)) / max(count, 1),
        has_windows=has_windows,
        has_customers=bool(customers),
        has_pickups=bool(requests) or bool(tasks.pickup.any()),
        has_requests=bool(requests),
        has_splits=any(is_split),
        has_optional=any(c.optional for c in customers),
        multiple_visits=any(is_split) or periods > 1,
        site=first_site,
        first_task=first_task,
        task_for=task_for,
        last_first_period=[*has_demand.argmax(axis=1), *for_requests],
        is_request=[0] * len(customers) + [1] * len(requests),
        is_split=is_split,
        is_optional=[c.optional for c in customers] + for_requests,
        max_ride=[math.inf] * len(customers) + [r.max_ride for r in requests],
        window_share=_window_shares(windows),
        neighbour_count=neighbours.shape[1],
        neighbours=neighbours,
        related=related,
        sort_keys=[_ranks(key) for key in keys],
        sort_odds=np.cumsum(odds) / sum(odds),
        job=job,
        task_site=tasks.site,
        node=node_of[tasks.site],
        period=tasks.period,
        until=tasks.until,
        service=service,
        boarding=boarding,
    ), spacing


def _window_shares(windows: Floats) -> Floats:
    times = windows[np.isfinite(windows)]
    day = np.ptp(times) if len(times) else 0.0
    return np.minimum(np.ptp(windows, axis=1) / (day or 1.0) + 0.1, 1.0)


def _ranks(values: Floats) -> Floats:
    """From 0 to 1, equal for equal values."""
    distinct, rank = np.unique(values, return_inverse=True)
    return rank / max(len(distinct), 1)


def _hull(windows: Windows) -> tuple[float, float]:
    return windows[0][0], windows[-1][1]


def _ride_window(request: Request) -> tuple[float, float]:
    """Roughly when a request is under way: the narrower of its two windows."""
    return min(
        _hull(request.pickup.windows), _hull(request.dropoff.windows), key=lambda w: w[1] - w[0]
    )


def _load_scale(evaluator: Evaluator) -> Floats:
    loads = np.maximum(evaluator.tasks.delivery, evaluator.tasks.pickup)
    mean = loads.sum(axis=0) / max(len(loads), 1)
    return 1.0 / np.where(mean > 0, mean, 1.0)


def _bases(problem: Problem, node_of: Ints) -> Bases:
    rows = []
    for number, fleet in enumerate(problem.fleets):
        for origin in fleet.depots:
            depot, ends = problem.sites[origin], fleet.end_depots(origin)
            leave = (
                depot.windows[0][0] + depot.service if fleet.departure is None else fleet.departure
            )
            close = max((problem.sites[end].windows[-1][1] for end in ends), default=math.inf)
            rows.append(
                {
                    "fleet": number,
                    "site": origin,
                    "node": node_of[origin],
                    # One more node stands for the nearest of several ends, or for ending anywhere.
                    "end_node": node_of[ends[0]] if len(ends) == 1 else len(node_of),
                    "has_end": bool(ends),
                    "reload_site": min(
                        fleet.reload_depots(origin) or (origin,),
                        key=fleet.distance[origin].__getitem__,
                    ),
                    "end_site": ends[0] if len(ends) == 1 else -1,
                    "leave": leave,
                    "last_leave": depot.windows[-1][1] if fleet.departure is None else leave,
                    "close": close,
                    "longest": min(fleet.shift - depot.service, close - leave),
                }
            )
    min_count = [fleet.min_count for fleet in problem.fleets]
    return Bases(
        count=len(rows),
        fleets=len(problem.fleets),
        has_minimum=any(min_count),
        min_count=min_count,
        **{name: [row[name] for row in rows] for name in rows[0]},
    )


def _sites(evaluator: Evaluator, distance: Floats, jobs: Jobs, node_of: Ints) -> Sites:
    problem = evaluator.problem
    count = len(problem.sites)
    max_visits = np.full(count, UNLIMITED)
    capacity = np.full((count, jobs.dimensions), math.inf)
    is_candidate = np.abs(evaluator.opening_cost).sum(axis=0) > 0
    shared: dict[int, Depot | Station] = {**problem.depots, **problem.stations}
    graph = evaluator.split.graph
    is_read = graph.site_nodes[:, 0] >= 0 if graph else np.zeros(count, bool)
    for number, site in shared.items():
        is_candidate[number] |= is_read[number] and list(problem.depots) != [number]
        if site.max_visits is not None:
            max_visits[number] = min(site.max_visits, UNLIMITED)
        if isinstance(site, Station) and site.max_plugs == 0:
            max_visits[number] = 0
    for number, depot in problem.depots.items():
        capacity[number] = depot.capacity or math.inf
    is_tracked = is_candidate | is_read | (max_visits < UNLIMITED)
    candidates = np.flatnonzero(is_candidate)
    reloads_elsewhere = any(
        set(fleet.reload_depots(origin)) - {origin}
        for fleet in problem.fleets
        for origin in fleet.depots
    )
    return Sites(
        count=count,
        tracked_count=is_tracked.sum(),
        tracked=np.flatnonzero(is_tracked),
        is_tracked=is_tracked,
        node=node_of,
        service=[site.service for site in problem.sites],
        is_station=[isinstance(site, Station) for site in problem.sites],
        max_visits=max_visits,
        candidate_count=len(candidates),
        candidates=candidates,
        nearest_jobs=np.argsort(distance[np.ix_(candidates, jobs.site)], axis=1)[
            :, : jobs.neighbour_count
        ],
        has_capacity=np.isfinite(capacity).any() and not reloads_elsewhere,
        limits_supply=np.isfinite(capacity).any() and reloads_elsewhere,
        depot_count=len(problem.depots),
        depots=list(problem.depots),
        capacity=capacity,
        load_scale=_load_scale(evaluator),
    )


def _most_routes(evaluator: Evaluator, jobs: Jobs) -> int:
    """As many routes as one period could use."""
    tasks, fleets = evaluator.tasks, evaluator.problem.fleets
    capacities = np.array([fleet.capacity for fleet in fleets])
    smallest = np.where(capacities > 0, capacities, math.inf).min(axis=0)
    loads = np.ceil(np.maximum(tasks.delivery, tasks.pickup) / smallest).max(axis=1, initial=0)
    trips = np.ones(jobs.count)
    # A battery or a rule may hold a split visit to less than the capacity.
    np.maximum.at(trips, jobs.job, (2 * loads + 4) * jobs.is_split[jobs.job])
    return int(trips.sum())
