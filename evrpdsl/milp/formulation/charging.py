"""What a stop at a station or a reload adds to the battery, and how long that takes."""

from typing import Any

import numpy as np

from evrpdsl.milp.formulation.base import Formulation, first_span
from evrpdsl.milp.linear.operators import STRICT
from evrpdsl.milp.linear.terms import linear
from evrpdsl.milp.network.graph import CHARGES
from evrpdsl.model.diagnostics import Span
from evrpdsl.model.problem import Charger


def add_charging(form: Formulation, size: Any) -> None:
    p, graph = form.program, form.graph
    p.section = "Charging"
    stops, chargers, span = graph.where(*CHARGES), graph.chargers, _span_of_chargers(form)
    p.variable("charged", "c in charges", "The energy charged at the stop.", "0", "battery_size[c]")
    p.at(span).state("""
        # Charging raises the level.
        charge[c in charges]: level_out[c] == level_in[c] + charged[c]
    """)
    form.stop_set(
        "full_charges",
        (s for s in stops if chargers[s].fills),
        "Swaps, and the stops of fleets that charge fully.",
    )
    p.at(form.field_span("charging") or span).state("""
        # These stops leave the battery full.
        fill_up[c in full_charges]: level_out[c] == battery_size[c] * visited[c]
    """)
    form.stop_set("charging_reloads", graph.where("charging_reload"), "The reloads that charge.")
    p.at(span).state(f"""
        # A reload counts as a charge only if it charges something.
        charge_something[c in charging_reloads]:
            charged[c] >= {STRICT * max(size.max(initial=0) / 1000.0, 1):.3g} * visited[c]
    """)
    form.offer("charge", "amount", linear("charged[{0}]", 0, size))
    if not (form.criteria.timed or form.reads("charge", "time")):
        return
    fixed, longest = np.zeros((2, len(graph.stops)))
    for s, charger in chargers.items():
        fixed[s], longest[s] = charger.fixed_time, charger.fixed_time + charger.times[-1]
    if any(len(charger.levels) > 2 for charger in chargers.values()):
        formula = _add_curves(form, {graph.stop_names[s]: one for s, one in chargers.items()})
    else:
        rates = [
            one.times[-1] / one.levels[-1] if one.levels[-1] else 0 for one in chargers.values()
        ]
        formula = (
            p.parameter("charging_rate", "c in charges", rates, "The time for a unit of energy.")
            + " * charged[c]"
        )
    if fixed.any():
        formula += (
            " + "
            + p.parameter("swap_time", "c in charges", fixed[stops], "The time of a swap.")
            + " * visited[c]"
        )
    p.define("charging_time", "c in charges", formula, "The time spent charging.", span)
    form.offer("charge", "time", linear("charging_time[{0}]", fixed, longest))


def _span_of_chargers(form: Formulation) -> Span | None:
    return first_span([*form.problem.stations.values(), *form.problem.depots.values()])


def _add_curves(form: Formulation, chargers: dict[str, Charger]) -> str:
    """The levels before and after are each spread over the curve's pieces, lowest first."""
    p, span = form.program, _span_of_chargers(form)
    pieces = {stop: range(len(charger.levels) - 1) for stop, charger in chargers.items()}
    pairs = [(stop, j) for stop, own in pieces.items() for j in own]
    widths = np.concatenate([np.diff(charger.levels) for charger in chargers.values()])
    times = np.concatenate([np.diff(charger.times) for charger in chargers.values()])
    over, upper = "(c, j) in curve_pieces", "(c, j) in upper_pieces"
    p.sets("pieces", "c in charges", pieces, "The straight pieces of the station's curve.")
    p.set("curve_pieces", pairs, "Each stop at a station with each piece of its curve.")
    p.set(
        "upper_pieces", (pair for pair in pairs if pair[1]), "The same, without the lowest pieces."
    )
    p.parameter("width", over, widths, "The energy that the piece spans.")
    p.parameter(
        "slope",
        over,
        times / np.where(widths > 0, widths, np.inf),
        "The time for a unit of energy on the piece.",
    )
    for side, moment in (("in", "arrival"), ("out", "leaving")):
        filled, reached = f"filled_{side}", f"reached_{side}"
        p.variable(
            filled,
            over,
            f"How much of the piece the battery fills on {moment}.",
            "0",
            "width[c, j]",
        )
        p.binary(reached, upper, f"1 if the level on {moment} reaches the piece.")
        p.at(span).state(f"""
            # The pieces make up the level on {moment}.
            pieces_{side}[c in charges]: sum({filled}[c, j] for j in pieces[c]) == level_{side}[c]
            # A piece is used only once it is reached.
            fill_if_reached_{side}[(c, j) in upper_pieces]:
                {filled}[c, j] <= width[c, j] * {reached}[c, j]
            # It is reached only when the piece below is full.
            reach_in_order_{side}[(c, j) in upper_pieces]:
                {filled}[c, j - 1] >= width[c, j - 1] * {reached}[c, j]
        """)
    p.state("""
        # Charging empties no piece. This only tightens the model.
        pieces_only_fill[(c, j) in curve_pieces]: filled_in[c, j] <= filled_out[c, j]
    """)
    return "sum(slope[c, j] * (filled_out[c, j] - filled_in[c, j]) for j in pieces[c])"
