"""Rules that limit a sum over each trip, in a form that the choice of reloads can check at once."""

from collections.abc import Iterator

import numpy as np
from attrs import frozen

from evrpdsl.analysis import algebra
from evrpdsl.analysis.algebra import ONE, TIME, ZERO, apply, literal, summand, times
from evrpdsl.analysis.linear import Part, increment, linear_parts
from evrpdsl.analysis.ranges import Ranges
from evrpdsl.analysis.rules import excess
from evrpdsl.analysis.structure import axes_of, is_static
from evrpdsl.model.expressions import Aggregate, Data, Expression, ResourceLevel, Variable
from evrpdsl.model.problem import Problem, Rule

TRIP_DURATION = Variable("trip", "duration")


@frozen
class TripLimit:
    """What its arcs and visits add up to is at most `room`. The rule may ask more than that."""

    arc: Expression
    visit: Expression
    room: Expression
    counts_return: bool  # the way back to the depot


def service_of_visits(problem: Problem) -> Data:
    return Data(np.array([site.service for site in problem.sites], float), ("visit",))


def trip_limits(problem: Problem, rules: list[Rule]) -> Iterator[TripLimit]:
    for rule in rules:
        gap, condition = excess(rule.holds), rule.condition or ONE
        if gap is None or not _is_of_fleet(condition) or rule.scope not in ("arc", "visit", "trip"):
            continue
        if rule.scope == "visit" and problem.requests:  # a trip need not end with a visit
            continue
        parts = list(linear_parts(gap))
        sums = [_as_sums(problem, part.atom, rule) for part in parts]
        if all(sums) and all(_is_of_fleet(part.coefficient) for part in parts):
            start, arc, visit = (
                algebra.total(times(p.coefficient, s[k]) for p, s in zip(parts, sums, strict=True))
                for k in range(3)
            )
            room = apply("if", condition, algebra.negated(start), literal(np.inf))
            if _is_of_fleet(room) and _only_rises(problem, parts):
                yield TripLimit(arc, visit, room, rule.scope != "visit")


def _is_of_fleet(expression: Expression) -> bool:
    return is_static(expression) and not axes_of(expression) - {"fleet"}


def _only_rises(problem: Problem, parts: list[Part]) -> bool:
    ranges = Ranges(problem)
    return all(part.atom is ONE or ranges.sign(part.coefficient) == 1 for part in parts)


def _as_sums(problem: Problem, atom: Expression, rule: Rule) -> tuple[Expression, ...]:
    """At the least: its value as a trip begins, and what each arc and each visit add to it."""
    match atom:
        case _ if atom is ONE:
            return ONE, ZERO, ZERO
        case Variable() if atom == TRIP_DURATION and rule.scope == "trip":
            return ZERO, TIME, service_of_visits(problem)
        case Aggregate("sum", "arc" | "visit" as scope, within_trip=True) if rule.scope == "trip":
            return (ZERO, summand(atom), ZERO) if scope == "arc" else (ZERO, ZERO, summand(atom))
        case ResourceLevel(index):
            resource = problem.resources[index]
            lines = resource.updates
            arc, visit = (
                increment(lines[e], index) if e in lines else ZERO for e in ("arc", "visit")
            )
            if "reload" in lines and "charge" not in lines and arc and visit:
                return (
                    apply("min", resource.start, lines["reload"]),
                    arc,
                    visit if rule.scope != "arc" else ZERO,
                )
    return ()
