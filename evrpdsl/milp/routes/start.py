"""Narrows the networks to a given plan's own roads, so that enumeration values and checks it."""

from collections.abc import Iterator, Sequence

import numpy as np
from attrs import evolve

from evrpdsl.milp.routes.network import Network
from evrpdsl.model.solution import Solution, Tour


def narrowed_to(start: Solution, networks: Sequence[Network]) -> Iterator[Network]:
    """A network for each tour, in which it or a better one with the same stops can be driven."""
    for tour in start:
        for network in networks:
            vehicle = network.vehicle
            own = (vehicle.number, vehicle.period, network.origin)
            if tour.steps and own == (tour.fleet, tour.period, tour.steps[0].site):
                yield _narrowed(network, tour, start)


def _narrowed(network: Network, tour: Tour, start: Solution) -> Network:
    task = network.task
    time = np.full_like(network.time, np.inf)
    time[tour.steps[-1].site, -1] = 0
    wanted, aboard, fragment = {0}, 0, 0
    for before, step in zip(tour.steps, tour.steps[1:], strict=False):
        if not aboard:
            time[before.site, step.site] = network.time[before.site, step.site]
        if step.request is not None:
            fragment = (fragment if aboard else 0) | 1 << step.request
            aboard ^= 1 << step.request
            wanted.add(0 if aboard else fragment)
        elif step.site in task.problem.customers:
            days = {each.period for each in start if any(s.site == step.site for s in each.steps)}
            first = 0 if tour.period == min(days) else tour.period
            until = min((day for day in days if day > tour.period), default=task.problem.periods)
            wanted.add(task.items(step.site, range(first, until)))
    jobs = tuple(job for job in network.jobs if job.items in wanted)
    return evolve(network, time=time, jobs=jobs)
