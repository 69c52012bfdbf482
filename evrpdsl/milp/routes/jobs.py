"""The steps from which routes are built: each has one window, one duration and one cost."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from attrs import frozen

from evrpdsl.analysis.algebra import AMOUNT, CHARGE_TIME, DURATION, LATENESS
from evrpdsl.milp.routes.limits import SLACK
from evrpdsl.milp.routes.vehicle import FleetPeriod
from evrpdsl.model.expressions import Floats
from evrpdsl.model.problem import Charger, Customer


class SiteCall(NamedTuple):
    site: int
    offset: float = 0.0  # of its start from the job's
    request: int | None = None


@frozen(kw_only=True, eq=False)
class RouteJob:
    """A stop at a customer, a station or the route's end, or a run of stops with riders aboard.

    A site with several windows has a job for each. Arriving with the battery at a level of at least
    `need`, the vehicle leaves with `min(level - use, ceiling)`, before any charging.
    """

    calls: tuple[SiteCall, ...]
    opens: float
    closes: float
    duration: float = 0.0
    costs: Floats
    need: float
    use: float = 0.0
    ceiling: float = np.inf
    items: int = 0
    rivals: int = 0  # all items of its customer, of which a route takes one selection
    delivery: Floats | float = 0.0
    pickup: Floats | float = 0.0
    due: float = np.inf
    late_rates: Floats | float = 0.0  # paid for each unit of time by which it starts after `due`
    charger: Charger | None = None
    energy_rates: Floats | float = 0.0
    charging_rates: Floats | float = 0.0
    ends: bool = False

    @property
    def first(self) -> int:
        return self.calls[0].site

    @property
    def last(self) -> int:
        return self.calls[-1].site


def customer_jobs(vehicle: FleetPeriod) -> Iterator[RouteJob]:
    """A job for each window and each run of periods whose demand the visit could bring."""
    task = vehicle.task
    for site, customer in task.problem.customers.items():
        for periods in _supplied_periods(customer, vehicle.period):
            demands = np.array(customer.delivery[periods.start : periods.stop])
            delivery = demands.sum(axis=0)
            if customer.storage is not None and (delivery > np.add(customer.storage, SLACK)).any():
                continue
            costs = vehicle.amounts("visit", visit=site, delivered=delivery)
            for period, level in zip(periods, delivery - demands.cumsum(axis=0), strict=True):
                held = level * (period >= vehicle.period)
                costs += vehicle.amounts("stock", stock=site, period=period, level=held)
            for opens, closes in customer.windows:
                yield RouteJob(
                    calls=(SiteCall(site),),
                    opens=opens,
                    closes=closes,
                    duration=customer.service,
                    costs=costs,
                    need=vehicle.battery.reserve,
                    items=task.items(site, periods),
                    rivals=task.items(site),
                    delivery=0.0 if customer.split else delivery,
                    pickup=np.array(customer.pickup),
                    due=customer.due,
                    late_rates=vehicle.amounts(LATENESS, visit=site),
                )


def _supplied_periods(customer: Customer, period: int) -> list[range]:
    """A first visit also stands for the periods before it, which must have no demand."""
    may_be_first = not any(any(load) for load in customer.delivery[:period])
    starts = sorted({0, period}) if may_be_first else [period]
    stops = range(period + 1, len(customer.delivery) + 1)
    return [range(start, stop) for start in starts for stop in stops]


def station_jobs(vehicle: FleetPeriod) -> Iterator[RouteJob]:
    for site, charger in vehicle.fleet.chargers.items():
        station = vehicle.task.problem.stations[site]
        for opens, closes in station.windows:
            yield RouteJob(
                calls=(SiteCall(site),),
                opens=opens,
                closes=closes,
                duration=station.service + charger.fixed_time,
                costs=vehicle.amounts("charge", charge=site)
                + charger.fixed_time * vehicle.amounts(CHARGE_TIME, charge=site),
                need=vehicle.battery.reserve,
                charger=charger,
                energy_rates=vehicle.amounts(AMOUNT, charge=site),
                charging_rates=vehicle.amounts(CHARGE_TIME, charge=site),
            )


def end_jobs(vehicle: FleetPeriod, origin: int, loading: float) -> Iterator[RouteJob]:
    """The ways to end a route that began at `loading`. An open one ends at a site past the last."""
    problem, fleet, battery = vehicle.task.problem, vehicle.fleet, vehicle.battery
    ends = {depot: problem.sites[depot].windows for depot in fleet.end_depots(origin)}
    need = max(battery.reserve, battery.final)
    if fleet.ends == "anywhere":
        ends, need = {len(problem.sites): ((0.0, np.inf),)}, battery.final
    for site, windows in ends.items():
        for opens, closes in windows:
            yield RouteJob(
                calls=(SiteCall(site),),
                opens=opens,
                closes=min(closes, loading + fleet.shift),
                costs=np.zeros(len(vehicle.task.measures)),
                need=need,
                due=loading,
                late_rates=vehicle.amounts(DURATION),
                ends=True,
            )
