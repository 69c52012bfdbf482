"""One compact model with what it takes to turn its answers into trusted plans."""

import math
from collections.abc import Callable

from attrs import evolve

from evrpdsl.milp.analysis.influence import Influence
from evrpdsl.milp.budget import Budget
from evrpdsl.milp.completion import best_completion
from evrpdsl.milp.formulation.assembly import formulate
from evrpdsl.milp.formulation.speeds import Pacing
from evrpdsl.milp.instance import Candidate, Costs, Instance, Limits, Ranking
from evrpdsl.milp.network.building import Network, embed

_FINISHING_SECONDS = 1.0  # for a plan's schedule, even when the time is up
_AGREEMENT = 1e-4  # two models of one plan differ by their margins on strict comparisons


def finishing(budget: Budget) -> Budget:
    """A budget that lets work on a plan in hand end, whatever has stopped the search."""
    return budget if budget.left > 5 * _FINISHING_SECONDS else Budget(_FINISHING_SECONDS)


def compare(ours: Costs, theirs: Costs, tolerance: float = 1e-7) -> int:
    """Negative if ours rank first, positive if theirs do."""
    for a, b in zip(ours, theirs, strict=False):
        if not math.isclose(a, b, rel_tol=tolerance, abs_tol=10 * tolerance):
            return -1 if a < b else 1
    return 0


class Session:
    def __init__(
        self,
        network: Network,
        influence: Influence,
        start: Candidate | None,
        solver: str,
        budget: Budget,
    ) -> None:
        self.network, self._influence = network, influence
        self._solver, self._budget = solver, budget
        self.start_legs = None if start is None else embed(network.graph, start.solution)
        self._instance = self._build(Pacing())
        self._may_blend = any(
            f.chooses_speed and f.speed_is_range for f in network.graph.problem.fleets
        )

    @property
    def draft_doubts(self) -> list[str]:
        return self._instance.draft.doubts

    @property
    def whole(self) -> list[bool]:
        return [goal.whole for goal in self._instance.draft.program.goals]

    def minimize(
        self,
        *,
        order: tuple[int, ...] | None = None,
        limits: Limits | None = None,
        legs: list[int] | None = None,
        progress: Callable[[int, Costs, float | None], None] | None = None,
    ) -> Ranking:
        """As `Instance.minimize`, but the plan and its costs come from a model of its routes alone.

        That model is solved to the end, so its costs are exact even when this run was cut short.
        """
        graph = self.network.graph
        ranking = self._instance.minimize(
            self._budget, order=order, limits=limits, legs=legs, progress=progress
        )
        if ranking.best is None:
            return ranking
        tours, time = ranking.best.solution, finishing(self._budget)
        plan = best_completion(
            graph.problem, self._influence, tours, time, limits=limits, order=order
        )
        if plan is None and self._may_blend and self._budget.left > 0:
            self._instance, self._may_blend = self._build(Pacing(blended=False)), False
            return self.minimize(order=order, limits=limits, legs=legs, progress=progress)
        if plan is None:
            # Without a proof, the model's own figures may overstate what the plan costs.
            trusted = ranking.status == "optimal" and not self._may_blend
            return ranking if trusted else evolve(ranking, status="unknown", best=None)
        agrees = compare(plan.costs, ranking.best.costs, _AGREEMENT) == 0
        return evolve(
            ranking, best=plan, status=ranking.status if agrees or self.draft_doubts else "feasible"
        )

    def _build(self, pacing: Pacing) -> Instance:
        draft = formulate(self.network.graph, self._influence, pacing)
        return Instance(draft, self._solver, self._budget)
