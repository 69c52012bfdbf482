"""The decisions of a route, and what the simulation makes of them and of small changes."""

import numpy as np

from evrpdsl.kernel.native import compiled, inlined, mix
from evrpdsl.kernel.records import NOWHERE, RELOAD, SIMULATE, STATION, Worker
from evrpdsl.kernel.routines.requests import ask
from evrpdsl.kernel.workspaces import Decision

START, TARGET, PACE = range(3)  # kinds of decision
# In units of a decision's scale. Slopes are taken a little aside, so as not to straddle a kink.
_STEP, _ASIDE = 2.0**-27, 2.0**-21


@compiled
def list_decisions(worker: Worker) -> bool:
    vehicle, stops, probe = worker.vehicle, worker.stops, worker.probe
    probe.decision_count = 0
    if (4 + 2 * probe.decides_waiting) * worker.stop_count > worker.simplex.most_size:
        return False
    span = max(1.0, stops[worker.stop_count - 1].departure)
    for index in range(worker.stop_count):
        stop = stops[index]
        if worker.timed and (index == 0 or probe.decides_waiting):
            closes = max(stop.opens, min(stop.closes, 1e3 * span + 1e6))
            _add_decision(worker, index, START, stop.opens, closes, span, stop.start)
        may_charge = stop.kind == STATION or (stop.kind == RELOAD and stop.station != NOWHERE)
        if may_charge and not vehicle.chargers[stop.station].fills:
            most = vehicle.chargers[stop.station].most
            _add_decision(worker, index, TARGET, 0.0, most, vehicle.size, stop.level)
        if index > 0 and vehicle.speed_is_range:
            fastest, slowest = 1.0 / vehicle.top_speed, 1.0 / vehicle.lowest_speed
            _add_decision(worker, index, PACE, fastest, slowest, fastest, 1.0 / stop.speed)
    return probe.decision_count > 0


@compiled
def _add_decision(
    worker: Worker, stop: int, kind: int, low: float, high: float, size: float, value: float
) -> None:
    decision = worker.probe.decisions[worker.probe.decision_count]
    worker.probe.decision_count += 1
    decision.stop, decision.kind = stop, kind
    decision.scale = scale = 2.0 ** np.ceil(np.log2(size))  # a power of two loses no digits
    decision.low, decision.high = low / scale, high / scale
    decision.first = decision.best = min(max(value, low), high) / scale


@inlined
def put(worker: Worker, decision: Decision, value: float) -> None:
    stop = worker.stops[decision.stop]
    if decision.kind == START:
        stop.wanted = value * decision.scale
    elif decision.kind == TARGET:
        stop.target = value * decision.scale
    else:
        stop.speed = 1.0 / (value * decision.scale)


@compiled
def _simulate(worker: Worker, probing: bool) -> float:
    probe = worker.probe
    probe.active = probing
    if probing:
        probe.piece_count = probe.switch_count = 0
    cost = ask(worker, SIMULATE)
    probe.active = False
    return cost


@compiled
def read_values(worker: Worker) -> float:
    """Of each piece. Gives the part of the cost that no decision changes, or -inf."""
    probe = worker.probe
    for index in range(probe.decision_count):
        put(worker, probe.decisions[index], probe.decisions[index].value)
    unreported = _simulate(worker, True)
    probe.held_count = max(probe.held_count, probe.switch_count)
    for index in range(min(probe.piece_count, probe.most_pieces)):
        piece = probe.pieces[index]
        piece.value = piece.reported
        unreported -= piece.value if piece.is_cost else 0.0
    worker.query.effort += worker.simplex.work // 10
    worker.simplex.work = 0
    return unreported if unreported < np.inf else -np.inf


@inlined
def judge(worker: Worker) -> None:
    probe = worker.probe
    cost = _simulate(worker, False)
    if cost + 1e-12 * abs(cost) < probe.best_cost:
        probe.best_cost = cost
        for index in range(probe.decision_count):
            probe.decisions[index].best = probe.decisions[index].value


@inlined
def _aside(decision: Decision, index: int) -> float:
    offset = _ASIDE * (1 + mix(index, 1) % 61) / 16
    return decision.value + (offset if decision.value + offset < decision.high else -offset)


@compiled
def take_slopes(worker: Worker) -> None:
    probe, pieces = worker.probe, worker.probe.pieces
    for index in range(probe.decision_count):
        put(worker, probe.decisions[index], _aside(probe.decisions[index], index))
    _simulate(worker, True)
    for piece in range(probe.piece_count):
        pieces[piece].nearby = pieces[piece].reported
    for index in range(probe.decision_count):
        decision = probe.decisions[index]
        put(worker, decision, _aside(decision, index) + _STEP)
        _simulate(worker, True)
        put(worker, decision, _aside(decision, index))
        for piece in range(probe.piece_count):
            moved, nearby = pieces[piece].reported, pieces[piece].nearby
            slope = 0.0 if moved == nearby else _tidied(moved - nearby, decision.scale)
            probe.slopes[piece, index] = slope


@inlined
def _tidied(change: float, scale: float) -> float:
    """The slope, with the rounding of the simulation taken out where that is plain to see."""
    slope = change / (_STEP * scale)
    whole = np.floor(slope + 0.5)
    if not abs(change) < np.inf or abs(change) < 4e-15 * scale:
        return 0.0
    return scale * (whole if whole != 0 and abs(slope - whole) < 1e-6 else slope)
