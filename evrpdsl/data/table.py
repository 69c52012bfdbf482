"""Tables: named columns of cells that know their place in the file."""

from collections.abc import Iterable, Sequence
from functools import cached_property
from itertools import chain, islice
from typing import Any

from attrs import field, frozen

from evrpdsl.data.cells import (
    MARKS,
    TRUTHS,
    AmbiguousNumberError,
    Cell,
    DecimalMark,
    choose_mark,
    decimal_marks,
    parse_cell,
)
from evrpdsl.data.grid import Grid, Row
from evrpdsl.data.header import (
    SAMPLE_ROWS,
    count_numbers,
    find_header,
    split_header,
    with_units_from,
)
from evrpdsl.data.limits import MAX_TABLE_CELLS, MAX_TABLE_COLUMNS, MAX_TABLE_ROWS
from evrpdsl.data.sources import open_source
from evrpdsl.model.diagnostics import Diagnostic, Span, SpecError
from evrpdsl.model.phrases import closest

_DEGREES = ("lat", "lon", "lng", "latitude", "longitude")
_TOTALS = ("total", "totals", "grand total", "sum", "summe", "gesamt", "totale", "totaal")


@frozen(slots=False, eq=False)
class Column:
    table: "Table" = field(repr=False)
    position: int  # among the cells of a row
    header: str
    key: str  # the header in small letters, with `_` for blanks and without its unit
    unit: str | None  # what the header has in brackets

    @cached_property
    def texts(self) -> tuple[str, ...]:
        at = self.position
        return tuple(row.cells[at] if at < len(row.cells) else "" for row in self.table.rows)

    @cached_property
    def marks(self) -> set[DecimalMark]:
        if self.key in _DEGREES:  # they never reach a thousand
            return {mark for mark in MARKS if any(mark in text for text in self.texts)}
        return decimal_marks(self.texts)

    @cached_property
    def values(self) -> tuple[Cell, ...]:
        """Read on demand, so that a doubtful number in a column nobody uses is no error."""
        distinct = dict.fromkeys(self.texts)
        if all(text.casefold() in TRUTHS for text in distinct if text):
            return tuple(TRUTHS.get(text.casefold()) for text in self.texts)
        mark = choose_mark(self.marks, self.table.marks, self.table.usual_mark, distinct)
        meanings: dict[str, Cell] = {}
        for text in distinct:
            try:
                meanings[text] = parse_cell(text, mark)
            except AmbiguousNumberError as doubt:
                raise self.error(self.texts.index(text), str(doubt), doubt.help) from None
        return tuple(meanings[text] for text in self.texts)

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
    def _by_key(self) -> dict[str, Column]:
        return {column.key: column for column in self.columns}

    def column(self, name: str) -> Column | None:
        return self._by_key.get(split_header(name.strip())[0])

    def require(self, name: str, span: Span | None = None) -> Column:
        if column := self.column(name):
            return column
        close = closest(split_header(name)[0], self._by_key)
        listed = ", ".join(f"`{column.header}`" for column in self.columns[:20])
        help = f"did you mean `{self._by_key[close].header}`?" if close else f"it has {listed}"
        place = span or Span(self.name, self.header.line)
        raise SpecError.at(place, f"`{self.name}` has no column `{name}`", help)

    def span(self, row: int) -> Span:
        record = self.rows[row]
        return Span(self.name, record.line, text=_shown(record.cells[:50], self.delimiter)[:200])


def read_table(
    source: Any, *, name: str | None = None, sheet: str | None = None, span: Span | None = None
) -> Table:
    """Read a path, text, a data frame, a list of dicts or a dict of lists.

    `name` is what messages call it, and `span` is the place in a spec that asked for it.
    """
    if isinstance(source, Table):
        return source
    opened = open_source(source, name, sheet, span)
    grid = opened.grid()
    sample = list(islice(grid.rows, SAMPLE_ROWS))
    if not sample and isinstance(opened.content, list | tuple):
        return Table(grid.name, Row(1, ["id"], 1), ())
    if not sample:
        raise SpecError.at(Span(grid.name), "the table is empty", "its first row names the columns")
    start = find_header(sample) if isinstance(opened.content, str | bytes) else 0
    header = sample[start]
    _check_header(grid, header)
    rows = _body(grid, header, chain(sample[start + 1 :], grid.rows))
    notes = list(grid.notes)
    if rows and (joined := with_units_from(header, rows[0])):
        header, rows = joined, rows[1:]
    if len(rows) > 1 and next(filter(None, rows[-1].cells)).casefold().rstrip(":") in _TOTALS:
        line = rows.pop().line
        message = f"row {line} is taken for a row of totals, and is not read"
        notes.append(Diagnostic(message, Span(grid.name, line), severity="warning"))
    notes += _layout_notes(grid, header, sample[:start], rows)
    return Table(grid.name, header, rows, grid.usual_mark, grid.delimiter, tuple(notes))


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
    seen: set[str] = set()
    for position, text in enumerate(header.cells):
        key = split_header(text)[0]
        if text and key in seen:
            place = cell_span(grid.name, header, position, grid.delimiter)
            raise SpecError.at(place, f"two columns are named `{key}`", "rename or delete one")
        seen.add(key)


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
