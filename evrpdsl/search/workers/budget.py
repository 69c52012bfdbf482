"""A run's budget, as a progress from 0 to 1."""

import math
import time
from collections.abc import Callable

from evrpdsl.model.solution import Monitor, Settings
from evrpdsl.search.workers.worker import SearchWorker

_FIRST_BATCH = 20
_GRACE = 0.15  # seconds past the limit in which a plan that is being built may be finished


class Budget:
    """By iterations where they are given, so that the clock can end such a run but not steer it."""

    def __init__(self, settings: Settings, monitor: Monitor, seconds: float | None) -> None:
        self.iterations, self.seconds, self.monitor = settings.iterations, seconds, monitor
        self.began = time.perf_counter()
        self.after_batch: Callable[[SearchWorker], None] = lambda worker: None

    @property
    def elapsed(self) -> float:
        return time.perf_counter() - self.began

    @property
    def halted(self) -> bool:
        return self.monitor.stop.is_set() or self.elapsed >= (self.seconds or math.inf)

    @property
    def overrun(self) -> bool:
        return self.monitor.stop.is_set() or self.elapsed >= (self.seconds or math.inf) + _GRACE

    def affords(self, seconds: float) -> bool:
        return self.iterations is not None or self.elapsed + seconds < (self.seconds or math.inf)

    @property
    def reason(self) -> str:
        if self.monitor.stop.is_set():
            return "interrupted"
        return (
            "iteration limit" if self.iterations is not None and not self.halted else "time limit"
        )

    def progress(self, worker: SearchWorker) -> float:
        if self.halted:
            return 1.0
        if self.iterations is not None:
            return worker.search.iterations / self.iterations if self.iterations else 1.0
        return self.elapsed / (self.seconds or math.inf)

    def after(self, worker: SearchWorker, span: float) -> float:
        return min(self.progress(worker) + span, 1.0)

    def share_of_rest(self, worker: SearchWorker, share: float) -> float:
        """The progress at which this share of the remaining budget is spent."""
        now = self.progress(worker)
        return min(now + share * (1.0 - now), 1.0)

    def iterations_in(self, worker: SearchWorker, span: float) -> float:
        """About how many iterations fit in a span of progress."""
        if self.iterations is not None:
            return span * self.iterations
        return span * (self.seconds or 0.0) * worker.rate

    def span_of(self, worker: SearchWorker, iterations: float) -> float:
        return iterations / max(self.iterations_in(worker, 1.0), 1.0)

    def batch(self, worker: SearchWorker, span: float, temperature: float) -> None:
        """Run for at most this span of progress."""
        search = worker.search
        iterations = (
            self.iterations_in(worker, span) if self.iterations or worker.rate else _FIRST_BATCH
        )
        done, began = search.iterations, time.perf_counter()
        worker.run(max(round(iterations), 1), temperature)
        seconds = time.perf_counter() - began
        rate = (search.iterations - done) / seconds
        trust = min(0.02 + 5.0 * seconds, 0.5) if worker.rate else 1.0
        worker.rate += trust * (rate - worker.rate)
        self.after_batch(worker)
