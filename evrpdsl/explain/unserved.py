"""Why an optional customer is left out: it is impossible, finds no room, or is not worth it."""

import math
import time
from collections.abc import Iterator
from itertools import pairwise, product

from attrs import evolve

from evrpdsl.explain.obstacles import Obstacles, in_words
from evrpdsl.model.phrases import listed
from evrpdsl.model.plan import Plan, Unserved
from evrpdsl.model.problem import Problem
from evrpdsl.model.solution import Solution, Step, Tour
from evrpdsl.schedule import best_schedule, rank, reopened, tours_of
from evrpdsl.verify import wording

_STOPS_FOLLOWED = 30_000  # in all trials together, which keeps them to about a second
_PLACES_TRIED = 4


def explain_unserved(problem: Problem, plan: Plan, seconds: float = math.inf) -> Plan:
    """The plan, and each on its front, with a reason for every customer that it leaves out.

    After `seconds`, the reasons rest on the cheap proofs alone.
    """
    deadline = time.monotonic() + seconds
    plans = (plan, *plan.front)
    count = sum(len(each.unserved) for each in plans)
    if not count:
        return plan
    obstacles = Obstacles(problem)
    trials = _STOPS_FOLLOWED // (count * (len(problem.sites) + 50))

    def explained(one: Plan) -> Plan:
        tours = reopened(tours_of(problem, one))
        reasons = (
            _reason(problem, one, tours, u.id, obstacles, trials, deadline) for u in one.unserved
        )
        return evolve(one, unserved=tuple(reasons))

    return evolve(explained(plan), front=tuple(map(explained, plan.front)))


def _reason(
    problem: Problem,
    plan: Plan,
    tours: Solution,
    name: str,
    obstacles: Obstacles,
    trials: int,
    deadline: float,
) -> Unserved:
    def scheduled(candidate: Solution) -> Plan:
        return best_schedule(problem, candidate, max(deadline - time.monotonic(), 0.0)).plan

    site, trials = problem.index[name], trials * (time.monotonic() < deadline)
    if found := obstacles.of("visit", site):
        return Unserved(id=name, reason=f"impossible: {in_words(found)}")
    lone = list(_trips_of_its_own(problem, site))[: trials // 2]
    with_it = [
        *_insertions(problem, tours, site),
        *((*tours, trip) for trip in lone),
        *_further_trips(problem, tours, site),
    ][:trials]
    tried = list(map(scheduled, with_it))
    if feasible := [other for other in tried if not other.violations]:
        return Unserved(id=name, reason=_compared(plan, min(feasible, key=rank)))
    faults = [[v for v in scheduled((trip,)).violations if v.route == 1] for trip in lone]
    if not faults or time.monotonic() > deadline:  # a schedule that was cut short shows nothing
        reason = "the search found no place for it that fits and pays; no one limit rules it out"
    elif not all(faults):
        limits = dict.fromkeys(other.violations[0].rule for other in tried)
        reason = (
            "no room: a vehicle could serve it alone, but each place tried beside the others "
            f"breaks {listed(limits)}"
        )
    else:
        fault = min(faults, key=len)[0].message.removeprefix("route 1: ")
        reason = f"perhaps impossible, though not proved: even on a trip of its own, {fault}"
    return Unserved(id=name, reason=reason)


def _compared(plan: Plan, other: Plan) -> str:
    for mine, theirs in zip(plan.objectives, other.objectives, strict=True):
        change = theirs.value - mine.value
        if abs(change) > 1e-6:
            effect = f"{'raise' if change > 0 else 'lower'} `{mine.name}` by "
            effect += f"{wording.number(abs(change))} {mine.unit}".rstrip()
            if (change > 0) == mine.maximize:
                return f"possible: serving it would {effect}"
            return f"not worth it: the best way found to serve it would {effect}"
    return "not worth it: serving it would gain nothing"


def _first_period(problem: Problem, site: int) -> int:
    demands = problem.customers[site].delivery
    return next((period for period, demand in enumerate(demands) if any(demand)), 0)


def _insertions(problem: Problem, tours: Solution, site: int) -> Iterator[Solution]:
    """The plan with the customer put in at the places of the shortest detours."""
    places = []
    for number, tour in enumerate(tours):
        if tour.period <= _first_period(problem, site):
            fleet = problem.fleets[tour.fleet]
            length = fleet.distance.item
            for index, (a, b) in enumerate(pairwise(step.site for step in tour.steps), 1):
                places.append((length(a, site) + length(site, b) - length(a, b), number, index))
            if fleet.ends == "anywhere":
                places.append((length(tour.steps[-1].site, site), number, len(tour.steps)))
    for _, number, index in sorted(places)[:_PLACES_TRIED]:
        steps = tours[number].steps
        longer = evolve(tours[number], steps=(*steps[:index], Step(site), *steps[index:]))
        yield (*tours[:number], longer, *tours[number + 1 :])


def _further_trips(problem: Problem, tours: Solution, site: int) -> Iterator[Solution]:
    """The plan with one more trip, to the customer alone, at the end of a route."""
    for number, tour in enumerate(tours):
        fleet, steps = problem.fleets[tour.fleet], tour.steps
        reloads = fleet.reload_depots(steps[0].site)
        if reloads and tour.period <= _first_period(problem, site):
            reload = min(reloads, key=fleet.distance[:, site].item)
            end = len(steps) - (fleet.ends != "anywhere")
            longer = evolve(tour, steps=(*steps[:end], Step(reload), Step(site), *steps[end:]))
            yield (*tours[:number], longer, *tours[number + 1 :])


def _trips_of_its_own(problem: Problem, site: int) -> Iterator[Tour]:
    """From each fleet's nearest depot: straight, and then with a charge on one or both ways."""
    for charge_before, charge_after in product((False, True), repeat=2):
        for number, fleet in enumerate(problem.fleets):
            if (charge_before or charge_after) and not fleet.chargers:
                continue
            into, out_of = fleet.distance[:, site].item, fleet.distance[site].item
            depot = min(fleet.depots, key=into)
            sites = [
                depot,
                *([min(fleet.chargers, key=into)] if charge_before else []),
                site,
                *([min(fleet.chargers, key=out_of)] if charge_after else []),
                *sorted(fleet.end_depots(depot), key=out_of)[:1],
            ]
            yield Tour(number, tuple(map(Step, sites)), _first_period(problem, site))
