"""Loads as flows along the legs: what is still to be delivered, and what has been collected."""

import math
from typing import Any

import numpy as np

from evrpdsl.analysis.ranges import are_whole
from evrpdsl.milp.algebra.formulas import numeral
from evrpdsl.milp.formulation.base import Formulation, Handled, of_dimension
from evrpdsl.milp.linear.terms import LinearTerm, known, linear
from evrpdsl.milp.network.graph import JOBS, RELOADS
from evrpdsl.milp.network.roads import heaviest_load


def add_goods(form: Formulation, handled: list[Handled]) -> float:
    """Returns the least share of a vehicle's load that each job moves, in the best dimension."""
    form.program.section = "Loads"
    graph, step = form.graph, 0.0
    jobs = graph.where(*JOBS)
    for dimension, amounts in enumerate(handled):
        heaviest = [heaviest_load(form.problem, fleet)[dimension] for fleet in form.problem.fleets]
        most = form.of_fleets(heaviest)
        _add_dimension(form, dimension, amounts, most)
        form.offer("visit", "delivered", amounts.delivered, dimension)
        if most.any():
            moved = np.maximum(amounts.delivered.low, amounts.picked_up.low)[jobs]
            step = max(step, moved.min(initial=math.inf) / most.max())
    return step


def _add_dimension(form: Formulation, dimension: int, amounts: Handled, most: Any) -> None:
    p, graph, requests = form.program, form.graph, form.problem.requests
    parts = []
    if amounts.delivered.high.any():
        parts.append(_add_flow(form, dimension, amounts.delivered, most, delivers=True))
    if amounts.picked_up.high.any():
        parts.append(_add_flow(form, dimension, amounts.picked_up, most, delivers=False))
    seats = [request.load[dimension] for request in requests]
    if any(seats):
        size = p.parameter(
            of_dimension(form, "seats", dimension), "q in requests", seats, "The request's load."
        )
        parts.append(f"sum({size} * aboard[l, q] for q in riders[l])")
    if not parts:
        form.offer("arc", "load", known(np.zeros(len(graph.legs))), dimension)
        form.offer("visit", "load", known(np.zeros(len(graph.stops))), dimension)
        return
    load = of_dimension(form, "cargo", dimension)
    p.define(load, "l in legs", " + ".join(parts), "All that is aboard on the leg.")
    unloaded = np.maximum(amounts.delivered.low - amounts.picked_up.high, 0)[graph.tail]
    loaded = np.maximum(amounts.picked_up.low - amounts.delivered.high, 0)[graph.head]
    room = most[graph.tail] - np.maximum(unloaded, loaded)
    limit = p.parameter(
        of_dimension(form, "room", dimension),
        "l in legs",
        room,
        "The capacity, less what the stops at the leg's ends keep free.",
    )
    p.at(form.field_span("capacity")).state(f"""
        # The load fits the vehicle.
        {of_dimension(form, "capacity", dimension)}[l in legs]: {load}[l] <= {limit} * drive[l]
    """)
    whole = amounts.delivered.whole and amounts.picked_up.whole and are_whole(seats)
    form.offer("arc", "load", linear(load + "[{0}]", 0, np.maximum(room, 0), whole), dimension)
    leaving = of_dimension(form, "cargo_on_leaving", dimension)
    p.state(f"""
        # All that is aboard after the visit.
        {leaving}[s in visits] = sum({load}[l] for l in legs_out[s])
    """)
    form.offer("visit", "load", linear(leaving + "[{0}]", 0, most, whole), dimension)


def _add_flow(
    form: Formulation, dimension: int, amount: LinearTerm, most: Any, delivers: bool
) -> str:
    p, graph = form.program, form.graph
    word, near, far = ("undelivered", "in", "out") if delivers else ("collected", "out", "in")
    full_end, empty_end = (graph.head, "end") if delivers else (graph.tail, "departure")
    name = of_dimension(form, word, dimension)
    limits = np.where(np.isin(graph.kind[full_end], [empty_end, *RELOADS]), 0.0, most[graph.tail])
    sentence = f"The most that can be {word}: nothing next to a reload or a route's {empty_end}."
    limit = p.parameter(
        of_dimension(form, f"most_{word}", dimension), "l in legs", limits, sentence
    )
    p.variable(name, "l in legs", f"The goods aboard that are {word}.", numeral(0), limit)
    handled = amount.at("s", slice(None)).formula
    p.state(f"""
        # A stop {"takes its delivery off" if delivers else "adds its pickup to"} the load.
        {of_dimension(form, f"{word}_balance", dimension)}[s in trip_stops]:
            sum({name}[l] for l in legs_{near}[s]) - sum({name}[l] for l in legs_{far}[s])
            == {handled}{" * visited[s]" * amount.is_known}
    """)
    if amount.is_known:
        own = amount.at("head[l]" if delivers else "tail[l]", slice(None)).formula
        p.state(f"""
            # A leg carries at least its own stop's goods. This only tightens the model.
            {of_dimension(form, f"{word}_least", dimension)}[l in legs]:
                {name}[l] >= {own} * drive[l]
        """)
    if delivers:
        shipped = of_dimension(form, "shipped", dimension)
        p.state(f"""
            # The deliveries with which a trip sets out.
            {shipped}[s in loadings] = sum({name}[l] for l in legs_out[s])
        """)
        form.offer("departure", "shipped", linear(shipped + "[{0}]", 0, most), dimension)
    return f"{name}[l]"
