"""The evaluator's small dual simplex method, against HiGHS."""

import highspy
import numpy as np
import pytest

from evrpdsl.kernel.arrays.workers import new_simplex
from evrpdsl.kernel.routines import simplex


def program_with(bounds, costs):
    program = new_simplex()
    simplex.clear(program)
    for (low, high), cost in zip(bounds, costs, strict=True):
        simplex.add_variable(program, low, high, cost)
    return program


def add_row(program, coefficients, limit):
    for variable, coefficient in enumerate(coefficients):
        if coefficient:
            simplex.add_entry(program, variable, coefficient)
    simplex.end_row(program, limit)


def optimum(bounds, costs, rows, limits):
    """None if there is no solution."""
    highs = highspy.Highs()
    highs.silent()
    for (low, high), cost in zip(bounds, costs, strict=True):
        highs.addCol(cost, low, high, 0, [], [])
    for row, limit in zip(rows, limits, strict=True):
        highs.addRow(-np.inf, limit, len(row), np.arange(len(row), dtype=np.int32), row)
    highs.run()
    is_solved = highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
    return highs.getObjectiveValue() if is_solved else None


def test_each_added_row_gives_the_optimum_or_shows_that_there_is_none():
    dice, outcomes = np.random.default_rng(1), []
    for _ in range(25):
        size = dice.integers(2, 7)
        bounds = np.sort(dice.integers(-5, 9, (size, 2)), axis=1).astype(float)
        costs = dice.integers(-3, 4, size).astype(float)  # small whole numbers make for ties
        rows, limits = dice.integers(-2, 3, (6, size)).astype(float), dice.integers(-4, 12, 6)
        rows[:, 0] += ~rows.any(axis=1)
        program = program_with(bounds, costs)
        for count in range(1, 7):
            add_row(program, rows[count - 1], float(limits[count - 1]))
            expected = optimum(bounds, costs, rows[:count], limits[:count])
            outcomes.append(expected is not None)
            assert simplex.solve(program) == outcomes[-1]
            if expected is None:
                break
            assert costs @ program.value[:size] == pytest.approx(expected)
            assert np.all(rows[:count] @ program.value[:size] <= limits[:count] + 1e-9)
    assert 5 < outcomes.count(False) < outcomes.count(True)


def test_a_variable_can_join_between_solves():
    program = program_with([(0.0, 10.0)], [-1.0])
    add_row(program, [1.0], 4.0)
    assert simplex.solve(program)
    simplex.add_variable(program, 0.0, np.inf, 2.0)
    add_row(program, [1.0, -1.0], 1.0)  # each unit above 1 now costs 2, and gains 1
    assert simplex.solve(program)
    assert program.value[:2].tolist() == pytest.approx([1.0, 0.0])
