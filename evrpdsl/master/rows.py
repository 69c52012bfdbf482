"""The rows that every plan keeps: each item once, the fleets' counts and the sites' limits.

An *item* is a customer's demand of one period, or a request; customers come first. A set of routes
is a plan if it covers each item once, or that of a split customer at least once.
"""

import math
from collections.abc import Iterator, Sequence
from itertools import chain
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from evrpdsl.model.expressions import TOLERANCE, Floats
from evrpdsl.model.problem import Problem

Ints: TypeAlias = NDArray[np.integer]
Entries: TypeAlias = tuple[Ints, Ints, Floats]  # columns, rows and values; repeats add up


class RouteColumns(NamedTuple):
    """Routes as the rows see them, each array by route. Lists are filled up with -1."""

    fleet: Ints
    period: Ints
    origin: Ints
    items: Ints  # [route, k]
    sites: Ints  # [route, k]: each stop at a station, and the end depot


class Prices(NamedTuple):
    """What the duals pay one kind of route."""

    route: float
    items: Floats
    sites: Floats


def padded(lists: Sequence[Sequence[int]]) -> Ints:
    """As one array, filled up with -1."""
    sizes = np.fromiter(map(len, lists), int, len(lists))
    table = np.full((len(lists), sizes.max(initial=0)), -1, np.int32)
    table[np.arange(table.shape[1]) < sizes[:, None]] = np.fromiter(chain(*lists), np.int32)
    return table


class PlanRows:
    """The first rows are the items'. In the tables of row numbers, -1 stands for no limit."""

    def __init__(self, problem: Problem) -> None:
        self.problem, periods = problem, problem.periods
        customers, dimensions = problem.customers.values(), len(problem.dimensions)
        loads = [load for customer in customers for load in customer.delivery]
        loads += [(0.0,) * dimensions] * len(problem.requests)
        self.deliveries = np.array(loads, float).reshape(-1, dimensions)  # by item
        self.limits = [
            (1.0, math.inf if each.split else 1.0) for each in customers for _ in range(periods)
        ]
        self.limits += [(1.0, 1.0)] * len(problem.requests)
        self.of_fleet = np.array(
            [self._add(fleet.min_count, fleet.max_count, always=True) for fleet in problem.fleets]
        )
        self.of_visits = np.full((len(problem.sites), periods), -1)
        self.of_goods = np.full((len(problem.sites), periods, dimensions), -1)
        for site, station in problem.stations.items():
            self.of_visits[site] = self._add(-math.inf, station.max_visits)
        for site, depot in problem.depots.items():
            self.of_visits[site] = self._add(-math.inf, depot.max_visits)
            for dimension, most in enumerate(depot.capacity or ()):
                self.of_goods[site, :, dimension] = self._add(-math.inf, most + TOLERANCE / 2)

    def _add(self, least: float, most: float | None, always: bool = False) -> list[int]:
        """A row for each period."""
        most, periods = math.inf if most is None else most, self.problem.periods
        if most == math.inf and not always:
            return [-1] * periods
        self.limits += [(least, most)] * periods
        return list(range(len(self.limits) - periods, len(self.limits)))

    def items_of(self, customer: int) -> range:
        first = list(self.problem.customers).index(customer) * self.problem.periods
        return range(first, first + self.problem.periods)

    def entries(self, columns: RouteColumns) -> Iterator[Entries]:
        routes, places = np.nonzero(columns.items >= 0)
        items = columns.items[routes, places]
        yield routes, items, np.ones(len(routes))
        goods = self.of_goods[columns.origin[routes], columns.period[routes]]
        for rows, loads in zip(goods.T, self.deliveries[items].T, strict=True):
            yield routes[rows >= 0], rows[rows >= 0], loads[rows >= 0]
        count = len(columns.fleet)
        yield np.arange(count), self.of_fleet[columns.fleet, columns.period], np.ones(count)
        routes, places = np.nonzero(columns.sites >= 0)
        rows = self.of_visits[columns.sites[routes, places], columns.period[routes]]
        yield routes[rows >= 0], rows[rows >= 0], np.ones((rows >= 0).sum())

    def prices(self, duals: Floats, fleet: int, origin: int, period: int = 0) -> Prices:
        """The transpose of `entries`."""
        duals = np.append(duals, 0.0)
        goods = self.deliveries @ duals[self.of_goods[origin, period]]
        items, sites = duals[: len(goods)] + goods, duals[self.of_visits[:, period]]
        return Prices(float(duals[self.of_fleet[fleet, period]]), items, sites)
