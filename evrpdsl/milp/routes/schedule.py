"""From a sequence of jobs to a tour, with its times and charge amounts."""

from collections.abc import Mapping

import numpy as np

from evrpdsl.milp.routes.enumeration import Route
from evrpdsl.milp.routes.extension import at_depot, drive, extend
from evrpdsl.milp.routes.labels import Labels, undominated
from evrpdsl.model.solution import Step, Tour


def tour_of(route: Route, shares: Mapping[int, float]) -> Tour:
    """Each job starts as early as it can, and no station gives more than the plan counts on."""
    network, vehicle = route.network, route.network.vehicle
    history = _relabelled(route)
    site, time, level = network.origin, network.departure, vehicle.battery.initial
    steps = [Step(site, start=network.loading)]
    for number, (energy, target) in zip(route.jobs, _battery_plan(route, history), strict=True):
        job = network.jobs[number]
        start = max(time + float(network.time[site, job.first]), job.opens)
        level = min(min(level - energy, vehicle.battery.size) - job.use, job.ceiling)
        site, time, charged = job.last, start + job.duration, None
        if job.charger:
            charged = max(target - level, 0.0)
            time += job.charger.duration(level, level + charged) - job.charger.fixed_time
            level += charged
        steps += [
            Step(
                call.site,
                start=float(start + call.offset),
                charged=charged,
                share=shares.get(call.site),
                request=call.request,
            )
            for call in job.calls
            if call.site < len(network.task.problem.sites)
        ]
    return Tour(vehicle.number, tuple(steps), vehicle.period)


def _relabelled(route: Route) -> list[Labels]:
    """The labels at the depot and after each job; the enumeration kept only their lineage."""
    network = route.network
    labels = at_depot(network, np.array(route.jobs))
    history = [labels[np.array([labels.owed.argmax()])]]
    for job in route.jobs:
        rows = np.arange(len(history[-1]))
        labels = extend(network, history[-1], rows, np.full(len(rows), job))
        every_measure = list(range(len(network.task.measures)))
        history.append(labels[undominated(labels, network, every_measure)])
    return history


def _battery_plan(route: Route, history: list[Labels]) -> list[tuple[float, float]]:
    """For each job, the energy of the arc to it and the level to leave with, found backwards."""
    network = route.network
    plan, row, wanted = [], int(history[-1].time.argmin()), -np.inf
    for position in reversed(range(len(route.jobs))):
        job = network.jobs[route.jobs[position]]
        labels, before = history[position + 1], history[position]
        target = float(np.clip(wanted, labels.low[row], labels.high[row]))
        on_arrival = max(min(target, labels.plugged[row]) + job.use, job.need)
        row = int(labels.parent[row])
        energy, _ = drive(network, before.site[[row]], np.array([job.first]), before.load[[row]])
        wanted = on_arrival + energy[0]
        plan.append((float(energy[0]), target))
    return plan[::-1]
