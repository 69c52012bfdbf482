"""Runs of pickups and drop-offs from an empty vehicle to an empty vehicle, as single jobs.

Nobody charges inside a fragment, and one schedule of it is the best for every route. Write each
start as its offset without waiting plus a *shift*, which never falls along the fragment. Let `low`
be the least last shift that the windows allow, and `high` the greatest first shift.

- If `low <= high`, any schedule can take the constant shift `max(its first shift, low)`.
- Otherwise any schedule can have its shifts clipped to the range from `high` to `low`.

Either way it keeps its windows, begins no earlier, ends no later and lengthens no ride. So the
first kind is a job that starts between `low` and `high` and never waits. The second starts at
`high`, and a linear programme puts its waiting where it costs least.
"""

import math
from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from evrpdsl.analysis.algebra import RIDE_EXCESS, RIDE_TIME
from evrpdsl.highs import Model, Sparse
from evrpdsl.milp.budget import TimeBudget
from evrpdsl.milp.routes import limits
from evrpdsl.milp.routes.jobs import RouteJob, SiteCall
from evrpdsl.milp.routes.limits import SLACK, GiveUp
from evrpdsl.milp.routes.vehicle import FleetPeriod
from evrpdsl.model.expressions import Floats
from evrpdsl.model.problem import Request, RequestEnd, Windows


class _Event(NamedTuple):
    request: int
    end: RequestEnd
    offset: float
    low: float  # the least shift that the windows so far allow here
    high: float  # the greatest shift that its own window allows
    load: tuple[float, ...]  # on leaving


_Path = tuple[_Event, ...]


def fragment_jobs(vehicle: FleetPeriod, budget: TimeBudget) -> list[RouteJob]:
    """All fragments but those that another with the same requests and ends beats in every way."""
    kept: dict[tuple[int, int, int], list[RouteJob]] = defaultdict(list)
    for path in _Paths(vehicle, budget):
        job = _job(vehicle, path)
        if job is None:
            continue
        peers = kept[job.items, job.first, job.last]
        if not any(_beats(peer, job) for peer in peers):
            peers[:] = [*(peer for peer in peers if not _beats(job, peer)), job]
        if len(kept) > limits.MOST_FRAGMENTS:
            raise GiveUp("too many ways to share rides")
    return [job for peers in kept.values() for job in peers]


def _beats(one: RouteJob, other: RouteJob) -> bool:
    return (
        one.closes >= other.closes
        and one.duration <= other.duration
        and one.opens + one.duration <= other.opens + other.duration
        and one.need <= other.need
        and one.use <= other.use
        and one.ceiling >= other.ceiling
        and bool((one.costs <= other.costs).all())
    )


class _Paths:
    """A depth-first search for the orders that seats, windows and ride limits do not rule out."""

    def __init__(self, vehicle: FleetPeriod, budget: TimeBudget) -> None:
        self.requests = vehicle.task.problem.requests
        self.windows = [_narrowed(request) for request in self.requests]
        self.capacity = vehicle.fleet.capacity
        self.time = vehicle.fleet.time.tolist()
        quickest = vehicle.fleet.time.copy()
        for via in range(len(quickest)):
            np.minimum(quickest, quickest[:, via, None] + quickest[via], out=quickest)
        self.quickest = quickest.tolist()
        self.budget = budget
        self.steps = 0

    def __iter__(self) -> Iterator[_Path]:
        return self._continued((), {}, 0)

    def _continued(self, path: _Path, aboard: dict[int, float], taken: int) -> Iterator[_Path]:
        """`aboard` holds the offset by which each rider must be dropped off."""
        self.steps += 1
        self.budget.check()
        if self.steps > limits.MOST_PARTIAL_FRAGMENTS:
            raise GiveUp("too many ways to share rides")
        for number, request in enumerate(self.requests):
            boards = number not in aboard
            if boards and taken >> number & 1:
                continue
            for event in self._events(path, number, boards):
                riders = {other: limit for other, limit in aboard.items() if other != number}
                if boards:
                    riders[number] = event.offset + event.end.service + request.max_ride
                elif event.offset > aboard[number] + SLACK:
                    continue
                if not riders:
                    yield (*path, event)
                elif all(self._may_arrive(event, *rider) for rider in riders.items()):
                    yield from self._continued((*path, event), riders, taken | 1 << number)

    def _events(self, path: _Path, number: int, boards: bool) -> Iterator[_Event]:
        request = self.requests[number]
        end = request.pickup if boards else request.dropoff
        offset, low, load = 0.0, -math.inf, (0.0,) * len(self.capacity)
        if path:
            last = path[-1]
            offset = last.offset + last.end.service + self.time[last.end.site][end.site]
            low, load = last.low, last.load
        sign = 1 if boards else -1
        load = tuple(held + sign * added for held, added in zip(load, request.load, strict=True))
        overfull = any(held > most + SLACK for held, most in zip(load, self.capacity, strict=True))
        if overfull or offset == math.inf:
            return
        for opens, closes in self.windows[number][not boards]:
            if low + offset <= closes + SLACK:
                yield _Event(number, end, offset, max(low, opens - offset), closes - offset, load)

    def _may_arrive(self, event: _Event, rider: int, limit: float) -> bool:
        dropoff = self.requests[rider].dropoff
        offset = event.offset + event.end.service + self.quickest[event.end.site][dropoff.site]
        return offset <= min(limit, dropoff.windows[-1][1] - event.low) + SLACK


def _narrowed(request: Request) -> tuple[Windows, Windows]:
    """The windows of pickup and drop-off, less what the ride limit and the other end rule out."""
    pickup, dropoff = request.pickup, request.dropoff
    longest = pickup.service + request.max_ride

    def within(windows: Windows, first: float, last: float) -> Windows:
        cut = ((max(opens, first), min(closes, last)) for opens, closes in windows)
        return tuple((opens, closes) for opens, closes in cut if opens <= closes + SLACK)

    return (
        within(pickup.windows, dropoff.windows[0][0] - longest, dropoff.windows[-1][1]),
        within(dropoff.windows, pickup.windows[0][0], pickup.windows[-1][1] + longest),
    )


def _job(vehicle: FleetPeriod, path: _Path) -> RouteJob | None:
    sites = np.array([event.end.site for event in path])
    loads = np.array([event.load for event in path[:-1]])
    energies, arc_costs = vehicle.drive(sites[:-1], sites[1:], loads)
    battery = vehicle.battery
    need, use, ceiling = battery.reserve, 0.0, battery.size
    for energy in energies.tolist():
        use, ceiling = use + energy, min(battery.size, ceiling - energy)
        need = max(need, battery.reserve + use)
        if ceiling < battery.reserve - SLACK:
            return None

    requests = vehicle.task.problem.requests
    riders = sorted({event.request for event in path})
    spans = np.zeros((len(riders), len(path)))  # times the starts: from each pickup to its drop-off
    for position, event in enumerate(path):
        span = spans[riders.index(event.request)]
        span[position] = 1 if span.any() else -1
    boarding = np.array([requests[rider].pickup.service for rider in riders])
    longest = boarding + [requests[rider].max_ride for rider in riders]
    rates, costs = np.zeros((len(riders), arc_costs.shape[1])), arc_costs.sum(axis=0)
    for rate, rider in zip(rates, riders, strict=True):
        excess_rate = vehicle.amounts(RIDE_EXCESS, ride=rider)
        rate += excess_rate + vehicle.amounts(RIDE_TIME, ride=rider)
        costs += vehicle.amounts("ride", ride=rider)
        if excess_rate.any():
            direct = vehicle.fleet.time[requests[rider].pickup.site, requests[rider].dropoff.site]
            if direct == math.inf:
                raise GiveUp("a ride's excess has no direct road to be measured against")
            costs -= excess_rate * direct

    offsets = np.array([event.offset for event in path])
    low, high = path[-1].low, min(event.high for event in path)
    if low > high + SLACK:
        shifts = _cheapest_shifts(path, spans, longest - spans @ offsets, rates.sum(axis=1))
        if shifts is None:
            return None
        offsets, low = offsets + shifts - high, high
    return RouteJob(
        calls=tuple(
            SiteCall(event.end.site, offset, event.request)
            for event, offset in zip(path, offsets.tolist(), strict=True)
        ),
        opens=low,
        closes=high,
        duration=float(offsets[-1]) + path[-1].end.service,
        costs=costs + (spans @ offsets - boarding) @ rates,
        need=need,
        use=use,
        ceiling=ceiling,
        items=sum(1 << rider for rider in riders),
    )


def _cheapest_shifts(path: _Path, spans: Floats, spare: Floats, rates: Floats) -> Floats | None:
    """Where to wait, given how much longer each ride may become and what that costs."""
    lows, highs = np.array([(event.low, event.high) for event in path]).T
    lower = np.maximum(lows, highs.min())
    upper = np.maximum(lower, np.minimum(highs, lows[-1]))
    model = Model(presolve="off")
    model.add_columns(rates @ spans, lower, upper)
    model.add_rows(0, np.inf, Sparse.of_dense(np.diff(np.eye(len(path)), axis=0)))
    model.add_rows(-np.inf, np.maximum(spare, 0), Sparse.of_dense(spans))
    result = model.solve()
    if result.status not in ("optimal", "infeasible"):
        raise GiveUp(f"HiGHS ended the schedule of a ride with {result.ending}")
    return result.point
