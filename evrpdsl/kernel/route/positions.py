"""The route as the search gives it: its loads, and its windows at top speed."""

import numpy as np

from evrpdsl.kernel import spec
from evrpdsl.kernel.labels.stops import set_stop
from evrpdsl.kernel.native import inlined
from evrpdsl.kernel.records import (
    CUSTOMER,
    DROPOFF,
    NOWHERE,
    PICKUP,
    SLACK,
    STATION,
    Position,
    Stop,
    Vehicle,
    Worker,
)
from evrpdsl.model.expressions import TOLERANCE


@inlined
def _set_position(worker: Worker, index: int, row: int) -> Position:
    position, place = worker.positions[index], worker.network.places[row]
    position.row, position.site = row, place.site
    if spec.TIMED:
        position.opens, position.closes, position.service = place.opens, place.closes, place.service
    if spec.TIMED_RIDES:
        position.wanted = 0.0
    return position


@inlined
def _narrow(position: Position, opens: float, closes: float) -> None:
    position.opens, position.closes = max(position.opens, opens), min(position.closes, closes)


@inlined
def lay_out(worker: Worker) -> bool:
    """Put the depot and the tasks into positions. False if no route can hold them."""
    query, vehicle, network = worker.query, worker.vehicle, worker.network
    worker.last, riders = query.length + 1, 0
    depot = _set_position(worker, 0, query.depot)
    if spec.TIMED and not _time_first_loading(worker, depot):
        return False
    for index in range(1, worker.last):
        position = _set_position(worker, index, network.site_count + query.tasks[index - 1])
        position.share = 1.0
        if not vehicle.allowed[position.row]:
            return False
        if spec.SPLIT and network.places[position.row].kind == CUSTOMER:
            position.share = query.shares[index - 1]
        if spec.REQUESTS:
            kind = network.places[position.row].kind
            riders += 1 if kind == PICKUP else -1 if kind == DROPOFF else 0
            position.riders = riders
        if spec.COORDINATED:
            _narrow(position, query.opens[index], query.closes[index])
        if spec.SCREENS:
            before = worker.positions[index - 1]
            arrival = before.leaves + vehicle.least_time[before.site, position.site]
            start = max(arrival, position.opens)
            if start > position.closes + SLACK:
                return False
            position.leaves = start + position.service
    return _carries_load(worker)


@inlined
def _time_first_loading(worker: Worker, depot: Position) -> bool:
    vehicle = worker.vehicle
    depot.closes -= depot.service
    if vehicle.departure >= 0:
        _narrow(depot, vehicle.departure - depot.service, vehicle.departure - depot.service)
    if spec.COORDINATED:
        _narrow(depot, worker.query.opens[0], worker.query.closes[0])
    if depot.opens > depot.closes + SLACK:
        return False
    if vehicle.leaves_first_thing:
        depot.closes = depot.opens
    depot.leaves, worker.earliest_start = depot.opens + depot.service, depot.opens
    return True


@inlined
def _carries_load(worker: Worker) -> bool:
    network, positions, capacity = worker.network, worker.positions, worker.vehicle.capacity
    for dimension in range(spec.DIMENSIONS):
        load = 0.0
        for index in range(1, worker.last):
            share = positions[index].share if spec.SPLIT else 1.0
            load += share * network.delivery[positions[index].row, dimension]
        worker.load[0, dimension] = most = load
        for index in range(1, worker.last):
            row, share = positions[index].row, positions[index].share if spec.SPLIT else 1.0
            load += share * (network.pickup[row, dimension] - network.delivery[row, dimension])
            worker.load[index, dimension], most = max(load, 0.0), max(most, load)
        if most > capacity[dimension] + TOLERANCE:
            return False
    if spec.USAGES:
        for column in range(spec.USAGES):
            used = 0.0
            for index in range(1, worker.last):
                used += network.usage[positions[index].row, column]
            if used > capacity[spec.DIMENSIONS + column] + TOLERANCE:
                return False
    return True


@inlined
def least_time(vehicle: Vehicle, origin: int, destination: int) -> float:
    if (spec.OPEN_ROUTES or spec.LABELS_CHOOSE_END) and destination == NOWHERE:
        return vehicle.time_to_end[origin]
    return vehicle.least_time[origin, destination]


@inlined
def end_at(worker: Worker, site: int) -> bool:
    """Give the route its last position. False if it cannot end there."""
    vehicle, end = worker.vehicle, _set_position(worker, worker.last, max(site, 0))
    if (spec.OPEN_ROUTES or spec.LABELS_CHOOSE_END) and site == NOWHERE:
        end.row = end.site = NOWHERE
        end.opens, end.closes = 0.0, vehicle.ends_close
    elif worker.query.room[site] <= 0:
        return False
    end.service = 0.0
    if not spec.SCREENS:
        return True
    end.latest = min(end.closes, worker.positions[0].closes + vehicle.shift)
    end.rest_time, after = 0.0, end
    for index in range(worker.last - 1, -1, -1):
        position = worker.positions[index]
        driving = least_time(vehicle, position.site, after.site)
        if driving == np.inf or position.leaves + driving > after.latest + SLACK:
            return False
        position.rest_time = after.rest_time + after.service + driving
        position.latest = min(position.closes, after.latest - driving - position.service)
        after = position
    is_short = after.service + after.rest_time <= vehicle.shift + SLACK
    return is_short and end.opens <= end.latest + SLACK


@inlined
def place_stop(worker: Worker, stop: Stop, row: int, position: int) -> None:
    """A station after the position, or else the position itself, with no decision made yet."""
    set_stop(worker, stop, row)
    stop.position = position
    if spec.TIMED and not (spec.STATIONS and stop.kind == STATION):
        own = worker.positions[position]
        stop.opens, stop.closes = max(stop.opens, own.opens), min(stop.closes, own.closes)
        stop.service, stop.latest = own.service, own.latest
        if spec.TIMED_RIDES:
            stop.wanted = own.wanted


@inlined
def stop_at_positions(worker: Worker) -> None:
    """The route without stations."""
    worker.stop_count = worker.last + 1
    if spec.OPEN_ROUTES and worker.positions[worker.last].row == NOWHERE:
        worker.stop_count = worker.last
    for index in range(worker.stop_count):
        place_stop(worker, worker.stops[index], worker.positions[index].row, index)
