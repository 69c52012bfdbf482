"""What a report needs of a street map to draw routes on it."""

from collections.abc import Sequence
from typing import Protocol, TypeAlias

Line: TypeAlias = list[tuple[float, float]]  # (lon, lat)


class RoadMap(Protocol):
    def legs(self, positions: Sequence[tuple[float, float]]) -> list[Line]:
        """The way from each position to the next."""

    def streets(self, box: tuple[float, float, float, float]) -> list[tuple[int, Line]]:
        """Those inside (west, south, east, north), each with a rank from 0 (major) to 2 (minor).

        There are none without an extract.
        """
