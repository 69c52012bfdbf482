"""The plainest amounts for stops that are fixed."""

from evrpdsl.kernel import spec
from evrpdsl.kernel.labels.stops import may_charge, measure_arc
from evrpdsl.kernel.native import compiled
from evrpdsl.kernel.records import Worker


@compiled
def charge_just_enough(worker: Worker, as_followed: bool) -> None:
    """At each charger, what it takes to reach the next: as last followed, or on free roads."""
    vehicle, need = worker.vehicle, worker.vehicle.final
    for index in range(worker.stop_count - 1, 0, -1):
        stop, before = worker.stops[index], worker.stops[index - 1]
        if may_charge(stop):
            stop.target = min(need, vehicle.chargers[stop.station].most)
            need = need - stop.target if stop.target < need else 0.0
        if not (spec.TRAFFIC and as_followed):
            stop.origin, stop.leg = before.site, before.position
            measure_arc(worker, stop)
        need = max(need, vehicle.least_level[stop.row]) + stop.energy
