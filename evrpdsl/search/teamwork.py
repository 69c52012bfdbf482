"""Several workers on one annealing run."""

import numpy as np

from evrpdsl.search.annealing import COLD, anneal, step, temperature_at
from evrpdsl.search.crew import Crew
from evrpdsl.search.drafts import Draft, DraftRoute, best_of
from evrpdsl.search.worker import Worker

_LEAST_ROUTES = 3  # in a part
_SLICES = 150
_SLICE_ITERATIONS = 20  # for each job, at least: handing parts out takes time too
_MEETINGS = 12


def anneal_together(crew: Crew, draft: Draft, until: float, hot: float) -> Draft:
    if len(crew.workers) == 1:
        crew.lead.adopt(draft.routes)
        return best_of(draft, anneal(crew.lead, crew.pace, until, hot))
    catalogue = crew.catalogue
    coupled = (
        crew.lead.aim.detailed or catalogue.jobs.multiple_visits or catalogue.bases.has_minimum
    )
    coupled |= catalogue.sites.tracked_count > 0 or catalogue.sites.has_capacity
    if coupled or not draft.feasible or len(draft.routes) < 2 * _LEAST_ROUTES:
        return _follow_the_leader(crew, draft, until, hot)
    return _share_the_routes(crew, draft, until, hot)


def _run_slice(crew: Crew, worker: Worker, end: float, temperature: float) -> None:
    while (left := end - crew.pace.progress(worker)) > 0:
        step(worker, crew.pace, left, temperature)


def _follow_the_leader(crew: Crew, draft: Draft, until: float, hot: float) -> Draft:
    """Each worker anneals the whole plan, and at each meeting all go on from the best of them."""
    began, best, current = crew.progress, draft, draft

    def work(worker: Worker, meeting: int) -> tuple[Draft, Draft]:
        worker.adopt(current.routes)
        for done in np.linspace(meeting, meeting + 1, 5)[1:] / _MEETINGS:
            _run_slice(
                crew,
                worker,
                began + done * (until - began),
                temperature_at(worker, done, hot, COLD),
            )
        return worker.current(), worker.best()

    for meeting in range(_MEETINGS):
        currents, bests = zip(*crew.each(lambda worker, k=meeting: work(worker, k)), strict=True)  # type: ignore[misc]
        current, best = best_of(*currents), best_of(best, *bests)
    return best


def _share_the_routes(crew: Crew, draft: Draft, until: float, hot: float) -> Draft:
    """Each worker anneals the routes of one region; the regions are drawn anew for each slice."""
    pace, began, best, routes = crew.pace, crew.progress, draft, list(draft.routes)
    limits = crew.catalogue.max_count
    while (now := crew.progress) < until:
        span = max(
            (until - began) / _SLICES,
            pace.span_of(crew.lead, _SLICE_ITERATIONS * crew.catalogue.jobs.count),
        )
        end = min(now + min(span, (until - began) / _MEETINGS), until)
        temperature = temperature_at(crew.lead, (now - began) / (until - began), hot, COLD)
        parts = _regions(crew, routes)
        spare = limits - _fleet_use(crew, routes)

        def work(worker: Worker) -> tuple[Draft, Draft]:
            k = crew.workers.index(worker)
            own, jobs = parts[k]  # noqa: B023
            worker.search.max_count[0] = _fleet_use(crew, own) + (spare + k) // len(parts)  # noqa: B023
            worker.adopt(own, jobs)
            _run_slice(crew, worker, end, temperature)  # noqa: B023
            return worker.current(), worker.best()

        currents, bests = zip(*crew.each(work, len(parts)), strict=True)
        routes = [
            route
            for current, part_best in zip(currents, bests, strict=True)
            for route in (current if current.feasible else part_best).routes
        ]
        joined = Draft(
            tuple(r for part in bests for r in part.routes), cost=sum(part.cost for part in bests)
        )
        best = best_of(best, joined) if all(part.feasible for part in bests) else best
        crew.report_if_due(best)
    for worker in crew.workers:
        worker.search.max_count[0] = limits
    return best


def _fleet_use(crew: Crew, routes: list[DraftRoute]) -> np.ndarray:
    bases = crew.catalogue.bases
    return np.bincount(bases.fleet[[route.base for route in routes]], minlength=bases.fleets)


def _regions(crew: Crew, routes: list[DraftRoute]) -> list[tuple[list[DraftRoute], np.ndarray]]:
    """Bands across the line between two random jobs, each with its routes and all its jobs."""
    jobs = crew.catalogue.jobs
    one, other = np.minimum(
        crew.catalogue.distance[crew.lead.random.choice(jobs.site, 2)],
        1e30,
    )
    side = (one - other)[jobs.site]
    held = [jobs.job[list(route.tasks)] for route in routes]
    middles = np.array([side[own].mean() for own in held])
    order = np.argsort(middles, kind="stable")
    count = max(min(len(crew.workers), len(routes) // _LEAST_ROUTES), 1)
    sizes = np.array([len(held[k]) for k in order])
    band_of_route = np.empty(len(routes), int)
    band_of_route[order] = (np.cumsum(sizes) - sizes / 2) * count // sizes.sum()
    band = (np.argsort(np.argsort(side)) * count) // len(side)  # for the jobs left out
    for own, number in zip(held, band_of_route, strict=True):
        band[own] = number
    return [
        (
            [routes[k] for k in np.flatnonzero(band_of_route == number)],
            np.flatnonzero(band == number),
        )
        for number in range(count)
    ]
