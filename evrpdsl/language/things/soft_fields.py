"""Fields whose names a spec may also use for attributes of its own. The spec's use wins."""

import math
from typing import Any

from evrpdsl.language import syntax
from evrpdsl.language.program import Program
from evrpdsl.language.things.fields import Schema
from evrpdsl.language.things.registry import Registry, group_of
from evrpdsl.language.things.thing import Thing
from evrpdsl.language.values import UNLIMITED, ZERO, Range, Value
from evrpdsl.language.vocabulary import OWNERS

_AS_AT_A_STATION = ("power", "curve", "swap", "price")


def yield_to_own_uses(program: Program, schema: Schema) -> dict[tuple[str, str], syntax.Node]:
    """Take such fields out of the schema. Gives, by kind and name, the node that reads each."""
    for field, _ in program.extensions.fields:
        for kind in set(field.on) & schema.keys():
            if field.name in schema[kind] and not schema[kind][field.name].by_column:
                del schema[kind][field.name]
    depots_charge = any(
        _lines(program, kind, name) and not _readers(program, kind, name)
        for kind, name in (("fleet", "trips"), ("depot", "overnight"))
    )
    own = {}
    for kind, fields in schema.items():
        for name in [name for name, known in fields.items() if not known.by_column]:
            readers = _readers(program, kind, name)
            if name in _AS_AT_A_STATION and depots_charge:
                readers = [(word, node) for word, node in readers if not _is_charger(program, word)]
            if name == "plugs" and _plugs_are_chosen(program):
                readers = [(word, node) for word, node in readers if word != "site"]
            if readers:
                own[kind, name] = readers[0][1]
                del fields[name]
    return own


def warn_of_own_uses(
    program: Program, things: Registry, own: dict[tuple[str, str], syntax.Node]
) -> None:
    for (kind, name), reader in own.items():
        if holder := next((thing for thing in things.of_kind(kind) if thing.gives(name)), None):
            warn_of_own_use(program, holder, name, reader)


def warn_of_own_use(program: Program, holder: Thing, name: str, reader: syntax.Node) -> None:
    message = (
        f"`{name}` of {holder} is the spec's own attribute and not the field of that name, "
        f"as {reader.span} reads it"
    )
    cure = (
        f"to get the field, set `{name}` in the block, and read a param or another attribute there"
    )
    program.reporter.warn(holder.span_of(name), message, cure)


def field_of(thing: Thing, name: str) -> Value | None:
    """None also where the name is an attribute of the spec's own, or a plugin's field."""
    known = thing.types.get(name)
    return thing.value(name) if known and not known.of_plugin else None


def field_number(thing: Thing, name: str, default: float) -> float:
    return thing.number(name, default) if field_of(thing, name) else default


def count_of(thing: Thing, name: str) -> tuple[int, int | None]:
    """The least and the most; one number is the most."""
    count: Any = field_of(thing, name) or UNLIMITED
    ends: Any = (count.low, count.high) if isinstance(count, Range) else (ZERO, count)
    least, most = ends
    return int(least.values), None if math.isinf(most.values) else int(most.values)


def _readers(program: Program, kind: str, name: str) -> list[tuple[str, syntax.Node]]:
    owners = {"any", group_of(kind), *(["arc"] if kind == "fleet" else [])}
    found = program.readers.get(name, ())
    return [(word, node) for word, node in found if OWNERS.get(word, "any") in owners]


def _lines(program: Program, kind: str, name: str) -> list[syntax.Assignment]:
    blocks = (block for block in program.things if block.word.name in (kind, f"{kind}s"))
    return [line for block in blocks for line in block.fields if line.name == name]


def _is_charger(program: Program, word: str) -> bool:
    named = program.names.get(word)
    return word == "charge" or (
        isinstance(named, syntax.Declaration) and named.word.name == "station"
    )


def _plugs_are_chosen(program: Program) -> bool:
    """Then `site.plugs` is the number that the plan chooses, unless it is used as a range."""
    kinds = ("station", "depot")
    if any(
        _lines(program, k, "plug_cost") and not _readers(program, k, "plug_cost") for k in kinds
    ):
        return True
    values = [line.value for kind in kinds for line in _lines(program, kind, "plugs")]
    is_range = any(isinstance(node, syntax.Binary) and node.operator == ".." for node in values)
    reads = {node for _, node in program.readers.get("plugs", ())}
    return is_range and not any(
        (isinstance(node, syntax.Attribute) and node.owner in reads)
        or (isinstance(node, syntax.Binary) and node.operator == "in" and node.right in reads)
        or (isinstance(node, syntax.Let) and node.value in reads)
        for statement in program.written
        for node in syntax.walk(statement)
    )
