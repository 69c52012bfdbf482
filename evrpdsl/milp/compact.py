"""Solves by the compact model, widening it while a better plan might lie in what it leaves out."""

import math

from attrs import evolve

from evrpdsl.milp.budget import OutOfTime, TimeBudget
from evrpdsl.milp.certified import AGREEMENT, CertifiedModel, finished
from evrpdsl.milp.claims import Candidate, Costs, Limits, Omission, Ranking, compare, shortfall
from evrpdsl.milp.front import trace_front
from evrpdsl.milp.network.building import ExpandedNetwork, TooManyLegs, lay_out
from evrpdsl.milp.network.criteria import criteria_of
from evrpdsl.milp.network.detours import ChainLimits
from evrpdsl.milp.preparation import WIDENINGS, first_limits, longest_chain, network_within_limits
from evrpdsl.milp.reporting import ExactReporter
from evrpdsl.milp.rescaling import rescaled
from evrpdsl.milp.restating import restated
from evrpdsl.model.problem import Problem
from evrpdsl.model.solution import Monitor, Outcome, Settings, Solution

_MOST_LEGS_WHEN_WIDENING = 6000
_CONTRADICTED = "A known plan beats the solver's bound, so the solver's answer proves nothing."


def solve(
    problem: Problem, settings: Settings, monitor: Monitor, start: Solution | None
) -> Outcome:
    scaled = rescaled(problem, longest_chain(problem))
    seconds = math.inf if settings.seconds is None else settings.seconds
    run = _Widening(
        restated(scaled.problem), settings.solver, TimeBudget(seconds, scaled.monitor(monitor))
    )
    outcome = scaled.outcome(run.solve(scaled.start(start)))
    return evolve(outcome, fallbacks=(start,) if start and outcome.solutions else ())


class _Widening:
    def __init__(self, problem: Problem, solver: str, budget: TimeBudget) -> None:
        self._problem, self._solver, self._budget = problem, solver, budget
        self._criteria = criteria_of(problem)
        self._reporter = ExactReporter(problem, budget)
        self._plans: list[Candidate] = []  # the best, or the front
        self._unknown = (-math.inf,) * len(problem.objectives)

    @property
    def _costs(self) -> Costs | None:
        return self._plans[0].costs if self._plans else None

    def solve(self, start: Solution | None) -> Outcome:
        problem, criteria, budget = self._problem, self._criteria, self._budget
        if start is not None and (given := finished(problem, start, budget)):
            self._keep(given)
        bound, omissions = self._unknown, list[Omission]()
        try:
            chains = first_limits(problem, criteria)
            network = network_within_limits(problem, criteria, chains, budget)
            for widenings_left in reversed(range(WIDENINGS + 1)):
                bound, omissions = self._attempt(network)
                if not (widenings_left and any(omission.of_detours for omission in omissions)):
                    break
                chains = self._wider(chains, network)
                network = lay_out(problem, criteria, chains, _MOST_LEGS_WHEN_WIDENING, budget)
        except (OutOfTime, TooManyLegs):
            pass
        bounds = [bound, *(omission.bound for omission in omissions)]
        notes = [omission.note for omission in omissions]
        return self._reporter.outcome(self._plans, shortfall(self._costs, bounds), notes)

    def _keep(self, plan: Candidate) -> None:
        self._plans = [plan]
        self._budget.monitor.keep(lambda: plan.solution)
        self._reporter.tell(plan.costs)

    def _wider(self, chains: ChainLimits, network: ExpandedNetwork) -> ChainLimits:
        level, excess = network.bounds.leading, math.inf
        if self._costs and level is not None and not self._problem.versus:
            excess = self._costs[level] - network.bounds.of_any_plan[level]
        return ChainLimits(4 * chains.count, 2 * chains.length, excess)

    def _attempt(self, network: ExpandedNetwork) -> tuple[Costs, list[Omission]]:
        """The bound of the model's plans, and the omissions that might hold a better plan."""
        start = self._plans[0] if self._plans else None
        certified = CertifiedModel(network, self._criteria, start, self._solver, self._budget)
        return self._trace(certified) if self._problem.versus else self._rank(certified)

    def _rank(self, certified: CertifiedModel) -> tuple[Costs, list[Omission]]:
        def report(costs: Costs | None, bound: Costs) -> None:
            bounds = [bound, *(omission.bound for omission in certified.omissions(bound))]
            self._reporter.tell(costs, bounds)

        ranking = certified.minimize(legs=certified.start_legs, progress=report)
        if ranking.best and (not self._costs or compare(ranking.best.costs, self._costs) <= 0):
            self._keep(ranking.best)
        costs, bound = self._costs, ranking.bound
        omissions = certified.omissions(bound)
        bounds = [bound, *(omission.bound for omission in omissions)]
        if costs and all(compare(costs, one, AGREEMENT) < 0 for one in bounds):
            return bound, [Omission(self._unknown, _CONTRADICTED)]
        omissions += [Omission(bound, note) for note in certified.notes]
        return bound, [one for one in omissions if shortfall(costs, [one.bound])]

    def _trace(self, certified: CertifiedModel) -> tuple[Costs, list[Omission]]:
        def minimize(order: tuple[int, ...], limits: Limits) -> Ranking:
            legs = None if limits else certified.start_legs
            return certified.minimize(order=order, limits=limits, legs=legs)

        front = trace_front(len(self._unknown), minimize, self._plans, self._reporter.tell_front)
        self._plans, nothing_more = front.points, (math.inf,) * len(self._unknown)
        omissions = [
            evolve(omission, bound=self._unknown)
            for omission in certified.omissions(self._unknown if front.points else nothing_more)
            if math.inf not in omission.bound and not front.covers(omission.bound)
        ]
        omissions += [Omission(self._unknown, note) for note in (*front.notes, *certified.notes)]
        return nothing_more if front.finished else self._unknown, omissions
