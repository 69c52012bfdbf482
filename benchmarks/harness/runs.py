"""Running one row through `evrpc solve`, in a process of its own, and checking its plan."""

import json
import math
import shutil
import subprocess
import sys
import tempfile
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from harness.results import PEER, Result, Setup
from harness.rows import Row

EVRPC = (sys.executable, "-c", "from evrpdsl.cli import main; main()")
_PEER_SCRIPT = Path(__file__).with_name("peer.py")
_GRACE_SECONDS = 600  # for reading and compiling, past which a run counts as hung
_LEAST_REAL_DELIVERY = 0.01
_JOBS = "customer", "pickup"
_DECISIONS = "id", "request", "start", "charged", "speed"


@dataclass(frozen=True)
class Runner:
    judge: Path | None = None
    records: Path | None = None  # where plans below the best-known value are kept
    plans: Path | None = None  # where every plan is kept

    def run(self, row: Row, setup: Setup) -> Result:
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "plan.json")
            failure = _call(_solve_command(row, setup, path), setup.seconds)
            if not path.exists():
                return replace(Result.blank(row, setup), remark=failure)
            result = self._check(row, setup, path)
            if self.plans and setup.method != PEER:
                _keep(path, self.plans / row.set / row.record_name)
            if self.records and result.beats_best and setup.method != PEER:
                keep_record(path, self.records / row.set / row.record_name, row.set == "sdvrp")
        return result

    def _check(self, row: Row, setup: Setup, path: Path) -> Result:
        plan = json.loads(path.read_text(encoding="utf-8"))
        result = replace(
            Result.blank(row, setup),
            status=plan["status"],
            iterations=plan.get("iterations") or 0,
            solving_seconds=plan["times"]["solving"],
        )
        if plan["status"] not in ("optimal", "feasible"):
            return replace(result, remark="no plan")
        if fault := _call([*EVRPC, "verify", row.path, path, *_set_options(row)]):
            return replace(result, status="rejected", remark=f"verifier: {fault}")
        if self.judge:
            command = [sys.executable, self.judge, row.set, row.path, path, *row.settings.split()]
            if fault := _call(command):
                return replace(result, status="rejected", remark=f"judge: {fault}")
        return replace(
            result,
            vehicles=len(plan["routes"]),
            objective=_values(plan)[-1],
            judged=self.judge is not None,
            remark=_doubt(row, plan),
            customers=_customers(plan),
            bound=plan.get("bound"),
            bounds_vehicles=_bounds_vehicles(plan),
        )


def warm_up(row: Row, method: str) -> None:
    """Compile for this kind of row, so that no timed run shares the machine with a compiler."""
    with tempfile.TemporaryDirectory() as folder:
        setup = Setup(method, seconds=0.2, seed=1, workers=1)
        _call(_solve_command(row, setup, Path(folder, "plan.json")))


def _solve_command(row: Row, setup: Setup, out: Path) -> list[Any]:
    if setup.method == PEER:
        return [
            sys.executable,
            _PEER_SCRIPT,
            row.set,
            row.path,
            setup.seconds,
            setup.seed,
            out,
            *row.settings.split(),
        ]
    return [
        *(*EVRPC, "solve", row.path, *_set_options(row), "--quiet", "--out", out),
        *("--method", setup.method, "--time", setup.seconds),
        *("--seed", setup.seed, "--workers", setup.workers),
    ]


def _set_options(row: Row) -> list[str]:
    return [word for pair in row.settings.split() for word in ("--set", pair)]


def _call(command: list[Any], seconds: float = 0.0) -> str:
    """What went wrong, or nothing."""
    try:
        done = subprocess.run(
            list(map(str, command)),
            capture_output=True,
            text=True,
            timeout=seconds + _GRACE_SECONDS,
        )
    except subprocess.TimeoutExpired:
        return "did not end"
    if done.returncode == 0:
        return ""
    return f"exit {done.returncode}: {' '.join((done.stderr or done.stdout).split())[-300:]}"


def _values(plan: dict[str, Any]) -> list[float]:
    return [objective["value"] for objective in plan["objectives"]]


def _customers(plan: dict[str, Any]) -> int:
    stops = [stop for route in plan["routes"] for stop in route["stops"]]
    return len({stop.get("request") or stop["id"] for stop in stops if stop["kind"] in _JOBS})


def _bounds_vehicles(plan: dict[str, Any]) -> bool:
    """A plan's `gap` tells which of two objectives its bound is on."""
    first, *others = _values(plan)
    if not others or not plan.get("bound") or plan["status"] == "optimal":
        return False
    return math.isclose(plan["gap"], 1 - plan["bound"] / first, abs_tol=1e-6)


def _doubt(row: Row, plan: dict[str, Any]) -> str:
    """With rounded distances, a stop that brings next to nothing can be a mere shortcut."""
    stops = (stop for route in plan["routes"] for stop in route["stops"][1:-1])
    if row.set == "sdvrp" and any(
        stop.get("delivered", 0) < _LEAST_REAL_DELIVERY for stop in stops
    ):
        return "has a stop that delivers next to nothing"
    return ""


def _keep(path: Path, target: Path) -> None:
    target.parent.mkdir(parents=True, exist_ok=True)
    shutil.copyfile(path, target)


def keep_record(path: Path, target: Path, splits: bool) -> None:
    """Write the plan's decisions, a route on each line, unless a better plan is there."""
    plan = json.loads(path.read_bytes())
    if target.exists() and _values(json.loads(target.read_bytes())) <= _values(plan):
        return
    fields = (*_DECISIONS, "delivered") if splits else _DECISIONS
    routes = [
        {
            "fleet": route["fleet"],
            "stops": [{key: stop[key] for key in fields if key in stop} for stop in route["stops"]],
        }
        for route in plan["routes"]
    ]
    lines = ",\n".join(json.dumps(route, separators=(",", ":")) for route in routes)
    head = json.dumps({key: plan[key] for key in ("format", "status", "objectives")})
    target.parent.mkdir(parents=True, exist_ok=True)
    draft = target.with_suffix(".tmp")
    draft.write_text(f'{head[:-1]}, "routes": [\n{lines}\n]}}\n', encoding="utf-8")
    draft.replace(target)
