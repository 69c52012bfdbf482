"""The objectives and the plan-wide rules as linear functions of the master's variables."""

from typing import TYPE_CHECKING

import numpy as np

from evrpdsl.branch_and_price.coverage import Coverage
from evrpdsl.branch_and_price.routes import RouteTable, Vertices
from evrpdsl.master.sums import PlanSum, amounts
from evrpdsl.model.expressions import Floats

if TYPE_CHECKING:
    from evrpdsl.kernel.interface import Evaluator


class LinearSums:
    """Tables have a last axis over the coverage's sums, and then one more that counts routes."""

    def __init__(self, coverage: Coverage, layout: Vertices, evaluator: "Evaluator") -> None:
        problem, self._layout = layout.problem, layout
        known = [each if isinstance(each, PlanSum) else PlanSum() for each in coverage.sums]
        known.append(PlanSum())
        self.count, self.vehicles = len(known), len(known) - 1
        customers, facilities = (
            np.array(list(problem.customers)),
            np.array(list(problem.facilities)),
        )
        optional = np.array([site for site, c in problem.customers.items() if c.optional], int)
        delivered = np.array([each.delivery[0] for each in problem.customers.values()])
        fleets = np.arange(len(problem.fleets))
        visits = {"fleet": fleets[:, None], "period": 0, "visit": customers, "delivered": delivered}
        self.constants = amounts(known, "plan", {})
        self.by_route = amounts(known, "route", {"fleet": fleets, "period": 0}, fleets.shape)
        self.by_route[:, self.vehicles] = 1
        self.by_visit = amounts(known, "visit", visits, (len(fleets), len(customers)))
        opening = amounts(known, "site", {"site": facilities}, facilities.shape)
        unserved = amounts(known, "unserved", {"unserved": optional}, optional.shape)

        measured = {k: each for k, each in enumerate(coverage.sums) if isinstance(each, int)}
        self.measures = list(measured.values())  # the evaluator's, as `RouteTable.values` has them
        self.by_value = np.eye(self.count)[list(measured)]
        for number, measure in measured.items():
            self.constants[number] = evaluator.constant[measure]
            opening[:, number] = evaluator.opening_cost[measure, facilities]
            unserved[:, number] = evaluator.unserved_cost[measure, optional]
        self.is_measured = np.isin(range(self.count), list(measured))
        self.openable: list[int] = facilities[opening.any(axis=1)].tolist()
        self.by_own = np.vstack([opening[opening.any(axis=1)], unserved])

    def of(self, routes: RouteTable) -> Floats:
        """[route, sum], without the constants."""
        layout = self._layout
        fleets = layout.fleets[routes.bases]
        totals = self.by_route[fleets] + routes.values @ self.by_value
        if self.by_visit.any():
            visits = routes.visits(layout)[:, : layout.customers]
            for fleet, table in enumerate(self.by_visit):
                totals[fleets == fleet] += visits[fleets == fleet] @ table
        return totals

    def numbers_in(self, number: int) -> Floats:
        """All that a sum adds up, apart from what the evaluator measures."""
        tables = self.by_route, self.by_visit, self.by_own
        return np.concatenate([table[..., number].ravel() for table in tables])

    def least_per_route(self, number: int) -> float:
        """What each route adds at least to a sum that nothing lowers; 0 for any other sum."""
        if self.is_measured[number] or (self.numbers_in(number) < 0).any():
            return 0.0
        return float(self.by_route[self._layout.fleets, number].min(initial=np.inf))


def grain_of(numbers: Floats) -> float:
    """A round unit of which all are multiples, so that plans differ by it at least; else 0."""
    for unit in (1.0, 0.1, 0.01):
        if np.abs(numbers / unit - np.round(numbers / unit)).max(initial=0) < 1e-9:
            return unit
    return 0.0
