"""Which fleet drives a route, and in which period, where a plan does not say."""

import math
from collections import defaultdict
from collections.abc import Callable, Sequence
from itertools import product

from attrs import evolve

from evrpdsl.model.diagnostics import SpecError
from evrpdsl.model.plan import Plan
from evrpdsl.model.problem import Fleet, Problem
from evrpdsl.model.solution import Solution, Tour
from evrpdsl.schedule.edited.reading import GivenRoute
from evrpdsl.schedule.linear import Linear, Number, Tabulated, total
from evrpdsl.schedule.program import LinearProgram
from evrpdsl.schedule.ranking import rank
from evrpdsl.schedule.scheduler import best_schedule
from evrpdsl.schedule.solver import minimize
from evrpdsl.verify.structure import structural_faults

_MOST_STOPS_TRIED = 5_000  # over all combinations, when each is tried


def assign(
    problem: Problem, drafts: Sequence[GivenRoute], judge: Callable[[Solution], Plan]
) -> Solution:
    """The tours that `judge` likes best, or, if there are too many to try, good ones."""
    options = [_options(problem, draft) for draft in drafts]
    combinations = math.prod(map(len, options))
    if combinations == 1:
        return tuple(tours[0] for tours in options)
    if combinations * sum(len(draft.steps) for draft in drafts) <= _MOST_STOPS_TRIED:
        faults = {tours: len(structural_faults(problem, tours)) for tours in product(*options)}
        fewest = min(faults.values())
        likely = (tours for tours, count in faults.items() if count == fewest)
        return min(likely, key=lambda tours: rank(judge(tours)))
    for number, draft in enumerate(drafts, 1):
        if draft.period is None and problem.periods > 1:
            message = f"route {number} of the plan has no `period`, and it could be any"
            raise SpecError.at(None, message, 'add "period": 1 (or 2, ...) to each route')
    return _route_by_route(problem, options)


def _options(problem: Problem, draft: GivenRoute) -> list[Tour]:
    fleets = [draft.fleet] if draft.fleet is not None else _likely_fleets(problem, draft)
    periods = range(problem.periods) if draft.period is None else [draft.period]
    tours = (draft.tour(problem, fleet, period) for period in periods for fleet in fleets)
    return list(filter(None, tours))


def _likely_fleets(problem: Problem, draft: GivenRoute) -> list[int]:
    first, last = draft.steps[0].site, draft.steps[-1].site
    charges = any(step.site in problem.stations for step in draft.steps)

    def fit(fleet: Fleet) -> int:
        if not {each.name for each in draft.breaks or ()} <= {rule.name for rule in fleet.breaks}:
            return -1
        is_open = fleet.ends == "anywhere" and last not in problem.depots
        ends_well = is_open or last in fleet.end_depots(first)
        return (first in fleet.depots) + ends_well + (fleet.battery is not None or not charges)

    fits = list(map(fit, problem.fleets))
    return [number for number, score in enumerate(fits) if score == max(fits)]


def _route_by_route(problem: Problem, options: list[list[Tour]]) -> Solution:
    """Each route is judged alone with each fleet; then the fleets' counts are shared out."""
    program = LinearProgram(elastic=True)
    choices = [program.choice(len(tours)) for tours in options]
    used: dict[tuple[int, int], list[Number]] = defaultdict(list)
    faults: list[Number] = []
    costs: list[list[Number]] = [[] for _ in problem.objectives]
    sharers = defaultdict[tuple[int, int], int](int)
    for tours in options:
        for step in tours[0].steps:
            sharers[step.site, tours[0].period] += 1
    for tours, weights in zip(options, choices, strict=True):
        plans = [_alone(problem, tour, sharers) for tour in tours]
        faults.append(Tabulated(weights, [sum(v.route == 1 for v in p.violations) for p in plans]))
        for k, objective in enumerate(problem.objectives):
            costs[k].append(
                objective.sign * Tabulated(weights, [p.objectives[k].value for p in plans])
            )
        for tour, weight in zip(tours, weights, strict=True):
            used[tour.fleet, tour.period].append(Linear({weight: 1.0}))
    for (number, _), routes in used.items():
        fleet = problem.fleets[number]
        program.limit(fleet.min_count, total(routes))
        program.limit(total(routes), math.inf if fleet.max_count is None else fleet.max_count)
    values = minimize(program, [total([*program.slacks, *faults]), *map(total, costs)])
    return tuple(
        tours[max(range(len(tours)), key=lambda k: values[weights[k]] if values else 0)]
        for tours, weights in zip(options, choices, strict=True)
    )


def _alone(problem: Problem, tour: Tour, sharers: dict[tuple[int, int], int]) -> Plan:
    steps = tuple(evolve(step, share=1 / sharers[step.site, tour.period]) for step in tour.steps)
    return best_schedule(problem, (evolve(tour, steps=steps),)).plan
