"""One sheet of a workbook (.xlsx, .xlsb, .xls or .ods), as a grid.

calamine reads the values. It holds a sheet as one rectangle and gives a failed formula as an empty
cell, so each kind of file is first surveyed for its size and for such cells.
"""

import datetime
import io
import zipfile
from typing import Any

from evrpdsl.data.cells import parse_cell
from evrpdsl.data.grid import Grid, Merge, cell_text, make_rows
from evrpdsl.data.limits import MAX_FILE_BYTES, MAX_WORKBOOK_CELLS
from evrpdsl.data.workbooks.binary import survey_xls, survey_xlsb
from evrpdsl.data.workbooks.markup import survey_ods, survey_xlsx
from evrpdsl.data.workbooks.survey import Survey
from evrpdsl.model.diagnostics import Span, SpecError

_ZIP_SIGNATURE = b"PK\x03\x04"
_OLD_EXCEL_SIGNATURE = b"\xd0\xcf\x11\xe0"
# A time from 24:00 on comes as a date just after the day from which the workbook counts.
_DAY_ZERO = {
    1899: datetime.datetime(1899, 12, 30),
    1900: datetime.datetime(1899, 12, 31),
    1904: datetime.datetime(1904, 1, 1),
}


def is_workbook(content: bytes) -> bool:
    return content.startswith((_ZIP_SIGNATURE, _OLD_EXCEL_SIGNATURE))


def workbook_grid(content: bytes, name: str, sheet: str | None) -> Grid:
    (grid,) = workbook_grids(content, name, sheet, several=False)
    return grid


def workbook_grids(content: bytes, name: str, sheet: str | None, several: bool) -> list[Grid]:
    """The named sheet, or else those that hold tables."""
    from python_calamine import CalamineWorkbook

    try:
        surveys = _survey(content, name)
        _check_size(surveys, name)
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        by_title = {survey.title: survey for survey in surveys}
        return [
            _grid(book.get_sheet_by_name(title), by_title.get(title, Survey(title)), name)
            for title in _choose_sheets(book, name, sheet, several)
        ]
    except (SpecError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # a panic in the Rust reader is not an `Exception`
        help = "save it again as .xlsx without a password, or as CSV"
        raise SpecError.at(Span(name), f"cannot read this workbook: {error}", help) from None


def _survey(content: bytes, name: str) -> list[Survey]:
    if content.startswith(_OLD_EXCEL_SIGNATURE):
        return survey_xls(content)
    archive = zipfile.ZipFile(io.BytesIO(content))
    if sum(entry.file_size for entry in archive.infolist()) > MAX_FILE_BYTES:
        message = f"unpacked, the workbook is over the limit of {MAX_FILE_BYTES >> 20} MB"
        raise SpecError.at(Span(name), message, "save the sheet as CSV")
    kinds = {"xl/workbook.xml": survey_xlsx, "xl/workbook.bin": survey_xlsb}
    for part, survey in (kinds | {"content.xml": survey_ods}).items():
        if part in archive.namelist():
            return survey(archive)
    raise SpecError.at(Span(name), "this is a zip file, but no workbook", "unpack it first")


def _check_size(surveys: list[Survey], name: str) -> None:
    if sum(survey.cells for survey in surveys) > MAX_WORKBOOK_CELLS:
        largest = max(surveys, key=lambda survey: survey.cells)
        message = f"the sheet spans {largest.height:,} rows and {largest.width:,} columns"
        help = (
            f"a workbook's limit is {MAX_WORKBOOK_CELLS:,} cells; "
            "delete stray ones, or save the sheet as CSV"
        )
        raise SpecError.at(Span(f"{name}#{largest.title}"), message, help)


def _choose_sheets(book: Any, name: str, wanted: str | None, several: bool) -> list[str]:
    titles: list[str] = book.sheet_names
    if wanted is None:
        sheets = {title: book.get_sheet_by_name(title) for title in titles}
        found = [title for title, sheet in sheets.items() if min(sheet.height, sheet.width) > 1]
        found = found or [title for title, sheet in sheets.items() if sheet.height] or titles[:1]
        message = "the workbook has several sheets with tables"
    else:
        found = [title for title in titles if title.strip().casefold() == wanted.strip().casefold()]
        message = f"the workbook has no sheet `{wanted}`"
    if not found or (len(found) > 1 and not several):
        listed = ", ".join(f"`{title}`" for title in titles)
        help = f'name one of {listed} after the file, as in: sheet "{titles[0]}"'
        raise SpecError.at(Span(name), message, help)
    return found


def _grid(sheet: Any, survey: Survey, name: str) -> Grid:
    values = sheet.to_python(skip_empty_area=False)
    for (row, column), text in survey.faults.items():
        values.extend([] for _ in range(row + 1 - len(values)))
        values[row].extend([""] * (column + 1 - len(values[row])))
        values[row][column] = text
    merges = [
        Merge(range(top + 1, bottom + 2), range(left, right + 1))
        for (top, left), (bottom, right) in sheet.merged_cell_ranges or survey.merges
        if top < len(values) and left < len(values[top])
    ]
    _join_header_rows(values, merges)
    width = max(map(len, values), default=0)
    records = (
        (line, [_text(value) for value in record] + [""] * (width - len(record)))
        for line, record in enumerate(values, 1)
    )
    return Grid(f"{name}#{survey.title}", make_rows(records), merges=tuple(merges))


def _text(value: Any) -> str:
    if isinstance(value, str):
        return cell_text(value) if type(value) is str else value
    if isinstance(value, datetime.date) and value.year in _DAY_ZERO:
        value = datetime.datetime.fromisoformat(value.isoformat()) - _DAY_ZERO[value.year]
    return cell_text(value)


def _join_header_rows(values: list[list[Any]], merges: list[Merge]) -> None:
    """`Window` merged over `from` and `to` becomes `Window from` and `Window to`, in one row."""
    filled = [k for k, row in enumerate(values[:30]) if any(cell != "" for cell in row)]
    first_data = next((k for k in filled if not all(map(_is_wording, values[k]))), 0)
    top = first_data - 2
    groups = [merge.positions for merge in merges if merge.lines == range(top + 1, top + 2)]
    if top < 0 or not groups:
        return
    upper, lower = values[top], values[top + 1]
    grouped = {k: upper[group.start] for group in groups for k in group}
    alone = [k for k, cell in enumerate(upper) if cell and k not in grouped]
    # A title, or headings such as `Customer` over names that are whole without them, stay apart.
    if alone and not any(lower[k] for k in alone if k < len(lower)):
        for k, cell in enumerate(lower[: len(upper)]):
            upper[k], lower[k] = f"{grouped.get(k, upper[k])} {cell}" if cell else upper[k], ""


def _is_wording(value: Any) -> bool:
    return isinstance(value, str) and isinstance(parse_cell(value, "."), str | None)
