"""A Pareto front by the epsilon-constraint method.

A box is a set of upper limits on the objectives after the first. Its best plan, ranked, is on the
front; what else the box holds must beat that plan in one of the later objectives, which gives one
smaller box for each of them.
"""

import math
from collections import deque
from collections.abc import Callable, Sequence

from attrs import define, field

from evrpdsl.milp.claims import Costs
from evrpdsl.milp.instance import Candidate
from evrpdsl.milp.session import Session

_STEP = 1e-4  # points closer than this in an objective count as one
_SAMPLES = 20  # along the whole range of a continuous trade-off

Box = tuple[float, ...]  # a limit on each objective; the first is never limited


@define
class Front:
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
    session: Session, known: Sequence[Candidate], report: Callable[[Sequence[Candidate]], None]
) -> Front:
    count, front = len(session.whole), Front(list(known))
    everything: Box = (math.inf,) * count

    def best_in(box: Box, first: int = 0) -> Candidate | None:
        ranking = session.minimize(
            order=(first, *(level for level in range(count) if level != first)),
            limits={level: most for level, most in enumerate(box) if most < math.inf},
            legs=session.start_legs if box == everything else None,
            progress=lambda *_: report(front.points),
        )
        front.finished &= ranking.status in ("optimal", "infeasible")
        if ranking.best:
            front.add(ranking.best)
        return ranking.best

    # The ends come first: they give the ranges, and are what a run that is cut short should keep.
    solved = {everything: best_in(everything)}
    if solved[everything] is None:
        front.finished &= not known
        return front
    ends = [solved[everything], *(best_in(everything, first) for first in range(1, count))]
    least = [min(end.costs[level] for end in ends if end) for level in range(count)]
    most = [max(end.costs[level] for end in ends if end) for level in range(count)]
    pending, seen = deque([everything]), {everything}
    while pending:
        box = pending.popleft()
        wider = [point for other, point in solved.items() if _is_as_good(box, other, 0.0)]
        if None in wider:
            continue
        point = next((one for one in wider if one and _is_as_good(one.costs, box, 0.0)), None)
        if point is None:
            solved[box] = point = best_in(box)
        for level in range(1, count) if point else ():
            assert point is not None
            cost = point.costs[level]
            step = 0.5 if session.whole[level] else _STEP * max(1.0, 1e-3 * abs(cost))
            if cost > box[level] - step / 10:  # it sits on the limit, so the front is a slope here
                step = max(step, (most[level] - least[level]) / _SAMPLES)
                front.notes = ["Part of the front is continuous; it is given by sample points."]
            smaller = (*box[:level], cost - step, *box[level + 1 :])
            if smaller not in seen and cost - step >= least[level] - 1e-7:
                seen.add(smaller)
                pending.append(smaller)
    return front


def _is_as_good(ours: Costs, theirs: Costs, tolerance: float = _STEP / 10) -> bool:
    return all(a <= b + tolerance for a, b in zip(ours, theirs, strict=True))
