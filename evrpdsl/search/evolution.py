"""A population of plans: bred by crossover, improved by annealing, and recombined by route."""

import functools
import math
from collections.abc import Callable
from typing import TypeAlias

from attrs import frozen

from evrpdsl.search.annealing import COLD, HOT, WARM, anneal, build, squeeze
from evrpdsl.search.crew import Crew
from evrpdsl.search.crossover import change_fleet_size, cross, difference
from evrpdsl.search.drafts import Draft, DraftRoute
from evrpdsl.search.fleet import shrink
from evrpdsl.search.pool import RoutePool, can_recombine, recombine
from evrpdsl.search.worker import Worker

Offspring: TypeAlias = tuple[Draft, list[DraftRoute]]  # with the routes met on the way to it
_ALIKE = 0.1  # the difference within which plans are rivals at first; it falls to nothing
_LAST_FOUNDER = 0.55  # as a share of the budget: founders overrun where fleets are hard to shrink
_HARVEST_FROM = 0.15  # of an annealing run
_RECOMBINING = 0.04  # of the budget, at most, each time
_RECOMBINE_EVERY = 0.08


@frozen(kw_only=True)
class Regime:
    size: int
    founder_span: float  # of progress, for each of the first plans
    child_span: float
    mutation: float = 0.0  # the chance that a child's fleet size is changed
    pools_routes: bool = True


class Evolution:
    def __init__(self, crew: Crew, regime: Regime) -> None:
        self.crew, self.pace, self.regime = crew, crew.pace, regime
        self.members: list[Draft] = []
        self.pool = RoutePool() if regime.pools_routes and can_recombine(crew.catalogue) else None
        self.next_recombination = 0.0

    def run(self, starts: list[Draft]) -> list[Draft]:
        """The last population, from plans of which the best comes first; so does its own best."""
        crew = self.crew
        last_founder = self.pace.share_of_rest(crew.lead, _LAST_FOUNDER)
        self._generation(functools.partial(self._resume, starts[0]))
        for number in range(1, math.ceil(self.regime.size / len(crew.workers))):
            if crew.progress < last_founder:
                self._generation(functools.partial(self._found, starts[number % len(starts)]))
        self._admit(starts[0])
        while crew.progress < 1.0:
            if self.pool and crew.progress >= self.next_recombination:
                self._recombine(self.pool)
            self._generation(self._breed)
        return self.members

    def _generation(self, make: Callable[[Worker], Offspring]) -> None:
        for child, met in self.crew.each(make):
            if self.pool:
                self.pool.add(met)
            self._admit(child)

    def _improve(self, worker: Worker, span: float, hot: float) -> Offspring:
        pace = self.pace
        if worker.search.missing and not squeeze(worker, pace, pace.after(worker, 2 * span), False):
            return worker.best(), []
        met: list[DraftRoute] = []

        def harvest(done: float) -> None:
            if done > _HARVEST_FROM:
                met.extend(worker.current().routes)

        until = pace.after(worker, span)
        best = anneal(worker, pace, until, hot, COLD, harvest if self.pool else None)
        return best, [*met, *best.routes]

    def _resume(self, start: Draft, worker: Worker) -> Offspring:
        worker.adopt(start.routes)
        return self._improve(worker, self.regime.founder_span, HOT)

    def _found(self, model: Draft, worker: Worker) -> Offspring:
        """A plan from nothing, on the sites of the model and if possible with its fleet."""
        pace, span = self.pace, self.regime.founder_span
        with worker.only_on(worker.catalogue.sites_of(model.routes)):
            draft = build(worker, pace)
        worker.adopt(draft.routes)
        if worker.aim.counts_vehicles and draft.feasible:
            draft = anneal(worker, pace, pace.after(worker, 0.05 * span), HOT, WARM)
            draft = shrink(worker, pace, draft, pace.after(worker, 1.5 * span), len(model.routes))
            worker.adopt(draft.routes)
        return self._improve(worker, span, HOT)

    def _breed(self, worker: Worker) -> Offspring:
        random, search, members = worker.random, worker.search, self.members
        mother, father = (members[min(random.integers(len(members), size=2))] for _ in range(2))
        if father is mother:
            father = members[random.integers(len(members))]
        routes = cross(worker, mother, father)
        if random.random() < self.regime.mutation:
            routes = change_fleet_size(worker, routes)
        limit = search.route_limit
        if worker.aim.counts_vehicles and mother.feasible:
            search.route_limit = min(max(len(mother.routes), len(routes)), limit)
        search.closed[:] = 0
        build(worker, self.pace, routes)
        hot = 0.5 * WARM * 3 ** random.uniform(-1, 1)
        offspring = self._improve(worker, self.regime.child_span, hot)
        search.route_limit = limit
        return offspring

    def _admit(self, child: Draft) -> None:
        """A child takes the place of the worse plans like it, or else of the worst."""
        alike = _ALIKE * max(1.0 - self.crew.progress, 0.0)
        rivals = [member for member in self.members if difference(member, child) <= alike]
        if any(rival.rank <= child.rank for rival in rivals):
            return
        others = [member for member in self.members if member not in rivals]
        self.members = sorted([*others, child], key=lambda draft: draft.rank)[: self.regime.size]

    def _recombine(self, pool: RoutePool) -> None:
        crew, pace, began = self.crew, self.pace, self.crew.progress
        if self.members[0].feasible:
            seconds = min(_RECOMBINING, 1.0 - began) * (pace.seconds or math.inf)
            routes = recombine(crew.catalogue, crew.lead.aim, pool, self.members[0], pace, seconds)
            if routes:
                self._admit(build(crew.lead, pace, routes))
        self.next_recombination = crew.progress + max(_RECOMBINE_EVERY, 6 * (crew.progress - began))
