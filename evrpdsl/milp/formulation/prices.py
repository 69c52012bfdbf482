"""When a charge by day draws its energy, and what that costs at prices that change by the hour."""

from typing import NamedTuple

import numpy as np

from evrpdsl.milp.formulation.base import Formulation, first_span, grouped
from evrpdsl.milp.formulation.piecewise import Points, add_piecewise, integral
from evrpdsl.milp.linear.terms import linear
from evrpdsl.milp.network.timing import Timing


class Draw(NamedTuple):
    """A charge on one straight piece of its curve, and so at one power."""

    stop: int
    piece: int
    pace: float  # time for a unit of energy; 0 if it takes none, as in a swap
    most: float  # energy


def declare_draws(form: Formulation) -> dict[str, Draw]:
    p, graph = form.program, form.graph
    draws = {
        f"{graph.stop_names[s]}_piece{j + 1}": Draw(s, j, time / width if width else 0.0, width)
        for s, charger in graph.chargers.items()
        for j, (width, time) in enumerate(
            zip(np.diff(charger.levels), np.diff(charger.times), strict=True)
        )
    }
    over, listed = "d in draws", draws.values()
    p.set("draws", draws, "Each charge on each straight piece of its curve.")
    p.parameter(
        "draw_stop", over, [graph.stop_names[one.stop] for one in listed], "The draw's stop."
    )
    p.parameter("draw_piece", over, [one.piece for one in listed], "The draw's piece of the curve.")
    p.parameter("draw_pace", over, [one.pace for one in listed], "The time for a unit of energy.")
    before = [
        graph.chargers[d.stop].fixed_time
        + graph.service[d.stop] * (graph.kind[d.stop] == "station")
        for d in listed
    ]
    p.parameter("draw_delay", over, before, "The time from the stop's start until energy flows.")
    own = grouped((graph.stop_names[one.stop], name) for name, one in draws.items())
    p.sets("stop_draws", "c in charges", own, "The stop's draws.")
    lower = {name: own[graph.stop_names[one.stop]][: one.piece] for name, one in draws.items()}
    p.sets("earlier_draws", over, lower, "Those of the same stop that come before it.")
    energy = "charged[draw_stop[d]]"
    if any(one.piece for one in listed):
        energy = "filled_out[draw_stop[d], draw_piece[d]] - filled_in[draw_stop[d], draw_piece[d]]"
    p.define("drawn", over, energy, "The energy of the draw.")
    formula = (
        "start[draw_stop[d]] + draw_delay[d] * visited[draw_stop[d]]"
        " + sum(draw_pace[e] * drawn[e] for e in earlier_draws[d])"
    )
    p.define("draw_begin", over, formula, "When the draw begins.")
    p.define("draw_end", over, "draw_begin[d] + draw_pace[d] * drawn[d]", "When the draw ends.")
    return draws


def add_prices(form: Formulation, timing: Timing, draws: dict[str, Draw]) -> None:
    p, graph, sites = form.program, form.graph, form.problem.facilities
    p.section, over = "Prices", "d in draws"
    span = first_span(site for site in sites.values() if site.price and len(site.price.times) > 1)
    flat, flowing, instant = [], dict[str, Points](), dict[str, Points]()
    low, high = np.zeros((2, len(graph.stops)))
    for name, (stop, _, pace, most) in draws.items():
        price = sites[graph.site[stop]].price
        values = price.values if price else (0.0,)
        low[stop] += most * min(*values, 0.0)
        high[stop] += most * max(*values, 0.0)
        flat.append(values[0] if len(values) == 1 else 0.0)
        if price and len(values) > 1:
            begin = max(timing.earliest[stop], 0.0)
            end = (
                max(timing.latest[stop], begin) + graph.service[stop] + timing.longest_charge[stop]
            )
            (flowing if pace else instant)[name] = integral(price, begin, end + 1, span)
    p.parameter("flat_price", over, flat, "The price, where it does not change; else 0.")
    powers = [1 / one.pace if one.pace else 0.0 for one in draws.values()]
    p.parameter("draw_power", over, powers, "The power of the draw.")
    made = "visited[draw_stop[d]]"
    for end in ("begin", "end"):
        meaning = f"What a unit of power would cost from time 0 to the draw's {end}."
        add_piecewise(form, f"bill_at_{end}", over, f"draw_{end}[d]", made, flowing, meaning, span)
    # Only its pieces are read: the slope of each is a price.
    add_piecewise(form, "swap_bill", over, "start[draw_stop[d]]", made, instant, "", span)
    each = "(d, v) in swap_bill_pairs"
    p.parameter("most_drawn", over, [one.most for one in draws.values()], "The piece's energy.")
    p.variable(
        "swapped", each, "Energy taken at once, in this step of the price.", "0", "most_drawn[d]"
    )
    p.at(span).state("""
        # A swap pays the price at its start.
        swap_in_step[(d, v) in swap_bill_pairs]:
            swapped[d, v] <= most_drawn[d] * swap_bill_in_piece[d, v]
        # It pays for all its energy.
        swap_whole[d in swap_bill_members]:
            sum(swapped[d, v] for v in swap_bill_pieces[d]) == drawn[d]
        # What the draw costs.
        draw_cost[d in draws] = flat_price[d] * drawn[d]
            + draw_power[d] * (bill_at_end[d] - bill_at_begin[d])
            + sum(swap_bill_slope[d, v] * swapped[d, v] for v in swap_bill_pieces[d])
        # What the charge costs.
        charge_cost[c in charges] = sum(draw_cost[d] for d in stop_draws[c])
    """)
    form.offer("charge", "cost", linear("charge_cost[{0}]", low, high))
