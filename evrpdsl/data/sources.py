"""From whatever stands for a table (a path, text, bytes or Python data) to its content."""

import re
from os import PathLike, fspath
from os.path import exists
from typing import Any

from attrs import frozen

from evrpdsl.data.grid import Grid, delimited_grid, python_grid
from evrpdsl.data.text import decode, read_bytes, tidy
from evrpdsl.data.workbooks import is_workbook, workbook_grid
from evrpdsl.model.diagnostics import Diagnostic, Span, SpecError

_FILE_AND_SHEET = re.compile(r"(.+\.(?:xls[xmb]?|ods))#(.+)", re.IGNORECASE)


@frozen
class TableSource:
    name: str
    content: Any  # text, the bytes of a workbook, or Python data
    sheet: str | None = None
    notes: tuple[Diagnostic, ...] = ()

    def grid(self, with_index: bool = False) -> Grid:
        if isinstance(self.content, bytes):
            return workbook_grid(self.content, self.name, self.sheet)
        if isinstance(self.content, str):
            return delimited_grid(self.content, self.name, self.notes)
        return python_grid(self.content, self.name, with_index)


def split_sheet(name: str) -> tuple[str, str | None]:
    """`book.xlsx#Orders` as the file and the sheet."""
    match = _FILE_AND_SHEET.fullmatch(name)
    return (match[1], match[2]) if match else (name, None)


def open_source(source: Any, name: str | None, sheet: str | None, span: Span | None) -> TableSource:
    """A `str` is the text itself; only a path object names a file."""
    if isinstance(source, PathLike):
        path = fspath(source)
        name = name or path
        source = read_bytes(path if exists(path) else split_sheet(path)[0], span)
    name = name or "<table>"
    if isinstance(source, str):
        return TableSource(name, tidy(source))
    if not isinstance(source, bytes):
        return TableSource(name, source)
    if is_workbook(source):
        file, named_sheet = split_sheet(name)
        return TableSource(file, source, sheet or named_sheet)
    if sheet is not None:
        raise SpecError.at(span or Span(name), f"`{name}` is no workbook, so it has no sheets")
    notes: list[Diagnostic] = []
    text = decode(source, name, notes)
    return TableSource(name, text, notes=tuple(notes))
