"""A followed plan as expressions see it: the elements of each scope, with their numbers."""

from typing import Any, Literal

from attrs import define, field

from evrpdsl.model.expressions import Axis, Scope


@define(eq=False)
class Element:
    """One arc, visit, route, ... Its numbers are floats, or unknowns while a schedule is sought."""

    scope: Scope | Literal["reload"]
    axes: dict[Axis, int]
    values: dict[str, Any]  # by variable; a tuple where it has load dimensions
    route: "RouteElements | None" = None
    trip: "Element | None" = None
    levels: tuple[Any, ...] = ()  # of the resources
    exists: Any = 1.0  # an unknown while it is open whether a reload charges


@define(eq=False)
class RouteElements:
    """The elements of one tour."""

    number: int  # from 1
    fleet: int
    period: int
    events: list[Element] = field(factory=list)  # as they end; a ride at its drop-off
    trip: Element = field(init=False)  # the one under way

    def begin_trip(self, start: Any) -> None:
        axes: dict[Axis, int] = {"fleet": self.fleet, "period": self.period}
        self.trip = Element("trip", axes, {"start": start}, self)

    def end_trip(self, end: Any) -> None:
        trip = self.trip
        arcs = [arc.values for arc in self.elements("arc") if arc.trip is trip]
        for name in ("distance", "energy"):
            trip.values[name] = sum((arc[name] for arc in arcs), 0.0)
        trip.values.update(end=end, duration=end - trip.values["start"])
        self.events.append(trip)

    def add(
        self, scope: Scope | Literal["reload"], axes: dict[Axis, int], **values: Any
    ) -> Element:
        axes = {"fleet": self.fleet, "period": self.period, **axes}
        trip = None if scope == "route" else self.trip
        self.events.append(Element(scope, axes, values, self, trip))
        return self.events[-1]

    @property
    def whole(self) -> Element:
        """The `route` element, which is added last."""
        return self.events[-1]

    def elements(self, scope: Scope) -> list[Element]:
        return [event for event in self.events if event.scope == scope]
