"""Sums and extremes over the elements that lie within each row of an outer frame."""

from collections import defaultdict
from typing import Any

import numpy as np
from attrs import frozen

from evrpdsl.analysis.monotonicity import HIGH, LOW
from evrpdsl.milp.linear.terms import LinearTerm, linear
from evrpdsl.milp.linear.writer import Writer


@frozen
class Nest:
    outer: Writer
    inner: Writer
    owners: Any  # for each inner row, its outer row
    owner: str  # formula: the outer index, as an inner row knows it
    each: str  # the `for` clause over the inner rows of one outer row

    def total(self, formula: str) -> str:
        return f"sum({formula} {self.each})"

    def largest(self, values: Any) -> Any:
        """For each outer row, the largest of its finite values and 0."""
        found = np.zeros(len(self.outer.frame))
        np.maximum.at(found, self.owners, np.where(np.isfinite(values), values, 0.0))
        return found

    def largest_sum(self, values: Any) -> Any:
        """For each outer row, the most that the values of one plan can add up to."""
        frame = self.inner.frame
        binding = frame.bindings[str(frame.own)]
        elements, numbers = binding.elements, binding.numbers
        values = np.where(np.isfinite(values), values, 0.0)
        if elements.most is not None:
            values = values * elements.most[numbers]
        slots = numbers if elements.slots is None else elements.slots[numbers]
        width = slots.max(initial=0) + 1
        cells, positions = np.unique(self.owners * width + slots, return_inverse=True)
        best = np.zeros(len(cells))
        np.maximum.at(best, positions, values)
        return np.bincount(cells // width, best, len(self.outer.frame))


def nest(outer: Writer, inner: Writer, owners: Any, owner: str) -> Nest:
    letter = inner.frame.letters[-1]
    if not outer.frame.letters:
        return Nest(outer, inner, owners, owner, f"for {letter} in {inner.frame.members}")
    lists, labels = defaultdict(list), outer.frame.labels
    for row, key in zip(owners, inner.frame.keys, strict=True):
        lists[labels[row]].append(key[-1])
    sentence = f"The elements that an aggregate ranges over, in {outer.subject}."
    members = outer.program.sets(outer.name("members"), outer.frame.over, lists, sentence)
    return Nest(outer, inner, owners, owner, f"for {letter} in {members}")


def add_up(within: Nest, body: LinearTerm) -> LinearTerm:
    within.inner.exclude_undefined(body)
    formula = within.total(within.inner.formula(body))
    return linear(
        formula, -within.largest_sum(-body.low), within.largest_sum(body.high), body.whole
    )


def greatest(within: Nest, side: int, body: LinearTerm, counted: str) -> LinearTerm:
    """The largest value of the body where `counted` is 1; the body is 0 elsewhere."""
    outer, inner = within.outer, within.inner
    inner.exclude_undefined(body)
    low, high = -within.largest(-body.low), within.largest(body.high)
    peak = outer.variable("peak", "The largest value of an aggregate", low, high, body.whole)
    name, value = str(peak.formula).partition("[")[0], inner.formula(body)
    own = f"{name}[{within.owner}]" if within.owner else name
    if side != HIGH:
        formula = f"{own} >= {value} + {inner.number(low[within.owners])} * (1 - {counted})"
        inner.rows("peak_above", formula, "The largest value is at least each value.")
    if body.is_truth:
        if side != LOW:
            formula = f"{peak.formula} <= {within.total(value)}"
            outer.rows("peak_cause", formula, "It is 1 only if it is for some element.")
    elif side != LOW or low.any():
        _attain(within, peak, own, body, counted)
    return peak


def _attain(within: Nest, peak: LinearTerm, own: str, body: LinearTerm, counted: str) -> None:
    outer, inner = within.outer, within.inner
    picked = inner.switch("picked", "1 for the element with the largest value").formula
    inner.rows("picked_counts", f"{picked} <= {counted}", "Only an element that counts is picked.")
    some = outer.variable("some", "1 if the aggregate has any element", 0, 1, True).formula
    outer.rows("one_picked", f"{within.total(str(picked))} == {some}", "One element is picked.")
    theirs = own.replace(own.partition("[")[0], str(some).partition("[")[0], 1)
    inner.rows("some_picked", f"{theirs} >= {counted}", "One is picked if there is any.")
    room = inner.number(peak.high[within.owners] - np.minimum(body.low, 0))
    formula = f"{own} <= {inner.formula(body)} + {room} * (1 - {picked})"
    inner.rows("peak_met", formula, "The largest value is that of the picked element.")
    for role, relation, end in (("most", "<=", peak.high), ("least", ">=", peak.low)):
        formula = f"{peak.formula} {relation} {outer.number(end)} * {some}"
        outer.rows(f"empty_{role}", formula, "Without elements it is 0.")
