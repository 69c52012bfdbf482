"""The workers of one run, and the best plan that any of them has seen."""

import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

from evrpdsl.model.solution import Progress
from evrpdsl.search.decoding import Decoder
from evrpdsl.search.drafts import Draft
from evrpdsl.search.pace import Pace
from evrpdsl.search.worker import Worker

Result = TypeVar("Result")
_REPORT_EVERY = 0.2  # seconds


class Crew:
    """Workers are threads: the engine runs without the interpreter's lock, on shared matrices."""

    def __init__(self, workers: list[Worker], pace: Pace, decoder: Decoder) -> None:
        self.workers, self.pace, self.decoder = workers, pace, decoder
        self.lead, self.catalogue = workers[0], workers[0].catalogue
        self.history: list[Progress] = []
        self.front_size = 0
        self.guides = self.lead.aim.guides  # the rows that drafts' routes refer to
        self._lock = threading.Lock()
        self._shown: Draft | None = None
        self._next_report = 0.0
        pace.after_batch = self._watch

    @property
    def iterations(self) -> int:
        return sum(worker.search.iterations for worker in self.workers)

    @property
    def progress(self) -> float:
        return max(map(self.pace.progress, self.workers))

    def each(self, work: Callable[[Worker], Result], count: int | None = None) -> list[Result]:
        """Have all the workers, or the first `count`, do this at once."""
        if len(self.workers) == 1:
            return [work(self.lead)]
        with ThreadPoolExecutor(len(self.workers) - 1) as pool:
            others = pool.map(work, self.workers[1:count])
            return [work(self.lead), *others]

    def objectives(self, draft: Draft) -> tuple[float, ...]:
        """As the user states them."""
        values = self.decoder.read(draft, self.guides).objectives
        signs = (objective.sign for objective in self.catalogue.problem.objectives)
        return tuple(float(sign * value) + 0.0 for sign, value in zip(signs, values, strict=True))

    def report(self, draft: Draft | None) -> None:
        """Tell the caller of the progress, and of this plan if it is the best so far."""
        with self._lock:
            began, objectives = (
                self.pace.elapsed,
                self.history[-1].objectives if self.history else None,
            )
            improved = (
                draft and draft.feasible and (not self._shown or draft.cost < self._shown.cost)
            )
            if draft and improved:
                self._shown, objectives = draft, self.objectives(draft)
            progress = Progress(
                seconds=began,
                objectives=objectives,
                iterations=self.iterations,
                front_size=self.front_size,
            )
            if improved:
                self.history.append(progress)
            self.pace.monitor.progress(progress)
            # Reading a large plan takes a while; keep that to a hundredth of the time.
            self._next_report = began + max(
                min(_REPORT_EVERY, began / 4), 100 * (self.pace.elapsed - began)
            )

    def report_if_due(self, draft: Draft) -> None:
        if self.pace.elapsed >= self._next_report or not self._shown:
            self.report(draft)

    def report_front(self, draft: Draft) -> None:
        """A front has no best plan, so the caller sees this end of it."""
        if self.pace.elapsed >= self._next_report or not self._shown:
            if draft is not self._shown:
                self._shown = None
            self.report(draft)

    def _watch(self, worker: Worker) -> None:
        search = worker.search
        feasible = not (search.best_missing or search.best_violation)
        comparable = worker.has_whole_plan and not (search.sites_prepaid or search.archive.active)
        improved = (
            feasible and comparable and (not self._shown or search.best_cost < self._shown.cost)
        )
        if self.pace.elapsed >= self._next_report or (improved and not self._shown):
            self.report(worker.best() if improved else None)
