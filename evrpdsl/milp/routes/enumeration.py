"""Every route that could be part of a good enough plan, by labelling over sets of items."""

import time
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np
from attrs import frozen

from evrpdsl.milp.budget import Budget
from evrpdsl.milp.routes import limits
from evrpdsl.milp.routes.completion import Completion
from evrpdsl.milp.routes.extension import at_depot, candidates, extend
from evrpdsl.milp.routes.labels import Labels, joined, pareto, undominated
from evrpdsl.milp.routes.limits import GiveUp
from evrpdsl.milp.routes.network import Flags, Integers, Network
from evrpdsl.model.expressions import TOLERANCE, Floats

_PAIRS_AT_ONCE = 100_000  # of a label and a job: small enough for the processor's cache
_SAMPLE_SECONDS = 0.2


@frozen(kw_only=True, eq=False)
class Sieve:
    """Which routes are worth keeping."""

    measures: list[int]  # those in which a route must be matched to be dropped
    ceilings: Floats  # by measure: what no partial route may exceed
    level: int = 0  # the measure that `completion` bounds
    completion: Completion | None = None


@frozen(eq=False)
class Route:
    network: Network
    jobs: tuple[int, ...]


@frozen(eq=False)
class Columns:
    """The routes of one network, each as its last label."""

    network: Network
    labels: Labels
    parents: Integers  # by the number of a label, as is the next
    jobs: Integers

    def route(self, column: int) -> Route:
        jobs, number = [int(self.labels.job[column])], self.labels.parent[column]
        while self.jobs[number] >= 0:
            jobs.append(int(self.jobs[number]))
            number = self.parents[number]
        return Route(self.network, tuple(reversed(jobs)))


def enumerate_routes(networks: Sequence[Network], sieve: Sieve, budget: Budget) -> list[Columns]:
    pool: list[Columns] = []
    for network in networks:
        room = limits.MOST_COLUMNS - sum(len(columns.labels) for columns in pool)
        pool.append(_Enumeration(network, sieve, budget).run(room))
        if sum(len(columns.jobs) for columns in pool) > limits.MOST_LABELS:
            raise GiveUp("too many partial routes")
    return pool


class _Enumeration:
    """Labels are taken by how many items they hold, so each is final when it is continued."""

    def __init__(self, network: Network, sieve: Sieve, budget: Budget) -> None:
        self.network, self.sieve, self.budget = network, sieve, budget
        table = network.table
        self.services = np.flatnonzero(table.items)
        self.stations, self.ends = np.flatnonzero(table.charges), np.flatnonzero(table.ends)
        self.waiting: dict[int, list[Labels]] = defaultdict(list)
        self.parents: list[np.ndarray] = []
        self.jobs: list[np.ndarray] = []
        self.numbered = 0

    def run(self, room: int) -> Columns:
        origins = at_depot(self.network, self.services)
        self.waiting[0].append(origins)
        routes = [origins[np.zeros(0, int)]]
        for size in range(self.network.task.item_count + 1):
            for batch in self._batches(self.waiting.pop(size, [])):
                labels, numbers = self._with_charging(batch[self._undominated(batch)])
                if size or self.network.vehicle.fleet.min_count:
                    routes.append(self._ended(labels, numbers))
                    room -= len(routes[-1])
                self._queue(self._extended(labels, numbers, self.services))
                waiting = sum(len(each) for layer in self.waiting.values() for each in layer)
                if room < 0 or waiting > limits.MOST_WAITING_LABELS:
                    raise GiveUp("too many routes")
        parents, jobs = np.concatenate(self.parents), np.concatenate(self.jobs)
        return Columns(self.network, joined(routes), parents, jobs)

    def _batches(self, layer: list[Labels]) -> Iterator[Labels]:
        """The layer in parts, each with all the labels of its sets."""
        if not layer:
            return
        labels = joined(layer)
        layer.clear()
        sets = labels.served << self.network.task.item_count * self.network.knows_load | labels.owed
        order = np.argsort(sets)
        step = 1 + _PAIRS_AT_ONCE // max(len(self.network.jobs), 20)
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

    def _undominated(self, labels: Labels, older: int = 0) -> Flags:
        return undominated(labels, self.network, self.sieve.measures, older)

    def _number(self, labels: Labels) -> Integers:
        """Record how these labels came about, which is all that is kept of them in the end."""
        self.parents.append(labels.parent.astype(np.int32))
        self.jobs.append(labels.job.astype(np.int32))
        self.numbered += len(labels)
        if self.numbered > limits.MOST_LABELS:
            raise GiveUp("too many partial routes")
        return np.arange(self.numbered - len(labels), self.numbered)

    def _with_charging(self, labels: Labels) -> tuple[Labels, Integers]:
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

    def _extended(self, labels: Labels, numbers: Integers, jobs: Integers) -> Labels:
        self.budget.check()
        network, sieve, completion = self.network, self.sieve, self.sieve.completion
        rows, chosen = candidates(network, labels, jobs)
        if completion is None:
            new = extend(network, labels, rows, chosen)
            kept = np.ones(len(new), bool)
        else:
            hopeful = self._least_plan(labels, rows, chosen, completion) <= self._cutoff
            new = extend(network, labels, rows[hopeful], chosen[hopeful])
            in_time = new.time <= completion.latest[new.served, completion.column[new.site]]
            kept = in_time | network.table.ends[new.job]
        new.parent = numbers[new.parent]
        kept &= (new.costs <= sieve.ceilings).all(axis=1)
        return new if kept.all() else new[kept]

    @property
    def _cutoff(self) -> float:
        return min(self.sieve.ceilings[self.sieve.level], np.finfo(float).max)

    def _least_plan(
        self, labels: Labels, rows: Integers, jobs: Integers, completion: Completion
    ) -> Floats:
        """A bound on the plans in which each of these labels goes on with its job."""
        table, level = self.network.table, self.sieve.level
        served = labels.served[rows] | table.items[jobs]
        if table.ends[jobs].any():
            rest = completion.others[served]
        else:
            rest = completion.onward[served, completion.column[table.last[jobs]]]
        arcs = self.network.costs[labels.site[rows], table.first[jobs], level]
        return labels.costs[rows, level] + arcs + table.costs[jobs, level] + rest

    def _ended(self, labels: Labels, numbers: Integers) -> Labels:
        per_route = list(self.network.task.per_route)
        routes = self._extended(labels, numbers, self.ends)
        routes = routes[(routes.costs[:, per_route] <= TOLERANCE).all(axis=1)]
        costs = [routes.costs[:, each] for each in self.sieve.measures if each not in per_route]
        return routes[pareto(routes.served << 7 | routes.site, costs, routes.tally)]

    def _queue(self, labels: Labels) -> None:
        kept = np.flatnonzero(self._undominated(labels))
        sizes = np.bitwise_count(labels.served[kept])
        for size in np.unique(sizes).tolist():
            self.waiting[size].append(labels[kept[sizes == size]])
