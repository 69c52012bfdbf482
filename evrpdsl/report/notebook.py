"""A plan in a notebook: a still map and the table of routes, without any script."""

import math
from typing import Any

import numpy as np

from evrpdsl.model.plan import Plan, numbered_routes
from evrpdsl.report.cells import as_text, filled_headers
from evrpdsl.report.page import template
from evrpdsl.report.routes import fleet_of, route_rows
from evrpdsl.report.shapes import CREDIT, Shapes
from evrpdsl.report.text import quantity
from evrpdsl.report.wording import verdict

_WIDTH, _HEIGHT, _MARGIN = 640, 420, 16


def notebook_view(shapes: Shapes, plan: Plan) -> str:
    problem, positions = shapes.problem, np.array(shapes.positions, dtype=float)
    legs = {
        number: shapes.line(route)
        if fleet_of(problem, route).roads and shapes.placed
        else positions[[problem.index[stop.id] for stop in route.stops]].tolist()
        for number, route in numbered_routes(plan).items()
    }
    shown = np.array([*positions, *(point for line in legs.values() for point in line)])
    low, high = shown.min(axis=0), shown.max(axis=0)
    narrowing = math.cos(math.radians((low[1] + high[1]) / 2)) if problem.geographic else 1.0
    stretch = np.array([narrowing, -1.0])
    size = np.array([_WIDTH, _HEIGHT])
    scale = 1 / max(float(np.max(np.abs((high - low) * stretch) / (size - 2 * _MARGIN))), 1e-12)

    def drawn(points: Any) -> list[list[float]]:
        offsets = np.reshape(points, (-1, 2)) - (low + high) / 2
        return (offsets * stretch * scale + size / 2).round(1).tolist()

    def path(line: Any) -> str:
        return "M" + " ".join(f"{x},{y}" for x, y in drawn(line))

    rows = route_rows(problem, plan)
    headers = filled_headers(rows)
    return template("notebook").render(
        plan=plan,
        verdict=verdict(plan)[0],
        figures=[f"{each.name} {quantity(each.value, each.unit, 2)}" for each in plan.objectives],
        size=(_WIDTH, _HEIGHT),
        streets="".join(path(line) for lines in shapes.streets()[:2] for line in lines),
        routes={number: path(line) for number, line in legs.items() if line},
        sites=zip(problem.sites, drawn(positions), strict=True),
        credit=CREDIT if shapes.has_roads else "",
        headers=headers,
        rows=[[as_text(row[header], plan.units, 1) for header in headers] for row in rows],
    )
