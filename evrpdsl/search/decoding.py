"""Between the engine's drafts and the tours that the rest of the product knows."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable

import numpy as np
from attrs import frozen

from evrpdsl.kernel.interface import UNLIMITED
from evrpdsl.model.expressions import Floats
from evrpdsl.model.solution import Solution, Tour
from evrpdsl.search.catalogue import Catalogue
from evrpdsl.search.drafts import Draft, DraftRoute
from evrpdsl.search.mending import mend

_REDUCTIONS: dict[str, tuple[np.ufunc, float]] = {
    "sum": (np.add, 0.0),
    "max": (np.maximum, -math.inf),
    "min": (np.minimum, math.inf),
}


@frozen(eq=False)
class Reading:
    measures: Floats  # [route, measure]
    totals: Floats
    objectives: Floats  # less is better


class Decoder:
    """Has an evaluator's workspace of its own, so it disturbs no worker."""

    def __init__(self, catalogue: Catalogue) -> None:
        self.catalogue, self.evaluator = catalogue, catalogue.evaluator
        self.query, self.workspace = self.evaluator.new_worker(1)

    def solution(self, draft: Draft, guides: Floats) -> Solution:
        """The draft's routes with every decision made, less any that the evaluator turns down."""
        tours = []
        for route in sorted(
            draft.routes, key=lambda route: (route.period, route.base, route.tasks)
        ):
            self._pose(route, guides)
            tours.append(self.evaluator.tour(self.workspace))
        return tuple(tour for tour in tours if tour is not None)

    def read(self, draft: Draft, guides: Floats) -> Reading:
        """What the evaluator makes of the draft."""
        evaluator, query, jobs = self.evaluator, self.query, self.catalogue.jobs
        rows, visits = [], np.zeros(self.catalogue.sites.count, np.int32)
        for route in draft.routes:
            self._pose(route, guides)
            if evaluator.evaluate(self.workspace) < math.inf:
                rows.append(query.measures[: len(evaluator.measures)].copy())
                sites = query.sites[: query.site_count]
                np.add.at(visits, [query.depot, *sites[sites != query.depot]], 1)
        measures = np.array(rows).reshape(len(rows), len(evaluator.measures))
        totals = np.zeros(len(evaluator.measures))
        for k, measure in enumerate(evaluator.measures):
            operation, empty = _REDUCTIONS[measure.reduction]
            totals[k] = operation.reduce(measures[:, k], initial=empty)
        left_out = jobs.is_optional.astype(bool)
        left_out[jobs.job[[task for route in draft.routes for task in route.tasks]]] = False
        query.visits[:], query.unserved[:] = visits, 0
        query.unserved[jobs.site[left_out]] = 1
        objectives = (
            evaluator.constant
            + totals[: len(evaluator.constant)]
            + evaluator.opening_cost @ (visits > 0)
            + evaluator.unserved_cost @ query.unserved
            + self.extras(totals)
        )
        return Reading(measures, totals, objectives)

    def extras(self, totals: Floats) -> Floats:
        """What `score` adds at these totals, with the sites and customers of the last reading."""
        count = len(self.evaluator.constant)
        if self.evaluator.score is None:
            return np.zeros(count)
        self.query.totals[: len(totals)] = totals
        self.evaluator.score(self.workspace)
        return self.query.extras[:count].copy()

    def _pose(self, route: DraftRoute, guides: Floats) -> None:
        query, bases, sites = self.query, self.catalogue.bases, self.catalogue.sites
        query.fleet, query.depot = bases.fleet[route.base], bases.site[route.base]
        query.period, query.length = route.period, len(route.tasks)
        query.tasks[: query.length] = route.tasks
        query.shares[: query.length] = route.shares or 1.0
        query.weights[: guides.shape[1]] = guides[route.guide]
        query.room[:] = np.where(sites.is_tracked, 0, UNLIMITED)
        for site, count in Counter([*route.sites, bases.end_site[route.base]]).items():
            if site >= 0:
                query.room[site] = count if sites.max_visits[site] < UNLIMITED else UNLIMITED
        query.cutoff = math.inf
        query.epoch += 1


def encode(catalogue: Catalogue, tours: Iterable[Tour], longest: int) -> list[DraftRoute]:
    """The order of each tour's jobs, as far as the problem allows them and `longest` tasks fit."""
    jobs, bases, tours = catalogue.jobs, catalogue.bases, list(tours)
    customers = len(catalogue.problem.customers)
    job_at = {site: job for job, site in enumerate(catalogue.problem.customers)}
    days = defaultdict(set)
    for tour in tours:
        for step in tour.steps:
            days[step.site].add(tour.period)
    routes = []
    for tour in tours:
        own = np.flatnonzero(bases.fleet == tour.fleet)
        if not (tour.steps and len(own) and 0 <= tour.period < jobs.periods):
            continue
        shares: dict[int, float] = {}
        for step in tour.steps:
            task = -1
            if step.request is not None:
                task = jobs.first_task[customers + step.request]
                task += task in shares
            elif step.site in job_at:
                until = min(
                    (day for day in days[step.site] if day > tour.period), default=jobs.periods
                )
                task = jobs.task_for[job_at[step.site], tour.period, min(until, jobs.periods)]
            if task >= 0 and len(shares) < longest:
                shares.setdefault(int(task), 1.0 if step.share is None else step.share)
        base = own[np.argmax(bases.site[own] == tour.steps[0].site)]
        routes.append(
            DraftRoute(
                int(base),
                tour.period,
                tuple(shares),
                tuple(shares.values()) if jobs.has_splits else (),
            )
        )
    return mend(catalogue, routes)
