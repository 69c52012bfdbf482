"""A stop, and the arc that leads to it, as labels and the simulation both read them."""

import numpy as np

from evrpdsl.kernel import spec
from evrpdsl.kernel.native import inlined
from evrpdsl.kernel.records import NOWHERE, RELOAD, STATION, RouteStop, Worker


@inlined
def set_stop(worker: Worker, stop: RouteStop, row: int) -> None:
    """At the place of this row, with no decision made yet."""
    place = worker.network.places[row]
    stop.row, stop.site, stop.kind = row, place.site, place.kind
    if spec.CHARGING or spec.TRIPS:
        stop.station, stop.target = place.station, np.inf
    if spec.BREAKS:
        stop.pauses_before = stop.pauses_after = 0
    if spec.TIMED:
        stop.opens, stop.closes, stop.service = place.opens, place.closes, place.service
        stop.wanted, stop.latest = 0.0, np.inf
    if spec.CHOOSES_SPEED:
        stop.speed = worker.vehicle.top_speed


@inlined
def measure_arc(worker: Worker, arc: RouteStop) -> bool:
    """Work out the arc from `arc.origin` into a stop. False if there is no such road."""
    vehicle = worker.vehicle
    arc.distance = vehicle.distance[arc.origin, arc.site]
    if spec.CHOOSES_SPEED and vehicle.chooses_speed:
        arc.time = arc.distance / arc.speed
    else:
        if spec.READS_TIME:
            arc.time = vehicle.time[arc.origin, arc.site]
        if spec.READS_SPEED:
            arc.speed = vehicle.top_speed or (arc.distance / arc.time if arc.time > 0 else 0.0)
    if spec.BY_CLOCK:
        arc.free_time, arc.mean_speed = arc.time, arc.speed
    arc.energy = spec.arc_energy(worker, arc)
    return arc.distance < np.inf


@inlined
def may_charge(stop: RouteStop) -> bool:
    """A reload charges only if it has been given its depot's charger as its `station`."""
    if spec.DEPOT_CHARGING and stop.kind == RELOAD:
        return stop.station != NOWHERE
    return spec.STATIONS and stop.kind == STATION
