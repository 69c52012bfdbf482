"""The choice among enumerated routes: their columns in the master, and the rows that they add."""

from collections.abc import Iterator, Mapping, Sequence
from functools import partial

import numpy as np
from attrs import frozen

from evrpdsl.highs import Result
from evrpdsl.master import (
    IntegerProgram,
    IntegerSearch,
    Master,
    MasterRow,
    RouteColumns,
    solve_in_highs,
    within,
)
from evrpdsl.milp.budget import TimeBudget
from evrpdsl.milp.routes.enumeration import JobSequence, RouteSet
from evrpdsl.milp.routes.graph import Flags, Integers
from evrpdsl.milp.routes.limits import GiveUp
from evrpdsl.milp.routes.partitioning import Partitioning
from evrpdsl.milp.routes.splitting import Splitting
from evrpdsl.model.expressions import TOLERANCE, Floats


@frozen(eq=False)
class ChosenRoutes:
    routes: list[tuple[JobSequence, Mapping[int, float]]]  # with their shares of split customers
    values: Floats  # by measure


class Choice:
    """Arrays are by the master's variables."""

    def __init__(self, task: Partitioning, pool: Sequence[RouteSet]) -> None:
        self.task, self.pool = task, pool
        sizes = [len(routes.labels) for routes in pool]
        own = [*task.opening.values(), *task.prizes.values()]
        self.firsts = np.cumsum([len(own), *sizes])
        nothing = np.zeros((0, len(task.measures)))
        self.costs = np.vstack([nothing, *own, *(routes.labels.costs for routes in pool)])

        def by_route(values: Sequence[np.ndarray], otherwise: int) -> np.ndarray:
            return np.concatenate([np.full(len(own), otherwise), *values])

        def by_graph(values: Sequence[int]) -> np.ndarray:
            return by_route([np.repeat(np.array(values, int), sizes)], -1)

        self.served = by_route([routes.labels.served for routes in pool], 0)
        self.tally = by_route([routes.labels.tally for routes in pool], 0)
        self.end = by_route([routes.labels.site for routes in pool], -1)
        self.origin = by_graph([routes.graph.origin for routes in pool])
        self.fleet = by_graph([routes.graph.vehicle.number for routes in pool])
        self.period = by_graph([routes.graph.vehicle.period for routes in pool])
        self.idle = (self.fleet >= 0) & (self.served == 0)
        self.splitting = Splitting(task, self.served, self.fleet)
        least = np.array([fleet.min_count for fleet in task.problem.fleets])[self.fleet]
        self.upper = np.maximum(self.splitting.most_copies, least * self.splitting.repeatable)
        self._check_surplus_is_useless()

    def _check_surplus_is_useless(self) -> None:
        """The model allows needless idle routes, and bounds copies by need: neither may pay."""
        repeatable = self.costs[self.splitting.repeatable & (self.fleet >= 0)]
        if (np.delete(repeatable, self.task.per_route, axis=1) < 0).any():
            raise GiveUp("a route that nobody needs is a gain")

    def search(
        self, level: int, ceilings: Mapping[int, float], solver: str, budget: TimeBudget
    ) -> IntegerSearch:
        """For the least of one measure, less its constant, under these limits on others."""
        task, first = self.task, self.firsts[0]
        master = Master(task.problem, list(task.opening), self.costs[:first, level])
        master.add_routes(self._columns(), self.costs[first:, level], self.upper[first:])
        budget.check()
        master.add_rows(self._opening_rows())
        master.add_rows(
            MasterRow(-np.inf, self.costs[:, measure], most - task.constants[measure])
            for measure, most in ceilings.items()
        )
        return IntegerSearch(
            master,
            lambda: master.relax(budget.left, budget.monitor.stop.is_set),
            partial(_solve_whole, solver, budget),
            self.splitting.broken_rows,
        )

    def _columns(self) -> RouteColumns:
        problem, routes = self.task.problem, slice(self.firsts[0], None)
        ends = np.where(self.end < len(problem.sites), self.end, -1)[routes, None]
        sites = [site for site, bits in self.task.tallies.items() for _ in range(bits.bit_count())]
        items = _members(self.served[routes], range(self.task.item_count))
        stops = np.hstack([ends, _members(self.tally[routes], sites)])
        return RouteColumns(
            self.fleet[routes], self.period[routes], self.origin[routes], items, stops
        )

    def _using(self, site: int) -> Flags:
        passes = self.tally & self.task.tallies.get(site, 0) != 0
        return passes | (self.origin == site) | (self.end == site)

    def _opening_rows(self) -> Iterator[MasterRow]:
        """A row for each item is much tighter than one for all routes, as only one route has it."""
        task = self.task
        for variable, site in enumerate(task.opening):
            using, is_open = self._using(site), np.arange(len(self.costs)) == variable
            for item in range(task.item_count):
                if item not in task.split_items:
                    yield MasterRow(-np.inf, (using & (self.served >> item & 1)) - is_open, 0)
            repeated = using & self.splitting.repeatable
            if repeated.any():
                yield MasterRow(-np.inf, repeated / self.upper - repeated.sum() * is_open, 0)

    def selection(self, point: Floats) -> ChosenRoutes:
        """The plan of a whole-numbered point, less the idle routes that no fleet needs."""
        counts = np.round(point).astype(int)
        for column in np.flatnonzero(self.idle & (counts > 0)):
            peers = (self.fleet == self.fleet[column]) & (self.period == self.period[column])
            surplus = counts[peers].sum() - self.task.problem.fleets[self.fleet[column]].min_count
            counts[column] -= min(counts[column], surplus)
        for variable, site in enumerate(self.task.opening):
            counts[variable] = counts[self._using(site)].any()
        driven = np.repeat(np.arange(len(counts)), counts * (self.fleet >= 0))
        owners = np.searchsorted(self.firsts, driven, side="right") - 1
        routes = [
            self.pool[k].route(c - self.firsts[k]) for k, c in zip(owners, driven, strict=True)
        ]
        shares = self.splitting.shares(driven)
        values = counts @ self.costs + self.task.constants
        return ChosenRoutes(list(zip(routes, shares, strict=True)), values)


def plan_ceilings(task: Partitioning) -> dict[int, float]:
    """The limits that the rules set on measures of the whole plan."""
    measures = range(task.levels, len(task.measures))
    return {measure: TOLERANCE for measure in measures if measure not in task.per_route}


def _members(masks: Integers, meanings: Sequence[int]) -> Integers:
    """[mask, bit]: what each bit that is set stands for, else -1."""
    bits = np.unpackbits(masks.astype("<i8").view(np.uint8).reshape(-1, 8), 1, bitorder="little")
    return np.where(bits[:, : len(meanings)], np.array(meanings, np.int16), -1)


def _solve_whole(solver: str, budget: TimeBudget, program: IntegerProgram, cutoff: float) -> Result:
    if solver.lower() == "highs":
        return solve_in_highs(program, cutoff, budget.left, budget.monitor.stop.is_set)
    from evrpdsl.milp.matrix import ProgramMatrix
    from evrpdsl.milp.other_solvers import solve_matrix

    starts, rows, values = map(np.asarray, program.columns)
    columns, order = np.repeat(range(len(starts) - 1), np.diff(starts)), rows.argsort(kind="stable")
    whole, limits = np.ones(len(program.costs), bool), (program.row_lower, program.row_upper)
    entries = rows[order], columns[order], values[order]
    matrix = ProgramMatrix(program.lower, program.upper, whole, *limits, *entries)
    return within(solve_matrix(solver, matrix, program.costs, budget, {}), cutoff)
