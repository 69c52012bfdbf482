"""The simulation's side of breaks: it takes one label along the stops, whose times are settled."""

import numpy as np

from evrpdsl.kernel import spec
from evrpdsl.kernel.labels import breaks, clock, traffic
from evrpdsl.kernel.labels.label import Label, labelling_at
from evrpdsl.kernel.native import inlined
from evrpdsl.kernel.records import NOWHERE, SLACK, RouteStop, Worker


@inlined
def _driver(worker: Worker) -> Label:
    labelling = labelling_at(worker.labelling)
    return labelling.labels[labelling.room]


@inlined
def begin(worker: Worker, depot: RouteStop) -> bool:
    label, worker.pause_count = _driver(worker), 0
    clock.start(label, depot.start)
    label.is_real, label.latest_start = True, -np.inf
    if spec.PARTIAL_CHARGING:
        label.source = NOWHERE
    breaks.start(worker.vehicle, label)
    is_short = not breaks.due_within(worker.vehicle, label, depot.service, depot.service)
    clock.spend(label, depot.service)
    return is_short


@inlined
def travel(worker: Worker, before: RouteStop, stop: RouteStop) -> bool:
    label = _driver(worker)
    stop.has_passenger = spec.REQUESTS and worker.positions[stop.leg].passengers > 0
    time = breaks.drive(worker, label, stop)
    if time == np.inf:
        return False
    if spec.TRAFFIC and worker.vehicle.has_traffic:
        traffic.slow_down(worker, stop, time)
    stop.arrival = label.time if time > 0 else before.departure
    return breaks.arrive(worker, label, stop, max(stop.opens, stop.wanted))


@inlined
def stay(worker: Worker, stop: RouteStop) -> bool:
    label, charging = _driver(worker), stop.departure - stop.start - stop.service
    clock.wait(label, stop.start)
    label.time = stop.start  # the optimiser may try a start that comes too soon
    clock.spend(label, stop.service)
    if spec.CHARGING and stop.is_charge:
        if breaks.rest_while_charging(worker, label, stop, max(charging, 0.0)) == np.inf:
            return False
        clock.wait(label, stop.departure)
    stop.overrun = max(0.0, label.time - stop.departure)
    return stop.overrun <= SLACK or stop.index + 1 < worker.stop_count
