"""Why a fleet cannot serve a customer or a request, whatever else the plan does."""

import math
from collections.abc import Iterator
from functools import cached_property, partial

import numpy as np
from attrs import frozen

from evrpdsl.explain.reach import Reach
from evrpdsl.explain.roads import MARGIN, RoadBounds
from evrpdsl.explain.supply import Stores
from evrpdsl.model.diagnostics import Span
from evrpdsl.model.expressions import Scope
from evrpdsl.model.features import CLASSICAL, unlisted
from evrpdsl.model.problem import Customer, Load, Problem, Request, RequestEnd, Rule
from evrpdsl.verify import wording

# `Reach` allows for reloads and traffic. The others only take plans away, or price them.
SOUND_FOR = CLASSICAL | {
    "trips", "release times", "traffic", "breaks", "rules between visits",
    "plugs", "grid", "overnight charging", "prices by the hour",
}  # fmt: skip


@frozen
class Obstacle:
    fact: str  # with its numbers
    cure: str
    span: Span | None = None  # of the limit that stands in the way


class Obstacles:
    def __init__(self, problem: Problem) -> None:
        self._problem, self._stores = problem, Stores(problem)
        self._stands_aside = bool(unlisted(problem, SOUND_FOR))
        self._fleets = []
        for number in range(len(problem.fleets)):
            roads = RoadBounds(problem, number)
            self._fleets.append([_FleetObstacles(Reach(roads, direct)) for direct in (True, False)])

    def of(self, scope: Scope, number: int) -> list[Obstacle]:
        """One for each fleet, for a `visit` to a site or a `ride`; none if some fleet might do."""
        if self._stands_aside:
            return []
        if scope == "visit" and (lack := self._stores.lack(self._problem.customers[number])):
            return [Obstacle(*lack)]
        if any(quick.first(scope, number) is None for quick, _ in self._fleets):
            return []
        found = [thorough.first(scope, number) for _, thorough in self._fleets]
        return [] if None in found else list(filter(None, found))


def in_words(obstacles: list[Obstacle], most: int = 4) -> str:
    facts = list(dict.fromkeys(obstacle.fact for obstacle in obstacles))
    return "; ".join(facts[:most]) + ("; and so on for the other fleets" * (len(facts) > most))


class _FleetObstacles:
    def __init__(self, reach: Reach) -> None:
        self.reach, self.problem, self.fleet = reach, reach.problem, reach.fleet
        self.name = f"`{self.fleet.name}`"
        self._show = partial(wording.quantity, self.problem)
        self._moment = partial(wording.moment, self.problem)

    def first(self, scope: Scope, number: int) -> Obstacle | None:
        if self.fleet.max_count == 0:
            return self._at("count", f"{self.name} has no vehicles", "raise `count`")
        for rule, broken in self._barred[scope]:
            if broken[number]:
                return Obstacle(f"`{rule.name}` bars {self.name}", "ease that rule", rule.span)
        if scope == "ride":
            return next(self._of_request(self.problem.requests[number]), None)
        return next(self._of_customer(number, self.problem.customers[number]), None)

    @cached_property
    def _barred(self) -> dict[Scope, list[tuple[Rule, np.ndarray]]]:
        def over(scope: Scope, count: int) -> list[tuple[Rule, np.ndarray]]:
            rules = self.reach.roads.barred(scope, {scope: np.arange(count)})  # type: ignore[dict-item]
            return [(rule, np.broadcast_to(broken, count)) for rule, broken in rules]

        problem = self.problem
        return {
            "visit": over("visit", len(problem.sites)),
            "ride": over("ride", len(problem.requests)),
        }

    def _at(self, field: str, fact: str, cure: str) -> Obstacle:
        return Obstacle(fact, cure, self.fleet.field_spans.get(field, self.fleet.span))

    def _of_customer(self, site: int, customer: Customer) -> Iterator[Obstacle]:
        if not customer.split:
            # Another fleet may come in another period, so only one period's demand can be held
            # against them all.
            heaviest = max(customer.delivery, key=self._burden)
            cure = "raise `capacity`, or let vehicles share it with `split = true`"
            yield from self._too_heavy("delivery", heaviest, cure)
            yield from self._too_heavy("pickup", customer.pickup, cure)
        stop = RequestEnd(site=site, windows=customer.windows, service=customer.service)
        yield from self._no_road(site)
        yield from self._too_late(stop, self.reach.arrival[site])
        yield from self._too_long(stop, self.reach.arrival[site], self.reach.time_there[site])
        if customer.release:
            yield from self._released_too_late(stop, customer.release)
        yield from self._too_far(site)

    def _released_too_late(self, stop: RequestEnd, release: float) -> Iterator[Obstacle]:
        since = f"its goods are released at {self._moment(release)}"
        cure = "make its `release` earlier"
        fixed = self.fleet.departure
        if self.fleet.max_trips == 1 and fixed is not None and release > fixed + MARGIN:
            fact = f"{since}, but {self.name} leaves at {self._moment(fixed)} and cannot reload"
            yield self._at("departure", fact, f"{cure}, or give the fleet `trips`")
        drive = self.reach.time_since_loading[stop.site]
        arrival = release + drive
        for late in (*self._too_late(stop, arrival), *self._too_long(stop, arrival, drive)):
            yield Obstacle(f"{since}, so {late.fact}", f"{cure}; or {late.cure}", late.span)

    def _burden(self, load: Load) -> float:
        if self.problem.periods == 1:
            return 0.0
        limits = np.max([fleet.capacity for fleet in self.problem.fleets], axis=0)
        return float(np.max(np.array(load) / np.maximum(limits, MARGIN)))

    def _of_request(self, request: Request) -> Iterator[Obstacle]:
        reach, pickup, dropoff = self.reach, request.pickup, request.dropoff
        yield from self._too_heavy("load", request.load, "raise `capacity`")
        yield from self._no_road(pickup.site)
        yield from self._no_road(dropoff.site)
        drive = reach.time_from(pickup.site)[dropoff.site]
        if drive == math.inf:
            yield self._blocked(f"{self.name} has no way from its pickup to its drop-off")
        limit = f"its `max_ride` is {self._show(request.max_ride, 'time')}"
        if drive > request.max_ride + MARGIN:
            fact = f"{limit}, but the drive alone takes {self._show(drive, 'time')}"
            yield Obstacle(fact, "raise `max_ride`")
        apart = dropoff.windows[0][0] - pickup.windows[-1][1] - pickup.service
        if apart > request.max_ride + MARGIN:
            fact = f"{limit}, but its windows make the ride at least {self._show(apart, 'time')}"
            yield Obstacle(fact, "raise `max_ride`, or bring the windows closer")
        yield from self._too_late(pickup, reach.arrival[pickup.site])
        ride = pickup.service + drive
        arrival = _earliest_start(pickup, reach.arrival[pickup.site]) + ride
        yield from self._too_late(dropoff, arrival)
        yield from self._too_long(dropoff, arrival, reach.time_there[pickup.site] + ride)
        yield from self._too_far(pickup.site)
        yield from self._too_far(dropoff.site)

    def _too_heavy(self, field: str, load: Load, cure: str) -> Iterator[Obstacle]:
        for k, (amount, most) in enumerate(zip(load, self.fleet.capacity, strict=True)):
            if amount > most + MARGIN:
                goods, limit = (wording.load(self.problem, x, k) for x in (amount, most))
                fact = f"its {field} of {goods} exceeds the capacity of {self.name}, {limit}"
                yield self._at("capacity", fact, cure)

    def _no_road(self, site: int) -> Iterator[Obstacle]:
        here = f"`{self.problem.sites[site].id}`"
        if self.reach.way_there[site] == math.inf:
            yield self._blocked(f"no road lets {self.name} reach {here} from a depot")
        if self.reach.way_back[site] == math.inf:
            yield self._blocked(f"no road takes {self.name} from {here} to a depot")

    def _blocked(self, fact: str) -> Obstacle:
        bans = self.reach.roads.bans
        if not bans:
            return self._at("distance", fact, "an empty cell of a matrix is no road; fill one in")
        span = next(iter(bans.values())).span
        return Obstacle(f"{fact}, given {wording.listing(bans)}", "ease that rule", span)

    def _too_late(self, stop: RequestEnd, arrival: float) -> Iterator[Obstacle]:
        closes = stop.windows[-1][1]
        if arrival > closes + MARGIN:
            pace = ""
            if self.fleet.chooses_speed:
                top = self.fleet.speeds[-1] * self.problem.units.speed_scale
                pace = f", even at its top speed of {self._show(top, 'speed')}"
            fact = (
                f"the window at `{self.problem.sites[stop.site].id}` closes at "
                f"{self._moment(closes)}, but {self.name} cannot be there before "
                f"{self._moment(arrival)}{pace}"
            )
            yield Obstacle(fact, "widen the window, or let vehicles leave earlier or drive faster")

    def _too_long(self, stop: RequestEnd, arrival: float, so_far: float) -> Iterator[Obstacle]:
        rest = stop.service + self.reach.time_back[stop.site]
        end = _earliest_start(stop, arrival) + rest
        if end > self.reach.closing + MARGIN:
            fact = (
                f"after it {self.name} cannot be back before {self._moment(end)}, but the depot's "
                f"window closes at {self._moment(self.reach.closing)}"
            )
            yield Obstacle(fact, "widen the depot's window, or make its own earlier")
        fixed = self.fleet.departure
        duration = max(so_far + rest, 0.0 if fixed is None else end - fixed)
        if duration > self.fleet.shift + MARGIN:
            fact = (
                f"a route to it takes at least {self._show(duration, 'time')}, but the shift of "
                f"{self.name} is {self._show(self.fleet.shift, 'time')}"
            )
            yield self._at("shift", fact, "raise `shift`")

    def _too_far(self, site: int) -> Iterator[Obstacle]:
        if self.fleet.battery is None or site in self.reach.chargers:
            return
        there, back = self.reach.energy_there[site], self.reach.energy_back[site]
        if there + back <= self.reach.usable + MARGIN:
            return
        show = partial(self._show, kind="energy")
        need = f"it needs at least {show(there + back)} between two charges"
        need += f" ({wording.number(there)} there, {wording.number(back)} onward)"
        if math.isinf(there + back):
            need = "every way there and back has a stretch that is too long"
        subject = "it" if site in self.problem.customers else f"`{self.problem.sites[site].id}`"
        fact = (
            f"{subject} is out of reach for {self.name}: {need}, and the "
            f"battery gives {show(self.reach.usable)}"
        )
        if self.fleet.battery.reserve:
            fact += " above its reserve"
        yield self._at("battery", fact, "raise `battery`, or add a station nearer to it")


def _earliest_start(stop: RequestEnd, arrival: float) -> float:
    starts = (max(arrival, opens) for opens, closes in stop.windows if arrival <= closes + MARGIN)
    return next(starts, arrival)
