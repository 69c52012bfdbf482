"""Taking a label one vertex further.

The memory is that of ng-routes (Baldacci, Mingozzi and Roberti, 2011), and the cuts' states are
those of subset-row cuts with limited memory (Pecin, Pessoa, Poggi and Uchoa, 2017).
"""

import numpy as np

from evrpdsl.branch_and_price.algebra.question import EXTEND, START
from evrpdsl.branch_and_price.labelling.records import (
    CUT_BYTES,
    CUT_WORDS,
    NONE,
    SLACK,
    WORD_BITS,
    Digraph,
    Pass,
    Path,
)
from evrpdsl.kernel.native import call, compiled, inlined, mix
from evrpdsl.kernel.segments import join_loads, stop_load


@inlined
def penalty(graph: Digraph, word: int, cuts: int) -> float:
    """The sum of the duals of one word of a set of cuts."""
    total, byte = 0.0, word * CUT_BYTES
    while cuts:
        total += graph.penalties[byte, cuts & 255]
        cuts, byte = cuts >> 8, byte + 1
    return total


@inlined
def remembers(path: Path, customer: int) -> int:
    if customer < WORD_BITS:
        return path.low_memory >> int(customer) & 1
    return path.high_memory >> int(customer - WORD_BITS) & 1


@inlined
def may_go(graph: Digraph, path: Path, vertex: int) -> bool:
    """By the memory and the window alone."""
    if vertex < graph.customers and remembers(path, vertex):
        return False
    return path.time + graph.travel[path.vertex, vertex] <= graph.closes[vertex] + SLACK


@compiled
def start(run: Pass, number: int, choice: int) -> bool:
    graph, labels = run.graph, run.labels
    path, source = labels.paths[number], graph.source
    path.vertex = path.last = source
    path.length = path.chain = path.low_memory = path.high_memory = 0
    path.signature = path.compared = path.crowd = 0
    path.cost = path.duals = path.floor = path.level = 0.0
    path.time = graph.opens[source] + graph.service[source]
    labels.parents[number], labels.vertices[number], labels.choices[number] = NONE, source, choice
    for index in range(3 * run.columns):
        labels.loads[number, index] = 0.0
    for word in range(graph.cut_words):
        labels.cut_states[number * CUT_WORDS + word] = 0
    return run.algebra == 0 or _ask(run, START, number, NONE, choice)


@inlined
def extend(run: Pass, parent_number: int, number: int, vertex: int, choice: int) -> bool:
    """Write the label of this number. False if the way is not possible, given that it `may_go`."""
    graph, labels = run.graph, run.labels
    parent, path = labels.paths[parent_number], labels.paths[number]
    path.duals, path.last = parent.duals + graph.arc_duals[parent.vertex, vertex], parent.last
    if vertex < graph.customers + 2:
        path.duals, path.last = path.duals + graph.link_duals[parent.last, vertex], vertex
    if path.duals == np.inf or not _carry(run, parent_number, number, vertex):
        return False
    arrival = parent.time + graph.travel[parent.vertex, vertex]
    path.time = max(arrival, graph.opens[vertex]) + graph.service[vertex]
    path.vertex, path.length, path.level = vertex, parent.length + 1, 0.0
    path.chain = parent.chain + 1 if vertex >= graph.customers + 2 else 0
    path.cost = parent.cost + graph.costs[parent.vertex, vertex]
    path.floor = path.cost + path.duals
    if run.algebra and not _ask(run, EXTEND, number, parent_number, choice):
        return False
    labels.parents[number], labels.vertices[number] = parent_number, vertex
    labels.choices[number] = choice
    path.low_memory = parent.low_memory & graph.neighbours[2 * vertex]
    path.high_memory = parent.high_memory & graph.neighbours[2 * vertex + 1]
    path.signature, path.compared, path.crowd = parent.signature, 0, 0
    if vertex < graph.customers:
        path.signature += mix(vertex, 1) >> 16
    if vertex < min(graph.customers, WORD_BITS):
        path.low_memory |= 1 << int(vertex)
    elif vertex < graph.customers:
        path.high_memory |= 1 << int(vertex - WORD_BITS)
    for word in range(graph.cut_words):
        place = vertex * CUT_WORDS + word
        state = labels.cut_states[parent_number * CUT_WORDS + word] & graph.cut_memories[place]
        path.duals += penalty(graph, word, state & graph.cut_members[place])
        labels.cut_states[number * CUT_WORDS + word] = state ^ graph.cut_members[place]
    return True


@inlined
def _carry(run: Pass, parent_number: int, number: int, vertex: int) -> bool:
    graph, old, new = run.graph, run.labels.loads[parent_number], run.labels.loads[number]
    for column in range(run.columns):
        place = 3 * column
        load = stop_load(graph.delivery[vertex, column], graph.pickup[vertex, column])
        if not graph.reloads[vertex, column]:
            load = join_loads((old[place], old[place + 1], old[place + 2]), load)
        if load[2] > graph.capacity[column] + 2 * SLACK:
            return False
        new[place], new[place + 1], new[place + 2] = load
    return True


@compiled
def _ask(run: Pass, kind: int, number: int, parent_number: int, choice: int) -> bool:
    """Let the algebra take its own label along, and take over its cost, time and level."""
    graph, question, path = run.graph, run.question, run.labels.paths[number]
    question.kind, question.label, question.other = kind, number, parent_number
    question.row, question.is_end = graph.rows[path.vertex], path.vertex == graph.sink
    question.is_reload = path.vertex >= graph.first_reload
    question.choice, question.time_ahead = choice, graph.ahead[path.vertex]
    floor = call(run.algebra, run.worker)
    run.work += 6
    path.cost, path.level, path.floor = question.cost, question.level, floor + path.duals
    if graph.has_clock:
        path.time = max(path.time, question.time)
    return floor < np.inf
