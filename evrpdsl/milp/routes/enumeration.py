"""Every route that could be part of a good enough plan, by labelling over sets of items."""

import time
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np
from attrs import frozen

from evrpdsl.milp.budget import TimeBudget
from evrpdsl.milp.routes import limits
from evrpdsl.milp.routes.completion import CompletionBounds
from evrpdsl.milp.routes.extension import at_depot, candidates, extend
from evrpdsl.milp.routes.graph import Flags, Integers, RouteGraph
from evrpdsl.milp.routes.labels import LabelBatch, joined, pareto, undominated
from evrpdsl.milp.routes.limits import GiveUp
from evrpdsl.model.expressions import TOLERANCE, Floats

_PAIRS_AT_ONCE = 100_000  # of a label and a job: small enough for the processor's cache
_SAMPLE_SECONDS = 0.2


@frozen(kw_only=True, eq=False)
class RouteFilter:
    """Which routes are worth keeping."""

    measures: list[int]  # those in which a route must be matched to be dropped
    ceilings: Floats  # by measure: what no partial route may exceed
    level: int = 0  # the measure that `completion` bounds
    completion: CompletionBounds | None = None


@frozen(eq=False)
class JobSequence:
    graph: RouteGraph
    jobs: tuple[int, ...]


@frozen(eq=False)
class RouteSet:
    """The routes of one graph, each as its last label."""

    graph: RouteGraph
    labels: LabelBatch
    parents: Integers  # by the number of a label, as is the next
    jobs: Integers

    def route(self, column: int) -> JobSequence:
        jobs, number = [int(self.labels.job[column])], self.labels.parent[column]
        while self.jobs[number] >= 0:
            jobs.append(int(self.jobs[number]))
            number = self.parents[number]
        return JobSequence(self.graph, tuple(reversed(jobs)))


def enumerate_routes(
    graphs: Sequence[RouteGraph], wanted: RouteFilter, budget: TimeBudget
) -> list[RouteSet]:
    pool: list[RouteSet] = []
    for graph in graphs:
        room = limits.MOST_COLUMNS - sum(len(columns.labels) for columns in pool)
        pool.append(_Enumeration(graph, wanted, budget).run(room))
        if sum(len(columns.jobs) for columns in pool) > limits.MOST_LABELS:
            raise GiveUp("too many partial routes")
    return pool


class _Enumeration:
    """Labels are taken by how many items they hold, so each is final when it is continued."""

    def __init__(self, graph: RouteGraph, wanted: RouteFilter, budget: TimeBudget) -> None:
        self.graph, self.wanted, self.budget = graph, wanted, budget
        table = graph.table
        self.services = np.flatnonzero(table.items)
        self.stations, self.ends = np.flatnonzero(table.charges), np.flatnonzero(table.ends)
        self.waiting: dict[int, list[LabelBatch]] = defaultdict(list)
        self.parents: list[np.ndarray] = []
        self.jobs: list[np.ndarray] = []
        self.numbered = 0

    def run(self, room: int) -> RouteSet:
        origins = at_depot(self.graph, self.services)
        self.waiting[0].append(origins)
        routes = [origins[np.zeros(0, int)]]
        for size in range(self.graph.task.item_count + 1):
            for batch in self._batches(self.waiting.pop(size, [])):
                labels, numbers = self._with_charging(batch[self._undominated(batch)])
                if size or self.graph.vehicle.fleet.min_count:
                    routes.append(self._ended(labels, numbers))
                    room -= len(routes[-1])
                self._queue(self._extended(labels, numbers, self.services))
                waiting = sum(len(each) for layer in self.waiting.values() for each in layer)
                if room < 0 or waiting > limits.MOST_WAITING_LABELS:
                    raise GiveUp("too many routes")
        parents, jobs = np.concatenate(self.parents), np.concatenate(self.jobs)
        return RouteSet(self.graph, joined(routes), parents, jobs)

    def _batches(self, layer: list[LabelBatch]) -> Iterator[LabelBatch]:
        """The layer in parts, each with all the labels of its sets."""
        if not layer:
            return
        labels = joined(layer)
        layer.clear()
        sets = labels.served << self.graph.task.item_count * self.graph.knows_load | labels.owed
        order = np.argsort(sets)
        step = 1 + _PAIRS_AT_ONCE // max(len(self.graph.jobs), 20)
        cuts = np.unique(np.searchsorted(sets[order], sets[order[::step]]))
        began = time.thread_time()  # not the wall clock, where one pause would skew the forecast
        for first, last in pairwise([*cuts, len(order)]):
            yield labels[order[first:last]]
            self._check_pace(time.thread_time() - began, last / len(order))

    def _check_pace(self, seconds: float, share: float) -> None:
        """Leave the time to another method, if much remains and one layer alone will outlast it."""
        left = self.budget.left
        if seconds > _SAMPLE_SECONDS and self.budget.elapsed / 2 < left < seconds * (1 / share - 1):
            raise GiveUp("too many routes for the time")

    def _undominated(self, labels: LabelBatch, older: int = 0) -> Flags:
        return undominated(labels, self.graph, self.wanted.measures, older)

    def _number(self, labels: LabelBatch) -> Integers:
        """Record how these labels came about, which is all that is kept of them in the end."""
        self.parents.append(labels.parent.astype(np.int32))
        self.jobs.append(labels.job.astype(np.int32))
        self.numbered += len(labels)
        if self.numbered > limits.MOST_LABELS:
            raise GiveUp("too many partial routes")
        return np.arange(self.numbered - len(labels), self.numbered)

    def _with_charging(self, labels: LabelBatch) -> tuple[LabelBatch, Integers]:
        """The labels, and all that they become by way of one station or several."""
        numbers = self._number(labels)
        charged, charged_numbers = labels[numbers[:0]], numbers[:0]
        newest, newest_numbers = labels, numbers
        for _ in range(limits.MOST_STATIONS_IN_A_ROW):
            if not len(newest) or not len(self.stations):
                return joined([labels, charged]), np.concatenate([numbers, charged_numbers])
            older = len(charged)
            new = self._extended(newest, newest_numbers, self.stations)
            charged = joined([charged, new])
            kept = self._undominated(charged, older)
            charged, newest = charged[kept], new[kept[older:]]
            newest_numbers = self._number(newest)
            charged_numbers = np.concatenate([charged_numbers[kept[:older]], newest_numbers])
        raise GiveUp("driving from station to station keeps paying")

    def _extended(self, labels: LabelBatch, numbers: Integers, jobs: Integers) -> LabelBatch:
        self.budget.check()
        graph, wanted, completion = self.graph, self.wanted, self.wanted.completion
        rows, chosen = candidates(graph, labels, jobs)
        if completion is None:
            new = extend(graph, labels, rows, chosen)
            kept = np.ones(len(new), bool)
        else:
            hopeful = self._least_plan(labels, rows, chosen, completion) <= self._cutoff
            new = extend(graph, labels, rows[hopeful], chosen[hopeful])
            in_time = new.time <= completion.latest[new.served, completion.column[new.site]]
            kept = in_time | graph.table.ends[new.job]
        new.parent = numbers[new.parent]
        kept &= (new.costs <= wanted.ceilings).all(axis=1)
        return new if kept.all() else new[kept]

    @property
    def _cutoff(self) -> float:
        return min(self.wanted.ceilings[self.wanted.level], np.finfo(float).max)

    def _least_plan(
        self, labels: LabelBatch, rows: Integers, jobs: Integers, completion: CompletionBounds
    ) -> Floats:
        """A bound on the plans in which each of these labels goes on with its job."""
        table, level = self.graph.table, self.wanted.level
        served = labels.served[rows] | table.items[jobs]
        if table.ends[jobs].any():
            rest = completion.others[served]
        else:
            rest = completion.onward[served, completion.column[table.last[jobs]]]
        arcs = self.graph.costs[labels.site[rows], table.first[jobs], level]
        return labels.costs[rows, level] + arcs + table.costs[jobs, level] + rest

    def _ended(self, labels: LabelBatch, numbers: Integers) -> LabelBatch:
        per_route = list(self.graph.task.per_route)
        routes = self._extended(labels, numbers, self.ends)
        routes = routes[(routes.costs[:, per_route] <= TOLERANCE).all(axis=1)]
        costs = [routes.costs[:, each] for each in self.wanted.measures if each not in per_route]
        return routes[pareto(routes.served << 7 | routes.site, costs, routes.tally)]

    def _queue(self, labels: LabelBatch) -> None:
        kept = np.flatnonzero(self._undominated(labels))
        sizes = np.bitwise_count(labels.served[kept])
        for size in np.unique(sizes).tolist():
            self.waiting[size].append(labels[kept[sizes == size]])
