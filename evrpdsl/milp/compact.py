"""Solves by the compact model, widening it while a better plan might lie in what it leaves out."""

import math

from attrs import evolve

from evrpdsl.milp.analysis.influence import influence_of
from evrpdsl.milp.budget import Budget, OutOfTime
from evrpdsl.milp.claims import Costs, Omission, compare, shortfall
from evrpdsl.milp.completion import best_completion
from evrpdsl.milp.front import trace_front
from evrpdsl.milp.instance import Candidate, Limits, Ranking
from evrpdsl.milp.network.building import Network, TooManyLegs, lay_out
from evrpdsl.milp.network.detours import Reach
from evrpdsl.milp.preparation import first_reach, network_within_limits
from evrpdsl.milp.reporting import Reporter
from evrpdsl.milp.session import AGREEMENT, Session, finishing
from evrpdsl.model.problem import Problem
from evrpdsl.model.solution import Monitor, Outcome, Settings, Solution

_WIDENINGS = 2
_MOST_LEGS_WHEN_WIDENING = 6000
_CONTRADICTED = "A known plan beats the solver's bound, so the solver's answer proves nothing."


def solve(
    problem: Problem, settings: Settings, monitor: Monitor, start: Solution | None
) -> Outcome:
    budget = Budget(math.inf if settings.seconds is None else settings.seconds, monitor)
    outcome = _Run(problem, settings.solver, budget).solve(start)
    return evolve(outcome, fallbacks=(start,) if start and outcome.solutions else ())


class _Run:
    def __init__(self, problem: Problem, solver: str, budget: Budget) -> None:
        self._problem, self._solver, self._budget = problem, solver, budget
        self._influence = influence_of(problem)
        self._reporter = Reporter(problem, budget)
        self._plans: list[Candidate] = []  # the best, or the front
        self._unknown = (-math.inf,) * len(problem.objectives)

    @property
    def _costs(self) -> Costs | None:
        return self._plans[0].costs if self._plans else None

    def solve(self, start: Solution | None) -> Outcome:
        problem, influence, budget = self._problem, self._influence, self._budget
        given = start is not None and best_completion(problem, influence, start, finishing(budget))
        if given:
            self._plans = [given]
            self._reporter.tell(given.costs)
        floor, omissions = self._unknown, list[Omission]()
        try:
            reach = first_reach(problem, influence)
            network = network_within_limits(problem, influence, reach, budget)
            for widenings_left in reversed(range(_WIDENINGS + 1)):
                floor, omissions = self._attempt(network)
                if not (widenings_left and any(omission.of_detours for omission in omissions)):
                    break
                reach = self._wider(reach, network)
                network = lay_out(problem, influence, reach, _MOST_LEGS_WHEN_WIDENING, budget)
        except (OutOfTime, TooManyLegs):
            pass
        floors = [floor, *(omission.floor for omission in omissions)]
        notes = [omission.note for omission in omissions]
        return self._reporter.outcome(self._plans, shortfall(self._costs, floors), notes)

    def _wider(self, reach: Reach, network: Network) -> Reach:
        level, excess = network.floors.leading, math.inf
        if self._costs and level is not None and not self._problem.versus:
            excess = self._costs[level] - network.floors.of_any_plan[level]
        return Reach(4 * reach.chains, 2 * reach.length, excess)

    def _attempt(self, network: Network) -> tuple[Costs, list[Omission]]:
        """The floor of the model's plans, and the omissions that might hold a better plan."""
        start = self._plans[0] if self._plans else None
        session = Session(network, self._influence, start, self._solver, self._budget)
        return self._trace(session) if self._problem.versus else self._rank(session)

    def _rank(self, session: Session) -> tuple[Costs, list[Omission]]:
        def report(costs: Costs | None, floor: Costs) -> None:
            floors = [floor, *(omission.floor for omission in session.omissions(floor))]
            self._reporter.tell(costs, floors)

        ranking = session.minimize(legs=session.start_legs, progress=report)
        if ranking.best and (not self._costs or compare(ranking.best.costs, self._costs) <= 0):
            self._plans = [ranking.best]
            self._reporter.tell(ranking.best.costs)
        costs, floor = self._costs, ranking.floor
        omissions = session.omissions(floor)
        floors = [floor, *(omission.floor for omission in omissions)]
        if costs and all(compare(costs, one, AGREEMENT) < 0 for one in floors):
            return floor, [Omission(self._unknown, _CONTRADICTED)]
        return floor, [one for one in omissions if shortfall(costs, [one.floor])]

    def _trace(self, session: Session) -> tuple[Costs, list[Omission]]:
        def minimize(order: tuple[int, ...], limits: Limits) -> Ranking:
            legs = None if limits else session.start_legs
            return session.minimize(order=order, limits=limits, legs=legs)

        front = trace_front(len(self._unknown), minimize, self._plans, self._reporter.tell_front)
        self._plans, nothing_more = front.points, (math.inf,) * len(self._unknown)
        omissions = [
            evolve(omission, floor=self._unknown)
            for omission in session.omissions(self._unknown if front.points else nothing_more)
            if math.inf not in omission.floor and not front.covers(omission.floor)
        ]
        omissions += [Omission(self._unknown, note) for note in front.notes]
        return nothing_more if front.finished else self._unknown, omissions
