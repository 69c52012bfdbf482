"""One compact model, with what it takes to turn its answers into plans and bounds to trust."""

import math
from collections.abc import Callable

from attrs import evolve

from evrpdsl.milp.budget import TimeBudget
from evrpdsl.milp.built_model import BuiltModel
from evrpdsl.milp.claims import Candidate, Costs, Limits, Omission, Ranking, compare
from evrpdsl.milp.formulation.assembly import formulate
from evrpdsl.milp.formulation.base import Doubt
from evrpdsl.milp.network.building import ExpandedNetwork, embed
from evrpdsl.milp.network.criteria import Criteria
from evrpdsl.milp.network.groups import has_range
from evrpdsl.milp.network.speed_grid import RANGE_NOTE, overstatement
from evrpdsl.milp.rescaling import BEYOND_TOLERANCES
from evrpdsl.model.problem import Problem
from evrpdsl.model.solution import Solution
from evrpdsl.schedule import best_schedule, reopened
from evrpdsl.verify import evaluate

AGREEMENT = 1e-3  # two models of one plan differ by their margins on strict comparisons
_FINISHING_SECONDS = 1.0
_UNCONFIRMED = "The model's optimum is not quite met by any schedule of its routes."


def finished(
    problem: Problem,
    tours: Solution,
    budget: TimeBudget,
    order: tuple[int, ...] | None = None,
    limits: Limits | None = None,
) -> Candidate | None:
    """The tours at the verifier's costs: as the scheduler decides them, unless they were better.

    None if both ways break a rule or a limit. This gets a little time even if the budget has none.
    """
    if budget.left < 5 * _FINISHING_SECONDS:
        budget = TimeBudget(_FINISHING_SECONDS)
    stop = budget.monitor.stop.is_set
    schedule = best_schedule(
        problem, reopened(tours), budget.left, stop=stop, order=order, limits=limits, elastic=False
    )

    def ranked(candidate: Candidate) -> Costs:
        return tuple(candidate.costs[level] for level in order or range(len(candidate.costs)))

    best = None
    for solution, plan in ((schedule.tours, schedule.plan), (tours, evaluate(problem, tours))):
        pairs = zip(problem.objectives, plan.objectives, strict=False)
        found = Candidate(solution, tuple(objective.sign * own.value for objective, own in pairs))
        if plan.violations or any(
            found.costs[k] > most + 1e-5 for k, most in (limits or {}).items()
        ):
            continue
        if best is None or compare(ranked(found), ranked(best), AGREEMENT / 10) < 0:
            best = found
    return best


class CertifiedModel:
    def __init__(
        self,
        network: ExpandedNetwork,
        criteria: Criteria,
        start: Candidate | None,
        solver: str,
        budget: TimeBudget,
    ) -> None:
        self._network, self._criteria = network, criteria
        self._solver, self._budget = solver, budget
        self._problem = network.graph.problem
        self.start_legs = None if start is None else embed(network.graph, start.solution)
        self.notes: list[str] = []  # why a solved model has proved nothing
        self._build(blended=True)

    def _build(self, blended: bool) -> None:
        form = formulate(self._network.graph, self._criteria, blended)
        self._built = BuiltModel(form, self._solver, self._budget)
        self._overstated = overstatement(form.graph) if form.blends else None

    def omissions(self, bound: Costs) -> list[Omission]:
        """Given a bound on the plans in the model, at the costs that the model gives them."""
        doubts, errors = list(dict.fromkeys(self._built.form.doubts)), self._overstated
        found = list(self._network.omissions)
        if errors is None and has_range(self._problem):
            doubts.append(Doubt(RANGE_NOTE))
        elif errors is not None and any(errors):
            level = next(level for level, error in enumerate(errors) if error)
            unknown = (-math.inf,) * (len(bound) - level - 1)
            lowered = *bound[:level], bound[level] - errors[level], *unknown
            found.append(Omission(lowered, RANGE_NOTE))
        return found + [
            Omission(self._network.bounds.with_long_route(*least), note) for note, *least in doubts
        ]

    def minimize(
        self,
        *,
        order: tuple[int, ...] | None = None,
        limits: Limits | None = None,
        legs: list[int] | None = None,
        progress: Callable[[Costs | None, Costs], None] | None = None,
    ) -> Ranking:
        """As `BuiltModel.minimize`, but the plan is verified, and optimal only at the same cost."""
        built, budget, blends = self._built, self._budget, self._built.form.blends
        ranking = built.minimize(budget, order=order, limits=limits, legs=legs, progress=progress)
        self.notes = [BEYOND_TOLERANCES] * built.solver.doubts
        if ranking.best is None:
            return ranking
        plan = finished(self._problem, ranking.best.solution, budget, order, limits)
        if plan is None and blends and budget.left > 0:
            self._build(blended=False)
            return self.minimize(order=order, limits=limits, legs=legs, progress=progress)
        if plan and (ranking.status != "optimal" or any(self._overstated or ())):
            return evolve(ranking, best=plan)
        if plan and compare(plan.costs, ranking.best.costs, AGREEMENT) == 0:
            return Ranking("optimal", plan.costs, plan)
        if plan and blends:
            return evolve(ranking, best=plan)
        self.notes += [_UNCONFIRMED] * (ranking.status == "optimal")
        return evolve(ranking, status="feasible" if plan else "unknown", best=plan)
