"""How soon, and on how little energy, one fleet could get to each site and away again.

Each figure is a bound that holds for any matrix and any sign of energy, since it allows for going
by way of other sites. A `direct` reach goes by way of stations and reloads only. That is quick,
and what it finds possible needs no closer look.
"""

import math
from collections.abc import Callable, Iterable
from functools import cached_property

import numpy as np

from evrpdsl.analysis.shortest_paths import from_sources
from evrpdsl.explain.roads import MARGIN, RoadBounds
from evrpdsl.model.expressions import Floats

_Row = Callable[[int, bool], Floats]


class Reach:
    def __init__(self, roads: RoadBounds, direct: bool) -> None:
        self.roads, self.problem, self.fleet = roads, roads.problem, roads.fleet
        problem, fleet = self.problem, self.fleet
        ends = (end for request in problem.requests for end in (request.pickup, request.dropoff))
        # A request brings its own window and service, and may be met at any site.
        self._meeting_places = {end.site for end in ends}
        self._passable = np.zeros(len(problem.sites), dtype=bool)
        self._reloads = {k for depot in fleet.depots for k in fleet.reload_depots(depot)}
        self.chargers = {*fleet.chargers, *self._reloads.intersection(fleet.depot_chargers)}
        self._passable[[*fleet.chargers, *self._reloads]] = True
        if not direct:
            self._passable[[*problem.customers, *self._meeting_places]] = True
        self.ends = sorted({end for depot in fleet.depots for end in fleet.end_depots(depot)})

    def _spread(
        self,
        sources: Iterable[tuple[int, float]],
        row: _Row,
        passing: Callable[[int, float], float],
        at_end: float | None = None,
    ) -> Floats:
        """The least label on reaching each site, none below 0; `passing` gives that on leaving.

        With `at_end`, labels spread backward from wherever a route may end.
        """
        backward = at_end is not None

        def roads(site: int) -> Floats:
            lengths = row(site, backward).copy()
            # A stop follows itself only there, or as a reload before or after an empty trip.
            if site not in self._meeting_places and site not in self._reloads:
                lengths[site] = math.inf
            return lengths

        anywhere = backward and self.fleet.ends == "anywhere"
        labels = np.full(len(self.problem.sites), at_end if anywhere else math.inf)
        for site, label in (*sources, *((end, at_end) for end in self.ends if at_end is not None)):
            labels = np.minimum(labels, np.maximum(label + roads(site), 0.0))
        # Where every label is 0 already, there is nothing to pass on.
        through = self._passable & (not anywhere or bool(at_end))
        return from_sources(labels, roads, 0.0, through, passing)

    @cached_property
    def way_there(self) -> Floats:
        return self._spread(((k, 0.0) for k in self.fleet.depots), self.roads.distance, _unchanged)

    @cached_property
    def way_back(self) -> Floats:
        return self._spread((), self.roads.distance, _unchanged, at_end=0.0)

    @cached_property
    def arrival(self) -> Floats:
        """The earliest time."""

        def leaving(site: int, arrival: float) -> float:
            if site in self._meeting_places:
                return arrival
            return self._after_service(site, max(arrival, self.problem.sites[site].windows[0][0]))

        fixed = self.fleet.departure
        sources = ((k, leaving(k, 0.0) if fixed is None else fixed) for k in self.fleet.depots)
        return self._spread(sources, self.roads.time, leaving)

    @cached_property
    def time_there(self) -> Floats:
        """From the start of loading, without waiting."""
        return self._time_from_loading_at(self.fleet.depots)

    @cached_property
    def time_since_loading(self) -> Floats:
        """As `time_there`, for whichever trip."""
        return self._time_from_loading_at(self._reloads.union(self.fleet.depots))

    def _time_from_loading_at(self, depots: Iterable[int]) -> Floats:
        sources = ((k, self._after_service(k, 0.0)) for k in depots)
        return self._spread(sources, self.roads.time, self._after_service)

    @cached_property
    def time_back(self) -> Floats:
        return self._spread((), self.roads.time, self._after_service, at_end=0.0)

    def time_from(self, site: int) -> Floats:
        return self._spread([(site, 0.0)], self.roads.time, self._after_service)

    def _after_service(self, site: int, start: float) -> float:
        return start + (0.0 if site in self._meeting_places else self.problem.sites[site].service)

    @cached_property
    def closing(self) -> float:
        """The latest end of a route."""
        return max((self.problem.sites[k].windows[-1][1] for k in self.ends), default=math.inf)

    @property
    def usable(self) -> float:
        battery = self.fleet.battery
        return battery.size - battery.reserve if battery else math.inf

    @cached_property
    def energy_there(self) -> Floats:
        """What is missing from a full battery on arrival."""
        battery = self.fleet.battery
        assert battery is not None
        sources = ((k, battery.size - battery.initial) for k in self.fleet.depots)
        return self._spread(sources, self.roads.energy, self._recharged)

    @cached_property
    def energy_back(self) -> Floats:
        """What is needed above the reserve on leaving, to get to a charge or to the end."""
        battery = self.fleet.battery
        assert battery is not None
        at_end = max(0.0, battery.final - battery.reserve)
        return self._spread((), self.roads.energy, self._recharged, at_end)

    def _recharged(self, site: int, energy: float) -> float:
        if energy > self.usable + MARGIN:
            return math.inf
        return 0.0 if site in self.chargers else energy


def _unchanged(site: int, label: float) -> float:
    return label
