"""The day from whose midnight the dates and times in a spec's tables count."""

import re
from collections.abc import Iterable, Iterator, Sequence

from evrpdsl.data import CellTime, Column, TimeRange
from evrpdsl.data.cells import parse_cell
from evrpdsl.data.times import DAY, minutes_after
from evrpdsl.language.program import Program
from evrpdsl.language.things.layout import TIMES_OF_DAY, Layout
from evrpdsl.language.things.mentions import row_names
from evrpdsl.model.diagnostics import Diagnostic


def set_first_day(program: Program, rows: dict[Layout, list[int]], has_units: bool) -> None:
    """It is the earliest date of a window or the like; else of any column that the spec reads."""
    stamps: list[tuple[CellTime, Column, int]] = []
    for choose in (_timing_columns, _mentioned_columns):
        for layout in rows if not stamps else ():
            with program.reporter.carrying_on():
                stamps += _stamps(layout, choose(program, layout), rows[layout], has_units)
    if not stamps:
        return
    first, column, row = min(stamps, key=lambda each: minutes_after(stamps[0][0], each[0]))
    for layout in rows:
        layout.first_day = first
    days = 1 + int(max(minutes_after(first, stamp) for stamp, _, _ in stamps) // DAY)
    message = f"times count from midnight before `{column.texts[row]}`"
    message += f", and run over {days} days" * (days > 1)
    program.reporter.add(Diagnostic(message, column.span(row), severity="note"))
    if first.zone == 0 and re.search("Z$|UTC", column.texts[row]):
        cure = "give the spec's own times in UTC too, or export local times"
        program.reporter.warn(column.span(row), "these times are in UTC, and are read so", cure)


def _timing_columns(program: Program, layout: Layout) -> Iterator[Column]:
    yield from layout.time_columns
    for field in layout.lines.keys() & TIMES_OF_DAY:
        for name in row_names(program, layout.lines[field].value):
            yield from layout.columns(name)


def _mentioned_columns(program: Program, layout: Layout) -> Iterator[Column]:
    for owner, name in sorted(program.reads):
        yield from layout.columns(name) if owner != "name" else ()


def _stamps(
    layout: Layout, columns: Iterable[Column], rows: Sequence[int], has_units: bool
) -> Iterator[tuple[CellTime, Column, int]]:
    for column in dict.fromkeys(columns):
        if not column.has_stamps:
            continue
        values = layout.values(column, has_units)
        for row in rows:
            cell = values[row]
            if isinstance(cell, str):  # a list of windows
                cell = parse_cell(re.split("[;|]", cell)[0].strip(), ".")
            for clock in (cell.start, cell.end) if isinstance(cell, TimeRange) else (cell,):
                if isinstance(clock, CellTime) and clock.date:
                    yield clock, column, row
