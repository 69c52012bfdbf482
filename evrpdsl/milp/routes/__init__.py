"""Set partitioning over all enumerated routes, for small problems that pricing does not cover.

`partitioning` reads the problem and decides whether the method is exact for it. `graph` lays out
the `jobs` that a route can do, `enumeration` builds all routes that `completion` cannot rule out,
and `choice` picks among them in the master. `proof` runs these for each objective in turn.
"""

import math

from evrpdsl.master.sums import NotASum
from evrpdsl.milp.budget import TimeBudget
from evrpdsl.milp.routes.limits import GiveUp
from evrpdsl.milp.routes.partitioning import as_partitioning
from evrpdsl.milp.routes.proof import Proof
from evrpdsl.model.problem import Problem
from evrpdsl.model.solution import Monitor, Outcome, Settings, Solution

__all__ = ["applies", "solve"]


def applies(problem: Problem) -> bool:
    """Whether the method is exact for all that the problem reads. It may still prove too large."""
    try:
        as_partitioning(problem)
    except (GiveUp, NotASum):
        return False
    return True


def solve(
    problem: Problem, settings: Settings, monitor: Monitor, start: Solution | None
) -> Outcome | None:
    """A proof, the best plan and bound when time ran out, or None on giving up before that."""
    budget = TimeBudget(math.inf if settings.seconds is None else settings.seconds, monitor)
    try:
        return Proof(as_partitioning(problem), settings.solver, budget).run(start)
    except (GiveUp, NotASum):
        return None
