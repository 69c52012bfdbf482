"""The lines of a block that would bind a table's columns to the fields that they seem to hold."""

import json
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence, Set

from attrs import frozen

from evrpdsl.data.cells import NumberWithUnit, parse_cell
from evrpdsl.data.geography import pair_in
from evrpdsl.data.guessing.roles import (
    amount,
    amounts,
    is_window,
    measure_of,
    roles_of,
    sample,
    unit_of,
    words_of,
)
from evrpdsl.data.header import spelled_unit
from evrpdsl.data.table import Column, are_numeral_times
from evrpdsl.model.phrases import listed

LOAD_KINDS = ("weight", "volume", "count")
LOAD_FIELDS = {"customer": "delivery", "request": "load", "fleet": "capacity"}
_USUAL_UNITS = {
    **{"weight": "kg", "volume": "m^3", "elevation": "m", "service": "min", "max_ride": "min"},
    **{"power": "kW", "max_power": "kW", "battery": "kWh", "speed": "km/h", "range": "km"},
    **{"shift": "h", "plugs": "", "trips": "", "vehicles": "", "count": ""},
}
_PRICES = {"price": "/kWh", "fixed_cost": "", "distance_cost": "/km", "time_cost": "/h"}
_FIELD_OF_ROLE = {"vehicles": "count"}
_BARE_LOAD = re.compile(r"^(max )?(\w*[ck]apa[cz]i\w+|demand\w?|bedarf|load|delivery|pickup)$")
_OF_ONE_PIECE = re.compile(r"\b(unit|item|each|per|piece)\b|einzel|stuck|unitai?r")
_PARTS_OF_DAY = {
    "^a ?m$|morning|morgen|vormittag|matin|manana": "08:00..12:00",
    "^p ?m$|afternoon|nachmittag|apres|tarde": "12:00..17:00",
    "evening|abend|soir|noche": "17:00..21:00",
}
_MOST_WORDS = 8
_NO_VALUE = ("-", "--", "n/a", "na", "k.a.", "none", "null", "?")


@frozen
class ColumnBinding:
    field: str
    value: str  # an expression
    columns: tuple[Column, ...]
    doubts: tuple[str, ...] = ()  # what had to be guessed beside the columns' meaning

    def __str__(self) -> str:
        return f"{self.field} = {self.value}"


def quoted(text: str) -> str:
    return json.dumps(re.sub(r"[\x00-\x1f]+", " ", text), ensure_ascii=False)


def cell_of(column: Column) -> str:
    return f"row[{quoted(column.header)}]"


class Binder:
    """`loads` gives the spec's name for each of its `LOAD_KINDS`; "" is its only dimension's."""

    def __init__(
        self, columns: Sequence[Column], kind: str, currency: str = "EUR", has_units: bool = True
    ) -> None:
        self.kind = kind
        self.roles = roles_of(columns, kind)
        self._currency = currency
        self._has_units = has_units
        self._used: list[Column] = []
        self._doubts: list[str] = []
        self._unit_columns = [c for c in columns if all(map(spelled_unit, sample(c) or [""]))]
        for role in ("count", "pickup count"):  # `Demand (kg)`, `Returns (kg)`
            for column in list(self.roles.get(role, ())):
                if load := _load_kind(unit_of(column)):
                    self.roles[role].remove(column)
                    self.roles.setdefault(role.replace("count", load), []).append(column)
        self.roles = {role: columns for role, columns in self.roles.items() if columns}

    @property
    def load_kinds(self) -> list[str]:
        return [kind for kind in LOAD_KINDS if self.roles.keys() & {kind, f"pickup {kind}"}]

    def is_bare(self, role: str) -> bool:
        """Whether its column is a mere `Capacity` or `Demand`, which may be in any unit."""
        return role in self.roles and bool(_BARE_LOAD.search(words_of(self.roles[role][0].header)))

    def bindings(
        self, loads: Mapping[str, str], rows: Sequence[int] = (), taken: Set[str] = frozenset()
    ) -> list[ColumnBinding]:
        """An id must differ among `rows`, by default all, and from those `taken`."""
        found = []
        for column in (*self.roles.get("id", ()), *self.roles.get("name", ())):
            ids = [column.texts[row] for row in rows] or column.texts
            if all(ids) and len(set(ids) - taken) == len(ids):
                found.append(ColumnBinding("id", cell_of(column), (column,)))
                break
        for field, value in self._values(loads):
            doubts = tuple(dict.fromkeys(self._doubts))
            found.append(ColumnBinding(field, value, tuple(self._used), doubts))
            self._used, self._doubts = [], []
        return found

    def _values(self, loads: Mapping[str, str]) -> Iterator[tuple[str, str]]:
        yield from self._position()
        for field, prefix in ((LOAD_FIELDS.get(self.kind), ""), ("pickup", "pickup ")):
            if field and (value := self._load(prefix, loads)):
                yield field, value
        for role in ("window", "pickup_window", "dropoff_window"):
            if role in self.roles:
                yield role, self._windows(role)
        if "window" not in self.roles and self.roles.keys() & {"window_start", "window_end"}:
            yield "window", self._window_by_ends()
        if "release" in self.roles:
            yield "release", self._time("release")
        for role in (each for each in _USUAL_UNITS if each not in (*LOAD_KINDS, "range")):
            if role in self.roles:
                yield _FIELD_OF_ROLE.get(role, role), self._quantity(role, _USUAL_UNITS[role])
        if energy := self._energy():
            yield "energy", energy
        yield from ((role, self._price(role)) for role in _PRICES if role in self.roles)

    def _column(self, role: str) -> Column:
        column, *others = self.roles[role]
        self._used.append(column)
        if others:
            self._doubts.append(f"it could also be {listed((c.header for c in others), most=3)}")
        return column

    def _quantity(self, role: str, usual: str, unit: str | None = None) -> str:
        """The cell, with its unit where the header does not give it in brackets."""
        column = self._column(role)
        value = cell_of(column)
        fillers = sorted({text for text in column.texts if text.casefold() in _NO_VALUE})
        if role in ("battery", "max_power") and "0" in column.texts:
            fillers.append("0")
        if fillers:
            self._doubts.append(f"{listed(fillers)} is taken as an empty cell")
            value = f"(none if {value} in [{', '.join(map(quoted, fillers))}] else {value})"
        if usual == "kg" and re.search(r"\bton(s|nage)?\b", words_of(column.header)):
            usual = "t"  # a guess, as there are three kinds of ton
        cells = [parse_cell(text, ".") for text in sample(column)]
        has_numbers = any(isinstance(cell, float) for cell in cells)
        is_bracketed = column.unit is not None and column.unit == (unit or column.stated_unit)
        if is_bracketed or not (self._has_units and has_numbers):
            return value
        unit = unit or column.stated_unit
        if unit is None and usual and (factor := self._unit_by_row(usual)):
            return f"{value} * ({factor})"
        if unit is None and usual:
            self._doubts.append("also the unit")
        return f"{value} as {unit or usual}" if unit or usual else value

    def _unit_by_row(self, usual: str) -> str:
        """From a column such as `UOM`, if its cells are units of the same kind as `usual`."""
        for column in self._unit_columns:
            units = {text: spelled_unit(text) for text in column.texts if text}
            if {measure_of(unit) for unit in units.values()} == {measure_of(usual)}:
                self._used.append(column)
                cases = (
                    f"1 {u} if {cell_of(column)} == {quoted(t)} else " for t, u in units.items()
                )
                return f"{''.join(cases)}1 {usual}"
        return ""

    def _position(self) -> Iterator[tuple[str, str]]:
        if self.roles.keys() >= {"lat", "lon"}:
            yield "lat", cell_of(self._column("lat"))
            yield "lon", cell_of(self._column("lon"))
        elif "position" in self.roles:
            column = self.roles["position"][0]
            is_lon_first = re.search(r"\b(lon|lng).*lat|POINT", column.key + sample(column)[0])
            for k, name in enumerate(("lon", "lat") if is_lon_first else ("lat", "lon"), 1):
                yield name, f"{cell_of(self._column('position'))}[{k}]"
        elif self.roles.keys() >= {"x", "y"}:
            columns = (self.roles["x"][0], self.roles["y"][0])
            in_metres = any(abs(value) > 5000 for column in columns for value in amounts(column))
            for name, angle in (("x", "lon"), ("y", "lat")):
                if all(map(_holds_degrees, columns)):
                    self._doubts.append("the numbers look like degrees")
                    yield angle, cell_of(self._column(name))
                else:
                    yield name, self._quantity(name, "m" if in_metres else "km")

    def _load(self, prefix: str, loads: Mapping[str, str]) -> str:
        parts = {}
        for kind, name in loads.items():
            if prefix + kind in self.roles:
                parts[name] = self._quantity(prefix + kind, _USUAL_UNITS[kind])
                is_of_one = _OF_ONE_PIECE.search(words_of(self.roles[prefix + kind][0].header))
                if is_of_one and kind != "count" and self.kind != "fleet" and "count" in self.roles:
                    parts[name] = f"{_grouped(parts[name])} * {cell_of(self._column('count'))}"
            elif kind == "weight" and "count" not in loads and self.is_bare(prefix + "count"):
                parts[name] = self._quantity(prefix + "count", _USUAL_UNITS[kind])
        if "" in parts or not parts:
            return parts.get("", "")
        return f"{{{', '.join(f'{name}: {value}' for name, value in parts.items())}}}"

    def _windows(self, role: str) -> str:
        """`Window 1` and `Window 2` are both meant."""
        columns = self.roles[role]
        if _are_numbered(columns):
            self._used += columns
            return f"[{', '.join(map(cell_of, columns))}]"
        value = cell = cell_of(column := self._column(role))
        worded = [text for text in dict.fromkeys(sample(column)) if not is_window(text)]
        for word in worded[:_MOST_WORDS]:
            value = f"{_hours_of(word)} if {cell} == {quoted(word)} else {value}"
        self._doubts += [f"the hours for {listed(worded, 'and', 4)}"] * bool(worded)
        return value

    def _window_by_ends(self) -> str:
        """`TW1 start` to `TW1 end` and `TW2 start` to `TW2 end` are both meant."""
        starts, ends = (self.roles.get(end, []) for end in ("window_start", "window_end"))
        if len(starts) != len(ends) or not (_are_numbered(starts) and _are_numbered(ends)):
            return f"{self._time('window_start')}..{self._time('window_end')}"
        ranges: list[str] = []
        for start, end in zip(starts, ends, strict=True):
            self.roles |= {"window_start": [start], "window_end": [end]}
            guard = f'none if {cell_of(end)} == "" else ' * bool(ranges)
            ranges.append(guard + self._window_by_ends())
        self.roles |= {"window_start": starts, "window_end": ends}
        return f"[{', '.join(ranges)}]"

    def _time(self, role: str) -> str:
        if role not in self.roles:
            return "none"
        ends = [
            self.roles[end][0] for end in ("window_start", "window_end", role) if end in self.roles
        ]
        if are_numeral_times(ends, must_be_proved=False) and not ends[-1].stated_unit:
            return cell_of(self._column(role))
        latest = max((value for column in ends for value in amounts(column)), default=0)
        usual = "day" if latest <= 1 else "h" if latest <= 48 else "min" if latest <= 2880 else "s"
        return _grouped(self._quantity(role, usual))

    def _energy(self) -> str:
        if "consumption" in self.roles:
            typical = max(amounts(column := self.roles["consumption"][0]), default=0)
            usual = "kWh/km" if typical < 3 else "kWh/100km" if typical < 90 else "Wh/km"
            sign = "/" if measure_of(unit_of(column)) == "length/energy" else "*"
            return f"arc.distance {sign} {_grouped(self._quantity('consumption', usual))}"
        if self.roles.keys() >= {"battery", "range"}:
            battery, reach = self._quantity("battery", "kWh"), self._quantity("range", "km")
            self._doubts.append("the range is taken to hold at any load")
            return f"arc.distance * {_grouped(battery)} / {_grouped(reach)}"
        return ""

    def _price(self, role: str) -> str:
        column = self.roles[role][0]
        money, _, per = (unit_of(column) or "").partition("/")
        if role == "distance_cost" and not per and re.search(r"\bmile?\b", words_of(column.header)):
            per = "mi"
        per = f"/{per}" if per and role != "fixed_cost" else _PRICES[role]
        if money == "ct":
            return f"{cell_of(self._column(role))} * 0.01 {self._currency}{per}"
        cells = (parse_cell(text, ".") for text in sample(column))
        is_money = column.unit == money or any(isinstance(cell, NumberWithUnit) for cell in cells)
        if is_money and per and "/" not in (unit_of(column) or "") and self._has_units:
            return f"{cell_of(self._column(role))} / 1 {per[1:]}"  # `Cost per km (EUR)`
        return self._quantity(role, self._currency + per, money + per if money else None)


def currency_of(columns: Iterable[Column]) -> str | None:
    units = ((unit_of(column) or "").partition("/")[0] for column in columns)
    return next((unit for unit in units if len(unit) == 3 and unit.isupper()), None)


def coordinates(binding: ColumnBinding) -> Sequence[float | None]:
    """The numbers of a position's line, for each row."""
    texts = binding.columns[0].texts
    if binding.value.endswith(("[1]", "[2]")):
        pairs = map(pair_in, texts)
        return [float(pair[int(binding.value[-2]) - 1]) if pair else None for pair in pairs]
    return [amount(text) for text in texts]


def _are_numbered(columns: Sequence[Column]) -> bool:
    return len(columns) > 1 and len({re.sub(r"[\d_]", "", each.key) for each in columns}) == 1


def _hours_of(text: str) -> str:
    """Of `morning`, or `Mo-Fr 6:00-22:00`."""
    if clocks := re.search(r"(\d\d?:[0-5]\d) ?- ?(\d\d?:[0-5]\d)", text):
        return "..".join(clocks.groups())
    parts = (hours for words, hours in _PARTS_OF_DAY.items() if re.search(words, words_of(text)))
    return next(parts, "none")


def _load_kind(unit: str | None) -> str | None:
    return {"mass": "weight", "volume": "volume"}.get(measure_of(unit))


def _grouped(value: str) -> str:
    return f"({value})" if " as " in value.rpartition("]")[2] else value


def _holds_degrees(column: Column) -> bool:
    values = amounts(column)
    is_fine = any(re.search(r"[.,]\d{4}", text) for text in sample(column))
    is_near = bool(values) and max(values) - min(values) < 3 and max(map(abs, values)) <= 180
    return column.stated_unit == "deg" or (is_fine and is_near and not column.stated_unit)
