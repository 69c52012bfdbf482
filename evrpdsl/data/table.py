"""Tables: named columns of cells that know their place in the file."""

import math
import re
from collections.abc import Iterable, Sequence
from functools import cached_property
from itertools import chain, islice
from os import PathLike
from typing import Any

from attrs import field, frozen

from evrpdsl.data.cells import (
    MARKS,
    TRUTHS,
    AmbiguousNumberError,
    Cell,
    DecimalMark,
    NumberText,
    UnsavedFormula,
    ascii_signs,
    choose_mark,
    decimal_marks,
    parse_cell,
)
from evrpdsl.data.grid import Grid, Row, unmerged
from evrpdsl.data.header import (
    SAMPLE_ROWS,
    count_numbers,
    filled,
    find_header,
    split_header,
    stated_unit,
    with_units_from,
)
from evrpdsl.data.limits import MAX_TABLE_CELLS, MAX_TABLE_COLUMNS, MAX_TABLE_ROWS
from evrpdsl.data.sources import open_source
from evrpdsl.data.times import (
    ANY_TIME,
    DATE_ALONE,
    SERIAL_STAMP,
    AmbiguousDateError,
    CellTime,
    DateOrder,
    date_order,
    loose_clock,
    loose_range,
    open_range,
    parse_date,
    serial_stamp,
)
from evrpdsl.data.workbooks import workbook_grids
from evrpdsl.model.diagnostics import Diagnostic, Span, SpecError
from evrpdsl.model.phrases import closest

_DEGREES = ("lat", "lon", "lng", "long", "latitude", "longitude")
_TOTALS = re.compile(
    r"(?i)(grand |gesamt|end)?(totaa?l(e|es|s)?|sum|summe|suma|somme|gesamt)( g[ée]n[ée]ral)? ?:?"
)


@frozen(slots=False, eq=False)
class Column:
    table: "Table" = field(repr=False)
    position: int  # among the cells of a row
    header: str
    key: str  # the header in small letters, with `_` for blanks and without its unit
    unit: str | None  # what the header has in brackets

    @cached_property
    def texts(self) -> tuple[str, ...]:
        return tuple(row.at(self.position) for row in self.table.rows)

    @cached_property
    def stem(self) -> str:
        """The key without a unit at its end."""
        return stated_unit(self.key, self.unit)[0]

    @cached_property
    def stated_unit(self) -> str | None:
        """The unit in brackets or at the header's end, in the language's spelling."""
        return stated_unit(self.key, self.unit)[1]

    @cached_property
    def marks(self) -> set[DecimalMark]:
        if self.key in _DEGREES:  # they never reach a thousand
            texts = [text for text in self.texts if type(text) is str]
            return {mark for mark in MARKS if any(mark in text for text in texts)}
        return decimal_marks(self.texts)

    @cached_property
    def values(self) -> tuple[Cell, ...]:
        """Read on demand, so that a doubtful number in a column nobody uses is no error."""
        return self._parsed(self.table.date_order or "day first")

    def _parsed(self, order: DateOrder | None) -> tuple[Cell, ...]:
        distinct = dict.fromkeys(text for text in self.texts if not isinstance(text, NumberText))
        if not any(isinstance(text, NumberText) for text in self.texts) and all(
            text.casefold() in TRUTHS for text in distinct if text
        ):
            return tuple(TRUTHS.get(text.casefold()) for text in self.texts)
        mark = choose_mark(self.marks, self.table.marks, self.table.usual_mark, distinct)
        meanings: dict[str, Cell] = {}
        for text in distinct:
            try:
                meanings[text] = parse_cell(text, mark, order)
            except (AmbiguousNumberError, AmbiguousDateError) as doubt:
                row = next(k for k, each in enumerate(self.texts) if each is text)
                raise self.error(row, str(doubt), doubt.help) from None
        return tuple(
            parse_cell(text, ".") if isinstance(text, NumberText) else meanings[text]
            for text in self.texts
        )

    def times(self, numerals: bool, has_stamps: bool) -> tuple[Cell, ...]:
        """The values where times of day are due, so that `8-12` is one too, and `any` is none.

        With `numerals`, so are `0830` and `08.30`; with `has_stamps`, a date is its midnight.
        """
        order = self.table.date_order
        values = list(self._parsed(order))
        for row, text in enumerate(map(ascii_signs, self.texts)):
            if text.casefold() in ANY_TIME:
                values[row] = None
            elif isinstance(values[row], str) and DATE_ALONE.fullmatch(text):
                # A workbook gives a stamp at midnight as a date.
                date = parse_date(text, order or "day first") if has_stamps else None
                values[row] = CellTime(0.0, date) if date else values[row]
            elif isinstance(values[row], str) or re.fullmatch(r"\d\d?\.[0-5]\d ?h", text):
                values[row] = (
                    loose_range(text) or open_range(text) or loose_clock(text) or values[row]
                )
            elif numerals and isinstance(number := values[row], float) and number:
                values[row] = serial_stamp(number) if number > 9999 else loose_clock(text) or number
        return tuple(values)

    @cached_property
    def has_stamps(self) -> bool:
        dated = (text for text in self.texts if ":" in text and DATE_ALONE.match(text))
        return any(dated) or any(map(SERIAL_STAMP.fullmatch, self.texts))

    def require_saved(self, row: int) -> None:
        if isinstance(self.texts[row], UnsavedFormula):
            message = f"the formula `{self.texts[row]}` has no saved value"
            raise self.error(
                row, message, "open the workbook in a spreadsheet program, and save it"
            )

    def span(self, row: int) -> Span:
        return cell_span(self.table.name, self.table.rows[row], self.position, self.table.delimiter)

    def error(self, row: int, message: str, help: str = "") -> SpecError:
        place = f"row {self.table.rows[row].line}, column `{self.header}`"
        return SpecError.at(self.span(row), f"{place}: {message}", help)


@frozen(slots=False, eq=False)
class Table:
    """Rows are indexed from 0; messages give the number that the user's editor shows."""

    name: str
    header: Row
    rows: Sequence[Row] = field(repr=False)
    usual_mark: DecimalMark | None = "."
    delimiter: str = ""
    notes: tuple[Diagnostic, ...] = ()

    def __len__(self) -> int:
        return len(self.rows)

    @cached_property
    def columns(self) -> tuple[Column, ...]:
        named = ((k, header) for k, header in enumerate(self.header.cells) if header)
        return tuple(Column(self, k, header, *split_header(header)) for k, header in named)

    @cached_property
    def marks(self) -> set[DecimalMark]:
        return set().union(*(column.marks for column in self.columns))

    @cached_property
    def date_order(self) -> DateOrder | None:
        stamped = (text for row in self.rows for text in row.cells if ":" in text)
        return date_order(stamped)

    @cached_property
    def _by_key(self) -> dict[str, list[Column]]:
        found: dict[str, list[Column]] = {}
        for column in self.columns:
            found.setdefault(column.key, []).append(column)
        return found

    def column(self, name: str) -> Column | None:
        """Of `Weight (kg)` and `Weight (lb)`, the one that is named with its unit."""
        key, unit = split_header(name.strip())
        found = self._by_key.get(key, [])
        for column in found:
            if len(found) == 1 or column.unit == unit:
                return column
        if found:
            place = cell_span(self.name, self.header, found[1].position, self.delimiter)
            cure = f'rename one, or choose in the block, as in `row["{found[0].header}"]`'
            raise SpecError.at(place, f"two columns are named `{key}`", cure)
        return None

    def require(self, name: str, span: Span | None = None) -> Column:
        if column := self.column(name):
            return column
        close = closest(split_header(name)[0], self._by_key)
        listed = ", ".join(f"`{column.header}`" for column in self.columns[:20])
        help = f"did you mean `{self._by_key[close][0].header}`?" if close else f"it has {listed}"
        place = span or Span(self.name, self.header.line)
        raise SpecError.at(place, f"`{self.name}` has no column `{name}`", help)

    def span(self, row: int) -> Span:
        record = self.rows[row]
        return Span(self.name, record.line, text=_shown(record.cells[:50], self.delimiter)[:200])


def are_numeral_times(columns: Sequence[Column], must_be_proved: bool) -> bool:
    """Whether the numbers in these columns are times like `0830`, `08.30` or `46083.375`.

    A leading zero proves it. It is likely if they would make odd minutes, or odd hours.
    """
    texts = {text for each in columns for text in each.texts if re.fullmatch(r"[\d.]+", text)} - {
        "0"
    }
    if all(re.fullmatch(r"[0-2]?\d[0-5]\d", text) for text in texts):
        is_proved = any(len(text) == 4 and text[0] == "0" for text in texts)
        is_likely = all(int(text) % 100 % 15 == 0 for text in texts) and any(
            int(text) % 15 for text in texts
        )
    elif all(re.fullmatch(r"[0-2]?\d(\.[0-5]\d)?", text) for text in texts):
        is_proved = any(re.match(r"0\d\.", text) for text in texts)
        minutes = {text.partition(".")[2] for text in texts} - {""}
        is_likely = bool(minutes) and minutes.isdisjoint(("25", "50"))
    else:
        is_serial = all(re.fullmatch(r"[45]\d{4}(\.\d+)?", text) for text in texts)
        is_proved, is_likely = False, is_serial and any("." in text for text in texts)
    return is_proved or (is_likely and not must_be_proved)


def read_table(
    source: Any, *, name: str | None = None, sheet: str | None = None, span: Span | None = None
) -> Table:
    """Read a path, text, a data frame, a list of dicts or a dict of lists.

    `name` is what messages call it, and `span` is the place in a spec that asked for it.
    """
    if isinstance(source, Table):
        return source
    opened = open_source(source, name, sheet, span)
    if isinstance(opened.content, list | tuple) and not any(opened.content):
        return Table(opened.name, Row(1, ["id"], 1), ())
    return _table(opened.grid(), is_file=isinstance(opened.content, str | bytes))


def read_sheets(path: PathLike[str]) -> list[tuple[str | None, Table | SpecError]]:
    """A file's table; or each sheet of a workbook, with its name if there are several."""
    opened = open_source(path, None, None, None)
    if not isinstance(opened.content, bytes):
        return [(None, _table(opened.grid(), is_file=True))]
    grids = workbook_grids(opened.content, opened.name, opened.sheet, several=True)
    if len(grids) == 1:
        return [(opened.sheet, _table(grids[0], is_file=True))]
    tables: list[tuple[str | None, Table | SpecError]] = []
    for grid in grids:
        sheet = grid.name.removeprefix(f"{opened.name}#")
        try:
            tables.append((sheet, _table(grid, is_file=True)))
        except SpecError as error:  # it may be a mere cover or summary
            tables.append((sheet, error))
    return tables


def _table(grid: Grid, is_file: bool) -> Table:
    sample = list(islice(grid.rows, SAMPLE_ROWS))
    if not sample:
        raise SpecError.at(Span(grid.name), "the table is empty", "its first row names the columns")
    start = find_header(sample) if is_file else 0
    header = sample[start]
    _check_header(grid, header)
    notes = list(grid.notes)
    below = _without_headings(grid, header, chain(sample[start + 1 :], grid.rows), notes)
    rows = _body(grid, header, unmerged(below, grid.merges, header))
    if rows and (joined := with_units_from(header, rows[0])):
        header, rows = joined, rows[1:]
    if len(rows) > 1 and _is_total(rows[-1], rows[:-1]):
        line = rows.pop().line
        message = f"row {line} is taken for a row of totals, and is not read"
        notes.append(Diagnostic(message, Span(grid.name, line), severity="warning"))
    notes += _layout_notes(grid, header, sample[:start], rows)
    return Table(grid.name, header, rows, grid.usual_mark, grid.delimiter, tuple(notes))


def _is_total(last: Row, others: Sequence[Row]) -> bool:
    """A site may be called `Total` too, but it has what all others have, and sums nothing."""
    if not _TOTALS.fullmatch(next(filter(None, last.cells))):
        return False
    for position in range(max(len(row.cells) for row in others)):
        texts = [row.at(position) for row in others]
        if not last.at(position) and all(texts):
            return True
        for mark in MARKS if len(others) > 1 else ():
            whole = parse_cell(last.at(position), mark)
            parts = (parse_cell(text, mark) for text in texts)
            numbers = (part for part in parts if isinstance(part, float))
            if isinstance(whole, float) and whole and math.isclose(whole, sum(numbers)):
                return True
    return False


def cell_span(name: str, row: Row, position: int, delimiter: str) -> Span:
    """The cell underlined among its neighbours."""
    cells = [*row.cells, *[""] * (position + 1 - len(row.cells))]
    first = max(position - 8, 0) if position > 16 else 0
    before = "…" * bool(first) + _shown([*cells[first:position], ""], delimiter)
    text = "…" * bool(first) + _shown(cells[first : position + 9], delimiter)
    return Span(name, row.line, len(before) + 1, len(cells[position][:60]), text)


def _shown(cells: Sequence[str], delimiter: str) -> str:
    return (delimiter or " | ").join(cell[:60].replace("\n", " ") for cell in cells)


def _check_header(grid: Grid, header: Row) -> None:
    place = Span(grid.name, header.line)
    if len(header.cells) > MAX_TABLE_COLUMNS:
        raise SpecError.at(place, f"the table is over the limit of {MAX_TABLE_COLUMNS:,} columns")
    if 2 * count_numbers(header) > len(header.cells) and "id" not in map(
        str.casefold, header.cells
    ):
        help = "add a first row that names the columns, such as `id,x,y`"
        raise SpecError.at(place, f"row {header.line} holds numbers, so it is no header", help)
    seen: set[tuple[str, str | None]] = set()
    for position, text in enumerate(header.cells):
        key, unit = split_header(text)
        if text and (key, unit) in seen:
            place = cell_span(grid.name, header, position, grid.delimiter)
            raise SpecError.at(place, f"two columns are named `{key}`", "rename or delete one")
        seen.add((key, unit))


def _without_headings(
    grid: Grid, header: Row, rows: Iterable[Row], notes: list[Diagnostic]
) -> Iterable[Row]:
    """A heading is a row's only cell, merged across most of the table."""
    least = max(filled(header) // 2 + 1, 3)
    headings = {merge.lines.start for merge in grid.merges if len(merge.positions) >= least}
    for row in rows:
        if row.line in headings and filled(row) == 1:
            message = f"row {row.line}, `{row.cells[-1][:40]}`, is skipped as a heading"
            notes.append(Diagnostic(message, Span(grid.name, row.line), severity="warning"))
        else:
            yield row


def _body(grid: Grid, header: Row, rows: Iterable[Row]) -> list[Row]:
    width = len(header.cells)
    most = min(MAX_TABLE_ROWS, MAX_TABLE_CELLS // width)
    body: list[Row] = []
    for row in rows:
        is_comment = width > 1 and row.cells[0].startswith("# ")
        if is_comment or (width > 1 and row.cells == header.cells):  # pasted files repeat it
            continue
        if len(row.cells) > width:
            hint = "a cell with a comma in it, a decimal comma too, needs quotes"
            raise SpecError.at(
                cell_span(grid.name, row, len(row.cells) - 1, grid.delimiter),
                f"row {row.line} has {len(row.cells)} cells, but the header names {width}",
                hint if grid.delimiter == "," else "name the column, or delete the cell",
            )
        if len(body) == most:
            message = f"the table is over the limit of {most:,} rows"
            raise SpecError.at(Span(grid.name, row.line), message)
        body.append(row)
    return body


def _layout_notes(
    grid: Grid, header: Row, above: Sequence[Row], rows: Sequence[Row]
) -> Iterable[Diagnostic]:
    """Warnings for whatever might be data and was not read as such."""
    width = len(header.cells)
    if wide := next((row for row in above if len(row.cells) >= max(width, 3)), None):
        message = f"row {wide.line} is above the header, row {header.line}, and is not read"
        yield Diagnostic(message, Span(grid.name, wide.line), severity="warning")
    if short := next((row for row in rows if row.length < width), None):
        message = f"row {short.line} has {short.length} of {width} cells; the rest read as empty"
        yield Diagnostic(message, Span(grid.name, short.line), severity="warning")
    counter = [str(k) for k in range(len(rows))]  # the index that pandas writes
    for position in (k for k, name in enumerate(header.cells) if not name):
        texts = [row.cells[position] for row in rows if position < len(row.cells)]
        if any(texts) and texts != counter:
            message = f"column {position + 1} has no name, so it is not read"
            yield Diagnostic(message, Span(grid.name, header.line), severity="warning")
