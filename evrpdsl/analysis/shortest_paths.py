"""Shortest paths on dense matrices, in which inf is a missing arc."""

import math
from collections.abc import Callable, Iterable

import numpy as np
from numpy.typing import ArrayLike

from evrpdsl.model.expressions import Floats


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
    labels: Floats,
    row: Callable[[int], Floats],
    least: float = -math.inf,
    through: ArrayLike = True,
    passing: Callable[[int, float], float] = lambda node, label: label,
) -> Floats:
    """Dijkstra's algorithm, which takes a node up again when a negative arc lowers its label.

    `labels` is inf at a node that is no source, and `row` gives the arcs out of a node, so that no
    matrix is needed. Paths go on from the nodes marked in `through`, with the label that `passing`
    gives. No label falls below `least`; if they do not settle, all are `least`.
    """
    labels, left_with = labels.copy(), np.full(len(labels), math.inf)
    waiting = np.where(through, labels, math.inf)
    for _ in range(10 * len(labels)):
        node = int(waiting.argmin())
        if waiting[node] == math.inf:
            return labels
        label, waiting[node] = passing(node, waiting[node]), math.inf
        if label < left_with[node]:
            left_with[node] = label
            reached = np.maximum(label + row(node), least)
            better = reached < labels - 1e-9
            labels[better] = reached[better]
            better &= np.asarray(through, bool)
            waiting[better] = reached[better]
    return np.full(len(labels), least)
