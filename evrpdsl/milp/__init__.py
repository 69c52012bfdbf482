"""The exact back end: a problem proved, bounded, or written out as a MILP.

`methods` chooses among branch-price-and-cut, `routes` and the compact model. For that model,
`network` lays out the stops and legs, and `formulation` declares it over them in the terms of
`algebra`, with `linear` for the spec's own expressions. `compact` solves it and `export` writes it.
Pyomo is imported only when a model is built.
"""

from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING

from evrpdsl.milp import methods
from evrpdsl.milp.methods import check_compact, exact_method, methods_for, prepare, worth_trying
from evrpdsl.milp.network.lower_bounds import quick_bound
from evrpdsl.milp.size import estimate_size
from evrpdsl.model.problem import Problem
from evrpdsl.model.solution import Monitor, Outcome, Settings, Solution

if TYPE_CHECKING:
    from pyomo.environ import ConcreteModel

__all__ = [
    "build",
    "check_size",
    "check_solver",
    "estimate_size",
    "exact_method",
    "prepare",
    "quick_bound",
    "solve",
    "worth_trying",
    "write",
]


def solve(
    problem: Problem, settings: Settings, monitor: Monitor, start: Solution | None
) -> Outcome:
    check_solver(settings.solver)
    return methods.solve(problem, settings, monitor, start)


def build(problem: Problem) -> "ConcreteModel":
    """The compact model with one active objective, as it is written to an `.lp` file."""
    check_compact(problem)
    from evrpdsl.milp.export.listing import Listing

    return Listing(problem).model


def write(problem: Problem, path: str | PathLike[str]) -> None:
    check_compact(problem)
    from evrpdsl.milp.export.files import write_model

    write_model(problem, Path(path))


def check_size(problem: Problem) -> None:
    """Refuses a problem that no exact method can take."""
    methods_for(problem)


def check_solver(name: str) -> None:
    if name.lower() != "highs":
        from evrpdsl.milp.other_solvers import find_solver

        find_solver(name)
