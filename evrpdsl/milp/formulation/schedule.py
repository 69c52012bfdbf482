"""The clock, as a flow along the legs: a leg that is not driven carries the time 0."""

import math
from typing import Any

import numpy as np

from evrpdsl.milp.algebra.formulas import numeral
from evrpdsl.milp.formulation.base import Doubt, Formulation, first_span
from evrpdsl.milp.linear.terms import linear
from evrpdsl.milp.network.graph import JOBS, NOWHERE
from evrpdsl.milp.network.timing import Timing
from evrpdsl.model.problem import ALWAYS


def add_schedule(form: Formulation, timing: Timing) -> None:
    p, graph = form.program, form.graph
    p.section = "Time"
    if not timing.is_complete:
        note = (
            "The spec may reward waiting and sets no last time, so the model assumes one;"
            " give the depot a window to remove the doubt."
        )
        form.doubts.append(Doubt(note))
    paused = " + paused[l]" * ("breaks" in form.problem.features)
    horizon = numeral(timing.horizon)
    p.parameter("service", "s in stops", graph.service, "The service time at the stop.")
    p.parameter(
        "earliest",
        "s in stops",
        timing.earliest,
        "The earliest start that windows and driving allow.",
    )
    p.parameter(
        "latest", "s in stops", timing.latest, "The latest start that windows and driving allow."
    )
    p.variable(
        "start", "s in stops", "When service starts; 0 if the stop is not made.", "0", horizon
    )
    p.variable("leave", "l in legs", "When the leg begins; 0 if it is not driven.", "0", horizon)
    p.state(f"""
        # When the vehicle arrives.
        arrival[s in arrivals] = sum(leave[l] + travel_time[l]{paused} for l in legs_in[s])
        # When the vehicle leaves.
        departure[s in onward_stops] = sum(leave[l] for l in legs_out[s])
    """)
    _keep_windows(form)
    _link_times(form)
    _charge_while_loading(form, timing)
    _choose_windows(form, timing)
    _offer_times(form, timing)
    _add_route_times(form, timing)


def least_step(form: Formulation, timing: Timing) -> float:
    """The least share of the horizon that passes between leaving a job and the next stop."""
    graph = form.graph
    leaves_job = graph.is_job[graph.tail]
    hops = (graph.service[graph.tail] + timing.quickest)[
        leaves_job & (graph.kind[graph.head] != "end")
    ]
    return float(hops.min(initial=math.inf) / max(timing.horizon, 1e-9))


def _choose_windows(form: Formulation, timing: Timing) -> None:
    p, graph = form.program, form.graph
    several = {s: stop for s, stop in enumerate(graph.stops) if len(stop.windows) > 1}
    if not several:
        return
    options = {stop.name: range(len(stop.windows)) for stop in several.values()}
    windows = [
        (low, min(high, timing.latest[s]))
        for s, stop in several.items()
        for low, high in stop.windows
    ]
    over = "(s, j) in stop_windows"
    span = first_span(s for s in form.problem.sites if len(s.windows) > 1)
    p.set("choosy_stops", options, "The stops with several windows.")
    p.sets("windows", "s in choosy_stops", options, "The stop's windows.")
    p.set(
        "stop_windows",
        ((s, j) for s, own in options.items() for j in own),
        "Each such stop with each of its windows.",
    )
    p.parameter("opens", over, [low for low, _ in windows], "When the window opens.")
    p.parameter("closes", over, [high for _, high in windows], "When the window closes.")
    p.binary("in_window", over, "1 if service starts in this window.")
    p.at(span).state("""
        # A stop uses one of its windows.
        one_window[s in choosy_stops]: sum(in_window[s, j] for j in windows[s]) == visited[s]
        # Service starts once that window is open.
        chosen_window_opens[s in choosy_stops]:
            start[s] >= sum(opens[s, j] * in_window[s, j] for j in windows[s])
        # Service starts before that window closes.
        chosen_window_closes[s in choosy_stops]:
            start[s] <= sum(closes[s, j] * in_window[s, j] for j in windows[s])
    """)


def _offer_times(form: Formulation, timing: Timing) -> None:
    latest, service = np.maximum(timing.latest, 0), form.graph.service
    earliest = np.minimum(timing.earliest, latest)
    last_leaving = latest + service + timing.longest_charge
    form.offer("visit charge", "arrival", linear("arrival[{0}]", 0, latest))
    form.offer("visit charge", "start", linear("start[{0}]", earliest, latest))
    form.offer("visit charge", "wait", linear("start[{0}] - arrival[{0}]", 0, latest))
    form.offer(
        "visit charge", "departure", linear("departure[{0}]", earliest + service, last_leaving)
    )


def _add_route_times(form: Formulation, timing: Timing) -> None:
    p, graph, fleets = form.program, form.graph, form.problem.fleets
    p.state("""
        # When loading starts, summed over the group's routes.
        route_start[k in groups] = sum(start[s] for s in first_stops[k])
        # When the route ends, summed over the group's routes.
        route_end[k in groups] = sum(start[s] for s in last_stops[k])
    """)
    latest = np.zeros(len(graph.groups))
    np.maximum.at(latest, graph.group, timing.latest)
    longest = np.minimum(latest, [fleets[group.fleet].shift for group in graph.groups])
    form.offer("route", "start", linear("route_start[{0}]", 0, latest))
    form.offer("route", "end", linear("route_end[{0}]", 0, latest))
    form.offer("route", "duration", linear("route_end[{0}] - route_start[{0}]", 0, longest))
    if np.all(longest == latest):
        return
    span = form.field_span("shift")
    p.parameter(
        "longest_route", "k in groups", longest, "The shift, or the horizon if that is less."
    )
    p.at(span).state("""
        # Routes last no longer than their shifts together.
        shift[k in groups]: route_end[k] - route_start[k] <= longest_route[k] * routes[k]
    """)
    if any(group.most > 1 for group in graph.groups):
        _carry_starts(form, latest)


def _carry_starts(form: Formulation, latest: Any) -> None:
    """In a group of many vehicles, only a flow can tell a route's end when that route began."""
    p, span = form.program, form.field_span("shift")
    p.variable(
        "began",
        "l in legs",
        "When the leg's route started; 0 if it is not driven.",
        "0",
        numeral(latest.max()),
    )
    p.at(span).state("""
        # Only a driven leg carries its route's start.
        began_before[l in legs]: began[l] <= leave[l]
        # A route notes when it starts.
        began_at_start[s in departures]: sum(began[l] for l in legs_out[s]) == start[s]
        # It carries that time along.
        began_kept[s in midway_stops]:
            sum(began[l] for l in legs_out[s]) == sum(began[l] for l in legs_in[s])
        # Each route ends within its shift.
        each_shift[s in ends]:
            start[s] - sum(began[l] for l in legs_in[s]) <= longest_route[group[s]] * visited[s]
    """)


def _keep_windows(form: Formulation) -> None:
    p = form.program
    span = first_span(site for site in form.problem.sites if site.windows != ALWAYS)
    p.at(span).state("""
        # Service does not start too early.
        window_opens[s in stops]: start[s] >= earliest[s] * visited[s]
        # Service does not start too late.
        window_closes[s in stops]: start[s] <= latest[s] * visited[s]
    """)


def _link_times(form: Formulation) -> None:
    p, graph = form.program, form.graph
    p.rows(
        "wait", "s in arrivals", "arrival[s] <= start[s]", "A vehicle may wait before it starts."
    )
    form.stop_set(
        "plain_stops", graph.where("departure", "reload", *JOBS), "The stops that do not charge."
    )
    done = "departure[s] == start[s] + service[s] * visited[s]"
    p.rows("leave_at_once", "s in plain_stops", done, "A vehicle leaves as soon as service ends.")
    form.stop_set("station_stops", graph.where("station"), "The stops at stations.")
    p.state(f"""
        # At a station, it charges first.
        leave_charged[s in station_stops]: {done} + charging_time[s]
        # Only a driven leg has a time, and it arrives in time.
        leave_in_time[l in legs]: leave[l] + travel_time[l] <= latest[head[l]] * drive[l]
        # No leg begins before its stop can be done. This only tightens the model.
        leave_when_ready[l in legs]: leave[l] >= (earliest[tail[l]] + service[tail[l]]) * drive[l]
    """)
    form.stop_set("open_ends", np.flatnonzero(graph.site == NOWHERE), "The ends of open routes.")
    p.at(form.field_span("end")).state("""
        # An open route ends as it leaves its last stop.
        end_on_leaving[s in open_ends]: start[s] == arrival[s]
    """)


def _charge_while_loading(form: Formulation, timing: Timing) -> None:
    p, stops, over = form.program, form.graph.where("charging_reload"), "s in charging_reloads"
    if not len(stops):
        return
    p.parameter(
        "longest_charge",
        over,
        timing.longest_charge[stops],
        "The time to charge from empty to full.",
    )
    p.binary("charges_longer", over, "1 if the charging outlasts the loading.")
    loaded, charged = "start[s] + service[s] * visited[s]", "start[s] + charging_time[s]"
    p.at(form.field_span("trips")).state(f"""
        # A reload lasts as long as its loading.
        leave_loaded[{over}]: departure[s] >= {loaded}
        # It also lasts as long as its charging.
        leave_recharged[{over}]: departure[s] >= {charged}
        # It ends with the loading, if that is the longer.
        leave_when_loaded[{over}]: departure[s] <= {loaded} + longest_charge[s] * charges_longer[s]
        # Otherwise it ends with the charging.
        leave_when_charged[{over}]: departure[s] <= {charged} + service[s] * (1 - charges_longer[s])
    """)
