"""A last look at the schedule of the whole plan.

The search times each route on its own. That can fall short where routes are tied together: by a
longest route, a rule over the plan, or a customer whom they share. And where time is free, a MILP
solver waits for no reason, which makes a poor timetable.
"""

import contextlib

from evrpdsl.model.diagnostics import SpecError
from evrpdsl.model.expressions import Aggregate, Expression, Operation, walk
from evrpdsl.model.problem import Problem
from evrpdsl.model.solution import Monitor, Solution
from evrpdsl.run.backends import Backends
from evrpdsl.run.supervision import Abandoned, supervise
from evrpdsl.verify.completion import complete, reopened

_SECONDS = 1.0


def polish(backends: Backends) -> None:
    problem, findings = backends.problem, backends.findings
    if not findings.best or not ("exact" in backends.method or _routes_interact(problem)):
        return
    stops = [reopened(solution) for solution, _ in findings.best]
    deadline = backends.elapsed + _SECONDS
    schedules: list[Solution] = []

    def reschedule(monitor: Monitor) -> None:
        for tours in stops:
            if not monitor.stop.is_set():
                schedules.append(complete(problem, tours))

    def overdue() -> bool:
        return backends.settings.seconds is not None and backends.elapsed > deadline

    with contextlib.suppress(Abandoned, SpecError):
        supervise(reschedule, backends.monitor, overdue=overdue)
    findings.prefer(list(schedules))


def _routes_interact(problem: Problem) -> bool:
    objectives = (node for objective in problem.objectives for node in walk(objective.expression))
    return (
        any(customer.split for customer in problem.customers.values())
        or any(_spans_routes(rule.holds) for rule in problem.rules)
        or any(_spans_routes(node) and not _adds_up(node) for node in objectives)
    )


def _spans_routes(expression: Expression) -> bool:
    return any(isinstance(node, Aggregate) and not node.within_route for node in walk(expression))


def _adds_up(node: Expression) -> bool:
    if isinstance(node, Operation):
        return node.operator in ("add", "sub", "neg", "mul", "div")
    return isinstance(node, Aggregate) and node.kind == "sum"
