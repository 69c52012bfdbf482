"""Linear terms over the elements of a scope.

Every term is 0 where its element is not in the plan, so a constant is written as a multiple of the
element's presence. Rows then need no big-M to switch them off, and sums need no products.
"""

from typing import Any

import numpy as np
from attrs import evolve, field, frozen

from evrpdsl.analysis.ranges import are_whole
from evrpdsl.model.intervals import Interval


@frozen
class Selection:
    """Each element that is present picks one of its options, numbered `v`."""

    picks: str  # formula: 1 if option v is picked
    counts: Any = field(eq=False)  # options of each element


@frozen(eq=False)
class LinearTerm:
    """One of three kinds: known numbers, a table of numbers by a choice, or a linear formula."""

    low: Any  # bounds for each element when it is present; not finite where it is undefined
    high: Any
    whole: bool = False
    formula: str | None = None  # a table may have one too; for known numbers, it names them
    values: Any = None  # by element and option; one option if known
    choice: Selection | None = None
    label: str = ""  # the user's words for known numbers

    @property
    def is_known(self) -> bool:
        return self.values is not None and self.choice is None

    @property
    def interval(self) -> Interval:
        return Interval(self.low, self.high)

    @property
    def is_finite(self) -> Any:
        return np.isfinite(self.low) & np.isfinite(self.high)

    @property
    def is_truth(self) -> bool:
        return self.whole and bool(np.all(~self.is_finite | ((self.low >= 0) & (self.high <= 1))))

    def at(self, index: str, numbers: Any) -> "LinearTerm":
        """Of a term written for a whole scope with `{0}` as its index: these elements of it."""
        choice = self.choice
        return evolve(
            self,
            low=self.low[numbers],
            high=self.high[numbers],
            formula=self.formula and self.formula.format(index),
            values=None if self.values is None else self.values[numbers],
            choice=choice and Selection(choice.picks.format(index), choice.counts[numbers]),
        )


def known(values: Any, formula: str | None = None, label: str = "") -> LinearTerm:
    values = np.asarray(values, float)
    return LinearTerm(values, values, are_whole(values), formula, values[:, None], label=label)


def tabled(values: Any, choice: Selection, formula: str | None = None) -> LinearTerm:
    """Short rows of `values` are padded with a repeat. An undefined entry counts as 0."""
    values = np.where(np.isfinite(values), values, 0.0)
    return LinearTerm(
        values.min(axis=1), values.max(axis=1), are_whole(values), formula, values, choice
    )


def linear(formula: str, low: Any, high: Any, whole: bool = False) -> LinearTerm:
    low, high = np.broadcast_arrays(np.asarray(low, float), np.asarray(high, float))
    return LinearTerm(low, high, whole, formula)
