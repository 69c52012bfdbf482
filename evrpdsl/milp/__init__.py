"""Private. The exact back end: a problem as a MILP, solved or written out.

`network` lays out the stops and legs, `formulation` declares the compact model over them in the
terms of `algebra`, with `linear` for the spec's own expressions. `compact` solves it and `export`
writes it. `routes` is a second formulation, tried first where it applies. Pyomo is imported only
when a model is built.
"""

import math
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING

from attrs import evolve

from evrpdsl.milp.analysis.influence import influence_of
from evrpdsl.milp.budget import Budget
from evrpdsl.milp.network.chords import has_range
from evrpdsl.milp.network.groups import jobs_of
from evrpdsl.milp.size import estimate_size, too_large
from evrpdsl.model.diagnostics import SpecError
from evrpdsl.model.problem import Problem
from evrpdsl.model.solution import Monitor, Outcome, Settings, Solution

if TYPE_CHECKING:
    from pyomo.environ import ConcreteModel

__all__ = [
    "build",
    "check_size",
    "check_solver",
    "complete",
    "estimate_size",
    "solve",
    "worth_trying",
    "write",
]

_JOBS_FOR_COMPACT = 8
_JOBS_FOR_ROUTES = 15
_LEGS_A_SECOND = 300


def solve(
    problem: Problem, settings: Settings, monitor: Monitor, start: Solution | None
) -> Outcome:
    budget = Budget(math.inf if settings.seconds is None else settings.seconds, monitor)
    check_size(problem)
    check_solver(settings.solver)
    from evrpdsl.milp import compact, routes

    def time_left() -> Settings:
        return settings if settings.seconds is None else evolve(settings, seconds=budget.left)

    if routes.applies(problem) and (outcome := routes.solve(problem, time_left(), monitor, start)):
        return outcome
    return compact.solve(problem, time_left(), monitor, start)


def complete(problem: Problem, tours: Solution, seconds: float = 10.0) -> Solution | None:
    """The routes with their open decisions made at least cost; those that are given stand.

    None if there is no feasible way, or none that a linear model can find.
    """
    from evrpdsl.milp.completion import best_completion

    try:
        found = best_completion(
            problem, influence_of(problem), tours, Budget(seconds), keep_decisions=True
        )
    except SpecError:
        return None
    return found.solution if found else None


def build(problem: Problem) -> "ConcreteModel":
    """The compact model with one active objective, as it is written to an `.lp` file."""
    check_size(problem)
    from evrpdsl.milp.export.listing import Listing

    return Listing(problem).model


def write(problem: Problem, path: str | PathLike[str]) -> None:
    check_size(problem)
    from evrpdsl.milp.export.files import write_model

    write_model(problem, Path(path))


def check_size(problem: Problem) -> None:
    if estimate_size(problem).too_large:
        raise too_large(problem)


def check_solver(name: str) -> None:
    if name.lower() != "highs":
        from evrpdsl.milp.solvers import find_solver

        find_solver(name)


def worth_trying(problem: Problem, seconds: float) -> bool:
    """Whether a proof within this time is likely enough to take time from the search."""
    jobs = len(jobs_of(problem)) * problem.periods
    if jobs > _JOBS_FOR_ROUTES or has_range(problem):
        return False
    if jobs <= _JOBS_FOR_COMPACT and estimate_size(problem).legs <= _LEGS_A_SECOND * max(
        seconds, 1
    ):
        return True
    from evrpdsl.milp import routes

    return routes.applies(problem)
