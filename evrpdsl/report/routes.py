"""A route as a whole: its fleet, the order of its stops and breaks, and its row in an overview."""

import math
from collections.abc import Iterator, Mapping

from evrpdsl.model.plan import Amount, BreakTaken, Plan, Route, Stop, numbered_routes
from evrpdsl.model.problem import Fleet, Problem
from evrpdsl.report.cells import Cells, Percentage, TimeOfDay, TimeSpent, rounded
from evrpdsl.report.text import headed


def fleet_of(problem: Problem, route: Route) -> Fleet:
    return next((each for each in problem.fleets if each.name == route.fleet), problem.fleets[0])


def amount_in(amount: Amount | None, dimension: str) -> float | None:
    return amount.get(dimension) if isinstance(amount, Mapping) else amount


def stops_and_breaks(route: Route) -> Iterator[Stop | BreakTaken]:
    """In the order in which they start."""
    breaks = sorted(route.breaks or (), key=lambda taken: taken.start, reverse=True)
    for stop in route.stops:
        while breaks and stop.start is not None and breaks[-1].start < stop.start - 1e-6:
            yield breaks.pop()
        yield stop
    yield from reversed(breaks)


def trip_count(route: Route) -> int:
    return 1 + sum(stop.kind == "reload" for stop in route.stops)


def load_share(problem: Problem, route: Route) -> float | None:
    """The most of its capacity that the vehicle uses, in the dimension that is fullest."""
    capacities = zip(problem.dimensions, fleet_of(problem, route).capacity, strict=True)
    shares = (
        (amount_in(stop.load, dimension) or 0.0) / capacity
        for dimension, capacity in capacities
        for stop in route.stops
        if 0 < capacity < math.inf
    )
    return max(shares, default=None)


def lowest_battery(problem: Problem, route: Route) -> float | None:
    """On arriving anywhere, as a share of the battery's size."""
    battery = fleet_of(problem, route).battery
    levels = [s.battery - (s.charged or 0.0) for s in route.stops if s.battery is not None]
    return round(min(levels) / battery.size, 6) + 0.0 if battery and levels else None


def route_rows(problem: Problem, plan: Plan) -> list[Cells]:
    reloads = any(trip_count(route) > 1 for route in plan.routes)
    rows: list[Cells] = []
    for number, route in numbered_routes(plan).items():
        start, spent = route.stops[0].start or 0.0, route.duration
        share, lowest = load_share(problem, route), lowest_battery(problem, route)
        rows.append(
            {
                "route": number,
                "fleet": route.fleet,
                "period": route.period,
                "trips": trip_count(route) if reloads else None,
                "stops": sum(stop.kind not in ("depot", "reload") for stop in route.stops),
                "start": TimeOfDay(start) if spent else None,
                "end": TimeOfDay(start + spent) if spent else None,
                "duration": TimeSpent(spent) if spent else None,
                headed("distance", plan.units.get("distance")): rounded(route.distance),
                headed("energy", plan.units.get("energy")): rounded(route.energy) or None,
                "load share": None if share is None else Percentage(share),
                "lowest battery": None if lowest is None else Percentage(lowest),
            }
        )
    return rows
