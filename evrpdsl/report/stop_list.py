"""The drivers' list: a row for each stop, with only the columns that the plan fills."""

from collections.abc import Mapping

from evrpdsl.model.phrases import seconds_per_unit
from evrpdsl.model.plan import Amount, Plan, Stop
from evrpdsl.model.problem import Problem
from evrpdsl.report.spreadsheet import Cell, csv_text
from evrpdsl.report.text import headed, load_unit, moment

_ALWAYS = ("route", "fleet", "stop", "id")


def stop_list(problem: Problem, plan: Plan) -> str:
    rows = [
        {
            "route": index,
            "fleet": route.fleet,
            "period": route.period,
            "stop": order,
            **_stop_cells(problem, plan, stop),
        }
        for index, route in enumerate(plan.routes, 1)
        for order, stop in enumerate(route.stops, 1)
    ]
    headers = [
        header
        for header in (rows[0] if rows else _ALWAYS)
        if header in _ALWAYS or any(row[header] is not None for row in rows)
    ]
    return csv_text([headers, *([row[header] for header in headers] for row in rows)])


def _stop_cells(problem: Problem, plan: Plan, stop: Stop) -> dict[str, Cell]:
    units = plan.units
    cells: dict[str, Cell] = {"id": stop.id, "kind": stop.kind, "request": stop.request}
    for name in ("arrival", "start", "departure"):
        time = getattr(stop, name)
        if time is not None and seconds_per_unit(units):
            cells[name] = moment(time, units)
        else:
            cells[name] = _rounded(time)
    for name in ("delivered", "picked_up", "load"):
        cells |= _by_dimension(name, getattr(stop, name), problem, units)
    kinds = {"charged": "energy", "battery": "energy", "speed": "speed", "lateness": "time"}
    for name, kind in kinds.items():
        cells[headed(name, units.get(kind))] = _rounded(getattr(stop, name))
    x, y = problem.sites[problem.index[stop.id]].position or (None, None)
    return cells | ({"lat": y, "lon": x} if problem.geographic else {"x": x, "y": y})


def _by_dimension(
    name: str, amount: Amount | None, problem: Problem, units: Mapping[str, str]
) -> dict[str, Cell]:
    return {
        headed(f"{name}_{dimension}".rstrip("_"), load_unit(units, dimension)): _rounded(
            amount_in(amount, dimension)
        )
        for dimension in problem.dimensions
    }


def amount_in(amount: Amount | None, dimension: str) -> float | None:
    return amount.get(dimension) if isinstance(amount, Mapping) else amount


def _rounded(value: float | None) -> float | None:
    return None if value is None else round(value, 3)
