"""A problem in a few lines, for a user to hold against what was meant."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence

from rich.console import RenderableType
from rich.text import Text

from evrpdsl.model.phrases import counted
from evrpdsl.model.problem import ALWAYS, Fleet, Problem
from evrpdsl.report.day_overview import day_overview
from evrpdsl.report.terminal import labelled
from evrpdsl.report.text import load_unit, moment, number, one_line, quantity

_MOST_FLEETS = 12


def overview(problem: Problem) -> list[RenderableType]:
    fleets = problem.fleets[:_MOST_FLEETS]
    lines = {
        "Sites": _sites(problem),
        "Customers": ", ".join(_customers(problem)),
        "Requests": str(len(problem.requests) or ""),
        "Periods": str(problem.periods) if problem.periods > 1 else "",
        **{f"Fleet {fleet.name}": ", ".join(_fleet(problem, fleet)) for fleet in fleets},
        "More fleets": str(len(problem.fleets) - len(fleets) or ""),
        **day_overview(problem),
        "Resources": ", ".join(resource.name for resource in problem.resources),
        "Rules": ", ".join(dict.fromkeys(rule.name for rule in problem.rules)),
        "Costs": ", ".join(cost.name for cost in problem.costs),
        "Objective": (" versus " if problem.versus else " then ").join(
            f"{'maximize' if each.maximize else 'minimize'} {each.name}"
            for each in problem.objectives
        ),
        "Parameters": ", ".join(f"{name} = {value}" for name, value in problem.parameters.items()),
        "Units": ", ".join(f"{kind} in {unit}" for kind, unit in problem.units.names.items()),
    }
    return [Text(one_line(problem.name), "bold"), labelled(lines)]


def _sites(problem: Problem) -> str:
    kinds = Counter(site.kind for site in problem.sites)
    return ", ".join(counted(count, kind) for kind, count in kinds.items())


def _load(problem: Problem, amounts: Sequence[float]) -> str:
    return " and ".join(
        f"{dimension} {quantity(amount, load_unit(problem.units.names, dimension))}".strip()
        for dimension, amount in zip(problem.dimensions, amounts, strict=True)
        if math.isfinite(amount)
    )


def _customers(problem: Problem) -> Iterator[str]:
    customers = problem.customers.values()
    loads = {
        "to deliver": [load for customer in customers for load in customer.delivery],
        "to pick up": [customer.pickup for customer in customers],
    }
    for words, each in loads.items():
        total = [sum(amounts) for amounts in zip(*each, strict=True)]
        if any(total):
            yield f"{_load(problem, total)} {words}"
    timed = [customer.windows for customer in customers if customer.windows != ALWAYS]
    if timed:
        first, last = min(each[0][0] for each in timed), max(each[-1][1] for each in timed)
        units = problem.units.names
        until = f" to {moment(last, units)}" if math.isfinite(last) else ""
        yield f"{len(timed)} with windows (from {moment(first, units)}{until})"
    counts = {
        "with a due time": sum(math.isfinite(customer.due) for customer in customers),
        "optional": sum(customer.optional for customer in customers),
        "may be split": sum(customer.split for customer in customers),
    }
    yield from (f"{count} {words}" for words, count in counts.items() if count)


def _fleet(problem: Problem, fleet: Fleet) -> Iterator[str]:
    units = problem.units.names
    if fleet.max_count is None:
        yield (
            f"at least {fleet.min_count} vehicles" if fleet.min_count else "any number of vehicles"
        )
    else:
        least = f"{fleet.min_count} to" if fleet.min_count else "up to"
        yield f"{least} {counted(fleet.max_count, 'vehicle')}"
    if capacity := _load(problem, fleet.capacity):
        yield f"capacity {capacity}"
    if fleet.battery is not None:
        yield f"battery {quantity(fleet.battery.size, units.get('energy', ''))}"
        if fleet.battery.reserve:
            yield f"reserve {quantity(fleet.battery.reserve, units.get('energy', ''))}"
    if math.isfinite(fleet.shift):
        yield f"shift {quantity(fleet.shift, units.get('time', ''))}"
    if fleet.speeds and (units or fleet.speeds != (1.0,)):
        speeds = (number(speed * problem.units.speed_scale) for speed in fleet.speeds)
        joined = (" to " if fleet.speed_is_range else " or ").join(speeds)
        yield f"speed {joined} {units.get('speed', '')}".strip()
    if fleet.ends == "anywhere":
        yield "ends anywhere"
