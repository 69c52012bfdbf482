"""Values that change in steps over the day: prices, and the speed of traffic."""

import math
from bisect import bisect_right
from collections.abc import Iterator

import numpy as np
from attrs import frozen
from numpy.typing import NDArray

from evrpdsl.model.expressions import Floats


@frozen
class Profile:
    """`values[k]` holds from `times[k]` on. `times` starts at 0 and rises.

    The last value holds until `period`, where the profile begins again.
    """

    times: tuple[float, ...]
    values: tuple[float, ...]
    period: float = math.inf

    def steps(self, start: float) -> Iterator[tuple[float, float, float]]:
        """(from, until, value) of each step from `start` on; without end if the profile repeats."""
        repeats = self.period < math.inf and len(self.times) > 1
        origin = start // self.period * self.period if repeats else 0.0
        ends = (*self.times[1:], self.period if repeats else math.inf)
        step = max(bisect_right(self.times, start - origin) - 1, 0)
        while start < math.inf:
            yield start, origin + ends[step], self.values[step]
            start, step = origin + ends[step], (step + 1) % len(ends)
            if step == 0:
                origin = start

    def at(self, time: float) -> float:
        return next(self.steps(time))[2]


@frozen(kw_only=True, eq=False)
class Traffic:
    """The step speed model of Ichoua, Gendreau and Potvin (2003): speeds change on the way.

    In step k, arc (i, j) is driven at `shares[kinds[i, j], k]` of the speed that `Fleet.time`
    stands for, or at the chosen speed if that is less. Shares are above 0 and at most 1, so
    `Fleet.time` is a lower bound at any hour. A profile of time matrices is lowered to this too.
    """

    times: tuple[float, ...]  # as in `Profile`
    period: float = math.inf
    shares: Floats  # [kind, step]
    kinds: NDArray[np.int32] | None = None  # [from, to]; None if all arcs are of kind 0

    def on_arc(self, origin: int, target: int) -> Profile:
        kind = 0 if self.kinds is None else self.kinds[origin, target]
        return Profile(self.times, tuple(self.shares[kind].tolist()), self.period)
