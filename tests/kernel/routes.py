"""Asking an evaluator about single routes, and answering by trying every choice of stops."""

import math
import random
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np
from attrs import evolve, frozen

from evrpdsl.kernel.build import build_evaluator
from evrpdsl.kernel.interface import UNLIMITED
from evrpdsl.model.problem import Problem
from evrpdsl.model.solution import Step, Tour
from evrpdsl.schedule.formulation import ScheduleModel
from evrpdsl.schedule.scheduler import solved
from evrpdsl.verify import evaluate
from tests.support.route_bounds import RouteBounds

SHORTFALL_WEIGHT = 1e7


@frozen
class Route:
    tasks: tuple[int, ...]
    fleet: int = 0
    depot: int = 0


class Asker:
    """An evaluator with one worker, which minimises the first objective."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self.evaluator = problem, build_evaluator(problem)
        self.query, self.worker = self.evaluator.new_worker()
        self.query.weights[len(problem.objectives)] = SHORTFALL_WEIGHT
        for site, own in (problem.stations | problem.depots).items():
            self.query.room[site] = UNLIMITED if own.max_visits is None else own.max_visits

    def route(self, ids: str, fleet: int = 0) -> Route:
        """From the ids of its customers."""
        task_of = {site: task for task, site in enumerate(self.evaluator.tasks.site)}
        tasks = tuple(task_of[self.problem.index[name]] for name in ids.split())
        return Route(tasks, fleet, self.problem.fleets[fleet].depots[0])

    def cost(self, route: Route, cutoff: float = math.inf) -> float:
        """inf too if it has a shortfall."""
        query = self.query
        query.fleet, query.depot, query.cutoff = route.fleet, route.depot, cutoff
        query.length = len(route.tasks)
        query.tasks[: query.length] = route.tasks
        cost = self.evaluator.evaluate(self.worker)
        return math.inf if query.measures[len(self.problem.objectives)] > 0 else cost

    def tour(self, route: Route) -> Tour | None:
        return self.evaluator.tour(self.worker) if self.cost(route) < math.inf else None

    def stops(self, route: Route) -> str:
        return " ".join(self.problem.sites[step.site].id for step in self.tour(route).steps)

    def least_cost(self, route: Route) -> float:
        """By the bounds that the search is given."""
        weights = np.eye(len(self.problem.objectives))[0]
        bounds = self.evaluator.bounds(weights).fleets[route.fleet]
        sites = [route.depot, *self.evaluator.tasks.site[list(route.tasks)]]
        ends = self.problem.fleets[route.fleet].end_depots(route.depot)
        arcs = [bounds.arc_cost[pair] for pair in pairwise(sites)]
        last = min((bounds.arc_cost[sites[-1], end] for end in ends), default=0.0)
        return bounds.route_cost[0] + bounds.task_cost[list(route.tasks)].sum() + sum(arcs) + last

    def random_route(self, dice: random.Random, most: int = 4) -> Route:
        requests = self.evaluator.tasks.request
        firsts = [k for k, r in enumerate(requests) if r < 0 or k == 0 or requests[k - 1] != r]
        tasks: list[int] = []
        for task in dice.sample(firsts, dice.randint(0, min(most, len(firsts)))):
            place = dice.randint(0, len(tasks))
            tasks.insert(place, task)
            if requests[task] >= 0:
                tasks.insert(dice.randint(place + 1, len(tasks)), task + 1)
        fleet = dice.randrange(len(self.problem.fleets))
        return Route(tuple(tasks), fleet, dice.choice(self.problem.fleets[fleet].depots))


class _Costs(RouteBounds):
    def eased(self, bound: float) -> float:
        """The best on a grid of speeds is a real schedule, which the evaluator has to match."""
        return bound


class Referee:
    """The verifier's view of a route by itself, under the part of the objective that it adds to."""

    def __init__(self, asker: Asker) -> None:
        problem = evolve(asker.problem, objectives=asker.problem.objectives[:1], versus=False)
        self._asker, self._bounds = asker, _Costs(problem, lambda effort: None)
        self._alone = self._bounds.alone(0, {})

    def cost(self, tour: Tour) -> float:
        """Of the tour as it stands; fails if it breaks a rule."""
        plan = evaluate(self._alone, (tour,))
        broken = [v.message for v in plan.violations if v.route and v.rule != "count"]
        assert not broken, (broken, tour)
        return plan.objectives[0].value

    def least_cost(self, route: Route, most_stations: int = 2) -> float:
        """Over all choices of stops, each scheduled by a linear program."""
        found = [(self._bounds.of(self._alone, t), t) for t in self._tours(route, most_stations)]
        for costs, tour in sorted((pair for pair in found if pair[0]), key=lambda pair: pair[0]):
            if costs[0] == -math.inf or solved(ScheduleModel(self._alone, (tour,))):
                return costs[0]
        return math.inf

    def _tours(self, route: Route, most_stations: int) -> Iterator[Tour]:
        problem, tasks = self._asker.problem, self._asker.evaluator.tasks
        fleet, room = problem.fleets[route.fleet], self._asker.query.room
        steps = [
            Step(
                int(tasks.site[k]), request=int(tasks.request[k]) if tasks.request[k] >= 0 else None
            )
            for k in route.tasks
        ]
        ends = [(Step(end),) for end in fleet.end_depots(route.depot) if room[end]]
        stations = list(problem.stations) if fleet.battery else []
        reloads = fleet.reload_depots(route.depot)
        for middle in _with_stations(
            steps, [*stations, *reloads], most_stations, frozenset(), None
        ):
            trips = 1 + sum(step.site in reloads and step.request is None for step in middle)
            if trips > (fleet.max_trips or math.inf) or _has_two_reloads_in_a_row(
                middle, reloads, stations
            ):
                continue
            if all(room[site] >= count for site, count in Counter(s.site for s in middle).items()):
                for end in ends if fleet.ends != "anywhere" else [()]:
                    yield Tour(route.fleet, (Step(route.depot), *middle, *end))


def _has_two_reloads_in_a_row(
    steps: Sequence[Step], reloads: Sequence[int], stations: list[int]
) -> bool:
    """With at most stations between them; the evaluator makes one reload between two tasks."""
    kept = [step.site in reloads for step in steps if step.site not in stations]
    return any(map(all, pairwise(kept)))


def _with_stations(
    steps: Sequence[Step], stations: list[int], most: int, aboard: frozenset, last: int | None
) -> Iterator[tuple[Step, ...]]:
    if not steps:
        yield ()
    else:
        riding = aboard ^ ({steps[0].request} - {None})
        yield from ((steps[0], *r) for r in _with_stations(steps[1:], stations, most, riding, None))
    for site in stations if most and not aboard else ():
        if site != last:
            rests = _with_stations(steps, stations, most - 1, aboard, site)
            yield from ((Step(site), *rest) for rest in rests)


def disagreements(problem: Problem, seed: int, routes: int, most_tasks: int = 4) -> list[str]:
    """On random routes: with the verifier, with the best of all choices, and with the bounds."""
    asker, dice, found = Asker(problem), random.Random(seed), []
    referee = Referee(asker)
    for route in dict.fromkeys(asker.random_route(dice, most_tasks) for _ in range(routes)):
        cost, least = asker.cost(route), referee.least_cost(route)
        close = 1e-5 * (1 + abs(cost)) if cost < math.inf else 0.0
        if least > -math.inf and cost > least + close:
            found.append(f"{route} costs {cost}, but can be had for {least}")
        if cost < math.inf:
            tour = asker.tour(route)
            if abs((true := referee.cost(tour)) - cost) > close:
                found.append(f"{route} is said to cost {cost}, but costs {true}: {tour}")
            if asker.least_cost(route) > cost + close:
                found.append(f"{route} costs {cost}, below its bound {asker.least_cost(route)}")
            if abs(asker.cost(route, cost + close) - cost) > close:
                found.append(f"{route} costs {cost}, but not under a cutoff above that")
    return found
