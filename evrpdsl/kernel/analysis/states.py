"""Users' costs and rules as a label sees them.

A label has not yet settled its waiting, nor perhaps its amounts and speeds, so it reads each such
quantity at its most favourable. Resources and aggregates over the route become *states* of the
label: one for an exact value, else one for each side on which a bound is needed.
"""

from collections.abc import Mapping
from typing import Any

from attrs import define, field

from evrpdsl.analysis.algebra import TIME, ZERO, apply, literal, plus, total, when
from evrpdsl.analysis.monotonicity import HIGH, LOW, bound, closure, growth
from evrpdsl.analysis.structure import CLOCK
from evrpdsl.kernel.analysis.sum_limits import service_of_visits
from evrpdsl.kernel.analysis.summary import Analysis
from evrpdsl.model.expressions import (
    Aggregate,
    Expression,
    ResourceLevel,
    Variable,
    constant,
    walk,
)

_HUGE = 1e15  # stands for no bound, where an infinity could turn into NaN
_RUNNING = Variable("route", "running")  # an aggregate's value so far, in its own update


@define
class State:
    is_resource: bool  # resources change first; aggregates then read their new values
    better: int  # the side on which a label's value must lie to dominate; 0 if it must be equal
    start: Expression = ZERO
    updates: dict[str, Expression] = field(factory=dict)


class States:
    """In its results `ResourceLevel(k)` is state k; `most_time` and `most_speed` are bounds."""

    def __init__(self, analysis: Analysis) -> None:
        self._analysis, self._ranges, self._shape = analysis, analysis.ranges, analysis.shape
        self._numbers: dict[tuple[Expression, int], int] = {}
        self._service = service_of_visits(analysis.problem)
        self.states: list[State] = []
        self.gave_up = False  # some cost or rule is out of the labels' sight

    def least(self, expression: Expression) -> Expression:
        """A lower bound, for a label at the element that the expression reads."""
        found = bound(expression, LOW, self._ranges, self._extreme)
        self.gave_up |= found is None
        return found or self._outermost(expression, LOW)

    def least_so_far(self, expression: Expression) -> Expression:
        """A lower bound on an expression of the route, for a label part of the way along."""
        found = bound(expression, LOW, self._ranges, self._extreme_so_far)
        return found or self._outermost(expression, LOW)

    def _outermost(self, expression: Expression, side: int) -> Expression:
        low, high = self._ranges.of(expression)
        return constant(max(low, -_HUGE) if side == LOW else min(high, _HUGE))

    def _extreme_so_far(self, node: Expression, side: int) -> Expression | None:
        if isinstance(node, Aggregate) and side and growth(node, self._ranges) == -side:
            return self._extreme(node, side)
        if isinstance(node, Variable) and side:
            return self._extreme(node, side)
        return self._outermost(node, side) if side else None

    def _extreme(self, node: Expression, side: int) -> Expression | None:
        if isinstance(node, Variable):
            found = self._variable(node, side)
        elif self._is_exact(node) or side:
            found = self._state(node, 0 if self._is_exact(node) else side)
        else:
            found = None
        if found is None and side:
            self.gave_up = True
            return self._outermost(node, side)
        return found

    def _variable(self, node: Variable, side: int) -> Expression | None:
        shape = self._shape
        match node.scope, node.name:
            case "trip", "duration" if side == LOW:
                return self._least_trip_duration()
            case ("ride" | "trip", _) | (_, "wait" | "cost" | "surcharge") | ("route", "start"):
                return None
            case "arc", "time" | "speed" if shape.arcs_vary:
                return {LOW: node, HIGH: Variable("arc", f"most_{node.name}")}.get(side)
            case "arc", "energy" if shape.arcs_vary:
                return node if side == LOW else None
            case "charge", "amount" | "time" if shape.partial_charging or shape.arcs_vary:
                return node if side == LOW else None
            case _, "battery" if shape.partial_charging or shape.arcs_vary:
                return node if side == HIGH else None
            case _, name if name in (*CLOCK, "duration"):
                return node if side == LOW else None
        return node

    def _least_trip_duration(self) -> Expression:
        """Its driving and service."""
        self.gave_up = True
        driving = Aggregate("sum", "arc", TIME, None, True, within_trip=True)
        service = Aggregate("sum", "visit", self._service, None, True, within_trip=True)
        return total(self._state(part, LOW) or ZERO for part in (driving, service))

    def _is_exact(self, node: Expression) -> bool:
        read = closure([(node, LOW)], self._ranges, self._analysis.lines_of)
        return all(self._variable(v, 0) for v, _ in read if isinstance(v, Variable))

    def _state(self, node: Expression, side: int) -> Expression | None:
        if isinstance(node, ResourceLevel):
            resource = self._analysis.problem.resources[node.index]
            return self._register(node, side, resource.start, dict(resource.updates))
        if not isinstance(node, Aggregate) or node.scope in ("ride", "trip") or _is_nested(node):
            return None
        if node.kind == "sum" or growth(node, self._ranges):
            each = when(node.condition, node.body)
            update = (
                plus(_RUNNING, each) if node.kind == "sum" else apply(node.kind, _RUNNING, each)
            )
            return self._register(node, side, ZERO, {node.scope: update})
        if side:
            return None
        # The first element may move it either way, so "none yet" needs a value of its own.
        none = literal(-_HUGE if node.kind == "max" else _HUGE)
        each = apply("if", node.condition, node.body, none) if node.condition else node.body
        level = self._register(node, 0, none, {node.scope: apply(node.kind, _RUNNING, each)}, False)
        return apply("if", apply("eq", level, none), ZERO, level)

    def _register(
        self,
        node: Expression,
        side: int,
        start: Expression,
        updates: Mapping[Any, Expression],
        ordered: bool = True,
    ) -> Expression:
        if (node, side) not in self._numbers:
            level = ResourceLevel(len(self.states))
            self._numbers[node, side] = level.index
            state = State(isinstance(node, ResourceLevel), self._better(node, side) * ordered)
            self.states.append(state)

            def extreme(leaf: Expression, inner: int) -> Expression | None:
                return level if leaf == _RUNNING else self._extreme(leaf, inner)

            def bounded(line: Expression) -> Expression:
                found = bound(line, side, self._ranges, extreme)
                self.gave_up |= found is None
                return found or self._outermost(node, side)

            state.start = bounded(start)
            state.updates = {scope: bounded(line) for scope, line in updates.items()}
            if isinstance(node, Aggregate) and node.within_trip:
                state.updates["reload"] = state.start
        return ResourceLevel(self._numbers[node, side])

    def _better(self, node: Expression, side: int) -> int:
        prefers = self._analysis.cost_preferences | self._analysis.rule_preferences
        return side or sum(way for way in (LOW, HIGH) if (node, way) in prefers)


def _is_nested(node: Aggregate) -> bool:
    return any(
        isinstance(inner, Aggregate) or (isinstance(inner, Variable) and inner.scope != node.scope)
        for inner in walk(when(node.condition, node.body))
    )
