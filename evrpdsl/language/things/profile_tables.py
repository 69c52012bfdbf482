"""`profile("tariff.csv")`: a profile from a table with a column of times and one of values."""

from attrs import evolve

from evrpdsl.data import CellTime, Column, Table
from evrpdsl.language import syntax
from evrpdsl.language.evaluation import nodes
from evrpdsl.language.evaluation.arithmetic import Arithmetic
from evrpdsl.language.things.cells import cell_value
from evrpdsl.language.things.layout import Layout
from evrpdsl.language.units import PLAIN, find_unit
from evrpdsl.language.values import BLANK, Items, Number, Range, Value, describe
from evrpdsl.model.phrases import did_you_mean, listed

_OPTIONS = ("sheet", "time", "value")
_TIMES = ("time", "start", "from", "hour")
_ENDS = ("end", "to", "until")
_VALUES = ("value", "price", "traffic", "share")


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
    ends = next((c for c in table.columns if c.key in _ENDS and c is not times), None)
    others = [column for column in table.columns if column not in (times, ends)]
    values = table.require(options["value"], at.span) if "value" in options else _values(at, others)
    if not values.unit and values.stated_unit:  # `Price EUR/kWh`
        values = evolve(values, unit=values.stated_unit)
    layout, pairs = Layout(table, {}), []
    if values.unit and environment.units.enabled and not find_unit(values.unit):
        message = f"`{values.unit}` in the header `{values.header}` is not a known unit"
        environment.reporter.warn(at.span, message, "the column is read as plain numbers")
    last_end: Value = BLANK
    for row in range(len(table)):
        start, end = cell_value(at, layout, times, row), ends and cell_value(at, layout, ends, row)
        start, end = (start.low, start.high) if isinstance(start, Range) else (start, end)
        time = _time(at, start, times, row)
        if isinstance(last_end, Number) and last_end.values != getattr(start, "values", None):
            message = "this step does not start where the one before it ends"
            raise times.error(row, message, "give every time of day a value, in order")
        value, last_end = cell_value(at, layout, values, row), end or BLANK
        if not isinstance(value, Number):
            raise values.error(row, f"a number is due, but this is {describe(value)}", "mend it")
        pairs.append(Items((time, evolve(value, span=values.span(row)))))
    return Items(tuple(pairs))


def _values(at: Arithmetic, others: list[Column]) -> Column:
    named = [column for column in others if column.stem in _VALUES] or others
    if len(named) != 1:
        headers = listed((column.header for column in others), "and") or "nothing but times"
        message = f"it is not clear which column holds the values: the table has {headers}"
        raise at.error(message, 'name it: `profile(..., value = "price")`')
    return named[0]


def _times(at: Arithmetic, table: Table) -> Column:
    named = (table.column(name) for name in _TIMES)
    clocks = (column for column in table.columns if isinstance(column.values[0], CellTime))
    if column := next(filter(None, named), None) or next(clocks, None):
        return column
    message = f"`{table.name}` has no column of times"
    raise at.error(message, 'call it `time`, or name it: `profile(..., time = "from")`')


def _time(at: Arithmetic, time: Value, column: Column, row: int) -> Number:
    if not isinstance(time, Number):
        raise column.error(row, "this is not a time", "write it like 07:00")
    if column.key == "hour" and time.dimension == PLAIN and ":" not in (time.written or ""):
        if time.values == 24 and column.values[0] == 1:
            raise column.error(row, "these hours count from 1", "give each one's start, 0 to 23")
        time = evolve(at.environment.clock(60 * time.values), written=f"{time.values:g}:00")
    return evolve(time, span=column.span(row))
