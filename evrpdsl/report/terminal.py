"""A plan's summary for the terminal. Users' names go in as `Text`, never as markup."""

from collections.abc import Iterable, Iterator, Mapping, Sequence

from rich.console import RenderableType
from rich.padding import Padding
from rich.table import Table
from rich.text import Text

from evrpdsl.model.expressions import TOLERANCE
from evrpdsl.model.phrases import counted
from evrpdsl.model.plan import Plan, Route, Stop, Value
from evrpdsl.report.text import headed, moment, number, one_line, quantity
from evrpdsl.report.wording import how_it_ran, verdict

_MOST_LISTED = 50  # rows of one list; the plan file has them all


def table(
    headers: Sequence[str], rows: Iterable[Sequence[str]], words: Iterable[int] = (0,)
) -> Table:
    """The columns in `words` are aligned left, and the others, being numbers, right."""
    grid = Table(box=None, pad_edge=False, header_style="bold")
    left = set(words)
    for index, header in enumerate(headers):
        title = Text(one_line(header))
        grid.add_column(title, justify="left" if index in left else "right", overflow="fold")
    for row in rows:
        grid.add_row(*(Text(one_line(cell)) for cell in row))
    return grid


def summary(plan: Plan) -> list[RenderableType]:
    """The routes come first, so that the verdict is still in sight after a long plan."""
    left_out = {("served", each.id) for each in plan.unserved}
    broken = [each for each in plan.violations if (each.rule, each.stop) not in left_out]
    blocks = [
        _routes(plan),
        _front(plan),
        _listed("Not served", [_unserved(each.id, each.reason) for each in plan.unserved]),
        _listed("Broken rules", [f"{each.rule}: {each.message}" for each in broken]),
        _listed("Reasons", plan.reasons),
        _listed("Notes", plan.notes),
        _result(plan),
    ]
    parts: list[RenderableType] = []
    for block in map(list, blocks):
        parts += ["", *block] if parts and block else block
    return parts


def _routes(plan: Plan) -> Iterator[RenderableType]:
    for index, route in enumerate(plan.routes, 1):
        yield Text.assemble((f"Route {index}: ", "bold"), one_line(", ".join(_facts(route, plan))))
        stops = " > ".join(_stop(stop, plan) for stop in route.stops)
        yield Padding.indent(Text(one_line(stops)), 2)


def _facts(route: Route, plan: Plan) -> Iterator[str]:
    yield route.fleet or ""
    if route.period is not None:
        yield f"period {route.period}"
    for kind, amount in (("distance", route.distance), ("energy", route.energy or None)):
        if amount is not None:
            unit = plan.units.get(kind)
            yield quantity(amount, unit, 2) if unit else f"{kind} {number(amount, 2)}"
    if route.duration and route.stops and (start := route.stops[0].start) is not None:
        yield f"from {moment(start, plan.units)} to {moment(start + route.duration, plan.units)}"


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
            f"{name} {quantity(cost, currency, 2)}"
            for name, cost in plan.costs.items()
            if abs(cost) > TOLERANCE
        ),
        "Totals": ", ".join(
            f"{each.name} {quantity(each.value, each.unit, 2)}"
            for each in plan.totals
            if abs(each.value) > TOLERANCE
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
