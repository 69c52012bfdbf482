"""One small rule for each operator. A rule returns None for arguments that it cannot make linear.

`wish` is what the reader of the result is pushing for. If less is better (RISES), the result only
has to be kept from falling below its true value, which often spares a binary variable.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from evrpdsl.milp.analysis.extents import apply
from evrpdsl.milp.analysis.shape import EITHER, FALLS, RISES
from evrpdsl.milp.linear.terms import Choice, Term, known, linear, tabled
from evrpdsl.milp.linear.writer import Writer
from evrpdsl.model.expressions import TOLERANCE, Operator

STRICT = 1e-5  # by how much a strict inequality must hold: clear of the language's tolerance
_LEAK = 2e-7  # the part of a big-M that a nearly whole switch lets through
_MOST_OPTIONS = 400


def add(w: Writer, wish: int, a: Term, b: Term) -> Term:
    # Without brackets, which Python would not let a long sum nest.
    formula = " + ".join(
        x.formula if x.values is None and x.formula else w.formula(x) for x in (a, b)
    )
    return linear(formula, *apply("add", a.interval, b.interval), a.whole and b.whole)


def subtract(w: Writer, wish: int, a: Term, b: Term) -> Term:
    return add(w, wish, a, negate(w, wish, b))


def negate(w: Writer, wish: int, a: Term) -> Term:
    if a.is_known:
        return known(-a.low, f"(-{w.factor(a)})")
    return linear(f"-{w.formula(a)}", -a.high, -a.low, a.whole)


def multiply(w: Writer, wish: int, a: Term, b: Term) -> Term | None:
    low, high = apply("mul", a.interval, b.interval)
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


def divide(w: Writer, wish: int, a: Term, b: Term) -> Term | None:
    if b.values is None:
        return None
    with np.errstate(divide="ignore"):
        inverse = 1.0 / b.values
    return multiply(w, wish, a, tabled(inverse, b.choice) if b.choice else known(inverse[:, 0]))


def gate(w: Writer, term: Term, switch: str, present: str) -> Term:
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


def _by_option(w: Writer, table: Term, other: Term) -> str:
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


def as_table(w: Writer, term: Term) -> Term | None:
    """A whole number of small range as a choice among its values."""
    if not term.whole or not term.is_finite.all():
        return None
    low, high = np.ceil(term.low - TOLERANCE), np.floor(term.high + TOLERANCE)
    counts = np.maximum(high - low, 0).astype(int) + 1
    if counts.max(initial=1) > _MOST_OPTIONS:
        return None
    each, over = w.options(Choice("", counts))
    picks = w.program.binary(w.name("takes"), over, "1 if a whole number takes this value.")
    values = np.minimum(low[:, None] + np.arange(counts.max(initial=1)), high[:, None])
    table = tabled(values, Choice(picks, counts))
    w.rows("one_value", f"sum({picks} for v in {each}) == {w.frame.present}", "It takes one value.")
    w.rows("value", f"{w.formula(table)} == {w.formula(term)}", "That value is the number's.")
    return table


def maximum(w: Writer, wish: int, a: Term, b: Term) -> Term:
    a_wins = a.low >= b.high
    b_wins = (b.low >= a.high) & ~a_wins
    larger = w.variable(
        "larger", "The larger of two", *apply("max", a.interval, b.interval), a.whole and b.whole
    )
    sides = [(w.formula(a), a, b, ~b_wins), (w.formula(b), b, a, ~a_wins)]
    if wish != FALLS:
        for value, side, _, matters in sides:
            matters = matters & ~(side.is_known & (side.low == larger.low))  # its bound says so
            sentence = "The larger of two is at least each."
            w.rows(
                "above",
                f"{larger.formula} >= {value}",
                sentence,
                matters & larger.is_finite & side.is_finite,
            )
    if wish != RISES:
        first = w.switch("first", "1 if the first of two is the larger").formula
        passed_over = [f"({w.frame.present} - {first})", first]
        for (value, side, other, matters), off in zip(sides, passed_over, strict=True):
            with np.errstate(invalid="ignore"):
                room = w.number(np.maximum(other.high - side.low, 0))
            formula = f"{larger.formula} <= {value} + {room} * {off}"
            w.rows(
                "equal",
                formula,
                "It is one of the two.",
                matters & larger.is_finite & side.is_finite,
            )
    return larger


def minimum(w: Writer, wish: int, a: Term, b: Term) -> Term:
    return negate(w, wish, maximum(w, -wish, negate(w, wish, a), negate(w, wish, b)))


def absolute(w: Writer, wish: int, a: Term) -> Term:
    size = maximum(w, wish, a, negate(w, wish, a))
    return linear(str(size.formula), np.maximum(size.low, 0), size.high, size.whole)


def margin(difference: Term) -> Any:
    """The least by which a difference exceeds 0 when a switch says that it does."""
    reach = np.where(difference.is_finite, np.maximum(-difference.low, 0.0), 0.0)
    return 1.0 if difference.whole else STRICT + _LEAK * reach.max(initial=0)


def at_most(w: Writer, wish: int, a: Term, b: Term) -> Term:
    difference = subtract(w, EITHER, a, b)
    surely, possibly = apply("le", a.interval, b.interval)
    holds = w.switch("holds", "1 if a comparison holds", surely, possibly)
    undecided = (surely != possibly) & difference.is_finite
    value, fails = w.formula(difference), f"({w.frame.present} - {holds.formula})"
    if wish != RISES:
        formula = f"{value} <= {w.number(difference.high)} * {fails}"
        w.rows("if_true", formula, "A comparison that is said to hold does hold.", undecided)
    if wish != FALLS:
        least = w.number(
            np.minimum(margin(difference), difference.high), "margin", "A small margin"
        )
        formula = f"{value} >= {least} * {fails} + {w.number(difference.low)} * {holds.formula}"
        w.rows("if_false", formula, "A comparison that is said to fail does fail.", undecided)
    return holds


def less(w: Writer, wish: int, a: Term, b: Term) -> Term:
    return negation(w, wish, at_most(w, -wish, b, a))


def equal(w: Writer, wish: int, a: Term, b: Term) -> Term:
    return both(w, wish, at_most(w, wish, a, b), at_most(w, wish, b, a))


def unequal(w: Writer, wish: int, a: Term, b: Term) -> Term:
    return negation(w, wish, equal(w, -wish, a, b))


def negation(w: Writer, wish: int, a: Term) -> Term:
    return subtract(w, wish, w.constant(1), a)


def both(w: Writer, wish: int, a: Term, b: Term) -> Term:
    if a.is_known or b.is_known:
        product = multiply(w, wish, a, b)
        assert product is not None
        return product
    truth = w.variable(
        "both", "1 if two conditions hold", *apply("and", a.interval, b.interval), True
    )
    first, second = w.formula(a), w.formula(b)
    if wish != RISES:
        for side in (first, second):
            w.rows("needs", f"{truth.formula} <= {side}", "Both hold only if each does.")
    if wish != FALLS:
        formula = f"{truth.formula} >= {first} + {second} - {w.frame.present}"
        w.rows("follows", formula, "Both hold if each does.")
    return truth


def either(w: Writer, wish: int, a: Term, b: Term) -> Term:
    return negation(w, wish, both(w, -wish, negation(w, wish, a), negation(w, wish, b)))


def conditional(w: Writer, wish: int, test: Term, a: Term, b: Term) -> Term:
    low, high = apply("if", test.interval, a.interval, b.interval)
    if test.is_known:
        formula = f"{w.factor(test)} * {w.formula(a)} + (1 - {w.factor(test)}) * {w.formula(b)}"
    else:
        gain = known(a.low - b.low) if a.is_known and b.is_known else subtract(w, wish, a, b)
        formula = f"{w.formula(b)} + {w.formula(gate(w, gain, w.formula(test), w.frame.present))}"
    return linear(formula, low, high, a.whole and b.whole)


def floor(w: Writer, wish: int, a: Term) -> Term:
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


def ceiling(w: Writer, wish: int, a: Term) -> Term:
    return negate(w, wish, floor(w, -wish, negate(w, wish, a)))


def nearest(w: Writer, wish: int, a: Term) -> Term:
    return a if a.whole else floor(w, wish, add(w, wish, a, w.constant(0.5)))


def power(w: Writer, wish: int, a: Term, b: Term) -> Term | None:
    return a if b.is_known and np.all(b.low == 1) else None


RULES: dict[Operator, Callable[..., Term | None]] = {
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
