"""The comparisons in docs/problems.md: ways of siting, energy against distance, and fleet sizes."""

from typing import Any

from harness.instances import load_with_objective, shipped_spec
from harness.measures import gap, parser_with_time, value
from harness.tables import markdown, percent

import evrpdsl

SEEDS = (1, 2, 3)
RENT = "sum(site.opening_cost for site)"
SITING = {
    "sites and routes together": "total.cost",
    "cheapest sites that work, then routes": f"{RENT} then total.cost",
    "cheapest routes, then the sites they need": f"total.cost - {RENT} then total.cost",
}


def total(plan: evrpdsl.Plan, name: str) -> float:
    return next(figure.value for figure in plan.totals if figure.name == name)


def rivals(objectives: dict[str, str], limits: dict[str, Any]) -> dict[str, evrpdsl.Plan]:
    """The siting example's best plan for each objective.

    Each gets several seeds and then a run from the best of everybody's plans, so that a difference
    is owed to the objectives and not to one search's luck.
    """
    problems = {name: load_with_objective("swap_siting", goal) for name, goal in objectives.items()}
    found = [problem.solve(**limits, seed=seed) for problem in problems.values() for seed in SEEDS]
    best = {}
    for name, problem in problems.items():
        plans = map(problem.verify, found)
        start = min(plans, key=lambda plan: [level.value for level in plan.objectives])
        best[name] = problem.solve(**limits, start=start)
    return best


def siting(limits: dict[str, Any]) -> str:
    plans = rivals(SITING, limits)
    together = value(next(iter(plans.values())))
    rows = [
        (
            title,
            sum(site.startswith("Plot") for site in plan.open_sites),
            f"{total(plan, 'distance'):.0f} km",
            f"{value(plan):.2f} EUR",
            percent(gap(value(plan), together)),
        )
        for title, plan in plans.items()
    ]
    return markdown(("Decided", "Stations", "Distance", "Cost of the week", "Extra"), rows)


def energy(limits: dict[str, Any]) -> str:
    plans = rivals({name: f"total.{name}" for name in ("distance", "energy")}, limits)
    baseline = total(plans["distance"], "energy")
    rows = [
        (
            name,
            f"{total(plan, 'distance'):.1f} km",
            f"{total(plan, 'energy'):.1f} kWh",
            percent(gap(total(plan, "energy"), baseline)),
        )
        for name, plan in plans.items()
    ]
    return markdown(("Minimised", "Distance", "Energy", "Change in energy"), rows)


def fleet_sizes(limits: dict[str, Any]) -> str:
    rows = []
    for size in (1, 2, 3, 4, 5, 6, 0):
        plan = evrpdsl.load(shipped_spec("feeder"), params={"shuttles": size}).solve(**limits)
        title = size or f"free: {len(plan.routes)}"
        if plan.status not in ("optimal", "feasible"):
            rows.append((title, "", "", "no plan found"))
            continue
        figures = (f"{total(plan, 'distance'):.1f} km", f"{total(plan, 'excess_ride'):.1f} min")
        rows.append((title, *figures, f"{value(plan):.2f} EUR"))
    return markdown(("Shuttles", "Distance", "Riders' detours", "Cost"), rows)


def main() -> None:
    studies = {study.__name__: study for study in (siting, energy, fleet_sizes)}
    parser = parser_with_time(__doc__, 5)
    parser.add_argument("--parts", nargs="+", choices=list(studies), default=list(studies))
    arguments = parser.parse_args()
    for part in arguments.parts:
        limits = {"method": "alns", "time": arguments.time, "workers": 1}
        print(studies[part](limits), flush=True)


if __name__ == "__main__":
    main()
