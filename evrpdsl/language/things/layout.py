"""Which columns of a table make up each field, and which of them hold times of day."""

import re
from collections import Counter
from collections.abc import Collection, Mapping
from functools import cached_property

from attrs import define, evolve, field, frozen

from evrpdsl.data import Cell, CellTime, Column, NumberWithUnit, Table
from evrpdsl.data.cells import UnsavedFormula, parse_cell
from evrpdsl.data.header import split_header
from evrpdsl.data.table import are_numeral_times
from evrpdsl.language import syntax
from evrpdsl.language.things.fields import FieldType
from evrpdsl.language.things.mentions import bare_row_names
from evrpdsl.language.units import MASS, PERCENT, PLAIN, SPEED, VOLUME, find_unit

TIMES_OF_DAY = ("window", "pickup_window", "dropoff_window", "due", "release", "departure")
CORNERS = ("low", "likely", "high")
_ENDS = {"start": "start", "end": "end", "min": "start", "max": "end"}
_SPELLINGS = {
    **dict.fromkeys(("latitude", "lat."), "lat"),
    **dict.fromkeys(("longitude", "lng", "long", "lon.", "long."), "lon"),
}
# A field that is set makes these others pointless or wrong.
RIVALS = {"power": ("curve", "swap"), "swap": ("power", "curve"), "speed": ("time",)}


@frozen
class ColumnPart:
    """A column such as `delivery_weight_2_low`, by what its name says."""

    column: Column
    position: int | None
    dimension: str
    end: str
    corner: str


@define(slots=False, eq=False)
class Layout:
    table: Table
    fields: dict[str, FieldType]
    lines: Mapping[str, syntax.Assignment] = field(factory=dict)  # of the table's block
    first_day: CellTime | None = None  # from whose midnight stamps count
    read: set[int] = field(factory=set)  # the positions of the columns that have been read
    _named: dict[str, Column] = field(init=False)
    _found: dict[str, tuple[Column | None, list[ColumnPart]]] = field(factory=dict)
    _columns: dict[str, list[Column]] = field(factory=dict)
    _times: dict[Column, tuple[Cell, ...]] = field(factory=dict)

    def __attrs_post_init__(self) -> None:
        keys = Counter(column.key for column in self.table.columns)
        self._named = {c.key if keys[c.key] == 1 else c.header: c for c in self.table.columns}

    def respell(self, mentioned: Collection[str], weighs_loads: bool) -> None:
        """Read `Latitude` as `lat`, and `Power kW` as `power (kW)`.

        A column that the spec mentions stays as it is. Without `weighs_loads` so does
        `delivery_kg`, which is then a count in the dimension `kg`.
        """
        claims: dict[str, list[Column]] = {}
        for column in self.table.columns:
            key = _SPELLINGS.get(column.stem, column.stem)
            name = self._field_of(key)
            if (
                name
                and column.key not in mentioned
                and column.key in self._named
                and self._takes_unit(name, column, weighs_loads)
            ):
                rivals = (name, *RIVALS.get(name, ()))
                if self.lines.keys().isdisjoint(rivals) and not any(map(self.columns, rivals[1:])):
                    claims.setdefault(key, []).append(column)
        for key, (column, *others) in claims.items():
            if not others and self._named.get(key, column) is column:
                del self._named[column.key]
                self._named[key] = evolve(column, key=key, unit=column.stated_unit or column.unit)
        self._found.clear()
        self._columns.clear()

    def _field_of(self, key: str) -> str | None:
        """The field that a column of this name binds to, or is a part of."""
        names = (name for name in self.fields if f"{key}_".startswith(f"{name}_"))
        name = max(names, key=len, default="")
        if not name or not self.fields[name].by_column:
            return None
        words = key.removeprefix(name).split("_")[1:]
        is_part = all(word.isdecimal() or word in (*_ENDS, *CORNERS) for word in words)
        return name if is_part or self.fields[name].is_load else None

    def _takes_unit(self, name: str, column: Column, weighs_loads: bool) -> bool:
        unit = find_unit(column.stated_unit)
        if unit is None:
            return column.stem in _SPELLINGS
        if self.fields[name].is_load:
            return weighs_loads and unit.dimension in (MASS, VOLUME)
        if column.key == f"{name}_min" and "range" in self.fields[name].parts:
            return False
        if unit is PERCENT:
            return name in ("initial", "reserve", "final")
        due = SPEED if name == "speed" else self.fields[name].dimension
        return unit.dimension == due and (due != PLAIN or name in ("lat", "lon"))

    def find(self, name: str) -> tuple[Column | None, list[ColumnPart]]:
        if name not in self._found:
            prefix = f"{name.casefold()}_"
            columns = (c for c in self._named.values() if c.key.startswith(prefix))
            parts = (self._part(name, c, c.key.removeprefix(prefix)) for c in columns)
            plain = self._named.get(split_header(name.strip())[0]) or self.table.column(name)
            self._found[name] = (plain, [part for part in parts if part])
            for part in self._found[name][1]:
                self.table.column(part.column.key)  # it raises if two have that name
        return self._found[name]

    def columns(self, name: str) -> list[Column]:
        if name not in self._columns:
            plain, parts = self.find(name)
            own = [part.column for part in parts if not (plain and part.dimension)]
            self._columns[name] = [plain, *own] if plain else own
        return self._columns[name]

    def binds(self, name: str) -> bool:
        """Whether a field or an attribute is taken from the columns of its name."""
        return name not in self.lines and (name not in self.fields or self.fields[name].by_column)

    def bound(self) -> dict[str, list[Column]]:
        found = {name: self.columns(name) for name in self.fields if self.binds(name)}
        return {name: columns for name, columns in found.items() if columns}

    def _part(self, name: str, column: Column, suffix: str) -> ColumnPart | None:
        known = self.fields.get(name)
        allowed = known.parts if known else ("list", "range", "dimension")
        position, end, corner, rest = None, "", "", []
        for word in suffix.split("_"):
            if re.fullmatch("[0-9]{1,4}", word) and "list" in allowed and position is None:
                position = int(word)
            elif word in _ENDS and "range" in allowed and not end:
                end = _ENDS[word]
            elif word in CORNERS:
                corner = word
            else:
                rest.append(word)
        # `delivery_address` is an attribute, not a dimension of the load.
        if column.key in self.fields or (
            rest and not ("dimension" in allowed and _is_numeric(column))
        ):
            return None
        return ColumnPart(column, position, "_".join(rest), end, corner)

    @cached_property
    def time_columns(self) -> list[Column]:
        """Those whose cells are taken as they are for a time of day."""
        names = [name for name in TIMES_OF_DAY if name in self.fields and self.binds(name)]
        for name in self.lines.keys() & TIMES_OF_DAY:
            names += bare_row_names(self.lines[name].value)
        return [column for name in names for column in self.columns(name)]

    def values(self, column: Column, has_units: bool) -> tuple[Cell, ...]:
        if column not in self.time_columns:
            return column.values
        if column not in self._times:
            alike = [each for each in self.time_columns if each.unit == column.unit]
            numerals = column.unit in (None, "h") or not find_unit(column.unit)
            must_be_proved = not has_units or column.unit == "h"
            has_stamps = any(each.has_stamps for each in alike)
            numerals = numerals and are_numeral_times(alike, must_be_proved)
            self._times[column] = column.times(numerals, has_stamps)
        return self._times[column]


def _is_numeric(column: Column) -> bool:
    filled = [text for text in column.texts[:200] if text]
    is_number = [
        isinstance(parse_cell(text, "."), float | NumberWithUnit)
        or isinstance(text, UnsavedFormula)
        or text.startswith(("fuzzy", "#"))
        for text in filled
    ]
    return 2 * sum(is_number) >= len(filled) > 0 and not _looks_like_addresses(filled)


def _looks_like_addresses(texts: list[str]) -> bool:
    cells = (parse_cell(text, ".") for text in texts[:20])
    return any(isinstance(cell, NumberWithUnit) and not find_unit(cell.unit) for cell in cells)
