"""Warnings of ignored columns that look like a field which nothing sets, with the line to add."""

from collections.abc import Iterator, Sequence

from attrs import evolve

from evrpdsl.data import Column
from evrpdsl.data.guessing.bindings import Binder, ColumnBinding, cell_of, quoted
from evrpdsl.data.guessing.roles import amounts, roles_of
from evrpdsl.language.errors import Reporter
from evrpdsl.language.lowering.table_use import DeclaredTable
from evrpdsl.language.things.layout import RIVALS
from evrpdsl.language.units import find_unit
from evrpdsl.model.diagnostics import Diagnostic
from evrpdsl.model.phrases import closest, listed

_POSITION = ("x", "y", "lat", "lon")
_EFFECTS = {
    "delivery": ", so nothing is delivered",
    "capacity": ", so any load fits",
    "power": ", so charging takes no time",
}


def explain_missing_positions(tables: Sequence[DeclaredTable], reporter: Reporter) -> None:
    if not any(error.message.endswith("has no position") for error in reporter.errors):
        return
    for table in (table for table in tables if not all(map(table.sets, ("x", "y")))):
        guesses = Binder(table.layout.table.columns, table.kind).bindings({})
        if lines := [each for each in guesses if each.field in _POSITION and not table.sets("lat")]:
            cure = f"add to the table's block: {', '.join(map(str, lines))}"
            reporter.error(table.header, f"nothing reads {_headers(lines)}", cure)


def warn_of_columns(tables: Sequence[DeclaredTable], reporter: Reporter) -> None:
    for table in tables:
        filled = [c for c in table.ignored if any(c.texts[row] for row in table.things)]
        guesses = [guess for guess in table.guesses(filled) if _is_unset(table, guess.field)]
        left = [c for c in filled if not any(c in guess.columns for guess in guesses)]
        for guess in (*guesses, *_near_names(table, left, {guess.field for guess in guesses})):
            is_in_effect = guess.field != "power" or table.charges_at_once()
            message = f"nothing reads {_headers([guess])}"
            message += _EFFECTS.get(guess.field, "") * is_in_effect
            cure = f"if that is the `{guess.field}`, add to the table's block: {guess}"
            warning = Diagnostic(message, table.header, cure, "warning")
            reporter.add(evolve(warning, severity="note") if guess.field == "id" else warning)
        for column in roles_of(left, table.kind).get("date", ())[:1]:
            dates = sorted({column.texts[row] for row in table.things} - {""})
            if len(dates) > 1:
                message = f"nothing reads `{column.header}`, so {len(dates)} dates make one day"
                cure = f"after the file's name, write: if {cell_of(column)} == {quoted(dates[0])}"
                reporter.warn(table.header, message, cure)


def _headers(bindings: Sequence[ColumnBinding]) -> str:
    headers = dict.fromkeys(column.header for each in bindings for column in each.columns)
    return f"the column{'s' * (len(headers) > 1)} {listed(headers, 'and')}"


def _is_unset(table: DeclaredTable, name: str) -> bool:
    """Whether nothing sets this field, nor another that does its work."""
    interpreter = table.interpreter
    if name == "id":
        return "id" not in table.bound and "id" not in table.layout.lines
    if name in _POSITION:
        return not any(map(table.sets, _POSITION))
    if name == "elevation" and all(read != name for _, read in interpreter.program.reads):
        return False
    return name in table.layout.fields and not any(map(table.sets, (name, *RIVALS.get(name, ()))))


def _near_names(
    table: DeclaredTable, columns: list[Column], taken: set[str]
) -> Iterator[ColumnBinding]:
    """Misspelt fields, those that bind only through the block, and a window's other end."""
    if not columns:
        return
    layout, has_units = table.layout, table.interpreter.units.enabled
    fields = {name: name for name in layout.fields.keys() - taken if _is_unset(table, name)}
    for name in (name for name in layout.fields.keys() - taken if name.endswith("window")):
        ends = (f"{name}_{end}" for end in ("start", "end") if name not in layout.lines)
        fields |= {
            end: name for end in ends if not layout.columns(end) and not layout.find(name)[0]
        }
    roles = {c: role for role, found in roles_of(columns, table.kind).items() for c in found}
    for column in columns:
        near = column.stem if column.stem in fields else closest(column.stem, sorted(fields), 0.8)
        name = near or (roles[column] if roles.get(column, "").startswith("window_") else "")
        if name not in fields or (name, column.stem) == ("prize", "price"):
            continue
        value = cell_of(column)
        if has_units and not column.unit and find_unit(column.stated_unit):
            value = f"({value} as {column.stated_unit})"
        if fields[name] != name:
            other = next(map(cell_of, table.bound.get(fields[name], ())), "none")
            value = f"{value}..{other}" if name.endswith("start") else f"{other}..{value}"
        yield ColumnBinding(fields.pop(name), value, (column,))
    if "power" in fields and has_units and table.charges_at_once():
        unknown = [column for column in columns if column not in roles and amounts(column)]
        yield from (ColumnBinding("power", f"{cell_of(c)} as kW", (c,)) for c in unknown[:1])
        worded = [c for c in columns if not unknown and any("kW" in text for text in c.texts)]
        yield from (ColumnBinding("power", "... kW", (column,)) for column in worded[:1])
