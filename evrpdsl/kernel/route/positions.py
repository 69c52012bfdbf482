"""The route as the search gives it: its loads, and its windows at top speed."""

import numpy as np

from evrpdsl.kernel import spec
from evrpdsl.kernel.labels.stops import set_stop
from evrpdsl.kernel.native import inlined
from evrpdsl.kernel.records import (
    CUSTOMER,
    DEPOT,
    DROPOFF,
    NOWHERE,
    PICKUP,
    RELOAD,
    SLACK,
    STATION,
    Position,
    RouteStop,
    Vehicle,
    Worker,
)
from evrpdsl.kernel.routines.profiles import highest_between
from evrpdsl.model.expressions import TOLERANCE


@inlined
def _set_position(worker: Worker, index: int, row: int) -> Position:
    position, place = worker.positions[index], worker.network.places[row]
    position.row, position.site = row, place.site
    if spec.TIMED:
        position.opens, position.closes, position.service = place.opens, place.closes, place.service
    if spec.TIMED_RIDES:
        position.wanted = 0.0
    if spec.DEPOT_CHARGING:
        position.recharges = False
    return position


@inlined
def _narrow(position: Position, opens: float, closes: float) -> None:
    position.opens, position.closes = max(position.opens, opens), min(position.closes, closes)


@inlined
def lay_out(worker: Worker) -> bool:
    """Put the depot, the tasks and the reloads of `worker.trips` into positions.

    False if no route can hold them.
    """
    query, count = worker.query, worker.trip_count if spec.TRIPS else 1
    worker.last = query.length + count
    for trip in range(count):
        first = worker.trips[trip].first_task if spec.TRIPS else 0
        end = worker.trips[trip + 1].first_task if spec.TRIPS and trip + 1 < count else query.length
        if not (
            _lay_out_trip(worker, trip, first, end)
            and _carries_load(worker, first + trip, end + trip)
        ):
            return False
    if spec.LIMITED_SUPPLY and not _is_supplied(worker):
        return False
    return not spec.USAGES or _keeps_to_usages(worker)


@inlined
def _lay_out_trip(worker: Worker, trip: int, first: int, end: int) -> bool:
    query, vehicle, network, riders, passengers = worker.query, worker.vehicle, worker.network, 0, 0
    depot = _set_position(
        worker, first + trip, worker.trips[trip].depot if spec.TRIPS else query.depot
    )
    if spec.TRIPS:
        depot.task = depot.riders = depot.passengers = 0
    if spec.DEPOT_CHARGING:
        depot.recharges = trip > 0 and vehicle.chargers[network.places[depot.row].station].at_reload
    if spec.RELEASES:
        for task in range(first, end):
            depot.opens = max(
                depot.opens, network.places[network.site_count + query.tasks[task]].release
            )
    if spec.TIMED:
        depot.closes -= depot.service
        if spec.TRIPS and trip > 0:
            if spec.SCREENS and not _is_in_time(worker, first + trip):
                return False
        elif not _time_first_loading(worker, depot):
            return False
    for task in range(first, end):
        position = _set_position(worker, task + trip + 1, network.site_count + query.tasks[task])
        position.share, position.task, place = 1.0, task + 1, network.places[position.row]
        if not vehicle.allowed[position.row]:
            return False
        if spec.SPLIT and place.kind == CUSTOMER:
            position.share = query.shares[task]
        if spec.REQUESTS:
            boarding = 1 if place.kind == PICKUP else -1 if place.kind == DROPOFF else 0
            position.riders = riders = riders + boarding
            if spec.BREAKS:
                position.passengers = passengers = passengers + boarding * place.is_passenger
        if spec.COORDINATED:
            _narrow(position, query.opens[task + 1], query.closes[task + 1])
        if spec.SCREENS and not _is_in_time(worker, task + trip + 1):
            return False
    return True


@inlined
def _is_in_time(worker: Worker, index: int) -> bool:
    before, position = worker.positions[index - 1], worker.positions[index]
    start = max(
        before.leaves + worker.vehicle.least_time[before.site, position.site], position.opens
    )
    position.leaves = start + position.service
    return start <= position.closes + SLACK


@inlined
def _time_first_loading(worker: Worker, depot: Position) -> bool:
    vehicle = worker.vehicle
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
def _carries_load(worker: Worker, depot: int, last: int) -> bool:
    """On the trip from one position to another, which is its last task's."""
    network, positions = worker.network, worker.positions
    for dimension in range(spec.DIMENSIONS):
        load = 0.0
        for index in range(depot + 1, last + 1):
            share = positions[index].share if spec.SPLIT else 1.0
            load += share * network.delivery[positions[index].row, dimension]
        worker.load[depot, dimension] = most = load
        for index in range(depot + 1, last + 1):
            row, share = positions[index].row, positions[index].share if spec.SPLIT else 1.0
            load += share * (network.pickup[row, dimension] - network.delivery[row, dimension])
            worker.load[index, dimension], most = max(load, 0.0), max(most, load)
        if most > worker.vehicle.capacity[dimension] + TOLERANCE:
            return False
    return True


@inlined
def _keeps_to_usages(worker: Worker) -> bool:
    for column in range(spec.USAGES):
        used = 0.0
        for index in range(1, worker.last):
            used += worker.network.usage[worker.positions[index].row, column]
        if used > worker.vehicle.capacity[spec.DIMENSIONS + column] + TOLERANCE:
            return False
    return True


@inlined
def _is_supplied(worker: Worker) -> bool:
    for number in range(worker.trip_count):
        depot = worker.trips[number].depot
        for dimension in range(spec.DIMENSIONS):
            loaded = 0.0
            for other in range(number, worker.trip_count):
                trip = worker.trips[other]
                loaded += worker.load[trip.first_task + other, dimension] * (trip.depot == depot)
            if loaded > worker.query.supply[depot, dimension] + TOLERANCE:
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
    end.rest_time, end.rest_paid, end.rest_end, after = 0.0, 0.0, 0.0, end
    for index in range(worker.last - 1, -1, -1):
        position = worker.positions[index]
        driving = on_free_roads = least_time(vehicle, position.site, after.site)
        if spec.TRAFFIC and vehicle.has_traffic:
            driving /= highest_between(vehicle.traffic, position.leaves, after.latest)
        if driving == np.inf or position.leaves + driving > after.latest + SLACK:
            return False
        position.rest_time = after.rest_time + after.service + driving
        if spec.DURATION_MATTERS:
            is_covered = spec.DEPOT_CHARGING and after.recharges
            position.rest_paid = (
                after.rest_paid + on_free_roads + (0.0 if is_covered else after.service)
            )
            position.rest_end = max(after.rest_end, after.opens + after.service + after.rest_time)
        position.latest = min(position.closes, after.latest - driving - position.service)
        after = position
    is_short = after.service + after.rest_time <= vehicle.shift + SLACK
    return is_short and end.opens <= end.latest + SLACK


@inlined
def place_stop(worker: Worker, stop: RouteStop, row: int, position: int) -> None:
    """A station after the position, or else the position itself, with no decision made yet."""
    set_stop(worker, stop, row)
    stop.position = position
    if spec.TRIPS and stop.kind == DEPOT and 0 < position < worker.last:
        stop.kind = RELOAD
        stop.station = stop.station if worker.positions[position].recharges else NOWHERE
    if spec.TIMED and not (spec.STATIONS and stop.kind == STATION):
        own = worker.positions[position]
        stop.opens, stop.closes = max(stop.opens, own.opens), min(stop.closes, own.closes)
        stop.service, stop.latest = own.service, own.latest
        if spec.TIMED_RIDES:
            stop.wanted = own.wanted


@inlined
def stop_at_positions(worker: Worker) -> None:
    """The route without any charging."""
    worker.stop_count = worker.last + 1
    if spec.OPEN_ROUTES and worker.positions[worker.last].row == NOWHERE:
        worker.stop_count = worker.last
    for index in range(worker.stop_count):
        place_stop(worker, worker.stops[index], worker.positions[index].row, index)
        if spec.DEPOT_CHARGING:
            worker.stops[index].station = NOWHERE
