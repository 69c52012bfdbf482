"""What a column probably holds, by its name (see `roles.toml`), its unit and its cells."""

import re
import tomllib
import unicodedata
from collections import defaultdict
from collections.abc import Callable, Iterable
from functools import cache
from pathlib import Path
from typing import NamedTuple

from evrpdsl.data.cells import NumberWithUnit, UnsavedFormula, ascii_signs, parse_cell
from evrpdsl.data.geography import pair_in
from evrpdsl.data.header import spelled_unit
from evrpdsl.data.table import Column
from evrpdsl.data.times import (
    ANY_TIME,
    BETWEEN_WINDOWS,
    DATE_ALONE,
    TimeRange,
    loose_clock,
    loose_range,
    open_range,
)

_MEASURES = {
    unit: measure
    for measure, units in {
        "mass": "kg g t lb",
        "volume": "m^3 l ft^3",
        "time": "s sec min h hr",
        "length": "m km mi ft cm mm",
        "power": "kW W",
        "energy": "kWh Wh",
        "speed": "km/h kph mph",
    }.items()
    for unit in units.split()
}
_SAMPLE_ROWS = 300
_NUMBER_RANGE = re.compile(r"[\d.]+( ?[a-z]+)? ?(-|\.\.) ?[\d.]+( ?[a-z]+)?")


def sample(column: Column) -> list[str]:
    return [ascii_signs(text) for text in column.texts[:_SAMPLE_ROWS] if text]


def amount(text: str) -> float | None:
    cell = parse_cell(text, "," if "," in text else ".")
    if isinstance(cell, NumberWithUnit):  # `12 B` would pass for a measure
        return cell.value if spelled_unit(cell.unit) else None
    return cell if isinstance(cell, float) else None


def amounts(column: Column) -> list[float]:
    return [value for value in map(amount, sample(column)) if value is not None]


def unit_of(column: Column) -> str | None:
    """The header's unit, or else the one in the first cell that has one."""
    cells = (parse_cell(text, ".") for text in sample(column))
    own = next(
        (spelled_unit(cell.unit) for cell in cells if isinstance(cell, NumberWithUnit)), None
    )
    return column.stated_unit or own


def _is_number(text: str) -> bool:
    return isinstance(text, UnsavedFormula) or amount(text) is not None


def _is_degrees(text: str) -> bool:
    has_few_digits = re.match(r"[-+NSEW ]*\d{1,3}(?!\d)", text)
    return bool(has_few_digits) and isinstance(parse_cell(text, "."), float)


def _is_clock(text: str) -> bool:
    """Also in a spelling that is not read, so that it gets an error and is not passed over."""
    is_written = re.search(r"\d[:h]\d\d", text) or text.casefold() in ANY_TIME
    return bool(is_written or (re.match(r"0\d|.*[^\d.]|\d+\.\d\d$", text) and loose_clock(text)))


def _is_time(text: str) -> bool:
    return _is_clock(text) or _is_number(text)


def _is_clock_range(text: str) -> bool:
    parts = (text, BETWEEN_WINDOWS.split(text)[0].strip())
    return any(isinstance(parse_cell(part, "."), TimeRange) for part in parts)


def is_window(text: str) -> bool:
    first = BETWEEN_WINDOWS.split(text)[0].strip()
    is_range = loose_range(text) or loose_range(first) or _NUMBER_RANGE.fullmatch(first)
    return (
        bool(is_range or _is_clock_range(text) or open_range(text)) or text.casefold() in ANY_TIME
    )


_CELLS: dict[str, Callable[[str], object]] = {
    "number": _is_number,
    "degrees": _is_degrees,
    "position": pair_in,
    "clock": _is_clock,
    "time": _is_time,  # also a number
    "clock range": _is_clock_range,
    "window": is_window,
    "date": DATE_ALONE.fullmatch,
    "anything": bool,
}


class _ColumnRole(NamedTuple):
    name: str
    names: re.Pattern[str]
    cells: str
    units: list[str]
    by_unit: bool


@cache
def _roles(kind: str) -> list[_ColumnRole]:
    known = tomllib.loads(Path(__file__).with_suffix(".toml").read_text(encoding="utf-8"))

    def pattern(names: str) -> str:
        either = "|".join(re.split(r",\s+", names))
        return "(?:{})".format(re.sub(r"{(\w+)}", lambda m: pattern(known["lists"][m[1]]), either))

    kinds = {kind} if kind in ("fleet", "request") else {kind, "site"}
    return [
        _ColumnRole(
            role["name"],
            re.compile(rf"(?<!\w){pattern(role['names'])}(?!\w)"),
            role.get("cells", "number"),
            role.get("units", "").split(),
            role.get("by_unit", False),
        )
        for role in known["roles"]
        if kinds.intersection(role["kinds"].split())
    ]


def words_of(name: str) -> str:
    """`OrderNo.` and `Durée_de_service` as small words without accents."""
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z][A-Za-z])", " ", name).casefold()
    letters = (c for c in unicodedata.normalize("NFKD", spaced) if not unicodedata.combining(c))
    return " ".join(re.findall(r"[^\W_]+", "".join(letters)))


def roles_of(columns: Iterable[Column], kind: str) -> dict[str, list[Column]]:
    """The columns for each role, the likeliest first."""
    found = defaultdict(list)
    for column in columns:
        found[_role_of(column, kind)].append(column)
    return {role: sorted(columns, key=_unlikeliness) for role, columns in found.items() if role}


def _role_of(column: Column, kind: str) -> str:
    texts, measure = sample(column), measure_of(unit_of(column))
    names = {words_of(name[:100]) for name in (column.stem, re.sub(r"[(\[].*", "", column.header))}
    for role in _roles(kind) if texts else ():
        is_named = any(map(role.names.search, names))
        if measure and role.cells in ("number", "degrees", "time"):
            suits = measure in role.units and (is_named or role.by_unit)
        else:
            suits = is_named
        if suits and 2 * sum(bool(_CELLS[role.cells](text)) for text in texts) >= len(texts):
            return role.name
    return ""


def measure_of(unit: str | None) -> str:
    """`EUR/km` as `money/length`."""
    parts = ["km/h"] if unit == "km/h" else (unit or "").replace("100", "").split("/")
    measures = ("money" if re.fullmatch("ct|[A-Z]{3}", p) else _MEASURES.get(p, p) for p in parts)
    return "/".join(measures)


def _unlikeliness(column: Column) -> int:
    words = words_of(column.header)
    is_whole = re.search(
        "total|gesamt|gross|brut|payload|deliver|drop|dest|order|auftrag|^id$", words
    )
    is_part = re.search(r"\b(net|neto|unit|item|each|per)\b|netto|einzel|unitai?r|origin", words)
    return bool(is_part) - bool(is_whole)
