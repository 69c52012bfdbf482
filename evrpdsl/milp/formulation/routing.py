"""Routes as paths through the graph, and how many of them each fleet drives."""

import math

import numpy as np

from evrpdsl.milp.formulation.draft import Draft, grouped, numbered
from evrpdsl.milp.linear.frames import Elements
from evrpdsl.milp.linear.terms import known
from evrpdsl.milp.network.graph import NOWHERE


def add_routing(draft: Draft) -> None:
    draft.program.section = "Routes"
    _declare_graph(draft)
    _declare_scopes(draft)
    p = draft.program
    least = "1" if draft.graph.fixed else "0"
    p.variable("drive", "l in legs", "1 if the leg is driven.", least, "1", "Binary")
    p.binary("visited", "s in stops", "1 if the stop is made.")
    p.rows(
        "enter",
        "s in arrivals",
        "sum(drive[l] for l in legs_in[s]) == visited[s]",
        "A stop that is made is reached by one leg.",
    )
    p.rows(
        "go_on",
        "s in onward_stops",
        "sum(drive[l] for l in legs_out[s]) == visited[s]",
        "A stop that is made is left by one leg.",
    )
    p.define(
        "routes",
        "k in groups",
        "sum(visited[s] for s in first_stops[k])",
        "The number of routes that the group drives.",
    )
    _count_routes(draft)
    if not draft.graph.fixed:
        _rank_vehicles(draft)
        _forbid_shuttling(draft)


def _declare_graph(draft: Draft) -> None:
    p, graph = draft.program, draft.graph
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
    jobs = ("customer", "pickup", "dropoff")
    draft.stop_set("departures", graph.where("departure"), "The stops at which routes begin.")
    draft.stop_set("ends", graph.where("end"), "The stops at which routes end.")
    draft.stop_set("visits", graph.where("customer"), "The stops at customers.")
    draft.stop_set("charges", graph.where("station"), "The stops at stations.")
    draft.stop_set("jobs", graph.where(*jobs), "The stops for customers and requests.")
    draft.stop_set("midway_stops", graph.where(*jobs, "station"), "Neither departures nor ends.")
    draft.stop_set(
        "arrivals", np.flatnonzero(graph.kind != "departure"), "All stops but departures."
    )
    draft.stop_set("onward_stops", np.flatnonzero(graph.kind != "end"), "All stops but ends.")
    for name, ends, sentence in (
        ("legs_in", graph.head, "The legs into the stop."),
        ("legs_out", graph.tail, "The legs out of the stop."),
    ):
        p.sets(name, "s in stops", grouped(zip(stops[ends].tolist(), legs, strict=True)), sentence)
    groups = np.array(graph.group_names, str)[graph.group]
    for name, kind in (("first_stops", "departure"), ("last_stops", "end")):
        chosen = graph.where(kind)  # type: ignore[arg-type]
        lists = grouped(zip(groups[chosen].tolist(), stops[chosen].tolist(), strict=True))
        p.sets(name, "k in groups", lists, f"The group's {kind}s.")
    p.parameter("tail", "l in legs", stops[graph.tail], "The stop that the leg leaves.")
    p.parameter("head", "l in legs", stops[graph.head], "The stop that the leg reaches.")
    p.parameter("group", "s in stops", groups, "The group that makes the stop.")
    p.parameter("distance", "l in legs", graph.along_legs("distance"), "The length of the leg.")


def _declare_scopes(draft: Draft) -> None:
    graph = draft.graph
    draft.scopes["route"] = Elements(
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
    on_route = {"fleet": graph.fleet, "period": graph.period}
    requests = np.array([stop.call.request or 0 for stop in graph.stops], int)
    draft.stop_set("rides", graph.where("pickup"), "The rides, each named by its pickup.")
    for scope, letter, members, kind, axes in (
        ("visit", "s", "visits", "customer", {"visit": graph.site}),
        ("charge", "c", "charges", "station", {"charge": graph.site}),
        ("ride", "r", "rides", "pickup", {"ride": requests}),
        ("departure", "s", "departures", "departure", {}),
    ):
        draft.scopes[scope] = Elements(
            scope=scope,
            letter=letter,
            members=members,
            names=graph.stop_names,
            numbers=graph.where(kind),  # type: ignore[arg-type]
            present="visited[{0}]",
            axes=on_route | axes,  # type: ignore[arg-type]
            route="group[{0}]",
            groups=graph.group,
            slots=slots,
        )
    roads, members = np.flatnonzero(graph.is_road), "legs"
    if np.any(graph.site == NOWHERE):
        members = draft.leg_set(
            "roads", roads, "The legs, without those that only end an open route."
        )
    sites = {"from": graph.site[graph.tail], "to": graph.site[graph.head]}
    draft.scopes["arc"] = Elements(
        scope="arc",
        letter="l",
        members=members,
        names=graph.leg_names,
        numbers=roads,
        present="drive[{0}]",
        axes={axis: at[graph.tail] for axis, at in on_route.items()} | sites,  # type: ignore[arg-type]
        route="group[tail[{0}]]",
        groups=graph.group[graph.tail],
        slots=slots[graph.tail],
    )
    draft.offer("arc", "distance", known(graph.along_legs("distance"), "distance[{0}]"))


def _count_routes(draft: Draft) -> None:
    p, problem, graph = draft.program, draft.problem, draft.graph
    span = draft.field_span("count")
    shifts = [(f, t) for t in range(problem.periods) for f in range(len(problem.fleets))]
    names = [
        p.fresh(f"fleet_{problem.fleets[f].name}" + f"_period{t + 1}" * (problem.periods > 1))
        for f, t in shifts
    ]
    roster_of = dict(zip(shifts, names, strict=True))
    rosters = [roster_of[group.fleet, group.period] for group in graph.groups]
    p.set("rosters", names, "Each fleet in each period.")
    lists = grouped(zip(rosters, graph.group_names, strict=True))
    p.sets("roster_groups", "f in rosters", lists, "The groups of the fleet in that period.")
    p.define(
        "fleet_routes",
        "f in rosters",
        "sum(routes[k] for k in roster_groups[f])",
        "The number of routes that the fleet drives.",
    )
    room = dict.fromkeys(names, 0)
    for roster, group in zip(rosters, graph.groups, strict=True):
        room[roster] += group.most
    fleets = [problem.fleets[f] for f, _ in shifts]
    most = [
        room[n] if f.max_count is None else f.max_count for n, f in zip(names, fleets, strict=True)
    ]
    p.parameter(
        "least_routes", "f in rosters", [f.min_count for f in fleets], "The fleet's least count."
    )
    p.parameter("most_routes", "f in rosters", most, "The fleet's greatest count.")
    if any(fleet.max_count is not None for fleet in fleets):
        formula = "fleet_routes[f] <= most_routes[f]"
        p.rows(
            "count_most",
            "f in rosters",
            formula,
            "A fleet drives no more routes than it has vehicles.",
            span,
        )
    if any(fleet.min_count for fleet in fleets):
        formula = "fleet_routes[f] >= least_routes[f]"
        p.rows(
            "count_least", "f in rosters", formula, "A fleet drives at least its least count.", span
        )
    idle = [name for name, group in zip(graph.group_names, graph.groups, strict=True) if group.idle]
    p.set("idle_groups", idle, "Vehicles that serve nobody.")
    p.parameter("roster", "k in groups", rosters, "The fleet and period of the group.")
    p.rows(
        "idle_only_if_needed",
        "k in idle_groups",
        "fleet_routes[roster[k]] <= least_routes[roster[k]] * routes[k]"
        " + most_routes[roster[k]] * (1 - routes[k])",
        "A route serves nobody only to reach the fleet's least count.",
        span,
    )
    _count_loads(draft)


def _count_loads(draft: Draft) -> None:
    problem = draft.problem
    required = [customer for customer in problem.customers.values() if not customer.optional]
    if not required or not problem.fleets:
        return
    deliveries = np.sum([customer.delivery for customer in required], axis=(0, 1))
    goods = np.maximum(deliveries, np.sum([customer.pickup for customer in required], axis=0))
    largest = np.max([fleet.capacity for fleet in problem.fleets], axis=0)
    least = math.ceil(np.max(goods / np.where(largest > 0, largest, np.inf)) - 1e-6)
    if least > 1:
        draft.program.rows(
            "enough_routes",
            "",
            f"sum(routes[k] for k in groups) >= {least}",
            "The goods fill this many of the largest vehicles. This only tightens the model.",
            draft.field_span("capacity"),
        )


def _rank_vehicles(draft: Draft) -> None:
    p, graph = draft.program, draft.graph
    later = [number for number, group in enumerate(graph.groups) if group.copy]
    p.set("later_vehicles", (graph.group_names[k] for k in later), "Vehicles like an earlier one.")
    earlier = [graph.group_names[k - 1] for k in later]
    p.parameter("previous", "k in later_vehicles", earlier, "The one like it just before.")
    p.rows(
        "use_in_order",
        "k in later_vehicles",
        "routes[k] <= routes[previous[k]]",
        "Of vehicles that are alike, the first are used first. This only breaks symmetry.",
    )


def _forbid_shuttling(draft: Draft) -> None:
    p, graph = draft.program, draft.graph
    sources = []
    for number, stop in enumerate(graph.stops):
        sources.append(number if stop.after is None else sources[stop.after])
    is_job = np.isin(graph.kind, ("customer", "pickup", "dropoff"))
    ways = [(sources[tail], head) for tail, head in graph.legs]
    existing, names = set(ways), graph.stop_names
    lists = grouped(
        ((names[min(way)], names[max(way)]), leg)
        for way, leg in zip(ways, graph.leg_names, strict=True)
        if is_job[way[0]] and is_job[way[1]] and way[::-1] in existing
    )
    p.set("job_pairs", lists, "Pairs of jobs either of which may follow the other.")
    p.sets(
        "linking_legs", "(s, t) in job_pairs", lists, "The last legs of the ways between the two."
    )
    p.rows(
        "one_way",
        "(s, t) in job_pairs",
        "sum(drive[l] for l in linking_legs[s, t]) <= visited[s]",
        "No route goes from one job to another and back. This only tightens the model.",
    )
