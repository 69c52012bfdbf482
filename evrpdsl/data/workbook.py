"""One sheet of a workbook, as a grid."""

import io
import re
import zipfile
from collections.abc import Iterator
from typing import Any
from xml.etree import ElementTree

from evrpdsl.data.grid import Grid, cell_text, make_rows
from evrpdsl.data.limits import MAX_FILE_BYTES, MAX_WORKBOOK_CELLS
from evrpdsl.model.diagnostics import Span, SpecError

_ZIP_SIGNATURE = b"PK\x03\x04"
_OLD_EXCEL_SIGNATURE = b"\xd0\xcf\x11\xe0"
_FILLED_CELL = re.compile(rb'<c r="([A-Z]{1,3})(\d{1,7})"([^>/]*)>')
_CELL_VALUE = re.compile(rb"<v>(#[^<]*)</v>")


def is_workbook(content: bytes) -> bool:
    return content.startswith((_ZIP_SIGNATURE, _OLD_EXCEL_SIGNATURE))


def workbook_grid(content: bytes, name: str, sheet: str | None) -> Grid:
    from python_calamine import CalamineWorkbook

    try:
        _check_unpacked_size(content, name)
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        faults = {
            title: _failed_formulas(xml, f"{name}#{title}") for title, xml in _sheet_xml(content)
        }
        title = _choose_sheet(book, name, sheet)
        values = book.get_sheet_by_name(title).to_python(skip_empty_area=False)
    except (SpecError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # a panic in the Rust reader is not an `Exception`
        help = "save it again as .xlsx without a password, or as CSV"
        raise SpecError.at(Span(name), f"cannot read this workbook: {error}", help) from None
    failed = faults.get(title, {})
    records = (
        (line, [failed.get((line, k)) or cell_text(value) for k, value in enumerate(record, 1)])
        for line, record in enumerate(values, 1)
    )
    return Grid(f"{name}#{title}", make_rows(records))


def _choose_sheet(book: Any, name: str, wanted: str | None) -> str:
    titles: list[str] = book.sheet_names
    if wanted is None:
        sheets = {title: book.get_sheet_by_name(title) for title in titles}
        found = [title for title, sheet in sheets.items() if min(sheet.height, sheet.width) > 1]
        found = found or [title for title, sheet in sheets.items() if sheet.height] or titles[:1]
        message = "the workbook has several sheets with tables"
    else:
        found = [title for title in titles if title.strip().casefold() == wanted.strip().casefold()]
        message = f"the workbook has no sheet `{wanted}`"
    if len(found) != 1:
        listed = ", ".join(f"`{title}`" for title in titles)
        help = f'name one of {listed} after the file, as in: sheet "{titles[0]}"'
        raise SpecError.at(Span(name), message, help)
    return found[0]


def _check_unpacked_size(content: bytes, name: str) -> None:
    if content.startswith(_ZIP_SIGNATURE):
        size = sum(entry.file_size for entry in zipfile.ZipFile(io.BytesIO(content)).infolist())
        if size > MAX_FILE_BYTES:
            message = f"unpacked, the workbook is over the limit of {MAX_FILE_BYTES >> 20} MB"
            raise SpecError.at(Span(name), message, "save the sheet as CSV")


def _sheet_xml(content: bytes) -> Iterator[tuple[str, bytes]]:
    """The title and markup of each sheet of an .xlsx file; nothing for other workbooks."""
    if not content.startswith(_ZIP_SIGNATURE):
        return
    archive = zipfile.ZipFile(io.BytesIO(content))
    if "xl/workbook.xml" not in archive.namelist():
        return
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    targets = {link.get("Id"): link.attrib["Target"] for link in links}
    for sheet in ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind(".//{*}sheet"):
        target = next(targets[value] for key, value in sheet.items() if key.endswith("}id"))
        yield sheet.attrib["name"], archive.read(target[1:] if target[0] == "/" else f"xl/{target}")


def _failed_formulas(xml: bytes, name: str) -> dict[tuple[int, int], str]:
    """Cells such as `#DIV/0!` by row and column, which the workbook reader gives as empty.

    The same pass refuses a sheet whose rectangle of cells would not fit in memory.
    """
    failed = {}
    height = width = 0
    for cell in _FILLED_CELL.finditer(xml):
        row, column = int(cell[2]), 0
        for letter in cell[1]:
            column = 26 * column + letter - ord("A") + 1
        height, width = max(height, row), max(width, column)
        if b't="e"' in cell[3]:
            value = _CELL_VALUE.search(xml, cell.end(), cell.end() + 10_000)
            failed[row, column] = value[1].decode() if value else "#ERROR"
    if height * width > MAX_WORKBOOK_CELLS:
        message = f"the sheet spans {height:,} rows and {width:,} columns"
        help = f"the limit is {MAX_WORKBOOK_CELLS:,} cells; delete stray ones, or save it as CSV"
        raise SpecError.at(Span(name), message, help)
    return failed
