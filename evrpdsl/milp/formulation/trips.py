"""Trips, in the manner of the four-index model of Cattaruzza, Absi and Feillet (2016).

Each trip of a vehicle has its own copies of the stops, and a reload leads on to the next.
"""

import numpy as np

from evrpdsl.milp.formulation.base import Formulation, first_span, grouped
from evrpdsl.milp.linear.frames import Elements
from evrpdsl.milp.linear.terms import linear
from evrpdsl.milp.network.graph import JOBS, LOADINGS, RELOADS
from evrpdsl.milp.network.timing import Timing


def add_trips(form: Formulation) -> None:
    p, graph = form.program, form.graph
    p.section = "Trips"
    owners = np.repeat(np.arange(len(graph.groups)), [group.trips for group in graph.groups])
    names = [
        f"{name}_trip{rank + 1}"
        for name, group in zip(graph.group_names, graph.groups, strict=True)
        for rank in range(group.trips)
    ]
    stops, groups = graph.stop_names, graph.group_names
    p.set("trips", names, "The trips that each vehicle may make, in order.")
    p.parameter(
        "vehicle", "t in trips", [groups[k] for k in owners], "The group that makes the trip."
    )
    p.parameter("trip", "s in stops", [names[t] for t in graph.trip], "The trip of the stop.")
    first = grouped((names[graph.trip[s]], stops[s]) for s in graph.where(*LOADINGS))
    last = grouped(
        (names[graph.trip[s] - (graph.kind[s] != "end")], stops[s])
        for s in graph.where("end", *RELOADS)
    )
    p.sets("trip_starts", "t in trips", first, "The stops at which the trip is loaded.")
    p.sets("trip_ends", "t in trips", last, "The ends, and the reloads for the next trip.")
    own = grouped(zip((groups[k] for k in owners), names, strict=True))
    p.sets("vehicle_trips", "k in groups", own, "The group's trips.")
    made = "sum(visited[s] for s in trip_starts[t])"
    p.define("trip_made", "t in trips", made, "1 if the trip is made.")
    count = "sum(trip_made[t] for t in vehicle_trips[k])"
    p.define("route_trips", "k in groups", count, "The number of trips that the group makes.")
    routes = form.scopes["route"]
    form.scopes["trip"] = Elements(
        scope="trip",
        letter="t",
        members="trips",
        names=names,
        numbers=np.arange(len(names)),
        present="trip_made[{0}]",
        axes={axis: at[owners] for axis, at in routes.axes.items()},
        parents={"route": ("vehicle[{0}]", owners)},
    )
    most = [group.trips for group in graph.groups]
    form.offer("route", "trips", linear("route_trips[{0}]", 1, most, whole=True))
    _limit_visits(form)


def _limit_visits(form: Formulation) -> None:
    p, graph, span = form.program, form.graph, form.field_span("trips")
    stops, groups = graph.stop_names, graph.group_names
    several = [k for k, group in enumerate(graph.groups) if group.trips > 1 and not group.idle]
    p.set("reloading_groups", (groups[k] for k in several), "Vehicles that may reload, and serve.")
    jobs = grouped((groups[graph.group[s]], stops[s]) for s in graph.where(*JOBS))
    p.sets("own_jobs", "k in reloading_groups", jobs, "The vehicle's jobs, in all its trips.")
    formula = "sum(visited[s] for s in own_jobs[k]) >= routes[k]"
    p.rows("serve_somebody", "k in reloading_groups", formula, "Some trip has a job.", span)
    shares = grouped(
        ((groups[graph.group[s]], graph.site_names[graph.site[s]]), stops[s])
        for s in graph.where("customer")
        if graph.group[s] in several and form.problem.customers[graph.site[s]].split
    )
    over = "(k, i) in shared_customers"
    p.set("shared_customers", shares, "Each such vehicle with each customer that may be split.")
    p.sets("sharing_stops", over, shares, "The vehicle's stop at the customer, in each trip.")
    formula = "sum(visited[s] for s in sharing_stops[k, i]) <= routes[k]"
    p.rows("one_share", over, formula, "A route visits a customer at most once.", span)


def add_trip_times(form: Formulation, timing: Timing) -> None:
    p, graph, customers = form.program, form.graph, form.problem.customers
    p.section = "Trips"
    for name, sentence in (("start", "When its loading starts."), ("end", "When the trip ends.")):
        p.define(f"trip_{name}", "t in trips", f"sum(start[s] for s in trip_{name}s[t])", sentence)
    latest = np.zeros(len(graph.groups))
    np.maximum.at(latest, graph.group, timing.latest)
    latest = latest[form.scopes["trip"].parents["route"][1]]
    form.offer("trip", "start", linear("trip_start[{0}]", 0, latest))
    form.offer("trip", "end", linear("trip_end[{0}]", 0, latest))
    form.offer("trip", "duration", linear("trip_end[{0}] - trip_start[{0}]", 0, latest))
    late = {s: c for s in graph.where("customer") if (c := customers[graph.site[s]]).release}
    over = "s in " + form.stop_set("released_visits", late, "The visits whose goods come late.")
    p.parameter(
        "release", over, [one.release for one in late.values()], "When the visit's goods are ready."
    )
    p.at(first_span(late.values())).state(f"""
        # A trip is loaded once all its goods are ready.
        load_after_release[{over}]: trip_start[trip[s]] >= release[s] * visited[s]
    """)
