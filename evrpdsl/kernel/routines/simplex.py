"""A small dense dual simplex method, to which rows and variables can be added between solves.

At any time as many constraints as there are variables hold with equality. `basis` says how the
variables move as each of those slackens. Rows stay sparse, and only the one that is most violated
is ever expressed in the slacks.
"""

import numpy as np

from evrpdsl.kernel.native import compiled, inlined
from evrpdsl.kernel.workspaces import Simplex

_FEASIBLE = 1e-10
_PIVOT = 1e-9
_MOST_WORK = 100_000_000  # about a tenth of a second


@inlined
def clear(program: Simplex) -> None:
    program.size = program.row_count = program.row_start[0] = program.row_start[1] = 0


@compiled
def add_variable(program: Simplex, low: float, high: float, cost: float) -> int:
    """Its number. `high` may be inf unless the cost is negative."""
    new = program.size
    program.size += 1
    for other in range(new):
        program.basis[other, new] = program.basis[new, other] = 0.0
    program.value[new] = high if cost < 0 else low
    program.basis[new, new] = -1.0 if cost < 0 else 1.0
    program.reduced_cost[new] = abs(cost)
    add_entry(program, new, -1.0)
    end_row(program, -low)
    if high < np.inf:
        add_entry(program, new, 1.0)
        end_row(program, high)
    return new


@inlined
def has_room(program: Simplex, variables: int, rows: int, entries: int) -> bool:
    return (
        program.size + variables <= program.most_size
        and program.row_count + 2 * variables + rows <= program.most_rows
        and program.row_start[program.row_count] + 2 * variables + entries <= program.most_entries
    )


@inlined
def add_entry(program: Simplex, variable: int, coefficient: float) -> None:
    entry = program.row_start[program.row_count + 1]
    program.columns[entry], program.coefficients[entry] = variable, coefficient
    program.row_start[program.row_count + 1] = entry + 1


@compiled
def end_row(program: Simplex, limit: float) -> None:
    """The entries added since the last row, times their variables, come to at most `limit`."""
    row = program.row_count
    first, end = program.row_start[row], program.row_start[row + 1]
    largest = 1e-300
    for entry in range(first, end):
        largest = max(largest, abs(program.coefficients[entry]))
    for entry in range(first, end):
        program.coefficients[entry] /= largest
    program.row_limit[row] = limit / largest
    program.row_count += 1
    program.row_start[row + 2] = end


@compiled
def solve(program: Simplex) -> bool:
    """Bring `value` to an optimum. False if there is no solution, or none is found in time."""
    last_work = program.work + _MOST_WORK
    for _ in range(50 + 20 * program.size):
        worst, violation = -1, 0.0
        for row in range(program.row_count):
            excess = -program.row_limit[row]
            for entry in range(program.row_start[row], program.row_start[row + 1]):
                excess += program.coefficients[entry] * program.value[program.columns[entry]]
            if excess > violation and excess > _FEASIBLE * 0.01 * (1 + abs(program.row_limit[row])):
                worst, violation = row, excess
        program.work += program.row_start[program.row_count] + program.size * program.size // 4
        if worst < 0:
            return True
        if program.work > last_work:
            break
        slack = _entering_slack(program, worst)
        if slack < 0:
            return violation <= _FEASIBLE * (1 + abs(program.row_limit[worst]))
        _pivot(program, slack, violation)
    return False


@compiled
def _entering_slack(program: Simplex, row: int) -> int:
    """The slack that mends the row at the least cost."""
    relief, size = program.pivot_row, program.size
    for slack in range(size):
        relief[slack] = 0.0
    for entry in range(program.row_start[row], program.row_start[row + 1]):
        moves, coefficient = program.basis[program.columns[entry]], program.coefficients[entry]
        for slack in range(size):
            relief[slack] -= coefficient * moves[slack]
    best, least, firmest = -1, np.inf, 0.0
    for slack in range(size):
        if relief[slack] > _PIVOT:
            ratio = program.reduced_cost[slack] / relief[slack]
            if ratio < least or (ratio == least and relief[slack] > firmest):
                best, least, firmest = slack, ratio, relief[slack]
    return best


@compiled
def _pivot(program: Simplex, entering: int, violation: float) -> None:
    relief, size = program.pivot_row, program.size
    pivot = relief[entering]
    for variable in range(size):
        moves = program.basis[variable]
        factor = moves[entering] / pivot
        if factor != 0.0:
            program.value[variable] += factor * violation
            for slack in range(size):
                moves[slack] -= factor * relief[slack]
            moves[entering] = factor
    factor = program.reduced_cost[entering] / pivot
    for slack in range(size):
        program.reduced_cost[slack] = max(program.reduced_cost[slack] - factor * relief[slack], 0.0)
    program.reduced_cost[entering] = factor
