"""Solvers other than HiGHS, through Pyomo's common interface: no live bound, no early stop."""

import logging
import math
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import cache
from itertools import pairwise
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.opt import TerminationCondition

from evrpdsl.highs import Result
from evrpdsl.milp.budget import TimeBudget
from evrpdsl.milp.matrix import ProgramMatrix
from evrpdsl.model.diagnostics import SpecError
from evrpdsl.model.expressions import Floats

# By a word of the solver's name. Most call a plan optimal within 0.01% unless told otherwise.
_GAP_OPTIONS = {
    "cbc": "ratioGap",
    "cplex": "mip_tolerances_mipgap",
    "glpk": "mipgap",
    "gurobi": "MIPGap",
    "highs": "mip_rel_gap",
    "scip": "limits/gap",
    "xpress": "miprelstop",
}
_CURE = "leave out --solver to use HiGHS, or install one of cbc, cplex, glpk, gurobi and scip"


@contextmanager
def quiet_pyomo() -> Iterator[None]:
    """Pyomo logs to standard output, where only results belong."""
    log = logging.getLogger("pyomo")
    level = log.level
    log.setLevel(logging.CRITICAL)
    try:
        yield
    finally:
        log.setLevel(level)


@cache
def find_solver(name: str) -> Any:
    # Pyomo takes an unknown name for a program to run, and logs a traceback when there is none.
    with quiet_pyomo():
        if name not in pyo.SolverFactory:
            fault = "is not one that Pyomo knows"
        elif not (solver := pyo.SolverFactory(name)).available(exception_flag=False):
            fault = "is not installed"
        elif not _has_integers(solver):
            fault = "cannot solve for whole numbers, which routes need"
        else:
            return solver
    raise SpecError.at(None, f"the solver `{name}` {fault}", _CURE)


def _has_integers(solver: Any) -> bool:
    """Tried on a tiny program, since some solvers relax integers without a word."""
    model = pyo.ConcreteModel()
    model.x = pyo.Var(domain=pyo.Integers, bounds=(0, 9))
    model.limit = pyo.Constraint(expr=2 * model.x <= 3)
    model.objective = pyo.Objective(expr=-model.x)
    try:
        solver.solve(model)
    except Exception:  # each interface has its own
        return False
    return model.x.value is not None and abs(model.x.value - 1) < 1e-6


def solve_matrix(
    name: str, matrix: ProgramMatrix, costs: Floats, budget: TimeBudget, start: Mapping[int, float]
) -> Result:
    """Minimise `costs` times the columns."""
    solver, model = find_solver(name), _as_pyomo(matrix, costs)
    gap = next((_GAP_OPTIONS[word] for word in name.split("_") if word in _GAP_OPTIONS), None)
    arguments: dict[str, Any] = {"load_solutions": False, "options": {gap: 0} if gap else {}}
    if math.isfinite(budget.left):
        arguments["timelimit"] = math.ceil(budget.left)
    if start and getattr(solver, "warm_start_capable", lambda: False)():
        arguments["warmstart"] = True
        for column, value in start.items():
            model.x[column].set_value(value, skip_validation=True)
    with quiet_pyomo():
        try:
            results = solver.solve(model, **arguments)
        except Exception as error:
            if budget.left <= 0:  # Ctrl-C reaches the solver's process too
                return Result("unknown")
            raise SpecError.at(None, f"the solver failed: {error}", _CURE) from error
        ending = results.solver.termination_condition
        if ending == TerminationCondition.infeasible:
            return Result("infeasible")
        if len(results.solution) == 0:
            return Result("unknown")
        results.solver.status = pyo.SolverStatus.ok  # or Pyomo warns of a run cut short
        model.solutions.load_from(results)
    point = np.clip([x.value or 0.0 for x in model.x.values()], matrix.lower, matrix.upper)
    value, bound = float(costs @ point), results.problem.lower_bound
    if not isinstance(bound, int | float) or not math.isfinite(bound):
        bound = None
    closed = gap or (bound is not None and value - bound <= 1e-6)
    if ending == TerminationCondition.optimal and closed:
        return Result("optimal", value, value, point)
    return Result("feasible", value, bound, point)


def _as_pyomo(matrix: ProgramMatrix, costs: Floats) -> pyo.ConcreteModel:
    model = pyo.ConcreteModel()
    model.x = pyo.Var(
        range(len(costs)),
        domain=lambda _, k: pyo.Integers if matrix.whole[k] else pyo.Reals,
        bounds=lambda _, k: (float(matrix.lower[k]), float(matrix.upper[k])),
    )
    model.zero = pyo.Var(bounds=(0, 0))  # keeps a row or an objective without columns legal

    def total(columns: Any, values: Any) -> Any:
        pairs = zip(columns.tolist(), values.tolist(), strict=True)
        return model.zero + sum(value * model.x[column] for column, value in pairs)

    model.objective = pyo.Objective(expr=total(np.flatnonzero(costs), costs[costs != 0]))
    model.rows = pyo.ConstraintList()
    limits = zip(matrix.row_lower.tolist(), matrix.row_upper.tolist(), strict=True)
    for (low, high), (a, b) in zip(
        limits, pairwise(np.asarray(matrix.by_rows.starts)), strict=True
    ):
        if math.isfinite(low) or math.isfinite(high):
            model.rows.add((low, total(matrix.columns[a:b], matrix.values[a:b]), high))
    return model
