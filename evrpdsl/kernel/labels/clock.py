"""Time as a resource: the earliest time, and the least duration when the route may start late.

The duration needs two more numbers, the time without waiting and the latest start, as in
Savelsbergh (1992).
"""

import numpy as np

from evrpdsl.kernel import spec
from evrpdsl.kernel.labels.label import Label
from evrpdsl.kernel.native import inlined
from evrpdsl.kernel.records import NOWHERE, TIE, Worker


@inlined
def start(label: Label, time: float) -> None:
    label.time = time
    if spec.DURATION_MATTERS:
        label.busy, label.latest_start = 0.0, np.inf
    if spec.SOFT_DEADLINES:
        label.wanted_start = np.inf


@inlined
def spend(label: Label, time: float) -> None:
    label.time += time
    if spec.PARTIAL_CHARGING:
        label.ready += time
    if spec.DURATION_MATTERS:
        label.busy += time
    if spec.BREAKS:
        _work(label, time)


@inlined
def drive(label: Label, time: float, free_time: float) -> None:
    """With another start the traffic may be lighter, so only `free_time` is sure to be spent."""
    spend(label, time)
    if spec.TRAFFIC and spec.DURATION_MATTERS:
        label.busy -= time - free_time
    if spec.BREAKS:
        for number in range(spec.BREAKS):
            label.driven[number] += time


@inlined
def wait(label: Label, until: float) -> None:
    if spec.BREAKS:
        _work(label, unavoidable(label, max(0.0, until - label.time)))
    label.time = max(label.time, until)
    if spec.PARTIAL_CHARGING and label.source == NOWHERE:
        label.ready = label.time


@inlined
def unavoidable(label: Label, waiting: float) -> float:
    """What is left of it if the route starts as late as it can."""
    return max(0.0, waiting - max(0.0, label.latest_start - (label.time - label.busy)))


@inlined
def _work(label: Label, time: float) -> None:
    for number in range(spec.BREAKS):
        label.worked[number] += time


@inlined
def duration(label: Label) -> float:
    return max(label.busy, label.time - label.latest_start)


@inlined
def paid_start(label: Label) -> float:
    """The latest start of the route that is worth having, where its duration has a price."""
    return (
        min(label.latest_start, label.wanted_start) if spec.SOFT_DEADLINES else label.latest_start
    )


@inlined
def dominates(worker: Worker, label: Label, other: Label) -> bool:
    if label.time > other.time + TIE:
        return False
    if spec.DURATION_MATTERS:
        # Time before the start is not on the clock, so a label that can leave later offers more.
        if label.latest_start < other.latest_start - TIE:
            return False
        if spec.SOFT_DEADLINES and paid_start(label) < paid_start(other) - TIE:
            return False
        if not spec.PARTIAL_CHARGING and other.latest_start > worker.earliest_start:
            return label.busy <= other.busy + TIE
    return True
