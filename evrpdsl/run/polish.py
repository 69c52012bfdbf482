"""A last look at the schedule of the whole plan.

The search times each route on its own. That can fall short where routes are tied together: by a
longest route, a rule over the plan, or a customer whom they share. And where time is free, a MILP
solver waits for no reason, which makes a poor timetable.
"""

import contextlib

from attrs import evolve

from evrpdsl.model.diagnostics import SpecError
from evrpdsl.model.expressions import TOLERANCE, Aggregate, Expression, Operation, walk
from evrpdsl.model.plan import Plan, Route
from evrpdsl.model.problem import Problem
from evrpdsl.model.solution import Monitor, Solution, Tour
from evrpdsl.run.backends import Backends
from evrpdsl.run.supervision import Abandoned, supervise
from evrpdsl.schedule import complete, reopened


def polish(backends: Backends) -> None:
    problem, findings = backends.problem, backends.findings
    if findings.best and ("exact" in backends.method or routes_interact(problem)):
        _reschedule(backends)
    if "time" in problem.units.names:  # times of day, which a driver will go by
        later = [(tours, _leaving_late(problem, tours, plan)) for tours, plan in findings.best]
        findings.prefer([new for old, new in later if new != old])


def _leaving_late(problem: Problem, tours: Solution, plan: Plan) -> Solution:
    """Waiting for the first window is better done by starting work later."""

    def delayed(tour: Tour, route: Route) -> Tour:
        if len(route.stops) < 2 or problem.fleets[tour.fleet].departure is not None:
            return tour
        depot, first = route.stops[:2]
        wait = (first.start or 0.0) - (first.arrival or 0.0)
        if wait < TOLERANCE:
            return tour
        leaving = evolve(tour.steps[0], start=(depot.start or 0.0) + wait)
        return evolve(tour, steps=(leaving, *tour.steps[1:]))

    return tuple(map(delayed, tours, plan.routes))


def _reschedule(backends: Backends) -> None:
    problem, findings = backends.problem, backends.findings
    stops = [reopened(solution) for solution, _ in findings.best]
    deadline = backends.elapsed + backends.seconds_for_finishing
    schedules: list[Solution] = []

    def step(monitor: Monitor) -> None:
        for tours in stops:
            if not monitor.stop.is_set():
                schedules.append(complete(problem, tours))

    with contextlib.suppress(Abandoned, SpecError):
        supervise(step, backends.monitor, overdue=lambda: backends.elapsed > deadline)
    if "exact" in backends.method:
        findings.prefer(list(schedules))
    else:
        # At equal cost the search's shares are better: an LP's leave some stops with nothing.
        findings.improve(list(schedules))


def routes_interact(problem: Problem) -> bool:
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
