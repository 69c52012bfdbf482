"""Solve a benchmark file with PyVRP, and write its answer as a plan file.

python peer.py SET FILE SECONDS SEED OUT [name=value ...]
"""

import json
import math
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pyvrp
from pyvrp.stop import MaxRuntime

import evrpdsl
from evrpdsl.model.problem import Problem
from evrpdsl.run.source import read_source

# PyVRP works in whole numbers. It reads these sets itself, each with its rounding.
ROUNDING = {"cvrp": "round", "vrptw": "dimacs", "mtvrptw": "dimacs", "hfvrp": "exact"}
# The others are handed over at this scale.
SCALES = {"solomon": 10, "pdptw": 1000, "mdvrp": 1000, "vrpspdtw": 1000}
VEHICLE_COST = 10_000  # where the fewest vehicles come first


def peer_data(
    problem: Problem,
    scale: int,
    vehicle_cost: float = 0,
    prizes: Mapping[str, float] | None = None,
    groups: Mapping[str, int] | None = None,
) -> pyvrp.ProblemData:
    """Depots, loads, windows, requests and fleets. Of each of the `groups`, one is served."""
    model = pyvrp.Model()
    places = [model.add_location(*(site.position or (0, 0))) for site in problem.sites]

    def whole(value: float) -> int:
        return round(scale * value) if math.isfinite(value) else 2**44

    def times(end: Any, prefix: str = "") -> dict[str, int]:
        ((opens, closes),) = end.windows
        values = {"tw_early": opens, "tw_late": closes, "service_duration": end.service}
        return {prefix + name: whole(value) for name, value in values.items()}

    depots = {k: model.add_depot(places[k], **times(site)) for k, site in problem.depots.items()}
    choices = {group: model.add_client_group() for group in sorted(set((groups or {}).values()))}
    for k, site in problem.customers.items():
        model.add_client(
            places[k],
            delivery=[whole(site.delivery[0][0])],
            pickup=[whole(site.pickup[0])],
            prize=whole((prizes or {}).get(site.id, 0)),
            required=not site.optional,
            group=choices[groups[site.id]] if groups else None,
            **times(site),
        )
    for request in problem.requests:
        ends = times(request.pickup, "pickup_") | times(request.dropoff, "delivery_")
        origin, target = places[request.pickup.site], places[request.dropoff.site]
        model.add_shipment(origin, target, amount=[whole(request.load[0])], **ends)
    for fleet in problem.fleets:
        home = depots[fleet.depots[0]]
        model.add_vehicle_type(
            fleet.max_count or len(problem.sites),
            capacity=[whole(fleet.capacity[0])],
            start_depot=home,
            end_depot=home,
            fixed_cost=whole(vehicle_cost),
            tw_early=home.tw_early,
            tw_late=home.tw_late,
            shift_duration=whole(fleet.shift),
        )
    # Times are rounded up, so that its plans hold in exact numbers too.
    fleet = problem.fleets[0]
    return model.data().replace(
        distance_matrices=[np.round(scale * fleet.distance).astype(np.int64)],
        duration_matrices=[np.ceil(scale * fleet.time - 1e-6).astype(np.int64)],
    )


def peer_routes(problem: Problem, solution: pyvrp.Solution) -> list[dict[str, Any]]:
    depots, customers = list(problem.depots.values()), list(problem.customers.values())

    def stop(activity: Any) -> dict[str, str]:
        if not activity.is_shipment():
            return {"id": (depots if activity.is_depot() else customers)[activity.idx].id}
        request = problem.requests[activity.idx]
        end = request.pickup if activity.is_pickup() else request.dropoff
        return {"id": problem.sites[end.site].id}

    return [
        {"fleet": problem.fleets[route.vehicle_type()].name, "stops": list(map(stop, route))}
        for route in solution.routes()
    ]


def main(name: str, file: str, seconds: str, seed: str, out: str, *settings: str) -> None:
    params = dict(pair.split("=") for pair in settings)
    problem = read_source(Path(file)).given(params).compile()
    if name in ROUNDING:
        data = pyvrp.read(file, round_func=ROUNDING[name])
    else:
        data = peer_data(problem, SCALES[name], VEHICLE_COST * (len(problem.objectives) > 1))
    result = pyvrp.solve(data, MaxRuntime(float(seconds)), seed=int(seed), collect_stats=False)
    plan = {"status": "unknown"}
    if result.is_feasible():  # the verifier works out its times and its exact cost
        routes = peer_routes(problem, result.best)
        evrpdsl.load(file, params=params).verify({"routes": routes}).save(out)
        plan = json.loads(Path(out).read_text(encoding="utf-8"))
    plan |= {"iterations": result.num_iterations, "times": {"solving": result.runtime}}
    Path(out).write_text(json.dumps(plan), encoding="utf-8")


if __name__ == "__main__":
    main(*sys.argv[1:])
