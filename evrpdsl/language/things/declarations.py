"""Makes the things of a spec from its blocks and tables, and settles whether it has units."""

from collections.abc import Iterator

from evrpdsl.data import Column, Table
from evrpdsl.data.header import split_header
from evrpdsl.data.limits import MAX_STOPS
from evrpdsl.language import syntax
from evrpdsl.language.evaluation import nodes
from evrpdsl.language.evaluation.context import Context
from evrpdsl.language.evaluation.environment import Environment
from evrpdsl.language.limits import MAX_FLEETS
from evrpdsl.language.syntax import Declaration, Tabled
from evrpdsl.language.things.cells import unit_in
from evrpdsl.language.things.dates import set_first_day
from evrpdsl.language.things.field_reader import FieldReader
from evrpdsl.language.things.fields import add_field
from evrpdsl.language.things.layout import Layout
from evrpdsl.language.things.mentions import reached, row_names
from evrpdsl.language.things.registry import Registry, group_of
from evrpdsl.language.things.tables import TableRow
from evrpdsl.language.things.thing import Thing
from evrpdsl.language.units import PLAN_UNITS, find_unit, noun
from evrpdsl.language.values import Number, Value
from evrpdsl.model.diagnostics import Span, SpecError
from evrpdsl.model.phrases import did_you_mean, listed

_LIMITS = {"site": MAX_STOPS, "request": MAX_STOPS // 2, "fleet": MAX_FLEETS}
_UNIT_ALIASES = {"load": "mass", "weight": "mass", "length": "distance"}


def declare_things(environment: Environment, things: Registry) -> None:
    program = environment.program
    for field, span in program.extensions.fields:
        with program.reporter.carrying_on():
            add_field(things.schema, field, span)
    layouts = _read_tables(environment, things)
    environment.units.enabled = _spec_has_units(environment) or _tables_have_units(layouts)
    _choose_units(environment)
    _respell_columns(environment, things, layouts)
    for line in program.things:
        try:
            if isinstance(line, Declaration):
                _declare_one(environment, things, line)
            elif line in layouts:
                _declare_rows(environment, things, line, layouts[line])
        except SpecError as error:
            program.lose_things(error)
    rows: dict[Layout, list[int]] = {}
    for row in (thing.row for group in things.groups.values() for thing in group if thing.row):
        rows.setdefault(row.layout, []).append(row.number)
    set_first_day(program, rows, environment.units.enabled)
    things.is_complete = True


def _read_tables(environment: Environment, things: Registry) -> dict[Tabled, Layout]:
    program, layouts = environment.program, {}
    for line in program.things:
        if isinstance(line, Tabled):
            try:
                name = nodes.string(environment, line.source, Context(), "a file's name")
                sheet = (
                    nodes.string(environment, line.sheet, Context(), "a sheet")
                    if line.sheet
                    else None
                )
                table = program.files.table(name, sheet, line.source.span)
                lines = {field.name: field for field in line.fields}
                layouts[line] = Layout(table, things.schema[line.word.name[:-1]], lines)
            except SpecError as error:
                program.lose_things(error)
    return layouts


def _spec_has_units(environment: Environment) -> bool:
    program = environment.program
    return "units" in program.blocks or any(
        isinstance(node, syntax.UnitToken) and node.name not in ("%", "deg", "rad")
        for statement in program.written
        if statement is not program.blocks.get("solve")
        for node in syntax.walk(statement)
    )


def _tables_have_units(layouts: dict[Tabled, Layout]) -> bool:
    return any(
        unit_in(column)
        for layout in layouts.values()
        for name, columns in layout.bound().items()
        if name not in ("from", "to", "depot", "end")
        for column in columns
    )


def _respell_columns(
    environment: Environment, things: Registry, layouts: dict[Tabled, Layout]
) -> None:
    if not layouts:
        return
    program = environment.program
    mentioned = {split_header(name)[0] for owner, name in program.reads if owner != "name"}
    loads = [
        list(reached(program, line.value))
        for block in program.things
        for line in block.fields
        if any(
            line.name in fields and fields[line.name].is_load for fields in things.schema.values()
        )
    ]
    # A load such as `capacity = 900` or `{kg: 900}` is a count, whatever the headers end in.
    counts_loads = any(
        not any(isinstance(node, syntax.UnitToken) or node.text == "row" for node in nodes)
        or any(isinstance(node, syntax.Assignment) and find_unit(node.name) for node in nodes)
        for nodes in loads
    )
    for line, layout in layouts.items():
        named = (name for field in line.fields for name in row_names(program, field.value))
        own = {split_header(name)[0] for name in named}
        layout.respell(mentioned | own, environment.units.enabled and not counts_loads)


def _choose_units(environment: Environment) -> None:
    block, units = environment.program.blocks.get("units"), environment.units
    for line in block.fields if block else ():
        with environment.reporter.carrying_on():
            kind = _UNIT_ALIASES.get(line.name, line.name)
            if kind not in PLAN_UNITS:
                cure = did_you_mean(kind, PLAN_UNITS, f"it sets {listed(PLAN_UNITS, 'and')}")
                raise SpecError.at(line.span, f"`units` has no field `{line.name}`", cure)
            (due, example), node = PLAN_UNITS[kind], line.value
            unit = units.read("".join(node.text.strip('"').split()), node.span)
            if unit.dimension != due:
                message = (
                    f"the unit of `{line.name}` must measure {noun(due)}, and {unit.name} does not"
                )
                raise SpecError.at(node.span, message, f"give one such as {example}")
            units.chosen[due] = unit


def _declare_one(environment: Environment, things: Registry, line: Declaration) -> None:
    kind, lines = line.word.name, {field.name: field for field in line.fields}
    name = line.name or line.word
    if not name.name.strip():
        raise SpecError.at(name.span, f"this {kind} has an empty name", "give it a name")
    if "id" in lines:
        message = "a thing's id is the name before its block"
        environment.reporter.error(lines["id"].span, message, f'write `{kind} "id" {{ ... }}`')
    thing = Thing(environment, kind, name.name, name.span, lines, things.schema[kind])
    _check_limit(environment, things, kind, 1, name.span)
    things.add(thing, line)


def _declare_rows(environment: Environment, things: Registry, line: Tabled, layout: Layout) -> None:
    kind, lines = line.word.name[:-1], layout.lines
    if line.condition is None:
        _check_limit(environment, things, kind, len(layout.table), line.source.span)
    members = [
        Thing(environment, kind, "", row.span, lines, layout.fields, row)
        for row in _chosen_rows(environment, line, layout)
    ]
    _check_limit(environment, things, kind, len(members), line.source.span)
    earlier = len(things.of_kind(kind))
    column = None if "id" in lines else id_column(layout.table, kind)
    is_named = "id" in lines and lines["id"].value.text != "none"
    for number, thing in enumerate(members, earlier + 1):
        assert thing.row is not None
        thing.id = str(column.texts[thing.row.number]) if column else f"{kind}_{number}"
        try:
            if column:
                column.require_saved(thing.row.number)
            if is_named:
                thing.id = thing.work_out("id", Context(row=thing.row), _as_id) or ""
            if not thing.id:
                raise thing.error("id", "the id is empty", "give the row an id, or delete it")
            things.add(thing)
        except SpecError as error:
            environment.program.lose_things(error)


def id_names(kind: str) -> tuple[str, ...]:
    return "id", f"{kind}_id", "name", kind


def id_column(table: Table, kind: str) -> Column | None:
    return next(filter(None, map(table.column, id_names(kind))), None)


def _as_id(check: FieldReader, value: Value) -> str:
    if isinstance(value, Number) and value.written is None and not value.truth:
        return f"{value.values:.15g}"
    return check.words(value).values


def _chosen_rows(environment: Environment, line: Tabled, layout: Layout) -> Iterator[TableRow]:
    for number in range(len(layout.table)):
        row = TableRow(layout, number)
        if line.condition is None:
            yield row
            continue
        lines = {"if": syntax.Assignment(line.condition.span, "if", line.condition)}
        judge = Thing(environment, "row", "", row.span, lines, {}, row)
        verdict = judge.work_out("if", Context(row=row), FieldReader.truth)
        if isinstance(verdict, Number) and verdict.values:
            yield row


def _check_limit(
    environment: Environment, things: Registry, kind: str, more: int, span: Span
) -> None:
    group = group_of(kind)
    count = len(things.groups[group]) + more
    if count > _LIMITS[group]:
        what = "stops" if group == "site" else f"{group}s"
        message = f"this makes {count:,} {what}, over the limit of {_LIMITS[group]:,}"
        raise environment.reporter.abandon(
            span, message, "split the problem, by region for example"
        )
