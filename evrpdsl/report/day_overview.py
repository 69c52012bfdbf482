"""What `evrpc check` says of trips, breaks, traffic, shared chargers, groups and pairs."""

import math
from collections import Counter
from collections.abc import Iterable, Iterator

import numpy as np

from evrpdsl.model.expressions import NamedVisit, walk
from evrpdsl.model.phrases import counted
from evrpdsl.model.problem import Break, Problem
from evrpdsl.report.text import moment, number, quantity

_MOST_ITEMS = 6


def day_overview(problem: Problem) -> dict[str, str]:
    """By label; a feature that is not used has an empty line."""
    released = sum(customer.release > 0 for customer in problem.customers.values())
    lines = {
        "Trips": _trips(problem),
        "Release": [f"{counted(released, 'customer')} with a release time"] * bool(released),
        "Breaks": _breaks(problem),
        "Traffic": _traffic(problem),
        "Plugs": _plugs(problem),
        "Prices": _prices(problem),
        "Night": _nights(problem),
        "Groups": _groups(problem),
        "Pairs": _pairs(problem),
    }
    return {label: _joined(items) for label, items in lines.items()}


def _joined(items: Iterable[str]) -> str:
    listed = list(items)
    more = [f"and {len(listed) - _MOST_ITEMS} more"] * (len(listed) > _MOST_ITEMS)
    return "; ".join(listed[:_MOST_ITEMS] + more)


def _trips(problem: Problem) -> Iterator[str]:
    for fleet in (fleet for fleet in problem.fleets if fleet.max_trips != 1):
        count = "any number" if fleet.max_trips is None else f"up to {fleet.max_trips}"
        depots = () if isinstance(fleet.reloads, str) else fleet.reloads
        where = " or ".join(problem.sites[k].id for k in depots) or "its own depot"
        charges = " and charging" * bool(fleet.depot_chargers)
        yield f"{fleet.name} {count}, reloading{charges} at {where}"


def _breaks(problem: Problem) -> Iterator[str]:
    units, takers = problem.units.names, dict[Break, list[str]]()
    for fleet in problem.fleets:
        for rest in fleet.breaks:
            takers.setdefault(rest, []).append(fleet.name)
    for rest, fleets in takers.items():
        words = [f"{rest.name} of {quantity(rest.duration, units.get('time', ''))}"]
        if rest.window:
            words.append("starting {} to {}".format(*(moment(end, units) for end in rest.window)))
        for limit, what in ((rest.max_driving, "driving"), (rest.max_working, "work")):
            if math.isfinite(limit):
                words.append(f"after at most {quantity(limit, units.get('time', ''))} of {what}")
        yield ", ".join(
            words + [f"for {' and '.join(fleets)}"] * (len(fleets) < len(problem.fleets))
        )


def _traffic(problem: Problem) -> Iterator[str]:
    for fleet in problem.fleets:
        if traffic := fleet.traffic:
            slowest = traffic.times[int(traffic.shares.min(axis=0).argmin())]
            yield (
                f"{fleet.name} in {counted(len(traffic.times), 'step')}, "
                f"down to {100 * traffic.shares.min():.0f}% of its top speed "
                f"from {moment(slowest, problem.units.names)}"
            ) + ", differing by arc" * (traffic.kinds is not None)


def _plugs(problem: Problem) -> Iterator[str]:
    for site in problem.facilities.values():
        if site.max_plugs is not None:
            least = f"{site.min_plugs} to " * (site.min_plugs < site.max_plugs)
            yield f"{least}{site.max_plugs} at {site.id}"


def _prices(problem: Problem) -> Iterator[str]:
    for site in problem.facilities.values():
        if site.price and len(prices := site.price.values) > 1:
            steps = counted(len(prices), "step")
            yield f"{number(min(prices))} to {number(max(prices))} at {site.id}, in {steps}"


def _nights(problem: Problem) -> Iterator[str]:
    units = problem.units
    for depot in problem.depots.values():
        words = ["charges overnight"] * depot.overnight
        if math.isfinite(depot.grid):
            grid = quantity(depot.grid * units.power_scale, units.names.get("power", ""))
            words.append(f"draws at most {grid}")
        yield from [f"{depot.id} {' and '.join(words)}"] * bool(words)


def _groups(problem: Problem) -> Iterator[str]:
    counts = Counter(rule.name for rule in problem.rules if rule.item)
    yield from (f"{name} for {counted(count, 'group')}" for name, count in counts.items())


def _pairs(problem: Problem) -> Iterator[str]:
    """The visits that each rule or objective names."""
    named: dict[str, set[int]] = {}
    parts = [(rule.name, rule.holds) for rule in problem.rules]
    for name, expression in parts + [(goal.name, goal.expression) for goal in problem.objectives]:
        for node in walk(expression):
            if isinstance(node, NamedVisit):
                sites = np.unique(node.site.values)
                named.setdefault(name, set()).update(sites[sites >= 0].tolist())
    for name, others in named.items():
        yield f"{name} ties visits to {counted(len(others), 'other')}"
