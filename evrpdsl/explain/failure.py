"""What to say when no plan was found: the nearest miss, and what would give a plan."""

import math
import time
from collections.abc import Callable
from functools import reduce

from attrs import define, evolve

from evrpdsl.explain.relaxations import Relaxation, relaxations, with_all_optional
from evrpdsl.model.plan import Plan, Unserved
from evrpdsl.model.problem import Problem
from evrpdsl.model.solution import Outcome, Solution
from evrpdsl.verify import wording
from evrpdsl.verify.completion import best_schedule, reopened

Solve = Callable[[Problem, float], Outcome]
_MOST_TRIED = 16
_LEAST_SECONDS = 0.15  # for one search
_CLOSE_ENOUGH = 0.02  # as a share of the amount


def explain_failure(
    problem: Problem, outcome: Outcome, solve: Solve | None, seconds: float
) -> Plan:
    """`solve` searches a loosened problem for some seconds; without it, none is tried."""
    proved = outcome.status == "infeasible"
    reasons = [
        "No plan exists: the exact method proved it."
        if proved
        else "No plan was found. That is no proof that none exists: a longer --time may find one, "
        "and --method exact can settle a small problem."
    ]
    partial, advice = outcome.partial, []
    if solve is not None:
        trials = _Trials(
            evolve(problem, objectives=problem.objectives[:1], versus=False), solve, seconds
        )
        partial = partial or trials.most_served()
        advice = trials.advice()
    plan = _nearest_miss(problem, partial or ())
    if plan.routes:
        reasons.append(_shortcomings(plan))
    return evolve(plan, status="infeasible" if proved else "unknown", reasons=(*reasons, *advice))


def _nearest_miss(problem: Problem, tours: Solution) -> Plan:
    """Without its objectives, which would pass for those of a plan."""
    plan = best_schedule(problem, tours).plan
    if not tours:
        return evolve(plan, objectives=(), unserved=(), violations=())
    missing = [v.stop for v in plan.violations if v.rule == "served" and "not served" in v.message]
    left_out = tuple(
        Unserved(id=name, reason="no room was found for it") for name in missing if name
    )
    return evolve(plan, objectives=(), costs={}, totals=(), unserved=left_out)


def _shortcomings(plan: Plan) -> str:
    left_out = {unserved.id for unserved in plan.unserved}
    broken = (v.rule for v in plan.violations if not (v.rule == "served" and v.stop in left_out))
    faults = [f"leaves out {wording.listing(u.id for u in plan.unserved)}"] if left_out else []
    if rules := list(dict.fromkeys(broken)):
        faults.append(f"breaks {wording.listing(rules)}")
    return f"The best partial plan {' and '.join(faults) or 'is shown'}."


@define
class _Remedy:
    """An amount that is known to give a plan, and one that was tried in vain."""

    relaxation: Relaxation
    enough: float
    in_vain: float = 0.0

    @property
    def next_try(self) -> float | None:
        if self.relaxation.kind == "count":
            middle = (self.in_vain + self.enough) // 2
            return middle if middle > self.in_vain else None
        is_close = self.enough - self.in_vain <= _CLOSE_ENOUGH * self.enough
        if is_close or self.relaxation.steered or self.enough < 1e-3:
            return None
        return (self.in_vain + self.enough) / 2


class _Trials:
    def __init__(self, problem: Problem, solve: Solve, seconds: float) -> None:
        self.problem, self._solve, self._left = problem, solve, seconds
        self._relaxations = relaxations(problem)
        tried = min(len(self._relaxations), _MOST_TRIED)
        self._share = max(_LEAST_SECONDS, seconds / (2 * tried + 2))

    def _search(self, problem: Problem) -> Solution | None:
        began = time.monotonic()
        outcome = self._solve(problem, self._share)
        self._left -= min(time.monotonic() - began, self._share)  # compiling is not counted
        return outcome.solutions[0] if outcome.solutions else None

    def most_served(self) -> Solution | None:
        return self._search(with_all_optional(self.problem)) if self.problem.customers else None

    def advice(self) -> list[str]:
        problem, tried = self.problem, self._relaxations[:_MOST_TRIED]
        remedies = list(filter(None, map(self._remedy, tried)))
        while self._left > 0 and (rough := [r for r in remedies if r.next_try]):
            self._narrow(max(rough, key=lambda remedy: 1 - remedy.in_vain / remedy.enough))
        if remedies:
            return [
                f"A plan exists with {remedy.relaxation.in_words(problem, remedy.enough)}."
                for remedy in remedies
            ]
        return [self._all_at_once()] if tried else []

    def _remedy(self, relaxation: Relaxation) -> _Remedy | None:
        loose = relaxation.apply(self.problem, relaxation.plenty)
        tours = self._search(relaxation.steered) if relaxation.steered else None
        tours = self._search(loose) if tours is None else tours
        if tours is None:
            return None
        return _Remedy(relaxation, self._needed(relaxation, tours, relaxation.plenty))

    def _narrow(self, remedy: _Remedy) -> None:
        amount = remedy.next_try
        assert amount is not None
        tours = self._search(remedy.relaxation.apply(self.problem, amount))
        if tours is None:
            remedy.in_vain = amount
        else:
            remedy.enough = self._needed(remedy.relaxation, tours, amount)

    def _needed(self, relaxation: Relaxation, tours: Solution, enough: float) -> float:
        """By how much these stops miss the limits, if that is checked to do; else `enough`."""
        began, bare = time.monotonic(), reopened(tours)
        for decided in (bare, tours):
            violations = best_schedule(self.problem, decided).plan.violations
            misses = [v.amount for v in violations if v.rule in relaxation.rules]
            amount = _rounded_up(max(misses, default=enough))
            loose = relaxation.apply(self.problem, amount)
            if amount < enough and not best_schedule(loose, bare).plan.violations:
                enough = amount
        self._left -= time.monotonic() - began
        return _rounded_up(enough)

    def _all_at_once(self) -> str:
        loose = reduce(lambda p, r: r.apply(p, r.plenty), self._relaxations, self.problem)
        tours = self._search(loose) if len(self._relaxations) > 1 else None
        if tours is None:
            return "Loosening the limits and rules gave no plan either; check the roads and depots."
        worst: dict[str, float] = {}
        for violation in best_schedule(self.problem, reopened(tours)).plan.violations:
            worst[violation.rule] = max(violation.amount, worst.get(violation.rule, 0.0))
        if not worst:
            return "A later, looser search met a plan that breaks nothing: give --time more."
        misses = (f"`{rule}` by {wording.number(amount)}" for rule, amount in worst.items())
        return f"Loosening no one limit gave a plan. There is one that misses {', '.join(misses)}."


def _rounded_up(amount: float) -> float:
    """To four digits, so that the amount that is shown is enough too."""
    if not 0 < amount < math.inf:
        return amount
    step = 10.0 ** (math.floor(math.log10(amount)) - 3)
    return float(f"{math.ceil(amount / step - 1e-6) * step:.4g}")
