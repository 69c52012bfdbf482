"""Plugs, nights, reloads and mixed fleets, on problems too large for brute force."""

import pytest

from evrpdsl.schedule import settled
from evrpdsl.verify import evaluate
from tests.search.problems import DEPOT, customers, parcel, run


def verified(text, **options):
    problem, outcome = run(text, **options)
    plan = evaluate(problem, settled(problem, outcome.solutions[0]))
    assert not plan.violations
    if outcome.values:
        assert plan.objectives[0].value == pytest.approx(outcome.values[0][0])
    return plan


def test_a_van_drives_to_another_station_rather_than_queue():
    # At `near` the second van would wait 40; by `far` it drives 10 more and charges 10 more.
    text = """depot hub { x = 0, y = 0 }
    customer a { x = 60, y = 0, delivery = 8 }
    customer b { x = 60, y = 0, delivery = 8 }
    station near { x = 60, y = 0, power = 1, plugs = 1 }
    station far { x = 65, y = 0, power = 1, plugs = 1 }
    fleet van { capacity = 10, battery = 80, energy = arc.distance, departure = 0 }
    minimize total.duration"""
    assert verified(text, iterations=300).objectives[0].value == pytest.approx(160 + 180)


@pytest.mark.parametrize("method", ["alns", "vns", "ga"])
def test_no_plug_is_held_twice_in_a_crowded_plan(method):
    stations = "".join(
        f"station s{k} {{ x = {x}, y = {y}, power = 1, plugs = 1 }}\n"
        for k, (x, y) in enumerate([(25, 25), (25, 75), (75, 25), (75, 75)])
    )
    van = "fleet van { capacity = 20, battery = 80, energy = arc.distance, departure = 0 }"
    text = f"{DEPOT}{customers(40, parcel)}{stations}{van}\nminimize total.duration"
    plan = verified(text, method=method, iterations=1500)
    assert sum(stop.kind == "station" for route in plan.routes for stop in route.stops) > 4


def test_reloads_keep_within_what_each_depot_has():
    text = f"""depot hub {{ x = 50, y = 50, capacity = 70 }}
    depot shed {{ x = 90, y = 90, capacity = 110 }}
    {customers(30, lambda chance, k: "delivery = 5")}
    fleet van {{ count = 2, depot = hub, capacity = 25, trips = 9, reload = [hub, shed] }}"""
    plan = verified(text, iterations=2000)
    reloads = [s.id for route in plan.routes for s in route.stops if s.kind == "reload"]
    assert reloads.count("shed") >= 4  # it must supply 80 of the 150


def test_a_mixed_fleet_finds_the_large_vehicles_that_no_single_job_would_pay_for():
    text = "depot hub { x = 0, y = 0 }\n"
    text += "".join(f"customer c{k} {{ x = 1, y = 0, delivery = 5 }}\n" for k in range(40))
    text += """fleet van { capacity = 10, fixed_cost = 100 }
    fleet lorry { capacity = 50, fixed_cost = 420 }
    minimize total.cost"""
    assert verified(text, iterations=5000).objectives[0].value == pytest.approx(4 * 420)


def test_arrival_times_as_the_only_cost_order_a_line_outwards():
    text = "depot hub { x = 0, y = 0 }\n"
    text += "".join(f"customer c{k} {{ x = {10 * k}, y = 0 }}\n" for k in range(1, 21))
    text += "fleet van { count = 1 }\nminimize sum(visit.arrival for visit)"
    assert verified(text, iterations=500).objectives[0].value == pytest.approx(10 * 20 * 21 / 2)


def test_nights_are_scheduled_on_a_grid_that_the_search_has_filled():
    text = f"""depot hub {{ x = 50, y = 50, overnight = true, power = 1, plugs = 3, grid = 0.7 }}
    {customers(70, lambda chance, k: f"{parcel(chance, k)}, service = {chance.randint(0, 90)}")}
    station s {{ x = 55, y = 50, power = 5, price = 1 }}
    fleet van {{ capacity = 30, departure = 0, battery = 200, energy = arc.distance }}
    minimize total.cost + total.distance"""
    (hub, *_) = verified(text, iterations=1500).charging
    assert hub.peak == pytest.approx(0.7)
