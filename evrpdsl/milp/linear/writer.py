"""Declares the parameters, variables and rows that one part of the spec needs, in one frame."""

from typing import Any

import numpy as np
from attrs import evolve, frozen

from evrpdsl.milp.algebra.formulas import numeral
from evrpdsl.milp.algebra.program import Domain, Milp
from evrpdsl.milp.linear.frames import Frame
from evrpdsl.milp.linear.terms import LinearTerm, Selection, known, linear
from evrpdsl.model.diagnostics import Span


@frozen
class Writer:
    program: Milp
    frame: Frame
    stem: str  # all that is declared is named after it
    subject: str  # what sentences call it, such as "rule cold_chain"
    span: Span | None

    def within(self, frame: Frame) -> "Writer":
        return evolve(self, frame=frame)

    def name(self, role: str) -> str:
        return self.program.fresh(f"{self.stem}_{role}")

    def spread(self, values: Any) -> Any:
        return np.broadcast_to(values, len(self.frame))

    def constant(self, value: float) -> LinearTerm:
        return known(self.spread(value))

    def subset(self, keep: Any, role: str = "cases", meaning: str = "") -> "Writer":
        keep = self.spread(keep)
        if keep.all():
            return self
        frame = self.frame.select(np.flatnonzero(keep), self.name(role))
        meaning = meaning or "for which the bounds leave a row something to decide"
        sentence = f"The members of {self.frame.members} {meaning}, in {self.subject}."
        self.program.set(frame.members, frame.labels, sentence)
        return self.within(frame)

    def number(self, values: Any, role: str = "bound", meaning: str = "A propagated bound") -> str:
        """A literal if all rows agree, else a parameter. What is not finite is never read."""
        values = self.spread(values).astype(float)
        finite = values[np.isfinite(values)]
        if len(np.unique(finite)) <= 1:
            return numeral(finite[0] if len(finite) else 0)
        values = np.where(np.isfinite(values), values, 0.0)
        sentence = f"{meaning}, in {self.subject}."
        return self.program.parameter(self.name(role), self.frame.over, values, sentence)

    def factor(self, term: LinearTerm) -> str:
        """Known numbers by themselves, without the presence."""
        meaning = f"The value of {term.label}" if term.label else "Numbers worked out from the data"
        return term.formula or self.number(term.low, "data", meaning)

    def formula(self, term: LinearTerm) -> str:
        if term.is_known:
            return f"{self.factor(term)} * {self.frame.present}"
        if term.formula is None:
            assert term.choice is not None
            return self.weighted_picks(term.values, term.choice, term.choice.picks)
        return f"({term.formula})"

    def options(self, choice: Selection) -> tuple[str, str]:
        """The set of each row's options, and the `over` of all pairs of row and option."""
        frame, program = self.frame, self.program
        counts = dict(zip(frame.labels, map(range, choice.counts), strict=True))
        pairs = [(*k, v) for k, n in zip(frame.keys, choice.counts, strict=True) for v in range(n)]
        sentence = f"The options to pick from, in {self.subject}."
        if not frame.letters:
            name = program.set(self.name("options"), range(choice.counts[0]), sentence)
            return name, f"v in {name}"
        each = program.sets(self.name("options"), frame.over, counts, sentence)
        name = program.set(self.name("pairs"), pairs, f"Each element with each of {each}.")
        return each, f"({frame.index}, v) in {name}"

    def weighted_picks(self, values: Any, choice: Selection, picks: str) -> str:
        each, over = self.options(choice)
        listed = values[np.arange(values.shape[1]) < choice.counts[:, None]]
        sentence = f"The value that each option gives, in {self.subject}."
        table = self.program.parameter(self.name("table"), over, listed, sentence)
        return f"sum({table} * {picks} for v in {each})"

    def variable(
        self, role: str, meaning: str, low: Any, high: Any, whole: bool, domain: Domain = "Reals"
    ) -> LinearTerm:
        """A new variable for each row, between the bounds if the row is present and else 0."""
        low, high = self.spread(low), self.spread(high)
        finite = np.isfinite(low) & np.isfinite(high)
        least, most = np.where(finite, low, 0.0), np.where(finite, high, 0.0)
        name, sentence = self.name(role), f"{meaning}, in {self.subject}."
        if not self.frame.letters:
            ends = numeral(least[0]), numeral(most[0])
            return linear(
                self.program.variable(name, "", sentence, *ends, domain), low, high, whole
            )
        ends = numeral(least.min(initial=0)), numeral(most.max(initial=0))
        own = self.program.variable(name, self.frame.over, sentence, *ends, domain)
        present, sentence = self.frame.present, "It is 0 for an element that is not in the plan."
        if most.max(initial=0) > 0 or most.any():
            self.rows(f"{role}_most", f"{own} <= {self.number(most)} * {present}", sentence)
        if least.any():
            self.rows(f"{role}_least", f"{own} >= {self.number(least)} * {present}", sentence)
        return linear(own, low, high, whole)

    def switch(self, role: str, meaning: str, low: Any = 0, high: Any = 1) -> LinearTerm:
        return self.variable(role, meaning, low, high, True, "Integers")

    def rows(self, role: str, formula: str, sentence: str, where: Any = True) -> None:
        if self.spread(where).any():
            over = self.subset(where).frame.over
            self.program.rows(self.name(role), over, formula, sentence, self.span)

    def exclude_undefined(self, term: LinearTerm) -> None:
        sentence = "A plan avoids the elements for which the expression has no finite value."
        self.rows("defined", f"{self.frame.present} <= 0", sentence, ~term.is_finite)
