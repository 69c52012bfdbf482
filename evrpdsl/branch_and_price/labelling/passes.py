"""Runs the compiled labelling from Python: its memory, its pauses, and the paths that it finds."""

import math
from collections.abc import Callable
from functools import partial
from importlib import import_module
from pathlib import Path as File
from typing import Any

import numpy as np

from evrpdsl.branch_and_price.algebra import question
from evrpdsl.branch_and_price.labelling import records
from evrpdsl.branch_and_price.labelling.dominance import step_of
from evrpdsl.branch_and_price.labelling.records import Digraph, Labels, Pass
from evrpdsl.kernel import segments
from evrpdsl.kernel.jit.cache import load_entries
from evrpdsl.kernel.native import INTERPRETED, Entry, Pool
from evrpdsl.kernel.routines import heap
from evrpdsl.master.rows import Ints
from evrpdsl.model.expressions import Floats

MOST_LABELS = 2_000_000  # in each direction: about a gigabyte in all, taken only as it is used
_WORK_BETWEEN_PAUSES = 20_000 if INTERPRETED else 5_000_000  # a unit is about ten nanoseconds
_USUAL = dict.fromkeys(
    ("tightens", "crowd", "time_grain", "level_grain", "enumerates", "is_alone"), 0
)


class Overgrown(Exception):
    """A pass outgrew its memory or the work that it was given."""


def load_labelling(announce: Callable[[str], None]) -> Entry:
    callees = [File(str(module.__file__)) for module in (question, segments, heap)]
    callees += File(__file__).parent.glob("*.py")
    message = "compiling the pricing of routes, which is done only once"
    (entry,) = load_entries(
        partial(import_module, "evrpdsl.branch_and_price.labelling.search"),
        ["run_pass"],
        sources=callees,
        before_compiling=lambda: announce(message),
    )
    return entry


class Labeller:
    def __init__(self, entry: Entry, size: int, columns: int, check: Callable[[], object]) -> None:
        """For graphs of so many vertices and load columns. `check` raises to stop a pass."""
        self._entry, self._check = entry, check
        self.forward, self.backward = (_new_labels(size, columns) for _ in range(2))
        self.question = question.Question()
        self.run = Pass(question=self.question, used_arcs=np.zeros((size, size)))
        self.work = 0  # of all passes so far

    def label(
        self,
        graph: Digraph,
        labels: Labels,
        limit: float,
        *,
        opposite: Labels | None = None,
        until: float = math.inf,
        most_work: float = math.inf,
        **settings: Any,
    ) -> None:
        """One whole pass. `settings` are fields of `Pass`."""
        run = self.run
        for name, value in (_USUAL | {"most_routes": labels.room} | settings).items():
            setattr(run, name, value)
        run.job, run.graph, run.labels, run.limit = records.LABEL, graph, labels, limit
        run.has_opposite, run.opposite = opposite is not None, opposite or labels
        run.used_arcs[:], labels.bucket_counts[:], labels.bucket_of[:] = 0, 0, records.NONE
        run.work = labels.count = labels.finished_count = labels.settled_used = labels.serial = 0
        labels.queue.size = labels.due.size = 0
        labels.spare, labels.until, labels.is_cut_short = records.NONE, until, False
        labels.bounds[:], labels.first_time = math.inf, graph.first_time
        labels.steps_per_time = graph.steps_per_time * records.BOUND_STEPS / records.TIME_STEPS
        if run.enumerates:
            run.table_mask = (1 << min(graph.customers + 6, 21)) - 1
            labels.table = np.zeros(run.table_mask + 1, np.int32)
        ending = records.PAUSED
        while ending == records.PAUSED and run.work <= most_work:
            self._check()
            run.work_limit = int(min(run.work + _WORK_BETWEEN_PAUSES, most_work))
            ending = int(self._entry(run))
        self.work += run.work
        if ending != records.DONE or (labels.is_cut_short and not run.crowd):
            raise Overgrown
        np.minimum.accumulate(labels.bounds, axis=1, out=labels.bounds)
        if until < math.inf:
            labels.bounds[:, step_of(labels, until) :] = -math.inf

    def finished(self, most: int | None = None) -> tuple[Ints, Ints, Floats]:
        """The vertices, choices and reduced costs of the routes of the last forward pass.

        With `most`, only so many of the best, and no two with the same customers.
        """
        labels = self.forward
        reduced = labels.reduced_costs[: labels.finished_count]
        order = np.argsort(reduced, kind="stable")
        if most is not None:
            order = order[np.sort(np.unique(labels.signatures[order], return_index=True)[1])[:most]]
        history = [labels.finished[order]]
        while (history[-1] >= 0).any():
            history.append(np.where(history[-1] >= 0, labels.parents[history[-1]], -1))
        backwards = np.array(history, np.int32).T
        places = (backwards >= 0).sum(axis=1)[:, None] - 1 - np.arange(len(history) - 1)
        numbers = np.take_along_axis(backwards, places.clip(-1), axis=1)
        vertices, choices = (
            np.where(numbers >= 0, table[numbers], -1).astype(np.int16)
            for table in (labels.vertices, labels.choices)
        )
        return vertices, choices, reduced[order]

    def replay(self, graph: Digraph, vertices: Ints, choices: Ints, **settings: Any) -> Floats:
        """[route, cost or duals]; inf for a route that the graph does not hold."""
        run = self.run
        for name, value in settings.items():
            setattr(run, name, value)
        run.job, run.graph, run.labels = records.REPLAY, graph, self.forward
        run.route_count, run.routes, run.route_choices = len(vertices), vertices, choices
        run.route_costs = np.zeros((len(vertices), 2))
        self._entry(run)
        return run.route_costs


def _new_labels(size: int, columns: int) -> Labels:
    room = MOST_LABELS

    def new_heap() -> heap.Heap:
        return heap.Heap(room=room, priorities=np.zeros(room), items=np.zeros(room, np.int64))

    by_label = ("parents", "vertices", "choices", "finished")
    return Labels(
        room=room,
        paths=Pool(records.Path, room),
        settled=Pool(records.Settled, room),
        buckets=Pool(records.Bucket, size * records.BUCKETS),
        bucket_counts=np.zeros(size),
        bucket_of=np.zeros((size, records.BUCKETS)),
        loads=np.zeros((room, 3 * columns)),
        cut_states=np.zeros(room * records.CUT_WORDS, np.int64),
        reduced_costs=np.zeros(room),
        signatures=np.zeros(room, np.int64),
        bounds=np.zeros((size, records.BOUND_STEPS)),
        queue=new_heap(),
        due=new_heap(),
        **{name: np.zeros(room, np.int32) for name in by_label},
    )
