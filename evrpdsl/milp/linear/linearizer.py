"""Walks an expression, folding what is known and handing the rest to the rule for its node."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from attrs import evolve

from evrpdsl.analysis.algebra import apply, is_literal, spelled_out, summand
from evrpdsl.analysis.monotonicity import EITHER, HIGH, LOW, slopes
from evrpdsl.analysis.ranges import Ranges, lookup
from evrpdsl.analysis.rules import all_of, conjunction
from evrpdsl.analysis.structure import is_static, outer_scopes
from evrpdsl.milp.linear import aggregates, external, operators
from evrpdsl.milp.linear.frames import Binding, Elements, Frame, frame_of
from evrpdsl.milp.linear.named_visits import of_named
from evrpdsl.milp.linear.terms import LinearTerm, known, linear, tabled
from evrpdsl.milp.linear.writer import Writer
from evrpdsl.model.arithmetic import OPERATORS
from evrpdsl.model.diagnostics import SpecError
from evrpdsl.model.expressions import (
    TOLERANCE,
    Aggregate,
    Data,
    Expression,
    ExternalCall,
    NamedVisit,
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
        self._problem, self._scopes, self._ranges = problem, scopes, Ranges(problem)
        self._costs = {cost.expression: cost for cost in problem.costs}
        self._plan = Frame()
        self._frames: dict[str, Frame] = {}
        self._terms: dict[tuple[Expression, Frame, int], LinearTerm] = {}
        self._tables: dict[tuple[Expression, Frame], LinearTerm | None] = {}

    def frame(self, scope: str | None) -> Frame:
        if scope is None:
            return self._plan
        if scope not in self._frames:
            self._frames[scope] = frame_of(self._scopes[scope], self._scopes)
        return self._frames[scope]

    def term(self, w: Writer, expression: Expression, side: int = EITHER) -> LinearTerm:
        for key in ((expression, w.frame, EITHER), (expression, w.frame, side)):
            if key in self._terms:
                return self._terms[key]
        if (cost := self._costs.get(expression)) and w.frame is self._plan:
            self._terms[key] = self._named_cost(w, cost, side)
        else:
            self._terms[key] = self._new_term(w, expression, side)
        return self._terms[key]

    def require(self, w: Writer, holds: Expression, condition: Expression | None) -> None:
        """Rows for a rule in normal form."""
        w, condition = self._narrowed(w, condition)
        if condition is not None:
            holds = apply("or", apply("not", condition), holds)
        if not len(w.frame):
            return
        if isinstance(holds, Operation) and holds.operator in ("le", "lt"):
            small, large = holds.arguments
            self._require_order(w, small, large, strictly=holds.operator == "lt")
        else:
            truth = self.term(w, holds, HIGH)
            formula = f"{w.formula(truth)} >= {w.frame.present}"
            w.rows("", formula, f"The plan keeps {w.subject}.", ~(truth.low >= 1))

    def _require_order(self, w: Writer, a: Expression, b: Expression, strictly: bool) -> None:
        small, large = self.term(w, a, LOW), self.term(w, b, HIGH)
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
        parts = all_of(condition) if condition and w.frame.letters else []
        static = conjunction([part for part in parts if is_static(part)])
        if static is None:
            return w, condition
        rest = conjunction([part for part in parts if not is_static(part)])
        return w.subset(self.term(w, static).low > 0, "scope", "that meet the condition"), rest

    def _named_cost(self, w: Writer, cost: Figure, side: int) -> LinearTerm:
        """So that listings show `total.cost` by its parts."""
        stem, subject = f"cost_{cost.name[:32]}_", f"the {cost.name} cost"
        w = evolve(w, stem=stem, subject=subject, span=cost.span or w.span)
        term = self._new_term(w, cost.expression, side)
        name = w.program.define(
            w.name(""), "", w.formula(term), f"The part of total.cost called {cost.name}.", w.span
        )
        return linear(name, *term.interval, term.whole)

    def _new_term(self, w: Writer, expression: Expression, side: int) -> LinearTerm:
        match expression:
            case Data(label=label):
                return known(
                    w.spread(lookup(expression, w.frame.axes)),
                    label="" if is_literal(expression) else label,
                )
            case Variable(scope=scope, name=name, dimension=dimension):
                if (longer := spelled_out(expression, self._problem)) is not expression:
                    w = evolve(w, stem=f"{scope}_{name}", subject=f"{scope}.{name}")
                    return self.term(w, longer, side)
                return self._read(w, w.frame.bindings[scope], (name, dimension))
            case NamedVisit():
                return self._named_visit(w, expression, side)
            case ResourceLevel(index=index):
                return self._read(w, w.frame.bindings["event"], ("resource", index))
            case Aggregate():
                return self._aggregate(w, expression, side)
            case ExternalCall():
                return self._external(w, expression)
        return self._operation(w, expression, side)

    def _read(self, w: Writer, binding: Binding, key: tuple[str, int]) -> LinearTerm:
        term = binding.read(key)
        return term if binding.elements.scope == w.frame.own else self._from_outside(w, term)

    def _named_visit(self, w: Writer, node: NamedVisit, side: int) -> LinearTerm:
        visits = w.within(self.frame("visit"))
        each = self.term(visits, Variable("visit", node.name, node.dimension, node.span), side)
        sites = w.spread(lookup(node.site, w.frame.axes)).astype(int)
        return self._from_outside(w, of_named(w, sites, visits, each, node.name))

    def _from_outside(self, w: Writer, term: LinearTerm) -> LinearTerm:
        """A term that does not vanish with this frame's rows, made to."""
        if term.is_known:
            return term
        low, high = np.minimum(term.low, 0), np.maximum(term.high, 0)
        return operators.gate(
            w, linear(w.formula(term), low, high, term.whole), w.frame.present, "1"
        )

    def _operation(self, w: Writer, node: Operation, side: int) -> LinearTerm:
        ways = slopes(node, self._ranges)
        terms = [self.term(w, a, side * way) for a, way in zip(node.arguments, ways, strict=True)]
        rule = operators.RULES.get(node.operator, lambda *_: None)
        found = _folded(OPERATORS[node.operator], terms) or rule(w, side, *terms)
        # What is not linear in a quantity is still linear in a choice among its values.
        for position in reversed(range(len(terms))):
            if found is None and (table := self._table(w, node.arguments[position])):
                terms[position] = table
                found = _folded(OPERATORS[node.operator], terms) or rule(w, side, *terms)
        if found is None:
            what = _NONLINEAR.get(
                node.operator, f"`{node.operator}` of a quantity that depends on the plan"
            )
            raise self._refusal(w, node, what)
        return found

    def _table(self, w: Writer, expression: Expression) -> LinearTerm | None:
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

    def _external(self, w: Writer, node: ExternalCall) -> LinearTerm:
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

    def _aggregate(self, w: Writer, node: Aggregate, side: int) -> LinearTerm:
        """Written once for the plan, route or trip, where it reads nothing else from outside."""
        needs, frame = outer_scopes(node), w.frame
        if not len(self.frame(node.scope)):
            return w.constant(0)
        if not needs and frame is not self._plan:
            whole = self.term(w.within(self._plan), node, side)
            return self._from_outside(w, whole.at("", np.zeros(len(frame), int)))
        owner = "trip" if node.within_trip else "route" if node.within_route else None
        by_owner = owner is not None and needs == {"route", owner}
        if owner and by_owner and frame is not self.frame(owner):
            whole, own = self.term(w.within(self.frame(owner)), node, side), frame.bindings[owner]
            formula = str(whole.formula).partition("[")[0] + "[{0}]"
            term = evolve(whole, formula=formula).at(own.index, own.numbers)
            return term if frame.own == owner else self._from_outside(w, term)
        within, condition = self._nest(w, node, owner, by_owner)
        term = self._combine(within, evolve(node, condition=condition), side)
        if frame.own is None:
            return term
        sentence = f"A {node.kind} over each {node.scope}, in {w.subject}."
        name = w.program.define(w.name(node.kind), frame.over, w.formula(term), sentence, w.span)
        term = evolve(term, formula=name)
        return term if frame.own == owner else self._from_outside(w, term)

    def _nest(
        self, w: Writer, node: Aggregate, owner: str | None, by_owner: bool
    ) -> tuple[aggregates.Nest, Expression | None]:
        frame, elements = w.frame, self._scopes[node.scope]
        inner = self.frame(node.scope)
        if frame.letters and not by_owner:
            if len(frame) * len(elements.numbers) > _MOST_PAIRS:
                raise self._refusal(w, node, "an aggregate within another, over so many elements,")
            rows, numbers = (
                a.ravel() for a in np.meshgrid(np.arange(len(frame)), elements.numbers)
            )
            if owner:
                same = frame.bindings[owner].numbers[rows] == elements.parents[owner][1][numbers]
                rows, numbers = rows[same], numbers[same]
            inner = frame.enter(elements, self._scopes, rows, numbers)
            sentence = f"Each of {frame.members} with each of {elements.members}, in {w.subject}."
            inner = evolve(inner, members=w.program.set(w.name("nested"), inner.labels, sentence))
        narrowed, condition = self._narrowed(w.within(inner), node.condition)
        inner = narrowed.frame
        if owner and by_owner:
            own = inner.bindings[owner]
            return aggregates.nest(w, narrowed, own.numbers, own.index), condition
        row_of = {key: row for row, key in enumerate(frame.keys)}
        owners = np.array([row_of[key[:-1]] for key in inner.keys], int)
        return aggregates.nest(w, narrowed, owners, frame.index), condition

    def _combine(self, within: aggregates.Nest, node: Aggregate, side: int) -> LinearTerm:
        w = within.inner
        if node.kind == "sum":
            return aggregates.add_up(within, self.term(w, summand(node), side))
        if node.kind == "min":
            mirrored = evolve(node, kind="max", body=apply("neg", node.body))
            return operators.negate(within.outer, side, self._combine(within, mirrored, -side))
        counted = w.frame.present
        if node.condition is not None:
            counted = w.formula(self.term(w, node.condition))
        body = self.term(w, node.body, side)
        if node.condition is not None:
            body = operators.gate(w, body, counted, w.frame.present)
        return aggregates.greatest(within, side, body, counted)


def _folded(function: Any, terms: list[LinearTerm]) -> LinearTerm | None:
    """The function worked out, if all its arguments are known or are tables by one choice."""
    choices = {term.choice for term in terms if term.choice is not None}
    if len(choices) > 1 or any(term.values is None for term in terms):
        return None
    with np.errstate(all="ignore"):
        values = np.asarray(function(*(term.values for term in terms)), float)
    return tabled(values, choices.pop()) if choices else known(values[:, 0])
