"""Small linear programmes in matrix form, handed straight to HiGHS for their values and duals."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from evrpdsl.milp.budget import Budget
from evrpdsl.milp.routes.limits import GiveUp
from evrpdsl.model.expressions import Floats


class Row(NamedTuple):
    lower: float
    indexes: NDArray[np.int32]
    values: Floats
    upper: float


def row(lower: float, coefficients: ArrayLike, upper: float) -> Row:
    dense = np.asarray(coefficients, float)
    indexes = np.flatnonzero(dense).astype(np.int32)
    return Row(lower, indexes, dense[indexes], upper)


class Optimum(NamedTuple):
    value: float
    point: Floats
    reduced_costs: Floats


class Programme:
    """Minimises `costs`. After rows are added, solving resumes from the last basis."""

    def __init__(self, costs: Floats, lower: Floats, upper: Floats, budget: Budget) -> None:
        import highspy

        self._budget = budget
        self._highs = highspy.Highs()
        self._highs.setOptionValue("output_flag", False)
        self._highs.setOptionValue("threads", 1)
        self._highs.setOptionValue("presolve", "off")  # it takes longer than these solves do
        self._highs.addVars(len(costs), lower, upper)
        self._highs.changeColsCost(len(costs), np.arange(len(costs), dtype=np.int32), costs)

    def add(self, rows: Sequence[Row]) -> None:
        if not rows:
            return
        lower, indexes, values, upper = zip(*rows, strict=True)
        starts = np.cumsum([0, *map(len, indexes)], dtype=np.int32)
        self._highs.addRows(
            len(rows),
            np.array(lower, float),
            np.array(upper, float),
            int(starts[-1]),
            starts[:-1],
            np.concatenate(indexes),
            np.concatenate(values),
        )

    def solve(self) -> Optimum | None:
        """None if the rows cannot be met."""
        from highspy import HighsModelStatus

        highs, status = self._highs, HighsModelStatus.kTimeLimit
        while status == HighsModelStatus.kTimeLimit:  # in slices, so that a stop is seen
            self._budget.check()
            highs.setOptionValue("time_limit", highs.getRunTime() + 0.7)
            highs.run()
            status = highs.getModelStatus()
        if status == HighsModelStatus.kInfeasible:
            return None
        if status != HighsModelStatus.kOptimal:
            raise GiveUp(f"HiGHS ended a relaxation with {highs.modelStatusToString(status)}")
        solution = highs.getSolution()
        point, reduced_costs = np.array(solution.col_value), np.array(solution.col_dual)
        return Optimum(highs.getObjectiveValue(), point, reduced_costs)


def at_most(coefficients: ArrayLike, limit: float) -> Row:
    return row(-math.inf, coefficients, limit)


def at_least(coefficients: ArrayLike, limit: float) -> Row:
    return row(limit, coefficients, math.inf)
