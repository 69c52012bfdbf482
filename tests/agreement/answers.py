"""Solves specs as a user would, and holds each to the answer in its first line.

NUMBA_DISABLE_JIT=1 python -m tests.agreement.answers tests/cases/day --methods alns exact
"""

import argparse
import math
import re
import sys
from collections.abc import Iterator
from pathlib import Path

import evrpdsl
from evrpdsl.model.plan_file import plan_to_dict

ANSWER = re.compile(r"# Answer: (none|-?\d+(?:\.\d+)?)")


def faults(path: Path, method: str, iterations: int, seed: int) -> Iterator[str]:
    answer = ANSWER.match(path.read_text(encoding="utf-8"))[1]
    try:
        problem = evrpdsl.load(path)
        # A short search, so that the exact method has something left to do.
        budget = 1 if method == "exact" else iterations
        plan = problem.solve(method=method, iterations=budget, seed=seed, workers=1)
    except evrpdsl.SpecError as refusal:
        yield str(refusal)
        return
    if answer == "none":
        if plan.status not in ("infeasible", "unknown" if method != "exact" else ""):
            yield f"{plan.status}, but there is no plan"
        return
    found = {"as found": plan}
    if plan.objectives:
        found["read back"] = problem.verify(plan_to_dict(plan))
        found["from its stops alone"] = problem.verify(_stops_alone(plan))
    for how, each in found.items():
        value = each.objectives[0].value if each.objectives else math.nan
        if each.violations or not math.isclose(value, float(answer), abs_tol=1e-3):
            yield f"{how}: {each.status}, {value} for {answer}; {each.violations or each.reasons}"
    if method == "exact" and plan.status != "optimal":
        yield f"not proved: {plan.notes}"


def _stops_alone(plan: evrpdsl.Plan) -> dict:
    routes = [
        {"fleet": route.fleet, "period": route.period, "stops": [stop.id for stop in route.stops]}
        for route in plan.routes
    ]
    return {"routes": routes}


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("paths", type=Path, nargs="+", help="specs, or folders of them")
    parser.add_argument("--methods", nargs="+", default=["alns", "exact"])
    parser.add_argument("--iterations", type=int, default=200)
    parser.add_argument("--seeds", type=int, nargs="+", default=[1])
    arguments = parser.parse_args()
    specs = [spec for path in arguments.paths for spec in sorted(path.glob("*.evrp")) or [path]]
    failed = False
    for spec in specs:
        for method in arguments.methods:
            for seed in arguments.seeds:
                for fault in faults(spec, method, arguments.iterations, seed):
                    print(f"{spec.stem}, {method}, seed {seed}: {fault}", flush=True)
                    failed = True
    return int(failed)


if __name__ == "__main__":
    sys.exit(main())
