"""Loop rerolling: many rules or terms of one form become a few, whose numbers are arrays."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Sequence
from typing import TypeVar

import numpy as np
from attrs import evolve

from evrpdsl.analysis.algebra import ONE, apply, both, total
from evrpdsl.analysis.linear import Part
from evrpdsl.analysis.rules import conjuncts
from evrpdsl.analysis.structure import is_static
from evrpdsl.kernel.analysis.measures import Term
from evrpdsl.kernel.plan.folding import as_data
from evrpdsl.model.expressions import Aggregate, Data, Expression, ExternalCall, Operation, walk
from evrpdsl.model.problem import Rule

Item = TypeVar("Item")
FEW = 8  # of one form: so many are compiled one by one


def form_of(expression: Expression) -> Hashable:
    """The same for expressions that differ only in their numbers."""

    def own(node: Expression) -> Hashable:
        match node:
            case Data():
                return None
            case Operation(operator):
                return operator
            case ExternalCall(function):
                return function
            case Aggregate():
                return node.kind, node.scope, node.within_trip, node.condition is None
        return node

    return tuple(map(own, walk(expression)))


def by_form(items: Iterable[Item], form: Callable[[Item], Hashable]) -> list[list[Item]]:
    groups: dict[Hashable, list[Item]] = defaultdict(list)
    for item in items:
        groups[form(item)].append(item)
    return list(groups.values())


def rolled_rules(rules: Sequence[Rule]) -> list[Rule]:
    """Rules of one scope and form, merged wherever no element falls under two of them."""
    cases = []
    for rule in rules:
        tests = list(conjuncts(rule.condition)) if rule.condition else []
        guard = condition = None
        for test in tests:
            if is_static(test):
                guard = both(guard, test)
            else:
                condition = both(condition, test)
        cases.append((as_data(guard or ONE), apply("and", condition or ONE, rule.holds)))
    if len({form_of(case) for _, case in cases}) > 1:
        return list(rules)
    merged = []
    for guard, case in _merged(cases):
        assert isinstance(case, Operation)
        condition, holds = case.arguments
        whole = guard if condition is ONE else both(guard, condition)
        merged.append(evolve(rules[0], item="", holds=holds, condition=whole))
    return merged


def rolled_terms(terms: Sequence[Term]) -> list[Term]:
    """The same for terms of one measure, scope and form."""
    parts = []
    for alike in by_form((term.part for term in terms), lambda part: part.atom):
        coefficient = as_data(total(part.coefficient for part in alike))
        parts.append((coefficient, alike[0].atom))
    cases = [(as_data(apply("ne", c, Data(np.zeros(())))), apply("mul", c, a)) for c, a in parts]
    rolled = []
    for guard, case in _merged(cases):
        assert isinstance(case, Operation)
        factor, atom = case.arguments
        rolled.append(evolve(terms[0], part=Part(factor, atom, guard)))
    return rolled


def _merged(cases: list[tuple[Data, Expression]]) -> list[tuple[Data, Expression]]:
    """Each case holds where its guard does. They are packed first fit into layers."""
    axes = {axis for guard, _ in cases for axis in guard.axes}
    nested = any(isinstance(node, Aggregate) for node in walk(cases[0][1]))
    if not axes or (nested and axes - {"fleet", "period"}):  # an aggregate would capture the axis
        return cases
    layers: list[tuple[Data, list[tuple[Data, Expression]]]] = []
    for case in cases:
        for number, (taken, members) in enumerate(layers):
            if not as_data(apply("and", taken, case[0])).values.any():
                layers[number] = as_data(apply("or", taken, case[0])), [*members, case]
                break
        else:
            layers.append((case[0], [case]))
        if len(layers) > FEW:
            return cases
    return [(taken, _selected(*zip(*members, strict=True))) for taken, members in layers]


def _selected(guards: Sequence[Data], expressions: Sequence[Expression]) -> Expression:
    """One expression that is each of these where its guard holds."""
    first = expressions[0]
    match first:
        case Data():
            tables = [as_data(expression) for expression in expressions]
            if all(t.axes == first.axes and np.array_equal(t.values, first.values) for t in tables):
                return first
            chosen: Data = first
            for guard, table in zip(guards, tables, strict=True):
                chosen = as_data(apply("if", guard, table, chosen))
            return chosen
        case Operation() | ExternalCall():
            columns = zip(*(e.arguments for e in expressions), strict=True)  # type: ignore[union-attr]
            return evolve(first, arguments=tuple(_selected(guards, column) for column in columns))
        case Aggregate():
            inner = [e for e in expressions if isinstance(e, Aggregate)]
            conditions = [e.condition for e in inner if e.condition]
            return evolve(
                first,
                body=_selected(guards, [e.body for e in inner]),
                condition=_selected(guards, conditions) if conditions else None,
            )
    return first
