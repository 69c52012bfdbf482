"""The search against proved optima, on seeded swap-siting and split-delivery instances."""

import argparse
from collections.abc import Callable

from harness.instances import split_depots, swap_siting
from harness.measures import gap, parser_with_time, value
from harness.tables import markdown, percent

import evrpdsl

SMALL: dict[str, Callable[[int], evrpdsl.Problem]] = {
    "swap_siting": lambda seed: swap_siting(seed, shops=3 + seed % 2, sites=3, days=3),
    "split_depots": lambda seed: split_depots(seed, customers=5 + seed % 5),
}
SAME_WITHIN = 1e-3  # percent


def compare_small(name: str, arguments: argparse.Namespace) -> str:
    rows, gaps = [], []
    for seed in range(1, arguments.instances + 1):
        problem = SMALL[name](seed)
        exact = problem.solve(method="exact", time=arguments.exact_time, workers=1)
        found = problem.solve(method=arguments.method, time=arguments.time, seed=1, workers=1)
        distance = gap(value(found), value(exact))
        if exact.status == "optimal":
            gaps.append(distance)
        figures = (f"{value(exact):.3f}", f"{value(found):.3f}", percent(distance))
        rows.append((name, seed, exact.status, f"{exact.times['solving']:.1f} s", *figures))
    table = markdown(("Problem", "Seed", "Exact", "In", "Its cost", "Search", "Gap"), rows)
    reached = sum(abs(distance) <= SAME_WITHIN for distance in gaps)
    return f"{table}\n{name}: {len(gaps)} of {len(rows)} proved; the search reached {reached}.\n"


def solve_large(arguments: argparse.Namespace) -> str:
    """No optimum is known at this size, so the methods are held against each other."""
    problem = swap_siting(1, shops=200, sites=20, days=5)
    plans = {
        method: problem.solve(method=method, time=arguments.large_time, seed=1, workers=1)
        for method in ("alns", "vns", "sa")
    }
    best = min(map(value, plans.values()))
    rows = [
        (method, f"{value(plan):.1f}", percent(gap(value(plan), best)), len(plan.routes))
        for method, plan in plans.items()
    ]
    return markdown(("200 shops, 5 days, 20 sites", "Cost", "Above the best", "Routes"), rows)


def main() -> None:
    parser = parser_with_time(__doc__, 3)
    parser.add_argument("--parts", nargs="+", choices=[*SMALL, "large"], default=[*SMALL, "large"])
    parser.add_argument("--instances", type=int, default=20)
    parser.add_argument("--method", default="alns")
    parser.add_argument("--exact-time", type=float, default=120)
    parser.add_argument("--large-time", type=float, default=60)
    arguments = parser.parse_args()
    for part in arguments.parts:
        print(
            compare_small(part, arguments) if part in SMALL else solve_large(arguments), flush=True
        )


if __name__ == "__main__":
    main()
