"""Split deliveries, without a variable for any share.

By the max-flow min-cut theorem, shares exist exactly if each group of split customers gets its
demand from the routes that reach it, each giving its spare room or its members' demand, whichever
is less. There is a row for each group, so they are added as they are broken.
"""

import numpy as np

from evrpdsl.highs import Model, Sparse
from evrpdsl.master import MasterRow
from evrpdsl.milp.routes.graph import Integers
from evrpdsl.milp.routes.limits import GiveUp
from evrpdsl.milp.routes.partitioning import Partitioning
from evrpdsl.model.expressions import TOLERANCE, Floats

_ROWS_AT_ONCE = 12


class Splitting:
    """Arrays are over the master's variables. A group is a bit mask over the split customers."""

    def __init__(self, task: Partitioning, served: Integers, fleet: Integers) -> None:
        self.task = task
        split = task.split_items
        dimension = next(iter(task.bounded_dimensions), 0)
        demands = task.demands[:, dimension]
        capacities = np.array([each.capacity[dimension] for each in task.problem.fleets])
        self.units = np.unique(capacities[(capacities > 0) & np.isfinite(capacities)])
        self.repeatable = served & ~sum(1 << item for item in split) == 0
        self.group, self.room = np.zeros_like(served), capacities[fleet].astype(float)
        self.demand = np.zeros(1)  # by group
        for item in range(task.item_count if split else 0):
            holds = served >> item & 1
            if item in split:
                self.group |= holds << split.index(item)
                self.demand = np.concatenate([self.demand, self.demand + demands[item]])
            else:
                self.room = np.maximum(self.room - holds * demands[item], 0)

    @property
    def most_copies(self) -> Floats:
        """How often a route can be needed."""
        trips = self.demand[self.group] / np.where(self.room > 0, self.room, np.inf)
        return np.maximum(np.ceil(trips) * self.repeatable, 1)

    def broken_rows(self, point: Floats) -> list[MasterRow]:
        """The rows that the point breaks most, also as rounded to whole loads of each fleet."""
        used = np.flatnonzero(point > 1e-9)
        groups = np.arange(len(self.demand))
        supply = np.minimum(self.demand[groups[:, None] & self.group[used]], self.room[used])
        rows = []
        for unit in (None, *self.units):
            wanted = _in_loads(self.demand, unit, self.demand)
            shortfall = wanted - _in_loads(supply, unit, self.demand[:, None]) @ point[used]
            worst = np.argsort(-shortfall / np.maximum(wanted, 1))[:_ROWS_AT_ONCE]
            for group in worst[shortfall[worst] > (TOLERANCE if unit is None else 1e-3)]:
                given = np.minimum(self.demand[group & self.group], self.room)
                rows.append(
                    MasterRow(wanted[group], _in_loads(given, unit, self.demand[group]), np.inf)
                )
        return rows

    def shares(self, driven: Integers) -> list[dict[int, float]]:
        """For each of these routes, by site, its share of each split customer that it visits."""
        sites = np.array(list(self.task.problem.customers))[self.task.split_items]
        shares: list[dict[int, float]] = [{} for _ in driven]
        routes, members = np.nonzero(self.group[driven, None] >> np.arange(len(sites)) & 1)
        if not len(routes):
            return shares
        model = Model(presolve="off")
        model.add_columns(np.zeros(len(routes)), 0, 1)
        model.add_rows(1, 1, Sparse.of_dense(members == np.arange(len(sites))[:, None]))
        loads = self.demand[1 << members] * (routes == np.arange(len(driven))[:, None])
        model.add_rows(-np.inf, self.room[driven], Sparse.of_dense(loads))
        if (point := model.solve().point) is None:
            raise GiveUp("the shares fit only within rounding")
        for route, member, share in zip(routes, members, point.clip(0, 1), strict=True):
            shares[route][int(sites[member])] = float(share)
        return shares


def _in_loads(amount: Floats, unit: float | None, demand: Floats) -> Floats:
    """Mixed-integer rounding of a row that asks for `demand`, after dividing it by `unit`."""
    if unit is None:
        return amount
    last_load = np.maximum(demand / unit - np.ceil(demand / unit - 1e-9) + 1, 1e-9)
    whole, rest = np.divmod(amount / unit, 1)
    return whole + np.minimum(rest / last_load, 1)
