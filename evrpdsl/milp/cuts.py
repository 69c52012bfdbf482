"""Cuts that say how many ways must lead into a set of jobs.

Every plan keeps them, and there is one for each set, so they are no part of the listed model. They
are found at the root, by growing a set from each job along the ways that the relaxation drives.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
from attrs import frozen

from evrpdsl.milp.network.graph import StopGraph

_LEAST_VIOLATION = 0.02
_NO_JOB = -1
_MOST_JOBS = 60  # beyond these a proof is out of reach, with cuts or without


@frozen
class _View:
    """Some groups' jobs, with the stops of one job merged."""

    legs: Any  # the last legs of the ways into these jobs
    sources: Any  # for each of them, the job that its way leaves; -1 for a depot
    targets: Any
    fills: Any  # by job, and by dimension and direction: the part of a vehicle that it must take


class Separator:
    def __init__(self, graph: StopGraph) -> None:
        self._graph, self._seen = graph, set[tuple[Any, ...]]()
        periods, groups = range(graph.problem.periods), range(len(graph.groups))
        views = [self._view(graph.is_job & (graph.period == t), True) for t in periods]
        if len(groups) > len(periods):
            views += [self._view(graph.is_job & (graph.group == k), False) for k in groups]
        self._views = [view for view in views if 2 <= len(view.fills) <= _MOST_JOBS]

    def _view(self, stops: Any, has_all_groups: bool) -> _View:
        graph, problem = self._graph, self._graph.problem
        jobs: dict[Any, int] = {}
        job_of = np.full(len(graph.stops), -1)
        for stop in np.flatnonzero(stops):
            job_of[stop] = jobs.setdefault(graph.stops[stop].call, len(jobs))
        legs = np.flatnonzero(stops[graph.head])
        fills = np.zeros((len(jobs), 2, len(problem.dimensions)))
        if has_all_groups and problem.periods == 1 and jobs:
            largest = np.max([fleet.capacity for fleet in problem.fleets], axis=0)
            for call, job in jobs.items():
                customer = problem.customers.get(call.site) if call.kind == "customer" else None
                if customer and not customer.optional:
                    fills[job] = customer.delivery[0], customer.pickup
            fills /= np.where(largest > 0, largest, np.inf)
        sources = job_of[graph.source[graph.tail[legs]]]
        return _View(legs, sources, job_of[graph.head[legs]], fills)

    def violated(self, driven: Any) -> Iterator[tuple[Any, Any, float]]:
        """New cuts: the driven legs of one list, less those of another, reach a number."""
        for number, view in enumerate(self._views):
            count = len(view.fills)
            flow = np.zeros((count + 1, count))
            np.add.at(flow, (view.sources, view.targets), driven[view.legs])
            for seed in range(count):
                found = self._worst_set(view, flow, seed)
                if found and (key := (number, *found)) not in self._seen:
                    self._seen.add(key)
                    yield self._cut(view, *found)

    def _worst_set(
        self, view: _View, flow: Any, seed: int
    ) -> tuple[frozenset[int], int, int] | None:
        """The set, with the vehicles that it needs or else its most visited job."""
        visits, links = flow.sum(axis=0), flow[:-1] + flow[:-1].T
        members, entering = [seed], visits[seed]
        pull, best, worst = links[seed].copy(), None, _LEAST_VIOLATION
        while len(members) < len(visits):
            change = visits - pull
            change[members] = np.inf
            job = int(change.argmin())
            members.append(job)
            entering, pull = entering + change[job], pull + links[job]
            needed = int(np.ceil(view.fills[members].sum(axis=0).max() - 1e-6))
            busiest = max(members, key=visits.__getitem__)
            # Visits to a split customer are by different routes, so each needs a way in too.
            missing = max(needed, visits[busiest]) - entering
            if missing > worst:
                reason = (needed, _NO_JOB) if needed >= visits[busiest] else (0, busiest)
                best, worst = (frozenset(members), *reason), missing
        return best

    def _cut(
        self, view: _View, members: frozenset[int], needed: int, job: int
    ) -> tuple[Any, Any, float]:
        inside = list(members)
        entering = np.isin(view.targets, inside) & ~np.isin(view.sources, inside)
        visiting = view.targets == job
        return view.legs[entering & ~visiting], view.legs[visiting & ~entering], needed
