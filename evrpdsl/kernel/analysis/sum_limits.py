"""Rules that limit a running sum along a trip or a route, in a form that is checked at once."""

from collections.abc import Iterator

import numpy as np
from attrs import frozen

from evrpdsl.analysis.algebra import (
    ENERGY,
    ONE,
    TIME,
    ZERO,
    apply,
    literal,
    negated,
    plus,
    summand,
    times,
)
from evrpdsl.analysis.linear import increment, linear_parts
from evrpdsl.analysis.ranges import Ranges
from evrpdsl.analysis.rules import excess
from evrpdsl.analysis.structure import axes_of, is_static
from evrpdsl.model.expressions import Aggregate, Data, Expression, ResourceLevel, Scope, Variable
from evrpdsl.model.problem import Problem, Rule

TRIP_DURATION, ROUTE_ENERGY = Variable("trip", "duration"), Variable("route", "energy")


@frozen
class SumLimit:
    """What its arcs and visits add up to is at most `room`. The rule may ask more than that."""

    arc: Expression
    visit: Expression
    room: Expression  # along a route, it may differ by visit
    counts_return: bool  # the way back to the depot


def service_of_visits(problem: Problem) -> Data:
    return Data(np.array([site.service for site in problem.sites], float), ("visit",))


def sum_limits(problem: Problem, rules: list[Rule], along: Scope) -> Iterator[SumLimit]:
    """`along` is "trip" or "route"."""
    ranges = Ranges(problem)
    for rule in rules:
        gap = excess(rule.holds)
        if gap is None or rule.scope not in ("arc", "visit", along):
            continue
        if rule.scope == "visit" and problem.requests:  # a trip need not end with a visit
            continue
        start: Expression = ZERO
        arc = visit = start
        for part in linear_parts(gap):
            sums, scale = _as_sums(ranges, part.atom, rule, along), part.coefficient
            rises = _reads_only(scale, "fleet") and ranges.sign(scale) == 1
            if sums is None or not (part.atom is ONE or rises):
                break
            start, arc = plus(start, times(scale, sums[0])), plus(arc, times(scale, sums[1]))
            visit = plus(visit, times(scale, sums[2]))
        else:
            room = apply("if", rule.condition or ONE, negated(start), literal(np.inf))
            if _reads_only(room, "fleet", "visit" if along == "route" else "fleet"):
                yield SumLimit(arc, visit, room, rule.scope != "visit")


def _reads_only(expression: Expression, *axes: str) -> bool:
    return is_static(expression) and axes_of(expression) <= set(axes)


def _as_sums(
    ranges: Ranges, atom: Expression, rule: Rule, along: Scope
) -> tuple[Expression, Expression, Expression] | None:
    """At the least: its value at the beginning, and what each arc and each visit add to it."""
    match atom:
        case _ if atom is ONE:
            return ONE, ZERO, ZERO
        case Variable() if atom == TRIP_DURATION and rule.scope == "trip":
            return ZERO, TIME, service_of_visits(ranges.problem)
        case Variable() if atom == ROUTE_ENERGY and rule.scope == "route":
            return ZERO, ENERGY, ZERO
        case Aggregate("sum", "arc" | "visit" as scope) if rule.scope == along:
            if atom.within_trip == (along == "trip"):
                return (
                    (ZERO, summand(atom), ZERO) if scope == "arc" else (ZERO, ZERO, summand(atom))
                )
        case ResourceLevel(index):
            resource = ranges.problem.resources[index]
            lines, start = resource.updates, resource.start
            arc, visit, charge = (
                increment(lines[event], index) if event in lines else ZERO
                for event in ("arc", "visit", "charge")
            )
            rises = charge is not None and ranges.sign(charge) == 1
            if arc and visit and rises and ("reload" in lines) == (along == "trip"):
                start = apply("min", start, lines["reload"]) if along == "trip" else start
                return start, arc, visit if rule.scope != "arc" else ZERO
    return None
