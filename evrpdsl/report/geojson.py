"""A plan as GeoJSON: a line for each route and a point for each site."""

import json
from collections import defaultdict
from typing import Any

from evrpdsl.model.plan import Plan, Route, numbered_routes
from evrpdsl.report.routes import load_share, lowest_battery
from evrpdsl.report.shapes import CREDIT, Shapes
from evrpdsl.report.text import without_infinities


def geojson(shapes: Shapes, plan: Plan) -> str:
    problem, routes = shapes.problem, numbered_routes(plan)
    visits = defaultdict(list)
    for index, route in routes.items():
        for order, stop in enumerate(route.stops, 1):
            visits[stop.id].append({"route": index, "stop": order, "start": stop.start})
    lines = [_line(shapes, index, route) for index, route in routes.items()]
    points = [
        _feature(
            {"type": "Point", "coordinates": site.position},
            id=site.id,
            kind=site.kind,
            visited=site.id in visits,
            visits=visits.get(site.id, []),
            details=dict(site.details) or None,
        )
        for site in problem.sites
        if site.position is not None
    ]
    collection = {
        "type": "FeatureCollection",
        "name": problem.name,
        "geographic": problem.geographic,  # if false, coordinates are the spec's x and y
        "units": dict(plan.units),
        **({"attribution": CREDIT} if shapes.has_roads else {}),
        "features": lines + points,
    }
    return json.dumps(without_infinities(collection), ensure_ascii=False) + "\n"


def _line(shapes: Shapes, index: int, route: Route) -> dict[str, Any]:
    path = shapes.line(route)
    return _feature(
        {"type": "LineString", "coordinates": path} if len(path) > 1 else None,
        route=index,
        fleet=route.fleet,
        period=route.period,
        distance=route.distance,
        duration=route.duration,
        energy=route.energy,
        load_share=load_share(shapes.problem, route),
        lowest_battery=lowest_battery(shapes.problem, route),
        stops=[stop.id for stop in route.stops],
    )


def _feature(geometry: dict[str, Any] | None, **properties: Any) -> dict[str, Any]:
    given = {name: value for name, value in properties.items() if value is not None}
    return {"type": "Feature", "geometry": geometry, "properties": given}
