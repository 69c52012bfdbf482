"""`sum`, `max`, `min`, `any`, `all` and `count`, over a scope and over the items of lists."""

import math
from collections.abc import Sequence
from typing import Literal

from attrs import evolve, frozen

from evrpdsl.language import syntax
from evrpdsl.language.errors import AlreadyReported
from evrpdsl.language.evaluation import nodes, operators
from evrpdsl.language.evaluation.arithmetic import Arithmetic
from evrpdsl.language.evaluation.context import Context
from evrpdsl.language.evaluation.fuzzy import lift
from evrpdsl.language.interpretation.repetition import repetitions
from evrpdsl.language.interpretation.scopes import Scopes
from evrpdsl.language.interpretation.visits import NamedVisits, same_visit
from evrpdsl.language.values import FALSE, ONE, ZERO, Number, Numeric, typical
from evrpdsl.model.expressions import Aggregate, Data, Scope


@frozen
class _Summand:
    """One term of an aggregate of any kind."""

    value: Numeric
    conditions: tuple[Numeric, ...] = ()  # it takes part only if all hold
    named: tuple[Data, ...] = ()  # and only if these visits are made


@frozen
class Aggregator:
    _at: Arithmetic
    _node: syntax.Aggregation
    _scopes: Scopes
    _visits: NamedVisits

    @property
    def _name(self) -> str:
        return self._node.function.name

    @property
    def _kind(self) -> Literal["sum", "max", "min"]:
        return "sum" if self._name in ("sum", "count") else "min" if self._name == "min" else "max"

    def value(self) -> Numeric:
        at, nothing = self._at, FALSE if self._name in ("any", "all") else ZERO
        terms = self._terms(self._node.clauses, at.context)
        result: Numeric = nothing
        if terms:
            whole = self._combined(terms, at.context)
            at.context.named.extend(whole.named)
            result = self._or_else(whole, nothing)
        return operators.negated(at, result) if self._name == "all" else result

    def _terms(self, clauses: Sequence[syntax.Clause], context: Context) -> list[_Summand]:
        environment = self._at.environment
        if not clauses:
            own = evolve(context, named=[])
            return [_Summand(self._body(own), (), tuple(own.named))]
        clause = clauses[0]
        if isinstance(clause, syntax.Repetition):
            each = repetitions(environment, clause, context)
            return [term for inner, _ in each for term in self._filtered(clauses, inner)]
        if clause in environment.program.faulty:
            raise AlreadyReported
        inner = self._scopes.enter(evolve(self._at, context=context), clause.scope)
        terms = self._filtered(clauses, inner)
        return [self._over(clause, terms, inner)] if terms else []

    def _filtered(self, clauses: Sequence[syntax.Clause], context: Context) -> list[_Summand]:
        """The terms under the first clause's filter."""
        if clauses[0].condition is None:
            return self._terms(clauses[1:], context)
        own = evolve(context, named=[])
        only = nodes.condition(self._at.environment, clauses[0].condition, own)
        if isinstance(clauses[0], syntax.Repetition) and isinstance(only, Number) and only.scalar:
            return self._terms(clauses[1:], context) if only.values else []
        return [
            _Summand(term.value, (only, *term.conditions), (*own.named, *term.named))
            for term in self._terms(clauses[1:], context.guarded(only))
        ]

    def _body(self, context: Context) -> Numeric:
        environment, body = self._at.environment, self._node.body
        if body is None:
            return Number(1.0, label="1")
        if self._name not in ("any", "all"):
            return nodes.number(environment, body, context, counting=self._name == "sum")
        holds = nodes.condition(environment, body, context)
        at = evolve(self._at, context=context)
        return operators.negated(at, holds) if self._name == "all" else holds

    def _over(self, clause: syntax.ForClause, terms: list[_Summand], inner: Context) -> _Summand:
        at = evolve(self._at, context=inner)
        whole = self._combined(terms, inner)
        parts = [*self._visits.made(at, whole.named), *whole.conditions]
        filters = [operators.joined(at, "and", parts)] if len(parts) > 1 else parts
        kept = inner.scopes - {clause.scope}

        def aggregate(term: Number, only: Number | None = None) -> Number:
            return aggregated(at, self._kind, clause.scope, term, only, kept)

        def is_met(only: Number | None = None) -> Number:
            return aggregated(at, "max", clause.scope, evolve(ONE, truth=True), only, kept)

        value = lift(
            at, aggregate, [whole.value, *filters], [True, self._kind != "min"][: 1 + len(filters)]
        )
        # The least of nothing is 0, which must not compete with another item's least.
        competes = self._name in ("min", "max") and clause is not self._node.clauses[0]
        conditions = (lift(at, is_met, filters, [True] * len(filters)),) if competes else ()
        return _Summand(value, conditions, tuple(site for site in whole.named if not site.axes))

    def _combined(self, terms: list[_Summand], context: Context) -> _Summand:
        """One term for all. A visit that all of them name is still to be asked for."""
        if len(terms) == 1:
            return terms[0]
        at = evolve(self._at, context=evolve(context, invariants={}))
        common = [
            site
            for site in terms[0].named
            if all(any(site is own or same_visit(site, own) for own in t.named) for t in terms)
        ]
        asked = []
        for term in terms:
            own = (s for s in term.named if not any(s is c or same_visit(s, c) for c in common))
            doubtful = (s for s in own if context.on_route or not self._visits.is_certain(at, s))
            asked.append(_Summand(term.value, (*self._visits.made(at, doubtful), *term.conditions)))
        competes = self._name in ("min", "max")
        idle = ZERO if not competes else Number(math.inf if self._name == "min" else -math.inf)
        idle = FALSE if typical(terms[0].value).truth else idle
        value = self._tree(at, [self._or_else(term, idle, at) for term in asked])
        if competes and all(term.conditions for term in asked):
            present = [operators.joined(at, "and", list(term.conditions)) for term in asked]
            return _Summand(value, (operators.joined(at, "or", present),), tuple(common))
        return _Summand(value, (), tuple(common))

    def _or_else(self, term: _Summand, idle: Number, at: Arithmetic | None = None) -> Numeric:
        if not term.conditions:
            return term.value
        at = at or self._at
        present = operators.joined(at, "and", list(term.conditions))
        return lift(at, at.choose, [present, term.value, idle], [None, True, True])

    def _tree(self, at: Arithmetic, values: Sequence[Numeric]) -> Numeric:
        """By halves, to stay shallow."""
        if len(values) == 1:
            return values[0]

        def join(left: Number, right: Number) -> Number:
            both = at.alike("add" if self._kind == "sum" else self._kind, left, right)
            return evolve(both, truth=left.truth)

        middle = (len(values) + 1) // 2
        halves = [self._tree(at, values[:middle]), self._tree(at, values[middle:])]
        return lift(at, join, halves, [True, True])


def aggregated(
    at: Arithmetic,
    kind: Literal["sum", "max", "min"],
    scope: Scope,
    term: Number,
    only: Number | None = None,
    within: frozenset[str] = frozenset(),
) -> Number:
    """`within` holds `route` or `trip` if it ranges over the one in hand."""
    condition = only.lowered() if only else None
    formula = Aggregate(
        kind, scope, term.lowered(), condition, bool(within), at.span, "trip" in within
    )
    level = term.level and kind != "sum"
    bare = evolve(term, miss=None, written=None, unset=None, is_group=False)
    return evolve(bare, formula=formula, axes=(), level=level)
