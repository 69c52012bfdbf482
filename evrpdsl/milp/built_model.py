"""The compact model built in Pyomo: solved for ranked objectives, and read back as routes."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pyomo.environ as pyo
from attrs import evolve

from evrpdsl.milp.algebra.pyomo_source import build_model
from evrpdsl.milp.budget import TimeBudget
from evrpdsl.milp.claims import Candidate, Costs, Limits, Ranking
from evrpdsl.milp.cuts import Separator
from evrpdsl.milp.formulation.base import Formulation
from evrpdsl.milp.formulation.breaks import pauses_of
from evrpdsl.milp.formulation.nights import night_of
from evrpdsl.milp.network.graph import CHARGES, NOWHERE
from evrpdsl.milp.solvers import PyomoSolver
from evrpdsl.model.solution import Step, Tour

_SLACK = 1e-6  # on an objective that is held at its optimum
_CUTTING_ROUNDS = 25
_CUTTING_SHARE = 0.15  # of the time left


class BuiltModel:
    def __init__(self, form: Formulation, solver: str, budget: TimeBudget) -> None:
        self.form = form
        self.model = build_model(form.program, budget)
        # On flow models HiGHS spends more on each restart of the root than it gains.
        self.solver = PyomoSolver(self.model, solver, budget, mip_allow_restart=False)
        self._separator = Separator(form.graph)
        self._cuts: list[tuple[Any, float]] = []
        self._costs = [
            self.model.component(goal.name) * (-1 if goal.maximize else 1)
            for goal in form.program.goals
        ]

    def minimize(
        self,
        budget: TimeBudget,
        *,
        order: Sequence[int] | None = None,
        limits: Limits | None = None,
        legs: Sequence[int] | None = None,
        progress: Callable[[Costs | None, Costs], None] | None = None,
    ) -> Ranking:
        """Each objective in turn, holding those before it at their optima.

        `legs` are those of a plan to start from. `progress` is told the costs of the best plan,
        once all are known, and the bound.
        """
        held = [(self._costs[level], most) for level, most in (limits or {}).items()]
        start = [] if legs is None else self._driving(set(legs))
        best, settled, count = None, list[float](), len(self._costs)

        def bounds(bound: float | None) -> Costs:
            return (*settled, -math.inf if bound is None else bound, *[-math.inf] * count)[:count]

        def report(value: float | None, bound: float | None) -> None:
            if progress:
                is_last = value is not None and len(settled) == count - 1
                progress((*settled, value or 0.0) if is_last else None, bounds(bound))

        for level in order or range(count):
            cost = self._costs[level]
            self._tighten(cost, held, budget)
            result = self.solver.minimize(
                cost, budget, limits=held + self._cuts, start=start, progress=report
            )
            if result.status == "infeasible" and best is None:
                return Ranking("infeasible", (math.inf,) * count)
            if result.value is not None:
                best = self._candidate()
            if result.value is None or result.status != "optimal":
                return Ranking("feasible" if best else "unknown", bounds(result.bound), best)
            settled.append(result.value)
            held.append((cost, result.value + _SLACK + 1e-13 * abs(result.value)))
            start = self._values()
        return Ranking("optimal", tuple(settled), best)

    def _values(self) -> list[tuple[Any, float]]:
        return [(one, one.value) for one in self.model.component_data_objects(pyo.Var)]

    def _tighten(self, cost: Any, held: list[tuple[Any, float]], budget: TimeBudget) -> None:
        if not self.solver.is_highs:
            return
        drive = list(self.model.drive.values())
        share = budget.keeping((1 - _CUTTING_SHARE) * min(budget.left, 1e6))
        for _ in range(_CUTTING_ROUNDS):
            if (
                self.solver.minimize(cost, share, limits=held + self._cuts, relax=True).value
                is None
            ):
                return
            known = len(self._cuts)
            for plus, minus, least in self._separator.violated(np.array([x.value for x in drive])):
                balance = sum(drive[leg] for leg in minus) - sum(drive[leg] for leg in plus)
                self._cuts.append((balance, -least))
            if len(self._cuts) == known:
                return

    def _speeds(self) -> dict[int, float]:
        """On each driven leg with a choice: the one steady speed that takes the leg's time."""
        graph, model = self.form.graph, self.model
        distances, found = graph.along_legs("distance"), {}
        for leg, name in enumerate(graph.leg_names):
            fleet = graph.problem.fleets[graph.fleet[graph.tail[leg]]]
            if fleet.chooses_speed and graph.is_road[leg] and model.drive[name].value > 0.5:
                levels = self.form.speed_levels[leg]
                pace = sum(model.pace[name, v].value / speed for v, speed in enumerate(levels))
                nearest = min(levels, key=lambda speed: abs(speed * pace - 1))
                exact = abs(nearest * pace - 1) < 1e-9 or not (
                    fleet.speed_is_range and distances[leg]
                )
                found[leg] = nearest if exact else min(max(1 / pace, levels[0]), levels[-1])
        return found

    def _driving(self, legs: set[int]) -> list[tuple[Any, float]]:
        names = self.form.graph.leg_names
        return [(self.model.drive[name], float(leg in legs)) for leg, name in enumerate(names)]

    def _candidate(self) -> Candidate:
        graph, speeds = self.form.graph, self._speeds()
        names = graph.leg_names
        onward = {
            graph.tail[n]: n for n, name in enumerate(names) if self.model.drive[name].value > 0.5
        }
        tours = []
        for stop in graph.where("departure"):
            if stop not in onward:
                continue
            number, steps = graph.group[stop], [self._step(stop)]
            group = graph.groups[number]
            while stop in onward and graph.site[graph.head[onward[stop]]] != NOWHERE:
                leg, stop = onward[stop], graph.head[onward[stop]]
                steps.append(evolve(self._step(stop), speed=speeds.get(leg)))
            pauses = pauses_of(self.form, self.model, number)
            night = night_of(self.form, self.model, number)
            tours.append(Tour(group.fleet, tuple(steps), group.period, pauses, night))
        return Candidate(tuple(tours), tuple(float(pyo.value(cost)) for cost in self._costs))

    def _step(self, number: int) -> Step:
        stop, model = self.form.graph.stops[number], self.model
        call, customers = stop.call, self.form.problem.customers
        start = charged = share = None
        if self.form.criteria.timed:
            start = max(model.start[stop.name].value, stop.windows[0][0]) + 0.0  # never -0
        if call.kind in CHARGES:
            charged = max(0.0, model.charged[stop.name].value)
        elif (
            call.kind == "reload"
            and self.form.problem.fleets[self.form.graph.fleet[number]].depot_chargers
        ):
            charged = 0.0
        if call.kind == "customer" and customers[call.site].split:
            share = min(max(0.0, pyo.value(model.stop_share[stop.name])), 1.0)
        return Step(call.site, start, charged, None, share, call.request)
