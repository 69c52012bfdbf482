"""A run that goes on from an earlier plan."""

from collections.abc import Callable, Sequence
from typing import TypeAlias

from evrpdsl.model.plan import Plan
from evrpdsl.model.problem import Problem
from evrpdsl.model.solution import Monitor
from evrpdsl.run.changes import compared_with
from evrpdsl.run.options import Options

Solver: TypeAlias = Callable[[Problem, Options, Monitor, Sequence[Plan], float], Plan]


def go_on(
    solve: Solver,
    problem: Problem,
    options: Options,
    monitor: Monitor,
    earlier: Plan | None,
    reading_seconds: float,
) -> Plan:
    plan = solve(problem, options, monitor, [earlier] if earlier else [], reading_seconds)
    return compared_with(problem, plan, earlier) if earlier and plan.routes else plan
