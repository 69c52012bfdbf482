"""Lowers fleets: their roads, their energy, and each station as they meet it."""

import math
from functools import reduce
from typing import Any, Literal

import numpy as np

from evrpdsl.language.evaluation.context import Context, Reads
from evrpdsl.language.interpretation.interpreter import SpecInterpreter
from evrpdsl.language.lowering.sites import load_of, lower_each
from evrpdsl.language.things.network import speeds_of
from evrpdsl.language.things.thing import Thing
from evrpdsl.language.units import ENERGY
from evrpdsl.language.values import Items, Number, Range, Text, Value, leaves
from evrpdsl.model.expressions import Expression, Floats, constant
from evrpdsl.model.problem import Battery, Charger, Fleet


def lower_fleets(interpreter: SpecInterpreter) -> tuple[Fleet, ...]:
    return lower_each(
        interpreter, interpreter.things.groups["fleet"], _FleetLowering(interpreter).lower
    )


class _FleetLowering:
    def __init__(self, interpreter: SpecInterpreter) -> None:
        self._interpreter = interpreter
        self._roads: dict[object, tuple[Floats, Floats]] = {}
        self._arrays: list[Floats] = []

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
        stations = self._interpreter.things.of_kind("station") if battery else []
        chargers = lower_each(self._interpreter, stations, lambda s: (s.index, _charger(s, thing)))
        distance, time = self._matrices(thing, reads.gaps | network.common_gaps)
        speed = network.layer(thing, "speed")
        speeds = speeds_of(speed)
        least, most = _count(thing)
        spans = {name: network.block.span_of(name) for name in network.block.lines}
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
            chargers=dict(chargers),
            span=thing.span,
            field_spans=spans
            | {name: thing.span_of(name) for name in thing.types if thing.gives(name)},
        )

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


def _count(thing: Thing) -> tuple[int, int | None]:
    count = thing.value("count")
    if isinstance(count, Range):
        least, most = (end.values for end in leaves(count) if isinstance(end, Number))
    else:
        least, most = 0, thing.number("count", math.inf)
    return int(least), None if math.isinf(most) else int(most)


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
    if station.value("swap"):
        return Charger((0.0, size), (0.0, 0.0), station.number("swap", 0), fills=True)
    curve = station.value("curve")
    if isinstance(curve, Items):
        levels, times = _fitted_curve(station, curve, fleet, size)
    else:
        levels, times = np.array([0, size]), np.array([0, size / station.number("power", math.inf)])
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
