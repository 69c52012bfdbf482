"""One pass of labelling in the order of time, which can pause; and the replay of given routes."""

import numpy as np

from evrpdsl.branch_and_price.labelling.dominance import (
    completion,
    is_dominated,
    may_pay,
    misses_one,
    slot_of,
    step_of,
)
from evrpdsl.branch_and_price.labelling.extension import extend, may_go, remembers, start
from evrpdsl.branch_and_price.labelling.records import (
    BUCKETS,
    DONE,
    FULL,
    NEAREST,
    NONE,
    PAUSED,
    REPLAY,
    Bucket,
    Labels,
    Pass,
    Path,
)
from evrpdsl.kernel.native import compiled, copy_record, inlined
from evrpdsl.kernel.routines.heap import pop, push

_NEARLY_AS_GOOD = 0.4  # of the best reduced cost


@compiled
def run_pass(run: Pass) -> float:
    if run.job == REPLAY:
        for route in range(run.route_count):
            _replay(run, route)
        return DONE
    labels = run.labels
    if labels.count == 0:
        choice, run.question.choices = 0, 1
        while choice < run.question.choices:
            if start(run, labels.count, choice):
                push(labels.queue, _turn(run, labels.paths[labels.count]), labels.count)
                labels.count += 1
            choice += 1
    while labels.due.size or labels.queue.size:
        if run.work > run.work_limit:
            return PAUSED
        number = _earliest(labels)
        if is_dominated(run, number):
            labels.paths[number].next, labels.spare = labels.spare, number
        elif not (_settle(run, number) and _expand(run, number)):
            return FULL
    return DONE


@inlined
def _turn(run: Pass, path: Path) -> float:
    return np.floor(path.time / run.time_grain) * run.time_grain if run.time_grain else path.time


@inlined
def _earliest(labels: Labels) -> int:
    """Of equally early labels the cheapest comes first, as it may dominate the others."""
    if labels.due.size == 0:
        time = labels.queue.priorities[0]
        while labels.queue.size and labels.queue.priorities[0] == time:
            number = pop(labels.queue)
            push(labels.due, labels.paths[number].cost + labels.paths[number].duals, number)
    return pop(labels.due)


@inlined
def _settle(run: Pass, number: int) -> bool:
    """False if there is no room."""
    labels = run.labels
    path = labels.paths[number]
    if run.enumerates:
        slot = slot_of(run, path)
        path.next, labels.table[slot] = labels.table[slot] - 1, number + 1
        return True
    bucket = _bucket_for(run, path)
    if bucket.size == bucket.space:
        first, bucket.space = labels.settled_used, 2 * bucket.size + 4
        labels.settled_used += bucket.space
        if labels.settled_used > labels.room:
            return False
        for index in range(bucket.size):
            copy_record(labels.settled[first + index], labels.settled[bucket.first + index])
        bucket.first = first
    entry = labels.settled[bucket.first + bucket.size]
    entry.time, entry.level, entry.number = _turn(run, path), path.level, number
    entry.low_memory, entry.high_memory = path.low_memory, path.high_memory
    entry.reduced = path.cost + path.duals
    if entry.reduced < bucket.least:
        bucket.least = entry.reduced
        _note_bounds(run, path.vertex, entry.time, entry.reduced)
    entry.least, entry.serial, bucket.serial = bucket.least, labels.serial, labels.serial
    bucket.low_memory &= path.low_memory
    bucket.high_memory &= path.high_memory
    bucket.size, labels.serial = bucket.size + 1, labels.serial + 1
    return True


@inlined
def _bucket_for(run: Pass, path: Path) -> Bucket:
    """A crowd takes no account of memories, so it needs only one bucket at a vertex."""
    graph, labels, vertex, key = run.graph, run.labels, path.vertex, 0
    if not run.crowd and vertex >= graph.customers:
        key = path.last % BUCKETS
    elif not run.crowd:
        for index in range(NEAREST):
            key = 2 * key + remembers(path, graph.nearest[vertex, index])
    if labels.bucket_of[vertex, key] < 0:
        labels.bucket_of[vertex, key] = vertex * BUCKETS + labels.bucket_counts[vertex]
        labels.bucket_counts[vertex] += 1
        bucket = labels.buckets[labels.bucket_of[vertex, key]]
        bucket.size, bucket.space, bucket.least = 0, 0, np.inf
        bucket.low_memory, bucket.high_memory = path.low_memory, path.high_memory
    return labels.buckets[labels.bucket_of[vertex, key]]


@inlined
def _note_bounds(run: Pass, vertex: int, time: float, reduced: float) -> None:
    """At the label's own vertex and, in the mirror, at each waypoint that may come before it."""
    graph, bounds, step = run.graph, run.labels.bounds, step_of(run.labels, time)
    bounds[vertex, step] = min(bounds[vertex, step], reduced)
    for waypoint in range(graph.customers + 2, graph.size if graph.is_mirrored else 0):
        step = step_of(run.labels, time + graph.travel[vertex, waypoint])
        least = reduced + graph.costs[vertex, waypoint] + graph.arc_duals[vertex, waypoint]
        bounds[waypoint, step] = min(bounds[waypoint, step], least)


@inlined
def _expand(run: Pass, number: int) -> bool:
    """False if there is no room."""
    graph, labels = run.graph, run.labels
    path = labels.paths[number]
    if path.length + 1 >= run.longest or path.chain > graph.longest_chain:
        labels.is_cut_short = True
        return True
    run.work += 4 + graph.degrees[path.vertex] // 4
    is_bounded = run.has_opposite and path.vertex != graph.source
    for index in range(graph.degrees[path.vertex]):
        vertex = int(graph.successors[path.vertex, index])
        if is_bounded and not may_pay(run, path, vertex):
            continue
        choice, choices = 0, int(may_go(graph, path, vertex))
        while choice < choices:
            if labels.spare == NONE:
                if labels.count == labels.room or labels.finished_count >= run.most_routes:
                    return False
                labels.spare, labels.paths[labels.count].next = labels.count, NONE
                labels.count += 1
            new, run.question.choices, run.work = labels.spare, 1, run.work + 1
            is_possible = extend(run, number, new, vertex, choice)
            choice, choices = choice + 1, run.question.choices
            if is_possible and _is_kept(run, number, new):
                labels.spare = labels.paths[new].next
                if run.enumerates and vertex == graph.sink:
                    _settle(run, new)
    return True


@inlined
def _is_kept(run: Pass, parent_number: int, number: int) -> bool:
    labels = run.labels
    path, origin = labels.paths[number], labels.paths[parent_number].vertex
    if run.is_alone and misses_one(run.graph, path):
        return False
    if path.vertex == run.graph.sink:
        if not path.floor < run.limit or (run.enumerates and is_dominated(run, number)):
            return False
        run.used_arcs[origin, path.vertex] = 1
        labels.finished[labels.finished_count] = number
        labels.reduced_costs[labels.finished_count] = path.floor
        labels.signatures[labels.finished_count] = path.signature
        labels.finished_count += 1
        _tighten(run, path.floor)
        return True
    if path.time > labels.until:
        return False
    if run.has_opposite:
        reduced = completion(run, parent_number, number)
        if reduced == np.inf:
            return False
        if run.algebra == 0 and reduced > -np.inf:
            _tighten(run, reduced)
    run.used_arcs[origin, path.vertex] = 1
    if is_dominated(run, number):
        return False
    push(labels.queue, _turn(run, path), number)
    return True


@inlined
def _tighten(run: Pass, reduced: float) -> None:
    if run.tightens:
        run.limit = min(run.limit, _NEARLY_AS_GOOD * reduced)


@inlined
def _replay(run: Pass, route: int) -> None:
    vertices, choices, paths = run.routes[route], run.route_choices[route], run.labels.paths
    is_possible, position = start(run, 0, int(choices[0])), 0
    while is_possible and vertices[position] != run.graph.sink:
        parent, position = position & 1, position + 1
        vertex = int(vertices[position])
        is_possible = may_go(run.graph, paths[parent], vertex) and extend(
            run, parent, 1 - parent, vertex, int(choices[position])
        )
    run.route_costs[route, 0] = paths[position & 1].cost if is_possible else np.inf
    run.route_costs[route, 1] = paths[position & 1].duals if is_possible else np.inf
