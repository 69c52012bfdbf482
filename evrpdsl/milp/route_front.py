"""A front whose boxes are each solved, as a problem of their own, by the route formulation."""

import math
from functools import partial

from attrs import evolve

from evrpdsl.milp import routes
from evrpdsl.milp.budget import TimeBudget
from evrpdsl.milp.claims import Candidate, Limits, Ranking, Shortfall
from evrpdsl.milp.front import trace_front
from evrpdsl.milp.reporting import ExactReporter
from evrpdsl.model.expressions import Operation, constant
from evrpdsl.model.problem import Problem, Rule
from evrpdsl.model.solution import Monitor, Outcome, Settings


class _Declined(Exception):
    pass


def solve(problem: Problem, solver: str, budget: TimeBudget) -> Outcome | None:
    """None if the route formulation does not apply to some box, or gives up on it."""
    reporter, minimize = ExactReporter(problem, budget), partial(_minimize, problem, solver, budget)
    try:
        front = trace_front(len(problem.objectives), minimize, (), reporter.tell_front)
    except _Declined:
        return None
    short = None if front.finished and not front.notes else Shortfall(0, -math.inf)
    return reporter.outcome(front.points, short, front.notes)


def _boxed(problem: Problem, order: tuple[int, ...], limits: Limits) -> Problem:
    """With the objectives ranked in this order, and the limits on their costs as rules."""
    rules = []
    for level, most in limits.items():
        objective = problem.objectives[level]
        sides = objective.expression, constant(objective.sign * most)
        holds = Operation("le", sides[::-1] if objective.maximize else sides, objective.span)
        rules.append(Rule(name=objective.name, holds=holds, span=objective.span))
    objectives = tuple(problem.objectives[level] for level in order)
    return evolve(problem, versus=False, objectives=objectives, rules=(*problem.rules, *rules))


def _minimize(
    problem: Problem, solver: str, budget: TimeBudget, order: tuple[int, ...], limits: Limits
) -> Ranking:
    box = _boxed(problem, order, limits)
    seconds = budget.left if budget.left < math.inf else None
    settings = Settings(method="exact", seconds=seconds, solver=solver)
    outcome = routes.solve(box, settings, Monitor(budget.monitor.stop), None)
    if outcome is None:
        raise _Declined
    best = None
    if outcome.solutions:
        values = dict(zip(order, outcome.values[0], strict=True))
        costs = tuple(one.sign * values[level] for level, one in enumerate(problem.objectives))
        best = Candidate(outcome.solutions[0], costs)
    return Ranking(outcome.status, (-math.inf,) * len(order), best)
