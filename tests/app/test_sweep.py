import csv
import signal
from pathlib import Path

import pytest

from evrpdsl import SpecError, loads
from evrpdsl.study.axes import levels_of, seeds_of
from evrpdsl.study.results import text_rows
from evrpdsl.study.runners import Job
from evrpdsl.study.sweep import Run
from tests.app.helpers import (
    BRIEFLY,
    EVRPC,
    FARM,
    FRONT,
    read_until,
    run,
    scattered,
    started,
    values,
    write,
)
from tests.support.files import benchmark_file


@pytest.mark.parametrize(
    ("base", "text", "expected"),
    [
        ("60 kWh", "45 kWh, 50kWh", ["45 kWh", "50kWh"]),
        ("60 kWh", "40 kWh..60 kWh:10 kWh", ["40 kWh", "50 kWh", "60 kWh"]),
        ("60 kWh", "+10%,-30%,0%", ["42 kWh", "60 kWh", "66 kWh"]),
        ("50", "±10%,+-20%", ["40", "45", "50", "55", "60"]),
        ("50", "-10%..+10%:10%", ["45", "50", "55"]),
        ("10%", "0%,20%", ["0%", "20%"]),
        ("10%", "+50%", ["15%"]),
        ("3", "3..1", ["3", "2", "1"]),
        ("0.5", "0.1..0.3:0.1", ["0.1", "0.2", "0.3"]),
        ("full", "full,partial", ["full", "partial"]),
        ("[1, 2]", "[1, 2], [3, 4]", ["[1, 2]", "[3, 4]"]),
        ("1..3", "1..2,2..5", ["1..2", "2..5"]),
        ("fuzzy(1, 2, 3)", "+50%", ["(fuzzy(1, 2, 3)) * 1.5"]),
    ],
)
def test_levels(base, text, expected):
    assert [level.value for level in levels_of("p", text, {"p": base})] == expected


@pytest.mark.parametrize("text", ["1,,2", "1..2:0", "0.1..0.9", "1 kg..2 t", "a..b", "1..1e9"])
def test_malformed_levels(text):
    with pytest.raises(SpecError):
        levels_of("p", text, {"p": "1"})


def test_seeds():
    assert [seeds_of(text, 5) for text in ("2", "1,9", "0..2")] == [(5, 6), (1, 9), (0, 1, 2)]


def costs(result):
    return [(values(entry) or [entry["status"]])[0] for entry in result.json["runs"]]


def test_infeasible_and_invalid_settings_are_rows(farm):
    result = run("sweep", farm, "--vary", "size=-5,90,100,110,120", "--json", *BRIEFLY)
    assert (result.code, costs(result)) == (0, ["invalid", "infeasible", 200, 160, 120])
    rows = list(csv.DictReader(Path("farm-sweep/sweep.csv").read_text("utf-8-sig").splitlines()))
    assert [row["distance"] for row in rows] == ["", "", "200", "160", "120"]
    assert run("verify", farm, Path("farm-sweep") / rows[2]["plan"]).code == 0


def test_several_parameters_and_seeds_on_two_cores(tmp_path):
    spec = write(tmp_path, "s.evrp", "param east = 60" + FARM.replace("x = 60", "x = east"))
    varied = ("--vary", "size=100,120", "--vary", "east=10,60", "--seeds", "2")
    result = run("sweep", spec, *varied, "--json", "--iterations", "50", "--workers", "2")
    assert costs(result) == [20, 20, 200, 200, 20, 20, 120, 120]


def test_cost_never_rises_as_a_limit_loosens(tmp_path):
    spec = write(tmp_path, "s.evrp", scattered(60))
    limits = ("--iterations", "5", "--workers", "1")
    result = run("sweep", spec, "--vary", "room=44,40,43,41,45,42", "--json", *limits)
    by_room = [
        cost for _, cost in sorted(zip((44, 40, 43, 41, 45, 42), costs(result), strict=True))
    ]
    assert by_room == sorted(by_room, reverse=True)
    assert "warm start" in result.err


def test_a_sweep_of_fronts():
    code, out, _ = run("sweep", FRONT, "--vary", "caution=0.5,0.8", *BRIEFLY)
    assert code == 0
    assert [line.split()[-1] for line in out.splitlines()[1:3]] == ["2", "1"]


def test_only_runs_of_the_same_spec_data_and_options_are_resumed(tmp_path, monkeypatch):
    text = FARM.replace("customer farm { x = 60, y = 0 }", 'customers from "c.csv"')
    spec = write(tmp_path, "s.evrp", text)
    write(tmp_path, "c.csv", "id,x,y\nfarm,60,0\n")
    solved, solve = [], Job.run
    monkeypatch.setattr(Job, "run", lambda job, *rest: solved.append(job) or solve(job, *rest))

    def fresh_runs(sizes, *more):
        solved.clear()
        assert run("sweep", spec, "--vary", f"size={sizes}", *BRIEFLY, *more).code == 0
        return sum(not job.starts for job in solved)

    assert fresh_runs("100,110") == 2
    assert fresh_runs("100,110,120") == 1
    next(Path("s-sweep/runs").iterdir()).write_text("{ cut sho")
    assert fresh_runs("100,110,120") == 1
    assert fresh_runs("100,110", "--seed", "2") == 2
    write(tmp_path, "c.csv", "id,x,y\nfarm,50,0\n")
    assert fresh_runs("100,110") == 2


def test_an_interrupted_sweep_keeps_its_finished_runs(tmp_path):
    spec = write(tmp_path, "s.evrp", scattered(60))
    command = ("sweep", spec, "--vary", "room=30..90", "--time", "0.2", "--workers", "2")
    with started(*EVRPC, *command) as process:
        read_until(process, "[2/61]")
        process.send_signal(signal.SIGTERM)
        out, err = process.communicate(timeout=120)
    assert (process.returncode, "Traceback" in err) == (1, False)
    assert "not run" in out
    assert len(list(Path("s-sweep/runs").glob("*.json"))) == out.count("feasible") >= 2


def test_the_battery_study_of_a_public_file():
    file = benchmark_file("cevrp/E-n22-k4.evrp")
    found = costs(run("sweep", file, "--vary", "battery=±10%,±20%,±30%", "--json", *BRIEFLY))
    assert len(found) == 7
    assert found == sorted(found, reverse=True)


def test_the_table_shows_the_depot_however_many_stations_are_in_use():
    stations = [f"station s{k} {{ x = {k}, y = 0, power = 1, plugs = 1 }}\n" for k in (1, 2, 3)]
    problem = loads(
        "depot hub { x = 0, y = 0, power = 1, plugs = 2, overnight = true }\n"
        "customer a { x = 4, y = 0 }\n"
        "fleet van { battery = 3, energy = arc.distance }\n" + "".join(stations)
    )
    stops = ["hub", "s1", "s2", "s3", "a", "s2", "hub"]
    plan = problem.verify({"routes": [{"stops": stops}]})
    header, row = text_rows([Run(levels={}, seed=1, source=None, plan=plan)])
    assert len(plan.charging) == 4
    assert [name for name in header if name.startswith("plugs")] == ["plugs at hub"]
    assert row[header.index("plugs at hub")] == "2"
