"""The best schedule for fixed stops: times, charges, speeds, shares, pauses and nights."""

import math
from collections.abc import Callable, Mapping, Sequence

from attrs import evolve

from evrpdsl.model.plan import Plan
from evrpdsl.model.problem import Problem
from evrpdsl.model.solution import Solution, Step, Tour
from evrpdsl.schedule.formulation import FEW_NIGHTS, ScheduleModel, ScheduleOptions
from evrpdsl.schedule.greedy import greedy_schedule
from evrpdsl.schedule.linear import Linear
from evrpdsl.schedule.night_search import with_nights, with_stays
from evrpdsl.schedule.open_route import is_open
from evrpdsl.schedule.ranking import (
    Schedule,
    best_of,
    checked,
    faults_of,
    goals_of,
    keeps,
    round_off,
)
from evrpdsl.schedule.site_model import NightForm
from evrpdsl.schedule.solver import TimeLimit
from evrpdsl.verify import evaluate
from evrpdsl.verify.violations import LARGEST

_ZOOMS = 2
_MANY_TO_BRANCH_ON = 60  # with more whole unknowns, the LP relaxation is worth a try first
_SECONDS_FOR_SLOTS = 5.0
_DOUBT = 1e-3  # the share by which a back end's estimate may be too low


def complete(problem: Problem, tours: Solution) -> Solution:
    """`tours` with the open decisions made at least cost, or else to miss the limits least."""
    return best_schedule(problem, tours).tours


def is_unsettled(problem: Problem, tours: Solution) -> bool:
    """Whether a back end has left nights or pauses to the scheduler."""
    nights = "overnight charging" in problem.features and not all(tour.night for tour in tours)
    return nights or any(t.pauses is None and problem.fleets[t.fleet].breaks for t in tours)


def settled(
    problem: Problem, tours: Solution, seconds: float = math.inf, estimates: Sequence[float] = ()
) -> Solution:
    """A back end's tours, with any pauses and nights that it has left to the scheduler.

    A point of a front keeps, if it can, to the back end's `estimates` of its later objectives.
    """
    if not is_unsettled(problem, tours):
        return tours
    if problem.versus and estimates:
        goals = (
            each.sign * value for each, value in zip(problem.objectives, estimates, strict=True)
        )
        limits = {k: goal + _DOUBT * abs(goal) for k, goal in enumerate(goals) if k}
        found = best_schedule(problem, tours, seconds, limits=limits, elastic=False)
        if not found.plan.violations:
            return found.tours
    return best_schedule(problem, tours, seconds).tours


def best_schedule(
    problem: Problem,
    tours: Solution,
    seconds: float = math.inf,
    *,
    stop: Callable[[], bool] = lambda: False,
    order: Sequence[int] | None = None,
    limits: Mapping[int, float] | None = None,
    guess: Solution = (),
    elastic: bool = True,
) -> Schedule:
    """Decisions that `tours` give stand. The last four arguments are those of `ScheduleOptions`.

    Where no schedule is feasible, the plan has violations: with `elastic` as small as can be.
    """
    time = TimeLimit.of(seconds, stop)
    plain = Schedule(tours, evaluate(problem, tours))
    if not has_open_decisions(problem, tours, plain.plan) or not _all_finite(tours):
        return plain
    options = ScheduleOptions(order=order, limits=limits or {}, time=time, guess=guess)
    is_large = len(tours) > FEW_NIGHTS
    if (is_large or seconds < math.inf) and not any(is_open(problem, tour) for tour in tours):
        plain = best_of(order, with_nights(problem, tours, options), plain)  # quick, if not exact
        if is_large:
            return evolve(plain, exact=False)
    model = ScheduleModel(problem, tours, options)
    chooses = any(isinstance(number, Linear) for number in model.goals) or any(
        isinstance(session.charged, Linear) for walk in model.walks for session in walk.sessions
    )
    if not (plain.plan.violations or chooses or limits or model.is_relaxed or plain.plan.charging):
        return evolve(plain, exact=model.program.exact)
    is_long = len(model.program.whole) > _MANY_TO_BRANCH_ON
    if is_long and not guess and problem.features.keys() & {"breaks", "traffic"}:
        model.options = evolve(options, guess=greedy_schedule(problem, tours, plain.plan))
    found = solved(model)
    if model.times.begin:
        found = _best_of_both(order, found, solved(model.but(from_zero=True)))
    if found is None and elastic and not time.stop():
        found = solved(model.but(elastic=True))
    if found is None:
        return evolve(plain, exact=model.program.exact and not elastic)
    if limits or (found.plan.violations and faults_of(found.plan) < faults_of(plain.plan)):
        return found
    return evolve(best_of(order, found, plain), exact=found.exact)


def solved(model: ScheduleModel) -> Schedule | None:
    """The schedule that solves the program, if there is one."""
    days, found = _with_days(model)
    if found is None or not days.is_relaxed or keeps(found.plan, days.reached):
        return found
    problem, options = model.problem, model.options
    best = best_of(
        options.order, with_nights(problem, _without_nights(found, model), options), found
    )
    if keeps(best.plan, days.reached):
        return evolve(best, exact=found.exact)
    if options.elastic or not days.stays:
        return evolve(best, exact=False)
    return _in_slots(model, best)


def _in_slots(model: ScheduleModel, best: Schedule) -> Schedule | None:
    """The exact model of shared power. The plan in hand bounds its objective, and so the peaks."""
    options = model.options
    time = TimeLimit.of(min(options.time.left, _SECONDS_FOR_SLOTS), options.time.stop)
    limits, first = dict(options.limits), (options.order or [0])[0]
    if not best.plan.violations:
        goal = goals_of(best.plan)[first]
        limits[first] = min(goal + 10 * round_off(goal), limits.get(first, math.inf))
    peaks = model.but(limits=limits, time=time).peak_bounds()
    slots = model.but(limits=limits, time=time, nights=NightForm("slots", peaks=peaks))
    slots, found = _with_days(slots)
    if found:
        found = with_stays(slots, _without_nights(found, model), options)
    elif slots.program.exact and best.plan.violations:
        return None
    model.program.exact &= slots.program.exact
    return evolve(best_of(options.order, best, found), exact=slots.program.exact)


def _with_days(model: ScheduleModel) -> tuple[ScheduleModel, Schedule | None]:
    """The schedule that the program gives as it stands, and the model that promised its goals."""
    if not model.on_grid:
        features = model.problem.features.keys() & {"breaks", "traffic", "grid"}
        if len(model.program.whole) > _MANY_TO_BRANCH_ON and not features:
            # Lateness and other convex costs need no branching, which the verifier can confirm.
            found = checked(model, model.solve(relax=True))
            if found is None or keeps(found.plan, model.reached):
                return model, found
        return model, checked(model, model.solve())
    # Blending two speeds is sound where cost is convex in the driving time, which is usual.
    # Where the true plan falls short of the program's promise it was not, and one speed is chosen.
    finest, blended = _on_finer_grids(model)
    ranges = any(f.speed_is_range and not f.traffic for f in model.problem.fleets)
    if not (finest.reached and ranges) or (blended and keeps(blended.plan, finest.reached)):
        return finest, blended
    other, chosen = _on_finer_grids(model.but(blend=False))
    if chosen and best_of(model.options.order, blended, chosen) is chosen:
        return other, chosen
    return finest, blended


def _on_finer_grids(model: ScheduleModel) -> tuple[ScheduleModel, Schedule | None]:
    """Narrows the speeds down, then settles the rest."""
    found, finest = model.solve(), model
    if found is None:
        return model, None
    for zoom in range(_ZOOMS):
        finer = model.but(near=found, zoom=zoom)
        if better := finer.solve():
            finest, found = finer, better
    paced = model.but(tuple(map(_with_speeds, model.tours, found)), near=found, zoom=_ZOOMS)
    schedule = checked(paced, paced.solve())
    paced.reached = finest.reached
    return paced, schedule


def _with_speeds(tour: Tour, source: Tour) -> Tour:
    steps = zip(tour.steps, source.steps, strict=True)
    return evolve(tour, steps=tuple(evolve(step, speed=other.speed) for step, other in steps))


def _without_nights(found: Schedule, model: ScheduleModel) -> Solution:
    """The days that were found, with the nights as open as they were."""
    return tuple(evolve(a, night=b.night) for a, b in zip(found.tours, model.tours, strict=True))


def _best_of_both(
    order: Sequence[int] | None, near_dates: Schedule | None, from_zero: Schedule | None
) -> Schedule | None:
    """The second spans billions of seconds, so it counts only where it is clearly better."""
    if near_dates is None or from_zero is None:
        return near_dates or (from_zero and evolve(from_zero, exact=False))
    if keeps(near_dates.plan, goals_of(from_zero.plan)) or from_zero.plan.violations:
        return near_dates
    return best_of(order, near_dates, evolve(from_zero, exact=False))


def reopened(tours: Solution) -> Solution:
    """The stops alone, with every other decision open."""
    return tuple(
        Tour(tour.fleet, tuple(Step(s.site, request=s.request) for s in tour.steps), tour.period)
        for tour in tours
    )


def has_open_decisions(problem: Problem, tours: Solution, plan: Plan) -> bool:
    """`plan` is that of `tours`, and shows which of them need a night."""
    return any(
        is_open(problem, tour) or (route.night and not (tour.night and tour.night.powers))
        for tour, route in zip(tours, plan.routes, strict=True)
    )


def _all_finite(tours: Solution) -> bool:
    numbers: list[float | None] = []
    for tour in tours:
        numbers += (n for s in tour.steps for n in (s.start, s.charged, s.speed, s.share))
        numbers += (n for pause in tour.pauses or () for n in (pause.start, pause.duration))
        numbers += (*tour.night.times, *tour.night.powers) if tour.night else ()
    return all(abs(number or 0.0) < LARGEST for number in numbers)
