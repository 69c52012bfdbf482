"""The drivers' list and the map layer."""

import csv
import json
import re
from pathlib import Path

import pytest

from evrpdsl.report.spreadsheet import csv_text
from evrpdsl.report.text import moment, number
from tests.app.helpers import run, write

SPEC = """
network { distance = matrix("roads.csv") as km, speed = 60 km/h }
depot hub { lat = 52.5, lon = 13.4, window = 08:00..18:00 }
customer "=1+1" { lat = 52.6, lon = 13.5, delivery = 20 kg, service = 5 min }
station idle { lat = 52.7, lon = 13.6 }
fleet van { capacity = 100 kg, departure = 08:00 }
"""
ROADS = "id,hub,=1+1,idle\nhub,0,30,9\n=1+1,30,0,9\nidle,9,9,0\n"


@pytest.fixture
def report(tmp_path):
    write(tmp_path, "roads.csv", ROADS)
    plan = write(tmp_path, "plan.json", '{"routes": [{"stops": ["hub", "=1+1", "hub"]}]}')
    return lambda name, spec=SPEC: run("report", write(tmp_path, "s.evrp", spec), plan, "-o", name)


def test_the_stop_list(report):
    assert report("stops.csv").code == 0
    _, visit, back = csv.DictReader(Path("stops.csv").read_text("utf-8-sig").splitlines())
    assert (visit["id"], visit["start"], visit["departure"]) == ("'=1+1", "08:30", "08:35")
    assert (visit["delivered (kg)"], visit["lat"], back["arrival"]) == ("20", "52.6", "09:05")


def test_geojson_has_longitude_first(report):
    assert report("map.geojson").code == 0
    line, *points = json.loads(Path("map.geojson").read_text())["features"]
    assert line["geometry"]["coordinates"] == [[13.4, 52.5], [13.5, 52.6], [13.4, 52.5]]
    visited = {point["properties"]["id"]: point["properties"]["visited"] for point in points}
    assert visited == {"hub": True, "=1+1": True, "idle": False}


def test_geojson_is_refused_without_positions(report):
    code, _, err = report("map.geojson", re.sub(r"lat = [\d.]+, lon = [\d.]+,?", "", SPEC))
    assert (code, "needs positions" in err) == (2, True)


def test_a_report_of_a_broken_plan_says_so(report):
    code, _, err = report("stops.csv", SPEC.replace("100 kg", "10 kg"))
    assert (code, "cannot be driven" in err) == (1, True)


@pytest.mark.parametrize("name", ["=A1", "+1", "-1", "@SUM(A1)", "\t=A1", "\r=A1", "  =A1"])
def test_no_name_starts_a_formula_while_numbers_stay_numbers(name):
    ((text, figure),) = csv.reader(csv_text([[name, -1.5]]).lstrip("\ufeff").splitlines())
    assert (text[0], figure) == ("'", "-1.5")


def test_numbers_and_times_as_text():
    assert [number(x) for x in (200.0, 16.87249, -1e-9, 0.00042)] == [
        "200",
        "16.872",
        "0",
        "0.00042",
    ]
    assert moment(479.6, {"time": "min"}) == "08:00"
    assert moment(90_000, {"time": "s"}) == "25:00"
    assert moment(479.6, {}) == "479.6"


def test_semicolons_are_quoted_and_start_no_formula():
    text = csv_text([["a;=1+1", 'say "b", c', "d;=1+1;e"]])
    assert text == '\ufeff"a;=1+1","say ""b"", c","d;\'=1+1;e"\r\n'
