"""Driving at the time of day, with or without traffic. See `routines.profiles` for the model."""

from evrpdsl.kernel import spec
from evrpdsl.kernel.native import inlined
from evrpdsl.kernel.records import RouteStop, Vehicle, Worker
from evrpdsl.kernel.routines.profiles import time_after, work_between


@inlined
def time_for(vehicle: Vehicle, arc: RouteStop, departure: float, work: float) -> float:
    """How long it takes to drive what takes `work` on a free road."""
    if spec.TRAFFIC and vehicle.has_traffic:
        return time_after(vehicle, arc, departure, work) - departure
    return work


@inlined
def work_in(vehicle: Vehicle, arc: RouteStop, departure: float, time: float) -> float:
    """The inverse of `time_for`."""
    if spec.TRAFFIC and vehicle.has_traffic:
        return work_between(vehicle, arc, departure, departure + time)
    return time


@inlined
def slow_down(worker: Worker, arc: RouteStop, time: float) -> None:
    """Give a measured arc the time that it really takes at the wheel, and all that follows."""
    arc.mean_speed = arc.speed * arc.free_time / time if time > 0 else arc.speed
    arc.time = time
    arc.energy = spec.arc_energy(worker, arc)
