"""Lays out the graph: of all that a plan may do, or of given routes alone."""

import math
from collections import defaultdict
from collections.abc import Iterator

import numpy as np
from attrs import frozen

from evrpdsl.analysis.structure import binding_expressions
from evrpdsl.milp.budget import TimeBudget
from evrpdsl.milp.claims import Omission
from evrpdsl.milp.network.criteria import Criteria
from evrpdsl.milp.network.detours import ChainLimits, Detours
from evrpdsl.milp.network.dominance import Chain
from evrpdsl.milp.network.graph import (
    JOBS,
    LOADINGS,
    NOWHERE,
    RELOADS,
    Group,
    StopGraph,
    StopKey,
    calls_of,
    hours_of,
)
from evrpdsl.milp.network.groups import capped_routes, groups_of, has_splits, jobs_of
from evrpdsl.milp.network.lower_bounds import PlanBounds
from evrpdsl.milp.network.roads import SLACK, RoadsOfFleet
from evrpdsl.model.expressions import Data, walk
from evrpdsl.model.problem import Problem
from evrpdsl.model.solution import Solution, Tour


class TooManyLegs(Exception):
    pass


@frozen
class ExpandedNetwork:
    graph: StopGraph
    bounds: PlanBounds
    omissions: list[Omission]


def lay_out(
    problem: Problem, criteria: Criteria, limits: ChainLimits, most_legs: int, budget: TimeBudget
) -> ExpandedNetwork:
    graph = StopGraph(problem, groups_of(problem, criteria))
    nodes = [node for expression in binding_expressions(problem) for node in walk(expression)]
    nodes += [node for fleet in problem.fleets if fleet.energy for node in walk(fleet.energy)]
    by_period = any(isinstance(node, Data) and "period" in node.axes for node in nodes)
    keys = [(group.fleet, group.period if by_period else 0) for group in graph.groups]
    roads = {key: RoadsOfFleet(problem, *key) for key in dict.fromkeys(keys)}
    bounds = PlanBounds(problem, list(roads.values()))
    detours = {key: Detours(one, criteria, bounds, limits, budget) for key, one in roads.items()}
    for number, (group, key) in enumerate(zip(graph.groups, keys, strict=True)):
        for trip, origin, target, spare in _Pairs(roads[key], group):
            budget.check()
            site = None if target.site == NOWHERE else target.site
            ways = detours[key].between(
                origin.site, site, origin.kind == "departure", target.kind == "end"
            )
            loaded = origin.kind == "pickup" or target.kind == "dropoff"
            for chain, least_time in ways:
                is_no_end = site is None and origin.kind in RELOADS and not chain
                if least_time <= spare + SLACK and not (chain and loaded) and not is_no_end:
                    graph.add_way(number, trip, origin, chain, target)
            if len(graph.legs) > most_legs:
                raise TooManyLegs
    left_out = [chain for one in detours.values() for chain in one.left_out]
    return ExpandedNetwork(graph, bounds, list(_omissions(graph, criteria, bounds, left_out)))


def _omissions(
    graph: StopGraph, criteria: Criteria, bounds: PlanBounds, left_out: list[Chain]
) -> Iterator[Omission]:
    problem = graph.problem
    guessed = [group for group in graph.groups if group.is_guess]
    if short := [one for one in guessed if one.trips != problem.fleets[one.fleet].max_trips]:
        note = (
            f"Routes of more than {min(group.trips for group in short)} trips are left out, though"
            " an empty trip might pay; give the fleet a smaller number of `trips` to be sure."
        )
        yield Omission(bounds.of_any_plan, note)
    if left_out:
        note = (
            f"Some detours through {min(map(len, left_out))} or more stations in a row are left out"
        )
        if span := criteria.obstacle:
            note += f", though line {span.line} of {span.file} might make one worth while"
        yield Omission(bounds.with_one_of(left_out), note + ".", of_detours=True)
    if (most := capped_routes(problem)) is not None:
        note = (
            f"A fleet is allowed {most} routes for split deliveries; give it a `count` to be sure."
        )
        yield Omission(bounds.with_routes(most + 1), note)


def embed(graph: StopGraph, tours: Solution) -> list[int] | None:
    """The legs of a feasible plan, added where the graph lacks them; None without groups enough."""
    problem = graph.problem
    rank = {job: number for number, job in enumerate(jobs_of(problem))}
    seats: dict[tuple[int, int, int, bool], list[int]] = defaultdict(list)
    for number, group in enumerate(graph.groups):
        seats[group.fleet, group.depot, group.period, group.idle] += [number] * group.most
    legs = []
    for tour in sorted(
        tours, key=lambda one: min(map(rank.__getitem__, _jobs_on(problem, one)), default=0)
    ):
        free = seats[tour.fleet, tour.steps[0].site, tour.period, not _jobs_on(problem, tour)]
        trips = sum(call.kind in LOADINGS for call in calls_of(problem, tour))
        if not free or trips > graph.groups[free[0]].trips:
            return None
        legs += graph.add_tour(free.pop(0), tour)
    return legs


def _jobs_on(problem: Problem, tour: Tour) -> list[StopKey]:
    return [call for call in calls_of(problem, tour) if call.kind in JOBS]


class _Pairs:
    """The calls that can follow each other in a group's route, and the time there is between."""

    def __init__(self, roads: RoadsOfFleet, group: Group) -> None:
        self._roads, self._problem, self._group = roads, roads.problem, group
        self._departure = StopKey("departure", group.depot)
        ends = roads.fleet.end_depots(group.depot) or (NOWHERE,)
        self._ends = [StopKey("end", site) for site in ends]
        depots = roads.fleet.reload_depots(group.depot) if group.trips > 1 else ()
        self._reloads = [StopKey("reload", site) for site in depots]
        if roads.fleet.battery:
            chargers = roads.fleet.depot_chargers
            self._reloads += [
                StopKey("charging_reload", site) for site in depots if site in chargers
            ]
        jobs = [] if group.idle else jobs_of(self._problem)
        if not has_splits(self._problem):
            jobs = jobs[group.copy :]  # vehicles that are alike are ranked by their first job
        self._hours = {
            call: self._window(call)
            for call in [self._departure, *jobs, *self._reloads, *self._ends]
        }
        self._jobs = [job for job in jobs if self._is_possible(job)]

    def __iter__(self) -> Iterator[tuple[int, StopKey, StopKey, float]]:
        for trip in range(self._group.trips):
            reloads = self._reloads if trip + 1 < self._group.trips else []
            for origin in [*(self._reloads if trip else [self._departure]), *self._jobs]:
                ready = self._hours[origin][0] + hours_of(self._problem, origin)[1]
                for target in [*self._jobs, *reloads, *self._ends]:
                    spare = min(self._hours[target][1] - ready, self._roads.fleet.shift)
                    if spare >= -SLACK and self._may_follow(origin, target):
                        yield trip, origin, target, spare

    def _window(self, call: StopKey) -> tuple[float, float]:
        problem, quickest = self._problem, self._roads.quickest
        windows, service = hours_of(problem, call)
        earliest, latest = windows[0][0], windows[-1][1]
        if call.kind not in JOBS:
            return earliest, latest
        depot = problem.sites[self._group.depot]
        leaves = max(depot.windows[0][0] + depot.service, self._roads.fleet.departure or 0.0)
        earliest = max(earliest, leaves + quickest[self._group.depot, call.site])
        if self._ends[0].site != NOWHERE:
            homeward = [
                problem.sites[end.site].windows[-1][1] - quickest[call.site, end.site]
                for end in self._ends
                if math.isfinite(quickest[call.site, end.site])
            ]
            latest = min(latest, max(homeward, default=-math.inf) - service)
        if call.request is not None:
            request = problem.requests[call.request]
            longest = request.pickup.service + request.max_ride
            if call.kind == "pickup":
                earliest = max(earliest, request.dropoff.windows[0][0] - longest)
            else:
                latest = min(latest, request.pickup.windows[-1][1] + longest)
        return earliest, latest

    def _is_possible(self, job: StopKey) -> bool:
        earliest, latest = self._hours[job]
        return math.isfinite(earliest) and earliest <= latest + SLACK and self._fit_together(job)

    def _may_follow(self, origin: StopKey, target: StopKey) -> bool:
        if origin.kind == "departure" and target.kind == "end":
            return self._group.idle
        if origin.kind in LOADINGS:
            return target.kind != "dropoff" and (target.kind in JOBS or self._group.empty_trips > 0)
        if target.kind not in JOBS:
            return origin.kind != "pickup"
        if origin.request is not None and origin.request == target.request:
            return origin.kind == "pickup" and target.kind == "dropoff"
        return origin != target and self._fit_together(origin, target)

    def _fit_together(self, *jobs: StopKey) -> bool:
        """Whether the least that one route must carry for these customers fits the vehicle."""
        problem, capacity = self._problem, np.array(self._roads.fleet.capacity) + SLACK
        customers = [problem.customers[job.site] for job in jobs if job.kind == "customer"]
        whole = [customer for customer in customers if not customer.split]
        deliveries = sum(np.array(customer.delivery[self._group.period]) for customer in whole)
        pickups = sum(np.array(customer.pickup) for customer in whole)
        return bool(np.all(np.maximum(deliveries, pickups) <= capacity))
