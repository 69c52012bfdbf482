"""Which exact methods a problem gets, and in what order. Each takes over where the last gave up."""

import contextlib
import math
from collections.abc import Callable
from enum import Enum

import numpy as np
from attrs import evolve

from evrpdsl import branch_and_price
from evrpdsl.branch_and_price import Hindrance, Uncovered, coverage_of
from evrpdsl.milp.budget import TimeBudget
from evrpdsl.milp.network.groups import has_range, jobs_of
from evrpdsl.milp.rescaling import rescaled
from evrpdsl.milp.restating import check
from evrpdsl.milp.size import estimate_size, too_large
from evrpdsl.model.diagnostics import Diagnostic, SpecError
from evrpdsl.model.problem import Problem
from evrpdsl.model.solution import Monitor, Outcome, Settings, Solution

# Up to so many customers and requests, these are done sooner than pricing is compiled.
_AT_ONCE_BY_ENUMERATION, _AT_ONCE_BY_COMPACT = 12, 4
# What each usually proves. In the tables: (seconds, customers and requests).
_BY_COMPACT, _LEGS_A_SECOND = 8, 300
_BY_ENUMERATION = ((8.0, 18), (1.2, 16), (0.0, 12))
_BY_PRICING = ((120.0, 100), (20.0, 50), (3.0, 25))
_SHORT_ROUTE = 15  # customers; pricing is slow on longer ones
_MOST_FOR_ENUMERATION = 80
_PRICING_SHARE, _LONGEST_PRICING = 0.4, 20.0  # where another method is likely to finish too


class ExactMethod(Enum):
    PRICING = "branch-price-and-cut"
    ENUMERATION = "set partitioning over all routes"
    COMPACT = "the compact model"


def methods_for(problem: Problem, solver: str = "highs") -> list[ExactMethod]:
    """Raises `SpecError` if there is none."""
    obstacles, size = _obstacles_to_pricing(problem), _size_of(problem)
    ranks = {}
    if _suits_enumeration(problem):
        is_first = size <= (_BY_ENUMERATION[0][1] if obstacles else _AT_ONCE_BY_ENUMERATION)
        ranks[ExactMethod.ENUMERATION] = 0 if is_first else 3
    if obstacles is not None and solver.lower() == "highs":
        ranks[ExactMethod.PRICING] = 2
    try:
        check_compact(problem)
        is_first = size <= (_BY_COMPACT if obstacles else _AT_ONCE_BY_COMPACT)
        ranks[ExactMethod.COMPACT] = 1 if is_first else 4
    except SpecError:
        if not ranks:
            raise
    return sorted(ranks, key=ranks.__getitem__)


def check_compact(problem: Problem) -> None:
    check(problem)
    if estimate_size(problem).too_large:
        raise too_large(problem)


def _size_of(problem: Problem) -> int:
    return (len(problem.customers) + len(problem.requests)) * problem.periods


def _obstacles_to_pricing(problem: Problem) -> tuple[Hindrance, ...] | None:
    """What it would drop for a bound; None if it does not apply at all."""
    try:
        return coverage_of(problem).dropped
    except Uncovered:
        return None


def _suits_enumeration(problem: Problem) -> bool:
    if len(jobs_of(problem)) > _MOST_FOR_ENUMERATION:
        return False
    from evrpdsl.milp import routes

    return routes.applies(evolve(problem, versus=False))


def exact_method(problem: Problem) -> Diagnostic:
    """A note on what `--method exact` would use, at the line that keeps it from pricing."""
    try:
        first = methods_for(problem)[0]
        message = f"`--method exact` uses {first.value}"
    except SpecError as refusal:
        first, message = None, f"`--method exact` does not apply: {refusal.diagnostics[0].message}"
    try:
        dropped = coverage_of(problem).dropped
    except Uncovered as uncovered:
        what, span = uncovered.obstacle
        return Diagnostic(
            f"{message}; {ExactMethod.PRICING.value} cannot take {what}", span, "", "note"
        )
    if dropped:
        who = ", which" if first is ExactMethod.PRICING else f"; {ExactMethod.PRICING.value}"
        message += f"{who} gives a bound without {dropped[0].what}"
        return Diagnostic(message, dropped[0].span, severity="note")
    if first is not ExactMethod.PRICING:
        message += f" at this size, and {ExactMethod.PRICING.value} on larger problems"
    return Diagnostic(message, severity="note")


def worth_trying(problem: Problem, seconds: float) -> bool:
    """Whether a proof within this time is likely enough to take time from the search."""
    size = _size_of(problem)

    def is_within(table: tuple[tuple[float, int], ...]) -> bool:
        return any(max(seconds, 0) >= least and size <= most for least, most in table)

    if has_range(problem) or not (is_within(_BY_ENUMERATION) or is_within(_BY_PRICING)):
        return False
    if is_within(_BY_ENUMERATION) and _suits_enumeration(problem):
        return True
    if size <= _BY_COMPACT and estimate_size(problem).legs <= _LEGS_A_SECOND * max(seconds, 1):
        with contextlib.suppress(SpecError):
            check(problem)
            return True
    is_covered = is_within(_BY_PRICING) and _obstacles_to_pricing(problem) == ()
    return is_covered and _typical_route(problem) <= _SHORT_ROUTE


def _typical_route(problem: Problem) -> float:
    """About how many customers the capacity and the day let one route serve."""
    sites, customers = list(problem.customers), problem.customers.values()
    goods = np.mean([np.maximum(each.delivery[0], each.pickup) for each in customers], axis=0)
    service, longest = np.mean([each.service for each in customers]), 0.0
    for fleet in problem.fleets:
        windows = [problem.sites[depot].windows for depot in fleet.depots]
        day = min(max(own[-1][1] - own[0][0] for own in windows), fleet.shift)
        hop = np.median(np.sort(fleet.time[np.ix_(sites, sites)])[:, : 5 + 1][:, -1])
        loads = np.divide(fleet.capacity, goods + 1e-9).min() * (fleet.max_trips or len(sites))
        longest = max(longest, min(loads, day / (service + hop + 1e-9), len(sites)))
    return longest


def prepare(problem: Problem, solver: str, announce: Callable[[str], None]) -> None:
    """Compile what the first method needs, so that the caller can keep that off the clock."""
    with contextlib.suppress(SpecError, Uncovered):
        if methods_for(problem, solver)[0] is ExactMethod.PRICING:
            branch_and_price.prepare(rescaled(problem).problem, announce)


def solve(
    problem: Problem, settings: Settings, monitor: Monitor, start: Solution | None
) -> Outcome:
    budget = TimeBudget(math.inf if settings.seconds is None else settings.seconds, monitor)
    best, refusal = None, None
    methods = methods_for(problem, settings.solver)
    for place, method in enumerate(methods):
        seconds = budget.left
        if method is ExactMethod.PRICING and _is_small_for(methods[place + 1 :], problem):
            seconds = min(seconds * _PRICING_SHARE, _LONGEST_PRICING)
        left = evolve(settings, seconds=seconds if seconds < math.inf else None)
        try:
            outcome = _run(method, problem, left, monitor, start)
        except SpecError as error:
            outcome, refusal = None, error
        if outcome is None:
            continue
        best = outcome if best is None else _combined(problem, best, outcome)
        is_full = outcome.stopped == "memory limit" and _size_of(problem) > _BY_ENUMERATION[0][1]
        if outcome.stopped == "proved" or budget.left <= 0 or is_full:
            break
        start = next(iter(best.solutions), start)
    if best is None:
        check_compact(problem)
        raise refusal or too_large(problem)
    return best


def _is_small_for(methods: list[ExactMethod], problem: Problem) -> bool:
    most = {ExactMethod.ENUMERATION: _BY_ENUMERATION[0][1], ExactMethod.COMPACT: _BY_COMPACT + 2}
    return any(_size_of(problem) <= most[method] for method in methods)


def _run(
    method: ExactMethod,
    problem: Problem,
    settings: Settings,
    monitor: Monitor,
    start: Solution | None,
) -> Outcome | None:
    """None if the method gives up with nothing to show."""
    if method is ExactMethod.COMPACT:
        from evrpdsl.milp import compact

        return compact.solve(problem, settings, monitor, start)
    scaled = rescaled(problem)
    problem, monitor, start = scaled.problem, scaled.monitor(monitor), scaled.start(start)
    outcome = None
    if method is ExactMethod.PRICING:
        with contextlib.suppress(Uncovered):
            outcome = branch_and_price.solve(problem, settings.seconds, monitor, start)
    elif problem.versus:
        from evrpdsl.milp import route_front

        seconds = math.inf if settings.seconds is None else settings.seconds
        outcome = route_front.solve(problem, settings.solver, TimeBudget(seconds, monitor))
    else:
        from evrpdsl.milp import routes

        outcome = routes.solve(problem, settings, monitor, start)
    return outcome and scaled.outcome(outcome)


def _combined(problem: Problem, earlier: Outcome, later: Outcome) -> Outcome:
    """The later method began from the earlier one's plan, but its bound may be the weaker."""
    if later.stopped == "proved":
        return later

    def strength(outcome: Outcome) -> tuple[bool, int, float]:
        sign = problem.objectives[outcome.level].sign
        return outcome.bound is not None, outcome.level, sign * (outcome.bound or 0.0)

    stronger = max(earlier, later, key=strength)
    return evolve(
        later if later.solutions else earlier,
        stopped=later.stopped,
        bound=stronger.bound,
        level=stronger.level,
        notes=tuple(dict.fromkeys(stronger.notes + later.notes)),
    )
