"""A time by which the best schedule is over. Every unknown needs a finite bound."""

import math
from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from evrpdsl.model.expressions import Data, Operation, walk
from evrpdsl.model.problem import Problem, RequestEnd, Site
from evrpdsl.model.solution import Solution, Tour

_MEETS_TIMES = ("le", "lt", "eq", "ne", "sub", "add", "min", "max")


def horizon(problem: Problem, tours: Solution) -> float:
    """Past the last moment that the problem names, nothing is gained by waiting."""
    named = [moment for tour in tours for moment in _moments(problem, tour) if moment < math.inf]
    busy = sum(_longest_work(problem, tour) for tour in tours)
    return max(named, default=0.0) + 2 * _largest_threshold(problem) + busy + 1


def _stops(problem: Problem, tour: Tour) -> Iterator[Site | RequestEnd]:
    for step in tour.steps:
        yield problem.sites[step.site]
        if step.request is not None:
            yield problem.requests[step.request].pickup
            yield problem.requests[step.request].dropoff


def _moments(problem: Problem, tour: Tour) -> Iterator[float]:
    yield problem.fleets[tour.fleet].departure or 0.0
    yield from (step.start or 0.0 for step in tour.steps)
    for stop in _stops(problem, tour):
        yield from stop.windows[-1]
        yield getattr(stop, "due", 0.0)


def _longest_work(problem: Problem, tour: Tour) -> float:
    fleet = problem.fleets[tour.fleet]
    times = (fleet.time.item(a.site, b.site) for a, b in pairwise(tour.steps))
    slowdown = fleet.speeds[-1] / fleet.speeds[0] if fleet.speeds else 1.0
    chargers = (fleet.chargers[step.site] for step in tour.steps if step.site in fleet.chargers)
    return (
        slowdown * sum(filter(math.isfinite, times))
        + sum(stop.service for stop in _stops(problem, tour))
        + sum(charger.fixed_time + charger.times[-1] for charger in chargers)
    )


def _largest_threshold(problem: Problem) -> float:
    """Of the numbers that users' expressions may hold a time against."""
    expressions = [objective.expression for objective in problem.objectives]
    for rule in problem.rules:
        expressions += [rule.holds, *filter(None, [rule.condition])]
    for resource in problem.resources:
        expressions += resource.updates.values()
    sizes = [
        float(np.abs(side.values).max(initial=0, where=np.isfinite(side.values)))
        for expression in expressions
        for node in walk(expression)
        if isinstance(node, Operation) and node.operator in _MEETS_TIMES
        for side in node.arguments
        if isinstance(side, Data) and side.values.ndim < 2
    ]
    return max(sizes, default=0.0)
