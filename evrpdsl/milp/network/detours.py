"""The chains of stations that a vehicle may pass between two stops."""

import heapq
import itertools
import math
from collections import defaultdict

import numpy as np
from attrs import frozen

from evrpdsl.milp.budget import TimeBudget
from evrpdsl.milp.network.criteria import Criteria
from evrpdsl.milp.network.dominance import Chain, ChainBounds, Dominance
from evrpdsl.milp.network.lower_bounds import PlanBounds
from evrpdsl.milp.network.roads import SLACK, RoadsOfFleet

# These bound the time and memory that a network of very many stations can take.
_MOST_EXAMINED = 50_000
_MOST_WAITING = 300_000


@frozen
class ChainLimits:
    """How far to enumerate when pruning does not bring the chains to an end."""

    count: int
    length: int  # stations in a row
    excess: float = math.inf  # the most that a chain may add to the first objective that it affects


class Detours:
    """Chains are enumerated once, least wasteful first, then fitted between each pair of sites."""

    def __init__(
        self,
        roads: RoadsOfFleet,
        criteria: Criteria,
        bounds: PlanBounds,
        limits: ChainLimits,
        budget: TimeBudget,
    ) -> None:
        self._roads, self._criteria = roads, criteria
        self._chains: list[Chain] = []
        self._fitted: dict[tuple[int, int | None, bool, bool], list[tuple[Chain, float]]] = {}
        self.left_out: list[Chain] = []  # each chain that is missing begins with one of these
        if not roads.fleet.chargers or roads.fleet.battery is None:
            return
        self._dominance = Dominance(roads, criteria)
        profiles = self._enumerate(bounds, limits, budget)
        if profiles:
            self._profiles = ChainBounds.joined(profiles)
            self._firsts = np.array([chain[0] for chain in self._chains])
            self._lasts = np.array([chain[-1] for chain in self._chains])
            self._times = np.array([self._least_time(chain) for chain in self._chains])

    def between(
        self, origin: int, target: int | None, leaves: bool, ends: bool
    ) -> list[tuple[Chain, float]]:
        """Each useful chain, the empty one included, with the least time that the way takes.

        A target of None is the end of an open route. `leaves` and `ends` mark a route's first and
        last way.
        """
        key = origin, target, leaves, ends
        if key not in self._fitted:
            direct: list[tuple[Chain, float]] = []
            if target is None:
                direct = [((), 0.0)]
            elif self._roads.is_open[origin, target]:
                direct = [((), float(self._roads.fleet.time[origin, target]))]
            self._fitted[key] = direct + (self._fit(*key) if self._chains else [])
        return self._fitted[key]

    def _enumerate(
        self, bounds: PlanBounds, limits: ChainLimits, budget: TimeBudget
    ) -> list[ChainBounds]:
        roads = self._roads
        stations = [
            site
            for site in roads.fleet.chargers
            if roads.problem.stations[site].max_visits != 0 and roads.is_open[:, site].any()
        ]
        pending: list[tuple[float, int, Chain]] = [(0.0, 1, (site,)) for site in sorted(stations)]
        rivals: dict[tuple[int, int], list[ChainBounds]] = defaultdict(list)
        profiles = []
        longest = _longest_route(roads)
        for examined in itertools.count():
            if not pending:
                break
            budget.check()
            excess, _, chain = heapq.heappop(pending)
            profile, same_ends = self._dominance.bounds_of(chain), rivals[chain[0], chain[-1]]
            comparable = self._criteria.comparable and same_ends
            if comparable and self._dominance.beats(ChainBounds.joined(same_ends), profile).any():
                continue
            is_crowded = examined > _MOST_EXAMINED or len(pending) > _MOST_WAITING
            if is_crowded or len(self._chains) >= limits.count or excess > limits.excess:
                self.left_out += [chain, *(waiting for _, _, waiting in pending)]
                break
            if len(chain) > limits.length:
                self.left_out.append(chain)
                continue
            same_ends.append(profile)
            self._chains.append(chain)
            profiles.append(profile)
            for longer in ((*chain, site) for site in stations):
                if self._may_follow(longer) and self._least_time(longer) <= longest + SLACK:
                    # Rounded, so that of chains as good as each other the shortest comes first.
                    excess = round(bounds.waste(roads, longer), 9)
                    heapq.heappush(pending, (excess, len(longer), longer))
        return profiles

    def _may_follow(self, chain: Chain) -> bool:
        last = chain[-1]
        if len(chain) > self._criteria.most_charges:
            return False
        if last == chain[-2] or not self._roads.is_open[chain[-2], last]:
            return False
        most = self._roads.problem.stations[last].max_visits
        if most is not None and chain.count(last) > most:
            return False
        loops = (chain[k:] for k, site in enumerate(chain[:-1]) if site == last)
        return not (
            self._criteria.loops_removable and any(map(self._dominance.is_idle_loop, loops))
        )

    def _least_time(self, chain: Chain) -> float:
        fleet, sites = self._roads.fleet, self._roads.problem.sites
        driving = sum(fleet.time[leg] for leg in itertools.pairwise(chain))
        return driving + sum(sites[k].service + fleet.chargers[k].fixed_time for k in chain)

    def _fit(
        self, origin: int, target: int | None, leaves: bool, ends: bool
    ) -> list[tuple[Chain, float]]:
        roads, firsts, lasts = self._roads, self._firsts, self._lasts
        alive = roads.is_open[origin, firsts]
        times = self._times + roads.fleet.time[origin, firsts]
        if target is not None:
            alive &= roads.is_open[lasts, target]
            times = times + roads.fleet.time[lasts, target]
        if self._criteria.comparable:
            profiles = self._dominance.between(origin, target, firsts, lasts, self._profiles)
            if target is not None and roads.is_open[origin, target]:
                for is_first in [True] * leaves + [False] * ends:
                    alive &= ~self._dominance.needless(origin, target, profiles, is_first)
            order = np.lexsort((times, profiles.energy.sum(axis=(1, 2)).round(9)))
            for number in order:
                if alive[number] and profiles.dependable[number]:
                    alive &= ~self._dominance.beats(profiles[number : number + 1], profiles)
                    alive[number] = True
        return [(self._chains[number], float(times[number])) for number in np.flatnonzero(alive)]


def _longest_route(roads: RoadsOfFleet) -> float:
    sites, fleet = roads.problem.sites, roads.fleet
    spans = [
        sites[end].windows[-1][1] - sites[depot].windows[0][0]
        for depot in fleet.depots
        for end in fleet.end_depots(depot)
    ]
    return min(fleet.shift, max(spans, default=math.inf))
