"""Proofs that the vehicles, the depots or the storage fall short of the demand."""

import math
from collections.abc import Iterator

import numpy as np

from evrpdsl.explain.roads import MARGIN
from evrpdsl.model.diagnostics import Diagnostic, Span
from evrpdsl.model.expressions import Floats
from evrpdsl.model.features import CLASSICAL, unlisted
from evrpdsl.model.phrases import counted
from evrpdsl.model.problem import Customer, Fleet, Load, Problem
from evrpdsl.verify import wording

# Each trip is counted as a vehicle. No other of these lets a vehicle or a depot carry more.
SOUND_FOR = CLASSICAL | {
    "trips", "release times", "traffic", "breaks", "rules between visits",
    "plugs", "grid", "overnight charging", "prices by the hour",
}  # fmt: skip


def shortages(problem: Problem) -> Iterator[Diagnostic]:
    needed = [customer for customer in problem.customers.values() if not customer.optional]
    if not needed or unlisted(problem, SOUND_FOR):
        return
    deliveries = np.array([customer.delivery for customer in needed])  # customer, period, dimension
    pickups = np.array([[customer.pickup] for customer in needed])
    fleets = [fleet for fleet in problem.fleets if fleet.max_count != 0]
    if fleets and all(map(_trips, fleets)):
        whole = np.array([not customer.split for customer in needed])
        for noun, goods in (("deliveries", deliveries), ("pickups", pickups)):
            found = [*_vehicles_short(problem, fleets, noun, goods)]
            yield from found or _too_many_large(problem, fleets, noun, goods[whole, 0])
    yield from _depots_short(problem, deliveries)


def _overruns(problem: Problem, goods: Floats, supply: Floats) -> Iterator[tuple[str, str]]:
    """Demand and supply in words. Goods may come early, so both add up over the periods."""
    due = goods.sum(axis=0).cumsum(axis=0)
    for k, each_period in enumerate(supply):
        for periods, demand in enumerate(due[:, k], 1):
            if demand > periods * each_period + MARGIN * len(goods):
                until = f" by period {periods}" if problem.periods > 1 else ""
                offer = wording.load(problem, periods * each_period, k)
                yield wording.load(problem, demand, k) + until, offer
                break


def _trips(fleet: Fleet) -> int:
    """The most in one period; 0 if there is no limit."""
    return (fleet.max_count or 0) * (fleet.max_trips or 0)


def _wording(fleets: list[Fleet]) -> tuple[str, str]:
    """What each load takes, and the fields that would give more."""
    if any(fleet.max_trips != 1 for fleet in fleets):
        return "trip", "raise `count`, `trips` or `capacity`"
    return "vehicle", "raise `count` or `capacity`, or let vehicles reload with `trips`"


def _count_span(fleets: list[Fleet]) -> Span | None:
    return fleets[0].field_spans.get("count", fleets[0].span)


def _vehicles_short(
    problem: Problem, fleets: list[Fleet], noun: str, goods: Floats
) -> Iterator[Diagnostic]:
    supply = np.sum([np.array(f.capacity) * _trips(f) for f in fleets], axis=0)
    unit, cure = _wording(fleets)
    vehicles = counted(sum(map(_trips, fleets)), unit)
    if len(fleets) == 1 and problem.periods == 1 and all(fleets[0].capacity):
        loads = np.max(goods.sum(axis=0)[0] / fleets[0].capacity)
        least = math.ceil(loads / (fleets[0].max_trips or 1) - 1e-9)
        cure = f"raise `count` to at least {least}, or raise `capacity` or `trips`"
    for demand, offer in _overruns(problem, goods, supply):
        message = f"too few {unit}s: the {noun} come to {demand}, but {vehicles} can carry {offer}"
        yield Diagnostic(message, _count_span(fleets), cure)


def _too_many_large(
    problem: Problem, fleets: list[Fleet], noun: str, goods: Floats
) -> Iterator[Diagnostic]:
    """No two loads above half the largest capacity share a trip."""
    count, (unit, cure) = sum(map(_trips, fleets)), _wording(fleets)
    for k, largest in enumerate(np.max([fleet.capacity for fleet in fleets], axis=0)):
        large = int((goods[:, k] > largest / 2 + MARGIN).sum())
        if large > count:
            message = (
                f"too few {unit}s: {large} {noun} each take over half the capacity of "
                f"{wording.load(problem, largest, k)}, so they need {large} {unit}s, not {count}"
            )
            yield Diagnostic(message, _count_span(fleets), cure)


def _depot_limits(problem: Problem) -> dict[int, Load]:
    unlimited = (math.inf,) * len(problem.dimensions)
    starts = [(fleet, depot) for fleet in problem.fleets for depot in fleet.depots]
    used = sorted({k for fleet, depot in starts for k in (depot, *fleet.reload_depots(depot))})
    return {depot: problem.depots[depot].capacity or unlimited for depot in used}


def _depots_short(problem: Problem, deliveries: Floats) -> Iterator[Diagnostic]:
    limits = _depot_limits(problem)
    depots = [problem.depots[depot] for depot in limits]
    names = wording.listing(depot.id for depot in depots)
    for demand, offer in _overruns(problem, deliveries, np.sum(list(limits.values()), axis=0)):
        fact = f"the deliveries come to {demand}, but {names} can ship {offer}"
        cure = "raise a depot's `capacity`, or add a depot"
        yield Diagnostic(f"too little depot capacity: {fact}", depots[0].span, cure)


class Stores:
    """What no choice of vehicle can mend: demand above the customer's storage or every depot."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self._largest_depot = tuple(map(max, zip(*_depot_limits(problem).values(), strict=True)))

    def lack(self, customer: Customer) -> tuple[str, str] | None:
        """The fact and its cure."""
        limits = (
            (customer.storage, "its storage", "raise `storage`"),
            (
                None if customer.split else self._largest_depot,
                "the capacity of the largest depot",
                "raise a depot's `capacity`, or set `split = true`",
            ),
        )
        for limit, what, cure in limits:
            for period, demand in enumerate(customer.delivery):
                for k, most in enumerate(limit or ()):
                    if demand[k] > most + MARGIN:
                        goods, room = (wording.load(self.problem, x, k) for x in (demand[k], most))
                        when = wording.in_period(self.problem, period)
                        return f"its delivery of {goods}{when} exceeds {what}, {room}", cure
        return None
