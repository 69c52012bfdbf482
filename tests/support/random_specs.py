"""Seeded tiny specs that mix all features.

One stream of chance picks the features and the form of each expression, another the numbers. Specs
of one `shape` differ only in numbers, and so mostly share a compiled kernel.
"""

import math
import random
import re
from collections.abc import Collection, Iterable, Sequence

from tests.support import random_day
from tests.support.random_rules import CHANCES, Dice, objective, rules
from tests.support.specs import Spec

_NEEDS = {  # each before those that it needs
    "grid": {"overnight"},
    "overnight": {"battery"},
    "depot_charger": {"trips", "battery"},
    "hourly_prices": {"battery"},
    "plugs": {"battery", "capacity"},
    "trips": {"capacity", "count"},
    "unix_times": {"windows"},
}


def random_spec(
    seed: int,
    shape: int | None = None,
    *,
    using: Collection[str] = (),
    without: Collection[str] = (),
    sometimes: Sequence[str] = (),
    customers: int | None = None,
) -> Spec:
    """`using` and `without` force features, which `random_rules` lists, on or off.

    A spec uses up to three of `sometimes`; more would be beyond the brute force.
    """
    forms = random.Random(f"shape {seed if shape is None else shape}")
    features = {name for name, chance in CHANCES.items() if forms.random() < chance}
    if sometimes:
        features.update(forms.choices(sometimes, k=forms.choice((1, 2, 2, 3))))
    features = (features | set(using)) - set(without)
    for name, needed in _NEEDS.items():
        if name in features:
            features |= needed
    if "pairs" in features:
        features.discard("split")
    if "requests" in using or ("requests" in features and "periods" not in using):
        features -= {"periods", "dimensions"}
    if "periods" in features:
        features -= {"requests", "pickup"}
    return _Writer(Dice(forms, random.Random(f"numbers {seed}"), features), customers).spec()


def without_unread(text: str) -> str:
    """An attribute that nothing reads is an error."""
    for attribute in ("rank", "height"):
        if f".{attribute}" not in text:
            text = re.sub(rf", {attribute} = \d+", "", text)
    return text


def _block(head: str, fields: Iterable[str]) -> str:
    return f"{head} {{ {', '.join(fields)} }}"


class _Writer:
    def __init__(self, dice: Dice, customers: int | None) -> None:
        self.dice, self.has, self.n = dice, dice.has, dice.number
        self.chance, self.form = dice.chance, dice.form
        self.positions: dict[str, tuple[int, int]] = {}
        self.periods = dice.pick(2, 2, 3) if self.has("periods") else 1
        self.requests = dice.pick(1, 2, 2) if self.has("requests") else 0
        self.stations = dice.pick(1, 1, 2) if self.has("battery") else 0
        self.depots = ["hub", "yard"] if self.has("depots") else ["hub"]
        # As many as a brute force can try, given all else that there is to choose.
        choices = self.stations + 1.4 * self.requests + self.periods - 1
        choices += 0.5 * sum(map(self.has, ("split", "depots", "fleets", "speed", "range")))
        choices += self.has("trips") * (1.0 if self.stations else 0.5)
        if self.has("trips", "overnight", "breaks", "traffic"):
            self.stations = min(self.stations, 1)
        self.customers = customers or max(2 - min(self.requests, 2), int(4.5 - choices))

    def spec(self) -> Spec:
        lines = [f"periods = {self.periods}"] if self.periods > 1 else []
        lines += [_block(f"depot {name}", self._depot(name)) for name in self.depots]
        lines += [_block(f"customer c{k}", self._customer(k)) for k in range(self.customers)]
        lines += [_block(f"station s{k}", self._station(f"s{k}")) for k in range(self.stations)]
        places = [f"p{k}" for k in range(self.requests + 1 if self.requests else 0)]
        lines += [_block(f"place {name}", self._site(name)) for name in places]
        lines += [_block(f"request r{k}", self._request(places)) for k in range(self.requests)]
        fleets = ["van", "truck"] if self.has("fleets") else ["van"]
        lines += [_block(f"fleet {name}", self._fleet(name)) for name in fleets]
        tables = {}
        if self.has("matrix"):
            network = ['distance = matrix("roads.csv")']
            tables["roads.csv"] = self._matrix(None)
            if not self.has("speed", "range") and self.form(0.4):
                network.append('time = matrix("times.csv")')
                tables["times.csv"] = self._matrix(tables["roads.csv"])
            lines.append(_block("network", network))
        lines += random_day.breaks(self.dice)
        lines += [*rules(self.dice, self.customers), objective(self.dice, self.customers)]
        return Spec(without_unread("\n".join(lines) + "\n"), tables)

    def _site(self, name: str) -> list[str]:
        x, y = self.positions[name] = self.n(0, 30), self.n(0, 30)
        return [f"x = {x}", f"y = {y}", f"height = {self.n(0, 9)}"]

    def _window(self, field: str, latest: int = 60) -> str:
        opens = self.dice.moment(0, latest)
        closes = opens + self.n(15, 70)
        if self.has("several_windows") and self.chance(0.6):
            again = opens + self.n(25, 50)
            return f"{field} = [{opens}..{opens + self.n(2, 15)}, {again}..{again + self.n(5, 60)}]"
        return f"{field} = {opens}..{closes}"

    def _load(self, low: int, high: int) -> str:
        if self.has("dimensions"):
            return f"{{weight: {self.n(low, high)}, volume: {self.n(low, high)}}}"
        return str(self.n(low, high))

    def _depot(self, name: str) -> list[str]:
        fields = self._site(name)
        if self.has("unix_times") or (self.has("windows") and self.chance(0.5)):
            fields.append(f"window = {self.dice.moment(0, 10)}..{self.dice.moment(110, 200)}")
        if self.has("service") and self.chance(0.4):
            fields.append(f"service = {self.n(1, 5)}")
        if self.has("siting"):
            fields.append(f"opening_cost = {self.n(0, 40)}")
        if self.has("site_limits") and self.has("depots"):
            if self.has("capacity") and self.chance(0.5):
                fields.append(f"capacity = {self._load(7, 16)}")
            if self.chance(0.5):
                fields.append(f"max_visits = {self.n(1, 2)}")
        return fields + random_day.of_depot(self.dice)

    def _customer(self, number: int) -> list[str]:
        fields = [*self._site(f"c{number}"), f"rank = {self.n(0, 3)}"]

        def sometimes(feature: str, chance: float = 0.6) -> bool:
            return self.has(feature) and (self.chance(chance) or number == 0)

        if self.periods > 1:
            demands = ", ".join(self._load(0, 5) for _ in range(self.periods))
            fields.append(f"delivery = [{demands}]")
            if not self.has("dimensions"):
                fields.append(f"holding_cost = {self.n(0, 8)}")
            if self.chance(0.3):
                fields.append(f"storage = {self._load(5, 9)}")
        elif self.has("capacity", "split", "pickup"):
            fields.append(f"delivery = {self._load(1, 8)}")
        if sometimes("pickup"):
            fields.append(f"pickup = {self._load(1, 8)}")
        if sometimes("split", 0.3):
            fields.append("split = true")
        if sometimes("windows") or sometimes("several_windows"):
            fields.append(self._window("window"))
        if sometimes("service"):
            fields.append(f"service = {self.n(1, 6)}")
        if sometimes("due"):
            fields += [f"due = {self.dice.moment(10, 60)}", f"late_cost = {self.n(1, 6) / 2}"]
        if sometimes("prize"):
            fields.append(f"prize = {self.n(5, 60)}")
        return fields + random_day.of_customer(self.dice)

    def _station(self, name: str) -> list[str]:
        fields = self._site(name)
        kind = "curve" if self.has("curve") else self.dice.pick("power", "power", "swap", "none")
        if kind == "curve":
            knee = self.n(4, 20)
            points = f"(0%, 0), ({self.n(4, 8) * 10}%, {knee}), (100%, {knee + self.n(3, 30)})"
            fields.append(f"curve = [{points}]")
        elif kind != "none":
            fields.append(f"{kind} = {self.n(1, 6)}")
        if self.has("prices") and not self.has("hourly_prices"):
            fields.append(f"price = {self.n(0, 8) / 4}")
        if self.has("siting"):
            fields.append(f"opening_cost = {self.n(0, 25)}")
        if self.has("site_limits") and self.chance(0.7):
            fields.append(f"max_visits = {self.n(1, 2)}")
        if self.has("windows") and self.chance(0.25):
            fields.append(self._window("window", 40))
        if self.has("service") and self.chance(0.3):
            fields.append(f"service = {self.n(1, 3)}")
        return fields + random_day.of_station(self.dice)

    def _request(self, places: list[str]) -> list[str]:
        origin, destination = self.dice.numbers.sample(places, 2)
        fields = [f"from = {origin}", f"to = {destination}", f"load = {self.n(1, 7)}"]
        if self.has("windows", "several_windows"):
            fields.append(self._window(self.dice.pick("pickup_window", "dropoff_window")))
        if self.has("service"):
            fields.append(f"service = {self.n(1, 3)}")
        if self.form(0.6):
            direct = math.dist(self.positions[origin], self.positions[destination])
            direct = 30 if self.has("matrix") else direct  # no shorter limit is accepted
            fields.append(f"max_ride = {int(direct) + self.n(4, 25)}")
        return fields

    def _fleet(self, name: str) -> list[str]:
        fields = []
        if self.has("least_count"):
            fields.append(f"count = {self.n(1, 2) if name == 'van' else 0}..2")
        elif self.has("split", "count", "periods"):
            few = self.has("fleets", "periods", "trips")
            fields.append(f"count = {self.n(1, 2) if few else 2}")
        if self.has("depots") and self.form(0.3):
            fields.append(f"depot = {self.dice.numbers.choice(self.depots)}")
        if self.has("ends"):
            ends = ("yard", "[hub, yard]", "anywhere") if self.has("depots") else ("anywhere",)
            fields.append(f"end = {self.dice.pick(*ends)}")
        if self.has("capacity", "split", "pickup"):
            fields.append(f"capacity = {self._load(7, 14)}")
        if self.has("shift"):
            fields.append(f"shift = {self.n(60, 110)}")
        if self.has("departure"):
            fields.append(f"departure = {self.dice.moment(12, 20)}")
        if self.has("range"):
            fields.append(f"speed = {self.n(2, 4) / 4}..{self.n(5, 8) / 4}")
        elif self.has("speed"):
            fields.append(f"speed = [{self.n(2, 4) / 4}, {self.n(5, 8) / 4}]")
        if self.has("battery") and (name == "van" or self.form(0.5)):
            fields += self._battery()
        elif self.has("speed", "range", "prices"):
            fields.append(self._energy())
        fields.append(f"distance_cost = {self.n(2, 6) / 4}")
        if self.has("large_costs"):
            fields.append(f"fixed_cost = {self.n(1, 30) * 10 ** self.n(4, 9)}")
        elif self.form(0.5):
            fields.append(f"fixed_cost = {self.n(1, 30)}")
        if self.has("time_cost"):
            fields.append(f"time_cost = {self.n(1, 6) / 4}")
        if self.has("speed", "range", "prices"):
            fields.append(f"energy_price = {self.n(1, 4) / 4}")
        return fields + random_day.of_fleet(self.dice, self.depots)

    def _battery(self) -> list[str]:
        fields = [f"battery = {self.n(35, 65)}", self._energy()]
        for field, low, high in (("initial", 5, 9), ("reserve", 1, 2), ("final", 2, 5)):
            if self.form(0.25):
                fields.append(f"{field} = {self.n(low, high) * 10}%")
        if self.form(0.3):
            fields.append("charging = full")
        if self.form(0.1):
            fields.append(f"max_power = {self.n(1, 3)}")
        return fields

    def _energy(self) -> str:
        rate = str(self.n(6, 9) / 10)
        if self.has("load_energy") and self.has("capacity", "split", "pickup", "periods"):
            rate += f" + {self.n(1, 5) / 100} * arc.{self.dice.load}"
        if self.has("speed", "range"):
            rate += f" + {self.n(1, 3) / 10} * arc.speed^2"
        climb = f" + {self.n(2, 4)} * (arc.to.height - arc.from.height)"
        return f"energy = arc.distance * ({rate}){climb if self.has('gradient') else ''}"

    def _matrix(self, roads: str | None) -> str:
        """Neither symmetric nor metric. Given `roads`, it lacks the same cells."""
        names = list(self.positions)
        known = [line.split(",")[1:] for line in roads.splitlines()[1:]] if roads else None

        def cell(row: int, column: int) -> str:
            if row == column:
                return "0"
            is_ride = names[row][0] == names[column][0] == "p"  # which needs its direct road
            lacking = self.has("missing_roads") and self.chance(0.15) and not is_ride
            return "" if (not known[row][column] if known else lacking) else str(self.n(3, 30))

        rows = [[name, *(cell(k, j) for j in range(len(names)))] for k, name in enumerate(names)]
        return "\n".join(",".join(row) for row in [["id", *names], *rows]) + "\n"
