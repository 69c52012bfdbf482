"""A time by which some best plan is over, for specs that set no last time themselves.

Once the last window has opened, a stretch in which no vehicle works or rests can be cut out of a
plan. Where traffic, prices or the use of plugs repeat daily, only whole days can be cut.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from evrpdsl.analysis.ranges import least_share
from evrpdsl.analysis.structure import binding_expressions, reads
from evrpdsl.milp.network.criteria import Criteria
from evrpdsl.milp.network.graph import StopGraph
from evrpdsl.model.problem import Problem

_GUESSED_WAIT = 4  # times the work of a whole plan
_LINKING = {"rules between visits", "plugs", "grid"}  # features by which routes wait for each other


class LastTimes(NamedTuple):
    last_start: float  # of a route
    last_end: float
    is_sure: bool


def cycle_of(problem: Problem) -> float | None:
    """The time after which the use of plugs and grid repeats, if it does."""
    repeats = any(depot.overnight for depot in problem.depots.values())
    return problem.periods * problem.day if repeats else None


def horizon_of(graph: StopGraph, criteria: Criteria, staying: Any) -> LastTimes:
    """`staying` is the most time that each stop can take, waiting apart."""
    problem, features = graph.problem, graph.problem.features.keys()
    profiles: list[Any] = [fleet.traffic for fleet in problem.fleets if fleet.traffic]
    if "prices by the hour" in features or cycle_of(problem):
        profiles += [site.price for site in problem.facilities.values() if site.price]
    profiles = [one for one in profiles if len(one.times) > 1]
    periods = {one.period for one in profiles if one.period < math.inf}
    if features & {"plugs", "grid"}:
        periods |= set(filter(None, [cycle_of(problem)]))
    period = max(periods, default=0.0)
    changes = [stop.windows[-1][0] for stop in graph.stops]
    changes += [fleet.departure or 0.0 for fleet in problem.fleets]
    changes += [customer.release for customer in problem.customers.values()]
    changes += [one.times[-1] for one in profiles if one.period == math.inf]
    windows = [rule.window for fleet in problem.fleets for rule in fleet.breaks if rule.window]
    changes += [end for window in windows for end in window if end < math.inf]
    settled, slots = max(changes, default=0.0), len({stop.slot for stop in graph.stops})
    work = _most_work(graph, staying)
    linked = criteria.wants_delay or bool(features & _LINKING)
    busy = _with_breaks(
        graph, work + criteria.extra_wait * slots, len(graph.groups) if linked else 1
    )
    if not math.isfinite(busy) or any(period % one for one in periods):
        return LastTimes(math.inf, settled + (1 + _GUESSED_WAIT) * work + period, False)
    # A route by itself can be moved by whole days, and gains nothing by waiting for better traffic.
    can_move = not criteria.wants_delay and "rules between visits" not in features
    can_move &= bool(cycle_of(problem)) or not linked
    waits = slots if linked or _times_its_stops(problem) else 1
    last_start = settled + period if can_move and period else math.inf
    return LastTimes(last_start, settled + busy + waits * period, True)


def _times_its_stops(problem: Problem) -> bool:
    """Whether it may pay to wait in mid-route for another time of day."""
    sensitive = {"prices by the hour", "trips", "breaks", "requests"}
    return bool(problem.features.keys() & sensitive) or counts_driving(problem)


def counts_driving(problem: Problem) -> bool:
    """Whether the time at the wheel matters, apart from when it brings the vehicle."""
    energies = [fleet.energy for fleet in problem.fleets]
    limited = any(rule.max_driving < math.inf for fleet in problem.fleets for rule in fleet.breaks)
    return limited or any(reads(one, "time") for one in (*binding_expressions(problem), *energies))


def _most_work(graph: StopGraph, staying: Any) -> float:
    """The most time that all vehicles together can spend driving, serving and charging."""
    return graph.most_along_legs(slowest_times(graph) + staying[graph.tail])


def slowest_times(graph: StopGraph) -> Any:
    """For each leg, at the lowest speed and in the worst traffic."""
    slowness = [
        max(fleet.speeds[-1] / fleet.speeds[0] if fleet.speeds else 1.0, 1 / least_share(fleet))
        for fleet in graph.problem.fleets
    ]
    return graph.along_legs("time") * np.array(slowness)[graph.fleet[graph.tail]]


def _with_breaks(graph: StopGraph, work: float, routes: int) -> float:
    """With the pauses that cannot be left out: two stretches in a row then exceed a limit."""
    rules = {rule for fleet in graph.problem.fleets for rule in fleet.breaks}
    if not rules or not math.isfinite(work):
        return work
    pause = max(rule.duration for rule in rules)
    by_driving = sum(2 * work / rule.max_driving + routes * bool(rule.window) for rule in rules)
    resting_share = routes * sum(2 * pause / rule.max_working for rule in rules)
    return (work + pause * by_driving) / (1 - resting_share) if resting_share < 0.9 else math.inf
