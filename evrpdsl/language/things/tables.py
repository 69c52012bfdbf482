"""A table's rows as values, with fields that are made up of several columns."""

import re

from attrs import define, field

from evrpdsl.data import Column
from evrpdsl.data.cells import NumberText
from evrpdsl.language.evaluation.arithmetic import Arithmetic
from evrpdsl.language.evaluation.functions import fuzzy_number
from evrpdsl.language.things.cells import cell_value
from evrpdsl.language.things.layout import CORNERS, ColumnPart, Layout
from evrpdsl.language.units import find_unit
from evrpdsl.language.values import BLANK, Blank, Items, Loads, Range, Value
from evrpdsl.model.diagnostics import Span

_DURATIONS = ("service", "swap", "max_ride")
_HOURS_AND_MINUTES = re.compile(r"(\d+):(\d\d)(:00(\.0+)?)?")


@define
class TableRow:
    layout: Layout
    number: int
    consulted: list[Column] = field(factory=list)  # since it was last cleared, for messages

    @property
    def span(self) -> Span:
        return self.layout.table.span(self.number)

    def filled_column(self, name: str) -> Column | None:
        for column in self.layout.columns(name) if self.layout.binds(name) else ():
            if column.texts[self.number]:
                return column
        return None

    def require(self, at: Arithmetic, name: str) -> Value:
        if not self.layout.columns(name):
            self.layout.table.require(name, at.span)
        for column in self.layout.columns(name):
            is_time = column in self.layout.time_columns or ":" in (column.unit or "")
            is_known = find_unit(column.unit) or column.stated_unit or is_time
            if column.unit and at.environment.units.enabled and not is_known:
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
            return self._cell(at, plain) if plain else BLANK
        return self._composed(at, name, parts, ("position", "dimension", "end", "corner"))

    def _composed(
        self, at: Arithmetic, name: str, parts: list[ColumnPart], keys: tuple[str, ...]
    ) -> Value:
        if not keys and len(parts) == 1:
            return self._cell(at, parts[0].column)
        groups: dict[int | str | None, list[ColumnPart]] = {}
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
        due = CORNERS if keys[0] == "corner" else range(1, len(inner) + 1)
        for missing in (key for key in due if key not in inner):
            cure = "a fuzzy number has three columns" if keys[0] == "corner" else "count from 1"
            raise at.error(f"the table has no column for `{name}` that ends in `_{missing}`", cure)
        values = tuple(inner[key] for key in due)
        return fuzzy_number(at, values) if keys[0] == "corner" else Items(values)

    def _cell(self, at: Arithmetic, column: Column) -> Value:
        self.consulted.append(column)
        self.layout.read.add(column.position)
        return cell_value(at, self.layout, column, self.number)

    def warn_of_doubtful_cells(self, at: Arithmetic, name: str, columns: list[Column]) -> None:
        """Of cells that this field has just read, and that may be meant otherwise."""
        reporter = at.environment.reporter
        for column in columns:
            text, unit = column.texts[self.number], column.stated_unit
            clock = _HOURS_AND_MINUTES.fullmatch(text) if name in _DURATIONS else None
            hours = int(clock[1]) if clock else 0
            if clock and (hours >= 4 if unit is None else unit != "h" and (hours or not clock[3])):
                shown = f"{hours}:{clock[2]}"
                message = f"`{shown}` is read as {hours} h {int(clock[2])} min"
                cure = f"if it is minutes and seconds, write `0:{hours:02}:{clock[2]}`"
                cure += "; else write a number"
            elif unit == "%" and isinstance(text, NumberText) and 0 < float(text) < 1:
                message = f"{text} under a header in % is read as {text}%"
                cure = f"if it is {100 * float(text):g}%, write that number, with no format"
            else:
                continue
            if reporter.wants_example((column, "doubt"), 1):
                reporter.warn(column.span(self.number), f"in `{column.header}`, {message}", cure)
