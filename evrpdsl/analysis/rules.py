"""The normal form of a rule, so that rules which mean the same are treated the same.

A rule in normal form asks one thing of each element. Negations are moved inwards and conjunctions
are split. Of a disjunction, the last case that depends on the plan is what must hold, and the
others make up the condition. A comparison is `le` wherever whole numbers allow, an equation is two
of those, and `any` is a count. A rule that says something of every element is a rule for each.
"""

import functools
from collections.abc import Iterator

import numpy as np
from attrs import evolve

from evrpdsl.analysis.algebra import (
    ONE,
    ZERO,
    apply,
    both,
    literal,
    minus,
    negated,
    plus,
    positive_part,
    when,
)
from evrpdsl.analysis.ranges import Ranges
from evrpdsl.analysis.structure import axes_of, is_static, reads, variables_of
from evrpdsl.model.expressions import (
    TOLERANCE,
    Aggregate,
    Data,
    Expression,
    NamedVisit,
    Operation,
    walk,
)
from evrpdsl.model.problem import Problem, Rule


def normal_rules(problem: Problem, ranges: Ranges | None = None) -> tuple[Rule, ...]:
    """Rules in normal form that together mean the problem's. Each keeps its name, item and span."""
    ranges = ranges or Ranges(problem)
    return tuple(normal for rule in problem.rules for normal in normal_form(rule, ranges))


def normal_form(rule: Rule, ranges: Ranges) -> Iterator[Rule]:
    excuses = [] if rule.condition is None else _any_of(opposite(rule.condition))
    for holds in all_of(rule.holds):
        cases = [case for case in (*excuses, *_any_of(holds)) if not _is_false(case)] or [holds]
        chosen = cases.pop(max(range(len(cases)), key=lambda k: (_rank(cases[k]), k)))
        own = evolve(rule, holds=chosen, condition=conjunction(list(map(opposite, cases))))
        if len(all_of(chosen)) > 1:
            yield from normal_form(own, ranges)
            continue
        for comparison in _comparisons(chosen, ranges):
            one = evolve(own, holds=comparison)
            each = _for_each_element(one, ranges)
            yield from (one,) if each is None else normal_form(each, ranges)


def opposite(holds: Expression) -> Expression:
    """Its negation, without a `not` where a comparison can take it in."""
    match holds:
        case Operation("not", (inner,)):
            return inner
        case Operation("le" | "lt" as operator, (left, right)):
            return Operation("lt" if operator == "le" else "le", (right, left), holds.span)
        case Operation("eq" | "ne" as operator, sides):
            return Operation("ne" if operator == "eq" else "eq", sides, holds.span)
    return apply("not", holds)


def conjuncts(holds: Expression) -> Iterator[Expression]:
    """Conditions that must all be true: inequalities where possible, and `or` of two cases."""
    for part in all_of(holds):
        match part:
            case Operation("not", (Operation("and" | "min", arguments),)):
                yield apply("or", *(apply("not", argument) for argument in arguments))
            case Operation("ne", (left, right)) if not is_static(part):
                yield apply("or", apply("lt", left, right), apply("lt", right, left))
            case Operation("eq", (left, right)) if not is_static(part):
                yield from (apply("le", left, right), apply("le", right, left))
            case _:
                yield part


def excess(holds: Expression) -> Expression | None:
    """For an inequality, a difference that must not be positive. A strict one gets a margin."""
    match holds:
        case Operation("le", (left, right)):
            return minus(left, right)
        case Operation("lt", (left, right)):
            return plus(minus(left, right), literal(10 * TOLERANCE))
    return None


def broken(rule: Rule) -> Expression:
    """1 for each element that breaks the rule, else 0."""
    return when(rule.condition, minus(ONE, when(rule.holds, ONE)))


def miss(rule: Rule) -> Expression:
    """By how much one element misses the rule; 0 if it does not."""
    match rule.holds:
        case Operation("le", (left, right)):
            amount = positive_part(minus(minus(left, right), literal(TOLERANCE / 2)))
        case Operation("lt", (left, right)):
            amount = apply("if", rule.holds, ZERO, plus(ONE, positive_part(minus(left, right))))
        case _:
            amount = apply("if", rule.holds, ZERO, ONE)
    return when(rule.condition, amount)


def all_of(holds: Expression) -> list[Expression]:
    """The parts of a conjunction. Repeated terms arrive with `min` for `and`, `max` for `or`."""
    match holds:
        case Operation("and" | "min", arguments):
            return [part for argument in arguments for part in all_of(argument)]
        case Operation("not", (Operation("or" | "max", arguments),)):
            return [part for argument in arguments for part in all_of(opposite(argument))]
        case Operation("not", (Operation("not" | "le" | "lt" | "eq" | "ne") as inner,)):
            return all_of(opposite(inner))
    return [holds]


def _any_of(holds: Expression) -> list[Expression]:
    return [opposite(part) for part in all_of(opposite(holds))]


def conjunction(parts: list[Expression]) -> Expression | None:
    if len(parts) > 2:  # balanced, since a repeated term may have a thousand
        return both(conjunction(parts[: len(parts) // 2]), conjunction(parts[len(parts) // 2 :]))
    return functools.reduce(both, parts, None)


def _is_false(case: Expression) -> bool:
    match case:
        case Data(values, ()):
            return not values
        case Operation("not", (Data(values, ()),)):
            return bool(values)
    return False


def _rank(case: Expression) -> int:
    """Data belong in the condition, and so does the question whether a named visit is made."""
    leaves = [node for node in walk(case) if not isinstance(node, Data | Operation)]
    only_made = all(isinstance(node, NamedVisit) and node.name == "made" for node in leaves)
    return 0 if not leaves else 1 if only_made else 2


def _comparisons(holds: Expression, ranges: Ranges) -> Iterator[Expression]:
    match holds:
        case _ if is_static(holds) or _compares_routes(holds):
            yield holds
        case Aggregate("max"):
            yield apply("le", ONE, _count_of(holds))
        case Operation("not", (Aggregate("max") as inner,)):
            yield apply("le", _count_of(inner), ZERO)
        case Operation("eq", (left, right)):
            for small, large in ((left, right), (right, left)):
                if not _is_no_limit(small, large, ranges):
                    yield from _comparisons(apply("le", small, large), ranges)
        case Operation("ne", (left, right)) if _is_no_limit(right, left, ranges):
            yield from _comparisons(apply("lt", right, left), ranges)
        case Operation("le" | "lt" as operator, (Operation("max", smalls), large)):
            for small in smalls:
                yield from _comparisons(apply(operator, small, large), ranges)
        case Operation("le" | "lt" as operator, (Operation("abs", (inner,)), large)):
            for small in (inner, negated(inner)):
                yield from _comparisons(apply(operator, small, large), ranges)
        case Operation("le" | "lt" as operator, (small, Operation("min", larges))):
            for large in larges:
                yield from _comparisons(apply(operator, small, large), ranges)
        case Operation("lt", (small, Data() as large)) if ranges.is_whole(small):
            yield apply("le", small, _with_values(large, np.ceil(large.values - TOLERANCE) - 1))
        case Operation("lt", (Data() as small, large)) if ranges.is_whole(large):
            yield apply("le", _with_values(small, np.floor(small.values + TOLERANCE) + 1), large)
        case Operation("lt", (small, large)) if ranges.is_whole(small) and ranges.is_whole(large):
            yield apply("le", plus(small, ONE), large)
        case _:
            yield holds


def _compares_routes(holds: Expression) -> bool:
    """Routes are equal or not; they have no order."""
    sides = holds.arguments if isinstance(holds, Operation) else ()
    return any(not isinstance(s, Operation | Aggregate) and reads(s, "route") for s in sides)


def _with_values(data: Data, values: object) -> Data:
    return evolve(data, values=np.asarray(values), label="")


def _count_of(anything: Aggregate) -> Aggregate:
    return evolve(anything, kind="sum", body=ONE, condition=both(anything.condition, anything.body))


def _is_no_limit(small: Expression, large: Expression, ranges: Ranges) -> bool:
    """Whether it asks a count or the like to be at least 0."""
    is_zero = is_static(small) and ranges.of(small) == (0, 0)
    return is_zero and isinstance(large, Aggregate) and ranges.sign(large) == 1


def _for_each_element(rule: Rule, ranges: Ranges) -> Rule | None:
    """The rule as one for each element of an aggregate, if that is all it says."""
    match rule.holds:
        case Operation("le", (Aggregate() as inner, limit)) if is_static(limit):
            low, high = ranges.of(limit)
        case _:
            return None
    if not _may_be_taken_out(inner, rule) or axes_of(limit) - {"fleet", "period"} or low < 0:
        return None
    if inner.kind == "max":  # without elements it is 0, which the limit allows
        holds = apply("le", inner.body, limit)
    elif inner.kind == "sum" and is_static(inner.body) and ranges.of(inner.body).low > high + 0.5:
        holds = ZERO  # a single element is too many
    else:
        return None
    condition = both(rule.condition, inner.condition)
    return evolve(rule, holds=holds, scope=inner.scope, condition=condition)


def _may_be_taken_out(inner: Aggregate, rule: Rule) -> bool:
    """Whether the rule's elements hold all of the aggregate's, and nothing else is read of them."""
    ranges_within = "trip" if inner.within_trip else "route" if inner.within_route else None
    if rule.scope != ranges_within or not is_static(rule.condition or ONE):
        return False
    parts = [part for part in (inner.body, inner.condition) if part]
    nested = any(isinstance(node, Aggregate) for part in parts for node in walk(part))
    foreign = any(one.scope != inner.scope for part in parts for one in variables_of(part))
    return rule.scope is None or not (nested or foreign)
