"""The workers of one run, and the best plan that any of them has seen."""

import functools
import threading
import weakref
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

from evrpdsl.model.expressions import Floats
from evrpdsl.model.solution import Progress, Solution
from evrpdsl.search.setup.instance import Instance
from evrpdsl.search.solutions.decoding import Decoder
from evrpdsl.search.solutions.encoding import EncodedSolution
from evrpdsl.search.workers.budget import Budget
from evrpdsl.search.workers.worker import SearchWorker

Result = TypeVar("Result")
_REPORT_EVERY = 0.2  # seconds


def _tours_of(instance: Instance, solution: EncodedSolution, route_weights: Floats) -> Solution:
    """With a decoder of its own, so that any thread may call it."""
    return Decoder(instance).tours(solution, route_weights)


class WorkerPool:
    """Workers are threads: the engine runs without the interpreter's lock, on shared matrices."""

    def __init__(self, workers: list[SearchWorker], budget: Budget, decoder: Decoder) -> None:
        self.workers, self.budget, self.decoder = workers, budget, decoder
        self.lead, self.instance = workers[0], workers[0].instance
        self.history: list[Progress] = []
        self.front_size = 0
        self.route_weights = self.lead.weighting.route_weights  # the rows that routes refer to
        self._lock = threading.Lock()
        self._shown: EncodedSolution | None = None
        self._next_report = 0.0
        # Weakly, or the workers' memory would wait for the garbage collector, which seldom runs.
        budget.after_batch = functools.partial(WorkerPool._watch, weakref.proxy(self))

    @property
    def iterations(self) -> int:
        return sum(worker.search.iterations for worker in self.workers)

    @property
    def progress(self) -> float:
        return max(map(self.budget.progress, self.workers))

    def each(
        self, work: Callable[[SearchWorker], Result], count: int | None = None
    ) -> list[Result]:
        """Have all the workers, or the first `count`, do this at once."""
        if len(self.workers) == 1:
            return [work(self.lead)]
        with ThreadPoolExecutor(len(self.workers) - 1) as pool:
            others = pool.map(work, self.workers[1:count])
            return [work(self.lead), *others]

    def objectives(self, solution: EncodedSolution) -> tuple[float, ...]:
        """As the user states them."""
        values = self.decoder.read(solution, self.route_weights).objectives
        signs = (objective.sign for objective in self.instance.problem.objectives)
        return tuple(float(sign * value) + 0.0 for sign, value in zip(signs, values, strict=True))

    def report(self, solution: EncodedSolution | None) -> None:
        """Tell the caller of the progress, and of this plan if it is the best so far."""
        with self._lock:
            began, objectives = (
                self.budget.elapsed,
                self.history[-1].objectives if self.history else None,
            )
            improved = (
                solution
                and solution.feasible
                and (not self._shown or solution.cost < self._shown.cost)
            )
            if solution and improved:
                self._shown, objectives = solution, self.objectives(solution)
                self.budget.monitor.keep(
                    functools.partial(_tours_of, self.instance, solution, self.route_weights)
                )
            progress = Progress(
                seconds=began,
                objectives=objectives,
                iterations=self.iterations,
                front_size=self.front_size,
            )
            if improved:
                self.history.append(progress)
            self.budget.monitor.progress(progress)
            # Measuring a large plan takes a while; keep that to a hundredth of the time.
            self._next_report = began + max(
                min(_REPORT_EVERY, began / 4), 100 * (self.budget.elapsed - began)
            )

    def report_if_due(self, solution: EncodedSolution) -> None:
        if self.budget.elapsed >= self._next_report or not self._shown:
            self.report(solution)

    def report_front(self, solution: EncodedSolution) -> None:
        """A front has no best plan, so the caller sees this end of it."""
        if self.budget.elapsed >= self._next_report or not self._shown:
            if solution is not self._shown:
                self._shown = None
            self.report(solution)

    def _watch(self, worker: SearchWorker) -> None:
        search = worker.search
        feasible = not (search.best_missing or search.best_violation)
        comparable = worker.has_whole_plan and not (search.sites_prepaid or search.archive.active)
        improved = (
            feasible and comparable and (not self._shown or search.best_cost < self._shown.cost)
        )
        if self.budget.elapsed >= self._next_report or (improved and not self._shown):
            self.report(worker.best() if improved else None)
