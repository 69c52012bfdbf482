"""What the report's scripts draw from."""

import math
from typing import Any

import numpy as np

from evrpdsl.model.expressions import TOLERANCE
from evrpdsl.model.phrases import seconds_per_unit
from evrpdsl.model.plan import Plan, Route, Stop
from evrpdsl.model.problem import ALWAYS, Fleet, Problem, Windows
from evrpdsl.report.stop_list import amount_in
from evrpdsl.report.text import load_unit

_SKETCH_ANCHORS = 200


def page_data(problem: Problem, plan: Plan) -> dict[str, Any]:
    placed = all(site.position is not None for site in problem.sites)
    positions = [site.position for site in problem.sites] if placed else _sketch(problem)
    plans = plan.front or (plan,)
    return {
        "units": dict(plan.units),
        "secondsPerUnit": seconds_per_unit(plan.units),
        "map": ("geographic" if problem.geographic else "plane") if placed else "sketch",
        "sites": [
            {"id": site.id, "kind": site.kind, "position": position}
            for site, position in zip(problem.sites, positions, strict=True)
        ],
        "dimensions": [
            {"name": name, "unit": load_unit(plan.units, name)} for name in problem.dimensions
        ],
        "periods": problem.periods,
        "plans": [_plan(problem, each) for each in plans],
        "chosen": next((k for k, one in enumerate(plans) if one.objectives == plan.objectives), 0),
        "isFront": bool(plan.front),
        "history": plan.history,
        "bound": plan.bound,
    }


def _plan(problem: Problem, plan: Plan) -> dict[str, Any]:
    return {
        "objectives": [[each.name, each.value, each.unit] for each in plan.objectives],
        "totals": [[each.name, each.value, each.unit] for each in plan.totals],
        "costs": [[name, cost] for name, cost in plan.costs.items() if abs(cost) > TOLERANCE],
        "unserved": [[each.id, each.reason] for each in plan.unserved],
        "routes": [_route(problem, route) for route in plan.routes],
    }


def _route(problem: Problem, route: Route) -> dict[str, Any]:
    fleet = next((each for each in problem.fleets if each.name == route.fleet), problem.fleets[0])
    battery = fleet.battery
    return {
        "fleet": fleet.name,
        "period": route.period or 1,
        "distance": route.distance,
        "duration": route.duration,
        "energy": route.energy,
        "capacity": fleet.capacity,
        "battery": battery and {"size": battery.size, "reserve": battery.reserve},
        "stops": [_stop(problem, fleet, stop) for stop in route.stops],
    }


def _stop(problem: Problem, fleet: Fleet, stop: Stop) -> dict[str, Any]:
    windows = _windows(problem, stop)
    fields = {
        "site": problem.index[stop.id],
        "kind": stop.kind,
        "request": stop.request,
        "windows": [] if windows == ALWAYS else windows,
        "load": [_short(amount_in(stop.load, name)) for name in problem.dimensions],
        "delivered": [_short(amount_in(stop.delivered, name)) for name in problem.dimensions],
        "battery": None if fleet.battery is None else _short(stop.battery),
    }
    for name in ("arrival", "start", "departure", "charged", "speed", "lateness"):
        fields[name] = _short(getattr(stop, name))
    return {name: value for name, value in fields.items() if value is not None}


def _short(value: float | None) -> float | None:
    return None if value is None else round(value, 4)


def _windows(problem: Problem, stop: Stop) -> Windows:
    for request in problem.requests if stop.request is not None else ():
        if request.id == stop.request:
            return (request.dropoff if stop.kind == "dropoff" else request.pickup).windows
    return problem.sites[problem.index[stop.id]].windows


def _sketch(problem: Problem) -> list[Any]:
    """Positions whose distances resemble the matrix, by landmark multidimensional scaling."""
    matrix, count = problem.fleets[0].distance, len(problem.sites)
    anchors = np.arange(0, count, math.ceil(count / _SKETCH_ANCHORS))
    there, back = matrix[:, anchors], matrix[anchors].T
    distances = np.minimum(there, back)
    roads = np.isfinite(distances)
    squares = np.where(roads, distances, distances[roads].max()) ** 2
    among = squares[anchors]
    centring = np.eye(len(anchors)) - 1 / len(anchors)
    values, vectors = np.linalg.eigh(-0.5 * centring @ among @ centring)
    positions = np.zeros((count, 2))
    for axis, (value, vector) in enumerate(zip(values[::-1][:2], vectors.T[::-1], strict=False)):
        if value > 1e-9:
            positions[:, axis] = 0.5 * (among.mean(axis=0) - squares) @ vector / math.sqrt(value)
    return list(positions.round(4).tolist())
