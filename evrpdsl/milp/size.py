"""How large a problem's MILP would be, told without building it."""

import math

from attrs import frozen

from evrpdsl.milp.analysis.influence import is_timed
from evrpdsl.milp.network.chords import levels_of
from evrpdsl.milp.network.groups import groups_of, has_splits, jobs_of
from evrpdsl.model.diagnostics import SpecError
from evrpdsl.model.problem import Problem

MOST_ROWS_AND_COLUMNS = 600_000  # Pyomo needs about a gigabyte, and half a minute, for these


@frozen
class Size:
    legs: int
    variables: int
    constraints: int

    @property
    def too_large(self) -> bool:
        return self.variables + self.constraints > MOST_ROWS_AND_COLUMNS


def estimate_size(problem: Problem) -> Size:
    stops = len(jobs_of(problem)) + 1
    legs = 0.0
    for group in groups_of(problem):
        own = 1 if group.idle else stops if has_splits(problem) else stops - group.copy
        # Pruning leaves a handful of detours between two stops, however many stations there are.
        detours = 2 * math.sqrt(len(problem.stations)) if problem.fleets[group.fleet].battery else 0
        legs += own**2 * (1 + detours)
    variables, constraints = _per_leg(problem)
    return Size(round(legs), round(legs * variables), round(legs * constraints))


def most_legs(problem: Problem) -> int:
    return int(MOST_ROWS_AND_COLUMNS / sum(_per_leg(problem)))


def too_large(problem: Problem) -> SpecError:
    size = estimate_size(problem)
    more = "about" if size.too_large else "well over"
    return SpecError.at(
        None,
        f"this problem is too large for a MILP: {more} {size.variables:,} variables and"
        f" {size.constraints:,} constraints, where {MOST_ROWS_AND_COLUMNS:,} together is the limit",
        f"use --method {'nsga2' if problem.versus else 'alns'}, or try a part of the data",
    )


def _per_leg(problem: Problem) -> tuple[int, int]:
    fleets = problem.fleets
    flows = len(problem.dimensions) + is_timed(problem) + any(fleet.battery for fleet in fleets)
    flows += 2 * len(problem.resources) + min(len(problem.requests), 4)
    levels = [len(levels_of(fleet)) for fleet in fleets if fleet.chooses_speed]
    rules = sum(rule.scope == "arc" for rule in problem.rules)
    return 1 + flows + max(levels, default=0), 1 + 2 * flows + rules
