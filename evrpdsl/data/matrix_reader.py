"""Reading a matrix from a square table, a long table (from, to, value) or a router's reply."""

import math
import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, islice
from typing import Any

import numpy as np
from attrs import evolve

from evrpdsl.data.cells import (
    AmbiguousNumberError,
    DecimalMark,
    NumberText,
    NumberWithUnit,
    UnsavedFormula,
    choose_mark,
    decimal_marks,
    parse_cell,
)
from evrpdsl.data.grid import Grid, Row, unmerged
from evrpdsl.data.header import SAMPLE_ROWS, filled, split_header, stated_unit
from evrpdsl.data.limits import MAX_STOPS
from evrpdsl.data.matrix import Matrix, in_any_case, loosely
from evrpdsl.data.replies import REPLY_KEYS, reply_matrix, square_array
from evrpdsl.data.sources import open_source
from evrpdsl.data.table import cell_span
from evrpdsl.data.text import parse_json
from evrpdsl.data.times import CellTime
from evrpdsl.model.diagnostics import Diagnostic, Span, SpecError
from evrpdsl.model.expressions import Floats

_NO_ROAD = {"", "-", "null", "inf", "∞"}
_END_COLUMNS = (
    ("from", "to"),
    ("from_id", "to_id"),
    ("origin", "destination"),
    ("origin_id", "destination_id"),
    ("source", "target"),
    ("source", "destination"),
)
_SYNONYMS = {"time": ("duration", "travel_time"), "distance": ("length",)}
_REMARKS = re.compile("(remark|note|comment|commentaire|remarque|comentario|nota)s?|bemerkung(en)?")
_PLAIN_ROW = {".": re.compile(r"[0-9.\t]*"), ",": re.compile(r"[0-9,\t]*")}


def read_matrix(
    source: Any,
    *,
    name: str | None = None,
    sheet: str | None = None,
    quantity: str | None = None,
    span: Span | None = None,
) -> Matrix:
    """Read what `read_table` reads, a router's reply, or a square array.

    `quantity` ("distance", "time", "toll") chooses where the source holds several.
    """
    if isinstance(source, Matrix):
        return source
    opened = open_source(source, name, sheet, span)
    content = opened.content
    if isinstance(content, str) and re.match(r"\s*(\{|\[\s*\[)", content):
        content = parse_json(content, opened.name)
        if isinstance(content, dict):
            return reply_matrix(content, opened.name, quantity)
    if isinstance(content, dict) and content.keys() & REPLY_KEYS:
        return reply_matrix(content, opened.name, quantity)
    if isinstance(content, np.ndarray) or _is_nested_list(content):
        return Matrix(opened.name, square_array(content, opened.name))
    grid = opened.grid(with_index=_is_square_frame(content))
    sample = list(islice(grid.rows, SAMPLE_ROWS))
    if not sample:
        raise SpecError.at(Span(grid.name), "the matrix is empty")
    for start, row in enumerate(sample):
        if ends := _end_columns(row):
            below = unmerged(chain(sample[start + 1 :], grid.rows), grid.merges, row)
            return _long_matrix(evolve(grid, rows=below), row, ends, quantity)
    # The header may lack its corner cell and a name for remarks; a title has fewer cells still.
    needed = max(max(map(filled, sample)) - 2, 2)
    wide = [k for k, row in enumerate(sample) if filled(row) >= needed] or [0]
    start = next((k for k in wide if _heads(sample[k], sample[k + 1 :])), wide[0])
    below = unmerged(chain(sample[start + 1 :], grid.rows), grid.merges, sample[start])
    rows = _without_margin(chain([sample[start]], below), sample[start:])
    return _square_matrix(evolve(grid, rows=rows))


def _heads(row: Row, below: Sequence[Row]) -> bool:
    """Whether this row holds the id of the next."""
    ids = {cell.casefold() for cell in row.cells}
    return bool(below) and next(filter(None, below[0].cells)).casefold() in ids


def _is_nested_list(content: Any) -> bool:
    return isinstance(content, list) and any(isinstance(row, list | tuple) for row in content[:1])


def _is_square_frame(content: Any) -> bool:
    """Whether this is a data frame that has its ids in the index."""
    is_frame = hasattr(content, "itertuples")
    return is_frame and set(map(str, content.columns)) == set(map(str, content.index))


def _without_margin(rows: Iterable[Row], sample: Sequence[Row]) -> Iterator[Row]:
    """A matrix need not begin in a sheet's first column."""
    margin = min(next(k for k, cell in enumerate(row.cells) if cell) for row in sample)
    for row in rows:
        has_margin = margin and not any(row.cells[:margin])
        yield Row(row.line, row.cells[margin:], row.length - margin) if has_margin else row


def _end_columns(row: Row) -> tuple[int, int] | None:
    keys = [split_header(cell)[0] for cell in row.cells[:50]]
    pairs = (pair for pair in _END_COLUMNS if set(pair) <= set(keys))
    return next(((keys.index(origin), keys.index(target)) for origin, target in pairs), None)


def _has_unit(text: str) -> bool:
    return not text.isdecimal() and isinstance(parse_cell(text, "."), NumberWithUnit | CellTime)


class _Numbers:
    """Reads a matrix's cells, which share one decimal mark and one unit."""

    def __init__(self, grid: Grid, texts: Sequence[str], unit: str | None) -> None:
        self.grid = grid
        self.unit = unit
        self.unit_is_in_cells = unit is None and any(map(_has_unit, texts))
        self.mark: DecimalMark | None = choose_mark(
            decimal_marks(texts), set(), grid.usual_mark, texts
        )

    def cell(self, row: Row, position: int, column: str) -> float:
        text = row.at(position)
        if text.casefold() in _NO_ROAD:
            return math.inf
        if isinstance(text, UnsavedFormula):
            help = "open the workbook in a spreadsheet program, and save it"
            raise self.error(row, position, column, f"`{text}` has no saved value", help)
        try:
            value = parse_cell(text, self.mark)
        except AmbiguousNumberError as doubt:
            raise self.error(row, position, column, str(doubt), doubt.help) from None
        if isinstance(value, CellTime) and text.count(":") == 2:
            value = NumberWithUnit(value.minutes, "min")
        if isinstance(value, NumberWithUnit) and self.unit_is_in_cells:
            self.unit = self.unit or value.unit
        if isinstance(value, NumberWithUnit) and value.unit == self.unit:
            return value.value
        if isinstance(value, float) and not (value and self.unit_is_in_cells):
            return value
        if isinstance(value, float):
            help = "write it in all cells, or in none"
            raise self.error(row, position, column, "only some cells have a unit", help)
        wanted = f"a number of {self.unit}" if self.unit else "a number"
        help = "leave the cell empty where there is no road"
        raise self.error(row, position, column, f"`{text[:60]}` is not {wanted}", help)

    def row(self, row: Row, columns: Sequence[str]) -> list[float]:
        """All cells after the id, at speed where they are plain."""
        if (
            all(isinstance(cell, NumberText) for cell in row.cells[1:])
            and not self.unit_is_in_cells
        ):
            return [float(cell) for cell in row.cells[1:]]
        joined = "\t".join(row.cells[1:])
        if joined and not self.unit_is_in_cells and _PLAIN_ROW[self.mark or "."].fullmatch(joined):
            cells = joined.replace(",", ".").split("\t")
            if (self.mark or "." not in joined) and len(cells) == len(row.cells) - 1:
                try:
                    return [float(cell or "inf") for cell in cells]
                except ValueError:
                    pass  # the slow way names the cell
        return [self.cell(row, k, columns[k - 1]) for k in range(1, len(row.cells))]

    def error(self, row: Row, position: int, column: str, message: str, help: str) -> SpecError:
        place = cell_span(self.grid.name, row, position, self.grid.delimiter)
        return SpecError.at(place, f"row {row.line}, column `{column}`: {message}", help)


def _square_matrix(grid: Grid) -> Matrix:
    header, *sample = islice(grid.rows, SAMPLE_ROWS)
    is_short = any(len(row.cells) > len(header.cells) for row in sample)
    if is_short and header.cells[0] and _is_number(sample[0].at(len(header.cells)) or "0"):
        header = header._replace(cells=["", *header.cells])  # it lacks its corner
    remarks = _remark_columns(header, sample)
    names = ", ".join(f"`{header.at(k) or k + 1}`" for k in sorted(remarks))
    note = Diagnostic(f"the column {names} holds no site's values", Span(grid.name), "", "note")
    header, *sample = (_without(row, remarks) for row in (header, *sample))
    ids = header.cells[1:]
    index = _index_of(ids, Span(grid.name, header.line))
    alike = in_any_case(ids)
    unit = split_header(header.cells[0])[1]
    numbers = _Numbers(grid, [cell for row in sample for cell in row.cells[1:300]], unit)
    rows: dict[str, Any] = {}
    for row in chain(sample, (_without(row, remarks) for row in grid.rows)):
        if not row.cells:
            continue
        place = cell_span(grid.name, row, 0, grid.delimiter)
        if row.cells[0] not in index and row.cells[0].casefold() in alike:
            row.cells[0] = ids[alike[row.cells[0].casefold()]]
        if row.cells[0] not in index or row.cells[0] in rows:
            fault = "is there twice" if row.cells[0] in rows else "is not in the first row"
            help = "a matrix has the same ids in its first row and column, or columns `from`, `to`"
            raise SpecError.at(place, f"row {row.line}: the id `{row.cells[0]}` {fault}", help)
        if len(row.cells) > len(ids) + 1 or row.length < len(ids) + 1:
            count = max(len(row.cells), min(row.length, len(ids))) - 1
            message = f"row {row.line} has {count} values for {len(ids)} ids"
            raise SpecError.at(
                place, message, "give each pair a cell, empty where there is no road"
            )
        rows[row.cells[0]] = np.array(numbers.row(row, ids))
    if missing := next((name for name in ids if name not in rows), None):
        message = f"the id `{missing}` has a column but no row"
        raise SpecError.at(Span(grid.name, header.line), message, "the matrix must be square")
    values = np.full((len(ids), len(ids)), math.inf)
    for name, cells in rows.items():
        values[index[name], : len(cells)] = cells
    notes = (*grid.notes, note) if remarks else grid.notes
    return Matrix(
        grid.name,
        values,
        tuple(map(str, ids)),
        numbers.unit,
        _unit_after(header.cells[0]),
        notes=notes,
    )


def _is_number(text: str) -> bool:
    return isinstance(text, UnsavedFormula) or not isinstance(parse_cell(text, "."), str | None)


def _remark_columns(header: Row, sample: Sequence[Row]) -> set[int]:
    """Columns that hold words, or nothing but a name for remarks, and are no row's."""
    ids = {row.cells[0].casefold() for row in sample}
    found = set()
    for k in range(1, max(len(row.cells) for row in (header, *sample))):
        texts = (row.at(k) for row in sample if row.at(k).casefold() not in _NO_ROAD)
        first = next(texts, "")
        is_named = _REMARKS.fullmatch(header.at(k).casefold())
        is_worded = first and not _is_number(first) and not any(map(_is_number, texts))
        if (is_named or is_worded) and header.at(k).casefold() not in ids:
            found.add(k)
    return found


def _without(row: Row, positions: set[int]) -> Row:
    if not positions:
        return row
    cells = [cell for k, cell in enumerate(row.cells) if k not in positions]
    while cells and not cells[-1]:
        cells.pop()
    return Row(row.line, cells, row.length - sum(k < row.length for k in positions))


def _unit_after(title: str) -> str | None:
    return stated_unit(*split_header(title))[1]


def _index_of(ids: Sequence[str], place: Span) -> dict[str, int]:
    if not 0 < len(ids) <= MAX_STOPS:
        raise SpecError.at(place, f"a matrix has 1 to {MAX_STOPS:,} sites, not {len(ids):,}")
    index: dict[str, int] = {}
    for k, name in enumerate(ids):
        if not name or index.setdefault(name, k) != k:
            fault = f"the id `{name}` twice" if name else f"no id in column {k + 2}"
            help = "a matrix has the ids of its sites in the first row and column"
            raise SpecError.at(place, f"the first row has {fault}", help)
    return index


def _value_column(
    grid: Grid, header: Row, sample: Sequence[Row], ends: Iterable[int], quantity: str | None
) -> int:
    others = {
        split_header(cell)[0]: k for k, cell in enumerate(header.cells) if cell and k not in ends
    }
    named = {stated_unit(key, None)[0]: k for key, k in others.items()} | others
    wanted = (quantity or "value").casefold()
    for key in (wanted, *_SYNONYMS.get(wanted, ()), "value"):
        if key in named:
            return named[key]
    numeric = [k for k in others.values() if any(_is_number(row.at(k)) for row in sample)]
    if len(others) == 1 or len(numeric) == 1:
        return (numeric or list(others.values()))[0]
    listed = ", ".join(f"`{key}`" for key in others) or "none"
    message = f"cannot tell which column holds the values; beside the two ends there are: {listed}"
    raise SpecError.at(Span(grid.name, header.line), message, f"name one `{wanted}`")


def _long_matrix(grid: Grid, header: Row, ends: tuple[int, int], quantity: str | None) -> Matrix:
    sample = list(islice(grid.rows, 5_000))
    position = _value_column(grid, header, sample[:SAMPLE_ROWS], ends, quantity)
    title = header.cells[position]
    texts = [row.cells[position] for row in sample if position < len(row.cells)]
    numbers = _Numbers(grid, texts, split_header(title)[1])
    index: dict[str, int] = {}
    values = np.full((64, 64), math.nan)
    for row in chain(sample, grid.rows):
        names = [str(row.at(end)) for end in ends]
        if not all(names) or len(row.cells) > len(header.cells):
            fault = "has more cells than the header" if all(names) else "lacks one of its ends"
            raise SpecError.at(Span(grid.name, row.line), f"row {row.line} {fault}")
        pair = tuple(index.setdefault(name, len(index)) for name in names)
        if len(index) > MAX_STOPS:
            message = f"the matrix is over the limit of {MAX_STOPS:,} sites"
            raise SpecError.at(Span(grid.name, row.line), message)
        if len(index) > len(values):
            growth = min(len(values), MAX_STOPS - len(values))
            values = np.pad(values, (0, growth), constant_values=math.nan)
        value, earlier = numbers.cell(row, position, title), values[pair]
        if earlier != value and not math.isnan(earlier):
            message = f"`{names[0]}` to `{names[1]}` was already given as {earlier:g}"
            raise numbers.error(row, position, title, message, "keep one row for each direction")
        values[pair] = value
    ids, values = _in_one_case(list(index), values[: len(index), : len(index)])
    values[np.isnan(values)] = math.inf
    notes = (*grid.notes, *_two_spellings(grid.name, ids))
    return Matrix(grid.name, values, tuple(ids), numbers.unit, _unit_after(title), notes=notes)


def _in_one_case(ids: list[str], values: Floats) -> tuple[list[str], Floats]:
    """`HUB` and `hub` are one site, unless both have a row to or from some same site."""
    first: dict[str, int] = {}
    kept = []
    for k, name in enumerate(ids):
        j = first.setdefault(name.casefold(), k)
        if j < k and np.isnan([values[j] + values[k], values[:, j] + values[:, k]]).all():
            values[j] = np.fmin(values[j], values[k])
            values[:, j] = np.fmin(values[:, j], values[:, k])
        else:
            kept.append(k)
    return [ids[k] for k in kept], values if len(kept) == len(ids) else values[np.ix_(kept, kept)]


def _two_spellings(name: str, ids: Iterable[str]) -> Iterator[Diagnostic]:
    """In a long table a mistyped id is no fault of its own: it just takes a road away."""
    first: dict[str, str] = {}
    for spelling in ids:
        if (other := first.setdefault(loosely(spelling), spelling)) != spelling:
            message = f"`{other}` and `{spelling}` are taken for two different sites"
            yield Diagnostic(message, Span(name), "spell a site alike in all rows", "warning")
            return
