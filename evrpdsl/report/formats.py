"""Which report a file's extension asks for."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from attrs import evolve

from evrpdsl._files import write_atomically
from evrpdsl.model.diagnostics import Span, SpecError
from evrpdsl.model.plan import Plan
from evrpdsl.model.problem import Problem
from evrpdsl.report.excel import workbook
from evrpdsl.report.geojson import geojson
from evrpdsl.report.gpx import gpx
from evrpdsl.report.notebook import notebook_view
from evrpdsl.report.page import report_page
from evrpdsl.report.shapes import Shapes, drawn_positions
from evrpdsl.report.stop_list import StopList, stop_list

_WRITERS: dict[str, Callable[[Shapes, Plan], str | bytes]] = {
    ".html": report_page,
    ".htm": report_page,
    ".csv": lambda shapes, plan: stop_list(shapes.problem, plan),
    ".xlsx": lambda shapes, plan: workbook(shapes.problem, plan),
    ".geojson": geojson,
    ".gpx": gpx,
}


def check_extension(path: Path) -> None:
    if path.suffix.lower() not in _WRITERS:
        raise SpecError.at(
            Span(str(path)),
            "the extension does not name a kind of report",
            "use .html for the page, .csv or .xlsx for the stop lists, or .geojson or .gpx for a "
            "map; for a PDF, print the page",
        )


def check_possible(path: Path, problem: Problem) -> None:
    extension = path.suffix.lower()
    if extension == ".geojson" and all(site.position is None for site in problem.sites):
        fault = "GeoJSON needs positions, and this problem's sites have none"
    elif extension == ".gpx" and not problem.geographic:
        fault = "GPX needs positions on the globe, and this problem's sites have none"
    else:
        return
    cure = "give the sites `lat` and `lon`, or write .html, .csv or .xlsx"
    raise SpecError.at(Span(str(path)), fault, cure)


class Reports:
    """The reports of one problem's plans.

    It lets go of the matrices, so that a program that collects plans does not collect those too.
    """

    def __init__(self, problem: Problem) -> None:
        none = np.empty((0, 0))
        fleets = tuple(evolve(f, distance=none, time=none, energy=None) for f in problem.fleets)
        unread: dict[str, Any] = dict.fromkeys(("objectives", "rules", "costs", "reports"), ())
        self._problem = evolve(problem, fleets=fleets, resources=(), milp_hooks=(), **unread)
        self._positions = drawn_positions(problem)

    def write(self, plan: Plan, path: Path) -> list[str]:
        """Returns any warnings."""
        check_extension(path)
        check_possible(path, self._problem)
        shapes = self._shapes()
        content = _WRITERS[path.suffix.lower()](shapes, plan)
        write_atomically(
            path, content.encode(errors="replace") if isinstance(content, str) else content
        )
        return shapes.warnings

    def rows(self, plan: Plan) -> list[dict[str, Any]]:
        return [
            {
                header: float(cell) if isinstance(cell, float) else cell
                for header, cell in row.items()
            }
            for row in StopList(self._problem, plan).rows()
        ]

    def notebook(self, plan: Plan) -> str:
        return notebook_view(self._shapes(), plan)

    def _shapes(self) -> Shapes:
        return Shapes(self._problem, self._positions)
