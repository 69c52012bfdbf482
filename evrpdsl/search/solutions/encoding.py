"""Plans as Python holds them between runs of the engine."""

from collections.abc import Iterable
from functools import cached_property
from itertools import pairwise

import numpy as np
from attrs import evolve, frozen

from evrpdsl.model.expressions import Floats

_NO_MEASURES = np.zeros(0)


@frozen(kw_only=True, eq=False)
class Coordination:
    """What the evaluator was told of the rest of the plan, and the stops that it then gave."""

    held: int
    opens: Floats
    closes: Floats
    block_sites: Floats
    block_starts: Floats
    block_ends: Floats
    final: float
    figures: Floats
    stops: Floats


@frozen(eq=False)
class EncodedRoute:
    base: int
    period: int
    tasks: tuple[int, ...]
    shares: tuple[float, ...] = ()  # only if some customer is split
    cost: float | None = None  # None until it is priced
    shortfall: float = 0.0
    overhead: float = 0.0
    reload_marks: tuple[int, ...] = ()  # as `Routes.reloads`
    # Only from a detailed search.
    weight_row: int = 0
    measures: Floats = _NO_MEASURES
    sites: tuple[int, ...] = ()
    reloads: tuple[int, ...] = ()  # at tracked depots
    goods: Floats = _NO_MEASURES  # [depot, dimension], where supply is limited
    coordination: Coordination | None = None

    def unpriced(self) -> "EncodedRoute":
        return EncodedRoute(self.base, self.period, self.tasks, self.shares)

    def moved(self, base: int, first: int) -> "EncodedRoute":
        """To another base, and turned as a ring so that the task at `first` leads."""
        tasks = self.tasks[first:] + self.tasks[:first]
        return EncodedRoute(base, self.period, tasks, self.shares[first:] + self.shares[:first])

    def keeping(self, kept: Iterable[bool]) -> "EncodedRoute":
        """With just the tasks whose flag is set."""
        positions = [position for position, flag in enumerate(kept) if flag]
        if len(positions) == len(self.tasks):
            return self
        return evolve(
            self.unpriced(),
            tasks=tuple(self.tasks[k] for k in positions),
            shares=tuple(self.shares[k] for k in positions) if self.shares else (),
        )


@frozen(eq=False, slots=False)
class EncodedSolution:
    routes: tuple[EncodedRoute, ...]
    missing: int = 0
    violation: float = 0.0
    cost: float = 0.0
    extras: Floats | float = 0.0  # by objective: the costs that the plan's graph works out

    @property
    def feasible(self) -> bool:
        return not (self.missing or self.violation)

    @property
    def rank(self) -> tuple[int, float, float]:
        """Less is better."""
        return self.missing, self.violation, self.cost

    @cached_property
    def links(self) -> frozenset[tuple[int, int]]:
        """The pairs of tasks that follow each other, either way round; a base counts as a task."""
        chains = ((-1 - route.base, *route.tasks, -1 - route.base) for route in self.routes)
        return frozenset(
            (a, b) if a < b else (b, a) for chain in chains for a, b in pairwise(chain)
        )


def best_of(*solutions: EncodedSolution) -> EncodedSolution:
    return min(solutions, key=lambda solution: solution.rank)
