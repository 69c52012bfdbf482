"""How good each of several fronts is. Every objective is one to minimise."""

from collections.abc import Sequence

import moocore
import numpy as np
from attrs import frozen

from evrpdsl.model.expressions import Floats
from evrpdsl.run.ranking import Point, best_of, covers

REFERENCE = 1.1  # beyond the worst scaled value, so that a front's ends count too


@frozen
class Indicators:
    hypervolume: float  # as a share of the box from the joint ideal to the reference point
    share: float  # of the joint non-dominated set that this front holds
    spacing: float | None  # mean absolute deviation of neighbours' gaps, over their mean
    spread: float  # the diagonal of the front's own box


def indicators(fronts: Sequence[Sequence[Point]]) -> list[Indicators | None]:
    """None for an empty front. Objectives are scaled to 0..1 over all the points given."""
    everything = [point for front in fronts for point in front]
    if not everything:
        return [None] * len(fronts)
    joint = [everything[index] for index in best_of(everything, versus=True)]
    low, extent = np.min(everything, axis=0), np.ptp(everything, axis=0)
    extent[extent < 1e-6] = 1.0

    def measure(front: Sequence[Point]) -> Indicators:
        scaled = (np.array(sorted(front)) - low) / extent
        volume = moocore.hypervolume(scaled, ref=np.full(len(low), REFERENCE))
        held = sum(any(covers(own, point) for own in front) for point in joint)
        return Indicators(
            hypervolume=float(volume) / REFERENCE ** len(low),
            share=held / len(joint),
            spacing=_spacing(scaled),
            spread=float(np.linalg.norm(np.ptp(scaled, axis=0))),
        )

    return [measure(front) if front else None for front in fronts]


def _spacing(points: Floats) -> float | None:
    if points.shape[1] <= 2:
        gaps = np.linalg.norm(np.diff(points, axis=0), axis=1)
    else:  # a surface has no order, so each point's neighbour is its nearest
        distances = np.linalg.norm(points[:, None] - points[None, :], axis=2)
        gaps = np.sort(distances, axis=1)[:, 1:2].ravel()
    if not gaps.any():
        return None
    return float(np.abs(gaps - gaps.mean()).mean() / gaps.mean())
