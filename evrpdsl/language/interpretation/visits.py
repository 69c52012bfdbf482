"""`visit(a)`: the stop at a customer that the spec names, on whichever route."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
from attrs import evolve, frozen

from evrpdsl.language.errors import AlreadyReported
from evrpdsl.language.evaluation import operators
from evrpdsl.language.evaluation.arithmetic import Arithmetic
from evrpdsl.language.things.registry import Registry
from evrpdsl.language.things.thing import Thing
from evrpdsl.language.units import PLAIN
from evrpdsl.language.values import Number, Text, Things, Value, describe
from evrpdsl.model.diagnostics import SpecError
from evrpdsl.model.expressions import (
    ROUTE_SCOPES,
    Aggregate,
    Data,
    Expression,
    ExternalCall,
    NamedVisit,
    Operation,
    Variable,
    constant,
)
from evrpdsl.model.phrases import did_you_mean


@frozen
class NamedVisits:
    _things: Registry

    def find(self, at: Arithmetic, argument: Value) -> Things:
        context = at.context
        if context.purpose != "plan":
            message = "`visit(...)` is not readable here"
            raise at.error(message, "it belongs in a rule, a cost or an objective")
        ids = _as_ids(at, argument)
        if ids.axes and not context.on_route:
            message = "this names a different visit each time, which needs a route in hand"
            raise at.error(message, "write the rule `for visit`, or `for k in distinct(...)`")
        words = np.asarray(ids.values, object)
        any_site = isinstance(argument, Things) and argument.axes in (("from",), ("to",))
        index = {w: self._customer(at, w, ids, any_site) for w in dict.fromkeys(words.flat)}
        sites = np.array([index[word] for word in words.flat], float).reshape(words.shape)
        named = Data(sites, ids.axes, getattr(argument, "label", "") or "the visit", at.span)
        if not ids.axes:
            named = evolve(named, label=ids.values)
        context.named.append(named)
        context.reads.names_visits = True
        # Where it names nobody, attributes are never used, and must only be harmless.
        indices = np.where(sites < 0, max(0, *index.values()), sites).astype(int)
        return Things("site", indices if ids.axes else int(indices), ids.axes, "visit", named)

    def _customer(self, at: Arithmetic, word: str, ids: Text, any_site: bool) -> int:
        index = self._things.site_index(word)
        site = None if index is None else self._things.groups["site"][index]
        if site and site.kind == "customer" and not site.number("split", 0):
            return site.index
        if site and site.kind == "customer":
            fault, cure = "which may be split over several visits", "remove its `split`"
        elif not word or any_site:
            return -1
        elif site:
            fault, cure = f"which is a {site.kind}", "name a customer"
        elif at.environment.program.may_have_lost(word):
            raise AlreadyReported
        else:
            known = (customer.id for customer in self._things.of_kind("customer"))
            fault, cure = "which is no customer's id", did_you_mean(word, known, "mend the id")
        at.refuse_where(
            ids.values == word,
            ids.axes,
            f"`visit(...)` names `{word}`, {fault}" + "," * bool(ids.axes),
            cure,
        )
        return -1

    def made(self, at: Arithmetic, named: Iterable[Data]) -> list[Number]:
        """The conditions that these visits are made, the known parts first."""
        sites = {(site.axes, site.values.tobytes()): site for site in named}.values()
        known = (
            Number(1.0 * (site.values >= 0), site.axes, truth=True, label="names a visit")
            for site in sites
            if np.any(site.values < 0)
        )
        asked = (Number(formula=NamedVisit(s, "made", span=at.span), truth=True) for s in sites)
        return [*known, *asked]

    def is_certain(self, at: Arithmetic, site: Data) -> bool:
        """Whether every plan makes this visit."""
        if site.axes or site.values < 0 or at.environment.periods > 1:
            return False
        customer: Thing = self._things.groups["site"][int(site.values)]
        return customer.value("prize") is None

    def picking(self, site: Data) -> Number:
        """The condition that the visit in hand is this one."""
        mask = 1.0 * (np.arange(len(self._things.groups["site"])) == site.values)
        return Number(mask, ("visit",), truth=True, label=f"visit == {site.label}", span=site.span)

    def on_routes(
        self, at: Arithmetic, number: Number, on_route: bool = False, picked: Data | None = None
    ) -> Number:
        """The number with a route in hand at each `NamedVisit`, as the back ends need.

        The `picked` visit is the one in hand. One with no route around it is summed over the plan.
        """
        if number.formula is None or not at.context.reads.names_visits:
            return number
        return evolve(number, formula=self._placed(at, number.formula, on_route, picked))

    def _placed(self, at: Arithmetic, node: Any, on_route: bool, picked: Data | None) -> Any:
        match node:
            case NamedVisit() if picked and same_visit(node.site, picked):
                own = Variable("visit", node.name, node.dimension, node.span)
                return constant(1, "true") if node.name == "made" else own
            case NamedVisit() | Operation(arguments=(NamedVisit(name="route"), _)) if not on_route:
                return self._over_the_plan(at, node)
            case Operation() | ExternalCall():
                parts = tuple(self._placed(at, part, on_route, picked) for part in node.arguments)
                is_same = all(a is b for a, b in zip(parts, node.arguments, strict=True))
                return node if is_same else evolve(node, arguments=parts)
            case Aggregate():
                inside = node.scope in (*ROUTE_SCOPES, "route")
                body, only = (
                    self._placed(at, p, inside, None) for p in (node.body, node.condition)
                )
                is_same = body is node.body and only is node.condition
                return node if is_same else evolve(node, body=body, condition=only)
        return node

    def _over_the_plan(self, at: Arithmetic, node: NamedVisit | Operation) -> Expression:
        first, *others = loose_visits(node)
        if at.environment.periods > 1 and first.name != "made":
            message = "with several periods, it is not clear which of the visits this is"
            cure = f'write `sum(... for visit if visit.id == "{first.site.label}")`'
            raise SpecError.at(first.span, message, cure)
        only = operators.joined(
            at, "and", [self.picking(first.site), *self.made(at, (o.site for o in others))]
        )
        assert isinstance(only, Number)
        body = self._placed(at, node, True, first.site)
        return Aggregate(
            "max" if first.name == "made" else "sum", "visit", body, only.lowered(), span=first.span
        )


def same_visit(first: Data, second: Data) -> bool:
    return not first.axes and not second.axes and bool(first.values == second.values)


def loose_visits(node: Expression) -> Iterator[NamedVisit]:
    """Those that lie in no aggregate."""
    if isinstance(node, NamedVisit):
        yield node
    elif isinstance(node, Operation | ExternalCall):
        for argument in node.arguments:
            yield from loose_visits(argument)


def _as_ids(at: Arithmetic, value: Value) -> Text:
    if ids := operators.text(at, value):
        return ids
    if isinstance(value, Number) and value.known and value.dimension == PLAIN and not value.truth:
        words = np.vectorize("{:.15g}".format, otypes=[object])(value.values)
        return Text(
            words[()] if value.unset is None else np.where(value.unset, "", words), value.axes
        )
    message = f"`visit(...)` must name one customer, but this is {describe(value)}"
    raise at.error(message, "give a name, an id in quotes, or an attribute that holds one")
