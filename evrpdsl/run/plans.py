"""Plans that come from outside a run: to be checked, or to start from."""

from collections.abc import Callable, Iterable, Mapping
from os import PathLike
from typing import Any

from attrs import evolve

from evrpdsl import schedule
from evrpdsl.data import read_text
from evrpdsl.model.diagnostics import Diagnostic
from evrpdsl.model.plan import Plan, numbered_routes
from evrpdsl.model.plan_file import plan_from_dict, read_plan
from evrpdsl.model.problem import Problem
from evrpdsl.model.solution import Solution
from evrpdsl.run.changes import renumbered

_SECONDS_FOR_A_START = 5.0  # to schedule its stops, which counts as reading


def plan_from(given: Plan | Mapping[str, Any] | str | PathLike[str]) -> Plan:
    if isinstance(given, Plan):
        return given
    return plan_from_dict(given) if isinstance(given, Mapping) else read_plan(given, read_text)


def check_plan(problem: Problem, plan: Plan) -> Plan:
    checked = schedule.verify(problem, plan)
    checked = _with_own_numbers(checked, plan)
    changes = [
        f"The plan was made with {name} = {value} and is checked with {problem.parameters[name]}; "
        f'--set {name}="{value}" checks it as it was made.'
        for name, value in plan.parameters.items()
        if problem.parameters.get(name, str(value)) != str(value)
    ]
    reasons = plan.reasons if checked.violations and not changes else ()
    return evolve(checked, reasons=reasons, notes=(*checked.notes, *changes))


def _with_own_numbers(checked: Plan, plan: Plan) -> Plan:
    if any(route.number for route in plan.routes):
        checked = renumbered(checked, list(numbered_routes(plan)))
    front = tuple(map(_with_own_numbers, checked.front, plan.front))
    return evolve(checked, front=front, changes=plan.changes)


def starting_points(problem: Problem, plan: Plan, stop: Callable[[], bool]) -> list[Solution]:
    """What is left of a plan, and of each plan on its front, in a problem that may have changed."""
    stops = [schedule.tours_of(problem, each, lenient=True) for each in plan.front or (plan,)]
    seconds = _SECONDS_FOR_A_START / len(stops)
    return [schedule.best_schedule(problem, tours, seconds, stop=stop).tours for tours in stops]


def proved_infeasible(proofs: Iterable[Diagnostic]) -> Plan:
    reasons = tuple(
        (f"{proof.message} ({proof.span})" if proof.span else proof.message)
        + (f"\nhelp: {proof.help}" if proof.help else "")
        for proof in proofs
    )
    return Plan(status="infeasible", reasons=reasons, stopped="proved before solving")
