"""Solve a cvrp or vrptw file with PyVRP, and write its answer as a plan file.

python peer.py SET FILE SECONDS SEED OUT
"""

import json
import sys
from pathlib import Path

import pyvrp
from pyvrp.stop import MaxRuntime

# PyVRP works in whole numbers: its rounding for each set, and the scale that this brings.
ROUNDING = {"cvrp": ("round", 1), "vrptw": ("dimacs", 10)}


def main(name: str, file: str, seconds: str, seed: str, out: str) -> None:
    rounding, scale = ROUNDING[name]
    data = pyvrp.read(file, round_func=rounding)
    result = pyvrp.solve(data, MaxRuntime(float(seconds)), seed=int(seed), collect_stats=False)
    routes = []
    for route in result.best.routes():
        # The file numbers its nodes from 1, depot first.
        clients = [data.num_depots + visit.idx + 1 for visit in route if visit.is_client()]
        routes.append({"stops": [{"id": str(node)} for node in (1, *clients, 1)]})
    plan = {
        "format": 1,
        "status": "feasible" if result.is_feasible() else "unknown",
        "objectives": [{"name": "distance", "value": result.best.distance() / scale}],
        "routes": routes,
        "iterations": result.num_iterations,
        "times": {"solving": result.runtime},
    }
    Path(out).write_text(json.dumps(plan), encoding="utf-8")


if __name__ == "__main__":
    main(*sys.argv[1:])
