"""CSV for spreadsheets, in which no name can act as a formula."""

import csv
import io
from collections.abc import Iterable, Sequence
from typing import TypeAlias

from evrpdsl.report.text import number, one_line

Cell: TypeAlias = str | float | None
_FORMULA_STARTS = ("=", "+", "-", "@", "＝", "＋", "－", "＠")


def _written(cell: Cell) -> str:
    if cell is None:
        return ""
    if not isinstance(cell, str):
        return number(cell, 6)
    text = one_line(cell)
    return f"'{text}" if text.lstrip().startswith(_FORMULA_STARTS) else text


def csv_text(rows: Iterable[Sequence[Cell]]) -> str:
    output = io.StringIO()
    output.write("\ufeff")  # without the mark, Excel reads UTF-8 as a legacy code page
    csv.writer(output).writerows([_written(cell) for cell in row] for row in rows)
    return output.getvalue()
