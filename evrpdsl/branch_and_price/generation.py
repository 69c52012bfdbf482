"""Column generation at one node of the tree: the restricted master, its duals and its bound.

The bound is the Lagrangian one, so it holds after any exact pricing, not only after the last. Duals
are smoothed while pricing is heuristic (Neame, 1999).
"""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from attrs import define, evolve, frozen

from evrpdsl.branch_and_price import cuts as cutting
from evrpdsl.branch_and_price.cuts import Cut
from evrpdsl.branch_and_price.graph import Duals
from evrpdsl.branch_and_price.labelling.passes import Overgrown
from evrpdsl.branch_and_price.pricing import Pricer
from evrpdsl.branch_and_price.routes import Allowed, Flags, RouteTable
from evrpdsl.highs import Result
from evrpdsl.master import Master, MasterRow, Unsolved
from evrpdsl.model.expressions import Floats

# The stages of pricing, each with its crowd and whether it keeps to few arcs. The last is exact.
_STAGES = ((1, True), (6, True), (6, False), (40, False), (0, False))
_ROUTES_AT_ONCE = 100
_MOST_ROUTES, _ROUTES_KEPT = 2500, 1200  # in the restricted master
_SMOOTHING = 0.7
_LITTLE_WORK = 200_000  # exact pricing that takes less is as quick as any
_ROUGH_WORK = 20_000_000
_PRIMAL, _DUAL = 4, 1  # HiGHS's simplex strategies
_NOTHING = 1e-9


@frozen(eq=False)
class Limits:
    """Each as [lower or upper, which]."""

    own: Floats  # the plan's own variables
    fleets: Floats
    sums: Floats  # those of `LinearSums`, without their constants
    # By sum: how far round-off may take a plan past its limits. The relaxation may use this room,
    # but the bound gives it no credit for that, or a proof would end a hair short.
    room: Floats


@define(kw_only=True, eq=False)
class TreeNode:
    bound: float
    allowed: Allowed
    limits: Limits
    routes: RouteTable
    cuts: list[Cut]
    pool: RouteTable | None = None  # all routes that a better plan could use, once they are known
    gap_reduced_at: float | None = None  # when arcs were last fixed
    depth: int = 0


@frozen(kw_only=True, eq=False)
class ObjectiveLevel:
    """One objective's turn. Values are signed so that less is better, and lack its constant."""

    number: int  # among the sums
    scale: float  # about the cost of a dear route
    grain: float  # a unit of which all values are multiples, or 0
    cutoff: Callable[[], float]  # the greatest value that beats the best plan
    noise: Callable[[], float]  # how closely a bound must be known
    tell: Callable[[float], None]  # hears each rise of the node's bound
    seconds: Callable[[], float]  # raises if there are none left


class ColumnGeneration:
    """Variables: the plan's own, artificial ones, and routes. Rows: a plan's, sums, and cuts."""

    def __init__(self, pricer: Pricer, goal: ObjectiveLevel, node: TreeNode) -> None:
        self.pricer, self.goal, self.node, self._layout = pricer, goal, node, pricer.layout
        totals, limits = pricer.totals, node.limits
        self.master = master = Master(
            self._layout.problem,
            totals.openable,
            totals.by_own[:, goal.number],
            dual_feasibility_tolerance=1e-9,
        )
        master.set_bounds(range(master.own_count), *limits.own)
        master.set_row_bounds(master.rows.of_fleet[:, 0], *limits.fleets)
        self._sums = np.flatnonzero(np.isfinite(limits.sums).any(axis=0))
        lower, upper = limits.sums[0] - limits.room, limits.sums[1] + limits.room
        master.add_rows(MasterRow(lower[k], totals.by_own[:, k], upper[k]) for k in self._sums)
        self.first_sum, self.first_cut = len(master.rows.limits), len(master.row_lower)
        self._add_artificials()
        routes, cuts = node.routes, node.cuts
        node.routes, node.cuts, self._known = routes[:0], [], set[bytes]()
        self.add_cuts(cuts)
        self.add_routes(routes[self._is_valid(routes)])
        if node.pool is not None:
            node.pool = node.pool[node.allowed.admits(node.pool, self._layout)]
        self.relaxed = Result("unknown")
        self.exact_work = math.inf  # of the last exact pricing
        self.certificate: tuple[Duals, float] | None = None  # its duals, and their bound
        self._centre: Floats | None = None
        self._next_rough_bound = pricer.work + _ROUGH_WORK

    def _add_artificials(self) -> None:
        """They keep the restricted master feasible. The first one meets every capacity cut."""
        master = self.master
        short = np.flatnonzero(np.isfinite(master.row_lower))
        rows = np.concatenate([short, np.arange(self.first_sum, self.first_cut)])
        signs = np.where(np.arange(len(rows)) < len(short), 1.0, -1.0)
        costs = np.append(self._layout.customers, np.ones(len(rows))) * self.goal.scale
        master.add_variables(costs, math.inf, [(np.arange(len(rows)) + 1, rows, signs)])
        self.first_route = len(master.costs)
        self._artificials = slice(master.own_count, self.first_route)

    @property
    def is_settled(self) -> bool:
        """Whether no better plan lies at this node."""
        return self.node.bound > self.goal.cutoff() or self.node.bound == math.inf

    @property
    def point(self) -> Floats:
        assert self.relaxed.point is not None
        return self.relaxed.point

    def used(self, point: Floats) -> tuple[RouteTable, Floats]:
        amounts = point[self.first_route :]
        chosen = np.flatnonzero(amounts > _NOTHING)
        return self.node.routes[chosen], amounts[chosen]

    def add_routes(self, routes: RouteTable) -> int:
        """Gives how many were new."""
        routes = routes[np.array([key not in self._known for key in routes.keys], bool)]
        if len(routes):
            totals = self.pricer.totals.of(routes)
            of_cuts = cutting.coefficients(self.node.cuts, routes, self._layout)
            further = np.vstack([totals[:, self._sums].T, of_cuts])
            columns = routes.columns(self._layout)
            self.master.add_routes(columns, totals[:, self.goal.number], further=further)
            self.node.routes = RouteTable.joined([self.node.routes, routes])
            self._known.update(routes.keys)
        return len(routes)

    def keep_routes(self, kept: Flags) -> None:
        self.master.keep_variables(np.append(np.ones(self.first_route, bool), kept))
        self.node.routes = self.node.routes[kept]
        self._known = set(self.node.routes.keys)

    def drop_invalid_routes(self) -> None:
        self.keep_routes(self._is_valid(self.node.routes))

    def _is_valid(self, routes: RouteTable) -> Flags:
        pricer = self.pricer
        return pricer.reduced_costs(routes, pricer.no_duals(), self.node.allowed) < math.inf

    def rows_of(self, cuts: Sequence[Cut]) -> list[MasterRow]:
        rows = []
        table = cutting.coefficients(cuts, self.node.routes, self._layout)
        for cut, of_routes in zip(cuts, table, strict=True):
            row = np.append(np.zeros(self.first_route), of_routes)
            if cut.kind == "capacity":
                row[self.master.own_count] = cut.limit
                rows.append(MasterRow(cut.limit, row, math.inf))
                continue
            if cut.kind == "opening":
                row[self.pricer.totals.openable.index(cut.site)] = -1
            rows.append(MasterRow(-math.inf, row, cut.limit))
        return rows

    def add_cuts(self, cuts: Sequence[Cut]) -> None:
        self.master.add_rows(self.rows_of(cuts))
        self.node.cuts, self._centre = [*self.node.cuts, *cuts], None

    def drop_idle_cuts(self) -> None:
        """Those without a dual in the last relaxation."""
        assert self.relaxed.duals is not None
        kept = np.abs(self.relaxed.duals[self.first_sum :]) > _NOTHING
        kept[: len(self._sums)] = True
        self.master.keep_rows(kept)
        flags = zip(self.node.cuts, kept[len(self._sums) :], strict=True)
        self.node.cuts, self._centre = [cut for cut, flag in flags if flag], None

    def relax(self, is_primal: bool = False) -> Result:
        """New routes leave the basis primal feasible, and new rows or bounds dual feasible."""
        for strategy in (_PRIMAL, _DUAL) if is_primal else (_DUAL, _PRIMAL):
            result = self.master.relax(self.goal.seconds(), simplex_strategy=strategy)
            if result.status == "optimal":
                return result
        self.goal.seconds()
        raise Unsolved

    def solve(self) -> None:
        """Until no route has a negative reduced cost, or the node is settled."""
        stage, raised, is_primal = 0, 0, False
        while not self.is_settled:
            self.relaxed, is_primal = self.relax(is_primal), True
            assert self.relaxed.duals is not None and self.relaxed.reduced_costs is not None
            duals = self.master.feasible_duals(self.relaxed.duals)
            is_artificial = self.point[self._artificials].sum() > 1e-7
            if len(self.node.routes) > _MOST_ROUTES:
                reduced = self.relaxed.reduced_costs[self.first_route :]
                self.keep_routes(reduced <= max(np.sort(reduced)[_ROUTES_KEPT], _NOTHING))
                continue
            if self.node.pool is not None or self.exact_work < _LITTLE_WORK:
                stage = len(_STAGES) - 1
            if self.pricer.work > self._next_rough_bound:
                self._bound_roughly(duals)
            added = 0
            while not added and stage < len(_STAGES) - 1:
                added = self._price_roughly(duals, *_STAGES[stage])
                stage += not added
            if not added and not (is_artificial and raised < 2):
                if self.pricer.work > _LITTLE_WORK:
                    self._bound_roughly(duals)
                added = self._price_exactly(duals)
            if added:
                stage = max(stage - (added > _ROUTES_AT_ONCE // 4), 0)
            elif not is_artificial:
                return
            elif raised >= 2 and self._proves_infeasible(duals):
                self._raise_bound(math.inf)
            elif (raised := raised + 1) > 10:
                raise Unsolved
            else:
                costs = self.master.costs.copy()
                costs[self._artificials] *= 10
                self.master.set_costs(costs)
                stage, self._centre = 0, None

    def _price_roughly(self, duals: Floats, crowd: int, is_sparse: bool) -> int:
        points = [duals]
        if self._centre is not None:
            points.insert(0, _SMOOTHING * self._centre + (1 - _SMOOTHING) * duals)
        for self._centre in points:
            prices, allowed = self._prices(self._centre), self.node.allowed
            allowed = self.pricer.promising(prices, allowed) if is_sparse else allowed
            routes, _ = self.pricer.best_routes(
                prices, allowed, self._limit, _ROUTES_AT_ONCE, crowd
            )
            if added := self.add_routes(routes):
                return added
        return 0

    def _price_exactly(self, duals: Floats) -> int:
        prices, work = self._prices(duals), self.pricer.work
        routes, least = self._least_routes(prices)
        self.exact_work = self.pricer.work - work
        self.certificate = prices, self._lagrangian(duals, least)
        self._raise_bound(self.certificate[1])
        return 0 if self.is_settled else self.add_routes(routes)

    def _least_routes(self, prices: Duals) -> tuple[RouteTable, Floats]:
        pool, allowed = self.node.pool, self.node.allowed
        if pool is None:
            return self.pricer.best_routes(prices, allowed, self._limit, _ROUTES_AT_ONCE)
        reduced = self.pricer.reduced_costs(pool, prices, allowed)
        least = np.zeros(len(self._layout.bases))
        np.minimum.at(least, pool.bases, reduced)
        negative = np.flatnonzero(reduced < self._limit)
        return pool[negative[reduced[negative].argsort()[: 3 * _ROUTES_AT_ONCE]]], least

    def _bound_roughly(self, duals: Floats) -> None:
        """A bound to have in hand while exact pricing runs. Lower duals suit a looser pricing."""
        best, self._next_rough_bound = -math.inf, 2 * self.pricer.work + _ROUGH_WORK
        is_needed = self.certificate is None and self.node.depth == 0
        for share in (1.0, 0.9, 0.8, 0.65, 0.5, 0.25, 0.0) if is_needed else ():
            try:
                least = self.pricer.rough_least(
                    self._prices(share * duals), self.node.allowed, _ROUGH_WORK
                )
            except Overgrown:
                return
            bound = self._lagrangian(share * duals, least)
            if bound < best:
                return
            self._raise_bound(best := bound)

    def _proves_infeasible(self, duals: Floats) -> bool:
        """By Farkas's lemma: were all routes free, these duals would still give a bound above 0."""
        duals = duals / np.abs(duals).max()
        _, least = self._least_routes(self._prices(duals, weight=0.0))
        return self._lagrangian(duals, least, weight=0.0) > 1e-5 + 1e-9 * self.goal.scale

    @property
    def _limit(self) -> float:
        return -self.goal.noise() / (4 * self._layout.customers)

    def _lagrangian(self, duals: Floats, least: Floats, weight: float = 1.0) -> float:
        limits = self.node.limits
        by_fleet = np.zeros(limits.fleets.shape[1])
        np.minimum.at(by_fleet, self._layout.fleets, least)
        if by_fleet.min() == -math.inf:
            return -math.inf
        most = limits.sums[1, self.pricer.totals.vehicles]
        if each := self.pricer.totals.least_per_route(self.goal.number):
            most = min(most, max(np.floor(self.goal.cutoff() / each), 0))  # in a better plan
        lacking = max(by_fleet @ limits.fleets[1], by_fleet.min() * most)
        gained = np.abs(duals[self.first_sum : self.first_cut]) @ limits.room[self._sums]
        return self.master.lagrangian(duals, weight) + lacking + weight * gained

    def _raise_bound(self, bound: float) -> None:
        if bound > self.node.bound:
            self.node.bound = bound
            self.goal.tell(bound)

    def _prices(self, duals: Floats, weight: float = 1.0) -> Duals:
        layout, totals, cuts = self._layout, self.pricer.totals, self.node.cuts
        prices, multipliers = self.pricer.no_duals(), np.zeros(totals.count)
        multipliers[self._sums] = -duals[self.first_sum : self.first_cut]
        multipliers[self.goal.number] += weight
        weights = np.zeros(len(prices.weights))
        weights[totals.measures] = totals.by_value @ multipliers
        limited = slice(layout.sink, layout.first_reload)
        for vertices, sites, base in zip(prices.vertices, layout.sites, layout.bases, strict=True):
            paid = self.master.rows.prices(duals, base.fleet, base.origin)
            vertices[: layout.customers] = totals.by_visit[base.fleet] @ multipliers - paid.items
            vertices[limited] = -np.append(paid.sites, 0.0)[sites[limited]]
            vertices[layout.sink] += totals.by_route[base.fleet] @ multipliers - paid.route
        of_cuts = duals[self.first_cut :]
        cutting.add_duals(cuts, of_cuts, layout, prices.vertices, prices.links, prices.arcs)
        fields: dict[str, Any] = {"weights": tuple(weights.tolist())}
        if active := [k for k in cutting.of_kind(cuts, "subset") if of_cuts[k] < 0]:
            fields["members"] = np.array([cuts[k].members for k in active])
            fields["memories"] = np.array([cuts[k].memory for k in active])
            fields["penalties"] = -of_cuts[active]
        return evolve(prices, **fields)
