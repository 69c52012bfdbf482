"""Shortest paths on dense matrices, in which inf is a missing arc."""

import math
from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike

from evrpdsl.model.expressions import TOLERANCE, Floats


def between_all(
    lengths: Floats, through: Iterable[int] | None = None, passing: ArrayLike = 0.0
) -> Floats:
    """Floyd and Warshall's algorithm, for paths whose inner nodes are among `through`.

    `passing` is what it costs to pass each node. A node is 0 away from itself.
    """
    shortest, tolls = lengths.copy(), np.broadcast_to(passing, len(lengths))
    np.fill_diagonal(shortest, 0.0)
    for via in range(len(shortest)) if through is None else through:
        np.minimum(shortest, shortest[:, via, None] + (tolls[via] + shortest[via]), out=shortest)
    return shortest


def from_sources(
    labels: Floats, lengths: Floats, least: float = -math.inf, rounds: int | None = None
) -> Floats:
    """Bellman and Ford's algorithm, from a label for each node: inf for one that is no source.

    No label falls below `least`. If they have not settled after `rounds`, all are `least`.
    """
    for _ in range(len(labels) + 1 if rounds is None else rounds):
        reached = np.maximum(least, (labels[:, None] + lengths).min(axis=0))
        if not np.any(reached < labels - TOLERANCE / 100):
            return labels
        labels = np.minimum(labels, reached)
    return np.full(len(labels), least)
