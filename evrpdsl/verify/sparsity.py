"""Which few elements can bear on an aggregate or a rule.

A rule for each of 1,000 groups of customers then looks at each customer once, not 1,000 times.
"""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from evrpdsl.model.arithmetic import OPERATORS
from evrpdsl.model.expressions import Aggregate, Axis, Data, Expression, Operation
from evrpdsl.model.problem import Rule
from evrpdsl.verify.elements import Element

_FEW = 8  # elements or terms, which are quicker to go through than to sift


class _Mostly(NamedTuple):
    """An expression has `value` on all elements of a scope but the `others`."""

    value: float
    others: frozenset[Element] = frozenset()


class Sparsity:
    """Remembers expressions by identity, so they must outlive it, as a problem's do."""

    def __init__(self, elements: Mapping[str, Sequence[Element]]) -> None:
        self._elements = elements
        self._places: dict[Element, int] = {}
        self._by_axis: dict[tuple[str, Axis], dict[int, list[Element]]] = {}
        self._known: dict[tuple[int, str], _Mostly | None] = {}
        self._bearing: dict[tuple[int, int], list[Element] | None] = {}

    def terms(self, aggregate: Aggregate) -> list[Expression]:
        """The body or, for a sum that is written out for many groups, its terms."""
        terms, pending = [], [aggregate.body]
        while pending:
            term = pending.pop()
            if aggregate.kind == "sum" and isinstance(term, Operation) and term.operator == "add":
                pending += reversed(term.arguments)
            else:
                terms.append(term)
        return terms if len(terms) > _FEW else [aggregate.body]

    def bearing_on(self, over: Aggregate | Rule, term: Expression | None) -> list[Element] | None:
        """In the plan's order; None if it could be any of the scope."""
        if over.scope is None or len(self._elements[over.scope]) <= _FEW:
            return None
        key = id(over), id(term)
        if key not in self._bearing:
            found = self._bearing_on(over, over.scope, term)
            if found is not None and not found <= self._places.keys():
                self._places.update((e, k) for k, e in enumerate(self._elements[over.scope]))
            self._bearing[key] = (
                None if found is None else sorted(found, key=self._places.__getitem__)
            )
        return self._bearing[key]

    def _bearing_on(
        self, over: Aggregate | Rule, scope: str, term: Expression | None
    ) -> frozenset[Element] | None:
        options = []
        if over.condition and (met := self._mostly(over.condition, scope)) and not met.value:
            options.append(met.others)
        if isinstance(over, Rule):
            if (holds := self._mostly(over.holds, scope)) and holds.value:
                options.append(holds.others)
        elif over.kind == "sum" or (over.kind == "max" and _is_truth(over.body)):
            body = self._mostly(term or over.body, scope)
            options += [body.others] if body and not body.value else []
        return min(options, key=len, default=None)

    def _mostly(self, expression: Expression, scope: str) -> _Mostly | None:
        key = id(expression), scope
        if key not in self._known:
            match expression:
                case Data():
                    self._known[key] = self._of_data(expression, scope)
                case Operation():
                    self._known[key] = self._of_operation(expression, scope)
                case Aggregate():
                    self._known[key] = self._of_aggregate(expression, scope)
        return self._known.get(key)

    def _of_data(self, data: Data, scope: str) -> _Mostly | None:
        if not data.axes:
            return None if np.isnan(data.values) else _Mostly(float(data.values))
        axis, elements = data.axes[0], self._elements[scope]
        if len(data.axes) > 1 or not elements or axis not in elements[0].axes:
            return None
        if (scope, axis) not in self._by_axis:
            self._by_axis[scope, axis] = defaultdict(list)
            for element in elements:
                self._by_axis[scope, axis][element.axes[axis]].append(element)
        value = float(2 * np.count_nonzero(data.values == 1) > data.values.size)
        at, others = self._by_axis[scope, axis], np.flatnonzero(data.values != value).tolist()
        return _Mostly(value, frozenset(element for k in others for element in at.get(k, ())))

    def _of_operation(self, operation: Operation, scope: str) -> _Mostly | None:
        sides = [self._mostly(argument, scope) for argument in operation.arguments]
        first, operator = sides[0], operation.operator
        if operator == "if":
            side = first and sides[1 if first.value else 2]
            return first and side and _Mostly(side.value, first.others | side.others)
        known = [side for side in sides if side]
        if len(known) == len(sides):
            with np.errstate(all="ignore"):
                value = float(OPERATORS[operator](*(side.value for side in known)))
            others = frozenset[Element]().union(*(side.others for side in known))
            return _Mostly(value, others) if math.isfinite(value) else None
        if known and operator in ("mul", "and") and not known[0].value:
            return known[0]
        if known and operator == "or" and known[0].value:
            return _Mostly(1.0, known[0].others)
        return None

    def _of_aggregate(self, aggregate: Aggregate, scope: str) -> _Mostly | None:
        """An aggregate within a route or a trip is 0 where none of its elements bears on it."""
        within = "trip" if aggregate.within_trip else "route" if aggregate.within_route else None
        if scope != within or (inner := self.bearing_on(aggregate, None)) is None:
            return None
        if scope == "trip":
            return _Mostly(0.0, frozenset(element.trip or element for element in inner))
        return _Mostly(0.0, frozenset(element.route.whole for element in inner if element.route))


def _is_truth(expression: Expression) -> bool:
    if isinstance(expression, Data):
        return bool((expression.values >= 0).all())
    truths = ("le", "lt", "eq", "ne", "and", "or", "not")
    return isinstance(expression, Operation) and expression.operator in truths
