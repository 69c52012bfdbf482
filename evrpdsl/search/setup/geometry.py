"""Which sites and jobs are near each other."""

import numpy as np
from numpy.typing import NDArray

from evrpdsl.kernel.interface import Ints
from evrpdsl.model.expressions import Floats
from evrpdsl.model.problem import Problem

_NEIGHBOURS = 128
_SPACING_NEIGHBOURS = 10
_BLOCK = 64  # rows at a time, which keeps the temporary arrays small
_CLUSTER = 8
FAR = 1e30  # stands for no road where arithmetic must stay finite
_TIME_WEIGHT = 0.3


def typical_distances(problem: Problem) -> Floats:
    """The shortest of the fleets' distances."""
    first, *others = {id(fleet.distance): fleet.distance for fleet in problem.fleets}.values()
    return np.minimum.reduce([first, *others]) if others else first


def speed(problem: Problem) -> float:
    """About how far a vehicle gets in a unit of time."""
    fleet = problem.fleets[0]
    distance, time = fleet.distance[:_BLOCK], fleet.time[:_BLOCK]
    roads = np.isfinite(distance)
    return float(distance[roads].sum() / time[roads].sum()) if time[roads].any() else 1.0


def nearby_order(distance: Floats) -> Ints:
    """The sites, ordered by halving them again and again along their longest extent."""
    order: list[int] = []
    pending = [np.arange(len(distance))]
    while pending:
        group = pending.pop()
        if len(group) <= _CLUSTER:
            order.extend(group)
            continue
        one_end = group[distance[group[0], group].argmax()]
        from_one = np.minimum(distance[one_end, group], FAR)
        from_other = np.minimum(distance[group[from_one.argmax()], group], FAR)
        pending.extend(np.array_split(group[np.argsort(from_one - from_other, kind="stable")], 2))
    return np.array(order, dtype=np.int32)


def neighbour_lists(
    distance: Floats,
    first_site: NDArray[np.int_],
    last_site: NDArray[np.int_],
    windows: Floats | None,
    speed: float,
) -> tuple[Ints, Ints, float]:
    """Each job's neighbours by distance, then by distance and time, and their usual distance."""
    count = len(first_site)
    width = min(count, _NEIGHBOURS)
    nearest, related = (np.zeros((count, width), np.int32) for _ in range(2))
    spacings = [np.zeros(0)]
    for top in range(0, count, _BLOCK):
        rows = slice(top, top + _BLOCK)
        gaps = np.minimum(distance[first_site[rows]][:, first_site], FAR)
        if (first_site != last_site).any():
            gaps = (gaps + np.minimum(distance[last_site[rows]][:, last_site], FAR)) / 2
        nearest[rows] = related[rows] = _least(gaps, top, width)
        spacings.append(
            np.take_along_axis(gaps, nearest[rows, 1 : _SPACING_NEIGHBOURS + 1], 1).ravel()
        )
        if windows is not None:
            opens, closes = windows.T
            apart = np.maximum(opens[rows, None] - closes, opens - closes[rows, None])
            related[rows] = _least(gaps + _TIME_WEIGHT * speed * np.maximum(apart, 0), top, width)
    spacing = np.concatenate(spacings)
    spacing = spacing[spacing < FAR / 2]
    return nearest, related, float(spacing.mean()) if len(spacing) else 0.0


def _least(gaps: Floats, top: int, width: int) -> Ints:
    """The columns of each row's least gaps, from the row's own job."""
    rows = np.arange(len(gaps))
    gaps[rows, top + rows] = -FAR
    columns = np.argpartition(gaps, width - 1, axis=1)[:, :width]
    order = np.argsort(np.take_along_axis(gaps, columns, 1), axis=1, kind="stable")
    return np.take_along_axis(columns, order, 1).astype(np.int32)
