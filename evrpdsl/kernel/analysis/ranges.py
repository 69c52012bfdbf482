"""What values the quantities of a problem can take: over all of it, or for one fleet's elements."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from evrpdsl.kernel.analysis.algebra import SHARE
from evrpdsl.kernel.analysis.tasks import TASK_AXIS, Tasks
from evrpdsl.model.expressions import Aggregate, Data, Expression, ResourceLevel, Variable
from evrpdsl.model.intervals import ANYTHING, NOT_NEGATIVE, Interval, hull, interval_of
from evrpdsl.model.problem import Fleet, Problem

_NO_LOWER_BOUND = (Variable("ride", "excess"), Variable("route", "measure"))


class Ranges:
    """One interval for each expression, which holds for every fleet and element."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.fleets: tuple[Fleet, ...] = problem.fleets
        self._known: dict[Expression, Interval] = {}

    def of(self, expression: Expression) -> Interval:
        return interval_of(expression, self._leaf)

    def sign(self, expression: Expression) -> int:
        """1 if it is never negative, -1 if it is never positive, else 0."""
        low, high = self.of(expression)
        return 1 if np.all(low >= 0) else -1 if np.all(high <= 0) else 0

    def _leaf(self, node: Expression) -> Interval:
        if node not in self._known:
            match node:
                case Data():
                    self._known[node] = self._data(node)
                case Variable():
                    self._known[node] = self._variable(node)
                case ResourceLevel(index):
                    return self._resource(index)
                case Aggregate():
                    self._known[node] = self._aggregate(node)
                case _:
                    return ANYTHING
        return self._known[node]

    def _data(self, node: Data) -> Interval:
        if not node.axes:
            return Interval.point(node.values)
        if not node.values.size:
            return Interval.point(0.0)
        return Interval(np.fmin.reduce(node.values, None), np.fmax.reduce(node.values, None))

    def _variable(self, node: Variable) -> Interval:
        if Variable(node.scope, node.name) in _NO_LOWER_BOUND:
            return ANYTHING
        return hull(*(self._of_fleet(node, fleet) for fleet in self.fleets))

    def _of_fleet(self, node: Variable, fleet: Fleet) -> Interval:
        match node.scope, node.name:
            case "arc", "energy":
                return Interval.point(0.0) if fleet.energy is None else self.of(fleet.energy)
            case "route", "energy":
                return self._leaf(Aggregate("sum", "arc", Variable("arc", "energy")))
            case "arc", "speed" if fleet.speeds:
                return Interval(fleet.speeds[0], fleet.speeds[-1])
            case _, "load":
                return Interval(0.0, fleet.capacity[node.dimension])
            case _, "battery" | "amount":
                return Interval(0.0, fleet.battery.size if fleet.battery else 0.0)
            case "route", "duration":
                return Interval(0.0, fleet.shift)
            case "visit", "share":
                return Interval(0.0, 1.0)
        return NOT_NEGATIVE

    def _resource(self, index: int) -> Interval:
        """Never negative if, assuming so, none of its lines can make it so."""
        node, resource = ResourceLevel(index), self.problem.resources[index]
        whole = self if type(self) is Ranges else Ranges(self.problem)
        before = dict(whole._known)
        whole._known[node] = NOT_NEGATIVE
        if any(whole.sign(line) != 1 for line in (resource.start, *resource.updates.values())):
            whole._known = before | {node: ANYTHING}  # drop all that rested on the assumption
        self._known[node] = whole._known[node]
        return self._known[node]

    def _aggregate(self, node: Aggregate) -> Interval:
        whole = self if type(self) is Ranges else Ranges(self.problem)
        low, high = whole.of(node.body)
        if node.kind == "sum":
            return Interval(0.0 if low >= 0 else -math.inf, 0.0 if high <= 0 else math.inf)
        return Interval(min(float(low), 0.0), max(float(high), 0.0))


class ElementRanges(Ranges):
    """Intervals for one fleet, as arrays over the elements that `indices` picks on each axis."""

    def __init__(
        self,
        problem: Problem,
        fleet: int,
        indices: Mapping[str, Any],
        known: Mapping[Expression, Interval] | None = None,
    ) -> None:
        super().__init__(problem)
        self.fleets = (problem.fleets[fleet],)
        self._indices = {"fleet": fleet, **indices}
        self._known.update(known or {})

    def _data(self, node: Data) -> Interval:
        if node.axes == ("from", "to") and self._indices.get("from") is ALL_ROWS:
            return Interval.point(node.values)
        free = tuple(k for k, axis in enumerate(node.axes) if axis not in self._indices)
        picks = tuple(self._pick(axis) for axis in node.axes if axis in self._indices)
        if not free:
            return Interval.point(node.values[picks])
        return Interval(node.values.min(free)[picks], node.values.max(free)[picks])

    def _pick(self, axis: str) -> Any:
        index = self._indices[axis]
        if index is ALL_ROWS or index is ALL_COLUMNS:
            return np.arange(len(self.problem.sites)).reshape(index)
        return index


ALL_ROWS, ALL_COLUMNS = (-1, 1), (1, -1)


def arc_ranges(problem: Problem, number: int, speeds: Interval | None = None) -> ElementRanges:
    """Over all pairs of sites. `speeds` narrows a fleet's choice."""
    fleet = problem.fleets[number]
    distance, time = Interval.point(fleet.distance), Interval.point(fleet.time)
    known: dict[Expression, Interval] = {Variable("arc", "distance"): distance}
    if fleet.speeds:
        speeds = speeds or Interval(fleet.speeds[0], fleet.speeds[-1])
        known[Variable("arc", "speed")] = speeds
        if fleet.chooses_speed:
            time = Interval(fleet.distance / speeds.high, fleet.distance / speeds.low)
    known[Variable("arc", "time")] = time
    return _ArcRanges(problem, number, {"from": ALL_ROWS, "to": ALL_COLUMNS}, known)


class _ArcRanges(ElementRanges):
    def _variable(self, node: Variable) -> Interval:
        fleet = self.fleets[0]
        if node == Variable("arc", "speed"):  # a matrix of its own, so only on demand
            with np.errstate(all="ignore"):
                return Interval.point(np.where(fleet.time > 0, fleet.distance / fleet.time, 0.0))
        return super()._variable(node)


def task_ranges(problem: Problem, fleet: int, tasks: Tasks) -> ElementRanges:
    """Over all tasks; the values mean something for customers only."""
    split = is_split(problem, tasks)
    share = Interval(1.0 - split, 1.0) if split.any() else Interval.point(1.0)
    known: dict[Expression, Interval] = {SHARE: share}
    for dimension, amount in enumerate(tasks.delivery.T):
        delivered = Interval(amount * share.low, amount) if split.any() else Interval.point(amount)
        known[Variable("visit", "delivered", dimension)] = delivered
    indices = {"visit": tasks.site, "period": tasks.period, TASK_AXIS: np.arange(len(tasks.site))}
    return ElementRanges(problem, fleet, indices, known)


def is_split(problem: Problem, tasks: Tasks) -> Any:
    split = np.zeros(len(problem.sites), bool)
    split[[site for site, customer in problem.customers.items() if customer.split]] = True
    return split[tasks.site] & (tasks.request < 0)


def station_ranges(problem: Problem, fleet: int) -> ElementRanges:
    """Over all sites; the values mean something for stations only."""
    return ElementRanges(problem, fleet, {"charge": np.arange(len(problem.sites))})


def ride_ranges(problem: Problem, fleet: int) -> ElementRanges:
    return ElementRanges(problem, fleet, {"ride": np.arange(len(problem.requests))})


def route_ranges(problem: Problem, fleet: int) -> ElementRanges:
    """Over the periods."""
    return ElementRanges(problem, fleet, {"period": np.arange(problem.periods)})
