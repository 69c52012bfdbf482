"""What is asked of OSRM, wherever it runs, and the road map that a report draws from."""

import logging
from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import Any, Protocol

from attrs import field, frozen

from evrpdsl.data.geography import Position
from evrpdsl.model.diagnostics import Span, SpecError
from evrpdsl.model.road_map import Line

progress = logging.getLogger("evrpdsl.progress")
Box = tuple[float, float, float, float]  # west, south, east, north
_MOST_WAYPOINTS = 25  # in one request for shapes


class TooManySitesError(Exception):
    """The router takes fewer in one request."""


class Router(Protocol):
    """Replies are laid out as OSRM's JSON."""

    @property
    def name(self) -> str: ...

    @property
    def block(self) -> int:
        """How many sources, and how many destinations, to ask for at first."""

    def identity(self) -> str:
        """All that its answers depend on, as a key for the cache."""

    def table(self, points: Sequence[Position], sources: range, targets: range) -> Any: ...

    def route(self, points: Sequence[Position]) -> Any: ...

    def streets(self, box: Box) -> list[tuple[int, Line]]: ...


@frozen(eq=False)
class RoutedMap:
    """A `RoadMap` whose legs join the same points on the roads as its matrices do."""

    router: Router
    on_road: Mapping[Position, Position] = field(repr=False)

    def legs(self, positions: Sequence[Position]) -> list[Line]:
        points = [self.on_road.get(position, position) for position in positions]
        ways: list[Line] = []
        step = _MOST_WAYPOINTS - 1
        while len(ways) < len(points) - 1:
            try:
                ways += self._ways(points[len(ways) : len(ways) + step + 1])
            except TooManySitesError:
                if step == 1:
                    raise malformed(self.router) from None
                step //= 2
        lines = zip(pairwise(positions), ways, strict=True)
        return [_without_repeats([start, *way, end]) for (start, end), way in lines]

    def _ways(self, points: Sequence[Position]) -> list[Line]:
        reply = self.router.route(points)
        try:
            ways = [
                [
                    (float(point[0]), float(point[1]))
                    for step in leg["steps"]
                    for point in step["geometry"]["coordinates"]
                ]
                for leg in reply["routes"][0]["legs"]
            ]
        except (LookupError, TypeError, ValueError):
            ways = []
        if len(ways) != len(points) - 1:
            raise malformed(self.router)
        return ways

    def streets(self, box: Box) -> list[tuple[int, Line]]:
        return self.router.streets(box)


def malformed(router: Router) -> SpecError:
    return SpecError.at(Span(router.name), "this does not answer as OSRM does", "check the address")


def _without_repeats(line: Line) -> Line:
    kept = [line[0], *(after for before, after in pairwise(line) if after != before)]
    return kept if len(kept) > 1 else kept * 2
