"""Noticing latitudes and longitudes that have changed places."""

from collections.abc import Sequence

import numpy as np

_FAR = 2.0  # degrees from the other sites
_LAST_INHABITED_NORTH, _LAST_INHABITED_SOUTH = 72.0, -56.0


def swapped_coordinates(
    ids: Sequence[str], latitudes: Sequence[float], longitudes: Sequence[float]
) -> list[tuple[int, str]]:
    """The index of a site whose coordinates look swapped, and a sentence on it; none or one."""
    if len(ids) == 0:
        return []
    points = np.column_stack([latitudes, longitudes]).astype(float)
    # A real site, not a blend of the two groups, stands for where the sites are.
    centre = points[np.argsort(points[:, 0], kind="stable")[len(points) // 2]]
    apart = np.hypot(*(points - centre).T)
    apart_if_swapped = np.hypot(*(points[:, ::-1] - centre).T)
    suspects = np.flatnonzero((apart > _FAR) & (apart_if_swapped < apart / 5))
    if len(suspects):
        first = int(suspects[0])
        others = f" and {len(suspects) - 1} more" if len(suspects) > 1 else ""
        return [
            (
                first,
                f"latitude and longitude look swapped: `{ids[first]}`{others} at "
                f"{_spell(points[first])} would lie near the sites around {_spell(centre)} "
                "the other way round",
            )
        ]
    if not _is_inhabited(centre[0]) and _is_inhabited(centre[1]):
        message = f"latitude and longitude look swapped: {_spell(centre)} is in a polar region"
        return [(0, message)]
    return []


def _is_inhabited(latitude: float) -> bool:
    return _LAST_INHABITED_SOUTH <= latitude <= _LAST_INHABITED_NORTH


def _spell(point: Sequence[float]) -> str:
    return f"lat {point[0]:g}, lon {point[1]:g}"
