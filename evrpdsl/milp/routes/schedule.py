"""From a sequence of jobs to a tour, with its times and charge amounts."""

from collections.abc import Mapping

import numpy as np

from evrpdsl.milp.routes.enumeration import JobSequence
from evrpdsl.milp.routes.extension import at_depot, drive, extend
from evrpdsl.milp.routes.labels import LabelBatch, undominated
from evrpdsl.model.solution import Step, Tour


def tour_of(route: JobSequence, shares: Mapping[int, float]) -> Tour:
    """Each job starts as early as it can, and no station gives more than the plan counts on."""
    graph, vehicle = route.graph, route.graph.vehicle
    history = _relabelled(route)
    site, time, level = graph.origin, graph.departure, vehicle.battery.initial
    steps = [Step(site, start=graph.loading)]
    for number, (energy, target) in zip(route.jobs, _battery_plan(route, history), strict=True):
        job = graph.jobs[number]
        start = max(time + float(graph.time[site, job.first]), job.opens)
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
            if call.site < len(graph.task.problem.sites)
        ]
    return Tour(vehicle.number, tuple(steps), vehicle.period)


def _relabelled(route: JobSequence) -> list[LabelBatch]:
    """The labels at the depot and after each job; the enumeration kept only their lineage."""
    graph = route.graph
    labels = at_depot(graph, np.array(route.jobs))
    history = [labels[np.array([labels.owed.argmax()])]]
    for job in route.jobs:
        rows = np.arange(len(history[-1]))
        labels = extend(graph, history[-1], rows, np.full(len(rows), job))
        every_measure = list(range(len(graph.task.measures)))
        history.append(labels[undominated(labels, graph, every_measure)])
    return history


def _battery_plan(route: JobSequence, history: list[LabelBatch]) -> list[tuple[float, float]]:
    """For each job, the energy of the arc to it and the level to leave with, found backwards."""
    graph = route.graph
    plan, row, wanted = [], int(history[-1].time.argmin()), -np.inf
    for position in reversed(range(len(route.jobs))):
        job = graph.jobs[route.jobs[position]]
        labels, before = history[position + 1], history[position]
        target = float(np.clip(wanted, labels.low[row], labels.high[row]))
        on_arrival = max(min(target, labels.plugged[row]) + job.use, job.need)
        row = int(labels.parent[row])
        energy, _ = drive(graph, before.site[[row]], np.array([job.first]), before.load[[row]])
        wanted = on_arrival + energy[0]
        plan.append((float(energy[0]), target))
    return plan[::-1]
