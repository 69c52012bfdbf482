"""HiGHS on a thread of its own, so that signals, the time limit and progress all stay live."""

import math
import threading
import time
from collections.abc import Callable, Sequence
from typing import Any

import highspy
import numpy as np
import pyomo.environ as pyo
from attrs import frozen
from pyomo.repn import generate_standard_repn

from evrpdsl.milp.budget import Budget
from evrpdsl.model.expressions import Floats
from evrpdsl.model.solution import Status

INTEGRALITY = 1e-7  # times a big-M, this is the slack that a row may gain
_OPTIONS = {
    "output_flag": False,
    "threads": 1,  # HiGHS fails if this changes within a process
    "mip_rel_gap": 1e-9,
    "mip_abs_gap": 1e-7,
    "mip_feasibility_tolerance": INTEGRALITY,
}
_POLL_SECONDS = 0.1
_PATIENCE_SECONDS = 0.5  # HiGHS hears no interrupt during presolve or a sub-MIP


@frozen
class Result:
    status: Status
    value: float | None = None
    bound: float | None = None


class HighsSolver:
    """Reads the rows once; each call brings its own objective and limits."""

    def __init__(self, model: pyo.ConcreteModel, budget: Budget, restarts: bool) -> None:
        self._options = {**_OPTIONS, "mip_allow_restart": restarts}
        self._variables = list(model.component_data_objects(pyo.Var))
        self._column = {id(variable): k for k, variable in enumerate(self._variables)}
        self._starts, self._columns, self._coefficients = [0], [], []
        self._lower, self._upper = [], []
        for row in model.component_data_objects(pyo.Constraint, active=True):
            budget.check()
            lower, body, upper = row.to_bounded_expression(evaluate_bounds=True)
            columns, coefficients, constant = self._linear(body)
            self._columns += columns
            self._coefficients += coefficients
            self._starts.append(len(self._columns))
            self._lower.append(-math.inf if lower is None else lower - constant)
            self._upper.append(math.inf if upper is None else upper - constant)

    def minimize(
        self,
        objective: Any,
        budget: Budget,
        *,
        limits: Sequence[tuple[Any, float]] = (),
        start: Sequence[tuple[Any, float]] = (),
        progress: Callable[[float | None, float | None], None] | None = None,
    ) -> Result:
        """Minimise a linear expression, and leave the best solution in the model's variables.

        `limits` are upper limits on expressions, for this call alone. `start` gives values of some
        or all variables. `progress` is told the best value and the bound, on the caller's thread.
        """
        if budget.left <= 0:
            return Result("unknown")
        highs = self._load(objective, limits)
        if start:
            columns = np.array([self._column[id(variable)] for variable, _ in start], np.int32)
            highs.setSolution(len(start), columns, np.array([value for _, value in start], float))
        run = _Run(highs, budget)
        run.watch(progress)
        if run.best is None:
            return Result(run.status, None, run.bound)
        value, point = run.best
        value, point = self._without_slack(objective, limits, point) or (value, point)
        self._keep(point)
        return Result(run.status, value, run.bound)

    def relax(self, objective: Any, budget: Budget, limits: Sequence[tuple[Any, float]]) -> bool:
        """Leave the optimum of the linear relaxation in the variables, if one is found."""
        highs = self._load(objective, limits)
        highs.setOptionValue("solve_relaxation", True)
        run = _Run(highs, budget)
        run.watch(None)
        if run.status != "optimal" or run.best is None:
            return False
        self._keep(run.best[1])
        return True

    def _keep(self, point: Floats) -> None:
        for variable, level in zip(self._variables, point.tolist(), strict=False):
            variable.set_value(level, skip_validation=True)

    def _linear(self, expression: Any) -> tuple[list[int], list[float], float]:
        form = generate_standard_repn(expression, quadratic=False)
        if not form.is_linear():
            raise ValueError(f"this is not linear: {expression}")
        columns = [self._column[id(variable)] for variable in form.linear_vars]
        return columns, list(form.linear_coefs), float(form.constant)

    def _load(
        self, objective: Any, limits: Sequence[tuple[Any, float]], pinned: Floats | None = None
    ) -> highspy.Highs:
        """The model in a new HiGHS; with `pinned`, as an LP whose integers take those values."""
        # HiGHS does not solve a model without columns, so there is always a spare one.
        bounds = [(v.value, v.value) if v.fixed else v.bounds for v in self._variables] + [(0, 0)]
        lower = np.array([-math.inf if low is None else low for low, _ in bounds], float)
        upper = np.array([math.inf if high is None else high for _, high in bounds], float)
        whole = np.array([v.is_integer() for v in self._variables] + [False])
        lp = highspy.HighsLp()
        if pinned is None:
            lp.integrality_ = [highspy.HighsVarType(int(flag)) for flag in whole]
        else:
            lower[whole] = upper[whole] = np.round(pinned[whole])
        columns, coefficients, lp.offset_ = self._linear(objective)
        cost = np.zeros(len(bounds))
        cost[columns] = coefficients
        lp.num_col_, lp.num_row_ = len(bounds), len(self._lower)
        lp.col_cost_, lp.col_lower_, lp.col_upper_ = cost, lower, upper
        lp.row_lower_, lp.row_upper_ = self._lower, self._upper
        lp.a_matrix_.format_ = highspy.MatrixFormat.kRowwise
        lp.a_matrix_.start_ = self._starts
        lp.a_matrix_.index_ = self._columns
        lp.a_matrix_.value_ = self._coefficients
        highs = highspy.Highs()
        for option, setting in self._options.items():
            highs.setOptionValue(option, setting)
        highs.passModel(lp)
        for expression, most in limits:
            columns, coefficients, constant = self._linear(expression)
            row = np.array(columns, np.int32), np.array(coefficients, float)
            highs.addRow(-math.inf, most - constant, len(columns), *row)
        return highs

    def _without_slack(
        self, objective: Any, limits: Sequence[tuple[Any, float]], point: Floats
    ) -> tuple[float, Floats] | None:
        """The best point with these integers made exactly whole, so that no big-M leaks."""
        run = _Run(self._load(objective, limits, point), Budget(_PATIENCE_SECONDS))
        run.watch(None)
        return run.best if run.status == "optimal" else None


class _Run:
    """One call of HiGHS. Callbacks keep the best point, in case HiGHS must be left to end alone."""

    def __init__(self, highs: highspy.Highs, budget: Budget) -> None:
        self.status: Status = "unknown"
        self.best: tuple[float, Floats] | None = None
        self.bound: float | None = None
        self._highs = highs
        self._budget = budget
        self._cancelled_at: float | None = None
        self._abandoned = False

    def watch(self, progress: Callable[[float | None, float | None], None] | None) -> None:
        highs = self._highs
        highs.setOptionValue("time_limit", self._budget.left)
        highs.cbMipImprovingSolution.subscribe(self._keep)
        highs.cbMipInterrupt.subscribe(self._poll)
        thread = threading.Thread(target=self._work, name="HiGHS")
        thread.start()
        try:
            while thread.is_alive() and not self._out_of_patience():
                thread.join(_POLL_SECONDS)
                if progress:
                    progress(self.best[0] if self.best else None, self.bound)
        finally:
            self._abandoned = True
        if thread.is_alive():
            highs.setOptionValue("time_limit", 0.0)  # presolve and the LP do read this
            self.status = "feasible" if self.best else "unknown"
        else:
            self._read_ending()

    def _work(self) -> None:
        self._highs.run()
        highspy.Highs.resetGlobalScheduler(False)  # it belongs to this thread

    def _out_of_patience(self) -> bool:
        if self._cancelled_at is None:
            self._cancelled_at = time.monotonic() if self._budget.left <= 0 else None
            return False
        return time.monotonic() - self._cancelled_at > _PATIENCE_SECONDS

    def _keep(self, event: Any) -> None:
        if not self._abandoned:
            found = event.data_out
            self.best = found.objective_function_value, np.array(found.mip_solution)

    def _poll(self, event: Any) -> None:
        if self._abandoned or self._cancelled_at is not None:
            event.interrupt()
        elif math.isfinite(event.data_out.mip_dual_bound):
            self.bound = event.data_out.mip_dual_bound

    def _read_ending(self) -> None:
        ending, info = self._highs.getModelStatus(), self._highs.getInfo()
        if info.primal_solution_status == highspy.kSolutionStatusFeasible:
            self.best = info.objective_function_value, np.array(self._highs.getSolution().col_value)
        if ending == highspy.HighsModelStatus.kInfeasible:
            self.status, self.best, self.bound = "infeasible", None, None
        elif ending == highspy.HighsModelStatus.kOptimal and self.best:
            self.status, self.bound = "optimal", self.best[0]
        else:
            self.status = "feasible" if self.best else "unknown"
            if info.mip_node_count > 0 and math.isfinite(info.mip_dual_bound):
                self.bound = info.mip_dual_bound
