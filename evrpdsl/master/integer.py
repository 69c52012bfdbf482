"""The best whole points of a master that holds every route of use.

A plan that drives a route costs at least the relaxation plus that route's reduced cost, so the
solver gets the most promising routes first, and never those that cannot beat the best plan.
"""

import math
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from evrpdsl.highs import Result
from evrpdsl.master.model import IntegerSolver, Master, MasterRow
from evrpdsl.master.rows import Ints
from evrpdsl.model.expressions import TOLERANCE, Floats

_FIRST_ROUTES = 300
MOST_ROUTES = 60_000


class Unsolved(Exception):
    """The solver was stopped or failed, or the routes are too many for it."""


def just_below(value: float, grain: float) -> float:
    """The greatest value that counts as better, where values differ by `grain` at least."""
    noise = TOLERANCE + 1e-13 * abs(value)
    return value - max(grain - 100 * noise, noise)


class IntegerSearch:
    def __init__(
        self,
        master: Master,
        relax: Callable[[], Result],
        solver: IntegerSolver,
        broken_rows: Callable[[Floats], Sequence[MasterRow]] = lambda point: (),
    ) -> None:
        """`broken_rows` gives rows that are too many to list, as a point breaks them."""
        self._master, self._relax, self._solver = master, relax, solver
        self._broken_rows = broken_rows
        self.bound = -math.inf  # on the master's whole points

    def improvements(self, cutoff: float, grain: float) -> Iterator[Floats]:
        """Ever better points, at or below the cutoff. When they run out, there is no better one."""
        relaxed = self._with_all_rows(self._relax)
        if relaxed.status == "infeasible":
            return
        if relaxed.value is None or relaxed.point is None or relaxed.reduced_costs is None:
            raise Unsolved
        self.bound = relaxed.value
        if self.bound > cutoff:
            return
        if np.abs(relaxed.point - relaxed.point.round()).max(initial=0) < 1e-9:
            yield relaxed.point.round()
            return
        least = self.bound + relaxed.reduced_costs - TOLERANCE / 10
        least[: self._master.own_count] = least[relaxed.point > 0] = -np.inf
        order, size = np.argsort(least, kind="stable"), _FIRST_ROUTES
        while self.bound <= cutoff:
            size += int(np.isinf(least).sum())
            result = self._best_of(np.sort(order[:size][least[order[:size]] <= cutoff]), cutoff)
            if result.point is not None and result.value is not None:
                cutoff = just_below(result.value, grain)
                yield result.point
            if result.status not in ("optimal", "infeasible"):
                raise Unsolved
            if size >= len(order) or least[order[size]] > cutoff:
                return
            self.bound = max(self.bound, least[order[size]])
            # It is slow to prove that a middling pool has no plan, so without one grow faster.
            size *= 5 if cutoff < np.inf else 25

    def _best_of(self, chosen: Ints, cutoff: float) -> Result:
        if len(chosen) > MOST_ROUTES:
            raise Unsolved
        return self._with_all_rows(lambda: self._master.solve_whole(chosen, cutoff, self._solver))

    def _with_all_rows(self, solve: Callable[[], Result]) -> Result:
        while (result := solve()).point is not None and (rows := self._broken_rows(result.point)):
            self._master.add_rows(rows)
        return result
