"""The best plan so far. Only the verifier's word makes a plan the incumbent, or prunes by it."""

import math
from collections import Counter
from collections.abc import Callable

from evrpdsl.model.problem import Problem
from evrpdsl.model.solution import Solution
from evrpdsl.schedule import best_schedule

Costs = tuple[float, ...]  # the objectives, signed so that less is better


def noise_of(value: float) -> float:
    """Plans that differ by less count as equal. It is less than `optimal` allows."""
    size = abs(value) if math.isfinite(value) else 0.0
    return max(5e-7, min(5e-8 * size, 5e-5), 1e-13 * size)


class BestPlan:
    def __init__(self, problem: Problem, on_news: Callable[[], None]) -> None:
        self._problem, self._on_news = problem, on_news
        self.tours: Solution | None = None
        self.costs: Costs = (math.inf,) * len(problem.objectives)
        self._tried: set[frozenset] = set()

    def offer(self, tours: Solution, seconds: float, stop: Callable[[], bool]) -> None:
        """Whatever the tours leave open is decided at least cost."""
        tours = self._without_surplus(tours)
        key = frozenset(Counter(tours).items())
        if key in self._tried:
            return
        self._tried.add(key)
        schedule = best_schedule(self._problem, tours, seconds, stop=stop, elastic=False)
        if schedule.plan.violations:
            return
        pairs = zip(self._problem.objectives, schedule.plan.objectives, strict=True)
        costs = tuple(objective.sign * found.value for objective, found in pairs)
        for new, old in zip(costs, self.costs, strict=True):
            if abs(new - old) > noise_of(old) / 2:
                if new < old:
                    self.tours, self.costs = schedule.tours, costs
                    self._on_news()
                return

    def _without_surplus(self, tours: Solution) -> Solution:
        """A route may be idle only to reach its fleet's least count."""
        problem, counts, kept = self._problem, Counter(tour.fleet for tour in tours), []
        for tour in tours:
            is_idle = not any(step.site in problem.customers for step in tour.steps)
            if is_idle and counts[tour.fleet] > problem.fleets[tour.fleet].min_count:
                counts[tour.fleet] -= 1
            else:
                kept.append(tour)
        return tuple(kept)
