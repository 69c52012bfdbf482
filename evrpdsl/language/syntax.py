"""The syntax tree. Every node knows its place; nodes are compared by identity."""

from collections.abc import Iterator
from functools import cache
from typing import Any, TypeAlias, cast

from attrs import fields, frozen

from evrpdsl.model.diagnostics import Span
from evrpdsl.model.expressions import Scope

_DECLARING = ("span", "name", "label", "word", "function", "parameters")


@frozen(eq=False)
class Node:
    span: Span

    @property
    def text(self) -> str:
        """The user's own words, as far as they lie on one line."""
        start = self.span.column - 1
        return self.span.text[start : start + self.span.width]


@frozen(eq=False)
class UnitToken(Node):
    name: str


@frozen(eq=False)
class Numeral(Node):
    value: float
    unit: UnitToken | None = None


@frozen(eq=False)
class ClockTime(Node):
    minutes: float


@frozen(eq=False)
class String(Node):
    value: str


@frozen(eq=False)
class Name(Node):
    name: str


@frozen(eq=False)
class Attribute(Node):
    owner: Node
    name: str


@frozen(eq=False)
class Index(Node):
    owner: Node
    key: Node


@frozen(eq=False)
class Unary(Node):
    operator: str
    operand: Node


@frozen(eq=False)
class Binary(Node):
    operator: str
    left: Node
    right: Node


@frozen(eq=False)
class Conditional(Node):
    condition: Node
    then: Node
    otherwise: Node


@frozen(eq=False)
class Conversion(Node):
    operand: Node
    unit: UnitToken


@frozen(eq=False)
class Scaling(Node):
    """A param's default, scaled by a sweep. Unlike a product, it keeps a share a share."""

    operand: Node
    factor: float


@frozen(eq=False)
class Assignment(Node):
    """`name = value` in a block or a call, or `name: value` in a load. The span is the name's."""

    name: str
    value: Node


@frozen(eq=False)
class FunctionCall(Node):
    function: Name
    arguments: tuple[Node, ...]
    options: tuple[Assignment, ...] = ()


@frozen(eq=False)
class ForClause(Node):
    """`scope [if condition]`. The span is the scope's."""

    scope: Scope  # once its name has been checked
    condition: Node | None = None


@frozen(eq=False)
class Repetition(Node):
    """`for name in items [if condition]`."""

    name: Name
    items: Node
    condition: Node | None = None


Clause: TypeAlias = ForClause | Repetition


@frozen(eq=False)
class Aggregation(Node):
    function: Name
    body: Node | None  # `count` has none
    clauses: tuple[Clause, ...]  # with at most one scope among them


@frozen(eq=False)
class Sequence(Node):
    """A list or a pair."""

    items: tuple[Node, ...]


@frozen(eq=False)
class LoadLiteral(Node):
    entries: tuple[Assignment, ...]


@frozen(eq=False)
class Param(Node):
    name: Name
    value: Node


@frozen(eq=False)
class Let(Node):
    name: Name
    parameters: tuple[Name, ...]
    value: Node


@frozen(eq=False)
class RuleLine(Node):
    verb: str  # require, prefer or forbid
    label: Name | None
    holds: Node | None  # `forbid` has none
    clauses: tuple[Clause, ...]
    costs: Node | None = None

    @property
    def scope(self) -> Scope | None:
        return next((c.scope for c in self.clauses if isinstance(c, ForClause)), None)


@frozen(eq=False)
class ObjectivePart(Node):
    label: Name | None
    value: Node
    maximize: bool = False


@frozen(eq=False)
class Objectives(Node):
    goals: tuple[ObjectivePart, ...]
    versus: bool


@frozen(eq=False)
class FigureLine(Node):
    verb: str  # report or pay
    label: Name
    value: Node


@frozen(eq=False)
class Setting(Node):
    word: Name
    value: Node


@frozen(eq=False)
class Declaration(Node):
    """`word name { ... }`, such as a customer, a resource or the network."""

    word: Name
    name: Name | None
    fields: tuple[Assignment, ...]


@frozen(eq=False)
class Tabled(Node):
    """`word from "file" sheet "name" if condition { ... }`."""

    word: Name
    source: Node
    sheet: Node | None
    condition: Node | None
    fields: tuple[Assignment, ...]


@frozen(eq=False)
class Command(Node):
    """`word a, b`, such as `include "file"`."""

    word: Name
    arguments: tuple[Node, ...]


Statement: TypeAlias = (
    Param | Let | RuleLine | Objectives | FigureLine | Setting | Declaration | Tabled | Command
)


@cache
def _fields_below(kind: Any) -> list[str]:
    return [field.name for field in fields(kind) if field.name not in _DECLARING]


def children(node: Node) -> tuple[Node, ...]:
    """The expressions and fields directly below a node; not the names that it declares."""
    below: list[Node] = []
    for name in _fields_below(cast(Any, type(node))):
        part = getattr(node, name)
        below += part if isinstance(part, tuple) else [part] * isinstance(part, Node)
    return tuple(below)


def walk(node: Node) -> Iterator[Node]:
    pending = [node]
    while pending:
        node = pending.pop()
        yield node
        pending.extend(reversed(children(node)))


def names_in(node: Node) -> frozenset[str]:
    return frozenset(part.name for part in walk(node) if isinstance(part, Name))
