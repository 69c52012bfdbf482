"""Interval bounds on expressions: over a whole problem, or as arrays over one fleet's elements."""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from evrpdsl.analysis.algebra import DISTANCE, ENERGY, SPEED, TIME, ZERO
from evrpdsl.model.expressions import (
    VARIABLES,
    Aggregate,
    Data,
    Expression,
    ExternalCall,
    NamedVisit,
    Operation,
    Operator,
    ResourceLevel,
    Variable,
)
from evrpdsl.model.intervals import ANYTHING, NOT_NEGATIVE, Interval, hull, interval_of
from evrpdsl.model.problem import Fleet, Problem

ALL_ROWS, ALL_COLUMNS = (-1, 1), (1, -1)  # as indices: every site, down or across a matrix
_NOTHING = Interval.point(0.0)
_ALWAYS_WHOLE = {"le", "lt", "eq", "ne", "and", "or", "not", "round", "floor", "ceil"}
_KEEPS_WHOLE = {"add", "sub", "mul", "neg", "min", "max", "abs"}
_COUNTS = {"visits", "plugs", "trips", "route", "made"}


def lookup(data: Data, indices: Mapping[Any, Any]) -> Any:
    """The data at the given positions along each of its axes."""
    return data.values[tuple(indices[axis] for axis in data.axes)]


def are_whole(values: Any) -> bool:
    values = np.asarray(values, float)
    return bool(np.all(~np.isfinite(values) | (values == np.round(values))))


def combined(operator: Operator, *arguments: Interval) -> Interval:
    """The interval of one operation, given those of its arguments."""
    given = iter(arguments)
    return interval_of(Operation(operator, (ZERO,) * len(arguments)), lambda _: next(given))


class Ranges:
    """One interval for each expression, which holds for every fleet and element of any plan."""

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

    def is_whole(self, expression: Expression, assumed: frozenset[int] = frozenset()) -> bool:
        """Whether it only takes whole values, given that the resources in `assumed` do."""
        parts: Sequence[Expression]
        match expression:
            case Data(values):
                return are_whole(values)
            case Variable(name=name, dimension=d) | NamedVisit(name=name, dimension=d):
                is_goods = name in ("load", "delivered", "level")
                return name in _COUNTS or (is_goods and self._has_whole_goods(d))
            case Operation(operator) if operator in _ALWAYS_WHOLE:
                return True
            case Operation("if", (_, *parts)):
                pass
            case Operation(operator, parts) if operator in _KEEPS_WHOLE:
                pass
            case Aggregate(body=body):
                parts = [body]
            case ResourceLevel(index):
                parts = [] if index in assumed else self.lines_of(index)
                assumed |= {index}
            case _:
                return False
        return all(self.is_whole(part, assumed) for part in parts)

    def lines_of(self, index: int) -> list[Expression]:
        """All that gives a resource a value."""
        resource = self.problem.resources[index]
        return [resource.start, *resource.updates.values()]

    def _has_whole_goods(self, dimension: int) -> bool:
        customers = self.problem.customers.values()
        loads = [load for one in customers for load in (*one.delivery, one.pickup)]
        loads += [request.load for request in self.problem.requests]
        splits = any(one.split for one in customers)
        return not splits and are_whole([load[dimension] for load in loads])

    @property
    def _overall(self) -> "Ranges":
        """For what reads other elements than those in hand."""
        return self if type(self) is Ranges else Ranges(self.problem)

    def _leaf(self, node: Expression) -> Interval:
        if node not in self._known:
            match node:
                case Data():
                    self._known[node] = self._data(node)
                case Variable():
                    self._known[node] = self._variable(node)
                case NamedVisit():
                    self._known[node] = self._named_visit(node)
                case ResourceLevel(index):
                    return self._resource(index)
                case Aggregate():
                    self._known[node] = self._aggregate(node)
                case ExternalCall():
                    return self._call(node)
                case _:
                    return ANYTHING
        return self._known[node]

    def _data(self, node: Data) -> Interval:
        if not node.axes:
            return Interval.point(node.values)
        if not node.values.size:
            return _NOTHING
        return Interval(np.fmin.reduce(node.values, None), np.fmax.reduce(node.values, None))

    def _variable(self, node: Variable) -> Interval:
        facilities = self.problem.facilities.values()
        match node.scope, node.name:
            case "visit", "share":
                return Interval(0.0, 1.0)
            case scope, name if name not in VARIABLES[scope] or name == "excess":
                return ANYTHING
            case _, "cost" | "night_cost":
                prices = [price for site in facilities if site.price for price in site.price.values]
                return _of_sums(Interval(min(prices, default=0.0), max(prices, default=0.0)))
            case "site", "plugs" if all(site.max_plugs is not None for site in facilities):
                return Interval(0.0, max((site.max_plugs or 0 for site in facilities), default=0))
            case "route" | "trip", "energy":
                return self._leaf(Aggregate("sum", "arc", ENERGY))
        return _hull(self._of_fleet(node, fleet) for fleet in self.fleets)

    def _of_fleet(self, node: Variable, fleet: Fleet) -> Interval:
        match node.scope, node.name:
            case "arc", "energy":
                return _NOTHING if fleet.energy is None else self.of(fleet.energy)
            case "arc", "speed" if fleet.speeds:
                slowest = min(fleet.speeds[0], fleet.speeds[-1] * least_share(fleet))
                return Interval(slowest, fleet.speeds[-1])
            case _, "load":
                return Interval(0.0, fleet.capacity[node.dimension])
            case _, "battery" | "amount":
                return Interval(0.0, fleet.battery.size if fleet.battery else 0.0)
            case "route" | "trip", "duration":
                return Interval(0.0, fleet.shift)
            case "route", "trips":
                return Interval(0.0, fleet.max_trips or math.inf)
        return NOT_NEGATIVE

    def _named_visit(self, node: NamedVisit) -> Interval:
        if node.name == "made":
            return Interval(0.0, 1.0)
        return hull(_NOTHING, self._overall.of(Variable("visit", node.name, node.dimension)))

    def _resource(self, index: int) -> Interval:
        """Never negative if, assuming so, none of its lines can make it so."""
        node, overall = ResourceLevel(index), self._overall
        before = dict(overall._known)
        overall._known[node] = NOT_NEGATIVE
        if any(overall.sign(line) != 1 for line in self.lines_of(index)):
            overall._known = before | {node: ANYTHING}  # drop all that rested on the assumption
        self._known[node] = overall._known[node]
        return self._known[node]

    def _aggregate(self, node: Aggregate) -> Interval:
        each = self._overall.of(node.body)
        if node.kind == "sum":
            return _of_sums(each)
        return Interval(min(float(each.low), 0.0), max(float(each.high), 0.0))

    def _call(self, node: ExternalCall) -> Interval:
        return ANYTHING


class ElementRanges(Ranges):
    """Intervals for one fleet, as arrays over the elements that `indices` picks on each axis.

    `known` gives the intervals of some nodes. With `calls_plugins`, a plugin's function is worked
    out wherever its arguments are fixed, at the price of a Python call for each element.
    """

    def __init__(
        self,
        problem: Problem,
        fleet: int,
        indices: Mapping[Any, Any],
        known: Mapping[Expression, Interval] | None = None,
        calls_plugins: bool = False,
    ) -> None:
        super().__init__(problem)
        self.fleets = (problem.fleets[fleet],)
        self._indices = {"fleet": fleet, **indices}
        self._known.update(known or {})
        self._calls_plugins = calls_plugins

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

    def _variable(self, node: Variable) -> Interval:
        if node == SPEED and TIME in self._known:  # a matrix of its own, so only on demand
            distance, time = self._known[DISTANCE].low, self._known[TIME]
            with np.errstate(all="ignore"):
                fastest = np.where(time.low > 0, distance / time.low, 0.0)
                if time.low is time.high:
                    return Interval.point(fastest)
                return Interval(np.where(time.low > 0, distance / time.high, 0.0), fastest)
        return super()._variable(node)

    def _call(self, node: ExternalCall) -> Interval:
        if not self._calls_plugins:
            return ANYTHING
        return of_call(node, [self.of(argument) for argument in node.arguments])


def of_call(node: ExternalCall, arguments: Sequence[Interval]) -> Interval:
    """A plugin's function has a value where its arguments are fixed, and else no bounds."""
    if not all(np.array_equal(*interval) for interval in arguments):
        return ANYTHING
    evaluate = np.vectorize(node.function.evaluate, otypes=[float])
    return Interval.point(evaluate(*(interval.low for interval in arguments)))


def least_share(fleet: Fleet, origins: Any = None, targets: Any = None) -> Any:
    """The share of the usual speed in the worst traffic: on any arc, or on each of these."""
    traffic = fleet.traffic
    if traffic is None:
        return 1.0
    if origins is None or traffic.kinds is None:
        return float(traffic.shares.min())
    return traffic.shares.min(axis=1)[traffic.kinds[origins, targets]]


def arc_variables(
    fleet: Fleet, distance: Any, time: Any, speeds: Interval | None = None, share: Any = 1.0
) -> dict[Expression, Interval]:
    """Of arcs of these lengths and least times. `share` is as `least_share` gives it."""
    known: dict[Expression, Interval] = {
        DISTANCE: Interval.point(distance),
        TIME: Interval.point(time),
    }
    if fleet.speeds:
        chosen = Interval(fleet.speeds[0], fleet.speeds[-1])
        known[SPEED] = speeds = speeds or chosen
        if fleet.chooses_speed:
            known[TIME] = Interval(distance / speeds.high, distance / speeds.low)
    if fleet.traffic:
        known[TIME] = Interval(known[TIME].low, np.maximum(known[TIME].high, time / share))
        if speeds and fleet.speeds:
            known[SPEED] = Interval(np.minimum(speeds.low, fleet.speeds[-1] * share), speeds.high)
    return known


def arc_ranges(problem: Problem, number: int, speeds: Interval | None = None) -> ElementRanges:
    """Over all pairs of sites, at any hour. `speeds` narrows the fleet's choice."""
    fleet = problem.fleets[number]
    share = least_share(fleet, slice(None), slice(None))
    known = arc_variables(fleet, fleet.distance, fleet.time, speeds, share)
    return ElementRanges(problem, number, {"from": ALL_ROWS, "to": ALL_COLUMNS}, known)


def station_ranges(problem: Problem, fleet: int) -> ElementRanges:
    """Over all sites; the values mean something where the fleet can charge."""
    return ElementRanges(problem, fleet, {"charge": np.arange(len(problem.sites))})


def ride_ranges(problem: Problem, fleet: int) -> ElementRanges:
    return ElementRanges(problem, fleet, {"ride": np.arange(len(problem.requests))})


def route_ranges(problem: Problem, fleet: int) -> ElementRanges:
    """Over the periods."""
    return ElementRanges(problem, fleet, {"period": np.arange(problem.periods)})


def _of_sums(each: Interval) -> Interval:
    return Interval(0.0 if each.low >= 0 else -math.inf, 0.0 if each.high <= 0 else math.inf)


def _hull(intervals: Iterable[Interval]) -> Interval:
    return hull(*(list(intervals) or [_NOTHING]))
