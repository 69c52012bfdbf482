"""Children that take their assignment of jobs to vehicles from two parents."""

import numpy as np

from evrpdsl.search.solutions.encoding import EncodedRoute, EncodedSolution
from evrpdsl.search.solutions.repair import repair_routes, without_jobs
from evrpdsl.search.workers.worker import SearchWorker


def _jobs_of(worker: SearchWorker, routes: list[EncodedRoute]) -> set[int]:
    return set(
        worker.instance.jobs.job[[task for route in routes for task in route.tasks]].tolist()
    )


def cross(
    worker: SearchWorker, mother: EncodedSolution, father: EncodedSolution
) -> list[EncodedRoute]:
    """The father's routes in one region, and the mother's elsewhere. Some jobs are left to add."""
    instance, random = worker.instance, worker.random
    jobs, site_of = instance.jobs, instance.evaluator.tasks.site
    donors = [route for route in father.routes if route.tasks]
    if not donors:
        return list(mother.routes)
    distance = instance.distance[random.choice(jobs.site)]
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
        return repair_routes(instance, [*donated, *without_jobs(jobs, kept, moved)])
    return repair_routes(instance, [*kept, *without_jobs(jobs, donated, _jobs_of(worker, kept))])


def change_fleet_size(worker: SearchWorker, routes: list[EncodedRoute]) -> list[EncodedRoute]:
    """Dissolve a route, or cut one in two."""
    if not routes:
        return routes
    random, others = worker.random, list(routes)
    route = others.pop(random.integers(len(others)))
    if random.random() < 0.5:
        jobs = worker.instance.jobs.job[list(route.tasks)]
        first_half = np.isin(jobs, jobs[: len(jobs) // 2])
        others += [route.keeping(first_half), route.keeping(~first_half)]
    return repair_routes(worker.instance, others)


def difference(one: EncodedSolution, other: EncodedSolution) -> float:
    """The share of links between tasks that two plans do not have in common."""
    return len(one.links ^ other.links) / max(len(one.links) + len(other.links), 1)
