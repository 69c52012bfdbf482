"""Column generation at one node of the tree: the restricted master, its duals and its bound.

The bound is the Lagrangian one, so it holds after any exact pricing, not only after the last. Duals
are smoothed while pricing is heuristic (Neame, 1999).
"""

import contextlib
import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from attrs import define, evolve, frozen

from evrpdsl.branch_and_price import cuts as cutting
from evrpdsl.branch_and_price.centring import central_duals
from evrpdsl.branch_and_price.cuts import Cut
from evrpdsl.branch_and_price.graph import Duals
from evrpdsl.branch_and_price.labelling.passes import Overgrown
from evrpdsl.branch_and_price.pricing import Heuristic, Pricer
from evrpdsl.branch_and_price.routes import Allowed, Flags, RouteTable
from evrpdsl.highs import Result
from evrpdsl.master import Master, MasterRow, Unsolved
from evrpdsl.model.expressions import Floats

# Each is tried when the one before finds nothing. After the last, pricing is exact.
_HEURISTICS = (
    Heuristic(crowd=1, is_sparse=True, times=40, levels=5),
    Heuristic(crowd=4, is_sparse=True, times=80, levels=10),
    Heuristic(crowd=6, is_sparse=False, times=160, levels=20),
    Heuristic(crowd=24, is_sparse=False, times=400, levels=40),
)
_CENTRALITY = 0.5  # central duals fall short by this share of what the relaxation may yet fall
_WIDEST = 0.1  # of the relaxation's value, as the most that it may fall
_PULL = 0.5  # towards the best duals
_CLOSE = 0.01  # of the gap to the cutoff
_ROUTES_AT_ONCE, _FEW_ROUTES = 100, 15
_MOST_ROUTES, _ROUTES_KEPT = 2000, 1000  # in the restricted master
_SMOOTHING = 0.7
_LITTLE_WORK = 200_000  # exact pricing that takes less is as quick as any
_ROUGH_WORK = 20_000_000  # of one pass for a rough bound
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
    gap_too_wide: float = math.inf  # when routes were last too many to enumerate
    tries_two_paths: bool = True  # until a round of those cuts has been long and in vain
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
        self._centre: Floats | None = None  # the best duals so far
        self.add_cuts(cuts)
        self.add_routes(routes[self._is_valid(routes)])
        if node.pool is not None:
            node.pool = node.pool[node.allowed.admits(node.pool, self._layout)]
        self.exact_work = math.inf  # of the last exact pricing
        self.certificate: tuple[Duals, float] | None = None  # its duals, and their bound
        self._stage = 0  # the heuristic to try first
        self._works = np.zeros(len(_HEURISTICS))  # that each took last
        self._began = self._next_attempt = pricer.work
        self._next_bound = pricer.work + 5 * _LITTLE_WORK

    def _add_artificials(self) -> None:
        """They keep the restricted master feasible. The first one meets every capacity cut."""
        master = self.master
        short = np.flatnonzero(np.isfinite(master.row_lower))
        rows = np.concatenate([short, np.arange(self.first_sum, self.first_cut)])
        signs = np.where(np.arange(len(rows)) < len(short), 1.0, -1.0)
        costs = np.append(self._layout.customers, np.ones(len(rows))) * self.goal.scale
        master.add_variables(costs, math.inf, [(np.arange(len(rows)) + 1, rows, signs)])
        self.first_route = len(master.costs)
        self.artificials = np.arange(master.own_count, self.first_route)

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
        self._known, self.relaxed = set(self.node.routes.keys), Result("unknown")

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
        self.node.cuts, self.relaxed = [*self.node.cuts, *cuts], Result("unknown")
        if self._centre is not None:
            self._centre = np.append(self._centre, np.zeros(len(cuts)))

    def drop_idle_cuts(self) -> None:
        """Those without a dual in the last relaxation."""
        assert self.relaxed.duals is not None
        kept = np.abs(self.relaxed.duals[self.first_sum :]) > _NOTHING
        kept[: len(self._sums)] = True
        self.master.keep_rows(kept)
        flags = zip(self.node.cuts, kept[len(self._sums) :], strict=True)
        self.node.cuts = [cut for cut, flag in flags if flag]
        if self._centre is not None:
            self._centre = self._centre[np.append(np.ones(self.first_sum, bool), kept)]

    def relax(self, is_primal: bool = False) -> Result:
        """New routes leave the basis primal feasible, and new rows or bounds dual feasible."""
        for strategy in (_PRIMAL, _DUAL) if is_primal else (_DUAL, _PRIMAL):
            result = self.master.relax(self.goal.seconds(), simplex_strategy=strategy)
            if result.status == "optimal":
                return result
        self.goal.seconds()
        raise Unsolved

    def solve(self) -> None:
        """Until the bound meets the relaxation, or the node is settled."""
        self.certificate, self._stage, self._works = None, 0, self._works / 2
        raised, misses, is_primal = 0, 0, False
        while not self.is_settled:
            self._drop_poor_routes()
            self.relaxed, is_primal = self.relax(is_primal), True
            assert self.relaxed.duals is not None
            duals = self.master.feasible_duals(self.relaxed.duals)
            is_artificial = self.point[self.artificials].sum() > 1e-7
            if not is_artificial and self.certificate and self.certificate[1] >= self._enough():
                return
            is_light = self.node.pool is not None or self.exact_work < _LITTLE_WORK
            steady = duals if is_light or misses > 2 else self._steadied(duals, misses > 0)
            added = 0 if is_light else self._price_roughly(steady, misses > 0)
            is_last = steady is duals or self._lagrangian(steady) >= self._enough()
            is_due = is_last or self.exact_work < _ROUGH_WORK / 4
            if is_due and not (added or self.is_settled or (is_artificial and raised < 2)):
                added = self._price_exactly(steady, self._limit)
            if added or steady is not duals:
                misses = 0 if added else misses + 1
            elif not is_artificial or self.is_settled:
                return
            elif raised >= 2 and self._proves_infeasible(duals):
                self._raise_bound(math.inf)
            elif (raised := raised + 1) > 10:
                raise Unsolved
            else:
                costs = self.master.costs.copy()
                costs[self.artificials] *= 10
                self.master.set_costs(costs)
                self._stage, self._centre = 0, None

    def _drop_poor_routes(self) -> None:
        if len(self.node.routes) > _MOST_ROUTES and self.relaxed.duals is not None:
            reduced = self._reduced_costs(
                self.relaxed.duals if self._centre is None else self._centre
            )
            kept = reduced <= np.sort(reduced)[_ROUTES_KEPT]
            kept[np.flatnonzero(self.point[self.first_route :] > 0)] = True
            kept[len(self.point) - self.first_route :] = True  # the newest
            self.keep_routes(kept)

    def _reduced_costs(self, duals: Floats) -> Floats:
        return (self.master.costs - self.master.earnings(duals))[self.first_route :]

    @property
    def _value(self) -> float:
        assert self.relaxed.value is not None
        return self.relaxed.value

    def _enough(self) -> float:
        """A bound at which to stop: near the relaxation, if that is fractional and no proof."""
        amounts, value, cutoff = self.point[self.first_route :], self._value, self.goal.cutoff()
        short = least = self.goal.noise() / 4
        if np.abs(amounts - amounts.round()).max(initial=0) > 1e-3:
            short = max(least, _CLOSE * min(cutoff - value, 0.05 * abs(value)))
        return min(value - short, cutoff + least)

    def _estimate(self, duals: Floats) -> float:
        """Of their bound, by the routes that are known."""
        least = self._reduced_costs(duals).min(initial=0.0)
        return self._lagrangian(duals) + least * self.point[self.first_route :].sum()

    def _steadied(self, duals: Floats, is_last: bool) -> Floats:
        """Duals nearer to the best so far. With `is_last`, ones that could end the pricing."""
        if self._centre is None:
            self._centre = duals if self.node.depth or self.node.gap_reduced_at else 0 * duals
        if cutting.of_kind(self.node.cuts, "subset"):  # central duals would make all of them bind
            self._centre = _SMOOTHING * self._centre + (1 - _SMOOTHING) * duals
            return duals if is_last else self._centre
        size = max(
            min(abs(self._value), abs(self.goal.cutoff()) + self.goal.grain), self.goal.scale / 100
        )
        unit, steady = size / self._layout.customers, self._centre
        pull = _PULL / unit * (np.arange(len(duals)) < self._layout.customers)
        gap = _CENTRALITY * min(self._value - self._estimate(steady), _WIDEST * size)
        gap = max(0.0 if is_last else gap, (self._value - self._enough()) / 4)
        for weakening in (1.0, 0.1, 0.01, 0.001) if is_last else (1.0,):
            steady = central_duals(self.master, steady, weakening * pull, gap, unit)
            if self._lagrangian(steady) >= self._enough():
                break
        return steady

    def _price_roughly(self, duals: Floats, have_leapt: bool) -> int:
        """Gives how many routes it found.

        The stage rises while it is quick and finds little, but never to one that takes nearly as
        long as exact pricing. Before a slow one, the first has a glance at the duals.
        """
        prices, allowed, pricer = self._prices(duals), self.node.allowed, self.pricer
        known, last = (
            len(self.node.routes),
            np.flatnonzero(3 * self._works < self.exact_work).max(initial=0),
        )
        first = min(self._stage, last)
        glance = [0] * int(first > 0 and (have_leapt or self._works[first] > 5 * _LITTLE_WORK))
        for stage in (*glance, *range(first, last + 1)):
            began = pricer.work
            routes, _ = pricer.best_routes(
                prices, allowed, self._limit, _ROUTES_AT_ONCE, _HEURISTICS[stage]
            )
            self._works[stage:] = np.maximum(self._works[stage:], work := pricer.work - began)
            self._works[stage] = work
            self.add_routes(routes)
            reduced = self._reduced_costs(duals)[known:]
            added = int((reduced < self._limit).sum())
            if added >= (_FEW_ROUTES if stage < first else 1):
                break
        if added < _FEW_ROUTES and work < _LITTLE_WORK:
            stage = min(stage + 1, len(_HEURISTICS) - 1)
        elif work > (2 if added > 2 * _FEW_ROUTES else 10) * _LITTLE_WORK:
            stage = max(stage - 1, 0)
        self._stage = stage
        if self._centre is None or self._estimate(duals) >= self._estimate(self._centre):
            self._centre = duals
        return added and added + self._bound_early(duals, reduced.min())

    def _bound_early(self, duals: Floats, least: float) -> int:
        """With a share of the work: exact pricing that may settle the node, or bound the root."""
        pricer, cutoff = self.pricer, self.goal.cutoff() + self.goal.noise()
        needed = (cutoff - self._lagrangian(duals)) / max(self.most_routes, 1)
        began, added = pricer.work, 0
        if began > self._next_attempt and needed < 1.5 * least:
            with contextlib.suppress(Overgrown):
                added = self._price_exactly(duals, needed, (began - self._began + _ROUGH_WORK) / 3)
            self._next_attempt = pricer.work + 4 * (pricer.work - began)
        elif began > self._next_bound and self.node.depth == 0 and self.exact_work == math.inf:
            try:
                added = self._price_exactly(duals, 2 * least, (began - self._began) / 5)
                is_poor = self.node.bound < self._value / 2
            except Overgrown:
                is_poor = True
            if is_poor:
                self._bound_roughly(duals)
            self._next_bound = pricer.work + max(began - self._began, 4 * (pricer.work - began))
        return added

    def _price_exactly(self, duals: Floats, limit: float, most_work: float = math.inf) -> int:
        prices, work = self._prices(duals), self.pricer.work
        routes, least = self._least_routes(prices, limit, most_work)
        if most_work == math.inf:
            self.exact_work = self.pricer.work - work
        bound = self._lagrangian(duals, least)
        if self.certificate is None or bound >= self.certificate[1]:
            self.certificate = prices, bound
        self._raise_bound(bound)
        return 0 if self.is_settled else self.add_routes(routes)

    def _least_routes(
        self, prices: Duals, limit: float, most_work: float = math.inf
    ) -> tuple[RouteTable, Floats]:
        pool, allowed = self.node.pool, self.node.allowed
        if pool is None:
            return self.pricer.best_routes(prices, allowed, limit, _ROUTES_AT_ONCE, None, most_work)
        reduced = self.pricer.reduced_costs(pool, prices, allowed)
        least = np.zeros(len(self._layout.bases))
        np.minimum.at(least, pool.bases, reduced)
        negative = np.flatnonzero(reduced < limit)
        return pool[negative[reduced[negative].argsort()[: 3 * _ROUTES_AT_ONCE]]], least

    def _bound_roughly(self, duals: Floats) -> None:
        """For when exact pricing takes too long. Lower duals suit a looser pricing."""
        best, lowest = -math.inf, 0 * duals
        lowest[: self._layout.customers] = self.pricer.cheapest_visits(self._prices(lowest))
        with contextlib.suppress(Overgrown):
            for share in (0.0, 0.4, 0.7, 0.85, 1.0):
                lower = lowest + share * (duals - lowest)
                least = self.pricer.rough_least(self._prices(lower), self.node.allowed, _ROUGH_WORK)
                if (bound := self._lagrangian(lower, least)) < best:
                    break
                self._raise_bound(best := bound)

    def _proves_infeasible(self, duals: Floats) -> bool:
        """By Farkas's lemma: were all routes free, these duals would still give a bound above 0."""
        duals = duals / np.abs(duals).max()
        _, least = self._least_routes(self._prices(duals, weight=0.0), self._limit)
        return self._lagrangian(duals, least, weight=0.0) > 1e-5 + 1e-9 * self.goal.scale

    @property
    def _limit(self) -> float:
        return -self.goal.noise() / (4 * self._layout.customers)

    def _lagrangian(self, duals: Floats, least: Floats | float = 0.0, weight: float = 1.0) -> float:
        limits = self.node.limits
        by_fleet = np.zeros(limits.fleets.shape[1])
        np.minimum.at(by_fleet, self._layout.fleets, least)
        if by_fleet.min() == -math.inf:
            return -math.inf
        lacking = max(by_fleet @ limits.fleets[1], by_fleet.min() * self.most_routes)
        gained = np.abs(duals[self.first_sum : self.first_cut]) @ limits.room[self._sums]
        return self.master.lagrangian(duals, weight) + lacking + weight * gained

    @property
    def most_routes(self) -> float:
        """In a better plan."""
        most = self.node.limits.sums[1, self.pricer.totals.vehicles]
        if each := self.pricer.totals.least_per_route(self.goal.number):
            most = min(most, max(np.floor(self.goal.cutoff() / each), 0))
        return float(most)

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
