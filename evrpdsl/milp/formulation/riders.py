"""Requests, each a flow from its pickup to its drop-off, which pairs and orders the two."""

from typing import Any

import numpy as np

from evrpdsl.analysis.shortest_paths import between_all
from evrpdsl.milp.formulation.base import Formulation, first_span, grouped
from evrpdsl.milp.linear.terms import linear
from evrpdsl.milp.network.graph import StopGraph
from evrpdsl.milp.network.roads import SLACK
from evrpdsl.milp.network.timing import Timing


def add_riders(form: Formulation, timing: Timing | None) -> None:
    p, problem, graph = form.program, form.problem, form.graph
    if not problem.requests:
        return
    p.section = "Requests"
    span, requests, stops = first_span(problem.requests), graph.request_names, graph.stop_names
    p.set("requests", requests, "The requests.")
    own_stops = {kind: graph.where(kind) for kind in ("pickup", "dropoff")}
    request_of = {
        s: requests[graph.stops[s].call.request or 0] for own in own_stops.values() for s in own
    }
    lists = grouped((request_of[s], stops[s]) for s in own_stops["pickup"])
    p.sets("pickups", "q in requests", lists, "The request's pickup in each group.")
    p.at(span).state("""
        # Each request is picked up once.
        pick_up[q in requests]: sum(visited[s] for s in pickups[q]) == 1
    """)
    carrying = _legs_that_may_carry(graph, timing)
    pairs = [(leg, request_of[pickup]) for pickup, legs in carrying.items() for leg in legs]
    named = [(graph.leg_names[leg], request) for leg, request in pairs]
    p.set(
        "carriages",
        named,
        "Each leg with each request that may be aboard. None leads to a station.",
    )
    p.sets("riders", "l in legs", grouped(named), "The requests that may be aboard on the leg.")
    p.variable("aboard", "(l, q) in carriages", "1 if the request is aboard on the leg.", "0", "1")
    p.at(span).state("""
        # A request rides only on driven legs.
        aboard_if_driven[(l, q) in carriages]: aboard[l, q] <= drive[l]
    """)
    _balance_riders(form, pairs, request_of)
    dropoffs = dropoffs_of(graph)
    pickups = own_stops["pickup"]
    p.parameter(
        "dropoff", "r in rides", [stops[dropoffs[s]] for s in pickups], "The ride's drop-off."
    )
    p.parameter("request", "r in rides", [request_of[s] for s in pickups], "The ride's request.")
    lists = {stops[s]: [graph.leg_names[leg] for leg in legs] for s, legs in carrying.items()}
    p.sets("ride_legs", "r in rides", lists, "The legs that the ride may take.")


def add_ride_times(form: Formulation, timing: Timing) -> None:
    p, problem, graph = form.program, form.problem, form.graph
    if not problem.requests:
        return
    span = first_span(problem.requests)
    dropoffs = dropoffs_of(graph)
    pickups = graph.where("pickup")
    direct, limit = np.zeros((2, len(graph.stops)))
    for s in pickups:
        limit[s] = problem.requests[graph.stops[s].call.request or 0].max_ride
        direct[s] = problem.fleets[graph.fleet[s]].time[graph.site[s], graph.site[dropoffs[s]]]
    longest = np.minimum(
        limit, np.maximum(timing.latest[dropoffs] - timing.earliest - graph.service, 0)
    )
    p.state("""
        # From the end of boarding to the start of the drop-off.
        ride_time[r in rides] = start[dropoff[r]] - start[r] - service[r] * visited[r]
    """)
    p.parameter(
        "longest_ride",
        "r in rides",
        longest[pickups],
        "The most that the limit and the windows allow.",
    )
    p.at(span).state("""
        # A ride keeps its limit.
        max_ride[r in rides]: ride_time[r] <= longest_ride[r] * visited[r]
    """)
    p.state("""
        # A ride lasts at least as long as its legs and stops. This only tightens the model.
        ride_takes_time[r in rides]: start[dropoff[r]] - start[r]
            >= sum((service[tail[l]] + quickest[l]) * aboard[l, request[r]] for l in ride_legs[r])
    """)
    form.offer("ride", "time", linear("ride_time[{0}]", 0, longest))
    finite = np.where(np.isfinite(direct), direct, 0.0)
    p.parameter(
        "direct_time", "r in rides", finite[pickups], "The direct drive from pickup to drop-off."
    )
    excess = "ride_time[{0}] - direct_time[{0}] * visited[{0}]"
    form.offer("ride", "excess", linear(excess, -direct, longest - direct))


def dropoffs_of(graph: StopGraph) -> Any:
    """For each pickup its trip's drop-off. A stop without one maps to itself."""
    found = {(graph.trip[s], graph.stops[s].call.request): s for s in graph.where("dropoff")}
    dropoffs = np.arange(len(graph.stops))
    for s in graph.where("pickup"):
        dropoffs[s] = found.get((graph.trip[s], graph.stops[s].call.request), s)
    return dropoffs


def _legs_that_may_carry(graph: StopGraph, timing: Timing | None) -> dict[int, Any]:
    tail, head, dropoffs = graph.tail, graph.head, dropoffs_of(graph)
    quickest: dict[int, Any] = {}
    found = {}
    for pickup in graph.where("pickup"):
        dropoff, fleet = dropoffs[pickup], graph.fleet[pickup]
        may = graph.is_job[tail] & graph.is_job[head] & (graph.trip[tail] == graph.trip[pickup])
        may &= (head != pickup) & (tail != dropoff)
        if timing is not None:
            if fleet not in quickest:
                quickest[fleet] = between_all(graph.problem.fleets[fleet].time)
            may &= _is_in_time(graph, timing, quickest[fleet], pickup, dropoff)
        found[int(pickup)] = np.flatnonzero(may)
    return found


def _is_in_time(graph: StopGraph, timing: Timing, quickest: Any, pickup: int, dropoff: int) -> Any:
    """For each leg, whether a ride through it can keep the windows and its own limit."""
    tail, head, site, service = graph.tail, graph.head, graph.site, graph.service
    before = np.where(tail == pickup, 0, service[pickup] + quickest[site[pickup], site[tail]])
    during = service[tail] + timing.quickest
    after = np.where(head == dropoff, 0, service[head] + quickest[site[head], site[dropoff]])
    at_tail = np.maximum(timing.earliest[tail], timing.earliest[pickup] + before)
    at_head = np.maximum(timing.earliest[head], at_tail + during)
    at_dropoff = np.maximum(timing.earliest[dropoff], at_head + after)
    boarding = np.minimum(timing.latest[pickup], timing.latest[tail] - before)
    shortest = np.maximum(before + during + after, at_dropoff - boarding) - service[pickup]
    limit = graph.problem.requests[graph.stops[pickup].call.request or 0].max_ride
    return (
        (at_tail <= timing.latest[tail] + SLACK)
        & (at_head <= timing.latest[head] + SLACK)
        & (at_dropoff <= timing.latest[dropoff] + SLACK)
        & (shortest <= limit + SLACK)
    )


def _balance_riders(
    form: Formulation, pairs: list[tuple[int, str]], request_of: dict[int, str]
) -> None:
    p, graph, stops = form.program, form.graph, form.graph.stop_names
    span = first_span(form.problem.requests)
    boards = {(stops[s], request_of[s]): 1 if graph.kind[s] == "pickup" else -1 for s in request_of}
    passing = dict.fromkeys(boards)
    lists_by_end = {}
    for name, ends in (("carried_in", graph.head), ("carried_out", graph.tail)):
        lists_by_end[name] = grouped(
            ((stops[ends[leg]], q), graph.leg_names[leg]) for leg, q in pairs
        )
        passing |= dict.fromkeys(lists_by_end[name])
    over = "(s, q) in passages"
    p.set("passages", passing, "Each stop with each request that may board, pass or alight there.")
    p.sets(
        "carried_in", over, lists_by_end["carried_in"], "The legs on which the request may arrive."
    )
    p.sets(
        "carried_out", over, lists_by_end["carried_out"], "The legs on which the request may go on."
    )
    p.parameter(
        "boards",
        over,
        [boards.get(pair, 0) for pair in passing],
        "1 at its pickup, -1 at its drop-off.",
    )
    p.at(span).state("""
        # A request stays aboard from its pickup to its drop-off, on one route.
        ride_through[(s, q) in passages]: sum(aboard[l, q] for l in carried_out[s, q])
            - sum(aboard[l, q] for l in carried_in[s, q])
            == boards[s, q] * visited[s]
    """)
