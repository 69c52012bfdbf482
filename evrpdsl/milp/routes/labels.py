"""Partial routes, many at a time, and which of them others make needless."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from attrs import astuple, define

from evrpdsl.milp.routes.graph import Flags, Integers, RouteGraph
from evrpdsl.model.expressions import Floats

_ROUNDING = 1e-9


@define
class LabelBatch:
    """A label can leave its site at `time` with the battery at `low`.

    By charging longer at an earlier station it can leave with any level up to `high`, at `pace`
    units of time for each unit of energy. Where stations differ, one sequence of stops has several
    labels, which together give the best level at each time.
    """

    served: Integers  # items
    owed: Integers  # items whose goods are aboard, where the route settles that at the depot
    tally: Integers  # see `Partitioning.tallies`
    site: Integers
    job: Integers  # the last; -1 at the depot
    parent: Integers  # the label that it continues, in its maker's numbering
    time: Floats
    low: Floats
    high: Floats
    pace: Floats  # positive
    plugged: Floats  # the level at which charging began at this site; inf if it did not
    load: Floats  # aboard now where that is known, else the most so far; by dimension
    collected: Floats
    costs: Floats  # by measure

    def __len__(self) -> int:
        return len(self.served)

    def __getitem__(self, rows: Any) -> "LabelBatch":
        """A copy of some labels, by index or by flag."""
        if rows.dtype == bool:
            rows = np.flatnonzero(rows)
        return LabelBatch(*(array.take(rows, axis=0) for array in astuple(self, recurse=False)))

    def time_with(self, level: Floats) -> Floats:
        return self.time + self.pace * np.maximum(level - self.low, 0)


def joined(batches: Sequence[LabelBatch]) -> LabelBatch:
    if len(batches) == 1:
        return batches[0]
    fields = zip(*(astuple(batch, recurse=False) for batch in batches), strict=True)
    return LabelBatch(*map(np.concatenate, fields))


def undominated(
    labels: LabelBatch, graph: RouteGraph, measures: list[int], older: int = 0
) -> Flags:
    """Flags the labels than which no other, with the same items and site, is as good in every way.

    Only `measures` count among the costs. Of equal labels, one of the first `older` stays.
    """
    features = [labels.costs[:, measure] for measure in measures]
    if graph.vehicle.fleet.battery:
        features.append(-labels.high)
    if graph.timed:
        features.append(labels.time)
    if not graph.knows_load and graph.table.pickup.any():
        features.extend(labels.load.T)
    traded = labels if graph.timed and graph.charges_partly else None
    items = labels.served | labels.owed << graph.task.item_count
    return pareto(items << 7 | labels.site, features, labels.tally, older, traded)


def pareto(
    groups: Integers,
    features: list[Floats],
    tally: Integers,
    older: int = 0,
    traded: LabelBatch | None = None,
) -> Flags:
    """Flags the rows that no other of their group matches in all features and in its tally.

    Each round keeps the first row left of each group and drops those that it dominates. The rows
    are sorted so that one which dominates comes first.
    """
    score = np.bitwise_count(tally) + np.sum(features, axis=0, dtype=float)
    if traded is not None:
        score += 1e-3 * (traded.time_with(traded.high) - traded.pace * traded.high)
    score[older:] += 100 * _ROUNDING
    counts = bool(tally.any())
    kept = np.zeros(len(groups), bool)
    left = np.lexsort((score, groups))
    while len(left):
        group = groups[left]
        leads = np.ones(len(left), bool)
        np.not_equal(group[1:], group[:-1], out=leads[1:])
        leaders = left[leads]
        kept[leaders] = True
        best, left = leaders[np.cumsum(leads)[~leads] - 1], left[~leads]
        beaten = np.ones(len(left), bool)
        for feature in features:
            beaten &= feature[best] <= feature[left] + _ROUNDING
        if counts:
            beaten &= tally[best] & ~tally[left] == 0
        if traded is not None:
            beaten[beaten] = _charges_as_soon(traded, best[beaten], left[beaten])
        left = left[~beaten]
    return kept


def _charges_as_soon(labels: LabelBatch, one: Integers, other: Integers) -> Flags:
    """Whether `one` reaches both ends of the other's levels no later, and so all between them."""
    time, low, pace = labels.time[one], labels.low[one], labels.pace[one]
    since, lowest, highest = labels.time[other] + _ROUNDING, labels.low[other], labels.high[other]
    return (time + pace * (lowest - low) <= since) & (
        time + pace * (highest - low) <= since + labels.pace[other] * (highest - lowest)
    )
