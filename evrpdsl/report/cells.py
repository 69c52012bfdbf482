"""The cells of a report's tables. Some numbers say what they are, for each format to show."""

from collections.abc import Collection, Mapping, Sequence
from typing import TypeAlias

from evrpdsl.report.text import duration, moment, number

Cell: TypeAlias = str | float | None
Cells: TypeAlias = dict[str, Cell]  # one row, by header


class TimeOfDay(float):
    pass


class TimeSpent(float):
    pass


class Percentage(float):
    """From 0 to 1."""


def as_text(cell: Cell, units: Mapping[str, str], decimals: int = 2) -> str:
    match cell:
        case None | str():
            return cell or ""
        case TimeOfDay():
            return moment(cell, units)
        case TimeSpent():
            return duration(cell, units)
        case Percentage():
            return f"{cell:.0%}"
    return number(cell, decimals)


def filled_headers(rows: Sequence[Cells], always: Collection[str] = ()) -> list[str]:
    """Those with a cell in some row, in the order of their first use."""
    headers = dict.fromkeys(header for row in rows for header in row) or always
    return [
        header
        for header in headers
        if header in always or any(row.get(header) not in (None, "") for row in rows)
    ]


def rounded(value: float | None) -> float | None:
    return None if value is None else round(value, 3) + 0.0
