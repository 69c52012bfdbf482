"""The sites' positions, and the distances between them."""

import numpy as np
from attrs import frozen

from evrpdsl.data import misplaced
from evrpdsl.data.geography import EARTH_RADIUS_KM
from evrpdsl.language.errors import AlreadyReported
from evrpdsl.language.evaluation.environment import Environment
from evrpdsl.language.things.registry import Registry
from evrpdsl.language.things.thing import Thing
from evrpdsl.model.expressions import Floats

_PLANAR, _GEOGRAPHIC = ("x", "y"), ("lon", "lat")


@frozen
class Geometry:
    positions: tuple[tuple[float, float] | None, ...]  # (x, y), or (lon, lat)
    geographic: bool

    @classmethod
    def of(cls, environment: Environment, things: Registry) -> "Geometry":
        sites = things.groups["site"]
        # Where all sites are placed in both ways, the spec's own choice of metric decides.
        on_globe = ("name", "haversine") in environment.program.reads
        planar = all(site.gives("x") for site in sites) and not on_globe
        geographic = not planar and any(site.gives("lat") or site.gives("lon") for site in sites)
        for site in sites:
            if geographic and site.gives("x") and not site.gives("lat"):
                message = f"{site} has `x` and `y`, but other sites have `lat` and `lon`"
                raise site.error("x", message, "place all sites in one way")
        positions = []
        for site in sites:
            with environment.reporter.carrying_on():
                positions.append(_position(site, geographic))
        if len(positions) < len(sites):
            raise AlreadyReported
        placed = [(site, point) for site, point in zip(sites, positions, strict=True) if point]
        ids, points = [site.id for site, _ in placed], [point for _, point in placed]
        for k, message, cure in misplaced(ids, points, geographic):
            place = placed[k][0].span_of("lat" if geographic else "x")
            environment.reporter.warn(place, message, cure)
        return cls(tuple(positions), geographic)


def _position(site: Thing, geographic: bool) -> tuple[float, float] | None:
    names = _GEOGRAPHIC if geographic else _PLANAR
    given = [name for name in names if site.value(name)]
    if len(given) == 1:
        (missing,) = set(names) - set(given)
        raise site.error(given[0], f"{site} has `{given[0]}` but no `{missing}`", "give both")
    return (site.number(names[0], 0), site.number(names[1], 0)) if given else None


def distances(metric: str, points: Floats, origins: slice) -> Floats:
    """From some points to all. `haversine` takes (lon, lat) and gives kilometres."""
    if metric == "haversine":
        points = np.radians(points)
    across, up = (points[origins, axis, None] - points[:, axis] for axis in (0, 1))
    if metric == "manhattan":
        return np.abs(across) + np.abs(up)
    if metric == "euclidean":
        across *= across  # in place, as this is most of the time that a large problem takes to load
        across += np.square(up, out=up)
        return np.sqrt(across, out=across)
    shrink = np.cos(points[origins, 1, None]) * np.cos(points[:, 1])
    squared = np.sin(up / 2) ** 2 + shrink * np.sin(across / 2) ** 2
    return 2 * EARTH_RADIUS_KM * np.arcsin(np.sqrt(np.minimum(squared, 1)))
