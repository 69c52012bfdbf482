"""What is fixed of an earlier plan, and the state in which that leaves each vehicle."""

import math
from collections.abc import Collection

from attrs import evolve, frozen

from evrpdsl import schedule
from evrpdsl.model.diagnostics import SpecError
from evrpdsl.model.plan import Plan, Route, Stop, numbered_routes
from evrpdsl.model.problem import Problem
from evrpdsl.model.solution import Pause, Solution, Step, Tour
from evrpdsl.verify.breaks import rests_of
from evrpdsl.verify.calls import Call, calls_of
from evrpdsl.verify.charging_sites import check_sites
from evrpdsl.verify.checked_walk import CheckedWalk
from evrpdsl.verify.deliveries import Deliveries
from evrpdsl.verify.elements import Element
from evrpdsl.verify.interpreter import Interpreter
from evrpdsl.verify.structure import open_sites
from evrpdsl.verify.violations import Violations

MOMENT = 1e-4  # times closer than this are the same
_SECONDS_FOR_OPEN_TIMES = 10.0


@frozen(kw_only=True, eq=False)
class FixedRoute:
    """A route that is locked or has begun. A vehicle on the road is bound to its next stop."""

    number: int
    walk: CheckedWalk  # of the whole earlier route
    kept: int  # how many of its stops are fixed
    ready: float | None  # when it can leave the last of them; None if it does no more
    loading: float | None = None  # when it starts to load there, if that is still to come
    locked: bool = False
    finished: bool = False  # it has no more to do, though it may go out again

    @property
    def tour(self) -> Tour:
        return self.walk.tour

    @property
    def steps(self) -> tuple[Step, ...]:
        """The fixed ones, with the numbers that the verifier found."""
        return tuple(
            evolve(stop.call.step, start=stop.start, charged=stop.charged, speed=stop.speed)
            for stop in self.walk.stops[: self.kept]
        )

    @property
    def pauses(self) -> tuple[Pause, ...]:
        return tuple(p for p in self.walk.pauses if self.finished or p.start < (self.ready or 0))

    @property
    def events(self) -> list[Element]:
        """The arcs, visits, charges, rides and trips that are fixed; when finished, the route."""
        events = self.walk.route.events
        if self.finished:
            return events
        arcs = [k for k, event in enumerate(events) if event.scope == "arc"]
        return events[: arcs[self.kept - 1] if self.kept <= len(arcs) else -2]

    @property
    def trip(self) -> tuple[list[Call], list[Call]]:
        """The stops of the trip under way that are fixed, and those that are not."""
        calls = [stop.call for stop in self.walk.stops]
        if self.finished or self.loading is not None:
            return [], []
        loadings = [0, *(k for k, call in enumerate(calls) if call.kind == "reload"), len(calls)]
        first = max(k for k in loadings if k < self.kept)
        return calls[first : self.kept], calls[
            self.kept : min(k for k in loadings if k >= self.kept)
        ]

    @property
    def riders(self) -> dict[int, float]:
        """The requests aboard, each with the time at which its ride began."""
        aboard: dict[int, float] = {}
        for stop in self.walk.stops[: self.kept]:
            request = stop.call.step.request
            if request is not None and aboard.pop(request, None) is None:
                aboard[request] = stop.departure
        return aboard

    def since_a_break(self) -> tuple[float, float]:
        """The most time worked, and the most driven, that counts towards some break."""
        worked, driven, ready = [0.0], [0.0], self.ready or 0.0
        for rule in self.walk.fleet.breaks:
            long_enough = (p for p in self.pauses if p.duration >= rule.duration - MOMENT)
            since = max([self.walk.stops[0].start, *(end for _, end in rests_of(long_enough))])
            if rule.max_working < math.inf:
                worked.append(ready - since)
            if rule.max_driving < math.inf:
                spans = ((max(a, since), min(b, ready)) for a, b in self.walk.driving)
                driven.append(sum(max(end - begin, 0.0) for begin, end in spans))
        return max(worked), max(driven)


class Past:
    def __init__(
        self, problem: Problem, earlier: Plan, locked: Collection[int], now: float | None
    ) -> None:
        self.problem, self.now = problem, now
        routes = numbered_routes(earlier)
        current = [_current(problem, k, route, k in locked, now) for k, route in routes.items()]
        tours = schedule.tours_of(problem, evolve(earlier, routes=tuple(current)))
        self.tours: Solution = schedule.best_schedule(problem, tours, _SECONDS_FOR_OPEN_TIMES).tours
        self.interpreter, walks = _followed(problem, self.tours)
        self.fixed: list[FixedRoute] = []
        self.free: list[Tour] = []
        for number, walk in zip(routes, walks, strict=True):
            if number in locked:
                whole = len(walk.stops)
                self.fixed.append(
                    FixedRoute(
                        number=number, walk=walk, kept=whole, ready=None, locked=True, finished=True
                    )
                )
            elif now is not None and walk.stops[0].start < now - MOMENT:
                self.fixed.append(_cut(number, walk, now))
            else:
                self.free.append(walk.tour)


def _followed(problem: Problem, tours: Solution) -> tuple[Interpreter, list[CheckedWalk]]:
    """As the verifier does it. What the tours break is left to the check of the whole plan."""
    interpreter, deliveries, ignored = (
        Interpreter(problem),
        Deliveries(problem, tours),
        Violations(),
    )
    shares, sites = deliveries.shares(ignored), open_sites(problem, tours)
    walks = [CheckedWalk(interpreter, k, tour, ignored) for k, tour in enumerate(tours, 1)]
    for index, walk in enumerate(walks):
        walk.follow(calls_of(deliveries, index, shares))
    check_sites(problem, sites, (each for walk in walks for each in walk.sessions), ignored)
    interpreter.take_in([walk.route for walk in walks], [*sites, *deliveries.elements()])
    return interpreter, walks


def _current(problem: Problem, number: int, route: Route, locked: bool, now: float | None) -> Route:
    """Without the orders that were cancelled, and with the others' amounts as they are today."""
    requests = {None, *(request.id for request in problem.requests)}
    stops: list[Stop] = []
    for stop in route.stops:
        if stop.id in problem.index and stop.request in requests:
            customer = problem.customers.get(problem.index[stop.id])
            is_split = customer is not None and customer.split
            stops.append(stop if is_split else evolve(stop, delivered=None, picked_up=None))
        elif locked or (now is not None and stop.start is not None and stop.start < now - MOMENT):
            raise SpecError.at(
                None,
                f"`{stop.request or stop.id}` is no longer in the problem, but route {number} "
                + ("is locked and stops there" if locked else "has been there already"),
                "keep it in its table, or take it out of the plan",
            )
    return evolve(route, stops=tuple(stops))


def _cut(number: int, walk: CheckedWalk, now: float) -> FixedRoute:
    stops, fleet = walk.stops, walk.fleet
    kept = min(1 + sum(stop.departure < now - MOMENT for stop in stops), len(stops))
    last = stops[kept - 1]
    at_its_end = kept == len(stops) and (fleet.ends != "anywhere" or last.departure < now)
    if at_its_end:
        loading = _next_loading(walk, now)
        service = walk.problem.sites[last.call.step.site].service
        ready = None if loading is None else loading + service
        return FixedRoute(
            number=number, walk=walk, kept=kept, ready=ready, loading=loading, finished=True
        )
    ready = max(
        [last.departure, *(end for begin, end in rests_of(walk.pauses) if begin < last.departure)]
    )
    loading = last.start if last.call.kind == "reload" and last.start >= now - MOMENT else None
    return FixedRoute(number=number, walk=walk, kept=kept, ready=ready, loading=loading)


def _next_loading(walk: CheckedWalk, now: float) -> float | None:
    """When a vehicle that is back, or on its way back, could load for one more trip."""
    fleet, first, last = walk.fleet, walk.stops[0], walk.stops[-1]
    site = last.call.step.site
    has_a_trip = len(walk.route.elements("trip")) < (fleet.max_trips or math.inf)
    if not has_a_trip or site not in fleet.reload_depots(first.call.step.site):
        return None
    depot, free = walk.problem.sites[site], max(now, last.start)
    latest = min(depot.windows[-1][1], first.start + fleet.shift) - depot.service
    starts = (max(opens, free) for opens, closes in depot.windows if closes >= free)
    return next((start for start in starts if start < latest), None)
