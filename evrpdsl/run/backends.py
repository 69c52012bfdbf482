"""One run's use of the search and the MILP, on one clock."""

import math
import threading
from collections.abc import Callable
from typing import TYPE_CHECKING

from attrs import define, evolve

from evrpdsl import search
from evrpdsl.model.diagnostics import SpecError
from evrpdsl.model.problem import Problem
from evrpdsl.model.solution import (
    OUT_OF_TIME_BUILDING,
    Monitor,
    Outcome,
    Progress,
    Settings,
    Solution,
)
from evrpdsl.run.clock import Stopwatch
from evrpdsl.run.incumbent import Incumbent
from evrpdsl.run.supervision import Abandoned, supervise

if TYPE_CHECKING:
    from evrpdsl.search.searcher import Searcher

# Seconds for a back end to hand over its result after a signal or its own limit, and the same
# where leaving it behind would lose a plan.
_GRACE, _GRACE_FOR_A_PLAN = 1.2, 10.0
_CHECKING_SECONDS_A_STOP = 1.5e-4
# Kept back from a search that has found no plan: the largest of these (share, most seconds).
_KEPT_FOR_REASONS = ((0.1, 10.0), (0.3, 1.5))
_SHORTEST_EXPLAINING, _UNASKED_EXPLAINING, _LONGEST_EXPLAINING = 0.3, 2.0, 10.0
# Kept back for scheduling the whole plan, in the same form.
_FINISHING, _FINISHING_NIGHTS, _FINISHING_NIGHTS_OF_A_FRONT = (0.05, 0.5), (0.08, 4.0), (0.25, 15.0)
_SHORTEST_FINISHING, _UNHURRIED_FINISHING = 0.2, 1.0
_milp_lock = threading.Lock()  # Pyomo redirects the whole process's output while it solves


@define
class _Reported:
    """What a step has told so far, which is all there is if it must be left behind."""

    has_plan: bool = False
    best: Callable[[], Solution] | None = None
    iterations: int = 0
    bound: float | None = None
    level: int = 0
    history: tuple[Progress, ...] = ()

    def take(self, progress: Progress) -> None:
        self.has_plan |= progress.objectives is not None or progress.front_size > 0
        self.iterations = progress.iterations
        if progress.bound is not None:
            self.bound, self.level = progress.bound, progress.level
        if progress.objectives != (self.history[-1].objectives if self.history else None):
            self.history += (progress,)

    def outcome(self) -> Outcome:
        return Outcome(
            status="feasible" if self.best else "unknown",
            solutions=(self.best(),) if self.best else (),
            stopped="interrupted",
            iterations=self.iterations,
            bound=self.bound,
            level=self.level,
            history=self.history if self.best else (),
        )


class Backends:
    def __init__(self, problem: Problem, settings: Settings, monitor: Monitor) -> None:
        self.problem = problem
        self.settings = settings
        self.monitor = monitor
        self.incumbent = Incumbent(problem)
        self.method = settings.method  # of the step that the result is owed to
        self.explains = True
        self.clock = Stopwatch(settings.seconds)
        self._jobs = (len(problem.customers) + 2 * len(problem.requests)) * problem.periods
        self.seconds_for_checking = _CHECKING_SECONDS_A_STOP * self._jobs
        beyond = 2 * self.seconds_for_checking - self.clock.overrun
        self._kept_for_finishing = min(max(beyond, 0.0), self.clock.limit / 2)
        self._searcher: Searcher | None = None
        self._search_method = ""

    @property
    def elapsed(self) -> float:
        """Seconds of the time limit that are spent."""
        return self.clock.elapsed

    @property
    def remaining(self) -> float:
        return self.clock.remaining

    def is_up(self) -> bool:
        """Whether only the time to verify one more plan is left."""
        return self.clock.is_up(self.seconds_for_checking)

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
        if self.is_up():
            return 0.0
        most = max(_UNHURRIED_FINISHING, self._kept_for_finishing)
        return min(max(self.remaining, _SHORTEST_FINISHING), most)

    def keep_time_for_finishing(self) -> None:
        share, most = _FINISHING
        if "overnight charging" in self.problem.features:
            share, most = _FINISHING_NIGHTS_OF_A_FRONT if self.problem.versus else _FINISHING_NIGHTS
        self._kept_for_finishing += min(share * (self.settings.seconds or 0.0), most)

    def _compile_proof(self) -> None:
        """Make the exact method ready, off the clock."""
        from evrpdsl import milp

        with self.clock.paused():
            solver = self.settings.solver
            supervise(lambda step: milp.prepare(self.problem, solver, step.announce), self.monitor)

    def compile(self, method: str | None = None) -> None:
        """Make the search ready, off the clock; by default the method that suits the problem."""

        def step(monitor: Monitor) -> None:
            settings = evolve(self.settings, method=self._search_method)
            self._searcher = search.prepare(self.problem, settings, monitor.announce)

        self._search_method = method or search.default_method(self.problem)
        with self.clock.paused():
            supervise(step, self.monitor)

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
        start, began, reported = self.incumbent.start, self.elapsed, _Reported()

        def hopeless() -> bool:
            """A search that has hardly begun needs the time more than the reasons do."""
            if not self.explains or self.incumbent.best or reported.has_plan:
                return False
            limit = self.settings.seconds or 0.0
            return reported.iterations >= self._jobs and any(
                self.remaining < min(limit * part, most) for part, most in _KEPT_FOR_REASONS
            )

        outcome = self._supervise(
            lambda monitor: searcher.run(settings, monitor, start), settings, reported, hopeless
        )
        if outcome.stopped == "time limit":
            if not outcome.solutions and not outcome.iterations:
                outcome = evolve(outcome, stopped=OUT_OF_TIME_BUILDING)
            elif self.settings.stop_when_stale:
                outcome = evolve(outcome, stopped="the default time for a problem of this size")
        self.incumbent.add(outcome, began, self.seconds_for_finishing)

    def prove(self, seconds: float = math.inf) -> None:
        self._compile_proof()
        settings = evolve(
            self.settings, method="exact", seconds=self._limit(seconds), stop_when_stale=False
        )
        start = self.incumbent.start if self.incumbent.best else None
        began = self.elapsed
        deadline = began + (math.inf if settings.seconds is None else settings.seconds)

        def step(monitor: Monitor) -> Outcome:
            from evrpdsl import milp

            with _milp_lock:
                left = self._limit(deadline - self.elapsed)
                return milp.solve(self.problem, evolve(settings, seconds=left), monitor, start)

        self.incumbent.add(
            self._supervise(step, settings, _Reported()), began, self.seconds_for_finishing
        )

    def _limit(self, seconds: float) -> float | None:
        limit = min(seconds, self.remaining - self._kept_for_finishing)
        return None if limit == math.inf else max(limit, 0.001)

    def _supervise(
        self,
        step: Callable[[Monitor], Outcome],
        settings: Settings,
        reported: _Reported,
        give_up: Callable[[], bool] = lambda: False,
    ) -> Outcome:
        """The step's outcome or, if it does not end when asked to, what it had reported."""
        if self.monitor.stop.is_set():
            raise Abandoned
        began, earlier, asked = self.elapsed, self.incumbent.iterations, math.inf
        deadline = began + (settings.seconds or math.inf)

        def relay(progress: Progress) -> None:
            reported.take(progress)
            seconds, iterations = began + progress.seconds, earlier + progress.iterations
            progress = evolve(progress, seconds=seconds, iterations=iterations)
            self.monitor.progress(self.incumbent.added_to(progress))

        def keep(best: Callable[[], Solution]) -> None:
            reported.best = best

        def overdue() -> bool:
            return self.elapsed > deadline or give_up()

        def cutoff() -> bool:
            nonlocal asked
            if self.monitor.stop.is_set() or overdue():
                asked = min(asked, self.elapsed)
            only_it_has_the_plan = reported.has_plan and (
                self.problem.versus or reported.best is None
            )
            if only_it_has_the_plan and settings.method != "exact":
                return False
            return self.is_up() or self.elapsed > asked + _GRACE

        monitor = evolve(self.monitor, progress=relay, keep=keep)
        try:
            outcome = supervise(
                step, monitor, grace=_GRACE_FOR_A_PLAN, overdue=overdue, cutoff=cutoff
            )
        except Abandoned:
            outcome = reported.outcome()
        if outcome.stopped == "interrupted" and not self.monitor.stop.is_set():
            return evolve(outcome, stopped="time limit")  # the clock asked, not the user
        return outcome
