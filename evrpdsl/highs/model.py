"""A program in matrix form that stays in HiGHS, so that a changed one resumes from its basis."""

import math
import threading
from collections.abc import Callable, Iterable, Mapping, Sequence
from itertools import chain
from typing import Any, NamedTuple

import numpy as np
from attrs import evolve
from numpy.typing import ArrayLike, NDArray

from evrpdsl.highs.running import Reporter, Result, WatchedRun, read_result
from evrpdsl.model.expressions import Floats

INTEGRALITY = 1e-7  # times a big-M, this is the slack that a row may gain
_OPTIONS = {
    "output_flag": False,
    "threads": 1,  # HiGHS fails if this changes within a process
    "mip_rel_gap": 1e-9,
    "mip_abs_gap": 1e-7,
    "mip_feasibility_tolerance": INTEGRALITY,
}
_ROUND_OFF = 1e-13  # a coefficient below this is what is left of a sum that cancels
_SMALLEST, _INFINITE = 1e-9, 1e20  # HiGHS takes what lies beyond for zero and for infinity


class Refused(Exception):
    """HiGHS would not take a part of the program, such as a coefficient above 1e15."""


class Sparse(NamedTuple):
    """Rows or columns, compressed: number k has the entries `starts[k]` to `starts[k + 1]`."""

    starts: ArrayLike
    indices: ArrayLike
    values: ArrayLike

    @classmethod
    def of(cls, vectors: Iterable[Mapping[int, float]]) -> "Sparse":
        vectors = list(vectors)
        return cls(
            np.cumsum([0, *map(len, vectors)]),
            np.fromiter(chain.from_iterable(vectors), np.int32),
            np.fromiter(chain.from_iterable(vector.values() for vector in vectors), float),
        )

    @classmethod
    def of_dense(cls, vectors: ArrayLike) -> "Sparse":
        dense = np.atleast_2d(np.asarray(vectors, float))
        owners, indices = np.nonzero(dense)
        starts = np.searchsorted(owners, np.arange(len(dense) + 1))
        return cls(starts, indices, dense[owners, indices])


class Model:
    """Minimises. One number may stand for a whole array; `columns` or `rows` of None means all.

    Once HiGHS has `altered` a number that is too small or too large for it, nothing is proved:
    a result is `feasible` or `unknown`, and has no bound.
    """

    def __init__(self, **options: Any) -> None:
        """`options` are HiGHS's own, such as `presolve="off"` or `mip_max_nodes=200`."""
        import highspy  # only runs that solve something pay for the import

        self._solver = highspy.Highs()
        self._thread: threading.Thread | None = None
        self._whole = np.zeros(0, bool)
        self.altered = False
        self.set_options(**_OPTIONS | options)

    @property
    def columns(self) -> int:
        return len(self._whole)

    @property
    def rows(self) -> int:
        return self._highs.getNumRow()

    @property
    def basis(self) -> Any:
        """Of the last LP. It can be put back while the numbers of rows and columns are the same."""
        return self._highs.getBasis()

    @basis.setter
    def basis(self, basis: Any) -> None:
        self._call("setBasis", basis)

    def set_options(self, **options: Any) -> None:
        for name, value in options.items():
            self._call("setOptionValue", name, value)

    def add_columns(
        self,
        costs: ArrayLike,
        lower: ArrayLike = 0.0,
        upper: ArrayLike = math.inf,
        entries: Sparse | None = None,
        whole: ArrayLike = False,
    ) -> range:
        """A column for each of `costs`, with `entries` in the rows so far; returns them."""
        count = np.size(costs)
        added = range(self.columns, self.columns + count)
        numbers = (self._floats(each, count) for each in (costs, lower, upper))
        self._call("addCols", count, *numbers, *self._entries(entries, count))
        self._whole = np.append(self._whole, np.zeros(count, bool))
        if np.any(whole):
            self.set_whole(whole, added)
        return added

    def add_rows(self, lower: ArrayLike, upper: ArrayLike, entries: Sparse | None = None) -> range:
        """Rows with `entries` in the columns so far. Returns their numbers."""
        count = np.broadcast(lower, upper).size if entries is None else np.size(entries.starts) - 1
        limits = self._floats(lower, count), self._floats(upper, count)
        self._call("addRows", count, *limits, *self._entries(entries, count))
        return range(self.rows - count, self.rows)

    def set_costs(self, costs: ArrayLike, columns: ArrayLike | None = None) -> None:
        self._change("changeColsCost", _chosen(columns, self.columns), costs)

    def set_offset(self, constant: float) -> None:
        """A constant in the objective, which values and bounds include."""
        self._call("changeObjectiveOffset", float(constant))

    def set_bounds(
        self, lower: ArrayLike, upper: ArrayLike, columns: ArrayLike | None = None
    ) -> None:
        self._change("changeColsBounds", _chosen(columns, self.columns), lower, upper)

    def set_row_bounds(
        self, lower: ArrayLike, upper: ArrayLike, rows: ArrayLike | None = None
    ) -> None:
        self._change("changeRowsBounds", _chosen(rows, self.rows), lower, upper)

    def set_whole(self, whole: ArrayLike, columns: ArrayLike | None = None) -> None:
        chosen = _chosen(columns, self.columns)
        self._whole[chosen] = whole
        kinds = self._whole[chosen].astype(np.uint8)
        self._call("changeColsIntegrality", len(chosen), chosen, kinds)

    def delete_columns(self, columns: ArrayLike) -> None:
        """Those that remain move up."""
        chosen = np.unique(_chosen(columns, 0))
        self._call("deleteCols", len(chosen), chosen)
        self._whole = np.delete(self._whole, chosen)

    def delete_rows(self, rows: ArrayLike) -> None:
        chosen = np.unique(_chosen(rows, 0))
        self._call("deleteRows", len(chosen), chosen)

    def fix_whole(self, point: Floats) -> None:
        """Leave the LP in which the integers take these values, so that no big-M leaks."""
        columns = np.flatnonzero(self._whole)
        self.set_bounds(point[columns].round(), point[columns].round(), columns)
        self.set_whole(False, columns)

    def solve(
        self,
        seconds: float = math.inf,
        *,
        stop: Callable[[], bool] | None = None,
        progress: Reporter | None = None,
        start: Mapping[int, float] | Sequence[float] | Floats | None = None,
        relax: bool = False,
    ) -> Result:
        """With `stop` or `progress`, which run on the caller's thread, HiGHS runs on another.

        The call then returns within half a second of the limit or the stop, and signals are heard.
        `start` has values of some or all columns. `relax` solves the LP relaxation.
        """
        if seconds <= 0 or (stop and stop()):
            return Result("unknown", ending="Time limit reached")
        if not self.columns:
            return self._without_columns()
        highs, is_mip = self._highs, bool(self._whole.any()) and not relax
        # The LP solver's clock runs on from call to call; the MIP solver's does not.
        limit = float(seconds) + (0.0 if is_mip else highs.getRunTime())
        self.set_options(time_limit=limit, solve_relaxation=relax)
        if start is not None and len(start):
            known = start if isinstance(start, Mapping) else dict(enumerate(start))
            _, columns, values = Sparse.of([known])
            highs.setSolution(
                len(known), columns, values
            )  # a start that it turns down does no harm
        if stop or progress:
            run = WatchedRun(highs, is_mip)
            self._thread = run.thread
            result = run.run(seconds, stop or (lambda: False), progress)
        else:
            highs.run()
            result = read_result(highs, is_mip)
        if self.altered:
            return evolve(
                result, status="unknown" if result.point is None else "feasible", bound=None
            )
        return result

    def _without_columns(self) -> Result:
        """HiGHS does not solve such a model."""
        lp = self._highs.getLp()
        if (
            max(lp.row_lower_, default=0) > INTEGRALITY
            or min(lp.row_upper_, default=0) < -INTEGRALITY
        ):
            return Result("infeasible", ending="Infeasible")
        nothing = np.zeros(0)
        return Result("optimal", lp.offset_, lp.offset_, nothing, np.zeros(self.rows), nothing)

    @property
    def _highs(self) -> Any:
        """A run that was left behind must end before the model is touched again."""
        if self._thread:
            self._thread.join()
            self._thread = None
        return self._solver

    def _call(self, method: str, *arguments: Any) -> None:
        if getattr(self._highs, method)(*arguments).name == "kError":
            raise Refused(f"HiGHS refused {method}: a number is out of its range")

    def _change(self, method: str, chosen: NDArray[np.int32], *numbers: ArrayLike) -> None:
        self._call(method, len(chosen), chosen, *(self._floats(n, len(chosen)) for n in numbers))

    def _floats(self, numbers: ArrayLike, count: int) -> Floats:
        array = np.empty(count)
        array[:] = numbers
        sizes = np.abs(array[~np.isinf(array)])
        if not (largest := sizes.max(initial=0.0)) < _INFINITE:
            if np.isnan(largest):
                raise Refused("HiGHS was given something that is not a number")
            self.altered = True
        return array

    def _entries(self, entries: Sparse | None, count: int) -> tuple[Any, ...]:
        starts, indices, values = entries or Sparse(np.zeros(count + 1), (), ())
        values = self._floats(values, np.size(values))
        self.altered |= bool(((abs(values) > _ROUND_OFF) & (abs(values) <= _SMALLEST)).any())
        return len(values), np.asarray(starts, np.int32)[:-1], np.asarray(indices, np.int32), values


def _chosen(numbers: ArrayLike | None, count: int) -> NDArray[np.int32]:
    return np.arange(count, dtype=np.int32) if numbers is None else np.asarray(numbers, np.int32)
