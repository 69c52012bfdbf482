"""From a problem to the network of its compact model, with as many detours as there is room for."""

from attrs import evolve

from evrpdsl.milp.budget import Budget
from evrpdsl.milp.network.building import ExpandedNetwork, TooManyLegs, lay_out
from evrpdsl.milp.network.criteria import Criteria
from evrpdsl.milp.network.detours import ChainLimits
from evrpdsl.milp.network.groups import groups_of, jobs_of
from evrpdsl.milp.size import most_legs, too_large
from evrpdsl.model.problem import Problem

_SPARE_LENGTH = 2  # a chain may come back to a station
_EASY_LEGS = 3000  # without pruning, the first model is kept to about this many


def first_limits(problem: Problem, criteria: Criteria) -> ChainLimits:
    stations = len(problem.stations)
    if criteria.comparable:
        return ChainLimits(40 * stations**2, stations + _SPARE_LENGTH)
    pairs = max(len(groups_of(problem)), 1) * (len(jobs_of(problem)) + 1) ** 2
    return ChainLimits(
        max(stations**2, min(3 * stations**2, _EASY_LEGS // pairs)), stations + _SPARE_LENGTH
    )


def network_within_limits(
    problem: Problem, criteria: Criteria, reach: ChainLimits, budget: Budget
) -> ExpandedNetwork:
    """With fewer detours than `reach` asks for, if there is no room for them all."""
    while True:
        try:
            return lay_out(problem, criteria, reach, most_legs(problem), budget)
        except TooManyLegs:
            if reach.chains <= len(problem.stations):
                raise too_large(problem) from None
            reach = evolve(reach, chains=max(reach.chains // 8, len(problem.stations)))
