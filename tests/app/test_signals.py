"""Ctrl-C and SIGTERM end a run of an hour, in whatever phase, and the best plan is written."""

import json
import os
import signal
import subprocess
import sys
import threading
from pathlib import Path

import pytest

import evrpdsl
from evrpdsl import milp
from evrpdsl.model.solution import Monitor
from evrpdsl.run.supervision import Abandoned, supervise
from tests.app.helpers import EVRPC, RANGE, read_until, scattered, started, write

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="Windows has no such signals")
FOR_AN_HOUR = ("--time", "1h", "--workers", "1", "--out", "plan.json")


def interrupted(command, cue, number, **options):
    with started(*EVRPC, "solve", *command, *FOR_AN_HOUR, **options) as process:
        read_until(process, cue)
        process.send_signal(number)
        _, err = process.communicate(timeout=120)
    assert "Traceback" not in err
    plan = json.loads(Path("plan.json").read_text())
    assert plan["stopped"] == "interrupted"
    return process.returncode, plan["status"]


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM], ids=["Ctrl-C", "SIGTERM"])
@pytest.mark.parametrize(("method", "cue"), [("alns", "distance"), ("exact", "bound")])
def test_either_back_end_keeps_its_plan(tmp_path, method, cue, number):
    spec = write(tmp_path, "hard.evrp", scattered(90).replace("room = 30", "room = 60"))
    warm_start = ("--iterations", "100") if method == "exact" else ()
    assert interrupted([spec, "--method", method, *warm_start], cue, number) == (0, "feasible")


def test_while_compiling_the_start_is_the_best_plan(tmp_path):
    stops = ["hub", "plug", "farm", "plug", "hub"]
    start = write(tmp_path, "start.json", json.dumps({"routes": [{"stops": stops}]}))
    cold = os.environ | {"EVRPC_CACHE": str(tmp_path / "cold")}
    result = interrupted([RANGE, "--start", start], "ompiling", signal.SIGINT, env=cold)
    assert result == (0, "feasible")


def test_while_reading_there_is_no_plan(tmp_path):
    plugin = "import sys, time\nprint('reading', file=sys.stderr, flush=True)\ntime.sleep(3600)"
    command = [RANGE, "--plugin", write(tmp_path, "slow.py", plugin)]
    assert interrupted(command, "reading", signal.SIGTERM) == (1, "unknown")


def test_a_solver_that_does_not_listen_is_left_behind(monkeypatch):
    release = threading.Event()

    def deaf(*arguments):
        os.kill(os.getpid(), signal.SIGINT)
        release.wait()

    monkeypatch.setattr(milp, "solve", deaf)
    handler = signal.getsignal(signal.SIGINT)
    try:
        plan = evrpdsl.load(RANGE).solve(method="exact", iterations=10, workers=1)
    finally:
        release.set()
    assert (plan.status, plan.stopped) == ("feasible", "interrupted")
    assert signal.getsignal(signal.SIGINT) is handler


def test_an_overdue_step_is_asked_to_stop_before_it_is_left():
    def listening(monitor):
        return monitor.stop.wait()

    assert supervise(listening, Monitor(), grace=3600, overdue=lambda: True)
    release = threading.Event()
    with pytest.raises(Abandoned):
        supervise(lambda monitor: release.wait(), Monitor(), overdue=lambda: True)
    release.set()


def test_a_program_does_not_end_around_a_step_that_was_left_behind():
    program = """
import time
from evrpdsl.model.solution import Monitor
from evrpdsl.run.supervision import Abandoned, supervise
try:
    supervise(lambda _: (time.sleep(0.5), print("returned")), Monitor(), cutoff=lambda: True)
except Abandoned:
    print("left")
"""
    ended = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert (ended.returncode, ended.stdout.split()) == (0, ["left", "returned"])
