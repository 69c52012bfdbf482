"""The archive of a Pareto search, and the descents that feed it.

A descent anneals a weighted sum of the objectives, perhaps under limits on some of them, which is
how it reaches points that no weighted sum favours. Each plan that it passes through is offered to
the archive.
"""

import functools
import itertools
import math
import threading

import numpy as np
from attrs import evolve, frozen

from evrpdsl.model.expressions import Floats
from evrpdsl.search.aims import Aim, plain_aim
from evrpdsl.search.annealing import COLD, HOT, anneal, build
from evrpdsl.search.calibration import calibrate
from evrpdsl.search.crew import Crew
from evrpdsl.search.defaults import T
from evrpdsl.search.drafts import Draft, DraftRoute, best_of
from evrpdsl.search.fleet import complete, shrink
from evrpdsl.search.siting import choose_sites
from evrpdsl.search.worker import Worker

_MOST_POINTS = 200
_FINEST = 1e-7  # as a share of an objective's range
_TIE_BREAK = 1e-4
_LATTICE_STEPS = {2: 16, 3: 5}
_LIMIT_SLOPE = 30.0
_KEPT_AIM_BYTES = 400e6


@frozen(eq=False)
class Point:
    draft: Draft
    values: Floats  # less is better


class Archive:
    """Plans of which none is as good as another in every objective."""

    def __init__(self, objectives: int) -> None:
        self.points: list[Point] = []
        self.values = np.zeros((0, objectives))

    def add(self, point: Point) -> None:
        noise = 1e-9 * np.abs(point.values) + 1e-9
        if (self.values <= point.values + noise).all(axis=1).any():
            return
        beaten = (point.values <= self.values + noise).all(axis=1)
        self.points = [*itertools.compress(self.points, ~beaten), point]
        self.values = np.vstack([self.values[~beaten], point.values])
        if len(self.points) > _MOST_POINTS:
            kept = np.arange(len(self.points)) != self.worth().argmin()
            self.points, self.values = (
                list(itertools.compress(self.points, kept)),
                self.values[kept],
            )

    @property
    def span(self) -> Floats:
        return np.ptp(self.values, axis=0) if self.points else np.zeros(self.values.shape[1])

    def worth(self) -> Floats:
        """The hypervolume that each point alone covers; inf at the ends."""
        import moocore  # single-objective runs do not wait for it

        scaled = (self.values - self.values.min(axis=0)) / np.where(self.span > 0, self.span, 1.0)
        worth = moocore.hv_contributions(scaled, ref=np.full(scaled.shape[1], 1.1))
        worth[scaled.argmin(axis=0)] = math.inf
        return worth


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
        # The first rows of weights seek one objective each; the lattice is scaled once those are known.
        self.scale = np.maximum(np.abs(crew.decoder.read(first, crew.guides).objectives), 1.0)
        self._first, self._plain_guide = first, crew.guides[0]
        ends = np.maximum(np.eye(self.objectives), _TIE_BREAK) / self.scale * self.scale.max()
        rows = np.tile(self._plain_guide, (1 + self.objectives + len(self.directions), 1))
        rows[1 : 1 + self.objectives, : self.objectives] = ends
        crew.guides = rows
        self._lock = threading.Lock()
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
            fitted = calibrate(self.catalogue, aim, self._first, self.crew.front_decoder)
        guides[row, self.objectives] = 1e2 * aim.network.no_road
        if fitted.guides is not guides:
            guides[row, self.objectives + 1 :] = fitted.guides[0, self.objectives + 1 :]
        return evolve(fitted, guides=guides, other_guides=0)

    def find_ends(self, share: float) -> None:
        """Minimise each objective alone, as a single-objective run would; then scale the lattice."""
        crew, pace = self.crew, self.pace
        rounds = -(-self.objectives // len(crew.workers))
        span = share * (1.0 - crew.progress) / rounds

        def seek(worker: Worker, objective: int) -> Archive:
            until = min(pace.progress(worker) + span, 1.0)
            found = self._prepare(worker, 1 + objective % self.objectives, None)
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
            self.merge(
                crew.each(lambda worker, k=first: seek(worker, k + crew.workers.index(worker)))
            )  # type: ignore[misc]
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
        """Anneal the routes under the nearest weights of the lattice. The end, and what was met."""
        row = 1 + self.objectives + int(np.abs(self.directions - direction).sum(axis=1).argmin())
        until = min(self.pace.progress(worker) + span, 1.0)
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
        crowded = len(known) > _MOST_POINTS / 4
        seen.resolution[:] = (T("resolution", 0.002) if crowded else _FINEST) * self.scale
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
