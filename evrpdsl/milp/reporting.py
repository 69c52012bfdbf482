"""Tells the caller how an exact run goes and how it ended, in the objectives' own signs."""

import math
from collections.abc import Sequence

from evrpdsl.milp.budget import TimeBudget
from evrpdsl.milp.claims import Candidate, Costs, Shortfall, compare, shortfall
from evrpdsl.model.problem import Problem
from evrpdsl.model.solution import Outcome, Progress, Status


class ExactReporter:
    def __init__(self, problem: Problem, budget: TimeBudget) -> None:
        self._problem, self._budget = problem, budget
        self._best: Costs | None = None
        self._history: list[Progress] = []

    def tell(self, costs: Costs | None, bounds: Sequence[Costs] = ()) -> None:
        is_news = costs is not None and (self._best is None or compare(costs, self._best) < 0)
        if is_news:
            self._best = costs
        short = shortfall(self._best, bounds)
        progress = Progress(
            seconds=self._budget.elapsed,
            objectives=self._best and self._signed(self._best),
            bound=self._bound(short),
            level=short.level if short else 0,
        )
        if is_news:
            self._history.append(progress)
        self._budget.monitor.progress(progress)

    def tell_front(self, points: Sequence[Candidate]) -> None:
        first = self._signed(points[0].costs) if points else None
        progress = Progress(seconds=self._budget.elapsed, objectives=first, front_size=len(points))
        self._budget.monitor.progress(progress)

    def outcome(
        self, plans: Sequence[Candidate], short: Shortfall | None, notes: Sequence[str]
    ) -> Outcome:
        status: Status = "feasible" if plans else "unknown"
        stopped = "model solved" if self._budget.left > 0 else self._budget.reason
        if short is None:
            status, stopped = "optimal" if plans else "infeasible", "proved"
        bound = self._bound(short)
        level = len(self._problem.objectives) - 1 if short is None else short.level
        if plans and short is None and not self._problem.versus:
            bound = self._signed(plans[0].costs)[level]
        return Outcome(
            status=status,
            solutions=tuple(plan.solution for plan in plans),
            values=tuple(self._signed(plan.costs) for plan in plans),
            stopped=stopped,
            bound=bound,
            level=level,
            history=tuple(self._history),
            notes=tuple(notes),
        )

    def _bound(self, short: Shortfall | None) -> float | None:
        if short is None or not math.isfinite(short.bound):
            return None
        return self._problem.objectives[short.level].sign * short.bound + 0.0

    def _signed(self, costs: Costs) -> tuple[float, ...]:
        objectives = self._problem.objectives
        return tuple(one.sign * cost + 0.0 for one, cost in zip(objectives, costs, strict=True))
