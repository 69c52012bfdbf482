"""What the report's scripts draw from."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any

from evrpdsl.model.expressions import TOLERANCE
from evrpdsl.model.phrases import seconds_per_unit
from evrpdsl.model.plan import Plan, Route, Stop, numbered_routes
from evrpdsl.model.problem import ALWAYS, Problem
from evrpdsl.model.road_map import Line
from evrpdsl.report.cells import Cells, as_text, filled_headers
from evrpdsl.report.charging import site_days
from evrpdsl.report.routes import amount_in, fleet_of, route_rows
from evrpdsl.report.shapes import Shapes
from evrpdsl.report.stop_list import OF_THE_POSITION, OF_THE_ROUTE, StopList
from evrpdsl.report.text import headed, load_unit
from evrpdsl.report.timeline import activities, slow_hours, times_at


def page_data(shapes: Shapes, plan: Plan) -> dict[str, Any]:
    problem, plans = shapes.problem, plan.front or (plan,)
    return {
        "units": dict(plan.units),
        "secondsPerUnit": seconds_per_unit(plan.units),
        "map": ("geographic" if problem.geographic else "plane") if shapes.placed else "sketch",
        "sites": [
            {"id": site.id, "kind": site.kind, "position": position}
            for site, position in zip(problem.sites, shapes.positions, strict=True)
        ],
        "dimensions": [
            {"name": name, "unit": load_unit(plan.units, name)} for name in problem.dimensions
        ],
        "periods": problem.periods,
        "plans": [_plan(shapes, each) for each in plans],
        "streets": [_lines(lines) for lines in shapes.streets()],
        "hasRoads": shapes.has_roads,
        "chosen": next((k for k, one in enumerate(plans) if one.objectives == plan.objectives), 0),
        "isFront": bool(plan.front),
        "history": plan.history,
        "bound": plan.bound,
    }


def _plan(shapes: Shapes, plan: Plan) -> dict[str, Any]:
    problem, stop_list = shapes.problem, StopList(shapes.problem, plan)
    times = [time for route in plan.routes for stop in route.stops for time in times_at(stop)]
    span = min(times, default=0.0), max(times, default=0.0)
    return {
        "objectives": [[each.name, each.value, each.unit] for each in plan.objectives],
        "totals": [[each.name, each.value, each.unit] for each in plan.totals],
        "costs": [[name, cost] for name, cost in plan.costs.items() if abs(cost) > TOLERANCE],
        "unserved": [[each.id, each.reason] for each in plan.unserved],
        "table": _table(route_rows(problem, plan), plan.units, decimals=1),
        "routes": [
            _route(shapes, stop_list, number, route, span)
            for number, route in numbered_routes(plan).items()
        ],
        "charging": site_days(problem, plan),
    }


def _route(
    shapes: Shapes, stop_list: StopList, number: int, route: Route, span: tuple[float, float]
) -> dict[str, Any]:
    problem = shapes.problem
    fleet = fleet_of(problem, route)
    battery, rows = fleet.battery, list(stop_list.of_route(number, route))
    plain: tuple[str, ...] = (*OF_THE_ROUTE, *OF_THE_POSITION)
    if not fleet.chooses_speed:
        plain += (headed("speed", stop_list.units.get("speed")),)
    table = _table(rows, stop_list.units, without=plain)
    own = stop_list.own_headers.values()
    table["own"] = [k for k, header in enumerate(table["headers"]) if header in own]
    return {
        "number": number,
        "fleet": fleet.name,
        "period": route.period or 1,
        "capacity": fleet.capacity,
        "battery": battery and {"size": battery.size, "reserve": battery.reserve},
        "night": route.night and route.night.charged,
        "stops": [_stop(problem, stop_list, stop) for stop in route.stops],
        "legs": _lines(shapes.legs(route)) if fleet.roads and shapes.placed else None,
        "activities": activities(problem, route),
        "slow": slow_hours(problem, route, *span),
        "table": table,
    }


def _stop(problem: Problem, stop_list: StopList, stop: Stop) -> dict[str, Any]:
    windows = stop_list.windows(stop)
    return {
        "site": problem.index[stop.id],
        "kind": stop.kind,
        "windows": [] if windows == ALWAYS else windows,
        "times": [_short(time) for time in times_at(stop)],
        "load": [_short(amount_in(stop.load, name)) for name in problem.dimensions],
        "battery": _short(stop.battery),
        "charged": _short(stop.charged),
    }


def _table(
    rows: Sequence[Cells],
    units: Mapping[str, str],
    without: Collection[str] = (),
    decimals: int = 2,
) -> dict[str, Any]:
    headers = [header for header in filled_headers(rows) if header not in without]
    return {
        "headers": headers,
        "numeric": [not any(isinstance(row[header], str) for row in rows) for header in headers],
        "rows": [[as_text(row[header], units, decimals) for header in headers] for row in rows],
    }


def _lines(lines: Sequence[Line]) -> list[Line]:
    return [[(round(x, 6), round(y, 6)) for x, y in line] for line in lines]


def _short(value: float | None) -> float | None:
    return None if value is None else round(value, 4)
