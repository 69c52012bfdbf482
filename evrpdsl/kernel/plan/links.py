"""Time lags between visits, as they are found in flat rules and costs."""

from collections.abc import Iterator, Mapping
from itertools import product
from typing import NamedTuple

import numpy as np

from evrpdsl.analysis.algebra import ONE, minus
from evrpdsl.analysis.linear import linear_parts
from evrpdsl.analysis.monotonicity import HIGH, LOW, slopes
from evrpdsl.analysis.ranges import Ranges
from evrpdsl.analysis.rules import conjuncts
from evrpdsl.analysis.structure import is_static
from evrpdsl.kernel.plan.folding import as_data, range_along
from evrpdsl.model.expressions import TOLERANCE, Aggregate, Data, Expression, Operation, Variable
from evrpdsl.model.problem import Problem, Rule

_MOST_PAIRS = 2500  # from one comparison of two groups


class VisitTime(NamedTuple):
    site: int
    period: int
    is_arrival: bool  # else the start


class Link(NamedTuple):
    """`target` comes at least `lag` after `source`, which may be negative."""

    source: VisitTime
    target: VisitTime
    lag: float
    is_firm: bool = False  # every plan that makes both visits must keep it; else it may help


class LinkFinder:
    def __init__(self, problem: Problem, ranges: Ranges, made: Mapping[Expression, int]) -> None:
        self._problem, self._ranges, self._made = problem, ranges, made
        self.linked: set[Expression] = set()  # the aggregates that links were found between

    def in_rule(self, rule: Rule) -> list[Link]:
        links = list(self.in_expression(rule.holds, HIGH))
        tests = [t for t in conjuncts(rule.condition or ONE) if not _is_true(t)]
        match rule.holds:
            case Operation("le" | "lt", sides) if all(test in self._made for test in tests):
                asked = {self._made[test] for test in tests}
                if any(self._at_most_zero(minus(*sides), 0.0)):
                    return [
                        link._replace(is_firm=asked <= {link.source.site, link.target.site})
                        for link in links
                    ]
        return links + [link for test in tests for link in self.in_expression(test, LOW)]

    def in_expression(self, expression: Expression, side: int) -> Iterator[Link]:
        """Links that may take it towards `side`."""
        if not isinstance(expression, Operation):
            return
        operator, arguments = expression.operator, expression.arguments
        wanted: list[tuple[int, float]] = []  # on which side of 0 to have the gap, and how far
        gap: Expression = expression
        if operator in ("le", "lt", "eq", "ne"):
            gap, allows_equal = minus(*arguments), (operator in ("le", "eq")) == (side == HIGH)
            sides = (LOW, HIGH) if operator in ("eq", "ne") else (-side,)
            wanted = [(own, 0.0 if allows_equal else 10 * TOLERANCE) for own in sides]
        elif operator in ("add", "sub"):
            wanted = [(side, 0.0)]
        found = [
            link
            for own, margin in wanted
            for link in self._at_most_zero(gap if own == LOW else Operation("neg", (gap,)), margin)
        ]
        yield from found
        if not found:
            match gap, wanted:
                case Operation("sub", (Operation("abs", (inner,)), Data() as limit)), [(own, _)]:
                    yield from self._beyond(inner, limit, own)
                case Operation("sub", (Data() as limit, Operation("abs", (inner,)))), [(own, _)]:
                    yield from self._beyond(inner, limit, -own)
                case _:
                    for argument, slope in zip(
                        arguments, slopes(expression, self._ranges), strict=True
                    ):
                        for own in (side * slope,) if slope else (LOW, HIGH):
                            yield from self.in_expression(argument, own)

    def _beyond(self, inner: Expression, limit: Expression, side: int) -> Iterator[Link]:
        """Links that put `abs(inner)` on this side of the limit."""
        for signed in (inner, Operation("neg", (inner,))):
            gap = minus(signed, limit) if side == LOW else minus(limit, signed)
            yield from self._at_most_zero(gap, 0.0)

    def _at_most_zero(self, gap: Expression, margin: float) -> Iterator[Link]:
        """If the gap is one time less another, plus a constant."""
        offset = margin
        factors: dict[Aggregate, float] = {}
        for part in linear_parts(gap):
            coefficient = as_data(part.coefficient)
            if coefficient.axes or not (part.atom is ONE or isinstance(part.atom, Aggregate)):
                return
            if isinstance(part.atom, Aggregate):
                factors[part.atom] = factors.get(part.atom, 0.0) + float(coefficient.values)
            else:
                offset += float(coefficient.values)
        if len(factors) != 2 or sum(factors.values()) != 0 or not np.isfinite(offset):
            return
        later, earlier = sorted(factors, key=factors.__getitem__)
        sources, targets = self._moments(earlier, "max"), self._moments(later, "min")
        if factors[earlier] > 0 and 0 < len(sources) * len(targets) <= _MOST_PAIRS:
            self.linked |= {earlier, later}
            for (source, after), (target, before) in product(sources, targets):
                if source[:2] != target[:2]:
                    yield Link(source, target, offset / factors[earlier] + after - before)

    def _moments(self, node: Aggregate, kind: str) -> list[tuple[VisitTime, float]]:
        """The times that it is this kind of extreme of, each as a moment and a time after it."""
        problem, body, condition = self._problem, node.body, node.condition or ONE
        if not (isinstance(body, Variable) and body.name in ("arrival", "start", "departure")):
            return []
        if node.scope != "visit" or not is_static(condition):
            return []
        shape = len(problem.sites), problem.periods
        low, high = range_along(condition, ["visit", "period"], self._ranges)
        chosen = [
            (site, period)
            for site, period in np.argwhere(np.broadcast_to(high != 0, shape)).tolist()
            if site in problem.customers
        ]
        if np.any(low != high) or any(problem.customers[site].split for site, _ in chosen):
            return []
        if len(chosen) > 1 and node.kind != kind:
            return []
        return [
            (
                VisitTime(site, period, body.name == "arrival"),
                problem.sites[site].service * (body.name == "departure"),
            )
            for site, period in chosen
        ]


def _is_true(test: Expression) -> bool:
    return is_static(test) and bool(as_data(test).values.all())
