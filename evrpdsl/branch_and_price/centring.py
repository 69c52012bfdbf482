"""Duals from the middle of the restricted master, and near the last ones.

The simplex method's duals are extreme, and swing widely where routes are long. Central ones need
far fewer rounds of pricing (Gondzio, González-Brevis and Munari, 2013), and a proximal term
steadies them further. They are only a guess, so a few dense Newton steps do, in a tenth of the
time that HiGHS's interior point method takes.
"""

import numpy as np

from evrpdsl.master import Master
from evrpdsl.model.expressions import Floats

_MOST_STEPS = 40
_SHRINKING = 0.12  # of the barrier, in each step
_INSIDE = 0.99  # of the way to the boundary


def central_duals(master: Master, near: Floats, pull: Floats, gap: float, unit: float) -> Floats:
    """About `gap` short of the best for the dual objective, less `pull * (duals - near)**2 / 2`.

    `unit` is about the size of one dual.
    """
    matrix, is_free = master.matrix(), master.lower < master.upper
    fixed = matrix @ master.lower
    lower, upper = master.row_lower - fixed, master.row_upper - fixed
    # The standard form: a row for each limit, and a slack for each that is no equation.
    above = np.flatnonzero(lower > -np.inf)
    below = np.flatnonzero((upper < np.inf) & (upper > lower))
    rows, spans = np.append(above, below), (master.upper - master.lower)[is_free]
    capped = np.flatnonzero(spans < np.inf)
    limits = np.concatenate([lower[above], upper[below], spans[capped]])
    signs = np.append(-1.0 * (upper > lower)[above], np.ones(len(below) + len(capped)))
    slacks = np.diag(signs)[:, signs != 0]
    table = np.vstack([matrix[rows][:, is_free], np.arange(len(spans)) == capped[:, None]])
    costs = np.append(master.costs[is_free], np.zeros(slacks.shape[1])) / unit
    start = np.append(near[rows] / unit, np.zeros(len(capped)))
    weights = np.append(pull[rows] * unit, np.zeros(len(capped)))
    with np.errstate(all="ignore"):
        found = _path_following(
            np.hstack([table, slacks]), limits, costs, start, weights, gap / unit
        )
    return master.feasible_duals(
        np.bincount(rows, unit * found[: len(rows)], len(near)).astype(float)
    )


def _path_following(
    matrix: Floats, limits: Floats, costs: Floats, near: Floats, pull: Floats, gap: float
) -> Floats:
    """Primal-dual Newton steps from an infeasible point (Wright, 1997, chapter 6)."""
    duals, least = near, gap / len(costs)
    slack = np.maximum(costs - duals @ matrix, 1.0)
    point = len(limits) / len(costs) / slack
    for _ in range(_MOST_STEPS):
        barrier = point @ slack / len(costs)
        unmet = limits - matrix @ point - pull * (duals - near)
        unpaid = costs - duals @ matrix - slack
        is_feasible = np.abs(unpaid).max() < least and np.abs(unmet).max() < min(0.01, gap)
        if is_feasible and barrier < 2 * least:
            break
        ratios, wanted = point / slack, max(_SHRINKING * barrier, least) / slack - point
        scaled = matrix * np.sqrt(ratios)
        normal = scaled @ scaled.T
        np.fill_diagonal(normal, normal.diagonal() * (1 + 1e-14) + pull + 1e-14)
        step = np.linalg.solve(normal, unmet - matrix @ (wanted - ratios * unpaid))
        if not np.isfinite(step).all():
            break
        slack_step = unpaid - step @ matrix
        point_step = wanted - ratios * slack_step
        length = _length(slack, slack_step)
        duals, slack = duals + length * step, slack + length * slack_step
        point = point + _length(point, point_step) * point_step
    return duals


def _length(values: Floats, step: Floats) -> float:
    """Of the longest step, up to a whole one, that keeps the values positive."""
    return float(_INSIDE / max((-step / values).max(), _INSIDE))
