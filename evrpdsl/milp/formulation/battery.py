"""Energy used on the legs, and the battery's level as a flow along them."""

from typing import Any

import numpy as np

from evrpdsl.milp.algebra.formulas import numeral
from evrpdsl.milp.formulation.base import Formulation
from evrpdsl.milp.formulation.charging import add_charging
from evrpdsl.milp.linear.terms import LinearTerm, known, linear
from evrpdsl.milp.network.graph import JOBS
from evrpdsl.model.problem import Battery

_NO_BATTERY = Battery(size=0.0, initial=0.0)
_ROUNDS = 3  # each round leaves the bounds valid


def add_energy(form: Formulation) -> None:
    p, graph, fleets = form.program, form.graph, form.problem.fleets
    p.section = "Energy"
    electric = any(fleet.battery for fleet in fleets)
    if electric or any(form.reads(scope, "energy") for scope in ("arc", "route", "trip")):
        energy = _add_use(form)
        form.offer("arc", "energy", energy)
        if electric:
            _add_battery(form, energy)
            return
    for scopes, name in (("visit charge", "battery"), ("charge", "amount"), ("charge", "time")):
        form.offer(scopes, name, known(np.zeros(len(graph.stops))))


def _add_use(form: Formulation) -> LinearTerm:
    p, graph = form.program, form.graph
    low, high = np.zeros((2, len(graph.legs)))
    uses = []
    for number, fleet in enumerate(form.problem.fleets):
        if fleet.energy is not None:
            span = fleet.field_spans.get("energy")
            w = form.writer(
                "arc", f"energy_of_{fleet.name[:16]}_", f"the energy of {fleet.name}", span
            )
            w = w.subset(w.frame.axes["fleet"] == number, "legs", "that the fleet drives")
            term = form.linearizer.term(w, fleet.energy)
            w.exclude_undefined(term)
            legs = w.frame.bindings["arc"].numbers
            low[legs], high[legs] = np.where(term.is_finite, term.interval, 0.0)
            uses.append((w, term))
    if all(term.is_known for _, term in uses):
        p.parameter("leg_energy", "l in legs", low, "The energy that the leg takes.")
        p.at(form.field_span("energy")).state("""
            # The energy used on the leg.
            energy[l in legs] = leg_energy[l] * drive[l]
        """)
        return known(low, "leg_energy[{0}]")
    least = p.parameter(
        "least_energy", "l in legs", np.minimum(low, 0), "A bound on the leg's energy."
    )
    most = p.parameter(
        "most_energy", "l in legs", np.maximum(high, 0), "A bound on the leg's energy."
    )
    p.variable("energy", "l in legs", "The energy used on the leg.", least, most)
    for w, term in uses:
        w.rows(
            "use",
            f"energy[l] == {w.formula(term)}",
            "The energy follows the fleet's formula.",
            term.is_finite,
        )
    return linear("energy[{0}]", low, high)


def _add_battery(form: Formulation, energy: LinearTerm) -> None:
    p, graph, fleets = form.program, form.graph, form.problem.fleets
    batteries = [fleet.battery or _NO_BATTERY for fleet in fleets]
    size = form.of_fleets([battery.size for battery in batteries])
    span = form.field_span("battery")
    drains = form.of_fleets([fleet.battery is not None for fleet in fleets])[graph.tail]
    least_use, drain = energy.low * drains, "energy[l]"
    if not drains.all():
        drain = (
            p.parameter("electric", "l in legs", drains, "1 if the leg's vehicle has a battery.")
            + " * energy[l]"
        )
    initial = form.of_fleets([battery.initial for battery in batteries])
    fullest, needed = _level_bounds(form, batteries, least_use)
    p.parameter(
        "battery_size", "s in stops", size, "The size of the battery of the stop's vehicle."
    )
    p.parameter("initial_level", "s in stops", initial, "The level with which its route begins.")
    p.parameter("fullest", "s in stops", fullest, "The highest level on leaving the stop.")
    p.parameter(
        "needed",
        "s in stops",
        needed,
        "The lowest level on arrival: the reserve, the final level, or what it takes to go on.",
    )
    p.variable(
        "battery",
        "l in legs",
        "The level as the leg begins; 0 if it is not driven.",
        "0",
        numeral(size.max(initial=0)),
    )
    p.at(span).state("""
        # The battery never holds more than its size.
        battery_most[l in legs]: battery[l] <= fullest[tail[l]] * drive[l]
    """)
    p.at(form.field_span("reserve") or span).state(f"""
        # The vehicle arrives with enough.
        battery_least[l in legs]: battery[l] - {drain} >= needed[head[l]] * drive[l]
    """)
    _balance_levels(form, drain, fullest[graph.tail] - least_use - size[graph.head])
    form.offer("visit charge", "battery", linear("level_out[{0}]", 0, fullest))
    add_charging(form, size)


def _balance_levels(form: Formulation, drain: str, overflow: Any) -> None:
    """`overflow` is the most by which each leg can end above a full battery."""
    p, graph, span = form.program, form.graph, form.field_span("battery")
    regained = np.zeros(len(graph.stops))
    np.maximum.at(regained, graph.head, overflow)
    arriving = f"sum(battery[l] - {drain} for l in legs_in[s])"
    if regained.any():
        p.parameter(
            "most_spilled",
            "s in stops",
            regained,
            "The most energy that can be regained beyond a full battery.",
        )
        p.variable(
            "spilled",
            "s in stops",
            "Energy regained on the way to the stop that does not fit.",
            "0",
            "most_spilled[s]",
        )
        arriving += " - spilled[s]"
    p.state(f"""
        # The level on arrival.
        level_in[s in arrivals] = {arriving}
        # The level on leaving.
        level_out[s in onward_stops] = sum(battery[l] for l in legs_out[s])
    """)
    p.at(form.field_span("initial") or span).state("""
        # A route begins with the initial level.
        initial[s in departures]: level_out[s] == initial_level[s] * visited[s]
    """)
    form.stop_set("quiet_stops", graph.where(*JOBS, "reload"), "Jobs, and reloads without charge.")
    p.at(span).state("""
        # Such a stop leaves the battery as it is.
        level_kept[s in quiet_stops]: level_out[s] == level_in[s]
    """)
    if regained.any():
        _add_ceiling(form, np.flatnonzero((regained > 0) & (graph.kind != "end")))


def _level_bounds(form: Formulation, batteries: list[Battery], least_use: Any) -> tuple[Any, Any]:
    graph = form.graph
    size, initial, reserve, final = (
        form.of_fleets([getattr(battery, name) for battery in batteries])
        for name in ("size", "initial", "reserve", "final")
    )
    fullest = np.where(graph.kind == "departure", initial, size)
    needed = np.where(graph.site >= 0, reserve, 0.0)
    needed = np.where(graph.kind == "end", np.maximum(needed, final), needed)
    for _ in range(_ROUNDS):
        reachable, onward = np.zeros(len(size)), size + 1
        np.maximum.at(reachable, graph.head, fullest[graph.tail] - least_use)
        np.minimum.at(onward, graph.tail, needed[graph.head] + least_use)
        fullest = np.where(graph.is_job, np.minimum(fullest, reachable), fullest)
        needed = np.where(graph.is_job, np.maximum(needed, onward), needed)
    return fullest, needed


def _add_ceiling(form: Formulation, stops: Any) -> None:
    """Without these rows a plan could throw energy away, where a rule rewards a low level."""
    p, over, span = form.program, "s in downhill_stops", form.field_span("energy")
    form.stop_set("downhill_stops", stops, "The stops before which the battery may overflow.")
    p.binary("overflows", over, "1 if energy is lost on the way to the stop.")
    p.at(span).state("""
        # What does not fit the battery is lost.
        ceiling[s in downhill_stops]: level_in[s] <= battery_size[s] * visited[s]
        # Energy is lost only by overflowing.
        spill_if_overflowing[s in downhill_stops]: spilled[s] <= most_spilled[s] * overflows[s]
        # Only a full battery overflows.
        overflow_if_full[s in downhill_stops]: level_in[s] >= battery_size[s] * overflows[s]
    """)
