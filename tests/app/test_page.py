"""The HTML report, in a real browser."""

import json
from pathlib import Path

import numpy as np
import pytest

from evrpdsl.language import compile_spec
from evrpdsl.model.plan import Plan
from evrpdsl.report.page_data import page_data
from tests.app.browser import ask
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
    script = """return [text("h1"), text("#map .textpoint"), text("#stops tr:nth-child(2) td"),
        count("main a[href]"), text("#map-note")];"""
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


def test_the_chart_of_a_sweep(farm):
    run("sweep", farm, "--vary", "size=90..120:10", "-o", "out", *BRIEFLY)
    script = 'return [count(".chart .point"), count("tbody tr")];'
    assert ask(Path("out/sweep.html"), script) == [3, 4]


def test_the_sketch_keeps_distances_that_fit_a_plane():
    spec = (
        'network { distance = matrix("m") }\ndepot a {}\ncustomer b {}\ncustomer c {}\nfleet f {}'
    )
    problem = compile_spec(spec, tables={"m": "id,a,b,c\na,0,3,4\nb,3,0,5\nc,4,5,0\n"})
    sites = page_data(problem, Plan(status="unknown"))["sites"]
    a, b, c = (np.array(site["position"]) for site in sites)
    sides = [np.linalg.norm(side) for side in (a - b, a - c, b - c)]
    assert sides == pytest.approx([3, 4, 5], abs=1e-3)
