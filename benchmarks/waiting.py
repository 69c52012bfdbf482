"""How long `evrpc solve` takes to reach the search, and how much memory it needs. Needs Unix."""

import argparse
import json
import os
import random
import subprocess
import tempfile
import time
from pathlib import Path

from harness.runs import EVRPC
from harness.tables import markdown

PLAIN = """
param load = 100
depot hub { x = 50, y = 50 }
customers from "customers.csv"
fleet van { capacity = load }
"""
ELECTRIC = """
param load = 100
depot hub { x = 50, y = 50, window = 0..1500 }
customers from "customers.csv" { window = row.opens..row.opens + 300, service = 10 }
station north { x = 50, y = 80, power = 2 }
station south { x = 50, y = 20, power = 2 }
fleet van { capacity = load, battery = 130, energy = arc.distance }
"""
# In this order, on one cache that starts empty.
CASES = (
    ("first run after installing", PLAIN, 100, ()),
    ("a spec of a new shape", ELECTRIC, 100, ()),
    ("cached", ELECTRIC, 100, ()),
    ("cached, with new data and --set", ELECTRIC, 101, ("--set", "load=120")),
    ("first use of vns or sa", ELECTRIC, 100, ("--method", "vns")),
    ("cached", PLAIN, 1000, ()),
    ("cached, electric", ELECTRIC, 1000, ()),
    ("cached, the most stops there may be", PLAIN, 9999, ()),
)


def write_customers(path: Path, count: int) -> None:
    dice = random.Random(count)
    rows = (
        f"C{k},{dice.randint(0, 100)},{dice.randint(0, 100)},{dice.randint(1, 19)},"
        f"{dice.randint(0, 900)}\n"
        for k in range(count)
    )
    path.write_text("id,x,y,delivery,opens\n" + "".join(rows))


def measure(folder: Path, options: tuple[str, ...], seconds: float) -> tuple[str, ...]:
    """All of the process's time that is not solving, start-up and writing included."""
    command = [*EVRPC, "solve", "spec.evrp", "--out", "plan.json", "--quiet"]
    command += ["--time", str(seconds), "--workers", "1", "--method", "alns", *options]
    environment = os.environ | {"EVRPC_CACHE": str(folder / "cache")}
    environment.pop("PYTHONDONTWRITEBYTECODE", None)  # an installed package has its byte code
    began = time.perf_counter()
    process = subprocess.Popen(command, cwd=folder, env=environment, stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    elapsed = time.perf_counter() - began
    if status:
        raise SystemExit(f"evrpc ended with {os.waitstatus_to_exitcode(status)}")
    times = json.loads((folder / "plan.json").read_bytes())["times"]
    megabytes = usage.ru_maxrss / (2**20 if os.uname().sysname == "Darwin" else 2**10)
    spent = (elapsed - times["solving"], times["reading"], times["compiling"])
    return *(f"{part:.2f} s" for part in spent), f"{megabytes:.0f} MB"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--time", type=float, default=2, help="seconds for each search")
    seconds = parser.parse_args().time
    rows = []
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for title, spec, customers, options in CASES:
            (folder / "spec.evrp").write_text(spec)
            write_customers(folder / "customers.csv", customers)
            rows.append((title, customers, *measure(folder, options, seconds)))
    header = ("Case", "Customers", "Outside the search", "Reading", "Compiling", "Peak memory")
    print(markdown(header, rows))


if __name__ == "__main__":
    main()
