"""Several workers on one annealing run."""

import functools

import numpy as np
from attrs import frozen

from evrpdsl.search.annealing import COLD, anneal, step, temperature_at
from evrpdsl.search.crew import Crew
from evrpdsl.search.drafts import Draft, DraftRoute, best_of
from evrpdsl.search.geometry import FAR
from evrpdsl.search.worker import Worker

_LEAST_ROUTES = 3  # in a region
_SLICES = 150
_SLICE_ITERATIONS = 20  # for each job, at least: handing regions out takes time too
_MEETINGS = 12
_STEPS_BETWEEN_MEETINGS = 4


@frozen(eq=False)
class _Region:
    routes: list[DraftRoute]
    jobs: np.ndarray  # those of the routes, and its share of those left out
    vehicles: np.ndarray  # by fleet: those in use, and its share of the rest


def anneal_together(crew: Crew, draft: Draft, hot: float) -> Draft:
    """Anneal for the rest of the budget."""
    if len(crew.workers) == 1:
        crew.lead.adopt(draft.routes)
        return best_of(draft, anneal(crew.lead, crew.pace, 1.0, hot))
    catalogue = crew.catalogue
    routes_interact = (
        crew.lead.aim.detailed
        or catalogue.jobs.multiple_visits
        or catalogue.bases.has_minimum
        or catalogue.sites.tracked_count
        or catalogue.sites.has_capacity
    )
    if routes_interact or not draft.feasible or len(draft.routes) < 2 * _LEAST_ROUTES:
        return _follow_the_leader(crew, draft, hot)
    return _share_the_routes(crew, draft, hot)


def _run_until(crew: Crew, worker: Worker, end: float, temperature: float) -> None:
    while (left := min(end, 1.0) - crew.pace.progress(worker)) > 0:
        step(worker, crew.pace, left, temperature)


def _follow_the_leader(crew: Crew, draft: Draft, hot: float) -> Draft:
    """Each worker anneals the whole plan, and at each meeting all go on from the best of them."""
    began, best, current = crew.progress, draft, draft

    def work(start: Draft, meeting: int, worker: Worker) -> tuple[Draft, Draft]:
        worker.adopt(start.routes)
        for done in np.linspace(meeting, meeting + 1, _STEPS_BETWEEN_MEETINGS + 1)[1:] / _MEETINGS:
            temperature = temperature_at(worker, done, hot, COLD)
            _run_until(crew, worker, began + done * (1.0 - began), temperature)
        return worker.current(), worker.best()

    for meeting in range(_MEETINGS):
        if crew.pace.halted:
            break
        currents, bests = zip(*crew.each(functools.partial(work, current, meeting)), strict=True)
        current, best = best_of(*currents), best_of(best, *bests)
    return best


def _share_the_routes(crew: Crew, draft: Draft, hot: float) -> Draft:
    """Each worker anneals the routes of one region; the regions are drawn anew for each slice."""
    began, best, routes = crew.progress, draft, list(draft.routes)
    rest = 1.0 - began

    def work(
        regions: list[_Region], end: float, heat: float, worker: Worker
    ) -> tuple[Draft, Draft]:
        region = regions[worker.number]
        worker.search.max_count[0] = region.vehicles
        worker.adopt(region.routes, region.jobs)
        _run_until(crew, worker, end, heat)
        worker.search.max_count[0] = crew.catalogue.max_count
        return worker.current(), worker.best()

    while (now := crew.progress) < 1.0:
        shortest = crew.pace.span_of(crew.lead, _SLICE_ITERATIONS * crew.catalogue.jobs.count)
        end = now + min(max(rest / _SLICES, shortest), rest / _MEETINGS)
        heat = temperature_at(crew.lead, (now - began) / rest, hot, COLD)
        regions = _regions(crew, routes)
        results = crew.each(functools.partial(work, regions, end, heat), len(regions))
        currents, bests = zip(*results, strict=True)
        routes, best = list(_joined(currents).routes), best_of(best, _joined(bests))
        crew.report_if_due(best)
    return best


def _joined(parts: tuple[Draft, ...]) -> Draft:
    routes = tuple(route for part in parts for route in part.routes)
    return Draft(routes, *map(sum, zip(*(part.rank for part in parts), strict=True)))


def _regions(crew: Crew, routes: list[DraftRoute]) -> list[_Region]:
    """Bands across the line between two random jobs."""
    catalogue, jobs, bases = crew.catalogue, crew.catalogue.jobs, crew.catalogue.bases
    one, other = np.minimum(catalogue.distance[crew.lead.random.choice(jobs.site, 2)], FAR)
    side = (one - other)[jobs.site]
    routes = sorted(routes, key=lambda route: side[jobs.job[list(route.tasks)]].mean())
    count = max(min(len(crew.workers), len(routes) // _LEAST_ROUTES), 1)
    sizes = np.array([len(route.tasks) for route in routes])
    route_band = (np.cumsum(sizes) - sizes / 2) * count // max(sizes.sum(), 1)
    job_band = np.argsort(np.argsort(side)) * count // len(side)
    for route, band in zip(routes, route_band, strict=True):
        job_band[jobs.job[list(route.tasks)]] = band
    fleets = bases.fleet[[route.base for route in routes]]
    spare = catalogue.max_count - np.bincount(fleets, minlength=bases.fleets)
    return [
        _Region(
            [routes[k] for k in np.flatnonzero(route_band == band)],
            np.flatnonzero(job_band == band),
            np.bincount(fleets[route_band == band], minlength=bases.fleets)
            + (spare + band) // count,
        )
        for band in range(count)
    ]
