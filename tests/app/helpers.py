"""Running `evrpc` from tests, and the small specs that they share."""

import contextlib
import io
import json
import random
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import pytest

from evrpdsl.cli import app
from tests.support.files import ROOT

EXAMPLES = ROOT / "specs" / "examples"
RANGE = EXAMPLES / "range.evrp"
FRONT = EXAMPLES / "fuzzy_front.evrp"
PARCELS = EXAMPLES / "parcels" / "parcels.evrp"
EVRPC = (sys.executable, "-m", "evrpdsl.cli")
BRIEFLY = ("--iterations", "300", "--workers", "1", "--quiet")

# The farm is 60 away and 50 from the plug: 120 direct, 160 with one charge (battery 110 to 119),
# 200 with two (100 to 109), and out of reach below that.
FARM = """
param size = 100
depot hub { x = 0, y = 0 }
customer farm { x = 60, y = 0 }
station plug { x = 30, y = 40 }
fleet van { battery = size, energy = arc.distance }
"""


class Result(NamedTuple):
    code: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)


def run(*arguments) -> Result:
    """`evrpc` in this process, which saves a second of imports."""
    out, err = (io.TextIOWrapper(io.BytesIO(), "utf-8", write_through=True) for _ in range(2))
    with contextlib.redirect_stdout(out), contextlib.redirect_stderr(err):
        code = app.run([str(argument) for argument in arguments])
    return Result(code, out.buffer.getvalue().decode(), err.buffer.getvalue().decode())


@contextlib.contextmanager
def started(*command, **options) -> Iterator[subprocess.Popen]:
    """A process that does not outlive the block."""
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen([str(part) for part in command], **(pipes | options)) as process:
        try:
            yield process
        finally:
            process.kill()


def read_until(process: subprocess.Popen, words: str) -> None:
    seen = []
    for line in process.stderr:
        if words in line:
            return
        seen.append(line)
    pytest.fail(f"the process ended without saying {words!r}:\n{''.join(seen)}")


def write(folder: Path, name: str, text: str) -> Path:
    path = folder / name
    path.write_text(text, encoding="utf-8")
    return path


def scattered(customers: int, seed: int = 1) -> str:
    """A capacitated problem with the param `room`."""
    draw = random.Random(seed).randint
    lines = [
        f"customer c{k} {{ x = {draw(0, 100)}, y = {draw(0, 100)}, delivery = {draw(1, 9)} }}"
        for k in range(customers)
    ]
    return "\n".join(
        ["param room = 30", "depot hub { x = 50, y = 50 }", "fleet van { capacity = room }", *lines]
    )


def values(plan: dict) -> list[float]:
    return [round(objective["value"], 6) for objective in plan["objectives"]]
