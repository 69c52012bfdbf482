"""Expressions as Python source. Of a spec, only the form of its expressions reaches the text."""

import ast
import math
from collections.abc import Callable

from attrs import define, evolve, field

from evrpdsl.analysis.algebra import apply, is_literal
from evrpdsl.analysis.rules import conjuncts, excess
from evrpdsl.kernel.generation.numbers import Numbers, own_axes
from evrpdsl.model.diagnostics import SpecError
from evrpdsl.model.expressions import (
    Aggregate,
    Data,
    Event,
    Expression,
    ExternalCall,
    ExternalFunction,
    Operation,
    ResourceLevel,
    Scope,
    Variable,
)

_INFIX = {"add": "+", "sub": "-", "mul": "*", "div": "/"}
_CALLS = {"pow": "power", "min": "min", "max": "max", "abs": "abs"}
_TRUTHS = ("le", "lt", "eq", "ne", "and", "or", "not")
_INDICES = {
    "period": "worker.query.period",
    "from": "arc.origin",
    "to": "arc.site",
    "visit": "visit.site",
    "task": "visit.row - worker.network.site_count",
    "charge": "charge.site",
    "ride": "worker.network.places[ride.row].request",
}
# Other variables are fields of the same name, of the stop that is named after their scope.
_VARIABLES = {
    "arc.load": "worker.load[arc.leg, {dimension}]",
    "arc.most_time": "most_time",
    "arc.most_speed": "most_speed",
    "visit.wait": "(visit.start - visit.arrival)",
    "visit.lateness": "max(0.0, visit.start - worker.network.places[visit.row].due)",
    "visit.share": "worker.positions[visit.position].share",
    "visit.delivered": "(worker.positions[visit.position].share"
    " * worker.network.delivery[visit.row, {dimension}])",
    "visit.load": "worker.load[visit.position, {dimension}]",
    "visit.battery": "visit.level",
    "charge.wait": "(charge.start - charge.arrival)",
    "charge.time": "charge.charge_time",
    "charge.battery": "charge.level",
    "ride.time": "ride.ride_time",
    "ride.excess": f"(ride.ride_time - worker.vehicle.direct_time[{_INDICES['ride']}])",
    "route.trips": "float(worker.trip_count)",
    "route.start": "worker.stops[0].start",
    "route.end": "worker.end",
    "route.duration": "worker.duration",
    "route.figure": "worker.query.figures[{dimension}]",
}


@define
class Reduction:
    """The source of a function that works out one aggregate."""

    name: str
    parameters: tuple[Scope | Event, ...]
    node: Aggregate
    body: str = ""
    condition: str = ""


@define
class Helpers:
    """The functions that printed expressions call, callees first."""

    reductions: list[Reduction] = field(factory=list)
    functions: list[ExternalFunction] = field(factory=list)


@define
class Printer:
    numbers: Numbers
    helpers: Helpers
    scopes: tuple[Scope | Event, ...] = ()  # whose elements are in hand, innermost last
    level: str | None = None  # how to read resource {}, if not from the simulation's table
    is_switch: Callable[[Expression], bool] = lambda comparison: False
    in_traffic: bool = False  # an arc's speed may fall short of the chosen one

    def within(self, scope: Scope | Event) -> "Printer":
        outer = tuple(other for other in self.scopes if other != scope)
        return self if scope == "route" else evolve(self, scopes=(*outer, scope))

    def number(self, expression: Expression) -> str:
        return _tidy(self._number(expression))

    def truth(self, expression: Expression) -> str:
        return _tidy(self._truth(expression))

    def excess(self, holds: Expression) -> str:
        """Of a condition that the optimiser is to meet: a number that must not be positive."""
        return _tidy(self._excess(holds))

    def _excess(self, holds: Expression) -> str:
        first, *others = conjuncts(holds)
        if others:
            return f"max({', '.join(map(self._excess, (first, *others)))})"
        if self.is_switch(first) and (gap := excess(first)):
            return self._number(gap)
        if self.is_switch(first) and isinstance(first, Operation) and first.operator == "or":
            return f"either(worker.probe, {', '.join(map(self._excess, first.arguments))})"
        return f"(-FAR if {self._truth(first)} else FAR)"

    def _number(self, node: Expression) -> str:
        match node:
            case Data():
                return self._data(node)
            case Variable("trip", name):
                return f"worker.trips[{self._trip()}].{name}"
            case Variable("arc", "speed") if self.in_traffic:
                return "arc.mean_speed"
            case Variable(scope, name, dimension):
                return _VARIABLES.get(f"{scope}.{name}", f"{scope}.{name}").format(
                    dimension=dimension
                )
            case ResourceLevel(index):
                return self._level(index)
            case Aggregate():
                return self._reduction(node)
            case ExternalCall():
                return self._external(node)
            case Operation(operator) if operator in _TRUTHS:
                return f"(1.0 if {self._truth(node)} else 0.0)"
            case Operation("if", (condition, then, otherwise)):
                test = self._truth(condition)
                return f"({self._number(then)} if {test} else {self._number(otherwise)})"
        assert isinstance(node, Operation), "a named visit belongs to the plan"
        arguments = [self._number(argument) for argument in node.arguments]
        if node.operator in _INFIX:
            return f"({f' {_INFIX[node.operator]} '.join(arguments)})"
        if node.operator in ("neg", "round"):
            return (
                f"(-{arguments[0]})"
                if node.operator == "neg"
                else f"np.floor({arguments[0]} + 0.5)"
            )
        return f"{_CALLS.get(node.operator, f'np.{node.operator}')}({', '.join(arguments)})"

    def _truth(self, node: Expression) -> str:
        match node:
            case Operation("and" | "or" as operator, (left, right)):
                if self.is_switch(node):  # switches go by their order, so none may be skipped
                    sign = "&" if operator == "and" else "|"
                    return f"({self._truth(left)} {sign} {self._truth(right)})"
                return f"({self._truth(left)} {operator} {self._truth(right)})"
            case Operation("not", (inner,)):
                return f"(not {self._truth(inner)})"
            case Operation("eq", (left, right)):
                return self._truth(apply("and", apply("le", left, right), apply("le", right, left)))
            case Operation("ne", arguments):
                return f"(not {self._truth(apply('eq', *arguments))})"
            case Operation("le", (left, right)) if self.is_switch(node):
                return f"at_most(worker.probe, {self._number(left)}, {self._number(right)})"
            case Operation("lt", (left, right)) if self.is_switch(node):
                return f"(not {self._truth(apply('le', right, left))})"
            case Operation("le", (left, right)):
                return f"({self._number(left)} <= {self._number(right)} + TOLERANCE)"
            case Operation("lt", (left, right)):
                return f"({self._number(left)} < {self._number(right)} - TOLERANCE)"
        return f"({self._number(node)} != 0)"

    def _data(self, node: Data) -> str:
        if is_literal(node):
            value = float(node.values)
            return f"({value!r})" if math.isfinite(value) else f"({'-' * (value < 0)}np.inf)"
        name, axes = f"numbers.{self.numbers.name_of(node)}", own_axes(node)
        return f"{name}[{', '.join(_INDICES[axis] for axis in axes)}]" if axes else name

    def _trip(self) -> str:
        """The number of the trip in hand."""
        scope = self.scopes[-1]
        return {"trip": "trip.number", "arc": "arc.leg_trip"}.get(scope, f"{scope}.trip")

    def _level(self, index: int) -> str:
        if self.level:
            return self.level.format(index)
        if self.scopes[-1:] == ("trip",):
            return f"worker.levels[trip.last_stop, trip.moment, {index}]"
        stop = f"{self.scopes[-1]}.index" if self.scopes else "worker.stop_count - 1"
        return f"worker.levels[{stop}, {int(self.scopes[-1:] != ('arc',))}, {index}]"

    def _reduction(self, node: Aggregate) -> str:
        inner = self.within(node.scope)
        reduction = Reduction("", inner.scopes[:-1], node)
        reduction.condition = inner.truth(node.condition) if node.condition else ""
        reduction.body = inner.number(node.body)
        reduction.name = f"{node.kind}_over_{node.scope}_{len(self.helpers.reductions)}"
        self.helpers.reductions.append(reduction)
        arguments = ["worker", "numbers", *reduction.parameters]
        arguments += [self._trip()] if node.within_trip else []
        return f"{reduction.name}({', '.join(arguments)})"

    def _external(self, node: ExternalCall) -> str:
        function, known = node.function, self.helpers.functions
        if function.kernel_source is None:
            method = "use `--method exact`, or " if function.milp else ""
            raise SpecError.at(
                node.span,
                f"the search cannot call `{function.name}` on what depends on the plan,"
                " because its plugin has no kernel code for it",
                f"{method}give the function kernel code",
            )
        if function not in known:
            known.append(function)
        arguments = ", ".join(map(self._number, node.arguments))
        return f"plugin_function_{known.index(function)}({arguments})"


def _tidy(source: str) -> str:
    """Without needless parentheses."""
    return ast.unparse(ast.parse(source, mode="eval"))
