"""Which request each stop at a place serves, where a plan does not say."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import TypeAlias

from attrs import evolve

from evrpdsl.model.problem import Problem, RequestEnd
from evrpdsl.model.solution import Step
from evrpdsl.schedule.linear import Linear, Number, Tabulated, total
from evrpdsl.schedule.program import LinearProgram
from evrpdsl.schedule.solver import minimize

_Ride: TypeAlias = tuple[int, int, int]  # the route, and the indices of pickup and drop-off in it
_MOST_PASSES = 12  # of its destination, that a rider is thought to sit through
_HEAVY = 1e6


def with_riders(problem: Problem, routes: Sequence[Sequence[Step]]) -> list[list[Step]]:
    """A stop that several requests share may be listed once; it becomes a step for each."""
    if not problem.requests:
        return [list(steps) for steps in routes]
    stops: dict[int, list[tuple[int, int]]] = defaultdict(list)
    for route, steps in enumerate(routes):
        for index, step in enumerate(steps):
            stops[step.site].append((route, index))
    options = {k: list(_rides(problem, routes, stops, k)) for k in range(len(problem.requests))}
    options = {request: rides for request, rides in options.items() if rides}
    served: dict[tuple[int, int], list[int]] = defaultdict(list)
    chosen = _choose(problem, routes, options)
    for end in (2, 1):  # those who get off go first
        for request, ride in chosen.items():
            served[ride[0], ride[end]].append(request)
    return [
        [new for index, step in enumerate(steps) for new in _shared(step, served[route, index])]
        for route, steps in enumerate(routes)
    ]


def _shared(step: Step, requests: list[int]) -> list[Step]:
    if step.request is not None or not requests:
        return [step]
    first, *others = requests
    return [evolve(step, request=first), *(Step(step.site, request=k) for k in others)]


def _rides(
    problem: Problem,
    routes: Sequence[Sequence[Step]],
    stops: dict[int, list[tuple[int, int]]],
    number: int,
) -> Iterator[_Ride]:
    """The pairs of stops that could serve a request; none if the plan names it twice."""

    def candidates(end: RequestEnd) -> list[tuple[int, int]]:
        named = [(r, i) for r, i in stops[end.site] if routes[r][i].request == number]
        return named or [(r, i) for r, i in stops[end.site] if routes[r][i].request is None]

    request = problem.requests[number]
    dropoffs = candidates(request.dropoff)
    for route, first in candidates(request.pickup):
        later = [index for other, index in dropoffs if other == route and index > first]
        for last in later[:_MOST_PASSES]:
            if routes[route][first].request is None or routes[route][last].request is None:
                yield route, first, last


def _choose(
    problem: Problem, routes: Sequence[Sequence[Step]], options: dict[int, list[_Ride]]
) -> dict[int, _Ride]:
    """So that each stop serves somebody, windows fit the likely times, and rides are short."""
    if all(len(rides) == 1 for rides in options.values()):
        return {request: rides[0] for request, rides in options.items()}
    program, clocks = LinearProgram(), _likely_times(problem, routes, options)
    users: dict[tuple[int, int], list[Number]] = defaultdict(list)
    costs: list[Number] = []
    choices = {request: program.choice(len(rides)) for request, rides in options.items()}
    for request, rides in options.items():
        misfits = [_misfit(problem, request, ride, clocks[ride[0]]) for ride in rides]
        costs.append(Tabulated(choices[request], misfits))
        for (route, *ends), weight in zip(rides, choices[request], strict=True):
            for index in ends:
                users[route, index].append(Linear({weight: 1.0}))
    unused = {stop: program.unknown(0, 1) for stop in users}
    for stop, weights in users.items():
        program.at_most(1 - unused[stop], total(weights))
    values = minimize(program, [total(unused.values()), total(costs)]) or [0.0] * len(program.lows)
    return {
        request: max(zip(rides, choices[request], strict=True), key=lambda pair: values[pair[1]])[0]
        for request, rides in options.items()
    }


def _likely_times(
    problem: Problem, routes: Sequence[Sequence[Step]], options: dict[int, list[_Ride]]
) -> list[list[float]]:
    """When each stop starts at the earliest, whoever it serves."""
    opens: dict[tuple[int, int], float] = {}
    for number, rides in options.items():
        request = problem.requests[number]
        for route, first, last in rides:
            for index, end in ((first, request.pickup), (last, request.dropoff)):
                opens[route, index] = min(end.windows[0][0], opens.get((route, index), _HEAVY**2))
    clocks: list[list[float]] = [[] for _ in routes]
    for route, steps in enumerate(routes):
        clock = 0.0
        for index, step in enumerate(steps):
            road = steps[max(index - 1, 0)].site, step.site
            clock += min(_HEAVY, *(fleet.time.item(road) for fleet in problem.fleets))
            clock = max(clock, opens.get((route, index), 0.0)) if step.start is None else step.start
            clocks[route].append(clock)
    return clocks


def _misfit(problem: Problem, number: int, ride: _Ride, clock: list[float]) -> float:
    request, (_, first, last) = problem.requests[number], ride
    misfit = float(last - first) ** 2
    for index, end in ((first, request.pickup), (last, request.dropoff)):
        late, wait = clock[index] - end.windows[-1][1], end.windows[0][0] - clock[index]
        # Squared, so that the later of two windows goes to the later of two stops.
        misfit += _HEAVY * (late > 1e-6) + min(_HEAVY, max(0.0, wait) ** 2)
    return misfit
