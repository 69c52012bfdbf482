"""Stops and legs. A plan makes each stop at most once, so a stop can own its time and its charge.

A customer is a stop for each group of vehicles. A station is a stop for each way of reaching it:
the job that the vehicle left last and the stations passed since. That is what lets a plan use a
station any number of times. A group of many vehicles has a departure for each first job and an
end for each last job. A vehicle that may reload has all its stops once for each trip.
"""

import itertools
from collections.abc import Hashable, Iterator
from functools import cached_property
from typing import Any, Literal, NamedTuple

import numpy as np
from attrs import field, frozen

from evrpdsl.milp.algebra.names import Names
from evrpdsl.milp.network.dominance import Chain
from evrpdsl.model.expressions import TOLERANCE
from evrpdsl.model.problem import ALWAYS, Charger, Problem, Windows
from evrpdsl.model.solution import Tour

Kind = Literal[
    "departure", "customer", "pickup", "dropoff", "station", "reload", "charging_reload", "end"
]
JOBS = ("customer", "pickup", "dropoff")
RELOADS = ("reload", "charging_reload")
LOADINGS = ("departure", *RELOADS)
CHARGES = ("station", "charging_reload")
NOWHERE = -1  # the site at which an open route ends


class StopKey(NamedTuple):
    """Something a vehicle stops for."""

    kind: Kind
    site: int
    request: int | None = None


@frozen
class Group:
    """Vehicles that the model does not tell apart: one fleet's, from one depot, in one period."""

    fleet: int
    depot: int
    period: int
    most: int  # routes
    copy: int = 0  # its rank among groups that are alike
    idle: bool = False  # it serves nobody, and drives only to reach the fleet's least count
    trips: int = 1
    empty_trips: int = 0  # how many of them are there to serve nobody
    is_guess: bool = False  # more of those might pay


@frozen
class StopCopy:
    name: str
    group: int
    call: StopKey
    windows: Windows
    service: float
    trip: int  # within its route; a reload is the first stop of a trip
    after: int | None = None  # for a station, the stop before it
    slot: Hashable = field(default=None, eq=False)  # a plan makes at most one stop of a slot


def hours_of(problem: Problem, call: StopKey) -> tuple[Windows, float]:
    """The windows in which the call may start, and its service time."""
    if call.request is not None:
        request = problem.requests[call.request]
        end = request.pickup if call.kind == "pickup" else request.dropoff
        return end.windows, end.service
    if call.site == NOWHERE:
        return ALWAYS, 0.0
    site = problem.sites[call.site]
    return site.windows, 0.0 if call.kind == "end" else site.service


def calls_of(problem: Problem, tour: Tour) -> list[StopKey]:
    """One for each step, and one more where an open route ends."""
    calls = [StopKey("departure", tour.steps[0].site)]
    aboard = set()
    for position, step in enumerate(tour.steps[1:], 2):
        if step.request is not None:
            kind: Kind = "dropoff" if step.request in aboard else "pickup"
            aboard.add(step.request)
        elif step.site in problem.depots and position < len(tour.steps):
            can_charge = step.site in problem.fleets[tour.fleet].depot_chargers
            charges = can_charge and (step.charged is None or step.charged > TOLERANCE)
            kind = "charging_reload" if charges else "reload"
        elif step.site in problem.depots:
            kind = "end"
        else:
            kind = "station" if step.site in problem.stations else "customer"
        calls.append(StopKey(kind, step.site, step.request))
    return calls if calls[-1].kind == "end" else [*calls, StopKey("end", NOWHERE)]


class StopGraph:
    """Grown with `add_way`; the arrays are read once it is complete."""

    def __init__(self, problem: Problem, groups: list[Group]) -> None:
        self.problem, self.groups = problem, groups
        self.stops: list[StopCopy] = []
        self.legs: dict[tuple[int, int], int] = {}  # (tail, head) -> its number
        self._numbers: dict[Hashable, int] = {}
        self._names = Names()
        sites, requests, crews = Names(), Names(), Names()
        self.site_names = [sites.claim(site.id, "site") for site in problem.sites]
        self.request_names = [requests.claim(one.id, "request") for one in problem.requests]
        self.group_names = [crews.claim(self._describe(group), "fleet") for group in groups]

    def _describe(self, group: Group) -> str:
        fleet = self.problem.fleets[group.fleet]
        words = [fleet.name[:16]]
        if len(fleet.depots) > 1:
            words.append(self.site_names[group.depot])
        if self.problem.periods > 1:
            words.append(f"period{group.period + 1}")
        if group.idle:
            words.append("idle")
        return "_".join(words + [str(group.copy + 1)] * (group.most == 1))

    def add_way(
        self, group: int, trip: int, origin: StopKey, chain: Chain, target: StopKey
    ) -> list[int]:
        """The legs from one call to the next through some stations, added if they are new."""
        stops = [self._stop(group, trip, origin, target)]
        for station in chain:
            stops.append(self._station(stops[-1], station))
        stops.append(self._stop(group, trip + (target.kind in RELOADS), target, origin))
        return [self.legs.setdefault(leg, len(self.legs)) for leg in itertools.pairwise(stops)]

    def add_tour(self, group: int, tour: Tour) -> list[int]:
        ways = _ways(calls_of(self.problem, tour))
        return [leg for way in ways for leg in self.add_way(group, *way)]

    def _stop(self, group: int, trip: int, call: StopKey, neighbour: StopKey) -> int:
        shared = call.kind in ("departure", "end") and self.groups[group].most > 1
        key = group, trip, call, neighbour if shared else None
        if key not in self._numbers:
            name = self._call_name(call)
            if shared:
                link = "for" if call.kind == "departure" else "after"
                name = f"{self.site_names[call.site] if call.site >= 0 else 'end'}_{link}_"
                name += self._call_name(neighbour)
            if self.groups[group].trips > 1:
                name = f"trip{trip + 1}_{name}"
            if len(self.groups) > 1:
                name = f"{self.group_names[group]}_{name}"
            slot: Hashable = (group, trip) if call.kind in RELOADS else key
            if call.kind == "customer" and self.problem.customers[call.site].split:
                slot = group, call
            elif call.kind in JOBS:
                slot = call, self.groups[group].period
            self._add(key, name, group, trip, call, None, slot)
        return self._numbers[key]

    def _station(self, before: int, site: int) -> int:
        key = "station", before, site
        if key not in self._numbers:
            last, call = self.stops[before], StopKey("station", site)
            name = f"{last.name}_via_{self.site_names[site]}"
            self._add(key, name, last.group, last.trip, call, before, ("after", last.slot))
        return self._numbers[key]

    def _add(
        self,
        key: Hashable,
        name: str,
        group: int,
        trip: int,
        call: StopKey,
        after: int | None,
        slot: Hashable,
    ) -> None:
        self._numbers[key] = len(self.stops)
        windows, service = hours_of(self.problem, call)
        name = self._names.claim(name, "stop", length=64)
        self.stops.append(StopCopy(name, group, call, windows, service, trip, after, slot))

    def _call_name(self, call: StopKey) -> str:
        if call.request is not None:
            return f"{call.kind}_{self.request_names[call.request]}"
        if call.kind == "end":
            return "end" if call.site == NOWHERE else f"end_{self.site_names[call.site]}"
        return f"{call.kind}_" * (call.kind in RELOADS) + self.site_names[call.site]

    @cached_property
    def stop_names(self) -> list[str]:
        return [stop.name for stop in self.stops]

    @cached_property
    def leg_names(self) -> list[str]:
        names = Names()
        return [
            names.claim(f"{self.stops[a].name}_to_{self._call_name(self.stops[b].call)}", length=96)
            for a, b in self.legs
        ]

    @cached_property
    def tail(self) -> Any:
        return np.array([tail for tail, _ in self.legs], int)

    @cached_property
    def head(self) -> Any:
        return np.array([head for _, head in self.legs], int)

    @cached_property
    def site(self) -> Any:
        return np.array([stop.call.site for stop in self.stops], int)

    @cached_property
    def kind(self) -> Any:
        return np.array([stop.call.kind for stop in self.stops], str)

    @cached_property
    def group(self) -> Any:
        return np.array([stop.group for stop in self.stops], int)

    @cached_property
    def trip(self) -> Any:
        """Numbered through all groups."""
        firsts = np.cumsum([0, *(group.trips for group in self.groups)])
        return firsts[self.group] + np.array([stop.trip for stop in self.stops], int)

    @cached_property
    def chargers(self) -> dict[int, Charger]:
        """By stop, for those that charge."""
        fleets = self.problem.fleets
        by_site = [{**fleet.chargers, **fleet.depot_chargers} for fleet in fleets]
        return {s: by_site[self.fleet[s]][self.site[s]] for s in self.where(*CHARGES).tolist()}

    @cached_property
    def fleet(self) -> Any:
        return np.array([group.fleet for group in self.groups], int)[self.group]

    @cached_property
    def period(self) -> Any:
        return np.array([group.period for group in self.groups], int)[self.group]

    @cached_property
    def service(self) -> Any:
        return np.array([stop.service for stop in self.stops], float)

    @cached_property
    def is_road(self) -> Any:
        """For each leg; false only for the step from an open route's last stop to its end."""
        return self.site[self.head] != NOWHERE

    @cached_property
    def source(self) -> Any:
        """For a station, the stop from which its way sets out; else the stop itself."""
        sources: list[int] = []
        for number, stop in enumerate(self.stops):
            sources.append(number if stop.after is None else sources[stop.after])
        return np.array(sources, int)

    @cached_property
    def is_job(self) -> Any:
        return np.isin(self.kind, JOBS)

    def where(self, *kinds: str) -> Any:
        """The numbers of the stops of these kinds."""
        return np.flatnonzero(np.isin(self.kind, kinds))

    def most_along_legs(self, values: Any) -> float:
        """The most that these values, none negative, can add up to over the legs of one plan."""
        largest: dict[Hashable, float] = {}
        for tail, value in zip(self.tail, values, strict=True):
            slot = self.stops[tail].slot
            largest[slot] = max(largest.get(slot, 0.0), value)
        return float(sum(largest.values()))

    def along_legs(self, matrix: Literal["distance", "time"]) -> Any:
        values = np.zeros(len(self.legs))
        for number, fleet in enumerate(self.problem.fleets):
            own = (self.fleet[self.tail] == number) & self.is_road
            values[own] = getattr(fleet, matrix)[
                self.site[self.tail[own]], self.site[self.head[own]]
            ]
        return values


def _ways(calls: list[StopKey]) -> Iterator[tuple[int, StopKey, Chain, StopKey]]:
    trip, origin, chain = 0, calls[0], []
    for call in calls[1:]:
        if call.kind == "station":
            chain.append(call.site)
        else:
            yield trip, origin, tuple(chain), call
            trip, origin, chain = trip + (call.kind in RELOADS), call, []
