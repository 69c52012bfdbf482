"""The operators on values of every kind: numbers, conditions, text, things, lists and loads."""

import re
from functools import partial
from typing import Any

import numpy as np
from attrs import evolve

from evrpdsl.language.evaluation.arithmetic import Arithmetic
from evrpdsl.language.evaluation.fuzzy import lift, sign_of
from evrpdsl.language.evaluation.profiles import common_times, map_amounts, pairs_of, steps_of
from evrpdsl.language.units import TIME, Unit
from evrpdsl.language.values import (
    BLANK,
    FALSE,
    ONE,
    TRUE,
    UNLIMITED,
    ZERO,
    Blank,
    Fuzzy,
    Items,
    Loads,
    Namespace,
    Number,
    Numeric,
    Range,
    RouteOfVisit,
    Text,
    Things,
    Value,
    describe,
    map_readings,
    typical,
)
from evrpdsl.model.expressions import Operator
from evrpdsl.model.phrases import did_you_mean

_COLLECTIONS = (Items, Range, Loads)


def number(at: Arithmetic, value: Value, counting: bool = False) -> Numeric:
    """The value where a number is due. In a product or a sum, a condition counts as 1 or 0."""
    if isinstance(value, Loads) and len(value.parts) == 1:
        (value,) = value.parts.values()
    if isinstance(value, Blank):
        return value.zero or ZERO
    if isinstance(value, Number | Fuzzy):
        if not typical(value).truth:
            return value
        if counting:
            return map_readings(value, lambda truth: evolve(truth, truth=False, miss=None))
        cure = "write `1 if condition else 0`"
    elif isinstance(value, Loads):
        cure = f"name one, as in `.{next(iter(value.parts))}`"
    elif isinstance(value, Namespace | Things):
        cure = "name one of its fields after a `.`"
    elif isinstance(value, RouteOfVisit):
        cure = "routes can only be compared, with `==` or `!=`"
    else:
        cure = "give one number here"
    raise at.error(f"a number is due here, but this is {describe(value)}", cure)


def condition(at: Arithmetic, value: Value) -> Numeric:
    if isinstance(value, Blank):
        return FALSE
    if isinstance(value, Number | Fuzzy) and typical(value).truth:
        return value
    is_flag = isinstance(value, Number) and value.written is not None  # a column of ones and zeros
    if is_flag and isinstance(value, Number) and np.isin(value.values, (0, 1)).all():
        return evolve(value, truth=True)
    message = f"a condition is due here, but this is {describe(value)}"
    raise at.error(message, "compare it with something, or write `true` or `false`")


def text(at: Arithmetic, value: Value) -> Text | None:
    """The value as text, if it has such a reading."""
    match value:
        case Text():
            return value
        case Blank():
            return Text("")
        case Things():
            return Text(at.environment.things.ids(value.group)[value.values], value.axes)
        case Number() if value.written is not None:
            return Text(value.written, value.axes)
        case Range(written=str(written)) | Items(written=str(written)):
            return Text(written)
    return None


def split_list(written: str) -> list[str]:
    """The names in text such as `cold; heavy` or `[A-1, A-2]`."""
    parts = (part.strip().strip('"') for part in re.split("[;,|]", written.strip("[]")))
    return [part for part in parts if part]


def unary(at: Arithmetic, symbol: str, value: Value) -> Value:
    if symbol == "not":
        return negated(at, condition(at, value))
    operand = number(at, value)
    return operand if symbol == "+" else lift(at, partial(at.alike, "neg"), [operand], [False])


def negated(at: Arithmetic, truth: Numeric) -> Numeric:
    return lift(at, partial(at.apply, "not", truth=True), [truth], [False])


def logical(at: Arithmetic, operator: Operator, left: Numeric, right: Numeric) -> Numeric:
    return lift(at, partial(at.apply, operator, truth=True), [left, right], [True, True])


def binary(at: Arithmetic, symbol: str, left: Value, right: Value) -> Value:
    if symbol == "..":
        ends = [end if isinstance(end, Blank) else number(at, end) for end in (left, right)]
        return Range(*ends)
    if symbol == "in":
        return contains(at, left, right)
    if symbol in ("==", "!="):
        return equal(at, left, right, "eq" if symbol == "==" else "ne")
    if symbol in "*/":
        return product(at, "mul" if symbol == "*" else "div", left, right)
    operands = [number(at, left), number(at, right)]
    if symbol in "+-":
        operator: Operator = "add" if symbol == "+" else "sub"
        return lift(at, partial(at.alike, operator), operands, [True, symbol == "+"])
    if symbol == "^":
        rises = sign_of(operands[1]) if sign_of(operands[0]) is True else None
        return lift(at, at.power, operands, [rises, None])
    small_first = operands if symbol.startswith("<") else operands[::-1]
    return lift(
        at, partial(at.compare, "le" if "=" in symbol else "lt"), small_first, [False, True]
    )


def product(at: Arithmetic, operator: Operator, left: Value, right: Value) -> Value:
    """A list, a range or a load is scaled part by part."""
    if _is_collection(left, right):
        return map_amounts(left, lambda part: product(at, operator, part, right))
    if _is_collection(right, left) and operator == "mul":
        return map_amounts(right, lambda part: product(at, operator, left, part))
    operands = [number(at, left, counting=True), number(at, right, counting=operator == "mul")]
    if all(isinstance(operand, Number) for operand in operands):
        return at.product(operator, *map(typical, operands))
    directions = [sign_of(operands[1]), sign_of(operands[0], operator == "mul")]
    return lift(at, partial(at.product, operator), operands, directions)


def _is_collection(value: Value, factor: Value) -> bool:
    if isinstance(value, Loads) and len(value.parts) == 1 and isinstance(factor, Loads):
        return False
    return isinstance(value, _COLLECTIONS) and not isinstance(factor, _COLLECTIONS)


def convert(at: Arithmetic, value: Value, unit: Unit) -> Value:
    if isinstance(value, Blank):
        return Blank(Number(0.0, dimension=unit.dimension))
    return map_amounts(
        value, lambda part: map_readings(number(at, part), lambda one: at.convert(one, unit))
    )


def scale(at: Arithmetic, value: Value, factor: float) -> Value:
    if factor < 0:
        raise at.error("a param cannot be scaled by less than -100%", "give its values outright")
    return map_amounts(
        value, lambda part: map_readings(number(at, part), lambda one: at.scaled(one, factor))
    )


def equal(at: Arithmetic, left: Value, right: Value, operator: Operator = "eq") -> Numeric:
    if isinstance(left, RouteOfVisit) or isinstance(right, RouteOfVisit):
        if not (isinstance(left, RouteOfVisit) and isinstance(right, RouteOfVisit)):
            message = f"cannot compare {describe(left)} and {describe(right)}"
            raise at.error(message, "compare two visits' routes: `visit.route == visit(a).route`")
        return at.apply(operator, *(Number(formula=s.formula) for s in (left, right)), truth=True)
    for item, column in ((left, right), (right, left)):
        is_group = isinstance(item, Number) and item.is_group
        if is_group and isinstance(column, Number) and column.unset is not None:
            found: Any = equal(at, item, evolve(column, unset=None))
            is_member = (found.values != 0) & ~column.unset
            return Number(1.0 * (is_member == (operator == "eq")), column.axes, truth=True)
    worded = any(isinstance(side, Text | Things) for side in (left, right))
    asks_if_empty = BLANK in (left, right) and (_is_cell(left) or _is_cell(right))
    if worded or asks_if_empty:
        first, second = text(at, left), text(at, right)
        if first is None or second is None:
            message = f"cannot compare {describe(left)} and {describe(right)}"
            raise at.error(message, 'text and ids go in quotes: "7"')
        _warn_if_never(at, first, second)
        same = _same_text(at, first, second)
        return same if operator == "eq" else at.apply("not", same, truth=True)
    if any(isinstance(side, Number | Fuzzy) and typical(side).truth for side in (left, right)):
        operands = [condition(at, left), condition(at, right)]
    else:
        operands = [number(at, left), number(at, right)]
    return lift(at, partial(at.compare, operator), operands, [None, None])


def _is_cell(value: Value) -> bool:
    return isinstance(value, Number) and value.written is not None


def _same_text(at: Arithmetic, left: Text, right: Text) -> Number:
    """Compares codes, since the operands may broadcast to a whole matrix."""
    if bool(left.axes) != bool(right.axes):
        return Number(1.0 * (left.values == right.values), left.axes or right.axes, truth=True)
    codes: dict[str, int] = {}

    def coded(words: Any) -> Any:
        flat = [codes.setdefault(word, len(codes)) for word in np.asarray(words, object).flat]
        return np.array(flat, int).reshape(np.shape(words))

    (first, second), axes = at.align(*((coded(side.values), side.axes) for side in (left, right)))
    return Number(1.0 * (first == second) if axes else float(first == second), axes, truth=True)


def _warn_if_never(at: Arithmetic, left: Text, right: Text) -> None:
    """A misspelt name in a rule would switch the rule off unnoticed."""
    word, column = (left, right) if right.axes else (right, left)
    applies = column.axes and not word.axes and word.values and at.context.purpose == "plan"
    if applies and column.values.size and word.values not in column.values:
        message = f'nothing here is "{word.values}", so this comparison never changes'
        cure = did_you_mean(word.values, set(column.values.flat))
        at.environment.reporter.warn(at.span, message, cure)


def contains(at: Arithmetic, item: Value, whole: Value) -> Numeric:
    if isinstance(item, Items):
        return _contains_all(at, item, whole)
    if isinstance(whole, Range):
        return _within(at, number(at, item), whole)
    if isinstance(whole, Things) or _is_cell(whole):  # one cell is a list of one
        whole = Items((whole,))
    if isinstance(whole, Text | Blank):
        whole = _as_items(whole if isinstance(whole, Text) else Text(""))
    if not isinstance(whole, Items):
        message = f"`in` needs a list or a range after it, but this is {describe(whole)}"
        raise at.error(message, "write `x in [a, b]` or `x in low..high`")
    found = [_is_member(at, item, member) for member in whole.items]
    if whole.present:
        found = [logical(at, "and", *pair) for pair in zip(whole.present, found, strict=True)]
    return joined(at, "or", found)


def _contains_all(at: Arithmetic, items: Items, whole: Value) -> Numeric:
    found = [contains(at, item, whole) for item in items.items]
    if items.present:
        absent = (at.apply("not", present, truth=True) for present in items.present)
        found = [logical(at, "or", *pair) for pair in zip(absent, found, strict=True)]
    return joined(at, "and", found)


def joined(at: Arithmetic, operator: Operator, truths: list[Numeric]) -> Numeric:
    """By halves, to stay shallow."""
    if not truths:
        return TRUE if operator == "and" else FALSE
    if len(truths) == 1:
        return map_readings(truths[0], lambda truth: evolve(truth, miss=None))
    halves = truths[: len(truths) // 2], truths[len(truths) // 2 :]
    return logical(at, operator, *(joined(at, operator, half) for half in halves))


def _is_member(at: Arithmetic, item: Value, member: Value) -> Numeric:
    return (
        _within(at, number(at, item), member)
        if isinstance(member, Range)
        else equal(at, item, member)
    )


def _as_items(lists: Text) -> Items:
    words = np.asarray(lists.values, object)
    parts = [split_list(word) for word in words.flat]
    items, present = [], []
    for position in range(max(map(len, parts), default=0)):
        column = [part[position] if position < len(part) else "" for part in parts]
        members = np.array(column, object).reshape(words.shape)
        items.append(Text(members[()], lists.axes))
        present.append(Number(1.0 * (members != ""), lists.axes, truth=True))
    return Items(tuple(items), tuple(present))


def _within(at: Arithmetic, item: Numeric, bounds: Range) -> Numeric:
    def inside(low: Number, lower: Number, upper: Number, high: Number) -> Number:
        above, below = at.compare("le", low, lower), at.compare("le", upper, high)

        def miss() -> Number:
            return at.total([side.miss() for side in (above, below) if side.miss])

        return at.apply("and", above, below, truth=True, miss=miss)

    high = UNLIMITED if isinstance(bounds.high, Blank) else number(at, bounds.high)
    return lift(at, inside, [number(at, bounds.low), item, item, high], [False, True, False, True])


def choose(at: Arithmetic, chosen: Numeric, then: Value, otherwise: Value) -> Value:
    """`then if chosen else otherwise`, where the choice varies or depends on the plan."""
    if pairs_of(then) or pairs_of(otherwise):
        return _choose_profile(at, chosen, then, otherwise)
    if any(isinstance(side, Text | Things) for side in (then, otherwise)):
        first, second = text(at, then), text(at, otherwise)
        if first is None or second is None or not (isinstance(chosen, Number) and chosen.known):
            message = "text can only be chosen against text, by something known before the search"
            raise at.error(message, "move the comparison inside the `if`")
        sides = ((np.asarray(side.values, object), side.axes) for side in (first, second))
        arrays, axes = at.align((chosen.values, chosen.axes), *sides)
        return Text(np.where(*arrays), axes)
    operands = [
        side if isinstance(side, Number | Fuzzy) else number(at, side) for side in (then, otherwise)
    ]
    return lift(at, at.choose, [chosen, *operands], [None, True, True])


def _choose_profile(at: Arithmetic, chosen: Numeric, then: Value, otherwise: Value) -> Items:
    """Step by step, at the times of both."""
    first, second = (steps_of(at, ONE if isinstance(s, Blank) else s) for s in (then, otherwise))
    due = at.environment.units.due(TIME)
    return Items(
        tuple(
            Items(
                (Number(time, dimension=due), choose(at, chosen, first.at(time), second.at(time)))
            )
            for time in common_times(at, first, second)[0]
        )
    )


def item_at(at: Arithmetic, whole: Items, key: Value) -> Value:
    """Lists count from 1, as periods do."""
    position, size = number(at, key), len(whole.items)
    if not (isinstance(position, Number) and position.known and size):
        message = "this needs a list with items, and a position that is known before the search"
        raise at.error(message, "choose with `... if ... else ...`")
    outside = ~np.isin(position.values, np.arange(1, size + 1))
    at.refuse_where(outside, position.axes, "there is no such item", f"count from 1 to {size}")
    if position.scalar:
        return whole.items[0 if outside else int(position.values) - 1]
    result = whole.items[0]
    for place, item in enumerate(whole.items[1:], 2):
        here = Number(1.0 * (position.values == place), position.axes, truth=True)
        if isinstance(item, Loads) and isinstance(result, Loads):
            parts = result.parts.items()
            result = Loads({k: choose(at, here, item.parts.get(k, ZERO), v) for k, v in parts})
        else:
            result = choose(at, here, item, result)
    return result
