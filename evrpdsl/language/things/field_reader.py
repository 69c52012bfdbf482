"""Checks the value of one field, and brings it into the form that lowering expects."""

import math
from collections.abc import Callable
from functools import partial
from itertools import pairwise
from typing import Protocol

import numpy as np
from attrs import evolve, frozen

from evrpdsl.language import syntax
from evrpdsl.language.evaluation import operators
from evrpdsl.language.evaluation.arithmetic import Arithmetic
from evrpdsl.language.evaluation.fuzzy import Stance, crisp
from evrpdsl.language.evaluation.profiles import is_timed, pairs_of, steps_of
from evrpdsl.language.units import ENERGY, MONEY, PLAIN, TIME, Dimension, noun
from evrpdsl.language.values import (
    ZERO,
    Blank,
    Fuzzy,
    Items,
    Loads,
    Number,
    Range,
    Steps,
    Text,
    Things,
    Value,
    describe,
    typical,
)
from evrpdsl.language.vocabulary import DIMENSIONS
from evrpdsl.model.diagnostics import SpecError
from evrpdsl.model.expressions import VARIABLES


class FieldOwner(Protocol):
    """The thing whose field is read."""

    @property
    def row(self) -> object: ...
    def value(self, name: str) -> Value | None: ...


@frozen
class FieldReader:
    at: Arithmetic
    thing: FieldOwner
    name: str
    stance: Stance | None = None
    node: syntax.Node | None = None  # None for a cell

    @property
    def subject(self) -> str:
        return f"`{self.name}` of {self.thing}"

    def show(self, number: Number) -> str:
        if ":" in (number.written or ""):
            return number.written
        return self.at.environment.units.show(number.values, number.dimension, number.unit)

    def wrong_kind(self, due: str, value: Value, help: str) -> SpecError:
        return self.at.error(f"`{self.name}` must be {due}, but this is {describe(value)}", help)

    def measured(self, value: Value, dimension: Dimension | None) -> Number:
        """A crisp number of this dimension, or of any. It may vary, or depend on the plan."""
        units = self.at.environment.units
        due = None if dimension is None else units.due(dimension)
        value = ZERO if isinstance(value, Blank) else value
        if not isinstance(value, Number | Fuzzy) or typical(value).truth:
            raise self.wrong_kind(
                noun(due) if due and due != PLAIN else "a number", value, "give one number"
            )
        found = typical(value)
        if due is not None and found.dimension != due and not found.fits_any_dimension:
            raise self.wrong_kind(noun(due), value, self._unit_advice(due, found))
        number = crisp(self.at, value, self.stance, self.subject)
        return number if due in (None, number.dimension) else evolve(number, dimension=due)

    def _unit_advice(self, due: Dimension, found: Number) -> str:
        unit = self.at.environment.units.example(due)
        if due == PLAIN:
            return "leave the unit out"
        if found.dimension == PLAIN and self.node is None:
            return f"put the unit in the column's header: `{self.name} ({unit})`"
        if found.dimension == PLAIN:
            literal = isinstance(self.node, syntax.Numeral) and not found.share
            example = f"{found.values:g} {unit}" if literal else f"... as {unit}"
            return f"the spec has units, so this needs one too: `{example}`"
        swap = self.node and _other_variable(self.node, due.times(found.dimension, -1))
        return swap or f"give it in a unit such as {unit}"

    def quantity(
        self,
        value: Value,
        dimension: Dimension | None,
        signed: bool = False,
        positive: bool = False,
        unlimited: bool = False,
    ) -> Number:
        number = self.measured(value, dimension)
        if math.isinf(number.values) and not unlimited:
            raise self.at.error(
                f"{self.subject} cannot be unlimited", "give a number, or leave it out"
            )
        if (number.values < 0 and not signed) or (number.values == 0 and positive):
            fault = "is negative" if number.values < 0 else "is zero"
            cure = "it must be above zero" if positive else "it must be zero or more"
            raise self.at.error(f"{self.subject} {fault}: {self.show(number)}", cure)
        return number

    def degrees(self, value: Value, limit: int) -> Number:
        number = self.quantity(value, PLAIN, signed=True)
        in_degrees = number.unit is not None and not number.share  # angles are held in radians
        angle = round(math.degrees(number.values), 12) if in_degrees else number.values
        if abs(angle) > limit:
            message = f"{self.subject} is {angle:g}, outside -{limit}..{limit}"
            raise self.at.error(message, "are latitude and longitude swapped, or not in degrees?")
        return Number(angle)

    def whole_number(self, value: Value) -> Number:
        number = self.quantity(value, PLAIN, unlimited=True)
        if math.isinf(number.values):
            return number
        if abs(number.values - round(number.values)) > 1e-9 or number.values > 1e9:
            message = (
                f"{self.subject} must be a whole number up to a billion, but is {self.show(number)}"
            )
            raise self.at.error(message, "use `round(...)`, or `unlimited`")
        return Number(float(round(number.values)))

    def count(self, value: Value) -> Value:
        if not isinstance(value, Range):
            return self.whole_number(value)
        low = self.whole_number(self.quantity(value.low, PLAIN))
        high = self.whole_number(Number(math.inf) if isinstance(value.high, Blank) else value.high)
        return self.ordered(low, high)

    def ordered(self, low: Number, high: Number) -> Range:
        if low.values > high.values:
            ends = f"{self.show(low)}..{self.show(high)}"
            if self.name.endswith("window"):
                cure = "it must open before it closes; past midnight, count on: 22:00..26:00"
                raise self.at.error(f"{self.subject} is empty: {ends}", cure)
            raise self.at.error(f"{self.subject} is empty: {ends}", "put the smaller end first")
        return Range(low, high)

    def truth(self, value: Value) -> Value:
        return operators.condition(self.at, value)

    def words(self, value: Value) -> Text:
        if word := operators.text(self.at, value):
            return word
        raise self.wrong_kind("text", value, "put it in double quotes")

    def charging(self, value: Value) -> Value:
        if isinstance(value, Text) and value.values.casefold() in ("full", "partial"):
            return Text(value.values.casefold())
        raise self.wrong_kind("`full` or `partial`", value, "write `charging = full`")

    def formula(self, value: Value) -> Value:
        return value

    def windows(self, value: Value) -> Value:
        given = value.items if isinstance(value, Items) else (value,)
        windows = [self.window(window) for window in given if not isinstance(window, Blank)]
        if not windows:
            raise self.at.error(f"{self.subject} is an empty list", "give a range, or leave it out")
        return windows[0] if len(windows) == 1 else Items(tuple(windows))

    def window(self, window: Value) -> Range:
        if not isinstance(window, Range):
            raise self.wrong_kind("a range of times", window, "write it like 08:00..12:00")
        closes = Number(math.inf) if isinstance(window.high, Blank) else window.high
        return self.ordered(
            self.quantity(window.low, TIME), self.quantity(closes, TIME, unlimited=True)
        )

    def load(self, value: Value, unlimited: bool = False) -> Value:
        """Its units are checked once all loads are known."""
        if not isinstance(value, Loads):
            return self.quantity(value, None, unlimited=unlimited)
        if "" in value.parts:
            raise self.at.error("a load dimension needs a name", "write `{weight: ...}`")
        given = ((name, part) for name, part in value.parts.items() if not isinstance(part, Blank))
        return Loads({name: self.quantity(part, None, unlimited=unlimited) for name, part in given})

    def demands(self, value: Value) -> Value:
        if not isinstance(value, Items):
            return self.load(value)
        given, periods = len(value.items), self.at.environment.periods
        if given != periods:
            message = f"{self.subject} lists {given} demands, but there "
            message += "is 1 period" if periods == 1 else f"are {periods} periods"
            raise self.at.error(message, f"give one demand a period, or set `periods = {given}`")
        return Items(tuple(self.load(item) for item in value.items))

    def load_prices(self, value: Value) -> Value:
        """Money for each unit of load that is held for one period."""
        dimensions = self.at.environment.load_dimensions()
        if not isinstance(value, Loads):
            if len(dimensions) > 1 and self.quantity(value, None).values:
                example = f"{{{next(iter(dimensions))}: ...}}"
                raise self.wrong_kind("given by load dimension", value, f"write `{example}`")
            value = Loads({next(iter(dimensions)): value})
        for name in value.parts.keys() - dimensions.keys():
            raise self.at.error(
                f"no load has the dimension `{name}`", "name one that a delivery has"
            )
        prices = value.parts.items()
        checked = {k: self.quantity(v, MONEY.times(dimensions[k], -1)) for k, v in prices}
        return checked[""] if "" in checked else Loads(checked)

    def battery_level(self, value: Value) -> Number:
        size = self.thing.value("battery")
        if not isinstance(size, Number):
            if isinstance(value, Number) and (value.share or value.values == 0) and self.thing.row:
                return ZERO  # in a table of mixed fleets, a share of no battery is nothing
            raise self.at.error(f"{self.subject} needs a `battery`", "give the battery's size too")
        level = self._share_or_energy(value)
        amount = level.values * size.values if level.share else level.values
        if amount > size.values * (1 + 1e-9):
            message = (
                f"{self.subject} is {self.show(level)}, but the battery holds {self.show(size)}"
            )
            raise self.at.error(message, "give at most 100%")
        return evolve(size, values=min(amount, size.values))

    def _share_or_energy(self, value: Value) -> Number:
        is_share = isinstance(value, Number) and value.share
        return self.quantity(value, PLAIN if is_share else ENERGY)

    def curve(self, value: Value) -> Value:
        example = "write it like [(0%, 0 min), (80%, 30 min), (100%, 60 min)]"
        points = []
        for point in value.items if isinstance(value, Items) and value.items else (value,):
            if not isinstance(point, Items) or len(point.items) != 2:
                raise self.wrong_kind("a list of (level, time) pairs", point, example)
            if not all(isinstance(part, Blank) for part in point.items):
                level, time = point.items
                points.append((self._share_or_energy(level), self.quantity(time, TIME)))
        if len({level.share for level, _ in points if level.values}) != 1:
            message = f"{self.subject} needs levels above zero, all in % or all as energies"
            raise self.at.error(message, example)
        if points[0][0].values == 0 < points[0][1].values:
            raise self.at.error(
                f"{self.subject} must start at time 0", "`service` adds a fixed time"
            )
        if points[0][0].values > 0:
            points.insert(0, (ZERO, ZERO))
        for earlier, later in pairwise(points):
            if not np.all([b.values > a.values for a, b in zip(earlier, later, strict=True)]):
                first, second = (f"({', '.join(map(self.show, p))})" for p in (earlier, later))
                message = f"{self.subject} does not rise: {first} is followed by {second}"
                raise self.at.error(message, "each point needs a higher level and a later time")
        return Items(tuple(Items(point) for point in points))

    def trips(self, value: Value) -> Number:
        number = self.whole_number(value)
        if number.values < 1:
            raise self.at.error(f"{self.subject} is zero", "a route has at least one trip")
        return number

    def steps(self, value: Value, read: Callable[["FieldReader", Value], Number]) -> Steps:
        """A profile, or one value for all times."""
        if isinstance(self.node, syntax.Binary) and pairs_of(value) and not is_timed(value):
            message = "multiplying this list would change its times too"
            raise self.at.error(message, "write the times like 07:00, or multiply each value")
        steps = steps_of(self.at, value)
        places = (
            evolve(self.at, span=getattr(v, "span", None) or self.at.span) for v in steps.values
        )
        values = (read(evolve(self, at=at), v) for at, v in zip(places, steps.values, strict=True))
        return evolve(steps, values=tuple(values))

    def price(self, value: Value) -> Value:
        steps = self.steps(value, partial(FieldReader.quantity, dimension=MONEY.times(ENERGY, -1)))
        return steps if len({part.values for part in steps.values}) > 1 else steps.values[0]

    def place(self, value: Value) -> Value:
        return self._site(value, "place")

    def _site(self, value: Value, kind: str) -> Things:
        """The site of this kind that a name, an id or a cell stands for."""
        word = operators.text(self.at, value)
        if word is None:
            message = f"{self.subject} must name a {kind}, but this is {describe(value)}"
            raise self.at.error(message, 'an id from a table goes in quotes: "7"')
        index = self.at.environment.things.refer(self.at.span, word.values, kind, self.subject)
        return Things("site", index)

    def depots(self, value: Value) -> Value:
        things = self.at.environment.things
        if isinstance(value, Text) and things.site_index(value.values) is None:
            value = Items(tuple(map(Text, operators.split_list(value.values))))
        given = value.items if isinstance(value, Items) else (value,)
        named = (item for item in given if not isinstance(item, Blank))
        depots = tuple(self._site(item, "depot") for item in named)
        if not depots:
            raise self.at.error(f"{self.subject} is an empty list", "name a depot, or leave it out")
        return depots[0] if len(depots) == 1 else Items(depots)

    def ends(self, value: Value) -> Value:
        is_open = isinstance(value, Text) and value.values.casefold() == "anywhere"
        return Text("anywhere") if is_open else self.depots(value)


def _other_variable(expression: syntax.Node, missing: Dimension) -> str:
    """Advice, if another of the arc's measures in place of one would give the right dimension."""
    nodes = list(syntax.walk(expression))
    rates = [node.name for node in nodes if isinstance(node, syntax.UnitToken) and "/" in node.name]
    measures = [name for name in VARIABLES["arc"] if name in DIMENSIONS and name != "energy"]
    for node in nodes:
        if (
            isinstance(node, syntax.Attribute)
            and node.owner.text == "arc"
            and node.name in measures
        ):
            due = DIMENSIONS[node.name].times(missing)
            for other in (name for name in measures if DIMENSIONS[name] == due):
                reason = f"{rates[0]} goes with {noun(due)}; " if rates else ""
                return f"{reason}did you mean `arc.{other}`?"
    return ""
