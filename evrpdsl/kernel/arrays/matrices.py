"""Matrices over all pairs of sites. They are large, so fleets share them wherever they can."""

from collections.abc import Callable, Hashable, Iterator
from typing import Any, NamedTuple, TypeVar

import numpy as np

from evrpdsl.model.expressions import Floats

Result = TypeVar("Result")
_ROUNDING = 1e-9
_BLOCK = 64  # rows, few enough to stay in the processor's cache


class ScaledMatrix(NamedTuple):
    """A multiple of a matrix, which is often the distance itself."""

    factor: float
    matrix: Floats  # inf where there is no road


class Shared:
    """Calls each function once for the same arguments. Arrays are compared by identity."""

    def __init__(self) -> None:
        self._results: dict[Hashable, tuple[Any, Any]] = {}

    def __call__(self, function: Callable[..., Result], *arguments: Any) -> Result:
        key = function, *(id(a) if isinstance(a, np.ndarray) else a for a in arguments)
        if key not in self._results:
            self._results[key] = function(*arguments), arguments  # kept, so that no id is reused
        return self._results[key][0]


def multiple(factor: float, matrix: Floats) -> Floats:
    if factor == 1:
        return matrix
    with np.errstate(invalid="ignore"):
        return factor * matrix if factor > 0 else np.where(matrix < np.inf, factor * matrix, np.inf)


def without(matrix: Floats, packed_mask: bytes) -> Floats:
    """With inf where the mask is set."""
    mask = np.unpackbits(np.frombuffer(packed_mask, np.uint8), count=matrix.size)
    return np.where(mask.reshape(matrix.shape), np.inf, matrix) if mask.any() else matrix


def packed(mask: Any, shape: tuple[int, ...]) -> bytes:
    return np.packbits(np.broadcast_to(mask, shape)).tobytes()


def some_road(distance: Floats) -> tuple[int, int] | None:
    """One that has a length."""
    for origin, row in enumerate(distance):
        if len(found := np.flatnonzero((row > 0) & (row < np.inf))):
            return origin, int(found[0])
    return None


def common_ratio(time: Floats, distance: Floats) -> float | None:
    """The time for a unit of distance, if that is the same on every road."""
    if time is distance:
        return 1.0
    road = some_road(distance)
    ratio = float(time[road] / distance[road]) if road else 0.0
    rows = _blocks(len(time))
    same = all(np.allclose(time[r], multiple(ratio, distance[r]), 1e-12, 0) for r in rows)
    return ratio if same else None


def by_stations(direct: Floats, stations: tuple[int, ...], stop_costs: Any = 0.0) -> Floats:
    """The least of the direct way and those by stations; `direct` itself if they never gain."""
    if not stations:
        return direct
    sites = list(stations)
    to_station = direct[:, sites] + stop_costs
    from_station = _by_chains(to_station[sites], direct[sites])
    result = direct
    for rows in _blocks(len(direct)):
        least = direct[rows].copy()
        for first, onward in zip(to_station[rows].T, from_station, strict=True):
            np.minimum(least, first[:, None] + onward, out=least)
        gains = least < direct[rows] - _ROUNDING
        if gains.any():
            result = direct.copy() if result is direct else result
            result[rows][gains] = least[gains]
    return result


def _by_chains(hops: Floats, from_station: Floats) -> Floats:
    hops = hops + np.diag(np.full(len(hops), np.inf))
    for _ in hops:  # as many more stations as an evaluator allows in a row
        chained = from_station
        for hop, onward in zip(hops.T, from_station, strict=True):
            chained = np.minimum(chained, hop[:, None] + onward)
        if not np.any(chained < from_station - _ROUNDING):
            break
        from_station = chained
    return from_station


def _blocks(count: int) -> Iterator[slice]:
    return (slice(first, first + _BLOCK) for first in range(0, count, _BLOCK))
