"""Proves the objectives in turn: no plan of the enumerated routes beats the best one known."""

import math
from collections.abc import Iterator

import numpy as np

from evrpdsl.master import Unsolved, just_below
from evrpdsl.milp.budget import OutOfTime, TimeBudget
from evrpdsl.milp.routes.choice import Choice, ChosenRoutes, plan_ceilings
from evrpdsl.milp.routes.completion import CompletionBounds, complete
from evrpdsl.milp.routes.enumeration import RouteFilter, enumerate_routes
from evrpdsl.milp.routes.graph import Flags, RouteGraph, build_graphs
from evrpdsl.milp.routes.limits import GiveUp
from evrpdsl.milp.routes.partitioning import Partitioning
from evrpdsl.milp.routes.schedule import tour_of
from evrpdsl.milp.routes.start import narrowed_to
from evrpdsl.model.expressions import TOLERANCE, Floats
from evrpdsl.model.solution import Outcome, Progress, Solution, Status

# Without a good plan to beat, cutoffs are tried at these shares above the lower bound.
_GUESSES = (0.04, 0.1, 0.2, 0.4)


def _held_at(value: float) -> float:
    """The limit on a proved objective. Large sums differ by more than the tolerance in rounding."""
    return value + TOLERANCE + 1e-12 * abs(value)


class Proof:
    def __init__(self, task: Partitioning, solver: str, budget: TimeBudget) -> None:
        self.task, self.solver, self.budget = task, solver, budget
        self.graphs: list[RouteGraph] = []
        self.ceilings = plan_ceilings(task)  # and each objective, once it is proved
        self.level = 0
        self.bound = -math.inf  # on the objective in hand
        self.best: ChosenRoutes | None = None
        self.history: list[Progress] = []

    def run(self, start: Solution | None) -> Outcome:
        try:
            self.graphs = list(build_graphs(self.task, self.budget))
            if start is not None:
                self._adopt(start)
            given = self.best
            for level in range(self.task.levels):
                self.level = level
                self._prove_level(guess=self.best is None or self.best is not given)
                if self.best is None:
                    return Outcome(status="infeasible", stopped="proved")
                self.ceilings[self.level] = _held_at(self._value)
        except (OutOfTime, Unsolved):
            if self.budget.left > 0:
                raise GiveUp("the solver ended without a proof") from None
            if self.best is None and start is not None:
                raise GiveUp("no time to value the start") from None
            return self._outcome("feasible" if self.best else "unknown", self.budget.reason)
        return self._outcome("optimal", "proved")

    def _adopt(self, start: Solution) -> None:
        """Take the best plan on the start's own roads, which is no worse than the start."""
        measures = range(len(self.task.measures))
        wanted = RouteFilter(measures=list(measures), ceilings=np.full(len(measures), np.inf))
        pool = enumerate_routes(list(narrowed_to(start, self.graphs)), wanted, self.budget)
        choice, ceilings = Choice(self.task, pool), dict(self.ceilings)
        for level in range(self.task.levels):
            search = choice.search(level, ceilings, self.solver, self.budget)
            plans = list(map(choice.selection, search.improvements(math.inf, grain=0)))
            if not plans:
                raise GiveUp("the start holds only within the verifier's tolerance, or not at all")
            ceilings[level] = _held_at(plans[-1].values[level])
        self._improve(plans[-1])

    def _prove_level(self, guess: bool) -> None:
        self.bound = -math.inf
        floor = self.task.constants[self.level]
        if self._additive[self.level]:
            self._raise_bound(floor)
        completion = self._completion() if self.bound <= self._cutoff else None
        if completion is not None:
            self._raise_bound(completion.whole_plan + floor)
        for cutoff in self._cutoffs(guess and self._additive[self.level], completion):
            if self.bound <= cutoff and self.bound < math.inf:
                self._exhaust(cutoff, completion)
        self._raise_bound(math.inf)

    def _cutoffs(self, guess: bool, completion: CompletionBounds | None) -> Iterator[float]:
        """Rising cutoffs: few routes pass a low one, and they often make a good plan."""
        lowest = self.bound
        for share in _GUESSES if guess and completion else ():
            cutoff = max(lowest + share * abs(lowest), self.bound + TOLERANCE)
            if cutoff < self._cutoff:
                yield cutoff
        yield self._cutoff

    def _exhaust(self, cutoff: float, completion: CompletionBounds | None) -> None:
        """Find the best plan at or below the cutoff, or learn that there is none."""
        task, level = self.task, self.level
        wanted = RouteFilter(
            measures=[*range(level + 1), *range(task.levels, len(task.measures))],
            ceilings=self._route_ceilings(cutoff),
            level=level,
            completion=completion,
        )
        choice = Choice(task, enumerate_routes(self.graphs, wanted, self.budget))
        search = choice.search(level, self.ceilings, self.solver, self.budget)
        floor = task.constants[level]
        try:
            for point in search.improvements(self._cutoff - floor, self._whole):
                selection = choice.selection(point)
                if selection.values[level] < self._value:
                    self._improve(selection)
                self._raise_bound(min(search.bound + floor, cutoff))
        finally:
            self._raise_bound(min(search.bound + floor, cutoff))
        following = (
            floor + np.floor(cutoff - floor) + 1
            if self._whole
            else cutoff + 1e-9 + 1e-15 * abs(cutoff)
        )
        self._raise_bound(following)

    def _completion(self) -> CompletionBounds | None:
        if not self.graphs or not self._additive[self.level]:
            return None
        fleets = self.task.problem.fleets
        most = [math.inf if fleet.max_count is None else fleet.max_count for fleet in fleets]
        # The route in hand may be idle; the others that matter each serve something.
        routes = min(sum(most) * self.task.problem.periods, self.task.item_count + 1)
        least = np.min([graph.route_costs for graph in self.graphs], axis=0)
        paid = self._additive & (least > 0)
        routes = (self._route_ceilings(self._cutoff)[paid] / least[paid]).min(initial=routes)
        return complete(self.graphs, self.level, int(max(routes, 1)), self.budget)

    def _route_ceilings(self, cutoff: float) -> Floats:
        """By measure: what no part of a route may exceed."""
        ceilings = np.full(len(self.task.measures), np.inf)
        for measure, most in {**self.ceilings, self.level: cutoff}.items():
            if self._additive[measure]:
                ceilings[measure] = most - self.task.constants[measure]
        for measure in self.task.per_route:
            if all(graph.rising[measure] for graph in self.graphs):
                ceilings[measure] = TOLERANCE
        return ceilings

    @property
    def _additive(self) -> Flags:
        """By measure: whether no part of a plan lowers it, so that each part bounds the whole."""
        flags = np.ones(len(self.task.measures), bool)
        for graph in self.graphs:
            flags &= graph.rising & (graph.route_costs >= 0)
        for prize in self.task.prizes.values():
            flags &= prize >= 0
        flags[list(self.task.per_route)] = False
        return flags

    @property
    def _whole(self) -> bool:
        extras = [*self.task.opening.values(), *self.task.prizes.values()]
        return all(graph.whole[self.level] for graph in self.graphs) and not any(
            costs[self.level] % 1 for costs in extras
        )

    @property
    def _value(self) -> float:
        return math.inf if self.best is None else float(self.best.values[self.level])

    @property
    def _cutoff(self) -> float:
        return math.inf if self.best is None else just_below(self._value, self._whole)

    def _improve(self, selection: ChosenRoutes) -> None:
        self.best = selection
        self.bound = min(self.bound, self._value)  # rounding can leave it just above
        self.history.append(self._progress())
        self.budget.monitor.progress(self.history[-1])

    def _raise_bound(self, bound: float) -> None:
        self.bound = max(self.bound, min(bound, self._value))
        self.budget.monitor.progress(self._progress())

    def _progress(self) -> Progress:
        """In the user's signs."""
        signs = [objective.sign for objective in self.task.problem.objectives]
        values = None if self.best is None else signs * self.best.values[: len(signs)] + 0.0
        return Progress(
            seconds=self.budget.elapsed,
            objectives=None if values is None else tuple(values.tolist()),
            bound=float(signs[self.level] * self.bound) if math.isfinite(self.bound) else None,
            level=self.level,
        )

    def _outcome(self, status: Status, stopped: str) -> Outcome:
        progress = self._progress()
        if self.best is None or progress.objectives is None:
            return Outcome(status=status, stopped=stopped, bound=progress.bound)
        return Outcome(
            status=status,
            solutions=(tuple(tour_of(route, shares) for route, shares in self.best.routes),),
            values=(progress.objectives,),
            stopped=stopped,
            bound=progress.bound,
            level=self.level,
            history=tuple(self.history),
        )
