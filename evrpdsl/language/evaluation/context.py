"""Where an expression stands, and so what it may read."""

from collections.abc import Mapping
from typing import Any, Literal

from attrs import define, evolve, field, frozen

from evrpdsl.language.syntax import Node
from evrpdsl.language.values import Axes, Number, Numeric, Value
from evrpdsl.model.diagnostics import Span
from evrpdsl.model.expressions import ROUTE_SCOPES, Data, Expression, Floats, Operation
from evrpdsl.model.road_map import RoadMap


@frozen
class BoundArgument:
    """An argument of a let. It is evaluated where the let uses it, in the scopes in hand there."""

    node: Node
    arguments: Mapping[str, "BoundArgument | Value"]
    anchor: Span | None


@define
class Reads:
    """What an evaluation turned out to depend on."""

    gaps: dict[int, Floats] = field(factory=dict)  # masks of matrices' empty cells, by identity
    personal: bool = False  # it may differ between fleets
    totals: set[str] = field(factory=set)
    roads: RoadMap | None = None
    names_visits: bool = False


@frozen
class Guard:
    """A known part of a condition. Its mask is made only if a fault has to be judged."""

    part: Data
    holds: bool

    @property
    def axes(self) -> Axes:
        return self.part.axes

    @property
    def values(self) -> Any:
        return (self.part.values != 0) == self.holds


@frozen
class Context:
    # `data` and `network` are known before the search; `energy` reads only its arc; `resource`
    # only its event; `plan` reads anything.
    purpose: Literal["data", "network", "energy", "resource", "plan"] = "data"
    scopes: frozenset[str] = frozenset()  # "vehicle" alone is the start of a route
    fleet: int | None = None  # in a fleet's own block, the vehicle is that fleet's
    row: Any = None  # the `TableRow` whose block is being read
    arguments: Mapping[str, BoundArgument | Value] = field(factory=dict)  # and items of a `for`
    resources: Mapping[str, Value] | None = None  # stand-ins, while their types are worked out
    guards: tuple[Guard, ...] = ()  # where one is false, the value is never used
    anchor: Span | None = None  # the user's line, while library text is evaluated
    origins: slice = field(factory=lambda: slice(None))  # the rows of a matrix being built
    quantity: str | None = None  # the network field being set
    reads: Reads = field(factory=Reads)
    named: list[Data] = field(factory=list)  # each `visit(a)` of the rule or the term in hand
    invariants: dict[object, Any] | None = None  # under `for k in`: what does not depend on k

    @property
    def on_route(self) -> bool:
        return not self.scopes.isdisjoint((*ROUTE_SCOPES, "route", "vehicle", "reload"))

    def place(self, node: Node) -> Span:
        return self.anchor or node.span

    def guarded(self, condition: Numeric, holds: bool = True) -> "Context":
        """The context of what is evaluated only where `condition` is `holds`."""
        if not isinstance(condition, Number):
            return self
        known = _known_parts(condition.lowered(), "and" if holds else "or")
        guards = (Guard(part, holds) for part in known)
        return evolve(self, guards=(*self.guards, *guards))


def _known_parts(condition: Expression, joiner: str) -> list[Data]:
    if isinstance(condition, Operation) and condition.operator == joiner:
        return [part for side in condition.arguments for part in _known_parts(side, joiner)]
    return [condition] if isinstance(condition, Data) else []
