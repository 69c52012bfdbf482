"""A table's rows as values: cells with their units, and fields made up of several columns."""

import re
from collections.abc import Callable

from attrs import define, evolve, field, frozen

from evrpdsl.data import Cell, Clock, Column, Measure, Table
from evrpdsl.data.cells import parse_cell
from evrpdsl.language import syntax
from evrpdsl.language.evaluation import operators
from evrpdsl.language.evaluation.arithmetic import Arithmetic
from evrpdsl.language.evaluation.functions import fuzzy_number
from evrpdsl.language.parsing.parser import parse_expression
from evrpdsl.language.parsing.source import SourceText
from evrpdsl.language.things.fields import FieldType
from evrpdsl.language.units import PLAIN, Unit, find_unit
from evrpdsl.language.values import BLANK, Blank, Items, Loads, Number, Range, Text, Value
from evrpdsl.language.vocabulary import OTHER_WORDS
from evrpdsl.model.diagnostics import Span, SpecError
from evrpdsl.model.phrases import closest

_CORNERS = ("low", "likely", "high")
_ENDS = {"start": "start", "end": "end", "min": "start", "max": "end"}
_STRUCTURED = re.compile(r"[\[{]|fuzzy ?\(|.*\d.*\.\.")
_LONGEST_STRUCTURE = 20_000


@frozen
class _ColumnPart:
    """A column such as `delivery_weight_2_low`, by what its name says."""

    column: Column
    position: int | None
    dimension: str
    end: str
    corner: str


@define
class Layout:
    """Which columns of a table make up each field."""

    table: Table
    fields: dict[str, FieldType]
    _found: dict[str, tuple[Column | None, list[_ColumnPart]]] = field(factory=dict)
    _columns: dict[str, list[Column]] = field(factory=dict)

    def find(self, name: str) -> tuple[Column | None, list[_ColumnPart]]:
        if name not in self._found:
            prefix = f"{name.casefold()}_"
            columns = (c for c in self.table.columns if c.key.startswith(prefix))
            parts = (self._part(name, c, c.key.removeprefix(prefix)) for c in columns)
            self._found[name] = (self.table.column(name), [part for part in parts if part])
        return self._found[name]

    def columns(self, name: str) -> list[Column]:
        if name not in self._columns:
            plain, parts = self.find(name)
            own = [part.column for part in parts if not (plain and part.dimension)]
            self._columns[name] = [plain, *own] if plain else own
        return self._columns[name]

    def _part(self, name: str, column: Column, suffix: str) -> _ColumnPart | None:
        known = self.fields.get(name)
        allowed = known.parts if known else ("list", "range", "dimension")
        position, end, corner, rest = None, "", "", []
        for word in suffix.split("_"):
            if re.fullmatch("[0-9]{1,4}", word) and "list" in allowed and position is None:
                position = int(word)
            elif word in _ENDS and "range" in allowed:
                end = _ENDS[word]
            elif word in _CORNERS:
                corner = word
            else:
                rest.append(word)
        # `delivery_address` is an attribute, not a dimension of the load.
        if column.key in self.fields or (
            rest and not ("dimension" in allowed and _is_numeric(column))
        ):
            return None
        return _ColumnPart(column, position, "_".join(rest), end, corner)

    def near_misses(self, unbound: list[str], read: set[str]) -> list[tuple[Column, str]]:
        """Columns that nothing reads and that look like a field which nothing sets."""
        used = {column.key for name in (*self.fields, *read) for column in self.columns(name)}
        unset = [name for name in unbound if not self.columns(name)]
        ends = [f"{name}_{end}" for name in unbound if "window" in name for end in ("start", "end")]
        unset += [name for name in ends if not self.table.column(name)]
        found = (
            (column, OTHER_WORDS.get(column.key) or closest(column.key, unset, 0.8))
            for column in self.table.columns
            if column.key not in used
        )
        return [(column, name) for column, name in found if name is not None and name in unset]


def _is_numeric(column: Column) -> bool:
    filled = [text for text in column.texts[:200] if text]
    numbers = (isinstance(parse_cell(text, "."), float | Measure) for text in filled)
    is_number = [
        number or text.startswith("fuzzy") for number, text in zip(numbers, filled, strict=True)
    ]
    return 2 * sum(is_number) >= len(filled) > 0 and not _looks_like_addresses(filled)


def _looks_like_addresses(texts: list[str]) -> bool:
    cells = (parse_cell(text, ".") for text in texts[:20])
    return any(isinstance(cell, Measure) and not find_unit(cell.unit) for cell in cells)


@define
class TableRow:
    layout: Layout
    number: int
    consulted: list[Column] = field(factory=list)  # since it was last cleared, for messages

    @property
    def span(self) -> Span:
        return self.layout.table.span(self.number)

    def filled_column(self, name: str) -> Column | None:
        for column in self.layout.columns(name):
            if column.texts[self.number]:
                return column
        return None

    def require(self, at: Arithmetic, name: str) -> Value:
        if not self.layout.columns(name):
            self.layout.table.require(name, at.span)
        for column in self.layout.columns(name):
            if column.unit and at.environment.units.enabled and not find_unit(column.unit):
                message = f"`{column.unit}` in the header `{column.header}` is not a known unit"
                at.environment.reporter.warn(
                    at.span, message, "the column is read as plain numbers"
                )
        return self.value(at, name)

    def value(self, at: Arithmetic, name: str) -> Value:
        plain, parts = self.layout.find(name)
        if plain and plain.texts[self.number]:
            if name in self.layout.fields and any(p.column.texts[self.number] for p in parts):
                place = Span(self.layout.table.name, self.layout.table.header.line)
                message = f"`{name}` is read from `{plain.header}`, not `{parts[0].column.header}`"
                at.environment.reporter.warn(place, message, "keep only one of the two")
            return self._cell(at, plain)
        if plain:  # beside `delivery`, a `delivery_priority` is no dimension of it
            parts = [part for part in parts if not part.dimension]
        if not any(part.column.texts[self.number] for part in parts):
            self.consulted.extend(filter(None, [plain]))
            return BLANK
        return self._composed(at, name, parts, ("position", "dimension", "end", "corner"))

    def _composed(
        self, at: Arithmetic, name: str, parts: list[_ColumnPart], keys: tuple[str, ...]
    ) -> Value:
        if not keys and len(parts) == 1:
            return self._cell(at, parts[0].column)
        groups: dict[int | str | None, list[_ColumnPart]] = {}
        for part in parts:
            groups.setdefault(getattr(part, keys[0]) if keys else None, []).append(part)
        if not keys or (len(groups) > 1 and groups.keys() & {None, ""}):
            headers = f"`{parts[0].column.header}` and `{parts[-1].column.header}`"
            raise at.error(f"the columns {headers} do not fit together", "name them in one pattern")
        inner = {key: self._composed(at, name, group, keys[1:]) for key, group in groups.items()}
        if inner.keys() & {None, ""}:
            return next(iter(inner.values()))
        if all(isinstance(value, Blank) for value in inner.values()):
            return BLANK
        if keys[0] == "dimension":
            return Loads({str(key): value for key, value in inner.items()})
        if keys[0] == "end":
            return Range(inner.get("start", BLANK), inner.get("end", BLANK))
        due = _CORNERS if keys[0] == "corner" else range(1, len(inner) + 1)
        for missing in (key for key in due if key not in inner):
            cure = "a fuzzy number has three columns" if keys[0] == "corner" else "count from 1"
            raise at.error(f"the table has no column for `{name}` that ends in `_{missing}`", cure)
        values = tuple(inner[key] for key in due)
        return fuzzy_number(at, values) if keys[0] == "corner" else Items(values)

    def _cell(self, at: Arithmetic, column: Column) -> Value:
        self.consulted.append(column)
        unit = _usable(at, column.unit) if column.unit else None
        return _Cells(at, unit).value(column.values[self.number], column.texts[self.number])


def _usable(at: Arithmetic, name: str) -> Unit | None:
    """In a spec without units, a column that is no field is read without its unit."""
    if not at.environment.units.enabled and name != "%":
        return None
    unit = find_unit(name)
    if unit:
        at.environment.units.admit(unit, at.span)
    return unit


@frozen
class _Cells:
    """Reads the cells of one column. A cell holds data, and can name nothing in the spec."""

    at: Arithmetic
    unit: Unit | None

    def value(self, cell: Cell, written: str) -> Value:
        environment = self.at.environment
        match cell:
            case None:
                return BLANK
            case bool():
                return Number(float(cell), truth=True, written=written)
            case float():
                return evolve(environment.quantity(cell, self.unit), written=written)
            case Clock():
                return evolve(environment.clock(cell.minutes), written=written)
            case Measure() if unit := _usable(self.at, cell.unit):
                return evolve(environment.quantity(cell.value, unit), written=written)
            case str() if len(cell) <= _LONGEST_STRUCTURE:
                return self._several(cell) or self._structure(cell) or Text(written)
        return Text(written)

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
                return self.value(Measure(node.value, unit), node.text)
            case syntax.ClockTime():
                return self.value(Clock(node.minutes), node.text)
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


def states_units(column: Column) -> bool:
    """Whether the header, or the first cell, has a unit that makes a spec one with units."""
    first = parse_cell(next(filter(None, column.texts), ""), ".")
    unit = find_unit(column.unit or (first.unit if isinstance(first, Measure) else None))
    return unit is not None and unit.dimension != PLAIN
