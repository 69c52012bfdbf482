"""Which labels are of no use: the dominated, and those that the other direction cannot complete.

Labels are settled in the order of time, so all that are settled are early enough to dominate.
"""

import numpy as np

from evrpdsl.branch_and_price.algebra.question import COMPARE
from evrpdsl.branch_and_price.labelling.extension import penalty
from evrpdsl.branch_and_price.labelling.records import (
    BOUND_STEPS,
    BUCKETS,
    CUT_WORDS,
    NONE,
    SLACK,
    TIME_STEPS,
    Bucket,
    Digraph,
    Labels,
    Pass,
    Path,
)
from evrpdsl.kernel.native import call, compiled, inlined, mix
from evrpdsl.kernel.segments import join_loads

_ROUNDING = 1e-10


@compiled
def is_dominated(run: Pass, number: int) -> bool:
    if run.enumerates:
        return _has_better_twin(run, number)
    graph, labels = run.graph, run.labels
    path = labels.paths[number]
    reduced = path.cost + path.duals + _ROUNDING
    # Only the customers that this label may yet go to must be open to its rival.
    place = _reach_of(graph, path)
    low = graph.reachable[place] & ~path.low_memory
    high = graph.reachable[place + 1] & ~path.high_memory
    run.work += 1 + labels.bucket_counts[path.vertex] // 8
    for index in range(labels.bucket_counts[path.vertex]):
        bucket = labels.buckets[path.vertex * BUCKETS + index]
        if bucket.least > reduced or (bucket.low_memory & low) | (bucket.high_memory & high):
            continue
        if bucket.serial >= path.compared and _holds_better(run, bucket, number, low, high):
            return True
    path.compared = labels.serial
    return False


@inlined
def _reach_of(graph: Digraph, path: Path) -> int:
    step = min(max((path.time - graph.first_time) * graph.steps_per_time, 0.0), TIME_STEPS - 1.0)
    return 2 * (path.vertex * TIME_STEPS + int(step))


@inlined
def misses_one(graph: Digraph, path: Path) -> bool:
    """Whether a path that remembers all is too late for a required customer."""
    low, high = graph.required[0] & ~path.low_memory, graph.required[1] & ~path.high_memory
    if path.vertex != graph.sink:
        place = _reach_of(graph, path)
        low, high = low & ~graph.reachable[place], high & ~graph.reachable[place + 1]
    return low | high != 0


@inlined
def _holds_better(run: Pass, bucket: Bucket, number: int, low: int, high: int) -> bool:
    path, found = run.labels.paths[number], False
    reduced, level = path.cost + path.duals + _ROUNDING, path.level - _ROUNDING - run.level_grain
    index = end = bucket.first + bucket.size
    while index > bucket.first and not found:
        index -= 1
        rival = run.labels.settled[index]
        if rival.least > reduced or rival.serial < path.compared:
            break
        if rival.reduced <= reduced and rival.level >= level:
            path.crowd += 1
            is_as_free = (rival.low_memory & low) | (rival.high_memory & high) == 0
            found = path.crowd == run.crowd or (
                is_as_free and _dominates(run, rival.number, number, reduced - rival.reduced)
            )
    run.work += (end - index) // 4
    return found


@inlined
def _dominates(run: Pass, rival_number: int, number: int, margin: float) -> bool:
    """Given that the rival's reduced cost is less by `margin`, and its memory no hindrance."""
    graph, labels = run.graph, run.labels
    rival, path, handicap = labels.paths[rival_number], labels.paths[number], 0.0
    run.work += 1
    if rival.last != path.last:
        handicap = graph.handicaps[rival.last, path.last]
    if handicap > margin or not _carries_no_more(run, rival_number, number):
        return False
    for word in range(graph.cut_words):
        own = labels.cut_states[rival_number * CUT_WORDS + word]
        handicap += penalty(graph, word, own & ~labels.cut_states[number * CUT_WORDS + word])
        if handicap > margin:
            return False
    return _algebra_agrees(run, rival_number, number, handicap + rival.duals - path.duals)


@inlined
def _carries_no_more(run: Pass, rival_number: int, number: int) -> bool:
    own, other = run.labels.loads[rival_number], run.labels.loads[number]
    for column in range(run.columns):
        if own[3 * column + 2] > other[3 * column + 2] + _ROUNDING:
            return False
        if own[3 * column + 1] > other[3 * column + 1] + _ROUNDING:
            return False
    return True


@inlined
def _algebra_agrees(run: Pass, rival_number: int, number: int, handicap: float) -> bool:
    if run.algebra == 0:
        return True
    question = run.question
    question.kind, question.handicap = COMPARE, handicap
    question.label, question.other = rival_number, number
    run.work += 4
    return call(run.algebra, run.worker) > 0


@inlined
def slot_of(run: Pass, path: Path) -> int:
    key = mix(mix(mix(path.low_memory, 0), path.high_memory), path.vertex << 8 | path.last)
    return key & run.table_mask


@inlined
def _has_better_twin(run: Pass, number: int) -> bool:
    labels = run.labels
    path = labels.paths[number]
    rival_number = int(labels.table[slot_of(run, path)]) - 1
    while rival_number != NONE:
        rival = labels.paths[rival_number]
        run.work += 2
        if (
            rival.low_memory == path.low_memory
            and rival.high_memory == path.high_memory
            and rival.vertex == path.vertex
            and rival.last == path.last
            and rival.cost <= path.cost + _ROUNDING
        ):
            if path.vertex == run.graph.sink:
                return True
            if _carries_no_more(run, rival_number, number) and _algebra_agrees(
                run, rival_number, number, 0.0
            ):
                return True
        rival_number = rival.next
    return False


@inlined
def step_of(labels: Labels, time: float) -> int:
    return int(min(max((time - labels.first_time) * labels.steps_per_time, 0.0), BOUND_STEPS - 1.0))


@inlined
def may_pay(run: Pass, path: Path, vertex: int) -> bool:
    """Whether a route that goes on to this vertex may stay below the limit, in constant time."""
    graph = run.graph
    reduced = path.floor + graph.costs[path.vertex, vertex] + graph.arc_duals[path.vertex, vertex]
    if vertex < graph.customers + 2:
        reduced += graph.link_duals[path.last, vertex]
    elif graph.waypoints_pay:
        return True
    start = max(path.time + graph.travel[path.vertex, vertex], graph.opens[vertex])
    rest = run.opposite.bounds[vertex, step_of(run.opposite, 2 * SLACK - start)]
    return not reduced + rest >= run.limit + _ROUNDING


@compiled
def completion(run: Pass, parent_number: int, number: int) -> float:
    """The reduced cost of some route below the limit that joins this label to an opposite one.

    It is inf if there is none, and -inf if the opposite labels do not reach far enough to tell.
    This is the join of bidirectional labelling (Righini and Salani, 2006).
    """
    graph, opposite = run.graph, run.opposite
    parent, path = run.labels.paths[parent_number], run.labels.paths[number]
    latest = graph.service[path.vertex] - path.time + 2 * SLACK  # in the mirror
    if latest > opposite.until:
        return -np.inf
    if path.vertex >= graph.customers + 2:
        least = path.floor + opposite.bounds[path.vertex, step_of(opposite, latest)]
        return np.inf if least >= run.limit else -np.inf
    room = run.limit - path.floor
    run.work += 2 + opposite.bucket_counts[path.vertex] // 8
    for index in range(opposite.bucket_counts[path.vertex]):
        bucket = opposite.buckets[path.vertex * BUCKETS + index]
        shared = (bucket.low_memory & parent.low_memory) | (bucket.high_memory & parent.high_memory)
        if bucket.least < room and shared == 0:
            rest = _rest_within(run, bucket, parent_number, latest, room)
            if rest < room:
                return path.floor + rest
    return np.inf


@inlined
def _rest_within(run: Pass, bucket: Bucket, number: int, latest: float, room: float) -> float:
    """What some label of the bucket adds to this one, if that is less than `room`; else inf."""
    graph, opposite, path = run.graph, run.opposite, run.labels.paths[number]
    index, end = bucket.first, bucket.first + bucket.size
    while index < end:
        middle = (index + end) >> 1
        if opposite.settled[middle].time <= latest:
            index = middle + 1
        else:
            end = middle
    index, found = index - 1, np.inf
    while found == np.inf and index >= bucket.first and opposite.settled[index].least < room:
        rest = opposite.settled[index]
        shared = (rest.low_memory & path.low_memory) | (rest.high_memory & path.high_memory)
        if rest.reduced < room and shared == 0 and _loads_join(run, number, rest.number):
            reduced = rest.reduced
            for word in range(graph.cut_words):
                cuts = run.labels.cut_states[number * CUT_WORDS + word]
                cuts &= opposite.cut_states[rest.number * CUT_WORDS + word]
                reduced += penalty(graph, word, cuts)
            if reduced < room:
                found = reduced
        index -= 1
    run.work += 2 + (end - index) // 4
    return found


@inlined
def _loads_join(run: Pass, number: int, opposite_number: int) -> bool:
    own, other = run.labels.loads[number], run.opposite.loads[opposite_number]
    for column in range(run.columns):
        place = 3 * column
        head = own[place], own[place + 1], own[place + 2]
        tail = other[place + 1], other[place], other[place + 2]
        if join_loads(head, tail)[2] > run.graph.capacity[column] + 2 * SLACK:
            return False
    return True
