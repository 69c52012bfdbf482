"""A Pyomo model as a matrix, scaled by powers of two into the range that solvers are made for."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np
import pyomo.environ as pyo
from attrs import evolve, frozen
from pyomo.repn import generate_standard_repn

from evrpdsl.highs import Sparse
from evrpdsl.milp.budget import TimeBudget
from evrpdsl.model.expressions import Floats

_COMFORTABLE = 2.0**-6, 2.0**14  # a column or a row of this size is left as it is
_NEGLIGIBLE = 1e-9  # a hundredth of what a solver allows any row
_MARGIN = 1e-3  # smaller terms are margins of strict comparisons, or round-off
WIDEST_SPREAD = 1e7  # beside a term this much larger, a term drowns in a solver's tolerances


@frozen(eq=False)
class ProgramMatrix:
    """Entry k is `values[k]`, in row `rows[k]` and column `columns[k]`. The rows are in order."""

    lower: Floats
    upper: Floats
    whole: Any
    row_lower: Floats
    row_upper: Floats
    rows: Any
    columns: Any
    values: Floats

    @property
    def by_rows(self) -> Sparse:
        starts = np.searchsorted(self.rows, np.arange(len(self.row_lower) + 1))
        return Sparse(starts, self.columns, self.values)

    @property
    def _sizes(self) -> Floats:
        """How large each column can get; 1 if there is no telling."""
        sizes = np.maximum(abs(self.lower), abs(self.upper))
        return np.where(np.isfinite(sizes), sizes, 1.0)

    @property
    def terms(self) -> Floats:
        """The most that each entry can add to its row."""
        return abs(self.values) * self._sizes[self.columns]

    def _largest_terms(self) -> Floats:
        largest = np.zeros(len(self.row_lower))
        np.maximum.at(largest, self.rows, self.terms)
        return largest

    def spreads(self) -> Floats:
        """For each row, its largest term over its smallest."""
        smallest, terms = np.full(len(self.row_lower), np.inf), self.terms
        np.minimum.at(smallest, self.rows, np.where(terms > _MARGIN, terms, np.inf))
        return self._largest_terms() / smallest

    def above(self, other: "ProgramMatrix") -> "ProgramMatrix":
        """With the other's rows after its own."""
        other = evolve(other, rows=other.rows + len(self.row_lower))
        parts = "row_lower", "row_upper", "rows", "columns", "values"
        return evolve(self, **{p: np.append(getattr(self, p), getattr(other, p)) for p in parts})

    def scaled(self) -> tuple["ProgramMatrix", Floats]:
        """The same program, and the unit in which it counts each column."""
        units = np.where(self.whole, 1.0, _units(self._sizes))
        row_units = _units(self._largest_terms())
        kept = self.terms > _NEGLIGIBLE * row_units[self.rows]
        rows, columns = self.rows[kept], self.columns[kept]
        return ProgramMatrix(
            self.lower / units,
            self.upper / units,
            self.whole,
            self.row_lower / row_units,
            self.row_upper / row_units,
            rows,
            columns,
            self.values[kept] * units[columns] / row_units[rows],
        ), units


def _units(sizes: Floats) -> Floats:
    sizes = np.where(sizes > _NEGLIGIBLE, sizes, 1.0)
    return np.exp2(np.ceil(np.log2(sizes / np.clip(sizes, *_COMFORTABLE))))


class Columns:
    """The variables of a Pyomo model, numbered."""

    def __init__(self, model: pyo.ConcreteModel) -> None:
        self.variables = list(model.component_data_objects(pyo.Var))
        self._numbers = {id(variable): k for k, variable in enumerate(self.variables)}
        bounds = [(v.value, v.value) if v.fixed else v.bounds for v in self.variables]
        self._lower = np.array([-math.inf if low is None else low for low, _ in bounds], float)
        self._upper = np.array([math.inf if high is None else high for _, high in bounds], float)
        self._whole = np.array([variable.is_integer() for variable in self.variables], bool)

    def number(self, variable: Any) -> int:
        return self._numbers[id(variable)]

    def linear(self, expression: Any) -> tuple[list[int], list[float], float]:
        """Its columns, their coefficients, and its constant."""
        form = generate_standard_repn(expression, quadratic=False)
        if not form.is_linear():
            raise ValueError(f"this is not linear: {expression}")
        return [*map(self.number, form.linear_vars)], [*form.linear_coefs], float(form.constant)

    def matrix(self, bounded: Iterable[tuple[Any, Any, Any]], budget: TimeBudget) -> ProgramMatrix:
        """Of rows given as (lower limit or None, expression, upper limit or None)."""
        counts, columns, values, lower, upper = [], [], [], [], []
        for low, body, high in bounded:
            budget.check()
            own, coefficients, constant = self.linear(body)
            counts.append(len(own))
            columns += own
            values += coefficients
            lower.append(-math.inf if low is None else low - constant)
            upper.append(math.inf if high is None else high - constant)
        return ProgramMatrix(
            self._lower,
            self._upper,
            self._whole,
            np.array(lower, float),
            np.array(upper, float),
            np.repeat(np.arange(len(counts)), np.array(counts, int)),
            np.array(columns, int),
            np.array(values, float),
        )
