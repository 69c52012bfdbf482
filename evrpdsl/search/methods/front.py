"""The descents that feed a Pareto archive.

A descent anneals a weighted sum of the objectives, perhaps under limits on some of them, which is
how it reaches points that no weighted sum favours. Each plan that it passes through is offered to
the archive.
"""

import functools
import itertools
import math
import threading
import weakref

import numpy as np
from attrs import evolve

from evrpdsl.model.expressions import Floats
from evrpdsl.search.methods.annealing import COLD, HOT, anneal, build
from evrpdsl.search.methods.archive import MOST_POINTS, Archive, Point
from evrpdsl.search.methods.calibration import calibrate
from evrpdsl.search.methods.fleet_minimisation import complete, minimise_fleet
from evrpdsl.search.methods.siting import choose_sites
from evrpdsl.search.setup.weighting import SHORTFALL_WEIGHT, Weighting, plain_weighting
from evrpdsl.search.solutions.decoding import Decoder
from evrpdsl.search.solutions.encoding import EncodedRoute, EncodedSolution, best_of
from evrpdsl.search.workers.pool import WorkerPool
from evrpdsl.search.workers.worker import SearchWorker

_FINEST = 1e-7  # as a share of an objective's range
_COARSE = 0.002  # the same, once the archive is crowded
_TIE_BREAK = 1e-4
_LATTICE_STEPS = {2: 16, 3: 5}
_LIMIT_SLOPE, _LEAST_EXCESS = 30.0, 0.01
_KEPT_WEIGHTING_BYTES = 400e6


def _lattice(objectives: int) -> Floats:
    """Evenly spread weights that add up to 1."""
    steps = _LATTICE_STEPS[objectives]
    rows = [
        row for row in itertools.product(range(steps + 1), repeat=objectives) if sum(row) == steps
    ]
    return np.array(rows) / steps


class Front:
    def __init__(self, pool: WorkerPool, first: EncodedSolution) -> None:
        self.pool, self.budget, self.instance = pool, pool.budget, pool.instance
        self.objectives = len(self.instance.problem.objectives)
        self.archive = Archive(self.objectives)
        self.nearest_miss = first
        self.directions = _lattice(self.objectives)
        # The rows of weights: the plain ones, one for each end, then the lattice.
        self.scale = np.maximum(
            np.abs(pool.decoder.read(first, pool.route_weights).objectives), 1.0
        )
        self._first, self._plain_row = first, pool.route_weights[0]
        self._slopes = pool.lead.weighting.slopes
        ends = np.maximum(np.eye(self.objectives), _TIE_BREAK) / self.scale * self.scale.max()
        rows = np.tile(self._plain_row, (1 + self.objectives + len(self.directions), 1))
        rows[1 : 1 + self.objectives, : self.objectives] = ends
        pool.route_weights = rows
        self._lock, self._decoder = threading.Lock(), Decoder(self.instance)
        room = int(_KEPT_WEIGHTING_BYTES / (4 * pool.lead.weighting.network.cost.nbytes))
        # Not a bound method: that would be a cycle, and keep the matrices after the run.
        make = functools.partial(Front._make_weighting, weakref.proxy(self))
        self._weighting = functools.lru_cache(max(room, 2))(make)

    def _make_weighting(self, row: int) -> Weighting:
        route_weights = self.pool.route_weights
        weighting = evolve(
            plain_weighting(self.instance, route_weights[row, : self.objectives].copy()),
            route_weights=route_weights,
            usual_row=row,
            slopes=self._slopes,
        )
        with self._lock:
            fitted = calibrate(self.instance, weighting, self._first, self._decoder)
        route_weights[row, self.objectives] = SHORTFALL_WEIGHT * weighting.network.no_road
        if fitted.route_weights is not route_weights:
            route_weights[row, self.objectives + 1 :] = fitted.route_weights[
                0, self.objectives + 1 :
            ]
        return evolve(fitted, route_weights=route_weights, other_rows=0)

    def find_ends(self, share: float) -> None:
        """Minimise each objective alone, then scale the lattice to the front's extent."""
        pool, budget = self.pool, self.budget
        rounds = -(-self.objectives // len(pool.workers))
        span = share * (1.0 - pool.progress) / rounds

        def seek(first: int, worker: SearchWorker) -> Archive:
            until = budget.after(worker, span)
            found = self._prepare(worker, 1 + (first + worker.number) % self.objectives, None)
            solution = complete(
                worker, budget, build(worker, budget, (r.unpriced() for r in self._first.routes))
            )
            if worker.search.sites.candidate_count:
                solution = choose_sites(worker, budget, solution, until - 0.6 * span)[0]
            if worker.weighting.counts_vehicles:
                solution = minimise_fleet(worker, budget, solution, until - 0.45 * span)
            worker.adopt(solution.routes)
            self._finish(worker, found, best_of(solution, anneal(worker, budget, until, HOT)))
            return found

        for first in range(0, self.objectives, len(pool.workers)):
            self.merge(pool.each(functools.partial(seek, first)))
        span_of = self.archive.span
        self.scale = np.where(span_of > _FINEST * self.scale, span_of, self.scale)
        weights = np.maximum(self.directions, _TIE_BREAK) / self.scale * self.scale.max()
        pool.route_weights[1 + self.objectives :, : self.objectives] = weights

    def descend(
        self,
        worker: SearchWorker,
        routes: list[EncodedRoute],
        direction: Floats,
        limit: Floats | None,
        span: float,
        hot: float,
    ) -> tuple[Point | None, Archive]:
        """Anneal under the lattice's nearest weights. The plan reached, and those met."""
        row = 1 + self.objectives + int(np.abs(self.directions - direction).sum(axis=1).argmin())
        until = self.budget.after(worker, span)
        found = self._prepare(worker, row, limit)
        worker.search.closed[:] = 0
        build(worker, self.budget, routes)
        return self._finish(worker, found, anneal(worker, self.budget, until, hot, COLD)), found

    def merge(self, archives: list[Archive]) -> None:
        for archive in archives:
            for point in archive.points:
                self.archive.add(point)
        self.pool.front_size = len(self.archive.points)
        if self.archive.points:
            self.pool.report_front(
                self.archive.points[int(self.archive.values[:, 0].argmin())].solution
            )

    def solutions(self) -> list[EncodedSolution]:
        points = sorted(self.archive.points, key=lambda point: tuple(point.values))
        return [point.solution for point in points] or [self.nearest_miss]

    def _prepare(self, worker: SearchWorker, row: int, limit: Floats | None) -> Archive:
        """Weighting the worker, and have it pause at each plan that extends the front."""
        worker.set_weighting(self._weighting(row))
        worker.search.penalty = worker.weighting.scales[0]
        found, seen, known = Archive(self.objectives), worker.search.archive, self.archive.values
        crowded = len(known) > MOST_POINTS / 4
        seen.resolution[:] = (_COARSE if crowded else _FINEST) * self.scale
        seen.limit[:] = math.inf if limit is None else limit
        seen.least_excess[:] = _LEAST_EXCESS * self.scale
        seen.slope[:] = _LIMIT_SLOPE * worker.weighting.weights @ self.scale / self.scale

        def collect() -> None:
            if seen.found:
                found.add(Point(worker.current(), seen.values.copy()))
            seen.points = np.vstack([known, found.values])
            seen.count, seen.found = len(seen.points), False

        seen.active, seen.found, worker.on_pause = True, False, collect
        collect()
        return found

    def _finish(
        self, worker: SearchWorker, found: Archive, solution: EncodedSolution
    ) -> Point | None:
        worker.on_pause = None
        worker.adopt(solution.routes)
        solution = worker.current()
        if not solution.feasible:
            self.nearest_miss = best_of(self.nearest_miss, solution)
            return None
        point = Point(solution, worker.search.archive.values.copy())
        found.add(point)
        return point
