"""Turns lark's parse tree into the typed syntax tree; one method for each rule of the grammar."""

import math
import re
from typing import Any, cast

from attrs import evolve
from lark import Token, Tree

from evrpdsl.language import syntax
from evrpdsl.language.parsing.source import SourceText
from evrpdsl.language.syntax import Assignment, Clause, ForClause, Name, Node
from evrpdsl.language.vocabulary import KINDS, SCOPES
from evrpdsl.model.diagnostics import Span, SpecError
from evrpdsl.model.expressions import Scope


class TreeBuilder:
    def __init__(self, source: SourceText, offset: int) -> None:
        self._source = source
        self._offset = offset

    def build(self, root: Tree) -> Node:
        """Bottom up and without recursion, as the depth has not been checked yet."""
        built: dict[int, Any] = {}
        for tree in reversed(list(root.iter_subtrees_topdown())):
            parts = [built[id(part)] if isinstance(part, Tree) else part for part in tree.children]
            span = self._span(tree.meta.start_pos, tree.meta.end_pos)
            built[id(tree)] = getattr(self, tree.data)(span, *parts)
        return built[id(root)]

    def _span(self, start: int | None, end: int | None) -> Span:
        return self._source.span(self._offset + (start or 0), self._offset + (end or 0))

    def _name(self, token: Token) -> Name:
        name = _unquoted(token) if token.type == "STRING" else str(token)
        return Name(self._span(token.start_pos, token.end_pos), name)

    def _unit(self, token: Token) -> syntax.UnitToken:
        return syntax.UnitToken(self._span(token.start_pos, token.end_pos), str(token))

    # Statements

    def param(self, span: Span, name: Token, value: Node) -> Node:
        return syntax.Param(span, self._name(name), value)

    def let(
        self, span: Span, name: Token, parameters: tuple[Name, ...] | None, value: Node
    ) -> Node:
        return syntax.Let(span, self._name(name), parameters or (), value)

    def require(self, span: Span, label: Name | None, holds: Node, *clauses: Clause) -> Node:
        return syntax.RuleLine(span, "require", label, holds, _ordered(clauses))

    def prefer(self, span: Span, label: Name | None, holds: Node, *rest: Any) -> Node:
        return syntax.RuleLine(span, "prefer", label, holds, _ordered(rest[:-1]), rest[-1])

    def forbid(self, span: Span, label: Name | None, *clauses: Clause) -> Node:
        return syntax.RuleLine(span, "forbid", label, None, _ordered(clauses))

    def objectives(self, span: Span, *parts: Any) -> Node:
        directions, goals, joiners = parts[0::3], parts[1::3], parts[2::3]
        for joiner in joiners:
            if joiner.name != joiners[0].name:
                message = "`then` and `versus` cannot stand in one objective"
                raise SpecError.at(joiner.span, message, "rank all the parts, or trade all off")
        directed = tuple(
            evolve(goal, maximize=(direction or directions[0]).name == "maximize")
            for direction, goal in zip(directions, goals, strict=True)
        )
        return syntax.Objectives(span, directed, bool(joiners) and joiners[0].name == "versus")

    def report(self, span: Span, label: Name, value: Node) -> Node:
        return syntax.FigureLine(span, "report", label, value)

    def pay(self, span: Span, label: Name | None, value: Node) -> Node:
        return syntax.FigureLine(span, "pay", label or Name(span, "other"), value)

    def setting(self, span: Span, word: Token, value: Node) -> Node:
        return syntax.Setting(span, self._name(word), value)

    def tabled(self, span: Span, word: Token, *parts: Any) -> Node:
        source, sheet, condition, fields = parts
        return syntax.Tabled(span, self._name(word), source, sheet, condition, fields or ())

    def declaration(
        self, span: Span, word: Token, name: Token | None, fields: tuple[Assignment, ...]
    ) -> Node:
        return syntax.Declaration(
            span, self._name(word), self._name(name) if name else None, fields
        )

    def command(self, span: Span, word: Token, *arguments: Node | None) -> Node:
        match arguments:
            case (Name(name=name) | syntax.String(value=name) as only,) if word in KINDS:
                return syntax.Declaration(span, self._name(word), Name(only.span, name), ())
        return syntax.Command(span, self._name(word), tuple(filter(None, arguments)))

    # Parts of statements

    def parameters(self, span: Span, *names: Token | None) -> tuple[Name, ...]:
        return tuple(self._name(name) for name in names if name)

    def label(self, span: Span, name: Token) -> Name:
        return self._name(name)

    direction = joiner = name = label

    def scope(self, span: Span, name: Token, condition: Node | None) -> ForClause:
        return ForClause(self._name(name).span, cast(Scope, str(name)), condition)

    def repetition(self, span: Span, name: Token, items: Node, condition: Node | None) -> Node:
        return syntax.Repetition(span, self._name(name), items, condition)

    def goal(self, span: Span, label: Name | None, value: Node) -> Node:
        return syntax.ObjectivePart(span, label, value)

    def source(self, span: Span, token: Token) -> Node:
        return self.string(span, token) if token.type == "STRING" else self._name(token)

    def block(self, span: Span, *fields: Assignment) -> tuple[Assignment, ...]:
        seen: set[str] = set()
        for field in fields:
            if field.name in seen:
                raise SpecError.at(field.span, f"`{field.name}` is given twice", "keep one")
            seen.add(field.name)
        return fields

    def field(self, span: Span, key: Token, value: Node) -> Assignment:
        name = self._name(key)
        return Assignment(name.span, name.name, value)

    # Expressions

    def conversion(self, span: Span, operand: Node, unit: Token) -> Node:
        return syntax.Conversion(span, operand, self._unit(unit))

    def choice(self, span: Span, then: Node, condition: Node, otherwise: Node) -> Node:
        return syntax.Conditional(span, condition, then, otherwise)

    def binary(self, span: Span, left: Node, operator: Token, right: Node) -> Node:
        return syntax.Binary(span, str(operator), left, right)

    def unary(self, span: Span, operator: Token, operand: Node) -> Node:
        return syntax.Unary(span, str(operator), operand)

    def not_in(self, span: Span, left: Node, _not: Token, _in: Token, right: Node) -> Node:
        return syntax.Unary(span, "not", syntax.Binary(span, "in", left, right))

    def number(self, span: Span, digits: Token, unit: Token | None) -> Node:
        if math.isinf(float(digits)):
            raise SpecError.at(span, "this number is too large", "for no limit, write `unlimited`")
        return syntax.Numeral(span, float(digits), self._unit(unit) if unit else None)

    def clock(self, span: Span, token: Token) -> Node:
        hours, minutes, seconds = map(int, [*token.split(":"), "0"][:3])
        if minutes > 59 or seconds > 59:
            raise SpecError.at(span, f"{token} is not a clock time", "minutes run from 00 to 59")
        return syntax.ClockTime(span, 60 * hours + minutes + seconds / 60)

    def string(self, span: Span, token: Token) -> Node:
        return syntax.String(span, _unquoted(token))

    def attribute(self, span: Span, owner: Node, name: Token) -> Node:
        return syntax.Attribute(span, owner, str(name))

    def index(self, span: Span, owner: Node, key: Node) -> Node:
        return syntax.Index(span, owner, key)

    def call(self, span: Span, function: Token, *parts: Node | None) -> Node:
        options = self.block(span, *(part for part in parts if isinstance(part, Assignment)))
        arguments = tuple(part for part in parts if part and not isinstance(part, Assignment))
        if function == "count" and len(parts) == len(arguments) == 1:
            return self.filtered(span, function, arguments[0], None)
        return syntax.FunctionCall(span, self._name(function), arguments, options)

    def aggregate(self, span: Span, function: Token, body: Node, *clauses: Clause) -> Node:
        if function != "count":
            return syntax.Aggregation(span, self._name(function), body, _ordered(clauses))
        if scopes := [clause.scope for clause in clauses if isinstance(clause, ForClause)]:
            cure = f"write `count({scopes[0]} if condition)`"
            raise SpecError.at(span, "`count` takes a scope, without `for`", cure)
        if isinstance(body, Name) and body.name in _repeated_names(clauses):
            return syntax.Aggregation(span, self._name(function), None, _ordered(clauses))
        return self.filtered(span, function, body, None, *clauses)

    def filtered(
        self, span: Span, function: Token, scope: Node, condition: Node | None, *clauses: Clause
    ) -> Node:
        if function != "count":
            cure = "write `... for scope if condition`, or `a if condition else b`"
            raise SpecError.at(span, "this `if` has neither a `for` nor an `else`", cure)
        first: Clause
        match scope:
            case Name():
                first = ForClause(scope.span, cast(Scope, scope.name), condition)
            case syntax.Binary(operator="in", left=Name() as name) if name.name not in SCOPES:
                first = syntax.Repetition(scope.span, name, scope.right, condition)
            case _:
                cure = "write, for example, `count(visit if visit.hazmat)`"
                raise SpecError.at(scope.span, "`count` takes a scope", cure)
        return syntax.Aggregation(span, self._name(function), None, _ordered((first, *clauses)))

    def group(self, span: Span, inner: Node) -> Node:
        return inner

    def sequence(self, span: Span, *items: Node | None) -> Node:
        return syntax.Sequence(span, tuple(filter(None, items)))

    def loads(self, span: Span, *entries: Assignment) -> Node:
        return syntax.LoadLiteral(span, self.block(span, *entries))


def _repeated_names(clauses: tuple[Clause, ...]) -> set[str]:
    return {clause.name.name for clause in clauses if isinstance(clause, syntax.Repetition)}


def _ordered(clauses: tuple[Clause, ...]) -> tuple[Clause, ...]:
    """The clauses, with each filter that reads the item of a later one moved to the end."""
    scopes = [clause for clause in clauses if isinstance(clause, ForClause)]
    if len(scopes) > 1:
        cure = f"nest them: `sum(sum(... for {scopes[1].scope}) for {scopes[0].scope})`"
        raise SpecError.at(scopes[1].span, "this is a second scope after one expression", cure)
    ordered = list(clauses)
    for k, clause in enumerate(clauses):
        early = clause.condition
        if early and syntax.names_in(early) & _repeated_names(clauses[k + 1 :]):
            last = ordered[-1].condition
            both = syntax.Binary(early.span, "and", early, last) if last else early
            ordered[k] = evolve(clause, condition=None)
            ordered[-1] = evolve(ordered[-1], condition=both)
    return tuple(ordered)


def _unquoted(token: str) -> str:
    """Only a quote and a backslash can be escaped, so that Windows paths read as they look."""
    return re.sub(r'\\(["\\])', r"\1", token[1:-1])
