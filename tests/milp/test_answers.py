"""Optima that were worked out by hand, in places where a routing MILP tends to go wrong."""

import pytest

from tests.milp.helpers import HUB, example, optimum, solved, spec

RANGE = "energy = arc.distance"


@pytest.mark.parametrize(
    ("name", "answer"),
    [("range", 200), ("cold_chain", 80), ("split", 85), ("swap_week", 220), ("shuttle", 60.5)],
)
def test_examples_are_proved(name, answer):
    assert optimum(example(name)) == pytest.approx(answer)


def test_a_speed_range_is_refined_and_bounded_but_not_called_optimal():
    outcome = solved(example("green"))
    assert outcome.values[0][0] == pytest.approx(16.872, abs=5e-4)
    assert outcome.status == "feasible"
    assert 16.8 < outcome.bound < outcome.values[0][0]
    assert "levels" in outcome.notes[0]


def test_a_speed_range_is_exact_where_only_time_matters():
    # Out at 2 to meet the window; the slowest way home is the best.
    problem = spec(
        HUB,
        "customer a { x = 20, y = 0, window = 0..10 }",
        "fleet van { speed = 0.5..3 }",
        "maximize total.driving_time",
    )
    assert optimum(problem) == pytest.approx(10 + 40)


def test_a_window_out_of_reach_at_top_speed_is_proved_so():
    problem = spec(
        HUB,
        "customer a { x = 20, y = 0, window = 0..5 }",
        "fleet van { speed = 1..3 }",
        "minimize sum(arc.speed^2 for arc)",
    )
    assert solved(problem).status == "infeasible"


def test_a_long_chain_of_stations_is_used_both_ways():
    stations = [f"station s{k} {{ x = {10 * k}, y = 0 }}" for k in range(1, 7)]
    problem = spec(
        HUB, "customer a { x = 65, y = 0 }", *stations, f"fleet van {{ battery = 10, {RANGE} }}"
    )
    assert optimum(problem) == pytest.approx(130)


def test_a_station_is_passed_twice_to_reach_a_cheaper_one():
    # Only `near` leads to `cheap`. Arriving empty: 1 there at 100, 10 free, 1 more at 100.
    roads = "id,hub,a,near,cheap\nhub,0,,10,\na,0,0,,\nnear,,10,0,1\ncheap,,,1,0\n"
    problem = spec(
        'network { distance = matrix("roads.csv") }',
        "depot hub {}\ncustomer a {}\nstation near { price = 100 }\nstation cheap {}",
        f"fleet van {{ battery = 10, {RANGE}, distance_cost = 1 }}",
        "minimize total.cost",
        roads=roads,
    )
    assert optimum(problem) == pytest.approx(22 + 200)


def test_stops_at_one_place_cannot_form_a_cycle_of_their_own():
    customers = [f"customer c{k} {{ x = 10, y = 0, window = 0..50 }}" for k in range(3)]
    assert optimum(spec(HUB, *customers, "fleet van {}")) == pytest.approx(20)


def test_requests_at_one_place_cannot_either():
    problem = spec(
        HUB,
        "place p { x = 10, y = 0 }\nplace q { x = 10, y = 0 }",
        "request there { from = p, to = q, max_ride = 5 }\nrequest back { from = q, to = p }",
        "fleet van { capacity = 1 }",
    )
    assert optimum(problem) == pytest.approx(20)


@pytest.mark.parametrize(("initial", "level"), [(20, 50), (90, 100)])
def test_regained_energy_is_lost_only_above_a_full_battery(initial, level):
    problem = spec(
        "depot hub { x = 0, y = 0, height = 30 }\ncustomer a { x = 10, y = 0, height = 0 }",
        f"fleet van {{ battery = 100, initial = {initial}",
        "  energy = arc.to.height - arc.from.height }",
        "minimize sum(visit.battery for visit)",
    )
    assert optimum(problem) == pytest.approx(level)


def test_a_curve_is_followed_even_where_its_later_part_is_faster():
    # From 0 to 60: 50 slow units take 50, and 10 fast ones take 1.
    problem = spec(
        HUB,
        "customer a { x = 30, y = 0 }",
        "station s { x = 0, y = 0, curve = [(0, 0), (50, 50), (100, 55)] }",
        f"fleet van {{ battery = 100, initial = 0, {RANGE} }}",
        "minimize total.charging_time",
    )
    assert optimum(problem) == pytest.approx(51)


def test_a_rule_can_ask_for_a_time_beyond_all_the_data():
    problem = spec(
        HUB,
        "customer a { x = 10, y = 0 }\nfleet van { departure = 0 }",
        "require visit.start >= 5000 for visit",
        "minimize total.duration",
    )
    assert optimum(problem) == pytest.approx(5010)


def test_a_problem_without_customers_has_an_empty_plan():
    problem = spec(
        HUB,
        "customer a { x = 10, y = 0, prize = 1 }",
        "fleet van { distance_cost = 1 }",
        "minimize total.cost",
    )
    assert solved(problem).solutions == ((),)


def test_a_customer_that_nothing_reaches_is_proved_infeasible():
    problem = spec(HUB, "customer a { x = 10, y = 0 }", f"fleet van {{ battery = 5, {RANGE} }}")
    outcome = solved(problem)
    assert (outcome.status, outcome.solutions) == ("infeasible", ())


def test_a_plan_does_not_wait_or_charge_without_reason():
    problem = spec(
        HUB,
        "customer a { x = 10, y = 0, window = 5..500 }\nstation s { x = 5, y = 0, power = 1 }",
        f"fleet van {{ battery = 18, {RANGE} }}\nrequire count(charge) <= 1",
    )
    (route,) = solved(problem).solutions[0]
    assert route.steps[-1].start == pytest.approx(22)
    assert sum(step.charged or 0 for step in route.steps) == pytest.approx(2)
