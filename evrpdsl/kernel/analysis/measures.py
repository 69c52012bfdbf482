"""Objectives and plan-wide rules, split into what each route adds and what is left to `score`."""

from collections.abc import Iterator, Sequence
from typing import Literal

import numpy as np
from attrs import evolve, frozen

from evrpdsl.analysis import algebra
from evrpdsl.analysis.algebra import ONE, ZERO, rewrite, when, with_plain_sums
from evrpdsl.analysis.linear import Part, expand, linear_parts, product_of
from evrpdsl.analysis.monotonicity import LOW, preferences
from evrpdsl.analysis.ranges import Ranges
from evrpdsl.analysis.structure import ON_ROUTES, axes_of, is_plan_wide, is_static, reads_plan
from evrpdsl.kernel.analysis.tasks import Tasks, stock_as_visits
from evrpdsl.model.diagnostics import Span, SpecError
from evrpdsl.model.expressions import Aggregate, Expression, Scope, Variable, walk
from evrpdsl.model.intervals import Interval, interval_of
from evrpdsl.model.problem import Problem


@frozen(kw_only=True)
class Measure:
    reduction: Literal["sum", "max", "min"] = "sum"
    direction: int = (
        1  # 1 if less tends to be better for the plan; 0 if unknown, and never weighted
    )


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


def refuse_mixing(span: Span | None) -> SpecError:
    return SpecError.at(
        span,
        "the search cannot weigh each element against a figure of the whole plan in this way",
        "compare two figures of the plan, such as a `max` with a `sum`, or use `--method exact`",
    )


def terms_of(measure: int, scope: Scope, value: Expression, span: Span | None) -> Iterator[Term]:
    """The value as terms, each moved down to the elements that it adds up."""
    for part in linear_parts(with_plain_sums(value)):
        atom = part.atom
        if scope == "route" and isinstance(atom, Aggregate) and atom.kind == "sum":
            inner = when(part.guard, algebra.times(part.factor, when(atom.condition, atom.body)))
            if not _reads_its_route(inner):
                yield from terms_of(measure, atom.scope, inner, atom.span or span)
                continue
        yield Term(measure, scope, part, span)


def _reads_its_route(expression: Expression) -> bool:
    return any(
        isinstance(node, Aggregate) or (isinstance(node, Variable) and node.scope == "route")
        for node in walk(expression)
    )


class Ledger:
    """The measures of a problem, the terms that make them up, and the rest of each objective."""

    def __init__(self, problem: Problem, tasks: Tasks, ranges: Ranges) -> None:
        self._problem, self._tasks, self._ranges = problem, tasks, ranges
        count, sites = len(problem.objectives), len(problem.sites)
        self.shortfall = count
        self.measures = [Measure() for _ in range(count + 1)]
        self.terms: list[Term] = []
        self.presence: dict[int, Expression] = {}  # whether a route has any part in an extreme
        self.constant = np.zeros(count)
        self.opening_cost, self.unserved_cost = np.zeros((2, count, sites))
        self.extras: list[Expression] = []  # by objective
        self.misses: list[Expression] = []  # by how much each plan-wide rule is missed
        self.plan_wide: list[Aggregate] = []  # what the further measures stand for

    def enter(self, misses: Sequence[Expression]) -> None:
        """Take in the objectives, and by how much each plan-wide rule is missed."""
        rests = [
            self._enter_objective(
                number, algebra.negated(o.expression) if o.maximize else o.expression
            )
            for number, o in enumerate(self._problem.objectives)
        ]
        scored = [*rests, *map(self._separated, misses)]
        wishes = {pull for rest in scored for pull in preferences(rest, LOW, self._ranges)}
        totals: dict[Expression, Expression] = {}

        def as_total(node: Expression) -> Expression | None:
            if not (isinstance(node, Aggregate) and node.scope in ON_ROUTES):
                return None
            if node not in totals:
                totals[node] = self._add_measure(node, {s for n, s in wishes if n == node})
            return totals[node]

        scored = [rewrite(expression, as_total) for expression in scored]
        self.extras, self.misses = scored[: len(rests)], scored[len(rests) :]

    @property
    def needs_score(self) -> bool:
        return bool(self.misses) or any(extra is not ZERO for extra in self.extras)

    def _enter_objective(self, number: int, expression: Expression) -> Expression:
        rest = []
        for part in linear_parts(self._separated(expression)):
            atom = part.atom
            if atom is ONE:
                self.constant[number] += self._by_site(part.expression)
            elif not (isinstance(atom, Aggregate) and atom.kind == "sum"):
                rest.append(part.expression)
            else:
                each = evolve(part, atom=when(atom.condition, atom.body)).expression
                if atom.scope in ON_ROUTES:
                    self.terms += terms_of(number, atom.scope, each, atom.span)
                elif is_static(each):
                    costs = self.opening_cost if atom.scope == "site" else self.unserved_cost
                    sites = self._sites_of(atom.scope)
                    costs[number, sites] += np.broadcast_to(self._by_site(each), costs.shape[1])[
                        sites
                    ]
                else:
                    rest.append(part.expression)
        return algebra.total(rest)

    def _sites_of(self, scope: Scope) -> list[int]:
        if scope == "site":
            return [*self._problem.depots, *self._problem.stations]
        return [site for site, customer in self._problem.customers.items() if customer.optional]

    @staticmethod
    def _by_site(static: Expression) -> np.ndarray:
        return interval_of(static, lambda data: Interval.point(data.values)).low

    def _separated(self, expression: Expression) -> Expression:
        """With no aggregate over stock, and no figure of the plan inside one over routes."""

        def separate(node: Expression) -> Expression | None:
            if not isinstance(node, Aggregate) or node.scope in ("site", "unserved"):
                return None
            if reads_plan(node.body) or (node.condition and reads_plan(node.condition)):
                return self._separated(_factored(node))
            if node.scope == "stock":
                return stock_as_visits(self._problem, self._tasks, node)
            return node

        return rewrite(expression, separate)

    def _add_measure(self, node: Aggregate, sides: set[int]) -> Expression:
        """Give the aggregate a measure, turned so that less is better, and say how to read it."""
        number, turned = len(self.measures), sides == {-LOW}
        # To raise an extreme would tempt every route to waste, so nothing steers by that.
        guided = len(sides) == 1 and not (turned and node.kind != "sum")
        turned = turned and guided
        self.measures.append(Measure(reduction=node.kind, direction=int(guided)))
        self.plan_wide.append(node)
        scope, value = node.scope, when(node.condition, node.body)
        if node.kind != "sum" and node.scope != "route":
            scope, value = "route", evolve(node, within_route=True)
            self.presence[number] = Aggregate("max", node.scope, ONE, node.condition, True)
        elif node.kind != "sum" and node.condition:
            self.presence[number] = node.condition
        if number in self.presence:
            self.presence[number] = with_plain_sums(self.presence[number])
        self.terms += terms_of(
            number, scope, algebra.negated(value) if turned else value, node.span
        )
        read: Expression = Variable("route", "measure", number)
        return algebra.negated(read) if turned else read


def _factored(node: Aggregate) -> Expression:
    """The aggregate with the figures of the plan that its body reads taken out of it."""
    if node.condition and reads_plan(node.condition):
        raise refuse_mixing(node.span)
    if node.kind != "sum":
        own, shared = split_off_plan(node.body, node.span)
        anything = Aggregate("max", node.scope, ONE, node.condition)
        return when(anything, algebra.plus(evolve(node, body=own), shared))
    result = []
    for monomial, coefficient in expand(node.body).items():
        ordered = sorted(monomial, key=lambda factor: list(walk(node.body)).index(factor[0]))
        of_plan = [factor for factor in ordered if _is_of_plan(factor[0], node.span)]
        own = algebra.times(coefficient, product_of(f for f in ordered if f not in of_plan))
        result.append(algebra.times(product_of(of_plan), evolve(node, body=own)))
    return algebra.total(result)


def split_off_plan(expression: Expression, span: Span | None) -> tuple[Expression, Expression]:
    """The expression as the sum of an element's own part and a figure of the plan."""
    parts = list(linear_parts(expression))
    shared = [part for part in parts if _is_of_plan(part.expression, span)]
    own = [part for part in parts if part not in shared]
    return algebra.total(p.expression for p in own), algebra.total(p.expression for p in shared)


def _is_of_plan(expression: Expression, span: Span | None) -> bool:
    if not reads_plan(expression):
        return False
    outside = rewrite(expression, lambda node: ONE if is_plan_wide(node) else None)
    if not is_static(outside) or axes_of(outside):
        raise refuse_mixing(span)
    return True
