"""The set-partitioning master (Balinski and Quandt, 1964): a plan as a choice among given routes.

`rows` says what any plan must keep, `model` holds the program in HiGHS, and `integer` finds its
best whole points. The search recombines its routes here, and both route-based exact methods prove
their plans here. `sums` restates a spec's objectives and rules for them, as sums over routes.
"""

from evrpdsl.master.integer import IntegerSearch, Unsolved, just_below
from evrpdsl.master.model import (
    IntegerProgram,
    IntegerSolver,
    Master,
    MasterRow,
    solve_in_highs,
    within,
)
from evrpdsl.master.rows import RouteColumns, padded

__all__ = [
    "IntegerProgram",
    "IntegerSearch",
    "IntegerSolver",
    "Master",
    "MasterRow",
    "RouteColumns",
    "Unsolved",
    "just_below",
    "padded",
    "solve_in_highs",
    "within",
]
