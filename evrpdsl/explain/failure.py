"""What to say when no plan was found: the nearest miss, and what would give a plan."""

import math
import time
from collections.abc import Callable, Sequence, Set
from functools import reduce

from attrs import define, evolve

from evrpdsl.explain.relaxations import Relaxation, relaxations, with_all_optional
from evrpdsl.model.expressions import NamedVisit, walk
from evrpdsl.model.plan import Plan, Unserved, Violation
from evrpdsl.model.problem import Problem, Rule
from evrpdsl.model.solution import OUT_OF_TIME_BUILDING, Outcome, Solution
from evrpdsl.schedule import Schedule, best_schedule, reopened
from evrpdsl.verify import evaluate, wording

Solve = Callable[[Problem, float], Outcome]
_MOST_TRIED = 16
_LEAST_SECONDS = 0.02  # for one search
_SECONDS_TO_SHOW = 0.3  # for scheduling the nearest miss
_OUT_OF_TIME = "The time ran out before every limit was loosened; a longer --time tries the rest."
_TOO_SHORT = (
    "The time ran out before a first plan was built, so no limit of the spec is to blame. "
    "Give it a longer --time."
)
_MOST_QUOTED = 2  # broken rules of the user's, in full
_CLOSE_ENOUGH = 0.02  # as a share of the amount


def explain_failure(
    problem: Problem,
    outcome: Outcome,
    solve: Solve | None,
    seconds: float,
    clock: Callable[[], float] = time.monotonic,
) -> Plan:
    """`solve` searches a loosened problem for some seconds; without it, none is tried.

    No search is begun once `clock` has moved on by `seconds`.
    """
    proved = outcome.status == "infeasible"
    if outcome.stopped == OUT_OF_TIME_BUILDING and not proved:
        return Plan(status="unknown", reasons=(_TOO_SHORT,))
    reasons = [
        "No plan exists: the exact method proved it."
        if proved
        else "No plan was found. That is no proof that none exists: a longer --time may find one, "
        "and --method exact can settle a small problem."
    ]
    partial, advice = outcome.partial, []
    if solve is not None:
        simpler = evolve(problem, objectives=problem.objectives[:1], versus=False)
        trials = _Trials(simpler, solve, seconds, clock)
        partial = partial or trials.most_served()
        advice = trials.advice({v.rule for v in evaluate(problem, partial or ()).violations})
        if trials.lucky is not None:
            return _found_after_all(problem, trials.lucky)
    plan = _nearest_miss(problem, partial or ())
    if plan.routes:
        reasons.append(_shortcomings(plan) + _quoted(problem, plan.violations))
    return evolve(plan, status="infeasible" if proved else "unknown", reasons=(*reasons, *advice))


def _found_after_all(problem: Problem, tours: Solution) -> Plan:
    note = "This plan was only found by way of looser limits; a longer --time may well improve it."
    plan = evolve(evaluate(problem, tours), notes=(note,))
    return evolve(plan, front=(plan,)) if problem.versus else plan


def _nearest_miss(problem: Problem, tours: Solution) -> Plan:
    """Without its objectives, which would pass for those of a plan."""
    plan = best_schedule(problem, tours, _SECONDS_TO_SHOW).plan
    if not tours:
        return evolve(plan, objectives=(), unserved=(), violations=())
    steps = [step for tour in tours for step in tour.steps]
    visited, carried = {step.site for step in steps}, {step.request for step in steps}
    missing = [c.id for k, c in problem.customers.items() if k not in visited and not c.optional]
    missing += [request.id for k, request in enumerate(problem.requests) if k not in carried]
    left_out = tuple(Unserved(id=name, reason="no room was found for it") for name in missing)
    return evolve(plan, objectives=(), costs={}, totals=(), unserved=left_out)


def _shortcomings(plan: Plan) -> str:
    left_out = {unserved.id for unserved in plan.unserved}
    broken = (v.rule for v in plan.violations if not (v.rule == "served" and v.stop in left_out))
    faults = [f"leaves out {wording.listing(u.id for u in plan.unserved)}"] if left_out else []
    if rules := list(dict.fromkeys(broken)):
        faults.append(f"breaks {wording.listing(rules)}")
    return f"The best partial plan {' and '.join(faults) or 'is shown'}."


def _quoted(problem: Problem, violations: Sequence[Violation]) -> str:
    """The verifier's words on a user's rule name the group or the pair that it is broken for."""
    own = {rule.name for rule in problem.rules}
    messages = [v.message.rstrip(".") for v in violations if v.rule in own]
    if more := messages[_MOST_QUOTED:]:
        messages[_MOST_QUOTED:] = [f"and {len(more):,} more"]
    return f" In that plan, {'; '.join(messages)}." if messages else ""


@define
class _Remedy:
    """An amount that is known to give a plan, and one that was tried in vain."""

    relaxation: Relaxation
    enough: float
    tours: Solution  # that plan
    in_vain: float = 0.0
    tries: int = 0

    @property
    def next_try(self) -> float | None:
        """The first plan was free to waste the limit, so the amount falls fast at first."""
        middle = (self.in_vain + self.enough) / 2 if self.in_vain else self.enough / 4
        if self.relaxation.kind == "count":
            return math.ceil(middle) if self.enough - self.in_vain > 1 else None
        is_close = self.enough - self.in_vain <= _CLOSE_ENOUGH * self.enough
        return None if is_close or self.enough < 1e-3 else middle


class _Trials:
    def __init__(
        self, problem: Problem, solve: Solve, seconds: float, clock: Callable[[], float]
    ) -> None:
        self.problem, self._solve, self._clock = problem, solve, clock
        self._deadline = clock() + seconds
        self.lucky: Solution | None = None  # of a loosened problem, and yet breaking nothing
        self._relaxations = relaxations(problem)
        tried = min(len(self._relaxations), _MOST_TRIED)
        self._share = max(_LEAST_SECONDS, seconds / (3 * tried + 6))

    @property
    def _has_time(self) -> bool:
        return self._clock() < self._deadline

    def _search(self, problem: Problem) -> Solution | None:
        if self.lucky is not None:
            return None
        outcome = self._solve(problem, self._share)
        if not outcome.solutions:
            return None
        if not evaluate(self.problem, outcome.solutions[0]).violations:
            self.lucky = outcome.solutions[0]
        return outcome.solutions[0]

    def _scheduled(self, problem: Problem, tours: Solution) -> Schedule:
        return best_schedule(problem, tours, max(self._deadline - self._clock(), _LEAST_SECONDS))

    def _misses(self, tours: Solution) -> tuple[Violation, ...]:
        schedule = self._scheduled(self.problem, tours)
        if not schedule.plan.violations:
            self.lucky = schedule.tours
        return schedule.plan.violations

    def most_served(self) -> Solution | None:
        return self._search(with_all_optional(self.problem)) if self.problem.customers else None

    def advice(self, suspects: Set[str]) -> list[str]:
        """The limits that the nearest miss breaks, `suspects`, are loosened first."""
        tried = sorted(self._relaxations, key=lambda r: suspects.isdisjoint(r.rules))[:_MOST_TRIED]
        answers = [self._remedy(relaxation) for relaxation in tried if self._has_time]
        remedies = list(filter(None, answers))
        while self._has_time and (rough := [remedy for remedy in remedies if remedy.next_try]):
            self._narrow(min(rough, key=lambda remedy: remedy.tries))
        advice = list(map(self._in_words, remedies))
        if len(answers) < len(tried):
            return [*advice, _OUT_OF_TIME]
        if advice or not tried:
            return advice
        return [self._all_at_once() if self._has_time else "Loosening no one limit gave a plan."]

    def _in_words(self, remedy: _Remedy) -> str:
        problem, relaxation = self.problem, remedy.relaxation
        words = f"A plan exists with {relaxation.in_words(problem, remedy.enough)}."
        rules = (rule for rule in problem.rules if rule.name in relaxation.rules)
        if not any(rule.item or _names_a_visit(rule) for rule in rules):
            return words
        return words + _quoted(problem, evaluate(problem, remedy.tours).violations)

    def _remedy(self, relaxation: Relaxation) -> _Remedy | None:
        tours = self._search(relaxation.apply(self.problem, relaxation.plenty))
        if tours is None:
            return None
        if relaxation.kind == "all":
            return _Remedy(relaxation, 0.0, tours)
        return _Remedy(relaxation, self._needed(relaxation, tours, relaxation.plenty), tours)

    def _narrow(self, remedy: _Remedy) -> None:
        amount = remedy.next_try
        assert amount is not None
        remedy.tries += 1
        tours = self._search(remedy.relaxation.apply(self.problem, amount))
        if tours is None:
            remedy.in_vain = amount
        else:
            remedy.enough, remedy.tours = self._needed(remedy.relaxation, tours, amount), tours

    def _needed(self, relaxation: Relaxation, tours: Solution, enough: float) -> float:
        """By how much these stops miss the limits, if that is checked to do; else `enough`."""
        bare = reopened(tours)
        for decided in (bare, tours):
            misses = [v.amount for v in self._misses(decided) if v.rule in relaxation.rules]
            amount = _rounded_up(max(misses, default=enough))
            loose = relaxation.apply(self.problem, amount)
            if amount < enough and not self._scheduled(loose, bare).plan.violations:
                enough = amount
        return _rounded_up(enough)

    def _all_at_once(self) -> str:
        loose = reduce(lambda p, r: r.apply(p, r.plenty), self._relaxations, self.problem)
        tours = self._search(loose) if len(self._relaxations) > 1 else None
        if tours is None:
            return "Loosening the limits and rules gave no plan either; check the roads and depots."
        worst: dict[str, float] = {}
        for violation in self._misses(reopened(tours)):
            worst[violation.rule] = max(violation.amount, worst.get(violation.rule, 0.0))
        misses = (f"`{rule}` by {wording.number(amount)}" for rule, amount in worst.items())
        return f"Loosening no one limit gave a plan. There is one that misses {', '.join(misses)}."


def _names_a_visit(rule: Rule) -> bool:
    return any(isinstance(node, NamedVisit) for node in walk(rule.holds))


def _rounded_up(amount: float) -> float:
    """To four digits, so that the amount that is shown is enough too."""
    if not 0 < amount < math.inf:
        return amount
    step = 10.0 ** (math.floor(math.log10(amount)) - 3)
    return float(f"{math.ceil(amount / step - 1e-6) * step:.4g}")
