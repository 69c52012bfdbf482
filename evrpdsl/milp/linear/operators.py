"""One small rule for each operator. A rule returns None for arguments that it cannot make linear.

`side` is where the reader of the result wants it. If less is better (`LOW`), the result only
has to be kept from falling below its true value, which often spares a binary variable.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from evrpdsl.analysis.monotonicity import EITHER, HIGH, LOW
from evrpdsl.analysis.ranges import combined
from evrpdsl.milp.linear.terms import LinearTerm, Selection, known, linear, tabled
from evrpdsl.milp.linear.writer import Writer
from evrpdsl.model.expressions import TOLERANCE, Operator

STRICT = 1e-5  # by how much a strict inequality must hold: clear of the language's tolerance
_LEAK = 2e-7  # the part of a big-M that a nearly whole switch lets through
_LONGEST_FORMULA = 1500  # characters; Python cannot read a sum of a thousand terms
_MOST_OPTIONS = 400


def add(w: Writer, side: int, a: LinearTerm, b: LinearTerm) -> LinearTerm:
    # Without brackets, which Python would not let a long sum nest.
    formula = " + ".join(
        x.formula if x.values is None and x.formula else w.formula(x) for x in (a, b)
    )
    if len(formula) > _LONGEST_FORMULA:
        formula = w.program.define(w.name("part"), w.frame.over, formula, "Part of a long sum.")
    return linear(formula, *combined("add", a.interval, b.interval), a.whole and b.whole)


def subtract(w: Writer, side: int, a: LinearTerm, b: LinearTerm) -> LinearTerm:
    return add(w, side, a, negate(w, side, b))


def negate(w: Writer, side: int, a: LinearTerm) -> LinearTerm:
    if a.is_known:
        return known(-a.low, f"(-{w.factor(a)})")
    return linear(f"-{w.formula(a)}", -a.high, -a.low, a.whole)


def multiply(w: Writer, side: int, a: LinearTerm, b: LinearTerm) -> LinearTerm | None:
    low, high = combined("mul", a.interval, b.interval)
    for factor, other in ((a, b), (b, a)):
        if factor.is_known:
            formula = f"{w.factor(factor)} * {w.formula(other)}"
            return linear(formula, low, high, a.whole and b.whole)
    for factor, other in ((a, b), (b, a)):
        if factor.is_truth:
            return gate(w, other, w.formula(factor), w.frame.present)
    for factor, other in ((a, b), (b, a)):
        if factor.choice is not None:
            return linear(_by_option(w, factor, other), low, high, a.whole and b.whole)
    return None


def divide(w: Writer, side: int, a: LinearTerm, b: LinearTerm) -> LinearTerm | None:
    if b.values is None:
        return None
    with np.errstate(divide="ignore"):
        inverse = 1.0 / b.values
    return multiply(w, side, a, tabled(inverse, b.choice) if b.choice else known(inverse[:, 0]))


def gate(w: Writer, term: LinearTerm, switch: str, present: str) -> LinearTerm:
    """The term where the switch is on, else 0. The term is 0 unless `present`."""
    if term.is_known:
        formula = f"{w.factor(term)} * {switch}"
        return linear(formula, np.minimum(term.low, 0), np.maximum(term.high, 0), term.whole)
    value, low, high = w.formula(term), w.number(term.low), w.number(term.high)
    ends = np.minimum(term.low, 0), np.maximum(term.high, 0)
    product = w.variable("product", "A value times a 0 or 1", *ends, term.whole)
    own, off = product.formula, f"({present} - {switch})"
    for role, formula, sentence in (
        ("off_most", f"{own} <= {high} * {switch}", "The product is 0 if the switch is off."),
        ("off_least", f"{own} >= {low} * {switch}", "The same, from below."),
        ("on_most", f"{own} <= {value} - {low} * {off}", "It is the value if the switch is on."),
        ("on_least", f"{own} >= {value} - {high} * {off}", "The same, from below."),
    ):
        w.rows(role, formula, sentence, term.is_finite)
    return product


def _by_option(w: Writer, table: LinearTerm, other: LinearTerm) -> str:
    """A table times a term: the term is handed whole to the option that is picked."""
    assert table.choice is not None
    program, picks = w.program, table.choice.picks
    each, over = w.options(table.choice)
    finite = other.is_finite
    low = w.number(other.low[finite].min(initial=0))
    high = w.number(other.high[finite].max(initial=0))
    meaning = "A value, under the option picked."
    portion = program.variable(w.name("portion"), over, meaning, low, high)
    sentence = "An option that is not picked has no portion."
    for role, relation, end in (("most", "<=", other.high), ("least", ">=", other.low)):
        formula = f"{portion} {relation} {w.number(end)} * {picks}"
        program.rows(w.name(f"portion_{role}"), over, formula, sentence, w.span)
    formula = f"sum({portion} for v in {each}) == {w.formula(other)}"
    w.rows("portions", formula, "The portions make up the value.", finite)
    return w.weighted_picks(table.values, table.choice, portion)


def as_table(w: Writer, term: LinearTerm) -> LinearTerm | None:
    """A whole number of small range as a choice among its values."""
    if not term.whole or not term.is_finite.all():
        return None
    low, high = np.ceil(term.low - TOLERANCE), np.floor(term.high + TOLERANCE)
    counts = np.maximum(high - low, 0).astype(int) + 1
    if counts.max(initial=1) > _MOST_OPTIONS:
        return None
    each, over = w.options(Selection("", counts))
    picks = w.program.binary(w.name("takes"), over, "1 if a whole number takes this value.")
    values = np.minimum(low[:, None] + np.arange(counts.max(initial=1)), high[:, None])
    table = tabled(values, Selection(picks, counts))
    w.rows("one_value", f"sum({picks} for v in {each}) == {w.frame.present}", "It takes one value.")
    w.rows("value", f"{w.formula(table)} == {w.formula(term)}", "That value is the number's.")
    return table


def maximum(w: Writer, side: int, a: LinearTerm, b: LinearTerm) -> LinearTerm:
    a_wins = a.low >= b.high
    b_wins = (b.low >= a.high) & ~a_wins
    larger = w.variable(
        "larger", "The larger of two", *combined("max", a.interval, b.interval), a.whole and b.whole
    )
    sides = [(w.formula(a), a, b, ~b_wins), (w.formula(b), b, a, ~a_wins)]
    if side != HIGH:
        for value, one, _, matters in sides:
            matters = matters & ~(one.is_known & (one.low == larger.low))  # its bound says so
            sentence = "The larger of two is at least each."
            w.rows(
                "above",
                f"{larger.formula} >= {value}",
                sentence,
                matters & larger.is_finite & one.is_finite,
            )
    if side != LOW:
        first = w.switch("first", "1 if the first of two is the larger").formula
        passed_over = [f"({w.frame.present} - {first})", first]
        for (value, one, other, matters), off in zip(sides, passed_over, strict=True):
            with np.errstate(invalid="ignore"):
                room = w.number(np.maximum(other.high - one.low, 0))
            formula = f"{larger.formula} <= {value} + {room} * {off}"
            w.rows(
                "equal",
                formula,
                "It is one of the two.",
                matters & larger.is_finite & one.is_finite,
            )
    return larger


def minimum(w: Writer, side: int, a: LinearTerm, b: LinearTerm) -> LinearTerm:
    return negate(w, side, maximum(w, -side, negate(w, side, a), negate(w, side, b)))


def absolute(w: Writer, side: int, a: LinearTerm) -> LinearTerm:
    size = maximum(w, side, a, negate(w, side, a))
    return linear(str(size.formula), np.maximum(size.low, 0), size.high, size.whole)


def margin(difference: LinearTerm) -> Any:
    """The least by which a difference exceeds 0 when a switch says that it does."""
    reach = np.where(difference.is_finite, np.maximum(-difference.low, 0.0), 0.0)
    return 1.0 if difference.whole else STRICT + _LEAK * reach.max(initial=0)


def at_most(w: Writer, side: int, a: LinearTerm, b: LinearTerm) -> LinearTerm:
    difference = subtract(w, EITHER, a, b)
    surely, possibly = combined("le", a.interval, b.interval)
    holds = w.switch("holds", "1 if a comparison holds", surely, possibly)
    undecided = (surely != possibly) & difference.is_finite
    value, fails = w.formula(difference), f"({w.frame.present} - {holds.formula})"
    if side != LOW:
        formula = f"{value} <= {w.number(difference.high)} * {fails}"
        w.rows("if_true", formula, "A comparison that is said to hold does hold.", undecided)
    if side != HIGH:
        least = w.number(
            np.minimum(margin(difference), difference.high), "margin", "A small margin"
        )
        formula = f"{value} >= {least} * {fails} + {w.number(difference.low)} * {holds.formula}"
        w.rows("if_false", formula, "A comparison that is said to fail does fail.", undecided)
    return holds


def less(w: Writer, side: int, a: LinearTerm, b: LinearTerm) -> LinearTerm:
    return negation(w, side, at_most(w, -side, b, a))


def equal(w: Writer, side: int, a: LinearTerm, b: LinearTerm) -> LinearTerm:
    return both(w, side, at_most(w, side, a, b), at_most(w, side, b, a))


def unequal(w: Writer, side: int, a: LinearTerm, b: LinearTerm) -> LinearTerm:
    return negation(w, side, equal(w, -side, a, b))


def negation(w: Writer, side: int, a: LinearTerm) -> LinearTerm:
    return subtract(w, side, w.constant(1), a)


def both(w: Writer, side: int, a: LinearTerm, b: LinearTerm) -> LinearTerm:
    if a.is_known or b.is_known:
        product = multiply(w, side, a, b)
        assert product is not None
        return product
    truth = w.variable(
        "both", "1 if two conditions hold", *combined("and", a.interval, b.interval), True
    )
    first, second = w.formula(a), w.formula(b)
    if side != LOW:
        for one in (first, second):
            w.rows("needs", f"{truth.formula} <= {one}", "Both hold only if each does.")
    if side != HIGH:
        formula = f"{truth.formula} >= {first} + {second} - {w.frame.present}"
        w.rows("follows", formula, "Both hold if each does.")
    return truth


def either(w: Writer, side: int, a: LinearTerm, b: LinearTerm) -> LinearTerm:
    return negation(w, side, both(w, -side, negation(w, side, a), negation(w, side, b)))


def conditional(w: Writer, side: int, test: LinearTerm, a: LinearTerm, b: LinearTerm) -> LinearTerm:
    low, high = combined("if", test.interval, a.interval, b.interval)
    if test.is_known:
        formula = f"{w.factor(test)} * {w.formula(a)} + (1 - {w.factor(test)}) * {w.formula(b)}"
    else:
        gain = known(a.low - b.low) if a.is_known and b.is_known else subtract(w, side, a, b)
        formula = f"{w.formula(b)} + {w.formula(gate(w, gain, w.formula(test), w.frame.present))}"
    return linear(formula, low, high, a.whole and b.whole)


def floor(w: Writer, side: int, a: LinearTerm) -> LinearTerm:
    if a.whole:
        return a
    whole = w.variable(
        "whole", "A value rounded down", np.floor(a.low), np.floor(a.high), True, "Integers"
    )
    rest = f"{w.formula(a)} - {whole.formula}"
    w.rows("not_above", f"{rest} >= 0", "Rounding down never adds.", a.is_finite)
    formula = f"{rest} <= {1 - STRICT} * {w.frame.present}"
    w.rows("near", formula, "Rounding down takes off less than 1.", a.is_finite)
    return whole


def ceiling(w: Writer, side: int, a: LinearTerm) -> LinearTerm:
    return negate(w, side, floor(w, -side, negate(w, side, a)))


def nearest(w: Writer, side: int, a: LinearTerm) -> LinearTerm:
    return a if a.whole else floor(w, side, add(w, side, a, w.constant(0.5)))


def power(w: Writer, side: int, a: LinearTerm, b: LinearTerm) -> LinearTerm | None:
    return a if b.is_known and np.all(b.low == 1) else None


RULES: dict[Operator, Callable[..., LinearTerm | None]] = {
    "add": add,
    "sub": subtract,
    "mul": multiply,
    "div": divide,
    "pow": power,
    "neg": negate,
    "min": minimum,
    "max": maximum,
    "abs": absolute,
    "round": nearest,
    "floor": floor,
    "ceil": ceiling,
    "le": at_most,
    "lt": less,
    "eq": equal,
    "ne": unequal,
    "and": both,
    "or": either,
    "not": negation,
    "if": conditional,
}
