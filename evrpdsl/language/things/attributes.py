"""Reads a field or an attribute in an expression, for one thing or along an axis."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from attrs import evolve, field, frozen

from evrpdsl.language.errors import AlreadyReported
from evrpdsl.language.evaluation.arithmetic import Arithmetic
from evrpdsl.language.evaluation.environment import Environment
from evrpdsl.language.things.loads import LoadDimensions
from evrpdsl.language.things.network import RoadNetwork
from evrpdsl.language.things.registry import Registry, group_of
from evrpdsl.language.things.stacking import Stacker
from evrpdsl.language.things.thing import Thing
from evrpdsl.language.values import BLANK, Items, Number, Steps, Text, Things, Value, map_leaves
from evrpdsl.language.vocabulary import KINDS, variables_of
from evrpdsl.model.phrases import did_you_mean


@frozen
class Attributes:
    _environment: Environment
    things: Registry
    loads: LoadDimensions
    network: RoadNetwork
    _columns: dict[object, Value] = field(factory=dict)

    def read(self, at: Arithmetic, things: Things, name: str) -> Value:
        members = self.things.groups[things.group]
        if not things.axes:
            value = self._value(at, members[things.values], name)
            if value is BLANK:
                self._require_known(at, things, name)
            return value
        if at.context.purpose != "plan":
            return self._along_axis(at, things, name)
        key = (things.group, things.axes, things.values.tobytes(), name)
        if key not in self._columns:  # a thousand rules may read the same
            self._columns[key] = self._along_axis(at, things, name)
        return self._columns[key]

    def _along_axis(self, at: Arithmetic, things: Things, name: str) -> Value:
        members = self.things.groups[things.group]
        holder = next((thing for thing in members if name in thing.types), None)
        if holder and self._is_unset(members, name):
            return self._value(at, holder, name)  # the default, which needs no axis
        values = [self._value(at, thing, name) for thing in members]
        if all(value is BLANK for value in values):
            self._require_known(at, things, name)
        column = Stacker(at, members, name, things).stack(values)
        if isinstance(column, Number):
            return evolve(column, unset=np.array([v is BLANK for v in values])[things.values])
        return column

    def kinds_with_own(self, name: str) -> set[str]:
        """The kinds of thing that have an attribute of this name, or a plugin's field."""

        def has(thing: Thing) -> bool:
            if known := thing.types.get(name):
                return known.of_plugin
            return name in thing.lines or bool(thing.row and thing.row.layout.columns(name))

        return self._environment.once(
            ("own", name),
            None,
            f"`{name}`",
            lambda: {thing.kind for thing in self.things.of_kind(*KINDS) if has(thing)},
        )

    def _is_unset(self, members: Sequence[Thing], name: str) -> bool:
        follows_another_field = name in ("initial", "speed")
        return not follows_another_field and not any(thing.gives(name) for thing in members)

    def _value(self, at: Arithmetic, thing: Thing, name: str) -> Value:
        if name in ("id", "kind") or (name == "name" and not thing.gives(name)):
            return Text(thing.kind if name == "kind" else thing.id)
        if name == "name" and thing.kind == "fleet":
            return Text(thing.id)
        if thing.kind == "fleet" and name in ("speed", "energy", "distance", "time"):
            return self.network.of_vehicle(at, thing, name)
        window, _, end = name.rpartition("_")
        if window.endswith("window") and window in thing.types and end in ("start", "end"):
            windows = self._value(at, thing, window)
            ranges: Any = windows.items if isinstance(windows, Items) else (windows,)
            ends = (each.low if end == "start" else each.high for each in ranges)
            return (min if end == "start" else max)(ends, key=lambda number: number.values)
        known = thing.types.get(name)
        value = thing.value(name) or (
            thing.value("battery") if known and name == "initial" else None
        )
        if isinstance(value, Steps):
            message = f"`{name}` of {thing} changes by the hour, so it has no one value"
            raise at.error(message, "read `charge.cost`, which is what a charge pays")
        if known is None:
            return value or BLANK
        if known.is_load and at.context.purpose != "data":
            return self.loads.completed(value, known.default)
        due = self._environment.units.due(known.dimension)
        return value or map_leaves(
            known.default,
            lambda part: part if isinstance(part, Text) else evolve(part, dimension=due),
        )

    def _require_known(self, at: Arithmetic, things: Things, name: str) -> None:
        """What only other things have reads as 0, false or ""; what nothing has is a slip."""
        everything = [thing for members in self.things.groups.values() for thing in members]
        blocks = {id(thing.lines): thing for thing in everything}.values()
        if any(name in fields for fields in self.things.schema.values()) or any(
            name in thing.lines or (thing.row and thing.row.layout.columns(name))
            for thing in blocks
        ):
            return
        if self._environment.program.may_have_lost(name):
            raise AlreadyReported
        known = {"id", "name", "kind", *variables_of(things.scope)}
        for thing in blocks:
            if group_of(thing.kind) == things.group:
                known.update(thing.lines, thing.types)
                known.update(c.key for c in (thing.row.layout.table.columns if thing.row else ()))
        cure = did_you_mean(name, known, "set it in a block, or give it as a table's column")
        raise at.error(f"no {things.group} has a field or attribute `{name}`", cure)
