"""Choosing the stops of a route: with no station, by the completion bounds, or else by labels."""

import numpy as np

from evrpdsl.kernel import spec
from evrpdsl.kernel.labels.label import Labelling, labelling_at
from evrpdsl.kernel.labels.stops import measure_arc
from evrpdsl.kernel.native import call, inlined
from evrpdsl.kernel.records import NOWHERE, SLACK, RouteStop, Worker
from evrpdsl.kernel.route.charging import charge_just_enough
from evrpdsl.kernel.route.label_search import search_labels
from evrpdsl.kernel.route.lateness import foresee_lateness
from evrpdsl.kernel.route.positions import place_stop, stop_at_positions
from evrpdsl.kernel.route.relaxed import bound_by_rules, bound_by_time
from evrpdsl.kernel.route.schedule import try_stops
from evrpdsl.kernel.routines.arithmetic import margin
from evrpdsl.kernel.routines.completion import arrival_level, best_completion
from evrpdsl.kernel.routines.cost_bounds import longest_chain
from evrpdsl.kernel.routines.curves import amount_within

_CLOSE = 1e-4  # a share of the cost that is not worth a label search
TRIALS = 3  # choices of stops that are scheduled for a route, besides `worker.extra_trials`


@inlined
def choose_stops(worker: Worker) -> None:
    """Choose the stations, windows and speed levels of the route laid out."""
    vehicle, labelling = worker.vehicle, labelling_at(worker.labelling)
    if spec.BATTERY and vehicle.energy_scales:
        _scale_energy(worker, labelling.scratch[0])
    need = call(worker.survey, worker.own_address)
    if need != need:
        return
    if spec.CHARGING and not (spec.SEVERAL_WINDOWS or spec.SPEED_LEVELS or spec.BREAKS):  # noqa: SIM102
        if need <= vehicle.initial + SLACK and not vehicle.stations_help and vehicle.end_count < 2:
            stop_at_positions(worker)
            worker.was_optimised = False  # if it is, the battery may have held the speeds down
            possible = try_stops(worker, -np.inf) < np.inf
            if possible and not (spec.SPEED_RANGE and worker.was_optimised):
                return
    if spec.LATENESS_PRICED:
        foresee_lateness(worker)
    bound = _bound_without_battery(worker, labelling)
    if bound > worker.limit or bound == np.inf:
        return
    lateness = worker.positions[0].rest_lateness if spec.LATENESS_PRICED else 0.0
    worker.known_cost = worker.ride_cost + lateness
    bound = max(bound, call(worker.tabulate, worker.own_address))
    if bound == np.inf:
        return
    if spec.SPEED_RANGE:
        labelling.leeway = 0.01 * abs(bound) if vehicle.speed_is_range else 0.0
    is_contended = vehicle.is_crowded or (spec.COORDINATED and worker.query.block_count > 0)
    labelling.by_station = spec.BREAKS > 0 or is_contended or not vehicle.stations_alike
    is_plain = not (spec.CHOOSES_SPEED or spec.SEVERAL_WINDOWS or is_contended)
    labelling.tried_count = 0
    if is_plain and vehicle.end_count < 2 and _stop_by_completions(worker):
        if spec.PARTIAL_CHARGING:
            charge_just_enough(worker, False)
        worker.is_quick = True
        cost, worker.is_quick = try_stops(worker, bound), False
        if cost <= bound + margin(bound):
            return
        is_large = worker.extra_trials == 0 and vehicle.trusts_direct_way
        if spec.ONLY_IDLING and is_large and not vehicle.detours_pay:  # noqa: SIM102
            if worker.stop_count <= worker.last + 1 and _settles_without_stations(
                worker, labelling, cost
            ):
                return
    search_labels(worker, labelling, TRIALS)
    if spec.LABELS_UNSURE and worker.extra_trials > 0 and vehicle.outruns_labels:
        # Labels cannot rank all choices of stops, so a small problem tries more, without dominance.
        worker.is_relaxed = True
        search_labels(worker, labelling, TRIALS + worker.extra_trials)
        worker.is_relaxed = False


@inlined
def _bound_without_battery(worker: Worker, labelling: Labelling) -> float:
    if spec.CHOOSES_SPEED:
        return -np.inf
    bound = bound_by_time(worker) if spec.SCANS_STARTS else -np.inf
    if spec.OWN_RULES and not (spec.BREAKS or spec.SEVERAL_WINDOWS or spec.DEPOT_CHARGING):
        bound = max(bound, bound_by_rules(worker, labelling))
    return bound


@inlined
def _stop_by_completions(worker: Worker) -> bool:
    """Set the stops of the relaxation's best route."""
    vehicle, roads, count, level = worker.vehicle, worker.roads, 0, worker.vehicle.initial
    for index in range(worker.last + 1):
        position = worker.positions[index]
        if spec.OPEN_ROUTES and position.row == NOWHERE:
            break
        place_stop(worker, worker.stops[count], position.row, index)
        count += 1
        if index == worker.last:
            break
        if spec.DEPOT_CHARGING and position.recharges:
            level = vehicle.size
        best = best_completion(worker, position, level)
        if best == NOWHERE or count + longest_chain(worker) + 2 > worker.most_stops:
            return False
        if not spec.STATIONS or roads.completions[best].detour == NOWHERE:
            level -= position.direct_energy
        else:
            detour = roads.detours[roads.completions[best].detour]
            level = vehicle.size - detour.energy_after * position.energy_scale
            station = detour.first
            for _ in range(longest_chain(worker)):
                place_stop(worker, worker.stops[count], vehicle.chargers[station].site, index)
                count += 1
                if station == detour.last:
                    break
                station = vehicle.chain_next[station, detour.last]
        level = min(level, vehicle.size)
    worker.stop_count = count
    return True


@inlined
def _settles_without_stations(worker: Worker, labelling: Labelling, cost: float) -> bool:
    """Whether no station is worth a look, once the direct stops have been followed at this cost.

    Labels know too little of the time of day to bound such a route well. But all that they could
    save is the time in which it stands idle, and what its energy costs above the least price.
    """
    vehicle, waiting, charging, surcharge = worker.vehicle, 0.0, 0.0, 0.0
    for index in range(1, worker.stop_count if cost < np.inf else 0):
        stop = worker.stops[index]
        waiting += stop.start - max(stop.rested, stop.arrival)
        if spec.DEPOT_CHARGING and stop.is_charge:
            charger = vehicle.chargers[stop.station]
            charging += stop.departure - stop.start - stop.service
            surcharge += charger.energy_price * stop.amount + charger.time_price * stop.charge_time
            surcharge -= vehicle.least_outlay * stop.amount
    wage, close = vehicle.duration_price, _CLOSE * abs(cost)
    if cost < np.inf and cost - wage * (waiting + charging) - surcharge + close >= worker.limit:
        return True
    direct_bound, worker.direct_bound = worker.direct_bound, np.inf  # which rules out stations
    search_labels(worker, labelling, 1)
    worker.direct_bound = direct_bound
    if cost == np.inf:
        return not spec.STATIONS or _loading_covers_charging(worker)
    return cost - wage * charging - surcharge + close >= worker.limit


@inlined
def _loading_covers_charging(worker: Worker) -> bool:
    vehicle, level = worker.vehicle, worker.vehicle.initial
    for index in range(1, worker.last + 1):
        position = worker.positions[index]
        level -= worker.positions[index - 1].direct_energy
        if level < arrival_level(worker, index) - SLACK:
            return False
        if spec.DEPOT_CHARGING and position.recharges:
            number = worker.network.places[position.row].station
            level += amount_within(vehicle, number, level, position.service)
            level = min(level, vehicle.chargers[number].most)
    return True


@inlined
def _scale_energy(worker: Worker, arc: RouteStop) -> None:
    """Where energy is the distance times a function of the load, the bounds can know the load."""
    for index in range(worker.last):
        position = worker.positions[index]
        position.energy_scale = 1.0
        arc.origin, arc.site, arc.leg = position.site, worker.positions[index + 1].site, index
        if arc.site != NOWHERE and measure_arc(worker, arc):
            least = worker.vehicle.least_energy[arc.origin, arc.site]
            position.energy_scale = arc.energy / least if least > 0 else 1.0
