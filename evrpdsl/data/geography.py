"""Distances on the globe, and noticing positions that are probably wrong."""

import re
from collections.abc import Sequence
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from evrpdsl.model.expressions import Floats
from evrpdsl.model.phrases import listed

Position: TypeAlias = tuple[float, float]  # longitude and latitude, or x and y
EARTH_RADIUS_KM = 6371.0088  # the mean radius
_PAIR = re.compile(
    r"(?:POINT ?)?\(?([-+]?\d{1,3}(?:\.\d+|,\d{3,})) ?[,; ] ?([-+]?\d{1,3}(?:\.\d+|,\d{3,}))\)?"
)
_LAST_INHABITED_NORTH, _LAST_INHABITED_SOUTH = 72.0, -56.0
_FAR_KM, _ANOTHER_COUNTRY_KM = 100.0, 1000.0
# How many times as far from the middle as all the others a site must be to stand out.
_GAP_ON_GLOBE, _GAP_ON_PLANE = 8.0, 50.0


def pair_in(text: str) -> list[str]:
    """The two numbers of `48.1, 11.5`, `48,137; 11,575` or `POINT (11.5 48.1)`; else nothing."""
    match = _PAIR.fullmatch(text)
    return [part.replace(",", ".") for part in match.groups()] if match else []


def metres_between(one: Floats, other: Floats) -> Floats:
    """By the haversine formula, for arrays whose last axis is (lon, lat)."""
    one, other = np.radians(one), np.radians(other)
    across, up = (np.sin((one[..., axis] - other[..., axis]) / 2) ** 2 for axis in (0, 1))
    squared = up + np.cos(one[..., 1]) * np.cos(other[..., 1]) * across
    return 2000 * EARTH_RADIUS_KM * np.arcsin(np.sqrt(np.clip(squared, 0, 1)))


def misplaced(
    ids: Sequence[str], positions: Sequence[Position], geographic: bool
) -> list[tuple[int, str, str]]:
    """For each kind of doubt about positions: the index of a site, a sentence and a cure."""
    points = np.array(positions, float).reshape(-1, 2)
    if not len(points) or np.abs(points).max() > 1e100:
        return []
    # A real site, not a blend of two groups, stands for where the sites are.
    located = points[points.any(axis=1)] if geographic and points.any() else points
    centre = located[np.abs(located - np.median(located, axis=0)).sum(axis=1).argmin()]
    if not geographic:
        apart = np.hypot(*(points - centre).T)
        far = np.flatnonzero(_beyond_gap(apart, _GAP_ON_PLANE, fewest=4))
        return _far(ids, far, "far from all other sites", "check its position")
    apart = metres_between(points, centre) / 1000
    if_swapped = metres_between(points[:, ::-1], centre) / 1000
    is_swapped = (apart > 2 * _FAR_KM) & (if_swapped < apart / 5)
    is_far = (apart > _FAR_KM) & (_beyond_gap(apart, _GAP_ON_GLOBE, 3) | ~points.any(axis=1))
    is_far |= (apart > _ANOTHER_COUNTRY_KM) & _beyond_gap(apart, _GAP_ON_GLOBE, 2)
    found = []
    if len(far := np.flatnonzero(is_far & ~is_swapped)):
        where = f"at {_spell(points[far[0]])}, {apart[far[0]]:,.0f} km from the other sites"
        found += _far(
            ids, far, where, "check its position; a failed address look-up often gives this"
        )
    if len(swapped := np.flatnonzero(is_swapped)):
        first = int(swapped[0])
        others = f" and {len(swapped) - 1} more" if len(swapped) > 1 else ""
        message = (
            f"latitude and longitude look swapped: `{ids[first]}`{others} at "
            f"{_spell(points[first])} would lie near the sites around {_spell(centre)} "
            "the other way round"
        )
        found.append((first, message, "check the order"))
    elif not _is_inhabited(centre[1]) and _is_inhabited(centre[0]):
        message = f"latitude and longitude look swapped: {_spell(centre)} is in a polar region"
        found.append((0, message, "check the order"))
    return found


def _beyond_gap(apart: Floats, gap: float, fewest: int) -> NDArray[np.bool_]:
    """Those that are `gap` times as far out as any of the rest, who are `fewest` and two thirds."""
    rising = np.sort(apart)
    start = max(fewest, 2 * len(apart) // 3)
    inner, outer = rising[start - 1 : -1], rising[start:]
    jumps = outer[(outer > gap * inner) & (inner > 0)]
    return apart >= (jumps[0] if len(jumps) else np.inf)


def _far(
    ids: Sequence[str], far: NDArray[np.intp], where: str, cure: str
) -> list[tuple[int, str, str]]:
    names = [ids[int(k)] for k in far]
    others = f"; also far off: {listed(names[1:], 'and', 5)}" if names[1:] else ""
    return [(int(far[0]), f"`{names[0]}` lies {where}{others}", cure)] if names else []


def _is_inhabited(latitude: float) -> bool:
    return _LAST_INHABITED_SOUTH <= latitude <= _LAST_INHABITED_NORTH


def _spell(point: Floats) -> str:
    return f"lat {point[1]:g}, lon {point[0]:g}"
