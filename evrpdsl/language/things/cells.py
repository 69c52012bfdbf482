"""One cell of a table as a value. A cell holds data, and can name nothing in the spec."""

import re
from collections.abc import Callable

from attrs import evolve, frozen

from evrpdsl.data import Cell, CellTime, Column, NumberWithUnit, TimeRange
from evrpdsl.data.cells import ascii_signs, parse_cell
from evrpdsl.data.geography import pair_in
from evrpdsl.data.header import spelled_unit
from evrpdsl.data.times import BETWEEN_WINDOWS, DATE_ALONE, loose_range, minutes_after
from evrpdsl.language import syntax
from evrpdsl.language.evaluation import operators
from evrpdsl.language.evaluation.arithmetic import Arithmetic
from evrpdsl.language.evaluation.functions import fuzzy_number
from evrpdsl.language.parsing.parser import parse_expression
from evrpdsl.language.parsing.source import SourceText
from evrpdsl.language.things.layout import Layout
from evrpdsl.language.units import PLAIN, Unit, find_unit
from evrpdsl.language.values import BLANK, Blank, Items, Loads, Number, Range, Text, Value
from evrpdsl.model.diagnostics import SpecError

_STRUCTURED = re.compile(r"[\[{]|fuzzy ?\(|.*\d.*\.\.")
_LONGEST_STRUCTURE = 20_000
_NUMBERS_WITH_DASH = re.compile(r"((?:0|[1-9]\d*)(?:\.\d+)?) ?- ?([1-9]\d*(?:\.\d+)?)")


def cell_value(at: Arithmetic, layout: Layout, column: Column, row: int) -> Value:
    column.require_saved(row)
    unit = _usable(at, column.unit) if column.unit else None
    written = str(column.texts[row])
    if not written:
        return _blank(at, column, unit)
    reader = _CellReader(at, unit, layout, column)
    cell = layout.values(column, at.environment.units.enabled)[row]
    is_time = column in layout.time_columns
    if is_time and isinstance(cell, str) and DATE_ALONE.fullmatch(cell):
        cure = "if `8-12` was typed, the spreadsheet made a date of it: write `8:00-12:00`"
        raise column.error(row, f"`{cell}` is a date with no time of day", cure)
    value = (is_time and reader.windows(ascii_signs(written))) or reader.value(cell, written)
    return evolve(value, written=written) if isinstance(value, Range | Items) else value


def unit_in(column: Column) -> Unit | None:
    """That of the header's brackets, or of the first cell."""
    first = parse_cell(next(filter(None, column.texts), ""), ".")
    unit = find_unit(column.unit or (first.unit if isinstance(first, NumberWithUnit) else None))
    return unit if unit and unit.dimension != PLAIN else None


def _blank(at: Arithmetic, column: Column, unit: Unit | None) -> Blank:
    """In arithmetic it is 0 of the column's unit."""
    unit = (unit or unit_in(column)) if at.environment.units.enabled else None
    return Blank(Number(0.0, dimension=unit.dimension)) if unit else BLANK


def _usable(at: Arithmetic, name: str) -> Unit | None:
    """In a spec without units, a column that is no field is read without its unit."""
    if not at.environment.units.enabled and name != "%":
        return None
    unit = find_unit(name)
    if unit:
        at.environment.units.admit(unit, at.span)
    return unit


@frozen
class _CellReader:
    at: Arithmetic
    unit: Unit | None
    layout: Layout
    column: Column

    def value(self, cell: Cell, written: str) -> Value:
        environment = self.at.environment
        match cell:
            case None:
                return BLANK
            case bool():
                return Number(float(cell), truth=True, written=written)
            case float():
                return evolve(environment.quantity(cell, self.unit), written=written)
            case CellTime():
                minutes = minutes_after(self.layout.first_day or cell, cell)
                return evolve(environment.clock(minutes), written=written)
            case TimeRange():
                ends = (cell.start, cell.end)
                return Range(*(self.value(end, _spelled(end)) for end in ends))
            case NumberWithUnit() if self.unit and self.unit.currency == cell.unit:
                return self.value(cell.value, written)  # `€0.30` under `price (EUR/kWh)`
            case NumberWithUnit() if unit := _usable(self.at, spelled_unit(cell.unit) or cell.unit):
                return evolve(environment.quantity(cell.value, unit), written=written)
            case str() if pair := pair_in(cell):
                return Items(tuple(self.value(float(part), part) for part in pair))
            case str() if len(cell) <= _LONGEST_STRUCTURE:
                return self._several(cell) or self._structure(cell) or Text(written)
        return Text(written)

    def windows(self, text: str) -> Value | None:
        """Where a window is due: `480-720` in numbers, or several such as `8-12, 14-18`."""
        parts = [part.strip() for part in BETWEEN_WINDOWS.split(text[:400])]
        found = [self._number_range(part) or self._clock_range(part) for part in parts]
        windows = tuple(window for window in found if window)
        if len(windows) < len(parts):
            return None
        return windows[0] if len(windows) == 1 else Items(windows)

    def _clock_range(self, text: str) -> Value | None:
        times = loose_range(text)
        return self.value(times, text) if times else None

    def _number_range(self, text: str) -> Range | None:
        match, environment = _NUMBERS_WITH_DASH.fullmatch(text), self.at.environment
        if match is None:
            return None
        could_be_clocks = loose_range(text) is not None
        if self.unit and self.unit.name == "h":
            if could_be_clocks and "." not in text:
                return None
        elif self.unit is None:
            if environment.units.enabled or (could_be_clocks and self._has_clocks()):
                return None
            if could_be_clocks and environment.reporter.wants_example((self.column, "-"), 1):
                message = f"`{text}` in `{self.column.header}` is read as numbers, not as hours"
                cure = "the spec has no units and no times of day; write those like 08:00-12:00"
                environment.reporter.warn(self.at.span, message, cure)
        return Range(*(self.value(float(end), end) for end in match.groups()))

    def _has_clocks(self) -> bool:
        def look() -> bool:
            nodes = (node for line in environment.program.written for node in syntax.walk(line))
            in_cells = any(re.search(r":|\b0\d|[ap]m", text) for text in self.column.texts)
            return in_cells or any(isinstance(node, syntax.ClockTime) for node in nodes)

        environment = self.at.environment
        return environment.once((self.column, "clocks"), None, "", look)

    def _several(self, text: str) -> Value | None:
        """`8:00-12:00; 14:00-16:00`, or any other list without brackets that holds no words."""
        parts = [part.strip() for part in re.split("[;|]", text) if part.strip()]
        if len(parts) < 2 or any("," in part for part in parts):
            return None
        items = tuple(self.value(parse_cell(part, "."), part) for part in parts)
        return None if any(isinstance(item, Text) for item in items) else Items(items)

    def _structure(self, text: str) -> Value | None:
        if not _STRUCTURED.match(text):
            return None
        try:
            node = parse_expression(SourceText("<cell>", text))
        except SpecError:
            return None
        return self._literal(node, 0)

    def _literal(self, node: syntax.Node, depth: int) -> Value | None:
        def all_of(nodes: tuple[syntax.Node, ...], build: Callable[..., Value]) -> Value | None:
            values = [self._literal(part, depth + 1) if depth < 5 else None for part in nodes]
            return None if None in values else build(*values)

        match node:
            case syntax.Numeral(unit=None):
                return self.value(node.value, node.text)
            case syntax.Numeral(unit=syntax.UnitToken(name=unit)):
                return self.value(NumberWithUnit(node.value, unit), node.text)
            case syntax.ClockTime():
                return self.value(CellTime(node.minutes), node.text)
            case syntax.String(value=word) | syntax.Name(name=word):
                return Text(word)
            case syntax.Unary(operator="-", operand=syntax.Numeral()):
                return all_of((node.operand,), lambda value: operators.unary(self.at, "-", value))
            case syntax.Binary(operator=".."):
                return all_of((node.left, node.right), Range)
            case syntax.Sequence():
                return all_of(node.items, lambda *items: Items(items))
            case syntax.FunctionCall(
                function=syntax.Name(name="fuzzy"), arguments=(_, _, _), options=()
            ):
                return all_of(node.arguments, lambda *corners: fuzzy_number(self.at, corners))
            case syntax.LoadLiteral():
                names = [entry.name for entry in node.entries]
                parts = tuple(entry.value for entry in node.entries)
                return all_of(parts, lambda *values: Loads(dict(zip(names, values, strict=True))))
        return None


def _spelled(clock: CellTime) -> str:
    return f"{clock.minutes // 60:02.0f}:{clock.minutes % 60:02.0f}"
