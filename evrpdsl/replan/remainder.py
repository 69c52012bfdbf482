"""The rest of the day as a problem of its own.

Each vehicle that goes on becomes a fleet of one, which starts from a stand-in depot at the place
where it is. Other stand-ins there give it what it has aboard, or a charger.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Collection, Iterator
from typing import Any

import numpy as np
from attrs import define, evolve

from evrpdsl.model.expressions import Floats
from evrpdsl.model.problem import (
    Break,
    Customer,
    Depot,
    Fleet,
    Load,
    Request,
    RequestEnd,
    Site,
    Station,
    Windows,
)
from evrpdsl.replan.past import MOMENT, FixedRoute, Past


@define(eq=False)
class VehicleUnderWay:
    """One that goes on. Its stand-ins are given by their indices among the remainder's sites."""

    route: FixedRoute
    start: float  # of its route in the remainder, and so of the time that counts as worked
    departure: float
    ready: float  # the drive from `departure` until then stands for the driving since a break
    depot: int
    cargo: int | None = None  # a customer whose pickup is all that it has collected
    riders: int | None = None  # the place where those aboard get on again
    charger: int | None = None  # its depot's, if it is back there
    fleet: int = 0

    @property
    def spare_trips(self) -> float:
        """Those after the one that the remainder begins with."""
        done = sum(event.scope == "trip" for event in self.route.events)
        return (self.route.walk.fleet.max_trips or math.inf) - done - 1


class Remainder:
    """Each list of `origins` has the original's index for each of the remainder's."""

    def __init__(self, past: Past, unmet: Collection[str]) -> None:
        self.past, self.original, self.unmet = past, past.problem, unmet
        self.sites: list[Site] = []
        self.requests: list[Request] = []
        self.fleets: list[Fleet] = []
        self.site_origins: list[int] = []
        self.request_origins: list[int] = []
        self.fleet_origins: list[int] = []
        self.site_of: dict[int, int] = {}  # by the original's index
        self.shares: dict[int, Floats] = {}  # of the original customer's demand, by period
        self.carriers: dict[int, VehicleUnderWay] = {}  # by customer whose goods are aboard
        self.stand_ins: set[int] = set()
        self._matrices: dict[tuple[int, bool], Floats] = {}
        self._add_sites()
        self.vehicles = [
            self._add_vehicle(route) for route in past.fixed if route.ready is not None
        ]
        self._add_requests()
        self._add_fleets()

    def _add(self, site: Site, origin: int) -> int:
        self.sites.append(site)
        self.site_origins.append(origin)
        return len(self.sites) - 1

    def _add_sites(self) -> None:
        left, used = self._shares_left(), self._used_up()
        for origin, site in enumerate(self.original.sites):
            if isinstance(site, Customer):
                shares = left.get(origin, np.ones(self.original.periods))
                owed = [share for share, due in zip(shares, site.delivery, strict=True) if any(due)]
                if site.id in self.unmet or (origin in left and max(owed or [min(shares)]) < 1e-9):
                    continue
                self.shares[len(self.sites)] = shares
                site = evolve(_part_of(site, shares), optional=site.optional and origin not in left)
            elif isinstance(site, Depot | Station):
                site = self._facility(site, used[origin])
            self.site_of[origin] = self._add(site, origin)

    def _shares_left(self) -> dict[int, Floats]:
        """By customer and period: what is neither delivered by a fixed stop nor aboard."""
        periods = self.original.periods
        visited = {(step.site, tour.period) for tour in self.past.tours for step in tour.steps}
        left: dict[int, Floats] = defaultdict(lambda: np.ones(periods))
        for route in self.past.fixed:
            first = route.tour.period
            for step in (*route.steps, *(call.step for call in route.trip[1] if _is_aboard(call))):
                if step.request is None and step.site in self.original.customers:
                    later = (p for p in range(first + 1, periods) if (step.site, p) in visited)
                    left[step.site][first : next(later, periods)] -= _share(step.share)
        return {site: shares.clip(0.0) for site, shares in left.items()}

    def _used_up(self) -> dict[int, Floats]:
        """By site and period: the visits that count against `max_visits`, then goods shipped."""
        shape = self.original.periods, 1 + len(self.original.dimensions)
        used: dict[int, Floats] = defaultdict(lambda: np.zeros(shape))
        for route in self.past.fixed:
            for k, stop in enumerate(route.walk.stops[: route.kept]):
                call = stop.call
                row = used[call.step.site][route.tour.period]
                row[0] += call.kind == "station" or (call.kind == "depot" and k > 0)
                is_open = route.loading is not None and k == route.kept - 1
                if (k == 0 or call.kind == "reload") and not is_open:
                    row[1:] += call.load
        return used

    def _facility(self, site: Depot | Station, used: Floats) -> Depot | Station:
        visits, *shipped = used.max(axis=0).tolist()
        if site.max_visits is not None:
            site = evolve(site, max_visits=max(site.max_visits - round(visits), 0))
        if isinstance(site, Station):
            return site
        capacity = site.capacity and tuple(
            max(most - gone, 0.0) for most, gone in zip(site.capacity, shipped, strict=True)
        )
        windows = _from_on(site.windows, self.past.now or 0.0) or site.windows
        return evolve(site, capacity=capacity, windows=windows)

    def _add_vehicle(self, route: FixedRoute) -> VehicleUnderWay:
        ready, now, origin = route.ready or 0.0, self.past.now or 0.0, route.steps[-1].site
        place = self.original.sites[origin]
        start, driven = route.loading, 0.0
        if start is None:  # before now, so that no goods that are released now can be aboard
            worked, driven = route.since_a_break()
            start = max(
                min(ready - max(worked, driven), now - 100 * MOMENT), route.walk.stops[0].start
            )

        def stand_in(kind: type[Site], words: str, begins: float, **fields: Any) -> int:
            name, windows = f"{words} {route.number} at {place.id}", ((begins, ready + MOMENT),)
            site = kind(id=name, position=place.position, windows=windows, **fields)
            self.stand_ins.add(len(self.sites))
            return self._add(site, origin)

        depot = stand_in(Depot, "route", start, service=ready - driven - start)
        vehicle = VehicleUnderWay(route, start, ready - driven, ready, depot)
        done, to_do = route.trip
        for call in filter(_is_aboard, to_do):
            self._add_aboard(call.step.site, _share(call.step.share), vehicle)
        nothing = (0.0,) * len(self.original.dimensions)
        collected = np.sum([nothing, *(c.picked_up for c in done if c.kind == "customer")], axis=0)
        # A trip with nothing to do needs a stop too, or no reload could follow it.
        is_empty = done and vehicle.spare_trips and not any(map(_is_aboard, to_do))
        may_not_move = route.walk.fleet.ends == "anywhere"  # and then no arc would drain it
        if collected.any() or driven or is_empty or may_not_move:
            goods: Load = tuple(collected.tolist())
            vehicle.cargo = stand_in(
                Customer, "cargo of route", ready, delivery=(nothing,), pickup=goods
            )
        if route.riders:
            vehicle.riders = stand_in(Site, "riders of route", ready)
        if route.finished and origin in route.walk.fleet.depot_chargers:
            vehicle.charger = stand_in(Station, "charger for route", ready)
        return vehicle

    def _add_aboard(self, origin: int, share: float, vehicle: VehicleUnderWay) -> None:
        customer = self.original.customers[origin]
        if customer.id not in self.unmet:
            name = (
                f"{customer.id} on route {vehicle.route.number}" if customer.split else customer.id
            )
            shares = np.array([share])
            part = evolve(_part_of(customer, shares), id=name, split=False, release=0.0)
            index = self._add(part, origin)
            self.shares[index], self.carriers[index] = shares, vehicle
            self.site_of.setdefault(origin, index)

    def _add_requests(self) -> None:
        served = {step.request for route in self.past.fixed for step in route.steps}
        aboard = {number: v for v in self.vehicles for number in v.route.riders}
        for number, request in enumerate(self.original.requests):
            if number not in aboard and (number in served or request.id in self.unmet):
                continue
            pickup = evolve(request.pickup, site=self._place(request.pickup.site))
            dropoff = evolve(request.dropoff, site=self._place(request.dropoff.site))
            longest = request.max_ride
            if (vehicle := aboard.get(number)) and vehicle.riders is not None:
                pickup = RequestEnd(site=vehicle.riders, windows=self.sites[vehicle.riders].windows)
                longest -= vehicle.ready - vehicle.route.riders[number]
                if request.id in self.unmet:  # late, but nobody can be left aboard
                    longest = math.inf
                    dropoff = evolve(dropoff, windows=((dropoff.windows[0][0], math.inf),))
            self.requests.append(evolve(request, pickup=pickup, dropoff=dropoff, max_ride=longest))
            self.request_origins.append(number)

    def _place(self, origin: int) -> int:
        """A request may begin or end at a customer who is no longer in the problem."""
        if origin not in self.site_of:
            site = self.original.sites[origin]
            return self._add(
                Site(id=f"{site.id} ({len(self.sites)})", position=site.position), origin
            )
        return self.site_of[origin]

    def _add_fleets(self) -> None:
        now = self.past.now or 0.0
        used = Counter((route.tour.fleet, route.tour.period) for route in self.past.fixed)
        for origin, fleet in enumerate(self.original.fleets):
            counts = [used[origin, period] for period in range(self.original.periods)]
            most = None if fleet.max_count is None else fleet.max_count - min(counts)
            depots = [k for k in fleet.depots if self.original.sites[k].windows[-1][1] >= now]
            has_left = fleet.departure is not None and fleet.departure < now - MOMENT
            if depots and not has_left and (most is None or most > 0):
                least = max(fleet.min_count - max(counts), 0)
                self._add_fleet(origin, min_count=least, max_count=most, depots=self._sites(depots))
        for vehicle in self.vehicles:
            route, fleet = vehicle.route, vehicle.route.walk.fleet
            first, spare = route.walk.stops[0], vehicle.spare_trips
            home = first.call.step.site
            vehicle.fleet = len(self.fleets)
            self._add_fleet(
                route.tour.fleet,
                name=f"{fleet.name} of route {route.number}",
                min_count=int(not route.finished),
                max_count=1,
                depots=(vehicle.depot,),
                ends=self._sites(fleet.end_depots(home)) or "anywhere",
                max_trips=None if spare == math.inf else int(max(spare, 0)) + 1,
                reloads=self._sites(fleet.reload_depots(home)),
                shift=fleet.shift - (vehicle.start - first.start),
                departure=vehicle.departure,
                breaks=tuple(_breaks_to_come(vehicle)),
            )

    def _sites(self, origins: Collection[int]) -> tuple[int, ...]:
        return tuple(self.site_of[origin] for origin in origins)

    def _add_fleet(self, origin: int, **changes: Any) -> None:
        fleet, sites = self.original.fleets[origin], self.site_origins
        chargers = {self.site_of[site]: charger for site, charger in fleet.chargers.items()}
        for vehicle in self.vehicles:
            if vehicle.charger is not None and fleet.battery:
                chargers[vehicle.charger] = vehicle.route.walk.fleet.depot_chargers[
                    sites[vehicle.charger]
                ]
        traffic = fleet.traffic
        if traffic and traffic.kinds is not None:
            traffic = evolve(traffic, kinds=traffic.kinds[np.ix_(sites, sites)])
        fields: dict[str, Any] = {
            "distance": self._matrix(fleet.distance, is_time=False),
            "time": self._matrix(fleet.time, is_time=True),
            "traffic": traffic,
            "chargers": chargers,
            "depot_chargers": {self.site_of[k]: each for k, each in fleet.depot_chargers.items()},
            **{
                name: self._sites(given)
                for name, given in (("ends", fleet.ends), ("reloads", fleet.reloads))
                if isinstance(given, tuple)
            },
        }
        self.fleets.append(evolve(fleet, **fields | changes))
        self.fleet_origins.append(origin)

    def _matrix(self, original: Floats, is_time: bool) -> Floats:
        driving = [v for v in self.vehicles if is_time and v.ready > v.departure]
        key = id(original), bool(driving)
        if key not in self._matrices:
            matrix = self._matrices[key] = original[np.ix_(self.site_origins, self.site_origins)]
            for vehicle in driving:
                matrix[vehicle.depot] += _time_on_a_free_road(vehicle)
            for vehicle in self.vehicles:
                if vehicle.charger is not None:
                    matrix[:, vehicle.charger] = math.inf
                    matrix[vehicle.depot, vehicle.charger] = 0.0
            np.fill_diagonal(matrix, 0.0)
        return self._matrices[key]


def _is_aboard(call: Any) -> bool:
    return call.kind == "customer" and any(call.delivered)


def _share(given: float | None) -> float:
    return 1.0 if given is None else given


def _part_of(customer: Customer, shares: Floats) -> Customer:
    def scaled(load: Load, share: float) -> Load:
        return tuple(amount * share for amount in load)

    delivery = tuple(map(scaled, customer.delivery, shares.tolist()))
    return evolve(customer, delivery=delivery, pickup=scaled(customer.pickup, shares.item(0)))


def _from_on(windows: Windows, now: float) -> Windows:
    return tuple((max(opens, now), closes) for opens, closes in windows if closes >= now)


def _breaks_to_come(vehicle: VehicleUnderWay) -> Iterator[Break]:
    route = vehicle.route
    for number, rule in enumerate(route.walk.fleet.breaks):
        window = None
        if rule.window and route.walk.stops[0].start < rule.window[0] - MOMENT:
            opens, closes = rule.window
            taken = (
                p.rule == number and opens - MOMENT <= p.start <= closes + MOMENT
                for p in route.pauses
            )
            if not any(taken) and vehicle.start + MOMENT <= closes:
                window = max(opens, vehicle.start + MOMENT), closes
        if window or min(rule.max_driving, rule.max_working) < math.inf:
            yield evolve(rule, window=window)


def _time_on_a_free_road(vehicle: VehicleUnderWay) -> float:
    """Of a drive that lasts from the vehicle's `departure` until it is `ready`."""
    traffic, site = vehicle.route.walk.fleet.traffic, vehicle.route.steps[-1].site
    if traffic is None:
        return vehicle.ready - vehicle.departure
    time = 0.0
    for since, until, share in traffic.on_arc(site, site).steps(vehicle.departure):
        time += (min(until, vehicle.ready) - since) * share
        if until >= vehicle.ready:
            break
    return time
