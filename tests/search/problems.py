"""Seeded problems that are too large for brute force, with the features that the engine tracks."""

import random

from evrpdsl import search
from evrpdsl.language import compile_spec
from evrpdsl.model.solution import Monitor, Settings

DEPOT = "depot hub { x = 50, y = 50 }\n"


def customers(count, fields=lambda chance, k: "", seed=1):
    chance = random.Random(seed)
    lines = []
    for k in range(count):
        place = f"x = {chance.uniform(0, 100):.2f}, y = {chance.uniform(0, 100):.2f}"
        lines.append(f"customer c{k} {{ {place}, {fields(chance, k)} }}".replace(",  }", " }"))
    return "\n".join(lines) + "\n"


def parcel(chance, k):
    return f"delivery = {chance.randint(1, 9)}"


def timed_parcel(chance, k):
    opens = chance.randint(80, 400)
    return f"{parcel(chance, k)}, pickup = {k % 4}, window = {opens}..{opens + 90}, service = 5"


def capacitated(count):
    return DEPOT + customers(count, parcel) + "fleet van { capacity = 40 }"


SPECS = {
    "many customers": capacitated(260),
    "windows": DEPOT
    + customers(230, timed_parcel)
    + "fleet van { capacity = 150 }\nminimize total.vehicles then total.distance",
    "sites": "".join(
        f"depot d{k} {{ x = {20 * k}, y = {30 + 10 * k}, capacity = 90, opening_cost = 80 }}\n"
        for k in range(5)
    )
    + customers(40, lambda chance, k: parcel(chance, k) + (", prize = 15" if k % 5 == 0 else ""))
    + """fleet van { count = 2..4, capacity = 30, fixed_cost = 10, distance_cost = 1 }
    fleet lorry { capacity = 60, fixed_cost = 40, distance_cost = 1.5 }
    minimize total.cost""",
    "periods": "periods = 3\n"
    + DEPOT
    + customers(
        15,
        lambda chance, k: (
            f"delivery = {[chance.randint(0, 14) for _ in range(3)]}, holding_cost = 0.5, "
            f"split = {'true' if k % 2 else 'false'}"
        ),
    )
    + "".join(
        f"station s{k} {{ x = {x}, y = {y}, swap = 1, opening_cost = 20, max_visits = 6 }}\n"
        for k, (x, y) in enumerate([(25, 25), (25, 75), (75, 25), (75, 75), (50, 60)])
    )
    + """fleet van { capacity = 30, battery = 110, energy = arc.distance, distance_cost = 1 }
    minimize total.cost""",
    "requests": DEPOT
    + customers(24).replace("customer", "place")
    + "".join(
        f"request r{k} {{ from = c{k}, to = c{k + 12}, max_ride = 160 }}\n" for k in range(12)
    )
    + "fleet bus { count = 3, capacity = 2 }\nminimize total.distance + 0.3 * total.excess_ride",
}


def run(text, start=None, monitor=None, **options):
    problem, settings = compile_spec(text), Settings(**options)
    return problem, search.prepare(problem, settings).run(settings, monitor or Monitor(), start)
