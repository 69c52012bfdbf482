"""Which vehicles the model tells apart. It indexes them one by one only where the spec needs it."""

import math
from itertools import product

import numpy as np
from attrs import evolve

from evrpdsl.analysis.algebra import ONE, summand, with_plain_sums
from evrpdsl.analysis.linear import linear_parts
from evrpdsl.analysis.monotonicity import EITHER, HIGH, LOW, growth, side_of, slopes
from evrpdsl.analysis.ranges import Ranges
from evrpdsl.analysis.structure import binding_expressions, is_sum, outer_scopes, reads
from evrpdsl.milp.network.criteria import Criteria
from evrpdsl.milp.network.graph import Group, StopKey
from evrpdsl.milp.network.roads import RoadsOfFleet
from evrpdsl.milp.network.trips import GUESSED_EMPTY_TRIPS, useful_empty_trips
from evrpdsl.model.expressions import (
    Aggregate,
    Expression,
    NamedVisit,
    Operation,
    Variable,
    children,
)
from evrpdsl.model.problem import Fleet, Problem


def jobs_of(problem: Problem) -> list[StopKey]:
    jobs = [StopKey("customer", site) for site in problem.customers]
    for number, request in enumerate(problem.requests):
        jobs.append(StopKey("pickup", request.pickup.site, number))
        jobs.append(StopKey("dropoff", request.dropoff.site, number))
    return jobs


def has_splits(problem: Problem) -> bool:
    return any(customer.split for customer in problem.customers.values())


def has_range(problem: Problem) -> bool:
    return any(fleet.chooses_speed and fleet.speed_is_range for fleet in problem.fleets)


def indexes_vehicles(problem: Problem) -> bool:
    own_day = problem.features.keys() & {"trips", "release times", "breaks", "overnight charging"}
    return bool(own_day) or has_splits(problem) or _tells_routes_apart(problem)


def _tells_routes_apart(problem: Problem) -> bool:
    """Whether some expression needs a route's own figures, and not just their sum over routes."""

    def needs(node: Expression) -> bool:
        if is_sum(node, "route"):
            terms = [part.atom for part in linear_parts(with_plain_sums(summand(node)))]
            return outer_scopes(node) != set() or not all(map(adds_up, terms))
        if isinstance(node, Aggregate) and (node.within_route or node.scope == "route"):
            return True
        if isinstance(node, Variable | NamedVisit) and node.name == "route":
            return True
        if isinstance(node, Variable):
            return node.scope in ("route", "trip")
        return any(map(needs, children(node)))

    def adds_up(term: Expression) -> bool:
        if isinstance(term, Aggregate):
            return term.kind == "sum" and term.within_route and not any(map(needs, children(term)))
        return term is ONE or isinstance(term, Variable)

    return any(rule.scope == "route" for rule in problem.rules) or any(
        map(needs, binding_expressions(problem))
    )


def groups_of(problem: Problem, criteria: Criteria) -> list[Group]:
    one_by_one, jobs = indexes_vehicles(problem), len(problem.customers) + len(problem.requests)
    groups = []
    for period, (number, fleet) in product(range(problem.periods), enumerate(problem.fleets)):
        most = most_routes(problem, fleet)
        for depot in fleet.depots:
            useful = useful_empty_trips(RoadsOfFleet(problem, number, period), criteria, depot)
            empty = (
                GUESSED_EMPTY_TRIPS * (2 if fleet.max_trips else 1) if useful is None else useful
            )
            alike = Group(number, depot, period, 1, empty_trips=empty, is_guess=useful is None)
            longest = (fleet.max_trips or jobs + 1 + empty) if fleet.reload_depots(depot) else 1
            for copy in range(most if one_by_one else 0):
                own = jobs if has_splits(problem) else jobs - copy  # each earlier one has a job
                groups.append(evolve(alike, copy=copy, trips=min(longest, own + empty)))
            if most and not one_by_one:
                groups.append(evolve(alike, most=most))
            trips = min(longest, 1 + empty)
            groups += [
                evolve(alike, copy=k, idle=True, trips=trips) for k in range(fleet.min_count)
            ]
    return groups


def most_routes(problem: Problem, fleet: Fleet) -> int:
    """How many routes with a job the fleet can need in one period."""
    most = len(problem.customers) + len(problem.requests)
    if has_splits(problem):
        # The shares of given routes solve a linear programme. At one of its vertices, all routes
        # that bring something are full but at most one for each customer.
        goods = sum(np.sum(c.delivery, axis=0) + c.pickup for c in problem.customers.values())
        capacity = np.array(fleet.capacity)
        most += math.floor(np.sum(goods / np.where(capacity > 0, capacity, np.inf)) + 1e-9)
        most += fleet.min_count + sum(
            depot.capacity is not None for depot in problem.depots.values()
        )
    return most if fleet.max_count is None else min(most, fleet.max_count)


def capped_routes(problem: Problem) -> int | None:
    """The cap that `most_routes` puts on a fleet, if split deliveries could profit from more."""
    caps = [
        most for fleet in problem.fleets if (most := most_routes(problem, fleet)) != fleet.max_count
    ]
    if not caps or not has_splits(problem):
        return None
    energies = [fleet.energy for fleet in problem.fleets if fleet.energy is not None]
    wanted = [(one.expression, side_of(one)) for one in problem.objectives]
    wanted += [(rule.holds, HIGH) for rule in problem.rules]
    wanted += [(rule.condition, LOW) for rule in problem.rules if rule.condition is not None]
    ranges = Ranges(problem)
    doubtful = (
        any(reads(one, "load", "delivered") for one in (*binding_expressions(problem), *energies))
        or any(_may_reward_a_route(expression, side, ranges) for expression, side in wanted)
        or problem.milp_hooks
    )
    return min(caps) if doubtful else None


def _may_reward_a_route(expression: Expression, side: int, ranges: Ranges) -> bool:
    """Whether dropping a route that brings nothing could take the expression away from `side`."""
    if isinstance(expression, Operation):
        pairs = zip(expression.arguments, slopes(expression, ranges), strict=True)
        return any(_may_reward_a_route(inner, side * slope, ranges) for inner, slope in pairs)
    if isinstance(expression, Aggregate):
        stays = expression.within_route or expression.scope in ("stock", "unserved")
        shrinks = side == LOW and growth(expression, ranges) == 1
        if not (stays or shrinks):
            return True
    if isinstance(expression, Variable) and expression.scope == "site":
        return side != LOW
    return any(_may_reward_a_route(child, EITHER, ranges) for child in children(expression))
