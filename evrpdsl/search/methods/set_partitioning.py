"""Recombining the routes that a search has met, by set partitioning in HiGHS."""

import math
from collections.abc import Iterable
from functools import partial

import numpy as np

from evrpdsl.master import Master, RouteColumns, padded, solve_in_highs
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
    is_tied = evaluator.split.graph or evaluator.has_shortfall or instance.sites.limits_supply
    return not (instance.jobs.multiple_visits or is_tied)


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
    based = np.array([route.base for route in routes])
    fleets, tasks = bases.fleet[based], padded([route.tasks for route in routes])
    items = np.append(np.where(jobs.boarding < 0, -1, jobs.job), -1)[tasks]  # a ride counts once
    sites = np.column_stack([bases.end_site[based], padded([route.sites for route in routes])])
    costs, incumbent = np.array([route.cost for route in routes]), len(best.routes)
    prizes = (weighting.weights @ instance.evaluator.unserved_cost)[jobs.site]
    costs -= np.append(prizes, 0.0)[items].sum(axis=1)

    master = Master(instance.problem, (), 0.0)
    least, most = bases.min_count, instance.max_count
    if weighting.counts_vehicles:
        # With the fleet fixed, the relaxation is tighter and is not swamped by its cost.
        least = most = np.bincount(fleets[:incumbent], minlength=bases.fleets).astype(np.int32)
        costs -= weighting.network.route_cost[fleets, 0]
    costs /= weighting.scales[-1]
    master.set_row_bounds(master.rows.of_fleet[:, 0], least, most)
    master.add_routes(RouteColumns(fleets, 0 * fleets, bases.site[based], items, sites), costs)
    target, deadline = costs[:incumbent].sum(), budget.elapsed + seconds

    def seconds_left() -> float:
        return math.inf if budget.iterations is not None else max(deadline - budget.elapsed, 1e-3)

    relaxed, first = master.relax(seconds_left(), lambda: budget.halted), master.own_count
    if relaxed.value is None or relaxed.reduced_costs is None or target - relaxed.value < 1e-6:
        return None
    reduced = relaxed.reduced_costs
    reduced[: first + incumbent] = -math.inf
    count = min(first + _MOST_COLUMNS, (reduced < target - relaxed.value).sum())
    kept = np.argsort(reduced, kind="stable")[:count]
    start = (kept < first + incumbent).astype(float)
    start[:first] = ~np.isin(np.flatnonzero(jobs.is_optional), items[:incumbent])
    solver = partial(
        solve_in_highs,
        seconds=seconds_left(),
        stop=lambda: budget.halted,
        start=start,
        mip_max_nodes=_NODES,
    )
    solved = master.solve_whole(kept, math.inf, solver)
    if solved.point is None or solved.value is None or solved.value > target - 1e-6:
        return None
    return [routes[k] for k in np.flatnonzero(solved.point[first:])]
