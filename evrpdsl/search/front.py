"""The descents that feed a Pareto archive.

A descent anneals a weighted sum of the objectives, perhaps under limits on some of them, which is
how it reaches points that no weighted sum favours. Each plan that it passes through is offered to
the archive.
"""

import functools
import itertools
import math
import threading

import numpy as np
from attrs import evolve

from evrpdsl.model.expressions import Floats
from evrpdsl.search.aims import SHORTFALL_WEIGHT, Aim, plain_aim
from evrpdsl.search.annealing import COLD, HOT, anneal, build
from evrpdsl.search.archive import MOST_POINTS, Archive, Point
from evrpdsl.search.calibration import calibrate
from evrpdsl.search.crew import Crew
from evrpdsl.search.decoding import Decoder
from evrpdsl.search.drafts import Draft, DraftRoute, best_of
from evrpdsl.search.fleet import complete, shrink
from evrpdsl.search.siting import choose_sites
from evrpdsl.search.worker import Worker

_FINEST = 1e-7  # as a share of an objective's range
_COARSE = 0.002  # the same, once the archive is crowded
_TIE_BREAK = 1e-4
_LATTICE_STEPS = {2: 16, 3: 5}
_LIMIT_SLOPE = 30.0
_KEPT_AIM_BYTES = 400e6


def _lattice(objectives: int) -> Floats:
    """Evenly spread weights that add up to 1."""
    steps = _LATTICE_STEPS[objectives]
    rows = [
        row for row in itertools.product(range(steps + 1), repeat=objectives) if sum(row) == steps
    ]
    return np.array(rows) / steps


class Front:
    def __init__(self, crew: Crew, first: Draft) -> None:
        self.crew, self.pace, self.catalogue = crew, crew.pace, crew.catalogue
        self.objectives = len(self.catalogue.problem.objectives)
        self.archive = Archive(self.objectives)
        self.nearest_miss = first
        self.directions = _lattice(self.objectives)
        # The rows of weights: the plain ones, one for each end, then the lattice.
        self.scale = np.maximum(np.abs(crew.decoder.read(first, crew.guides).objectives), 1.0)
        self._first, self._plain_guide = first, crew.guides[0]
        ends = np.maximum(np.eye(self.objectives), _TIE_BREAK) / self.scale * self.scale.max()
        rows = np.tile(self._plain_guide, (1 + self.objectives + len(self.directions), 1))
        rows[1 : 1 + self.objectives, : self.objectives] = ends
        crew.guides = rows
        self._lock, self._decoder = threading.Lock(), Decoder(self.catalogue)
        room = int(_KEPT_AIM_BYTES / (4 * crew.lead.aim.network.cost.nbytes))
        self._aim = functools.lru_cache(max(room, 2))(self._make_aim)

    def _make_aim(self, row: int) -> Aim:
        guides = self.crew.guides
        aim = evolve(
            plain_aim(self.catalogue, guides[row, : self.objectives].copy()),
            guides=guides,
            usual_guide=row,
        )
        with self._lock:
            fitted = calibrate(self.catalogue, aim, self._first, self._decoder)
        guides[row, self.objectives] = SHORTFALL_WEIGHT * aim.network.no_road
        if fitted.guides is not guides:
            guides[row, self.objectives + 1 :] = fitted.guides[0, self.objectives + 1 :]
        return evolve(fitted, guides=guides, other_guides=0)

    def find_ends(self, share: float) -> None:
        """Minimise each objective alone, then scale the lattice to the front's extent."""
        crew, pace = self.crew, self.pace
        rounds = -(-self.objectives // len(crew.workers))
        span = share * (1.0 - crew.progress) / rounds

        def seek(first: int, worker: Worker) -> Archive:
            until = pace.after(worker, span)
            found = self._prepare(worker, 1 + (first + worker.number) % self.objectives, None)
            draft = complete(
                worker, pace, build(worker, pace, (r.unpriced() for r in self._first.routes))
            )
            if worker.search.sites.candidate_count:
                draft = choose_sites(worker, pace, draft, until - 0.6 * span)[0]
            if worker.aim.counts_vehicles:
                draft = shrink(worker, pace, draft, until - 0.45 * span)
            worker.adopt(draft.routes)
            self._finish(worker, found, best_of(draft, anneal(worker, pace, until, HOT)))
            return found

        for first in range(0, self.objectives, len(crew.workers)):
            self.merge(crew.each(functools.partial(seek, first)))
        span_of = self.archive.span
        self.scale = np.where(span_of > _FINEST * self.scale, span_of, self.scale)
        weights = np.maximum(self.directions, _TIE_BREAK) / self.scale * self.scale.max()
        crew.guides[1 + self.objectives :, : self.objectives] = weights

    def descend(
        self,
        worker: Worker,
        routes: list[DraftRoute],
        direction: Floats,
        limit: Floats | None,
        span: float,
        hot: float,
    ) -> tuple[Point | None, Archive]:
        """Anneal under the lattice's nearest weights. The plan reached, and those met."""
        row = 1 + self.objectives + int(np.abs(self.directions - direction).sum(axis=1).argmin())
        until = self.pace.after(worker, span)
        found = self._prepare(worker, row, limit)
        worker.search.closed[:] = 0
        build(worker, self.pace, routes)
        return self._finish(worker, found, anneal(worker, self.pace, until, hot, COLD)), found

    def merge(self, archives: list[Archive]) -> None:
        for archive in archives:
            for point in archive.points:
                self.archive.add(point)
        self.crew.front_size = len(self.archive.points)
        if self.archive.points:
            self.crew.report_front(
                self.archive.points[int(self.archive.values[:, 0].argmin())].draft
            )

    def drafts(self) -> list[Draft]:
        points = sorted(self.archive.points, key=lambda point: tuple(point.values))
        return [point.draft for point in points] or [self.nearest_miss]

    def _prepare(self, worker: Worker, row: int, limit: Floats | None) -> Archive:
        """Aim the worker, and have it pause at each plan that extends the front."""
        worker.take_aim(self._aim(row))
        worker.search.penalty = worker.aim.scales[0]
        found, seen, known = Archive(self.objectives), worker.search.archive, self.archive.values
        crowded = len(known) > MOST_POINTS / 4
        seen.resolution[:] = (_COARSE if crowded else _FINEST) * self.scale
        seen.limit[:] = math.inf if limit is None else limit
        seen.slope[:] = _LIMIT_SLOPE * worker.aim.weights @ self.scale / self.scale

        def collect() -> None:
            if seen.found:
                found.add(Point(worker.current(), seen.values.copy()))
            seen.points = np.vstack([known, found.values])
            seen.count, seen.found = len(seen.points), False

        seen.active, seen.found, worker.on_pause = True, False, collect
        collect()
        return found

    def _finish(self, worker: Worker, found: Archive, draft: Draft) -> Point | None:
        worker.adopt(draft.routes)
        draft = worker.current()
        if not draft.feasible:
            self.nearest_miss = best_of(self.nearest_miss, draft)
            return None
        point = Point(draft, worker.search.archive.values.copy())
        found.add(point)
        return point
