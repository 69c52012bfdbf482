"""Time as a resource: the earliest time, and the least duration when the route may start late.

The duration needs two more numbers, the time without waiting and the latest start, as in
Savelsbergh (1992).
"""

import numpy as np

from evrpdsl.kernel import spec
from evrpdsl.kernel.labels.label import Label
from evrpdsl.kernel.native import inlined
from evrpdsl.kernel.records import SLACK, TIE, Worker


@inlined
def start(label: Label) -> None:
    label.time = 0.0
    if spec.DURATION_MATTERS:
        label.busy, label.latest_start = 0.0, np.inf


@inlined
def spend(label: Label, time: float) -> None:
    label.time += time
    if spec.PARTIAL_CHARGING:
        label.ready += time
    if spec.DURATION_MATTERS:
        label.busy += time


@inlined
def meet(label: Label, deadline: float) -> bool:
    """Let it be no later than this. False if it is."""
    if spec.DURATION_MATTERS:
        label.latest_start = min(label.latest_start, deadline - label.busy)
    return label.time <= deadline + SLACK


@inlined
def duration(label: Label) -> float:
    return max(label.busy, label.time - label.latest_start)


@inlined
def dominates(worker: Worker, label: Label, other: Label) -> bool:
    if label.time > other.time + TIE:
        return False
    if spec.DURATION_MATTERS:
        # Time before the start is not on the clock, so a label that can leave later offers more.
        if label.latest_start < other.latest_start - TIE:
            return False
        if not spec.PARTIAL_CHARGING and other.latest_start > worker.earliest_start:
            return label.busy <= other.busy + TIE
    return True
