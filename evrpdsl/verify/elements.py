"""A followed plan as expressions see it: the elements of each scope, with their numbers."""

from typing import Any

from attrs import define, field

from evrpdsl.model.expressions import Axis, Scope


@define(eq=False)
class Element:
    """One arc, visit, route, ... Its numbers are floats, or unknowns while a schedule is sought."""

    scope: Scope
    axes: dict[Axis, int]
    values: dict[str, Any]  # by variable; a tuple where it has load dimensions
    route: "Journey | None" = None
    levels: tuple[Any, ...] = ()  # of the resources


@define(eq=False)
class Journey:
    """The elements of one tour."""

    number: int  # from 1
    fleet: int
    period: int
    events: list[Element] = field(factory=list)  # as they happen; a ride at its drop-off

    def add(self, scope: Scope, axes: dict[Axis, int], **values: Any) -> Element:
        axes = {"fleet": self.fleet, "period": self.period, **axes}
        self.events.append(Element(scope, axes, values, self))
        return self.events[-1]

    @property
    def whole(self) -> Element:
        """The `route` element, which is added last."""
        return self.events[-1]

    def elements(self, scope: Scope) -> list[Element]:
        return [event for event in self.events if event.scope == scope]
