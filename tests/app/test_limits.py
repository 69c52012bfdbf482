"""A run keeps to its time and its memory, and never puts less in place of a file."""

import errno
import gc
import io
import json
import os
import signal
import threading
import weakref
from pathlib import Path
from types import SimpleNamespace

import pytest

import evrpdsl
from evrpdsl import explain, search
from evrpdsl.cli import streams
from evrpdsl.model.solution import OUT_OF_TIME_BUILDING, Outcome, Progress, Step, Tour
from evrpdsl.run.source import SpecSource
from evrpdsl.study import sweep
from tests.app.helpers import BRIEFLY, FARM, run, scattered, write

START = '{"routes": [["hub", "plug", "farm", "plug", "hub"]]}'


@pytest.fixture
def never():
    """Blocks as compiled code would, until the test is over."""
    over = threading.Event()
    yield lambda *_, **__: over.wait()
    over.set()


def with_search(monkeypatch, step):
    monkeypatch.setattr(search, "prepare", lambda *_: SimpleNamespace(run=step))


@pytest.mark.parametrize("phase", ["evrpdsl.run.source.compile_spec", "evrpdsl.search.prepare"])
@pytest.mark.parametrize("start", [(), ("--start", "plan.json")], ids=["fresh", "from itself"])
def test_an_early_interrupt_leaves_the_files(farm, tmp_path, monkeypatch, never, phase, start):
    monkeypatch.setattr(phase, lambda *_, **__: (signal.raise_signal(signal.SIGINT), never()))
    plan, page = write(tmp_path, "plan.json", START), write(tmp_path, "old.html", "yesterday")
    result = run("solve", farm, *start, "--out", plan, "--report", page)
    assert (plan.read_text(), page.read_text()) == (START, "yesterday")
    assert "plan.json is left as it was" in result.err


def test_no_plan_does_not_replace_the_start(farm, tmp_path):
    plan = write(tmp_path, "plan.json", START)
    hopeless = ("solve", farm, "--set", "size=50", "--start", plan, "--out")
    assert run(*hopeless, "plan.json").code == 1
    assert plan.read_text() == START
    run(*hopeless, "other.json")
    assert json.loads(Path("other.json").read_text())["status"] == "infeasible"


def test_an_interrupted_sweep_without_a_result_leaves_its_files(farm, monkeypatch, never):
    run("sweep", farm, "--vary", "size=50", "-o", "out")
    before = Path("out/sweep.csv").read_bytes()
    monkeypatch.setattr(search, "prepare", lambda *_: (signal.raise_signal(signal.SIGINT), never()))
    assert run("sweep", farm, "--vary", "size=120", "-o", "out", *BRIEFLY).code == 1
    assert Path("out/sweep.csv").read_bytes() == before


@pytest.mark.parametrize("signalled", [False, True], ids=["limit", "signal"])
def test_a_search_that_hangs_is_left_and_its_best_plan_kept(monkeypatch, never, signalled):
    def hanging(settings, monitor, start):
        monitor.progress(Progress(seconds=0.0, objectives=(120.0,), iterations=7))
        monitor.keep(lambda: (Tour(0, (Step(0), Step(1), Step(0))),))
        if signalled:
            signal.raise_signal(signal.SIGINT)
        never()

    with_search(monkeypatch, hanging)
    problem = evrpdsl.loads(FARM, params={"size": 120})
    plan = problem.solve(method="alns", time=3600 if signalled else 0.05)
    assert (plan.status, plan.objectives[0].value, plan.iterations) == ("feasible", 120, 7)
    assert plan.stopped == ("interrupted" if signalled else "time limit")


def test_a_first_plan_that_is_not_finished_blames_the_time(monkeypatch, never):
    with_search(monkeypatch, never)
    plan = evrpdsl.loads(scattered(5)).solve(method="alns", time=0.05)
    assert (plan.status, plan.stopped) == ("unknown", OUT_OF_TIME_BUILDING)
    assert "time" in plan.reasons[0]
    assert not any("capacity" in reason for reason in plan.reasons)


def test_the_search_for_reasons_ends_with_the_time(monkeypatch, never):
    with_search(monkeypatch, lambda *_: Outcome(status="unknown", iterations=99))
    monkeypatch.setattr("evrpdsl.run.reasons._trial", never)
    plan = evrpdsl.loads(scattered(5)).solve(method="alns", time=0.05)
    assert "time ran out" in plan.reasons[-1]


def test_reasons_for_unserved_customers_end_with_the_time(monkeypatch, never):
    with_search(monkeypatch, lambda *_: Outcome(status="feasible", solutions=((),)))
    monkeypatch.setattr(explain, "explain_unserved", never)
    plan = evrpdsl.loads(FARM.replace("x = 60,", "prize = 1, x = 60,")).solve(
        method="sa", time=0.05
    )
    assert (plan.status, "time ran out" in plan.notes[-1]) == ("feasible", True)


def test_earlier_problems_are_freed_without_the_collectors_help():
    source, matrices = SpecSource(text=scattered(30), name="s"), []
    gc.disable()
    try:
        for _ in range(20):
            matrices.append(weakref.ref(source.compile().fleets[0].distance))
    finally:
        gc.enable()
    assert matrices[0]() is None


def test_a_sweep_over_an_unread_param_is_refused(tmp_path):
    spec = write(tmp_path, "s.evrp", "param pack = 1" + FARM)
    code, _, err = run("sweep", spec, "--vary", "size=100,110", "--vary", "pack=1,2")
    assert (code, "error: nothing reads the param `pack`" in err) == (2, True)
    assert not Path("s-sweep").exists()


def test_a_sweep_on_windows_takes_no_more_than_61_processes(farm, monkeypatch):
    def asked(slots):
        raise evrpdsl.SpecError.at(None, f"{slots} processes")

    monkeypatch.setattr(sweep, "sys", SimpleNamespace(platform="win32"))
    monkeypatch.setattr(sweep, "local_runner", asked)
    with_search(monkeypatch, None)
    assert "61 processes" in run("sweep", farm, "--seeds", "70", "--workers", "64").err


def test_a_console_is_opened_as_a_console(monkeypatch):
    """Only `open` picks the class that writes Unicode to a Windows console."""
    console = io.BytesIO()
    monkeypatch.setattr(streams, "open", lambda own, *_, **__: os.close(own) or console, False)
    assert streams._copy_of(SimpleNamespace(fileno=lambda: 1, isatty=lambda: True)) is console


def test_a_full_disk_is_not_taken_for_a_closed_pipe():
    if not os.path.exists("/dev/full"):
        pytest.skip("there is no /dev/full")
    with streams._Tolerant("/dev/full", "w") as full, pytest.raises(OSError) as raised:
        full.write(b"plan")
    assert raised.value.errno == errno.ENOSPC


def test_a_reports_extension_never_gets_json(farm, tmp_path):
    plan = evrpdsl.load(farm).verify(write(tmp_path, "plan.json", START))
    plan.save("saved.html")
    run("verify", farm, "plan.json", "--out", "out.HTML")
    for name in ("saved.html", "out.HTML"):
        assert Path(name).read_text(encoding="utf-8").startswith("<!DOCTYPE html>")
    with pytest.raises(evrpdsl.SpecError, match=r"problem\.verify"):
        evrpdsl.Plan(status="unknown").save("bare.csv")
