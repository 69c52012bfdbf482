"""The rules for breaks: a pause within a window, and limits on the driving or work between two."""

import math
from typing import Any, NamedTuple

import numpy as np

from evrpdsl.milp.algebra.formulas import numeral
from evrpdsl.milp.formulation.base import Formulation, first_span
from evrpdsl.milp.network.timing import Timing
from evrpdsl.model.problem import Break
from evrpdsl.model.solution import Pause


class _Clock(NamedTuple):
    """Formulas for what a limit counts, at four moments of a route."""

    at_start: str
    before_pause: str
    after_pause: str
    at_end: str


_CLOCKS = {
    "driving": _Clock("0", "driven_by_pause[k, p]", "driven_by_pause[k, p]", "route_driving[k]"),
    "working": _Clock("route_start[k]", "pause_start[k, p]", "pause_end[k, p]", "route_end[k]"),
}


def add_breaks(form: Formulation, timing: Timing) -> None:
    form.program.section, far = "Breaks", numeral(timing.horizon)
    rules = [rule for fleet in form.problem.fleets for rule in fleet.breaks]
    if any(rule.window for rule in rules):
        _add_windows(form, timing.horizon)
    if any(rule.max_driving < math.inf for rule in rules):
        _count_driving(form, far)
    for kind in _CLOCKS:
        if any(getattr(rule, f"max_{kind}") < math.inf for rule in rules):
            _add_limits(form, kind, far)


def _declare_rules(form: Formulation, kind: str, applies: Any) -> dict[tuple[str, int], Break]:
    """The rules of one kind, by vehicle and their number in its fleet."""
    p, graph, own = form.program, form.graph, form.program.members("pauses")
    rules = {
        (name, number): rule
        for name, group in zip(graph.group_names, graph.groups, strict=True)
        for number, rule in enumerate(form.problem.fleets[group.fleet].breaks)
        if applies(rule)
    }
    p.set(f"{kind}_breaks", rules, f"Each vehicle with each of its breaks that has a {kind} rule.")
    triples = [(k, b, pause) for k, b in rules for pause in own[k]]
    p.set(f"{kind}_pauses", triples, "The same, with each of the vehicle's pauses.")
    durations = [rule.duration for rule in rules.values()]
    p.parameter(
        f"{kind}_break_length", f"(k, b) in {kind}_breaks", durations, "The break's `duration`."
    )
    return rules


def _add_windows(form: Formulation, horizon: float) -> None:
    p, far = form.program, numeral(horizon)
    rules = _declare_rules(form, "window", lambda rule: rule.window)
    over, each = "(k, b) in window_breaks", "(k, b, p) in window_pauses"
    opens, closes = np.clip([rule.window for rule in rules.values()], -1, horizon).reshape(-1, 2).T
    p.parameter("break_opens", over, opens, "When the break may first start.")
    p.parameter("break_closes", over, closes, "When the break may last start.")
    p.binary("holds_break", each, "1 if the break is taken within this pause.")
    p.binary("starts_after", over, "1 if the route starts once the window is open.")
    p.binary("ends_before", over, "1 if the route ends before the window closes.")
    p.at(first_span(rules.values())).state(f"""
        # A route that spans the window takes the break.
        take_break[(k, b) in window_breaks]: sum(holds_break[k, b, p] for p in pauses[k])
            + starts_after[k, b] + ends_before[k, b]
            == routes[k]
        # It may start too late for that.
        start_after_opening[(k, b) in window_breaks]:
            route_start[k] >= break_opens[k, b] * starts_after[k, b]
        # Or it may end too soon.
        end_before_closing[(k, b) in window_breaks]:
            route_end[k] <= break_closes[k, b] * ends_before[k, b] + {far} * (1 - ends_before[k, b])
        # The pause is long enough for the break.
        break_fits[(k, b, p) in window_pauses]:
            pause_length[k, p] >= window_break_length[k, b] * holds_break[k, b, p]
        # That much of it lies after the window opens.
        break_not_early[(k, b, p) in window_pauses]: pause_end[k, p]
            >= (break_opens[k, b] + window_break_length[k, b]) * holds_break[k, b, p]
        # It starts before the window closes.
        break_not_late[(k, b, p) in window_pauses]: pause_start[k, p]
            <= break_closes[k, b] * holds_break[k, b, p] + {far} * (1 - holds_break[k, b, p])
    """)


def _add_limits(form: Formulation, kind: str, far: str) -> None:
    p, clock, own = form.program, _CLOCKS[kind], form.program.members("pauses")
    rules = _declare_rules(form, kind, lambda rule: getattr(rule, f"max_{kind}") < math.inf)
    over, each = f"(k, b) in {kind}_breaks", f"(k, b, p) in {kind}_pauses"
    limits = [getattr(rule, f"max_{kind}") for rule in rules.values()]
    limit = p.parameter(f"max_{kind}", over, limits, f"The break's `max_{kind}`.")
    last = p.parameter(
        f"last_{kind}_pause",
        over,
        [len(own[k]) for k, _ in rules],
        "The number of the vehicle's last pause.",
    )
    marks = [(k, b, pause) for k, b in rules for pause in (0, *own[k])]
    p.set(f"{kind}_marks", marks, "The same, with the route's start as pause 0.")
    name, sentence = f"{kind}_counted_from", f"From where the {kind} counts, after the pause."
    mark = p.variable(name, f"(k, b, p) in {kind}_marks", sentence, "0", far)
    earlier = f"{name}[k, b, p - 1]"
    resets = p.binary(f"resets_{kind}", each, "1 if the pause lasts as long as the break.")
    count = f"(routes[k] + sum({resets} for p in pauses[k]))"
    spent = f"{clock.at_end} - {clock.at_start}"
    if kind == "working":
        spent += " - sum(pause_length[k, p] for p in pauses[k])"
    p.at(first_span(rules.values())).state(f"""
        # The {kind} first counts from the route's start.
        {kind}_from_start[{over}]: {name}[k, b, 0] == {clock.at_start}
        # Only a pause that is long enough resets it.
        {kind}_reset_fits[{each}]: pause_length[k, p] >= {kind}_break_length[k, b] * {resets}
        # It then counts from the end of that pause.
        {kind}_reset[{each}]: {mark} <= {clock.after_pause}
        # Another pause changes nothing.
        {kind}_goes_on[{each}]: {mark} <= {earlier} + {far} * {resets}
        # The limit holds as each pause starts.
        {kind}_until_pause[{each}]: {clock.before_pause} - {earlier} <= {limit}
        # It holds at the route's end.
        {kind}_until_end[{over}]: {clock.at_end} - {name}[k, b, {last}] <= {limit}
        # Each reset allows the limit once more. This only tightens the model.
        {kind}_in_all[{over}]: {spent} <= {limit} * {count}
    """)


def _count_driving(form: Formulation, far: str) -> None:
    """On a clock that stands still in pauses, driving passes with time on legs and not at stops."""
    p, over = form.program, "(k, p) in vehicle_pauses"
    p.variable("driven", "l in legs", "The route's driving before the leg.", "0", far)
    p.variable("driven_by_pause", over, "The route's driving before the pause.", "0", far)
    earlier = {(k, pause): range(1, pause) for k, pause in p.members("vehicle_pauses")}
    p.sets("earlier_pauses", over, earlier, "The pauses before this one.")
    formula = "pause_start[k, p] - sum(pause_length[k, q] for q in earlier_pauses[k, p])"
    p.define("net_pause_start", over, formula, "When the pause starts, less the earlier pauses.")
    for side, event, stops, legs in (
        ("in", "arrival", "arrivals", "driven[l] + travel_time[l]"),
        ("out", "departure", "onward_stops", "driven[l]"),
    ):
        formula = f"sum({legs} for l in legs_{side}[s])"
        p.define(f"driven_{side}", f"s in {stops}", formula, f"The driving before the {event}.")
        formula = f"{event}[s] - sum(passed_{side}[s, p] for p in pauses[group[s]])"
        p.define(f"net_{event}", f"s in {stops}", formula, f"The {event}, less the pauses so far.")
    formula = "sum(driven_in[s] for s in last_stops[k])"
    p.define("route_driving", "k in groups", formula, "All the driving of the route.")
    by_pause, net = "driven_by_pause[group[s], p]", "net_pause_start[group[s], p]"
    p.state(f"""
        # Only a driven leg has driving before it.
        driven_if_driven[l in legs]: driven[l] <= {far} * drive[l]
        # A route begins with none.
        no_driving_yet[s in departures]: driven_out[s] == 0
        # A stop adds none.
        driving_kept[s in midway_stops]: driven_out[s] == driven_in[s]
        # A pause that has begun by a departure has no more driving before it.
        pause_before_leaving[(s, p) in departure_pauses]:
            {by_pause} <= driven_out[s] + {far} * (1 - begun_out[s, p])
        # A later one has at most the time between them more.
        pause_after_leaving[(s, p) in departure_pauses]: {by_pause}
            <= driven_out[s] + {net} - net_departure[s] + {far} * (1 - visited[s] + begun_out[s, p])
        # A pause after an arrival has no less driving before it.
        pause_after_arriving[(s, p) in arrival_pauses]:
            {by_pause} >= driven_in[s] - {far} * begun_in[s, p]
        # An earlier one has at most the time between them less.
        pause_before_arriving[(s, p) in arrival_pauses]:
            {by_pause} >= driven_in[s] + {net} - net_arrival[s] - {far} * (1 - begun_in[s, p])
    """)


def pauses_of(form: Formulation, model: Any, group: int) -> tuple[Pause, ...] | None:
    """In a solved model. Each break with a window that a pause holds is listed beside it."""
    name = form.graph.group_names[group]
    rules = form.problem.fleets[form.graph.groups[group].fleet].breaks
    if not rules:
        return None
    found = []
    for pause in model.pauses[name]:
        start, length = model.pause_start[name, pause].value, model.pause_length[name, pause].value
        held = [
            Pause(number, max(start, rule.window[0]), rule.duration)
            for number, rule in enumerate(rules)
            if rule.window and model.holds_break[name, number, pause].value > 0.5
        ]
        fitting = [number for number, rule in enumerate(rules) if rule.duration <= length + 1e-6]
        if fitting and not any(one.duration >= length - 1e-6 for one in held):
            found.append(Pause(max(fitting, key=lambda k: rules[k].duration), start, length))
        found += held
    return tuple(found)
