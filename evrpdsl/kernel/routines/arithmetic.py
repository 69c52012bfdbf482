"""Arithmetic that generated source calls."""

import numpy as np

from evrpdsl.kernel.native import inlined


@inlined
def power(base: float, exponent: float) -> float:
    """An exponent is data, so the compiler cannot see that it is nearly always 2."""
    return base * base if exponent == 2.0 else np.power(base, exponent)


@inlined
def margin(cost: float) -> float:
    """A difference from this cost that is only rounding."""
    return 1e-10 + 1e-12 * abs(cost)
