"""Starts, amounts and speeds for fixed stops, whatever the spec's costs and rules.

The generated simulation is a black box that reports each cost and each constraint as a *piece*.
Tangents to the pieces go into a linear program until it agrees with them (Kelley's cutting
planes), which is exact when they are convex. Comparisons in users' expressions are held to one
outcome meanwhile, and then flipped in turn. Whatever is found, the plain simulation judges it.
"""

import numpy as np

from evrpdsl.kernel.native import call, compiled, inlined, mix
from evrpdsl.kernel.records import STATION, Decision, Worker
from evrpdsl.kernel.routines import simplex

START, TARGET, PACE = range(3)  # kinds of decision
# In units of a decision's scale. Slopes are taken a little aside, so as not to straddle a kink.
_STEP, _ASIDE = 2.0**-27, 2.0**-21
_ROUNDS = 60
_RESTARTS = 4
_MET = 5e-8  # for a constraint
_CLOSE = 1e-9  # for the cost, as a share


@compiled
def optimise(worker: Worker) -> float:
    """Improve on the decisions in the stops, and leave the best there. Gives their cost, or inf."""
    probe = worker.probe
    probe.best_cost = call(worker.simulate, worker.own_address)
    probe.held_count = 0
    if not _list_decisions(worker):
        return probe.best_cost
    _descend(worker, False)
    switches = min(probe.switch_count, probe.most_switches)
    for switch in range(switches):
        probe.best_switches[switch] = probe.switches[switch]
    if switches <= 6 and worker.patience >> switches > 0:
        _try_all_switches(worker, switches)
    _flip_switches(worker, switches)
    if worker.patience > 0:
        probe.held_count = 0
        _descend(worker, True)
    for index in range(probe.decision_count):
        _put(worker, probe.decisions[index], probe.decisions[index].best)
    return call(worker.simulate, worker.own_address)


@compiled
def _try_all_switches(worker: Worker, count: int) -> None:
    probe = worker.probe
    for pattern in range(1 << count if count else 0):
        for switch in range(count):
            probe.switches[switch] = (pattern >> switch) & 1
        probe.held_count = count
        if _descend(worker, False):
            for switch in range(count):
                probe.best_switches[switch] = probe.switches[switch]


@compiled
def _flip_switches(worker: Worker, count: int) -> None:
    """Each in turn: alone, then with all later ones free to follow."""
    probe = worker.probe
    for attempt in range(2 * count):
        flipped = attempt // 2
        for switch in range(count):
            probe.switches[switch] = probe.best_switches[switch] ^ (switch == flipped)
        probe.held_count = count
        for switch in range(flipped + 1, count if attempt % 2 else 0):
            probe.switches[switch] = probe.switches[flipped]
        if _descend(worker, False):
            for switch in range(count):
                probe.best_switches[switch] = probe.switches[switch]


@compiled
def _list_decisions(worker: Worker) -> bool:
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
        if stop.kind == STATION and not vehicle.chargers[stop.station].fills:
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
def _put(worker: Worker, decision: Decision, value: float) -> None:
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
    cost = call(worker.simulate, worker.own_address)
    probe.active = False
    return cost


@compiled
def _descend(worker: Worker, from_afar: bool) -> bool:
    """Whether it found better decisions. Where a piece is concave, it starts anew from there."""
    probe, before = worker.probe, worker.probe.best_cost
    for index in range(probe.decision_count):
        decision = probe.decisions[index]
        far = min(decision.high, decision.first + 1.0)
        decision.value = far if from_afar else decision.best
    for _ in range(_RESTARTS):
        cost = probe.best_cost
        if not _cut_planes(worker) or not probe.best_cost < cost:
            break
    return probe.best_cost < before


@compiled
def _cut_planes(worker: Worker) -> bool:
    """From the decisions' values to the optimum of the tangents. Gives whether some lay too high."""
    probe, program = worker.probe, worker.simplex
    _read_values(worker)
    if probe.piece_count > probe.most_pieces:
        return False
    _take_slopes(worker)
    if not _open_program(worker):
        return False
    for _ in range(_ROUNDS):
        if not simplex.solve(program):
            break
        for index in range(probe.decision_count):
            decision = probe.decisions[index]
            decision.value = min(max(program.value[index], decision.low), decision.high)
        _read_values(worker)
        modelled, above, below, violation = _compare_with_model(worker)
        close = _CLOSE * (1.0 + abs(modelled))
        if violation <= 1e3 * _MET:
            _judge(worker)
        if violation <= _MET and above <= close:
            return below > 1e3 * close
        if modelled - below > min(probe.best_cost, worker.limit) + 1e3 * close:
            break
        _take_slopes(worker)
        if not _add_cuts(worker, close / probe.piece_count):
            break
    return False


@compiled
def _read_values(worker: Worker) -> None:
    probe = worker.probe
    for index in range(probe.decision_count):
        _put(worker, probe.decisions[index], probe.decisions[index].value)
    _simulate(worker, True)
    probe.held_count = max(probe.held_count, probe.switch_count)
    for index in range(min(probe.piece_count, probe.most_pieces)):
        probe.pieces[index].value = probe.pieces[index].reported
    worker.query.effort += worker.simplex.work // 10
    worker.simplex.work = 0


@inlined
def _judge(worker: Worker) -> None:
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
def _take_slopes(worker: Worker) -> None:
    probe, pieces = worker.probe, worker.probe.pieces
    for index in range(probe.decision_count):
        _put(worker, probe.decisions[index], _aside(probe.decisions[index], index))
    _simulate(worker, True)
    for piece in range(probe.piece_count):
        pieces[piece].nearby = pieces[piece].reported
    for index in range(probe.decision_count):
        decision = probe.decisions[index]
        _put(worker, decision, _aside(decision, index) + _STEP)
        _simulate(worker, True)
        _put(worker, decision, _aside(decision, index))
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


@compiled
def _open_program(worker: Worker) -> bool:
    """The first tangent of each cost goes into the objective."""
    probe, program, count = worker.probe, worker.simplex, worker.probe.decision_count
    simplex.clear(program)
    gentlest = np.inf
    for number in range(probe.piece_count):
        piece = probe.pieces[number]
        piece.variable, piece.model = -1, piece.value
        for index in range(count if piece.is_cost else 0):
            slope = probe.tangents[number, index] = probe.slopes[number, index]
            piece.model -= slope * probe.decisions[index].value
            gentlest = min(gentlest, abs(slope)) if slope != 0 else gentlest
    for index in range(count):
        cost = 1e-7 * min(gentlest, 1e3)  # among equals: early, little and fast
        for number in range(probe.piece_count):
            cost += probe.tangents[number, index] if probe.pieces[number].is_cost else 0.0
        simplex.add_variable(program, probe.decisions[index].low, probe.decisions[index].high, cost)
    for number in range(probe.piece_count):
        if not probe.pieces[number].is_cost and not _cut(worker, number):
            return False
    return True


@inlined
def _modelled(worker: Worker, number: int) -> float:
    probe, piece = worker.probe, worker.probe.pieces[number]
    value = piece.model + (worker.simplex.value[piece.variable] if piece.variable >= 0 else 0.0)
    for index in range(probe.decision_count):
        value += probe.tangents[number, index] * probe.decisions[index].value
    return value


@compiled
def _compare_with_model(worker: Worker) -> tuple[float, float, float, float]:
    """The program's cost, how far true costs lie above and below it, and the worst violation."""
    modelled = above = below = violation = 0.0
    for number in range(worker.probe.piece_count):
        piece = worker.probe.pieces[number]
        if piece.is_cost:
            model = _modelled(worker, number)
            modelled += model
            above, below = (
                above + max(piece.value - model, 0.0),
                below + max(model - piece.value, 0.0),
            )
        else:
            violation = max(violation, piece.value)
    return modelled, above, below, violation


@compiled
def _add_cuts(worker: Worker, close: float) -> bool:
    for number in range(worker.probe.piece_count):
        piece = worker.probe.pieces[number]
        wrong = piece.value > (_modelled(worker, number) + close if piece.is_cost else _MET / 4)
        if wrong and not _cut(worker, number):
            return False
    return True


@compiled
def _cut(worker: Worker, number: int) -> bool:
    """Add the piece's tangent at the present point. False if that cannot be done, or met."""
    probe, program, piece = worker.probe, worker.simplex, worker.probe.pieces[number]
    if not simplex.has_room(program, 1, 1, probe.decision_count + 1) or not piece.value < np.inf:
        return False
    if piece.value == -np.inf:
        return True
    if piece.is_cost and piece.variable < 0:
        piece.variable = simplex.add_variable(program, 0.0, np.inf, 1.0)
    limit, entries = (piece.model if piece.is_cost else 0.0) - piece.value, 0
    for index in range(probe.decision_count):
        slope = probe.slopes[number, index]
        limit += slope * probe.decisions[index].value
        slope -= probe.tangents[number, index] if piece.is_cost else 0.0
        if slope != 0:
            simplex.add_entry(program, index, slope)
            entries += 1
    if piece.is_cost:
        simplex.add_entry(program, piece.variable, -1.0)
    elif entries == 0:
        return piece.value <= 20 * _MET
    simplex.end_row(program, limit)
    return True
