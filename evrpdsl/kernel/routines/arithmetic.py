"""Arithmetic that generated source calls."""

import numpy as np

from evrpdsl.kernel.native import inlined
from evrpdsl.kernel.records import Worker


@inlined
def power(base: float, exponent: float) -> float:
    """An exponent is data, so the compiler cannot see that it is nearly always 2."""
    return base * base if exponent == 2.0 else np.power(base, exponent)


@inlined
def total(worker: Worker, measure: int) -> float:
    """A measure over the whole plan; the greatest or least of nothing is 0."""
    value = worker.query.totals[measure]
    return np.float64(value if abs(value) < np.inf else 0.0)  # which divides by zero as C does


@inlined
def margin(cost: float) -> float:
    """A difference from this cost that is only rounding."""
    return 1e-10 + 1e-12 * abs(cost)
