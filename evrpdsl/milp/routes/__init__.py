"""Private. The second exact formulation: set partitioning over enumerated routes.

`task` reads the problem and decides whether the method is exact for it. `network` lays out the
`jobs` that a route can do, `enumeration` builds all routes that `completion` cannot rule out, and
`partitioning` picks among them in the `master`. `proof` runs these for each objective in turn.
"""

import math

from evrpdsl.milp.budget import Budget
from evrpdsl.milp.routes.limits import GiveUp
from evrpdsl.milp.routes.proof import Proof
from evrpdsl.milp.routes.task import read_task
from evrpdsl.model.problem import Problem
from evrpdsl.model.solution import Monitor, Outcome, Settings, Solution

__all__ = ["applies", "solve"]


def applies(problem: Problem) -> bool:
    """Whether the method is exact for all that the problem reads. It may still prove too large."""
    try:
        read_task(problem)
    except GiveUp:
        return False
    return True


def solve(
    problem: Problem, settings: Settings, monitor: Monitor, start: Solution | None
) -> Outcome | None:
    """A proof, the best plan and bound when time ran out, or None on giving up before that."""
    budget = Budget(math.inf if settings.seconds is None else settings.seconds, monitor)
    try:
        return Proof(read_task(problem), settings.solver, budget).run(start)
    except GiveUp:
        return None
