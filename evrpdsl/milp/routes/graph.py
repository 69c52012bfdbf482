"""All that a route of one fleet, in one period and from one depot, can do, as arrays."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
from attrs import frozen
from numpy.typing import NDArray

from evrpdsl.milp.budget import TimeBudget
from evrpdsl.milp.routes.fragments import fragment_jobs
from evrpdsl.milp.routes.jobs import RouteJob, customer_jobs, end_jobs, station_jobs
from evrpdsl.milp.routes.limits import SLACK
from evrpdsl.milp.routes.partitioning import Partitioning
from evrpdsl.milp.routes.vehicle import FleetPeriod
from evrpdsl.model.expressions import Floats

Integers: TypeAlias = NDArray[np.int64]
Flags: TypeAlias = NDArray[np.bool_]


class JobTable:
    """The fields of `RouteJob`, each as an array over the jobs."""

    def __init__(self, jobs: Sequence[RouteJob], task: Partitioning) -> None:
        def column(name: str, kind: type = float) -> Any:
            return np.array([getattr(job, name) for job in jobs], kind)

        def block(name: str, width: int) -> Floats:
            rows = [np.broadcast_to(getattr(job, name), width) for job in jobs]
            return np.array(rows, float).reshape(len(jobs), width)

        self.first, self.last = column("first", np.int64), column("last", np.int64)
        self.items, self.rivals = column("items", np.int64), column("rivals", np.int64)
        self.opens, self.closes = column("opens"), column("closes")
        self.duration, self.due = column("duration"), column("due")
        self.need, self.use, self.ceiling = column("need"), column("use"), column("ceiling")
        self.ends = column("ends", bool)
        measures, dimensions = len(task.measures), len(task.problem.dimensions)
        self.costs, self.late_rates = block("costs", measures), block("late_rates", measures)
        self.energy_rates = block("energy_rates", measures)
        self.charging_rates = block("charging_rates", measures)
        self.delivery, self.pickup = block("delivery", dimensions), block("pickup", dimensions)

        stations = task.problem.stations
        self.charges = np.array([job.charger is not None for job in jobs], bool)
        self.fills = np.array([bool(job.charger and job.charger.fills) for job in jobs], bool)
        self.tally = np.array([task.tallies.get(job.first, 0) for job in jobs], np.int64)
        limited = [site for site, station in stations.items() if station.max_visits is not None]
        self.limited = np.isin(self.first, limited)
        self.pieces = _pieces(jobs)


def _pieces(jobs: Sequence[RouteJob]) -> Floats:
    """By piece of a curve: its lowest level, its highest and its time per energy, by job."""
    count = max((len(job.charger.levels) - 1 for job in jobs if job.charger), default=0)
    pieces = np.zeros((count, 3, len(jobs)))
    for number, job in enumerate(jobs):
        if job.charger:
            levels, gains = np.array(job.charger.levels), np.diff(job.charger.levels)
            paces = np.diff(job.charger.times) / np.where(gains > 0, gains, np.inf)
            pieces[: len(paces), :, number] = np.transpose([levels[:-1], levels[1:], paces])
    return pieces


@frozen(kw_only=True, eq=False, slots=False)
class RouteGraph:
    """The matrices have a last site more than the problem, where open routes end."""

    vehicle: FleetPeriod
    origin: int
    loading: float  # when it starts
    jobs: tuple[RouteJob, ...]
    time: Floats  # inf where there is no road
    energy: Floats  # of an empty vehicle
    costs: Floats  # likewise, with the measures on a last axis

    @property
    def task(self) -> Partitioning:
        return self.vehicle.task

    @property
    def departure(self) -> float:
        return self.loading + self.task.problem.sites[self.origin].service

    @cached_property
    def table(self) -> JobTable:
        return JobTable(self.jobs, self.task)

    @cached_property
    def route_costs(self) -> Floats:
        return self.vehicle.amounts("route")

    @cached_property
    def knows_load(self) -> bool:
        """Whether a route settles at the depot whom it will serve, so as to know its load."""
        return self.task.needs_load(self.vehicle.fleet)

    @cached_property
    def timed(self) -> bool:
        """Whether being early is ever of use."""
        return bool(np.isfinite(self.table.closes).any() or self.table.late_rates.any())

    @cached_property
    def charges_partly(self) -> bool:
        return bool((self.table.charges & ~self.table.fills).any())

    @cached_property
    def rising(self) -> Flags:
        """By measure: whether no arc or job is known to lower it."""
        task, fleet = self.task, self.vehicle.fleet
        varies = [self.knows_load and task.weighs(fleet, measure) for measure in task.measures]
        lowest = np.minimum(self.costs.min(axis=(0, 1)), self.table.costs.min(axis=0, initial=0))
        return (lowest >= -1e-12) & ~np.array(varies)

    @cached_property
    def whole(self) -> Flags:
        """By measure: whether it is a whole number for every route."""
        table = self.table
        arcs = self.costs.reshape(-1, len(self.route_costs))
        rates = np.vstack([table.late_rates, table.energy_rates, table.charging_rates])
        fractions = np.vstack([arcs, table.costs, self.route_costs]) % 1
        return self.rising & ~fractions.any(axis=0) & ~rates.any(axis=0)


def build_graphs(task: Partitioning, budget: TimeBudget) -> Iterator[RouteGraph]:
    for number, fleet in enumerate(task.problem.fleets):
        for period in range(task.problem.periods if fleet.max_count != 0 else 0):
            vehicle = FleetPeriod(task, number, period)
            time, energy, costs = _arcs(vehicle)
            jobs = [
                *customer_jobs(vehicle),
                *fragment_jobs(vehicle, budget),
                *station_jobs(vehicle),
            ]
            for origin in fleet.depots:
                budget.check()
                loading = _loading(vehicle, origin)
                if loading is not None:
                    yield RouteGraph(
                        vehicle=vehicle,
                        origin=origin,
                        loading=loading,
                        jobs=(*jobs, *end_jobs(vehicle, origin, loading)),
                        time=time,
                        energy=energy,
                        costs=costs,
                    )


def _arcs(vehicle: FleetPeriod) -> tuple[Floats, Floats, Floats]:
    task = vehicle.task
    time = np.pad(vehicle.fleet.time, (0, 1))
    stations = list(task.problem.stations)
    time[stations, stations] = np.inf
    energy, costs = np.zeros_like(time), np.zeros((*time.shape, len(task.measures)))
    tails, heads = np.nonzero(np.isfinite(time[:-1, :-1]))
    empty = np.zeros(len(task.problem.dimensions))
    energy[tails, heads], costs[tails, heads] = vehicle.drive(tails, heads, empty)
    return time, energy, costs


def _loading(vehicle: FleetPeriod, origin: int) -> float | None:
    """The earliest start of loading at the depot, if there is one."""
    depot, departure = vehicle.task.problem.sites[origin], vehicle.fleet.departure
    start = depot.windows[0][0] if departure is None else departure - depot.service
    inside = any(opens - SLACK <= start <= closes + SLACK for opens, closes in depot.windows)
    return start if inside and start + depot.service <= depot.windows[-1][1] + SLACK else None
