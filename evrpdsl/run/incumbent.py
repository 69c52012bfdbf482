"""A run's best plans and best bound so far. No plan gets in without passing the verifier."""

import math
import time
from collections.abc import Sequence

from attrs import evolve

from evrpdsl.model.plan import Plan
from evrpdsl.model.problem import Problem
from evrpdsl.model.solution import Outcome, Progress, Solution, Status, relative_gap
from evrpdsl.run.ranking import best_of, compromise, improves, point_of
from evrpdsl.schedule import is_unsettled, settled
from evrpdsl.verify import evaluate

# Solvers meet their rows only within a tolerance, which a cost per unit then multiplies.
_AGREEMENT = {"rel_tol": 1e-5, "abs_tol": 1e-4}
# To schedule the nights of a plan if there is no other; and to do so again if that gave none.
_SECONDS_TO_SETTLE, _SECONDS_FOR_A_PLAN = 0.5, 10.0
_REFUTED = "A verified plan contradicts the solver's proof, so none is claimed."


class Incumbent:
    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.best: list[tuple[Solution, Plan]] = []  # one plan, or the front
        self.partial: Solution | None = None
        self.stopped = ""
        self.iterations = 0
        self.history: list[tuple[float, ...]] = []
        self.notes: list[str] = []
        self._proof: Status | None = None
        self._bound: tuple[int, float] | None = None  # which objective, and its bound

    @property
    def status(self) -> Status:
        return self._proof or ("feasible" if self.best else "unknown")

    @property
    def settled(self) -> bool:
        return self._proof is not None

    @property
    def start(self) -> Solution | None:
        """Where the next back end should go on from."""
        return self.best[0][0] if self.best else self.partial

    def offer(self, solution: Solution) -> None:
        """Take in a user's plan, which may well break rules."""
        plan = evaluate(self.problem, solution)
        if plan.violations:
            self.partial = self.partial or solution
        else:
            self._keep([(solution, plan)])

    def prefer(self, solutions: Sequence[Solution]) -> None:
        """Take in other schedules for the best plans; they win ties."""
        evaluated = ((solution, evaluate(self.problem, solution)) for solution in solutions)
        earlier, self.best = self.best, [each for each in evaluated if not each[1].violations]
        if self.settled and self._beats(earlier):
            self.notes.append(_REFUTED)
            self._proof = self._bound = None
        self._keep(earlier)

    def improve(self, solutions: Sequence[Solution]) -> None:
        """Take in other schedules for the best plans, but none that merely ties."""
        known = [point_of(plan) for _, plan in self.best]
        for solution in solutions:
            plan = evaluate(self.problem, solution)
            if not plan.violations and not any(_close(point_of(plan), old) for old in known):
                self._keep([(solution, plan)])

    def add(self, outcome: Outcome, began: float = 0.0, seconds: float = math.inf) -> None:
        """Take in a back end's answer, from a step that began `began` seconds into the run.

        Pauses and nights that it has left open are scheduled, in about `seconds`.
        """
        self.stopped = outcome.stopped
        self.iterations += outcome.iterations
        self.notes += outcome.notes
        self._extend_history(outcome, began)
        if outcome.partial is not None:
            self.partial = outcome.partial
        verified, trusted = self._verified(outcome, seconds)
        if outcome.status in ("optimal", "infeasible") and self._beats(verified):
            self.notes.append(_REFUTED)
            trusted = False
        if not trusted and outcome.status in ("optimal", "infeasible"):
            self.stopped = "the solver finished, but its proof is not accepted"
        if trusted and outcome.status == "optimal":
            self.best = []
        self._keep(verified)
        if verified and not self.history:
            values = (objective.value for objective in verified[0][1].objectives)
            self.history.append((round(began, 3), *values))
        if trusted:
            self._accept_claims(outcome)

    def tighten(self, bound: float, level: int = 0) -> None:
        """Take in a bound on one objective, those before it being proved, if it says more."""

        def strength(claim: tuple[int, float]) -> tuple[int, float]:
            return claim[0], self.problem.objectives[claim[0]].sign * claim[1]

        if math.isfinite(bound):
            self._bound = max((level, bound), self._bound or (level, bound), key=strength)

    def added_to(self, progress: Progress) -> Progress:
        """A step's progress, with the plan or the bound of an earlier step where it has none."""
        if progress.objectives is None and self.best and not self.problem.versus:
            values = tuple(objective.value for objective in self.best[0][1].objectives)
            progress = evolve(progress, objectives=values)
        if progress.bound is None and self._bound is not None:
            progress = evolve(progress, level=self._bound[0], bound=self._bound[1])
        return progress

    def plan(self, weights: Sequence[float]) -> Plan:
        """The best plan or, with its front, the compromise."""
        plans = [evolve(plan, status=self.status) for _, plan in self.best]
        if not self.problem.versus:
            return self._with_bound(plans[0])
        plans.sort(key=lambda plan: [objective.value for objective in plan.objectives])
        chosen = plans[compromise([point_of(plan) for plan in plans], weights)]
        return evolve(chosen, front=tuple(plans), gap=0.0 if self.settled else None)

    def _verified(
        self, outcome: Outcome, seconds: float
    ) -> tuple[list[tuple[Solution, Plan]], bool]:
        """The solutions that pass, and whether the back end was right about all of them."""
        verified: list[tuple[Solution, Plan]] = []
        faults: list[str] = []
        deadline, agrees = time.monotonic() + seconds, True
        for index in _ends_first(len(outcome.solutions)):
            given, left = outcome.solutions[index], deadline - time.monotonic()
            # Better late than with no plan at all.
            is_needed = not (verified or self.best or faults)
            estimates = outcome.estimates[index] if outcome.estimates else ()
            solution = settled(
                self.problem, given, max(left, _SECONDS_TO_SETTLE * is_needed), estimates
            )
            plan = evaluate(self.problem, solution)
            if plan.violations and is_needed and left < _SECONDS_FOR_A_PLAN:
                solution = settled(self.problem, given, _SECONDS_FOR_A_PLAN)
                plan = evaluate(self.problem, solution)
            if not plan.violations:
                verified.append((solution, plan))
                if solution is given and outcome.values:
                    agrees &= self._agrees(plan, outcome.values[index])
            elif (
                deadline - time.monotonic() < 0.2
                and not is_needed
                and is_unsettled(self.problem, given)
            ):
                self.notes.append(
                    "The time ran out before each plan found had its nights or breaks."
                )
                return verified, False
            else:
                faults.append(plan.violations[0].message)
                self.partial = solution
        if faults:
            self.notes.append(f"The verifier turned down a plan of the solver's: {faults[0]}")
        if outcome.solutions and not verified:
            others = (settled(self.problem, each, seconds) for each in outcome.fallbacks)
            spares = ((each, evaluate(self.problem, each)) for each in others)
            verified = next(([spare] for spare in spares if not spare[1].violations), [])
        return verified, agrees and not faults

    def _agrees(self, plan: Plan, claimed: Sequence[float]) -> bool:
        for objective, value in zip(plan.objectives, claimed, strict=True):
            if not math.isclose(objective.value, value, **_AGREEMENT):
                self.notes.append(
                    f"The solver put {objective.name} at {value:.10g} and the verifier at "
                    f"{objective.value:.10g}; the verifier's figure is shown."
                )
                return False
        return True

    def _beats(self, verified: list[tuple[Solution, Plan]]) -> bool:
        """Whether a plan in hand is clearly better than these."""
        theirs = [point_of(plan) for _, plan in verified]
        mine = [
            point
            for point in (point_of(plan) for _, plan in self.best)
            if not any(_close(point, other) for other in theirs)
        ]
        return improves(mine, theirs, self.problem.versus)

    def _keep(self, verified: list[tuple[Solution, Plan]]) -> None:
        candidates = self.best + verified
        points = [point_of(plan) for _, plan in candidates]
        self.best = [candidates[index] for index in best_of(points, self.problem.versus)]

    def _accept_claims(self, outcome: Outcome) -> None:
        if outcome.status in ("optimal", "infeasible"):
            self._proof = outcome.status
        if outcome.bound is not None:
            self.tighten(outcome.bound, outcome.level)

    def _with_bound(self, plan: Plan) -> Plan:
        if self.settled:
            return evolve(plan, bound=plan.objectives[-1].value, gap=0.0)
        if self._bound is None:
            return plan
        level, bound = self._bound
        objective = plan.objectives[level]
        room = (objective.value - bound) * self.problem.objectives[level].sign
        if room < 0 and not math.isclose(objective.value, bound, **_AGREEMENT):
            return plan  # a verified plan beats it, so it was no bound
        return evolve(plan, bound=bound, gap=relative_gap(objective.value, bound))

    def _extend_history(self, outcome: Outcome, began: float) -> None:
        signs = [objective.sign for objective in self.problem.objectives]

        def point(values: Sequence[float]) -> tuple[float, ...]:
            return tuple(sign * value for sign, value in zip(signs, values, strict=True))

        for progress in outcome.history:
            if progress.objectives is None:
                continue
            last = [point(entry[1:]) for entry in self.history[-1:]]
            if improves([point(progress.objectives)], last, self.problem.versus):
                self.history.append((round(began + progress.seconds, 3), *progress.objectives))


def _ends_first(count: int) -> list[int]:
    """The indices of a front, so that any first few are spread over it."""
    return sorted(range(count), key=lambda k: (0 < k < count - 1, -(k & -k) if k else -count))


def _close(first: Sequence[float], second: Sequence[float]) -> bool:
    return all(math.isclose(a, b, **_AGREEMENT) for a, b in zip(first, second, strict=True))
