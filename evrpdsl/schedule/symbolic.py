"""The interpreter, on a plan some of whose numbers are unknowns of a program."""

from typing import Any

import numpy as np

from evrpdsl.model.diagnostics import SpecError
from evrpdsl.model.expressions import Aggregate, Expression, ExternalCall, Operation
from evrpdsl.model.problem import Problem, Rule
from evrpdsl.schedule.linear import Linear, Number, Tabulated, total
from evrpdsl.schedule.program import STRICT, LinearProgram, NotLinear
from evrpdsl.verify.interpreter import Bindings, Interpreter

_PIECES = 24  # of the line that stands in for a curved function of one unknown


class SymbolicInterpreter(Interpreter):
    def __init__(self, problem: Problem, program: LinearProgram) -> None:
        super().__init__(problem)
        self.program = program

    def value(self, expression: Expression, context: Bindings) -> Any:
        try:
            return super().value(expression, context)
        except NotLinear:
            # The schedule is checked afterwards, so a guess here can cost only its quality.
            self.program.exact = False
            return 0.0

    def either(self, truth: Number, then: Number, otherwise: Number) -> Number:
        if not isinstance(truth, Linear):
            return then if truth else otherwise
        return otherwise + self.program.product(truth, then - otherwise)

    def _counts(self, over: Aggregate | Rule, context: Bindings) -> Number:
        """Whether the element in hand exists and meets the condition."""
        exists = 1.0 if over.scope is None else context.elements[over.scope].exists
        if over.condition is None:
            return exists
        return self.program.both(exists, self.value(over.condition, context))

    def require(self, rule: Rule) -> None:
        for context in self.contexts(rule, Bindings()):
            applies = self._counts(rule, context)
            if isinstance(applies, Linear):
                self.program.limit(applies, self._guarded(rule.holds, context))
            elif applies:
                self._require(rule.holds, context)

    def _require(self, claim: Expression, context: Bindings) -> None:
        """Comparisons become rows of their own, so that an elastic program misses them least."""
        match claim:
            case Operation(operator="and", arguments=(left, right)):
                self._require(left, context)
                if not self.program.hopeless:
                    self._require(right, context)
            case Operation(operator="le" | "lt" | "eq", arguments=(left, right)):
                low, high = self.value(left, context), self.value(right, context)
                if claim.operator == "lt" and not isinstance(low - high, Linear):
                    self.program.limit(1.0, self.apply(claim, [low - high, 0.0], context))
                self.program.limit(low + (STRICT if claim.operator == "lt" else 0.0), high)
                if claim.operator == "eq":
                    self.program.limit(high, low)
            case _:
                self.program.limit(1.0, self.value(claim, context))

    def _guarded(self, expression: Expression, context: Bindings) -> Number:
        """A value that only some schedules read, so that it need not be defined."""
        try:
            return self.value(expression, context)
        except SpecError:
            self.program.exact = False
            return 0.0

    def choose(self, operation: Operation, context: Bindings) -> Number:
        decider = self.value(operation.arguments[0], context)
        if not isinstance(decider, Linear):
            if operation.operator == "if":
                return self.value(operation.arguments[1 if decider else 2], context)
            if bool(decider) == (operation.operator == "or"):
                return float(bool(decider))
            return self.value(operation.arguments[1], context)
        sides = [self._guarded(side, context) for side in operation.arguments[1:]]
        return self.apply(operation, [decider, *sides], context)

    def apply(
        self, call: Operation | ExternalCall, arguments: list[Any], context: Bindings
    ) -> Number:
        unknowns = [argument for argument in arguments if isinstance(argument, Linear)]
        if not unknowns:
            return super().apply(call, arguments, context)
        choices = {u.weights if isinstance(u, Tabulated) else () for u in unknowns}
        if len(choices) == 1 and (weights := choices.pop()):
            columns = [
                a.table if isinstance(a, Tabulated) else [a] * len(weights) for a in arguments
            ]
            return Tabulated(weights, self._tabulate(call, columns, context))
        if isinstance(call, Operation):
            result = self._exactly(call.operator, *arguments)
            if result is not None:
                return result
        if len(unknowns) > 1:
            raise NotLinear
        return self._approximate(call, arguments, unknowns[0], context)

    def _tabulate(
        self, call: Operation | ExternalCall, columns: list[Any], context: Bindings
    ) -> list[float]:
        rows = zip(*columns, strict=True)
        try:
            return [Interpreter.apply(self, call, list(row), context) for row in rows]
        except SpecError:
            raise NotLinear from None

    def _exactly(self, operator: str, a: Any, b: Any = None, c: Any = None) -> Number | None:
        program = self.program
        match operator:
            case "add":
                return a + b
            case "sub":
                return a - b
            case "neg":
                return -a
            case "mul":
                return program.product(a, b)
            case "div" if not isinstance(b, Linear) and b:
                return a * (1 / b)
            case "div" if isinstance(b, Tabulated) and all(b.table):
                return program.product(a, Tabulated(b.weights, [1 / x for x in b.table]))
            case "max":
                return program.largest([a, b])
            case "min":
                return -program.largest([-a, -b])
            case "abs":
                return program.largest([a, -a])
            case "floor" | "round":
                return program.floor(a + (0.5 if operator == "round" else 0.0))
            case "ceil":
                return -program.floor(-a)
            case "le":
                return 1 - program.is_positive(a - b)
            case "lt":
                return program.is_positive(b - a)
            case "eq" | "ne":
                differs = program.is_positive(a - b) + program.is_positive(b - a)
                return differs if operator == "ne" else 1 - differs
            case "not":
                return 1 - a
            case "and":
                return program.both(a, b)
            case "or":
                return 1 - program.both(1 - a, 1 - b)
            case "if":
                return c + program.product(a, b - c)
        return None

    def _approximate(
        self,
        call: Operation | ExternalCall,
        arguments: list[Any],
        unknown: Linear,
        context: Bindings,
    ) -> Number:
        self.program.exact = False
        low, high = self.program.bounds(unknown)
        # Bounds reach to the horizon, while lateness, waits and the like tend to be small.
        grid = (low + (high - low) * np.linspace(0, 1, _PIECES + 1) ** 3).tolist()
        columns = [grid if a is unknown else [a] * len(grid) for a in arguments]
        table = self._tabulate(call, columns, context)
        return total([Tabulated(self.program.interpolated(unknown, grid).weights, table)])

    def reduce(self, aggregate: Aggregate, context: Bindings) -> Number:
        members: list[tuple[Number, Number]] = []  # whether it counts, and its value
        for term in self._sparsity.terms(aggregate):
            for inner in self.contexts(aggregate, context, term):
                counts = self._counts(aggregate, inner)
                if isinstance(counts, Linear):
                    members.append((counts, self._guarded(term, inner)))
                elif counts:
                    members.append((1.0, self.value(term, inner)))
        if aggregate.kind == "sum":
            return total(self.program.product(*member) for member in members)
        sign = 1.0 if aggregate.kind == "max" else -1.0
        return sign * self._largest([(counts, sign * body) for counts, body in members])

    def _largest(self, members: list[tuple[Number, Number]]) -> Number:
        program = self.program
        if not members:
            return 0.0
        floor = min(program.bounds(body)[0] for _, body in members)
        result = program.largest(
            [
                floor + program.product(counts, body - floor)
                if isinstance(counts, Linear)
                else body
                for counts, body in members
            ]
        )
        return program.product(program.is_positive(total(c for c, _ in members)), result)
