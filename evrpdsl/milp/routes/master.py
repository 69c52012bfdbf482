"""The set-partitioning model over a pool of routes, in matrix form."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import chain

import numpy as np
from attrs import frozen

from evrpdsl.milp.routes.enumeration import Columns, Route
from evrpdsl.milp.routes.limits import SLACK, GiveUp
from evrpdsl.milp.routes.network import Flags
from evrpdsl.milp.routes.programme import Row, at_least, at_most, row
from evrpdsl.milp.routes.splitting import Splitting
from evrpdsl.milp.routes.task import Task
from evrpdsl.model.expressions import TOLERANCE, Floats


@frozen(eq=False)
class Selection:
    routes: list[tuple[Route, Mapping[int, float]]]  # each with its shares of split customers
    values: Floats  # by measure


class Master:
    """Variables: how often each route is driven, then open sites, then customers left out."""

    def __init__(self, task: Task, pool: Sequence[Columns]) -> None:
        self.task, self.pool = task, pool
        sizes = [len(columns.labels) for columns in pool]
        self.firsts = np.cumsum([0, *sizes])
        self.route_count = int(self.firsts[-1])
        spare = np.zeros(len(task.measures))  # HiGHS does not solve a model without variables
        extras = [*task.opening.values(), *task.prizes.values(), spare]
        self.costs = np.vstack([*(columns.labels.costs for columns in pool), *extras])

        def by_route(values: Sequence[np.ndarray], otherwise: int) -> np.ndarray:
            return np.concatenate([*values, np.full(len(extras), otherwise)])

        def by_network(values: Sequence[int]) -> np.ndarray:
            return by_route([np.repeat(np.array(values, int), sizes)], -1)

        self.served = by_route([columns.labels.served for columns in pool], 0)
        self.tally = by_route([columns.labels.tally for columns in pool], 0)
        self.end = by_route([columns.labels.site for columns in pool], -1)
        self.origin = by_network([columns.network.origin for columns in pool])
        self.fleet = by_network([columns.network.vehicle.number for columns in pool])
        self.period = by_network([columns.network.vehicle.period for columns in pool])
        self.idle = (self.fleet >= 0) & (self.served == 0)
        self.splitting = Splitting(task, self.served, self.fleet)
        least = np.array([fleet.min_count for fleet in task.problem.fleets])[self.fleet]
        self.upper = np.maximum(self.splitting.most_copies, least * self.splitting.repeatable)
        self.upper[self.route_count :] = 1
        self._check_surplus_is_useless()

    def _check_surplus_is_useless(self) -> None:
        """The model allows needless idle routes, and bounds copies by need: neither may pay."""
        repeatable = self.costs[self.splitting.repeatable & (self.fleet >= 0)]
        if (np.delete(repeatable, self.task.per_route, axis=1) < 0).any():
            raise GiveUp("a route that nobody needs is a gain")

    def rows(self, ceilings: Mapping[int, float]) -> Iterator[Row]:
        """All rows, with these upper limits on measures of the plan."""
        held = [
            at_most(self.costs[:, measure], most - self.task.constants[measure])
            for measure, most in ceilings.items()
        ]
        return chain(self._covering(), self._fleets(), self._sites(), self._opening(), held)

    def _holding(self, item: int) -> Flags:
        return self.served >> item & 1 == 1

    def _covering(self) -> Iterator[Row]:
        task = self.task
        for item in range(task.item_count):
            covers = self._holding(item)
            for variable, customer in enumerate(task.prizes, self.route_count + len(task.opening)):
                covers[variable] = task.items(customer) >> item & 1
            yield at_least(covers, 1) if item in task.split_items else row(1, covers, 1)

    def _fleets(self) -> Iterator[Row]:
        for number, fleet in enumerate(self.task.problem.fleets):
            if fleet.min_count or fleet.max_count is not None:
                most = np.inf if fleet.max_count is None else fleet.max_count
                for period in range(self.task.problem.periods):
                    own = (self.fleet == number) & (self.period == period)
                    yield row(fleet.min_count, own, most)

    def _sites(self) -> Iterator[Row]:
        task, problem = self.task, self.task.problem
        for period in range(problem.periods):
            now = self.period == period
            for site, station in problem.stations.items():
                if station.max_visits is not None:
                    visits = np.bitwise_count(self.tally & task.tallies[site])
                    yield at_most(visits * now, station.max_visits)
            for site, depot in problem.depots.items():
                if depot.max_visits is not None:
                    yield at_most((self.end == site) & now, depot.max_visits)
                for demands, most in zip(task.demands.T, depot.capacity or (), strict=False):
                    if most < np.inf:
                        goods = sum(d * self._holding(item) for item, d in enumerate(demands))
                        yield self._if_open(site, goods * (now & (self.origin == site)), most)

    def _if_open(self, site: int, coefficients: Floats | Flags, most: float) -> Row:
        """A limit, which for a site that may stay closed falls to nothing if it does."""
        if site not in self.task.opening:
            return at_most(coefficients, most + SLACK)
        coefficients = coefficients.astype(float)
        coefficients[self.route_count + list(self.task.opening).index(site)] = -most
        return at_most(coefficients, SLACK)

    def _using(self, site: int) -> Flags:
        passes = self.tally & self.task.tallies.get(site, 0) != 0
        return passes | (self.origin == site) | (self.end == site)

    def _opening(self) -> Iterator[Row]:
        """A row for each item is much tighter than one for all routes, as only one route has it."""
        task = self.task
        for site in task.opening:
            using = self._using(site)
            for item in range(task.item_count):
                if item not in task.split_items:
                    yield self._if_open(site, using & self._holding(item), 1)
            repeated = using & self.splitting.repeatable
            if repeated.any():
                yield self._if_open(site, repeated / self.upper, repeated.sum())

    def selection(self, point: Floats) -> Selection:
        """The plan of a whole-numbered point, less the idle routes that no fleet needs."""
        counts = np.round(point).astype(int)
        for column in np.flatnonzero(self.idle & (counts > 0)):
            peers = (self.fleet == self.fleet[column]) & (self.period == self.period[column])
            surplus = counts[peers].sum() - self.task.problem.fleets[self.fleet[column]].min_count
            counts[column] -= min(counts[column], surplus)
        for variable, site in enumerate(self.task.opening, self.route_count):
            counts[variable] = counts[self._using(site)].any()
        driven = np.repeat(np.arange(self.route_count), counts[: self.route_count])
        owners = np.searchsorted(self.firsts, driven, side="right") - 1
        routes = [
            self.pool[k].route(c - self.firsts[k]) for k, c in zip(owners, driven, strict=True)
        ]
        shares = self.splitting.shares(driven)
        values = counts @ self.costs + self.task.constants
        return Selection(list(zip(routes, shares, strict=True)), values)


def plan_ceilings(task: Task) -> dict[int, float]:
    """The limits that the rules set on measures of the whole plan."""
    measures = range(task.levels, len(task.measures))
    return {measure: TOLERANCE for measure in measures if measure not in task.per_route}
