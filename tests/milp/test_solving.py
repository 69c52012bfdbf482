"""Starts, limits, statuses, fronts, and what is and is not claimed."""

import itertools
import math
import shutil

import numpy as np
import pytest

from evrpdsl import milp
from evrpdsl.milp import route_front
from evrpdsl.milp.budget import TimeBudget
from evrpdsl.milp.cuts import Separator
from evrpdsl.milp.network.building import embed, lay_out
from evrpdsl.milp.network.criteria import criteria_of
from evrpdsl.milp.network.detours import ChainLimits
from evrpdsl.model.diagnostics import SpecError
from evrpdsl.model.solution import Monitor, Settings
from tests.milp.helpers import HUB, example, scattered, solved, spec, tour, verified_values


def hard_problem():
    customers = scattered("customer", 25, seed=1, fields="delivery = 3")
    problem = spec(HUB, *customers, "fleet van { capacity = 17 }")
    return problem, tuple(tour(problem, f"hub c{k} hub") for k in range(25))


def test_without_time_the_start_is_kept_and_nothing_is_claimed():
    problem, start = hard_problem()
    outcome = solved(problem, start, seconds=0)
    assert (outcome.status, outcome.stopped, outcome.bound) == ("feasible", "time limit", None)
    assert outcome.values[0] == pytest.approx(verified_values(problem, start))


def test_without_time_or_a_start_the_status_is_unknown():
    assert solved(hard_problem()[0], seconds=0).status == "unknown"


def test_an_interrupt_keeps_the_best_plan_and_the_bound():
    problem, start = hard_problem()
    monitor = Monitor()
    monitor.progress = lambda progress: monitor.stop.set() if progress.bound else None
    outcome = solved(problem, start, monitor)
    assert (outcome.status, outcome.stopped) == ("feasible", "interrupted")
    value = outcome.values[0][0]
    assert 0 < outcome.bound < value <= verified_values(problem, start)[0] + 1e-6


@pytest.mark.parametrize(
    ("objective", "bound"),
    [
        ("minimize total.distance", 100),
        ("minimize total.vehicles", 2),
        ("maximize total.distance", math.inf),
    ],
)
def test_the_quick_bound_needs_no_model(objective, bound):
    # Twelve stops on a line, 5 apart. The round of the first ten is 100; two vans are needed.
    stops = (f"customer c{k} {{ x = {5 * k}, y = 0, delivery = 1 }}" for k in range(1, 13))
    problem = spec(HUB, *stops, "fleet van { capacity = 7 }", objective)
    assert milp.quick_bound(problem) == pytest.approx(bound)


def test_the_quick_bound_counts_a_way_into_every_stop():
    # Ten stops lie together at 1, and three more follow, each 100 further on.
    places = [1] * 10 + [101, 201, 301]
    stops = (f"customer c{k} {{ x = {x}, y = 0 }}" for k, x in enumerate(places))
    assert milp.quick_bound(spec(HUB, *stops, "fleet van {}")) == pytest.approx(300)


def test_a_start_that_breaks_a_rule_is_ignored():
    problem = example("cold_chain")
    assert solved(problem, (tour(problem, "hub a b c hub"),)).values[0] == pytest.approx((80,))


def test_ranked_objectives_keep_their_order_and_signs():
    problem = spec(
        HUB,
        "customer a { x = 10, y = 0 }\ncustomer b { x = 20, y = 0 }\nfleet van {}",
        "maximize total.vehicles then total.distance",
    )
    outcome = solved(problem)
    assert (outcome.values[0], outcome.bound, outcome.level) == ((2, 60), 60, 1)


TWO_STATIONS = (
    HUB,
    "customer a { x = 30, y = 0 }\nstation s { x = 10, y = 0 }\nstation t { x = 20, y = 0 }",
    "fleet van { battery = 100, energy = arc.distance }",
)


def test_detours_are_widened_until_a_longer_one_cannot_pay():
    # Passing both stations both ways is free. Each further two stops cost 20.
    outcome = solved(spec(*TWO_STATIONS, "require count(charge) >= 12"))
    assert (outcome.status, outcome.values[0][0]) == ("optimal", pytest.approx(60 + 4 * 20))


def test_nothing_is_proved_when_a_longer_detour_might_pay():
    outcome = solved(spec(*TWO_STATIONS, "require count(charge) >= 500"))
    assert outcome.status == "unknown"
    assert "stations in a row are left out" in outcome.notes[0]


def test_nothing_is_proved_when_waiting_pays_without_end():
    outcome = solved(
        spec(HUB, "customer a { x = 1, y = 0 }\nfleet van {}", "maximize total.duration")
    )
    assert (outcome.status, outcome.bound) == ("feasible", None)
    assert "waiting" in outcome.notes[0]


def test_nothing_is_proved_when_more_split_routes_might_pay():
    problem = spec(
        HUB,
        "customer a { x = 1, y = 0, delivery = 9, split = true }\nfleet van { capacity = 10 }",
        "require visit.delivered <= 1 for visit",
    )
    assert solved(problem).status == "unknown"


@pytest.mark.parametrize(
    ("caution", "front"), [("0.5", [(220, 40), (340, 0)]), ("0.8", [(340, 0)])]
)
def test_the_front_of_the_example(caution, front):
    outcome = solved(example("fuzzy_front", caution=caution))
    assert outcome.status == "optimal"
    assert list(outcome.values) == [pytest.approx(point) for point in front]


def test_a_front_of_three_objectives_matches_enumeration():
    places = [(29, -18), (44, -5), (-38, 44), (33, 17)]
    customers = [
        f"customer c{k} {{ x = {x}, y = {y}, delivery = {k + 1} }}"
        for k, (x, y) in enumerate(places)
    ]
    problem = spec(
        HUB,
        *customers,
        "fleet van {}",
        "minimize total.distance versus work: sum(arc.load * arc.distance for arc)"
        " versus total.vehicles",
    )
    points = set()
    for order in itertools.permutations(range(4)):
        for cuts in itertools.product(("", " hub|hub"), repeat=3):
            text = "hub" + "".join(
                f" c{k}{cut}" for k, cut in zip(order, (*cuts, " hub"), strict=True)
            )
            values = verified_values(problem, tuple(tour(problem, ids) for ids in text.split("|")))
            points.add(tuple(round(value, 6) for value in values))
    front = [
        p
        for p in sorted(points)
        if not any(q != p and all(map(float.__le__, q, p)) for q in points)
    ]
    outcome = solved(problem)
    assert len(front) > 3 and outcome.status == "optimal"
    assert list(outcome.values) == [pytest.approx(point) for point in front]


def test_a_continuous_front_is_sampled_and_says_so():
    problem = spec(
        HUB,
        "customer a { x = 10, y = 0, due = 10 }\ncustomer b { x = 20, y = 0, window = 50..99 }",
        "fleet van { count = 1 }\nforbid arc if arc.from.x > arc.to.x and arc.to.x > 0",
        "minimize total.duration versus total.lateness",
    )
    outcome = solved(problem)
    assert (outcome.status, len(outcome.values) > 10) == ("feasible", True)
    assert "continuous" in outcome.notes[0]
    assert (outcome.values[0], outcome.values[-1]) == (
        pytest.approx((40, 30), abs=1e-5),
        pytest.approx((70, 0), abs=1e-5),
    )


def test_a_large_problem_is_refused_with_its_size():
    rows = "id,x,y\n" + "".join(f"c{k},{k},1\n" for k in range(1000))
    problem = spec(HUB, 'customers from "many.csv"', "fleet van {}", many=rows)
    with pytest.raises(SpecError, match=r"too large.* 2,004,002 variables(.|\n)*--method alns"):
        milp.solve(problem, Settings(), Monitor(), None)
    assert not milp.worth_trying(problem, 60)
    assert milp.worth_trying(example("split"), 1)


def test_an_unknown_solver_is_named():
    with pytest.raises(SpecError, match="`echo` is not one that Pyomo knows"):
        milp.solve(example("range"), Settings(solver="echo"), Monitor(), None)


@pytest.mark.skipif(not shutil.which("glpsol"), reason="GLPK is not installed")
def test_another_solver_gives_the_same_optimum():
    outcome = solved(example("swap_week"), solver="glpk", seconds=60)
    assert (outcome.status, outcome.values[0][0]) == ("optimal", pytest.approx(220))


def test_both_formulations_give_one_front():
    customers = scattered("customer", 4, seed=3, fields="due = 40")
    fleet = "fleet van { fixed_cost = 20, distance_cost = 1 }"
    problem = spec(HUB, *customers, fleet, "minimize total.cost versus total.lateness")
    by_routes = route_front.solve(problem, "highs", TimeBudget())
    assert by_routes.status == "optimal" and len(by_routes.values) > 2
    assert list(by_routes.values) == [pytest.approx(point) for point in solved(problem).values]


def test_cuts_remove_no_plan():
    customers = scattered("customer", 5, seed=2, fields="delivery = 4")
    problem = spec(HUB, *customers, "fleet van { capacity = 9 }")
    criteria = criteria_of(problem)
    graph = lay_out(problem, criteria, ChainLimits(0, 0), 10**6, TimeBudget()).graph
    plans = [
        embed(
            graph,
            tuple(
                tour(problem, f"hub {part} hub") for part in (f"c{a} c{b}", f"c{c} c{d}", f"c{e}")
            ),
        )
        for a, b, c, d, e in itertools.permutations(range(5))
    ]
    # The jobs linked only among themselves, evenly: every set lacks ways in.
    huddle = np.where(graph.is_job[graph.tail] & graph.is_job[graph.head], 0.25, 0.0)
    cuts = list(Separator(graph).violated(huddle))
    assert cuts
    for plus, minus, least in cuts:
        assert huddle[plus].sum() - huddle[minus].sum() < least
        assert (
            min(np.isin(plus, legs).sum() - np.isin(minus, legs).sum() for legs in plans) == least
        )


def test_a_depot_window_lets_waiting_be_proved():
    customers = "customer a { x = 1, y = 0 }\ncustomer b { x = 2, y = 0 }"
    depot = "depot hub { x = 0, y = 0, window = 0..500 }"
    outcome = solved(spec(depot, customers, "fleet van {}", "maximize total.duration"))
    assert (outcome.status, outcome.values[0]) == ("optimal", pytest.approx((1000,)))
