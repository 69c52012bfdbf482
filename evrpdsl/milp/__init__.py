"""Private. The exact back end: a problem as a MILP, solved or written out.

`network` lays out the stops and legs, `formulation` declares the compact model over them in the
terms of `algebra`, with `linear` for the spec's own expressions. `compact` solves it and `export`
writes it. `routes` is a second formulation, tried first where it applies. Pyomo is imported only
when a model is built.
"""

import itertools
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
from evrpdsl.model.features import CLASSICAL, unlisted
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
    "quick_bound",
    "solve",
    "worth_trying",
    "write",
]

SOUND_FOR = CLASSICAL  # of `quick_bound`
_JOBS_FOR_COMPACT = 8
_LEGS_A_SECOND = 300
_MOST_JOBS_FOR_ROUTES = 80
# What the route formulation usually proves: (seconds, customers and requests).
_ROUTES_WITHIN = ((8.0, 18), (1.2, 16), (0.0, 12))


def solve(
    problem: Problem, settings: Settings, monitor: Monitor, start: Solution | None
) -> Outcome:
    budget = Budget(math.inf if settings.seconds is None else settings.seconds, monitor)
    check_size(problem)
    check_solver(settings.solver)
    from evrpdsl.milp import routes

    if _suits_routes(problem):
        if problem.versus:
            from evrpdsl.milp import route_front

            outcome = route_front.solve(problem, settings.solver, budget)
        else:
            outcome = routes.solve(problem, settings, monitor, start)
        if outcome is not None:
            return outcome
    _check_compact_size(problem)
    from evrpdsl.milp import compact

    seconds = None if settings.seconds is None else budget.left
    return compact.solve(problem, evolve(settings, seconds=seconds), monitor, start)


def quick_bound(problem: Problem) -> float:
    """A weak bound on the first objective, from shortest roads alone; infinite if there is none."""
    from evrpdsl.milp.network.floors import Floors
    from evrpdsl.milp.network.roads import Roads

    if unlisted(problem, SOUND_FOR):
        return -problem.objectives[0].sign * math.inf
    cases = itertools.product(range(len(problem.fleets)), range(problem.periods))
    floors = Floors(problem, [Roads(problem, fleet, period) for fleet, period in cases])
    return problem.objectives[0].sign * floors.of_any_plan[0]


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
    _check_compact_size(problem)
    from evrpdsl.milp.export.listing import Listing

    return Listing(problem).model


def write(problem: Problem, path: str | PathLike[str]) -> None:
    _check_compact_size(problem)
    from evrpdsl.milp.export.files import write_model

    write_model(problem, Path(path))


def check_size(problem: Problem) -> None:
    """Refuses a problem that neither formulation has room for."""
    if estimate_size(problem).too_large and not _suits_routes(problem):
        raise too_large(problem)


def check_solver(name: str) -> None:
    if name.lower() != "highs":
        from evrpdsl.milp.solvers import find_solver

        find_solver(name)


def worth_trying(problem: Problem, seconds: float) -> bool:
    """Whether a proof within this time is likely enough to take time from the search."""
    tasks = (len(problem.customers) + len(problem.requests)) * problem.periods
    most_tasks = next(most for least, most in _ROUTES_WITHIN if max(seconds, 0) >= least)
    if tasks > most_tasks or has_range(problem):
        return False
    easy = estimate_size(problem).legs <= _LEGS_A_SECOND * max(seconds, 1)
    return (tasks <= _JOBS_FOR_COMPACT and easy) or _suits_routes(problem)


def _check_compact_size(problem: Problem) -> None:
    if estimate_size(problem).too_large:
        raise too_large(problem)


def _suits_routes(problem: Problem) -> bool:
    if len(jobs_of(problem)) > _MOST_JOBS_FOR_ROUTES:
        return False
    from evrpdsl.milp import routes

    return routes.applies(evolve(problem, versus=False))
