"""Seeded instances of any size: a shipped spec with random tables in place of its own."""

import math
import random
from pathlib import Path
from typing import Any

import evrpdsl

PROBLEMS = Path(__file__).parents[2] / "specs" / "problems"


def shipped_spec(name: str) -> Path:
    return PROBLEMS / name / f"{name}.evrp"


def swap_siting(seed: int, shops: int, sites: int, days: int) -> evrpdsl.Problem:
    """Each shop lies near a candidate site, and each site within one charge of the warehouse."""
    dice = random.Random(seed)
    plots = [
        _site(f"P{k}", _point(dice, 25, 42)) | {"rent (EUR)": dice.randint(60, 160)}
        for k in range(sites)
    ]
    stores = []
    for k in range(shops):
        anchor, (x, y) = dice.choice(plots), _point(dice, 2, 22)
        store = _site(f"S{k}", (anchor["x (km)"] + x, anchor["y (km)"] + y))
        usual, density = dice.uniform(150, 700), dice.uniform(140, 260)
        for day in range(1, days + 1):
            weight = round(usual * dice.uniform(0.6, 1.4))
            store[f"delivery_weight_{day} (kg)"] = weight
            store[f"delivery_volume_{day} (m^3)"] = round(weight / density, 1)
        stores.append(store)
    for row in (*plots, *stores):
        row["elevation (m)"] = round(210 + 3 * row["x (km)"] + 160 * math.sin(row["y (km)"] / 20))
    return evrpdsl.load(
        shipped_spec("swap_siting"),
        params={"days": days, "trucks": 2 + shops // 4},
        tables={"shops.csv": stores, "sites.csv": plots},
    )


def split_depots(seed: int, customers: int) -> evrpdsl.Problem:
    dice = random.Random(seed)
    sites = []
    for k in range(customers):
        x, y = _point(dice, 4, 26)
        traits = {"bank": "east" if x > 0 else "west", "narrow": dice.random() < 0.25}
        sites.append(_site(f"S{k}", (x, y)) | traits | {"delivery (t)": dice.randint(2, 12) / 2})
    return evrpdsl.load(shipped_spec("split_depots"), tables={"sites.csv": sites})


def fuzzy_depots(seed: int, customers: int, objective: str | None = None) -> evrpdsl.Problem:
    dice = random.Random(seed)
    rows = []
    for k in range(customers):
        likely, opens = dice.randint(60, 200), dice.choice([480, 510, 540])
        amounts = {"least": 0.8 * likely, "likely": likely, "most": 1.3 * likely}
        amounts["returns"] = dice.randint(0, 90)
        times = {"window_start": 0, "due": dice.choice([15, 30, 60]), "window_end": 420}
        rows.append(
            _site(f"C{k}", _point(dice, 3, 25))
            | {f"{name} (kg)": round(amount) for name, amount in amounts.items()}
            | {f"{name} (min)": opens + minutes for name, minutes in times.items()}
            | {"priority": dice.randint(1, 3)}
        )
    return load_with_objective("fuzzy_depots", objective, tables={"customers.csv": rows})


def plain_routing(seed: int, customers: int, per_route: int = 10) -> evrpdsl.Problem:
    """Routes have about `per_route` stops, whatever the size."""
    dice = random.Random(seed)
    rows = [
        _site(f"C{k}", _point(dice, 0, 50)) | {"delivery (kg)": dice.randint(1, 19)}
        for k in range(customers)
    ]
    spec = f"""
        depot hub {{ x = 0 km, y = 0 km }}
        customers from "customers.csv"
        fleet van {{ capacity = {10 * per_route} kg }}
    """
    return evrpdsl.loads(spec, tables={"customers.csv": rows})


def load_with_objective(name: str, objective: str | None, **options: Any) -> evrpdsl.Problem:
    """A shipped problem, whose last line is its objective, with another in its place."""
    path = shipped_spec(name)
    body, _, own = path.read_text(encoding="utf-8").rpartition("\nminimize ")
    return evrpdsl.loads(f"{body}\nminimize {objective or own}", folder=path.parent, **options)


def _point(dice: random.Random, nearest: float, farthest: float) -> tuple[float, float]:
    radius = math.sqrt(dice.uniform(nearest**2, farthest**2))  # evenly over the ring's area
    angle = dice.uniform(0, math.tau)
    return radius * math.cos(angle), radius * math.sin(angle)


def _site(name: str, point: tuple[float, float]) -> dict[str, Any]:
    return {"id": name, "x (km)": round(point[0], 2), "y (km)": round(point[1], 2)}
