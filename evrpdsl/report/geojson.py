"""A plan as GeoJSON: a line for each route and a point for each site."""

import json
from collections import defaultdict
from typing import Any

from evrpdsl.model.plan import Plan, Route
from evrpdsl.model.problem import Problem
from evrpdsl.report.text import without_infinities


def geojson(problem: Problem, plan: Plan) -> str:
    visits = defaultdict(list)
    for index, route in enumerate(plan.routes, 1):
        for order, stop in enumerate(route.stops, 1):
            visits[stop.id].append({"route": index, "stop": order, "start": stop.start})
    lines = [_line(problem, index, route) for index, route in enumerate(plan.routes, 1)]
    points = [
        _feature(
            {"type": "Point", "coordinates": site.position},
            id=site.id,
            kind=site.kind,
            visited=site.id in visits,
            visits=visits.get(site.id, []),
        )
        for site in problem.sites
        if site.position is not None
    ]
    collection = {
        "type": "FeatureCollection",
        "name": problem.name,
        "geographic": problem.geographic,  # if false, coordinates are the spec's x and y
        "units": dict(plan.units),
        "features": lines + points,
    }
    return json.dumps(without_infinities(collection), ensure_ascii=False) + "\n"


def _line(problem: Problem, index: int, route: Route) -> dict[str, Any]:
    sites = (problem.sites[problem.index[stop.id]] for stop in route.stops)
    path = [site.position for site in sites if site.position is not None]
    return _feature(
        {"type": "LineString", "coordinates": path} if len(path) > 1 else None,
        route=index,
        fleet=route.fleet,
        period=route.period,
        distance=route.distance,
        duration=route.duration,
        energy=route.energy,
        stops=[stop.id for stop in route.stops],
    )


def _feature(geometry: dict[str, Any] | None, **properties: Any) -> dict[str, Any]:
    given = {name: value for name, value in properties.items() if value is not None}
    return {"type": "Feature", "geometry": geometry, "properties": given}
