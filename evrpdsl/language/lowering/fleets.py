"""Lowers fleets: their roads, their energy, and each station as they meet it."""

import math
from functools import reduce
from typing import Any, Literal, cast

import numpy as np

from evrpdsl.language.evaluation.arithmetic import Arithmetic
from evrpdsl.language.evaluation.context import Context, Reads
from evrpdsl.language.interpretation.interpreter import SpecInterpreter
from evrpdsl.language.lowering.breaks import lower_breaks
from evrpdsl.language.lowering.sites import load_of, lower_each
from evrpdsl.language.lowering.traffic import lower_traffic
from evrpdsl.language.things.network import speeds_of
from evrpdsl.language.things.registry import way_of_charging
from evrpdsl.language.things.soft_fields import count_of, field_number, field_of
from evrpdsl.language.things.thing import Thing
from evrpdsl.language.units import ENERGY
from evrpdsl.language.values import Items, Range, Steps, Text, Value, leaves
from evrpdsl.model.expressions import Expression, Floats, constant
from evrpdsl.model.problem import Battery, Charger, Fleet
from evrpdsl.model.profiles import Traffic
from evrpdsl.model.road_map import RoadMap


def lower_fleets(interpreter: SpecInterpreter) -> tuple[Fleet, ...]:
    return lower_each(
        interpreter, interpreter.things.groups["fleet"], _FleetLowering(interpreter).lower
    )


class _FleetLowering:
    def __init__(self, interpreter: SpecInterpreter) -> None:
        self._interpreter = interpreter
        self._roads: dict[object, tuple[Floats, Floats]] = {}
        self._arrays: list[Floats] = []
        self._traffics: dict[object, tuple[Traffic | None, float]] = {}
        self._breaks = lower_breaks(interpreter)

    def lower(self, thing: Thing) -> Fleet:
        network, reporter = self._interpreter.network, self._interpreter.reporter
        reads, energy = Reads(), None
        with reporter.carrying_on():
            energy = _energy(thing, reads)
        for name in ("distance", "speed", "time", *network.matrix_names):
            with reporter.carrying_on():
                layer = network.layer(thing, name)
                reads.gaps.update(layer.reads.gaps if layer else {})
        battery = _battery(thing)
        things = self._interpreter.things
        depots = filter(way_of_charging, things.of_kind("depot"))
        chargers, depot_chargers = (
            dict(
                lower_each(
                    self._interpreter,
                    sites if battery else (),
                    lambda s: (s.index, _charger(s, thing)),
                )
            )
            for sites in (things.of_kind("station"), depots)
        )
        if given := network.traffic(thing):
            reads.gaps.update(given.reads.gaps)
        distance, time = self._matrices(thing, reads.gaps | network.common_gaps)
        speed = network.layer(thing, "speed")
        speeds = speeds_of(speed)
        least, most = count_of(thing, "count")
        traffic, top = self._traffic(thing, len(speeds) > 1)
        if top > 1:
            time, speeds = self._closing(time / top, np.False_), tuple(top * s for s in speeds)
        trips = field_number(thing, "trips", 1)
        reloads = _sites(field_of(thing, "reload"))
        spans = {name: network.block.span_of(name) for name in network.block.lines}
        spans |= {name: thing.span_of(name) for name in thing.types if thing.gives(name)}
        if traffic and "traffic" not in spans:
            spans["traffic"] = spans["time"]
        return Fleet(
            name=thing.id,
            min_count=least,
            max_count=most,
            depots=_sites(thing.value("depot")) or self._all_depots(),
            ends=_ends(thing.value("end")),
            capacity=load_of(self._interpreter, thing, "capacity"),
            shift=thing.number("shift", math.inf),
            departure=thing.number("departure", 0) if thing.value("departure") else None,
            distance=distance,
            time=time,
            speeds=speeds,
            speed_is_range=len(speeds) > 1 and speed is not None and isinstance(speed.value, Range),
            battery=battery,
            energy=energy or (constant(0, "0") if battery else None),
            chargers=chargers,
            depot_chargers=depot_chargers,
            max_trips=None if math.isinf(trips) else int(trips),
            reloads=reloads or "home",
            traffic=traffic,
            breaks=tuple(self._breaks[thing]),
            roads=self._road_map(thing),
            span=thing.span,
            field_spans=spans,
        )

    def _road_map(self, thing: Thing) -> RoadMap | None:
        """That of a line of its own, before that of the network."""
        network = self._interpreter.network
        names = ("distance", "time", *network.matrix_names)
        layers = (network.layer(thing, n) for n in sorted(names, key=lambda n: not thing.gives(n)))
        return next((layer.reads.roads for layer in layers if layer and layer.reads.roads), None)

    def _traffic(self, thing: Thing, chooses_speed: bool) -> tuple[Traffic | None, float]:
        network = self._interpreter.network
        given, time = network.traffic(thing), network.layer(thing, "time")
        shares, paces = cast(Steps | None, given and given.value), time.shares if time else None
        if not shares and not paces:
            return None, 1.0
        if (key := (shares, paces, chooses_speed)) not in self._traffics:
            owner = thing if thing.gives("traffic") else network.block
            at = Arithmetic(self._interpreter, Context(), owner.span_of("traffic"))
            size = len(self._interpreter.things.groups["site"])
            self._traffics[key] = lower_traffic(at, shares, paces, size, chooses_speed)
        return self._traffics[key]

    def _all_depots(self) -> tuple[int, ...]:
        return tuple(depot.index for depot in self._interpreter.things.of_kind("depot"))

    def _matrices(self, thing: Thing, gaps: dict[int, Floats]) -> tuple[Floats, Floats]:
        """Distance and time, both infinite wherever any matrix that the fleet reads has no road."""
        layers = tuple(
            self._interpreter.network.layer(thing, name) for name in ("distance", "time")
        )
        key = (*layers, frozenset(gaps))
        if key not in self._roads:
            size = len(self._interpreter.things.groups["site"])
            numbers: list[Any] = [layer and layer.value for layer in layers]
            distance, time = (n.values if n else np.zeros((size, size)) for n in numbers)
            closed = reduce(np.logical_or, gaps.values(), np.isinf(distance))
            if time is not distance:
                closed = closed | np.isinf(time)
            opened = self._closing(distance, closed)
            self._roads[key] = opened, opened if time is distance else self._closing(time, closed)
        return self._roads[key]

    def _closing(self, matrix: Floats, closed: Any) -> Floats:
        if closed.any():
            matrix = np.where(closed, np.inf, matrix)
        for earlier in self._arrays:
            if earlier is matrix or (
                np.array_equal(earlier[:2], matrix[:2]) and np.array_equal(earlier, matrix)
            ):
                return earlier
        self._arrays.append(matrix)
        return matrix


def _sites(value: Value | None) -> tuple[int, ...]:
    named: Any = leaves(value) if value else ()
    return tuple(dict.fromkeys(int(site.values) for site in named))


def _ends(value: Value | None) -> tuple[int, ...] | Literal["home", "anywhere"]:
    return "anywhere" if isinstance(value, Text) else _sites(value) or "home"


def _energy(thing: Thing, reads: Reads) -> Expression | None:
    if not thing.gives("energy"):
        return None
    context = Context("energy", frozenset(("arc",)), thing.index, thing.row, reads=reads)
    energy = thing.work_out("energy", context, lambda check, value: check.measured(value, ENERGY))
    return energy.lowered() if energy else None


def _battery(thing: Thing) -> Battery | None:
    if thing.value("battery") is None:
        return None
    size = thing.number("battery", 0)
    return Battery(
        size=size,
        initial=thing.number("initial", size),
        reserve=thing.number("reserve", 0.0),
        final=thing.number("final", 0.0),
    )


def _charger(station: Thing, fleet: Thing) -> Charger:
    size, max_power = fleet.number("battery", 0), fleet.number("max_power", math.inf)
    if field_of(station, "swap"):
        return Charger((0.0, size), (0.0, 0.0), station.number("swap", 0), fills=True)
    curve = field_of(station, "curve")
    if isinstance(curve, Items):
        levels, times = _fitted_curve(station, curve, fleet, size)
    else:
        levels = np.array([0, size])
        times = np.array([0, size / field_number(station, "power", math.inf)])
    if math.isfinite(max_power):
        slowed = np.maximum(np.diff(times), np.diff(levels) / max_power)
        times = np.concatenate([[0], np.cumsum(slowed)])
    charging = fleet.value("charging")
    fills = isinstance(charging, Text) and charging.values == "full"
    return Charger(tuple(map(float, levels)), tuple(map(float, times)), fills=fills)


def _fitted_curve(station: Thing, curve: Items, fleet: Thing, size: float) -> tuple[Floats, Floats]:
    """The curve from empty to this fleet's full battery."""
    points: Any = curve.items
    top = points[-1].items[0]
    levels = np.array([point.items[0].values for point in points]) * (size if top.share else 1)
    times = np.array([point.items[1].values for point in points])
    if levels[-1] < size * (1 - 1e-9):
        show = station.environment.units.show
        message = (
            f"`curve` of {station} ends at {show(top.values, top.dimension, top.unit)}, "
            f"short of the full battery of {fleet}, {show(size, ENERGY)}"
        )
        raise station.error("curve", message, "add a point for the full battery")
    kept = np.append(levels[levels < size * (1 - 1e-9)], size)
    return kept, np.interp(kept, levels, times)
