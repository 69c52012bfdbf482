"""Trips, breaks, traffic and prices by the hour, on routes too long for a brute force."""

import math
import random
from itertools import combinations, pairwise

import numpy as np
import pytest
from attrs import evolve

from evrpdsl.model.solution import Step, Tour
from evrpdsl.verify import evaluate
from tests.kernel.instances import COST, DURATION, RUSH
from tests.kernel.routes import Asker, Referee, Route
from tests.support.specs import Spec


def town(seed, count, fields, *lines):
    dice = random.Random(seed)
    places = (f"x = {dice.randint(-9, 9)}, y = {dice.randint(-9, 9)}" for _ in range(count))
    customers = [f"customer c{k} {{ {at}, {fields(dice, k)} }}" for k, at in enumerate(places)]
    hub = "depot hub { x = 0, y = 0, service = 2 }"
    return Spec("\n".join([hub, *customers, *lines])).compile()


def cost_if_valid(problem, steps):
    plan = evaluate(problem, (Tour(0, tuple(steps)),))
    return math.inf if plan.violations else plan.objectives[0].value


def test_the_reloads_are_the_best_of_all():
    def order(dice, k):
        release = max(0, 14 * k + dice.randint(-70, -10))
        return f"delivery = {dice.randint(1, 5)}, window = 0..{45 + 17 * k}, release = {release}"

    costs = []
    for seed in range(4):
        problem = town(seed, 11, order, "fleet van { capacity = 15, trips = 4 }")
        cuts = (cut for count in range(4) for cut in combinations(range(2, 12), count))
        tours = ([0, *(s for k in range(1, 12) for s in [0, k][k not in cut :]), 0] for cut in cuts)
        least = min(cost_if_valid(problem, map(Step, sites)) for sites in tours)
        costs.append(Asker(problem).cost(Route(tuple(range(11)))))
        assert costs[-1] == pytest.approx(least)
    assert sum(map(math.isfinite, costs)) >= 2


def test_a_rule_on_each_trip_is_met_on_a_long_route():
    rule = "require count(visit) <= 3 for trip"
    asker = Asker(town(1, 40, lambda *_: "delivery = 1", "fleet van { trips = unlimited }", rule))
    tour = asker.tour(Route(tuple(range(40))))
    depots = [k for k, step in enumerate(tour.steps) if step.site == 0]
    assert max(b - a - 1 for a, b in pairwise(depots)) == 3
    assert Referee(asker).cost(tour) == pytest.approx(asker.cost(Route(tuple(range(40)))))


def test_no_departure_beats_the_chosen_one_in_traffic():
    def window(dice, k):
        return f"window = {max(0, 12 * k - dice.randint(0, 60))}..{150 + 20 * k}"

    for seed in range(3):
        problem = town(seed, 12, window, f"fleet van {{ {RUSH} }}", DURATION)
        asker, route = Asker(problem), Route(tuple(range(12)))
        steps = [evolve(step, start=None) for step in asker.tour(route).steps]
        starts = np.arange(0.0, 200.0, 2.0)
        least = min(cost_if_valid(problem, [Step(0, start), *steps[1:]]) for start in starts)
        assert least - 3 < asker.cost(route) <= least + 1e-6
        assert Referee(asker).cost(asker.tour(route)) == pytest.approx(asker.cost(route))
        assert asker.least_cost(route) <= asker.cost(route)


def test_a_large_problem_loses_next_to_nothing_by_its_shortcuts():
    """It leaves labels out where they cannot gain, which a small problem never does."""

    def order(dice, k):
        return f"delivery = {dice.randint(1, 5)}, service = 4, window = {dice.choice((0, 40))}..400"

    lines = (
        "station s { x = 5, y = 5, power = 3, price = 0.3 }",
        f"fleet van {{ capacity = 12, trips = 2, time_cost = 1, {RUSH}",
        "  battery = 50, energy = arc.distance }",
        "break lunch { duration = 15, window = 50..75 }",
    )
    problem, dice, losses = town(1, 12, order, *lines, COST), random.Random(1), []
    quick, thorough = Asker(problem), Asker(problem)
    thorough.worker.extra_trials = 16
    for route in (quick.random_route(dice, 6) for _ in range(60)):
        if (least := thorough.cost(route)) < math.inf:
            assert Referee(quick).cost(quick.tour(route)) == pytest.approx(quick.cost(route))
            losses.append(quick.cost(route) / max(least, 1.0) - 1 if route.tasks else 0.0)
    assert len(losses) > 30 and np.mean(losses) < 0.002 and max(losses) < 0.05
