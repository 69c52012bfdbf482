"""Making tours of a plan for another day, whose things may have come and gone."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import groupby

from evrpdsl.model.problem import Problem
from evrpdsl.model.solution import Solution, Step, Tour
from evrpdsl.schedule.edited.reading import GivenRoute
from evrpdsl.verify.structure import is_idle, reloads_of


def mended(problem: Problem, drafts: Sequence[GivenRoute]) -> Solution:
    """Well-formed tours with all decisions open. They may leave customers out, and break limits."""
    tours: list[Tour] = []
    served: set[tuple[str, int, int]] = set()
    used: Counter[tuple[int, int]] = Counter()
    for draft in filter(lambda draft: draft.steps, drafts):
        period = draft.period or 0
        fleet = _fleet(problem, draft, period, used) if draft.fleet is None else draft.fleet
        middle = _middle(problem, Tour(fleet, draft.steps, period), served)
        tour = Tour(fleet, _with_ends(problem, fleet, draft, list(middle)), period)
        if not is_idle(problem, tour):
            used[fleet, period] += 1
        tours.append(tour)
    kept = []
    for tour in tours:
        if not is_idle(problem, tour):
            kept.append(tour)
        elif used[tour.fleet, tour.period] < problem.fleets[tour.fleet].min_count:
            used[tour.fleet, tour.period] += 1
            kept.append(tour)
    return tuple(kept)


def _fleet(problem: Problem, draft: GivenRoute, period: int, used: Counter[tuple[int, int]]) -> int:
    def suits(number: int) -> tuple[bool, bool]:
        fleet = problem.fleets[number]
        is_free = fleet.max_count is None or used[number, period] < fleet.max_count
        return is_free, draft.steps[0].site in fleet.depots

    return max(range(len(problem.fleets)), key=suits)


def _middle(problem: Problem, tour: Tour, served: set[tuple[str, int, int]]) -> Iterator[Step]:
    """The stops between the depots that still make sense. Adds what they serve to `served`."""
    stops_of = {
        request: [step.site for step in tour.steps if step.request == request]
        for request in {step.request for step in tour.steps}
        if request is not None and ("request", request, 0) not in served
    }
    seen: set[int] = set()
    aboard: set[int] = set()
    fleet, reloads = problem.fleets[tour.fleet], reloads_of(problem, tour)
    depots, spare = fleet.reload_depots(tour.steps[0].site), (fleet.max_trips or math.inf) - 1
    for index, step in enumerate(tour.steps):
        if step.request is not None:
            request = problem.requests[step.request]
            if stops_of.get(step.request) == [request.pickup.site, request.dropoff.site]:
                served.add(("request", step.request, 0))
                aboard ^= {step.request}
                yield Step(step.site, request=step.request)
        elif step.site in problem.customers:
            key = ("customer", step.site, tour.period)
            if step.site not in seen and (key not in served or problem.customers[step.site].split):
                served.add(key)
                seen.add(step.site)
                yield Step(step.site)
        elif step.site in fleet.chargers and not aboard:
            yield Step(step.site)
        elif index in reloads and step.site in depots and spare and not aboard:
            spare -= 1
            yield Step(step.site)


def _with_ends(
    problem: Problem, number: int, draft: GivenRoute, middle: list[Step]
) -> tuple[Step, ...]:
    fleet = problem.fleets[number]
    middle = [
        step
        for same, run in groupby(middle)
        for step in ([same] if same.request is None else run)  # a station twice in a row
    ]
    origin, end = draft.steps[0].site, draft.steps[-1].site
    if origin not in fleet.depots:
        origin = min(fleet.depots, key=lambda d: fleet.distance[d, middle[0].site if middle else d])
    steps = [Step(origin), *middle]
    if ends := fleet.end_depots(origin):
        nearest = min(ends, key=lambda depot: fleet.distance[steps[-1].site, depot])
        steps.append(Step(end if end in ends else nearest))
    return tuple(steps)
