"""Routes as paths through the graph, and how many of them each fleet drives."""

import math

import numpy as np

from evrpdsl.milp.formulation.base import Formulation, grouped


def add_routing(form: Formulation) -> None:
    form.program.section = "Routes"
    p = form.program
    p.binary("drive", "l in legs", "1 if the leg is driven.")
    p.binary("visited", "s in stops", "1 if the stop is made.")
    p.state("""
        # A stop that is made is reached by one leg.
        enter[s in arrivals]: sum(drive[l] for l in legs_in[s]) == visited[s]
        # A stop that is made is left by one leg.
        go_on[s in onward_stops]: sum(drive[l] for l in legs_out[s]) == visited[s]
        # The number of routes that the group drives.
        routes[k in groups] = sum(visited[s] for s in first_stops[k])
    """)
    _count_routes(form)
    _rank_vehicles(form)


def _count_routes(form: Formulation) -> None:
    p, problem, graph = form.program, form.problem, form.graph
    span = form.field_span("count")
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
    p.state("""
        # The number of routes that the fleet drives.
        fleet_routes[f in rosters] = sum(routes[k] for k in roster_groups[f])
    """)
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
        p.at(span).state("""
            # A fleet drives no more routes than it has vehicles.
            count_most[f in rosters]: fleet_routes[f] <= most_routes[f]
        """)
    if any(fleet.min_count for fleet in fleets):
        p.at(span).state("""
            # A fleet drives at least its least count.
            count_least[f in rosters]: fleet_routes[f] >= least_routes[f]
        """)
    idle = [name for name, group in zip(graph.group_names, graph.groups, strict=True) if group.idle]
    p.set("idle_groups", idle, "Vehicles that serve nobody.")
    p.parameter("roster", "k in groups", rosters, "The fleet and period of the group.")
    p.at(span).state("""
        # A route serves nobody only to reach the fleet's least count.
        idle_only_if_needed[k in idle_groups]: fleet_routes[roster[k]]
            <= least_routes[roster[k]] * routes[k] + most_routes[roster[k]] * (1 - routes[k])
    """)
    _count_loads(form)


def _count_loads(form: Formulation) -> None:
    problem = form.problem
    required = [customer for customer in problem.customers.values() if not customer.optional]
    if not required or not problem.fleets:
        return
    deliveries = np.sum([customer.delivery for customer in required], axis=(0, 1))
    goods = np.maximum(deliveries, np.sum([customer.pickup for customer in required], axis=0))
    trips = max((group.trips for group in form.graph.groups), default=1)
    largest = np.max([fleet.capacity for fleet in problem.fleets], axis=0) * trips
    least = math.ceil(np.max(goods / np.where(largest > 0, largest, np.inf)) - 1e-6)
    if least > 1:
        form.program.at(form.field_span("capacity")).state(f"""
            # The goods fill this many of the largest vehicles. This only tightens the model.
            enough_routes: sum(routes[k] for k in groups) >= {least}
        """)


def _rank_vehicles(form: Formulation) -> None:
    p, graph = form.program, form.graph
    later = [number for number, group in enumerate(graph.groups) if group.copy]
    p.set("later_vehicles", (graph.group_names[k] for k in later), "Vehicles like an earlier one.")
    earlier = [graph.group_names[k - 1] for k in later]
    p.parameter("previous", "k in later_vehicles", earlier, "The one like it just before.")
    p.state("""
        # Of vehicles that are alike, the first are used first. This only breaks symmetry.
        use_in_order[k in later_vehicles]: routes[k] <= routes[previous[k]]
    """)
