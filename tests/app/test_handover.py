"""A whole day in each form that is handed out."""

import csv
import gc
import io
import json
import pickle
import weakref
from pathlib import Path
from xml.etree import ElementTree

import attrs
import openpyxl
import pytest
from rich.console import Console

import evrpdsl
from evrpdsl.report.charging import site_days
from evrpdsl.report.terminal import summary
from evrpdsl.report.text import duration
from evrpdsl.report.timeline import activities, slow_hours
from tests.app.day import DETAILS, Grid, day_plan, day_problem
from tests.app.helpers import FARM, run, scattered, write

GPX = {"": "http://www.topografix.com/GPX/1/1"}


def test_the_terminal_shows_reloads_breaks_and_nights():
    console = Console(file=io.StringIO(), width=300)
    console.print(*summary(day_problem(), day_plan()), sep="\n")
    shown = console.file.getvalue()
    for words in (
        "2 trips, 150 km, 30 kWh, from 07:30 to 13:35 (6 h 05 min), load 80%, lowest battery 40%",
        "hub > a > hub [reload, wait 15 min, +6 kWh] > (lunch at 11:40, 30 min) > b > hub",
        "night: +24 kWh from 22:00 to 01:00",
        "hub: 2 plugs, peak 13.2 kW, 42 kWh in 3 charges",
        "duration 8 h 15 min",
    ):
        assert words in shown


def test_durations():
    minutes = [duration(value, {"time": "min"}) for value in (0, 0.5, 59.6, 1505)]
    assert minutes == ["0 min", "30 s", "1 h 00 min", "25 h 05 min"]
    assert (duration(1.25, {"time": "h"}), duration(1.25, {})) == ("1 h 15 min", "1.25")


def test_the_stop_list_has_the_day_and_the_users_columns():
    day_plan().report("stops.csv")
    rows = list(csv.DictReader(Path("stops.csv").read_text("utf-8-sig").splitlines()))
    columns = ("trip", "kind", "id", "start", "departure", "plug", "power (kW)", "charged (kWh)")
    assert [" ".join(row[name] or "-" for name in columns) for row in rows[:8]] == [
        "1 depot hub 07:30 07:40 - - -",
        "1 customer a 08:20 08:40 - - -",
        "2 reload hub 10:15 10:45 1 - 6",
        "2 break lunch 11:40 12:10 - - -",
        "2 customer b 12:30 12:40 - - -",
        "2 depot hub 13:35 - - - -",
        "- night hub 22:00 24:00 1 6 12",
        "- night hub 24:00 25:00 1 12 12",
    ]
    own = [rows[1][name] for name in ("window", "Name", "Phone", "Route (own)", "route")]
    assert own == ["08:00-10:00", "'=Müller & <Söhne>", "030 1234", "old", "1"]


def test_the_workbook_has_a_sheet_for_each_route():
    day_plan().report("day.xlsx")
    book = openpyxl.load_workbook("day.xlsx")
    assert book.sheetnames == ["Overview", "Route 1", "Route 2", "Charging"]

    def row(sheet, number):
        return dict(zip((cell.value for cell in book[sheet][1]), book[sheet][number], strict=True))

    visit, overview = row("Route 1", 3), row("Overview", 2)
    assert (visit["Name"].value, visit["Name"].data_type) == (DETAILS["Name"], "s")
    assert (visit["Phone"].value, str(visit["start"].value)) == ("030 1234", "8:20:00")
    assert (str(overview["duration"].value), overview["lowest battery"].value) == ("6:05:00", 0.4)
    assert [row("Charging", 4)[name].value for name in ("plug", "route", "power (kW)")] == [
        1,
        1,
        12,
    ]


def test_gpx_has_stops_and_with_roads_a_track():
    day_plan(Grid()).report("day.gpx")
    root = ElementTree.parse("day.gpx").getroot()
    assert [child.tag.split("}")[1] for child in root] == ["metadata", "rte", "rte", "trk", "trk"]
    visit = root.findall("rte/rtept", GPX)[1]
    assert (visit.attrib, visit.find("name", GPX).text) == (
        {"lat": "52.520000", "lon": "13.430000"},
        "2 a",
    )
    assert DETAILS["Name"] in visit.find("desc", GPX).text
    assert len(root.findall("trk", GPX)[1].findall("trkseg/trkpt", GPX)) == 5
    assert "OpenStreetMap" in root.find("metadata/desc", GPX).text


def test_gpx_is_refused_off_the_globe(farm):
    code, _, err = run("solve", farm, "--report", "farm.gpx")
    assert (code, "`lat` and `lon`" in err) == (2, True)


def test_geojson_follows_the_roads_or_says_why_not():
    def second_route():
        return json.loads(Path("day.geojson").read_text())["features"][1]["geometry"]["coordinates"]

    day_plan(Grid()).report("day.geojson")
    assert second_route() == [
        [13.4, 52.5],
        [13.36, 52.5],
        [13.36, 52.51],
        [13.4, 52.51],
        [13.4, 52.5],
    ]
    with pytest.warns(UserWarning, match="drawn straight: the server is gone"):
        day_plan(Grid(works=False)).report("day.geojson")
    assert len(second_route()) == 3


def test_the_timeline_has_trips_breaks_and_slow_hours():
    problem, route = day_problem(), day_plan().routes[0]
    spans = {each[:3] for each in activities(problem, route)}
    assert spans >= {
        ("trip", 450, 615), ("trip", 615, 815), ("waiting", 600, 615),
        ("reload", 615, 625), ("charging", 615, 645), ("break", 700, 730),
    }  # fmt: skip
    assert slow_hours(problem, route, 450, 2000) == [(480, 570, 0.6), (1920, 2000, 0.6)]


def test_a_night_that_runs_into_the_next_day_adds_to_that_days_power():
    (day,) = site_days(day_problem(), day_plan())
    assert (day["span"], day["grid"]) == ((450, 1890), 30)
    assert [hold["span"] for hold in day["holds"] if hold["plug"] == 2] == [
        (450, 540),
        (1380, 1890),
    ]
    assert day["power"] == [
        (450, 1.2), (540, 0), (615, 12), (645, 0),
        (1320, 6), (1380, 7.2), (1440, 13.2), (1500, 1.2), (1890, 0),
    ]  # fmt: skip
    assert day["price"] == [(450, 0.3), (1320, 0.1), (1440, 0.1), (1800, 0.3), (1890, 0.3)]


def test_a_plan_in_python():
    plan = day_plan(Grid())
    assert repr(plan) == "<evrpdsl.Plan 'A day': feasible, distance 210 km, 2 routes>"
    frame = plan.to_frame()
    assert frame.groupby("route")["delivered (kg)"].sum().tolist() == [130, 20]
    assert (frame["start"][1], frame["Name"][1]) == (500, DETAILS["Name"])
    picture = ElementTree.fromstring(plan._repr_html_()).find("{*}svg")
    assert [len(picture.findall(f".//{{*}}{tag}")) for tag in ("path", "circle")] == [3, 4]
    assert pickle.loads(pickle.dumps(plan)) == plan
    json.dumps(attrs.asdict(plan))


def test_a_kept_plan_does_not_keep_the_matrices():
    problem = evrpdsl.loads(FARM, params={"size": 120})
    plan, matrix = (
        problem.verify({"routes": [["hub", "farm", "hub"]]}),
        weakref.ref(problem._model.fleets[0].distance),
    )
    del problem
    gc.collect()
    assert (matrix(), len(plan.to_frame())) == (None, 3)


# Each arm fills a van, so the best plan is plain.
ARMS = """depot hub { x = 0, y = 0 }
fleet van { capacity = 2 }
customer n1 { x = 0, y = 10, delivery = 1, window = 0..10 }
customer n2 { x = 0, y = 20, delivery = 1 }
customer e1 { x = 10, y = 0, delivery = 1, window = 0..10 }
customer e2 { x = 20, y = 0, delivery = 1 }
customer s1 { x = 0, y = -10, delivery = 1, window = 0..10 }
customer s2 { x = 0, y = -20, delivery = 1 }
"""


def test_a_start_keeps_its_route_numbers_and_is_told_what_changed(tmp_path):
    stops = (["s1", "s2"], ["gone"], ["e1"], ["n2", "n1"])
    write(tmp_path, "old.json", json.dumps({"routes": [["hub", *each, "hub"] for each in stops]}))
    spec = write(tmp_path, "arms.evrp", ARMS)
    brief = ("--iterations", "300", "--workers", "1")
    shown = run("solve", spec, "--start", "old.json", "--out", "new.json", *brief).out
    plan = json.loads(Path("new.json").read_text())
    assert [(r["number"], r["stops"][1]["id"]) for r in plan["routes"]] == [
        (1, "s1"),
        (3, "e1"),
        (4, "n1"),
    ]
    assert plan["changes"] == [
        "Route 2 is dropped; loses `gone` (no longer in the problem).",
        "Route 3 gains `e2` (new).",
        "Route 4 has its stops in another order.",
        "Unchanged: route 1.",
    ]
    assert ("Route 4: van" in shown, "Route 3 gains" in shown) == (True, True)
    tighter = write(tmp_path, "t.evrp", ARMS.replace("y = 20,", "y = 20, window = 0..5,"))
    faults = run("verify", tighter, "new.json", "--json").json["violations"]
    assert {(each["route"], each["message"][:8]) for each in faults if "route" in each} == {
        (4, "route 4:")
    }


def test_a_start_of_many_routes_keeps_every_number():
    problem = evrpdsl.loads(scattered(40))
    plan = problem.solve(iterations=3000, workers=1)
    turned = attrs.evolve(plan, routes=plan.routes[::-1])
    again = problem.solve(start=turned, iterations=1, workers=1)
    assert [route.stops for route in again.routes] == [route.stops for route in turned.routes]


def test_a_route_number_may_stand_only_once():
    routes = [{"number": 2, "stops": ["hub"]}] * 2
    with pytest.raises(evrpdsl.SpecError, match="`number` twice"):
        evrpdsl.loads(FARM).verify({"routes": routes})
