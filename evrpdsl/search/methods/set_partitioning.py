"""Recombining the routes that a search has met, by set partitioning in HiGHS."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np

from evrpdsl.kernel.interface import UNLIMITED
from evrpdsl.model.expressions import Floats
from evrpdsl.search.setup.instance import Instance
from evrpdsl.search.setup.weighting import Weighting
from evrpdsl.search.solutions.encoding import EncodedRoute, EncodedSolution
from evrpdsl.search.workers.budget import Budget

_MOST_ROUTES = 30_000
_NODES = 200
_MOST_COLUMNS = 1500  # those of least reduced cost


def can_recombine(instance: Instance) -> bool:
    """Whether a plan is just a sum of routes that serve each job once."""
    evaluator = instance.evaluator
    return not (instance.jobs.multiple_visits or evaluator.score or evaluator.has_shortfall)


class RoutePool:
    def __init__(self) -> None:
        self.routes: dict[tuple[int, frozenset[int], tuple[int, ...]], EncodedRoute] = {}

    def add(self, routes: Iterable[EncodedRoute]) -> None:
        """Keep the cheapest order of each set of tasks. The routes met longest ago make way."""
        for route in routes:
            if route.cost is not None and not route.shortfall:
                key = route.base, frozenset(route.tasks), route.sites
                known = self.routes.pop(key, route)
                self.routes[key] = route if known.cost is None or route.cost < known.cost else known
        if len(self.routes) > 1.2 * _MOST_ROUTES:
            self.routes = dict(list(self.routes.items())[-_MOST_ROUTES:])


class _Rows:
    """Each job once, within the counts, the visit limits and the depots' capacities."""

    def __init__(self, instance: Instance, weighting: Weighting) -> None:
        self.instance, self.delivery = instance, weighting.network.delivery
        jobs, sites = instance.jobs, instance.sites
        self.job_of = jobs.job.tolist()
        self.limits = [(1.0 - optional, 1.0) for optional in jobs.is_optional]
        self.first_fleet = len(self.limits)
        self.limits += zip(instance.bases.min_count, instance.max_count, strict=True)
        self.visit_row = {
            site: self._add(sites.max_visits[site])
            for site in np.flatnonzero(sites.max_visits < UNLIMITED).tolist()
        }
        self.goods_row = {
            (s, d): self._add(sites.capacity[s, d])
            for s, d in np.argwhere(sites.capacity < math.inf)
        }

    def _add(self, most: float) -> int:
        self.limits.append((0.0, most))
        return len(self.limits) - 1

    def column(self, route: EncodedRoute) -> dict[int, float]:
        bases = self.instance.bases
        column = dict.fromkeys([self.job_of[task] for task in route.tasks], 1.0)
        column[self.first_fleet + bases.fleet[route.base]] = 1.0
        for site in (bases.end_site[route.base], *route.sites):
            if site in self.visit_row:
                column[self.visit_row[site]] = column.get(self.visit_row[site], 0.0) + 1.0
        for dimension in range(self.instance.jobs.dimensions if self.goods_row else 0):
            if (row := self.goods_row.get((bases.site[route.base], dimension))) is not None:
                column[row] = self.delivery[list(route.tasks), dimension].sum()
        return column


def recombine(
    instance: Instance,
    weighting: Weighting,
    pool: RoutePool,
    best: EncodedSolution,
    budget: Budget,
    seconds: float,
) -> list[EncodedRoute] | None:
    """The cheapest plan of pooled routes on the sites that `best` has open, if it finds one."""
    bases, jobs = instance.bases, instance.jobs
    shut = set(instance.sites.candidates.tolist()) - instance.sites_of(best.routes)
    routes = [
        *best.routes,
        *(r for r in pool.routes.values() if not shut or shut.isdisjoint(instance.sites_of([r]))),
    ]
    rows = _Rows(instance, weighting)
    columns = [rows.column(route) for route in routes]
    costs = np.array([route.cost for route in routes])
    if jobs.is_optional.any():
        prizes = (weighting.weights @ instance.evaluator.unserved_cost)[jobs.site]
        costs -= [prizes[jobs.job[list(route.tasks)]].sum() for route in routes]
    incumbent = len(best.routes)
    if weighting.counts_vehicles:
        # With the fleet fixed, the relaxation is tighter and is not swamped by its cost.
        used = np.bincount(
            bases.fleet[[route.base for route in best.routes]], minlength=bases.fleets
        )
        rows.limits[rows.first_fleet : rows.first_fleet + bases.fleets] = zip(
            used, used, strict=True
        )
        costs -= weighting.network.route_cost[bases.fleet[[route.base for route in routes]], 0]
    costs /= weighting.scales[-1]
    target, deadline = costs[:incumbent].sum(), budget.elapsed + seconds

    relaxed = _solve(rows, columns, costs, budget, deadline, None)
    if relaxed is None or (gap := target - relaxed.getInfo().objective_function_value) < 1e-6:
        return None
    reduced = np.array(relaxed.getSolution().col_dual)
    reduced[:incumbent] = -math.inf
    kept = np.argsort(reduced, kind="stable")[: min(int(_MOST_COLUMNS), int((reduced < gap).sum()))]
    solved = _solve(rows, [columns[k] for k in kept], costs[kept], budget, deadline, incumbent)
    if solved is None or solved.getInfo().objective_function_value > target - 1e-6:
        return None
    return [routes[k] for k in kept[np.array(solved.getSolution().col_value) > 0.5]]


def _solve(
    rows: _Rows,
    columns: list[dict[int, float]],
    costs: Floats,
    budget: Budget,
    deadline: float,
    start: int | None,
) -> Any:
    """Solve the relaxation or, from the first `start` columns, the whole; None if that fails."""
    import highspy  # only runs that are long enough pay for the import

    highs, count = highspy.Highs(), len(columns)
    options: dict[str, Any] = {
        "output_flag": False,
        "threads": 1,
        "mip_rel_gap": 0.0,
        "mip_max_nodes": _NODES,
        "presolve": "off" if start is None else "on",
    }
    if budget.iterations is None:
        options["time_limit"] = max(deadline - budget.elapsed, 1e-3)
    for name, value in options.items():
        highs.setOptionValue(name, value)
    low, high = np.array(rows.limits, dtype=float).T
    highs.addRows(
        len(low), low, high, 0, np.zeros(len(low), np.int32), np.zeros(0, np.int32), np.zeros(0)
    )
    starts = np.cumsum([0, *map(len, columns)], dtype=np.int32)
    indices = np.fromiter((row for column in columns for row in column), np.int32)
    values = np.fromiter((value for column in columns for value in column.values()), float)
    highs.addCols(
        count,
        costs,
        np.zeros(count),
        np.full(count, math.inf),
        len(values),
        starts[:-1],
        indices,
        values,
    )
    if start is not None:
        everything = np.arange(count, dtype=np.int32)
        highs.changeColsIntegrality(count, everything, np.ones(count, np.uint8))
        highs.setSolution(count, everything, (everything < start).astype(np.float64))
        highs.cbMipInterrupt.subscribe(lambda event: event.interrupt(budget.halted))
    highs.run()
    if start is None and highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
        return None
    return (
        highs if highs.getInfo().primal_solution_status == highspy.kSolutionStatusFeasible else None
    )
