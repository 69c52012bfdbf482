"""Which customer cannot come right after which, by the spec's own resources and rules.

Interval arithmetic takes each resource through two visits in a row, from whatever level it may have
before them. That turns a rule such as "deliveries before pickups" into missing arcs of the bounds.
"""

from typing import Any

import numpy as np

from evrpdsl.analysis.linear import increment
from evrpdsl.analysis.ranges import ALL_COLUMNS, ALL_ROWS, ElementRanges
from evrpdsl.analysis.rules import broken
from evrpdsl.kernel.analysis.summary import Analysis
from evrpdsl.model.expressions import Expression, ResourceLevel, walk
from evrpdsl.model.intervals import Interval

_MOST_SITES = 3000  # beyond this the intervals would take too much memory


def banned_successors(analysis: Analysis, fleet: int) -> Any:
    """A mask by [from, to], or None if there is nothing to ban."""
    problem = analysis.problem
    rules = [
        broken(rule)
        for rule in analysis.rules.firm
        if rule.scope == "visit" and any(isinstance(n, ResourceLevel) for n in walk(broken(rule)))
    ]
    if not rules or problem.requests or len(problem.sites) > _MOST_SITES:
        return None

    def at(sites: Any, levels: dict[Expression, Interval]) -> ElementRanges:
        return ElementRanges(problem, fleet, {"visit": sites}, levels)

    first = _after_visit(analysis, at(ALL_ROWS, {}))
    second = _after_visit(analysis, at(ALL_COLUMNS, _on_the_way(analysis, first)))
    banned = np.zeros((len(problem.sites),) * 2, bool)
    for rule in rules:
        banned |= at(ALL_COLUMNS, second).of(rule).low > 0
    is_customer = np.isin(range(len(problem.sites)), list(problem.customers))
    banned &= is_customer & is_customer[:, None] & ~np.eye(len(banned), dtype=bool)
    return banned if banned.any() else None


def _after_visit(analysis: Analysis, before: ElementRanges) -> dict[Expression, Interval]:
    levels = {ResourceLevel(k): analysis.problem.resources[k].updates for k in analysis.resources}
    return {level: before.of(lines.get("visit", level)) for level, lines in levels.items()}


def _on_the_way(
    analysis: Analysis, levels: dict[Expression, Interval]
) -> dict[Expression, Interval]:
    """Any number of arcs, charges and reloads may lie between two visits."""
    known: dict[Expression, Interval] = {}
    for index in analysis.resources:
        lines = analysis.problem.resources[index].updates
        steps = [increment(line, index) for event, line in lines.items() if event != "visit"]
        signs = {0 if step is None else analysis.ranges.sign(step) for step in steps}
        low, high = levels[ResourceLevel(index)]
        if signs <= {1}:
            known[ResourceLevel(index)] = Interval(low, np.inf if signs else high)
        elif signs == {-1}:
            known[ResourceLevel(index)] = Interval(-np.inf, high)
    return known
