"""A site's plugs, handed from vehicle to vehicle (the resource flows of Artigues et al., 2003).

Time runs round a circle: the repeating day, or else one longer than any plan. Each hold on a plug
has a next one. A chain of holds that closes after two turns takes two plugs, and so the plugs that
a site needs are the turns of all its chains.
"""

import math

import numpy as np

from evrpdsl.milp.algebra.formulas import numeral
from evrpdsl.milp.formulation.base import Formulation, first_span, grouped
from evrpdsl.milp.formulation.nights import Stay
from evrpdsl.milp.formulation.sites import sites_that_read
from evrpdsl.milp.linear.terms import linear
from evrpdsl.milp.network.horizon import cycle_of
from evrpdsl.milp.network.timing import Timing
from evrpdsl.model.diagnostics import Span


def add_plugs(form: Formulation, timing: Timing, stays: dict[str, Stay]) -> None:
    p, graph, problem = form.program, form.graph, form.problem
    p.section, cycle, counted = "Plugs", cycle_of(problem), sites_that_read(form, "plugs")
    # Of the stops of one slot a plan makes one at most, so together they are one hold.
    charges = grouped(
        ((graph.site[s], graph.period[s], graph.stops[s].slot), s) for s in graph.chargers
    )
    holds = {graph.stop_names[own[0]]: key[:2] for key, own in charges.items()}
    holds |= {name: (one.site, graph.groups[one.group].period) for name, one in stays.items()}
    pools = grouped(
        ((graph.site_names[site], 1 if cycle else int(period) + 1), name)
        for name, (site, period) in holds.items()
    )
    sites = {graph.site_names[k]: site for k, site in problem.facilities.items()}
    most = dict.fromkeys(sites, 0)
    for (name, _), own in pools.items():
        most[name] = max(most[name], len(own))
    limits = {n: most[n] if site.max_plugs is None else site.max_plugs for n, site in sites.items()}
    read = {graph.site_names[site] for site in counted}
    pools = {key: own for key, own in pools.items() if key[0] in read or len(own) > limits[key[0]]}
    holds = {name: holds[name] for own in pools.values() for name in own}
    last = max([timing.horizon, *(one.latest for one in stays.values())])
    _declare_holds(form, holds, {graph.stop_names[own[0]]: own for own in charges.values()}, stays)
    span = first_span(sites[name] for name, _ in pools)
    _chain_holds(form, pools, cycle or last + 1, last + (cycle or 0), span)
    over = "w in plugged_sites"
    p.set("plugged_sites", sites, "The depots and stations.")
    p.parameter(
        "fewest_plugs",
        over,
        [site.min_plugs for site in sites.values()],
        "The fewest plugs that the site may have.",
    )
    largest = [max(limits[name], site.min_plugs) for name, site in sites.items()]
    p.parameter("most_plugs", over, largest, "The most plugs that it may have, or can need.")
    p.variable("plugs", over, "The site's plugs.", "0", "most_plugs[w]", "Integers")
    formula = "sum(turns[h] for h in pool_holds[w, t]) <= plugs[w]"
    p.rows("enough_plugs", "(w, t) in pools", formula, "Each turn takes a plug.", span)
    if form.reads("site", "plugs"):
        p.at(span).state("""
            # An open site has its least number of plugs.
            plugs_least[w in plugged_sites]: plugs[w] >= fewest_plugs[w] * opened[w]
            # A closed one counts none.
            plugs_most[w in plugged_sites]: plugs[w] <= most_plugs[w] * opened[w]
        """)
        low, high = np.zeros((2, len(problem.sites)))
        low[list(problem.facilities)] = [site.min_plugs for site in sites.values()]
        high[list(problem.facilities)] = largest
        form.offer("site", "plugs", linear("plugs[{0}]", low, high, whole=True))


def _declare_holds(
    form: Formulation,
    holds: dict[str, tuple[int, int]],
    charges: dict[str, list[int]],
    stays: dict[str, Stay],
) -> None:
    p, graph, over = form.program, form.graph, "h in holds"
    p.set("holds", holds, "The holds on a plug that a plan may have: charges, and nights.")
    stops = {name: [graph.stop_names[s] for s in own] for name, own in charges.items()}
    p.sets("hold_stops", over, stops, "The stops that can be the hold; a plan makes one at most.")
    serving = (graph.service * (graph.kind == "station"))[list(graph.chargers)]
    p.parameter("plugged_service", "c in charges", serving, "The service, if it holds the plug.")
    day = form.problem.day if cycle_of(form.problem) else 0.0
    p.parameter(
        "hold_day",
        over,
        [day * t for _, t in holds.values()],
        "When the hold's period begins, on the circle.",
    )
    made = "visited[c]"
    begin = "start[c]"
    length = "plugged_service[c] * visited[c] + charging_time[c]"
    formulas = [f"sum({formula} for c in hold_stops[h])" for formula in (made, begin, length)]
    if stays:
        p.sets(
            "hold_nights",
            over,
            {name: [name] for name in stays},
            "The night that the hold is, if any.",
        )
        for k, formula in enumerate(("stays[n]", "plug_in[n]", "unplug[n] - plug_in[n]")):
            formulas[k] += f" + sum({formula} for n in hold_nights[h])"
    p.define("is_held", over, formulas[0], "1 if the plan has the hold.")
    p.define(
        "hold_begin", over, f"{formulas[1]} + hold_day[h] * is_held[h]", "When the hold begins."
    )
    p.define("hold_length", over, formulas[2], "How long the hold lasts.")


def _chain_holds(
    form: Formulation,
    pools: dict[tuple[str, int], list[str]],
    circle: float,
    last: float,
    span: Span | None,
) -> None:
    p, over, pairs = form.program, "h in holds", "(h, g) in hold_pairs"
    p.set("pools", pools, "Each site whose plugs count, in each period that has its own clock.")
    p.sets("pool_holds", "(w, t) in pools", pools, "The holds there.")
    rivals = {name: own for own in pools.values() for name in own}
    p.sets("rivals", over, rivals, "The holds of the same pool, itself among them.")
    p.set("hold_pairs", ((h, g) for h in rivals for g in rivals[h]), "Each hold with each rival.")
    # The next hold may be on an earlier day of its own route's clock, which turns the circle back.
    back = math.ceil(last / circle) - 1
    p.binary("precedes", pairs, "1 if the second is the next hold on the plug of the first.")
    sentence = "How often the circle turns from the hold to the next."
    p.variable("turns", over, sentence, numeral(-back), numeral(back + 1), "Integers")
    far, turn = numeral(last + back * circle), numeral(circle)
    p.at(span).state(f"""
        # A hold has one next.
        one_next[h in holds]: sum(precedes[h, g] for g in rivals[h]) == 1
        # It is the next of one.
        one_before[h in holds]: sum(precedes[g, h] for g in rivals[h]) == 1
        # One that is not in the plan is its own next, and takes no turn.
        idle_hold[h in holds]: precedes[h, h] >= 1 - is_held[h]
        # A hold ends before the next begins.
        hand_over[(h, g) in hold_pairs]: hold_begin[h] + hold_length[h]
            <= hold_begin[g] + {turn} * turns[h] + {far} * (1 - precedes[h, g])
        # The holds fit in their turns. This only tightens the model.
        holds_fit[(w, t) in pools]:
            sum(hold_length[h] - {turn} * turns[h] for h in pool_holds[w, t]) <= 0
    """)
