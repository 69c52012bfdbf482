"""A plan as a workbook: an overview, a sheet for each route, and the charging schedule."""

import io
import math
from collections.abc import Collection, Sequence
from typing import Any

from evrpdsl.model.phrases import seconds_per_unit
from evrpdsl.model.plan import Plan, numbered_routes
from evrpdsl.model.problem import Problem
from evrpdsl.report.cells import (
    Cell,
    Cells,
    Percentage,
    TimeOfDay,
    TimeSpent,
    as_text,
    filled_headers,
)
from evrpdsl.report.charging import charging_rows
from evrpdsl.report.routes import route_rows
from evrpdsl.report.stop_list import StopList
from evrpdsl.report.text import printable, quantity
from evrpdsl.report.wording import verdict

_WIDEST_COLUMN = 45  # characters
_A4 = 9


def workbook(problem: Problem, plan: Plan) -> bytes:
    from xlsxwriter import Workbook

    file, stop_list = io.BytesIO(), StopList(problem, plan)
    with Workbook(file, {"in_memory": True}) as book:
        sheets = _SheetWriter(book, plan)
        figures = (f"{each.name} {quantity(each.value, each.unit, 2)}" for each in plan.objectives)
        faults = [*plan.reasons, *(violation.message for violation in plan.violations)]
        below = [f"{problem.name}: {verdict(plan)[0]}", *figures, *faults, *plan.changes]
        sheets.add("Overview", route_rows(problem, plan), below=below)
        for number, route in numbered_routes(plan).items():
            sheets.add(f"Route {number}", list(stop_list.of_route(number, route)), ("route",))
        if rows := charging_rows(plan):
            sheets.add("Charging", rows)
        if plan.unserved:
            sheets.add("Not served", [{"id": one.id, "why": one.reason} for one in plan.unserved])
    return file.getvalue()


class _SheetWriter:
    def __init__(self, book: Any, plan: Plan) -> None:
        self.book, self.units = book, plan.units
        self._head = book.add_format({"bold": True, "bottom": 1})
        self._clock = book.add_format({"num_format": "[hh]:mm"})
        self._share = book.add_format({"num_format": "0%"})
        self._wrapped = book.add_format({"text_wrap": True})

    def add(
        self,
        name: str,
        rows: Sequence[Cells],
        without: Collection[str] = (),
        below: Sequence[str] = (),
    ) -> None:
        sheet = self.book.add_worksheet(name)
        headers = [header for header in filled_headers(rows) if header not in without]
        for column, header in enumerate(headers):
            sheet.write_string(0, column, printable(header), self._head)
            for line, row in enumerate(rows, 1):
                self._write(sheet, line, column, row[header])
            width = max(len(header), *(len(as_text(row[header], self.units, 3)) for row in rows))
            sheet.set_column(column, column, min(width + 2, _WIDEST_COLUMN))
        for line, text in enumerate(below, len(rows) + 2):
            sheet.write_string(line, 0, printable(text))
        sheet.freeze_panes(1, 0)
        sheet.set_landscape()
        sheet.set_paper(_A4)
        sheet.fit_to_pages(1, 0)
        sheet.repeat_rows(0)
        sheet.set_header("&L&A&RPage &P")

    def _write(self, sheet: Any, line: int, column: int, cell: Cell) -> None:
        """Text is written as text, so that it can never be a formula or a link."""
        seconds = seconds_per_unit(self.units)
        if isinstance(cell, str):
            style = self._wrapped if len(cell) > _WIDEST_COLUMN else None
            sheet.write_string(line, column, printable(cell), style)
        elif cell is None or not math.isfinite(cell):
            return
        elif seconds and isinstance(cell, TimeOfDay | TimeSpent):
            # To the minute as the other reports have it; a spreadsheet would cut the seconds off.
            minutes = math.floor(cell * seconds / 60 + 0.5)
            sheet.write_number(line, column, minutes / 1440, self._clock)
        elif isinstance(cell, Percentage):
            sheet.write_number(line, column, cell, self._share)
        else:
            sheet.write_number(line, column, cell)
