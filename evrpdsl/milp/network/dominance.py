"""When one chain of stations makes another needless.

A chain gives way to another only if, whatever the load, the level on entry and the charging
decisions, the other can leave the vehicle no later and no emptier, adding no more to any criterion.
Being shorter is not enough: a shorter chain that fills the battery nearer its end charges more.
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from attrs import evolve, fields, frozen

from evrpdsl.analysis.algebra import ONE
from evrpdsl.analysis.linear import is_affine_in
from evrpdsl.analysis.structure import reads
from evrpdsl.milp.network.criteria import Criteria, Criterion
from evrpdsl.milp.network.roads import MOST_DIMENSIONS_BY_CORNERS, RoadsOfFleet
from evrpdsl.model.expressions import Data, Floats, Variable

Chain = tuple[int, ...]
LEAST, MOST = 0, 1
_TIE = 1e-9


@frozen
class ChainBounds:
    """What dominance reads of some chains. Axes: chain, then [LEAST or MOST][criterion][load]."""

    entry: Floats  # energy of the leg into the first station
    exit: Floats  # energy of the leg out of the last
    energy: Floats  # of all legs
    fixed: Floats  # each criterion, apart from what charging adds
    rate: Floats  # each criterion for a unit of charge
    fills_somewhere: Any
    fills_last: Any
    dependable: Any  # drivable at any load and hour, and it regains no energy
    scarce: Any  # visits to each station whose use is limited or paid for

    def __getitem__(self, chosen: Any) -> "ChainBounds":
        return ChainBounds(*(getattr(self, part.name)[chosen] for part in fields(ChainBounds)))

    @staticmethod
    def joined(several: Sequence["ChainBounds"]) -> "ChainBounds":
        parts = ([getattr(one, part.name) for one in several] for part in fields(ChainBounds))
        return ChainBounds(*map(np.concatenate, parts))


class Dominance:
    def __init__(self, roads: RoadsOfFleet, criteria: Criteria) -> None:
        problem, fleet = roads.problem, roads.fleet
        assert fleet.battery is not None
        self._battery, self._chargers = fleet.battery, fleet.chargers
        additive = list(criteria.additive)
        if criteria.timed:
            service = Data(np.array([site.service for site in problem.sites]), ("charge",))
            additive.append(Criterion([Variable("arc", "time")], [service], [], [ONE]))
        corners = _affine_in_load(roads, additive)
        # Axes: origin, destination, LEAST or MOST, (criterion,) load case.
        self._energy = np.stack(roads.on_arcs([Variable("arc", "energy")], corners), axis=2)
        self._driving = np.zeros((*self._energy.shape[:3], len(additive), self._energy.shape[3]))
        self._levels = np.unique([x for one in fleet.chargers.values() for x in one.levels])
        self._stopping = np.zeros((len(problem.sites), len(additive)))
        self._rates = np.zeros((*self._stopping.shape, max(len(self._levels) - 1, 1)))
        for number, criterion in enumerate(additive):
            self._driving[:, :, :, number] = np.stack(roads.on_arcs(criterion.per_arc, corners), 2)
            self._price_stations(roads, criterion, number)
        counted = np.zeros(len(problem.sites), bool)
        for term in criteria.scarce:
            counted |= roads.at_sites([term]) != 0
        self._scarce = [
            k for k, site in problem.stations.items() if counted[k] or site.max_visits is not None
        ]
        self._always_open = _always_open(roads)

    def _price_stations(self, roads: RoadsOfFleet, criterion: Criterion, number: int) -> None:
        per_stop, per_amount, per_time = map(
            roads.at_sites, (criterion.per_stop, criterion.per_amount, criterion.per_time)
        )
        for site, charger in self._chargers.items():
            times = np.interp(self._levels, charger.levels, charger.times)
            slopes = np.diff(times) / np.diff(self._levels) if len(times) > 1 else 0.0
            self._stopping[site, number] = per_stop[site] + per_time[site] * charger.fixed_time
            self._rates[site, number] = per_amount[site] + per_time[site] * slopes

    def bounds_of(self, chain: Chain) -> ChainBounds:
        """Of the way from the chain's first station to its last."""
        stops = list(chain)
        legs = self._energy[stops[:-1], stops[1:]]
        driving = self._driving[stops[:-1], stops[1:]].sum(axis=0)
        rates = self._rates[stops]
        usable = self._battery.size - self._battery.reserve
        drivable = np.all((legs >= 0) & (legs <= usable))
        nothing = np.zeros((1, *self._energy.shape[2:]))
        return ChainBounds(
            entry=nothing,
            exit=nothing,
            energy=legs.sum(axis=0)[None],
            fixed=(driving + self._stopping[stops].sum(axis=0)[:, None])[None],
            rate=np.stack([rates.min(axis=(0, 2)), rates.max(axis=(0, 2))])[None],
            fills_somewhere=np.array([any(self._chargers[stop].fills for stop in stops)]),
            fills_last=np.array([self._chargers[stops[-1]].fills]),
            dependable=np.array([drivable and self._always_open.issuperset(stops)]),
            scarce=np.array([[stops.count(site) for site in self._scarce]]),
        )

    def between(
        self, origin: int, target: int | None, firsts: Any, lasts: Any, chains: ChainBounds
    ) -> ChainBounds:
        """The chains with a leg from `origin` before them, and one to `target` after."""
        entry, fixed = self._energy[origin, firsts], chains.fixed + self._driving[origin, firsts]
        leaving = chains.exit
        if target is not None:
            leaving, fixed = self._energy[lasts, target], fixed + self._driving[lasts, target]
        return evolve(
            chains,
            entry=entry,
            exit=leaving,
            energy=chains.energy + entry + leaving,
            fixed=fixed,
            dependable=chains.dependable & np.all((entry >= 0) & (leaving >= 0), axis=(1, 2)),
        )

    def beats(self, ours: ChainBounds, theirs: ChainBounds) -> Any:
        """Whether ours can replace theirs; one of the two holds a single chain."""
        size, reserve = self._battery.size, self._battery.reserve
        fills = theirs.fills_last[:, None]
        # Their charge is (level on exit) - (level on entry) + energy; ours is `extra` more.
        least_exit = np.where(fills, size - theirs.exit[:, MOST], reserve)
        surplus = size - ours.exit[:, LEAST] - least_exit
        extra = ours.energy[:, MOST] - theirs.energy[:, LEAST]
        extra = extra + np.where(ours.fills_somewhere[:, None], surplus, 0.0)
        least = np.where(fills, theirs.energy[:, LEAST] - theirs.exit[:, MOST], 0.0)
        most = size - reserve + theirs.energy[:, MOST]
        most = most - np.maximum(theirs.entry[:, LEAST], 0) - np.maximum(theirs.exit[:, LEAST], 0)
        wins = (
            ours.dependable
            & np.all(ours.scarce <= theirs.scarce, axis=1)
            & np.all(ours.entry[:, MOST] <= theirs.entry[:, LEAST] + _TIE, axis=1)
            & np.all(ours.exit[:, MOST] <= theirs.exit[:, LEAST] + _TIE, axis=1)
        )
        for amount in (least, most):  # the difference is convex in the amount
            needed = np.maximum(amount + extra, 0.0)
            our_cost = ours.fixed[:, MOST] + ours.rate[:, MOST, :, None] * needed[:, None]
            their_cost = theirs.fixed[:, LEAST] + theirs.rate[:, LEAST, :, None] * amount[:, None]
            wins = wins & np.all(our_cost <= their_cost + _TIE, axis=(1, 2))
        return wins

    def needless(self, origin: int, target: int, chains: ChainBounds, leaves: bool) -> Any:
        """Which chains the direct road can replace, if a route `leaves` by them or ends by them."""
        battery, direct = self._battery, self._energy[origin, target, MOST]
        if leaves:
            enough = battery.initial - direct >= battery.size - chains.exit[:, LEAST] - _TIE
        else:
            at_end = max(battery.final, battery.reserve)
            enough = direct + at_end <= chains.entry[:, LEAST] + battery.reserve + _TIE
        lighter = self._driving[origin, target, MOST] <= chains.fixed[:, LEAST] + _TIE
        return np.all(enough, axis=1) & np.all(lighter, axis=(1, 2))

    def is_idle_loop(self, loop: Chain) -> bool:
        """Whether staying at the station where the loop begins and ends is always as good."""
        home, stops = loop[0], list(loop)
        legs = self._energy[stops[:-1], stops[1:], LEAST]
        cost = self._driving[stops[:-1], stops[1:], LEAST].sum(axis=0)
        cost = cost + self._stopping[stops[1:]].sum(axis=0)[:, None]
        if np.any(cost < -_TIE):
            return False
        if self._chargers[home].fills:
            return True
        if np.any(legs.sum(axis=0) < -_TIE):
            return False
        # The loop can save what home's rate exceeds the best rate on it by, at each level.
        best = self._rates[stops].min(axis=0)
        cheapest = best.min(axis=1, keepdims=True)
        if np.any(legs < 0):
            best = cheapest
        top = self._battery.size - max(legs[-1].min(), 0.0)
        widths = np.diff(np.clip(self._levels, self._battery.reserve, top))
        saving = ((self._rates[home] - best) * widths).sum(axis=1, keepdims=True)
        return bool(np.all(saving <= cost + cheapest * legs.sum(axis=0) + _TIE))


def _affine_in_load(roads: RoadsOfFleet, additive: list[Criterion]) -> bool:
    terms = [term for criterion in additive for term in criterion.per_arc]
    moving = {"load"}
    if roads.fleet.energy is not None:
        terms.append(roads.fleet.energy)
        if reads(roads.fleet.energy, "load"):
            moving.add("energy")
    reads_load = any(reads(term, "load") for term in terms)
    few = len(roads.problem.dimensions) <= MOST_DIMENSIONS_BY_CORNERS
    return reads_load and few and all(is_affine_in(term, moving) for term in terms)


def _always_open(roads: RoadsOfFleet) -> set[int]:
    """The stations whose window no route of the fleet can miss."""
    sites, fleet = roads.problem.sites, roads.fleet
    begins = min((sites[depot].windows[0][0] for depot in fleet.depots), default=0.0)
    ends = [end for depot in fleet.depots for end in fleet.end_depots(depot)]
    closes = max((sites[end].windows[-1][1] for end in ends), default=math.inf)
    return {
        station
        for station in fleet.chargers
        if any(low <= begins and closes <= high for low, high in sites[station].windows)
    }
