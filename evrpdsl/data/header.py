"""Finding a table's header below its title, and reading the name and unit of a column."""

import re
from collections import Counter
from collections.abc import Sequence

from evrpdsl.data.cells import parse_cell
from evrpdsl.data.grid import Row

SAMPLE_ROWS = 30  # a header is looked for this far down
_UNIT = re.compile(r"(.*\S)\s*(?:\(([^()]*)\)|\[([^\[\]]*)\])", re.DOTALL)
_UNIT_SIGNS = str.maketrans({"€": "EUR", "£": "GBP", "$": "USD", "²": "^2", "³": "^3", " ": ""})


def split_header(header: str) -> tuple[str, str | None]:
    """`Gross Weight (kg)` as `gross_weight` and `kg`."""
    match = _UNIT.fullmatch(header) if len(header) < 200 else None
    name = match[1] if match else header
    unit = (match[2] or match[3] or "").translate(_UNIT_SIGNS) if match else ""
    return re.sub(r"[\s_-]+", "_", name.casefold()).strip("_"), unit or None


def find_header(sample: Sequence[Row]) -> int:
    """The index of the row that names the column `id`, or else of the first one of full width."""
    lengths = Counter(len(row.cells) for row in sample)
    usual = max(lengths, key=lambda length: (lengths[length], length))
    for index, row in enumerate(sample):
        names_id = "id" in map(str.casefold, row.cells) and filled(row) >= min(usual, 2)
        if names_id and not count_numbers(row):  # in a row of data, `ID` is Idaho
            return index
    widest = max(map(filled, sample))
    full_width = (
        index
        for index, row in enumerate(sample)
        if len(row.cells) >= usual and 2 * filled(row) > widest
    )
    return next(full_width, 0)


def count_numbers(row: Row) -> int:
    return sum(isinstance(parse_cell(cell, "."), float) for cell in row.cells)


def filled(row: Row) -> int:
    return len(row.cells) - row.cells.count("")
