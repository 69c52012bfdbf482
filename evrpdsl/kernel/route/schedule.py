"""The decisions that fixed stops leave open: when to leave, how fast to drive, how much to charge.

Fast rules come first. Only if their schedule may not be the best does the general optimiser run.
"""

import numpy as np

from evrpdsl.kernel import spec
from evrpdsl.kernel.labels.stops import may_charge
from evrpdsl.kernel.native import call, compiled, inlined
from evrpdsl.kernel.records import SLACK, Worker
from evrpdsl.kernel.route.answer import keep
from evrpdsl.kernel.route.charging import charge_just_enough
from evrpdsl.kernel.route.simulation import follow, tally
from evrpdsl.kernel.route.timing import time_stops
from evrpdsl.kernel.routines.arithmetic import margin


@compiled
def try_stops(worker: Worker, bound: float) -> float:
    """Schedule the stops, and keep them if they are the best so far.

    Gives their cost. `bound` is a lower bound on it: a schedule that meets it needs no more work.
    """
    cost = _schedule(worker, bound)
    if cost <= worker.limit and cost < np.inf:
        worker.best, worker.limit = cost, cost - margin(cost)
        keep(worker)
    return cost


@inlined
def _schedule(worker: Worker, bound: float) -> float:
    sets_speeds = spec.SPEED_RANGE and worker.vehicle.speed_is_range and not worker.has_speeds
    if spec.SPEED_RANGE and sets_speeds:
        call(worker.plan_speeds, worker.own_address)
    if spec.PARTIAL_CHARGING and (sets_speeds or worker.is_relaxed):
        charge_just_enough(worker, False)
    cost, was_held = np.inf, False
    if not spec.SCANS_STARTS or (spec.PLAIN_LATENESS and worker.vehicle.lateness_is_firm):
        cost, was_held = _leave_late(worker)
    if spec.SCANS_STARTS and cost == np.inf:
        cost, was_held = time_stops(worker), spec.TIMED_RIDES
        if spec.SPEED_RANGE and sets_speeds and cost == np.inf:  # planned for a day with no delays
            _hurry(worker)
            cost = time_stops(worker)
    if not spec.OPTIMISES or not worker.optimise or worker.is_quick:
        return cost
    if cost < np.inf and (cost <= bound + margin(cost) or not spec.MEASURES_READ_SCHEDULE):
        return cost
    if worker.is_relaxed or _is_doubtful(worker, cost < np.inf, was_held):
        return call(worker.optimise, worker.own_address)
    return cost


@inlined
def _hurry(worker: Worker) -> None:
    worker.stops[0].wanted = 0.0
    for index in range(worker.stop_count):
        worker.stops[index].speed = worker.vehicle.top_speed
    if spec.PARTIAL_CHARGING:
        charge_just_enough(worker, False)


@inlined
def _leave_late(worker: Worker) -> tuple[float, bool]:
    """The earliest starts, and then as late a departure as shortens the route.

    Gives the cost, and whether some stop was held back.
    """
    possible, was_held = follow(worker), False
    if spec.CONTESTED and spec.TIMED_RIDES:
        for index in range(1, worker.stop_count):
            stop = worker.stops[index]
            was_held |= stop.start > max(stop.arrival, stop.opens) + SLACK
    if spec.DURATION_MATTERS and possible:
        delay = _forward_slack(worker)
        if delay > 0:
            worker.stops[0].wanted, was_held = (
                worker.stops[0].start + delay,
                not spec.PLAIN_LATENESS,
            )
            possible = follow(worker)
    return tally(worker) if possible else np.inf, was_held


@inlined
def _forward_slack(worker: Worker) -> float:
    """How much later the route can leave, to wait less and miss no window (Savelsbergh, 1992)."""
    waited, delay = 0.0, np.inf
    for index in range(worker.stop_count):
        stop = worker.stops[index]
        waited += stop.start - stop.arrival
        delay = min(delay, waited + stop.closes - stop.start)
        if spec.PLAIN_LATENESS:
            wanted = worker.vehicle.visit_prices[stop.row].wanted
            delay = min(delay, waited + max(wanted - stop.start, 0.0))
    return max(0.0, min(delay, waited))


@inlined
def _is_doubtful(worker: Worker, possible: bool, was_held: bool) -> bool:
    """Whether other starts, amounts or speeds could make the route cheaper, or possible at all.

    Costs matter only to a possible schedule, and rules only to one that is not. `was_held` says
    that some stop starts later than it could.
    """
    vehicle, charges = worker.vehicle, 0
    if spec.IRREGULAR_COSTS if possible else spec.IRREGULAR_RULES:
        return True
    if spec.CONTESTED and was_held and (spec.EARLY_COSTS if possible else spec.EARLY_RULES):
        return True
    if spec.CHARGING:
        for index in range(1, worker.stop_count):
            charges += may_charge(worker.stops[index])
        if spec.BY_CLOCK:  # the simulation has steps then, and the optimiser gains little
            if charges > 0 and spec.PARTIAL_CHARGING and worker.extra_trials > 0:
                return True
        elif charges > 1 and vehicle.couples_stops:
            return True
    if spec.SPEED_RANGE and vehicle.speed_is_range:
        if spec.EARLY_COSTS or spec.SHORT_COSTS or not possible:
            return True
        return spec.SPEED_COSTS and (not vehicle.speed_is_convex or charges > 0)
    return False
