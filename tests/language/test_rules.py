"""Rules, costs, objectives, fuzzy numbers and the energy library."""

import pytest

from evrpdsl._files import shipped
from evrpdsl.language import compile_spec
from evrpdsl.model.expressions import Aggregate, Data, Variable, walk
from tests.language.helpers import HUB, MEASURED, PLAIN, SITES, SITES_KM, shape, value, warnings


def rule(spec):
    return compile_spec(spec).rules[0]


@pytest.mark.parametrize("path", sorted(shipped("specs").glob("examples/*.evrp")), ids=str)
def test_the_examples_compile_without_a_warning(path):
    assert not warnings(compile_spec(path.read_text(encoding="utf-8")))


def test_text_and_lists_fold_into_one_array_over_the_fewest_axes():
    skills = rule(
        SITES
        + 'customer b { x = 1, y = 1, skill = "gas" }\ncustomer c { x = 1, y = 1, skill = "oil" }\n'
        'fleet f { skills = ["oil", "gas"] }\nfleet g { skills = "oil" }\nfleet h {}\n'
        'require visit.skill in vehicle.skills for visit if visit.skill != ""'
    )
    assert skills.holds.axes == ("fleet", "visit")
    assert skills.holds.values[:, 1:].tolist() == [[0, 1, 1], [0, 0, 1], [0, 0, 0]]
    assert (skills.condition.axes, skills.condition.values.tolist()) == (("visit",), [0, 0, 1, 1])
    assert skills.holds.label == "visit.skill in vehicle.skills"


def test_a_list_is_in_a_list_that_has_every_item():
    holds = rule(
        SITES + 'customer b { x = 1, y = 1, needs = ["gas", "oil"] }\n'
        'customer c { x = 1, y = 1, needs = ["oil"] }\n'
        'fleet f { has = ["oil", "gas", "air"] }\nfleet g { has = ["oil"] }\n'
        "require visit.needs in vehicle.has for visit"
    ).holds
    assert holds.values[:, 1:].tolist() == [[1, 1, 1], [1, 0, 1]]


def test_forbid_arrives_negated_and_keeps_the_arcs_measures_as_variables():
    ban = rule(PLAIN + "forbid long: arc if arc.distance > 4 and arc.to == a")
    assert Variable("arc", "distance") in walk(ban.holds)
    cases = [(5, 1), (5, 0), (4, 1)]
    assert [value(ban.holds, arc_distance=d, to=to) for d, to in cases] == [0, 1, 1]


def test_aggregates_range_over_the_route_only_inside_for_route():
    def reach(text):
        nodes = walk(rule(PLAIN + text).holds)
        return [(node.scope, node.within_route) for node in nodes if isinstance(node, Aggregate)]

    assert reach("require count(visit) <= 2 for route") == [("visit", True)]
    assert reach("require count(visit) <= 2 for arc") == [("visit", False)]
    assert reach("require max(count(visit) for route) <= 2") == [("route", False), ("visit", True)]
    assert reach("require total.driving_time <= 9 for route") == [("arc", False)]


def test_all_and_any():
    spec = PLAIN + "require all(visit.start <= 5 for visit) and any(visit.start >= 3 for visit)"
    assert [value(rule(spec).holds, visit_start=start) for start in (2, 4, 6)] == [0, 1, 0]


@pytest.mark.parametrize(
    ("condition", "least"),
    [
        ("visit.battery >= 20%", 10),
        ("visit.battery - 10% >= 20%", 15),
        ("visit.battery >= 20% * vehicle.battery", 10),
        ("visit.battery / vehicle.battery >= 20%", 10),
        ("visit.battery / 50 >= 20%", 10),
        ("min(visit.battery for visit) >= 20%", 10),
    ],
)
def test_a_percentage_next_to_a_battery_level(condition, least):
    holds = rule(
        f"{SITES}fleet v {{ battery = 50, energy = 1 }}\nrequire {condition} for visit"
    ).holds
    assert [value(holds, fleet=0, visit_battery=b) for b in (least - 0.01, least)] == [0, 1]


def test_a_guard_excuses_a_division_by_zero():
    sites = PLAIN + "customer b { x = 1, y = 1, size = 4 }\n"
    for text in (
        "require visit.load / visit.size <= 1 for visit if visit.size > 0",
        "require visit.load <= (16 / visit.size if visit.size > 0 else 0) for visit",
        "require visit.size == 0 or visit.load / visit.size <= 1 for visit",
    ):
        assert [value(rule(sites + text).holds, visit=2, visit_load=k) for k in (4, 5)] == [1, 0]


@pytest.mark.parametrize(
    ("line", "paid"),
    [
        ("route.duration <= 1 h for route costs 30 EUR/h", 15),
        ("route.duration >= 1 h for route costs 30 EUR/h", 0),
        ("route.duration == 2 h for route costs 30 EUR/h", 15),
        ("route.duration in 2 h..3 h for route costs 1 EUR/min", 30),
        ("route.duration <= 1 h or false for route costs 7 EUR", 7),
        ("route.duration <= 1 h for route if route.duration > 2 h costs 30 EUR/h", 0),
    ],
)
def test_prefer_pays_by_the_miss_or_once(line, paid):
    problem = compile_spec(f"{MEASURED}prefer short: {line}\nminimize total.penalty")
    assert value(problem.objectives[0].expression, route_duration=90) == pytest.approx(paid)
    assert ([cost.name for cost in problem.costs], problem.rules) == (["short"], ())


def test_the_cost_breakdown():
    problem = compile_spec(
        "periods = 2\ndepot hub { x = 0, y = 0, opening_cost = 3 }\n"
        "customer a { x = 1, y = 0, due = 1, late_cost = 5, prize = 7, holding_cost = 11 }\n"
        "station s { x = 1, y = 1, price = 13 }\n"
        "fleet v { battery = 9, energy = 1, fixed_cost = 17, distance_cost = 19, time_cost = 23\n"
        "  energy_price = 29 }\npay extra: 31\npay extra: 6\nminimize total.cost"
    )
    known = {"site": 0, "visit": 1, "unserved": 1, "stock": 1, "charge": 2, "fleet": 0}
    known |= {"route_distance": 2, "route_duration": 3, "route_energy": 4}
    known |= {"visit_lateness": 5, "stock_level": 6, "charge_amount": 7}
    parts = {cost.name: value(cost.expression, **known) for cost in problem.costs}
    assert parts == {
        **{"extra": 37, "fixed": 17, "distance": 38, "time": 69, "energy": 116, "charging": 91},
        **{"opening": 3, "lateness": 25, "lost_prizes": 7, "holding": 66},
    }
    assert value(problem.objectives[0].expression, **known) == sum(parts.values())


def test_only_the_costs_that_are_set_appear_even_at_zero():
    problem = compile_spec(SITES + "fleet v { fixed_cost = 0 }")
    assert [cost.name for cost in problem.costs] == ["fixed"]
    assert isinstance(problem.costs[0].expression.body, Data)


def test_objectives_and_reports():
    problem = compile_spec(
        MEASURED
        + "maximize count(visit)\n  then minimize total.distance as m then d: total.duration\n"
        "report longest: max(route.duration for route) as h"
    )
    described = [(each.name, each.unit, each.maximize) for each in problem.objectives]
    assert described == [("objective_1", "", True), ("distance", "m", False), ("d", "min", True)]
    reports = {report.name: report for report in problem.reports}
    assert list(reports) == ["vehicles", "distance", "driving_time", "duration", "longest"]
    assert value(reports["longest"].expression, route_duration=90) == pytest.approx(1.5)


def test_a_resource_that_starts_at_zero_takes_the_type_of_its_updates():
    problem = compile_spec(
        MEASURED + "resource heat { start = 0, arc = 0.5 * heat + arc.time, charge = 0 }\n"
        "require heat <= 1 h for visit"
    )
    assert value(problem.resources[0].updates["arc"], resource=10, arc_time=3) == 8
    assert [value(problem.rules[0].holds, resource=heat) for heat in (60, 61)] == [1, 0]


def test_demands_and_lists_by_period():
    holds = rule(
        HUB + "periods = 2\ncustomer a { x = 1, y = 1, delivery = [3, 8] }\nfleet v\n"
        "customer b { x = 1, y = 1, delivery = 5 }\n"
        "require visit.delivery <= [9, 4][route.period] for visit"
    ).holds
    assert (holds.axes, holds.values[:, 1:].tolist()) == (("period", "visit"), [[1, 1], [0, 0]])


@pytest.mark.parametrize(
    ("more", "words"),
    [
        ("prefer count(visit) < 2 for route costs 1", "never pays for this `prefer`"),
        ("customer b { x = 1, y = 1, prize = 1 }", "never pays `prize`"),
        ("customer b { x = 1, y = 1, late_cost = 1 }\nminimize total.cost", "without `due`"),
        ("fleet e { battery = 5 }", "without `energy`"),
        ("station s { x = 1, y = 1 }", "no fleet has a battery"),
        ("minimize total.cost", "nothing has a cost"),
        ('forbid arc if vehicle.name == "vam"', 'nothing here is "vam"'),
        ("depot d { x = 1, y = 1, capacity = {weight: 1} }\n"
         "customer b { x = 1, y = 1, delivery = {wieght: 1} }", "dimension `wieght`"),
    ],
)  # fmt: skip
def test_lines_without_effect_get_a_warning(more, words):
    (warning,) = warnings(compile_spec(PLAIN + more))
    assert words in warning


# fuzzy(4, 6, 12) has E1 = 5 and E2 = 9.
USED, LIMIT, PRICE = 8.2, 5.8, 7
FUZZY = "confidence = 0.8\nparam f = fuzzy(4, 6, 12)\n"


def test_fuzzy_fields():
    problem = compile_spec(
        FUZZY + HUB + 'customers from "c.csv" { service = 20 - f, pickup = fuzzy(row.a, 6, 12) }\n'
        "fleet v { capacity = f, battery = 2 * f, energy = f * arc.distance, fixed_cost = f }",
        tables={"c.csv": "x,y,a,delivery_low,delivery_likely,delivery_high\n1,1,4,4,6,12"},
    )
    customer, fleet = problem.sites[1], problem.fleets[0]
    assert (customer.delivery[0][0], customer.pickup[0]) == pytest.approx((USED, USED))
    assert (customer.service, fleet.capacity[0]) == pytest.approx((20 - LIMIT, LIMIT))
    assert (fleet.battery.size, value(fleet.energy, arc_distance=1)) == pytest.approx((11.6, USED))
    assert value(problem.costs[0].expression, fleet=0) == PRICE
    assert "fuzzy(4, 6, 12) in `capacity` of fleet `v` counts as 5.8" in str(problem.notes)


@pytest.mark.parametrize(
    ("line", "edge"),
    [
        ("require visit.load <= f for visit", LIMIT),
        ("require f >= visit.load for visit", LIMIT),
        ("require visit.load + f <= 20 for visit", 20 - USED),
        ("require not visit.load > f for visit", LIMIT),
        ("forbid visit if visit.load > f", LIMIT),
        ("require visit.load <= -2 * f + 20 for visit", 20 - 2 * USED),
        ("require visit.load <= 82 / f for visit", 10),
        ("require sum(visit.load * visit.risk for visit) <= 82", 10),
    ],
)
def test_a_fuzzy_rule_takes_the_cautious_side(line, edge):
    holds = rule(
        FUZZY + PLAIN + "customer b { x = 1, y = 1, risk = f }\nlet r = b.risk\n" + line
    ).holds
    assert [value(holds, visit=2, visit_load=edge + step) for step in (-0.01, 0.01)] == [1, 0]


STD = 'include "std/energy"\n'
ON_ARC = {"arc_distance": 5, "arc_speed": 1.2, "arc_time": 5 / 1.2, "arc_load": 650}  # 20 m/s


def test_fuel_and_co2_on_the_flat():
    spec = "let fuel_used = sum(fuel(6350 kg) for arc)\nminimize fuel_used as l then co2(fuel_used)"
    fuel, carbon = compile_spec(STD + MEASURED + spec).objectives
    newtons = 7000 * 9.81 * 0.01 + 0.5 * 0.7 * 1.2041 * 3.912 * 20**2
    litres = (33 * 250 + newtons * 5 / 0.36) / (44 * 737)
    assert "max" not in str(shape(fuel.expression))  # a polynomial, which the search solves fastest
    assert value(fuel.expression, **ON_ARC) == pytest.approx(litres)
    assert value(carbon.expression, **ON_ARC) == pytest.approx(2.324 * litres, rel=1e-4)


def test_traction_climbs_and_regains():
    spec = (
        "customer top { x = 5 km, y = 0 km, elevation = 500 m }\n"
        "let wheel_work = 1  # the library keeps its own\n"
        "fleet v { battery = 50 kWh, energy = traction(1350 kg) }"
    )
    energy = compile_spec(STD + SITES_KM + spec).fleets[0].energy
    level = 5000 * (2000 * 9.81 * 0.01 + 0.5 * 1.2041 * 1.6 * 20**2) / 3.6e6
    lift, heating = 2000 * 9.81 * 500 / 3.6e6, 250 / 3600
    up, down = (value(energy, to=b, **{"from": a}, **ON_ARC) for a, b in ((0, 2), (2, 0)))
    assert up == pytest.approx((level + lift) / 0.85 + heating)
    assert down == pytest.approx((level - lift) * 0.6 + heating)
    assert down < 0
