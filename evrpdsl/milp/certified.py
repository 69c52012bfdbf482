"""One compact model, with what it takes to turn its answers into plans and bounds to trust."""

import math
from collections.abc import Callable

from attrs import evolve

from evrpdsl.milp.budget import Budget
from evrpdsl.milp.built_model import BuiltModel
from evrpdsl.milp.claims import Candidate, Costs, Limits, Omission, Ranking, compare
from evrpdsl.milp.completion import best_completion
from evrpdsl.milp.formulation.assembly import formulate
from evrpdsl.milp.formulation.speeds import SpeedGrid
from evrpdsl.milp.network.building import ExpandedNetwork, embed
from evrpdsl.milp.network.criteria import Criteria
from evrpdsl.milp.network.groups import has_range
from evrpdsl.milp.network.speed_grid import RANGE_NOTE, overstatement

AGREEMENT = 1e-3  # two models of one plan differ by their margins on strict comparisons
_FINISHING_SECONDS = 1.0


def finishing(budget: Budget) -> Budget:
    """A budget that lets work on a plan in hand end, whatever has stopped the search."""
    return budget if budget.left > 5 * _FINISHING_SECONDS else Budget(_FINISHING_SECONDS)


class CertifiedModel:
    def __init__(
        self,
        network: ExpandedNetwork,
        criteria: Criteria,
        start: Candidate | None,
        solver: str,
        budget: Budget,
    ) -> None:
        self._network, self._criteria = network, criteria
        self._solver, self._budget = solver, budget
        self._problem = network.graph.problem
        self.start_legs = None if start is None else embed(network.graph, start.solution)
        self._build(SpeedGrid())

    def _build(self, grid: SpeedGrid) -> None:
        form = formulate(self._network.graph, self._criteria, grid)
        self._built = BuiltModel(form, self._solver, self._budget)
        self._overstated = overstatement(form.graph) if form.blends else None

    def omissions(self, bound: Costs) -> list[Omission]:
        """Given a bound of the plans in the model, at the costs that the model gives them."""
        doubts, errors = list(self._built.form.doubts), self._overstated
        found = list(self._network.omissions)
        if errors is None and has_range(self._problem):
            doubts.append(RANGE_NOTE)
        elif errors is not None and any(errors):
            level = next(level for level, error in enumerate(errors) if error)
            unknown = (-math.inf,) * (len(bound) - level - 1)
            found.append(
                Omission((*bound[:level], bound[level] - errors[level], *unknown), RANGE_NOTE)
            )
        return found + [Omission(self._network.bounds.of_any_plan, note) for note in doubts]

    def minimize(
        self,
        *,
        order: tuple[int, ...] | None = None,
        limits: Limits | None = None,
        legs: list[int] | None = None,
        progress: Callable[[Costs | None, Costs], None] | None = None,
    ) -> Ranking:
        """As `BuiltModel.minimize`, but the plan comes from a model of its routes alone.

        That small model is solved to the end, so the costs are exact even after a run cut short.
        """
        built, budget = self._built, self._budget
        ranking = built.minimize(budget, order=order, limits=limits, legs=legs, progress=progress)
        if ranking.best is None:
            return ranking
        tours, blends = ranking.best.solution, built.form.blends
        plan = best_completion(
            self._problem, self._criteria, tours, finishing(budget), limits=limits, order=order
        )
        if plan is None and blends and budget.left > 0:
            self._build(SpeedGrid(blended=False))
            return self.minimize(order=order, limits=limits, legs=legs, progress=progress)
        if plan is None:
            trusted = ranking.status == "optimal" and not blends
            return ranking if trusted else evolve(ranking, status="unknown", best=None)
        if ranking.status != "optimal" or any(self._overstated or ()):
            return evolve(ranking, best=plan)
        if compare(plan.costs, ranking.best.costs, AGREEMENT) == 0:
            return Ranking("optimal", plan.costs, plan)
        return evolve(ranking, status="optimal" if blends else "feasible", best=plan)
