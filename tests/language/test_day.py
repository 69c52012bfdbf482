"""Trips, breaks, profiles, traffic and shared chargers, and specs with their own such words."""

import math

import numpy as np
import pytest

from evrpdsl.language import Scaled, compile_spec
from evrpdsl.model.expressions import Aggregate, Variable, walk
from evrpdsl.model.problem import Break
from evrpdsl.model.profiles import Profile
from evrpdsl.plugins import Field, Plugin, external, statement
from tests.language.helpers import PLAIN, SITES, only_error, underlined, value, warnings

KM = """depot hub { x = 0 km, y = 0 km }
customer a { x = 60 km, y = 0 km, zone = "centre" }
customer b { x = 0 km, y = 30 km }
let is_central = arc.to.zone == "centre"
"""
VAN = KM + "fleet van { speed = 60 km/h }\n"
EV = "customer a { x = 3, y = 4 }\nfleet van { battery = 50, energy = arc.distance }\n"
STATION = VAN.replace("60 km/h", "60 km/h, battery = 9 kWh, energy = 0") + (
    "station s { x = 1 km, y = 0 km, price = {} }"
)


def price(written, **options):
    return compile_spec(STATION.replace("{}", written), **options).sites[-1].price


def test_trips_and_their_scope():
    problem = compile_spec(
        """depot hub { x = 0, y = 0, power = 2, price = 3 }
        depot spoke { x = 1, y = 0 }
        customer a { x = 3, y = 4, release = 50 }
        fleet van { trips = unlimited, reload = spoke, battery = 50, energy = arc.distance }
        resource stops { visit = stops + 1, reload = 0 }
        require count(visit) <= 3 and trip.distance <= 9 for trip
        require max(count(visit) for trip) <= route.trips for route"""
    )
    (van,) = problem.fleets
    assert (van.max_trips, van.reloads, problem.sites[2].release) == (None, (1,), 50)
    assert (van.chargers, van.depot_chargers[0].times) == ({}, (0, 25))
    assert set(problem.resources[0].updates) == {"visit", "reload"}
    ranges = [
        [
            (n.scope, n.within_route, n.within_trip)
            for n in walk(rule.holds)
            if isinstance(n, Aggregate)
        ]
        for rule in problem.rules
    ]
    assert ranges == [[("visit", True, True)], [("trip", True, False), ("visit", True, True)]]
    assert value(problem.costs[0].expression, charge=0, charge_amount=7) == 21


def test_breaks_go_to_their_fleets():
    van, lorry = compile_spec(
        VAN
        + """fleet lorry { speed = 50 km/h }
        break lunch { duration = 30 min, window = 11:30..13:30 }
        break rest { duration = 45 min, max_driving = 4.5 h, fleets = [lorry] }"""
    ).fleets
    span = van.breaks[0].span
    assert van.breaks == (Break(name="lunch", duration=30, window=(690, 810), span=span),)
    assert [(b.name, b.max_driving) for b in lorry.breaks] == [("lunch", math.inf), ("rest", 270)]


def test_a_profile_repeats_daily_only_with_units_and_within_the_day():
    assert price("[(06:00, 1 EUR/kWh), (22:00, 2000 EUR/MWh)]") == Profile((0, 1320), (1, 2), 1440)
    assert price("[(00:00, 1 EUR/kWh), (24:00, 2 EUR/kWh)]").period == math.inf
    plain = compile_spec(
        f"depot hub {{ x = 0, y = 0 }}\n{EV}station s {{ x = 1, y = 0, price = [(0, 2), (80, 1)] }}"
    )
    assert plain.sites[-1].price == Profile((0, 80), (2, 1))


def test_a_night_rate_that_stops_at_midnight_gets_a_warning():
    spec = STATION.replace("{}", "[(06:00, 2 EUR/kWh), (22:00, 1 EUR/kWh)]")
    assert "from midnight to 06:00" in warnings(compile_spec(spec))[0]


def test_scaling_a_profile_leaves_its_times():
    due = Profile((0, 420), (2, 4), 1440)
    assert price("[(00:00, 1), (07:00, 2)] * 2 EUR/kWh") == due
    assert price("[(00:00, 2), (07:00, 4)] as EUR/kWh") == due
    spec = "param tariff = [(00:00, 1 EUR/kWh), (07:00, 2 EUR/kWh)]\n" + STATION.replace(
        "{}", "tariff"
    )
    scaled = compile_spec(spec, params={"tariff": Scaled(2)})
    assert scaled.sites[-1].price == due
    assert compile_spec(spec, params=scaled.parameters).sites[-1].price == due
    assert compile_spec(spec, params={"tariff": "3 EUR/kWh"}).sites[-1].price.values == (3,)


@pytest.mark.parametrize(
    ("call", "text"),
    [
        ('profile("t")', "from,price (EUR/kWh)\n00:00,0.1\n07:00,0.3\n"),
        ('profile("t")', "Start,End,Band,Price EUR/kWh\n0:00,7:00,a,0.1\n7:00,24:00,b,0.3\n"),
        ('profile("t")', "time,rate (EUR/kWh)\n00:00-07:00,0.1\n07:00-24:00,0.3\n"),
        ('profile("t")', "hour,price (EUR/MWh)\n0,100\n7,300\n"),
        ('profile("t", value = "b") as EUR/kWh', "a,begins,b\n1,0:00,0.1\n2,7:00,0.3\n"),
    ],
)
def test_a_profile_from_a_table(call, text):
    found = price(call, tables={"t": text})
    assert (found.times, found.values) == ((0, 420), pytest.approx((0.1, 0.3)))


def test_a_profile_from_a_cell_and_a_fault_in_a_tables_row():
    rows = [{"id": "t", "x (km)": 1, "y (km)": 1, "price (EUR/kWh)": "[(00:00, 1), (07:00, 2)]"}]
    problem = compile_spec(VAN + 'stations from "t"', tables={"t": rows})
    assert problem.sites[-1].price == Profile((0, 420), (1, 2), 1440)
    spec = STATION.replace("{}", 'profile("t") as EUR/kWh')
    error = only_error(spec, tables={"t": "time,p\n00:00,1\n09:00,2\n07:00,3\n"})
    assert ("out of order" in error.message, error.span.file, error.span.line) == (True, "t", 4)


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        ("00:00-06:00,1\n07:00-09:00,1", "where the one before it ends"),
        ("0,1\n6,-1", "negative"),
        ("0,1\n6,n/a", "a number is due"),
        ("1,1\n24,1", "count from 1"),
    ],
)
def test_a_fault_in_a_profiles_table_names_its_row(rows, words):
    table = f"hour,price (EUR/kWh)\n{rows}"
    error = only_error(STATION.replace("{}", 'profile("t")'), tables={"t": table})
    assert (words in error.message, error.span.file, error.span.line) == (True, "t", 3), error


def test_traffic_differs_by_arc_and_by_fleet():
    van, bike, twin = compile_spec(
        VAN
        + """fleet bike { speed = 20 km/h, traffic = 100% }
        fleet twin { speed = 30 km/h }
        let rush = [(00:00, 100%), (08:00, 50%), (09:00, 100%)]
        network { traffic = rush if is_central else [(00:00, 100%), (08:30, 80%)] }"""
    ).fleets
    times = (0, 480, 510, 540)
    assert van.traffic.on_arc(0, 1) == Profile(times, (1, 0.5, 0.5, 1), 1440)
    assert van.traffic.on_arc(1, 2) == Profile(times, (1, 1, 0.8, 0.8), 1440)
    assert (bike.traffic, twin.traffic) == (None, van.traffic)


def test_a_share_above_one_raises_the_top_speed():
    (van,) = compile_spec(VAN + "network { traffic = [(00:00, 120%), (07:00, 60%)] }").fleets
    assert van.traffic.on_arc(0, 1).values == pytest.approx((1, 0.5))
    assert (van.time[0, 1], *van.speeds) == pytest.approx((50, 1.2))


def test_a_profile_of_matrices_and_traffic_multiply():
    spec = (
        PLAIN
        + """network {
      time = [(0, matrix("calm")), (60, matrix("rush"))], traffic = [(0, 1), (90, 0.5)] }"""
    )
    tables = {"calm": np.array([[0, 10], [12, 0]]), "rush": np.array([[0, 20], [6, 0]])}
    (van,) = compile_spec(spec, tables=tables).fleets
    assert van.time.tolist() == [[0, 10], [6, 0]]
    assert van.traffic.on_arc(0, 1) == Profile((0, 60, 90), (1, 0.5, 0.25))
    assert van.traffic.on_arc(1, 0).values == (0.5, 1, 0.5)


def test_plugs_are_paid_for_at_an_unused_site_unless_it_stays_closed():
    problem = compile_spec(
        f"""depot hub {{ x = 0, y = 0 }}\n{EV}
        station s {{ x = 1, y = 0, plugs = 2, plug_cost = 10 }}
        station t {{ x = 2, y = 0, plugs = 1..4, plug_cost = 100, opening_cost = 1 }}
        require sum(site.plugs for site) <= 5
        minimize total.cost"""
    )
    assert [(s.min_plugs, s.max_plugs) for s in problem.stations.values()] == [(2, 2), (1, 4)]
    cost = next(part.expression for part in problem.costs if part.name == "plugs")
    assert [value(cost, site=k, site_plugs=n) for k, n in ((0, 0), (2, 2), (3, 3))] == [20, 20, 320]
    assert Variable("site", "plugs") in walk(problem.rules[0].holds)


@pytest.mark.parametrize(("units", "day"), [("", 1440), ("units { time = h, energy = Wh }", 24)])
def test_the_night_in_the_plans_units(units, day):
    problem = compile_spec(
        f"""{units}
        depot hub {{ x = 0 km, y = 0 km, overnight = true, power = 11 kW, grid = 30 kW
                     peak_cost = 2 EUR/kW, price = 0.1 EUR/kWh }}
        customer a {{ x = 1 km, y = 0 km }}
        fleet van {{ speed = 9 km/h, battery = 55 kWh, energy = 1 kWh }}
        minimize total.cost
        report peak: max(site.peak for site)"""
    )
    hub, (night, peak) = problem.sites[0], problem.costs
    assert (problem.day, hub.overnight, night.name) == (day, True, "overnight")
    assert hub.grid * problem.units.power_scale == pytest.approx(30)
    assert problem.fleets[0].depot_chargers[0].times[-1] == pytest.approx(day * 5 / 24)
    assert value(peak.expression, site=0, site_peak=hub.grid) == pytest.approx(60)
    shown = problem.reports[-1]
    assert (value(shown.expression, site_peak=hub.grid), shown.unit) == (pytest.approx(30), "kW")


@pytest.mark.parametrize(
    ("lines", "place", "words"),
    [
        ("network { traffic = [(09:00, 1), (08:00, 1)] }", "[(09:00, 1), (08:00, 1)]", "order"),
        ("network { traffic = [(00:00, 1), (08:00, 0%)] }", "[(00:00, 1), (08:00, 0%)]", "above 0"),
        ("network { traffic = [(0, 1), (8, 1)] }", "[(0, 1), (8, 1)]", "starts at a time"),
        ("network { traffic = [50%, 60%] }", "[50%, 60%]", "pairs"),
        ("network { traffic = [(00:00, 5 km/h)] }", "[(00:00, 5 km/h)]", "a plain number"),
        ("fleet f { speed = [(00:00, 5 km/h)] }", "[(00:00, 5 km/h)]", "cannot be a profile"),
        ("fleet f { trips = 0 }", "0", "zero"),
        ("fleet f { trips = 1.5 }", "1.5", "whole"),
        ("fleet f { trips = 2, reload = a }", "a", "must be a depot"),
        ("break b { window = 11:00..12:00 }", "b", "no `duration`"),
        ("break b { duration = 5 min }", "b", "when"),
        ("break b { duration = 0, max_driving = 1 h }", "0", "zero"),
        ("break b { duration = 5 min, max_drive = 1 h }", "max_drive", "no field"),
        ("break b { duration = 5 min, max_driving = 1 h, fleets = [a] }", "[a]", "no fleet"),
        ("depot d { x = 0, y = 0, overnight = true }", "true", "`power`"),
        ("depot d { x = 0, y = 0, grid = 0 }", "0", "zero"),
        ("station s { x = 0, y = 0, plugs = 3..1 }", "3..1", "empty"),
        ("station s { x = 0, y = 0, grid = 5 kW }", "grid", "no field"),
        (
            "station s { x = 0, y = 0, price = [(0, 0), (1 h, 1 EUR/kWh)] }\n"
            "require charge.price > 0 for charge",
            "charge.price",
            "by the hour",
        ),
        ("resource r { start = 0 }\nrequire r < 1 for trip", "r", "for a trip"),
    ],
)
def test_errors(lines, place, words):
    error = only_error(VAN + lines)
    assert (underlined(error), words in error.message) == (place, True), error.message


@pytest.mark.parametrize(
    ("lines", "words"),
    [
        ("customer b { x = 1, y = 1, cost = 1 }\npay sum(charge.cost for charge)", "always empty"),
        ("fleet f { reload = hub }", "without `trips`"),
        ("fleet f { shift = 20 }\nbreak b { duration = 30, max_driving = 5 }", "no route can take"),
        ("break b { duration = 30, window = 0..50 }", "no route starts before it opens"),
        ("network { traffic = [(0, 100), (9, 50)] }", "times the usual"),
        ("fleet f { speed = 1..2, traffic = 110% }", "only caps"),
        ("resource r { reload = 0 }", "no fleet has `trips`"),
        ("depot d { x = 0, y = 0, plugs = 2 }", "without `power`"),
        ("depot d { x = 0, y = 0, power = 2 }", "reloads or stays the night"),
        ("station s { x = 0, y = 0, plug_cost = 2 }", "never pays"),
    ],
)
def test_warnings(lines, words):
    assert words in warnings(compile_spec(f"depot hub {{ x = 0, y = 0 }}\n{EV}{lines}"))[0]


@pytest.mark.parametrize(
    "lines",
    [
        "fleet f { trips = 2 }\nrequire count(visit) <= vehicle.trips for route",
        'customer b { x = 1, y = 1, release = "v2" }\nforbid visit if visit.release == "v2"',
        "station s { x = 1, y = 1, plugs = 2 }\nrequire site.visits <= site.plugs for site",
        "station s { x = 1, y = 1, plugs = 1..2 }\nrequire site.visits in site.plugs for site",
        "depot d { x = 1, y = 1, grid = 7 }\nrequire site.grid < 9 for site",
        "network { traffic = 2 * euclidean }\nminimize sum(arc.traffic for arc)",
        "fleet f { traffic = 3 }\nminimize sum(arc.traffic for arc)",
    ],
)
def test_a_field_that_the_spec_reads_stays_its_attribute(lines):
    problem = compile_spec(PLAIN + lines)
    assert set(problem.features) <= {"rules"}
    assert any("the spec's own attribute" in warning for warning in warnings(problem))


@pytest.mark.parametrize(
    "lines",
    [
        "param break = 1\nparam plugs = 2\n"
        "let distinct(x) = 2 * x\nminimize distinct(break) + plugs",
        "let profile(x) = x\nparam trip = 4\nminimize profile(trip)",
        "customer trip { x = 1, y = 1, distance = 4 }\nminimize trip.distance",
        "customer b { x = 1, y = 1, route = 4 }\nminimize max(visit.route for visit)",
        "station s { x = 1, y = 1, cost = 4 }\nminimize max(charge.cost for charge)",
        "station s { x = 1, y = 1, peak = 4 }\nminimize max(site.peak for site)",
    ],
)
def test_a_specs_own_words_win(lines):
    objective = compile_spec(PLAIN + lines).objectives[0].expression
    assert value(objective, visit=2, charge=2, site=2) == 4


def test_a_plugins_own_words_win():
    class Own(Plugin):
        fields = (Field("trips", "fleet"), Field("power", "depot"))

        @external()
        def distinct(self, x):
            return 2 * x

    setattr(Own, "break", statement(lambda self, name, most: f"require count(visit) <= {most}"))
    spec = SITES + "fleet f { trips = 2 }\nbreak b { most = 3 }\nminimize distinct(2)"
    problem = compile_spec(spec + "\ndepot d { x = 1, y = 1, power = 3 }", plugins=[Own])
    assert (set(problem.features), value(problem.objectives[0].expression)) == ({"rules"}, 4)


def test_a_column_binds_to_such_a_field_only_through_the_block():
    tables = {"t": [{"id": "s", "x": 1, "y": 1, "plugs": 2}]}
    spec = f'depot hub {{ x = 0, y = 0 }}\n{EV}stations from "t"'
    unbound = compile_spec(spec, tables=tables)
    assert unbound.sites[-1].max_plugs is None
    bound = compile_spec(spec + " { plugs = row.plugs }", tables=tables)
    assert (bound.sites[-1].max_plugs, bound.notes) == (2, ())
