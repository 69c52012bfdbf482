"""Which of several plans is better: in rank order, by dominance, and as a compromise."""

import math
from collections.abc import Iterable, Sequence
from typing import TypeAlias

from evrpdsl.model.plan import Plan

Point: TypeAlias = tuple[float, ...]  # objective values, turned so that less is better


def point_of(plan: Plan) -> Point:
    return tuple(-each.value if each.maximize else each.value for each in plan.objectives)


def points_of(plan: Plan) -> list[Point]:
    """The front's points, or the plan's own; none if it is no valid plan."""
    return [point_of(each) for each in plan.front or (plan,)] if is_valid(plan) else []


def is_valid(plan: Plan) -> bool:
    return plan.status in ("optimal", "feasible") and not plan.violations


def _less(first: float, second: float) -> bool:
    return first < second and not math.isclose(first, second, rel_tol=1e-9, abs_tol=1e-6)


def ranks_before(first: Point, second: Point) -> bool:
    for mine, theirs in zip(first, second, strict=True):
        if _less(mine, theirs) or _less(theirs, mine):
            return mine < theirs
    return False


def covers(first: Point, second: Point) -> bool:
    """Whether `first` is at least as good in every objective."""
    return not any(map(_less, second, first))


def best_of(points: Sequence[Point], versus: bool) -> list[int]:
    """The index of the best point or, for `versus`, those of the front. Ties go to the earlier."""
    kept: list[int] = []
    for index, point in enumerate(points):
        if not versus:
            if not kept or ranks_before(point, points[kept[0]]):
                kept = [index]
        elif not any(covers(points[other], point) for other in kept):
            kept = [other for other in kept if not covers(point, points[other])] + [index]
    return kept


def improves(new: Iterable[Point], old: Sequence[Point], versus: bool) -> bool:
    """Whether any new point earns a place beside or instead of the old ones."""
    return any(index >= len(old) for index in best_of([*old, *new], versus))


def compromise(points: Sequence[Point], weights: Sequence[float]) -> int:
    """The LP-metric choice: least weighted distance from each objective's best, over its range."""
    columns = list(zip(*points, strict=True))
    scales = [
        (min(column), weight / sum(weights) / (max(column) - min(column)))
        if _less(min(column), max(column))
        else (0.0, 0.0)
        for column, weight in zip(columns, weights, strict=True)
    ]

    def distance(point: Point) -> float:
        return sum((value - low) * scale for value, (low, scale) in zip(point, scales, strict=True))

    return min(range(len(points)), key=lambda k: (round(distance(points[k]), 9), points[k]))
