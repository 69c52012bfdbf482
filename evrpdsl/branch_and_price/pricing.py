"""The pricing problems of all bases: good routes, proofs that there are none, and enumeration.

Each first labels the evaluator's relaxation backwards, as far as a halfway point. The forward pass
then drops every label beyond that point which no backward label completes. Where the relaxation is
the whole truth, that is bidirectional labelling (Righini and Salani, 2006). Elsewhere the forward
pass drives the evaluator's label algebra, and the backward labels are completion bounds.
"""

import contextlib
import functools
import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from attrs import evolve

from evrpdsl.branch_and_price.algebra.question import TUNE
from evrpdsl.branch_and_price.coverage import Coverage, Hindrance, Uncovered, obstacle_of
from evrpdsl.branch_and_price.cuts import entering
from evrpdsl.branch_and_price.graph import Duals, PricingGraph
from evrpdsl.branch_and_price.labelling.passes import (
    MOST_LABELS,
    Labeller,
    Overgrown,
    load_labelling,
)
from evrpdsl.branch_and_price.routes import Allowed, Flags, RouteTable, Vertices
from evrpdsl.branch_and_price.totals import LinearSums, grain_of
from evrpdsl.kernel.evaluator import CompiledEvaluator
from evrpdsl.kernel.native import Pool
from evrpdsl.kernel.records import RouteStop
from evrpdsl.master.rows import Ints
from evrpdsl.model.expressions import Floats
from evrpdsl.model.problem import Problem

_DRIVER = "evrpdsl.branch_and_price.algebra.driver"
_NEIGHBOURS, _MOST_NEIGHBOURS = 8, 20  # of a customer: at first, and as cycles are forbidden
_SHORTFALL_WEIGHT = 1e30
_PROMISING_CUSTOMERS, _PROMISING_WAYPOINTS = 10, 2  # after each vertex, in sparse pricing
_QUICK, _SLOW = 300_000, 3_000_000  # work
_HOPED_FOR, _GENEROUS = 0.3, 0.7  # of the last pricing's least reduced cost
_BACKWARD_CROWD = 8
_WORK_ALONG = 100_000  # for each customer


class Heuristic(NamedTuple):
    """How roughly labels are compared. See `Pass`."""

    crowd: int
    is_sparse: bool  # it keeps to the most promising arcs
    times: int  # that are told apart in a day, where labels go through the algebra
    levels: int  # the same in a battery


def _last_useful_start(problem: Problem) -> float:
    """After it no window is yet to open, and the traffic repeats itself."""
    profiles = [fleet.traffic for fleet in problem.fleets if fleet.traffic]
    rounds = [each.times[-1] if each.period == math.inf else each.period for each in profiles]
    return max(site.windows[-1][0] for site in problem.sites) + max(rounds, default=0.0)


class Pricer:
    """Making one compiles all that it needs."""

    def __init__(self, coverage: Coverage, announce: Callable[[str], None]) -> None:
        problem = coverage.relaxed
        self._evaluator = evaluator = CompiledEvaluator(problem, announce)
        graph = evaluator.split.graph
        for number, objective in enumerate(problem.objectives):
            is_known = number not in coverage.sums
            if graph and not is_known and any(node.parent == number for node in graph.nodes):
                raise Uncovered("an objective of so many terms", objective.span)
        self.dropped = (*coverage.dropped, *map(obstacle_of, evaluator.split.plan_rules))
        if not all(map(evaluator.labels_never_overstate, range(len(problem.fleets)))):
            self.dropped += (Hindrance("the time and price of some charging"),)
        self.layout = layout = Vertices(problem)
        self.totals = LinearSums(coverage, layout, evaluator)
        self._bounds = functools.lru_cache(8)(evaluator.bounds)
        self._no_weights = (0.0,) * len(problem.objectives)
        bounds = self._bounds(self._no_weights)
        self._entry = load_labelling(announce)
        self.is_plain = bounds.exact and not layout.waypoints
        self._algebra = None if self.is_plain else evaluator.compile_driver(_DRIVER, "answer")[0]

    def begin(self, check: Callable[[], object]) -> Allowed:
        """Lay out the graphs. `check` raises when it is time to stop."""
        layout, self._graphs = self.layout, []
        for base in range(len(layout.bases)):
            check()
            self._graphs.append(PricingGraph(layout, base, self._bounds(self._no_weights)))
        columns = max((graph.columns for graph in self._graphs), default=0)
        self._labeller = Labeller(self._entry, layout.size, columns, check)
        self._halfway = np.full(len(layout.bases), 0.5)
        self._is_slow = np.zeros(len(layout.bases), bool)
        self._last_least, self._last_work = np.zeros((2, len(layout.bases)))
        self._set_neighbours(layout.by_nearness.argsort(axis=1) < _NEIGHBOURS)
        if self._algebra:
            self._worker: Any
            driver = self._evaluator.specialised(_DRIVER)
            self._query, self._worker = self._evaluator.new_worker(for_labels=True)
            self._worker.positions[0].share = 1.0  # all stops are read as at this position
            for graph, fleet in zip(self._graphs, layout.fleets, strict=True):
                graph.forward.waypoints_pay = self._worker.fleets[fleet].stations_help
            self._memory = driver.Memory(
                question=self._labeller.question,
                labels=Pool(driver.Label, MOST_LABELS),
                stops=Pool(RouteStop, 1),
                pieces=Pool(driver.ReadyPiece, MOST_LABELS),
                last_start=_last_useful_start(layout.problem),
                duration_is_free=not layout.problem.rules
                and all(fleet.shift == math.inf for fleet in layout.problem.fleets),
            )
            self._worker.driver, self._labeller.run.worker = (
                self._memory.address,
                self._worker.address,
            )
        sizes = layout.first_waypoint, layout.size, layout.size
        tables = ([graph.allowed[k] for graph in self._graphs] for k in range(3))
        self._everything = Allowed(
            *(np.array(each, bool).reshape(-1, n, n) for each, n in zip(tables, sizes, strict=True))
        )
        return self._everything

    @property
    def work(self) -> int:
        return self._labeller.work

    def fewest_routes(self) -> int:
        """By the time that customers take, and by a set of which no two can share a route."""
        required = self.layout.required
        if not self._graphs:
            return 0
        shares = np.min([graph.shares for graph in self._graphs], axis=0)
        together = np.any([graph.may_precede for graph in self._graphs], axis=0)
        apart = ~(together | together.T | np.eye(len(required), dtype=bool)) & required
        largest = 0
        for seed in np.flatnonzero(required):
            size, others = 1, apart[seed]
            while others.any():
                size, others = (
                    size + 1,
                    others & apart[((apart @ (1.0 * others) + 1) * others).argmax()],
                )
            largest = max(largest, size)
        return max(largest, math.ceil(shares @ required - 1e-9))

    def _set_neighbours(self, neighbours: Any) -> None:
        self._neighbours = neighbours
        for graph in self._graphs:
            graph.set_neighbours(neighbours)

    def no_duals(self, measure: int | None = None) -> Duals:
        """With the weight on one of the evaluator's measures, or on none."""
        layout, nobody = self.layout, np.zeros((0, self.layout.customers), bool)
        return Duals(
            weights=tuple(float(k == measure) for k in range(len(self._no_weights))),
            vertices=np.zeros((len(layout.bases), layout.size)),
            links=np.zeros((layout.first_waypoint,) * 2),
            arcs=np.zeros((layout.size,) * 2),
            members=nobody,
            memories=nobody,
            penalties=np.zeros(0),
        )

    def grain(self, number: int) -> float:
        """A unit of which all values of this sum are multiples, apart from its constant; or 0."""
        numbers = [self.totals.numbers_in(number)]
        if self.totals.is_measured[number]:
            if not self.is_plain:
                return 0.0
            measure = self.totals.measures[self.totals.by_value[:, number].argmax()]
            bounds = self._bounds(self.no_duals(measure).weights)
            numbers += [graph.relaxed_costs(bounds).ravel() for graph in self._graphs]
        joined = np.concatenate(numbers)
        return grain_of(joined[np.isfinite(joined)])

    def _ready(
        self, base: int, duals: Duals, allowed: Allowed
    ) -> tuple[PricingGraph, dict[str, Any]]:
        """The base's graph under the duals, and the settings of a forward pass."""
        graph = self._graphs[base]
        graph.set_duals(self._bounds(duals.weights), duals, allowed)
        if self._algebra:
            query, levels = self._query, len(duals.weights)
            query.fleet, query.depot, _ = self.layout.bases[base]
            query.weights[:levels], query.weights[levels] = duals.weights, _SHORTFALL_WEIGHT
            self._worker.vehicle = self._worker.fleets[query.fleet]
            self._worker.is_relaxed = not self._evaluator.labels_never_overstate(query.fleet)
            self._labeller.question.kind = TUNE
            self._algebra(self._worker)
        algebra = self._algebra.address if self._algebra else 0
        return graph, {"columns": graph.columns, "longest": graph.longest, "algebra": algebra}

    def best_routes(
        self,
        duals: Duals,
        allowed: Allowed,
        limit: float,
        most: int,
        heuristic: Heuristic | None = None,
        most_work: float = math.inf,
    ) -> tuple[RouteTable, Floats]:
        """Some routes below the limit, and by base the least reduced cost, or the limit.

        With a `heuristic` that least is no bound, and while it is quick the routes may lie a
        little above the limit, as those tend to be needed next.
        """
        labeller, found, least = self._labeller, [], np.full(len(self._graphs), limit)
        if heuristic and heuristic.is_sparse:
            allowed = self._promising(duals, allowed)
        for base in range(len(self._graphs)):
            _, settings = self._ready(base, duals, allowed)
            settings |= self._roughness(base, heuristic) if heuristic else {"most_work": most_work}
            began = labeller.work
            joins = self._label_backwards(base, duals, limit, settings)
            turned = labeller.work
            self._label_forwards(base, limit, settings | {"opposite": joins})
            self._last_work[base] = labeller.work - turned
            if self.is_plain and not heuristic:
                self._balance(base, turned - began, labeller.work - turned)
            vertices, choices, reduced = labeller.finished(max(most // len(self._graphs), 10))
            least[base] = reduced.min(initial=min(labeller.run.limit, limit))
            found.append((base, vertices, choices))
        self._last_least = least
        return self._valued(found), least

    def _label_forwards(self, base: int, limit: float, settings: Any) -> None:
        last = self._last_least[base]
        label = functools.partial(
            self._labeller.label, self._graphs[base].forward, self._labeller.forward
        )
        if "crowd" in settings and self._last_work[base] < _QUICK and last < 0:
            with contextlib.suppress(Overgrown):
                return label(-_GENEROUS * last, most_work=2 * _QUICK, **settings)
        if self._algebra and settings["opposite"] and _HOPED_FOR * last < 10 * limit:
            label(
                _HOPED_FOR * last, tightens=True, **settings
            )  # its routes end too late to tighten by
            if self._labeller.forward.finished_count:
                return None
        return label(limit, tightens=True, **settings)

    def _roughness(self, base: int, heuristic: Heuristic) -> dict[str, Any]:
        graph, fleet = self._graphs[base], self.layout.problem.fleets[self.layout.fleets[base]]
        if not self._algebra:
            return {"crowd": heuristic.crowd}
        span = graph.last_time - graph.first_time
        return {
            "crowd": heuristic.crowd,
            "time_grain": span / heuristic.times if 0 < span < math.inf else 0.0,
            "level_grain": fleet.battery.size / heuristic.levels if fleet.battery else 0.0,
        }

    def _promising(self, duals: Duals, allowed: Allowed) -> Allowed:
        """From each vertex, the arcs of least reduced cost and those to the nearest waypoints."""
        layout, arcs = self.layout, allowed.arcs.copy()
        for graph, own, vertices in zip(self._graphs, arcs, duals.vertices, strict=True):
            costs = graph.relaxed_costs(self._bounds(duals.weights)) + vertices
            costs += max(vertices[layout.sink], 0.0) * graph.arc_shares
            for scores, heads, count in (
                (costs, slice(layout.customers), _PROMISING_CUSTOMERS),
                (graph.distance, slice(layout.first_waypoint, None), _PROMISING_WAYPOINTS),
            ):
                order = np.where(own, scores, np.inf)[:, heads].argsort(axis=1, kind="stable")
                kept = own[layout.source].copy()
                np.put_along_axis(own[:, heads], order[:, count:], False, axis=1)
                own[layout.source] = kept
        return evolve(allowed, arcs=arcs)

    def _label_backwards(self, base: int, duals: Duals, limit: float, settings: Any) -> Any:
        """The labels that bound the forward pass, if there are any.

        Where they join it they reach halfway. Where they only bound it they reach all the way:
        at once if that is quick, else pruned in turn by a forward pass of the relaxation.
        """
        graph, labeller = self._graphs[base], self._labeller
        labels, settings = labeller.backward, settings | {"algebra": 0}
        if graph.has_paying_rounds(self._bounds(duals.weights)):
            raise Overgrown
        if not graph.has_completions:
            return None
        if self._algebra and "crowd" in settings:
            crowd = min(settings["crowd"], _BACKWARD_CROWD)
            labeller.label(graph.backward, labels, limit, **settings | {"crowd": crowd})
            return labels
        if self._algebra and not self._is_slow[base]:
            with contextlib.suppress(Overgrown):
                labeller.label(graph.backward, labels, limit, **settings | {"most_work": _SLOW})
                return labels
            self._is_slow[base] = True
        span, began = graph.last_time - graph.first_time, labeller.work
        until = -graph.first_time - self._halfway[base] * span if span < math.inf else math.inf
        labeller.label(graph.backward, labels, limit, until=until, **settings)
        if self._algebra:
            turned = labeller.work
            labeller.label(graph.relaxed, labeller.forward, limit, opposite=labels, **settings)
            self._balance(base, turned - began, labeller.work - turned)
            labeller.label(graph.backward, labels, limit, opposite=labeller.forward, **settings)
        return labels

    def _balance(self, base: int, backward_work: int, forward_work: int) -> None:
        """Move the halfway point so that both directions take about the same."""
        shift = np.clip(0.03 * math.log((backward_work + 1) / (forward_work + 1)), -0.08, 0.08)
        self._halfway[base] = np.clip(self._halfway[base] + shift, 0.1, 0.9)

    def cheapest_visits(self, duals: Duals) -> Floats:
        """By customer: the least that any way to it costs, or 0."""
        bounds, customers = self._bounds(duals.weights), self.layout.customers
        costs = np.array([graph.relaxed_costs(bounds) for graph in self._graphs])
        ends = self.layout.first_waypoint
        usable = self._everything.relaxed[:, :ends, :customers]
        least = costs[:, :ends, :customers].min(axis=(0, 1), where=usable, initial=np.inf)
        return np.nan_to_num(least, posinf=0.0)

    def rough_least(self, duals: Duals, allowed: Allowed, most_work: float) -> Floats:
        """By base, a quick bound on the reduced cost: of the relaxation, without subset rows."""
        duals = evolve(
            self.no_duals(), weights=duals.weights, vertices=duals.vertices, links=duals.links
        )
        labeller, least = self._labeller, np.full(len(self._graphs), -math.inf)
        for base in range(len(self._graphs)):
            graph, settings = self._ready(base, duals, allowed)
            if graph.has_completions and not graph.has_paying_rounds(self._bounds(duals.weights)):
                graph.set_neighbours(np.zeros_like(self._neighbours))
                settings |= {"algebra": 0, "most_work": most_work}
                settings["columns"] *= graph.counts_visits
                try:
                    labeller.label(
                        graph.backward, labeller.backward, 0.0, tightens=True, **settings
                    )
                finally:
                    graph.set_neighbours(self._neighbours)
                reduced = labeller.backward.reduced_costs[: labeller.backward.finished_count]
                least[base] = reduced.min(initial=0.0)
        return least

    def reduce(
        self,
        duals: Duals,
        allowed: Allowed,
        gap: float,
        most_work: float,
        most_routes: int,
        is_alone: bool,
    ) -> tuple[Allowed, RouteTable | None]:
        """Only the arcs of routes whose reduced cost is below the gap (Irnich et al., 2010).

        If the elementary ones among those routes are few enough, it also gives the cheapest of each
        set of customers (Baldacci, Christofides and Mingozzi, 2008).
        With `is_alone` a plan has one route, so enumeration may succeed where fixing does not.
        """
        labeller, arcs, relaxed = self._labeller, allowed.arcs.copy(), allowed.relaxed.copy()
        forward, backward, found = labeller.forward, labeller.backward, []
        for base in range(len(self._graphs)):
            graph, settings = self._ready(base, duals, allowed)
            settings["most_work"] = most_work
            try:
                joins = self._label_backwards(base, duals, gap, settings)
                if self.is_plain:
                    labeller.label(graph.forward, forward, gap, opposite=joins, **settings)
                    labeller.label(graph.backward, backward, gap, opposite=forward, **settings)
                    relaxed[base] &= labeller.run.used_arcs.T > 0
                    arcs[base] &= relaxed[base]
                else:
                    with contextlib.suppress(*[Overgrown] * is_alone):
                        labeller.label(graph.forward, forward, gap, opposite=joins, **settings)
                        arcs[base] &= labeller.run.used_arcs > 0
                if most_routes > 0:
                    settings["is_alone"] = is_alone
                    self._ready(base, duals, Allowed(allowed.links, arcs, relaxed))
                    found.append(
                        (base, *self._elementary(graph, gap, joins, most_routes, settings))
                    )
                    most_routes -= len(found[-1][1])
            except Overgrown:
                most_routes = 0
        pool = self._valued(found) if len(found) == len(self._graphs) else None
        return Allowed(allowed.links, arcs, relaxed), pool

    def _elementary(
        self, graph: PricingGraph, gap: float, joins: Any, most_routes: int, settings: Any
    ) -> tuple[Ints, Ints]:
        labeller = self._labeller
        settings = settings | {"opposite": joins, "enumerates": True, "most_routes": most_routes}
        graph.set_neighbours(np.ones_like(self._neighbours))
        try:
            labeller.label(graph.forward, labeller.forward, gap, **settings)
        finally:
            graph.set_neighbours(self._neighbours)
        return labeller.finished()[:2]

    def may_serve_in_one_run(self, members: Flags, allowed: Allowed) -> bool:
        """False only if it is proved that no route serves these customers one after the other.

        Each of them pays 1, and entering the set costs so much that only all together gain.
        """
        duals = evolve(self.no_duals(), links=entering(members[None], members.sum()[None] - 0.5))
        duals.vertices[:, : len(members)] = -1.0 * members
        kept = self._neighbours, self._last_least, self._halfway.copy(), self._is_slow.copy()
        self._set_neighbours(members & members[:, None])
        try:
            for heuristic in (Heuristic(2, False, 80, 10), None):
                self._last_least = np.zeros(len(self._graphs))
                if len(self.best_routes(duals, allowed, -0.25, 1, heuristic, _SLOW)[0]):
                    return True
        except Overgrown:
            return True
        finally:
            neighbours, self._last_least, self._halfway, self._is_slow = kept
            self._set_neighbours(neighbours)
        return False

    def along(self, allowed: Allowed, measure: int | None) -> RouteTable:
        """Good routes on a few links, such as a known plan's."""
        found = []
        for base in range(len(self._graphs)):
            graph, settings = self._ready(base, self.no_duals(measure), allowed)
            settings |= {"enumerates": True, "most_work": _WORK_ALONG * self.layout.customers}
            with contextlib.suppress(Overgrown):
                self._labeller.label(graph.forward, self._labeller.forward, math.inf, **settings)
            found.append((base, *self._labeller.finished()[:2]))
        return self._valued(found)

    def _valued(self, found: list[tuple[int, Ints, Ints]]) -> RouteTable:
        """With each measure, by driving the same choices again under its weight alone."""
        measures, nothing = self.totals.measures, np.zeros((0, 0), np.int16)
        parts = [RouteTable(np.zeros(0, int), nothing, nothing, np.zeros((0, len(measures))))]
        for base, vertices, choices in found:
            values = np.zeros((len(vertices), len(measures)))
            for column, measure in enumerate(measures if len(vertices) else ()):
                graph, settings = self._ready(base, self.no_duals(measure), self._everything)
                costs = self._labeller.replay(graph.forward, vertices, choices, **settings)
                values[:, column] = costs[:, 0]
            parts.append(RouteTable(np.full(len(vertices), base), vertices, choices, values))
        return RouteTable.joined(parts)

    def reduced_costs(self, routes: RouteTable, duals: Duals, allowed: Allowed) -> Floats:
        """Inf for a route that is no longer allowed, or has a cycle that is now forbidden."""
        reduced = routes.values @ np.array(duals.weights)[self.totals.measures]
        for base in np.unique(routes.bases).tolist():
            graph, settings = self._ready(base, duals, allowed)
            own = routes.bases == base
            steps = routes.vertices[own], routes.choices[own]
            settings["algebra"] = 0
            reduced[own] += self._labeller.replay(graph.forward, *steps, **settings)[:, 1]
        return reduced

    def forbid_cycles(self, routes: RouteTable, longest: int) -> bool:
        """Widen the neighbourhoods against cycles (Roberti and Mingozzi, 2014).

        Those of more than `longest` customers are left, as long as there are shorter ones.
        """
        neighbours, cycles = self._neighbours.copy(), []
        for path in routes.customers(self.layout).tolist():
            for end, customer in enumerate(path):
                if customer >= 0 and customer in path[:end]:
                    cycles.append(path[end - 1 - path[:end][::-1].index(customer) : end])
        cycles = [
            each
            for each in cycles
            if neighbours[each[1:]].sum(axis=1).max(initial=0) < _MOST_NEIGHBOURS
        ]
        longest = max(min(map(len, cycles), default=0), longest)
        for customer, *between in cycles:
            neighbours[between, customer] |= len(between) < longest
        if (neighbours == self._neighbours).all():
            return False
        self._set_neighbours(neighbours)
        return True
