"""`benchmarks/run.py`, on a data folder of one tiny file."""

import json
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

RUN = Path(__file__).parents[2] / "benchmarks" / "run.py"


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "cvrp").mkdir()
    shutil.copy(Path(__file__).with_name("samples") / "cvrp.vrp", tmp_path / "cvrp")
    rows = "set,file,settings,vehicles,objective\ncvrp,cvrp.vrp,,,15\n"  # the optimum is 12
    (tmp_path / "best_known.csv").write_text(rows)
    return tmp_path


def run(folder, *options):
    command = [sys.executable, RUN, "cvrp", "--data", ".", "--results", "results.jsonl"]
    command += ["--method", "alns", "--time", "0.5", *options]
    return subprocess.run(command, cwd=folder, capture_output=True, text=True)


def test_a_run_is_recorded_resumed_and_judged(folder):
    first = run(folder)
    assert first.returncode == 0, first.stderr
    assert "-20.00%" in first.stdout
    record = json.loads((folder / "build" / "records" / "cvrp" / "cvrp.vrp.json").read_text())
    assert record["objectives"][0]["value"] == 12

    saved = (folder / "results.jsonl").read_text()
    assert run(folder).stdout == first.stdout
    assert (folder / "results.jsonl").read_text() == saved

    (folder / "judge.py").write_text("raise SystemExit('too long')")
    judged = run(folder, "--judge", "judge.py")
    assert judged.returncode == 1
    assert "judge: exit 1: too long" in judged.stdout and "0 of 1" in judged.stdout
