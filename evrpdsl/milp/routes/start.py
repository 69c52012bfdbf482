"""Narrows the graphs to a given plan's own roads, so that enumeration values and checks it."""

from collections.abc import Iterator, Sequence

import numpy as np
from attrs import evolve

from evrpdsl.milp.routes.graph import RouteGraph
from evrpdsl.model.solution import Solution, Tour


def narrowed_to(start: Solution, graphs: Sequence[RouteGraph]) -> Iterator[RouteGraph]:
    """A graph for each tour, in which it or a better one with the same stops can be driven."""
    for tour in start:
        for graph in graphs:
            vehicle = graph.vehicle
            own = (vehicle.number, vehicle.period, graph.origin)
            if tour.steps and own == (tour.fleet, tour.period, tour.steps[0].site):
                yield _narrowed(graph, tour, start)


def _narrowed(graph: RouteGraph, tour: Tour, start: Solution) -> RouteGraph:
    task = graph.task
    time = np.full_like(graph.time, np.inf)
    time[tour.steps[-1].site, -1] = 0
    wanted, aboard, fragment = {0}, 0, 0
    for before, step in zip(tour.steps, tour.steps[1:], strict=False):
        if not aboard:
            time[before.site, step.site] = graph.time[before.site, step.site]
        if step.request is not None:
            fragment = (fragment if aboard else 0) | 1 << step.request
            aboard ^= 1 << step.request
            wanted.add(0 if aboard else fragment)
        elif step.site in task.problem.customers:
            days = {each.period for each in start if any(s.site == step.site for s in each.steps)}
            first = 0 if tour.period == min(days) else tour.period
            until = min((day for day in days if day > tour.period), default=task.problem.periods)
            wanted.add(task.items(step.site, range(first, until)))
    jobs = tuple(job for job in graph.jobs if job.items in wanted)
    return evolve(graph, time=time, jobs=jobs)
