"""Solves the master: relaxed over the whole pool, then whole over the routes not ruled out."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from evrpdsl.milp.budget import Budget
from evrpdsl.milp.routes.limits import MOST_INTEGER_COLUMNS, GiveUp
from evrpdsl.milp.routes.master import Master, Selection
from evrpdsl.milp.routes.network import Integers
from evrpdsl.milp.routes.programme import Optimum, Programme, Row
from evrpdsl.model.expressions import TOLERANCE, Floats

_FIRST_ROUTES = 300


def just_below(value: float, whole: bool) -> float:
    """The greatest value that counts as better, where values may be known to differ by wholes."""
    return value - (1 - TOLERANCE if whole else TOLERANCE + 1e-9 * abs(value))


class Partitioning:
    """The search in one pool for plans at or below `cutoff` in one measure."""

    def __init__(
        self, master: Master, level: int, ceilings: Mapping[int, float], solver: str, budget: Budget
    ) -> None:
        self.master, self.level, self.solver, self.budget = master, level, solver, budget
        self.rows: list[Row] = []
        for row in master.rows(ceilings):
            budget.check()
            self.rows.append(row)
        self.costs = master.costs[:, level]
        self.constant = master.task.constants[level]
        self.bound = -np.inf  # on the plans that can be made from the pool

    def improvements(self, cutoff: float, whole: bool) -> Iterator[Selection]:
        """Ever better plans. When they run out, the pool holds no better one."""
        relaxed = self._relaxation()
        if relaxed is None:
            return
        self.bound = relaxed.value + self.constant
        if self.bound > cutoff:
            return
        if self._is_plan(relaxed.point):
            yield self.master.selection(relaxed.point)
            return
        # A plan that drives a route costs at least the bound plus that route's reduced cost.
        least = self.bound + relaxed.reduced_costs - TOLERANCE / 10
        least[self.master.route_count :] = -np.inf
        least[relaxed.point > 0] = -np.inf
        order, size = np.argsort(least, kind="stable"), _FIRST_ROUTES
        while self.bound <= cutoff:
            size += int(np.isinf(least).sum())
            chosen = order[:size][least[order[:size]] <= cutoff]
            point, proved = self._best_point(np.sort(chosen), cutoff)
            if point is not None:
                selection = self.master.selection(point)
                cutoff = just_below(selection.values[self.level], whole)
                yield selection
            if not proved:
                self.budget.check()
                raise GiveUp("the solver ended without a proof")
            if size >= len(order) or least[order[size]] > cutoff:
                return
            self.bound = max(self.bound, least[order[size]])
            # It is slow to prove that a middling pool has no plan, so without one grow faster.
            size *= 5 if cutoff < np.inf else 25

    def _relaxation(self) -> Optimum | None:
        programme = Programme(self.costs, np.zeros(len(self.costs)), self.master.upper, self.budget)
        programme.add(self.rows)
        while (optimum := programme.solve()) is not None:
            broken = self.master.splitting.broken_rows(optimum.point)
            if not broken:
                break
            self.rows += broken
            programme.add(broken)
        return optimum

    @staticmethod
    def _is_plan(point: Floats) -> bool:
        return bool(np.abs(point - np.round(point)).max() < 1e-9)

    def _best_point(self, chosen: Integers, cutoff: float) -> tuple[Floats | None, bool]:
        """The best point on these variables, if any, and whether that is proved."""
        if len(chosen) > MOST_INTEGER_COLUMNS:
            raise GiveUp("too many routes to choose from")
        while True:
            self.budget.check()
            levels, proved = _solve_integers(
                self.costs[chosen],
                self.master.upper[chosen],
                [_restricted(row, chosen) for row in self.rows],
                cutoff - self.constant,
                self.solver,
                self.budget,
            )
            if levels is None:
                return None, proved
            point = np.zeros(len(self.costs))
            point[chosen] = levels
            broken = self.master.splitting.broken_rows(point)
            if not broken:
                return point, proved
            self.rows += broken


def _restricted(row: Row, chosen: Integers) -> Row:
    present = np.isin(row.indexes, chosen)
    indexes = np.searchsorted(chosen, row.indexes[present]).astype(np.int32)
    return row._replace(indexes=indexes, values=row.values[present])


def _solve_integers(
    costs: Floats, upper: Floats, rows: Sequence[Row], cutoff: float, solver: str, budget: Budget
) -> tuple[Floats | None, bool]:
    import pyomo.environ as pyo
    from pyomo.core.expr import LinearExpression

    from evrpdsl.milp.solvers import open_solver

    if any(not len(row.indexes) and not row.lower <= 0 <= row.upper for row in rows):
        return None, True
    model = pyo.ConcreteModel("routes")
    most = dict(enumerate((0, limit) for limit in upper.tolist()))
    model.times_chosen = pyo.Var(range(len(costs)), domain=pyo.Integers, bounds=most)
    variables = list(model.times_chosen.values())
    model.rows = pyo.ConstraintList()
    for row in rows:
        budget.check()
        if len(row.indexes):
            terms = [variables[index] for index in row.indexes]
            body = LinearExpression(linear_coefs=row.values.tolist(), linear_vars=terms)
            model.rows.add((float(row.lower), body, float(row.upper)))
    objective = LinearExpression(linear_coefs=costs.tolist(), linear_vars=variables)
    limits = [(objective, float(cutoff))] if cutoff < np.inf else []
    result = open_solver(model, solver).minimize(objective, budget, limits=limits)
    proved = result.status in ("optimal", "infeasible")
    if result.value is None:
        return None, proved
    return np.round([variable.value for variable in variables]), proved
