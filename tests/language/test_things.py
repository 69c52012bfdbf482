"""Sites, fleets, tables and the network, against values worked by hand."""

import math

import numpy as np
import pytest

from evrpdsl.language import compile_spec
from evrpdsl.language.things import network
from evrpdsl.model.problem import Battery, Charger
from tests.language.helpers import HUB, PLAIN, SITES, SITES_KM, value, warnings

INF = math.inf


def customers(table, block="", more=HUB + "fleet van {}\n"):
    problem = compile_spec(f'{more}customers from "c.csv" {block}', tables={"c.csv": table})
    return list(problem.customers.values())


def test_windows_are_sorted_and_merged():
    spec = PLAIN + "customer b { x = 1, y = 1, window = [30..40, 0..10, 5..20] }"
    assert compile_spec(spec).sites[2].windows == ((0, 20), (30, 40))


def test_a_request_takes_on_its_places_windows_and_service():
    (request,) = compile_spec(
        HUB + "place elm { x = 1, y = 0, window = [0..10, 20..30], service = 2 }\n"
        'place "the end" { x = 5, y = 0 }\nfleet bus\n'
        'request r { from = elm, to = "the end", pickup_window = 5..25, service = 1 }'
    ).requests
    assert (request.pickup.windows, request.pickup.service) == (((5, 10), (20, 25)), 3)
    assert (request.dropoff.site, request.dropoff.service, request.load) == (2, 1, (1,))


def test_fleet_fields():
    problem = compile_spec(
        SITES + "depot east { x = hub.x + 9, y = 0 }\n"
        "fleet one { count = 2..5, depot = east, end = [hub, east], departure = 0\n"
        "  battery = 80, initial = 50%, reserve = 10% * 50, final = 0.25 * 100%, energy = 1 }\n"
        "fleet two { count = unlimited, end = anywhere, speed = 1..3 }"
    )
    one, two = problem.fleets
    assert (one.min_count, one.max_count, one.depots, one.ends) == (2, 5, (2,), (0, 2))
    assert (one.departure, one.battery) == (0, Battery(size=80, initial=40, reserve=5, final=20))
    assert (two.max_count, two.depots, two.ends, two.departure) == (None, (0, 2), "anywhere", None)
    assert (two.speeds, two.speed_is_range, two.time[0, 2]) == ((1, 3), True, 3)


@pytest.mark.parametrize(
    ("station", "fleet", "expected"),
    [
        ("", "", Charger((0, 60), (0, 0))),
        ("power = 30 kW", "charging = full", Charger((0, 60), (0, 120), fills=True)),
        ("power = 30 kW", "max_power = 10 kW", Charger((0, 60), (0, 360))),
        ("swap = 5 min", "max_power = 10 kW", Charger((0, 60), (0, 0), 5, True)),
        ("curve = [(50%, 10 min), (100%, 1 h)]", "", Charger((0, 30, 60), (0, 10, 60))),
        (
            "curve = [(0%, 0 min), (50%, 10 min), (100%, 1 h)]",
            "max_power = 60 kW",
            Charger((0, 30, 60), (0, 30, 80)),
        ),
        ("curve = [(40 kWh, 20 min), (80 kWh, 1 h)]", "", Charger((0, 40, 60), (0, 20, 40))),
    ],
)
def test_chargers(station, fleet, expected):
    spec = f"station s {{ x = 0, y = 0, {station} }}\nfleet v {{ battery = 60 kWh, {fleet} }}"
    charger = compile_spec(SITES_KM + spec).fleets[0].chargers[2]
    assert charger.levels + charger.times == pytest.approx(expected.levels + expected.times)
    assert (charger.fixed_time, charger.fills) == (expected.fixed_time, expected.fills)


def test_load_dimensions_and_periods():
    problem = compile_spec(
        "periods = 2\ndepot d { x = 0, y = 0, capacity = {pallets: 9} }\n"
        "customer a { x = 0, y = 0, delivery = [{weight: 1 t}, {pallets: 2}] }\n"
        "customer b { x = 0, y = 0, delivery = 2 * {weight: 5 kg, pallets: 1} }\n"
        "fleet van { capacity = {weight: 3 t} }"
    )
    assert problem.dimensions == ("pallets", "weight")
    assert problem.sites[1].delivery == ((0, 1000), (2, 0))
    assert problem.sites[2].delivery == ((2, 10), (2, 10))
    assert (problem.sites[0].capacity, problem.fleets[0].capacity) == ((9, INF), (INF, 3000))


def test_columns_bind_with_their_units_unless_the_block_sets_the_field():
    table = (
        "ID,x (M),y (m),Gross weight,parcels,service (h),window_start,window_end,prize (€)\n"
        "007,300,400,12,2,9,8:00,9:30,5\n8,0,0,,,9,,10:00,"
    )
    block = '{ delivery = row["Gross weight"] as kg, service = 4 min + 30 s * row.parcels }'
    _, first, second = customers(table, block, SITES_KM + "fleet van {}\n")
    assert (first.id, first.position, first.delivery) == ("007", (0.3, 0.4), ((12,),))
    assert (first.service, first.windows, first.optional) == (5, ((480, 570),), True)
    assert (second.service, second.windows, second.optional) == (4, ((0, 600),), False)


def test_fields_made_of_several_columns():
    table = (
        "x,y,delivery_weight_1,delivery_weight_2,delivery_volume_1,delivery_volume_2,"
        "delivery_street,window_1_start,window_1_end,window_2_start,window_2_end\n"
        "1,1,10,20,1,,12 High St,1,2,5,6"
    )
    (only,) = customers(table, more=HUB + "periods = 2\nfleet van {}\n")
    assert (only.id, only.delivery) == ("customer_1", ((10, 1), (20, 0)))
    assert only.windows == ((1, 2), (5, 6))


def test_a_column_beside_a_plain_field_is_no_load_dimension():
    first, second = customers("x,y,delivery,delivery_priority\n1,1,5,2\n1,1,,3")
    assert (first.delivery, second.delivery) == (((5,),), ((0,),))


def test_a_filter_and_ids_from_the_block():
    table = "code,type,x,y\n01,c,1,1\n02,f,1,1\n03,c,1,1"
    chosen = customers(table, 'if row.type == "c" { id = row.code }')
    assert [customer.id for customer in chosen] == ["01", "03"]


def test_cells_hold_ids_lists_and_curves():
    tables = {
        "d.csv": "id,x,y\n007,0,0\nD-2,1,1",
        "f.csv": 'name,origin,end,battery\nf1,007,"[007, D-2]",10\n'
        "f2,D-2,anywhere,\nf3,007,007; D-2,",
        "s.csv": 'id,x,y,curve\ns,0,0,"[(0, 0), (5, 1), (10, 4)]"',
    }
    spec = (
        'depots from "d.csv"\nfleets from "f.csv" { depot = row.origin, reserve = 10% }\n'
        'stations from "s.csv"\ncustomer a { x = 1, y = 1 }'
    )
    fleets = compile_spec(spec, tables=tables).fleets
    ends = [(fleet.depots, fleet.ends) for fleet in fleets]
    assert ends == [((0,), (0, 1)), ((1,), "anywhere"), ((0,), (0, 1))]
    assert (fleets[0].chargers[2].times, fleets[1].battery) == ((0, 1, 4), None)


def test_a_column_that_looks_like_a_field_gets_a_warning():
    spec = HUB + 'fleet van {}\ncustomers from "c.csv"'
    problem = compile_spec(spec, tables={"c.csv": "x,y,delivry,colour\n1,1,5,red", "d.csv": "x"})
    assert warnings(problem) == [
        "nothing reads the column `delivry`, so nothing is delivered",
        "the table `d.csv` was passed, but the spec does not read it",
    ]


def test_an_unknown_unit_in_a_header_gets_a_warning():
    spec = SITES_KM + 'fleet van {}\ncustomers from "c.csv" { delivery = row.mass as kg }'
    problem = compile_spec(spec, tables={"c.csv": "x,y,mass (tons)\n0,0,2"})
    assert warnings(problem) == ["`tons` in the header `mass (tons)` is not a known unit"]


@pytest.mark.parametrize(
    ("distance", "there", "back"),
    [
        ("manhattan", 7, 7),
        ("floor(10 * euclidean / 3) / 10", 1.6, 1.6),
        ("euclidean + arc.to.x", 8, 5),
        ("2 if arc.from == hub else 3", 2, 3),
        ("9", 9, 9),
    ],
)
def test_distance_expressions(distance, there, back):
    (van,) = compile_spec(f"{PLAIN}network {{ distance = {distance} }}").fleets
    assert van.distance.tolist() == [[0, there], [back, 0]]


def test_haversine_and_swapped_coordinates():
    spec = "depot d { lat = 0, lon = 10 }\ncustomer a { lat = 1, lon = 10 }\nfleet v\n"
    problem = compile_spec(spec)
    assert problem.fleets[0].distance[0, 1] == pytest.approx(111.195, abs=1e-3)
    assert (problem.geographic, problem.sites[1].position) == (True, (10, 1))
    swapped = compile_spec(spec + "customer b { lat = 10, lon = 0.5 }")
    assert "look swapped" in warnings(swapped)[0]


def test_fleets_share_arrays_and_override_the_network():
    fleets = compile_spec(
        SITES + "network { time = 2 * arc.distance }\nfleet f1\nfleet f2\n"
        "fleet f3 { speed = 1 }\nfleet f4 { distance = manhattan }\n"
        "fleet f5 { speed = 5 if arc.to == hub else 0.5 }"
    ).fleets
    assert [fleet.time[0, 1] for fleet in fleets] == [10, 10, 5, 14, 10]
    assert fleets[0].time is fleets[1].time
    assert fleets[2].time is fleets[2].distance is fleets[0].distance
    assert (fleets[4].time[1, 0], fleets[4].speeds) == (1, ())


def test_an_empty_cell_closes_the_road_for_the_fleets_that_read_it():
    tables = {"all.csv": ",a,hub\nhub,2,0\na,0,3", "truck.csv": ",hub,a\nhub,0,\na,7,0"}
    problem = compile_spec(
        'depot hub\ncustomer a\nnetwork { distance = matrix("all.csv"), toll = 1 }\n'
        'fleet van\nfleet truck { toll = 1 / matrix("truck.csv") }\n'
        "minimize sum(arc.toll for arc)",
        tables=tables,
    )
    van, truck = problem.fleets
    assert van.distance.tolist() == [[0, 2], [3, 0]]
    assert truck.distance.tolist() == truck.time.tolist() == [[0, INF], [3, 0]]
    tolls = [value(problem.objectives[0].expression, fleet=k, to=0, **{"from": 1}) for k in (0, 1)]
    assert tolls == [1, 1 / 7]


def test_a_matrix_built_in_blocks_is_the_whole_matrix(monkeypatch):
    points = np.random.default_rng(1).uniform(0, 100, (23, 2))
    tables = {"c.csv": [{"x": x, "y": y} for x, y in points]}
    spec = (
        HUB + 'customers from "c.csv"\nfleet van {}\n'
        "network { distance = euclidean + arc.from.x, time = arc.distance + arc.to.y }"
    )
    monkeypatch.setattr(network, "_BLOCK", 100)
    (van,) = compile_spec(spec, tables=tables).fleets
    expected = [[math.dist(p, q) + p[0] + q[1] for q in points] for p in points] * (1 - np.eye(23))
    assert van.time[1:, 1:] == pytest.approx(expected)


def test_the_users_own_columns_and_texts_are_kept_for_stop_lists():
    table = "id,x,y,Name,Phone,kg\nb,1,2,Bakery,030 1234,5\nc,2,1,Clinic,+4930,\n"
    spec = f"""{PLAIN}customers from "t" {{ delivery = row.kg }}
    customer d {{ x = 1, y = 1, address = "1 High St" }}"""
    assert [site.details for site in compile_spec(spec, tables={"t": table}).sites] == [
        {},
        {},
        {"Name": "Bakery", "Phone": "030 1234", "kg": "5"},
        {"Name": "Clinic", "Phone": "+4930"},
        {"address": "1 High St"},
    ]


def test_a_param_is_read_only_if_a_statement_reaches_it():
    spec = f"""{PLAIN}param z = 1\nparam b = z\nparam c = 2\nparam d = 3\nparam e = 4
    let unused = b\nlet twice(e) = 2 * e + c\nminimize twice(total.distance)
    solve {{ seed = d }}"""
    problem = compile_spec(spec)
    assert problem.unread_parameters == ("z", "b", "e")
    assert "nothing reads the param `z`" in warnings(problem)[0]
    assert compile_spec(spec, params={"c": "b"}).unread_parameters == ("e",)
