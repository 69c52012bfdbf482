"""What a line of a table's block says of the row, found without working it out."""

from collections.abc import Iterator

from evrpdsl.language import syntax
from evrpdsl.language.program import Program


def reached(program: Program, start: syntax.Node) -> Iterator[syntax.Node]:
    """The expression's nodes, and those of the lets and params that it names."""
    pending, seen = [start], set()
    while pending:
        for node in syntax.walk(pending.pop()):
            yield node
            named = program.lookup(node) if isinstance(node, syntax.Name) else None
            if isinstance(named, syntax.Let | syntax.Param) and named not in seen:
                seen.add(named)
                pending.append(named.value)


def row_names(program: Program, start: syntax.Node) -> list[str]:
    """The names that it reads from the row, also as attributes of `vehicle`."""
    return [name for node in reached(program, start) if (name := _row_name(node))]


def bare_row_names(node: syntax.Node) -> list[str]:
    """Those that stand as the value itself, or as its ends or items, with no arithmetic."""
    match node:
        case syntax.Binary(operator=".."):
            parts: tuple[syntax.Node, ...] = (node.left, node.right)
        case syntax.Sequence():
            parts = node.items
        case syntax.Conditional():
            parts = (node.then, node.otherwise)
        case _:
            return [name] if (name := _row_name(node)) else []
    return [name for part in parts for name in bare_row_names(part)]


def _row_name(node: syntax.Node) -> str | None:
    match node:
        case syntax.Attribute(owner=syntax.Name(name="row" | "vehicle"), name=name):
            return name
        case syntax.Index(owner=syntax.Name(name="row"), key=syntax.String(value=name)):
            return name
    return None
