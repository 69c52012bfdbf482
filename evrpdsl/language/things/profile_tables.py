"""`profile("tariff.csv")`: a profile from a table with a column of times and one of values."""

from attrs import evolve

from evrpdsl.data import Clock, Column, Table
from evrpdsl.language import syntax
from evrpdsl.language.evaluation import nodes
from evrpdsl.language.evaluation.arithmetic import Arithmetic
from evrpdsl.language.things.layout import Layout
from evrpdsl.language.things.tables import TableRow
from evrpdsl.language.units import PLAIN
from evrpdsl.language.values import Items, Number, Range, Value
from evrpdsl.model.phrases import did_you_mean, listed

_OPTIONS = ("sheet", "time", "value")
_TIMES = ("time", "start", "from", "hour")


def read_profile(at: Arithmetic, call: syntax.FunctionCall) -> Items:
    environment, options = at.environment, {}
    for option in call.options:
        if option.name not in _OPTIONS:
            cure = did_you_mean(option.name, _OPTIONS, f"it takes {listed(_OPTIONS, 'and')}")
            raise at.error(f"`profile` has no option `{option.name}`", cure)
        options[option.name] = nodes.string(
            environment, option.value, at.context, f"`{option.name}`"
        )
    name = nodes.string(environment, call.arguments[0], at.context, "a file's name")
    table = environment.program.files.table(name, options.get("sheet"), at.span)
    if not len(table):
        raise at.error(f"`{table.name}` has no rows", "give a row for each step")
    times = table.require(options["time"], at.span) if "time" in options else _times(at, table)
    others = [column for column in table.columns if column is not times]
    if "value" not in options and len(others) != 1:
        headers = listed((column.header for column in table.columns), "and")
        message = f"it is not clear which column holds the values: `{table.name}` has {headers}"
        raise at.error(message, 'name it: `profile(..., value = "price")`')
    values = table.require(options["value"], at.span) if "value" in options else others[0]
    rows = (TableRow(Layout(table, {}), number) for number in range(len(table)))
    return Items(tuple(Items((_time(at, row, times), row.require(at, values.key))) for row in rows))


def _times(at: Arithmetic, table: Table) -> Column:
    named = (table.column(name) for name in _TIMES)
    clocks = (column for column in table.columns if isinstance(column.values[0], Clock))
    if column := next(filter(None, named), None) or next(clocks, None):
        return column
    message = f"`{table.name}` has no column of times"
    raise at.error(message, 'call it `time`, or name it: `profile(..., time = "from")`')


def _time(at: Arithmetic, row: TableRow, column: Column) -> Value:
    time = row.value(at, column.key)
    if isinstance(time, Range):
        raise column.error(row.number, "a step has only a start", "it lasts until the next row's")
    if not isinstance(time, Number):
        raise column.error(row.number, "this is not a time", "write it like 07:00")
    if column.key == "hour" and time.dimension == PLAIN and ":" not in time.written:
        time = evolve(at.environment.clock(60 * time.values), written=f"{time.written}:00")
    return evolve(time, span=column.span(row.number))
