"""The HTML report, in a real browser."""

import json
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest

from evrpdsl.language import compile_spec
from evrpdsl.report.shapes import drawn_positions
from tests.app.browser import ask, chromium
from tests.app.day import Grid, day_plan
from tests.app.helpers import BRIEFLY, EXAMPLES, FRONT, PARCELS, run, write

PAGE = Path("report.html")
MARKUP = "</script><b>&amp;<a href='x'>%{x}"


def report_of(spec, routes):
    plan = write(Path(), "plan.json", json.dumps({"routes": routes}))
    assert run("report", spec, plan, "-o", PAGE).code == 0
    return PAGE


def test_every_chart_is_drawn_and_a_route_can_be_followed():
    result = run("solve", PARCELS, "--report", PAGE, "--json", *BRIEFLY)
    charts, routes, title = ask(
        PAGE,
        """document.querySelector("#routes tbody tr:last-child").click();
        return [[...document.querySelectorAll(".chart:has(.trace)")].map((chart) => chart.id),
                count("#routes tbody tr"), text("#route-title")];""",
    )
    assert charts == ["map", "costs", "timeline", "battery", "load", "convergence"]
    assert (routes, title) == (len(result.json["routes"]), f"Route {routes}, van")


def test_a_click_on_the_front_shows_that_plan():
    run("solve", FRONT, "--report", PAGE, *BRIEFLY)
    script = """const shown = () => [text("#figures b").trim(), count("#routes tbody tr")];
        const before = shown();
        await clickPoint("#front", 1);
        return [before, shown()];"""
    assert ask(PAGE, script) == [["220", 1], ["340", 2]]


def test_periods_and_open_sites():
    stops = ["hub", "on_the_way", "shop", "on_the_way", "hub"]
    routes = [{"period": period, "stops": stops} for period in (1, 3)]
    script = """const routes = [...Array(3).keys()].map((period) => {
          document.querySelectorAll("#periods button")[period].click();
          return count("#routes tbody tr");
        });
        return [routes, text("#sites")];"""
    shown, sites = ask(report_of(EXAMPLES / "swap_week.evrp", routes), script)
    assert shown == [1, 0, 1]
    assert "on_the_waystationopen" in sites
    assert "cheap_plotstationnot used" in sites


def test_names_stay_text_and_no_coordinates_are_needed(tmp_path):
    write(tmp_path, "roads.csv", f"id,hub,{MARKUP}\nhub,0,4\n{MARKUP},5,0\n")
    spec = f"""problem "{MARKUP}"
        network {{ distance = matrix("roads.csv") }}
        depot hub {{}}\ncustomer "{MARKUP}" {{}}\nfleet van {{}}"""
    page = report_of(write(tmp_path, "s.evrp", spec), [{"stops": ["hub", MARKUP, "hub"]}])
    script = """return [text("h1"), text("#map .textpoint"),
        text("#stops tr:nth-child(2) td:nth-child(2)"), count("main a[href]"),
        text("#map-note")];"""
    *names, links, note = ask(page, script)
    assert (names, links) == ([MARKUP] * 3, 0)
    assert "sketch" in note


def test_a_thousand_stops(tmp_path):
    rows = "".join(f"c{k},{k % 40},{k // 40}\n" for k in range(1000))
    write(tmp_path, "c.csv", "id,x,y\n" + rows)
    spec = 'depot hub { x = -1, y = -1 }\ncustomers from "c.csv"\nfleet van {}'
    routes = [
        {"stops": ["hub", *(f"c{k}" for k in range(first, first + 20)), "hub"]}
        for first in range(0, 1000, 20)
    ]
    page = report_of(write(tmp_path, "s.evrp", spec), routes)
    points, listed = ask(page, 'return [count("#map .point"), count("#routes tbody tr")];')
    assert (points > 1000, listed) == (True, 50)


def test_a_page_without_a_plan_gives_the_reasons(farm):
    run("solve", farm, "--set", "size=50", "--report", PAGE)
    assert "farm" in ask(PAGE, 'return text(".alert");')


def test_a_sweep_charts_any_report_line(farm):
    farm.write_text(farm.read_text() + "report stops: count(charge)")
    run("sweep", farm, "--vary", "size=90..120:10", "-o", "out", *BRIEFLY)
    script = """const choice = document.querySelector("select");
        const drawn = () => document.querySelector(".chart").data[1].y;
        const first = drawn();
        choice.value = "stops";
        choice.onchange();
        return [first, drawn(), count("tbody tr")];"""
    assert ask(Path("out/sweep.html"), script) == [[200, 160, 120], [2, 1, 0], 4]


def test_a_day_on_streets_with_its_plugs():
    day_plan(Grid()).report(PAGE)
    script = """const legend = (id) =>
          [...document.querySelectorAll(`${id} .legendtext`)].map((each) => each.textContent);
        const map = document.querySelector("#map");
        const tiles = tileImages([13.39, 13.41], [52.51, 52.52], 256, "{z}/{x}/{y}");
        return [legend("#timeline"), legend("#charging"),
          text("#map .annotation"), map.data.at(-1).text, map.data[3].x.length,
          map.layout.images ?? [], document.querySelector("#tiles").checked, tiles[0].source];"""
    timeline, charging, credit, numbers, corners, images, switch, tile = ask(PAGE, script)
    assert {"trip", "reload", "break", "slow hours", "charging"} <= set(timeline)
    assert (charging, credit) == (["power", "price"], "© OpenStreetMap contributors")
    assert (sorted(numbers), corners) == (["2", "4"], 4 * 3 + 1)
    assert (images, switch, tile) == ([], False, "14/8801/5373")


def test_printing_gives_an_overview_and_a_page_for_each_route():
    if shutil.which("pdftotext") is None:
        pytest.skip("pdftotext is not installed")
    day_plan(Grid()).report(PAGE)
    chromium(PAGE, f"--print-to-pdf={Path('day.pdf').resolve()}", "--no-pdf-header-footer")
    text = subprocess.run(["pdftotext", "-layout", "day.pdf", "-"], capture_output=True, text=True)
    overview, *_, first, second, _ = text.stdout.split("\f")
    assert all(words in overview for words in ("A day", "6 h 05 min", "40%"))
    assert all(
        words in first for words in ("Route 1, van", "Müller", "lunch", "Phone: 030", "25:00")
    )
    assert ("Route 2, van" in second, "Müller" in second) == (True, False)


def test_the_sketch_keeps_distances_that_fit_a_plane():
    spec = (
        'network { distance = matrix("m") }\ndepot a {}\ncustomer b {}\ncustomer c {}\nfleet f {}'
    )
    problem = compile_spec(spec, tables={"m": "id,a,b,c\na,0,3,4\nb,3,0,5\nc,4,5,0\n"})
    sites = drawn_positions(problem)
    a, b, c = map(np.array, sites)
    sides = [np.linalg.norm(side) for side in (a - b, a - c, b - c)]
    assert sides == pytest.approx([3, 4, 5], abs=1e-3)
