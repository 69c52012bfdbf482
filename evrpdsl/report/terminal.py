"""A plan's summary for the terminal. Users' names go in as `Text`, never as markup."""

from collections.abc import Iterable, Iterator, Mapping, Sequence

from rich.console import RenderableType
from rich.table import Table
from rich.text import Text

from evrpdsl.model.plan import Plan, Route, Stop, Value
from evrpdsl.report.text import counted, headed, moment, number, one_line, quantity
from evrpdsl.report.wording import how_it_ran, verdict

_MOST_LISTED = 50  # rows of one list; the plan file has them all


def table(
    headers: Sequence[str], rows: Iterable[Sequence[str]], words: Iterable[int] = (0,)
) -> Table:
    """The columns in `words` are aligned left, and the others, being numbers, right."""
    grid = Table(box=None, pad_edge=False, header_style="bold")
    left = set(words)
    for index, header in enumerate(headers):
        justify = "left" if index in left else "right"
        grid.add_column(Text(one_line(header)), justify=justify, overflow="fold")  # type: ignore[arg-type]
    for row in rows:
        grid.add_row(*(Text(one_line(cell)) for cell in row))
    return grid


def summary(plan: Plan) -> list[RenderableType]:
    """The routes come first, so that the verdict is still in sight after a long plan."""
    blocks = [
        _routes(plan),
        _front(plan),
        _listed("Not served", [_unserved(each.id, each.reason) for each in plan.unserved]),
        _listed("Broken rules", [f"{each.rule}: {each.message}" for each in plan.violations]),
        _listed("Reasons", plan.reasons),
        _listed("Notes", plan.notes),
        _result(plan),
    ]
    parts: list[RenderableType] = []
    for block in map(list, blocks):
        parts += ["", *block] if parts and block else block
    return parts


def _routes(plan: Plan) -> Iterator[RenderableType]:
    if not plan.routes:
        return
    units, routes = plan.units, plan.routes
    columns = {
        "Route": [str(index) for index in range(1, len(routes) + 1)],
        "Fleet": [route.fleet or "" for route in routes],
        "Period": [str(route.period or "") for route in routes],
        headed("Distance", units.get("distance")): [_cell(route.distance) for route in routes],
        headed("Energy", units.get("energy")): [_cell(route.energy or None) for route in routes],
        "Time": [_hours(route, plan) for route in routes],
        "Stops": [" > ".join(_stop(stop, plan) for stop in route.stops) for route in routes],
    }
    shown = {header: cells for header, cells in columns.items() if any(cells)}
    words = [k for k, header in enumerate(shown) if header in ("Fleet", "Time", "Stops")]
    grid = table(list(shown), zip(*shown.values(), strict=True), words)
    for column in grid.columns[:-1]:
        column.no_wrap = True
    yield grid


def _cell(value: float | None) -> str:
    return "" if value is None else f"{value:.2f}"


def _hours(route: Route, plan: Plan) -> str:
    if not route.stops or route.stops[0].start is None or not route.duration:
        return ""
    start = route.stops[0].start
    return f"{moment(start, plan.units)}-{moment(start + route.duration, plan.units)}"


def _stop(stop: Stop, plan: Plan) -> str:
    if stop.request is not None:
        return f"{stop.id} [{'drop' if stop.kind == 'dropoff' else 'pick'} {stop.request}]"
    if stop.charged is not None:
        return f"{stop.id} [+{quantity(stop.charged, plan.units.get('energy', ''), 1)}]"
    return stop.id


def _front(plan: Plan) -> Iterator[RenderableType]:
    if not plan.front:
        return
    yield Text(f"Front of {counted(len(plan.front), 'plan')}", "bold")
    headers = ["Plan", *(headed(each.name, each.unit) for each in plan.objectives), "Routes", ""]
    rows = [
        [
            str(index),
            *(number(each.value) for each in point.objectives),
            str(len(point.routes)),
            "compromise" if point.objectives == plan.objectives else "",
        ]
        for index, point in enumerate(plan.front, 1)
    ]
    yield table(headers, rows, words=[len(headers) - 1])


def _unserved(name: str, reason: str) -> str:
    return f"{name}: {reason}" if reason else name


def _listed(title: str, items: Sequence[str]) -> Iterator[RenderableType]:
    if not items:
        return
    yield Text(title, "bold")
    for item in items[:_MOST_LISTED]:
        yield Text("\n    ".join(map(one_line, f"  - {item}".splitlines())))
    if len(items) > _MOST_LISTED:
        yield Text(f"  and {len(items) - _MOST_LISTED} more, which --json and --out list")


def _values(values: Iterable[Value]) -> str:
    return ", ".join(f"{each.name} {quantity(each.value, each.unit, 4)}" for each in values)


def _result(plan: Plan) -> Iterator[RenderableType]:
    words, good = verdict(plan)
    title = f"{plan.problem}: " if plan.problem else ""
    yield Text.assemble((one_line(title), "bold"), (words, "bold green" if good else "bold red"))
    currency = plan.units.get("cost", "")
    lines = {
        "Objective": _values(plan.objectives),
        "Bound": "" if plan.bound is None else f"{number(plan.bound, 4)}, gap {plan.gap or 0:.2%}",
        "Costs": ", ".join(
            f"{name} {quantity(cost, currency, 2)}" for name, cost in plan.costs.items() if cost
        ),
        "Totals": ", ".join(
            f"{each.name} {quantity(each.value, each.unit, 2)}" for each in plan.totals
        ),
        "Open sites": ", ".join(plan.open_sites),
        "Run": how_it_ran(plan),
    }
    yield labelled(lines)


def labelled(lines: Mapping[str, str]) -> Table:
    """Lines after their labels; empty ones are left out."""
    grid = Table.grid(padding=(0, 2))
    grid.add_column(no_wrap=True, style="dim")
    grid.add_column(overflow="fold")
    for label, line in lines.items():
        if line:
            style = "bold" if label == "Objective" else ""
            grid.add_row(Text(one_line(label)), Text(one_line(line), style))
    return grid
