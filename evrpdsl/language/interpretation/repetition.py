"""`for k in LIST`: the items of a list, of a range of whole numbers, or of `distinct(...)`."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from attrs import evolve

from evrpdsl.language import syntax
from evrpdsl.language.errors import AlreadyReported
from evrpdsl.language.evaluation import nodes, operators
from evrpdsl.language.evaluation.arithmetic import Arithmetic
from evrpdsl.language.evaluation.context import Context
from evrpdsl.language.evaluation.environment import Environment
from evrpdsl.language.limits import MAX_REPEATS
from evrpdsl.language.things.registry import Registry
from evrpdsl.language.units import PLAIN
from evrpdsl.language.values import (
    Blank,
    Items,
    Number,
    Range,
    Text,
    Things,
    Value,
    aligned,
    describe,
    leaves,
)
from evrpdsl.language.vocabulary import SCOPES

_OF_THINGS = frozenset(("visit", "charge", "ride", "site", "stock", "unserved", "arc"))
_EXAMPLES = "write `for k in [a, b]`, `for k in 1..5` or `for k in distinct(visit.area)`"


def repetitions(
    environment: Environment, clause: syntax.Repetition, context: Context
) -> Iterator[tuple[Context, Value]]:
    """Each item in turn with its context, before the clause's filter."""
    if clause in environment.program.faulty:
        raise AlreadyReported
    at = nodes.at(environment, clause.items, context)
    if isinstance(clause.items, syntax.Name) and clause.items.name in SCOPES[:4]:
        raise at.error("a scope has no name for its element", f"write `for {clause.items.name}`")
    before_search = context
    if context.purpose != "data":
        before_search = evolve(context, purpose="data", scopes=frozenset(), invariants=None)
    items = _items(at, environment.evaluate(clause.items, before_search))
    invariants = {} if context.invariants is None else context.invariants
    for item in items:
        arguments = {**context.arguments, clause.name.name: item}
        yield evolve(context, arguments=arguments, invariants=invariants), item


def _items(at: Arithmetic, whole: Value) -> list[Value]:
    match whole:
        case Items():
            return [item for item in whole.items if not isinstance(item, Blank)]
        case Text():
            return [Text(word) for word in operators.split_list(whole.values)]
        case Blank():
            return []
        case Range(Number(dimension=first) as low, Number(dimension=second) as high):
            ends = float(low.values), float(high.values)
            if {first, second} != {PLAIN} or not all(end.is_integer() for end in ends):
                raise at.error("a range after `for` runs over whole numbers", _EXAMPLES)
            if ends[1] - ends[0] >= MAX_REPEATS:
                raise at.error(f"this range has over {MAX_REPEATS:,} items", "shorten it")
            return [Number(float(k), is_group=True) for k in range(int(ends[0]), int(ends[1]) + 1)]
    raise at.error(f"`for` needs a list here, but this is {describe(whole)}", _EXAMPLES)


def distinct(at: Arithmetic, things: Registry, node: syntax.Node) -> Items:
    """The values that things have for an attribute, in the order of their first use."""
    things.require_complete(at)
    outer = at.context
    context = Context("plan", _OF_THINGS, arguments=outer.arguments, anchor=outer.anchor)
    found: dict[object, Value] = {}
    value = at.environment.evaluate(node, context)
    present = value.present if isinstance(value, Items) else None
    for k, part in enumerate(value.items if present and isinstance(value, Items) else (value,)):
        column = operators.text(at, part) if isinstance(part, Things) else part
        if isinstance(column, Blank):
            continue
        if not (isinstance(column, Text) or (isinstance(column, Number) and column.known)):
            what = "depends on the plan" if isinstance(column, Number) else f"is {describe(part)}"
            message = f"`distinct` needs an attribute, but this {what}"
            raise at.error(message, "write, for example, `distinct(visit.area)`")
        masks = things.in_use(column.axes, context)
        masks += [(present[k].values != 0, present[k].axes)] if present else []
        for key, item in _entries(column, masks):
            found.setdefault(key, item)
    return Items(tuple(found.values()))


def _entries(column: Number | Text, masks: list[Any]) -> Iterator[tuple[object, Value]]:
    values = np.asarray(column.values, object if isinstance(column, Text) else float)
    used = np.ones(values.shape, bool)
    for mask in aligned((values, column.axes), *masks)[0][1:]:
        used &= mask
    if isinstance(column, Text):
        yield from ((word, Text(word)) for word in dict.fromkeys(values[used]) if word)
        return
    if column.unset is not None:
        used &= ~column.unset
    written = np.broadcast_to(np.asarray(column.written, object), values.shape)
    for number, cell in dict(zip(values[used].tolist(), written[used], strict=True)).items():
        if cell != "" and not math.isinf(number):
            yield (
                number,
                evolve(column, values=number, axes=(), written=cell, unset=None, is_group=True),
            )


def item_words(at: Arithmetic, item: Value) -> str:
    """An item as a message shows it."""
    if isinstance(item, Items | Range):
        return f"({', '.join(item_words(at, part) for part in leaves(item))})"
    if isinstance(item, Number) and item.truth:
        return "true" if item.values else "false"
    if isinstance(item, Number):
        return item.written or at.environment.units.show(item.values, item.dimension, item.unit)
    word = operators.text(at, item)
    return f'"{word.values}"' if word else describe(item)
