"""Where sites and routes are drawn: along the streets if the spec names a map, else straight."""

import itertools
import math
from typing import Any

import numpy as np

from evrpdsl.model.diagnostics import SpecError
from evrpdsl.model.plan import Route
from evrpdsl.model.problem import Problem
from evrpdsl.model.road_map import Line
from evrpdsl.report.routes import fleet_of

CREDIT = "Roads © OpenStreetMap contributors, ODbL"
_SKETCH_ANCHORS = 200
_MOST_STREET_POINTS = 150_000  # about 3 MB in a page
_MARGIN = 0.25  # of streets around the sites, as a share of their extent


def drawn_positions(problem: Problem) -> list[Any]:
    """Of all sites, for a picture: a sketch unless each has its own."""
    positions = [site.position for site in problem.sites]
    return _sketch(problem) if None in positions else positions


class Shapes:
    def __init__(self, problem: Problem, positions: list[Any]) -> None:
        self.problem, self.positions = problem, positions
        self.placed = all(site.position is not None for site in problem.sites)
        self.has_roads = any(fleet.roads for fleet in problem.fleets)
        self.warnings: list[str] = []
        self._known: dict[tuple[int, tuple[Any, ...]], list[Line]] = {}

    def legs(self, route: Route) -> list[Line]:
        """A line from each stop to the next, passing over those without a position."""
        sites = (self.problem.sites[self.problem.index[stop.id]] for stop in route.stops)
        positions = tuple(site.position for site in sites if site.position is not None)
        straight = [list(pair) for pair in itertools.pairwise(positions)]
        roads = fleet_of(self.problem, route).roads
        if roads is None or self.warnings or not straight:
            return straight
        key = id(roads), positions
        if key not in self._known:
            try:
                ways = zip(straight, roads.legs(positions), strict=True)
            except SpecError as error:
                self._warn("routes are drawn straight", error)
                return straight
            # A way ends on the street, which may be some steps from the door.
            self._known[key] = [_without_repeats([a, *way, b]) for (a, b), way in ways]
        return self._known[key]

    def line(self, route: Route) -> Line:
        legs = self.legs(route)
        return legs[0][:1] + [point for leg in legs for point in leg[1:]] if legs else []

    def streets(self) -> list[list[Line]]:
        """By rank, major ones first. Minor ranks are left out where there are too many."""
        roads = next((fleet.roads for fleet in self.problem.fleets if fleet.roads), None)
        if roads is None or not self.placed:
            return []
        low, high = np.min(self.positions, axis=0), np.max(self.positions, axis=0)
        margin = max(_MARGIN * float(np.max(high - low)), 0.003)
        (west, south), (east, north) = map(float, low - margin), map(float, high + margin)
        try:
            found = roads.streets((west, south, east, north))
        except SpecError as error:
            self._warn("the streets are left out", error)
            return []
        ranks = [[line for rank, line in found if rank == each] for each in range(3)]
        sizes = itertools.accumulate(sum(map(len, lines)) for lines in ranks)
        return ranks[: max(sum(size <= _MOST_STREET_POINTS for size in sizes), 1)]

    def _warn(self, effect: str, error: SpecError) -> None:
        self.warnings.append(f"{effect}: {error.diagnostics[0].message}")


def _without_repeats(line: Line) -> Line:
    points = [point for point, _ in itertools.groupby((x, y) for x, y in line)]
    return points if len(points) > 1 else points * 2


def _sketch(problem: Problem) -> list[Any]:
    """Positions whose distances resemble the matrix, by landmark multidimensional scaling."""
    matrix, count = problem.fleets[0].distance, len(problem.sites)
    anchors = np.arange(0, count, math.ceil(count / _SKETCH_ANCHORS))
    there, back = matrix[:, anchors], matrix[anchors].T
    distances = np.minimum(there, back)
    roads = np.isfinite(distances)
    squares = np.where(roads, distances, distances[roads].max()) ** 2
    among = squares[anchors]
    centring = np.eye(len(anchors)) - 1 / len(anchors)
    values, vectors = np.linalg.eigh(-0.5 * centring @ among @ centring)
    positions = np.zeros((count, 2))
    for axis, (value, vector) in enumerate(zip(values[::-1][:2], vectors.T[::-1], strict=False)):
        if value > 1e-9:
            positions[:, axis] = 0.5 * (among.mean(axis=0) - squares) @ vector / math.sqrt(value)
    return list(positions.round(4).tolist())
