"""A sweep's runs as a table, a CSV file, JSON and a chart."""

import json
import textwrap
from collections.abc import Sequence
from typing import Any

from evrpdsl.model.plan import ChargingSite, Plan, Value
from evrpdsl.report.cells import Cell, filled_headers
from evrpdsl.report.page import render_page
from evrpdsl.report.spreadsheet import csv_text
from evrpdsl.report.text import headed, number
from evrpdsl.run.ranking import is_valid
from evrpdsl.study.axes import Level
from evrpdsl.study.sweep import Run

_MOST_SITES_SHOWN = 2  # in the table on the terminal


def _status(run: Run) -> str:
    return "invalid" if run.error else "not run" if run.plan is None else run.plan.status


def _reason(run: Run) -> str:
    reasons = run.plan.reasons if run.plan is not None else ()
    return run.error or (reasons[0].partition("\n")[0] if reasons else "")


def _valid_plan(run: Run) -> Plan | None:
    return run.plan if run.plan is not None and is_valid(run.plan) else None


def _by_header(values: Sequence[Value]) -> dict[str, float]:
    return {headed(each.name, each.unit): each.value for each in values}


def _setting_cells(run: Run) -> dict[str, Cell]:
    cells: dict[str, Cell] = {}
    for name, level in run.levels.items():
        cells[f"param {headed(name, level.unit)}"] = _cell_of(level)
        cells[f"param {name} change (%)"] = level.change
    return cells


def _cell_of(level: Level) -> Cell:
    return level.value if level.number is None else level.number


def _result_cells(run: Run, totals: bool) -> dict[str, Cell]:
    plan = _valid_plan(run)
    if plan is None:
        return {}
    return {
        **_by_header(plan.objectives),
        **(_by_header(plan.totals) if totals else {}),
        "routes": len(plan.routes),
        "plans on front": len(plan.front) or None,
        "gap": plan.gap or None,
        **_charging_cells(plan, plan.charging if totals else _main_sites(plan)),
        **(_cost_cells(plan) if totals else {}),
    }


def _main_sites(plan: Plan) -> Sequence[ChargingSite]:
    """The depots if any charges, since the stations in use differ from run to run."""
    depots = {stop.id for route in plan.routes for stop in route.stops if stop.kind == "depot"}
    sites = [site for site in plan.charging if site.id in depots] or plan.charging
    return sites if len(sites) <= _MOST_SITES_SHOWN else ()


def _charging_cells(plan: Plan, sites: Sequence[ChargingSite]) -> dict[str, Cell]:
    cells: dict[str, Cell] = {}
    for site in sites:
        cells[f"plugs at {site.id}"] = site.plugs
        cells[headed(f"peak at {site.id}", plan.units.get("power"))] = site.peak
    return cells


def _cost_cells(plan: Plan) -> dict[str, Cell]:
    currency = plan.units.get("cost")
    return {headed(f"cost: {name}", currency): cost for name, cost in plan.costs.items()}


def _grid(blocks: Sequence[Sequence[dict[str, Cell]]]) -> list[list[Cell]]:
    """A header and rows, from blocks of columns in which a row may lack some cells."""
    columns = [
        [header, *(row.get(header) for row in block)]
        for block in blocks
        for header in dict.fromkeys(header for row in block for header in row)
        if any(row.get(header) not in (None, "") for row in block)
    ]
    return [list(row) for row in zip(*columns, strict=True)]


def text_rows(runs: Sequence[Run]) -> list[list[str]]:
    seeded = len({run.seed for run in runs}) > 1
    grid = _grid(
        [
            [{name: str(level) for name, level in run.levels.items()} for run in runs],
            [{"seed": str(run.seed) if seeded else None, "status": _status(run)} for run in runs],
            [_result_cells(run, totals=False) for run in runs],
            [{"reason": textwrap.shorten(_reason(run), 100, placeholder=" ...")} for run in runs],
        ]
    )
    return [
        [number(cell) if isinstance(cell, float | int) else cell or "" for cell in row]
        for row in grid
    ]


def sweep_csv(runs: Sequence[Run]) -> str:
    def record(run: Run) -> dict[str, Cell]:
        if run.plan is None or run.file is None:
            return {}
        return {"seconds": run.plan.times.get("solving"), "plan": f"runs/{run.file.name}"}

    blocks: list[list[dict[str, Cell]]] = [
        [_setting_cells(run) for run in runs],
        [{"seed": run.seed, "status": _status(run)} for run in runs],
        [_result_cells(run, totals=True) for run in runs],
        [record(run) for run in runs],
        [{"reason": _reason(run)} for run in runs],
    ]
    return csv_text(_grid(blocks))


def _entry(run: Run) -> dict[str, Any]:
    plan = _valid_plan(run)
    return {
        "parameters": {name: level.value for name, level in run.levels.items()},
        "seed": run.seed,
        "status": _status(run),
        "objectives": [
            {"name": each.name, "value": each.value, "unit": each.unit}
            for each in (plan.objectives if plan else ())
        ],
        "reason": _reason(run) or None,
        "plan": None if run.plan is None else str(run.file),
    }


def sweep_json(runs: Sequence[Run]) -> str:
    return json.dumps({"runs": [_entry(run) for run in runs]}, indent=2, ensure_ascii=False)


def sweep_page(name: str, runs: Sequence[Run]) -> str:
    """Charts have the first parameter across, and a line for each setting of the others."""
    across = next(iter(runs[0].levels), None)
    levels = [run.levels[across] if across else Level(str(run.seed)) for run in runs]
    numeric = all(level.number is not None and level.unit == levels[0].unit for level in levels)
    results = [_result_cells(run, totals=True) for run in runs]
    figures = filled_headers(results)
    points = [
        {
            "x": level.number if numeric else level.value,
            "line": ", ".join(f"{key} = {run.levels[key]}" for key in list(run.levels)[1:]),
            "label": str(run),
            "values": [cells.get(figure) for figure in figures],
        }
        for run, level, cells in zip(runs, levels, results, strict=True)
    ]
    objectives = next((plan.objectives for plan in map(_valid_plan, runs) if plan), ())
    chart = {
        "across": headed(across or "seed", levels[0].unit if numeric else ""),
        "numeric": numeric,
        "figures": figures,  # the objectives first
        "charts": len(_by_header(objectives)),
        "points": points,
    }
    return render_page("sweep", chart, title=f"{name}: sweep", rows=text_rows(runs))
