"""Several workers on one annealing run."""

import functools

import numpy as np
from attrs import frozen

from evrpdsl.search.methods.annealing import COLD, anneal, step, temperature_at
from evrpdsl.search.setup.geometry import FAR
from evrpdsl.search.solutions.encoding import EncodedRoute, EncodedSolution, best_of
from evrpdsl.search.workers.pool import WorkerPool
from evrpdsl.search.workers.worker import SearchWorker

_LEAST_ROUTES = 3  # in a region
_SLICES = 150
_SLICE_ITERATIONS = 20  # for each job, at least: handing regions out takes time too
_MEETINGS = 12
_STEPS_BETWEEN_MEETINGS = 4


@frozen(eq=False)
class _Region:
    routes: list[EncodedRoute]
    jobs: np.ndarray  # those of the routes, and its share of those left out
    vehicles: np.ndarray  # by fleet: those in use, and its share of the rest


def anneal_together(pool: WorkerPool, solution: EncodedSolution, hot: float) -> EncodedSolution:
    """Anneal for the rest of the budget."""
    if len(pool.workers) == 1:
        pool.lead.adopt(solution.routes)
        return best_of(solution, anneal(pool.lead, pool.budget, 1.0, hot))
    instance = pool.instance
    routes_interact = (
        pool.lead.weighting.detailed
        or instance.graph.cell_count
        or instance.jobs.multiple_visits
        or instance.bases.has_minimum
        or instance.sites.tracked_count
        or instance.sites.has_capacity
    )
    if routes_interact or not solution.feasible or len(solution.routes) < 2 * _LEAST_ROUTES:
        return _follow_the_leader(pool, solution, hot)
    return _share_the_routes(pool, solution, hot)


def _run_until(pool: WorkerPool, worker: SearchWorker, end: float, temperature: float) -> None:
    while (left := min(end, 1.0) - pool.budget.progress(worker)) > 0:
        step(worker, pool.budget, left, temperature)


def _follow_the_leader(pool: WorkerPool, solution: EncodedSolution, hot: float) -> EncodedSolution:
    """Each worker anneals the whole plan, and at each meeting all go on from the best of them."""
    began, best, current = pool.progress, solution, solution

    def work(
        start: EncodedSolution, meeting: int, worker: SearchWorker
    ) -> tuple[EncodedSolution, EncodedSolution]:
        worker.adopt(start.routes)
        for done in np.linspace(meeting, meeting + 1, _STEPS_BETWEEN_MEETINGS + 1)[1:] / _MEETINGS:
            temperature = temperature_at(worker, done, hot, COLD)
            _run_until(pool, worker, began + done * (1.0 - began), temperature)
        return worker.current(), worker.best()

    for meeting in range(_MEETINGS):
        if pool.budget.halted:
            break
        currents, bests = zip(*pool.each(functools.partial(work, current, meeting)), strict=True)
        current, best = best_of(*currents), best_of(best, *bests)
    return best


def _share_the_routes(pool: WorkerPool, solution: EncodedSolution, hot: float) -> EncodedSolution:
    """Each worker anneals the routes of one region; the regions are drawn anew for each slice."""
    began, best, routes = pool.progress, solution, list(solution.routes)
    rest = 1.0 - began

    def work(
        regions: list[_Region], end: float, heat: float, worker: SearchWorker
    ) -> tuple[EncodedSolution, EncodedSolution]:
        region = regions[worker.number]
        worker.search.max_count[0] = region.vehicles
        worker.adopt(region.routes, region.jobs)
        _run_until(pool, worker, end, heat)
        worker.search.max_count[0] = pool.instance.max_count
        return worker.current(), worker.best()

    while (now := pool.progress) < 1.0:
        shortest = pool.budget.span_of(pool.lead, _SLICE_ITERATIONS * pool.instance.jobs.count)
        end = now + min(max(rest / _SLICES, shortest), rest / _MEETINGS)
        heat = temperature_at(pool.lead, (now - began) / rest, hot, COLD)
        regions = _regions(pool, routes)
        results = pool.each(functools.partial(work, regions, end, heat), len(regions))
        currents, bests = zip(*results, strict=True)
        routes, best = list(_joined(currents).routes), best_of(best, _joined(bests))
        pool.report_if_due(best)
    return best


def _joined(parts: tuple[EncodedSolution, ...]) -> EncodedSolution:
    routes = tuple(route for part in parts for route in part.routes)
    return EncodedSolution(routes, *map(sum, zip(*(part.rank for part in parts), strict=True)))


def _regions(pool: WorkerPool, routes: list[EncodedRoute]) -> list[_Region]:
    """Bands across the line between two random jobs."""
    instance, jobs, bases = pool.instance, pool.instance.jobs, pool.instance.bases
    one, other = np.minimum(instance.distance[pool.lead.random.choice(jobs.site, 2)], FAR)
    side = (one - other)[jobs.site]
    routes = sorted(routes, key=lambda route: side[jobs.job[list(route.tasks)]].mean())
    count = max(min(len(pool.workers), len(routes) // _LEAST_ROUTES), 1)
    sizes = np.array([len(route.tasks) for route in routes])
    route_band = (np.cumsum(sizes) - sizes / 2) * count // max(sizes.sum(), 1)
    job_band = np.argsort(np.argsort(side)) * count // len(side)
    for route, band in zip(routes, route_band, strict=True):
        job_band[jobs.job[list(route.tasks)]] = band
    fleets = bases.fleet[[route.base for route in routes]]
    spare = instance.max_count - np.bincount(fleets, minlength=bases.fleets)
    return [
        _Region(
            [routes[k] for k in np.flatnonzero(route_band == band)],
            np.flatnonzero(job_band == band),
            np.bincount(fleets[route_band == band], minlength=bases.fleets)
            + (spare + band) // count,
        )
        for band in range(count)
    ]
