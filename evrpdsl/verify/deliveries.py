"""What each visit brings, which follows from the periods of all visits and from their shares."""

import math
from collections import defaultdict
from collections.abc import Iterator
from typing import TypeAlias

from evrpdsl.model.problem import Customer, Load, Problem
from evrpdsl.model.solution import Solution
from evrpdsl.verify import wording
from evrpdsl.verify.elements import Element
from evrpdsl.verify.violations import ALLOWANCE, Violations

Position: TypeAlias = tuple[int, int]  # of a step: the tour's index, and the step's in it


class Deliveries:
    def __init__(self, problem: Problem, tours: Solution) -> None:
        self.problem, self.tours = problem, tours
        # By customer and then period.
        self.visits: dict[int, dict[int, list[Position]]] = defaultdict(dict)
        for number, tour in enumerate(tours):
            for index, step in enumerate(tour.steps):
                if step.request is None and step.site in problem.customers:
                    self.visits[step.site].setdefault(tour.period, []).append((number, index))

    def groups(self) -> Iterator[tuple[int, int, list[Position]]]:
        """Each customer and period with visits, and those visits."""
        for site, by_period in self.visits.items():
            for period, positions in by_period.items():
                yield site, period, positions

    def due(self, site: int, period: int) -> Load:
        """What the visits of `period` bring together: all demand until the next visit."""
        until = min((p for p in self.visits[site] if p > period), default=self.problem.periods)
        return _added(self.problem.customers[site].delivery[period:until], self.problem)

    def shares(self, violations: Violations) -> dict[Position, float]:
        """Each visit's share; those left open divide the rest equally."""
        shares: dict[Position, float] = {}
        for site, period, positions in self.groups():
            parts = self._checked_shares(site, period, positions, violations)
            shares.update(zip(positions, parts, strict=True))
        return shares

    def _checked_shares(
        self, site: int, period: int, positions: list[Position], violations: Violations
    ) -> list[float]:
        customer = self.problem.customers[site]
        given = [self.tours[number].steps[index].share for number, index in positions]
        if given == [None]:
            return [1.0]
        name = f"`{customer.id}`{wording.in_period(self.problem, period)}"
        if not customer.split and len(positions) > 1:
            routes = ", ".join(str(number + 1) for number, _ in positions)
            message = (
                f"{name} is visited {len(positions)} times (routes {routes}), but is not split"
            )
            violations.add("served", message, len(positions) - 1, stop=customer.id)
            return [1.0] * len(positions)
        # Round-off is allowed for in the goods, so that a large demand cannot hide a shortage.
        size = max(1.0, *self.due(site, period), *customer.pickup)
        for k, share in enumerate(given):
            if share is not None and not -ALLOWANCE / size <= share < math.inf:
                message = f"the share of {name} is {wording.number(share)}, outside 0..1"
                violations.add(
                    "delivered", message, -share * size, positions[k][0] + 1, customer.id
                )
                given[k] = 0.0
        rest = max(0.0, 1 - sum(filter(None, given))) / max(1, given.count(None))
        parts = [rest if share is None else max(share, 0.0) for share in given]
        total = sum(parts)
        if abs(total - 1) * size <= ALLOWANCE:
            return [part / total for part in parts]
        due = self.due(site, period)
        largest = due.index(max(due))
        got, owed = (wording.load(self.problem, x * due[largest], largest) for x in (total, 1))
        message = f"{name} gets {got} of the {owed} due"
        if not any(due):
            message = f"the shares of {name} add up to {wording.number(total)}, not to 1"
        violations.add("delivered", message, abs(total - 1) * size, stop=customer.id)
        return parts

    def check_service(self, violations: Violations) -> None:
        for site, customer in self.problem.customers.items():
            if site in self.visits:
                self._check_periods(site, customer, violations)
            elif not customer.optional:
                violations.add(
                    "served", f"customer `{customer.id}` is not served", stop=customer.id
                )

    def _check_periods(self, site: int, customer: Customer, violations: Violations) -> None:
        first = min(self.visits[site])
        missed = _added(customer.delivery[:first], self.problem)
        if any(missed):
            lack = wording.load(self.problem, max(missed), missed.index(max(missed)))
            message = f"`{customer.id}` runs short of {lack} before its visit in period {first + 1}"
            violations.add("delivery", message, max(missed), stop=customer.id)
        if customer.storage is None:
            return
        for period in self.visits[site]:
            for k, held in enumerate(self.due(site, period)):
                if held > customer.storage[k] + ALLOWANCE:
                    message = (
                        f"`{customer.id}` gets {wording.load(self.problem, held, k)}"
                        f"{wording.in_period(self.problem, period)}, "
                        f"but can store {wording.number(customer.storage[k])}"
                    )
                    violations.add("storage", message, held - customer.storage[k], stop=customer.id)

    def elements(self) -> Iterator[Element]:
        """Those of the scopes `stock` and `unserved`."""
        for site, customer in self.problem.customers.items():
            if site in self.visits:
                yield from self._stock(site, customer)
            elif customer.optional:
                yield Element("unserved", {"unserved": site}, {})

    def _stock(self, site: int, customer: Customer) -> Iterator[Element]:
        until = 0  # what is held lasts until this period
        for period in range(self.problem.periods):
            if period in self.visits[site]:
                later = (p for p in self.visits[site] if p > period)
                until = min(later, default=self.problem.periods)
            level = _added(customer.delivery[period + 1 : until], self.problem)
            yield Element("stock", {"stock": site, "period": period}, {"level": level})


def _added(loads: tuple[Load, ...], problem: Problem) -> Load:
    if len(loads) == 1:
        return loads[0]
    return tuple(float(sum(load[k] for load in loads)) for k in range(len(problem.dimensions)))
