"""The labels of one route: making them, sifting them, and reading the stops back from one."""

from evrpdsl.kernel import spec
from evrpdsl.kernel.labels import battery
from evrpdsl.kernel.labels.dominance import dominates
from evrpdsl.kernel.labels.extension import extend, start
from evrpdsl.kernel.labels.label import Label, Labelling
from evrpdsl.kernel.labels.stops import may_charge
from evrpdsl.kernel.native import compiled, copy_record, inlined, mix
from evrpdsl.kernel.records import DEPOT, NOWHERE, PLENTY, SLACK, STATION, RouteStop, Worker
from evrpdsl.kernel.route.positions import least_time, place_stop

CROWD = 3  # in a hurry, only the earliest and the fullest may join so many labels at a stop


@inlined
def window_count(worker: Worker, row: int) -> int:
    """Where it charges, a stop's windows begin once more after each of the query's blocks.

    A depot has them all once more besides, for a reload that does not charge.
    """
    place, rounds = worker.network.places[row], 1
    if spec.COORDINATED and place.station != NOWHERE:
        rounds += worker.query.block_count
    if spec.DEPOT_CHARGING and place.kind == DEPOT:
        rounds += 1
    return rounds * place.window_count


@inlined
def _choose_window(worker: Worker, stop: RouteStop, choice: int) -> bool:
    """False if there is no such window."""
    network, query, place = worker.network, worker.query, worker.network.places[stop.row]
    window, turn = place.first_window + choice % place.window_count, choice // place.window_count
    stop.opens = max(stop.opens, network.opens[window])
    stop.closes = min(stop.closes, network.closes[window])
    blocks = query.block_count if spec.COORDINATED else 0
    if not (spec.CHARGING and may_charge(stop)):
        return turn == 0 and stop.opens <= stop.closes + SLACK
    if turn > blocks:
        stop.station = NOWHERE
    elif spec.COORDINATED:
        if turn > 0:
            if query.block_sites[turn - 1] != stop.site or query.block_ends[turn - 1] <= stop.opens:
                return False
            stop.opens = query.block_ends[turn - 1]
        for block in range(blocks):
            if query.block_sites[block] == stop.site and query.block_ends[block] > stop.opens:
                stop.closes = min(stop.closes, query.block_starts[block])
    return stop.opens <= stop.closes + SLACK


@inlined
def leave_depot(worker: Worker, labelling: Labelling, window: int, opens: float) -> int:
    """The first label, if the route can start in this window and no sooner than `opens`."""
    stop, number = labelling.scratch[0], labelling.count
    label = labelling.labels[number]
    label.row = label.site = worker.positions[0].row
    label.index = label.position = label.chain = 0
    label.parent = label.last_charge = NOWHERE
    label.window, label.speed = window, worker.vehicle.top_speed
    place_stop(worker, stop, label.row, 0)
    if spec.SEVERAL_WINDOWS and not _choose_window(worker, stop, window):
        return NOWHERE
    stop.opens = max(stop.opens, opens)
    if not start(worker, label, stop):
        return NOWHERE
    labelling.count += 1
    return number


@compiled
def step(
    worker: Worker,
    labelling: Labelling,
    origin: int,
    row: int,
    speed: float,
    window: int,
    choice: int,
) -> int:
    """Take label `origin` to a station or the next position. Gives the new one, if there is one."""
    number, parent = labelling.count, labelling.labels[origin]
    if number == labelling.room or parent.index + 1 >= worker.most_stops:
        return NOWHERE
    label, stop = labelling.labels[number], labelling.scratch[0]
    copy_record(label, parent)
    label.parent, label.index, label.row = origin, parent.index + 1, row
    label.position, label.chain, label.speed, label.window = parent.position + 1, 0, speed, window
    worker.query.effort += 4
    if spec.OPEN_ROUTES and row == NOWHERE:
        labelling.count += 1
        return number
    if spec.STATIONS and worker.network.places[row].kind == STATION:
        label.position, label.chain, label.last_charge = parent.position, parent.chain + 1, number
    place_stop(worker, stop, row, label.position)
    if spec.CHOOSES_WINDOW and not _choose_window(worker, stop, window):
        return NOWHERE
    label.site, stop.origin, stop.leg, stop.speed = stop.site, parent.site, parent.position, speed
    if spec.STATIONS and spec.TIMED and label.chain > 0:
        after = worker.positions[label.position + 1]
        stop.latest = (
            after.latest - least_time(worker.vehicle, stop.site, after.site) - stop.service
        )
    if spec.BREAKS and spec.REQUESTS:
        stop.has_passenger = worker.positions[parent.position].passengers > 0
    if not extend(worker, label, stop, choice):
        return NOWHERE
    if (
        spec.STATIONS
        and spec.TIMED
        and label.chain
        and label.time > stop.latest + stop.service + SLACK
    ):
        return NOWHERE
    labelling.count += 1
    return number


@compiled
def stops_at(labelling: Labelling, label: Label, site: int) -> int:
    """How often the label has stopped at this station."""
    count, number = 0, label.last_charge
    while number != NOWHERE:
        charge = labelling.labels[number]
        count += charge.site == site
        number = labelling.labels[charge.parent].last_charge
    return count


@inlined
def _takes_more_room(worker: Worker, labelling: Labelling, label: Label, other: Label) -> bool:
    number = label.last_charge if worker.vehicle.is_crowded else NOWHERE
    while number != NOWHERE:
        site = labelling.labels[number].site
        is_scarce = worker.query.room[site] < PLENTY
        if is_scarce and stops_at(labelling, label, site) > stops_at(labelling, other, site):
            return True
        number = labelling.labels[labelling.labels[number].parent].last_charge
    return False


@inlined
def settle(worker: Worker, labelling: Labelling, number: int) -> bool:
    """Add the label to those at its stop, unless it has nothing to add to them."""
    label = labelling.labels[number]
    position = worker.positions[label.position]
    first = position.settled_at_stations if label.chain else position.settled
    rivals, rival_number, is_earliest, is_fullest = 0, first, spec.TIMED, spec.BATTERY
    while rival_number != NOWHERE:
        rival = labelling.labels[rival_number]
        if rival.row == label.row:
            if dominates(worker, rival, label, 0.0) and not (
                spec.STATIONS and _takes_more_room(worker, labelling, rival, label)
            ):
                return False
            rivals += 1
            is_earliest &= label.time < rival.time
            is_fullest &= battery.highest(label) > battery.highest(rival)
        rival_number = rival.next_settled
    worker.query.effort += rivals
    crowd = 3 * CROWD if is_earliest or is_fullest else CROWD
    if labelling.count > labelling.budget and rivals >= crowd:
        return False
    label.next_settled = first
    if label.chain:
        position.settled_at_stations = number
    else:
        position.settled = number
    return True


@inlined
def stop_as_labelled(worker: Worker, labelling: Labelling, number: int) -> int:
    """Set the stops from the label's history. Gives a hash of the choices."""
    label, key = labelling.labels[number], 0
    if spec.BREAKS:  # its pauses are placed for a route that leaves as late as is of use
        latest = 0.0 if spec.TRAFFIC else min(label.latest_start, label.time - label.busy)
    left = label.left if spec.PARTIAL_CHARGING else 0.0
    if spec.OPEN_ROUTES and label.row == NOWHERE:
        number = label.parent
    worker.stop_count = labelling.labels[number].index + 1
    while number != NOWHERE:
        label = labelling.labels[number]
        stop = worker.stops[label.index]
        place_stop(worker, stop, label.row, label.position)
        if spec.CHOOSES_WINDOW:
            _choose_window(worker, stop, label.window)
        if spec.CHOOSES_SPEED:
            stop.speed = label.speed
        if spec.BREAKS:
            stop.pauses_before, stop.pauses_after = label.pauses_before, label.pauses_after
            if label.index == 0:
                stop.wanted = max(latest, label.time - stop.service)
                key = mix(key, label.pending)
            key = mix(mix(key, label.pauses_before), label.pauses_after)
        if spec.PARTIAL_CHARGING and may_charge(stop):
            stop.target = 0.0 if label.passes else left
            left = left if label.passes else label.source_left
        if spec.LABELS_UNSURE:
            key = mix(mix(key, label.row), label.window)
            if spec.SPEED_LEVELS and not worker.vehicle.speed_is_range:
                key = mix(key, int(label.speed * 1e9))
        number = label.parent
    return key
