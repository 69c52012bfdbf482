"""A vehicle's pauses, and where they fall among its stops.

Each vehicle has a few pauses, one after the other. For every arrival and departure the model knows
how much of each has passed by then, and so how much of each leg is spent standing still. What the
pauses must achieve is in `breaks`.
"""

import math

import numpy as np

from evrpdsl.milp.algebra.formulas import numeral
from evrpdsl.milp.formulation.base import Doubt, Formulation, first_span, grouped
from evrpdsl.milp.formulation.piecewise import integral
from evrpdsl.milp.formulation.riders import dropoffs_of
from evrpdsl.milp.network.graph import CHARGES
from evrpdsl.milp.network.horizon import counts_driving, slowest_times
from evrpdsl.milp.network.timing import Timing

_MOST_FOR_A_LIMIT = 6


def declare_pauses(form: Formulation, timing: Timing) -> None:
    """Comes before the clock, which reads `paused`."""
    p, graph, fleets = form.program, form.graph, form.problem.fleets
    p.section, far = "Pauses", numeral(timing.horizon)
    counts = [_pauses_needed(form, timing, number) for number in range(len(graph.groups))]
    own = {name: range(1, count + 1) for name, count in zip(graph.group_names, counts, strict=True)}
    p.sets("pauses", "k in groups", own, "The pauses that the vehicle may take, in order.")
    pairs = [(k, pause) for k in own for pause in own[k]]
    p.set("vehicle_pauses", pairs, "Each vehicle with each of its pauses.")
    p.set("later_pauses", (pair for pair in pairs if pair[1] > 1), "The same, without the first.")
    shortest = [min((b.duration for b in fleets[g.fleet].breaks), default=0) for g in graph.groups]
    p.parameter("shortest_break", "k in groups", shortest, "The least that a pause lasts.")
    over = "(k, p) in vehicle_pauses"
    p.binary("takes_pause", over, "1 if the pause is taken.")
    p.variable("pause_start", over, "When it starts; at the route's end if not taken.", "0", far)
    p.variable("pause_length", over, "How long it lasts.", "0", far)
    p.define("pause_end", over, "pause_start[k, p] + pause_length[k, p]", "When the pause ends.")
    pausing = np.where((np.array(counts)[graph.group[graph.tail]] > 0) & graph.is_road, 1, 0)
    p.parameter("most_paused", "l in legs", pausing * timing.horizon, "0 where nobody pauses.")
    p.variable("paused", "l in legs", "The time spent pausing on the leg.", "0", "most_paused[l]")
    p.variable("rested", "l in legs", "All the time spent pausing before the leg.", "0", far)
    if form.criteria.wants_slow_arrival:
        form.doubts.append(Doubt("Pauses that serve only to arrive later are left out."))


def _pauses_needed(form: Formulation, timing: Timing, group: int) -> int:
    """If no pause can be left out, any two stretches in a row exceed a limit."""
    graph = form.graph
    fleet, stops = form.problem.fleets[graph.groups[group].fleet], graph.group == group
    working = timing.latest[stops].max(initial=0) - timing.earliest[stops].min(initial=math.inf)
    working = max(min(working, fleet.shift), 0.0)
    driving = min(graph.most_along_legs(slowest_times(graph) * stops[graph.tail]), working)
    count = sum(rule.window is not None for rule in fleet.breaks)
    if fleet.traffic and fleet.breaks and counts_driving(form.problem):
        # A pause can then pay by sitting out slow traffic, once before each change of speed.
        first = max(timing.earliest[stops].min(initial=timing.horizon), 0.0)
        last = max(timing.latest[stops].max(initial=0), first)
        changes = len(integral(fleet.traffic.on_arc(0, 0), first, last, fleet.span).times) - 2
        count += min(changes, _MOST_FOR_A_LIMIT)
        if changes > _MOST_FOR_A_LIMIT:
            note = "Some pauses that sit out slow traffic are left out; give the depot a window."
            form.doubts.append(Doubt(note))
    for rule in fleet.breaks:
        limits = (True, driving, rule.max_driving), (False, working, rule.max_working)
        for is_driving, total, limit in limits:
            needed = 2 * max(math.ceil(total / limit - 1e-9) - 1, 0)
            count += min(needed, _MOST_FOR_A_LIMIT)
            if needed > _MOST_FOR_A_LIMIT:
                note = (
                    f"Routes that take `{rule.name}` more than {_MOST_FOR_A_LIMIT} times are left"
                    " out; give the fleet a `shift` to be sure."
                )
                least = (_MOST_FOR_A_LIMIT // 2 + 1) * limit
                form.doubts.append(Doubt(note, least * is_driving, least))
    return count


def add_pauses(form: Formulation, timing: Timing) -> None:
    p, graph = form.program, form.graph
    p.section, far = "Pauses", numeral(timing.horizon)
    span = first_span(rule for fleet in form.problem.fleets for rule in fleet.breaks)
    p.at(span).state(f"""
        # A pause lies within its route.
        pause_after_start[(k, p) in vehicle_pauses]: pause_start[k, p] >= route_start[k]
        # The same, at the end.
        pause_before_end[(k, p) in vehicle_pauses]: pause_end[k, p] <= route_end[k]
        # A pause lasts as long as some break.
        pause_long_enough[(k, p) in vehicle_pauses]:
            pause_length[k, p] >= shortest_break[k] * takes_pause[k, p]
        # One that is not taken lies at the end, and lasts no time.
        pause_or_none[(k, p) in vehicle_pauses]:
            pause_start[k, p] >= route_end[k] - {far} * takes_pause[k, p]
        # Pauses follow each other.
        pauses_in_order[(k, p) in later_pauses]: pause_start[k, p] >= pause_end[k, p - 1]
        # The first are taken first. This only breaks symmetry.
        first_pauses_first[(k, p) in later_pauses]: takes_pause[k, p] <= takes_pause[k, p - 1]
    """)
    _place_among_events(form, "in", "arrival", np.flatnonzero(graph.kind != "departure"), far)
    _place_among_events(form, "out", "departure", np.flatnonzero(graph.kind != "end"), far)
    passed = "sum(passed_{}[s, p] for p in pauses[group[s]])"
    p.at(span).state(f"""
        # Only a driven leg carries pauses.
        rest_if_driven[l in legs]: rested[l] + paused[l] <= {far} * drive[l]
        # A leg begins with what has passed of the pauses.
        rested_on_leaving[s in onward_stops]:
            sum(rested[l] for l in legs_out[s]) == {passed.format("out")}
        # What passes until the arrival is spent on the leg.
        paused_on_the_way[s in arrivals]:
            sum(rested[l] + paused[l] for l in legs_in[s]) == {passed.format("in")}
    """)
    _keep_clear_of_service(form, far)
    stops = grouped(zip((graph.group_names[k] for k in graph.group), graph.stop_names, strict=True))
    p.sets("own_stops", "k in groups", stops, "The vehicle's stops.")
    p.state("""
        # Service, driving and pauses never overlap. This only tightens the model.
        time_for_pauses[k in groups]:
            sum(service[s] * visited[s] + sum(travel_time[l] for l in legs_in[s])
                for s in own_stops[k])
            + sum(pause_length[k, p] for p in pauses[k])
            <= route_end[k] - route_start[k]
    """)


def stop_pauses(form: Formulation, name: str, stops: np.ndarray, sentence: str) -> str:
    """The `over` of these stops, each with each pause of its vehicle."""
    graph, own = form.graph, form.program.members("pauses")
    pairs = [
        (graph.stop_names[s], p) for s in stops for p in own[graph.group_names[graph.group[s]]]
    ]
    return "(s, p) in " + form.program.set(name, pairs, sentence)


def _place_among_events(
    form: Formulation, side: str, event: str, stops: np.ndarray, far: str
) -> None:
    p = form.program
    over = stop_pauses(
        form, f"{event}_pauses", stops, f"Each {event} with each pause of its route."
    )
    begun = p.binary(f"begun_{side}", over, f"1 if the pause has begun by the {event}.")
    ended = p.binary(f"ended_{side}", over, f"1 if the pause is over by the {event}.")
    later = [pair for pair in p.members(f"{event}_pauses") if pair[1] > 1]
    later_over = "(s, p) in " + p.set(
        f"later_{event}_pauses", later, "The same, without the first."
    )
    p.state(f"""
        # This is only said of a stop that is made.
        begun_if_made_{side}[{over}]: {begun} <= visited[s]
        # It is only said of a pause that is taken.
        begun_if_taken_{side}[{over}]: {begun} <= takes_pause[group[s], p]
        # The pause before it is then over.
        begun_in_order_{side}[{later_over}]: {begun} <= ended_{side}[s, p - 1]
        # A pause begins before it ends.
        begun_if_ended_{side}[{over}]: {ended} <= {begun}
    """)
    count_passed(form, "passed", side, (f"{event}[s]", "pause_start", "pause_length"), far)


def count_passed(
    form: Formulation, name: str, side: str, clock: tuple[str, str, str], far: str
) -> None:
    """How much of each pause has passed by each arrival (`in`) or departure (`out`).

    `clock` has the formula for that moment, and the names of a pause's start and length.
    """
    p, event = form.program, "arrival" if side == "in" else "departure"
    over, begun, ended = f"(s, p) in {event}_pauses", f"begun_{side}[s, p]", f"ended_{side}[s, p]"
    since, length = f"{clock[0]} - {clock[1]}[group[s], p]", f"{clock[2]}[group[s], p]"
    sentence = f"How much of `{clock[2]}` has passed by the {event}."
    passed = p.variable(f"{name}_{side}", over, sentence, "0", far)
    p.state(f"""
        # Nothing has passed of a pause that has not begun.
        none_{name}_{side}[{over}]: {passed} <= {far} * {begun}
        # No more passes than its length.
        most_{name}_{side}[{over}]: {passed} <= {length}
        # All has passed of one that is over.
        all_{name}_{side}[{over}]: {passed} >= {length} - {far} * (1 - {ended})
        # No more has passed than the time since it began.
        {name}_by_now_{side}[{over}]: {passed} <= {since} + {far} * (1 - {begun})
        # Nor less, until it is over.
        {name}_with_time_{side}[{over}]: {passed} >= {since} - {far} * {ended}
    """)


def _keep_clear_of_service(form: Formulation, far: str) -> None:
    p, graph, requests = form.program, form.graph, form.problem.requests
    busy = np.flatnonzero((graph.kind != "end") & ((graph.kind != "station") | (graph.service > 0)))
    over = stop_pauses(form, "service_pauses", busy, "Each service or loading with each pause.")
    p.binary("pause_first", over, "1 if the pause comes before the service.")
    quiet = np.setdiff1d(busy, graph.where(*CHARGES))
    at_once = stop_pauses(form, "quiet_pauses", quiet, "The same, where no charging follows.")
    dropoffs = dropoffs_of(graph)
    rides = [
        s
        for s in graph.where("pickup")
        if requests[graph.stops[s].call.request or 0].max_ride < math.inf and dropoffs[s] != s
    ]
    riding = stop_pauses(
        form, "ride_pauses", np.array(rides, int), "Each passenger with each pause."
    )
    p.state(f"""
        # A pause ends before a service or loading starts.
        pause_then_serve[{over}]:
            pause_end[group[s], p] <= start[s] + {far} * (1 - pause_first[s, p])
        # Or it starts after that has ended.
        serve_then_pause[{over}]: start[s] + service[s] * visited[s]
            <= pause_start[group[s], p] + {far} * pause_first[s, p]
        # So no pause runs as the vehicle leaves. This only tightens the model.
        begun_if_first[{at_once}]: begun_out[s, p] == pause_first[s, p]
        # The same, for its end.
        ended_if_first[{at_once}]: ended_out[s, p] == pause_first[s, p]
        # No pause is taken with a passenger aboard.
        no_pause_aboard[{riding}]: pause_first[dropoff[s], p] == pause_first[s, p]
    """)
