"""A population of plans: bred by crossover, improved by annealing, and recombined by route."""

import functools
import math
import threading
from collections.abc import Callable
from typing import TypeAlias

from attrs import frozen

from evrpdsl.search.methods.annealing import COLD, HOT, WARM, anneal, build, insert_missing
from evrpdsl.search.methods.crossover import change_fleet_size, cross, difference
from evrpdsl.search.methods.fleet_minimisation import minimise_fleet
from evrpdsl.search.methods.set_partitioning import RoutePool, can_recombine, recombine
from evrpdsl.search.solutions.encoding import EncodedRoute, EncodedSolution
from evrpdsl.search.workers.pool import WorkerPool
from evrpdsl.search.workers.worker import SearchWorker

Offspring: TypeAlias = tuple[EncodedSolution, list[EncodedRoute]]  # with the routes met on the way
_ALIKE = 0.1  # the difference within which plans are rivals at first; it falls to nothing
_LAST_FOUNDER = 0.55  # of the budget: founders overrun where fleets are hard to shrink
_HARVEST_FROM = 0.15  # of an annealing run
_RECOMBINING = 0.04  # of the budget, at most, each time
_RECOMBINE_EVERY = 0.08


@frozen(kw_only=True)
class PopulationSettings:
    size: int
    founder_span: float  # of progress, for each of the first plans
    child_span: float
    mutation: float = 0.0  # the chance that a child's fleet size is changed
    pools_routes: bool = True


class Evolution:
    def __init__(self, pool: WorkerPool, settings: PopulationSettings) -> None:
        self.pool, self.budget, self.settings = pool, pool.budget, settings
        self.members: list[EncodedSolution] = []
        self.route_pool = (
            RoutePool() if settings.pools_routes and can_recombine(pool.instance) else None
        )
        self.next_recombination = 0.0

    def run(self, starts: list[EncodedSolution]) -> list[EncodedSolution]:
        """The last population, from plans of which the best comes first; so does its own best."""
        pool = self.pool
        last_founder = self.budget.share_of_rest(pool.lead, _LAST_FOUNDER)
        self._generation(functools.partial(self._resume, starts[0]))
        for number in range(1, math.ceil(self.settings.size / len(pool.workers))):
            if pool.progress < last_founder:
                self._generation(functools.partial(self._found, starts[number % len(starts)]))
        self._admit(starts[0])
        while pool.progress < 1.0:
            if self.route_pool and pool.progress >= self.next_recombination:
                self._recombine(self.route_pool)
            self._generation(self._breed)
        return self.members

    def _generation(self, make: Callable[[SearchWorker], Offspring]) -> None:
        self._admit_all(self.pool.each(make))

    def _admit_all(self, children: list[Offspring]) -> None:
        for child, met in children:
            if self.route_pool:
                self.route_pool.add(met)
            self._admit(child)

    def _improve(self, worker: SearchWorker, span: float, hot: float) -> Offspring:
        budget = self.budget
        if worker.search.missing and not insert_missing(
            worker, budget, budget.after(worker, 2 * span), False
        ):
            return worker.best(), []
        met: list[EncodedRoute] = []

        def harvest(done: float) -> None:
            if done > _HARVEST_FROM:
                met.extend(worker.current().routes)

        until = budget.after(worker, span)
        best = anneal(worker, budget, until, hot, COLD, harvest if self.route_pool else None)
        return best, [*met, *best.routes]

    def _resume(self, start: EncodedSolution, worker: SearchWorker) -> Offspring:
        worker.adopt(start.routes)
        return self._improve(worker, self.settings.founder_span, HOT)

    def _found(self, model: EncodedSolution, worker: SearchWorker) -> Offspring:
        """A plan from nothing, on the sites of the model and if possible with its fleet."""
        budget, span = self.budget, self.settings.founder_span
        with worker.only_on(worker.instance.sites_of(model.routes)):
            solution = build(worker, budget)
        worker.adopt(solution.routes)
        if worker.weighting.counts_vehicles and solution.feasible:
            solution = anneal(worker, budget, budget.after(worker, 0.05 * span), HOT, WARM)
            solution = minimise_fleet(
                worker, budget, solution, budget.after(worker, 1.5 * span), len(model.routes)
            )
            worker.adopt(solution.routes)
        return self._improve(worker, span, HOT)

    def _breed(self, worker: SearchWorker) -> Offspring:
        random, search, members = worker.random, worker.search, self.members
        mother, father = (members[min(random.integers(len(members), size=2))] for _ in range(2))
        if father is mother:
            father = members[random.integers(len(members))]
        routes = cross(worker, mother, father)
        if random.random() < self.settings.mutation:
            routes = change_fleet_size(worker, routes)
        limit = search.route_limit
        if worker.weighting.counts_vehicles and mother.feasible:
            search.route_limit = min(max(len(mother.routes), len(routes)), limit)
        search.closed[:] = 0
        build(worker, self.budget, routes)
        hot = 0.5 * WARM * 3 ** random.uniform(-1, 1)
        offspring = self._improve(worker, self.settings.child_span, hot)
        search.route_limit = limit
        return offspring

    def _admit(self, child: EncodedSolution) -> None:
        """A child takes the place of the worse plans like it, or else of the worst."""
        alike = _ALIKE * max(1.0 - self.pool.progress, 0.0)
        rivals = [member for member in self.members if difference(member, child) <= alike]
        if any(rival.rank <= child.rank for rival in rivals):
            return
        others = [member for member in self.members if member not in rivals]
        self.members = sorted([*others, child], key=lambda solution: solution.rank)[
            : self.settings.size
        ]

    def _recombine(self, route_pool: RoutePool) -> None:
        """The lead solves the set partitioning, while any others go on breeding."""
        pool, budget, began = self.pool, self.budget, self.pool.progress
        done = threading.Event()

        def work(worker: SearchWorker) -> list[Offspring]:
            if worker is not pool.lead:
                children = []
                # A counted run must not depend on how long the solver takes.
                while budget.iterations is None and not done.is_set() and pool.progress < 1.0:
                    children.append(self._breed(worker))
                return children
            seconds = min(_RECOMBINING, 1.0 - began) * (budget.seconds or math.inf)
            try:
                best = self.members[0]
                routes = recombine(
                    pool.instance, worker.weighting, route_pool, best, budget, seconds
                )
                return [(build(worker, budget, routes), [])] if routes else []
            finally:
                done.set()

        for children in pool.each(work) if self.members[0].feasible else ():
            self._admit_all(children)
        self.next_recombination = pool.progress + max(_RECOMBINE_EVERY, 6 * (pool.progress - began))
