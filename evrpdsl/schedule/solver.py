"""Solving a `LinearProgram` for ranked goals, one independent part at a time."""

import math
import time
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from typing import TypeAlias

import numpy as np
from attrs import field, frozen

from evrpdsl.highs import Model, Refused, Result, Sparse
from evrpdsl.model.expressions import Floats
from evrpdsl.schedule.linear import Linear, Number
from evrpdsl.schedule.program import LinearProgram

SECONDS = 30.0  # past them, each part keeps the first solution that it finds
MANY = 150  # whole unknowns; a program with more is solved by heuristics
_FEW = 40  # whole unknowns; with no more, HiGHS ends before anyone would interrupt it
_GRACE_SECONDS = 2.0
_NODES_IN_A_STAGE = 200
_AGGREGATOR = 1 << 12  # a rule of presolve that cuts off the optimum under a tight tolerance
_Row: TypeAlias = tuple[dict[int, float], float, float]
Guess: TypeAlias = Sequence[tuple[Number, float]]  # values of some expressions in a known solution


@frozen
class TimeLimit:
    """After `deadline` the work hurries to a solution; after `stop` it ends without one."""

    deadline: float = field(factory=lambda: time.monotonic() + SECONDS)
    stop: Callable[[], bool] = lambda: False

    @classmethod
    def of(cls, seconds: float, stop: Callable[[], bool] = lambda: False) -> "TimeLimit":
        if seconds > SECONDS / 2:
            return cls(time.monotonic() + min(seconds, SECONDS), stop)
        deadline = time.monotonic() + seconds
        return cls(deadline, lambda: time.monotonic() > deadline or stop())

    @property
    def left(self) -> float:
        return 0.0 if self.stop() else self.deadline - time.monotonic()


def minimize(
    program: LinearProgram,
    goals: Sequence[Number],
    limit: TimeLimit | None = None,
    guess: Guess = (),
    relax: bool = False,
) -> list[float] | None:
    """The value of each unknown, for goals in order of rank; None if no solution is found.

    A large program keeps the discrete choices of a `guess`. `relax` solves the LP relaxation.
    """
    if program.hopeless:
        return None
    limit = limit or TimeLimit()
    values = np.zeros(len(program.lows))
    costs = np.zeros((len(goals), len(values)))
    for row, goal in zip(costs, goals, strict=True):
        if isinstance(goal, Linear):
            row[list(goal.terms)] = list(goal.terms.values())
    whole = {} if relax else program.whole
    for unknowns, rows in _parts(program, whole):
        try:
            part = _Part(program, unknowns, rows, whole, costs[:, unknowns], limit)
            found = part.minimize(guess, is_large=len(whole) > MANY)
        except Refused:
            found, program.exact = None, False
        if found is None:
            return None
        values[unknowns] = found
    return values.tolist()


def _parts(
    program: LinearProgram, whole: dict[int, float]
) -> Iterator[tuple[list[int], list[_Row]]]:
    """Branching over independent routes at once would multiply their work, so each stands alone.

    All that needs no branching makes one part.
    """
    leaders = list(range(len(program.lows)))

    def leader(k: int) -> int:
        while leaders[k] != k:
            leaders[k] = leaders[leaders[k]]
            k = leaders[k]
        return k

    for terms, _, _ in program.rows if whole else ():
        first = leader(next(iter(terms)))
        for k in terms:
            leaders[leader(k)] = first
    branching = {leader(k) for k in whole}
    part_of = [leader(k) if leader(k) in branching else -1 for k in range(len(leaders))]
    parts: dict[int, tuple[list[int], list[_Row]]] = defaultdict(lambda: ([], []))
    for k, part in enumerate(part_of):
        parts[part][0].append(k)
    for row in program.rows:
        parts[part_of[next(iter(row[0]))]][1].append(row)
    return iter(parts.values())


class _Part:
    def __init__(
        self,
        program: LinearProgram,
        unknowns: list[int],
        rows: list[_Row],
        whole: dict[int, float],
        costs: Floats,
        limit: TimeLimit,
    ) -> None:
        self._program, self._limit = program, limit
        self._column = np.full(len(program.lows), -1)
        self._column[unknowns] = range(len(unknowns))
        self._bounds = [program.lows[k] for k in unknowns], [program.highs[k] for k in unknowns]
        self._stages = np.array([whole.get(k, math.nan) for k in unknowns])
        self._whole = ~np.isnan(self._stages)
        # Scaled, so that neither a cost in millions nor one in millionths escapes the tolerances.
        self._goals = [_scaled(cost) for cost in costs if cost.any()] or [np.zeros(len(unknowns))]
        self._model = Model(
            mip_rel_gap=program.gap,
            mip_feasibility_tolerance=program.tolerance,
            presolve_rule_off=_AGGREGATOR,
            mip_heuristic_run_feasibility_jump=False,  # costs more than these programs do
        )
        self._model.add_columns(np.zeros(len(unknowns)), *self._bounds, whole=self._whole)
        self._add(rows)
        if program.elastic and self._whole.sum() > _FEW:  # it only has to show what is missed
            self._model.set_options(mip_rel_gap=1e-3, mip_max_nodes=_NODES_IN_A_STAGE)

    def _add(self, rows: Sequence[_Row]) -> range:
        starts, indices, values = Sparse.of(row[0] for row in rows)
        entries = Sparse(starts, self._column[np.asarray(indices)], values)
        return self._model.add_rows([row[1] for row in rows], [row[2] for row in rows], entries)

    def minimize(self, guess: Guess, is_large: bool) -> Floats | None:
        if not self._whole.any():
            return self._by_rank()
        point = self._as_guessed(guess) if guess and is_large else None
        stages = np.unique(self._stages[self._whole])
        if point is None and self._whole.sum() > MANY and len(stages) > 2:
            point = self._stage_by_stage(stages)
        if point is None:
            point = self._by_rank()
        else:
            self._program.exact = False
        if point is None:
            return None
        self._model.fix_whole(point)
        self._whole[:] = False
        polished = self._by_rank()
        return point if polished is None else polished

    def _solve(self, costs: Floats, start: Floats | None = None) -> Result:
        model, limit = self._model, self._limit
        if limit.stop():
            return Result("unknown")
        if limit.left < 0:
            model.set_options(mip_max_improving_sols=1)
        model.set_costs(costs)
        watched = self._whole.sum() > _FEW
        return model.solve(
            max(limit.left, _GRACE_SECONDS), stop=limit.stop if watched else None, start=start
        )

    def _by_rank(self) -> Floats | None:
        model, point, first_row = self._model, None, self._model.rows
        for goal in self._goals:
            result = self._solve(goal, point if self._whole.any() else None)
            self._program.exact &= result.status in ("optimal", "infeasible")
            if result.point is None:
                break
            point = result.point
            model.add_rows(-math.inf, goal @ point, Sparse.of_dense(goal))
        model.delete_rows(range(first_row, model.rows))
        return point

    def _blended(self) -> Floats:
        return np.sum([goal * 1e-4**rank for rank, goal in enumerate(self._goals)], axis=0)

    def _as_guessed(self, guess: Guess) -> Floats | None:
        """Whole unknowns that agree with a known solution."""
        rows = [
            (number.terms, value - number.constant - 1e-5, value - number.constant + 1e-5)
            for number, value in guess
            if isinstance(number, Linear) and (self._column[list(number.terms)] >= 0).all()
        ]
        held = self._add(rows)
        self._model.set_options(mip_rel_gap=1e-4, mip_max_nodes=_NODES_IN_A_STAGE)
        self._program.exact = False
        point = self._solve(self._goals[0]).point
        self._model.delete_rows(held)
        return point

    def _stage_by_stage(self, stages: Floats) -> Floats | None:
        """Relax-and-fix (Pochet and Wolsey, 2006): one route's choices at a time."""
        model, costs, point = self._model, self._blended(), None
        model.set_options(mip_rel_gap=1e-4, mip_max_nodes=_NODES_IN_A_STAGE)
        model.set_whole(False)
        for stage in stages:
            model.set_whole(True, np.flatnonzero(self._stages == stage))
            if (point := self._solve(costs).point) is None:
                break
            model.fix_whole(point)
        model.set_bounds(*self._bounds)
        model.set_whole(self._whole)
        return point


def _scaled(costs: Floats) -> Floats:
    """By a power of two, which loses no digit, and only if it is far from 1."""
    sizes = np.abs(costs[costs != 0])
    middle = math.sqrt(sizes.max() * max(sizes.min(), sizes.max() * 1e-6))
    scaled = costs if 1e-2 < middle < 1e2 else costs * 2.0 ** -round(math.log2(middle))
    return np.where(np.abs(scaled) > 2e-9, scaled, 0.0)
