"""A real Dask scheduler and two workers, all on the loopback interface."""

import contextlib
import json
import socket
import subprocess
import sys
import time
from pathlib import Path

import pytest

from tests.app.helpers import FARM, run, scattered, started, values, write

distributed = pytest.importorskip("distributed")
PRIVATE = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")
PLUGIN = """
from evrpdsl.plugins import Plugin

class Idle(Plugin):
    def milp_rows(self, model, problem):
        "A hook makes the class a part of the problem, so it has to travel."
"""


@contextlib.contextmanager
def cluster(folder: Path):
    """Its address and workers. They run in a folder of their own, without the spec's files."""
    folder.mkdir()
    with contextlib.ExitStack() as stack:

        def dask(*arguments):
            command = (sys.executable, "-m", "dask", *arguments, *PRIVATE)
            quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
            return stack.enter_context(started(*command, cwd=folder, **quiet))

        scheduler = dask("scheduler", "--port", "0", "--scheduler-file", "scheduler.json")
        address = None
        while address is None:
            assert scheduler.poll() is None
            time.sleep(0.1)
            with contextlib.suppress(FileNotFoundError, ValueError):
                address = json.loads((folder / "scheduler.json").read_text())["address"]
        workers = [dask("worker", address, "--nthreads", "1", "--no-nanny") for _ in range(2)]
        with distributed.Client(address, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=120)
        yield address, workers


def test_searches_and_a_sweep_that_loses_a_worker(tmp_path, monkeypatch):
    table = FARM.replace("customer farm { x = 60, y = 0 }", 'customers from "c.csv"')
    write(tmp_path, "farm.evrp", table)
    write(tmp_path, "c.csv", "id,x,y\nfarm,60,0\n")
    write(tmp_path, "many.evrp", scattered(40))
    write(tmp_path, "idle.py", PLUGIN)
    with cluster(tmp_path / "elsewhere") as (address, workers):
        remote = ("--cluster", address, "--json")
        plan = run("solve", "farm.evrp", "--plugin", "idle.py", "--iterations", "50", *remote).json
        assert (values(plan), plan["workers"], plan["iterations"]) == ([200], 2, 100)

        def kill_midway(news):
            if news.startswith("[2/8]"):
                workers[0].kill()

        monkeypatch.setattr("evrpdsl.cli.streams.message", kill_midway)
        result = run("sweep", "many.evrp", "--vary", "room=30..37", "--time", "0.3", *remote)
        assert workers[0].wait(timeout=60) != 0
    assert [entry["status"] for entry in result.json["runs"]] == ["feasible"] * 8
    assert len(list(Path("many-sweep/runs").iterdir())) == 8


def test_an_unreachable_cluster_is_bad_input(farm, monkeypatch):
    monkeypatch.setattr("evrpdsl.study.cluster._CONNECT_SECONDS", 0.3)
    with socket.socket() as reserved:  # bound and never listening, so nobody else can answer
        reserved.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{reserved.getsockname()[1]}"
        for command in (["solve"], ["sweep", "--vary", "size=100,110"]):
            code, _, err = run(*command, farm, "--cluster", address)
            assert (code, f"no Dask scheduler answers at `{address}`" in err) == (2, True)
