"""From a problem to the network of its compact model, with as many detours as there is room for."""

from attrs import evolve

from evrpdsl.milp.budget import TimeBudget
from evrpdsl.milp.network.building import ExpandedNetwork, TooManyLegs, lay_out
from evrpdsl.milp.network.criteria import Criteria
from evrpdsl.milp.network.detours import ChainLimits
from evrpdsl.milp.network.groups import groups_of, jobs_of
from evrpdsl.milp.size import most_legs, too_large
from evrpdsl.model.problem import Problem

WIDENINGS = 2
_SPARE_LENGTH = 2  # a chain may come back to a station
_EASY_LEGS = 3000  # without pruning, the first model is kept to about this many


def longest_chain(problem: Problem) -> int:
    """The most stations in a row that any model has: each widening doubles the first limit."""
    return 2**WIDENINGS * (len(problem.stations) + _SPARE_LENGTH)


def first_limits(problem: Problem, criteria: Criteria) -> ChainLimits:
    stations = len(problem.stations)
    if criteria.comparable:
        return ChainLimits(40 * stations**2, stations + _SPARE_LENGTH)
    pairs = (
        max(sum(group.trips for group in groups_of(problem, criteria)), 1)
        * (len(jobs_of(problem)) + 1) ** 2
    )
    return ChainLimits(
        max(stations**2, min(3 * stations**2, _EASY_LEGS // pairs)), stations + _SPARE_LENGTH
    )


def network_within_limits(
    problem: Problem, criteria: Criteria, limits: ChainLimits, budget: TimeBudget
) -> ExpandedNetwork:
    """With fewer detours than `limits` asks for, if there is no room for them all."""
    while True:
        try:
            return lay_out(problem, criteria, limits, most_legs(problem), budget)
        except TooManyLegs:
            if limits.count <= len(problem.stations):
                raise too_large(problem) from None
            limits = evolve(limits, count=max(limits.count // 8, len(problem.stations)))
