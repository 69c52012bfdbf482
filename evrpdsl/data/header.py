"""Finding a table's header below its title, and reading the name and unit of a column."""

import re
import unicodedata
from collections import Counter
from collections.abc import Sequence
from itertools import zip_longest

from evrpdsl.data.cells import parse_cell
from evrpdsl.data.grid import Row

SAMPLE_ROWS = 30  # a header is looked for this far down
_UNIT = re.compile(r"(.*\S)\s*(?:\(([^()]*)\)|\[([^\[\]]*)\])", re.DOTALL)
_POWERS = str.maketrans({"²": "^2", "³": "^3"})
_UNIT_SIGNS = str.maketrans({"€": "EUR", "£": "GBP", "$": "USD", "°": "deg", " ": ""})
# Headers come in any letter case, so `POWER (KW)` must find its unit.
_EVERYDAY_UNITS = {
    unit.casefold(): unit
    for kind in (
        ("m", "km", "mi", "ft", "s", "sec", "min", "h", "hr", "mph", "kph", "deg", "%"),
        ("g", "kg", "t", "lb", "l", "W", "kW", "Wh", "kWh", "kJ"),
        ("EUR", "USD", "GBP", "CHF", "CAD", "AUD", "CNY", "JPY", "INR", "SEK", "NOK", "DKK", "PLN"),
    )
    for unit in kind
}
_WORD = re.compile(r"[A-Za-z]+|%")
# How people write units, beside the language's own names.
_SPELLINGS = _EVERYDAY_UNITS | {
    spelling: unit
    for unit, spellings in {
        "s": "secs seconds sek sekunden secondes seg segundos",
        "min": "mins minute minutes minuten minutos mn",
        "h": "hrs hour hours std stunde stunden heure heures hora horas",
        "m": "metres meters meter metros",
        "mi": "mile miles",
        "kg": "kgs kilo kilos kilogram kilograms kilogramm",
        "t": "tonne tonnes tonnen toneladas",
        "lb": "lbs pounds",
        "l": "ltr liter liters litre litres litros",
        "m^3": "m3 m^3 cbm",
        "ft^3": "ft3 ft^3 cuft cu/ft cft",
        "cm": "cm",
        "mm": "mm",
        "km/h": "kmh",
        "100km": "100km",
        "EUR": "€ euro euros",
        "ct": "ct cent cents",
        "day": "day tag jour dia día",
        "GBP": "£",
        "USD": "$",
    }.items()
    for spelling in spellings.split()
}
_PER = ("per", "pro", "je", "par", "por")


def split_header(header: str) -> tuple[str, str | None]:
    """`Gross Weight (KG)` as `gross_weight` and `kg`."""
    header = unicodedata.normalize("NFKC", header.translate(_POWERS))
    match = _UNIT.fullmatch(header) if len(header) < 200 else None
    name = match[1] if match else header
    unit = (match[2] or match[3] or "").translate(_UNIT_SIGNS) if match else ""
    unit = re.sub(r"^ct\b", "cent", unit)  # and no hundredth of a tonne
    unit = _WORD.sub(lambda word: _EVERYDAY_UNITS.get(word[0].casefold(), word[0]), unit)
    return re.sub(r"[\s_-]+", "_", name.casefold()).strip("_"), unit or None


def stated_unit(key: str, bracketed: str | None) -> tuple[str, str | None]:
    """A column's name and its unit, however that is written: `power_kw`, `Zeit in Min.`."""
    if bracketed:
        return key, spelled_unit(bracketed) or spelled_unit(bracketed.removeprefix("in"))
    words = re.split("[_/]+", key)
    for start in range(max(len(words) - 3, 0), len(words)):
        name = words[:start]
        if (unit := spelled_unit("/".join(words[start:]))) and not (name and name[-1] in _PER):
            return "_".join(name[:-1] if name[-1:] in (["in"], ["en"]) else name), unit
    return key, None


def spelled_unit(text: str) -> str | None:
    """An everyday unit in the language's spelling: `Std.` is `h`, and `€/per/kwh` is `EUR/kWh`."""
    if unit := _SPELLINGS.get(text.casefold()):
        return unit
    words = text.casefold().split("/")
    parts = [words[0], words[2]] if len(words) == 3 and words[1] in _PER else words
    units = [_SPELLINGS.get(part.rstrip("."), "") for part in parts]
    return "/".join(units) if all(units) and len(units) <= 2 and units[0] != "100km" else None


def with_units_from(header: Row, below: Row) -> Row | None:
    """The header joined with the row below it, if that row holds nothing but units."""
    units = [cell.strip("()[]-") for cell in below.cells]
    words = [_WORD.findall(unit.translate(_UNIT_SIGNS)) or [unit] for unit in units if unit]
    is_unit = [all(word.casefold() in _EVERYDAY_UNITS for word in unit) for unit in words]
    has_id = bool(units[0]) and split_header(header.cells[0])[0] in ("id", "name", "from")
    has_values = any(re.match(r"\W*\d", cell) for cell in below.cells)
    if has_id or has_values or 2 * sum(is_unit) < max(len(is_unit), 1):
        return None
    cells = [
        f"{name} ({unit})" if name and unit and not split_header(name)[1] else name
        for name, unit in zip_longest(header.cells, units, fillvalue="")
    ]
    return header._replace(cells=cells)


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
