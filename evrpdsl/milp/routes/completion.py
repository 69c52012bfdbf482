"""Lower bounds on what the rest of a plan costs, for every set of items served so far.

The bounds come from an easier problem, solved backwards over all sets: no battery, no capacity,
the cheapest vehicle and the quickest way on each arc, and of the schedule only the latest time at
which the rest can still begin. No cost may be negative.
"""

from collections.abc import Sequence

import numpy as np
from attrs import frozen

from evrpdsl.milp.budget import TimeBudget
from evrpdsl.milp.routes import limits
from evrpdsl.milp.routes.graph import Integers, RouteGraph
from evrpdsl.milp.routes.limits import SLACK
from evrpdsl.model.expressions import Floats

_LATE = 100 * SLACK  # each job of a route may take its own slack


@frozen(eq=False)
class CompletionBounds:
    """Tables by set of items, and by the column of the site that the vehicle is about to leave."""

    column: Integers  # by site
    onward: Floats  # the rest of this route, the other routes and the customers left out
    latest: Floats
    others: Floats  # by set alone: the last two of those
    whole_plan: float


def table_cells(graphs: Sequence[RouteGraph]) -> int:
    return len(_sites(graphs)) << graphs[0].task.item_count


def complete(
    graphs: Sequence[RouteGraph], measure: int, routes: int, budget: TimeBudget
) -> CompletionBounds | None:
    """The bounds for plans of at most so many routes; None if the tables would be too large."""
    if graphs[0].task.split_items or table_cells(graphs) > limits.MOST_TABLE_CELLS:
        return None
    relaxation = _Relaxation(graphs, measure, budget)
    others = relaxation.without_routes()
    for _ in range(routes):
        onward, latest = relaxation.one_route(others)
        with_one_more = np.minimum(others, relaxation.from_a_depot(onward, latest))
        completion = CompletionBounds(relaxation.column, onward, latest, others, with_one_more[0])
        if np.array_equal(with_one_more, others):
            break
        others = with_one_more
    return completion


def _sites(graphs: Sequence[RouteGraph]) -> list[int]:
    left = {job.last for graph in graphs for job in graph.jobs if not job.ends}
    return sorted(left | {graph.origin for graph in graphs})


class _Relaxation:
    def __init__(self, graphs: Sequence[RouteGraph], measure: int, budget: TimeBudget) -> None:
        self.graphs, self.measure, self.budget = graphs, measure, budget
        self.task = graphs[0].task
        sites = _sites(graphs)
        self.column = np.zeros(len(graphs[0].time), np.int64)
        self.column[sites] = range(len(sites))
        costs = [np.where(np.isfinite(n.time), n.costs[..., measure], np.inf) for n in graphs]
        self.cost = self._through_stations(np.min(costs, axis=0))[sites]
        self.time = self._through_stations(np.min([n.time for n in graphs], axis=0))[sites]

        self.ready = np.full(len(sites), np.inf)  # the earliest that a site is ever left
        self.end_cost, self.end_by = np.full(len(sites), np.inf), np.full(len(sites), -np.inf)
        # By (items, first, last): cost, opening, minus closing and duration, each at its least.
        self.jobs: dict[tuple[int, int, int], Floats] = {}
        for graph in graphs:
            self._gather(graph)
        self.sets = np.arange(1 << self.task.item_count)
        sizes = np.bitwise_count(self.sets)
        self.layers = [self.sets[sizes == size] for size in range(self.task.item_count)]

    def _through_stations(self, matrix: Floats) -> Floats:
        for via in self.task.problem.stations:
            matrix = np.minimum(matrix, matrix[:, via, None] + matrix[via])
        return matrix

    def _gather(self, graph: RouteGraph) -> None:
        origin = self.column[graph.origin]
        self.ready[origin] = min(self.ready[origin], graph.departure)
        for job in graph.jobs:
            if job.ends:
                self.end_cost = np.minimum(self.end_cost, self.cost[:, job.first])
                by = min(job.closes, np.finfo(float).max) - self.time[:, job.first]
                self.end_by = np.maximum(self.end_by, by)
                continue
            last = self.column[job.last]
            self.ready[last] = min(self.ready[last], job.opens + job.duration)
            if job.items:
                key = (job.items, job.first, job.last)
                own = np.array([job.costs[self.measure], job.opens, -job.closes, job.duration])
                self.jobs[key] = np.minimum(own, self.jobs.get(key, own))

    def without_routes(self) -> Floats:
        costs, required = np.zeros(len(self.sets)), self.sets[-1]
        for customer, prize in self.task.prizes.items():
            items = self.task.items(customer)
            served = self.sets & items
            costs += np.select([served == 0, served == items], [prize[self.measure], 0], np.inf)
            required &= ~items
        return np.where(self.sets & required == required, costs, np.inf)

    def one_route(self, others: Floats) -> tuple[Floats, Floats]:
        onward = others[:, None] + self.end_cost
        latest = np.where(np.isfinite(others)[:, None], self.end_by, -np.inf)
        for layer in reversed(self.layers):
            for (items, first, last), (cost, opens, negated, duration) in self.jobs.items():
                self.budget.check()
                before = layer[layer & items == 0]
                after, column = before | items, self.column[last]
                start_by = np.minimum(latest[after, column] - duration, -negated)
                possible = start_by >= opens - _LATE
                before, after = before[possible], after[possible]
                if not len(before):
                    continue
                leave_by = start_by[possible, None] - self.time[:, first]
                total = (onward[after, column] + cost)[:, None] + self.cost[:, first]
                total[leave_by < self.ready - _LATE] = np.inf
                onward[before] = np.minimum(onward[before], total)
                latest[before] = np.maximum(latest[before], leave_by)
        return onward, latest + _LATE

    def from_a_depot(self, onward: Floats, latest: Floats) -> Floats:
        least = np.full(len(self.sets), np.inf)
        for graph in self.graphs:
            column = self.column[graph.origin]
            total = onward[:, column] + graph.route_costs[self.measure]
            np.minimum(least, total, out=least, where=latest[:, column] >= graph.departure)
        return least
