"""Warnings of loads and powers that are missing, or that come from an unlikely column."""

import math
from collections.abc import Iterator, Sequence

from attrs import evolve

from evrpdsl.data.guessing.bindings import LOAD_KINDS, cell_of
from evrpdsl.data.guessing.roles import roles_of
from evrpdsl.language import syntax
from evrpdsl.language.interpretation.interpreter import SpecInterpreter
from evrpdsl.language.lowering.table_use import DeclaredTable
from evrpdsl.model.diagnostics import Diagnostic
from evrpdsl.model.phrases import listed
from evrpdsl.model.problem import Problem

# For each field: what an empty cell is taken as, and the fields that may stand in its place.
_IF_EMPTY = {
    "delivery": ("0", ("pickup",)),
    "pickup": ("0", ("delivery",)),
    "load": ("1", ()),
    "capacity": ("no limit", ()),
    "power": ("charging in no time", ("curve", "swap")),
}


def warn_of_cells(
    interpreter: SpecInterpreter, tables: Sequence[DeclaredTable], problem: Problem
) -> None:
    for table in tables:
        interpreter.reporter.add(*_blanks(table), *_unlikely_loads(table), *_lost_units(table))
        interpreter.reporter.add(*_idle_deadlines(table))
    interpreter.reporter.add(*_unused_capacities(interpreter, tables, problem))


def _blanks(table: DeclaredTable) -> Iterator[Diagnostic]:
    """In a column that is otherwise full."""
    for name in filter(table.bound.get, _IF_EMPTY):
        meaning, others = _IF_EMPTY[name]
        by_period = any(part.position for part in table.layout.find(name)[1])
        if by_period or (name == "power" and not table.charges_at_once()):
            continue
        for column in table.bound[name] if not _has_fallback(table, name) else ():
            blank = [row for row in table.things if not column.texts[row]]
            bare = [row for row in blank if not any(map(table.things[row].value, others))]
            if bare and (2 * len(blank) <= len(table.things) or name == "power"):
                ids = listed((table.things[row].id for row in bare), "and", 5)
                message = f"`{column.header}` is empty for {ids}, which is taken as {meaning}"
                cure = "fill in the cell" + ", if only with 0" * (meaning == "0")
                yield Diagnostic(message, column.span(bare[0]), cure, "warning")


def _has_fallback(table: DeclaredTable, name: str) -> bool:
    """Whether the block's line asks if a cell is empty."""
    nodes = syntax.walk(table.layout.lines[name].value) if name in table.layout.lines else ()
    return any(
        isinstance(node, syntax.Binary) and node.right.text in ("none", '""') for node in nodes
    )


def _unlikely_loads(table: DeclaredTable) -> Iterator[Diagnostic]:
    """`Delivery fee` is a dimension of `delivery` by its name alone."""
    interpreter = table.interpreter
    plain, parts = table.layout.find("delivery")
    if plain or "delivery" not in table.layout.bound() or len(interpreter.loads.dimensions) > 1:
        return
    named = {"", *(name for _, name in interpreter.program.reads)}
    for fleet in interpreter.things.groups["fleet"]:
        named.update(getattr(fleet.value("capacity"), "parts", ()))
    for part in [part for part in parts if part.dimension not in named][:1]:
        renamed = evolve(part.column, key=part.dimension, header=part.dimension)
        if roles_of([renamed], table.kind).keys().isdisjoint(LOAD_KINDS):
            message = f"`{part.column.header}` is read as the load to deliver"
            cure = "if it is not, set `delivery` in the table's block, if only to `none`"
            yield Diagnostic(message, table.header, cure, "warning")


def _lost_units(table: DeclaredTable) -> Iterator[Diagnostic]:
    """`Power kW` does not make a spec one with units, as `Power (kW)` does."""
    for name, columns in table.layout.bound().items():
        for column in columns if not table.interpreter.units.enabled else ():
            if column.unit and column.unit != "deg" and column.header[-1] not in ")]":
                message = f"`{column.header}` is read as `{name}` in plain numbers"
                cure = "for its unit to count, give the spec's numbers their units"
                yield Diagnostic(message, table.header, cure, "warning")


def _idle_deadlines(table: DeclaredTable) -> Iterator[Diagnostic]:
    """`due` is soft, which a column `Due` hardly means where nothing minds lateness."""
    columns = table.layout.bound().get("due")
    if not columns or not table.sets("due") or table.sets("late_cost"):
        return
    nodes = (node for line in table.interpreter.program.written for node in syntax.walk(line))
    if not any(isinstance(n, syntax.Attribute) and n.name in ("due", "lateness") for n in nodes):
        message = f"`{columns[0].header}` is read as `due`, but being late costs nothing"
        cure = f"add `late_cost = ...`; for a hard limit, `window = none..{cell_of(columns[0])}`"
        yield Diagnostic(message, table.header, cure, "warning")


def _unused_capacities(
    interpreter: SpecInterpreter, tables: Sequence[DeclaredTable], problem: Problem
) -> Iterator[Diagnostic]:
    loads = [request.load for request in problem.requests]
    loads += [load for each in problem.customers.values() for load in (*each.delivery, each.pickup)]
    for k, name in enumerate(problem.dimensions):
        limited = [fleet for fleet in problem.fleets if math.isfinite(fleet.capacity[k])]
        if not limited or any(load[k] for load in loads):
            continue
        lines = (
            f"add to the table's block: {guess}"
            for table in tables
            for guess in table.guesses(table.layout.table.columns)
            if guess.field in ("delivery", "load")
        )
        cure = next(lines, "give the customers a `delivery` or a `pickup`")
        what = f"the {name} in " * bool(name) + f"the capacity of fleet `{limited[0].name}`"
        place = limited[0].field_spans.get("capacity", limited[0].span)
        yield Diagnostic(f"nothing loads {what}, so it limits nothing", place, cure, "warning")
