"""Walks an expression, folding what is known and handing the rest to the rule for its node."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from attrs import evolve

from evrpdsl.milp.analysis.extents import lookup
from evrpdsl.milp.analysis.shape import (
    EITHER,
    FALLS,
    RISES,
    directions,
    is_known,
    operation,
    outer_scopes,
    spelled_out,
    summand,
)
from evrpdsl.milp.linear import aggregates, external, operators
from evrpdsl.milp.linear.frames import Binding, Elements, Frame, frame_of
from evrpdsl.milp.linear.terms import Term, known, linear, tabled
from evrpdsl.milp.linear.writer import Writer
from evrpdsl.model.arithmetic import OPERATORS
from evrpdsl.model.diagnostics import SpecError
from evrpdsl.model.expressions import (
    TOLERANCE,
    Aggregate,
    Data,
    Expression,
    ExternalCall,
    Operation,
    ResourceLevel,
    Variable,
)
from evrpdsl.model.problem import Figure, Problem

_MOST_PAIRS = 300_000
_NONLINEAR = {
    "mul": "a product of two quantities that both depend on the plan",
    "div": "a division by a quantity that depends on the plan",
    "pow": "a power of a quantity that depends on the plan",
}


class Linearizer:
    def __init__(self, problem: Problem, scopes: Mapping[str, Elements]) -> None:
        self._problem, self._scopes = problem, scopes
        self._costs = {cost.expression: cost for cost in problem.costs}
        self._plan = Frame()
        self._frames: dict[str, Frame] = {}
        self._terms: dict[tuple[Expression, Frame, int], Term] = {}
        self._tables: dict[tuple[Expression, Frame], Term | None] = {}

    def frame(self, scope: str | None) -> Frame:
        if scope is None:
            return self._plan
        if scope not in self._frames:
            self._frames[scope] = frame_of(self._scopes[scope], self._scopes["route"])
        return self._frames[scope]

    def term(self, w: Writer, expression: Expression, wish: int = EITHER) -> Term:
        for key in ((expression, w.frame, EITHER), (expression, w.frame, wish)):
            if key in self._terms:
                return self._terms[key]
        if (cost := self._costs.get(expression)) and w.frame is self._plan:
            self._terms[key] = self._named_cost(w, cost, wish)
        else:
            self._terms[key] = self._new_term(w, expression, wish)
        return self._terms[key]

    def require(self, w: Writer, holds: Expression, condition: Expression | None) -> None:
        w, condition = self._narrowed(w, condition)
        if condition is not None:
            holds = operation("or", operation("not", condition), holds)
        if len(w.frame):
            self._require(w, holds)

    def _require(self, w: Writer, holds: Expression) -> None:
        match holds:
            case Operation("and", sides):
                for side in sides:
                    self._require(w, side)
            case Operation("le" | "lt" as operator, (a, b)):
                self._require_order(w, a, b, strictly=operator == "lt")
            case Operation("eq", (a, b)):
                self.term(w, a), self.term(w, b)  # both rows then read the same terms
                self._require_order(w, a, b, strictly=False)
                self._require_order(w, b, a, strictly=False)
            case Operation("not", (Operation("le" | "lt" as operator, (a, b)),)):
                self._require_order(w, b, a, strictly=operator == "le")
            case Operation("not", (Operation("not", (inner,)),)):
                self._require(w, inner)
            case Operation("not", (Operation("or", sides),)):
                for side in sides:
                    self._require(w, operation("not", side))
            case _:
                truth = self.term(w, holds, FALLS)
                formula = f"{w.formula(truth)} >= {w.frame.present}"
                w.rows("", formula, f"The plan keeps {w.subject}.", ~(truth.low >= 1))

    def _require_order(self, w: Writer, a: Expression, b: Expression, strictly: bool) -> None:
        small, large = self.term(w, a, RISES), self.term(w, b, FALLS)
        gap = 0.0 if not strictly else 1.0 if small.whole and large.whole else operators.STRICT
        with np.errstate(invalid="ignore"):
            at_risk = ~(small.high + gap <= large.low + TOLERANCE / 10)
        finite = small.is_finite & large.is_finite
        formula = f"{w.formula(small)} + {w.number(gap)} * {w.frame.present} <= {w.formula(large)}"
        w.rows("", formula, f"The plan keeps {w.subject}.", at_risk & finite)
        sentence = f"These elements cannot keep {w.subject}."
        w.rows("hopeless", f"{w.frame.present} <= 0", sentence, at_risk & ~finite)

    def _narrowed(
        self, w: Writer, condition: Expression | None
    ) -> tuple[Writer, Expression | None]:
        """The rows that meet the known part of a condition, and the part that is left."""
        if isinstance(condition, Operation) and condition.operator == "and":
            for side, other in (condition.arguments, condition.arguments[::-1]):
                if is_known(side):
                    return self._narrowed(self._narrowed(w, side)[0], other)
        if condition is None or not w.frame.letters:
            return w, condition
        if not is_known(condition):
            return w, condition
        met = self.term(w, condition).low > 0
        return w.subset(met, "scope", "that meet the condition"), None

    def _named_cost(self, w: Writer, cost: Figure, wish: int) -> Term:
        """So that listings show `total.cost` by its parts."""
        stem, subject = f"cost_{cost.name[:32]}_", f"the {cost.name} cost"
        w = evolve(w, stem=stem, subject=subject, span=cost.span or w.span)
        term = self._new_term(w, cost.expression, wish)
        name = w.program.define(
            w.name(""), "", w.formula(term), f"The part of total.cost called {cost.name}.", w.span
        )
        return linear(name, *term.interval, term.whole)

    def _new_term(self, w: Writer, expression: Expression, wish: int) -> Term:
        match expression:
            case Data(label=label):
                return known(w.spread(lookup(expression, w.frame.axes)), label=label)
            case Variable(scope=scope, name=name, dimension=dimension):
                if (longer := spelled_out(expression, self._problem)) is not None:
                    w = evolve(w, stem=f"{scope}_{name}", subject=f"{scope}.{name}")
                    return self.term(w, longer, wish)
                return self._read(w, w.frame.bindings[scope], (name, dimension))
            case ResourceLevel(index=index):
                return self._read(w, w.frame.bindings["event"], ("resource", index))
            case Aggregate():
                return self._aggregate(w, expression, wish)
            case ExternalCall():
                return self._external(w, expression)
        return self._operation(w, expression, wish)

    def _read(self, w: Writer, binding: Binding, key: tuple[str, int]) -> Term:
        term = binding.read(key)
        return term if binding.elements.scope == w.frame.own else self._from_outside(w, term)

    def _from_outside(self, w: Writer, term: Term) -> Term:
        """A term that does not vanish with this frame's rows, made to."""
        if term.is_known:
            return term
        low, high = np.minimum(term.low, 0), np.maximum(term.high, 0)
        return operators.gate(
            w, linear(w.formula(term), low, high, term.whole), w.frame.present, "1"
        )

    def _operation(self, w: Writer, node: Operation, wish: int) -> Term:
        ways = directions(node)
        terms = [self.term(w, a, wish * way) for a, way in zip(node.arguments, ways, strict=True)]
        rule = operators.RULES.get(node.operator, lambda *_: None)
        found = _folded(OPERATORS[node.operator], terms) or rule(w, wish, *terms)
        # What is not linear in a quantity is still linear in a choice among its values.
        for position in reversed(range(len(terms))):
            if found is None and (table := self._table(w, node.arguments[position])):
                terms[position] = table
                found = _folded(OPERATORS[node.operator], terms) or rule(w, wish, *terms)
        if found is None:
            what = _NONLINEAR.get(
                node.operator, f"`{node.operator}` of a quantity that depends on the plan"
            )
            raise self._refusal(w, node, what)
        return found

    def _table(self, w: Writer, expression: Expression) -> Term | None:
        key = expression, w.frame
        if key not in self._tables:
            term = self.term(w, expression)
            found = term if term.values is not None else None
            if found is None and isinstance(expression, Operation) and not term.is_truth:
                parts = [self._table(w, argument) for argument in expression.arguments]
                if all(parts):
                    found = _folded(OPERATORS[expression.operator], [p for p in parts if p])
            self._tables[key] = found or operators.as_table(w, term)
        return self._tables[key]

    def _external(self, w: Writer, node: ExternalCall) -> Term:
        evaluate = np.vectorize(node.function.evaluate, otypes=[float])
        terms = [self.term(w, argument) for argument in node.arguments]
        if found := _folded(evaluate, terms):
            return found
        if node.function.milp is not None:
            return external.call(w, node, terms)
        tables = [self._table(w, argument) for argument in node.arguments]
        if all(tables) and (found := _folded(evaluate, [table for table in tables if table])):
            return found
        raise self._refusal(w, node, f"`{node.function.name}`, whose plugin gives no MILP rows,")

    def _refusal(self, w: Writer, node: Expression, what: str) -> SpecError:
        method = "nsga2" if self._problem.versus else "alns"
        return SpecError.at(
            node.span or w.span,
            f"{what} cannot be written as a linear model",
            f"use --method {method}, or state it with sums, `min`, `max`, `abs` and conditions",
        )

    def _aggregate(self, w: Writer, node: Aggregate, wish: int) -> Term:
        """Written once for the plan or for each route, where it reads nothing else from outside."""
        needs, frame = outer_scopes(node), w.frame
        if not len(self.frame(node.scope)):
            return w.constant(0)
        if not needs and frame is not self._plan:
            whole = self.term(w.within(self._plan), node, wish)
            return self._from_outside(w, whole.at("", np.zeros(len(frame), int)))
        if needs == {"route"} and node.within_route and frame is not self.frame("route"):
            route, whole = (
                frame.bindings["route"],
                self.term(w.within(self.frame("route")), node, wish),
            )
            formula = str(whole.formula).partition("[")[0] + "[{0}]"
            term = evolve(whole, formula=formula).at(route.index, route.numbers)
            return term if frame.own == "route" else self._from_outside(w, term)
        within, condition = self._nest(w, node, by_route=needs == {"route"} and node.within_route)
        term = self._combine(within, evolve(node, condition=condition), wish)
        if frame.own is None:
            return term
        sentence = f"A {node.kind} over each {node.scope}, in {w.subject}."
        name = w.program.define(w.name(node.kind), frame.over, w.formula(term), sentence, w.span)
        term = evolve(term, formula=name)
        vanishes = frame.own == "route" and node.within_route
        return term if vanishes else self._from_outside(w, term)

    def _nest(
        self, w: Writer, node: Aggregate, by_route: bool
    ) -> tuple[aggregates.Nest, Expression | None]:
        frame, elements = w.frame, self._scopes[node.scope]
        inner = self.frame(node.scope)
        if frame.letters and not by_route:
            if len(frame) * len(elements.numbers) > _MOST_PAIRS:
                raise self._refusal(w, node, "an aggregate within another, over so many elements,")
            rows, numbers = (
                a.ravel() for a in np.meshgrid(np.arange(len(frame)), elements.numbers)
            )
            if node.within_route:
                same = frame.bindings["route"].numbers[rows] == elements.groups[numbers]
                rows, numbers = rows[same], numbers[same]
            inner = frame.enter(elements, self._scopes["route"], rows, numbers)
            sentence = f"Each of {frame.members} with each of {elements.members}, in {w.subject}."
            inner = evolve(inner, members=w.program.set(w.name("nested"), inner.labels, sentence))
        narrowed, condition = self._narrowed(w.within(inner), node.condition)
        inner = narrowed.frame
        if by_route:
            route = inner.bindings["route"]
            return aggregates.nest(w, narrowed, route.numbers, route.index), condition
        row_of = {key: row for row, key in enumerate(frame.keys)}
        owners = np.array([row_of[key[:-1]] for key in inner.keys], int)
        return aggregates.nest(w, narrowed, owners, frame.index), condition

    def _combine(self, within: aggregates.Nest, node: Aggregate, wish: int) -> Term:
        w = within.inner
        if node.kind == "sum":
            return aggregates.add_up(within, self.term(w, summand(node), wish))
        if node.kind == "min":
            mirrored = evolve(node, kind="max", body=operation("neg", node.body))
            return operators.negate(within.outer, wish, self._combine(within, mirrored, -wish))
        counted = w.frame.present
        if node.condition is not None:
            counted = w.formula(self.term(w, node.condition))
        body = self.term(w, node.body, wish)
        if node.condition is not None:
            body = operators.gate(w, body, counted, w.frame.present)
        return aggregates.greatest(within, wish, body, counted)


def _folded(function: Any, terms: list[Term]) -> Term | None:
    """The function worked out, if all its arguments are known or are tables by one choice."""
    choices = {term.choice for term in terms if term.choice is not None}
    if len(choices) > 1 or any(term.values is None for term in terms):
        return None
    with np.errstate(all="ignore"):
        values = np.asarray(function(*(term.values for term in terms)), float)
    return tabled(values, choices.pop()) if choices else known(values[:, 0])
