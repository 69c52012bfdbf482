"""`evrpc init --from`: a first spec for a user's own tables, with every guess in plain sight."""

import math
import os
import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from statistics import median

from attrs import define, field

from evrpdsl.data import Column, Table
from evrpdsl.data.guessing.bindings import (
    Binder,
    ColumnBinding,
    cell_of,
    coordinates,
    currency_of,
    quoted,
)
from evrpdsl.data.guessing.rows import cancellation_marks, depot_marks, kind_of, pickup_marks
from evrpdsl.data.table import read_sheets
from evrpdsl.language import compile_spec
from evrpdsl.language.things.declarations import id_column
from evrpdsl.language.things.fields import Schema, add_field, built_in_schema
from evrpdsl.language.things.layout import Layout
from evrpdsl.model.diagnostics import Span, SpecError
from evrpdsl.model.phrases import counted, listed
from evrpdsl.model.problem import Problem
from evrpdsl.plugins._costs import Costs

_KINDS = ("depot", "customer", "station", "fleet")
_POSITION = ("lat", "lon", "x", "y")
_LOADS = ("delivery", "pickup", "capacity")
_USUAL_CAPACITY = {"weight": (1000, " kg"), "volume": (10, " m^3"), "count": (100, "")}
_USUAL_DAY = (6, 22)  # hours
_TOWN_KM = 50  # from the depot
_USUAL_ENERGY = "arc.distance * 0.25 kWh/km"
_COMMENT_COLUMN = 48


@define
class _Statement:
    """`customers from ... { ... }`, or the like."""

    kind: str
    source: str
    table: Table
    binder: Binder
    tests: list[tuple[str, str]] = field(factory=list)  # each with its reason
    skipped: set[int] = field(factory=set)  # the rows that the tests leave out
    lines: dict[str, tuple[str, str]] = field(factory=dict)  # by field: its value and a comment
    bindings: dict[str, ColumnBinding] = field(factory=dict)

    def keep(self, column: Column, words: Sequence[str], reason: str, wanted: bool = False) -> None:
        self.tests.append((_among(column, words, "in" if wanted else "not in"), reason))
        self.skipped |= {k for k, text in enumerate(column.texts) if (text in words) != wanted}

    def text(self) -> Iterator[str]:
        yield from (f"# {reason}" for _, reason in self.tests if reason)
        condition = f" if {' and '.join(test for test, _ in self.tests)}" if self.tests else ""
        yield f"{self.kind}s from {self.source}{condition} {{"
        yield from (_line(name, *line) for name, line in self.lines.items())
        yield "}"
        values = " ".join([*(value for value, _ in self.lines.values()), condition])
        used = {column for binding in self.bindings.values() for column in binding.columns}
        used |= {c for c in self.table.columns if f"row.{c.key} " in values or cell_of(c) in values}
        if left := [c for c in self.table.columns if c not in used]:
            yield _comment(f"Not read: {listed((c.header for c in left), 'and', 30)}")


def first_spec(files: Sequence[Path], folder: Path) -> str:
    """The text of a spec that is to be saved in `folder`."""
    draft = _Draft(files, folder)
    return draft.text(draft.trial())


class _Draft:
    def __init__(self, files: Sequence[Path], folder: Path) -> None:
        self.name, self.folder = files[0].stem, folder
        self.remarks: list[str] = []
        found = list(self._tables(files))
        self.currency = currency_of(c for _, _, table in found for c in table.columns) or "EUR"
        self.statements = [self._statement(*each) for each in found]
        if not self._of("customer"):
            raise SpecError.at(
                Span(str(files[0])),
                "found no table of orders with positions",
                "it needs columns such as `Latitude` and `Longitude`; addresses are not looked up",
            )
        self._find_special_rows()
        self.statements.sort(key=lambda statement: _KINDS.index(statement.kind))
        self.loads = self._load_dimensions()
        self.ids: set[str] = set()
        for statement in sorted(self.statements, key=lambda each: each.kind != "customer"):
            self._bind(statement)

    def _tables(self, files: Sequence[Path]) -> Iterator[tuple[str, str, Table]]:
        for path in files:
            try:
                name = Path(os.path.relpath(path.resolve(), self.folder.resolve())).as_posix()
            except ValueError:  # on another drive
                name = path.resolve().as_posix()
            for sheet, table in read_sheets(path):
                source = quoted(name) + (f" sheet {quoted(sheet)}" if sheet else "")
                if isinstance(table, SpecError):
                    fault = table.diagnostics[0].message
                    self.remarks.append(f"UNKNOWN: {source} is not read: {fault}.")
                elif len(table) and (kind := kind_of(table, sheet or path.stem)):
                    yield kind, source, table
                else:
                    self.remarks.append(f"UNKNOWN: what {source} holds; it is not read.")

    def _statement(self, kind: str, source: str, table: Table) -> _Statement:
        return _Statement(kind, source, table, Binder(table.columns, kind, self.currency))

    def _of(self, kind: str) -> list[_Statement]:
        return [statement for statement in self.statements if statement.kind == kind]

    def _find_special_rows(self) -> None:
        for orders in self._of("customer"):
            if marks := cancellation_marks(orders.table):
                orders.keep(*marks, f"GUESS: rows that say {listed(marks[1])} are not planned.")
            if not self._of("depot") and (marks := depot_marks(orders.table)):
                orders.keep(*marks, "")
                depots = self._statement("depot", orders.source, orders.table)
                depots.keep(*marks, f"GUESS: a row that says {listed(marks[1])} is one.", True)
                self.statements.append(depots)

    def _load_dimensions(self) -> dict[str, str]:
        """Those that the orders give, as far as the vehicles do too."""
        orders, fleets = (self._load_kinds(kind) for kind in ("customer", "fleet"))
        kinds = [kind for kind in orders if kind in fleets]
        if not kinds and "weight" in fleets and self._of("customer")[0].binder.is_bare("count"):
            kinds = ["weight"]
        kinds = kinds or [kind for kind in orders if kind != "count"] or orders
        return {kind: kind if len(kinds) > 1 else "" for kind in kinds}

    def _load_kinds(self, kind: str) -> list[str]:
        return list(dict.fromkeys(k for each in self._of(kind) for k in each.binder.load_kinds))

    def _bind(self, statement: _Statement) -> None:
        kind, table, lines = statement.kind, statement.table, statement.lines
        fields = _schema()[kind]
        taken = self.ids if kind != "fleet" else set()
        rows = [row for row in range(len(table)) if row not in statement.skipped]
        for binding in statement.binder.bindings(self.loads, rows, taken):
            if binding.field in ("id", *fields):
                statement.bindings[binding.field] = binding
                is_sure = not binding.doubts and binding.columns[0].stem.startswith(binding.field)
                comment = ": ".join(filter(None, ("GUESS", "; ".join(binding.doubts))))
                lines[binding.field] = (binding.value, "" if is_sure else comment)
        if "id" in lines:
            taken.update(statement.bindings["id"].columns[0].texts[row] for row in rows)
        elif id_column(table, kind):
            lines["id"] = ("none", "numbered, as no column gives each row an id of its own")
        used = {column for binding in statement.bindings.values() for column in binding.columns}
        for name, columns in Layout(table, fields).bound().items():
            if name in lines:
                continue
            if used.isdisjoint(columns) and name not in (*_POSITION, *_LOADS):
                lines[name] = (f"row.{name}", "GUESS")
            else:
                lines[name] = ("none", f"not `{columns[0].header}`, despite its name")
        is_one_load = "delivery" in statement.bindings and "pickup" not in lines
        if is_one_load and (marks := pickup_marks(table)):
            test, (load, doubt) = _among(*marks), lines["delivery"]
            lines["delivery"] = (f"none if {test} else ({load})", doubt)
            lines["pickup"] = (f"({load}) if {test} else none", "GUESS")
        self._skip_unplaced(statement)
        if kind == "customer" and "service" not in statement.bindings:
            lines["# service"] = ("5 min", "UNKNOWN: the time spent at each stop")
        if kind == "station" and lines.keys().isdisjoint(("power", "curve", "swap")):
            lines["power"] = ("50 kW", "UNKNOWN")
        if kind == "fleet" and "battery" in lines:
            lines.setdefault("energy", (_USUAL_ENERGY, "UNKNOWN"))
        if kind == "fleet" and "id" in lines and not re.search("(?i)typ|tipo|mod", lines["id"][0]):
            lines.setdefault("count", ("1", "GUESS: each row is one vehicle"))
        if kind == "fleet":
            lines.setdefault("count", ("unlimited", "UNKNOWN: how many there are of each"))

    def _skip_unplaced(self, statement: _Statement) -> None:
        axes = [each for name, each in statement.bindings.items() if name in _POSITION]
        is_on_globe = "lat" in statement.bindings
        rows = [
            row
            for row, point in enumerate(zip(*map(coordinates, axes), strict=True))
            if row not in statement.skipped and (None in point or (is_on_globe and not any(point)))
        ]
        if rows:
            column = statement.bindings.get("id", axes[0]).columns[0]
            numbers = ", ".join(str(statement.table.rows[row].line) for row in rows[:20])
            reason = f"UNKNOWN: the position of {counted(len(rows), 'row')} ({numbers}), LEFT OUT."
            if "id" in statement.bindings or len(axes[0].columns[0].texts[rows[0]]) < 4:
                statement.keep(column, [column.texts[row] for row in rows], reason)

    def trial(self) -> Problem | None:
        """Compile the draft. A column that binds by its name alone, and fails, is let go."""
        text = self.text(None)
        try:
            return compile_spec(text, folder=self.folder)
        except SpecError as error:
            said = str(error).casefold()
        failed = [
            (statement.lines, name)
            for statement in self.statements
            for name, (value, _) in statement.lines.items()
            if value == f"row.{name}" and re.search(f"{name} = {value} |column `{name}\\b", said)
        ]
        for lines, name in failed:
            lines[name] = ("none", f"UNKNOWN: how to read the column `{name}`")
        return self.trial() if failed else None

    def text(self, problem: Problem | None) -> str:
        """`problem` is that of an earlier draft, from which the depot and the van are sized."""
        is_on_globe = "lat" in self._of("customer")[0].bindings
        straight = "haversine" if is_on_globe else "euclidean"
        capacity = self._capacity(problem)
        farthest = max(fleet.distance[0].max() for fleet in problem.fleets) if problem else 0
        speed, where = (30, "in town") if farthest < _TOWN_KM else (60, "between towns")
        for fleets in self._of("fleet") if capacity else ():
            if "capacity" not in fleets.bindings:
                fleets.lines["capacity"] = (capacity, "UNKNOWN: what one vehicle carries")
        parts = [
            [
                "# A first spec for your tables. Check each GUESS, and fill in each UNKNOWN.",
                *map(_comment, self.remarks),
                f"problem {quoted(self.name)}",
            ],
            [
                "network {",
                _line("distance", f"1.3 * {straight}", "GUESS: roads against straight lines"),
                _line("speed", f"{speed} km/h", f"GUESS: the average, {where}"),
                "}",
            ],
            []
            if self._of("depot")
            else list(self._depot(problem, math.ceil(farthest / speed) + 1)),
            *(list(statement.text()) for statement in self.statements),
            [] if self._of("fleet") else list(self._van(capacity)),
            [self._objective()],
        ]
        return "\n\n".join("\n".join(part) for part in parts if part) + "\n"

    def _depot(self, problem: Problem | None, hours: int) -> Iterator[str]:
        """`hours` are enough for the drive to any order."""
        orders = self._of("customer")[0]
        yield f"depot {'hub' if 'hub' not in self.ids else 'our_depot'} {{"
        for name, binding in orders.bindings.items():
            if name in _POSITION:
                values = [v for k, v in enumerate(coordinates(binding)) if k not in orders.skipped]
                middle = median([value for value in values if value is not None] or [0])
                unit = binding.columns[0].stated_unit or binding.value.rpartition(" as ")[2]
                is_length = name in ("x", "y")
                value = f"{middle:.5f}" if not is_length else f"{middle:.10g} {unit}"
                value = value if "row[" not in value else f"{middle:.10g} km"
                yield _line(name, value, "UNKNOWN: now the middle of the orders")
        windows = (
            [w for each in problem.customers.values() for w in each.windows] if problem else []
        )
        opens = min(
            [_USUAL_DAY[0], *(max(end // 60 - hours, 0) for _, end in windows if end < math.inf)]
        )
        closes = max([_USUAL_DAY[1], *(start // 60 + hours + 2 for start, _ in windows)])
        yield _line("window", f"{opens:02.0f}:00..{closes:02.0f}:00", "UNKNOWN: the working day")
        yield "}"

    def _capacity(self, problem: Problem | None) -> str:
        """A usual van's, or more if one order needs it."""
        customers = problem.customers.values() if problem else ()
        loads = [load for each in customers for load in (*each.delivery, each.pickup)]
        parts = {}
        for k, (kind, name) in enumerate(self.loads.items()):
            usual, unit = _USUAL_CAPACITY[kind]
            at = problem.dimensions.index(name) if problem and name in problem.dimensions else k
            most = max((load[at] for load in loads), default=0)
            parts[name] = f"{usual * max(math.ceil(most / usual), 1)}{unit}"
        named = ", ".join(f"{name}: {amount}" for name, amount in parts.items())
        return parts.get("", f"{{{named}}}" if parts else "")

    def _van(self, capacity: str) -> Iterator[str]:
        yield "fleet van {"
        yield _line("count", "unlimited", "UNKNOWN: how many there are")
        if capacity:
            yield _line("capacity", capacity, "UNKNOWN: what one carries")
        off = "" if self._of("station") else "# "
        yield _line(f"{off}battery", "60 kWh", "if it is electric" if off else "UNKNOWN")
        yield _line(f"{off}energy", _USUAL_ENERGY, "" if off else "UNKNOWN")
        yield "}"

    def _objective(self) -> str:
        names = {name for fleets in self._of("fleet") for name in fleets.lines}
        goal = "total.vehicles then total.distance"
        if names & {"fixed_cost", "distance_cost", "time_cost"}:
            goal = "total.cost" + " then total.distance" * ("distance_cost" not in names)
        return f"{f'minimize {goal}':{_COMMENT_COLUMN}}# GUESS"


def _among(column: Column, words: Sequence[str], operator: str = "in") -> str:
    return f"{cell_of(column)} {operator} [{', '.join(map(quoted, dict.fromkeys(words)))}]"


def _schema() -> Schema:
    schema = built_in_schema()
    for cost in Costs.fields:
        add_field(schema, cost, Span(""))
    return schema


def _line(name: str, value: str, comment: str) -> str:
    line = f"  {name} = {value}"
    return f"{line:{_COMMENT_COLUMN - 2}}  {_comment(comment)}" if comment else line


def _comment(text: str) -> str:
    """A header may hold a line end, after which its text would be a statement."""
    return f"# {' '.join(text.split())}"
