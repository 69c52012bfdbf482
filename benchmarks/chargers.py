"""Seeded instances whose plugs and grid bind.

Small ones hold the search against the proved optimum, and large ones against routing first and
scheduling afterwards.
"""

import argparse
import random
from statistics import fmean

from harness.measures import gap, parser_with_time, value
from harness.tables import markdown, percent

import evrpdsl

SAME_WITHIN = 1e-3  # percent
# Vans leave together, so they run low together.
QUEUES = """
param plugs = 1
network { speed = 40 km/h }
depot yard { x = 0 km, y = 0 km }
customers from "orders.csv" { service = 5 min }
stations from "stations.csv" { power = 11 kW, plugs = plugs, price = 0.40 EUR/kWh }
fleet van {
  capacity = CAPACITY, departure = 08:00, time_cost = 24 EUR/h
  battery = 21 kWh, energy = 0.25 kWh/km * arc.distance
}
minimize total.cost
"""
TWO_CHARGES = "require count(charge) <= 2 for route"  # which spares the MILP chains of stations
# The depot's connection passes only part of the energy in the cheap hours, or in the whole night.
NIGHTS = """
param plugs = PLUGS
param grid = GRID
network { speed = 40 km/h }
depot yard {
  x = 0 km, y = 0 km, window = 08:00..22:00
  overnight = true, power = 11 kW, plugs = plugs, grid = grid
  price = [(00:00, 0.10 EUR/kWh), (06:00, 0.35 EUR/kWh)]
}
customers from "orders.csv" { service = 5 min }
stations from "stations.csv" { power = 50 kW, price = 0.55 EUR/kWh }
fleet van {
  capacity = CAPACITY, departure = 08:00, time_cost = 12 EUR/h
  battery = 45 kWh, energy = 0.25 kWh/km * arc.distance
}
minimize total.cost
"""
UNLIMITED = {"queues": {"plugs": 999}, "nights": {"plugs": 999, "grid": "9999 kW"}}


def instance(kind: str, seed: int, orders: int, limited: bool = True) -> evrpdsl.Problem:
    dice, is_small = random.Random(seed), orders < 10
    per_van = 1 + orders // 4 if is_small else 6
    vans = -(-orders // per_van)

    def points(name: str, count: int, near: float, far: float) -> list[dict[str, object]]:
        """Small instances lie to one side, or each van would have a station to itself."""
        found = []
        for k in range(count):
            angle = dice.uniform(0, 0.3) if is_small else 4 * (k + dice.random()) / count
            point = dice.uniform(near, far) * 1j**angle
            found.append({"id": f"{name}{k}", "x (km)": point.real, "y (km)": point.imag})
        return found

    tables = {
        "orders.csv": [
            row | {"delivery": 1} for row in points("C", orders, 50 if is_small else 35, 60)
        ],
        "stations.csv": points("S", 2 if is_small else 6 + vans // 8, 28, 40),
    }
    spec = (QUEUES if kind == "queues" else NIGHTS).replace("CAPACITY", str(per_van))
    spec = spec.replace("PLUGS", str(1 + vans // 4)).replace("GRID", f"{1.5 * vans} kW")
    spec += TWO_CHARGES * is_small
    return evrpdsl.loads(spec, tables=tables, params=None if limited else UNLIMITED[kind])


def search(problem: evrpdsl.Problem, seconds: float) -> evrpdsl.Plan:
    return problem.solve(method="alns", time=seconds, seed=1, workers=1)


def routing_first(kind: str, seed: int, orders: int, seconds: float) -> tuple[float, float]:
    """The value without limits, and that of the best schedule for the same stops within them."""
    free = search(instance(kind, seed, orders, limited=False), seconds)
    routes = [[stop.id for stop in route.stops] for route in free.routes]
    return value(free), value(instance(kind, seed, orders).verify({"routes": routes}))


def shown(cost: float) -> str:
    return f"{cost:.2f}" if cost < float("inf") else "no plan"


def compare_small(kind: str, arguments: argparse.Namespace) -> str:
    rows, gaps = [], []
    for seed in range(1, arguments.instances + 1):
        orders = 3 + seed % 2
        problem = instance(kind, seed, orders)
        free = value(search(instance(kind, seed, orders, limited=False), arguments.small_time))
        exact = problem.solve(method="exact", time=arguments.exact_time, workers=1)
        found = value(search(problem, arguments.small_time))
        distance = gap(found, value(exact))
        gaps += [distance] * (exact.status == "optimal")
        costs = map(shown, (free, value(exact), found))
        rows.append((kind, seed, exact.status, *costs, percent(distance)))
    head = ("Kind", "Seed", "Exact", "Without limits", "Exact cost", "Search", "Gap")
    reached = sum(abs(distance) <= SAME_WITHIN for distance in gaps)
    return f"{markdown(head, rows)}\n{len(gaps)} proved; the search reached {reached}.\n"


def compare_large(kind: str, arguments: argparse.Namespace) -> str:
    rows, gains = [], []
    for orders in arguments.orders:
        free, afterwards = routing_first(kind, orders, orders, arguments.time)
        together = value(search(instance(kind, orders, orders), arguments.time))
        gain = 100 * (1 - together / afterwards) if afterwards < float("inf") else None
        gains += [gain] * (gain is not None)
        rows.append((kind, orders, *map(shown, (free, afterwards, together)), percent(gain)))
    rows += [(kind, "mean", "", "", "", percent(fmean(gains)))] if gains else []
    return markdown(("Kind", "Orders", "Without limits", "Routing first", "Together", "Gain"), rows)


def main() -> None:
    parser = parser_with_time(__doc__, 10)
    parser.add_argument("--kinds", nargs="+", choices=UNLIMITED, default=list(UNLIMITED))
    parser.add_argument("--instances", type=int, default=10, help="small ones of each kind")
    parser.add_argument("--orders", type=int, nargs="*", default=[60, 120, 240])
    parser.add_argument("--small-time", type=float, default=1)
    parser.add_argument("--exact-time", type=float, default=60)
    arguments = parser.parse_args()
    for kind in arguments.kinds:
        if arguments.instances:
            print(compare_small(kind, arguments), flush=True)
        if arguments.orders:
            print(compare_large(kind, arguments), flush=True)


if __name__ == "__main__":
    main()
