"""The best schedule, charges, speeds and shares for routes whose stops are fixed."""

import numpy as np
from attrs import evolve, frozen

from evrpdsl.milp.budget import Budget, OutOfTime
from evrpdsl.milp.built_model import BuiltModel
from evrpdsl.milp.claims import Candidate, Limits
from evrpdsl.milp.formulation.assembly import formulate
from evrpdsl.milp.formulation.base import Formulation
from evrpdsl.milp.formulation.speeds import SpeedGrid
from evrpdsl.milp.network.building import trace
from evrpdsl.milp.network.criteria import Criteria
from evrpdsl.milp.network.graph import NOWHERE, Graph
from evrpdsl.milp.network.speed_grid import LEVELS_IN_A_RANGE, levels_of
from evrpdsl.model.problem import Fleet, Problem
from evrpdsl.model.solution import Solution, Step

_REFINEMENTS = 5
_ZOOM = 4  # each refinement makes the steps between speed levels this many times as fine


def best_completion(
    problem: Problem,
    criteria: Criteria,
    tours: Solution,
    budget: Budget,
    *,
    keep_decisions: bool = False,
    limits: Limits | None = None,
    order: tuple[int, ...] | None = None,
) -> Candidate | None:
    """None if the routes cannot be made a feasible plan in the time given."""
    graph = trace(problem, tours)
    if graph is None:
        return None
    steps = [step for tour in tours for step in tour.steps]
    at_stops = dict(zip(np.flatnonzero(graph.site != NOWHERE).tolist(), steps, strict=True))
    try:
        return _Completion(graph, criteria, at_stops, keep_decisions, limits, order, budget).run()
    except OutOfTime:
        return None


@frozen
class _Completion:
    graph: Graph
    criteria: Criteria
    steps: dict[int, Step]  # by stop
    keep_decisions: bool
    limits: Limits | None
    order: tuple[int, ...] | None
    budget: Budget

    def run(self) -> Candidate | None:
        graph = self.graph
        fleets = [graph.problem.fleets[number] for number in graph.fleet[graph.tail]]
        legs = [leg for leg in np.flatnonzero(graph.is_road).tolist() if fleets[leg].chooses_speed]
        given = {leg: speed for leg in legs if (speed := self.steps[graph.head[leg]].speed)}
        levels: dict[int, tuple[float, ...]] = {}
        if self.keep_decisions:
            levels = {leg: (speed,) for leg, speed in given.items()}
        free = [leg for leg in legs if fleets[leg].speed_is_range and leg not in levels]
        if not free:
            return self._solve(SpeedGrid(False, levels))[0]
        return self._refine({leg: fleets[leg] for leg in free}, levels, given)

    def _refine(
        self,
        fleets: dict[int, Fleet],
        levels: dict[int, tuple[float, ...]],
        given: dict[int, float],
    ) -> Candidate | None:
        """Zoom in on the best speed of each of these legs."""
        free = list(fleets)
        for leg in free:  # with the given speed among them, the result is no worse than the start
            levels[leg] = tuple(
                sorted({*levels_of(fleets[leg]), given.get(leg, fleets[leg].speeds[0])})
            )
        coarse = dict(levels)
        for refinement in range(_REFINEMENTS):
            found, speeds = self._solve(SpeedGrid(True, levels))
            if found is None:
                return None
            for leg in free:
                least, most = fleets[leg].speeds[0], fleets[leg].speeds[-1]
                step = (most - least) / (LEVELS_IN_A_RANGE - 1) / _ZOOM**refinement
                near = np.clip(speeds[leg] + np.linspace(-step, step, 2 * _ZOOM + 1), least, most)
                levels[leg] = tuple(np.unique(near).tolist())
        # A blend's costs are those of no steady speed, so the plan comes from real levels.
        steady = levels | {leg: (speed,) for leg, speed in speeds.items()}
        wider = {leg: tuple(sorted({*levels[leg], *coarse[leg]})) for leg in levels}
        found = self._solve(SpeedGrid(False, steady))[0]
        if found is None or self.graph.problem.rules or self.graph.problem.resources:
            other = self._solve(SpeedGrid(False, wider))[0]
            found = min(filter(None, (found, other)), key=lambda one: one.costs, default=None)
        return found

    def _solve(self, grid: SpeedGrid) -> tuple[Candidate | None, dict[int, float]]:
        last = max((step.start or 0.0 for step in self.steps.values()), default=0.0)
        timed = self.criteria.timed or (self.keep_decisions and last > 0)
        form = formulate(self.graph, evolve(self.criteria, timed=timed), grid, last)
        if self.keep_decisions:
            self._hold_decisions(form)
        built = BuiltModel(form, "highs", self.budget)
        best = built.minimize(self.budget, order=self.order, limits=self.limits, slack=0).best
        if best and not grid.blended:
            best = built.tidied(best, self.budget)
        return best, built.speeds() if best else {}

    def _hold_decisions(self, form: Formulation) -> None:
        graph, p = self.graph, form.program
        is_split = [getattr(site, "split", False) for site in graph.problem.sites]
        for decision, variable, applies in (
            ("start", "start", lambda s: form.criteria.timed),
            ("charged", "charged", lambda s: graph.kind[s] == "station"),
            ("share", "stop_share", lambda s: is_split[graph.site[s]]),
        ):
            given = {s: getattr(step, decision) for s, step in self.steps.items() if applies(s)}
            given = {s: value for s, value in given.items() if value is not None}
            over = "s in " + form.stop_set(f"stops_with_{decision}", given, "Decided already.")
            value = p.parameter(f"given_{decision}", over, list(given.values()), "The decision.")
            p.rows(f"hold_{decision}", over, f"{variable}[s] == {value}", "It stands.")
