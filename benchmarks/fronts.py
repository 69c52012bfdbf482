"""The quality of Pareto fronts, on seeded instances of fuzzy location-routing."""

import argparse

import moocore
import numpy as np
from harness.instances import fuzzy_depots
from harness.measures import gap, parser_with_time, value
from harness.tables import markdown, percent

import evrpdsl

METHODS = ("nsga2", "mopso")
ENDS = ("total.cost", "late_price * sum(visit.priority * visit.lateness for visit)")
REFERENCE = 1.1  # with each objective scaled to 0..1 over the exact front


def points(plan: evrpdsl.Plan) -> np.ndarray:
    values = [[objective.value for objective in member.objectives] for member in plan.front]
    return np.array(values).reshape(-1, len(ENDS))


def hypervolume_share(found: np.ndarray, exact: np.ndarray) -> float:
    if not len(found) or not len(exact):
        return 0.0
    low, extent = exact.min(axis=0), np.ptp(exact, axis=0)
    extent[extent == 0] = 1.0
    volumes = [
        moocore.hypervolume((front - low) / extent, ref=[REFERENCE] * len(ENDS))
        for front in (found, exact)
    ]
    return volumes[0] / volumes[1]


def against_exact(arguments: argparse.Namespace) -> str:
    rows = []
    for seed in range(1, arguments.instances + 1):
        problem = fuzzy_depots(seed, customers=4 + seed % 2)
        exact = problem.solve(method="exact", time=arguments.exact_time, workers=1)
        plans = [problem.solve(method=name, time=arguments.time, workers=1) for name in METHODS]
        shares = [f"{hypervolume_share(points(plan), points(exact)):.2%}" for plan in plans]
        rows.append((seed, exact.status, len(exact.front), *shares))
    header = ("Seed", "Exact", "Points", *(f"Hypervolume, {name}" for name in METHODS))
    return markdown(header, rows)


def against_single_objectives(arguments: argparse.Namespace) -> str:
    limits = {"time": arguments.large_time, "workers": 1}
    ends = [value(fuzzy_depots(1, 100, objective).solve(**limits)) for objective in ENDS]
    problem = fuzzy_depots(1, 100)
    rows = [("each alone", "", "", "", *(f"{end:.2f}" for end in ends))]
    for method in METHODS:
        plan = problem.solve(method=method, **limits)
        front = points(plan)
        verified = sum(not problem.verify(member).violations for member in plan.front)
        dominated = len(front) - int(moocore.is_nondominated(front).sum()) if len(front) else 0
        reached = zip(front.min(axis=0, initial=np.inf), ends, strict=True)
        cells = [f"{least:.2f} ({percent(gap(least, end))})" for least, end in reached]
        rows.append((method, str(len(front)), str(verified), str(dominated), *cells))
    header = ("100 customers", "Points", "Verified", "Dominated", "Least cost", "Least delay")
    return markdown(header, rows)


def main() -> None:
    parts = {"small": against_exact, "large": against_single_objectives}
    parser = parser_with_time(__doc__, 10)
    parser.add_argument("--parts", nargs="+", choices=list(parts), default=list(parts))
    parser.add_argument("--instances", type=int, default=10)
    parser.add_argument("--exact-time", type=float, default=300)
    parser.add_argument("--large-time", type=float, default=60)
    arguments = parser.parse_args()
    for part in arguments.parts:
        print(parts[part](arguments), flush=True)


if __name__ == "__main__":
    main()
