"""What may be claimed of a plan.

Every plan of the spec is either in the model or in one of its omissions, and each of these has a
bound: costs that none of its plans ranks before. A plan is optimal when it reaches every bound.
"""

import math
from collections.abc import Iterable, Mapping
from typing import NamedTuple

from attrs import frozen

from evrpdsl.model.solution import Solution, Status

Costs = tuple[float, ...]  # the objectives, signed so that less is better
Limits = Mapping[int, float]  # upper limits on some of the costs


@frozen
class Candidate:
    solution: Solution
    costs: Costs


@frozen
class Ranking:
    """How far a run through the objectives got."""

    status: Status
    bound: Costs  # no plan of the model ranks before it, in the order that was asked for
    best: Candidate | None = None


@frozen
class Omission:
    """Plans that the model has no room for, or cannot price exactly."""

    bound: Costs
    note: str
    of_detours: bool = False


class Shortfall(NamedTuple):
    level: int  # the first objective in which a better plan is not ruled out
    bound: float


def compare(ours: Costs, theirs: Costs, tolerance: float = 1e-6) -> int:
    """Negative if ours rank first, positive if theirs do."""
    level = _first_difference(ours, theirs, tolerance)
    return 0 if level is None else -1 if ours[level] < theirs[level] else 1


def shortfall(costs: Costs | None, bounds: Iterable[Costs]) -> Shortfall | None:
    """None if nothing can beat these costs or, without costs, if no plan exists."""
    found = []
    for bound in bounds:
        level = 0 if costs is None else _first_difference(costs, bound, 1e-6)
        beatable = level is not None and (costs is None or bound[level] < costs[level])
        if level is not None and beatable and math.inf not in bound:
            found.append(Shortfall(level, bound[level]))
    return min(found, default=None)


def _first_difference(ours: Costs, theirs: Costs, tolerance: float) -> int | None:
    for level, (a, b) in enumerate(zip(ours, theirs, strict=True)):
        if not math.isclose(a, b, rel_tol=1e-12, abs_tol=tolerance):
            return level
    return None
