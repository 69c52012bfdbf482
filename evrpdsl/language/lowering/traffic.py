"""Lowers `traffic`, and a profile of time matrices, to shares of each arc's top speed."""

from typing import Any

import numpy as np

from evrpdsl.language.evaluation.arithmetic import Arithmetic
from evrpdsl.language.evaluation.profiles import common_times
from evrpdsl.language.things.matrices import ARC
from evrpdsl.language.values import ONE, Steps, aligned
from evrpdsl.model.profiles import Traffic

_CALM = Steps((0.0,), (ONE,))


def lower_traffic(
    at: Arithmetic, given: Steps | None, paces: Steps | None, size: int, chooses_speed: bool
) -> tuple[Traffic | None, float]:
    """The traffic, and the factor by which the top speed lies above the usual one.

    `given` is the field, and `paces` are the shares that a profile of `time` stands for.
    """
    given, paces = given or _CALM, paces or _CALM
    times, period = common_times(at, given, paces)
    whole = np.broadcast_to(0.0, (size, size))
    pairs = ((given.at(time), paces.at(time)) for time in times)
    shares = [
        np.atleast_2d(
            np.multiply(*aligned(*((s.values, s.axes) for s in pair), (whole, ARC))[0][:2])
        )
        for pair in pairs
    ]
    top = max(1.0, *(float(share.max()) for share in shares))
    if top > 1 and chooses_speed:
        message = "a share above 100% has no effect, as `traffic` only caps a chosen speed"
        at.environment.reporter.warn(at.span, message, "raise the top of `speed`")
        shares, top = [np.minimum(share, 1.0) for share in shares], 1.0
    table, kinds = _kinds([share / top for share in shares])
    if np.all(table == 1):
        return None, top
    by_arc = (
        np.ascontiguousarray(np.broadcast_to(kinds, (size, size)), np.int32)
        if len(table) > 1
        else None
    )
    return Traffic(times=times, period=period, shares=table, kinds=by_arc), top


def _kinds(shares: list[Any]) -> tuple[Any, Any]:
    """The distinct profiles, and which each arc has. The arrays need only broadcast to all arcs."""
    shares = list(np.broadcast_arrays(*shares))
    shape, count = shares[0].shape, shares[0].size
    kinds = np.zeros(count, np.int64)
    for share in shares:
        values, codes = np.unique(share.ravel(), return_inverse=True)
        _, first, kinds = np.unique(
            kinds * len(values) + codes, return_index=True, return_inverse=True
        )
        if len(first) > max(count // 2, 1000):  # too few are alike to repay the sorting
            first = kinds = np.arange(count)
            break
    return np.stack([share.ravel()[first] for share in shares], axis=1), kinds.reshape(shape)
