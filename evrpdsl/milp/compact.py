"""Solves by the compact model, widening it while a better plan might lie in what it leaves out."""

import math
from collections.abc import Callable, Sequence

from attrs import evolve

from evrpdsl.milp.analysis.influence import influence_of
from evrpdsl.milp.budget import Budget, OutOfTime
from evrpdsl.milp.completion import best_completion
from evrpdsl.milp.front import trace_front
from evrpdsl.milp.instance import Candidate, Costs, Ranking
from evrpdsl.milp.network.building import Network, Omission, TooManyLegs, lay_out
from evrpdsl.milp.network.detours import Reach
from evrpdsl.milp.preparation import first_reach, network_within_limits
from evrpdsl.milp.session import Session, compare, finishing
from evrpdsl.model.problem import Problem
from evrpdsl.model.solution import Monitor, Outcome, Progress, Settings, Solution, Status

_WIDENINGS = 2
_MOST_LEGS_WHEN_WIDENING = 6000


def solve(
    problem: Problem, settings: Settings, monitor: Monitor, start: Solution | None
) -> Outcome:
    budget = Budget(math.inf if settings.seconds is None else settings.seconds, monitor)
    return _Run(problem, settings.solver, budget).solve(start)


class _Run:
    def __init__(self, problem: Problem, solver: str, budget: Budget) -> None:
        self._problem, self._solver, self._budget = problem, solver, budget
        self._influence = influence_of(problem)
        self._plans: list[Candidate] = []  # the best, or the front
        self._history: list[Progress] = []
        self._shown: Costs | None = None

    def solve(self, start: Solution | None) -> Outcome:
        problem, influence, budget = self._problem, self._influence, self._budget
        if start and (given := best_completion(problem, influence, start, finishing(budget))):
            self._plans = [given]
            self._report(0, given.costs, None)
        outcome = self._outcome("unknown", budget.reason)
        try:
            reach = first_reach(problem, influence)
            network = network_within_limits(problem, influence, reach, budget)
            for widenings_left in reversed(range(_WIDENINGS + 1)):
                outcome, open_omissions = self._attempt(network)
                if not (widenings_left and any(one.of_detours for one in open_omissions)):
                    break
                reach = self._wider(reach, network)
                network = lay_out(problem, influence, reach, _MOST_LEGS_WHEN_WIDENING, budget)
        except OutOfTime:
            outcome = evolve(outcome, stopped=budget.reason)
        except TooManyLegs:
            pass
        return evolve(outcome, fallbacks=(start,) if start and outcome.solutions else ())

    def _wider(self, reach: Reach, network: Network) -> Reach:
        level, excess = network.floors.leading, math.inf
        if self._plans and level is not None and not self._problem.versus:
            excess = self._plans[0].costs[level] - network.floors.of_any_plan(level)
        return Reach(4 * reach.chains, excess)

    def _attempt(self, network: Network) -> tuple[Outcome, Sequence[Omission]]:
        """The outcome and, if only they stand in the way of a proof, what the model left out."""
        problem = self._problem
        start = self._plans[0] if self._plans else None
        session = Session(network, self._influence, start, self._solver, self._budget)
        notes = list(session.draft_doubts)
        if problem.versus:
            front = trace_front(session, self._plans, self._report_front)
            self._plans, finished, bound, level = front.points, front.finished, None, 0
            notes += front.notes
        else:
            ranking = self._keep_better(
                session.minimize(legs=session.start_legs, progress=self._reporter(session)), notes
            )
            finished = ranking.status in ("optimal", "infeasible")
            bound, level = _valid_bound(ranking, session, self._plans), ranking.level
        omissions = [one for one in network.omissions if not self._covers(one.floor)]
        proved = finished and not notes and not omissions
        stopped = (
            "proved"
            if proved
            else "solved the model"
            if self._budget.left > 0
            else self._budget.reason
        )
        outcome = self._outcome("infeasible" if proved else "unknown", stopped)
        outcome = evolve(outcome, notes=(*notes, *(one.note for one in omissions)))
        if bound is not None:
            outcome = self._with_bound(outcome, level, bound)
        return outcome, omissions if finished and not notes else ()

    def _keep_better(self, ranking: Ranking, notes: list[str]) -> Ranking:
        """Keep the model's plan, unless the one in hand is better: then nothing is proved."""
        found = ranking.best
        if found and not (self._plans and compare(self._plans[0].costs, found.costs) < 0):
            self._plans = [found]
            self._report(ranking.level, found.costs, None)
        elif self._plans and ranking.status in ("optimal", "infeasible"):
            if found is None or compare(self._plans[0].costs, found.costs, 1e-5) < 0:
                if not notes:
                    notes.append(
                        "The solver's answer is worse than the starting plan, so it proves nothing."
                    )
                return Ranking("feasible")
        return ranking

    def _covers(self, floor: Costs) -> bool:
        """Whether no plan that costs at least this could improve on those in hand."""
        if math.inf in floor:
            return True
        if self._problem.versus:
            return any(all(map(float.__le__, plan.costs, floor)) for plan in self._plans)
        return any(compare(plan.costs, floor) <= 0 for plan in self._plans)

    def _outcome(self, without_plan: Status, stopped: str) -> Outcome:
        with_plan: Status = "optimal" if stopped == "proved" else "feasible"
        return Outcome(
            status=with_plan if self._plans else without_plan,
            solutions=tuple(plan.solution for plan in self._plans),
            values=tuple(self._signed(plan.costs) for plan in self._plans),
            stopped=stopped,
            history=tuple(self._history),
        )

    def _with_bound(self, outcome: Outcome, level: int, bound: float) -> Outcome:
        sign = self._problem.objectives[level].sign
        if not self._plans:
            return evolve(outcome, bound=sign * bound)
        cost = self._plans[0].costs[level]
        bound = cost if outcome.status == "optimal" else min(bound, cost)
        gap = (cost - bound) / max(abs(cost), abs(bound)) if cost != bound else 0.0
        return evolve(outcome, bound=sign * bound + 0.0, gap=gap)

    def _signed(self, costs: Costs) -> tuple[float, ...]:
        objectives = self._problem.objectives
        return tuple(one.sign * cost + 0.0 for one, cost in zip(objectives, costs, strict=True))

    def _reporter(self, session: Session) -> Callable[[int, Costs, float | None], None]:
        def report(level: int, costs: Costs, bound: float | None) -> None:
            valid = _valid_bound(Ranking("unknown", None, level, bound), session, self._plans)
            self._report(level, costs, valid)

        return report

    def _report(self, level: int, costs: Costs, bound: float | None) -> None:
        objectives = self._problem.objectives
        is_news = len(costs) == len(objectives) and (
            not self._shown or compare(costs, self._shown) < 0
        )
        if is_news:
            self._shown = costs
        progress = Progress(
            seconds=self._budget.elapsed,
            objectives=self._signed(self._shown) if self._shown else None,
            bound=None if bound is None else objectives[level].sign * bound,
        )
        if is_news:
            self._history.append(progress)
        self._budget.monitor.progress(progress)

    def _report_front(self, points: Sequence[Candidate]) -> None:
        first = self._signed(points[0].costs) if points else None
        progress = Progress(seconds=self._budget.elapsed, objectives=first, front_size=len(points))
        self._budget.monitor.progress(progress)


def _valid_bound(ranking: Ranking, session: Session, plans: list[Candidate]) -> float | None:
    """The solver's bound holds for the model. This one holds for the spec, if any does."""
    if ranking.bound is None or session.draft_doubts:
        return None
    bound, level = ranking.bound, ranking.level
    for omission in session.network.omissions:
        earlier = compare(plans[0].costs[:level], omission.floor) if plans and level else 0
        if earlier > 0 or (level and not plans):
            return None
        if earlier == 0:
            bound = min(bound, omission.floor[level])
    return bound if math.isfinite(bound) else None
