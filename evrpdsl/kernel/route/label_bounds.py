"""Lower bounds on the cost of a label's route, from what is known of the tasks ahead."""

import numpy as np

from evrpdsl.kernel import spec
from evrpdsl.kernel.labels import battery, breaks, clock
from evrpdsl.kernel.labels.extension import cost_so_far
from evrpdsl.kernel.labels.label import Label, Labelling
from evrpdsl.kernel.native import compiled, inlined
from evrpdsl.kernel.records import NOWHERE, SLACK, Worker
from evrpdsl.kernel.route.lateness import lateness_ahead
from evrpdsl.kernel.routines.completion import best_completion, least_driving
from evrpdsl.kernel.routines.cost_bounds import least_arc_cost, longest_chain


@compiled
def cost_behind(worker: Worker, label: Label) -> float:
    """Without the way that lies ahead; inf if the label is hopeless."""
    if not spec.TIMED:
        return cost_so_far(worker, label, 0.0)
    position = worker.positions[label.position]
    if spec.BATTERY and label.chain == 0:  # noqa: SIM102
        if battery.empty_at(worker.vehicle, label) > position.latest_empty + SLACK:
            return np.inf
    ahead = worker.positions[label.position + 1].rest_time if label.chain else position.rest_time
    cost = cost_so_far(worker, label, ahead)
    return cost + lateness_ahead(worker, label) if spec.LATENESS_PRICED and cost < np.inf else cost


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
    return max(cost, direct_ahead(worker, label))


@inlined
def direct_ahead(worker: Worker, label: Label) -> float:
    """A bound by the direct way, in which charging takes no time. It follows `cost_behind`."""
    vehicle, position = worker.vehicle, worker.positions[label.position]
    if vehicle.has_shortcuts and not (spec.DURATION_PRICED and vehicle.trusts_direct_way):
        return -np.inf
    energy = position.rest_energy - worker.positions[worker.last].rest_energy
    cost = position.rest_cost - vehicle.least_price * energy
    if spec.CHARGING_PRICED:
        cost += vehicle.least_outlay * max(0.0, position.rest_energy - label.level)
    if spec.DURATION_PRICED and not spec.CHOOSES_SPEED:
        unpaid = _least_duration(worker, label) - worker.paid_time - position.rest_paid
        cost += vehicle.duration_price * unpaid
    return cost


@inlined
def _least_duration(worker: Worker, label: Label) -> float:
    """Of the whole route, with the waiting and the pauses that lie ahead."""
    position, start = worker.positions[label.position], clock.paid_start(label)
    end, pause = max(label.time + position.rest_time, position.rest_end), 0.0
    if spec.BREAKS:
        pause = breaks.least_pause(worker.vehicle, label, end)
    if spec.SOFT_DEADLINES:
        start = min(start, worker.wanted_leave - label.busy)
    return max(clock.duration(label) + position.rest_time + pause, end - start)


@inlined
def detour_delay(worker: Worker, position: int, time: float) -> float:
    """What the later visits pay for a way to the next position that takes so long."""
    if not spec.LATENESS_PRICED:
        return 0.0
    here = worker.positions[position]
    return here.delay_price * max(0.0, time - least_driving(here, worker.positions[position + 1]))


@inlined
def unwaged_detour(worker: Worker, label: Label, station: int) -> float:
    """What the way by a station's site adds to the direct one, even if waiting absorbs its time."""
    vehicle, here, ahead = worker.vehicle, label.site, worker.positions[label.position + 1].site
    if ahead == NOWHERE or not vehicle.has_plain_roads:
        return 0.0
    cost = least_arc_cost(worker, here, station) + least_arc_cost(worker, station, ahead)
    time = vehicle.time[here, station] + vehicle.time[station, ahead] - vehicle.time[here, ahead]
    cost -= least_arc_cost(worker, here, ahead) + vehicle.duration_price * time
    return cost if 0.0 < cost < np.inf else 0.0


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
