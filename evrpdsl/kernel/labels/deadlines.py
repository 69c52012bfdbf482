"""Where time and battery meet: a deadline also limits the charging that is still open."""

from evrpdsl.kernel import spec
from evrpdsl.kernel.labels import battery
from evrpdsl.kernel.labels.label import Label
from evrpdsl.kernel.native import inlined
from evrpdsl.kernel.records import SLACK, Vehicle


@inlined
def meet(vehicle: Vehicle, label: Label, deadline: float) -> bool:
    """Let it be no later than this, whatever is decided afterwards. False if it is."""
    if label.time > deadline + SLACK:
        return False
    if spec.DURATION_MATTERS:
        label.latest_start = min(label.latest_start, deadline - label.busy)
    if spec.PARTIAL_CHARGING:
        label.top = battery.level_by(vehicle, label, deadline)
    return True
