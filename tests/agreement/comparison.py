"""Solves one spec in every way, and lists where the answers disagree."""

import math
import traceback
from collections.abc import Callable, Iterator, Sequence
from itertools import groupby, zip_longest

from attrs import field, frozen

from evrpdsl import explain
from evrpdsl.milp.rescaling import rescaled
from evrpdsl.model.diagnostics import SpecError
from evrpdsl.model.plan_file import plan_from_dict, plan_to_dict
from evrpdsl.model.problem import Problem
from evrpdsl.model.solution import Monitor, Outcome, Settings, Solution, Step, Tour
from evrpdsl.schedule import Schedule, settled, verify
from evrpdsl.schedule.polish import Polisher
from evrpdsl.schedule.solver import TimeLimit
from evrpdsl.verify import evaluate
from tests.support.brute_force import TooLarge, brute_force, no_worse, signed
from tests.support.specs import Spec

Found = tuple[tuple[float, ...], Solution]  # the verifier's values, and the tours
LONGEST_CHAIN = 2
BRUTE_BUDGET = 2500
_ITERATIONS = (40, 800)  # a short search does for most specs; the rest get a second, longer one
_UNPROVED_TIE = 5e-3  # the compact model's blends of speeds lose less than this
_PRICING_SECONDS = 5.0  # as plain Python it may end unproved, and then claims only its bound
_EXACT_SETTINGS = Settings(method="exact", seconds=60.0)  # never reached at this size


def _search(problem: Problem, method: str, iterations: int) -> Outcome:
    from evrpdsl import search

    chosen = search.default_method(problem) if method == "search" else method
    settings = Settings(method=chosen, iterations=iterations)
    return search.prepare(problem, settings, lambda message: None).run(settings, Monitor())


def _rescaled(problem: Problem, solve: Callable[[Problem], Outcome | None]) -> Outcome | None:
    """As a run hands a problem to an exact method."""
    scaled = rescaled(problem)
    outcome = solve(scaled.problem)
    return outcome and scaled.outcome(outcome)


def _compact(problem: Problem) -> Outcome | None:
    from evrpdsl import milp
    from evrpdsl.milp import compact

    solve = milp.solve if problem.versus else compact.solve
    return solve(problem, _EXACT_SETTINGS, Monitor(), None)


def _routes(problem: Problem) -> Outcome | None:
    from evrpdsl.milp import routes

    if problem.versus or not routes.applies(problem):
        return None
    return _rescaled(problem, lambda p: routes.solve(p, _EXACT_SETTINGS, Monitor(), None))


def _pricing(problem: Problem) -> Outcome | None:
    from evrpdsl import branch_and_price

    def solve(scaled: Problem) -> Outcome:
        return branch_and_price.solve(scaled, _PRICING_SECONDS, Monitor(), None)

    try:
        return _rescaled(problem, solve)
    except branch_and_price.Uncovered:
        return None


def _brute(problem: Problem) -> Outcome | None:
    try:
        optima = brute_force(problem, LONGEST_CHAIN, budget=BRUTE_BUDGET)
    except TooLarge:
        return None
    return Outcome(
        status="optimal" if optima else "infeasible",
        solutions=tuple(optimum.tours for optimum in optima),
        values=tuple(optimum.values for optimum in optima),
    )


EXACT = {"brute": _brute, "compact": _compact, "routes": _routes}
SEARCHES = ("search", "vns", "sa", "ga", "mopso")  # the first is the default method
BACK_ENDS = (*EXACT, "pricing", *SEARCHES)  # the last two kinds compile each new shape


@frozen
class Fault:
    back_end: str
    kind: str
    detail: str = field(eq=False)

    def __str__(self) -> str:
        return f"{self.back_end} {self.kind}: {self.detail}"


@frozen
class Answer:
    """A back end's outcome, with only the solutions that the verifier accepts."""

    status: str
    plans: tuple[Found, ...] = ()
    bound: tuple[int, float] | None = None  # the objective that it is on, and its value

    @classmethod
    def known(cls, values: tuple[float, ...] | None) -> "Answer":
        return cls("optimal", ((values, ()),)) if values else cls("infeasible")


class Comparison:
    def __init__(self, spec: Spec, back_ends: Sequence[str], known: Answer | None = None) -> None:
        """`known` is the right answer, where there is one from elsewhere."""
        self.problem = spec.compile()
        self.faults: list[Fault] = []
        self.unproved: list[str] = []
        self.refusals: dict[str, str] = {}
        self.answers: dict[str, Answer] = {"known": known} if known else {}
        for name in back_ends:
            self._ask(name, _ITERATIONS[0])
        for name in SEARCHES:
            if name in self.answers and any(self._held_against_others(name)):
                self._ask(name, _ITERATIONS[1])
        if proofs := explain.proofs(self.problem):
            self.answers[f"proof ({proofs[0].message})"] = Answer("infeasible")
        for name in self.answers:
            self.faults += self._held_against_others(name)
            self.faults += self._bound_against_plans(name)

    def _ask(self, name: str, iterations: int) -> None:
        problem = self.problem
        try:
            if name in SEARCHES:
                outcome = _search(problem, name, iterations)
            else:
                outcome = (_pricing if name == "pricing" else EXACT[name])(problem)
        except SpecError as refusal:
            self.refusals[name] = refusal.diagnostics[0].message
        except Exception as error:
            trace = "".join(traceback.format_exception(error, limit=-3))
            self.faults.append(Fault(name, f"crashes with {type(error).__name__}", trace))
        else:
            if outcome is not None:
                plans = tuple(self._verified(name, outcome))
                if len(plans) == len(outcome.solutions):
                    polished = self._polished(plans) if name in SEARCHES else ()
                    bound = None if outcome.bound is None else (outcome.level, outcome.bound)
                    self.answers[name] = Answer(outcome.status, plans + tuple(polished), bound)

    def _polished(self, plans: Sequence[Found]) -> Iterator[Found]:
        """The search times each route alone, and a run makes up for that where it matters."""
        for _, tours in plans:
            found = Schedule(tours, evaluate(self.problem, tours))
            polisher = Polisher(self.problem, found, TimeLimit.of(math.inf, lambda: False))
            polisher.run(untimed=False)
            if (best := polisher.best) is not found:
                yield tuple(value.value for value in best.plan.objectives), best.tours

    def _verified(self, name: str, outcome: Outcome) -> Iterator[Found]:
        for found, claimed in zip_longest(outcome.solutions, outcome.values):
            tours = settled(self.problem, found)
            plan, shown = evaluate(self.problem, tours), self._show(tours)
            values = tuple(objective.value for objective in plan.objectives)
            if plan.violations:
                broken = plan.violations[0]
                self.faults.append(Fault(name, "breaks a rule", f"{broken.message} in {shown}"))
                continue
            # A back end that leaves the night to the scheduler claims no values.
            pairs = zip(claimed or values, values, strict=True)
            if not all(math.isclose(a, b, rel_tol=1e-5, abs_tol=1e-4) for a, b in pairs):
                self.faults.append(Fault(name, "miscounts", f"{claimed} for {values} in {shown}"))
            if again := verify(self.problem, plan_from_dict(plan_to_dict(plan))).violations:
                self.faults.append(Fault("verify", "rejects its own plan", again[0].message))
            yield values, tours

    def _held_against_others(self, name: str) -> Iterator[Fault]:
        """A verified plan that beats this answer shows that it is not the best."""
        problem, answer = self.problem, self.answers[name]
        # A range of speeds is searched on grids, and a strict comparison is kept by a margin.
        tie = 2e-3 if any(fleet.speed_is_range for fleet in problem.fleets) else 2e-5
        if answer.status not in ("optimal", "infeasible") and name not in SEARCHES:
            self.unproved.append(name)  # it has said that it approximates, or ran out of time
            if name == "pricing":
                return
            tie = _UNPROVED_TIE
        mine = [signed(problem, values) for values, _ in answer.plans]
        for other, theirs in self.answers.items():
            for values, tours in theirs.plans:
                if any(no_worse(problem, key, signed(problem, values), tie) for key in mine):
                    continue
                if name == "brute" and not self._within_brute_force(tours, other):
                    continue
                found = "; ".join(f"{v} by {self._show(t)}" for v, t in answer.plans) or "no plan"
                better = f"{other} has {values} by {self._show(tours)}"
                yield Fault(name, "is beaten", f"{answer.status}, {found}, but {better}")
                return

    def _bound_against_plans(self, name: str) -> Iterator[Fault]:
        """A bound on the first objective holds for every plan."""
        level, bound = self.answers[name].bound or (-1, 0.0)
        if level != 0 or self.problem.versus:
            return
        sign = self.problem.objectives[0].sign
        for other, theirs in self.answers.items():
            for values, _ in theirs.plans:
                if sign * (bound - values[0]) > 2e-5 * max(1.0, abs(bound)):
                    yield Fault(name, "bounds wrongly", f"{bound}, but {other} has {values}")
                    return

    def _within_brute_force(self, tours: Solution, source: str) -> bool:
        if self.problem.versus and source != "known":
            return False  # it knows only the ends of a trade-off within one set of stops

        def is_facility(step: Step) -> bool:
            return step.site in self.problem.facilities and step.request is None

        def ends(tour: Tour) -> bool:
            return self.problem.fleets[tour.fleet].ends != "anywhere"

        return all(
            len(list(run)) <= LONGEST_CHAIN
            for tour in tours
            for passes, run in groupby(
                map(is_facility, tour.steps[1 : len(tour.steps) - ends(tour)])
            )
            if passes
        )

    def _show(self, tours: Solution) -> str:
        def stop(step: Step) -> str:
            marks = (("@", "start"), ("+", "charged"), ("v", "speed"), ("%", "share"))
            numbers = ((mark, getattr(step, name)) for mark, name in marks)
            decisions = "".join(f"{mark}{x:.7g}" for mark, x in numbers if x is not None)
            return self.problem.sites[step.site].id + decisions

        return " | ".join(
            f"{self.problem.fleets[tour.fleet].name}/{tour.period + 1}: "
            + " ".join(map(stop, tour.steps))
            + "".join(f" (rest {p.start:.7g}+{p.duration:.7g})" for p in tour.pauses or ())
            for tour in tours
        )
