"""Following a tour by its own numbers, and saying which limits it breaks."""

import math
from functools import partial

from evrpdsl.model.problem import Battery, Charger
from evrpdsl.model.solution import Tour
from evrpdsl.verify import wording
from evrpdsl.verify.cargo import Call
from evrpdsl.verify.drive import Drive, Limit
from evrpdsl.verify.findings import ALLOWANCE, Findings
from evrpdsl.verify.interpreter import Interpreter


class CheckedDrive(Drive):
    """A decision within round-off of its limits is moved onto them; one beyond is reported."""

    def __init__(
        self, interpreter: Interpreter, number: int, tour: Tour, findings: Findings
    ) -> None:
        super().__init__(interpreter, number, tour)
        self._findings = findings
        self._show = partial(wording.quantity, self.problem)
        self._moment = partial(wording.moment, self.problem)
        # An overload or a flat battery lasts for many stops; only the worst of them is reported.
        self._worst: dict[tuple[Limit, int], tuple[float, str, Call]] = {}

    def follow(self, calls: list[Call]) -> None:
        super().follow(calls)
        for (limit, _), (amount, message, call) in self._worst.items():
            self._report(limit, call, message, amount)

    def larger(self, left: float, right: float) -> float:
        return max(left, right)

    def speed(self, call: Call, distance: float) -> tuple[float, float]:
        levels, scale = self.fleet.speeds, self.problem.units.speed_scale
        wanted = self._decision(call, "speed", call.step.speed, levels[-1])
        if self.fleet.speed_is_range:
            speed = min(max(wanted, levels[0]), levels[-1])
        else:
            speed = min(levels, key=lambda level: abs(level - wanted))
        if (miss := abs(speed - wanted) * scale) > ALLOWANCE:
            joint = ".." if self.fleet.speed_is_range else " or "
            allowed = joint.join(wording.number(level * scale) for level in levels)
            driven = self._show(wanted * scale, "speed")
            self._report("speed", call, f"drives to `{call.id}` at {driven}, not {allowed}", miss)
        return speed, distance / speed

    def start(self, call: Call, arrival: float | None) -> float:
        ready = 0.0 if arrival is None else arrival
        if arrival is None and self.fleet.departure is not None:
            default = self.fleet.departure - call.service
        else:
            still_open = (opens for opens, closes in call.windows if ready <= closes + ALLOWANCE)
            default = max(ready, next(still_open, ready))
        start = self._decision(call, "start", call.step.start, default)
        if arrival is not None and start < arrival:
            if start < arrival - ALLOWANCE:
                planned, reached = self._moment(start), self._moment(arrival)
                message = f"starts at `{call.id}` at {planned}, but only arrives at {reached}"
                self._report("start", call, message, arrival - start)
            start = arrival
        inside = (min(max(start, opens), closes) for opens, closes in call.windows)
        nearest = min(inside, key=lambda moment: abs(moment - start))
        if (miss := abs(nearest - start)) <= ALLOWANCE:
            return max(nearest, ready)
        side = "late" if start > nearest else "early"
        message = (
            f"starts at `{call.id}` at {self._moment(start)}, {self._show(miss, 'time')} too "
            f"{side} for its window {wording.windows(call.windows)}"
        )
        self._report("window", call, message, miss)
        return start

    def charge(self, call: Call, charger: Charger, battery: Battery) -> tuple[float, float]:
        room = battery.size - self.level
        wanted = self._decision(call, "charged", call.step.charged, room)
        amount = room if charger.fills else min(max(wanted, 0.0), room)
        if (miss := abs(amount - wanted)) > ALLOWANCE:
            if wanted < 0:
                fault = "which is negative"
            elif wanted > room:
                fault = f"but the battery has room for {wording.number(room)}"
            else:
                fault = f"but must fill the battery, with {wording.number(room)}"
            message = f"charges {self._show(wanted, 'energy')} at `{call.id}`, {fault}"
            self._report("charged", call, message, miss)
        return amount, charger.duration(self.level, self.level + amount)

    def at_most(
        self, limit: Limit, call: Call, low: float, high: float, dimension: int = 0
    ) -> None:
        if low <= high + ALLOWANCE:
            return
        message, amount = self._sentence(limit, call, low, high, dimension), low - high
        if limit not in ("capacity", "reserve"):
            self._report(limit, call, message, amount)
            return
        stretch = dimension if limit == "capacity" else len(self.journey.elements("charge"))
        if amount > self._worst.get((limit, stretch), (0.0,))[0]:
            self._worst[limit, stretch] = amount, message, call

    def _sentence(self, limit: Limit, call: Call, low: float, high: float, dimension: int) -> str:
        here, by = f"`{call.id}`", wording.number(low - high)
        match limit:
            case "capacity":
                load = wording.load(self.problem, low, dimension)
                return (
                    f"leaves {here} with {load}, {by} over the capacity of {wording.number(high)}"
                )
            case "reserve" | "final":
                verb = "reaches" if limit == "reserve" else "ends at"
                needed = f"the {limit} level of {wording.number(low)}" if low else "empty"
                level = self._show(high, "energy")
                return f"{verb} {here} with the battery at {level}, {by} below {needed}"
            case "shift":
                duration = self._show(low, "time")
                return f"lasts {duration}, {by} over the shift of {wording.number(high)}"
            case "max_ride":
                assert call.step.request is not None
                rider = self.problem.requests[call.step.request].id
                ride = self._show(low, "time")
                return f"`{rider}` rides for {ride}, {by} over its limit of {wording.number(high)}"
            case "departure":
                fixed = self.fleet.departure or 0.0
                leaves = self._moment(low + high - fixed)
                return f"leaves {here} at {leaves}, but its departure is {self._moment(fixed)}"
        return f"leaves {here} at {self._moment(low)}, {by} after it closes"

    def _decision(self, call: Call, name: str, given: float | None, default: float) -> float:
        if given is not None and not math.isfinite(given):
            self._report(name, call, f"`{name}` at `{call.id}` is {given}, not a finite number", 1)
            return default
        return default if given is None else float(given)

    def _report(self, rule: str, call: Call, message: str, amount: float) -> None:
        self._findings.add(rule, message, amount, self.journey.number, call.id)
