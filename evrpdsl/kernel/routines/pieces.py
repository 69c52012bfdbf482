"""How a generated simulation reports its costs, limits and comparisons to the optimiser."""

from evrpdsl.kernel.native import compiled, inlined
from evrpdsl.kernel.records import SLACK, Probe
from evrpdsl.model.expressions import TOLERANCE

_CLEARLY = 10 * TOLERANCE


@inlined
def report(probe: Probe, value: float, is_cost: bool) -> None:
    if probe.piece_count < probe.most_pieces:
        piece = probe.pieces[probe.piece_count]
        piece.reported, piece.is_cost = value, is_cost
    probe.piece_count += 1


@inlined
def exceeds(probe: Probe, excess: float) -> bool:
    """Whether a limit is broken. To the optimiser none is: it is told the excess instead."""
    if probe.active:
        report(probe, excess, False)
        return False
    return not excess <= SLACK


@compiled
def at_most(probe: Probe, left: float, right: float) -> bool:
    """A user's comparison. While probing it keeps one outcome, which becomes a constraint."""
    outcome, number = left <= right + TOLERANCE, probe.switch_count
    if not probe.active or number >= probe.most_switches:
        return outcome
    probe.switch_count += 1
    if number < probe.held_count:
        outcome = probe.switches[number] != 0
    probe.switches[number] = outcome
    report(probe, left - right if outcome else right - left + _CLEARLY, False)
    return outcome
