"""The value of an expression on a followed plan."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np
from attrs import define, field

from evrpdsl.model.arithmetic import OPERATORS
from evrpdsl.model.diagnostics import SpecError
from evrpdsl.model.expressions import (
    Aggregate,
    Axis,
    Data,
    Expression,
    ExternalCall,
    NamedVisit,
    Operation,
    ResourceLevel,
    Variable,
    children,
)
from evrpdsl.model.problem import Problem, Rule
from evrpdsl.verify import wording
from evrpdsl.verify.elements import Element, RouteElements
from evrpdsl.verify.sparsity import Sparsity

_ON_A_ROUTE = frozenset({"arc", "visit", "charge", "ride", "trip", "route"})


@define
class Bindings:
    """The elements in hand, one for each scope that has been entered."""

    elements: dict[str, Element] = field(factory=dict)
    axes: dict[Axis, int] = field(factory=dict)
    levels: tuple[Any, ...] = ()

    def entering(self, element: Element) -> "Bindings":
        elements = {**self.elements, element.scope: element}
        if element.route is not None:
            elements["route"] = element.route.whole
        if element.trip is not None:
            elements["trip"] = element.trip
        return Bindings(elements, self.axes | element.axes, element.levels or self.levels)


class Interpreter:
    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self._elements: dict[str, list[Element]] = defaultdict(list)
        self._visits: dict[tuple[int, int], Element] = {}  # by customer and period
        self._sparsity = Sparsity(self._elements)
        self._totals: dict[tuple[Any, ...], Any] = {}
        self._reads: dict[int, frozenset[str]] = {}

    def take_in(self, journeys: Sequence[RouteElements], others: Iterable[Element]) -> None:
        """Make these the plan that expressions range over."""
        for element in (*(event for journey in journeys for event in journey.events), *others):
            self._elements[element.scope].append(element)
        for visit in self._elements["visit"]:
            self._visits[visit.axes["visit"], visit.axes["period"]] = visit
        if self.problem.resources:
            for journey in journeys:
                self._carry_resources(journey)

    def _carry_resources(self, journey: RouteElements) -> None:
        resources = self.problem.resources
        at_start = Bindings().entering(journey.whole)
        levels = tuple(self.value(resource.start, at_start) for resource in resources)
        for event in journey.events:
            event.levels = levels
            before = at_start.entering(event)
            updates = (resource.updates.get(event.scope) for resource in resources)  # type: ignore[arg-type]
            event.levels = levels = tuple(
                self.either(event.exists, self.value(update, before), level) if update else level
                for update, level in zip(updates, levels, strict=True)
            )

    def either(self, truth: Any, then: Any, otherwise: Any) -> Any:
        return then if truth else otherwise

    def value(self, expression: Expression, context: Bindings) -> Any:
        match expression:
            case Variable():
                value = context.elements[expression.scope].values[expression.name]
                return value[expression.dimension] if isinstance(value, tuple) else value
            case Data():
                known = expression.values.item(*(context.axes[axis] for axis in expression.axes))
                if math.isnan(known):
                    raise self.undefined(expression, context, "is not a number")
                return float(known)
            case NamedVisit():
                return self._of_named_visit(expression, context)
            case ResourceLevel():
                return context.levels[expression.index]
            case Operation(operator="if" | "and" | "or"):
                return self.choose(expression, context)
            case Aggregate():
                return self._total(expression, context)
        arguments = [self.value(argument, context) for argument in expression.arguments]
        return self.apply(expression, arguments, context)

    def _of_named_visit(self, named: NamedVisit, context: Bindings) -> Any:
        visit = self._visits.get((int(self.value(named.site, context)), context.axes["period"]))
        if visit is None or named.name == "made":
            return float(visit is not None)
        value = float(visit.axes["fleet"]) if named.name == "fleet" else visit.values[named.name]
        return value[named.dimension] if isinstance(value, tuple) else value

    def choose(self, operation: Operation, context: Bindings) -> Any:
        """Reads no more sides than it needs, so that a condition can guard a division."""
        first, second, *rest = operation.arguments
        decider = self.value(first, context)
        if operation.operator == "if":
            return self.value(second if decider else rest[0], context)
        if bool(decider) == (operation.operator == "or"):
            return float(bool(decider))
        return float(bool(self.value(second, context)))

    def apply(self, call: Operation | ExternalCall, arguments: list[Any], context: Bindings) -> Any:
        if isinstance(call, Operation):
            name: str = call.operator
            with np.errstate(all="ignore"):
                result = float(OPERATORS[call.operator](*arguments))
        else:
            name = call.function.name
            try:
                result = float(call.function.evaluate(*arguments))
            except Exception as error:
                fault = f"fails in `{name}` with {type(error).__name__}: {error}"
                raise self.undefined(call, context, fault) from error
        if name == "div" and arguments[1] == 0:
            raise self.undefined(call, context, "divides by zero")
        # A limit that was left out is infinite, and may be computed with.
        if math.isnan(result) or (math.isinf(result) and all(map(math.isfinite, arguments))):
            shown = ", ".join(map(wording.number, arguments))
            raise self.undefined(call, context, f"has no finite value, being {name}({shown})")
        return result

    def _total(self, aggregate: Aggregate, context: Bindings) -> Any:
        # Remembered, or a rule that compares each visit with a total would take quadratic time.
        outer = self._outer_scopes(aggregate)
        key = (id(aggregate), *(context.elements.get(scope) for scope in outer))
        if key not in self._totals:
            self._totals[key] = self.reduce(aggregate, context)
        return self._totals[key]

    def reduce(self, aggregate: Aggregate, context: Bindings) -> Any:
        values = [
            self.value(term, inner)
            for term in self._sparsity.terms(aggregate)
            for inner in self.members(aggregate, context, term)
        ]
        if aggregate.kind != "sum":
            return (max if aggregate.kind == "max" else min)(values, default=0.0)
        total = sum(values, 0.0)
        if math.isnan(total):
            raise self.undefined(aggregate, context, "is not a number")
        return total

    def contexts(
        self, over: Aggregate | Rule, context: Bindings, term: Expression | None = None
    ) -> Iterator[Bindings]:
        """One for each element that may bear on a rule, or on an aggregate or one `term` of it."""
        if over.scope is None:
            return iter([context])
        found = self._sparsity.bearing_on(over, term)
        if isinstance(over, Aggregate) and (over.within_route or over.within_trip):
            route = context.elements["route"].route
            assert route is not None
            if found is None or len(found) > len(route.events):
                found = route.elements(over.scope)
            trip = context.elements["trip"] if over.within_trip else None
            found = [e for e in found if e.route is route and trip in (None, e.trip, e)]
        return map(context.entering, self._elements[over.scope] if found is None else found)

    def members(
        self, over: Aggregate | Rule, context: Bindings, term: Expression | None = None
    ) -> Iterator[Bindings]:
        """Those of `contexts` that meet the condition."""
        for inner in self.contexts(over, context, term):
            if over.condition is None or self.value(over.condition, inner):
                yield inner

    def _outer_scopes(self, expression: Expression) -> frozenset[str]:
        """The scopes whose element in hand may change the value."""
        if id(expression) in self._reads:
            return self._reads[id(expression)]
        reads = frozenset[str]().union(*map(self._outer_scopes, children(expression)))
        match expression:
            case Variable():
                reads = frozenset({expression.scope})
            case Data():
                reads = frozenset("arc" if a in ("from", "to") else a for a in expression.axes)
            case NamedVisit():
                reads |= {"period"}
            case ResourceLevel():
                reads = frozenset({"resource"})
            case Aggregate():
                reads = _seen_from_outside(expression, reads)
        self._reads[id(expression)] = reads
        return reads

    def undefined(self, expression: Expression, context: Bindings, fault: str) -> SpecError:
        place = describe(self.problem, context)
        return SpecError.at(
            expression.span,
            f"this expression {fault}{f' {place}' if place else ''}",
            "guard it with a condition, such as `a / b if b > 0 else 0`",
        )


def _seen_from_outside(aggregate: Aggregate, reads: frozenset[str]) -> frozenset[str]:
    """What an aggregate still reads of the elements around it, once it has bound its own."""
    if aggregate.scope in _ON_A_ROUTE:
        reads -= {aggregate.scope, "route", "fleet", "period", "resource"}
        if aggregate.scope != "route":
            reads -= {"trip"}
        if aggregate.within_trip:
            return reads | {"trip"}
        return reads | {"route"} if aggregate.within_route else reads
    if reads & {"fleet", "period", "resource"} and aggregate.scope != "stock":
        reads |= _ON_A_ROUTE | {"stock"}
    elif reads & {"fleet", "resource"}:
        reads |= _ON_A_ROUTE
    return reads - {aggregate.scope}


def describe(problem: Problem, context: Bindings) -> str:
    """The elements in hand, in words: "at `a` on route 2"."""
    axes, sites = context.axes, problem.sites
    words = []
    if "from" in axes:
        words.append(f"from `{sites[axes['from']].id}` to `{sites[axes['to']].id}`")
    at_sites: tuple[Axis, ...] = ("visit", "charge", "site", "stock", "unserved")
    words += [f"at `{sites[axes[axis]].id}`" for axis in at_sites if axis in axes]
    if "ride" in axes:
        words.append(f"for request `{problem.requests[axes['ride']].id}`")
    if "stock" in axes:
        words.append(f"in period {axes['period'] + 1}")
    if (whole := context.elements.get("route")) and whole.route:
        words.append(f"on route {whole.route.number}")
    return " ".join(words)
