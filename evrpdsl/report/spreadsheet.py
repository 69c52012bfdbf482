"""CSV for spreadsheets, in which no name can act as a formula."""

import re
from collections.abc import Iterable, Sequence

from evrpdsl.report.cells import Cell
from evrpdsl.report.text import number, one_line

# Much of Europe splits cells at semicolons. Some programs then pay no heed to the quotes, so a
# part between two semicolons is guarded too; the last part runs on into the closing quote.
_FORMULA = re.compile(r"^(?=\s*[-=+@＝＋－＠])|(?<=;)(?=\s*[-=+@＝＋－＠][^;]*;)")


def _written(cell: Cell) -> str:
    if cell is None:
        return ""
    if not isinstance(cell, str):
        return number(cell, 6)
    text = _FORMULA.sub("'", one_line(cell))
    return '"' + text.replace('"', '""') + '"' if re.search('[,;"]', text) else text


def csv_text(rows: Iterable[Sequence[Cell]]) -> str:
    mark = "\ufeff"  # without it, Excel reads UTF-8 as a legacy code page
    return mark + "".join(",".join(map(_written, row)) + "\r\n" for row in rows)
