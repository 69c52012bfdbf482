"""The best that one fleet could do on each road, worked out for one site's roads at a time."""

import math
from collections.abc import Mapping
from itertools import pairwise
from typing import Any

import numpy as np

from evrpdsl.model.expressions import (
    Axis,
    Data,
    Expression,
    Floats,
    Operation,
    Scope,
    Variable,
    constant,
)
from evrpdsl.model.intervals import ANYTHING, Interval, interval_of
from evrpdsl.model.problem import Problem, Rule

MARGIN = 1e-4  # a proof needs a miss that no allowance for round-off could forgive
_SPEED_CELLS = 16


class RoadBounds:
    """Rows are the roads out of a site or, `backward`, into it; inf is one that cannot be used."""

    def __init__(self, problem: Problem, number: int) -> None:
        self.problem, self.number, self.fleet = problem, number, problem.fleets[number]
        self._everywhere = np.arange(len(problem.sites))
        self._most_load = np.minimum(self.fleet.capacity, _all_goods(problem))
        self.bans: dict[str, Rule] = {}  # the rules that have closed a road so far

    def distance(self, site: int, backward: bool) -> Floats:
        return self._open(self.fleet.distance, site, backward)

    def time(self, site: int, backward: bool) -> Floats:
        return self._open(self.fleet.time, site, backward)

    def energy(self, site: int, backward: bool) -> Floats:
        """At the kindest load and speed."""
        exists = np.isfinite(self.distance(site, backward))
        if self.fleet.energy is None:
            return np.where(exists, 0.0, math.inf)
        axes, least = self._axes(site, backward), np.full(len(exists), math.inf)
        for speed in self._speed_cells():
            least = np.minimum(least, self._interval(self.fleet.energy, axes, speed).low)
        return np.where(exists, np.fmax(least, -math.inf), math.inf)

    def barred(self, scope: Scope, axes: Mapping[Axis, Any]) -> list[tuple[Rule, Any]]:
        """Each rule over `scope`, and where it is broken whatever else the plan does."""
        found = []
        for rule in self.problem.rules:
            if rule.scope == scope:
                broken = self._interval(_with_margin(rule.holds), axes).high == 0
                if rule.condition is not None:
                    broken = broken & (self._interval(rule.condition, axes).low > 0)
                found.append((rule, broken))
        return found

    def _open(self, matrix: Floats, site: int, backward: bool) -> Floats:
        row = matrix[:, site] if backward else matrix[site]
        for rule, broken in self.barred("arc", self._axes(site, backward)):
            if np.any(broken):
                self.bans[rule.name] = rule
                row = np.where(broken, math.inf, row)
        return row

    def _axes(self, site: int, backward: bool) -> dict[Axis, Any]:
        origin, goal = (self._everywhere, site) if backward else (site, self._everywhere)
        return {"from": origin, "to": goal}

    def _speed_cells(self) -> list[Interval | None]:
        speeds = self.fleet.speeds
        if self.fleet.speed_is_range:
            edges = np.linspace(speeds[0], speeds[-1], _SPEED_CELLS + 1)
            return [Interval(*cell) for cell in pairwise(edges)]
        return [Interval.point(speed) for speed in speeds] or [None]

    def _interval(
        self, expression: Expression, axes: Mapping[Axis, Any], speed: Interval | None = None
    ) -> Interval:
        known: dict[Axis, Any] = {"fleet": self.number, **axes}
        if self.problem.periods == 1:
            known["period"] = 0

        def leaf(node: Expression) -> Interval:
            if isinstance(node, Data) and all(axis in known for axis in node.axes):
                return Interval.point(node.values[tuple(known[axis] for axis in node.axes)])
            if isinstance(node, Variable) and node.scope == "arc" and "from" in known:
                return self._of_arc(node, (known["from"], known["to"]), speed)
            return ANYTHING

        with np.errstate(all="ignore"):
            return interval_of(expression, leaf)

    def _of_arc(
        self, variable: Variable, road: tuple[Any, Any], speed: Interval | None
    ) -> Interval:
        fleet = self.fleet
        distance, time = fleet.distance[road], fleet.time[road]
        if speed is None and fleet.speeds:
            speed = Interval(fleet.speeds[0], fleet.speeds[-1])
        if fleet.traffic is not None and variable.name in ("time", "speed"):
            top = speed.high if speed else np.where(time > 0, distance / time, 0.0)
            return Interval(time, math.inf) if variable.name == "time" else Interval(0.0, top)
        match variable.name:
            case "distance":
                return Interval.point(distance)
            case "load":
                return Interval(0.0, self._most_load[variable.dimension])
            case "speed":
                return speed or Interval.point(np.where(time > 0, distance / time, 0.0))
            case "time" if speed and fleet.chooses_speed:
                return Interval(distance / speed.high, distance / speed.low)
            case "time":
                return Interval.point(time)
        return ANYTHING


def _with_margin(claim: Expression) -> Expression:
    """The verifier allows for round-off in `<=`, so a proof must allow for more."""
    if isinstance(claim, Operation) and claim.operator == "le":
        left, right = claim.arguments
        return Operation("le", (left, Operation("add", (right, constant(MARGIN)))))
    return claim


def _all_goods(problem: Problem) -> Floats:
    loads = [request.load for request in problem.requests]
    for customer in problem.customers.values():
        loads += [*customer.delivery, customer.pickup]
    return np.array(loads).reshape(-1, len(problem.dimensions)).sum(axis=0)
