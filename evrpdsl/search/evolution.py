"""A population of plans: bred by crossover, improved by annealing, and recombined route by route."""

import math

from attrs import frozen

from evrpdsl.search.annealing import COLD, HOT, WARM, anneal, build, squeeze
from evrpdsl.search.crew import Crew
from evrpdsl.search.crossover import change_fleet_size, cross, difference
from evrpdsl.search.defaults import T
from evrpdsl.search.drafts import Draft, DraftRoute, best_of
from evrpdsl.search.fleet import shrink
from evrpdsl.search.pool import RoutePool, can_recombine, recombine
from evrpdsl.search.worker import Worker

_ALIKE = T("alike", 0.05)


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
        self.pools = regime.pools_routes and can_recombine(crew.catalogue)
        self.pool = RoutePool()
        self.next_recombination = 0.0

    def run(self, starts: list[Draft]) -> list[Draft]:
        """The last population, the best first."""
        crew, best = self.crew, best_of(*starts)
        last_founder = crew.pace.share_of_rest(crew.lead, 0.55)
        self._generation(lambda worker: self._resume(worker, best))
        for first in range(len(crew.workers), self.regime.size, len(crew.workers)):
            self._generation(
                lambda w, k=first: self._found(w, starts[(k + crew.workers.index(w)) % len(starts)])
            )
            if crew.progress > last_founder:
                break
        self._admit(best)
        while crew.progress < 1.0:
            if self.pools and crew.progress >= self.next_recombination:
                self._recombine()
            self._generation(self._breed)
        return self.members

    def _generation(self, make) -> None:
        for child, seen in self.crew.each(make):
            self.pool.add(seen)
            self._admit(child)

    def _improve(self, worker: Worker, span: float, hot: float) -> tuple[Draft, list[DraftRoute]]:
        seen: list[DraftRoute] = []

        def harvest(worker: Worker, done: float) -> None:
            if self.pools and done > T("harvest", 0.15):
                seen.extend(worker.current().routes)

        pace = self.pace
        if worker.search.missing:
            squeeze(
                worker,
                pace,
                min(pace.progress(worker) + T("childsqueeze", 2) * span, 1.0),
                may_open=False,
            )
        if worker.search.missing:
            return worker.best(), []
        best = anneal(worker, pace, min(pace.progress(worker) + span, 1.0), hot, COLD, harvest)
        return best, [*seen, *best.routes] if self.pools else []

    def _resume(self, worker: Worker, start: Draft) -> tuple[Draft, list[DraftRoute]]:
        worker.adopt(start.routes)
        return self._improve(worker, self.regime.founder_span, HOT)

    def _found(self, worker: Worker, start: Draft) -> tuple[Draft, list[DraftRoute]]:
        """A plan from nothing, on the sites of `start` and if possible with its fleet."""
        pace, span, search = self.pace, self.regime.founder_span, worker.search
        search.closed[search.sites.candidates] = 1
        search.closed[list(worker.catalogue.sites_of(start.routes))] = 0
        search.sites_prepaid = True
        draft = build(worker, pace)
        search.sites_prepaid = False
        worker.adopt(draft.routes)
        if worker.aim.counts_vehicles and draft.feasible:
            draft = anneal(worker, pace, min(pace.progress(worker) + 0.05 * span, 1.0), HOT, WARM)
            until = min(pace.progress(worker) + 1.5 * span, 1.0)
            worker.adopt(shrink(worker, pace, draft, until, len(start.routes)).routes)
        return self._improve(worker, span, HOT)

    def _breed(self, worker: Worker) -> tuple[Draft, list[DraftRoute]]:
        random, search = worker.random, worker.search
        mother, father = (
            self.members[min(random.integers(len(self.members), size=2))] for _ in range(2)
        )
        if father is mother:
            father = self.members[random.integers(len(self.members))]
        routes = cross(worker, mother, father)
        if random.random() < self.regime.mutation:
            routes = change_fleet_size(worker, routes)
        limit = search.route_limit
        if worker.aim.counts_vehicles and mother.feasible:
            search.route_limit = min(max(len(mother.routes), len(routes)), limit)
        search.closed[:] = 0
        build(worker, self.pace, routes)
        result = self._improve(
            worker, self.regime.child_span, T("child", 0.5) * WARM * 3 ** random.uniform(-1, 1)
        )
        search.route_limit = limit
        return result

    def _admit(self, child: Draft) -> None:
        """A child takes the place of a worse plan like it, or else of the worst."""
        alike = _ALIKE * (1.0 - self.crew.progress) * 2
        rivals = [member for member in self.members if difference(member, child) <= alike]
        if any(rival.rank <= child.rank for rival in rivals):
            return
        others = [member for member in self.members if member not in rivals]
        self.members = sorted([*others, child], key=lambda draft: draft.rank)[: self.regime.size]

    def _recombine(self) -> None:
        crew, pace, began = self.crew, self.pace, self.crew.progress
        if self.members[0].feasible:
            seconds = min(T("sptime", 0.04), 1.0 - began) * (pace.seconds or math.inf)
            routes = recombine(
                crew.catalogue, crew.lead.aim, self.pool, self.members[0], pace, seconds
            )
            if routes:
                self._admit(build(crew.lead, pace, routes))
        self.next_recombination = crew.progress + max(0.08, 6 * (crew.progress - began))
