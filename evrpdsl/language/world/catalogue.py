"""All the things of a spec: declaring them, finding them, and reading their fields."""

from collections.abc import Iterable, Sequence
from functools import reduce
from typing import TYPE_CHECKING, Any

import numpy as np
from attrs import evolve

from evrpdsl.language.errors import AlreadyReported
from evrpdsl.language.evaluation import operators
from evrpdsl.language.evaluation.arithmetic import Arithmetic
from evrpdsl.language.evaluation.context import Context
from evrpdsl.language.syntax import Declaration
from evrpdsl.language.values import (
    BLANK,
    Axes,
    Group,
    Items,
    Text,
    Things,
    Value,
    aligned,
    describe,
    map_leaves,
)
from evrpdsl.language.vocabulary import SITE_KINDS, variables_of
from evrpdsl.language.world.fields import built_in_schema
from evrpdsl.language.world.stacking import Stacker
from evrpdsl.language.world.things import Thing
from evrpdsl.model.phrases import did_you_mean

if TYPE_CHECKING:
    from evrpdsl.language.evaluation.evaluator import Evaluator

_KINDS_ON_AXIS = {
    **dict.fromkeys(("visit", "stock", "unserved"), ("customer",)),
    **{"charge": ("station",), "site": ("depot", "station")},
}


def group_of(kind: str) -> Group:
    return "site" if kind in SITE_KINDS else "fleet" if kind == "fleet" else "request"


class Catalogue:
    def __init__(self, evaluator: "Evaluator") -> None:
        self._evaluator = evaluator
        self.schema = built_in_schema()
        self.groups: dict[Group, list[Thing]] = {"site": [], "fleet": [], "request": []}
        self.is_complete = False  # nothing can be read until all tables are in
        self._by_id: dict[Group, dict[str, Thing]] = {group: {} for group in self.groups}
        self._declared: dict[Declaration, Thing] = {}
        self._ids: dict[Group, Any] = {}

    def add(self, thing: Thing, declaration: Declaration | None = None) -> None:
        group = group_of(thing.kind)
        if earlier := self._by_id[group].get(thing.id):
            message = f"duplicate id: `{thing.id}` is already the {earlier.kind} at {earlier.span}"
            raise thing.error("id", message, "give each an id of its own")
        thing.index = len(self.groups[group])
        self.groups[group].append(thing)
        self._by_id[group][thing.id] = thing
        if declaration:
            self._declared[declaration] = thing

    def of_kind(self, *kinds: str) -> list[Thing]:
        return [thing for things in self.groups.values() for thing in things if thing.kind in kinds]

    def ids(self, group: Group) -> Any:
        if group not in self._ids:
            self._ids[group] = np.array([thing.id for thing in self.groups[group]], object)
        return self._ids[group]

    def has_site(self, name: str) -> bool:
        return name in self._by_id["site"]

    def first_with(self, name: str, kinds: Iterable[str]) -> Thing | None:
        """The first thing that sets the field."""
        return next((thing for thing in self.of_kind(*kinds) if thing.value(name)), None)

    def declared(self, at: Arithmetic, declaration: Declaration) -> Things:
        self._require_complete(at)
        if declaration not in self._declared:
            raise AlreadyReported
        thing = self._declared[declaration]
        return Things(group_of(thing.kind), thing.index)

    def _require_complete(self, at: Arithmetic) -> None:
        if not self.is_complete:
            message = "a table's file, filter and ids cannot depend on other things"
            raise at.error(message, "use a param")

    def find(self, at: Arithmetic, name: str) -> Things:
        self._require_complete(at)
        for group, things in self._by_id.items():
            if name in things:
                return Things(group, things[name].index)
        raise self._missing(at, f"nothing has the id `{name}`", name, self._by_id["site"])

    def _missing(self, at: Arithmetic, message: str, name: str, known: Iterable[str]) -> Exception:
        if self._evaluator.program.may_have_lost(name):
            return AlreadyReported()
        return at.error(message, did_you_mean(name, known, "declare it, or mend the id"))

    def refer(self, at: Arithmetic, value: Value, kind: str, subject: str) -> Things:
        """The site of this kind that a name, an id or a cell stands for."""
        word = operators.text(at, value)
        if word is None:
            message = f"{subject} must name a {kind}, but this is {describe(value)}"
            raise at.error(message, 'an id from a table goes in quotes: "7"')
        site = self._by_id["site"].get(word.values)
        if site is None:
            message = f"{subject} is `{word.values}`, but there is no such {kind}"
            raise self._missing(at, message, word.values, (t.id for t in self.of_kind(kind)))
        if site.kind != kind:
            message = f"{subject} must be a {kind}, but `{site.id}` is a {site.kind}"
            raise at.error(message, f"declare a {kind} at the same position")
        return Things("site", site.index)

    def read(self, at: Arithmetic, things: Things, name: str) -> Value:
        members = self.groups[things.group]
        if not things.axes:
            value = self._value(at, members[things.values], name)
            if value is BLANK:
                self._require_known(at, things, name)
            return value
        holder = next((thing for thing in members if name in thing.types), None)
        if holder and self._is_unset(members, name):
            return self._value(at, holder, name)  # the default, which needs no axis
        values = [self._value(at, thing, name) for thing in members]
        if all(value is BLANK for value in values):
            self._require_known(at, things, name)
        return Stacker(at, members, name, things).stack(values)

    def _is_unset(self, members: Sequence[Thing], name: str) -> bool:
        follows_another_field = name in ("initial", "speed")
        return not follows_another_field and not any(thing.gives(name) for thing in members)

    def _value(self, at: Arithmetic, thing: Thing, name: str) -> Value:
        if name in ("id", "kind") or (name == "name" and not thing.gives(name)):
            return Text(thing.kind if name == "kind" else thing.id)
        if name == "name" and thing.kind == "fleet":
            return Text(thing.id)
        if thing.kind == "fleet" and name in ("speed", "energy", "distance", "time"):
            return self._evaluator.network.of_vehicle(at, thing, name)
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
        if known is None:
            return value or BLANK
        if known.is_load and at.context.purpose != "data":
            return self._evaluator.loads.completed(value, known.default)
        due = self._evaluator.units.due(known.dimension)
        return value or map_leaves(
            known.default,
            lambda part: part if isinstance(part, Text) else evolve(part, dimension=due),
        )

    def _require_known(self, at: Arithmetic, things: Things, name: str) -> None:
        """What only other things have reads as 0, false or ""; what nothing has is a slip."""
        everything = [thing for members in self.groups.values() for thing in members]
        blocks = {id(thing.lines): thing for thing in everything}.values()
        if any(name in fields for fields in self.schema.values()) or any(
            name in thing.lines or (thing.row and thing.row.layout.columns(name))
            for thing in blocks
        ):
            return
        if self._evaluator.program.may_have_lost(name):
            raise AlreadyReported
        known = {"id", "name", "kind", *variables_of(things.scope)}
        for thing in blocks:
            if group_of(thing.kind) == things.group:
                known.update(thing.lines, thing.types)
                known.update(c.key for c in (thing.row.layout.table.columns if thing.row else ()))
        cure = did_you_mean(name, known, "set it in a block, or give it as a table's column")
        raise at.error(f"no {things.group} has a field or attribute `{name}`", cure)

    def first_in_use(self, masks: Sequence[tuple[Any, Axes]], context: Context) -> str | None:
        """Words for the first element that all masks hold and that a plan could meet, if any."""
        used = {axis for _, axes in masks for axis in axes}
        sites = np.arange(len(self.groups["site"]))
        possible: list[tuple[Any, Any]] = [
            (np.array([site.kind in kinds for site in self.groups["site"]], bool), (axis,))
            for axis, kinds in _KINDS_ON_AXIS.items()
            if axis in used
        ]
        if used >= {"from", "to"}:
            possible.append((sites[context.origins, None] != sites, ("from", "to")))
        arrays, axes = aligned(*masks, *possible)
        holds = np.asarray(reduce(np.logical_and, arrays))
        if not holds.any():
            return None
        first = dict(zip(axes, np.unravel_index(holds.argmax(), holds.shape), strict=True))
        return "".join(self._words(axis, int(first[axis]), context) for axis in masks[0][1])

    def _words(self, axis: str, index: int, context: Context) -> str:
        if axis == "period":
            return f" in period {index + 1}"
        if axis in ("from", "to"):
            sites = self.groups["site"][context.origins] if axis == "from" else self.groups["site"]
            return f" {axis} `{sites[index].id}`"
        group: Group = "fleet" if axis == "fleet" else "request" if axis == "ride" else "site"
        return f" for {self.groups[group][index]}"
