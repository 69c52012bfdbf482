"""What expressions evaluate to.

A value that is known before the search is a scalar, or an array with one named axis for each
kind of thing that it varies over. A number that depends on the plan holds a lowered formula.
"""

import math
from bisect import bisect_right
from collections.abc import Callable, Mapping
from typing import Any, Literal, TypeAlias, get_args

import numpy as np
from attrs import field, frozen

from evrpdsl.language.units import PLAIN, Dimension, Unit, noun
from evrpdsl.model.diagnostics import Span
from evrpdsl.model.expressions import Axis, Data, Expression

Axes: TypeAlias = tuple[Axis, ...]
Group: TypeAlias = Literal["site", "fleet", "request"]
_AXIS_ORDER = {axis: rank for rank, axis in enumerate(get_args(Axis))}


@frozen(eq=False)
class Number:
    """A number or a truth, in the unit that `UnitSystem.held` gives its dimension."""

    values: Any = 0.0
    axes: Axes = ()
    formula: Expression | None = None
    dimension: Dimension = PLAIN
    truth: bool = False
    share: bool = False  # written with `%`
    level: bool = False  # a battery level, next to which a share is one of the battery
    unit: Unit | None = None  # as written
    converted: bool = False  # by `as`
    written: Any = None  # the text of a cell, which may be an id or a code as well as a number
    miss: Callable[[], "Number"] | None = None  # by how much a comparison fails
    unset: Any = None  # where an attribute reads as 0 only because the thing lacks it
    is_group: bool = False  # an item of `distinct`, which equals nothing that is unset
    shared: Data | None = None  # its lowered form, where many repetitions use the same
    label: str = ""
    span: Span | None = None

    @property
    def known(self) -> bool:
        return self.formula is None

    @property
    def scalar(self) -> bool:
        return self.formula is None and not self.axes

    @property
    def fits_any_dimension(self) -> bool:
        """Zero and `unlimited` need no unit."""
        if self.dimension != PLAIN or self.formula is not None or self.truth:
            return False
        if not self.axes:
            return self.values == 0 or math.isinf(self.values)
        return bool(np.all((self.values == 0) | np.isinf(self.values)))

    def lowered(self) -> Expression:
        if self.formula is not None:
            return self.formula
        if self.shared and self.shared.values is self.values:
            return self.shared
        return Data(
            np.array(self.values, float, order="C", copy=None), self.axes, self.label, self.span
        )


@frozen(eq=False)
class Text:
    values: Any
    axes: Axes = ()


@frozen(eq=False)
class Things:
    """Sites, fleets or requests by index; with a `scope`, the element of it that is in hand."""

    group: Group
    values: Any
    axes: Axes = ()
    scope: str | None = None
    named: Data | None = None  # for `visit(a)`: as `NamedVisit.site`


@frozen(eq=False)
class RouteOfVisit:
    """`visit.route`, which can only be compared with another."""

    formula: Expression


@frozen
class Namespace:
    """`arc`, `route`, `row` or `total`, which have attributes and no value of their own."""

    name: str


@frozen
class Blank:
    """An empty cell, or `none`: no value for a field, and 0, false or "" in an expression."""

    zero: Number | None = field(default=None, eq=False)  # with a unit, if its column has one


@frozen(eq=False)
class Range:
    low: "Value"
    high: "Value"
    written: str | None = field(default=None, kw_only=True)  # the text of a cell


@frozen(eq=False)
class Items:
    items: tuple["Value", ...]
    present: tuple[Number, ...] | None = None  # where lists of unequal length lie along an axis
    written: str | None = None  # the text of a cell


@frozen(eq=False)
class Loads:
    parts: Mapping[str, "Value"]


@frozen(eq=False)
class Steps:
    """A checked profile, as `model.profiles.Profile`; its values may vary by arc."""

    times: tuple[float, ...]
    values: tuple[Any, ...]
    period: float = math.inf

    def at(self, time: float) -> Any:
        return self.values[bisect_right(self.times, time) - 1]


@frozen(eq=False)
class Fuzzy:
    """An expression with fuzzy numbers in it, under each of the three readings.

    `high` is the cautious reading of something used up, and `low` that of a limit. Both are None
    where the expression neither rises nor falls with a fuzzy number.
    """

    mean: Number
    high: Number | None
    low: Number | None
    # Each `fuzzy(...)` in it, and whether the expression rises with that one.
    sources: tuple[tuple["FuzzySource", bool], ...] = ()


@frozen(eq=False)
class FuzzySource:
    text: str
    span: Span
    readings: Fuzzy


Value: TypeAlias = (
    Number
    | Text
    | Things
    | RouteOfVisit
    | Steps
    | Namespace
    | Blank
    | Range
    | Items
    | Loads
    | Fuzzy
)
Numeric: TypeAlias = Number | Fuzzy
BLANK = Blank()
ZERO, ONE, UNLIMITED = Number(0.0), Number(1.0), Number(np.inf)
TRUE, FALSE = Number(1.0, truth=True), Number(0.0, truth=True)


def typical(value: Numeric) -> Number:
    """The reading that tells a value's type."""
    return value.mean if isinstance(value, Fuzzy) else value


def describe(value: Value) -> str:
    match value:
        case Number() | Fuzzy():
            return "a condition" if typical(value).truth else noun(typical(value).dimension)
        case Text(values=str(text)):
            return f'the text "{text[:40]}"'
        case Things():
            return f"a {value.group}"
        case Namespace():
            return f"`{value.name}` as a whole"
    nouns = {
        Text: "text",
        Blank: "empty",
        Range: "a range",
        Items: "a list",
        RouteOfVisit: "a route",
    }
    return nouns.get(type(value), "a load of named dimensions")


def aligned(*operands: tuple[Any, Axes]) -> tuple[list[Any], Axes]:
    """The arrays shaped so that they broadcast against each other, and the axes of the result."""
    axes = tuple(sorted({axis for _, own in operands for axis in own}, key=_AXIS_ORDER.__getitem__))
    arrays = [
        values[tuple(slice(None) if axis in own else None for axis in axes)] if own else values
        for values, own in operands
    ]
    return arrays, axes


def map_leaves(value: Value, function: Callable[[Any], Any]) -> Value:
    """The value with `function` applied to all that its lists, ranges and loads hold."""
    match value:
        case Range():
            return Range(map_leaves(value.low, function), map_leaves(value.high, function))
        case Items():
            return Items(tuple(map_leaves(item, function) for item in value.items), value.present)
        case Loads():
            return Loads({name: map_leaves(part, function) for name, part in value.parts.items()})
        case Blank():
            return value
    return function(value)


def map_readings(value: Numeric, function: Callable[[Number], Number]) -> Numeric:
    if isinstance(value, Number):
        return function(value)
    high, low = (reading and function(reading) for reading in (value.high, value.low))
    return Fuzzy(function(value.mean), high, low, value.sources)


def leaves(value: Value) -> list[Value]:
    found: list[Value] = []
    map_leaves(value, found.append)
    return found
