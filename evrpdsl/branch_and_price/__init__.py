"""Branch-price-and-cut: proofs and lower bounds by column generation (Pessoa et al., 2020).

`coverage` says what the method makes of a problem. `tree` proves the objectives in turn, and `node`
does the work at each node: `generation` solves the master with the routes that `pricing` finds,
`cuts` tighten it, and `branching` splits it. Only `solve` and `prepare` import numba.
"""

import math
from collections.abc import Callable

from attrs import evolve

from evrpdsl.branch_and_price.coverage import Coverage, Hindrance, Uncovered, coverage_of
from evrpdsl.model.problem import Problem
from evrpdsl.model.solution import Monitor, Outcome, Solution

__all__ = ["Coverage", "Hindrance", "Uncovered", "coverage_of", "prepare", "solve"]


def prepare(problem: Problem, announce: Callable[[str], None]) -> None:
    """Compile what `solve` will need."""
    from evrpdsl.branch_and_price.pricing import Pricer

    Pricer(coverage_of(problem), announce)


def solve(
    problem: Problem, seconds: float | None, monitor: Monitor, start: Solution | None
) -> Outcome:
    """A proof, or the best plan and bound when it ended. Raises `Uncovered`."""
    from evrpdsl.branch_and_price.pricing import Pricer
    from evrpdsl.branch_and_price.tree import Tree

    pricer = Pricer(coverage_of(problem), monitor.announce)
    outcome = Tree(problem, pricer, math.inf if seconds is None else seconds, monitor).run(start)
    if not pricer.dropped or outcome.stopped == "proved" or outcome.bound is None:
        return outcome
    dropped = ", ".join(dict.fromkeys(obstacle.what for obstacle in pricer.dropped))
    return evolve(outcome, notes=(f"The bound is that of the problem without {dropped}.",))
