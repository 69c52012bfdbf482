"""The readers and their specs, on tiny files whose plans are costed by hand."""

import re
from pathlib import Path

import pytest

import evrpdsl
from evrpdsl.data import FORMATS, read_benchmark, read_matrix, write_benchmark
from evrpdsl.model.diagnostics import SpecError
from tests.support.files import ROOT, benchmark_file

SAMPLES = {path.stem: path for path in Path(__file__).with_name("samples").iterdir()}


def litres(metres, kilograms, speed=20):
    """Engine, rolling and air, over the energy in a litre."""
    force = kilograms * 9.81 * 0.01 + 0.5 * 0.7 * 1.2041 * 3.912 * speed**2
    return metres * (33 / speed + force / 360) / (44 * 737)


# For each format: routes, and their objectives. A stop is an id, or an id with its decisions.
PLANS = {
    "cvrp": (["1231"], [5 + 1 + 6]),
    "vrptw": (["1231"], [5 + 1.4 + 6.4]),
    "vrpspdtw": (["1231"], [3 + 4 + 5]),
    "cevrp": (["13231"], [200]),
    "evrptw": ([["D0", "S1", "C1", "S1", "D0"]], [1, 200]),
    "evrptw_spd": ([["D0", "C1", "D0"]], [1000 + 10]),
    "evrpnl": (["0120"], [4 + 0.2 + 0.4]),  # from 40% to 60%, across the bend of the curve
    "eadarp": (["5126"], [0.75 * 12]),
    "prp": (
        [["0", {"id": "1", "speed": 72}, {"id": "0", "speed": 72}]],
        [1.4 * (litres(10_000, 6000) + litres(20_000, 5000)) + 8 * (1500 + 600) / 3600],
    ),
    "sdvrp": (["010", "010"], [4 * 6]),
    "mdvrp": (["313", "424"], [20]),
    "lrp": ([["D1", "C1", "D1"]], [500 + 1000 + 2 * 142]),
}


def verified(path, routes, **params):
    stops = [[{"id": stop} if isinstance(stop, str) else stop for stop in ids] for ids in routes]
    plan = {"routes": [{"stops": route} for route in stops]}
    return evrpdsl.load(path, params=params).verify(plan)


def edited(tmp_path, format, old, new):
    text = SAMPLES[format].read_text()
    assert old in text
    path = tmp_path / SAMPLES[format].name
    path.write_text(text.replace(old, new))
    return path


def test_every_format_has_a_sample():
    assert {*SAMPLES, "fuzzy_lrp"} == {*PLANS, "fuzzy_lrp"} == set(FORMATS)


@pytest.mark.parametrize("format", PLANS)
def test_a_file_and_its_import_cost_what_was_worked_out(format, tmp_path):
    benchmark = read_benchmark(SAMPLES[format])
    assert benchmark.format == format
    assert benchmark.params.keys() == evrpdsl.load(SAMPLES[format]).params.keys()
    routes, objectives = PLANS[format]
    for path in (SAMPLES[format], write_benchmark(benchmark, tmp_path / "new")[0]):
        plan = verified(path, routes)
        assert plan.violations == ()
        assert [objective.value for objective in plan.objectives] == pytest.approx(objectives)


@pytest.mark.parametrize(
    ("format", "routes", "params", "rule"),
    [
        ("cvrp", ["1231"], {"capacity": 8}, "capacity"),
        ("vrptw", ["1321"], {}, "window"),
        ("vrpspdtw", ["1321"], {}, "capacity"),
        ("vrpspdtw", ["121", "131"], {}, "count"),
        ("cevrp", ["13231"], {"battery": 119}, "reserve"),
        ("evrpnl", ["0120"], {"shift": "5 h"}, "shift"),
        ("eadarp", ["5126"], {"end_ratio": 0.8}, "final"),
        ("eadarp", ["571276"], {}, "max_visits"),
        ("mdvrp", ["323", "414"], {}, "shift"),
    ],
)
def test_limits_hold(format, routes, params, rule):
    assert rule in {fault.rule for fault in verified(SAMPLES[format], routes, **params).violations}


def test_partial_charging_meets_a_deadline_that_full_charging_misses(tmp_path):
    path, routes = edited(tmp_path, "evrptw", "900.0", "500.0"), PLANS["evrptw"][0]
    assert verified(path, routes).violations
    assert not verified(path, routes, charging="partial").violations


def test_a_matrix_of_minutes_is_doubled(tmp_path):
    path = edited(tmp_path, "eadarp", "0.75 0.25\n", "0.75 0.25\n" + "1 1 1 1 1 1 1\n" * 7)
    assert verified(path, ["5126"]).objectives[0].value == pytest.approx(0.75 * 6)


@pytest.mark.parametrize(
    ("layout", "listed"),
    [
        ("FULL_MATRIX", "0 7 8 7 0 9 8 9 0"),
        ("LOWER_ROW", "7 8 9"),
        ("UPPER_DIAG_ROW", "0 7 8 0 9 0"),
    ],
)
def test_explicit_distances(tmp_path, layout, listed):
    explicit = f"EXPLICIT\nEDGE_WEIGHT_FORMAT: {layout}\nEDGE_WEIGHT_SECTION\n{listed}"
    tables = read_benchmark(edited(tmp_path, "cvrp", "EUC_2D", explicit)).tables
    assert read_matrix(tables["distances.csv"]).values.tolist() == [[0, 7, 8], [7, 0, 9], [8, 9, 0]]


def test_an_evrptw_file_makes_a_fuzzy_siting_problem():
    problem = evrpdsl.load(SAMPLES["evrptw"], format="fuzzy_lrp")
    plan = problem.verify({"routes": [{"stops": [{"id": name} for name in ("DS1", "C1", "DS1")]}]})
    assert plan.violations == ()
    assert plan.open_sites == ("DS1",)
    assert [objective.name for objective in plan.objectives] == ["cost", "delay"]


def test_no_spec_is_taken_for_a_benchmark():
    specs = list((ROOT / "specs").rglob("*.evrp"))
    assert specs and not any(map(read_benchmark, specs))


def test_import_keeps_an_edited_file(tmp_path):
    benchmark = read_benchmark(SAMPLES["cvrp"])
    spec = write_benchmark(benchmark, tmp_path)[0]
    spec.write_text("# mine")
    with pytest.raises(SpecError, match="already there"):
        write_benchmark(benchmark, tmp_path)
    assert spec.read_text() == "# mine"


@pytest.mark.parametrize(
    ("format", "old", "new", "message"),
    [
        ("cvrp", "3 5\n", "", ":9: error: node 3 is missing from the DEMAND_SECTION"),
        ("cvrp", "2 4\n", "2 -4\n", ":12: error: the delivery of `2` is negative"),
        ("cvrp", "2 3 4", "2 3 x", ":8:5: error: `y` must be a number, not `x`"),
        ("cvrp", "DEPOT_SECTION", "BACKHAUL_SECTION", "`BACKHAUL_SECTION` is not supported"),
        ("cvrp", "EUC_2D", "GEO", ":4: error: distances of the type `GEO`"),
        ("vrptw", "2 0 6", "2 7 6", "the window of `2` closes before it opens"),
        ("evrptw", "g inverse refueling rate /2.5/", "", "lacks its line `g`"),
        ("evrptw", "S1", "S0", ":4: error: the id `S0` is already used in line 3"),
        ("evrpnl", "<cx>0</cx>", "", ":4: error: this <node> has no <cx>"),
        ("evrpnl", "</fleet>", "", "not valid XML"),
        ("eadarp", "0.75 0.25", "", "the file ends before the weights"),
        ("mdvrp", "2 1 2 2", "6 1 2 2", ":1:1: error: only Cordeau's type 2"),
        ("sdvrp", "15", "15 3", ":2: error: expected 1 of the demands"),
    ],
)
def test_damage_is_located(tmp_path, format, old, new, message):
    with pytest.raises(SpecError, match=re.escape(message)):
        read_benchmark(edited(tmp_path, format, old, new))


@pytest.mark.parametrize("format", PLANS)
def test_the_public_files_are_recognised(format):
    assert {read_benchmark(path).format for path in benchmark_file(format).iterdir()} == {format}
