"""What a vehicle does when, as spans of time to draw."""

import itertools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from evrpdsl.model.plan import Route, Stop
from evrpdsl.model.problem import Problem
from evrpdsl.model.profiles import Profile
from evrpdsl.report.routes import fleet_of, trip_count

_MOST_SLOW_SPELLS = 200


class Activity(NamedTuple):
    kind: str  # driving, waiting, service, reload, charging, break or trip
    start: float
    end: float
    words: str
    stop: int | None = None  # its index in the route, if it happens at one


def activities(problem: Problem, route: Route) -> list[Activity]:
    """They overlap: a break lies over a drive, a wait or a charge, and a trip under them all."""
    found = list(_trips(route))
    for index, stop in enumerate(route.stops):
        arrival, start, _ = times_at(stop)
        if index:
            left = times_at(route.stops[index - 1])[2]
            found.append(Activity("driving", left, arrival, f"driving to {stop.id}"))
        found.append(Activity("waiting", arrival, start, f"waiting at {stop.id}", index))
        found += _work_at(problem, route, index)
    for taken in route.breaks or ():
        found.append(
            Activity("break", taken.start, taken.start + (taken.duration or 0), taken.name)
        )
    return [each for each in found if each.end - each.start > 1e-6 or each.kind == "reload"]


def times_at(stop: Stop) -> tuple[float, float, float]:
    """Arrival, start and departure. A route's ends lack one of them."""
    start = (stop.arrival or 0.0) if stop.start is None else stop.start
    arrival = start if stop.arrival is None else stop.arrival
    return arrival, start, start if stop.departure is None else stop.departure


def _work_at(problem: Problem, route: Route, index: int) -> Iterator[Activity]:
    stop = route.stops[index]
    _, start, departure = times_at(stop)
    site = problem.index[stop.id]
    if stop.kind == "reload":
        loaded = min(start + problem.sites[site].service, departure)
        charger = fleet_of(problem, route).depot_chargers.get(site)
        if charger and stop.charged and stop.battery is not None:
            charged = start + charger.duration(stop.battery - stop.charged, stop.battery)
            yield Activity("charging", start, charged, f"charging at {stop.id}", index)
        yield Activity("reload", start, loaded, f"reloading at {stop.id}", index)
    else:
        kind = "charging" if stop.kind == "station" else "service"
        yield Activity(kind, start, departure, f"{kind} at {stop.id}", index)


def _trips(route: Route) -> Iterator[Activity]:
    if trip_count(route) > 1:
        ends = (route.stops[0], *(s for s in route.stops if s.kind == "reload"), route.stops[-1])
        times = itertools.pairwise(times_at(stop)[1] for stop in ends)
        for number, (start, end) in enumerate(times, 1):
            yield Activity("trip", start, end, f"trip {number}")


def slow_hours(
    problem: Problem, route: Route, start: float, end: float
) -> list[tuple[float, float, float]]:
    """(from, until, share of the best speed), as a mean over the roads that the route takes."""
    traffic = fleet_of(problem, route).traffic
    sites = [problem.index[stop.id] for stop in route.stops]
    if traffic is None or len(sites) < 2:
        return []
    shares = np.mean([traffic.on_arc(*arc).values for arc in itertools.pairwise(sites)], axis=0)
    profile = Profile(traffic.times, tuple((shares / shares.max()).tolist()), traffic.period)
    steps = itertools.islice(profile.steps(start), _MOST_SLOW_SPELLS)
    return [
        (begins, min(ends, end), share)
        for begins, ends, share in itertools.takewhile(lambda step: step[0] < end, steps)
        if share < 0.995
    ]
