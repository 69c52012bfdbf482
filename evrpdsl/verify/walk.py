"""Following one tour from stop to stop: what happens, in which order, and what limits it.

`RouteWalk` knows the course of events. How a decision is made and what becomes of a limit is left
to its subclasses: the verifier's checks a plan's numbers, the scheduler's makes them unknowns.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import Any, Literal, NamedTuple

from attrs import define, field

from evrpdsl.model.problem import Battery, Charger, Problem
from evrpdsl.model.solution import Tour
from evrpdsl.verify.calls import Call
from evrpdsl.verify.elements import Element, RouteElements
from evrpdsl.verify.interpreter import Bindings, Interpreter

Limit = Literal[
    "window", "release", "departure", "shift", "reserve", "final", "max_ride", "capacity"
]


@define
class TimedCall:
    """The numbers of one stop; None where they do not apply."""

    call: Call
    arrival: Any = None
    start: Any = None
    departure: Any = None
    driving: Any = 0.0  # time at the wheel on the arc into it
    speed: Any = None
    charged: Any = None
    battery: Any = None
    lateness: Any = None


class Flow(NamedTuple):
    """A time of steady power."""

    begin: Any
    end: Any
    power: float


@define(eq=False)
class ChargingSession:
    """A vehicle's hold on a plug, on its route's clock."""

    site: int
    route: RouteElements
    begin: Any
    end: Any
    charged: Any
    cost: Any = 0.0
    flows: list[Flow] = field(factory=list)
    made: Any = 1.0  # 0 for a reload that charges nothing
    night: bool = False


def night_charger(problem: Problem, tour: Tour) -> Charger | None:
    """The charger that brings the vehicle back to `initial`, if its depot does that."""
    fleet, last = problem.fleets[tour.fleet], tour.steps[-1]
    depot = problem.depots.get(last.site)
    if not (fleet.battery and depot and depot.overnight) or last.request is not None:
        return None
    return fleet.depot_chargers.get(last.site) or Charger((0.0, fleet.battery.size), (0.0, 0.0))


def curve_pieces(charger: Charger, low: float, high: float) -> Iterator[tuple[float, float, float]]:
    """(from level, to level, time per energy) of each straight piece between two levels."""
    for k in range(1, len(charger.levels)):
        below, above = charger.levels[k - 1], charger.levels[k]
        if min(above, high) > max(below, low):
            pace = (charger.times[k] - charger.times[k - 1]) / (above - below)
            yield max(below, low), min(above, high), pace


class RouteWalk(ABC):
    def __init__(self, interpreter: Interpreter, number: int, tour: Tour) -> None:
        self.interpreter, self.problem, self.tour = interpreter, interpreter.problem, tour
        self.fleet = self.problem.fleets[tour.fleet]
        self.route = RouteElements(number, tour.fleet, tour.period)
        self.stops: list[TimedCall] = []
        self.sessions: list[ChargingSession] = []
        self.level: Any = self.fleet.battery.initial if self.fleet.battery else 0.0
        self._boarded: dict[int, Any] = {}

    @abstractmethod
    def speed(self, call: Call, distance: float) -> tuple[Any, Any]:
        """For a fleet with `speeds`: that on the arc into `call`, and its time on a free road."""

    @abstractmethod
    def travel(self, road: tuple[int, int], departure: Any, time: Any) -> tuple[Any, Any]:
        """The arrival, after traffic and pauses, and the time at the wheel."""

    @abstractmethod
    def start(self, call: Call, arrival: Any) -> Any:
        """A time inside a window, and not before `arrival`, which is None at the first stop."""

    @abstractmethod
    def charge(self, stop: TimedCall, charger: Charger, begin: Any) -> ChargingSession:
        """Charging from `level` on, with energy flowing from `begin`."""

    @abstractmethod
    def at_most(self, limit: Limit, call: Call, low: Any, high: Any, dimension: int = 0) -> None:
        """`low` must not exceed `high`."""

    @abstractmethod
    def larger(self, left: Any, right: Any) -> Any: ...

    def overflow(self, energy: Any, battery: Battery) -> Any:
        """The energy that is regained beyond a full battery, and so lost."""
        return self.larger(0.0, self.level - energy - battery.size)

    def slowed(self, speed: Any, free: Any, driven: Any) -> Any:
        """The mean speed on an arc that takes `driven` in traffic, and `free` without."""
        return speed * free / driven if driven else speed

    def energy(self, arc: Element) -> Any:
        if self.fleet.energy is None:
            return 0.0
        return self.interpreter.value(self.fleet.energy, Bindings({"arc": arc}, arc.axes))

    def follow(self, calls: list[Call]) -> None:
        for call in calls:
            stop = TimedCall(call)
            if self.stops:
                self._drive_to(stop, self.stops[-1])
            stop.start = self.start(call, stop.arrival)
            stop.departure = stop.start + call.service
            if not self.stops or call.kind == "reload":
                self._load(stop)
            self._serve(stop)
            stop.battery = self.level if self.fleet.battery else None
            self.stops.append(stop)
        self._finish(self.stops[0], self.stops[-1])

    def _load(self, stop: TimedCall) -> None:
        call = stop.call
        self.at_most("window", call, stop.departure, call.windows[-1][1])
        if call.release:
            self.at_most("release", call, call.release, stop.start)
        if self.stops:
            self.route.end_trip(stop.start)
        elif self.fleet.departure is not None:
            self.at_most("departure", call, stop.departure, self.fleet.departure)
            self.at_most("departure", call, self.fleet.departure, stop.departure)
        self.route.begin_trip(stop.start)

    def _drive_to(self, stop: TimedCall, previous: TimedCall) -> None:
        fleet, road = self.fleet, (previous.call.step.site, stop.call.step.site)
        distance, time = fleet.distance.item(road), fleet.time.item(road)
        if math.isinf(distance):  # reported with the structure; the rest is still worth checking
            stop.arrival = previous.departure
            return
        speed = distance / time if time else 0.0
        if fleet.speeds:
            speed, chosen_time = self.speed(stop.call, distance)
            stop.speed, time = speed, chosen_time if fleet.chooses_speed else time
        stop.arrival, stop.driving = self.travel(road, previous.departure, time)
        arc = self.route.add(
            "arc",
            {"from": road[0], "to": road[1]},
            distance=distance,
            time=stop.driving,
            speed=self.slowed(speed, time, stop.driving) if fleet.traffic else speed,
            load=previous.call.load,
        )
        arc.values["energy"] = energy = self.energy(arc)
        if fleet.battery:
            self.level = self.level - energy - self.overflow(energy, fleet.battery)
            self.at_most("reserve", stop.call, fleet.battery.reserve, self.level)

    def _serve(self, stop: TimedCall) -> None:
        call, fleet = stop.call, self.fleet
        site = call.step.site
        for dimension, capacity in enumerate(fleet.capacity):
            self.at_most("capacity", call, call.load[dimension], capacity, dimension)
        if call.kind == "customer":
            due = self.problem.customers[site].due
            stop.lateness = self.larger(0.0, stop.start - due) if due < math.inf else None
            self._add_stop("visit", stop).values.update(
                lateness=0.0 if stop.lateness is None else stop.lateness,
                delivered=call.delivered,
                load=call.load,
                route=float(self.route.number),
            )
        elif call.kind == "station" and fleet.battery:
            self._charge(stop, fleet.chargers[site], stop.departure)
        elif call.kind == "reload":
            self.route.add("reload", {"site": site})
            if fleet.battery and site in fleet.depot_chargers:
                self._charge(stop, fleet.depot_chargers[site], stop.start)
        elif call.step.request is not None:
            self._serve_request(stop, call.step.request)

    def _charge(self, stop: TimedCall, charger: Charger, begin: Any) -> None:
        session = self.charge(stop, charger, begin)
        stop.charged, self.level = session.charged, self.level + session.charged
        beside_loading = stop.call.kind == "reload" and stop.call.service
        stop.departure = self.larger(stop.departure, session.end) if beside_loading else session.end
        if session.made:
            charge = self._add_stop("charge", stop)
            charge.values.update(amount=stop.charged, time=session.end - begin, cost=session.cost)
            charge.exists = session.made
            self.sessions.append(session)

    def _add_stop(self, scope: Literal["visit", "charge"], stop: TimedCall) -> Element:
        arrival = stop.start if stop.arrival is None else stop.arrival
        return self.route.add(
            scope,
            {scope: stop.call.step.site},
            arrival=arrival,
            start=stop.start,
            wait=stop.start - arrival,
            departure=stop.departure,
            battery=self.level,
        )

    def _serve_request(self, stop: TimedCall, number: int) -> None:
        if stop.call.kind == "pickup":
            self._boarded[number] = stop.departure
            return
        request = self.problem.requests[number]
        time = stop.start - self._boarded.pop(number)
        direct = self.fleet.time.item(request.pickup.site, request.dropoff.site)
        self.at_most("max_ride", stop.call, time, request.max_ride)
        self.route.add("ride", {"ride": number}, time=time, excess=time - direct)

    def _finish(self, first: TimedCall, last: TimedCall) -> None:
        duration = last.departure - first.start
        self.at_most("shift", last.call, duration, self.fleet.shift)
        battery = self.fleet.battery
        # A final level no higher than the reserve was checked on arrival.
        if battery and (battery.final > battery.reserve or first is last):
            self.at_most("final", last.call, battery.final, self.level)
        self.route.end_trip(last.departure)
        trips = [trip.values for trip in self.route.elements("trip")]
        self.route.add(
            "route",
            {},
            distance=sum(trip["distance"] for trip in trips),
            energy=sum(trip["energy"] for trip in trips),
            start=first.start,
            end=last.departure,
            duration=duration,
            trips=float(len(trips)),
            night_cost=0.0,
        )


def allows_pause(call: Call) -> bool:
    """Whether a pause may run through the stop's `start`: it serves nobody, and only charges."""
    return call.kind == "station" and not call.service


def passenger_aboard(problem: Problem, stops: list[TimedCall]) -> list[bool]:
    """On leaving each stop."""
    aboard: set[int] = set()
    found = []
    for stop in stops:
        number = stop.call.step.request
        if number is not None and problem.requests[number].max_ride < math.inf:
            aboard ^= {number}
        found.append(bool(aboard))
    return found
