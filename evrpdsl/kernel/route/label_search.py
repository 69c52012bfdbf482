"""A best-first (A*) label search for the stations, windows and speed levels of a fixed route.

This is the fixed route vehicle charging problem of Montoya, Guéret, Mendoza and Villegas (2017).
The completion bounds guide it: the first label to reach the end is the best that labels can tell.
"""

import numpy as np

from evrpdsl.kernel import spec
from evrpdsl.kernel.labels import battery
from evrpdsl.kernel.labels.extension import choice_count, final_cost
from evrpdsl.kernel.labels.label import Label, Labelling
from evrpdsl.kernel.native import call, compiled, inlined
from evrpdsl.kernel.records import NOWHERE, PLENTY, SLACK, Worker
from evrpdsl.kernel.route.label_bounds import (
    cost_ahead,
    cost_behind,
    detour_delay,
    direct_ahead,
    is_beyond_the_limit,
    least_by_stations,
    unpriced,
    unwaged_detour,
)
from evrpdsl.kernel.route.label_pool import (
    leave_depot,
    settle,
    step,
    stop_as_labelled,
    stops_at,
    window_count,
)
from evrpdsl.kernel.route.positions import least_time
from evrpdsl.kernel.route.schedule import try_stops
from evrpdsl.kernel.routines.cost_bounds import measure_leg
from evrpdsl.kernel.routines.heap import pop, push

# The heap holds a label's number with what to do next: go on to the next position, look at the ways
# by stations, or take one of them (BRANCH + the number of the option or of the station).
GO_ON, LOOK_AROUND, BRANCH = range(3)
MOVES = 1 << 20
BRANCHES = 8  # between two positions, in a hurry


@compiled
def search_labels(worker: Worker, labelling: Labelling, trials: int) -> None:
    """Schedule the best choices of stops, up to so many."""
    heap = labelling.heap
    labelling.count = heap.size = 0
    labelling.budget = worker.vehicle.label_budget * worker.last
    for index in range(worker.last):
        position = worker.positions[index]
        position.settled, position.settled_at_stations, position.branches = NOWHERE, NOWHERE, 0
    for window in range(worker.network.places[worker.positions[0].row].window_count):
        for late in range(-1, spec.BREAKS):  # leaving once a break's window is open avoids it
            opens = worker.vehicle.breaks[late].opens if spec.BREAKS and late >= 0 else 0.0
            if late < 0 or opens > worker.earliest_start:
                _offer(worker, labelling, leave_depot(worker, labelling, window, opens))
    while heap.size > 0 and trials > 0 and worker.query.effort < worker.effort_limit:
        bound, item = heap.priorities[0], pop(heap)
        if bound > worker.limit + labelling.leeway:
            break
        number, move = item // MOVES, item % MOVES
        label = labelling.labels[number]
        if spec.STATIONS and move >= BRANCH:
            _branch(worker, labelling, number, move - BRANCH)
        elif spec.STATIONS and move == LOOK_AROUND:
            _look_around(worker, labelling, number)
        elif label.position == worker.last:
            cost = _try_label(worker, labelling, number, bound)
            trials -= cost == cost
            is_plain = spec.BY_CLOCK and not (spec.EARLY_COSTS or spec.HOURLY_PRICES)
            if is_plain and cost < np.inf and worker.extra_trials == 0:
                break  # the runners-up seldom win, and take as long
        elif worker.is_relaxed or settle(worker, labelling, number):
            if spec.STATIONS and worker.direct_bound < np.inf:
                least = least_by_stations(worker, labelling, label)
                if least < np.inf:
                    least += cost_behind(worker, label) + unpriced(worker, label)
                    _queue(worker, labelling, number, LOOK_AROUND, least)
            _go_on(worker, labelling, number)


@inlined
def _queue(worker: Worker, labelling: Labelling, number: int, move: int, bound: float) -> None:
    if bound <= worker.limit + labelling.leeway and bound < np.inf:
        push(labelling.heap, bound, number * MOVES + move)


@compiled
def _offer(worker: Worker, labelling: Labelling, number: int) -> None:
    if number == NOWHERE:
        return
    label, queued = labelling.labels[number], labelling.heap.size
    if label.position == worker.last:
        bound = final_cost(worker, label)
    else:
        bound = cost_behind(worker, label) + cost_ahead(worker, labelling, label)
    _queue(worker, labelling, number, GO_ON, bound)
    if labelling.heap.size == queued:
        labelling.count = number


@compiled
def _go_to(worker: Worker, labelling: Labelling, number: int, row: int) -> None:
    """Take the label to a stop at each speed, in each window, in each way that the algebra has."""
    vehicle, speeds, windows, choices = worker.vehicle, 1, 1, 1
    if row != NOWHERE:
        if spec.CHOOSES_SPEED and not (vehicle.speed_is_range and worker.is_relaxed):
            speeds = vehicle.level_count
        if spec.CHOOSES_WINDOW:
            windows = window_count(worker, row)
        if spec.BREAKS:
            _find_idle_breaks(worker, labelling.labels[number])
        choices = choice_count(worker, labelling.labels[number], row)
    for way in range(speeds * windows * choices):
        speed, window, choice = vehicle.top_speed, 0, way
        if spec.CHOOSES_SPEED or spec.CHOOSES_WINDOW:
            speed = vehicle.speeds[vehicle.level_count - speeds + way // (windows * choices)]
            window, choice = way // choices % windows, way % choices
        if spec.BREAKS:  # among equals the last comes first, and that should take no pause
            choice = choices - 1 - choice
        _offer(worker, labelling, step(worker, labelling, number, row, speed, window, choice))


@inlined
def _find_idle_breaks(worker: Worker, label: Label) -> None:
    """No early pause is taken for a window or a limit that is far off. One that is due still is."""
    vehicle, first, worker.idle_breaks = worker.vehicle, worker.positions[0], 0
    longest = min(vehicle.shift, worker.positions[worker.last].latest - first.opens)
    driving = longest if worker.extra_trials > 0 else min(longest, 1.5 * first.rest_time)
    ahead = worker.positions[label.position + 1]
    latest = worker.positions[label.position + 2].latest if ahead.recharges else ahead.latest
    for number in range(spec.BREAKS):
        rule = vehicle.breaks[number]
        if rule.opens > -np.inf:
            is_idle = latest + SLACK < rule.opens + rule.duration
        else:
            is_idle = driving <= rule.max_driving and longest <= rule.max_working
        worker.idle_breaks |= is_idle << number


@compiled
def _go_on(worker: Worker, labelling: Labelling, number: int) -> None:
    position = labelling.labels[number].position + 1
    after = worker.positions[position]
    if not (spec.CHOOSES_SPEED or spec.SEVERAL_WINDOWS or spec.BREAKS):
        # Up to the next position from which a station is worth a look, there is nothing to choose.
        while (
            position < worker.last
            and after.option_end == after.first_option
            and not after.recharges
        ):
            number = step(worker, labelling, number, after.row, worker.vehicle.top_speed, 0, 0)
            if number == NOWHERE:
                return
            position += 1
            after = worker.positions[position]
    if spec.LABELS_CHOOSE_END and after.row == NOWHERE:
        for index in range(worker.vehicle.open_end_count):
            _go_to(worker, labelling, number, worker.vehicle.open_ends[index])
    else:
        _go_to(worker, labelling, number, after.row)


@compiled
def _look_around(worker: Worker, labelling: Labelling, number: int) -> None:
    """Queue the label's ways by stations: whole detours where they tell all, else each station."""
    vehicle, roads, label = worker.vehicle, worker.roads, labelling.labels[number]
    position, level = worker.positions[label.position], battery.highest(label)
    behind = cost_behind(worker, label)
    base = behind + unpriced(worker, label)
    if not labelling.by_station:
        for index in range(position.first_option, position.option_end):
            if roads.options[index].need <= level + SLACK:
                _queue(worker, labelling, number, BRANCH + index, base + roads.options[index].cost)
        return
    if not position.onward_known:
        worker.asked_position = label.position
        call(worker.look_onward, worker.own_address)
    worker.query.effort += vehicle.open_count
    ahead, direct = worker.positions[label.position + 1].site, -np.inf
    if spec.DURATION_PRICED and not spec.CHOOSES_SPEED and label.chain == 0:
        direct = behind + direct_ahead(worker, label)
    for index in range(vehicle.open_count):
        station = vehicle.open_stations[index]
        site, onward = vehicle.chargers[station].site, roads.onward[label.position, station]
        if onward == np.inf or site == label.site:
            continue
        if spec.SCANS_STARTS and is_beyond_the_limit(worker, label, site):
            continue
        room = worker.query.room[site]
        cost, energy, _ = measure_leg(worker, label.site, site)
        is_near = level - energy >= vehicle.reserve - SLACK
        if is_near and (room >= PLENTY or stops_at(labelling, label, site) < room):
            bound = base + cost + vehicle.stop_costs[site] + onward
            if spec.LATENESS_PRICED and label.chain == 0:
                time = vehicle.time[label.site, site] + least_time(vehicle, site, ahead)
                bound += detour_delay(worker, label.position, time)
            if spec.DURATION_PRICED and direct > -np.inf:
                bound = max(bound, direct + unwaged_detour(worker, label, site))
            _queue(worker, labelling, number, BRANCH + station, bound)


@inlined
def _branch(worker: Worker, labelling: Labelling, number: int, choice: int) -> None:
    vehicle, position = worker.vehicle, worker.positions[labelling.labels[number].position]
    position.branches += labelling.count > labelling.budget
    if position.branches > (BRANCHES // 4 if spec.BREAKS else BRANCHES):
        return
    if labelling.by_station:
        _go_to(worker, labelling, number, vehicle.chargers[choice].site)
        return
    detour = worker.roads.detours[worker.roads.options[choice].detour]
    station = detour.first
    while number != NOWHERE:  # `step` gives up at the most stops that a route may have
        site = vehicle.chargers[station].site
        number = step(worker, labelling, number, site, vehicle.top_speed, 0, 0)
        if number != NOWHERE and station == detour.last:
            _go_on(worker, labelling, number)
            return
        station = vehicle.chain_next[station, detour.last]


@inlined
def _try_label(worker: Worker, labelling: Labelling, number: int, bound: float) -> float:
    """Schedule its stops. Gives their cost; NaN if they have been tried before."""
    vehicle, key = worker.vehicle, stop_as_labelled(worker, labelling, number)
    if spec.LABELS_UNSURE:
        for index in range(labelling.tried_count):
            if labelling.tried[index] == key:
                return np.nan
        labelling.tried[labelling.tried_count] = key
        labelling.tried_count += 1
        if vehicle.labels_sample and not worker.is_relaxed:
            # A large problem takes a schedule that is as good as its label to be the best.
            bound = bound if worker.extra_trials == 0 and not vehicle.speed_is_range else -np.inf
            worker.has_speeds = labelling.labels[number].last_charge != NOWHERE
    cost, worker.has_speeds = try_stops(worker, bound), False
    return cost
