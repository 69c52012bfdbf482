"""Dominance between two labels at one stop."""

from evrpdsl.kernel import spec
from evrpdsl.kernel.labels import battery, breaks, clock
from evrpdsl.kernel.labels.label import Label
from evrpdsl.kernel.native import inlined
from evrpdsl.kernel.records import TIE, Worker
from evrpdsl.kernel.routines.arithmetic import margin


@inlined
def dominates(worker: Worker, label: Label, other: Label, handicap: float) -> bool:
    """Whether the label does as well as the other whatever follows, were it `handicap` dearer."""
    if spec.BATTERY and battery.highest(label) < battery.highest(other) - TIE:
        return False
    if spec.TIMED and not clock.dominates(worker, label, other):
        return False
    if spec.BREAKS and not breaks.dominates(worker.vehicle, label, other):
        return False
    if not spec.states_dominate(label, other):
        return False
    if spec.PARTIAL_CHARGING:
        return battery.is_no_worse_at_any_level(worker, label, other, handicap)
    return label.cost + handicap <= other.cost + margin(other.cost)
