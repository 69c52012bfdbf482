"""How a generated simulation reports its costs, limits and comparisons to the optimiser."""

from evrpdsl.kernel.native import compiled, inlined
from evrpdsl.kernel.records import SLACK, Worker
from evrpdsl.kernel.workspaces import Probe
from evrpdsl.model.expressions import TOLERANCE

FAR = 1e9  # the excess of a condition that no decision changes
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


@inlined
def breaks_rule(probe: Probe, excess: float) -> bool:
    """As `exceeds`, for a user's comparison, which allows more than a built-in limit does."""
    return exceeds(probe, excess - (TOLERANCE - SLACK) * (not probe.active))


@inlined
def pay(worker: Worker, measure: int, amount: float) -> float:
    if worker.probe.active:
        report(worker.probe, worker.query.weights[measure] * amount, True)
    return amount


@compiled
def at_most(probe: Probe, left: float, right: float) -> bool:
    """A user's comparison. While probing it keeps one outcome, which becomes a constraint."""
    outcome = _held(probe, left <= right + TOLERANCE)
    if probe.active:
        report(probe, left - right if outcome else right - left + _CLEARLY, False)
    return outcome


@inlined
def either(probe: Probe, first: float, second: float) -> float:
    """The excess of an `or`: of the side that is nearer to being met, or that it is held to."""
    return first if _held(probe, first <= second) else second


@compiled
def _held(probe: Probe, outcome: bool) -> bool:
    number = probe.switch_count
    if probe.active and number < probe.most_switches:
        probe.switch_count += 1
        if number < probe.held_count:
            return probe.switches[number] != 0
        probe.switches[number] = outcome
    return outcome
