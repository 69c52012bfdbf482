"""Cutting planes (Kelley, 1960): tangents join a linear program until it agrees with the cost."""

import numpy as np

from evrpdsl.kernel.native import compiled, inlined
from evrpdsl.kernel.records import Worker
from evrpdsl.kernel.routines import simplex
from evrpdsl.kernel.routines.probing import judge, read_values, take_slopes

_ROUNDS, _ROUGH_ROUNDS = 60, 6
_MET = 5e-8  # for a constraint
_CLOSE, _ROUGHLY = 1e-9, 1e-4  # for the cost, as a share


@compiled
def cut_planes(worker: Worker) -> bool:
    """From the decisions' values to the tangents' optimum. Gives whether some lay too high."""
    probe, program = worker.probe, worker.simplex
    if worker.query.effort > worker.effort_limit:
        return False
    read_values(worker)
    if probe.piece_count > probe.most_pieces:
        return False
    take_slopes(worker)
    if not _open_program(worker):
        return False
    for number in range(_ROUNDS):
        if worker.query.effort > worker.effort_limit or not simplex.solve(program):
            break
        moved = _move(worker)
        unreported = read_values(worker)
        modelled, above, below, violation = _compare_with_model(worker)
        close = (_ROUGHLY if probe.is_rough else _CLOSE) * (1.0 + abs(modelled))
        if violation <= 1e3 * _MET:
            judge(worker)
        if violation <= _MET and above <= close:
            return below > 1e3 * close
        if not moved and number > 0 and above <= 1e3 * close:
            break  # the cuts are finer than the program can tell
        least = unreported + modelled - below
        # Only convex pieces make that a bound, so a small problem does not trust it at once.
        is_trusted = worker.extra_trials == 0 or violation <= _MET
        if (
            is_trusted
            and below <= close
            and least - 1e-6 * abs(least) > min(probe.best_cost, worker.limit)
        ):
            break
        if probe.is_rough and number >= _ROUGH_ROUNDS and probe.best_cost < np.inf:
            break
        take_slopes(worker)
        if not _add_cuts(worker, close / probe.piece_count):
            break
    return False


@inlined
def _move(worker: Worker) -> bool:
    """To the program's solution. False if that is where the decisions were already."""
    moved = False
    for index in range(worker.probe.decision_count):
        decision = worker.probe.decisions[index]
        value = min(max(worker.simplex.value[index], decision.low), decision.high)
        moved |= value != decision.value
        decision.value = value
    return moved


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
        if not probe.pieces[number].is_cost and not _cut(worker, number, 0.0):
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
        # Tangents approach a curved limit from outside. A deeper cut gets inside it sooner.
        depth = 0.3 * piece.value if worker.probe.is_rough and not piece.is_cost else 0.0
        if wrong and not _cut(worker, number, depth):
            return False
    return True


@compiled
def _cut(worker: Worker, number: int, depth: float) -> bool:
    """Add the piece's tangent at the present point. False if that cannot be done, or met."""
    probe, program, piece = worker.probe, worker.simplex, worker.probe.pieces[number]
    if not simplex.has_room(program, 1, 1, probe.decision_count + 1) or not piece.value < np.inf:
        return False
    if piece.value == -np.inf:
        return True
    if piece.is_cost and piece.variable < 0:
        piece.variable = simplex.add_variable(program, 0.0, np.inf, 1.0)
    limit, entries = (piece.model if piece.is_cost else 0.0) - piece.value - depth, 0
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
