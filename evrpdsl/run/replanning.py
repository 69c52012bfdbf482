"""A run that goes on from an earlier plan, of which some routes or some hours may be fixed."""

import math
import numbers
import re
import time
from collections.abc import Callable, Iterable, Sequence
from typing import TypeAlias

from attrs import evolve, field, frozen

from evrpdsl.model.diagnostics import SpecError
from evrpdsl.model.phrases import counted, seconds_per_unit
from evrpdsl.model.plan import Plan, numbered_routes
from evrpdsl.model.problem import Problem
from evrpdsl.model.solution import Monitor
from evrpdsl.run.changes import compared_with
from evrpdsl.run.options import Options, seconds_in
from evrpdsl.run.ranking import best_of, compromise, point_of

Solver: TypeAlias = Callable[[Problem, Options, Monitor, Sequence[Plan], float], Plan]
_RECORD = ("method", "stopped", "seed", "workers", "iterations", "times", "history", "notes")
_SECONDS_FOR_A_SCHEDULE = 3.0


def _route_numbers(given: Iterable[int] | int | str | None) -> frozenset[int]:
    if given is None:
        return frozenset()
    words = map(str, given) if isinstance(given, Iterable) and not isinstance(given, str) else None
    items = str(given).split(",") if words is None else list(words)
    if not all(re.fullmatch(r"\s*\d{1,9}\s*", item) for item in items):
        raise SpecError.at(None, f"`{given}` names no routes to lock", "give their numbers: 1,3")
    return frozenset(map(int, items))


@frozen
class EarlierPlan:
    plan: Plan
    lock: frozenset[int] = field(default=None, converter=_route_numbers)
    now: float | str | None = None  # a number is in the plan's units


def require_start(start: object, lock: object, now: object) -> None:
    if start is None and (lock or now is not None):
        message = (
            f"`{'lock' if lock else 'now'}` keeps a part of an earlier plan, and none is given"
        )
        raise SpecError.at(None, message, "name it with --start PLAN, or `start=` in Python")


def go_on(
    solve: Solver,
    problem: Problem,
    options: Options,
    monitor: Monitor,
    earlier: EarlierPlan | None,
    reading_seconds: float,
) -> Plan:
    if earlier is None:
        return solve(problem, options, monitor, (), reading_seconds)
    if earlier.lock or earlier.now is not None:
        return _replanned(solve, problem, options, monitor, earlier, reading_seconds)
    plan = solve(problem, options, monitor, [earlier.plan], reading_seconds)
    return compared_with(problem, plan, earlier.plan) if plan.routes else plan


def _replanned(
    solve: Solver,
    problem: Problem,
    options: Options,
    monitor: Monitor,
    earlier: EarlierPlan,
    reading_seconds: float,
) -> Plan:
    from evrpdsl.replan import Replanning

    began, weights = time.perf_counter(), options.compromise_weights(problem)
    known = numbered_routes(earlier.plan)
    for number in sorted(earlier.lock - known.keys()):
        has = f"its routes are {', '.join(map(str, known))}" if known else "it has no routes"
        raise SpecError.at(None, f"the plan has no route {number} to lock", has)
    replanning = Replanning(problem, earlier.plan, earlier.lock, _moment(earlier.now, problem))
    start = rest = replanning.start(_SECONDS_FOR_A_SCHEDULE)
    if replanning.problem and start and replanning.has_jobs:
        reading_seconds += time.perf_counter() - began
        rest = solve(replanning.problem, options, monitor, [start], reading_seconds)
    usable = rest and (rest.routes or rest.status in ("optimal", "feasible"))
    parts = (rest.front or (rest,)) if rest and usable else (start,)
    plans = [replanning.whole(part, _SECONDS_FOR_A_SCHEDULE) for part in parts]
    if not (unchanged := replanning.unchanged()).violations:
        plans.insert(0, _with_reasons_of(unchanged, plans[0]))
    fixed = [route.number for route in replanning.past.fixed]
    plan = _best(
        [compared_with(problem, each, earlier.plan, fixed) for each in plans],
        weights,
        problem.versus,
    )
    if rest is not None and rest is not start:
        plan = evolve(plan, **{name: getattr(rest, name) for name in _RECORD})
    notes = [*plan.notes, *_what_is_fixed(earlier, len(fixed))]
    if rest is not None and plan.violations:
        notes += [f"For the part that is not fixed: {reason}" for reason in rest.reasons]
    return evolve(plan, notes=tuple(notes))


def _with_reasons_of(plan: Plan, other: Plan) -> Plan:
    explained = {each.id: each for each in other.unserved}
    return evolve(plan, unserved=tuple(explained.get(each.id, each) for each in plan.unserved))


def _best(plans: Sequence[Plan], weights: Sequence[float], versus: bool) -> Plan:
    """The first of the best or, with their front, the compromise."""
    fewest = min(len(plan.violations) for plan in plans)
    plans = [plan for plan in plans if len(plan.violations) == fewest]
    best = [plans[k] for k in best_of([point_of(plan) for plan in plans], versus)]
    if not versus or not best[0].objectives:
        return best[0]
    best.sort(key=lambda plan: [objective.value for objective in plan.objectives])
    return evolve(best[compromise([point_of(plan) for plan in best], weights)], front=tuple(best))


def _what_is_fixed(earlier: EarlierPlan, fixed: int) -> Iterable[str]:
    if numbers := ", ".join(map(str, sorted(earlier.lock))):
        yield f"Locked: route{'s' * (len(earlier.lock) > 1)} {numbers}."
    if earlier.now is not None:
        begun = counted(fixed - len(earlier.lock), "other route" if earlier.lock else "route")
        yield f"By {earlier.now}, {begun} had begun. What they did or were driving to is kept."


def _moment(given: float | str | None, problem: Problem) -> float | None:
    if given is None:
        return None
    if problem.periods > 1:
        message = "`now` is a time of one day, and this problem has several periods"
        raise SpecError.at(None, message, "lock the routes that have been driven instead")
    scale, text = seconds_per_unit(problem.units.names), str(given).strip().lower()
    value = math.nan
    if isinstance(given, numbers.Real) or not scale:
        value = (
            float(text)
            if re.fullmatch(r"[\d.]*\d(e\+?\d{1,2})?", text) and text.count(".") < 2
            else value
        )
    elif clock := re.fullmatch(r"(\d{1,3}):([0-5]\d)(?::([0-5]\d))?\s*(am|pm)?", text):
        hours = int(clock[1]) % 12 + 12 * (clock[4] == "pm") if clock[4] else int(clock[1])
        value = (3600 * hours + 60 * int(clock[2]) + int(clock[3] or 0)) / scale
    elif text[-1:].isalpha():
        value = seconds_in(text) / scale
    if not 0 <= value < math.inf:
        cure = "write it as 11:30" if scale else "this spec has no units, so give a plain number"
        raise SpecError.at(None, f"`now` must be a time of day, but it is `{given}`", cure)
    return value
