"""When to serve the stops of a route so that rides are within their limits and cost least.

A *fragment* runs from a stop where the first rider boards to one where the last alights, so it
holds no station. Measure each start by the waiting since the fragment began, and every window
bounds that waiting. Cutting all waiting off above the highest lower bound, or raising it to the
lowest upper bound, lengthens no ride. So the best schedule of a fragment begins as late, and ends
as early, as its windows alone allow: it takes no time from charging, and can be found first.
"""

import numpy as np

from evrpdsl.kernel.native import compiled, inlined
from evrpdsl.kernel.records import DROPOFF, SLACK, Worker
from evrpdsl.kernel.routines import simplex
from evrpdsl.kernel.routines.cost_bounds import weighted


@compiled
def plan_rides(worker: Worker) -> float:
    """Set `wanted` for each position. Gives what the rides' time costs, or inf."""
    cost, first = 0.0, 1
    for index in range(1, worker.last):
        if worker.positions[index].riders == 0:
            if index > first:
                cost += _plan_fragment(worker, first, index)
                if cost == np.inf:
                    break
            first = index + 1
    return cost


@inlined
def _plan_fragment(worker: Worker, first: int, last: int) -> float:
    positions = worker.positions
    offset, least, most = 0.0, -np.inf, np.inf
    for index in range(first, last + 1):
        position = positions[index]
        if index > first:
            before = positions[index - 1]
            offset += before.service + worker.vehicle.time[before.site, position.site]
        position.wanted = offset
        least, most = max(least, position.opens - offset), min(most, position.closes - offset)
    if offset == np.inf:
        return np.inf
    cost = _ride_cost(worker, first, last)
    if least <= most or cost == np.inf:
        for index in range(first, last + 1):
            positions[index].wanted += least
        return cost
    if not _place_waiting(worker, first, last, most, least):
        return np.inf
    return _ride_cost(worker, first, last)


@inlined
def _boarding(worker: Worker, alighting: int) -> int:
    """The position of the pickup, or -1 if this one is no drop-off."""
    row = worker.positions[alighting].row
    if worker.network.places[row].kind != DROPOFF:
        return -1
    index = alighting - 1
    while index > 1 and worker.positions[index].row != row - 1:
        index -= 1
    return index


@inlined
def _price(worker: Worker, request: int) -> float:
    return weighted(worker, worker.vehicle.ride_prices[request])


@compiled
def _ride_cost(worker: Worker, first: int, last: int) -> float:
    """Of the time that rides take beyond the direct drive."""
    vehicle, positions, cost = worker.vehicle, worker.positions, 0.0
    for index in range(first + 1, last + 1):
        boarding = _boarding(worker, index)
        if boarding >= 0:
            request = worker.network.places[positions[index].row].request
            time = (
                positions[index].wanted - positions[boarding].wanted - positions[boarding].service
            )
            if time > vehicle.max_ride[request] + SLACK:
                return np.inf
            cost += _price(worker, request) * (time - vehicle.direct_time[request])
    return cost


@compiled
def _place_waiting(worker: Worker, first: int, last: int, low: float, high: float) -> bool:
    """Waiting is unavoidable: a linear program says where it hurts the riders least."""
    program, positions, places = worker.simplex, worker.positions, worker.network.places
    count = last - first + 1
    simplex.clear(program)
    if not simplex.has_room(program, count, 2 * count, 4 * count):
        return False
    for index in range(first, last + 1):
        position, place = positions[index], places[positions[index].row]
        price = _price(worker, place.request) if place.request >= 0 else 0.0
        least = max(low, position.opens - position.wanted)
        most = max(least, min(high, position.closes - position.wanted))
        variable = simplex.add_variable(
            program, least, most, price if place.kind == DROPOFF else -price
        )
        if variable > 0:
            _limit_difference(worker, variable - 1, variable, 0.0)
        boarding = _boarding(worker, index)
        if boarding >= 0:
            time = position.wanted - positions[boarding].wanted - positions[boarding].service
            spare = max(0.0, worker.vehicle.max_ride[place.request] - time)
            _limit_difference(worker, variable, boarding - first, min(spare, high - low))
    worker.query.effort += 10 * count
    if not simplex.solve(program):
        return False
    for index in range(first, last + 1):
        positions[index].wanted += program.value[index - first]
    return True


@inlined
def _limit_difference(worker: Worker, larger: int, smaller: int, limit: float) -> None:
    simplex.add_entry(worker.simplex, larger, 1.0)
    simplex.add_entry(worker.simplex, smaller, -1.0)
    simplex.end_row(worker.simplex, limit)
