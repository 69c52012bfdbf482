"""The master as a linear program that stays in HiGHS while routes and rows come and go."""

import math
from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from attrs import evolve
from numpy.typing import ArrayLike

from evrpdsl.highs import Model, Result, Sparse
from evrpdsl.master.rows import Entries, Ints, PlanRows, RouteColumns
from evrpdsl.model.expressions import Floats
from evrpdsl.model.problem import Problem

_LARGE = 1e6  # HiGHS's tolerances are absolute, so larger rows and costs are scaled down to this


class MasterRow(NamedTuple):
    lower: float
    coefficients: ArrayLike  # by variable
    upper: float


class IntegerProgram(NamedTuple):
    """A part of the master, in whole numbers, as any solver can take it."""

    costs: Floats
    lower: Floats
    upper: Floats
    row_lower: Floats
    row_upper: Floats
    columns: Sparse


# The best point of a program that costs no more than the cutoff. `infeasible` if there is none.
IntegerSolver: TypeAlias = Callable[[IntegerProgram, float], Result]


class Master:
    """Variables: whether each of `openable` is open, whether each optional customer is left out,
    and then how often each route is driven. The first two kinds are the *plan's own* variables.

    It is for the caller to tie the routes to the sites that they open, by rows or by branching.
    """

    def __init__(
        self, problem: Problem, openable: Sequence[int], own_costs: ArrayLike, **options: Any
    ) -> None:
        """`own_costs` are those of the plan's own variables. `options` are HiGHS's."""
        self.rows = rows = PlanRows(problem)
        self.costs, self.lower, self.upper = np.zeros((3, 0))
        self.row_lower, self.row_upper, self._row_scales = np.zeros((3, 0))
        self._entries: Entries = np.zeros(0, int), np.zeros(0, int), np.zeros(0)
        self._cost_scale = 1.0
        self._model = Model(presolve="off", **options)  # presolve takes longer than it saves
        optional = [site for site, customer in problem.customers.items() if customer.optional]
        self.own_count = len(openable) + len(optional)
        lower, upper = np.array(rows.limits, float).reshape(-1, 2).T
        sizes, own = np.array([lower, upper]), []
        for variable, site in enumerate(openable):  # a closed depot has no capacity
            for row in rows.of_goods[site][rows.of_goods[site] >= 0]:
                own.append((variable, row, -upper[row]))
                upper[row] = 0.0
        for variable, site in enumerate(optional, len(openable)):
            own += [(variable, item, 1.0) for item in rows.items_of(site)]
        self._add_rows(lower, upper, sizes, [])
        columns, numbers, values = np.array(own).reshape(-1, 3).T
        entries = columns.astype(int), numbers.astype(int), values
        self.add_variables(np.broadcast_to(own_costs, self.own_count), 1.0, [entries])

    def add_routes(
        self,
        columns: RouteColumns,
        costs: Floats,
        upper: ArrayLike = math.inf,
        further: Floats | None = None,
    ) -> None:
        """`further[row, route]` are their coefficients in the rows that have been added."""
        entries = list(self.rows.entries(columns))
        if further is not None:
            rows, routes = np.nonzero(further)
            entries.append((routes, rows + len(self.rows.limits), further[rows, routes]))
        self.add_variables(costs, upper, entries)

    def add_variables(self, costs: Floats, upper: ArrayLike, entries: Iterable[Entries]) -> None:
        columns, rows, values = _merged(entries)
        scaled = _compressed(columns, rows, values / self._row_scales[rows], len(costs))
        self._model.add_columns(costs / self._cost_scale, 0.0, upper, scaled)
        self._extend_entries((columns + len(self.costs), rows, values))
        self.costs = np.append(self.costs, costs)
        self.lower = np.append(self.lower, np.zeros(len(costs)))
        self.upper = np.append(self.upper, np.broadcast_to(upper, len(costs)))
        if self._cost_scale == 1 and np.abs(costs).max(initial=0) > _LARGE:
            self.set_costs(self.costs)

    def add_rows(self, rows: Iterable[MasterRow]) -> None:
        limits, entries = [], []
        for number, (lower, coefficients, upper) in enumerate(rows):
            dense = np.asarray(coefficients, float)
            columns = np.flatnonzero(dense)
            entries.append((columns, np.full(len(columns), number), dense[columns]))
            limits.append((lower, upper))
        if limits:
            sizes = np.array(limits, float).T
            self._add_rows(sizes[0], sizes[1], sizes, entries)

    def _add_rows(
        self, lower: Floats, upper: Floats, sizes: Floats, entries: Iterable[Entries]
    ) -> None:
        scales = _scale(np.abs(np.where(np.isinf(sizes), 0, sizes)).max(axis=0))
        columns, rows, values = _joined(entries)
        scaled = _compressed(rows, columns, values / scales[rows], len(lower))
        self._model.add_rows(lower / scales, upper / scales, scaled)
        self._extend_entries((columns, rows + len(self.row_lower), values))
        self.row_lower = np.append(self.row_lower, lower)
        self.row_upper = np.append(self.row_upper, upper)
        self._row_scales = np.append(self._row_scales, scales)

    def _extend_entries(self, entries: Entries) -> None:
        self._entries = _joined([self._entries, entries])

    def keep_variables(self, kept: ArrayLike) -> None:
        """Those whose flag is set."""
        kept = np.asarray(kept, bool)
        self._model.delete_columns(np.flatnonzero(~kept))
        self.costs, self.lower, self.upper = self.costs[kept], self.lower[kept], self.upper[kept]
        columns, rows, values = _among(self._entries, kept[self._entries[0]])
        self._entries = (kept.cumsum() - 1)[columns], rows, values

    def keep_rows(self, kept: ArrayLike) -> None:
        """Of those that have been added, the ones whose flag is set."""
        kept = np.append(np.ones(len(self.rows.limits), bool), np.asarray(kept, bool))
        self._model.delete_rows(np.flatnonzero(~kept))
        self.row_lower, self.row_upper = self.row_lower[kept], self.row_upper[kept]
        self._row_scales = self._row_scales[kept]
        columns, rows, values = _among(self._entries, kept[self._entries[1]])
        self._entries = columns, (kept.cumsum() - 1)[rows], values

    def set_costs(self, costs: Floats) -> None:
        sizes = np.abs(costs[costs != 0])
        self.costs, self._cost_scale = costs, float(_scale(np.median(sizes))) if len(sizes) else 1.0
        self._model.set_costs(costs / self._cost_scale)

    def set_bounds(self, variables: ArrayLike, lower: ArrayLike, upper: ArrayLike) -> None:
        chosen = np.asarray(variables, int)
        self.lower[chosen], self.upper[chosen] = lower, upper
        self._model.set_bounds(lower, upper, chosen)

    def set_row_bounds(self, rows: ArrayLike, lower: ArrayLike, upper: ArrayLike) -> None:
        chosen = np.asarray(rows, int)
        self.row_lower[chosen], self.row_upper[chosen] = lower, upper
        scales = self._row_scales[chosen]
        self._model.set_row_bounds(lower / scales, upper / scales, chosen)

    def relax(
        self, seconds: float = math.inf, stop: Callable[[], bool] | None = None, **options: Any
    ) -> Result:
        """The linear relaxation, from its last basis. The `options` stay in force."""
        self._model.set_options(**options)
        result, scale = self._model.solve(seconds, stop=stop), self._cost_scale
        if result.value is None or result.duals is None or result.reduced_costs is None:
            return result if result.status == "infeasible" else Result("unknown")
        return evolve(
            result,
            value=result.value * scale,
            bound=result.value * scale,
            duals=result.duals * scale / self._row_scales,
            reduced_costs=result.reduced_costs * scale,
        )

    def matrix(self) -> Floats:
        """[row, variable]"""
        dense = np.zeros((len(self.row_lower), len(self.costs)))
        dense[self._entries[1], self._entries[0]] = self._entries[2]
        return dense

    def feasible_duals(self, duals: Floats) -> Floats:
        """Without the round-off that gives a dual the wrong sign for its row."""
        duals = np.where(np.isinf(self.row_lower), np.minimum(duals, 0), duals)
        return np.where(np.isinf(self.row_upper), np.maximum(duals, 0), duals)

    def earnings(self, duals: Floats) -> Floats:
        """What the duals pay each variable."""
        columns, rows, values = self._entries
        return np.bincount(columns, values * duals[rows], len(self.costs)).astype(float)

    def lagrangian(self, duals: Floats, weight: float = 1.0) -> float:
        """The Lagrangian bound at `feasible_duals`, apart from the routes' reduced costs.

        It is worked out here, so it holds however well the relaxation was solved. `weight` is that
        of the costs.
        """
        limits = np.where(duals > 0, self.row_lower, np.where(duals < 0, self.row_upper, 0.0))
        own = (weight * self.costs - self.earnings(duals))[: self.own_count]
        best = np.where(own > 0, self.lower[: self.own_count], self.upper[: self.own_count])
        return float(duals @ limits + own @ best)

    def solve_whole(self, chosen: Ints, cutoff: float, solver: IntegerSolver) -> Result:
        """In whole numbers, with only the `chosen` variables."""
        place = np.full(len(self.costs), -1)
        place[chosen] = range(len(chosen))
        scales, scale = self._row_scales, self._cost_scale
        columns, numbers, values = _among(self._entries, place[self._entries[0]] >= 0)
        program = IntegerProgram(
            self.costs[chosen] / scale,
            self.lower[chosen],
            self.upper[chosen],
            self.row_lower / scales,
            self.row_upper / scales,
            _compressed(
                *_merged([(place[columns], numbers, values / scales[numbers])]), len(chosen)
            ),
        )
        result = solver(program, cutoff / scale)
        bound = None if result.bound is None else result.bound * scale
        if result.point is None:
            return Result(result.status, bound=bound)
        point = np.zeros(len(self.costs))
        point[chosen] = result.point.round()
        return Result(result.status, float(self.costs @ point), bound, point)


def solve_in_highs(
    program: IntegerProgram,
    cutoff: float,
    seconds: float = math.inf,
    stop: Callable[[], bool] | None = None,
    start: Floats | None = None,
    **options: Any,
) -> Result:
    """An `IntegerSolver`, once the further arguments are bound."""
    model = Model(mip_rel_gap=0.0, **options)
    model.add_rows(program.row_lower, program.row_upper)
    model.add_columns(program.costs, program.lower, program.upper, program.columns, whole=True)
    if cutoff < math.inf:
        model.set_options(objective_bound=float(cutoff))
    return within(model.solve(seconds, stop=stop, start=start), cutoff)


def within(result: Result, cutoff: float) -> Result:
    """Without a point beyond the cutoff, which even a solver that knows of it may hand back."""
    if result.value is None or result.value <= cutoff:
        return result
    if result.status == "optimal":
        return Result("infeasible")
    return Result("unknown", bound=result.bound)


def _scale(size: Any) -> Any:
    """A power of two, so that dividing by it rounds nothing."""
    return np.exp2(np.ceil(np.log2(np.maximum(size / _LARGE, 1.0))))


def _joined(entries: Iterable[Entries]) -> Entries:
    nothing = np.zeros(0, int), np.zeros(0, int), np.zeros(0)
    columns, rows, values = map(np.concatenate, zip(nothing, *entries, strict=True))
    return columns, rows, values


def _among(entries: Entries, kept: Any) -> Entries:
    return entries[0][kept], entries[1][kept], entries[2][kept]


def _merged(entries: Iterable[Entries]) -> Entries:
    """By column, with one entry for each place."""
    columns, rows, values = _joined(entries)
    height = rows.max(initial=0) + 1
    places, repeats = np.unique(columns * height + rows, return_inverse=True)
    return (
        places // height,
        places % height,
        np.bincount(repeats, values, len(places)).astype(float),
    )


def _compressed(owners: Ints, others: Ints, values: Floats, count: int) -> Sparse:
    return Sparse(np.searchsorted(owners, np.arange(count + 1)), others, values)
