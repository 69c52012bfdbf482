"""Made-up problems with the lines that users write: the speed, and a short run against a long one.

They use only the public interface, so an older version can be measured by the same script.
"""

import random
import re
from collections.abc import Callable
from pathlib import Path

from harness.measures import gap, parser_with_time, rate, value
from harness.tables import markdown, percent

import evrpdsl

Fields = Callable[[random.Random], str]
RING = (25, 25), (-25, 25), (25, -25), (-25, -25), (0, 28), (0, -28), (28, 0), (-28, 0)
VAN = "capacity = 60, battery = 100, energy = arc.distance"
COSTS = "fixed_cost = 50, distance_cost = 1, time_cost = 0.5"
POWERS = "power = 1", "power = 3"
PRICES = "power = 1, price = 0.2", "power = 3, price = 0.7"
CURVES = tuple(f"curve = [(0%, 0), (70%, {t}), (100%, {2.5 * t})]" for t in (60, 20))


def delivery(dice: random.Random) -> str:
    return f"delivery = {dice.randint(2, 9)}"


def delivery_or_pickup(dice: random.Random) -> str:
    return f"{'pickup' if dice.random() < 0.35 else 'delivery'} = {dice.randint(2, 9)}"


def soft_window(dice: random.Random) -> str:
    opens = dice.randint(0, 400)
    times = f"window = {opens}..900, due = {opens + dice.randint(60, 120)}, late_cost = 2"
    return f"{delivery(dice)}, service = 5, {times}"


def perishable(dice: random.Random) -> str:
    return f"{delivery(dice)}, service = 5, chilled = {int(dice.random() < 0.3)}"


def square(count: int, seed: int, customer: Fields, stations: tuple[str, str], *lines: str) -> str:
    """Customers all over a square of side 80, and slow and fast stations on a ring."""
    dice = random.Random(seed)
    blocks = ["network { distance = round(euclidean) }"]
    blocks += ["depot hub { x = 0, y = 0, window = 0..900 }"]
    for k in range(count):
        x, y = dice.randint(-40, 40), dice.randint(-40, 40)
        blocks += [f"customer c{k} {{ x = {x}, y = {y}, {customer(dice)} }}"]
    for k, (x, y) in enumerate(RING):
        blocks += [f"station s{k} {{ x = {x}, y = {y}, {stations[k % 2]} }}"]
    return "\n".join([*blocks, *lines]) + "\n"


def arrival_times(count: int, seed: int) -> str:
    fleet = f"fleet van {{ {VAN}, count = {round(0.12 * count)} }}"
    return square(count, seed, delivery, POWERS, fleet, "minimize sum(visit.start for visit)")


def backhauls(count: int, seed: int) -> str:
    lines = (
        f"fleet van {{ {VAN} }}",
        "resource backs { start = 0, visit = backs + (1 if visit.pickup > 0 else 0) }",
        "require order: backs == 0 for visit if visit.delivery > 0",
        "require has_linehaul: any(visit.delivery > 0 for visit) for route",
    )
    return square(count, seed, delivery_or_pickup, POWERS, *lines)


def wages(count: int, seed: int) -> str:
    fleet = f"fleet van {{ {VAN}, {COSTS} }}"
    return square(count, seed, soft_window, PRICES, fleet, "minimize total.cost")


def emission_cap(count: int, seed: int) -> str:
    lines = (
        "let drain = arc.distance * (0.8 + arc.load * 0.006)",
        "fleet van { capacity = 60, battery = 110, energy = drain,",
        "  distance_cost = 1, time_cost = 0.5, fixed_cost = 30 }",
        "fleet diesel { capacity = 60, distance_cost = 0.8, time_cost = 0.5, fixed_cost = 10 }",
        "let fuel = arc.distance * (1 + arc.load * 0.015)",
        f'require cap: sum(fuel for arc if vehicle.name == "diesel") <= {6 * count}',
        "minimize total.cost",
    )
    return square(count, seed, delivery, CURVES, *lines)


def cold_chain(count: int, seed: int) -> str:
    lines = (
        f"fleet van {{ {VAN}, {COSTS} }}",
        "resource warmth { start = 0, arc = warmth + arc.time, visit = warmth + 4 }",
        "require cold: warmth <= 70 for visit if visit.chilled > 0",
        "minimize total.cost",
    )
    return square(count, seed, perishable, POWERS, *lines)


def load_distance(count: int, seed: int) -> str:
    objective = "minimize sum(arc.distance * (40 + arc.load) for arc)"
    return square(count, seed, delivery, POWERS, f"fleet van {{ {VAN} }}", objective)


DAY = """\
let centre = [(00:00, 100%), (07:00, 45%), (09:30, 80%), (16:00, 45%), (18:30, 100%)]
let suburbs = [(00:00, 100%), (07:00, 70%), (09:30, 100%), (16:00, 70%), (18:30, 100%)]
network {
  distance = 1.3 * euclidean
  speed = 35 km/h
  traffic = centre if arc.to.zone == "centre" else suburbs
}
depot hub {
  x = 0 km, y = -6 km, window = 06:30..19:00, service = 25 min
  power = 22 kW, price = 0.22 EUR/kWh
}
fleet van {
  capacity = 600 kg, trips = 2, shift = 10 h
  battery = 24 kWh, reserve = 10%, energy = 0.28 kWh/km * arc.distance
  fixed_cost = 80 EUR, time_cost = 24 EUR/h
}
break lunch { duration = 30 min, window = 11:30..13:30 }
minimize total.cost
"""
SLOTS = "08:00..12:00", "10:00..14:00", "13:00..17:00", "08:00..17:00"


def whole_day(count: int, seed: int) -> str:
    """Windows, batteries, two trips, lunch and rush hours."""
    dice, blocks = random.Random(seed), [DAY]
    for k in range(count):
        x, y = (round(dice.triangular(-14, 14), 2) for _ in "xy")
        zone = "centre" if x * x + y * y < 25 else "suburbs"
        blocks += [
            f'customer c{k} {{ x = {x} km, y = {y} km, zone = "{zone}", service = 10 min,'
            f" delivery = {dice.randint(20, 110)} kg, window = {dice.choice(SLOTS)} }}"
        ]
    for k, (x, y) in enumerate(RING[:4]):
        charger = "power = 50 kW, price = 0.49 EUR/kWh"
        blocks += [f"station s{k} {{ x = {x / 5} km, y = {y / 5} km, {charger} }}"]
    return "\n".join(blocks) + "\n"


PROBLEMS = {
    **dict.fromkeys(
        (arrival_times, backhauls, wages, emission_cap, cold_chain, load_distance), 200
    ),
    whole_day: 300,
}


def main() -> None:
    parser = parser_with_time(__doc__, 10)
    parser.add_argument("--long", type=float, default=600, help="seconds; 0 for no long run")
    parser.add_argument("--only", default="", metavar="REGEX", help="of the problems' names")
    parser.add_argument("--customers", type=int, help="in place of each problem's usual number")
    parser.add_argument("--seed", type=int, default=1, help="of the problems and of the search")
    parser.add_argument("--write", type=Path, metavar="FOLDER", help="the specs, and solve none")
    arguments, rows = parser.parse_args(), []
    for make, usual in PROBLEMS.items():
        if not re.search(arguments.only, make.__name__):
            continue
        count = arguments.customers or usual
        spec = make(count, arguments.seed)
        if arguments.write:
            (arguments.write / f"{make.__name__}_{count}.evrp").write_text(spec, encoding="utf-8")
            continue
        problem, options = evrpdsl.loads(spec), {"method": "alns", "workers": 1}
        problem.solve(iterations=1, **options)  # compiles
        short = problem.solve(time=arguments.time, seed=arguments.seed, **options)
        row = [make.__name__, str(count), f"{short.history[0][0]:.1f}" if short.history else ""]
        row += [f"{rate(short):,.0f}", f"{value(short):.2f}"]
        if arguments.long:
            long = value(problem.solve(time=arguments.long, seed=arguments.seed + 1, **options))
            row += [f"{long:.2f}", percent(gap(value(short), min(long, value(short))))]
        rows.append(row)
    head = ["Problem", "Customers", "First plan, s", "Iterations/s", "Short run"]
    if rows:
        print(markdown(head + ["Long run", "Gap"] * bool(arguments.long), rows))


if __name__ == "__main__":
    main()
