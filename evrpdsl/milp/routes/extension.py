"""How labels begin, and what driving to a job and doing it makes of them."""

import numpy as np

from evrpdsl.milp.routes import limits
from evrpdsl.milp.routes.graph import Flags, Integers, RouteGraph
from evrpdsl.milp.routes.labels import LabelBatch, joined
from evrpdsl.milp.routes.limits import SLACK, GiveUp
from evrpdsl.model.expressions import Floats


def at_depot(graph: RouteGraph, jobs: Integers) -> LabelBatch:
    """One label, or where the load must be known, one for each choice among `jobs` that fits."""
    table, vehicle = graph.table, graph.vehicle
    owed, load = np.zeros(1, np.int64), np.zeros((1, table.delivery.shape[1]))
    if graph.knows_load:
        _, distinct = np.unique(table.items[jobs], return_index=True)
        for job in jobs[distinct][table.items[jobs[distinct]] > 0]:
            heavier = load + table.delivery[job]
            fits = (owed & table.rivals[job] == 0) & _fits(graph, heavier)
            owed = np.concatenate([owed, owed[fits] | table.items[job]])
            load = np.concatenate([load, heavier[fits]])
            if len(owed) > limits.MOST_WAITING_LABELS:
                raise GiveUp("too many ways to load a vehicle")
    count = len(owed)
    return LabelBatch(
        served=np.zeros(count, np.int64),
        owed=owed,
        tally=np.zeros(count, np.int64),
        site=np.full(count, graph.origin),
        job=np.full(count, -1),
        parent=np.full(count, -1),
        time=np.full(count, float(graph.departure)),
        low=np.full(count, float(vehicle.battery.initial)),
        high=np.full(count, float(vehicle.battery.initial)),
        pace=np.ones(count),
        plugged=np.full(count, np.inf),
        load=load,
        collected=np.zeros_like(load),
        costs=np.tile(graph.route_costs, (count, 1)),
    )


def candidates(graph: RouteGraph, labels: LabelBatch, jobs: Integers) -> tuple[Integers, Integers]:
    """The pairs (row of `labels`, job) that the cheap tests leave."""
    table = graph.table
    latest = np.minimum(table.closes[jobs] + SLACK, np.finfo(float).max)
    possible = labels.time[:, None] <= (latest - graph.time[:, table.first[jobs]])[labels.site]
    if graph.knows_load:
        rivals = np.where(table.ends[jobs], -1, table.rivals[jobs])
        possible &= labels.owed[:, None] & rivals == table.items[jobs]
    elif table.items[jobs].any():
        possible &= labels.served[:, None] & table.items[jobs] == 0
    if not graph.knows_load:
        energy = graph.energy[:, table.first[jobs]] + table.need[jobs]
        possible &= labels.high[:, None] + SLACK >= energy[labels.site]
    rows, columns = np.nonzero(possible)
    return rows, jobs[columns]


def drive(
    graph: RouteGraph, tails: Integers, heads: Integers, load: Floats
) -> tuple[Floats, Floats]:
    """The energy and the costs of these arcs."""
    energy, costs = graph.energy[tails, heads], graph.costs[tails, heads]
    if graph.knows_load:
        real = heads < len(graph.task.problem.sites)
        energy[real], costs[real] = graph.vehicle.drive(tails[real], heads[real], load[real])
    return energy, costs


def extend(graph: RouteGraph, labels: LabelBatch, rows: Integers, jobs: Integers) -> LabelBatch:
    """What becomes of those `candidates` that are feasible. `parent` is the row in `labels`."""
    table, size = graph.table, graph.vehicle.battery.size
    new = labels[rows]
    heads = table.first[jobs]
    energy, costs = drive(graph, new.site, heads, new.load)
    new.time += graph.time[new.site, heads]
    new.parent, new.job, new.site = rows, jobs, table.last[jobs]
    new.plugged.fill(np.inf)

    need, closes = table.need[jobs], table.closes[jobs]
    feasible = np.minimum(new.high - energy, size) >= need - SLACK
    start = np.maximum(new.time_with(np.minimum(need + energy, new.high)), table.opens[jobs])
    feasible &= start <= closes + SLACK
    # Time that would be spent waiting is spent charging; time past the window cannot be.
    new.low = np.minimum(new.high, new.low + (start - new.time) / new.pace)
    new.high = np.minimum(new.high, new.low + np.maximum(closes - start, 0) / new.pace)
    use, ceiling = table.use[jobs], table.ceiling[jobs]
    new.low = np.minimum(np.minimum(new.low - energy, size) - use, ceiling)
    new.high = np.minimum(np.minimum(new.high - energy, size) - use, ceiling)
    new.time = start + table.duration[jobs]

    new.costs += costs + table.costs[jobs]
    if table.late_rates.any():
        new.costs += np.maximum(start - table.due[jobs], 0)[:, None] * table.late_rates[jobs]
    if table.items[jobs].any():
        _serve(graph, new)
        feasible &= _fits(graph, new.load)
    if not table.charges[jobs].any():
        return new[feasible]
    tally = table.tally[jobs]
    feasible &= ~(table.limited[jobs] & (new.tally & tally == tally))
    new.tally |= ((new.tally & tally) << 1 | tally & -tally) & tally
    return _charge(graph, new[feasible])


def _serve(graph: RouteGraph, labels: LabelBatch) -> None:
    table = graph.table
    delivery, pickup = table.delivery[labels.job], table.pickup[labels.job]
    labels.served |= table.items[labels.job]
    if graph.knows_load:
        labels.owed &= ~labels.served
        labels.load += pickup - delivery
    else:
        # A further delivery was aboard on every arc so far.
        labels.collected += pickup
        labels.load = np.maximum(labels.load + delivery, labels.collected)


def _fits(graph: RouteGraph, load: Floats) -> Flags:
    return np.all(load <= np.add(graph.vehicle.fleet.capacity, SLACK), axis=1)


def _charge(graph: RouteGraph, labels: LabelBatch) -> LabelBatch:
    fills = graph.table.fills[labels.job]
    if fills.all():
        return _fill(graph, labels)
    if fills.any():
        return joined([_fill(graph, labels[fills]), _charge(graph, labels[~fills])])
    for piece in graph.table.pieces:
        labels = _charge_along(labels, *piece[:, labels.job])
    return labels


def _fill(graph: RouteGraph, labels: LabelBatch) -> LabelBatch:
    """Charge to full. More energy on arrival is worth its time only if it came in faster."""
    table = graph.table
    if graph.charges_partly:
        labels = _corners(graph, labels)
    time = np.zeros(len(labels))
    for piece in table.pieces:
        bottom, top, pace = piece[:, labels.job]
        time += pace * (top - np.clip(labels.low, bottom, top))
    size = graph.vehicle.battery.size
    labels.costs += (size - labels.low)[:, None] * table.energy_rates[labels.job]
    labels.costs += time[:, None] * table.charging_rates[labels.job]
    labels.time += time
    labels.plugged = labels.low
    labels.low, labels.high = np.full((2, len(labels)), float(size))
    return labels


def _corners(graph: RouteGraph, labels: LabelBatch) -> LabelBatch:
    """Labels of one level each: at both ends, and wherever the station's curve bends between."""
    corners = [labels]
    for piece in graph.table.pieces:
        level = np.minimum(piece[1, labels.job], labels.high)
        higher = level > labels.low
        corner = labels[higher]
        corner.time, corner.low = corner.time_with(level[higher]), level[higher]
        corners.append(corner)
    return joined(corners)


def _charge_along(labels: LabelBatch, bottom: Floats, top: Floats, pace: Floats) -> LabelBatch:
    """Add the labels that charge along one straight piece of a curve.

    They take over from the earlier station as soon as they can if this one is faster, else as late.
    """
    faster = pace <= labels.pace
    level = np.where(faster, np.maximum(labels.low, bottom), labels.high)
    enters = (bottom - SLACK <= level) & (level <= labels.high) & (level < top)
    new = labels[enters]
    new.time = new.time_with(level[enters])
    new.plugged = np.minimum(new.plugged, level[enters])
    instant = pace[enters] == 0
    new.low, new.high = np.where(instant, top[enters], level[enters]), top[enters]
    new.pace = np.where(instant, 1.0, pace[enters])
    replaced = enters & (level <= labels.low) & (top >= labels.high)
    return joined([labels[~replaced], new])
