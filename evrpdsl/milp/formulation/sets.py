"""The graph as the sets of the model, and as the scopes of the language."""

from typing import Any

import numpy as np

from evrpdsl.milp.formulation.base import Formulation, grouped, numbered
from evrpdsl.milp.linear.frames import Elements
from evrpdsl.milp.linear.terms import known
from evrpdsl.milp.network.graph import CHARGES, JOBS, LOADINGS, NOWHERE, RELOADS
from evrpdsl.model.expressions import Axis


def add_sets(form: Formulation) -> None:
    _declare_graph(form)
    _declare_scopes(form)
    _declare_arcs(form)


def _declare_graph(form: Formulation) -> None:
    p, graph = form.program, form.graph
    stops, legs = np.array(graph.stop_names, str), graph.leg_names
    p.set(
        "groups",
        graph.group_names,
        "Vehicles not told apart: a fleet's, from one depot, in one period.",
    )
    p.set(
        "stops",
        graph.stop_names,
        "Where a group may stop. A station has a stop for each way to it.",
    )
    p.set("legs", legs, "The drives from one stop to the next.")
    form.stop_set("departures", graph.where("departure"), "The stops at which routes begin.")
    form.stop_set("ends", graph.where("end"), "The stops at which routes end.")
    form.stop_set("visits", graph.where("customer"), "The stops at customers.")
    form.stop_set("charges", graph.where(*CHARGES), "The stops that charge.")
    form.stop_set("jobs", graph.where(*JOBS), "The stops for customers and requests.")
    form.stop_set("reloads", graph.where(*RELOADS), "The stops at a depot in mid-route.")
    form.stop_set("loadings", graph.where(*LOADINGS), "Departures and reloads.")
    form.stop_set("trip_stops", graph.where(*JOBS, "station"), "Jobs and stations.")
    midway = graph.where(*JOBS, "station", *RELOADS)
    form.stop_set("midway_stops", midway, "Neither departures nor ends.")
    form.stop_set(
        "arrivals", np.flatnonzero(graph.kind != "departure"), "All stops but departures."
    )
    form.stop_set("onward_stops", np.flatnonzero(graph.kind != "end"), "All stops but ends.")
    for name, ends, sentence in (
        ("legs_in", graph.head, "The legs into the stop."),
        ("legs_out", graph.tail, "The legs out of the stop."),
    ):
        p.sets(name, "s in stops", grouped(zip(stops[ends].tolist(), legs, strict=True)), sentence)
    groups = np.array(graph.group_names, str)[graph.group]
    for name, kind in (("first_stops", "departure"), ("last_stops", "end")):
        chosen = graph.where(kind)
        lists = grouped(zip(groups[chosen].tolist(), stops[chosen].tolist(), strict=True))
        p.sets(name, "k in groups", lists, f"The group's {kind}s.")
    p.parameter("tail", "l in legs", stops[graph.tail], "The stop that the leg leaves.")
    p.parameter("head", "l in legs", stops[graph.head], "The stop that the leg reaches.")
    p.parameter("group", "s in stops", groups, "The group that makes the stop.")
    p.parameter("distance", "l in legs", graph.along_legs("distance"), "The length of the leg.")


def _declare_scopes(form: Formulation) -> None:
    graph = form.graph
    form.scopes["route"] = Elements(
        scope="route",
        letter="k",
        members="groups",
        names=graph.group_names,
        numbers=np.arange(len(graph.groups)),
        present="routes[{0}]",
        axes={
            "fleet": np.array([group.fleet for group in graph.groups], int),
            "period": np.array([group.period for group in graph.groups], int),
        },
        most=np.array([group.most for group in graph.groups], int),
    )
    slots = numbered(stop.slot for stop in graph.stops)
    requests = np.array([stop.call.request or 0 for stop in graph.stops], int)
    axes: dict[Axis, Any] = {"fleet": graph.fleet, "period": graph.period}
    own_axes: dict[Axis, Any] = {"visit": graph.site, "charge": graph.site, "ride": requests}
    form.stop_set("rides", graph.where("pickup"), "The rides, each named by its pickup.")
    for scope, letter, members, kinds in (
        ("visit", "s", "visits", ["customer"]),
        ("charge", "c", "charges", CHARGES),
        ("ride", "r", "rides", ["pickup"]),
        ("departure", "s", "departures", ["departure"]),  # these two are for resources
        ("reload", "s", "reloads", RELOADS),
    ):
        form.scopes[scope] = Elements(
            scope=scope,
            letter=letter,
            members=members,
            names=graph.stop_names,
            numbers=graph.where(*kinds),
            present="visited[{0}]",
            axes=axes | {axis: at for axis, at in own_axes.items() if axis == scope},
            parents={"route": ("group[{0}]", graph.group), "trip": ("trip[{0}]", graph.trip)},
            slots=slots,
        )
    form.scopes["reload"].axes = axes | {"site": graph.site}
    form.offer("visit", "made", known(np.ones(len(graph.stops))))
    form.offer("visit", "route", known(graph.group + 1, label="the vehicle's number"))


def _declare_arcs(form: Formulation) -> None:
    graph, stops = form.graph, form.scopes["departure"]
    roads, members = np.flatnonzero(graph.is_road), "legs"
    if np.any(graph.site == NOWHERE):
        members = form.leg_set(
            "roads", roads, "The legs, without those that only end an open route."
        )
    sites: dict[Axis, Any] = {"from": graph.site[graph.tail], "to": graph.site[graph.head]}
    form.scopes["arc"] = Elements(
        scope="arc",
        letter="l",
        members=members,
        names=graph.leg_names,
        numbers=roads,
        present="drive[{0}]",
        axes={axis: at[graph.tail] for axis, at in stops.axes.items()} | sites,
        parents={
            "route": ("group[tail[{0}]]", graph.group[graph.tail]),
            "trip": ("trip[tail[{0}]]", graph.trip[graph.tail]),
        },
        slots=stops.slots[graph.tail],
    )
    form.offer("arc", "distance", known(graph.along_legs("distance"), "distance[{0}]"))
