"""Seeded small specs inside the class of the route formulation, on crooked road graphs."""

import random
from typing import Literal

from evrpdsl.language import compile_spec
from evrpdsl.model.problem import Problem

Kind = Literal["goods", "charging", "rides", "periods", "split"]
KINDS: tuple[Kind, ...] = ("goods", "charging", "rides", "periods", "split")

_CHARGERS = (
    "power = 0.7",
    "power = 2",
    "power = 5",
    "swap = 6",
    "service = 1",
    "curve = [(0%, 0), (60%, 8), (100%, 40)]",
    "curve = [(0%, 0), (30%, 20), (70%, 24), (100%, 45)]",
)
_RULES = (
    "require count(arc) <= 4 for route",
    "require route.distance <= 95 for route",
    "require total.vehicles <= 2",
    "require count(site) <= 2",
    "forbid arc if arc.distance > 27",
)


def random_problem(kind: Kind, seed: int, size: int = 3, few_charges: bool = False) -> Problem:
    """With `few_charges`, every station has a visit limit, so that the routes are finitely many."""
    writer = _Writer(kind, seed, size, few_charges)
    return compile_spec(writer.text, tables={"roads.csv": writer.roads})


class _Writer:
    def __init__(self, kind: Kind, seed: int, size: int, few_charges: bool) -> None:
        self.random = random.Random(f"{kind} {seed}")
        self.kind, self.few_charges = kind, few_charges
        self.timed = kind in ("charging", "rides") or self.chance(0.4)
        self.electric = kind == "charging" or self.chance(0.6)
        self.full, self.shifts = self.chance(0.3), self.chance(0.2)
        self.sites: list[str] = []
        lines = ['network { distance = matrix("roads.csv") }', "periods = 3" * (kind == "periods")]
        lines += [self.depot(k) for k in range(self.between(1, 2))]
        lines += [self.station(k) for k in range(2 * self.electric)]
        lines += [self.request(k) if kind == "rides" else self.customer(k) for k in range(size)]
        lines += [self.fleet(k) for k in range(1 + self.chance(0.3))]
        lines += [self.maybe(0.3, self.random.choice(_RULES)), self.objective()]
        self.text = "\n".join(lines) + "\n"
        rows = [[tail, *(self.road(tail, head) for head in self.sites)] for tail in self.sites]
        self.roads = "".join(",".join(row) + "\n" for row in [["id", *self.sites], *rows])

    def chance(self, share: float) -> bool:
        return self.random.random() < share

    def between(self, low: int, high: int) -> int:
        return self.random.randint(low, high)

    def maybe(self, share: float, text: str) -> str:
        return text if self.chance(share) else ""

    def road(self, tail: str, head: str) -> str:
        exists = 1 if tail.startswith("p") else 0.95  # a ride needs its direct road
        return "0" if tail == head else self.maybe(exists, str(self.between(40, 300) / 10))

    def block(self, kind: str, name: str, *fields: str) -> str:
        if kind not in ("fleet", "request"):
            self.sites.append(name)
        return f"{kind} {name} {{ {', '.join(filter(None, fields))} }}"

    def window(self, share: float, name: str = "window", width: int = 40) -> str:
        opens = self.between(0, 80)
        closes = opens + self.between(width // 4, width)
        second = f"{closes + 15}..{closes + 30}"
        text = f"[{opens}..{closes}, {second}]" if self.chance(0.2) else f"{opens}..{closes}"
        return self.maybe(share * self.timed, f"{name} = {text}")

    def depot(self, number: int) -> str:
        return self.block(
            "depot",
            f"d{number}",
            self.maybe(0.7 * self.timed, f"window = 0..{self.between(130, 200)}"),
            self.maybe(0.2, "service = 3"),
            self.maybe(0.3, f"opening_cost = {self.between(5, 30)}"),
            self.maybe(0.2, f"max_visits = {self.between(1, 2)}"),
            self.maybe(0.2 * (self.kind in ("goods", "periods")), "capacity = 14"),
        )

    def station(self, number: int) -> str:
        return self.block(
            "station",
            f"s{number}",
            self.random.choice(_CHARGERS),
            self.window(0.2, width=90),
            self.maybe(0.3, f"opening_cost = {self.between(2, 15)}"),
            self.maybe(0.5 * self.full, "price = 0.3"),
            self.maybe(1 if self.few_charges else 0.3, f"max_visits = {self.between(1, 2)}"),
        )

    def customer(self, number: int) -> str:
        fields = [self.window(0.7), self.maybe(0.5, f"service = {self.between(1, 6)}")]
        if self.kind == "periods":
            fields.append(f"delivery = {[self.random.choice((0, 2, 3, 5)) for _ in range(3)]}")
            fields += [f"holding_cost = {self.between(0, 4)}", self.maybe(0.3, "storage = 7")]
        elif self.kind == "split" and (number == 0 or self.chance(0.7)):
            return self.block(
                "customer", f"c{number}", *fields, f"delivery = {self.between(2, 12)}, split = true"
            )
        else:
            fields.append(f"delivery = {self.between(1, 7)}")
            fields.append(
                self.maybe(0.4 * (self.kind != "split"), f"pickup = {self.between(1, 7)}")
            )
        fields.append(self.maybe(0.15, f"prize = {self.between(10, 50)}"))
        late = (self.full or not self.electric) and not self.timed
        fields.append(self.maybe(0.4 * late, "due = 25, late_cost = 0.5"))
        return self.block("customer", f"c{number}", *fields)

    def request(self, number: int) -> str:
        return "\n".join(
            (
                self.block("place", f"p{number}"),
                self.block("place", f"q{number}"),
                self.block(
                    "request",
                    f"r{number}",
                    f"from = p{number}, to = q{number}, service = 1",
                    self.window(0.6, "pickup_window", 20),
                    self.window(0.3, "dropoff_window", 90),
                    self.maybe(0.6, f"max_ride = {self.between(32, 70)}"),
                ),
            )
        )

    def fleet(self, number: int) -> str:
        counts = ("count = 2", "count = 3", "count = 3", "count = 1..2", "count = 2..3")
        count = self.random.choice(counts)
        fields = [count, f"capacity = {2 if self.kind == 'rides' else self.between(9, 15)}"]
        fields += [f"distance_cost = {1 + number / 2}", self.maybe(0.6, "fixed_cost = 12")]
        ends = ("end = [d0]",) if ".." in count else ("end = [d0]", "end = anywhere")
        fields.append(self.maybe(0.3, self.random.choice(ends)))
        if self.shifts:
            fields += ["departure = 5", f"shift = {self.between(90, 150)}", "time_cost = 0.2"]
        if self.electric:
            uses = ["arc.distance", "1.5 * arc.distance - 12"]
            uses += ["arc.distance * (0.7 + 0.05 * arc.load)"] * (self.kind != "split")
            fields += [
                f"battery = {self.between(32, 55) + 25 * (self.kind == 'rides')}",
                f"energy = {self.random.choice(uses)}",
            ]
            fields += [self.maybe(0.3, each) for each in ("initial = 70%", "final = 40%")]
            fields += [self.maybe(0.2, "reserve = 5%"), "charging = full" * self.full]
        return self.block("fleet", f"f{number}", *fields)

    def objective(self) -> str:
        cost = "total.cost + 0.4 * total.excess_ride" if self.kind == "rides" else "total.cost"
        return f"minimize {self.maybe(0.3, 'total.vehicles then ')}{cost}"
