"""The measures of a route: what it adds to each objective, and to aggregates over the plan."""

from collections.abc import Iterator, Set
from typing import Literal

import numpy as np
from attrs import evolve, frozen

from evrpdsl.analysis.algebra import ONE, negated, summand, times, when, with_plain_sums
from evrpdsl.analysis.linear import Part, linear_parts
from evrpdsl.analysis.monotonicity import HIGH
from evrpdsl.model.diagnostics import Span
from evrpdsl.model.expressions import Aggregate, Expression, Scope, Variable, walk
from evrpdsl.model.problem import Problem


@frozen(kw_only=True)
class Measure:
    reduction: Literal["sum", "max", "min"] = "sum"
    # 1 if less tends to be better for the plan; 0 if that is unknown, and it is never weighted.
    direction: int = 1
    is_negated: bool = False  # of the aggregate that it stands for
    is_overrun: bool = False  # by how much the route passes what the others leave of a limit


@frozen
class Term:
    """What each element of a scope adds to one measure of its route."""

    measure: int
    scope: Scope
    part: Part
    span: Span | None = None

    @property
    def expression(self) -> Expression:
        return self.part.expression


def terms_of(measure: int, scope: Scope, value: Expression, span: Span | None) -> Iterator[Term]:
    """The value as terms, each moved down to the elements that it adds up."""
    for part in linear_parts(with_plain_sums(value)):
        atom = part.atom
        if scope == "route" and isinstance(atom, Aggregate) and atom.kind == "sum":
            inner = when(part.guard, times(part.factor, summand(atom)))
            if not _reads_its_route(inner):
                yield from terms_of(measure, atom.scope, inner, atom.span or span)
                continue
        yield Term(measure, scope, part, span)


def _reads_its_route(expression: Expression) -> bool:
    return any(
        isinstance(node, Aggregate) or (isinstance(node, Variable) and node.scope == "route")
        for node in walk(expression)
    )


class RouteMeasures:
    """The measures of a problem, the terms that make them up, and the objectives' fixed parts."""

    def __init__(self, problem: Problem) -> None:
        count, sites = len(problem.objectives), len(problem.sites)
        self.shortfall = count
        self.measures = [Measure() for _ in range(count + 1)]
        self.terms: list[Term] = []
        self.presence: dict[int, Expression] = {}  # whether a route has any part in an extreme
        self.constant = np.zeros(count)
        self.opening_cost, self.unserved_cost = np.zeros((2, count, sites))

    def add(self, node: Aggregate, sides: Set[int], is_overrun: bool = False) -> int:
        """Give an aggregate a measure. `sides` are those on which the plan would like it."""
        number, is_wanted_high = len(self.measures), sides == {HIGH}
        # To raise an extreme would tempt every route to waste, so nothing steers by that.
        guided = len(sides) == 1 and not (is_wanted_high and node.kind != "sum")
        measure = Measure(
            reduction=node.kind,
            direction=int(guided),
            is_negated=is_wanted_high and guided,
            is_overrun=is_overrun,
        )
        self.measures.append(measure)
        scope, value = node.scope, summand(node)
        if node.kind != "sum" and node.scope != "route":
            scope, value = "route", evolve(node, within_route=True)
            self.presence[number] = Aggregate("max", node.scope, ONE, node.condition, True)
        elif node.kind != "sum" and node.condition:
            self.presence[number] = node.condition
        if number in self.presence:
            self.presence[number] = with_plain_sums(self.presence[number])
        value = negated(value) if measure.is_negated else value
        self.terms += terms_of(number, scope, value, node.span)
        return number
