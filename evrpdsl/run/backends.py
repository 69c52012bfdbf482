"""One run's use of the search and the MILP, on one clock."""

import math
import threading
import time
from collections.abc import Callable
from typing import TYPE_CHECKING

from attrs import evolve

from evrpdsl import search
from evrpdsl.model.diagnostics import SpecError
from evrpdsl.model.problem import Problem
from evrpdsl.model.solution import Monitor, Outcome, Progress, Settings
from evrpdsl.run.findings import Findings
from evrpdsl.run.supervision import Abandoned, supervise

if TYPE_CHECKING:
    from evrpdsl.search.searcher import Searcher

_EXACT_GRACE = 1.2  # seconds for a solver to hand over its plan, after a signal or its time limit
# Kept back from a search that has found no plan: the largest of these (share, most seconds).
_KEPT_FOR_REASONS = ((0.1, 10.0), (0.3, 1.5))
_SHORTEST_EXPLAINING, _UNASKED_EXPLAINING, _LONGEST_EXPLAINING = 0.3, 2.0, 10.0
_FINISHING_SHARE, _LONGEST_FINISHING = 0.05, 0.5
_SHORTEST_FINISHING, _UNHURRIED_FINISHING = 0.2, 1.0
_milp_lock = threading.Lock()  # Pyomo redirects the whole process's output while it solves


class Backends:
    def __init__(self, problem: Problem, settings: Settings, monitor: Monitor) -> None:
        self.problem = problem
        self.settings = settings
        self.monitor = monitor
        self.findings = Findings(problem)
        self.method = settings.method  # of the step that the result is owed to
        self.explains = True
        self.compiling_seconds = 0.0
        self._kept_for_finishing = 0.0
        self._began = time.perf_counter()
        self._searcher: Searcher | None = None
        self._search_method = ""
        self._live_bound: float | None = None  # on the first objective

    @property
    def elapsed(self) -> float:
        """Seconds of the time limit that are spent."""
        return time.perf_counter() - self._began - self.compiling_seconds

    @property
    def remaining(self) -> float:
        limit = self.settings.seconds
        return math.inf if limit is None else max(limit - self.elapsed, 0.0)

    @property
    def seconds_for_reasons(self) -> float:
        """Where no limit was given, in proportion to the run, so that tiny problems stay quick."""
        left = min(self.remaining, _LONGEST_EXPLAINING)
        if self.settings.stop_when_stale:
            left = min(left, max(2 * self.elapsed, _UNASKED_EXPLAINING))
        return max(left, _SHORTEST_EXPLAINING)

    @property
    def seconds_for_finishing(self) -> float:
        """For one step of work on the plan in hand. A counted run is never cut by the clock."""
        if self.settings.seconds is None:
            return math.inf
        return min(max(self.remaining, _SHORTEST_FINISHING), _UNHURRIED_FINISHING)

    def keep_time_for_finishing(self) -> None:
        share = _FINISHING_SHARE * (self.settings.seconds or 0.0)
        self._kept_for_finishing = min(share, _LONGEST_FINISHING)

    def compile(self, method: str | None = None) -> None:
        """Make the search ready, off the clock; by default the method that suits the problem."""

        def step(monitor: Monitor) -> None:
            settings = evolve(self.settings, method=self._search_method)
            self._searcher = search.prepare(self.problem, settings, monitor.announce)

        self._search_method = method or search.default_method(self.problem)
        began = time.perf_counter()
        try:
            supervise(step, self.monitor)
        finally:
            self.compiling_seconds += time.perf_counter() - began

    def try_to_compile(self) -> SpecError | None:
        """The reason, if the search cannot honour the spec."""
        try:
            self.compile()
        except SpecError as refusal:
            return refusal
        return None

    def search(self, seconds: float = math.inf, *, until_stale: bool = False) -> None:
        searcher = self._searcher
        assert searcher is not None
        settings = evolve(
            self.settings,
            method=self._search_method,
            seconds=self._limit(seconds),
            stop_when_stale=until_stale or self.settings.stop_when_stale,
        )
        self.method = self._search_method
        start, began = self.findings.start, self.elapsed
        found = threading.Event()

        def hopeless() -> bool:
            if not self.explains or self.findings.best or found.is_set():
                return False
            limit = self.settings.seconds or 0.0
            return any(self.remaining < min(limit * part, most) for part, most in _KEPT_FOR_REASONS)

        outcome = supervise(
            lambda monitor: searcher.run(settings, monitor, start),
            self._relay(began, found.set),
            grace=math.inf,  # it stops between batches, and holds the only copy of the best plan
            overdue=hopeless,
        )
        if self.settings.stop_when_stale and outcome.stopped == "time limit":
            outcome = evolve(outcome, stopped="the default time for a problem of this size")
        self._record(outcome, began)

    def prove(self, seconds: float = math.inf) -> None:
        settings = evolve(
            self.settings, method="exact", seconds=self._limit(seconds), stop_when_stale=False
        )
        start = self.findings.start if self.findings.best else None
        began = self.elapsed
        deadline = began + (math.inf if settings.seconds is None else settings.seconds)

        def step(monitor: Monitor) -> Outcome:
            from evrpdsl import milp

            with _milp_lock:
                left = self._limit(deadline - self.elapsed)
                return milp.solve(self.problem, evolve(settings, seconds=left), monitor, start)

        try:
            outcome = supervise(
                step,
                self._relay(began),
                grace=_EXACT_GRACE,
                overdue=lambda: self.elapsed > deadline,
            )
        except Abandoned:
            outcome = Outcome(status="unknown", stopped="interrupted", bound=self._live_bound)
        self._record(outcome, began)

    def _limit(self, seconds: float) -> float | None:
        limit = min(seconds, self.remaining - self._kept_for_finishing)
        return None if limit == math.inf else max(limit, 0.001)

    def _record(self, outcome: Outcome, began: float) -> None:
        if outcome.stopped == "interrupted" and not self.monitor.stop.is_set():
            outcome = evolve(outcome, stopped="time limit")  # the clock asked, not the user
        self.findings.add(outcome, began)

    def _relay(self, began: float, on_plan: Callable[[], None] = lambda: None) -> Monitor:
        """The caller's monitor, hearing a step's progress in the whole run's terms."""
        earlier = self.findings.iterations

        def relay(progress: Progress) -> None:
            if progress.objectives is not None or progress.front_size:
                on_plan()
            if progress.bound is not None and progress.level == 0:
                self._live_bound = progress.bound
            seconds, iterations = began + progress.seconds, earlier + progress.iterations
            self.monitor.progress(evolve(progress, seconds=seconds, iterations=iterations))

        return evolve(self.monitor, progress=relay)
