"""Which vehicles the model tells apart. It indexes them one by one only where the spec needs it."""

import math

import numpy as np

from evrpdsl.milp.analysis.shape import (
    EITHER,
    FALLS,
    RISES,
    binding_expressions,
    directions,
    sign,
    tells_routes_apart,
    variables,
)
from evrpdsl.milp.network.graph import Call, Group
from evrpdsl.model.expressions import Aggregate, Expression, Operation, Variable, children
from evrpdsl.model.problem import Fleet, Problem


def jobs_of(problem: Problem) -> list[Call]:
    jobs = [Call("customer", site) for site in problem.customers]
    for number, request in enumerate(problem.requests):
        jobs.append(Call("pickup", request.pickup.site, number))
        jobs.append(Call("dropoff", request.dropoff.site, number))
    return jobs


def has_splits(problem: Problem) -> bool:
    return any(customer.split for customer in problem.customers.values())


def indexes_vehicles(problem: Problem) -> bool:
    return has_splits(problem) or tells_routes_apart(problem)


def groups_of(problem: Problem) -> list[Group]:
    one_by_one = indexes_vehicles(problem)
    groups = []
    for period in range(problem.periods):
        for number, fleet in enumerate(problem.fleets):
            most = most_routes(problem, fleet)
            for depot in fleet.depots:
                if one_by_one:
                    groups += [Group(number, depot, period, 1, copy) for copy in range(most)]
                elif most:
                    groups.append(Group(number, depot, period, most))
                groups += [Group(number, depot, period, 1, k, True) for k in range(fleet.min_count)]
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
    read = set().union(*map(variables, [*binding_expressions(problem), *energies]))
    wishes = [(one.expression, int(one.sign)) for one in problem.objectives]
    wishes += [(rule.holds, FALLS) for rule in problem.rules]
    wishes += [(rule.condition, RISES) for rule in problem.rules if rule.condition is not None]
    doubtful = (
        any(name in ("load", "delivered") for _, name in read)
        or any(_may_reward_a_route(*wish) for wish in wishes)
        or problem.milp_hooks
    )
    return min(caps) if doubtful else None


def _may_reward_a_route(expression: Expression, wish: int) -> bool:
    """Whether dropping a route that brings nothing could make the expression worse."""
    if isinstance(expression, Operation):
        pairs = zip(expression.arguments, directions(expression), strict=True)
        return any(_may_reward_a_route(argument, wish * way) for argument, way in pairs)
    if isinstance(expression, Aggregate):
        stays = expression.within_route or expression.scope in ("stock", "unserved")
        shrinks = expression.kind != "min" and wish == sign(expression.body) == RISES
        if not (stays or shrinks):
            return True
    if expression == Variable("site", "visits"):
        return wish != RISES
    return any(_may_reward_a_route(child, EITHER) for child in children(expression))
