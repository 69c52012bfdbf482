"""A Pareto front by the epsilon-constraint method.

A box is a set of upper limits on the objectives after the first. Its best plan, ranked, is on the
front; what else the box holds must beat that plan in one of the later objectives, which gives one
smaller box for each of them.
"""

import math
from collections import deque
from collections.abc import Callable, Iterator, Sequence

import numpy as np
from attrs import define, field

from evrpdsl.milp.claims import Candidate, Costs, Limits, Ranking
from evrpdsl.model.expressions import Floats

_STEP = 1e-3  # points closer than this count as one; it clears what big-M rows can leak
_SAME = 1e-5
_SAMPLES = 20  # along the whole range of a continuous trade-off

Box = tuple[float, ...]  # a limit on each objective; the first is never limited


@define
class TracedFront:
    points: list[Candidate]
    finished: bool = True
    notes: list[str] = field(factory=list)

    def covers(self, costs: Costs) -> bool:
        return any(_is_as_good(point.costs, costs) for point in self.points)

    def add(self, point: Candidate) -> None:
        if not self.covers(point.costs):
            kept = [other for other in self.points if not _is_as_good(point.costs, other.costs)]
            self.points = sorted([*kept, point], key=lambda one: one.costs)


def trace_front(
    count: int,
    minimize: Callable[[tuple[int, ...], Limits], Ranking],
    known: Sequence[Candidate],
    report: Callable[[Sequence[Candidate]], None],
) -> TracedFront:
    """`minimize` ranks the `count` objectives in a given order, within limits."""
    front, everything = TracedFront(list(known)), (math.inf,) * count

    def best_in(box: Box, first: int = 0) -> Candidate | None:
        order = first, *(level for level in range(count) if level != first)
        ranking = minimize(order, {k: most for k, most in enumerate(box) if most < math.inf})
        front.finished &= ranking.status in ("optimal", "infeasible")
        if ranking.best:
            front.add(ranking.best)
            report(front.points)
        return ranking.best

    # The ends come first: they give the ranges, and are what a run that is cut short should keep.
    solved = {everything: best_in(everything)}
    if solved[everything] is None:
        front.finished &= not known
        return front
    ends = [solved[everything], *(best_in(everything, first) for first in range(1, count))]
    costs = np.array([end.costs for end in ends if end])
    pending, seen = deque([everything]), {everything}
    while pending:
        box = pending.popleft()
        wider = [point for other, point in solved.items() if _is_as_good(box, other, 0.0)]
        if None in wider:
            continue
        point = next((one for one in wider if one and _is_as_good(one.costs, box, 0.0)), None)
        if point is None:
            solved[box] = point = best_in(box)
        if point is not None:
            boxes = set(_smaller_boxes(box, point.costs, costs, front)) - seen
            seen |= boxes
            pending += sorted(boxes)
    return front


def _smaller_boxes(box: Box, point: Costs, ends: Floats, front: TracedFront) -> Iterator[Box]:
    for level in range(1, len(box)):
        least, spread = ends[:, level].min(), np.ptp(ends[:, level])
        step = max(_STEP * min(spread or 1.0, 1.0), 1e-6 * abs(point[level]), 10 * _SAME)
        if point[level] > box[level] - step / 10:  # it sits on the limit: the front is a slope here
            step = max(step, spread / _SAMPLES)
            front.notes = ["Part of the front is continuous; it is given by sample points."]
        if point[level] - step >= least - _SAME:
            yield (*box[:level], float(point[level] - step), *box[level + 1 :])


def _is_as_good(ours: Costs, theirs: Costs, tolerance: float = _SAME) -> bool:
    return all(a <= b + tolerance for a, b in zip(ours, theirs, strict=True))
