"""Seeded problems, each family of one shape, with routes long enough to need several stations."""

import random
from collections.abc import Callable

from tests.support.specs import Spec

Fields = Callable[[random.Random], str]
ELECTRIC = "battery = 55, energy = arc.distance"


def nothing(dice: random.Random) -> str:
    return ""


def window(dice: random.Random) -> str:
    opens = dice.randint(0, 120)
    return f"window = {opens}..{opens + dice.randint(60, 220)}, service = {dice.randint(0, 6)}"


def two_windows(dice: random.Random) -> str:
    opens = dice.randint(0, 60)
    return f"window = [{opens}..{opens + 25}, {opens + 70}..{opens + 190}]"


def soft_window(dice: random.Random) -> str:
    opens = dice.randint(0, 120)
    return f"window = {opens}..600, due = {opens + 10}, late_cost = {dice.choice((0.2, 0.7, 2))}"


def goods(dice: random.Random) -> str:
    return f"delivery = {dice.randint(1, 9)}, pickup = {dice.randint(0, 9)}"


def power(dice: random.Random) -> str:
    return f"power = {dice.choice((0.6, 1, 3))}"


def priced_power(dice: random.Random) -> str:
    return f"{power(dice)}, price = {dice.choice((0.1, 0.5, 1.2))}"


def curve(dice: random.Random) -> str:
    knee, slow = dice.choice((10, 25, 50)), dice.choice((12, 30))
    return f"curve = [(0%, 0), (70%, {knee}), (90%, {knee + slow}), (100%, {knee + 3 * slow})]"


def scattered(
    seed: int,
    *lines: str,
    customer: Fields = nothing,
    station: Fields | None = None,
    depot: str = "",
    requests: int = 0,
) -> Spec:
    """One depot, five customers or some requests, and two stations if `station` is given.

    `roads.csv` holds distances that are neither symmetric nor metric.
    """
    dice, blocks, ids = random.Random(seed), [], []

    def add(kind: str, name: str, fields: str) -> None:
        position = f"x = {dice.randint(0, 40)}, y = {dice.randint(0, 40)}"
        blocks.append(f"{kind} {name} {{ {', '.join(filter(None, (position, fields)))} }}")
        ids.append(name)

    add("depot", "hub", depot)
    for number in range(0 if requests else 5):
        add("customer", f"c{number}", customer(dice))
    for number in range(2 if station else 0):
        add("station", f"s{number}", station(dice))
    for number in range(requests):
        add("place", f"p{number}", "")
        add("place", f"d{number}", "")
        opens, end = dice.randint(0, 150), dice.choice(("pickup", "dropoff"))
        blocks.append(
            f"request r{number} {{ from = p{number}, to = d{number}, service = 1, max_ride = 130,"
            f" {end}_window = {opens}..{opens + dice.randint(20, 120)} }}"
        )
    rows = [[a, *(0 if a == b else dice.randint(4, 40) for b in ids)] for a in ids]
    roads = "\n".join(",".join(map(str, row)) for row in [["id", *ids], *rows])
    return Spec("\n".join([*blocks, *lines]) + "\n", {"roads.csv": roads})


ROADS, COST = 'network { distance = matrix("roads.csv") }', "minimize total.cost"
FUEL = "arc.distance * (1 / arc.speed + 0.4 * arc.speed^2)"
FAMILIES: dict[str, Callable[[int], Spec]] = {
    "stations without time": lambda seed: scattered(
        seed, f"fleet van {{ {ELECTRIC}, reserve = 4, final = 10 }}", station=nothing
    ),
    "stations as shortcuts": lambda seed: scattered(
        seed, ROADS, f"fleet van {{ {ELECTRIC} }}", station=nothing
    ),
    "limited stations": lambda seed: scattered(
        seed,
        f"fleet van {{ {ELECTRIC} }}",
        station=lambda dice: f"max_visits = {dice.randint(1, 2)}",
    ),
    "full charging in windows": lambda seed: scattered(
        seed,
        f"fleet van {{ {ELECTRIC}, charging = full }}",
        customer=window,
        station=lambda dice: "power = 1",
    ),
    "partial charging in windows": lambda seed: scattered(
        seed, f"fleet van {{ {ELECTRIC} }}", customer=window, station=lambda dice: "power = 0.7"
    ),
    "different powers in windows": lambda seed: scattered(
        seed, ROADS, f"fleet van {{ {ELECTRIC} }}", customer=window, station=power
    ),
    "curves within a shift": lambda seed: scattered(
        seed,
        f"fleet van {{ {ELECTRIC}, shift = 190 }}",
        "minimize total.driving_time + total.charging_time",
        station=curve,
    ),
    "prices and wages against windows": lambda seed: scattered(
        seed,
        f"fleet van {{ {ELECTRIC}, distance_cost = 1, time_cost = 0.3 }}",
        COST,
        customer=window,
        station=priced_power,
    ),
    "energy by load": lambda seed: scattered(
        seed,
        "let drain = 0.7 + 0.02 * arc.load",
        "fleet van { battery = 60, energy = arc.distance * drain, end = anywhere }",
        "minimize total.energy",
        customer=goods,
        station=nothing,
    ),
    "several windows with wages": lambda seed: scattered(
        seed, "fleet van { time_cost = 1 }", COST, customer=two_windows
    ),
    "lateness against wages": lambda seed: scattered(
        seed, "fleet van { time_cost = 1 }", COST, customer=soft_window
    ),
    "lateness against wages, with stations": lambda seed: scattered(
        seed,
        f"fleet van {{ {ELECTRIC}, distance_cost = 1, time_cost = {(0.15, 0.5)[seed % 2]} }}",
        COST,
        customer=soft_window,
        station=priced_power,
    ),
    "sum of starts": lambda seed: scattered(
        seed,
        f"fleet van {{ {ELECTRIC} }}",
        "minimize sum(visit.start + 0.3 * visit.arrival for visit)",
        customer=window,
        station=power,
    ),
    "a resource that grows on the way": lambda seed: scattered(
        seed,
        f"fleet van {{ {ELECTRIC} }}",
        "resource warmth { start = 0, arc = warmth + arc.time, charge = warmth + 5 }",
        "require warmth <= 75 for visit",
        station=nothing,
    ),
    "rides": lambda seed: scattered(
        seed,
        "fleet van { battery = 150, final = 60, energy = arc.distance }",
        "minimize total.distance + 0.5 * total.excess_ride",
        station=power,
        requests=3,
    ),
    "speed levels": lambda seed: scattered(
        seed,
        "fleet van { speed = [0.6, 1, 1.5] }",
        f"minimize sum({FUEL} for arc) + 0.2 * total.duration",
        customer=window,
    ),
    "all or nothing at a station": lambda seed: scattered(
        seed,
        f"fleet van {{ {ELECTRIC} }}",
        "require charge.amount == 0 or charge.amount >= 30 for charge",
        "minimize total.duration",
        station=power,
    ),
    "rules on waiting and starts": lambda seed: scattered(
        seed,
        "fleet van { time_cost = 0.1 }",
        "require visit.wait <= 25 for visit",
        "pay rush: sum(6 for visit if visit.start < 90)",
        COST,
        customer=window,
    ),
}


def released(dice: random.Random) -> str:
    return f"{goods(dice)}, {window(dice)}, release = {dice.choice((0, 0, 40, 70))}"


def hourly_power(dice: random.Random) -> str:
    first, second = dice.sample((0.2, 0.7, 1.5), 2)
    return f"power = 1, price = [(0, {first}), ({dice.randint(40, 120)}, {second})]"


RUSH = "traffic = [(0, 100%), (30, 40%), (80, 90%), (130, 50%), (170, 100%)]"
LUNCH = "break lunch { duration = 15, window = 60..85 }"
REST = "break rest { duration = 20, max_driving = 45 }"
DURATION = "minimize total.duration"
DAY_FAMILIES: dict[str, Callable[[int], Spec]] = {
    "trips with releases": lambda seed: scattered(
        seed, "fleet van { capacity = 12, trips = 3 }", customer=released, depot="service = 4"
    ),
    "trips with wages and rules": lambda seed: scattered(
        seed,
        "fleet van { capacity = 16, trips = 3, time_cost = 1 }",
        "resource heat { start = 0, arc = heat + arc.time, reload = 0 }",
        "require heat <= 50 for visit",
        "require count(visit) <= 2 for trip",
        "pay loading: sum(3 * route.trips for route)",
        COST,
        customer=released,
    ),
    "charging while loading": lambda seed: scattered(
        seed,
        "fleet van { battery = 70, energy = arc.distance, capacity = 14, trips = 3 }",
        DURATION,
        customer=goods,
        station=power,
        depot="service = 10, power = 2",
    ),
    "traffic": lambda seed: scattered(seed, f"fleet van {{ {RUSH} }}", DURATION, customer=window),
    "traffic and lateness": lambda seed: scattered(
        seed, f"fleet van {{ {RUSH}, time_cost = 1 }}", COST, customer=soft_window
    ),
    "traffic and charging": lambda seed: scattered(
        seed, f"fleet van {{ {RUSH}, {ELECTRIC} }}", DURATION, customer=window, station=power
    ),
    "lunch and rest": lambda seed: scattered(
        seed, "fleet van {}", LUNCH, REST, DURATION, customer=window, depot="window = 0..400"
    ),
    "a limit on work": lambda seed: scattered(
        seed,
        "fleet van {}",
        "break rest { duration = 20, max_working = 60 }",
        DURATION,
        customer=window,
    ),
    "breaks at the plug": lambda seed: scattered(
        seed, f"fleet van {{ {ELECTRIC}, departure = 10 }}", LUNCH, REST, DURATION, station=power
    ),
    "prices by the hour": lambda seed: scattered(
        seed,
        f"fleet van {{ {ELECTRIC}, time_cost = 0.1 }}",
        COST,
        customer=window,
        station=hourly_power,
    ),
    "the whole day": lambda seed: scattered(
        seed,
        f"fleet van {{ battery = 80, energy = arc.distance, capacity = 14, trips = 2, {RUSH} }}",
        LUNCH,
        DURATION,
        customer=released,
        station=power,
        depot="service = 10, power = 2",
    ),
}
