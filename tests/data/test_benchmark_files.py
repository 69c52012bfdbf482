"""The readers and their specs, on tiny files whose plans are costed by hand."""

import csv
import re
from pathlib import Path

import pytest

import evrpdsl
from evrpdsl.data import FORMATS, read_benchmark, write_benchmark
from evrpdsl.model.diagnostics import SpecError
from evrpdsl.run.source import read_source
from tests.support.files import ROOT, benchmark_file

SAMPLES = {path.stem: path for path in Path(__file__).with_name("samples").iterdir()}
CASES = Path(__file__).with_name("cases") / "formats"
EXPECTED = list(csv.DictReader((CASES / "expected.csv").read_text().splitlines()))


def litres(metres, kilograms, speed=20):
    """Engine, rolling and air, over the energy in a litre."""
    force = kilograms * 9.81 * 0.01 + 0.5 * 0.7 * 1.2041 * 3.912 * speed**2
    return metres * (33 / speed + force / 360) / (44 * 737)


# For each format: routes, and their objectives. A stop is an id, or an id with its decisions.
# A route may be a pair of its fleet and its stops.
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
    "solomon": (["0120"], [120]),
    "pdptw": (["0120"], [1, 120]),
    "tsp": (["1231"], [120]),
    "hfvrp": ([("type1", "121"), ("type2", "131")], [10 + 60 + 30 + 2 * 81]),
    "mtvrptw": (["12131"], [2 * 14.1 + 80]),
    "tdvrptw": (["010"], [(10 + 20) + 5 + 10]),  # it slows down half-way, and returns at speed 2
    "hhcrsp": ([("c1", ["d", "p1:s1", "d"]), ("c2", ["d", "p1:s2", "d"])], [(20 + 4 + 4) / 3]),
}


def verified(path, routes, **params):
    routes = [route if isinstance(route, tuple) else (None, route) for route in routes]
    plan = {
        "routes": [
            {"stops": list(stops)} | ({"fleet": fleet} if fleet else {}) for fleet, stops in routes
        ]
    }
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
        ("cvrp", ["121", "131"], {"vehicles": 1}, "count"),
        ("mtvrptw", ["1231"], {}, "capacity"),
        ("mtvrptw", ["13121"], {}, "window"),
        ("hfvrp", [("type1", "131"), ("type2", "121")], {}, "capacity"),
        ("hhcrsp", [("c2", ["d", "p1:s1", "d"]), ("c1", ["d", "p1:s2", "d"])], {}, "able"),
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


def tsp(tmp_path, text):
    path = tmp_path / "tour.tsp"
    path.write_text(f"NAME: t\nTYPE: TSP\n{text}\nEOF\n")
    return read_source(path).compile().fleets[0].distance.tolist()


@pytest.mark.parametrize(
    ("layouts", "listed"),
    [
        ("FULL_MATRIX", "0 1 2 3 1 0 4 5 2 4 0 6 3 5 6 0"),
        ("UPPER_ROW LOWER_COL", "1 2 3 4 5 6"),
        ("LOWER_ROW UPPER_COL", "1 2 4 3 5 6"),
        ("UPPER_DIAG_ROW LOWER_DIAG_COL", "0 1 2 3 0 4 5 0 6 0"),
        ("LOWER_DIAG_ROW UPPER_DIAG_COL", "0 1 0 2 4 0 3 5 6 0"),
    ],
)
def test_explicit_distances(tmp_path, layouts, listed):
    for layout in layouts.split():
        keys = f"DIMENSION: 4\nEDGE_WEIGHT_TYPE: EXPLICIT\nEDGE_WEIGHT_FORMAT: {layout}"
        found = tsp(tmp_path, f"{keys}\nEDGE_WEIGHT_SECTION\n{listed}")
        assert found == [[0, 1, 2, 3], [1, 0, 4, 5], [2, 4, 0, 6], [3, 5, 6, 0]]


@pytest.mark.parametrize(
    ("kind", "point", "distance"),
    [
        ("EUC_2D", "1 1", 1),
        ("CEIL_2D", "1 1", 2),
        ("MAN_2D", "1.3 -1.3", 3),
        ("MAX_2D", "1.3 -2.6", 3),
        ("EUC_3D", "2 3 6", 7),
        ("MAN_3D", "2 3 6", 11),
        ("MAX_3D", "2 3 6", 6),
        ("ATT", "30 10", 10),
        ("ATT", "30 11", 11),
        ("GEO", "0 1.30", 167),  # a degree and a half of the equator
        ("XRAY1", "359 0.5 0.2", 100),
        ("XRAY2", "359 3 0.2", 200),
    ],
)
def test_kinds_of_distance(tmp_path, kind, point, distance):
    nodes = f"1{' 0' * len(point.split())}\n2 {point}"
    text = f"DIMENSION: 2\nEDGE_WEIGHT_TYPE: {kind}\nNODE_COORD_SECTION\n{nodes}"
    assert tsp(tmp_path, text)[0][1] == distance


@pytest.mark.parametrize("case", EXPECTED, ids=lambda case: case["file"])
def test_a_case_gives_its_result(case):
    problem = read_source(CASES / case["file"]).compile()
    if case["answer"]:
        plan = evrpdsl.load(CASES / case["file"]).solve(method="alns", iterations=200, workers=1)
        assert plan.objectives[-1].value == pytest.approx(float(case["answer"]))
    else:
        assert any(case["or_a_message_naming"] in note.message for note in problem.notes)


def test_keys_are_used(tmp_path):
    longest = edited(tmp_path, "cvrp", "CAPACITY", "VEHICLES_MAX_DURATION : 11\nCAPACITY")
    assert [fault.rule for fault in verified(longest, ["1231"]).violations] == ["shift"]
    cumulative = edited(tmp_path, "cvrp", "CVRP", "CCVRP")
    assert verified(cumulative, ["1231"]).objectives[0].value == 5 + 6
    loaded = edited(tmp_path, "evrpnl", "<service_time>", "<quantity>9</quantity><service_time>")
    loaded.write_text(loaded.read_text().replace("<speed_f", "<capacity>8</capacity><speed_f"))
    assert [fault.rule for fault in verified(loaded, ["0120"]).violations] == ["capacity"]


@pytest.mark.parametrize(
    ("format", "old", "new", "words"),
    [
        ("cvrp", "CAPACITY", "RISK_THRESHOLD : 4\nCAPACITY", "`RISK_THRESHOLD` is not used"),
        ("cvrp", "CVRP", "RCTVRP", "the TYPE `RCTVRP` is not known"),
        ("cvrp", "1 0\n2 4", "1 3\n2 4", "the delivery of node 1, no customer"),
        ("evrpnl", "<speed_f", "<fix_cost>8</fix_cost><speed_f", "<fix_cost> is not used"),
        ("hhcrsp", '"c1",', '"c1", "shift": [0, 9],', "`caregivers[0].shift` is not used"),
    ],
)
def test_the_rest_is_reported(tmp_path, format, old, new, words):
    assert read_benchmark(SAMPLES[format]).notes == ()
    (note,) = read_benchmark(edited(tmp_path, format, old, new)).notes
    assert words in note.message


def test_any_key_may_come_first(tmp_path):
    (tmp_path / "a.txt").write_text(f"SERVICE_TIME : 77\n{SAMPLES['vrpspdtw'].read_text()}")
    found = read_benchmark(tmp_path / "a.txt")
    assert found.format == "vrpspdtw" and "own service time" in found.notes[0].message


def test_conventions_are_stated_and_can_be_set():
    source = read_source(SAMPLES["cvrp"])
    assert re.search("nearest whole.*no limit", " ".join(source.compile().conventions))
    changed = source.given({"rounding": "exact", "vehicles": 2}).compile()
    assert re.search("not rounded.*limit is 2", " ".join(changed.conventions))
    assert (changed.fleets[0].distance[1, 2], changed.notes) == (pytest.approx(2**0.5), ())
    with pytest.raises(SpecError, match="`even` is no rounding"):
        source.given({"rounding": "even"}).compile()
    assert len(read_source(SAMPLES["solomon"]).given({"customers": 1}).compile().customers) == 1
    queueing = read_source(SAMPLES["evrpnl"]).given({"plugs": 1}).compile()
    assert (queueing.sites[0].windows, queueing.sites[2].max_plugs) == (((0, 8),), 1)
    assert "plugs" not in read_source(SAMPLES["evrpnl"]).compile().features


@pytest.mark.parametrize("text", ["id,x,y\n" + "a,1,2\n" * 60, "Dear all,\nuse it.\n" * 30, "{}"])
def test_any_other_file_gets_one_message(tmp_path, text):
    for path in (tmp_path / "orders.txt", tmp_path / "orders.evrp"):
        path.write_text(text)
        with pytest.raises(SpecError, match="neither a spec nor") as refusal:
            evrpdsl.load(path)
        assert len(refusal.value.diagnostics) == 1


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
        ("cvrp", "EUC_2D", "SPECIAL", ":4: error: distances of the type `SPECIAL`"),
        ("vrptw", "2 0 6", "2 7 6", "the window of `2` closes before it opens"),
        ("evrptw", "g inverse refueling rate /2.5/", "", "lacks its line `g`"),
        ("evrptw", "S1", "S0", ":4: error: the id `S0` is already used in line 3"),
        ("evrpnl", "<cx>0</cx>", "", ":4: error: this <node> has no <cx>"),
        ("evrpnl", "</fleet>", "", "not valid XML"),
        ("eadarp", "0.75 0.25", "", "the file ends before the weights"),
        ("mdvrp", "2 1 2 2", "6 1 2 2", ":1:1: error: only Cordeau's type 2"),
        ("pdptw", "0\t1\t0", "0\t2\t0", ":3: error: node 1 needs one partner"),
        ("tdvrptw", "[0, 5, 0]", "[0, 5]", "`service_times` must be 3 numbers"),
        ("sdvrp", "15", "15 3", ":2: error: expected 1 of the demands"),
    ],
)
def test_damage_is_located(tmp_path, format, old, new, message):
    with pytest.raises(SpecError, match=re.escape(message)):
        read_benchmark(edited(tmp_path, format, old, new))


@pytest.mark.parametrize("format", sorted(PLANS.keys() - {"tsp"}))
def test_the_public_files_are_recognised(format):
    assert {read_benchmark(path).format for path in benchmark_file(format).iterdir()} == {format}
