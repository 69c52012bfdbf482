"""The work at one node: price, cut, fix arcs, enumerate, and at last hand over or branch."""

import itertools
import math
import time
from collections.abc import Callable
from functools import partial

import numpy as np
from attrs import evolve

from evrpdsl.branch_and_price import branching, cuts
from evrpdsl.branch_and_price.generation import ColumnGeneration, ObjectiveLevel, TreeNode
from evrpdsl.branch_and_price.labelling.records import MOST_SUBSET_ROWS
from evrpdsl.branch_and_price.pricing import Pricer
from evrpdsl.branch_and_price.routes import Flags, RouteTable
from evrpdsl.master import IntegerSearch, MasterRow, solve_in_highs
from evrpdsl.model.expressions import Floats

_MOST_ENUMERATED = 300_000
_FEW_ROUTES = 1500  # a pool that the MIP solver gets
_HEAVY_PRICING = 100_000_000  # work of one exact pricing, beyond which no subset rows are added
_LEAST_REDUCING_WORK = _TWO_PATH_WORK = 10_000_000
_SHRUNK = 0.8  # arcs are fixed again when the gap is this share of what it was
_HALVED = 0.6  # the same for another try at enumeration
_TAILING_OFF = 0.02  # a round of cuts that closes less of the gap is a stall
_STALLS = 3
_SHORT_CYCLE = 6  # customers
_TURNS_FOR_CYCLES = 2  # before subset rows are tried beside wider neighbourhoods
# In looking for a plan.
_HEURISTIC_ROUTES, _HEURISTIC_NODES = 3000, 100
_TURNS_BETWEEN_PLANS, _DEPTHS_BETWEEN_PLANS = 8, 4
_SHARES_OF_THE_GAP, _WIDE_GAP = (0.4, 0.15), 0.03  # within which routes are enumerated for it


class NodeSolver:
    def __init__(
        self,
        pricer: Pricer,
        goal: ObjectiveLevel,
        node: TreeNode,
        offer: Callable[[RouteTable, Floats], None],
        stop: Callable[[], bool],
    ) -> None:
        """`offer` hears of routes, with how often each is driven, that may make a better plan."""
        self._pricer, self._goal, self._node, self._layout = pricer, goal, node, pricer.layout
        self._offer, self._stop, self._since = offer, stop, time.monotonic()
        self._generation = ColumnGeneration(pricer, goal, node)
        self._served: list[Flags] = []  # sets that give no two-path cut

    def children(self) -> list[TreeNode]:
        """If there are none, the node's bound is the last word on it."""
        generation, node, stalls, before = self._generation, self._node, 0, -math.inf
        had_cuts = False
        for turn in itertools.count():
            generation.solve()
            if generation.is_settled:
                return []
            routes, amounts = generation.used(generation.point)
            if np.abs(amounts - amounts.round()).max(initial=0) < 1e-4:
                self._offer(routes, amounts.round())
            if generation.is_settled:
                return []
            gap = min(self._goal.cutoff() - node.bound, 0.05 * abs(node.bound) + 1e-9)
            stalls += had_cuts and node.bound - before < _TAILING_OFF * gap
            before = node.bound
            has_cycles = node.pool is None and self._pricer.forbid_cycles(
                routes, _SHORT_CYCLE + 3 * turn
            )
            is_early = has_cycles and turn < _TURNS_FOR_CYCLES
            new = self._broken_cuts(routes, amounts, is_early)
            is_reduced, had_cuts = self._reduce(), bool(new) and not is_early
            few = _FEW_ROUTES * (3 if stalls >= _STALLS or not new else 1)
            if node.pool is not None and len(node.pool) <= few and not self._may_idle():
                self._choose_from(node.pool)
                return []
            is_spent = not is_reduced and (stalls >= _STALLS or not (new or has_cycles))
            is_due = node.depth % _DEPTHS_BETWEEN_PLANS == 0 or self._goal.cutoff() == math.inf
            if is_due and (is_spent or turn % _TURNS_BETWEEN_PLANS == _TURNS_BETWEEN_PLANS - 1):
                is_spent &= not self._finds_a_better_plan()
            if is_spent:
                break
            if stalls < _STALLS:
                generation.drop_idle_cuts()
                generation.add_cuts(new)
            generation.drop_invalid_routes()
            stalls -= is_reduced and stalls >= _STALLS and node.pool is not None
        return branching.children(generation)

    def _may_idle(self) -> bool:
        """Whether the master could take idle routes that no fleet needs; branching mends that."""
        layout, node = self._layout, self._node
        least = np.array([fleet.min_count for fleet in layout.problem.fleets])
        has_surplus = (node.limits.fleets[1] > least)[layout.fleets]
        return bool((has_surplus & node.allowed.links[:, layout.source, layout.sink]).any())

    def _opening_cuts(self, point: Floats) -> list[cuts.Cut]:
        opened = dict(zip(self._pricer.totals.openable, point.tolist(), strict=False))
        return cuts.opening_cuts(*self._generation.used(point), self._layout, opened)

    def _broken_cuts(self, routes: RouteTable, amounts: Floats, is_early: bool) -> list[cuts.Cut]:
        """Subset rows slow the pricing, so they wait until little else is left to mend."""
        generation, layout = self._generation, self._layout
        found = self._opening_cuts(generation.point) + cuts.capacity_cuts(routes, amounts, layout)
        if len(found) < 5 and self._node.pool is None:
            found += self._two_path_cuts(routes, amounts)
        if len(found) < 5 and generation.exact_work < _HEAVY_PRICING and not is_early:
            assert generation.relaxed.duals is not None
            duals = generation.relaxed.duals[::-1]
            active = zip(self._node.cuts[::-1], duals, strict=False)
            room = MOST_SUBSET_ROWS - sum(
                cut.kind == "subset" and dual != 0 for cut, dual in active
            )
            found += cuts.subset_rows(routes, amounts, layout, room)
        return found

    def _two_path_cuts(self, routes: RouteTable, amounts: Floats) -> list[cuts.Cut]:
        node, pricer, found = self._node, self._pricer, list[cuts.Cut]()
        most_work = pricer.work + _TWO_PATH_WORK
        for cut in cuts.two_path_candidates(routes, amounts, node.routes, self._layout):
            is_new = not any((each.members <= cut.members).all() for each in found)
            is_known = any((cut.members <= each).all() for each in self._served)
            if is_new and not is_known and pricer.work < most_work and node.tries_two_paths:
                if pricer.may_serve_in_one_run(cut.members, node.allowed):
                    self._served.append(cut.members)
                else:
                    found.append(cut)
        node.tries_two_paths &= bool(found) or pricer.work < most_work
        return found

    def _reduce(self) -> bool:
        """Drop the arcs and routes that no better plan can use. Whether any arcs were looked at."""
        generation, node = self._generation, self._node
        assert generation.certificate is not None
        duals, bound = generation.certificate
        gap = self._goal.cutoff() - bound + self._goal.noise()
        if node.pool is not None:
            node.pool = node.pool[self._pricer.reduced_costs(node.pool, duals, node.allowed) < gap]
            return False
        if node.gap_reduced_at is not None and gap >= _SHRUNK * node.gap_reduced_at:
            return False
        work = max(_LEAST_REDUCING_WORK, 8 * generation.exact_work)
        is_worth_it = gap <= _HALVED * node.gap_too_wide and self._customers_settle_all()
        most = _MOST_ENUMERATED if is_worth_it else 0
        node.allowed, pool = self._pricer.reduce(
            duals, node.allowed, gap, work, most, generation.most_routes <= 1
        )
        node.gap_reduced_at = gap
        if pool is not None:
            node.pool = self._cheapest_of_each_set(pool)
        elif is_worth_it:
            node.gap_too_wide = gap
        return True

    def _customers_settle_all(self) -> bool:
        """Whether any route can stand in for a dearer one with the same base and customers."""
        layout, totals = self._layout, self._pricer.totals
        problem, openable = layout.problem, set(totals.openable)
        limited = any(station.max_visits is not None for station in problem.stations.values())
        is_held = np.isfinite(self._node.limits.sums[1])
        idles = openable and any(fleet.min_count for fleet in problem.fleets)
        shares_sites = limited or idles or openable.intersection(layout.waypoints)
        return not (shares_sites or (is_held & totals.is_measured).any())

    def _cheapest_of_each_set(self, pool: RouteTable) -> RouteTable:
        pool = pool[self._pricer.totals.of(pool)[:, self._goal.number].argsort(kind="stable")]
        sets = np.column_stack([pool.bases, np.sort(pool.customers(self._layout), axis=1)])
        rows = np.ascontiguousarray(sets, np.int16)
        keys = rows.view(f"V{rows.shape[1] * rows.itemsize}").ravel()
        return pool[np.unique(keys, return_index=True)[1]]

    def _choose_from(self, pool: RouteTable) -> None:
        """The node's best plan, by the MIP solver."""
        generation, goal = self._generation, self._goal
        generation.keep_routes(np.zeros(len(self._node.routes), bool))
        generation.add_routes(pool)
        generation.master.set_bounds(generation.artificials, 0.0, 0.0)

        def broken_rows(point: Floats) -> list[MasterRow]:
            return generation.rows_of(self._opening_cuts(point))

        search = IntegerSearch(
            generation.master,
            lambda: generation.master.relax(goal.seconds(), self._stop),
            lambda program, cutoff: solve_in_highs(program, cutoff, goal.seconds(), self._stop),
            broken_rows,
        )
        least = math.inf
        for point in search.improvements(goal.cutoff(), goal.grain):
            least = float(generation.master.costs @ point)
            self._offer(*generation.used(point))
        self._node.bound = max(self._node.bound, least)

    def _finds_a_better_plan(self) -> bool:
        """By the MIP solver, among the routes of least reduced cost, in a share of the time."""
        generation, node, goal, pricer = self._generation, self._node, self._goal, self._pricer
        assert generation.certificate is not None
        (duals, bound), cutoff, pool = generation.certificate, goal.cutoff(), node.pool
        gap = min(cutoff - bound, _WIDE_GAP * abs(bound))
        for share in _SHARES_OF_THE_GAP:
            if pool is None:
                _, pool = pricer.reduce(
                    duals,
                    node.allowed,
                    share * gap,
                    _LEAST_REDUCING_WORK,
                    _MOST_ENUMERATED // 10,
                    False,
                )
        routes = self._cheapest_of_each_set(RouteTable.joined([node.routes, pool or node.routes]))
        best = pricer.reduced_costs(routes, duals, node.allowed).argsort(kind="stable")
        trial = ColumnGeneration(
            pricer, goal, evolve(node, routes=routes[best[:_HEURISTIC_ROUTES]], pool=None)
        )
        seconds = min(max((time.monotonic() - self._since) / 4, 0.3), goal.seconds() / 10)
        solver = partial(
            solve_in_highs, seconds=seconds, stop=self._stop, mip_max_nodes=_HEURISTIC_NODES
        )
        chosen = np.delete(np.arange(len(trial.master.costs)), trial.artificials)
        found = trial.master.solve_whole(chosen, cutoff, solver)
        if found.point is not None:
            self._offer(*trial.used(found.point))
        return goal.cutoff() < cutoff
