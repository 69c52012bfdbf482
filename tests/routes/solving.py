"""Runs the route formulation and holds its plan against the verifier."""

import pytest

from evrpdsl.milp import routes
from evrpdsl.model.problem import Problem
from evrpdsl.model.solution import Monitor, Outcome, Settings, Solution
from evrpdsl.verify import evaluate


def verified_values(problem: Problem, outcome: Outcome) -> tuple[float, ...]:
    plan = evaluate(problem, outcome.solutions[0])
    assert plan.violations == ()
    assert tuple(each.value for each in plan.objectives) == pytest.approx(outcome.values[0])
    return outcome.values[0]


def proved(problem: Problem, start: Solution | None = None) -> tuple[float, ...] | None:
    """The optimum, or None where there is proved to be no plan."""
    assert routes.applies(problem)
    outcome = routes.solve(problem, Settings(), Monitor(), start)
    assert outcome is not None
    if outcome.status == "infeasible":
        return None
    assert (outcome.status, outcome.bound) == ("optimal", pytest.approx(outcome.values[0][-1]))
    return verified_values(problem, outcome)
