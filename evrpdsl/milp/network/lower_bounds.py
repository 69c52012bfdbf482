"""Lower bounds on any plan that uses a chain of stations which the model leaves out.

Such a plan costs at least a shortest round of all jobs, plus what the chain wastes over the
shortest way between its own ends. If that is no better than the plan in hand, nothing was lost.
"""

import itertools
import math
from collections.abc import Iterable, Sequence
from functools import cached_property

import numpy as np
from attrs import define, field

from evrpdsl.analysis.algebra import DURATION, ONE, TIME, literal, spelled_out, summand, times
from evrpdsl.analysis.linear import linear_parts
from evrpdsl.analysis.ranges import ElementRanges, Ranges
from evrpdsl.analysis.shortest_paths import between_all
from evrpdsl.analysis.structure import is_about_one_arc, is_sum
from evrpdsl.milp.network.dominance import Chain
from evrpdsl.milp.network.roads import RoadsOfFleet
from evrpdsl.model.expressions import Expression, Floats, Variable
from evrpdsl.model.features import CLASSICAL, unlisted
from evrpdsl.model.intervals import Interval
from evrpdsl.model.problem import Objective, Problem

SOUND_FOR = CLASSICAL | {
    "rules between visits", "trips", "release times", "breaks", "traffic", "plugs",
    "prices by the hour", "overnight charging", "grid",
}  # fmt: skip
_MOST_JOBS_IN_A_ROUND = 10  # the round is found by dynamic programming; more are left out of it
_ROOM_FORGIVEN = 1e-4  # more than the round-off by which a load may pass a capacity


@define
class _Costs:
    """An objective is at least `rest`, plus `per_route` for each route, plus the terms on arcs."""

    per_arc: list[Expression] = field(factory=list)
    per_route: float = 0.0
    rest: float = 0.0
    per_duration: float = 0.0  # instead of the terms on arcs, where none of those is negative


def quick_bound(problem: Problem) -> float:
    """A weak bound on the first objective, from shortest roads alone; infinite if there is none."""
    cases = itertools.product(range(len(problem.fleets)), range(problem.periods))
    bounds = PlanBounds(problem, [RoadsOfFleet(problem, *case) for case in cases])
    return problem.objectives[0].sign * bounds.of_any_plan[0]


class PlanBounds:
    def __init__(self, problem: Problem, all_roads: Sequence[RoadsOfFleet]) -> None:
        self._problem, self._all_roads = problem, all_roads

    @cached_property
    def _costs(self) -> list[_Costs]:
        if unlisted(self._problem, SOUND_FOR):
            return [_Costs(rest=-math.inf) for _ in self._problem.objectives]
        return [_costs_of(objective, self._problem) for objective in self._problem.objectives]

    @cached_property
    def _lengths(self) -> list[Floats | None]:
        """For each objective the least cost of each road; None where one may be negative."""
        found: list[Floats | None] = []
        for costs in self._costs:
            each = [
                np.where(roads.is_open, roads.on_arcs(costs.per_arc).low[..., 0], np.inf)
                for roads in self._all_roads
            ]
            least = np.min(each, axis=0) if each else np.array(-1.0)
            found.append(least if np.all(least >= 0) else None)
        return found

    @cached_property
    def _shortest(self) -> list[Floats | None]:
        return [None if lengths is None else between_all(lengths) for lengths in self._lengths]

    @cached_property
    def leading(self) -> int | None:
        """The first objective to which driving adds."""
        for level, lengths in enumerate(self._lengths):
            if lengths is not None and np.any(lengths[np.isfinite(lengths)] > 0):
                return level
        return None

    def waste(self, roads: RoadsOfFleet, chain: Chain) -> float:
        """What ranks chains. It never falls as a chain grows."""
        if self.leading is None:
            return float(sum(roads.fleet.distance[leg] for leg in itertools.pairwise(chain)))
        return self._excess(self.leading, chain)

    @cached_property
    def of_any_plan(self) -> tuple[float, ...]:
        """On each objective, signed so that less is better."""
        return tuple(map(self._of_any_plan, range(len(self._costs))))

    def _of_any_plan(self, level: int) -> float:
        problem, costs, shortest = self._problem, self._costs[level], self._shortest[level]
        if shortest is None or costs.per_route < 0 or costs.rest == -math.inf:
            return -math.inf
        jobs = [site for site, customer in problem.customers.items() if not customer.optional]
        jobs += [end.site for one in problem.requests for end in (one.pickup, one.dropoff)]
        jobs = sorted(set(jobs))
        driving = _shortest_round(problem, shortest, jobs[:_MOST_JOBS_IN_A_ROUND])
        if len(jobs) > _MOST_JOBS_IN_A_ROUND:
            driving = max(driving, _ways_in(problem, shortest, jobs))
        return costs.rest + (costs.per_route * _fewest_routes(problem) if jobs else 0.0) + driving

    def with_one_of(self, chains: Iterable[Chain]) -> tuple[float, ...]:
        """On each objective, for a plan with a detour that begins with one of the chains."""
        chains = list(chains)
        return tuple(
            self.of_any_plan[level] + min(self._excess(level, chain) for chain in chains)
            for level in range(len(self._costs))
        )

    def with_routes(self, count: int) -> tuple[float, ...]:
        """On each objective, for a plan with at least this many routes that serve a customer."""
        bounds = []
        for level, (costs, shortest) in enumerate(zip(self._costs, self._shortest, strict=True)):
            bounds.append(self.of_any_plan[level])
            if shortest is not None and costs.per_route >= 0:
                trip = min(
                    _shortest_round(self._problem, shortest, [k]) for k in self._problem.customers
                )
                bounds[-1] = max(bounds[-1], costs.rest + count * (costs.per_route + trip))
        return tuple(bounds)

    def with_long_route(self, driving: float, duration: float) -> tuple[float, ...]:
        """On each objective, for a plan in which some route drives and lasts at least so long."""
        bounds = list(self.of_any_plan)
        for level, (costs, lengths) in enumerate(zip(self._costs, self._lengths, strict=True)):
            if duration and lengths is not None and costs.per_route >= 0:
                slowest = np.max([r.on_arcs([TIME]).high[..., 0] for r in self._all_roads], axis=0)
                rate = (lengths[slowest > 0] / slowest[slowest > 0]).min(initial=math.inf)
                least = max(rate * driving if driving else 0.0, costs.per_duration * duration)
                bounds[level] = max(bounds[level], costs.rest + costs.per_route + float(least))
        return tuple(bounds)

    def _excess(self, level: int, chain: Chain) -> float:
        lengths, shortest = self._lengths[level], self._shortest[level]
        if lengths is None or shortest is None:
            return 0.0
        driven = sum(lengths[leg] for leg in itertools.pairwise(chain))
        return float(driven - shortest[chain[0], chain[-1]])


def _costs_of(objective: Objective, problem: Problem) -> _Costs:
    costs, ranges = _Costs(), Ranges(problem)
    signed = times(literal(objective.sign), spelled_out(objective.expression, problem))
    pending = [(part, False) for part in linear_parts(signed)]
    while pending:
        part, each_route = pending.pop()
        weight, term = part.coefficient, part.atom
        least = float(ranges.of(part.expression).low)
        on_arcs = _on_arcs(term, each_route)
        if is_sum(term, "route") and not each_route:
            pending += [(inner, True) for inner in linear_parts(times(weight, summand(term)))]
        elif on_arcs is not None and ranges.sign(weight) == 1:
            costs.per_arc.append(times(weight, on_arcs))
            costs.per_duration += ranges.of(weight).low if term == DURATION else 0.0
        elif is_sum(term, "site") and not each_route:
            costs.rest += _least_at_sites(problem, times(weight, summand(term)))
        elif each_route and term is ONE:
            costs.per_route += least
        elif each_route:
            costs.rest += 0.0 if least >= 0 else -math.inf
        else:
            costs.rest += least
    costs.per_duration *= all(ranges.sign(term) == 1 for term in costs.per_arc)
    return costs


def _least_at_sites(problem: Problem, each: Expression) -> float:
    """Of a sum over the sites that are open, whichever they are."""
    plugs = np.array([site.min_plugs for site in problem.facilities.values()], float)
    known: dict[Expression, Interval] = {Variable("site", "plugs"): Interval(plugs, math.inf)}
    ranges = ElementRanges(problem, 0, {"site": np.array(list(problem.facilities), int)}, known)
    return float(np.minimum(ranges.of(each).low + 0 * plugs, 0.0).sum())


def _on_arcs(term: Expression, each_route: bool) -> Expression | None:
    """What each arc adds to the term at least, if that can be told."""
    if term == Variable("route", "duration"):
        return Variable("arc", "time")
    if is_sum(term, "arc") and term.within_route == each_route:
        return summand(term) if is_about_one_arc(summand(term)) else None
    return None


def _fewest_routes(problem: Problem) -> int:
    """All that must be delivered is aboard some vehicle as it sets out on a trip."""
    required = [customer for customer in problem.customers.values() if not customer.optional]
    goods = sum(np.sum(customer.delivery, axis=0) for customer in required)
    rooms = [np.add(f.capacity, _ROOM_FORGIVEN) * (f.max_trips or math.inf) for f in problem.fleets]
    return max(1, math.ceil(np.max(goods / np.max(rooms, axis=0))))


def _ways_in(problem: Problem, shortest: Floats, jobs: list[int]) -> float:
    """Each job's site is first reached from a depot or from another job's."""
    ways = shortest[np.ix_([*jobs, *problem.depots], jobs)]
    ways[np.diag_indices(len(jobs))] = np.inf
    return float(ways.min(axis=0).sum())


def _shortest_round(problem: Problem, shortest: Floats, jobs: list[int]) -> float:
    """Held and Karp's recursion, in which a new route may begin after any job."""
    if not jobs:
        return 0.0
    depots = list(problem.depots)
    out = shortest[np.ix_(depots, jobs)].min(axis=0)
    home = shortest[np.ix_(jobs, depots)].min(axis=1)
    if any(fleet.ends == "anywhere" for fleet in problem.fleets):
        home = np.zeros(len(jobs))
    step = np.minimum(shortest[np.ix_(jobs, jobs)], home[:, None] + out)
    best = np.full((1 << len(jobs), len(jobs)), np.inf)
    for done in range(len(best) - 1):
        onward = (best[done, :, None] + step).min(axis=0) if done else out
        for job in range(len(jobs)):
            if not done >> job & 1:
                best[done | 1 << job, job] = onward[job]
    return float((best[-1] + home).min())
