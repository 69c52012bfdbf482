"""Where to reload: Split (Prins, 2004) for one vehicle's tasks, and then the next best splits.

A node is a reload at one depot between two tasks, and an arc is a trip. Labels of cost, time and
number of trips find the cheapest path under loads, windows and release times, much as in
Cattaruzza, Absi and Feillet (2016). That is a relaxation of the route, and for many specs the whole
truth. For the others, paths are listed backwards in the order of their cost, with the labels as
exact bounds.
"""

import numpy as np

from evrpdsl.kernel.native import compiled, inlined, mix
from evrpdsl.kernel.records import NOWHERE, SLACK, Worker
from evrpdsl.kernel.routines.arithmetic import margin
from evrpdsl.kernel.routines.cost_bounds import retune
from evrpdsl.kernel.routines.heap import pop, push
from evrpdsl.kernel.routines.trip_graph import (
    SOURCE,
    add_trips_from,
    depot_of,
    gap_of,
    measure_gaps,
)
from evrpdsl.kernel.workspaces import SplitGraph

_UNSOLVED, _SOLVED, _LISTING = range(3)  # how far the work on the route in hand has come


@compiled
def first_split(worker: Worker) -> float:
    """Put the cheapest split into `worker.trips`. Gives a lower bound on its cost, or inf."""
    split = worker.split
    if worker.vehicle.epoch != worker.query.epoch:
        retune(worker)
    if not measure_gaps(worker):
        return np.inf
    add_trips_from(worker, SOURCE)
    split.stage = _UNSOLVED
    if split.first_label[split.sink] == NOWHERE or split.least_detour < 0:
        _solve(worker)
    best = _cheapest(worker, split.sink, np.inf, 0)
    if best == NOWHERE:
        return np.inf
    split.first_cost, split.first_key, number = split.labels[best].cost, 0, best
    worker.trip_count = split.labels[best].trips
    for trip in range(worker.trip_count - 1, -1, -1):
        number = split.labels[number].parent
        split.first_key ^= _set_trip(worker, trip, split.labels[number].node)
    return split.first_cost


@compiled
def next_split(worker: Worker) -> float:
    """The same for the next cheapest, if that is within `worker.limit`."""
    split, heap = worker.split, worker.split.heap
    least = split.first_cost + (split.least_detour if split.stage == _UNSOLVED else 0.0)
    if least > worker.limit + split.leeway:
        return np.inf
    if split.stage == _UNSOLVED:
        _solve(worker)
    if split.stage == _SOLVED:
        split.stage, split.path_count, heap.size = _LISTING, 0, 0
        _add_path(worker, NOWHERE, split.sink, 0.0, np.inf, 0)
    while heap.size > 0 and heap.priorities[0] <= worker.limit + split.leeway:
        bound, number = heap.priorities[0], pop(heap)
        path = split.paths[number]
        if path.node != SOURCE:
            _lengthen(worker, number)
            continue
        worker.trip_count, key = path.trips, 0
        for trip in range(path.trips):
            key ^= _set_trip(worker, trip, split.paths[number].node)
            number = split.paths[number].parent
        if key != split.first_key:
            return bound
    return np.inf


@compiled
def _solve(worker: Worker) -> None:
    split = worker.split
    for node in range(SOURCE + 1, split.sink):
        if split.first_label[node] != NOWHERE:
            add_trips_from(worker, node)
    split.stage = _SOLVED


@inlined
def _set_trip(worker: Worker, number: int, node: int) -> int:
    trip = worker.trips[number]
    trip.first_task, trip.depot = gap_of(worker.split, node), depot_of(worker, node)
    return mix(node, 1)


@compiled
def _cheapest(worker: Worker, node: int, latest: float, later_trips: int) -> int:
    """The node's best label that is in time and leaves so many trips; on a tie, with fewer."""
    split: SplitGraph = worker.split
    best, number = NOWHERE, split.first_label[node]
    while number != NOWHERE:
        label = split.labels[number]
        fits = label.trips + later_trips <= worker.vehicle.max_trips or not split.counts_trips
        if fits and label.time <= latest + SLACK:
            gain = np.inf if best == NOWHERE else split.labels[best].cost - label.cost
            tie = margin(label.cost)
            if gain > tie or (gain >= -tie and label.trips < split.labels[best].trips):
                best = number
        number = label.next
    return best


@inlined
def _lengthen(worker: Worker, number: int) -> None:
    """Put each trip that can come before a path in front of it."""
    split, path = worker.split, worker.split.paths[number]
    index = split.first_arc[path.node]
    while index != NOWHERE:
        arc = split.arcs[index]
        latest = min(arc.latest, path.time - arc.busy)
        if arc.earliest <= path.time + SLACK:
            _add_path(worker, number, arc.origin, path.cost + arc.cost, latest, path.trips + 1)
        worker.query.effort += 1
        index = arc.next


@compiled
def _add_path(
    worker: Worker, parent: int, node: int, cost: float, latest: float, trips: int
) -> None:
    split, best = worker.split, _cheapest(worker, node, latest, trips)
    if best != NOWHERE and split.path_count < split.room:
        path = split.paths[split.path_count]
        path.parent, path.node, path.cost, path.time, path.trips = parent, node, cost, latest, trips
        push(split.heap, cost + split.labels[best].cost, split.path_count)
        split.path_count += 1
