"""Lower bounds on the cost of a label's route, from what is known of the tasks ahead."""

import numpy as np

from evrpdsl.kernel import spec
from evrpdsl.kernel.labels import battery, breaks, clock
from evrpdsl.kernel.labels.extension import cost_so_far
from evrpdsl.kernel.labels.label import Label, Labelling
from evrpdsl.kernel.native import compiled, inlined
from evrpdsl.kernel.records import NOWHERE, SLACK, Worker
from evrpdsl.kernel.routines.completion import best_completion
from evrpdsl.kernel.routines.cost_bounds import least_arc_cost, longest_chain


@compiled
def cost_behind(worker: Worker, label: Label) -> float:
    """Without the way that lies ahead; inf if the label is hopeless."""
    if not spec.TIMED:
        return cost_so_far(worker, label, 0.0)
    position, pace = worker.positions[label.position], worker.vehicle.pace
    if spec.BATTERY and label.chain == 0:
        empty_at = label.time - pace * battery.highest(label)
        if spec.PARTIAL_CHARGING:
            ready = label.ready - label.overlap if spec.OVERLAPS else label.ready
            empty_at = max(empty_at, ready - pace * label.level)
        if empty_at > position.latest_empty + SLACK:
            return np.inf
    ahead = worker.positions[label.position + 1].rest_time if label.chain else position.rest_time
    cost = cost_so_far(worker, label, ahead)
    return cost + position.rest_lateness if spec.LATENESS_PRICED else cost


@inlined
def unpriced(worker: Worker, label: Label) -> float:
    """What turns a priced cost of the way ahead into a bound for this label."""
    return worker.vehicle.least_price * (worker.positions[worker.last].rest_energy - label.level)


@inlined
def cost_ahead(worker: Worker, labelling: Labelling, label: Label) -> float:
    vehicle, position, roads = worker.vehicle, worker.positions[label.position], worker.roads
    if spec.STATIONS and label.chain > 0:
        if not labelling.by_station:
            return -np.inf
        station = worker.network.places[label.row].station
        return roads.onward[label.position, station] + unpriced(worker, label)
    best = best_completion(worker, position, battery.highest(label))
    if best == NOWHERE:
        return np.inf
    cost = roads.completions[best].cost
    if spec.PARTIAL_CHARGING and (spec.CHARGING_PRICED or spec.DURATION_PRICED):  # noqa: SIM102
        if label.source != NOWHERE:  # what it lacks for a completion comes at the source's price
            cost, dearer = np.inf, vehicle.chargers[label.source].least_price - vehicle.least_price
            for index in range(position.first_completion, best + 1):
                completion = roads.completions[index]
                cost = min(cost, completion.cost + dearer * max(0.0, completion.need - label.level))
    cost += unpriced(worker, label)
    if vehicle.has_shortcuts and not (spec.DURATION_PRICED and vehicle.trusts_direct_way):
        return cost
    # The direct way, without charging.
    energy = position.rest_energy - worker.positions[worker.last].rest_energy
    direct = position.rest_cost - vehicle.least_price * energy
    if spec.DURATION_PRICED and not spec.CHOOSES_SPEED:
        unpaid = _least_duration(worker, label) - worker.paid_time - position.rest_paid
        direct += vehicle.duration_price * unpaid
    return max(cost, direct)


@inlined
def _least_duration(worker: Worker, label: Label) -> float:
    """Of the whole route, with the waiting and the pauses that lie ahead."""
    position = worker.positions[label.position]
    end, pause = max(label.time + position.rest_time, position.rest_end), 0.0
    if spec.BREAKS:
        pause = breaks.least_pause(worker.vehicle, label, end)
    return max(clock.duration(label) + position.rest_time + pause, end - label.latest_start)


@inlined
def least_by_stations(worker: Worker, labelling: Labelling, label: Label) -> float:
    """The least priced cost ahead, if a station comes next."""
    position, roads, least = worker.positions[label.position], worker.roads, np.inf
    if label.chain == 0:
        if label.level >= position.free_need and not worker.vehicle.stations_help:
            return np.inf
        for index in range(position.first_option, position.option_end):
            if roads.options[index].need <= battery.highest(label) + SLACK:
                least = min(least, roads.options[index].cost)
    elif label.chain < longest_chain(worker):
        station = worker.network.places[label.row].station
        least = roads.onward_chained[label.position, station]
        if labelling.count > labelling.budget and least > roads.onward[label.position, station]:
            return np.inf
    return least


@inlined
def is_beyond_the_limit(worker: Worker, label: Label, station: int) -> bool:
    """Whether the way on by this station's site adds too much to the direct route."""
    here, ahead = worker.positions[label.position].site, worker.positions[label.position + 1].site
    if worker.direct_bound == -np.inf or ahead == NOWHERE:
        return False
    way = least_arc_cost(worker, label.site, station) + least_arc_cost(worker, station, ahead)
    way += least_arc_cost(worker, here, label.site) - least_arc_cost(worker, here, ahead)
    return worker.direct_bound + way > worker.limit
