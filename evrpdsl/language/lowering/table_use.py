"""What became of each table's columns."""

from collections.abc import Mapping, Sequence
from functools import cached_property

from attrs import frozen

from evrpdsl.data import Column
from evrpdsl.data.guessing.bindings import LOAD_KINDS, Binder, ColumnBinding
from evrpdsl.language.interpretation.interpreter import SpecInterpreter
from evrpdsl.language.things.declarations import id_column
from evrpdsl.language.things.layout import Layout
from evrpdsl.language.things.mentions import row_names
from evrpdsl.language.things.thing import Thing
from evrpdsl.language.units import MASS, VOLUME
from evrpdsl.language.vocabulary import KINDS
from evrpdsl.model.diagnostics import Span
from evrpdsl.model.problem import TableUse


@frozen(slots=False, eq=False)
class DeclaredTable:
    """A table, and the things that one statement made of its rows."""

    interpreter: SpecInterpreter
    layout: Layout
    things: Mapping[int, Thing]  # by row

    @property
    def kind(self) -> str:
        return next(iter(self.things.values())).kind

    @property
    def header(self) -> Span:
        return Span(self.layout.table.name, self.layout.table.header.line)

    @cached_property
    def bound(self) -> Mapping[str, list[Column]]:
        """Each field's columns, whether they bind by their names or through the block."""
        layout, program = self.layout, self.interpreter.program
        column = None if "id" in layout.lines else id_column(layout.table, self.kind)
        found = {"id": [column]} if column else {}
        for name, line in layout.lines.items():
            columns = (c for each in row_names(program, line.value) for c in layout.columns(each))
            found[name] = list(dict.fromkeys(columns))
        return {name: columns for name, columns in (found | layout.bound()).items() if columns}

    @cached_property
    def unbound(self) -> list[Column]:
        taken = {column.position for columns in self.bound.values() for column in columns}
        return [column for column in self.layout.table.columns if column.position not in taken]

    @cached_property
    def ignored(self) -> list[Column]:
        return [column for column in self.unbound if column.position not in self.layout.read]

    def use(self) -> TableUse:
        return TableUse(
            name=self.layout.table.name,
            kind=self.kind,
            rows=len(self.things),
            bound={name: tuple(c.header for c in columns) for name, columns in self.bound.items()},
            read=tuple(column.header for column in self.unbound if column not in self.ignored),
            ignored=tuple(column.header for column in self.ignored),
        )

    def sets(self, name: str) -> bool:
        return any(thing.gives(name) for thing in self.things.values())

    def charges_at_once(self) -> bool:
        """Whether its stations would, without a power of their own."""
        fleets = self.interpreter.things.groups["fleet"]
        is_unhindered = any(f.gives("battery") and not f.gives("max_power") for f in fleets)
        return self.kind == "station" and is_unhindered

    def guesses(self, columns: Sequence[Column]) -> list[ColumnBinding]:
        """Lines for these columns that suit the spec's units and loads."""
        units, kinds = self.interpreter.units, {MASS: "weight", VOLUME: "volume"}
        binder = Binder(columns, self.kind, units.currency or "EUR", units.enabled)
        loads = {
            name if name in LOAD_KINDS else kinds.get(dimension, "count"): name
            for name, dimension in self.interpreter.loads.dimensions.items()
        }
        offered = binder.load_kinds
        if "" in loads.values() and offered and loads.keys().isdisjoint(offered):
            is_weight = "weight" in loads and binder.is_bare("count")
            loads = loads if is_weight else {offered[0]: ""}
        return binder.bindings(loads)


def declared_tables(interpreter: SpecInterpreter) -> list[DeclaredTable]:
    members: dict[Layout, dict[int, Thing]] = {}
    for thing in interpreter.things.of_kind(*KINDS):
        if thing.row:
            members.setdefault(thing.row.layout, {})[thing.row.number] = thing
    return [DeclaredTable(interpreter, layout, things) for layout, things in members.items()]
