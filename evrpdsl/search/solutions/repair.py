"""Making routes from different sources into a plan that a worker can adopt."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping

import numpy as np
from attrs import evolve

from evrpdsl.search.engine.records import Jobs
from evrpdsl.search.setup.instance import Instance
from evrpdsl.search.solutions.encoding import EncodedRoute

_WHOLE = 1e-6


def without_jobs(
    jobs: Jobs, routes: Iterable[EncodedRoute], unwanted: set[int]
) -> list[EncodedRoute]:
    """The routes less these jobs, and less any route that this empties."""
    job_of = jobs.job.tolist()
    cut = (
        (route, route.keeping(job_of[task] not in unwanted for task in route.tasks))
        for route in routes
    )
    return [after for before, after in cut if after.tasks or not before.tasks]


def repair_routes(
    instance: Instance, routes: Iterable[EncodedRoute], limit: int | None = None
) -> list[EncodedRoute]:
    """Drop the later routes that pass a count or a visit limit, then each job not served whole."""
    jobs, bases, sites = instance.jobs, instance.bases, instance.sites
    kept: list[EncodedRoute] = []
    vehicles: Counter[tuple[int, int]] = Counter()
    stops: Counter[tuple[int, int]] = Counter()
    for route in routes:
        fleet, end, period = bases.fleet[route.base], bases.end_site[route.base], route.period
        if not route.tasks or vehicles[period, fleet] >= instance.max_count[fleet]:
            continue
        if len(kept) >= (limit or instance.slot_count - 1):
            break
        if end >= 0 and stops[period, end] >= sites.max_visits[end]:
            continue
        if any(
            stops[period, site] + route.sites.count(site) > sites.max_visits[site]
            for site in route.sites
        ):
            route = route.unpriced()
        vehicles[period, fleet] += 1
        stops.update((period, site) for site in (end, *route.sites))
        kept.append(route)

    served: dict[int, dict[int, float]] = defaultdict(lambda: defaultdict(float))
    job_of = jobs.job.tolist()
    for route in kept:
        for task, share in zip(route.tasks, route.shares or [1.0] * len(route.tasks), strict=True):
            served[job_of[task]][task] += share if jobs.is_split[job_of[task]] else 1.0
    broken = {job for job, shares in served.items() if not _is_whole(jobs, job, shares)}
    if jobs.has_requests:
        for route in kept:
            boarding = jobs.boarding[list(route.tasks)]
            balance = np.bincount(jobs.job[list(route.tasks)], boarding, jobs.count)
            broken.update(np.flatnonzero(balance).tolist())
    kept = without_jobs(jobs, kept, broken)
    if not jobs.has_splits:
        return kept
    # Shares read from a plan file are rounded.
    return [
        evolve(
            route,
            shares=tuple(
                share / served[job_of[task]][task] if jobs.is_split[job_of[task]] else 1.0
                for task, share in zip(route.tasks, route.shares, strict=True)
            ),
        )
        for route in kept
    ]


def _is_whole(jobs: Jobs, job: int, shares: Mapping[int, float]) -> bool:
    if any(abs(share - 1.0) > _WHOLE for share in shares.values()):
        return False
    if jobs.is_request[job]:
        return len(shares) == 2
    if jobs.periods == 1:
        return True
    starts, ends = zip(
        *sorted((jobs.period[task], jobs.until[task]) for task in shares), strict=True
    )
    return starts[0] <= jobs.last_first_period[job] and ends == (*starts[1:], jobs.periods)
