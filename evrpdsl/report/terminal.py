"""A plan's summary for the terminal. Users' names go in as `Text`, never as markup."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence

from rich.console import RenderableType
from rich.padding import Padding
from rich.table import Table
from rich.text import Text

from evrpdsl.model.expressions import TOLERANCE
from evrpdsl.model.phrases import counted, seconds_per_unit
from evrpdsl.model.plan import BreakTaken, Plan, Route, Stop, Value, numbered_routes
from evrpdsl.model.problem import Problem
from evrpdsl.report.routes import load_share, lowest_battery, stops_and_breaks, trip_count
from evrpdsl.report.text import duration, headed, moment, number, one_line, quantity, total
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


def summary(problem: Problem | None, plan: Plan) -> list[RenderableType]:
    """The routes come first, so that the verdict is still in sight after a long plan."""
    left_out = {("served", each.id) for each in plan.unserved}
    broken = [each for each in plan.violations if (each.rule, each.stop) not in left_out]
    blocks = [
        _routes(problem, plan) if problem else (),
        _charging(plan),
        _front(plan),
        _listed("Not served", [_unserved(each.id, each.reason) for each in plan.unserved]),
        _listed("Broken rules", [f"{each.rule}: {each.message}" for each in broken]),
        _listed("Changes", plan.changes),
        _listed("Reasons", plan.reasons),
        _listed("Notes", plan.notes),
        _result(plan),
    ]
    parts: list[RenderableType] = []
    for block in map(list, blocks):
        parts += ["", *block] if parts and block else block
    return parts


def _routes(problem: Problem, plan: Plan) -> Iterator[RenderableType]:
    units = plan.units
    for index, route in numbered_routes(plan).items():
        facts = ", ".join(_facts(problem, route, units))
        yield Text.assemble((f"Route {index}: ", "bold"), one_line(facts))
        stops = " > ".join(_step(item, units) for item in stops_and_breaks(route))
        yield Padding.indent(Text(one_line(stops)), 2)
        if night := route.night:
            day = problem.day if seconds_per_unit(units) else math.inf
            stay = f"from {moment(night.start % day, units)} to {moment(night.end % day, units)}"
            yield Text(f"  night: {_energy(night.charged or 0.0, units)} {stay}")


def _facts(problem: Problem, route: Route, units: Mapping[str, str]) -> Iterator[str]:
    yield route.fleet or ""
    if route.period is not None:
        yield f"period {route.period}"
    if trip_count(route) > 1:
        yield counted(trip_count(route), "trip")
    for kind, amount in (("distance", route.distance), ("energy", route.energy or None)):
        if amount is not None:
            unit = units.get(kind)
            yield quantity(amount, unit, 2) if unit else f"{kind} {number(amount, 2)}"
    if route.duration and route.stops and (start := route.stops[0].start) is not None:
        length = f" ({duration(route.duration, units)})" if seconds_per_unit(units) else ""
        yield f"from {moment(start, units)} to {moment(start + route.duration, units)}{length}"
    if share := load_share(problem, route):
        yield f"load {share:.0%}"
    if (lowest := lowest_battery(problem, route)) is not None:
        yield f"lowest battery {lowest:.0%}"


def _step(step: Stop | BreakTaken, units: Mapping[str, str]) -> str:
    if isinstance(step, BreakTaken):
        return (
            f"({step.name} at {moment(step.start, units)}, {duration(step.duration or 0, units)})"
        )
    if step.request is not None:
        return f"{step.id} [{'drop' if step.kind == 'dropoff' else 'pick'} {step.request}]"
    doings = ["reload"] if step.kind == "reload" else []
    if (step.wait or 0.0) > TOLERANCE:
        doings.append(f"wait {duration(step.wait or 0.0, units)}")
    if step.charged or (step.charged is not None and step.kind != "reload"):
        doings.append(_energy(step.charged, units))
    return f"{step.id} [{', '.join(doings)}]" if doings else step.id


def _energy(charged: float, units: Mapping[str, str]) -> str:
    return f"+{quantity(charged, units.get('energy', ''), 1)}"


def _charging(plan: Plan) -> Iterator[RenderableType]:
    lines = []
    for site in filter(lambda site: site.uses or site.plugs, plan.charging):
        facts = [] if site.plugs is None else [counted(site.plugs, "plug")]
        if site.peak:
            facts.append(f"peak {quantity(site.peak, plan.units.get('power', ''), 1)}")
        energy = quantity(sum(use.charged for use in site.uses), plan.units.get("energy", ""), 1)
        facts.append(f"{energy} in {counted(len(site.uses), 'charge')}")
        lines.append(f"{site.id}: {', '.join(facts)}")
    return _listed("Charging", lines)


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
            f"{each.name} {total(each.value, each.unit, plan.units)}"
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
