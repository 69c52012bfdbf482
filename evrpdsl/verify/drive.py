"""Following one tour from stop to stop: what happens, in which order, and what limits it.

`Drive` knows the course of events. How a decision is made and what becomes of a limit is left to
its subclasses: one checks a plan's numbers, the other poses them as unknowns.
"""

import math
from abc import ABC, abstractmethod
from typing import Any, Literal

from attrs import define

from evrpdsl.model.problem import Battery, Charger
from evrpdsl.model.solution import Tour
from evrpdsl.verify.cargo import Call
from evrpdsl.verify.elements import Element, Journey
from evrpdsl.verify.interpreter import Interpreter, arc_energy

Limit = Literal["window", "departure", "shift", "reserve", "final", "max_ride", "capacity"]


@define
class Halt:
    """The numbers of one stop; None where they do not apply."""

    call: Call
    arrival: Any = None
    start: Any = None
    departure: Any = None
    speed: Any = None
    charged: Any = None
    battery: Any = None
    lateness: Any = None


class Drive(ABC):
    def __init__(self, interpreter: Interpreter, number: int, tour: Tour) -> None:
        self.interpreter, self.problem = interpreter, interpreter.problem
        self.fleet = self.problem.fleets[tour.fleet]
        self.journey = Journey(number, tour.fleet, tour.period)
        self.halts: list[Halt] = []
        self.level: Any = self.fleet.battery.initial if self.fleet.battery else 0.0
        self._boarded: dict[int, Any] = {}

    @abstractmethod
    def speed(self, call: Call, distance: float) -> tuple[Any, Any]:
        """The speed on the arc into `call` and its driving time, for a fleet that has `speeds`."""

    @abstractmethod
    def start(self, call: Call, arrival: Any) -> Any:
        """A time inside a window, and not before `arrival`, which is None at the first stop."""

    @abstractmethod
    def charge(self, call: Call, charger: Charger, battery: Battery) -> tuple[Any, Any]:
        """The amount charged from `level` on, and the time that takes."""

    @abstractmethod
    def at_most(self, limit: Limit, call: Call, low: Any, high: Any, dimension: int = 0) -> None:
        """`low` must not exceed `high`."""

    @abstractmethod
    def larger(self, left: Any, right: Any) -> Any: ...

    def overflow(self, energy: Any, battery: Battery) -> Any:
        """The energy that is regained beyond a full battery, and so lost."""
        return self.larger(0.0, self.level - energy - battery.size)

    def follow(self, calls: list[Call]) -> None:
        for call in calls:
            halt = Halt(call)
            if self.halts:
                self._drive_to(halt, self.halts[-1])
            halt.start = self.start(call, halt.arrival)
            halt.departure = halt.start + call.service
            if not self.halts:
                self._leave_depot(halt)
            self._serve(halt)
            halt.battery = self.level if self.fleet.battery else None
            self.halts.append(halt)
        self._finish(self.halts[0], self.halts[-1])

    def _leave_depot(self, halt: Halt) -> None:
        self.at_most("window", halt.call, halt.departure, halt.call.windows[-1][1])
        if self.fleet.departure is not None:
            self.at_most("departure", halt.call, halt.departure, self.fleet.departure)
            self.at_most("departure", halt.call, self.fleet.departure, halt.departure)

    def _drive_to(self, halt: Halt, previous: Halt) -> None:
        fleet, road = self.fleet, (previous.call.step.site, halt.call.step.site)
        distance, time = fleet.distance.item(road), fleet.time.item(road)
        if math.isinf(distance):  # reported with the structure; the rest is still worth checking
            halt.arrival = previous.departure
            return
        speed = distance / time if time else 0.0
        if fleet.speeds:
            speed, chosen_time = self.speed(halt.call, distance)
            halt.speed, time = speed, chosen_time if fleet.chooses_speed else time
        arc = self.journey.add(
            "arc",
            {"from": road[0], "to": road[1]},
            distance=distance,
            time=time,
            speed=speed,
            load=previous.call.load,
        )
        arc.values["energy"] = energy = arc_energy(self.interpreter, fleet.energy, arc)
        halt.arrival = previous.departure + time
        if fleet.battery:
            self.level = self.level - energy - self.overflow(energy, fleet.battery)
            self.at_most("reserve", halt.call, fleet.battery.reserve, self.level)

    def _serve(self, halt: Halt) -> None:
        call, battery = halt.call, self.fleet.battery
        site = call.step.site
        for dimension, capacity in enumerate(self.fleet.capacity):
            self.at_most("capacity", call, call.load[dimension], capacity, dimension)
        if call.kind == "customer":
            due = self.problem.customers[site].due
            halt.lateness = self.larger(0.0, halt.start - due) if due < math.inf else None
            visit = self._add_stop("visit", halt)
            lateness = 0.0 if halt.lateness is None else halt.lateness
            visit.values.update(lateness=lateness, delivered=call.delivered, load=call.load)
        elif call.kind == "station" and battery:
            halt.charged, time = self.charge(call, self.fleet.chargers[site], battery)
            self.level, halt.departure = self.level + halt.charged, halt.departure + time
            self._add_stop("charge", halt).values.update(amount=halt.charged, time=time)
        elif call.step.request is not None:
            self._serve_request(halt, call.step.request)

    def _add_stop(self, scope: Literal["visit", "charge"], halt: Halt) -> Element:
        arrival = halt.start if halt.arrival is None else halt.arrival
        return self.journey.add(
            scope,
            {scope: halt.call.step.site},
            arrival=arrival,
            start=halt.start,
            wait=halt.start - arrival,
            departure=halt.departure,
            battery=self.level,
        )

    def _serve_request(self, halt: Halt, number: int) -> None:
        if halt.call.kind == "pickup":
            self._boarded[number] = halt.departure
            return
        request = self.problem.requests[number]
        time = halt.start - self._boarded.pop(number)
        direct = self.fleet.time.item(request.pickup.site, request.dropoff.site)
        self.at_most("max_ride", halt.call, time, request.max_ride)
        self.journey.add("ride", {"ride": number}, time=time, excess=time - direct)

    def _finish(self, first: Halt, last: Halt) -> None:
        duration = last.departure - first.start
        self.at_most("shift", last.call, duration, self.fleet.shift)
        battery = self.fleet.battery
        if battery and (
            battery.final > battery.reserve or first is last
        ):  # else checked on arrival
            self.at_most("final", last.call, battery.final, self.level)
        arcs = [arc.values for arc in self.journey.elements("arc")]
        self.journey.add(
            "route",
            {},
            distance=sum((arc["distance"] for arc in arcs), 0.0),
            energy=sum((arc["energy"] for arc in arcs), 0.0),
            start=first.start,
            end=last.departure,
            duration=duration,
        )
