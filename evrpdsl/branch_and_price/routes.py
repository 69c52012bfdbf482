"""The vertices and bases of the pricing problem, and routes among them, many at a time."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from attrs import astuple, frozen
from numpy.typing import NDArray

from evrpdsl.master import RouteColumns
from evrpdsl.master.rows import Ints
from evrpdsl.model.expressions import Floats
from evrpdsl.model.problem import Problem
from evrpdsl.model.solution import Step, Tour

Flags: TypeAlias = NDArray[np.bool_]


class Base(NamedTuple):
    """Each has a pricing problem of its own."""

    fleet: int
    origin: int
    end: int  # -1 if the route ends at its last stop


class Vertices:
    """Vertices are the customers, the source, the sink and then the waypoints."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self.customers = problem, len(problem.customers)
        self.source, self.sink = self.customers, self.customers + 1
        self.first_waypoint = self.customers + 2
        self.bases = [
            Base(number, origin, end)
            for number, fleet in enumerate(problem.fleets)
            for origin in (fleet.depots if fleet.max_count != 0 else ())
            for end in fleet.end_depots(origin) or (-1,)
        ]
        stations = {site for fleet in problem.fleets for site in fleet.chargers}
        reloads = {
            s for f, origin, _ in self.bases for s in problem.fleets[f].reload_depots(origin)
        }
        self.waypoints = [*sorted(stations), *sorted(reloads)]
        self.size = self.first_waypoint + len(self.waypoints)
        self.first_reload = self.first_waypoint + len(stations)
        self.fleets, self.origins, self.ends = np.array(self.bases, int).reshape(-1, 3).T
        self.sites = np.array(
            [[*problem.customers, origin, end, *self.waypoints] for _, origin, end in self.bases]
        ).reshape(-1, self.size)  # [base, vertex]
        self.required = np.array([not each.optional for each in problem.customers.values()])
        among = np.ix_(list(problem.customers), list(problem.customers))
        distance = np.min([fleet.distance[among] for fleet in problem.fleets], axis=0)
        np.fill_diagonal(distance, -1.0)
        # [customer, k]: itself, and then the others from the nearest on
        self.by_nearness = np.minimum(distance, distance.T).argsort(axis=1, kind="stable")


@frozen(eq=False, slots=False)
class RouteTable:
    """Arrays are by route, and lists are filled up with -1."""

    bases: Ints
    vertices: Ints  # from the source to the sink
    choices: Ints  # the label algebra's, at each vertex
    values: Floats  # [route, measure]

    def __len__(self) -> int:
        return len(self.bases)

    def __getitem__(self, chosen: Any) -> "RouteTable":
        vertices = self.vertices[chosen]
        width = (vertices >= 0).any(axis=0).sum()
        choices = self.choices[chosen, :width]
        return RouteTable(self.bases[chosen], vertices[:, :width], choices, self.values[chosen])

    @classmethod
    def joined(cls, parts: Sequence["RouteTable"]) -> "RouteTable":
        width = max(part.vertices.shape[1] for part in parts)

        def stacked(tables: Sequence[Ints]) -> Ints:
            fill = (np.full((len(each), width - each.shape[1]), -1, np.int16) for each in tables)
            return np.vstack([np.hstack(pair) for pair in zip(tables, fill, strict=True)])

        bases, vertices, choices, values = zip(
            *(astuple(p, recurse=False) for p in parts), strict=True
        )
        return cls(np.concatenate(bases), stacked(vertices), stacked(choices), np.vstack(values))

    @cached_property
    def keys(self) -> list[bytes]:
        """Equal for equal routes."""
        steps = np.stack([self.vertices, self.choices], axis=2)
        sizes = (self.vertices >= 0).sum(axis=1).tolist()
        rows = zip(self.bases.tolist(), steps, sizes, strict=True)
        return [base.to_bytes(4) + row[:size].tobytes() for base, row, size in rows]

    def linked(self, layout: Vertices) -> Ints:
        """The vertices without the waypoints."""
        if not layout.waypoints:
            return self.vertices
        kept = (self.vertices >= 0) & (self.vertices < layout.first_waypoint)
        sizes = kept.sum(axis=1)
        table = np.full((len(self), sizes.max(initial=0)), -1, np.int16)
        table[np.arange(table.shape[1]) < sizes[:, None]] = self.vertices[kept]
        return table

    def customers(self, layout: Vertices) -> Ints:
        linked = self.linked(layout)[:, 1:-1]
        return np.where(linked < layout.customers, linked, -1)

    def visits(self, layout: Vertices) -> Floats:
        """[route, vertex]: how often."""
        routes, places = np.nonzero(self.vertices >= 0)
        cells = routes * layout.size + self.vertices[routes, places]
        return (
            np.bincount(cells, None, len(self) * layout.size).reshape(-1, layout.size).astype(float)
        )

    def columns(self, layout: Vertices) -> RouteColumns:
        is_limited = (self.vertices >= layout.sink) & (self.vertices < layout.first_reload)
        sites = np.where(is_limited, layout.sites[self.bases[:, None], self.vertices], -1)
        fleets, origins = layout.fleets[self.bases], layout.origins[self.bases]
        return RouteColumns(fleets, 0 * fleets, origins, self.customers(layout), sites)

    def tour(self, layout: Vertices, route: int) -> Tour:
        """Its stops alone."""
        base, vertices = self.bases[route], self.vertices[route]
        sites = layout.sites[base, vertices[vertices >= 0]].tolist()
        return Tour(layout.bases[base].fleet, tuple(Step(site) for site in sites if site >= 0))


def flows(paths: Ints, amounts: Floats, size: int) -> Floats:
    """[from, to]: the amounts of the paths on which the one vertex follows the other."""
    routes, places = np.nonzero(paths[:, 1:] >= 0)
    cells = paths[routes, places].astype(int) * size + paths[routes, places + 1]
    return np.bincount(cells, amounts[routes], size * size).reshape(size, size).astype(float)


@frozen(eq=False)
class Allowed:
    """What branching and reduced costs have left to routes, each as [base, from, to]."""

    links: Flags
    arcs: Flags
    relaxed: Flags  # the arcs of the backward graph, where a link is one arc

    def admits(self, routes: RouteTable, layout: Vertices) -> Flags:
        def keeps_to(table: Flags, paths: Ints) -> Any:
            steps = table[routes.bases[:, None], paths[:, :-1], paths[:, 1:]]
            return (steps | (paths[:, 1:] < 0)).all(axis=1)

        return keeps_to(self.arcs, routes.vertices) & keeps_to(self.links, routes.linked(layout))
