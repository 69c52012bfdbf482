"""One declared thing, whose fields are worked out when they are first read."""

from collections.abc import Callable, Mapping
from typing import TypeVar

from attrs import define, evolve, field

from evrpdsl.data import Column
from evrpdsl.language.errors import AlreadyReported
from evrpdsl.language.evaluation.arithmetic import Arithmetic
from evrpdsl.language.evaluation.context import Context
from evrpdsl.language.evaluation.environment import Environment
from evrpdsl.language.syntax import Assignment
from evrpdsl.language.things.field_reader import FieldReader
from evrpdsl.language.things.fields import FieldType
from evrpdsl.language.things.mentions import row_names
from evrpdsl.language.things.tables import TableRow
from evrpdsl.language.values import BLANK, Blank, Number, Value
from evrpdsl.model.diagnostics import Diagnostic, Span, SpecError

Result = TypeVar("Result")


@define(eq=False)
class Thing:
    environment: Environment = field(repr=False)
    kind: str
    id: str
    span: Span
    lines: Mapping[str, Assignment]  # of its block
    types: Mapping[str, FieldType] = field(repr=False)
    row: TableRow | None = None
    index: int = 0  # among the sites, the fleets or the requests

    def __str__(self) -> str:
        return "the network" if self.kind == "network" else f"{self.kind} `{self.id}`"

    def gives(self, name: str) -> bool:
        """Whether its block has the field, or its row a cell for it."""
        return name in self.lines or bool(self.row and self.row.filled_column(name))

    def span_of(self, name: str) -> Span:
        if name in self.lines:
            return self.lines[name].value.span
        column = self.row.filled_column(name) if self.row else None
        return column.span(self.row.number) if column and self.row else self.span

    def value(self, name: str) -> Value | None:
        """The checked value of a field or an attribute; None where it is not set."""
        if not self.gives(name):
            return None
        context = Context(row=self.row, fleet=self.index if self.kind == "fleet" else None)

        def work() -> Value | None:
            known = self.types.get(name)
            return self.work_out(name, context, known.read if known else FieldReader.formula)

        return self.environment.once((self, name), self.span, f"`{name}` of {self}", work)

    def number(self, name: str, default: float) -> float:
        value = self.value(name)
        return float(value.values) if isinstance(value, Number) else default

    def work_out(
        self, name: str, context: Context, read: Callable[[FieldReader, Value], Result]
    ) -> Result | None:
        line, known = self.lines.get(name), self.types.get(name)
        at = Arithmetic(self.environment, context, self.span_of(name))
        first_consulted = len(self.row.consulted) if self.row else 0
        try:
            if line:
                value = self.environment.evaluate(line.value, context)
            else:
                value = self.row.value(at, name) if self.row else BLANK
            cells = self.row.consulted[first_consulted:] if self.row else []
            if isinstance(value, Blank) or self._is_not_electric(name, value, cells):
                return None
            if self.row:
                self.row.warn_of_doubtful_cells(at, name, cells)
            return read(
                FieldReader(at, self, name, known.stance if known else None, line and line.value),
                value,
            )
        except SpecError as error:
            if self.row is None or not error.diagnostics:
                raise
            if name == "energy" and self.blank_columns(name) and not self.value("battery"):
                return None
            raise self._in_table(name, error.diagnostics[0], first_consulted) from None
        finally:
            if self.row:
                del self.row.consulted[first_consulted:]

    def blank_columns(self, name: str) -> list[Column]:
        """Those that its block's line reads, and in which its row has no cell."""
        if self.row is None or name not in self.lines:
            return []
        names = row_names(self.environment.program, self.lines[name].value)
        columns = (column for each in names for column in self.row.layout.columns(each))
        return [column for column in columns if not column.texts[self.row.number]]

    def _is_not_electric(self, name: str, value: Value, cells: list[Column]) -> bool:
        """A block for a table of mixed fleets need not suit a row that has no battery."""
        if self.row is None or self.kind != "fleet":
            return False
        if name in ("battery", "max_power"):
            is_zero = isinstance(value, Number) and value.values == 0
            return is_zero and bool(cells) and not any(c.texts[self.row.number] for c in cells)
        has_batteries = "battery" in self.lines or bool(self.row.layout.columns("battery"))
        return (
            name in ("initial", "reserve", "final") and has_batteries and not self.value("battery")
        )

    def error(self, name: str, message: str, help: str = "") -> SpecError:
        """An error at a field, or at the thing if it does not set the field."""
        fault = Diagnostic(message, self.span_of(name), help)
        return self._in_table(name, fault, 0) if self.row else SpecError([fault])

    def _in_table(self, name: str, fault: Diagnostic, first_consulted: int) -> SpecError:
        """The fault with its row and column, unless enough rows have shown it already."""
        assert self.row is not None
        table, number = self.row.layout.table, self.row.number
        consulted = self.row.consulted[first_consulted:]
        is_the_line_wrong = name in self.lines and (not consulted or " must be " in fault.message)
        key = (id(self.row.layout), name, fault.message if is_the_line_wrong else fault.help)
        if not self.environment.reporter.wants_example(key, 1 if is_the_line_wrong else 3):
            return AlreadyReported()
        headers = list(dict.fromkeys(f"`{column.header}`" for column in consulted))
        if not headers and name not in self.lines and (column := self.row.filled_column(name)):
            headers = [f"`{column.header}`"]
        place = f"row {table.rows[number].line}"
        if headers:
            place += f", column{'s' * (len(headers) > 1)} {', '.join(headers[:4])}"
        if fault.span and fault.span.file == table.name:
            placed = fault.message.startswith("row ")
            message = fault.message if placed else f"{place}: {fault.message}"
        else:
            message = f"{fault.message} (in {table.name}, {place})" if headers else fault.message
        return SpecError([evolve(fault, message=message)])
