"""All the things of a spec: by kind, by id and by declaration."""

from collections.abc import Iterable, Sequence
from functools import reduce
from typing import Any

import numpy as np

from evrpdsl.language.errors import AlreadyReported
from evrpdsl.language.evaluation.arithmetic import Arithmetic
from evrpdsl.language.evaluation.context import Context
from evrpdsl.language.evaluation.environment import Environment
from evrpdsl.language.syntax import Declaration
from evrpdsl.language.things.fields import built_in_schema
from evrpdsl.language.things.thing import Thing
from evrpdsl.language.values import Axes, Group, Things, aligned
from evrpdsl.language.vocabulary import SITE_KINDS
from evrpdsl.model.diagnostics import Span, SpecError
from evrpdsl.model.phrases import did_you_mean

_KINDS_ON_AXIS = {
    **dict.fromkeys(("visit", "stock", "unserved"), ("customer",)),
    **{"charge": ("station",), "site": ("depot", "station")},
}


def group_of(kind: str) -> Group:
    return "site" if kind in SITE_KINDS else "fleet" if kind == "fleet" else "request"


def way_of_charging(site: Thing) -> str | None:
    """The first of `power`, `curve` and `swap` that is a field of the site, and given."""
    ways = ("power", "curve", "swap")
    return next(
        (
            name
            for name in ways
            if name in site.types and not site.types[name].of_plugin and site.value(name)
        ),
        None,
    )


def _lies_on(axis: str, site: Thing) -> bool:
    return site.kind in _KINDS_ON_AXIS[axis] or (axis == "charge" and bool(way_of_charging(site)))


class Registry:
    def __init__(self, environment: Environment) -> None:
        self._environment = environment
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

    def site_index(self, name: str) -> int | None:
        site = self._by_id["site"].get(name)
        return site.index if site else None

    def first_with(self, name: str, kinds: Iterable[str]) -> Thing | None:
        """The first thing that sets the field."""
        return next((thing for thing in self.of_kind(*kinds) if thing.value(name)), None)

    def declared(self, at: Arithmetic, declaration: Declaration) -> Things:
        self.require_complete(at)
        if declaration not in self._declared:
            raise AlreadyReported
        thing = self._declared[declaration]
        return Things(group_of(thing.kind), thing.index)

    def require_complete(self, at: Arithmetic) -> None:
        if not self.is_complete:
            message = "a table's file, filter and ids cannot depend on other things"
            raise at.error(message, "use a param")

    def find(self, at: Arithmetic, name: str) -> Things:
        self.require_complete(at)
        for group, things in self._by_id.items():
            if name in things:
                return Things(group, things[name].index)
        raise self._missing(at.span, f"nothing has the id `{name}`", name, self._by_id["site"])

    def _missing(self, span: Span, message: str, name: str, known: Iterable[str]) -> Exception:
        if self._environment.program.may_have_lost(name):
            return AlreadyReported()
        return SpecError.at(span, message, did_you_mean(name, known, "declare it, or mend the id"))

    def refer(self, span: Span, name: str, kind: str, subject: str) -> int:
        """The index of the site with this id, which must be of this kind."""
        site = self._by_id["site"].get(name)
        if site is None:
            message = f"{subject} is `{name}`, but there is no such {kind}"
            raise self._missing(span, message, name, (t.id for t in self.of_kind(kind)))
        if site.kind != kind:
            message = f"{subject} must be a {kind}, but `{site.id}` is a {site.kind}"
            raise SpecError.at(span, message, f"declare a {kind} at the same position")
        return site.index

    def in_use(self, axes: Iterable[str], context: Context) -> list[tuple[Any, Any]]:
        """Masks of the elements along these axes that a plan could meet."""
        used, sites = set(axes), self.groups["site"]
        masks: list[tuple[Any, Any]] = [
            (np.array([_lies_on(axis, site) for site in sites], bool), (axis,))
            for axis in used & _KINDS_ON_AXIS.keys()
        ]
        if used >= {"from", "to"}:
            indices = np.arange(len(sites))
            masks.append((indices[context.origins, None] != indices, ("from", "to")))
        return masks

    def first_in_use(self, masks: Sequence[tuple[Any, Axes]], context: Context) -> str | None:
        """Words for the first element that all masks hold and that a plan could meet, if any."""
        possible = self.in_use((axis for _, axes in masks for axis in axes), context)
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
