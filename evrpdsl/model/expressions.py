"""Lowered expressions: floats only, in the plan's units, with truth as 0 and 1.

Lowering has resolved names, units, strings and totals, and has folded each part that is known
before the search into one `Data` node. The totals are ordinary aggregates. A term that is repeated
`for k in ...` arrives written out for each item, as a balanced tree of `add`, `max` or `min`.
"""

from collections.abc import Callable, Iterator
from typing import Any, Literal, TypeAlias

import numpy as np
from attrs import field, frozen
from numpy.typing import NDArray

from evrpdsl.model.diagnostics import Span

Floats: TypeAlias = NDArray[np.float64]

# `unserved` has an element for each optional customer that the plan leaves out.
# A `trip` lasts from the start of its loading to the start of the next, or to the route's end.
Scope: TypeAlias = Literal[
    "arc", "visit", "charge", "ride", "trip", "route", "site", "stock", "unserved"
]
ROUTE_SCOPES: tuple[Scope, ...] = ("arc", "visit", "charge", "ride", "trip")
Event: TypeAlias = Literal["arc", "visit", "charge", "reload"]  # what changes a resource

# `fleet` and `period` are those of the route in hand (or the period of the stock); `ride` indexes
# `Problem.requests`; every other axis indexes `Problem.sites`.
Axis: TypeAlias = Literal[
    "fleet", "period", "from", "to", "visit", "charge", "ride", "site", "stock", "unserved"
]

# What depends on the plan. `load`, `delivered` and `level` have a load dimension. Loads and battery
# levels are those on leaving; `arc.load` is what is aboard on the arc. `arc.time` leaves pauses
# out. `visit.route` is a number that differs from route to route, and is only ever compared.
# `charge.cost` is the energy at `Facility.price` as it flows; a swap pays the price at its start.
VARIABLES: dict[Scope, tuple[str, ...]] = {
    "arc": ("distance", "time", "speed", "load", "energy"),
    "visit": (
        "arrival", "start", "wait", "departure", "lateness", "delivered", "load", "battery", "route"
    ),
    "charge": ("arrival", "start", "wait", "departure", "amount", "time", "battery", "cost"),
    "ride": ("time", "excess"),
    "trip": ("distance", "duration", "start", "end", "energy"),
    "route": ("distance", "duration", "start", "end", "energy", "trips", "night_cost"),
    "site": ("visits", "plugs", "peak"),
    "stock": ("level",),
    "unserved": (),
}  # fmt: skip

# Comparisons allow `TOLERANCE`: `le` is a <= b + TOLERANCE, `lt` is a < b - TOLERANCE. The
# language's `>` and `>=` arrive with their sides exchanged. `add`, `mul`, `min`, `max`, `and` and
# `or` take two arguments; `if` takes (condition, then, otherwise) and reads only the chosen side.
# `round` takes halves up.
Operator: TypeAlias = Literal[
    "add", "sub", "mul", "div", "pow", "neg", "min", "max", "abs",
    "sqrt", "exp", "log", "sin", "cos", "round", "floor", "ceil",
    "le", "lt", "eq", "ne", "and", "or", "not", "if",
]  # fmt: skip
TOLERANCE = 1e-6


@frozen(eq=False)
class Data:
    """Numbers known before the search, one array axis for each of `axes`; none for a constant."""

    values: Floats
    axes: tuple[Axis, ...] = ()
    label: str = ""  # the user's words for it, for listings; never to be used as code
    span: Span | None = None


@frozen
class Variable:
    scope: Scope
    name: str
    dimension: int = 0
    span: Span | None = field(default=None, eq=False)


@frozen
class NamedVisit:
    """`visit(a).name`: a variable of the stop at a customer, in the period of the route in hand.

    It stands only where a route is in hand; a rule between fixed visits arrives as a rule
    `for visit` that picks the first of them. The name `made` is 1 if there is such a stop. The
    condition of the rule or aggregate around it asks that first; any other name then reads 0.
    """

    site: Data  # the customer's index, or -1 for nobody; never a split customer
    name: str  # `made`, or one of `VARIABLES["visit"]`
    dimension: int = 0
    span: Span | None = field(default=None, eq=False)


@frozen
class ResourceLevel:
    """`Problem.resources[index]`: before the event in a resource's own lines, else after it."""

    index: int
    span: Span | None = field(default=None, eq=False)


@frozen
class Operation:
    operator: Operator
    arguments: tuple["Expression", ...]
    span: Span | None = field(default=None, eq=False)


@frozen
class Aggregate:
    """`body` over the elements of `scope` that meet `condition`; 0 when there are none.

    `count` is a sum of ones, `any` a `max` of truths, and `all` is `not any not`.
    """

    kind: Literal["sum", "max", "min"]
    scope: Scope
    body: "Expression"
    condition: "Expression | None" = None
    within_route: bool = False  # over the route in hand, not over the plan
    span: Span | None = field(default=None, eq=False)
    within_trip: bool = False  # narrower still: over the trip in hand


@frozen(eq=False)
class ExternalFunction:
    """A plugin's function of floats, with its own code for each back end."""

    name: str
    evaluate: Callable[..., float]
    kernel_source: str | None = None  # defines `name` in the subset of Python that numba compiles
    milp: Callable[..., Any] | None = None  # (Pyomo block, *linear arguments) -> linear expression


@frozen
class ExternalCall:
    function: ExternalFunction
    arguments: tuple["Expression", ...]
    span: Span | None = field(default=None, eq=False)


Expression: TypeAlias = (
    Data | Variable | NamedVisit | ResourceLevel | Operation | Aggregate | ExternalCall
)


def constant(value: float, label: str = "", span: Span | None = None) -> Data:
    return Data(np.array(float(value)), (), label, span)


def children(expression: Expression) -> tuple[Expression, ...]:
    match expression:
        case Operation(arguments=arguments) | ExternalCall(arguments=arguments):
            return arguments
        case NamedVisit(site=site):
            return (site,)
        case Aggregate(body=body, condition=condition):
            return (body,) if condition is None else (body, condition)
    return ()


def walk(expression: Expression) -> Iterator[Expression]:
    """The expression and all below it, parents first."""
    pending = [expression]
    while pending:
        node = pending.pop()
        yield node
        pending.extend(reversed(children(node)))
