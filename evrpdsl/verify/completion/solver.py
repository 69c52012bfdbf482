"""Solving a `Program` with HiGHS, one independent part at a time."""

import time
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from evrpdsl.verify.completion.linear import Linear, Number
from evrpdsl.verify.completion.program import Program

SECONDS = 30.0  # for a whole program; past them, each part keeps the first solution it finds
_Row = tuple[dict[int, float], float, float]


def minimize(program: Program, goals: Sequence[Number]) -> list[float] | None:
    """The value of each unknown, for goals in order of rank; None if there is no solution."""
    if program.hopeless:
        return None
    deadline = time.monotonic() + SECONDS
    values = np.zeros(len(program.lows))
    costs = np.zeros((len(goals), len(values)))
    for row, goal in zip(costs, goals, strict=True):
        if isinstance(goal, Linear):
            row[list(goal.terms)] = list(goal.terms.values())
    for unknowns, rows in _parts(program):
        found = _Part(program, unknowns, rows, deadline).minimize(costs[:, unknowns])
        if found is None:
            return None
        values[unknowns] = found
    return values.tolist()


def _parts(program: Program) -> Iterator[tuple[list[int], list[_Row]]]:
    """Branching over independent routes at once would multiply their work, so each stands alone.

    All that needs no branching makes one part.
    """
    leaders = list(range(len(program.lows)))

    def leader(k: int) -> int:
        while leaders[k] != k:
            leaders[k] = leaders[leaders[k]]
            k = leaders[k]
        return k

    for terms, _, _ in program.rows:
        first = leader(next(iter(terms)))
        for k in terms:
            leaders[leader(k)] = first
    branching = {leader(k) for k in program.whole}
    part_of = [leader(k) if leader(k) in branching else -1 for k in range(len(leaders))]
    parts: dict[int, tuple[list[int], list[_Row]]] = defaultdict(lambda: ([], []))
    for k, part in enumerate(part_of):
        parts[part][0].append(k)
    for row in program.rows:
        parts[part_of[next(iter(row[0]))]][1].append(row)
    return iter(parts.values())


class _Part:
    def __init__(
        self, program: Program, unknowns: list[int], rows: list[_Row], deadline: float
    ) -> None:
        self.deadline = deadline
        self.lows = np.array([program.lows[k] for k in unknowns], dtype=float)
        self.highs = np.array([program.highs[k] for k in unknowns], dtype=float)
        self.whole = np.array([k in program.whole for k in unknowns])
        self.rows = rows
        self.column = {k: column for column, k in enumerate(unknowns)}

    def minimize(self, costs: np.ndarray) -> np.ndarray | None:
        goals = [cost for cost in costs if cost.any()] or [np.zeros(len(self.lows))]
        values = self._by_rank(goals)
        if values is None or not self.whole.any():
            return values
        # A binary that is off by round-off, times a large bound, would be a real error.
        self.lows[self.whole] = self.highs[self.whole] = values[self.whole].round()
        self.whole[:] = False
        polished = self._by_rank(goals)
        return values if polished is None else polished

    def _by_rank(self, goals: list[np.ndarray]) -> np.ndarray | None:
        import highspy

        highs, values = self._open(), None
        columns = np.arange(len(self.lows), dtype=np.int32)
        for goal in goals:
            left = self.deadline - time.monotonic()
            if left < 0 and self.whole.any():
                highs.setOptionValue("mip_max_improving_sols", 1)
            highs.setOptionValue("time_limit", highs.getRunTime() + max(left, 2.0))
            highs.changeColsCost(len(columns), columns, goal)
            highs.run()
            if highs.getInfo().primal_solution_status != highspy.kSolutionStatusFeasible:
                break
            values = np.array(highs.getSolution().col_value)
            used = columns[goal != 0]
            highs.addRow(-np.inf, goal @ values, len(used), used, goal[used])
        return values

    def _open(self) -> Any:
        import highspy

        highs = highspy.Highs()
        options = {
            "output_flag": False,
            "threads": 1,
            "mip_rel_gap": 1e-9,
            "mip_feasibility_tolerance": 1e-8,
            "mip_heuristic_run_feasibility_jump": False,  # costs more than these programs do
        }
        for name, value in options.items():
            highs.setOptionValue(name, value)
        highs.addVars(len(self.lows), self.lows, self.highs)
        whole = np.flatnonzero(self.whole).astype(np.int32)
        highs.changeColsIntegrality(len(whole), whole, np.ones(len(whole), dtype=np.uint8))
        columns = [self.column[k] for terms, _, _ in self.rows for k in terms]
        highs.addRows(
            len(self.rows),
            np.array([row[1] for row in self.rows], dtype=float),
            np.array([row[2] for row in self.rows], dtype=float),
            len(columns),
            np.cumsum([0, *(len(row[0]) for row in self.rows)], dtype=np.int32)[:-1],
            np.array(columns, dtype=np.int32),
            np.array([factor for row in self.rows for factor in row[0].values()], dtype=float),
        )
        return highs
