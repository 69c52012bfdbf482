"""Branch and bound, best bound first, for each objective in turn."""

import heapq
import itertools
import math
import time
from collections.abc import Iterator

import numpy as np
from attrs import evolve

from evrpdsl.branch_and_price.cuts import vehicle_loads
from evrpdsl.branch_and_price.generation import Limits, ObjectiveLevel, TreeNode
from evrpdsl.branch_and_price.incumbent import BestPlan, noise_of
from evrpdsl.branch_and_price.labelling.passes import Overgrown
from evrpdsl.branch_and_price.node import NodeSolver
from evrpdsl.branch_and_price.pricing import Pricer
from evrpdsl.branch_and_price.routes import Allowed, RouteTable
from evrpdsl.branch_and_price.totals import grain_of
from evrpdsl.highs import Refused
from evrpdsl.master import Unsolved, just_below
from evrpdsl.model.expressions import TOLERANCE, Floats
from evrpdsl.model.problem import Problem
from evrpdsl.model.solution import Monitor, Outcome, Progress, Solution, Status

MOST_TREE_BYTES = 500_000_000
_UNRESOLVED = "the best plan of the relaxation does not hold"


class _TimeIsUp(Exception):
    pass


class Tree:
    """Values are signed so that less is better. Only `_bound` has the objective's constant."""

    def __init__(self, problem: Problem, pricer: Pricer, seconds: float, monitor: Monitor) -> None:
        self._problem, self._pricer, self._monitor = problem, pricer, monitor
        self._layout, self._totals = pricer.layout, pricer.totals
        self._began, self._seconds = time.monotonic(), seconds
        self._incumbent = BestPlan(problem, self._hear_of_a_plan)
        self._level, self._grain, self._bound = 0, 0.0, -math.inf
        self._elsewhere = math.inf  # the least bound of all nodes but the one in hand
        self._history: list[Progress] = []

    def run(self, start: Solution | None) -> Outcome:
        if start is not None:
            self._incumbent.offer(start, self._seconds, self._monitor.stop.is_set)
        try:
            allowed, limits = self._pricer.begin(self._seconds_left), self._first_limits()
            for level in range(len(self._problem.objectives)):
                self._level, self._grain, self._bound = level, self._pricer.grain(level), -math.inf
                if not self._prove(allowed, limits):
                    return self._outcome(_UNRESOLVED)
                if self._incumbent.tours is None:
                    break
                limits = self._holding(limits)
        except (_TimeIsUp, Overgrown, Unsolved, Refused) as ending:
            if self._monitor.stop.is_set():
                return self._outcome("interrupted")
            if self._elapsed >= self._seconds:
                return self._outcome("time limit")
            return self._outcome(
                "memory limit" if isinstance(ending, Overgrown) else "HiGHS failed"
            )
        return self._outcome("proved")

    def _prove(self, allowed: Allowed, limits: Limits) -> bool:
        """Whether the incumbent is the best at this level. Else `_bound` is the last word."""
        totals, self._elsewhere = self._totals, math.inf
        fewest, most = limits.sums[:, totals.vehicles]
        least = totals.least_per_route(self._level) * fewest if fewest else 0.0
        self._tell(least or -math.inf)
        if fewest > most or (least and least > self._cutoff()):
            return True
        routes = self._first_routes(allowed)
        dearest = np.abs(
            np.append(totals.of(routes)[:, self._level], totals.by_own[:, self._level])
        )
        goal = ObjectiveLevel(
            number=self._level,
            scale=2 * dearest.max(initial=0) or 1.0,
            grain=self._grain,
            cutoff=self._cutoff,
            noise=lambda: noise_of(self._incumbent.costs[self._level]),
            tell=self._tell,
            seconds=self._seconds_left,
        )
        root = TreeNode(bound=-math.inf, allowed=allowed, limits=limits, routes=routes, cuts=[])
        order, unresolved = itertools.count(), math.inf
        waiting = [(root.bound, 0, root)]
        while waiting and waiting[0][0] <= min(self._cutoff(), unresolved - goal.noise()):
            node = heapq.heappop(waiting)[2]
            self._elsewhere = min(unresolved, waiting[0][0] if waiting else math.inf)
            self._tell(node.bound)
            stop = self._monitor.stop.is_set
            children = NodeSolver(self._pricer, goal, node, self._offer, stop).children()
            unresolved = min(unresolved, math.inf if children else node.bound)
            for child in children:
                heapq.heappush(waiting, (child.bound, -next(order), child))
            if sum(_bytes_of(entry[2]) for entry in waiting) > MOST_TREE_BYTES:
                raise Overgrown
        self._elsewhere = waiting[0][0] if waiting else math.inf
        self._tell(unresolved)
        return unresolved > self._cutoff() or unresolved == math.inf

    def _first_limits(self) -> Limits:
        totals, fleets, customers = self._totals, self._problem.fleets, self._layout.customers
        most = [min(math.inf if f.max_count is None else f.max_count, customers) for f in fleets]
        counts = np.array([[f.min_count for f in fleets], most], float)
        counts[1] = counts.max(axis=0)
        sums = np.tile([[-math.inf], [math.inf]], totals.count)
        room = np.zeros(totals.count)
        for number in range(len(self._problem.objectives), totals.vehicles):
            sums[1, number] = -totals.constants[number]
            if totals.is_measured[number] or grain_of(totals.numbers_in(number)) != 1:
                room[number] = TOLERANCE
            else:
                sums[1, number] = np.floor(sums[1, number] + TOLERANCE)
        needed = np.ceil(vehicle_loads(self._layout).sum(axis=0).max())
        needed = max(needed, self._pricer.fewest_routes())
        most_routes = min(counts[1].sum(), customers + counts[0].sum())
        sums[0, totals.vehicles] = max(needed, counts[0].sum())
        sums[1, totals.vehicles] = most_routes
        return Limits(np.tile([[0.0], [1.0]], len(totals.by_own)), counts, sums, room)

    def _holding(self, limits: Limits) -> Limits:
        """With this level's objective held at its optimum."""
        totals, level = self._totals, self._level
        sums, room, is_whole = limits.sums.copy(), limits.room.copy(), self._grain == 1
        sums[1, level] = round(self._value) if is_whole else self._value
        room[level] = 0.0 if is_whole else 2 * noise_of(self._value)
        if not totals.is_measured[level]:  # the evaluator takes no negative weight
            sums[0, level] = sums[1, level]
        if each := totals.least_per_route(level):
            most = (sums[1, level] + room[level] + 1e-9) // each
            sums[1, totals.vehicles] = min(sums[1, totals.vehicles], most)
        return evolve(limits, sums=sums, room=room)

    def _first_routes(self, allowed: Allowed) -> RouteTable:
        """Those of the incumbent, and one for each customer alone."""
        layout, totals = self._layout, self._totals
        alone, known = np.zeros_like(allowed.links), np.zeros_like(allowed.links)
        alone[:, layout.source] = alone[:, :, layout.sink] = True
        for fleet, origin, path in self._incumbent_paths():
            for base in np.flatnonzero((layout.fleets == fleet) & (layout.origins == origin)):
                known[base, path[:-1], path[1:]] = True
        measure = next((each for each in totals.measures if each >= self._level), None)
        narrowed = (evolve(allowed, links=allowed.links & links) for links in (alone, known))
        return RouteTable.joined([self._pricer.along(each, measure) for each in narrowed])

    def _incumbent_paths(self) -> Iterator[tuple[int, int, list[int]]]:
        vertices = {site: vertex for vertex, site in enumerate(self._problem.customers)}
        for tour in self._incumbent.tours or ():
            path = [vertices[step.site] for step in tour.steps if step.site in vertices]
            yield tour.fleet, tour.steps[0].site, [self._layout.source, *path, self._layout.sink]

    def _offer(self, routes: RouteTable, counts: Floats) -> None:
        driven = np.repeat(np.arange(len(routes)), counts.round().astype(int))
        tours = tuple(routes.tour(self._layout, route) for route in driven.tolist())
        self._incumbent.offer(tours, self._seconds_left(), self._monitor.stop.is_set)

    @property
    def _value(self) -> float:
        return self._incumbent.costs[self._level] - self._totals.constants[self._level]

    def _cutoff(self) -> float:
        if self._incumbent.tours is None:
            return math.inf
        noise = noise_of(self._incumbent.costs[self._level])
        return min(just_below(self._value, self._grain), self._value - noise)

    @property
    def _elapsed(self) -> float:
        return time.monotonic() - self._began

    def _seconds_left(self) -> float:
        left = self._seconds - self._elapsed
        if left <= 0 or self._monitor.stop.is_set():
            raise _TimeIsUp
        return left

    def _tell(self, bound: float) -> None:
        """Take in a bound on the node in hand."""
        bound = min(bound, self._elsewhere)
        if self._grain and math.isfinite(bound):
            bound = self._grain * math.ceil((bound - 100 * noise_of(bound)) / self._grain)
        bound += self._totals.constants[self._level]
        if bound > self._bound:
            self._bound = bound
            self._monitor.progress(self._progress())

    def _hear_of_a_plan(self) -> None:
        tours = self._incumbent.tours
        assert tours is not None
        self._history.append(self._progress())
        self._monitor.keep(lambda: tours)
        self._monitor.progress(self._history[-1])

    def _progress(self) -> Progress:
        """In the objectives' own signs."""
        signs, costs = [each.sign for each in self._problem.objectives], self._incumbent.costs
        values = tuple(sign * cost + 0.0 for sign, cost in zip(signs, costs, strict=True))
        bound = min(self._bound, costs[self._level])
        return Progress(
            seconds=self._elapsed,
            objectives=None if self._incumbent.tours is None else values,
            bound=float(signs[self._level] * bound) + 0.0 if math.isfinite(bound) else None,
            level=self._level,
        )

    def _outcome(self, stopped: str) -> Outcome:
        tours = self._incumbent.tours
        status: Status = "unknown" if tours is None else "feasible"
        if stopped == "proved":
            status, self._bound = "infeasible" if tours is None else "optimal", math.inf
        progress = self._progress()
        return Outcome(
            status=status,
            solutions=() if tours is None else (tours,),
            values=() if progress.objectives is None else (progress.objectives,),
            stopped=stopped,
            bound=progress.bound,
            level=self._level,
            history=tuple(self._history),
        )


def _bytes_of(node: TreeNode) -> float:
    """A node shares its routes with its sibling."""
    routes = (each.vertices.nbytes + 12 * len(each) for each in (node.routes, node.pool) if each)
    return 2 * node.allowed.arcs.nbytes + sum(routes)
