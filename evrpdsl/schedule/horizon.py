"""Between which times the best schedule lies. Every unknown needs finite bounds."""

import math
from collections.abc import Iterator, Sequence
from itertools import accumulate, pairwise
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from evrpdsl.model.expressions import Data, Expression, NamedVisit, Operation, Variable, walk
from evrpdsl.model.problem import Fleet, Problem, RequestEnd, Site
from evrpdsl.model.profiles import Profile, Traffic
from evrpdsl.model.solution import Solution, Tour
from evrpdsl.verify.calls import Call

_MEETS_TIMES = ("le", "lt", "eq", "ne", "sub", "add", "min", "max")
_A_DATE = 1e8  # a number this large is no length of time, but a moment in Unix seconds or the like
_MOST_DAYS = 4  # that a plan is thought to wait for cheap hours


class Reading(NamedTuple):
    """What a problem's objectives, rules, resources and energies read."""

    variables: frozenset[tuple[str, str]]  # scope and name
    thresholds: tuple[float, ...]  # numbers that they may hold a time against


_READINGS: WeakKeyDictionary[Problem, Reading] = WeakKeyDictionary()


def reading_of(problem: Problem) -> Reading:
    if problem not in _READINGS:
        variables, thresholds = set(), {0.0}
        for node in (node for each in _expressions(problem) for node in walk(each)):
            if isinstance(node, Variable | NamedVisit):
                variables.add((getattr(node, "scope", "visit"), node.name))
            elif isinstance(node, Operation) and node.operator in _MEETS_TIMES:
                for side in node.arguments:
                    if isinstance(side, Data) and side.values.ndim < 2:
                        sizes = np.abs(side.values)
                        thresholds.add(float(sizes.max(initial=0, where=np.isfinite(sizes))))
        _READINGS[problem] = Reading(frozenset(variables), tuple(thresholds))
    return _READINGS[problem]


def _expressions(problem: Problem) -> Iterator[Expression]:
    yield from (objective.expression for objective in problem.objectives)
    for rule in problem.rules:
        yield from filter(None, (rule.holds, rule.condition))
    for resource in problem.resources:
        yield from (resource.start, *resource.updates.values())
    yield from (fleet.energy for fleet in problem.fleets if fleet.energy)


class Horizon(NamedTuple):
    begin: float  # where the problem's times are dates: shortly before the first; else 0
    end: float  # past it, nothing is gained by waiting


def horizon(problem: Problem, tours: Solution) -> Horizon:
    thresholds = reading_of(problem).thresholds
    named = [moment for tour in tours for moment in _moments(problem, tour) if moment < math.inf]
    lags = 2 + sum(len(tour.steps) for tour in tours) * ("rules between visits" in problem.features)
    works = [_longest_work(problem, tour) for tour in tours]
    span = 1 + lags * max(t for t in thresholds if t < _A_DATE) + _cycles(problem, tours)
    if problem.rules or len(tours) <= 4:  # one route may have to wait for another to end
        span += sum(works)
    else:
        span += max(works) + sum(_longest_charging(problem, tour) for tour in tours)
    dates = [moment for moment in (*named, *thresholds) if moment >= _A_DATE]
    return Horizon(max(0.0, min(dates, default=0.0) - span), max([0.0, *named, *dates]) + span)


def _stops(problem: Problem, tour: Tour) -> Iterator[Site | RequestEnd]:
    for step in tour.steps:
        yield problem.sites[step.site]
        if step.request is not None:
            yield problem.requests[step.request].pickup
            yield problem.requests[step.request].dropoff


def _profiles(problem: Problem, tour: Tour) -> list[Profile | Traffic]:
    prices = (getattr(problem.sites[step.site], "price", None) for step in tour.steps)
    found = (problem.fleets[tour.fleet].traffic, *prices)
    return [profile for profile in found if profile and len(profile.times) > 1]


def _moments(problem: Problem, tour: Tour) -> Iterator[float]:
    fleet = problem.fleets[tour.fleet]
    yield fleet.departure or 0.0
    yield from (step.start or 0.0 for step in tour.steps)
    yield from (pause.start + pause.duration for pause in tour.pauses or ())
    yield from (tour.night.times[:1] if tour.night else ())
    yield from (moment for rule in fleet.breaks for moment in rule.window or ())
    yield from (p.times[-1] for p in _profiles(problem, tour) if p.period == math.inf)
    for stop in _stops(problem, tour):
        yield from (stop.windows[0][0], *stop.windows[-1])
        yield from (getattr(stop, "due", 0.0), getattr(stop, "release", 0.0))


def _cycles(problem: Problem, tours: Solution) -> float:
    """The time that may pass in waiting for the right hour of a day that repeats."""
    nights = "overnight charging" in problem.features
    longest = problem.day * nights
    for tour in tours:
        periods = [p.period for p in _profiles(problem, tour) if p.period < math.inf]
        longest = max(longest, sum(periods[: 1 if nights else _MOST_DAYS]))
    return longest


def slowdown(fleet: Fleet) -> float:
    """The most by which `Fleet.time` is stretched."""
    by_choice = fleet.speeds[-1] / fleet.speeds[0] if fleet.speeds else 1.0
    return max(by_choice, 1 / float(fleet.traffic.shares.min()) if fleet.traffic else 1.0)


def road_times(fleet: Fleet, tour: Tour) -> list[float]:
    """At the top speed; 0 where there is no road, as the verifier has it."""
    times = (fleet.time.item(a.site, b.site) for a, b in pairwise(tour.steps))
    return [time if time < math.inf else 0.0 for time in times]


def _longest_charging(problem: Problem, tour: Tour) -> float:
    fleet = problem.fleets[tour.fleet]
    steps = tour.steps[1:]
    chargers = (fleet.chargers.get(s.site) or fleet.depot_chargers.get(s.site) for s in steps)
    return sum(charger.fixed_time + charger.times[-1] for charger in chargers if charger)


def longest_busy(problem: Problem, tour: Tour) -> float:
    """Driving, service and charging."""
    fleet = problem.fleets[tour.fleet]
    service = sum(stop.service for stop in _stops(problem, tour))
    driving = slowdown(fleet) * sum(road_times(fleet, tour))
    return driving + service + _longest_charging(problem, tour)


def _longest_work(problem: Problem, tour: Tour) -> float:
    busy = longest_busy(problem, tour)
    return busy + sum(
        rule.duration * (1 + 2 * busy // max(min(rule.max_driving, rule.max_working), 1e-9))
        for rule in problem.fleets[tour.fleet].breaks
    )


def start_bounds(
    problem: Problem, tour: Tour, calls: Sequence[Call], times: Horizon, elastic: bool
) -> tuple[list[float], list[float]]:
    """The earliest and the latest start of each stop, by a pass forward and a pass back."""
    fleet = problem.fleets[tour.fleet]
    gaps = [call.service + time for call, time in zip(calls, road_times(fleet, tour), strict=False)]
    given = [call.step.start for call in calls]
    if fleet.departure is not None and given[0] is None and not elastic:
        given[0] = fleet.departure - calls[0].service
    earliest: list[float] = []
    ready = times.begin if fleet.departure is None else 0.0
    for call, start, gap in zip(calls, given, (*gaps, 0.0), strict=True):
        soonest = max(ready, call.windows[0][0], call.release)
        earliest.append(soonest if start is None else start if elastic else max(start, soonest))
        ready = earliest[-1] + gap
    latest, due = [times.end] * len(calls), times.end
    for k in reversed(range(len(calls))):
        start = given[k]
        latest[k] = min(due, calls[k].windows[-1][1], math.inf if start is None else start)
        due = latest[k] - gaps[k - 1] if k else due
    if not elastic:
        return earliest, [min(time, latest[0] + fleet.shift) for time in latest]
    if problem.rules or any(station.max_plugs is not None for station in problem.stations.values()):
        return earliest, [max(times.end, *earliest)] * len(calls)
    # By itself a route is never late by more than all its work.
    most = accumulate(map(max, earliest, latest), max, initial=fleet.departure or 0.0)
    work = _longest_work(problem, tour)
    return earliest, [time + work for time in most][1:]
