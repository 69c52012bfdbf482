"""What the visits ahead cost at least by their times: prices on arrivals, starts and lateness.

As in the completion bounds, the vehicle may charge anywhere, at the best pace of any charger.
"""

import numpy as np

from evrpdsl.kernel import spec
from evrpdsl.kernel.labels import battery
from evrpdsl.kernel.labels.label import Label
from evrpdsl.kernel.native import compiled, inlined
from evrpdsl.kernel.records import NOWHERE, SLACK, Position, Worker
from evrpdsl.kernel.route.positions import least_time
from evrpdsl.kernel.routines.completion import arrival_level, idle_time, least_driving


@inlined
def _visit_cost(worker: Worker, position: Position, arrival: float, start: float) -> float:
    prices = worker.vehicle.visit_prices[position.row]
    late = max(start - worker.network.places[position.row].due, 0.0)
    return prices.arrival * arrival + prices.start * start + prices.lateness * late + prices.service


@inlined
def foresee_lateness(worker: Worker) -> None:
    """For a route that serves each visit as early as can be."""
    after = worker.positions[worker.last]
    cost, rate, wanted = 0.0, 0.0, np.inf
    for index in range(worker.last - 1, -1, -1):
        position = worker.positions[index]
        if index + 1 < worker.last:
            prices, driving = worker.vehicle.visit_prices[after.row], least_driving(position, after)
            start = after.leaves - after.service
            cost += _visit_cost(worker, after, position.leaves + driving, start)
            rate += prices.start
            rate += prices.lateness if start >= worker.network.places[after.row].due else 0.0
            rate = prices.arrival + (rate if start > after.opens + SLACK else 0.0)
            wanted = min(max(prices.wanted, start), wanted - after.service) - driving
        position.rest_lateness, position.delay_price, position.rest_wanted = cost, rate, wanted
        after = position


@compiled
def lateness_ahead(worker: Worker, label: Label) -> float:
    """The label's delay goes on until waiting takes it up. It sets `worker.wanted_leave`."""
    vehicle, before, time = worker.vehicle, worker.positions[label.position], label.time
    empty_at = battery.empty_at(vehicle, label) if spec.CHARGING else -np.inf
    if spec.STATIONS and label.chain > 0:  # as if it had left the position so much later
        after = worker.positions[label.position + 1]
        further = least_time(vehicle, label.site, after.site) - least_driving(before, after)
        energy = 0.0 if after.site == NOWHERE else vehicle.way_energy[label.site, after.site]
        time += further
        empty_at += further + vehicle.pace * (energy - before.rest_energy + after.rest_energy)
    cost, busy, wanted = 0.0, 0.0, np.inf
    for index in range(label.position + 1, worker.last):
        if time <= before.leaves + SLACK and empty_at <= before.empty_at + SLACK:
            break
        position = worker.positions[index]
        driving = least_driving(before, position)
        start = max(time + driving, position.leaves - position.service)
        if spec.CHARGING:
            empty_at += driving + vehicle.pace * (before.rest_energy - position.rest_energy)
            start = max(start, empty_at + vehicle.pace * arrival_level(worker, index))
            empty_at = max(empty_at, start - vehicle.pace * vehicle.size) + idle_time(position)
        cost += _visit_cost(worker, position, max(time, before.leaves) + driving, start)
        wanted = min(wanted, max(vehicle.visit_prices[position.row].wanted, start) - busy - driving)
        time, busy, before = start + position.service, busy + driving + position.service, position
    worker.wanted_leave = min(wanted, before.rest_wanted - busy)
    worker.query.effort += 1
    return cost + before.rest_lateness
