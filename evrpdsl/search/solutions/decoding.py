"""Between the engine's solutions and the tours that the rest of the product knows."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable

import numpy as np
from attrs import frozen

from evrpdsl.kernel.interface import UNLIMITED
from evrpdsl.model.expressions import Floats
from evrpdsl.model.solution import Solution, Tour
from evrpdsl.search.setup.instance import Instance
from evrpdsl.search.solutions.encoding import EncodedRoute, EncodedSolution
from evrpdsl.search.solutions.repair import repair_routes

_REDUCTIONS: dict[str, tuple[np.ufunc, float]] = {
    "sum": (np.add, 0.0),
    "max": (np.maximum, -math.inf),
    "min": (np.minimum, math.inf),
}


@frozen(eq=False)
class Measurement:
    measures: Floats  # [route, measure]
    totals: Floats
    objectives: Floats  # less is better


class Decoder:
    """Has an evaluator's workspace of its own, so it disturbs no worker."""

    def __init__(self, instance: Instance) -> None:
        self.instance, self.evaluator = instance, instance.evaluator
        self.query, self.workspace = self.evaluator.new_worker()
        self.query.figures = np.zeros(instance.graph.figure_count)

    def tours(self, solution: EncodedSolution, route_weights: Floats) -> Solution:
        """The routes with every decision made, less any that the evaluator turns down."""
        tours = []
        for route in sorted(
            solution.routes, key=lambda route: (route.period, route.base, route.tasks)
        ):
            self._pose(route, route_weights)
            tours.append(self.evaluator.tour(self.workspace))
        return tuple(tour for tour in tours if tour is not None)

    def read(self, solution: EncodedSolution, route_weights: Floats) -> Measurement:
        """What the evaluator makes of the solution."""
        evaluator, query, jobs = self.evaluator, self.query, self.instance.jobs
        rows, visits = [], np.zeros(self.instance.sites.count, np.int32)
        for route in solution.routes:
            self._pose(route, route_weights)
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
        left_out[jobs.job[[task for route in solution.routes for task in route.tasks]]] = False
        objectives = (
            evaluator.constant
            + totals[: len(evaluator.constant)]
            + evaluator.opening_cost @ (visits > 0)
            + evaluator.unserved_cost[:, jobs.site[left_out]].sum(axis=1)
            + solution.extras
        )
        return Measurement(measures, totals, objectives)

    def _pose(self, route: EncodedRoute, route_weights: Floats) -> None:
        query, bases, sites = self.query, self.instance.bases, self.instance.sites
        query.fleet, query.depot = bases.fleet[route.base], bases.site[route.base]
        query.period, query.length = route.period, len(route.tasks)
        query.tasks[: query.length] = route.tasks
        query.shares[: query.length] = route.shares or 1.0
        query.weights[: route_weights.shape[1]] = route_weights[route.weight_row]
        query.room[:] = np.where(sites.is_tracked, -1, UNLIMITED)
        query.room[list(route.reloads)] = 0
        if route.goods.size:
            query.supply[sites.depots] = route.goods
        for site, count in Counter([*route.sites, bases.end_site[route.base]]).items():
            if site >= 0:
                query.room[site] = count if sites.max_visits[site] < UNLIMITED else UNLIMITED
        if own := route.coordination:
            query.figures, query.final = own.figures, own.final
            if self.evaluator.split.graph and self.evaluator.split.graph.coordinated:
                query.opens[:], query.closes[:], query.block_count = (
                    0.0,
                    math.inf,
                    len(own.block_sites),
                )
                for name in ("opens", "closes", "block_sites", "block_starts", "block_ends"):
                    getattr(query, name)[: len(getattr(own, name))] = getattr(own, name)
        query.cutoff = math.inf
        query.epoch += 1


def encode(instance: Instance, tours: Iterable[Tour], longest: int) -> list[EncodedRoute]:
    """The order of each tour's jobs, as far as the problem allows them and `longest` tasks fit."""
    jobs, bases, tours = instance.jobs, instance.bases, list(tours)
    customers = len(instance.problem.customers)
    job_at = {site: job for job, site in enumerate(instance.problem.customers)}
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
            EncodedRoute(
                int(base),
                tour.period,
                tuple(shares),
                tuple(shares.values()) if jobs.has_splits else (),
            )
        )
    return repair_routes(instance, routes)
