"""Rows of trimmed text, the common ground of delimited files, workbooks and Python data."""

import csv
import datetime
import numbers
import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping
from itertools import islice
from typing import Any, NamedTuple

from attrs import frozen

from evrpdsl.data.cells import DecimalMark, NumberText
from evrpdsl.data.text import tidy
from evrpdsl.model.diagnostics import Diagnostic, Span, SpecError

_DELIMITERS = "\t;,|"  # on a tie the first wins, as commas also occur inside numbers
_SAMPLE_ROWS = 40
_BLANKS = " \t\n\xa0\u202f\u2009\u3000\u200b\u200e\u200f\u2060"


class Row(NamedTuple):
    line: int  # as the user's editor or spreadsheet numbers it
    cells: list[str]  # without empty ones at the end
    length: int  # with them

    def at(self, position: int) -> str:
        return self.cells[position] if position < len(self.cells) else ""


class Merge(NamedTuple):
    """Cells that a workbook shows as one."""

    lines: range
    positions: range


@frozen
class Grid:
    name: str
    rows: Iterator[Row]  # none is empty; read once, so that a large matrix is never held as text
    usual_mark: DecimalMark | None = "."  # files with semicolons come with either
    delimiter: str = ""
    notes: tuple[Diagnostic, ...] = ()
    merges: tuple[Merge, ...] = ()


def make_rows(records: Iterable[tuple[int, list[str]]]) -> Iterator[Row]:
    for line, record in records:
        cells = [cell.strip(_BLANKS) if type(cell) is str else cell for cell in record]
        while cells and not cells[-1]:
            cells.pop()
        if cells:
            yield Row(line, cells, len(record))


def unmerged(rows: Iterable[Row], merges: Iterable[Merge], header: Row) -> Iterator[Row]:
    """The rows below the header, with a merged cell's value in each named column that it covers."""
    starting = defaultdict(list)
    for merge in merges:
        starting[merge.lines.start].append(merge)
    named = [k for k, name in enumerate(header.cells) if name]
    covering: list[tuple[Merge, str]] = []
    for row in rows:
        covering = [(merge, text) for merge, text in covering if row.line in merge.lines]
        covering += [(merge, row.at(merge.positions.start)) for merge in starting.get(row.line, ())]
        for merge, text in covering:
            for position in (k for k in named if text and k in merge.positions):
                row.cells.extend([""] * (position + 1 - len(row.cells)))
                row.cells[position] = text
        yield row


def delimited_grid(text: str, name: str, notes: Iterable[Diagnostic] = ()) -> Grid:
    lines = ["" if line[:3] == "```" else line for line in text.split("\n")]  # pasted code fences
    if declared := re.fullmatch(r'"?sep=([,;|\t])"?\W*', lines[0], re.IGNORECASE):
        delimiter, lines[0] = declared[1], ""
    else:
        delimiter = _find_delimiter(lines)
    rows = make_rows(_records(lines, delimiter, name))
    return Grid(name, rows, None if delimiter == ";" else ".", delimiter, tuple(notes))


def python_grid(source: Any, name: str, with_index: bool = False) -> Grid:
    """A data frame, a list of dicts or a dict of lists. The header is row 1, as in a file."""
    if hasattr(source, "itertuples"):
        if not any(source.index.names) and source.index.inferred_type == "string":
            source = source.rename_axis("id")
        if with_index or any(source.index.names):
            source = source.reset_index(drop=source.index.name in source.columns)
        header, records = list(source.columns), source.itertuples(index=False, name=None)
    elif hasattr(source, "iter_rows"):
        header, records = list(source.columns), source.iter_rows()
    elif isinstance(source, Mapping) and _are_equal_lists(source.values()):
        header, records = list(source), zip(*source.values(), strict=True)
    elif isinstance(source, list | tuple) and all(isinstance(row, Mapping) for row in source):
        header = list(dict.fromkeys(key for row in source for key in row))
        records = ([row.get(key) for key in header] for row in source)
    else:
        raise SpecError.at(
            Span(name),
            f"cannot read this {type(source).__name__} as a table",
            "pass a data frame, a list of dicts, or a dict of lists of one length",
        )
    texts = ([cell_text(value) for value in record] for record in (header, *records))
    return Grid(name, make_rows(enumerate(texts, 1)))


def cell_text(value: Any) -> str:
    """A typed value as a file would spell it."""
    if isinstance(value, str):
        return tidy(value)
    if value is None or str(value) in ("nan", "NaT", "<NA>"):
        return ""
    if str(value) in ("True", "False"):
        return str(value).lower()
    if isinstance(value, numbers.Real):
        return NumberText(str(value).removesuffix(".0"))
    if isinstance(value, datetime.timedelta):
        minutes, seconds = divmod(value.total_seconds(), 60)
        return f"{minutes // 60:02.0f}:{minutes % 60:02.0f}:{seconds:06.3f}"
    if isinstance(value, list | tuple):
        items = (f'"{item}"' if isinstance(item, str) else cell_text(item) for item in value)
        return ("[{}]" if isinstance(value, list) else "({})").format(", ".join(items))
    return str(value)


def _are_equal_lists(columns: Iterable[Any]) -> bool:
    lengths = {
        len(column) if hasattr(column, "__len__") and not isinstance(column, str | Mapping) else -1
        for column in columns
    }
    return len(lengths) <= 1 and -1 not in lengths


def _find_delimiter(lines: list[str]) -> str:
    sample = list(islice((line[:20_000] for line in lines if line.strip()), _SAMPLE_ROWS))
    unquoted = [re.sub(r'"[^"]*"', "q", line) for line in sample]

    def fit(delimiter: str) -> tuple[int, int]:
        counts = Counter(line.count(delimiter) for line in unquoted if delimiter in line)
        return counts.total(), max(counts.values(), default=0)

    best = max(_DELIMITERS, key=fit)
    in_aligned_columns = len(sample) > 1 and all(len(line.split()) > 2 for line in unquoted)
    return " " if not fit(best)[0] and in_aligned_columns else best


def _records(lines: list[str], delimiter: str, name: str) -> Iterator[tuple[int, list[str]]]:
    # The line added at the end is swallowed if, and only if, a quote is never closed.
    ended = (line + "\n" for line in (*lines, ""))
    reader = csv.reader(ended, delimiter=delimiter, skipinitialspace=True)
    line = 1
    try:
        for record in reader:
            spans_lines = reader.line_num > line
            if spans_lines and (reader.line_num > len(lines) or _holds_rows(record, delimiter)):
                raise csv.Error("a quote opens here and is not closed")
            yield line, [_unwrap(cell) if cell[:2] == '="' else cell for cell in record]
            line = reader.line_num + 1
    except csv.Error as error:
        place = Span(name, line, text=lines[line - 1][:200])
        help = 'close each `"`, and write one inside a cell as `""`'
        raise SpecError.at(place, f"cannot read row {line}: {error}", help) from None


def _holds_rows(record: list[str], delimiter: str) -> bool:
    """Whether a cell of several lines is really the rows between two stray quotes."""
    return any("\n" in cell and cell.count(delimiter) >= max(len(record) - 1, 2) for cell in record)


def _unwrap(cell: str) -> str:
    """Exports protect leading zeros from a spreadsheet by writing `="007"`."""
    return cell[2:-1] if cell.endswith('"') else cell
