"""A user's own export is read as meant, or the doubt is named."""

import datetime
import math
import re
from pathlib import Path

import pytest

import evrpdsl
from evrpdsl.language import compile_spec
from evrpdsl.model.diagnostics import SpecError
from tests.support.files import ROOT

CASES = sorted(Path(__file__).with_name("cases").glob("files/*/spec.evrp"))
# The best route, where it is not simply all customers in order with the first fleet.
ROUTES = {
    "mixed_fleet_table": {"fleet": "diesel", "stops": ["hub", "a", "hub"]},
    "merged_window": {"stops": ["hub", "b", "a", "hub"]},
    "unit_without_brackets": {"stops": ["hub", "a", "p", "hub"]},
}
HUB = "network { speed = 60 km/h }\ndepot hub { x = 0 km, y = 0 km }\n"


def said(read):
    try:
        return "\n".join(str(note) for note in read().notes if note.severity == "warning")
    except SpecError as error:
        return str(error)


def with_column(header, cells, block="", van="", kind="customers"):
    rows = [
        {"id": f"c{k}", "x (km)": k + 1, "y (km)": 0}
        | dict(zip(header.split("|"), cell if isinstance(cell, tuple) else (cell,), strict=True))
        for k, cell in enumerate(cells)
    ]
    other = "customer a { x = 1 km, y = 1 km }\n" * (kind != "customers")
    spec = f'{HUB}{other}{kind} from "t.csv" {block}\nfleet van {{ {van} }}'
    return compile_spec(spec, tables={"t.csv": rows})


def windows(problem):
    return [window for each in problem.customers.values() for window in each.windows]


@pytest.mark.parametrize("spec", CASES, ids=lambda path: path.parent.name)
def test_a_case_gives_its_result(spec):
    kind, result = re.match(r"# (Answer|Says): (.+?)\.(?: |$)", spec.read_text(), re.M).groups()

    def read():
        return compile_spec(spec.read_text(), folder=spec.parent)

    if kind == "Says":
        assert f"`{result}" in said(read)
    else:
        assert said(read) == ""
        stops = ["hub", *(each.id for each in read().customers.values()), "hub"]
        plan = evrpdsl.load(spec).verify(
            {"routes": [ROUTES.get(spec.parent.name, {"stops": stops})]}
        )
        assert plan.violations == ()
        assert plan.objectives[0].value == pytest.approx(float(result), abs=1e-4)


def test_no_shipped_spec_has_a_warning():
    specs = [path for path in (ROOT / "specs").rglob("*.evrp") if path.parent.name != "std"]
    specs = [path for path in specs if path.parent.name not in ("benchmarks", "streets")]
    assert specs and [evrpdsl.load(spec).warnings for spec in specs] == [()] * len(specs)


@pytest.mark.parametrize(
    ("cell", "hours"),
    [
        ("1:00-5:00 PM", [(13, 17)]),
        ("11:00-1:00 PM", [(11, 13)]),
        ("12-2pm", [(12, 14)]),
        ("9am-5", [(9, 17)]),
        ("8-12", [(8, 12)]),
        ("8 – 12 Uhr", [(8, 12)]),
        ("de 8h à 12h30", [(8, 12.5)]),
        ("0830-1200", [(8.5, 12)]),
        ("08.30-12.00", [(8.5, 12)]),
        ("18:00-00:00", [(18, 24)]),
        ("8.30-12", [(8.5, 12)]),
        ("9am - noon", [(9, 12)]),
        ("10pm-midnight", [(22, 24)]),
        ("entre las 9 y las 14", [(9, 14)]),
        ("9:00-13:00 y 16:00-19:00", [(9, 13), (16, 19)]),
        ("à partir de 16h", [(16, math.inf)]),
        ("8-12, 14-18", [(8, 12), (14, 18)]),
        ("before 12:00", [(0, 12)]),
        ("after 2 pm", [(14, math.inf)]),
        ("any time", [(0, math.inf)]),
        ("2026-03-02 09:00-11:00", [(9, 11)]),
        ("2026-03-02T22:00/2026-03-03T02:00", [(22, 26)]),
    ],
)
@pytest.mark.parametrize("header", ["window", "Slot"])
def test_windows(header, cell, hours):
    problem = with_column(header, [cell], '{ window = row["Slot"] }' * (header == "Slot"))
    assert windows(problem) == [(60 * opens, 60 * closes) for opens, closes in hours]


@pytest.mark.parametrize(
    ("cells", "hours"),
    [
        ([("08.30", "12.00")], [(8.5, 12)]),
        ([("8.30", "12")], [(8.5, 12)]),
        ([("0830", "1200")], [(8.5, 12)]),
        ([("8 Uhr", "14 Uhr")], [(8, 14)]),
        ([(800, 1700)], [(8, 17)]),
        ([("2026-03-03 08:00", ""), ("2026-03-02 09:00", "")], [(32, math.inf), (9, math.inf)]),
        ([("2026-03-02T08:00:00+01:00", "2026-03-02T05:00:00-05:00")], [(8, 11)]),
        ([("31.12.2026 23:00", "01.01.2027 1:00")], [(23, 25)]),
        ([("31 Mar 2026 23:00", "Apr 1, 2026 1:00 AM")], [(23, 25)]),
        ([(46083.375, 46084)], [(9, 24)]),
        ([("03/13/2026 11:00 PM", "03/14/2026 1:00 AM")], [(23, 25)]),
        ([(datetime.datetime(2026, 3, 2, 9), datetime.date(2026, 3, 3))], [(9, 24)]),
    ],
)
def test_two_ends(cells, hours):
    problem = with_column("window_start|window_end", cells)
    assert windows(problem) == [(60 * opens, 60 * closes) for opens, closes in hours]


@pytest.mark.parametrize("cell", ["1h 15m", "PT1H15M", "75 Min.", "1,25 Std", "75 minutos"])
def test_durations(cell):
    assert with_column("service", [cell]).customers[1].service == 75


@pytest.mark.parametrize(
    "cells", ["33.5000 S,70.2500W", "S 33.5°,W 70.25°", "33°30'S,70° 15′ 0″ W"]
)
def test_degrees_with_their_side(cells):
    spec = 'depot hub { lat = -33, lon = -70 }\ncustomers from "t.csv"\nfleet van {}'
    problem = compile_spec(spec, tables={"t.csv": f"id,lat,lon\na,{cells}"})
    assert problem.customers[1].position == (-70.25, -33.5)


def test_a_unit_tells_two_columns_apart():
    problem = with_column("Load (kg)|Load (t)", [(5, 2)], '{ delivery = row["Load (t)"] }')
    assert problem.customers[1].delivery == ((2000,),)


def test_a_currency_in_a_cell_keeps_the_rate_of_its_header():
    van = "battery = 9 kWh, energy = 0"
    problem = with_column("power (kW)|price (EUR/kWh)", [(9, "€0.30")], van=van, kind="stations")
    assert problem.stations[2].price.values == (0.3,)


def test_numbers_stay_numbers_where_the_spec_or_the_header_says_so():
    assert windows(with_column("window (min)", ["600-720"])) == [(600, 720)]
    in_hours = with_column("at", ["08.25"], "{ window = (row.at as h)..none }")
    assert windows(in_hours) == [(495, math.inf)]


def test_only_the_windows_of_chosen_rows_set_the_first_day():
    cells = [("2026-02-01 07:00", f"2026-03-0{day} 09:00", day) for day in (2, 3)]
    problem = with_column("created|window_start|day", cells, "if row.day == 3")
    assert windows(problem) == [(540, math.inf)]


@pytest.mark.parametrize(
    ("header", "cells", "van", "words"),
    [
        ("window_start", ["03/04/2026 9:00", "04/04/2026 9:00"], "", "day first, or its month"),
        ("window_start", ["8.50"], "", "put the unit in the column's header"),
        ("window_start", ["2026-03-02T09:00Z"], "", "in UTC"),
        ("window", ["2026-08-12"], "", "the spreadsheet made a date of it"),
        ("service", ["10:00"], "", "`10:00` is read as 10 h 0 min"),
        ("Gewicht in kg", [5], "", 'delivery = row["Gewicht in kg"] as kg'),
        ("Poids", [5], "capacity = 9 t", 'delivery = row["Poids"] as kg'),
        ("Pallets", [5], "capacity = 9", 'delivery = row["Pallets"]\n'),
        ("Earliest|Latest", [("8:00", "9:00")], "", 'window = row["Earliest"]..row["Latest"]'),
        ("window_start|Until", [("8:00", "9:00")], "", 'row["window_start"]..row["Until"]'),
        ("Earliest", ["3/14/2026 08:00"], "", 'window = row["Earliest"]..none'),
        ("Time slot", ["AM"], "", 'window = 08:00..12:00 if row["Time slot"] == "AM" else'),
        ("Not after", ["9:00"], "", 'window = none..row["Not after"]'),
        ("tw_from|tw_to", [("2026-03-02 08:00",) * 2], "", 'row["tw_from"]..row["tw_to"]'),
        ("Horario de entrega", ["mañanas"], "", "window = 08:00..12:00 if"),
        ("Due", ["9:00"], "", "being late costs nothing"),
        ("Weight (tons)", [5], "capacity = 9 t", '"] as t'),
        ("delivery (kg)|delivery (l)", [(5, 1)], "", "two columns are named `delivery`"),
        ("Service time", ["5 min"], "", 'service = row["Service time"]\n'),
        ("release", ["9:00"], "", 'release = row["release"]'),
        ("Delivery fee", [5], "capacity = 9", "`Delivery fee` is read as the load"),
        ("Delivery date", ["2026-03-02", "2026-03-03"], "", "2 dates make one day"),
        ("delivery_weight (kg)", [5], "capacity = {weight: 1 t, volume: 2 l}", "loads the volume"),
    ],
)
def test_a_doubt_is_named(header, cells, van, words):
    assert words in said(lambda: with_column(header, cells, van=van)) + "\n"


def test_a_weight_that_is_read_of_something_else_still_gets_its_warning():
    van = "capacity = {weight: 1 t}, battery = 9 kWh, energy = arc.load.weight * 1 Wh/kg"
    assert "`Weight (kg)`" in said(lambda: with_column("Weight (kg)", [5], van=van))


@pytest.mark.parametrize(
    ("header", "cell", "words"),
    [
        ("Ladeleistung", 50, 'power = row["Ladeleistung"] as kW'),
        ("Type", "DC 50 kW", "so charging takes no time"),
        ("P", 50, "so charging takes no time"),
        ("power (kW)|plugs", (50, 2), 'plugs = row["plugs"]'),
    ],
)
def test_an_unread_column_of_stations(header, cell, words):
    van = "battery = 9 kWh, energy = 0"
    assert words in said(lambda: with_column(header, [cell], van=van, kind="stations"))


@pytest.mark.parametrize("header", ["Power kW", "power_kw", "Power in kW", "POWER/KW"])
def test_a_unit_without_brackets(header):
    van = "battery = 9 kWh, energy = 0"
    problem = with_column(header, [18], van=van, kind="stations")
    assert [charger.times[-1] for charger in problem.fleets[0].chargers.values()] == [30]


def test_a_load_s_last_word_is_a_unit_unless_the_spec_counts():
    for van, delivery in (
        ("capacity = 900 kg", 2000),
        ("capacity = 9", 2),
        ("capacity = {t: 9}", 2),
    ):
        assert with_column("delivery_t", [2], van=van).customers[1].delivery == ((delivery,),)


def test_a_column_that_the_spec_reads_keeps_its_plain_numbers():
    problem = with_column("service_min", [4], "{ service = row.service_min * 2 min }")
    assert problem.customers[1].service == 8


@pytest.mark.parametrize(
    "block",
    [
        "energy = arc.distance * vehicle.use, reserve = 2 kWh",
        "energy = arc.distance * 20 kWh / row.reach, final = 10%",
        "battery = 0.9 * row.battery, energy = arc.distance * row.use",
        "energy = arc.distance * row.use, distance_cost = row.fuel * 2 EUR/l",
    ],
)
def test_a_diesel_among_electric_vans(block):
    table = "id,battery (kWh),use (kWh/km),reach (km),fuel (l/km)\ne,20,0.2,99,\ndiesel,,,,0.1"
    spec = f'{HUB}customer a {{ x = 1 km, y = 0 km }}\nfleets from "v.csv" {{ {block} }}'
    problem = compile_spec(spec, tables={"v.csv": table})
    assert [fleet.battery is None for fleet in problem.fleets] == [False, True]
    assert problem.notes == ()
    lacking = table.replace("0.2,99", ",")
    assert said(lambda: compile_spec(spec, tables={"v.csv": lacking}))


def test_positions_under_other_names_are_pointed_out():
    spec = 'depot hub { lat = 48, lon = 16 }\ncustomers from "t.csv"\nfleet van {}'
    tables = {"t.csv": "id,Breitengrad,Längengrad\na,48.1,16.1"}
    assert 'lat = row["Breitengrad"]' in said(lambda: compile_spec(spec, tables=tables))


@pytest.mark.parametrize(("last", "is_far"), [("38.9,-77.3", True), ("48.4,16.9", False)])
def test_a_far_position(last, is_far):
    spec = 'depot hub { lat = 48.2, lon = 16.3 }\ncustomers from "t.csv"\nfleet van {}'
    tables = {"t.csv": f"id,lat,lon\na,48.21,16.31\nb,48.22,16.3\nodd,{last}"}
    assert ("`odd`" in said(lambda: compile_spec(spec, tables=tables))) == is_far
