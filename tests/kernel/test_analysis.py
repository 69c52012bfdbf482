"""What the compiler works out about a spec, and the source that it writes. Nothing is compiled."""

import subprocess
import sys

import numpy as np
import pytest

from evrpdsl.kernel.analysis.summary import Analysis
from evrpdsl.kernel.arrays.lower_bounds import lower_bounds_by_fleet
from evrpdsl.kernel.arrays.relaxation import RouteRelaxation
from evrpdsl.kernel.build import kernel_source, speed_notes
from evrpdsl.model.diagnostics import SpecError
from tests.kernel.instances import FAMILIES
from tests.support.specs import Spec

SITES = """depot hub { x = 0, y = 0 }
customer a { x = 10, y = 0, delivery = 4 }
customer b { x = 20, y = 0, delivery = 6 }
"""
VAN = "fleet van { capacity = 20 }"


def problem_of(*lines: str, sites: str = SITES):
    return Spec(sites + "\n".join(lines)).compile()


def bounds_of(problem, weights=(1.0,)):
    analysis = Analysis(problem)
    return RouteRelaxation(analysis, lower_bounds_by_fleet(analysis)).bounds(weights)


def test_plain_routing_is_exact_and_shares_its_matrix():
    problem = problem_of(VAN)
    bounds = bounds_of(problem)
    assert bounds.exact
    assert bounds.fleets[0].arc_cost is problem.fleets[0].distance
    assert bounds.fleets[0].arc_time is None


@pytest.mark.parametrize(
    ("lines", "usage", "capacity"),
    [
        (
            ["resource m { start = 1, visit = m + visit.delivery }", "require m <= 9 for visit"],
            [4, 6],
            8,
        ),
        (
            ["resource m { start = 9, visit = m - visit.delivered }", "require m >= 0 for visit"],
            [4, 6],
            9,
        ),
        (["require sum(2 * visit.delivery for visit) <= 15 for route"], [8, 12], 15),
        (["require count(visit if visit.x > 15) <= 1 for route"], [0, 1], 1),
    ],
)
def test_a_limit_on_a_sum_over_visits_becomes_a_column(lines, usage, capacity):
    bounds = bounds_of(problem_of(VAN, *lines))
    assert bounds.exact
    assert bounds.usage[:, 0].tolist() == usage
    assert bounds.fleets[0].capacity.tolist() == [20, capacity]


def test_fleets_that_are_alike_share_their_matrices():
    fields = "battery = 13, energy = 0.9 * arc.distance, distance_cost = 2"
    fleets = [f"fleet {name} {{ {fields} }}" for name in ("one", "other")]
    rest = ["station s { x = 9, y = 1 }", "forbid arc if arc.distance > 19", "minimize total.cost"]
    one, other = bounds_of(problem_of(*fleets, *rest)).fleets
    assert one.arc_cost is other.arc_cost


def test_rules_known_before_the_search_ban_arcs_and_tasks():
    rules = ["forbid arc if arc.distance > 15", "require visit.delivery < 5 for visit"]
    bounds = bounds_of(problem_of(VAN, *rules))
    assert bounds.exact
    assert np.argwhere(np.isinf(bounds.fleets[0].arc_cost)).tolist() == [[0, 2], [2, 0]]
    assert bounds.fleets[0].task_cost.tolist() == [0, np.inf]


def test_a_vehicle_without_a_battery_cannot_meet_a_rule_that_asks_for_charge():
    fleets = ["fleet diesel {}", "fleet electric { battery = 90, energy = arc.distance }"]
    problem = problem_of(*fleets, "require visit.battery >= 5 for visit if visit.x > 15")
    diesel, electric = bounds_of(problem).fleets
    assert (diesel.task_cost.tolist(), electric.task_cost.tolist()) == ([0, np.inf], [0, 0])


def test_wages_enter_the_bounds_and_waiting_spoils_their_exactness():
    lines = ["fleet van { time_cost = 2, fixed_cost = 7 }", "minimize total.cost"]
    bounds = bounds_of(problem_of(*lines, sites=SITES.replace("= 4", "= 4, service = 3")))
    fleet = bounds.fleets[0]
    assert (bounds.exact, fleet.route_cost[0], fleet.task_cost[0], fleet.arc_cost[0, 2]) == (
        True,
        7,
        6,
        40,
    )
    assert not bounds_of(
        problem_of(*lines, sites=SITES.replace("= 4", "= 4, window = 50..60"))
    ).exact


def test_an_arc_beyond_the_battery_costs_its_way_by_a_station():
    van = "fleet van { battery = 13, energy = arc.distance }"
    cost = bounds_of(problem_of(van, "station s { x = 16, y = 3 }", "station t { x = 4, y = 3 }"))
    assert cost.fleets[0].arc_cost[0, 2] == pytest.approx(5 + 12 + 5)


@pytest.mark.parametrize(
    ("rule", "kind"),
    [
        ("count(visit) >= 2 for route", "mendable"),
        ("route.distance >= 30 for route", "mendable"),
        ("route.distance <= 30 for route", "firm"),
        ("not (any(visit.x > 15 for visit) and any(visit.x < 15 for visit)) for route", "firm"),
        ("route.duration <= 30 for route", "limits"),
    ],
)
def test_each_rule_goes_where_it_costs_least(rule, kind):
    rules = Analysis(problem_of(VAN, f"require {rule}")).rules
    kinds = ("bans", "usages", "limits", "firm", "mendable")
    assert [name for name in kinds if getattr(rules, name)] == [kind]


def test_tasks_are_the_spans_that_storage_allows():
    shop = "depot hub { x = 0, y = 0 }\n"
    shop += "customer a { x = 1, y = 0, delivery = [3, 4, 5], storage = 9 }\n"
    tasks = Analysis(problem_of("periods = 3", VAN, sites=shop)).tasks
    rows = list(zip(tasks.period, tasks.until, tasks.delivery[:, 0], strict=True))
    assert rows == [(0, 1, 3), (0, 2, 7), (1, 2, 4), (1, 3, 9), (2, 3, 5)]


def test_a_spec_pays_nothing_for_features_that_it_lacks():
    source = kernel_source(problem_of(VAN))
    assert not [word for word in ("TIMED", "BATTERY", "SPEED", "STATES") if word in source]


@pytest.mark.parametrize("family", FAMILIES)
def test_new_numbers_give_the_same_source(family):
    assert len({kernel_source(FAMILIES[family](seed).compile()) for seed in range(4)}) == 1


def test_no_word_of_a_spec_reaches_the_source():
    source = kernel_source(
        problem_of(
            'customer "import os" { x = 5, y = 5, marmalade = "quince" }',
            VAN,
            "resource tangerine { start = 0, arc = tangerine + 1.2345 * arc.distance }",
            'require kumquat: tangerine <= 99 for visit if visit.marmalade == "quince"',
        )
    )
    words = ("import os", "marmalade", "quince", "tangerine", "kumquat", "1.2345")
    assert not [word for word in words if word in source]


def test_notes_name_the_slow_rules_only():
    rules = [
        "require few: count(visit) <= 5 for route",
        "require patient: visit.wait <= 5 for visit",
    ]
    (note,) = speed_notes(problem_of(VAN, *rules))
    assert (note.severity, note.span.line) == ("note", 6)
    assert "`patient`" in note.message


def test_what_the_search_cannot_honour_is_refused_at_its_line():
    rule = "require stock.level <= total.distance for stock"
    with pytest.raises(SpecError, match="--method exact") as refusal:
        kernel_source(problem_of(VAN, rule, "periods = 2"))
    assert refusal.value.diagnostics[0].span.line == 5


def test_source_and_notes_need_no_numba():
    script = (
        "import sys, evrpdsl.kernel.build as build, tests.kernel.instances as instances\n"
        "problem = instances.FAMILIES['rides'](0).compile()\n"
        "build.kernel_source(problem), build.speed_notes(problem)\n"
        "sys.exit('numba' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", script], check=False).returncode == 0


def test_deliveries_before_pickups_ban_the_arcs_from_one_to_the_other():
    lines = [
        "customer c { x = 5, y = 5, pickup = 2 }",
        "resource backs { start = 0, visit = backs + (1 if visit.pickup > 0 else 0) }",
        "require backs == 0 for visit if visit.delivery > 0",
    ]
    arc_cost = bounds_of(problem_of(VAN, *lines)).fleets[0].arc_cost
    assert np.argwhere(np.isinf(arc_cost)).tolist() == [[3, 1], [3, 2]]


def test_bounds_know_trips_releases_and_the_traffic_within_the_windows():
    sites = SITES.replace("= 6", "= 6, window = 0..95")
    sites = sites.replace("= 4", "= 4, window = 60..90, release = 55")
    van = "fleet van { capacity = 7, trips = 3, traffic = [(0, 100%), (50, 50%), (100, 100%)] }"
    bounds = bounds_of(problem_of(van, "minimize total.duration", sites=sites))
    fleet = bounds.fleets[0]
    assert (fleet.capacity.tolist(), fleet.trip_capacity.tolist()) == ([21], [7])
    assert bounds.earliest.tolist() == [65, 0]
    assert (fleet.arc_time[1, 2], fleet.arc_cost[1, 2], fleet.arc_time[2, 1]) == (20, 20, 10)
