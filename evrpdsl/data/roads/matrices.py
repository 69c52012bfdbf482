"""One consistent table of roads between all sites, asked for in blocks, and what is wrong in it."""

import io
import time
from collections.abc import Iterator, Sequence
from itertools import product
from typing import Any

import numpy as np
from attrs import field, frozen

from evrpdsl._cache import remembered
from evrpdsl.data.geography import Position, metres_between
from evrpdsl.data.roads.router import RoutedMap, Router, TooManySitesError, malformed, progress
from evrpdsl.model.diagnostics import Span, SpecError
from evrpdsl.model.expressions import Floats

_NO_ROAD = -1
_QUIET_SECONDS = 2.0  # between two words on progress


@frozen(eq=False)
class RoadMatrices:
    tenths: Any = field(repr=False)  # of metres and of seconds, as OSRM counts: [2, from, to]
    from_road: Floats  # metres from each site to its point on a road
    road_map: RoutedMap

    def metres(self) -> Floats:
        return np.where(self.tenths[0] == _NO_ROAD, np.inf, self.tenths[0] / 10)

    def seconds(self) -> Floats:
        return np.where(self.tenths[1] == _NO_ROAD, np.inf, self.tenths[1] / 10)

    def cut_off(self) -> list[int]:
        """The sites outside the largest set of which each can reach the others."""
        is_joined = self.tenths[1] != _NO_ROAD
        is_joined &= is_joined.T
        return np.flatnonzero(~is_joined[is_joined.sum(axis=1).argmax()]).tolist()


def road_matrices(router: Router, positions: Sequence[Position]) -> RoadMatrices:
    """The cache is by the set of places, so that their order and repeats do not matter."""
    points, order = np.unique(np.round(positions, 6), axis=0, return_inverse=True)

    def work() -> bytes:
        file = io.BytesIO()
        np.savez(file, *_ask_in_blocks(router, [(lon, lat) for lon, lat in points.tolist()]))
        return file.getvalue()

    saved = np.load(io.BytesIO(remembered(f"roads {router.identity()} {points.tolist()}", work)))
    order = order.ravel()
    tenths, on_road = saved["arr_0"][:, order[:, None], order], saved["arr_1"][order]
    snapped = dict(zip(positions, map(tuple, on_road.tolist()), strict=True))
    from_road = metres_between(np.array(positions), on_road)
    return RoadMatrices(tenths, from_road, RoutedMap(router, snapped))


def _ask_in_blocks(router: Router, points: list[Position]) -> tuple[Any, Floats]:
    size = router.block
    while size:
        try:
            return _Blocks(router, points, size).ask()
        except TooManySitesError:
            size = min(size, len(points)) // 2
    raise SpecError.at(Span(router.name), "the server refuses even the smallest table")


class _Blocks:
    """OSRM moves a site off an isolated piece of road, unless all of a request lies on that piece.

    So a site can be snapped in two ways. Its farther point is on the main network, and a block
    that is asked again with that point beside it is snapped as the others were.
    """

    def __init__(self, router: Router, points: list[Position], size: int) -> None:
        self.router, self.points, count = router, points, len(points)
        parts = [range(start, min(start + size, count)) for start in range(0, count, size)]
        self.blocks = list(product(parts, parts))
        self.tenths = np.empty((2, count, count), np.int32)
        self.snapped: dict[tuple[range, range], Floats] = {}  # its sources, then its targets

    def ask(self) -> tuple[Any, Floats]:
        told = time.monotonic()
        for done, block in enumerate(self.blocks):
            if time.monotonic() - told > _QUIET_SECONDS and done:
                told = time.monotonic()
                progress.info(
                    "Roads from %s: %d%%", self.router.name, 100 * done / len(self.blocks)
                )
            self._ask(block)
        on_road = self._farthest()
        for block, site in list(self._strays(on_road)):
            self._ask(block, beside=[(on_road[site, 0], on_road[site, 1])])
        for _, site in self._strays(on_road):
            lon, lat = self.points[site]
            message = f"the router puts the site at lat {lat}, lon {lon} on two different roads"
            raise SpecError.at(Span(self.router.name), message, "move it onto its street")
        self.tenths[:, range(len(on_road)), range(len(on_road))] = 0
        return self.tenths, on_road

    def _ask(self, block: tuple[range, range], beside: Sequence[Position] = ()) -> None:
        rows, columns = block
        sites = [*rows, *columns]  # twice if they are the same, as OSRM wants two points at least
        asked = [*(self.points[site] for site in sites), *beside]
        reply = self.router.table(asked, range(len(rows)), range(len(rows), len(sites)))
        try:
            arrays = [[list(row) for row in reply[key]] for key in ("distances", "durations")]
            values = np.array(arrays, float).reshape(2, len(rows), len(columns))
            ends = [*reply["sources"], *reply["destinations"]]
            snapped = np.array([list(end["location"]) for end in ends], float)
            self.snapped[block] = snapped.reshape(len(sites), 2)
        except (LookupError, TypeError, ValueError):
            raise malformed(self.router) from None
        if not np.isfinite(snapped).all():
            raise malformed(self.router)
        tenths = np.round(10 * np.clip(values, 0, 2e8))  # rounding can leave OSRM just below 0
        is_closed = np.isnan(values).any(axis=0)
        place = (slice(None), slice(rows.start, rows.stop), slice(columns.start, columns.stop))
        self.tenths[place] = np.where(is_closed, _NO_ROAD, tenths)

    def _farthest(self) -> Floats:
        points = np.array(self.points)
        on_road, apart = points.copy(), np.full(len(points), -1.0)
        for (rows, columns), snapped in self.snapped.items():
            sites = np.array([*rows, *columns])
            metres = metres_between(points[sites], snapped)
            is_farther = metres > apart[sites]
            on_road[sites[is_farther]] = snapped[is_farther]
            apart[sites[is_farther]] = metres[is_farther]
        return on_road

    def _strays(self, on_road: Floats) -> Iterator[tuple[tuple[range, range], int]]:
        """The blocks that snapped some site elsewhere, each with such a site."""
        for block, snapped in self.snapped.items():
            sites = np.array([*block[0], *block[1]])
            for site in sites[(snapped != on_road[sites]).any(axis=1)][:1]:
                yield block, int(site)
