"""Runs a Pyomo model in HiGHS or in another solver, within a budget."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
import pyomo.environ as pyo
from attrs import evolve

from evrpdsl import highs
from evrpdsl.highs import Result
from evrpdsl.milp.budget import TimeBudget
from evrpdsl.milp.matrix import WIDEST_SPREAD, Columns, ProgramMatrix
from evrpdsl.milp.other_solvers import solve_matrix
from evrpdsl.model.expressions import Floats
from evrpdsl.model.solution import Status

_SECONDS_TO_ROUND = 0.5
Watcher = Callable[[float | None, float | None], None]  # of the best value and the bound


class PyomoSolver:
    """Reads the model's rows once, but not its objective: each call brings its own.

    Once it `doubts`, because the numbers are beyond a solver's tolerances, no result has a proof
    or a bound.
    """

    def __init__(
        self, model: pyo.ConcreteModel, name: str, budget: TimeBudget, **options: Any
    ) -> None:
        """`options` are for HiGHS."""
        self._name, self._options = name, {"mip_rel_gap": 0.0, **options}
        self.is_highs = name.lower() == "highs"
        self._columns = Columns(model)
        rows = list(model.component_data_objects(pyo.Constraint, active=True))
        bounded = (row.to_bounded_expression(evaluate_bounds=True) for row in rows)
        self._matrix = self._columns.matrix(bounded, budget)
        # A single row may be wide by chance, where two numbers nearly cancel.
        families = np.array([id(row.parent_component()) for row in rows])
        spreads = np.split(self._matrix.spreads(), np.flatnonzero(np.diff(families)) + 1)
        self.doubts = any(np.median(own) > WIDEST_SPREAD for own in spreads if len(own))

    def minimize(
        self,
        objective: Any,
        budget: TimeBudget,
        *,
        limits: Sequence[tuple[Any, float]] = (),
        start: Sequence[tuple[Any, float]] = (),
        progress: Watcher | None = None,
        relax: bool = False,
    ) -> Result:
        """Minimise a linear expression, and leave the best solution in the model's variables.

        `limits` are upper limits on expressions, for this call alone. `start` gives values of some
        or all variables. `relax` asks HiGHS for the linear relaxation.
        """
        if budget.left <= 0:
            return Result("unknown")
        extra = self._columns.matrix(((None, *limit) for limit in limits), TimeBudget())
        for terms in np.split(extra.terms, np.asarray(extra.by_rows.starts)[1:-1]):
            self.doubts |= bool(
                terms.any() and terms.max() > WIDEST_SPREAD * np.median(terms[terms > 0])
            )
        matrix, units = self._matrix.above(extra).scaled()
        columns, coefficients, constant = self._columns.linear(objective)
        costs = np.zeros(len(units))
        costs[columns] = coefficients
        known = {(k := self._columns.number(x)): value / units[k] for x, value in start}

        def plus_constant(number: float | None) -> float | None:
            return None if number is None else number + constant

        bounds: list[float | None] = [None]  # a run that is stopped at its root forgets its own

        def watch(value: float | None, bound: float | None) -> None:
            bounds[0] = bound
            if progress:
                progress(plus_constant(value), None if self.doubts else plus_constant(bound))

        if self.is_highs:
            result = self._in_highs(matrix, costs * units, budget, known, watch, relax)
        else:
            result = solve_matrix(self._name, matrix, costs * units, budget, known)
        if result.point is not None:
            levels = (result.point * units).tolist()
            for variable, level in zip(self._columns.variables, levels, strict=True):
                variable.set_value(level, skip_validation=True)
        if self.doubts:
            status: Status = "unknown" if result.point is None else "feasible"
            return Result(status, plus_constant(result.value))
        bound = bounds[0] if result.bound is None else result.bound
        return Result(result.status, plus_constant(result.value), plus_constant(bound))

    def _in_highs(
        self,
        matrix: ProgramMatrix,
        costs: Floats,
        budget: TimeBudget,
        start: Mapping[int, float],
        watch: Watcher,
        relax: bool,
    ) -> Result:
        def loaded() -> highs.Model:
            model = highs.Model(**self._options)
            model.add_columns(costs, matrix.lower, matrix.upper, whole=matrix.whole)
            model.add_rows(matrix.row_lower, matrix.row_upper, matrix.by_rows)
            return model

        try:
            model = loaded()
        except highs.Refused:
            self.doubts = True
            return Result("unknown")
        self.doubts |= model.altered
        stop = budget.monitor.stop.is_set
        result = model.solve(budget.left, stop=stop, progress=watch, start=start, relax=relax)
        if result.point is None or relax:
            return result
        # With the integers made exactly whole, no big-M leaks. The first run may still be ending.
        model = loaded()
        model.fix_whole(result.point)
        exact = model.solve(_SECONDS_TO_ROUND)
        if exact.status != "optimal":
            return result
        return evolve(result, value=exact.value, point=exact.point)
