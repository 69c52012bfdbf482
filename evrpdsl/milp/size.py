"""How large a problem's MILP would be, told without building it."""

import math

import numpy as np
from attrs import evolve, frozen

from evrpdsl.analysis.rules import normal_rules
from evrpdsl.milp.network.criteria import is_timed
from evrpdsl.milp.network.groups import has_splits, indexes_vehicles, jobs_of, most_routes
from evrpdsl.milp.network.speed_grid import levels_of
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
    stops, splits = len(jobs_of(problem)) + 1, has_splits(problem)
    one_by_one = indexes_vehicles(evolve(problem, rules=normal_rules(problem)))
    legs = 0.0
    for fleet in problem.fleets:
        copies = np.arange(most_routes(problem, fleet) if one_by_one else 1)
        own = np.full(len(copies), stops) if splits else stops - copies
        # Pruning leaves a handful of detours between two stops, however many stations there are.
        detours = 2 * math.sqrt(len(problem.stations)) if fleet.battery else 0
        trips = np.minimum(fleet.max_trips or math.inf, own + 1)
        pairs = float((np.square(own, dtype=float) * trips).sum()) + fleet.min_count
        legs += pairs * (1 + detours) * len(fleet.depots) * problem.periods
    variables, constraints = _per_leg(problem)
    # What is left of each batch in each period, which outgrows the legs if periods are many.
    leftovers = len(problem.customers) * problem.periods**3 // 6
    return Size(round(legs), round(legs * variables), round(legs * constraints) + leftovers)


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
