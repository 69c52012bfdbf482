"""Which report a file's extension asks for."""

from pathlib import Path

from evrpdsl._files import write_atomically
from evrpdsl.model.diagnostics import Span, SpecError
from evrpdsl.model.plan import Plan
from evrpdsl.model.problem import Problem
from evrpdsl.report.geojson import geojson
from evrpdsl.report.page import report_page
from evrpdsl.report.stop_list import stop_list

_WRITERS = {".html": report_page, ".htm": report_page, ".csv": stop_list, ".geojson": geojson}


def check_extension(path: Path) -> None:
    if path.suffix.lower() not in _WRITERS:
        raise SpecError.at(
            Span(str(path)),
            "the extension does not name a kind of report",
            "use .html for the page, .csv for the drivers' stop list, or .geojson for a map",
        )


def check_possible(path: Path, problem: Problem) -> None:
    if path.suffix.lower() == ".geojson" and all(site.position is None for site in problem.sites):
        raise SpecError.at(
            Span(str(path)),
            "GeoJSON needs positions, and this problem's sites have none",
            "give the sites `lat` and `lon`, or write .html or .csv",
        )


def write_report(path: Path, problem: Problem, plan: Plan) -> None:
    text = _WRITERS[path.suffix.lower()](problem, plan)
    write_atomically(path, text.encode(errors="replace"))


class Reports:
    """The reports of one problem's plans."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem

    def write(self, plan: Plan, path: Path, tiles: bool = False) -> None:
        check_extension(path)
        check_possible(path, self.problem)
        write_report(path, self.problem, plan)
