"""Children that take their assignment of jobs to vehicles from two parents."""

import numpy as np

from evrpdsl.search.drafts import Draft, DraftRoute
from evrpdsl.search.mending import mend, without_jobs
from evrpdsl.search.worker import Worker


def _jobs_of(worker: Worker, routes: list[DraftRoute]) -> set[int]:
    return set(
        worker.catalogue.jobs.job[[task for route in routes for task in route.tasks]].tolist()
    )


def cross(worker: Worker, mother: Draft, father: Draft) -> list[DraftRoute]:
    """The father's routes in one region, and the mother's elsewhere. Some jobs are left to add."""
    catalogue, random = worker.catalogue, worker.random
    jobs, site_of = catalogue.jobs, catalogue.evaluator.tasks.site
    donors = [route for route in father.routes if route.tasks]
    if not donors:
        return list(mother.routes)
    distance = catalogue.distance[random.choice(jobs.site)]
    donors.sort(key=lambda route: distance[site_of[list(route.tasks)]].mean())
    donated = donors[: 1 + int(random.random() * len(donors) / 2)]
    moved = _jobs_of(worker, donated)
    # As many of the mother's routes make way: those that lose the largest share of their jobs.
    own = sorted(
        (route for route in mother.routes if route.tasks),
        key=lambda route: np.mean([job in moved for job in jobs.job[list(route.tasks)]]),
    )
    kept = own[: max(len(own) - len(donated), 0)]
    if random.random() < 0.5:
        return mend(catalogue, [*donated, *without_jobs(jobs, kept, moved)])
    return mend(catalogue, [*kept, *without_jobs(jobs, donated, _jobs_of(worker, kept))])


def change_fleet_size(worker: Worker, routes: list[DraftRoute]) -> list[DraftRoute]:
    """Dissolve a route, or cut one in two."""
    if not routes:
        return routes
    random, others = worker.random, list(routes)
    route = others.pop(random.integers(len(others)))
    if random.random() < 0.5:
        jobs = worker.catalogue.jobs.job[list(route.tasks)]
        first_half = np.isin(jobs, jobs[: len(jobs) // 2])
        others += [route.keeping(first_half), route.keeping(~first_half)]
    return mend(worker.catalogue, others)


def difference(one: Draft, other: Draft) -> float:
    """The share of links between tasks that two plans do not have in common."""
    return len(one.links ^ other.links) / max(len(one.links) + len(other.links), 1)
