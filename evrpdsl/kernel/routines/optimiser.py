"""Starts, amounts and speeds for fixed stops, whatever the spec's costs and rules.

The generated simulation is a black box that reports each cost and each constraint as a *piece*.
Cutting planes find the best decisions if the pieces are convex. Comparisons in users' expressions
are held to one outcome meanwhile, and then flipped in turn. Whatever is found, the plain
simulation judges it.
"""

from evrpdsl.kernel.native import compiled
from evrpdsl.kernel.records import SIMULATE, Worker
from evrpdsl.kernel.routines.cutting import cut_planes
from evrpdsl.kernel.routines.probing import list_decisions, put
from evrpdsl.kernel.routines.requests import ask

_RESTARTS = 4


@compiled
def optimise(worker: Worker) -> float:
    """Improve on the decisions in the stops, and leave the best there. Gives their cost, or inf."""
    probe = worker.probe
    probe.best_cost = ask(worker, SIMULATE)
    probe.held_count, worker.was_optimised = 0, True
    probe.is_rough = worker.vehicle.speed_is_range and worker.extra_trials == 0
    if not list_decisions(worker):
        return probe.best_cost
    _descend(worker, False)
    switches = min(probe.switch_count, probe.most_switches)
    for switch in range(switches):
        probe.best_switches[switch] = probe.switches[switch]
    if switches <= 6 and worker.extra_trials >> switches > 0:
        _try_all_switches(worker, switches)
    _flip_switches(worker, switches)
    if worker.extra_trials > 0:
        probe.held_count = 0
        _descend(worker, True)
    for index in range(probe.decision_count):
        put(worker, probe.decisions[index], probe.decisions[index].best)
    return ask(worker, SIMULATE)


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
def _descend(worker: Worker, from_afar: bool) -> bool:
    """Whether it found better decisions. Where a piece is concave, it starts anew from there."""
    probe, before = worker.probe, worker.probe.best_cost
    for index in range(probe.decision_count):
        decision = probe.decisions[index]
        far = min(decision.high, decision.first + 1.0)
        decision.value = far if from_afar else decision.best
    for _ in range(_RESTARTS):
        cost = probe.best_cost
        if not cut_planes(worker) or not probe.best_cost < cost:
            break
    return probe.best_cost < before
