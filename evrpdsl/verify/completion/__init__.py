"""The best schedule for fixed stops: departures, waits, charge amounts, speeds and shares."""

import math

from attrs import evolve, frozen

from evrpdsl.model.plan import Plan
from evrpdsl.model.problem import Problem
from evrpdsl.model.solution import Solution, Step, Tour
from evrpdsl.verify.completion.linear import Linear
from evrpdsl.verify.completion.posing import Posed
from evrpdsl.verify.evaluation import evaluate

_ZOOMS = 2


@frozen
class Schedule:
    tours: Solution
    plan: Plan
    exact: bool = True  # no expression was approximated or passed over on the way to it


def complete(problem: Problem, tours: Solution) -> Solution:
    """`tours` with the open decisions made at least cost, or else to miss the limits least."""
    return best_schedule(problem, tours).tours


def best_schedule(problem: Problem, tours: Solution) -> Schedule:
    plain = Schedule(tours, evaluate(problem, tours))
    if not tours or not has_open_decisions(problem, tours) or not _all_finite(tours):
        return plain
    posed = Posed(problem, tours)
    if not plain.plan.violations and not any(isinstance(goal, Linear) for goal in posed.goals):
        return evolve(plain, exact=posed.linearizer.exact)
    found = solved(posed) or solved(Posed(problem, tours, elastic=True))
    if found is None:
        return evolve(plain, exact=False)
    if found.plan.violations and _faults(found.plan) < _faults(plain.plan):
        return found
    return evolve(min(found, plain, key=lambda s: rank(s.plan)), exact=found.exact)


def solved(posed: Posed) -> Schedule | None:
    """The schedule that solves the program, if there is one."""
    problem, tours, elastic = posed.problem, posed.tours, posed.program.elastic
    if not any(problem.fleets[tour.fleet].speed_is_range for tour in tours):
        found = posed.solve()
        if found is None:
            return None
        return Schedule(found, evaluate(problem, found), posed.linearizer.exact)
    # Blending two speeds is sound where cost is convex in the driving time, which is usual.
    # Where the true plan falls short of the program's promise it was not, and one speed is chosen.
    blended, promised = _with_ranges(posed, blend=True)
    if not promised or (blended and _keeps(blended.plan, promised)):
        return blended
    chosen, _ = _with_ranges(Posed(problem, tours, elastic=elastic, blend=False), blend=False)
    return min(filter(None, (blended, chosen)), key=lambda s: rank(s.plan), default=None)


def _with_ranges(posed: Posed, blend: bool) -> tuple[Schedule | None, list[float]]:
    """Narrows the speeds down, then settles the rest; with the goals that the speeds promised."""
    problem, tours, elastic = posed.problem, posed.tours, posed.program.elastic
    found = posed.solve()
    if found is None:
        return None, []
    for zoom in range(_ZOOMS):
        finer = Posed(problem, tours, elastic=elastic, blend=blend, near=found, zoom=zoom)
        if better := finer.solve():
            posed, found = finer, better
    paced = tuple(map(_with_speeds, tours, found))
    settled = Posed(problem, paced, elastic=elastic).solve()
    if settled is None:
        return None, posed.reached
    return Schedule(settled, evaluate(problem, settled), posed.linearizer.exact), posed.reached


def _with_speeds(tour: Tour, source: Tour) -> Tour:
    steps = zip(tour.steps, source.steps, strict=True)
    return evolve(tour, steps=tuple(evolve(step, speed=other.speed) for step, other in steps))


def _keeps(plan: Plan, promised: list[float]) -> bool:
    pairs = zip(_goals(plan), promised, strict=True)
    return not plan.violations and all(a <= b + 1e-6 * max(1, abs(b)) for a, b in pairs)


def _goals(plan: Plan) -> list[float]:
    return [-goal.value if goal.maximize else goal.value for goal in plan.objectives]


def _faults(plan: Plan) -> tuple[int, float]:
    return len(plan.violations), sum(violation.amount for violation in plan.violations)


def rank(plan: Plan) -> tuple[float, ...]:
    """Less is better: by broken rules, then by objectives, round-off aside."""
    count, amount = _faults(plan)
    return count, *(float(f"{value:.9g}") for value in (amount, *_goals(plan)))


def reopened(tours: Solution) -> Solution:
    """The stops alone, with every other decision open."""
    return tuple(
        evolve(tour, steps=tuple(Step(step.site, request=step.request) for step in tour.steps))
        for tour in tours
    )


def has_open_decisions(problem: Problem, tours: Solution) -> bool:
    def is_open(tour: Tour, index: int, step: Step) -> bool:
        fleet, customer = problem.fleets[tour.fleet], problem.customers.get(step.site)
        charger = fleet.chargers.get(step.site)
        return (
            step.start is None
            or (step.charged is None and charger is not None and not charger.fills)
            or (step.speed is None and index > 0 and fleet.chooses_speed)
            or (step.share is None and customer is not None and customer.split)
        )

    return any(is_open(tour, *numbered) for tour in tours for numbered in enumerate(tour.steps))


def _all_finite(tours: Solution) -> bool:
    steps = (step for tour in tours for step in tour.steps)
    return all(
        math.isfinite(number or 0.0)
        for step in steps
        for number in (step.start, step.charged, step.speed, step.share)
    )
