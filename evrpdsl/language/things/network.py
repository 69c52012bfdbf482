"""The network's matrices as each fleet meets them. Fleets share an array wherever they can."""

from functools import cached_property
from typing import Any, ClassVar

import numpy as np
from attrs import evolve, frozen

from evrpdsl.language import syntax
from evrpdsl.language.errors import AlreadyReported
from evrpdsl.language.evaluation.arithmetic import Arithmetic
from evrpdsl.language.evaluation.context import Context, Reads
from evrpdsl.language.evaluation.environment import Environment
from evrpdsl.language.evaluation.profiles import pairs_of
from evrpdsl.language.limits import MAX_SPEED_LEVELS
from evrpdsl.language.parsing.parser import parse_built_in
from evrpdsl.language.things.field_reader import FieldReader
from evrpdsl.language.things.geometry import Geometry, distances
from evrpdsl.language.things.matrices import ARC, require_arc, rows_in_hand
from evrpdsl.language.things.registry import Registry
from evrpdsl.language.things.thing import Thing
from evrpdsl.language.things.traffic import checked_share, checked_time, time_as_shares
from evrpdsl.language.units import LENGTH, SPEED, TIME
from evrpdsl.language.values import ZERO, Items, Number, Range, Steps, Value, aligned, leaves
from evrpdsl.model.diagnostics import Span
from evrpdsl.model.expressions import VARIABLES, Floats

_BLOCK = 1_000_000  # numbers worked out at a time, so that no second whole matrix is needed


@frozen(eq=False)
class Layer:
    """One field of the network for one fleet: a matrix or a number; for speed also a choice."""

    value: Value
    reads: Reads
    shares: Steps | None = None  # for a profile of times: the speed at each, as a share of the top


class RoadNetwork:
    MEASURES: ClassVar = {"distance": LENGTH, "time": TIME, "speed": SPEED}

    def __init__(self, environment: Environment, things: Registry) -> None:
        self._environment = environment
        self._things = things
        self._shared: dict[object, Layer] = {}
        self.common_gaps: dict[int, Floats] = {}  # of the matrices that rules and costs read

    @cached_property
    def block(self) -> Thing:
        program = self._environment.program
        block = program.blocks.get("network")
        lines = {line.name: line for line in block.fields} if block else {}
        span = block.word.span if block else Span(program.name)
        return Thing(self._environment, "network", "", span, lines, {})

    @property
    def geometry(self) -> Geometry:
        return self._environment.once(
            "geometry", None, "a position", lambda: Geometry.of(self._environment, self._things)
        )

    @cached_property
    def fields(self) -> tuple[str, ...]:
        """A spec that reads `arc.traffic` has a further matrix of that name."""
        is_own = ("arc", "traffic") in self._environment.program.reads
        return (*self.MEASURES, *(() if is_own else ("traffic",)))

    def traffic(self, fleet: Thing) -> Layer | None:
        if "traffic" not in self.fields:
            return None
        own = self.layer(fleet, "traffic") if "traffic" in fleet.types else None
        return own or self._environment.once(
            (fleet, "network", "traffic"),
            None,
            "`traffic`",
            lambda: self._given(self.block, fleet, "traffic"),
        )

    @cached_property
    def matrix_names(self) -> list[str]:
        """The further matrices: the network's, and those that only some fleets have."""
        read = {name for owner, name in self._environment.program.reads if owner == "arc"}
        own = (
            n for fleet in self._fleets for n in fleet.lines if n in read and n not in fleet.types
        )
        built_in = (*VARIABLES["arc"], *ARC, *self.fields)
        return [name for name in dict.fromkeys((*self.block.lines, *own)) if name not in built_in]

    @property
    def _fleets(self) -> list[Thing]:
        return self._things.groups["fleet"]

    def layer(self, fleet: Thing, name: str) -> Layer | None:
        """None for a distance, time or speed that the spec does not give and cannot derive."""
        span = (fleet if fleet.gives(name) else self.block).span_of(name)
        return self._environment.once(
            (fleet, "arc", name), span, f"`{name}`", lambda: self._layer(fleet, name)
        )

    def _layer(self, fleet: Thing, name: str) -> Layer | None:
        if name not in ("time", "speed"):
            given = self._given(fleet, fleet, name) or self._given(self.block, fleet, name)
            return given or (self._default_distance(fleet) if name == "distance" else None)
        owner = self._environment.once(
            (fleet, "network", "timekeeper"),
            fleet.span,
            f"`{name}`",
            lambda: self._timekeeper(fleet),
        )
        if owner and (given := self._given(owner, fleet, name)):
            return given
        if name == "time":
            return self._time_from_speed(fleet)
        has_default = not self._environment.units.enabled and not (owner and owner.gives("time"))
        return Layer(Number(1.0), Reads()) if has_default else None

    def _timekeeper(self, fleet: Thing) -> Thing | None:
        """Whose `time` or `speed` holds: either of the fleet's overrides both of the network's."""
        for owner in (fleet, self.block):
            given = [name for name in ("time", "speed") if owner.gives(name)]
            if len(given) == 2:
                message = f"{owner} gives both `time` and `speed`"
                raise owner.error("speed", message, "keep one; the other follows from the distance")
            if given and self._given(owner, fleet, given[0]):
                return owner
        return None

    def _default_distance(self, fleet: Thing) -> Layer | None:
        geometry = self.geometry
        if not any(geometry.positions) and (fleet.gives("time") or self.block.gives("time")):
            return None
        line = syntax.Assignment(
            self.block.span,
            "distance",
            parse_built_in("haversine" if geometry.geographic else "euclidean"),
        )
        return self._given(evolve(self.block, lines={"distance": line}), fleet, "distance")

    def _given(self, owner: Thing, fleet: Thing, name: str) -> Layer | None:
        if not owner.gives(name):
            return None
        common = owner.lines[name].value if name in owner.lines else (owner, name)
        own = (common, fleet)
        if known := self._shared.get(common) or self._shared.get(own):
            return known
        context = Context("network", frozenset(("arc",)), fleet.index, owner.row, quantity=name)
        value = self._in_blocks(owner, name, context)
        layer = Layer(value, context.reads) if value else None
        if isinstance(value, Steps) and name == "time":
            least, shares = time_as_shares(value, len(self._things.groups["site"]))
            layer = Layer(least, context.reads, shares)
        if layer:
            self._shared[own if context.reads.personal else common] = layer
        return layer

    def _in_blocks(self, owner: Thing, name: str, context: Context) -> Value | None:
        size = len(self._things.groups["site"])
        step = max(1, _BLOCK // max(size, 1))
        matrix = np.empty((size, size))
        for start in range(0, max(size, 1), step):
            rows = slice(start, start + step)
            value = owner.work_out(name, evolve(context, origins=rows), self._checked)
            if isinstance(value, Steps) and step < size:
                return owner.work_out(name, context, self._checked)
            if not isinstance(value, Number) or not (value.axes or name in ("distance", "time")):
                return value
            matrix[rows] = aligned((value.values, value.axes), (matrix, ARC))[0][0]
            whole = Number(matrix, ARC, dimension=value.dimension, truth=value.truth)
        if name in self.MEASURES:
            np.fill_diagonal(matrix, 1.0 if name == "speed" else 0.0)
        return whole

    def _checked(self, check: FieldReader, value: Value) -> Value:
        name = check.name
        if name == "traffic" and name in self.fields:
            return check.steps(value, checked_share)
        if name == "time" and isinstance(value, Items):
            return check.steps(value, checked_time)
        if name == "speed" and pairs_of(value):
            cure = "give the usual `speed`, and `traffic = [(00:00, 100%), (08:00, 50%), ...]`"
            raise check.at.error("`speed` cannot be a profile", cure)
        if name == "speed" and isinstance(value, Range | Items):
            return _speed_choice(check, value)
        if name not in self.MEASURES:
            return value if isinstance(value, Number) else check.measured(value, None)
        number = check.measured(value, self.MEASURES[name])
        if name == "speed":
            faulty = (number.values <= 0) | np.isinf(number.values)
            check.at.refuse_where(
                faulty, number.axes, "`speed` is not above zero, or has no limit", "give a speed"
            )
        else:
            cure = "for a road that does not exist, leave its cell empty"
            check.at.refuse_where(number.values < 0, number.axes, f"`{name}` is negative", cure)
        return number

    def _time_from_speed(self, fleet: Thing) -> Layer | None:
        distance, speed = self.layer(fleet, "distance"), self.layer(fleet, "speed")
        if distance is None or speed is None:
            return None
        top: Any = speed.value if isinstance(speed.value, Number) else Number(speeds_of(speed)[-1])
        key = (distance, speed if top.axes else top.values)
        if key not in self._shared:
            lengths: Any = distance.value
            at_one = top.scalar and top.values == 1
            times = lengths.values if at_one else lengths.values / top.values
            reads = Reads(
                distance.reads.gaps | speed.reads.gaps,
                distance.reads.personal or speed.reads.personal,
            )
            self._shared[key] = Layer(
                Number(times, ARC, dimension=self._environment.units.due(TIME)), reads
            )
        return self._shared[key]

    def read(self, at: Arithmetic, name: str) -> Value:
        """`arc.name`, where it is known before the search."""
        context = at.context
        if context.fleet is None:
            return self._by_fleet(at, name)
        layer = self.layer(self._fleets[context.fleet], name)
        rivals = ("time", "speed", "distance") if name in ("time", "speed") else (name,)
        context.reads.personal |= any(
            fleet.gives(rival) for fleet in self._fleets for rival in rivals
        )
        if layer is None and name not in self.MEASURES:
            return ZERO
        if layer is None or not isinstance(layer.value, Number):
            raise at.error(f"`arc.{name}` has no one value before the search", "use `arc.distance`")
        context.reads.personal |= layer.reads.personal
        context.reads.gaps.update(layer.reads.gaps)
        return rows_in_hand(layer.value, context)

    def _by_fleet(self, at: Arithmetic, name: str) -> Number:
        layers = [self.layer(fleet, name) for fleet in self._fleets]
        numbers: list[Any] = [layer.value if layer else ZERO for layer in layers]
        if len(set(layers)) <= 1:
            return numbers[0] if numbers else ZERO
        numbers, traits = at.agree("mix", *numbers)
        size = len(self._things.groups["site"])
        at.align((np.empty(len(numbers)), ("fleet",)), (np.broadcast_to(0.0, (size, size)), ARC))
        stacked = np.stack([np.broadcast_to(number.values, (size, size)) for number in numbers])
        truth = any(number.truth for number in numbers)
        return Number(stacked, ("fleet", *ARC), dimension=traits["dimension"], truth=truth)

    def of_vehicle(self, at: Arithmetic, fleet: Thing, name: str) -> Value:
        layer = self.layer(fleet, name) if name == "speed" else None
        if layer is None or not speeds_of(layer):
            raise at.error(f"{fleet} has no one `{name}`", f"read `arc.{name}`")
        return layer.value

    def metric(self, at: Arithmetic, name: str) -> Number:
        require_arc(at, f"`{name}`")
        geometry, units = self.geometry, self._environment.units
        points = self._environment.once("points", None, "a position", self._points)
        if geometry.geographic != (name == "haversine"):
            due, other = (
                ("`lat` and `lon`", "euclidean")
                if name == "haversine"
                else ("`x` and `y`", "haversine")
            )
            raise at.error(f"`{name}` needs sites with {due}", f"use `{other}`")
        lengths = Number(distances(name, points, at.context.origins), ARC)
        if name == "haversine" and units.enabled:
            lengths = at.scaled(lengths, units.factor(units.read("km", at.span)))
        return evolve(lengths, dimension=units.due(LENGTH))

    def _points(self) -> Floats:
        positions, sites = self.geometry.positions, self._things.groups["site"]
        for site in [site for site, point in zip(sites, positions, strict=True) if not point][:5]:
            cure = "give `x` and `y`, or `lat` and `lon`, or `distance = matrix(...)` in `network`"
            self._environment.reporter.record(site.error("x", f"{site} has no position", cure))
        if None in positions:
            raise AlreadyReported
        points = np.array(positions, float).reshape(-1, 2)
        if np.any(np.abs(points) > 1e100):
            site = sites[int(np.abs(points).max(axis=1).argmax())]
            raise site.error("x", f"{site} is too far away to measure", "check its position")
        return points


def _speed_choice(check: FieldReader, value: Range | Items) -> Value:
    def speed(given: Value) -> Number:
        if getattr(given, "axes", ()):
            raise check.at.error(
                "a choice of speeds must be the same on every arc", "limit it by a rule"
            )
        return check.quantity(given, SPEED, positive=True)

    if isinstance(value, Range):
        return check.ordered(speed(value.low), speed(value.high))
    if not 1 <= len(value.items) <= MAX_SPEED_LEVELS:
        raise check.at.error(f"`speed` lists 1 to {MAX_SPEED_LEVELS} levels", "or give a range")
    return Items(tuple(map(speed, value.items)))


def speeds_of(layer: Layer | None) -> tuple[float, ...]:
    """The speeds to choose from, rising; none where speed differs from arc to arc."""
    parts: Any = [] if layer is None else leaves(layer.value)
    return tuple(sorted({float(part.values) for part in parts if not part.axes}))
