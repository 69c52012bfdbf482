"""Measures and `score` add up to the verifier's objectives."""

import math

import numpy as np
import pytest

from evrpdsl.verify import evaluate
from tests.kernel.routes import Asker, Route
from tests.support.specs import Spec

WEEK = """
periods = 2
depot hub { x = 0, y = 0, opening_cost = 11 }
customer a { x = 10, y = 0, delivery = [3, 4], holding_cost = 2 }
customer b { x = 0, y = 20, delivery = [0, 5], holding_cost = 1 }
customer c { x = 0, y = 90, delivery = [1, 1], prize = 40 }
fleet van { distance_cost = 1 }
prefer stock.level >= 1 for stock costs 3
require count(route) >= 3
require count(visit) >= 2 for route
minimize total.cost + 5 * max(route.distance for route) - min(visit.start for visit)
  + 0.5 * max(stock.level for stock) + sum(site.visits^2 for site)
""".replace("\n  +", " +")


def test_measures_and_score_give_the_objective_and_the_misses():
    problem = Spec(WEEK).compile()
    asker = Asker(problem)
    evaluator, query, tasks = asker.evaluator, asker.query, asker.evaluator.tasks
    spans = list(zip(tasks.site, tasks.period, tasks.until, strict=True))
    tours, measures = [], []
    for span in ((1, 0, 2), (2, 1, 2)):  # a for both periods at once, then b
        query.period = span[1]
        assert asker.cost(Route((spans.index(span),))) == math.inf  # for its shortfall
        tours.append(evaluator.tour(asker.worker))
        measures.append(query.measures.copy())
    folds = {"sum": np.sum, "max": np.max, "min": np.min}
    query.totals[:] = [
        folds[measure.reduction](values)
        for measure, values in zip(evaluator.measures, np.transpose(measures), strict=True)
    ]
    query.visits[0], query.unserved[3] = 2, 1
    missed = evaluator.score(asker.worker)

    value = evaluator.constant[0] + query.totals[0] + query.extras[0]
    value += evaluator.opening_cost[0, 0] + evaluator.unserved_cost[0, 3]
    assert value == pytest.approx(evaluate(problem, tuple(tours)).objectives[0].value)
    assert missed == pytest.approx(1, abs=1e-5)  # one route too few
    assert query.totals[1] == pytest.approx(2, abs=1e-5)  # each is one visit short
    assert evaluator.has_shortfall and evaluator.reads_sites


def test_an_average_over_no_routes_is_a_miss_and_no_nan():
    text = "depot hub { x = 0, y = 0 }\ncustomer a { x = 1, y = 0 }\nfleet van {}\n"
    asker = Asker(Spec(text + "minimize total.distance / total.vehicles").compile())
    assert (asker.evaluator.score(asker.worker), asker.query.extras[0]) == (1, 0)
