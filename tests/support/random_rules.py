"""The rules, resources and objectives of random specs."""

import random
import re
from typing import TypeVar

from attrs import frozen

T = TypeVar("T")

CHANCES = {
    "battery": 0.55, "curve": 0.2, "gradient": 0.25, "load_energy": 0.3, "prices": 0.25,
    "capacity": 0.5, "pickup": 0.2, "dimensions": 0.15, "split": 0.12, "periods": 0.12,
    "windows": 0.4, "several_windows": 0.1, "service": 0.35, "due": 0.2, "shift": 0.15,
    "departure": 0.1, "time_cost": 0.25, "speed": 0.1, "range": 0.05, "requests": 0.15,
    "depots": 0.25, "fleets": 0.2, "count": 0.4, "least_count": 0.1, "ends": 0.2,
    "siting": 0.2, "site_limits": 0.2, "prize": 0.2, "matrix": 0.3, "missing_roads": 0.5,
    "rules": 0.45, "resources": 0.2, "objectives": 0.5, "versus": 0.0,
}  # fmt: skip
# Drawn only when asked for, so that each test says which of them it is about.
ON_REQUEST = (
    "groups", "pairs", "trips", "release", "depot_charger", "breaks", "traffic",
    "plugs", "hourly_prices", "overnight", "grid", "unix_times", "large_costs",
)  # fmt: skip
UNIX_TIME = 1_800_000_000


@frozen
class Dice:
    forms: random.Random
    numbers: random.Random
    features: set[str]

    def has(self, *features: str) -> bool:
        return not self.features.isdisjoint(features)

    def form(self, chance: float) -> bool:
        return self.forms.random() < chance

    def pick(self, *forms: T) -> T:
        return self.forms.choice(forms)

    def chance(self, chance: float) -> bool:
        return self.numbers.random() < chance

    def number(self, low: int, high: int) -> int:
        return self.numbers.randint(low, high)

    def moment(self, low: int, high: int) -> int:
        return self.number(low, high) + (UNIX_TIME if self.has("unix_times") else 0)

    @property
    def load(self) -> str:
        has_goods = self.has("capacity", "split", "pickup", "periods")
        return "load.weight" if self.has("dimensions") and has_goods else "load"


def rules(dice: Dice, customers: int) -> list[str]:
    lines = []
    if dice.has("resources"):
        lines += _resource(dice, customers)
    for _ in range(dice.pick(1, 1, 2) if dice.has("rules") else 0):
        lines.append(_stated(dice, dice.pick(*_claims(dice, customers))))
    if dice.has("rules") and dice.form(0.25):
        fleet = ' and vehicle.name == "van"' if dice.has("fleets") else ""
        lines.append(f"forbid arc if arc.to.height > arc.from.height + {dice.number(3, 6)}{fleet}")
    if dice.has("groups") and customers:
        lines.append(_over_groups(dice))
    if dice.has("pairs") and customers > 1:
        lines.append(_stated(dice, _between_visits(dice, customers)))
    if dice.has("trips") and dice.form(0.4):
        lines.append(_stated(dice, _on_trips(dice)))
    return lines


def _over_groups(dice: Dice) -> str:
    each, n = "for k in distinct(visit.rank)", dice.number
    present = "any(visit.rank == k for visit)"
    claims = [
        f"count(route if {present}) <= 1 {each}",
        f"count(visit if visit.rank == k) <= 1 for route {each}",
        f"count(arc if arc.to.rank == k and arc.from.rank != k) <= {n(1, 2)} for k in 1..3",
        f"sum(visit.wait + 1 for visit if visit.rank == k) <= {n(2, 12)} {each} if k > 0",
        *[f"count(visit if visit.rank == k) {dice.pick('==', '>=')} 1 {each}"]
        * (4 if dice.has("prize") else 0),
    ]
    if dice.form(0.25):
        return f"pay sum({n(3, 30)} * {present} for route {each})"
    return _stated(dice, dice.pick(*claims))


def _between_visits(dice: Dice, customers: int) -> str:
    a, b = (f"visit(c{k})" for k in dice.numbers.sample(range(customers), 2))
    gap = dice.number(0, 25)
    return dice.pick(
        f"{a}.start == {b}.start",
        f"{a}.start >= {b}.departure + {gap}",
        f"{a}.start - {b}.start in {gap}..{gap + dice.number(0, 15)}",
        f"abs({a}.start - {b}.start) >= {gap + 10}",
        f"{a}.route == {b}.route",
        f"{a}.route != {b}.route",
        f"visit.start <= {a}.start + {gap} for visit",
    )


def _on_trips(dice: Dice) -> str:
    n = dice.number
    return dice.pick(
        f"count(visit) <= {n(1, 2)} for trip",
        f"trip.distance <= {n(35, 60)} for trip",
        f"trip.duration <= {n(40, 70)} for trip",
        f"route.trips {dice.pick('<=', '>=')} 2 for route",
    )


def _stated(dice: Dice, claim: str) -> str:
    return f"prefer {claim} costs {dice.number(1, 9)}" if dice.form(0.35) else f"require {claim}"


def _claims(dice: Dice, customers: int) -> list[str]:
    n, at, load = dice.number, dice.moment, dice.load
    claims = [
        f"arc.distance <= {n(18, 30)} for arc",
        f"route.distance <= {n(50, 80)} for route",
        f"route.distance >= {n(30, 60)} for route",
        f"route.duration <= {n(55, 100)} for route",
        f"route.end <= {at(70, 130)} for route",
        f"route.start >= {at(5, 30)} for route",
        f"max(arc.distance for arc) - min(arc.distance for arc) <= {n(8, 20)} for route",
        f"total.distance >= {n(60, 100)}",
        f"total.duration <= {n(90, 160)}",
        f"total.vehicles {dice.pick('<=', '>=', '==')} 2",
        f"max(route.distance for route) - min(route.distance for route) <= {n(5, 25)}",
        f"site.visits <= {n(1, 2)} for site",
        f"count(site) <= {n(1, 2)}",
    ]
    if customers:
        claims += [
            f"count(visit) <= {n(1, 2)} for route",
            "count(visit) >= 2 for route",
            f"sum(visit.rank for visit) <= {n(3, 5)} for route",
            "not (any(visit.rank == 0 for visit) and any(visit.rank >= 2 for visit)) for route",
            "all(visit.rank >= 1 for visit) or count(visit) == 1 for route",
            f"visit.start <= {at(30, 70)} for visit if visit.rank >= {n(1, 2)}",
            f"visit.start >= {at(20, 50)} for visit if visit.rank <= {n(1, 2)}",
            f"visit.wait <= {n(0, 8)} for visit",
            f"visit.arrival <= {at(20, 35)} or visit.arrival >= {at(45, 70)} for visit",
            f"sum(visit.departure for visit) <= {at(40, 70) * customers}",
            f"count(visit if visit.start > {at(30, 60)}) <= 1",
        ]
    if customers and dice.has("capacity", "split", "pickup", "periods"):
        claims += 2 * [
            f"arc.{load} <= {n(3, 8)} for arc if arc.distance > {n(12, 22)}",
            f"visit.{load} <= {n(3, 8)} for visit",
            f"sum(arc.{load} * arc.distance for arc) <= {n(120, 300)} for route",
            f"visit.{load.replace('load', 'delivered')} >= {n(1, 2)} for visit",
        ]
    if dice.has("battery"):
        claims += [
            f"count(charge) <= {n(0, 1)} for route",
            f"count(charge) {dice.pick('<=', '>=')} {n(1, 2)}",
            f"charge.amount <= {n(12, 30)} for charge",
            f"charge.amount >= {n(15, 30)} for charge",
            f"charge.battery <= {n(6, 9) * 10}% for charge",
            f"charge.time <= {n(4, 12)} for charge",
            f"charge.start >= {at(20, 50)} for charge",
            f"sum(charge.amount for charge) <= {n(10, 40)} for route",
            f"route.energy <= {n(45, 80)} for route",
            f"total.energy <= {n(60, 110)}",
            *([f"visit.battery >= {n(10, 25)} for visit"] * 2 if customers else []),
        ]
    if dice.has("requests"):
        claims += 3 * [f"ride.excess <= {n(0, 12)} for ride", "count(ride) <= 1 for route"]
    if dice.has("periods"):
        level = load.replace("load", "level")
        claims += 3 * [f"stock.{level} <= {n(2, 5)} for stock", "route.period != 2 for route"]
    if dice.has("speed", "range"):
        claims += 4 * [f"arc.speed <= 1.1 for arc if arc.to.height > {n(2, 6)}"]
    return claims


def _resource(dice: Dice, customers: int) -> list[str]:
    n = dice.number
    on_arc = dice.pick(
        "heat + arc.distance",
        "heat + arc.time",
        f"{n(5, 9) / 10} * heat + arc.distance",
        "max(0, heat + 3 * (arc.to.height - arc.from.height)) + 0.5 * arc.distance",
        "max(heat, 1.5 * arc.distance)",
    )
    lines = [f"start = {n(0, 5)}", f"arc = {on_arc}"]
    if customers and dice.form(0.7):
        forms = ("heat + visit.rank", "heat + visit.wait", "0 if visit.rank == 0 else heat")
        lines.append(f"visit = {dice.pick(*forms, f'max(0, heat - {n(2, 9)})')}")
    if dice.has("battery") and dice.form(0.7):
        lines.append(f"charge = {dice.pick('0', 'heat + 0.3 * charge.amount', 'heat / 2')}")
    if dice.has("trips") and dice.form(0.7):
        lines.append(f"reload = {dice.pick('0', 'heat / 2')}")
    scope = dice.pick("arc", "route", *["visit"] * (2 if customers else 0))
    limit = n(25, 50) + (0 if scope == "visit" else 20)
    claim = f"heat <= {limit}" if dice.form(0.85) else f"heat >= {limit // 3}"
    return [f"resource heat {{ {', '.join(lines)} }}", _stated(dice, f"{claim} for {scope}")]


def objective(dice: Dice, customers: int) -> str:
    others = [
        "total.duration",
        "total.driving_time",
        "max(route.distance for route)",
        "max(route.end for route)",
        "total.vehicles",
    ]
    if customers:
        others += ["sum(visit.start for visit)", "max(visit.arrival for visit)"]
    for feature, total in (
        ("battery", "total.energy"),
        ("battery", "total.charging_time"),
        ("battery", "count(charge)"),
        ("due", "total.lateness"),
        ("prize", "total.unserved"),
        ("requests", "total.excess_ride"),
    ):
        if dice.has(feature) and (customers or feature in ("battery", "requests")):
            others += [total] * (1 if feature == "battery" else 3)
    if dice.has("unix_times"):  # beside such a number, no difference would show
        others = [each for each in others if not re.search(r"\.(end|start|arrival)", each)]
    other = dice.pick(*others)
    if dice.has("versus"):
        return f"minimize total.cost versus {other}"
    if not dice.has("objectives"):
        return "minimize total.cost"
    return dice.pick(
        f"minimize {other} then total.cost",
        f"minimize total.cost then {other}",
        f"minimize total.cost + {dice.number(1, 8) / 2} * {other}",
        f"minimize total.cost + {dice.number(1, 8) / 2} * {other}",
        f"maximize {dice.number(100, 200)} - total.cost - {other}",
    )
