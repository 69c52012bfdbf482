"""Where the engine's estimates leave nothing out, they must be what the evaluator says."""

import math
import random

import pytest

from evrpdsl.model.solution import Monitor, Settings
from evrpdsl.search import prepare
from evrpdsl.search.engine import alns
from evrpdsl.search.engine.insertion import estimate_task
from evrpdsl.search.engine.trips import cost_of_trips
from evrpdsl.search.methods.annealing import build
from evrpdsl.search.workers.budget import Budget
from evrpdsl.search.workers.worker import SearchWorker
from tests.kernel.routes import Asker, Route
from tests.support.specs import Spec

COUNT = 16
KINDS = {
    "sum of starts": (
        "fleet van { capacity = 30, count = 4 }",
        "minimize sum(visit.start for visit)",
    ),
    "wages": (
        "fleet van { capacity = 30, time_cost = 0.5, fixed_cost = 40 }",
        "minimize total.cost",
    ),
    "load": (
        "fleet van { capacity = 30 }",
        "minimize sum(arc.distance * (10 + arc.load) for arc)",
    ),
    "running limits": (
        "fleet van { capacity = 30 }",
        "resource warmth { start = 3, arc = warmth + 2 * arc.distance, visit = warmth + 4 }",
        "require warmth <= 110 for visit if visit.delivery > 4",
        "require route.distance <= 105 for route",
    ),
    "trips": ("fleet van { capacity = 12, trips = 3, time_cost = 1 }", "minimize total.cost"),
}


def problem_of(kind):
    dice, lines = random.Random(1), ["depot hub { x = 0, y = 0 }"]
    for k in range(COUNT):
        opens = dice.randint(0, 200)
        due = f", due = {opens + 30}, late_cost = 2" * (kind == "wages")
        window = f", window = {opens}..{opens + 150}" * (kind not in ("load", "running limits"))
        place = f"x = {dice.randint(-25, 25)}, y = {dice.randint(-25, 25)}"
        goods = f"delivery = {dice.randint(1, 6)}, pickup = {dice.randint(0, 3)}"
        lines.append(f"customer c{k} {{ {place}, {goods}, service = 3{window}{due} }}")
    return Spec("\n".join([*lines, *KINDS[kind]])).compile()


def first_plan(problem):
    searcher = prepare(problem, Settings())
    worker = SearchWorker(searcher.instance, searcher.plain_weighting, (1,))
    return worker, build(worker, Budget(Settings(iterations=1), Monitor(), None))


@pytest.mark.parametrize("kind", KINDS)
def test_a_route_is_estimated_at_its_cost(kind):
    worker, plan = first_plan(problem_of(kind))
    search, bounds = worker.search, worker.search.bounds
    assert plan.feasible
    for route in search.slots[: search.route_count]:
        extra = bounds.time_cost[route] + bounds.load_cost[route]
        extra = cost_of_trips(search, route) if kind == "trips" else extra
        assert bounds.bound[route] + extra == pytest.approx(search.routes.cost[route], abs=1e-5)
    assert kind == "running limits" or bounds.bound[route] < search.routes.cost[route]


@pytest.mark.parametrize("kind", ["sum of starts", "wages", "load", "running limits"])
def test_the_best_place_is_estimated_at_what_it_adds(kind):
    problem = problem_of(kind)
    (worker, plan), asker = first_plan(problem), Asker(problem)
    for task in range(COUNT):
        routes = [route.keeping(own != task for own in route.tasks) for route in plan.routes]
        routes = [route for route in routes if route.tasks]
        worker.adopt(routes)
        alns.set_insertion(worker.search, alns.GREEDY)
        worker.search.blink, worker.search.base_blink, worker.search.trust = 0.0, 0.0, 1.0
        may_open = len(routes) < (problem.fleets[0].max_count or math.inf)
        least = asker.cost(Route((task,))) if may_open else math.inf
        for tasks in (route.tasks for route in routes):
            longer = (Route((*tasks[:k], task, *tasks[k:])) for k in range(len(tasks) + 1))
            least = min(least, min(map(asker.cost, longer)) - asker.cost(Route(tasks)))
        assert estimate_task(worker.search, task, 1.0, 1) == pytest.approx(least, abs=1e-5)
        worker.search.trust = 0.0
