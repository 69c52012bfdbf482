"""The plans of a Pareto front."""

import itertools
import math

import numpy as np
from attrs import frozen

from evrpdsl.model.expressions import Floats
from evrpdsl.search.solutions.encoding import EncodedSolution

MOST_POINTS = 200


@frozen(eq=False)
class Point:
    solution: EncodedSolution
    values: Floats  # less is better


class Archive:
    """Plans of which none is as good as another in every objective."""

    def __init__(self, objectives: int) -> None:
        self.points: list[Point] = []
        self.values = np.zeros((0, objectives))

    def add(self, point: Point) -> None:
        noise = 1e-9 * np.abs(point.values) + 1e-9
        if (self.values <= point.values + noise).all(axis=1).any():
            return
        beaten = (point.values <= self.values + noise).all(axis=1)
        self.points = [*itertools.compress(self.points, np.ravel(~beaten)), point]
        self.values = np.vstack([self.values[~beaten], point.values])
        if len(self.points) > MOST_POINTS:
            kept = np.arange(len(self.points)) != self.worth().argmin()
            self.points, self.values = (
                list(itertools.compress(self.points, kept)),
                self.values[kept],
            )

    @property
    def span(self) -> Floats:
        return np.ptp(self.values, axis=0) if self.points else np.zeros(self.values.shape[1])

    def worth(self) -> Floats:
        """The hypervolume that each point alone covers; inf at the ends."""
        import moocore  # single-objective runs do not wait for it

        scaled = (self.values - self.values.min(axis=0)) / np.where(self.span > 0, self.span, 1.0)
        worth = moocore.hv_contributions(scaled, ref=np.full(scaled.shape[1], 1.1))
        worth[scaled.argmin(axis=0)] = math.inf
        return worth
