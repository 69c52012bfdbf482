"""Runs a Pyomo model in HiGHS or in another solver, within a budget."""

import logging
import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import pyomo.environ as pyo
from pyomo.opt import TerminationCondition

from evrpdsl.milp.budget import Budget
from evrpdsl.milp.highs import HighsSolver, Result
from evrpdsl.model.diagnostics import SpecError


def open_solver(
    model: pyo.ConcreteModel,
    name: str = "highs",
    budget: Budget | None = None,
    restarts: bool = True,
) -> "HighsSolver | OtherSolver":
    """A solver for the model's rows as they are now. The model's own objective is not read."""
    return (
        HighsSolver(model, budget or Budget(), restarts)
        if name.lower() == "highs"
        else OtherSolver(model, name)
    )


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


def find_solver(name: str) -> Any:
    # Pyomo takes an unknown name for a program to run, and logs a traceback when there is none.
    with quiet_pyomo():
        solver = pyo.SolverFactory(name) if name in pyo.SolverFactory else None
        if solver is not None and solver.available(exception_flag=False):
            return solver
    fault = "is not installed" if solver is not None else "is not one that Pyomo knows"
    raise SpecError.at(
        None,
        f"the solver `{name}` {fault}",
        "leave out --solver to use HiGHS, or install one of cbc, cplex, glpk, gurobi and scip",
    )


class OtherSolver:
    """Pyomo's common interface has no callbacks, so there is no live bound and no early stop."""

    def __init__(self, model: pyo.ConcreteModel, name: str) -> None:
        self._model = model
        self._solver = find_solver(name)

    def minimize(
        self,
        objective: Any,
        budget: Budget,
        *,
        limits: Sequence[tuple[Any, float]] = (),
        start: Sequence[tuple[Any, float]] = (),
        progress: Callable[[float | None, float | None], None] | None = None,
    ) -> Result:
        if budget.left <= 0:
            return Result("unknown")
        model = self._model
        own = list(model.component_data_objects(pyo.Objective, active=True))
        for goal in own:
            goal.deactivate()
        model.this_run = run = pyo.Block()
        # A variable of its own keeps rows and objective legal when they hold only constants.
        run.zero = pyo.Var(bounds=(0, 0))
        run.objective = pyo.Objective(expr=objective + run.zero)
        run.limits = pyo.ConstraintList()
        for expression, most in limits:
            run.limits.add(expression + run.zero <= most)
        for variable, value in start:
            variable.set_value(value, skip_validation=True)
        try:
            with quiet_pyomo():
                return self._run(run.objective, budget, warm=bool(start))
        finally:
            model.del_component(run)
            for goal in own:
                goal.activate()

    def _run(self, objective: Any, budget: Budget, warm: bool) -> Result:
        options: dict[str, Any] = {"load_solutions": False}
        if math.isfinite(budget.left):
            options["timelimit"] = math.ceil(budget.left)
        if warm and getattr(self._solver, "warm_start_capable", lambda: False)():
            options["warmstart"] = True
        try:
            results = self._solver.solve(self._model, **options)
        except Exception as error:
            if budget.left <= 0:  # Ctrl-C reaches the solver's process too
                return Result("unknown")
            raise SpecError.at(
                None, f"the solver failed: {error}", "leave out --solver to use HiGHS"
            ) from error
        ending = results.solver.termination_condition
        if ending == TerminationCondition.infeasible:
            return Result("infeasible")
        if len(results.solution) == 0:
            return Result("unknown")
        results.solver.status = pyo.SolverStatus.ok  # or Pyomo warns of a run cut short
        self._model.solutions.load_from(results)
        for variable in self._model.component_data_objects(pyo.Var):
            if variable.value is None:
                variable.set_value(variable.lb or 0, skip_validation=True)
        value = float(pyo.value(objective))
        bound = results.problem.lower_bound
        if not isinstance(bound, int | float) or not math.isfinite(bound):
            bound = None
        # A solver may say "optimal" within a default gap of its own.
        closed = bound is None or value - bound <= 1e-6 * max(1.0, abs(value))
        if ending == TerminationCondition.optimal and closed:
            return Result("optimal", value, value)
        return Result("feasible", value, bound)
