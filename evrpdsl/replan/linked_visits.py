"""Rules between visits. Those that are made become numbers, which the others must meet."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from attrs import evolve

from evrpdsl.analysis.algebra import ONE, both, rewrite
from evrpdsl.analysis.structure import named_visits_of
from evrpdsl.model.expressions import Data, Expression, NamedVisit, Operation, Variable, constant
from evrpdsl.model.problem import Rule
from evrpdsl.replan.carry_over import CarryOver


class LinkedVisits:
    def __init__(self, carry: CarryOver) -> None:
        self.carry, self.rest = carry, carry.rest
        visits = (event for event in carry.past if event.scope == "visit")
        self.made = {v.axes["visit"]: v for v in visits if v.axes["visit"] not in self.rest.site_of}
        self._fleets: dict[Any, int] = {v.route.walk.route: v.fleet for v in self.rest.vehicles}

    def rules(self) -> Iterator[Rule]:
        """All of the original's rules, carried over."""
        for rule in self.rest.original.rules:
            moved, tied = self.carry.rule(rule), dict(self._tied_to_the_past(rule))
            if tied:
                is_free = ~np.isin(self.rest.site_origins, list(tied))
                others = Data(is_free.astype(float), ("visit",), "open")
                moved = evolve(moved, condition=both(others, moved.condition))
            yield moved
            for host, sites in tied.items():
                if (
                    to_come := next((k for k in sites if k in self.rest.site_of), None)
                ) is not None:
                    yield self._for_one(rule, host, to_come)

    def _tied_to_the_past(self, rule: Rule) -> Iterator[tuple[int, list[int]]]:
        """Each customer for whom the rule reads a visit that is made, with all that it reads."""
        named = [n for part in (rule.holds, rule.condition) if part for n in named_visits_of(part)]
        if rule.scope == "visit" and named and all(set(n.site.axes) <= {"visit"} for n in named):
            for host in self.rest.original.customers:
                sites = [host, *(int(_at(each.site, host)) for each in named)]
                if any(site in self.made for site in sites) and not _rules_out(
                    rule.condition, host
                ):
                    yield host, sites

    def _for_one(self, rule: Rule, host: int, to_come: int) -> Rule:
        """The rule for `host` alone, as a rule for a visit that it reads and that is to come."""

        def bound(node: Expression) -> Expression | None:
            match node:
                case NamedVisit():
                    return self._read(int(_at(node.site, host)), node.name, node.dimension, to_come)
                case Variable(scope="visit"):
                    return self._read(host, node.name, node.dimension, to_come)
                case Data(axes=axes) if "visit" in axes:
                    others = tuple(axis for axis in axes if axis != "visit")
                    values = np.asarray(node.values.take(host, axes.index("visit")))
                    return self.carry.moved(evolve(node, values=values, axes=others))
            return self.carry.replacement(node)

        is_it = np.arange(len(self.rest.sites)) == self.rest.site_of[to_come]
        condition = rule.condition and rewrite(rule.condition, bound)
        only = both(Data(is_it.astype(float), ("visit",), "to come"), condition)
        return evolve(rule, holds=rewrite(rule.holds, bound), condition=only)

    def _read(self, site: int, name: str, dimension: int, in_hand: int) -> Expression:
        """Each vehicle that goes on is a fleet of its own, so fleets tell routes apart."""
        if visit := self.made.get(site):
            more = {
                "made": 1,
                "fleet": visit.axes["fleet"],
                "route": self._fleets.get(visit.route, -1),
            }
            value = (visit.values | more)[name]
            return constant(value[dimension] if isinstance(value, tuple) else value)
        if site != in_hand:
            moved = constant(self.rest.site_of.get(site, -1))
            return NamedVisit(moved, "fleet" if name == "route" else name, dimension)
        if name in ("route", "fleet"):
            own = self.rest.fleet_origins if name == "fleet" else range(len(self.rest.fleets))
            return Data(np.array(own, float), ("fleet",), name)
        return ONE if name == "made" else Variable("visit", name, dimension)


def _rules_out(condition: Expression | None, host: int) -> bool:
    """Whether a part of the condition that is known in advance is false for this customer."""
    if isinstance(condition, Operation) and condition.operator == "and":
        return any(_rules_out(part, host) for part in condition.arguments)
    return (
        isinstance(condition, Data)
        and set(condition.axes) <= {"visit"}
        and not _at(condition, host)
    )


def _at(data: Data, host: int) -> float:
    return data.values.item(*[host] * len(data.axes))
