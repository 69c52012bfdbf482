"""Following a tour by its own numbers, and saying which limits it breaks."""

import math
from collections.abc import Sequence
from functools import partial

from evrpdsl.model.expressions import TOLERANCE
from evrpdsl.model.problem import Charger
from evrpdsl.model.profiles import Profile
from evrpdsl.model.solution import Tour
from evrpdsl.verify import wording
from evrpdsl.verify.breaks import Stretch, break_faults, rests_of
from evrpdsl.verify.calls import Call
from evrpdsl.verify.energy import at_full_power, night_session
from evrpdsl.verify.interpreter import Interpreter
from evrpdsl.verify.violations import ALLOWANCE, LARGEST, Violations, allowance
from evrpdsl.verify.walk import (
    ChargingSession,
    Limit,
    RouteWalk,
    TimedCall,
    allows_pause,
    night_charger,
)

_FREE_ROAD = Profile((0.0,), (1.0,))


def driving_times(
    shares: Profile, headroom: float, rests: Sequence[Stretch], now: float, left: float
) -> list[Stretch]:
    """When a vehicle that leaves `now` is at the wheel, with `left` to drive at its chosen speed.

    `headroom` is the top speed over the chosen one: traffic slows it only where it is slower still.
    """
    stretches: list[Stretch] = []
    allowed = allowance(now)
    for pause, resume in (*rests, (math.inf, math.inf)):
        for since, until, share in shares.steps(now) if pause > now else ():
            rate, until = min(1.0, share * headroom), min(until, pause)
            if since + left / rate <= until + (allowed if until == pause else 0.0):
                return [*stretches, (now, min(since + left / rate, until))]
            left -= rate * (until - since)
            if until == pause:
                stretches.append((now, pause))
                break
        now = max(now, resume)
    raise AssertionError("the last step of a profile has no end")


class CheckedWalk(RouteWalk):
    """A decision within round-off of its limits is moved onto them; one beyond is reported."""

    def __init__(
        self, interpreter: Interpreter, number: int, tour: Tour, violations: Violations
    ) -> None:
        super().__init__(interpreter, number, tour)
        self._violations = violations
        self._show = partial(wording.quantity, self.problem)
        self._moment = partial(wording.moment, self.problem)
        # An overload or a flat battery lasts for many stops; only the worst of them is reported.
        self._worst: dict[tuple[Limit, int, int], tuple[float, str, Call]] = {}
        self.pauses = []
        for pause in sorted(tour.pauses or (), key=lambda pause: pause.start):
            if abs(pause.start) + abs(pause.duration) < LARGEST:
                self.pauses.append(pause)
            else:
                name = self.fleet.breaks[pause.rule].name
                violations.add(name, f"the times of `{name}` are not numbers of a day", 1, number)
        self._rests = rests_of(self.pauses)
        self.driving: list[Stretch] = []

    def follow(self, calls: list[Call]) -> None:
        super().follow(calls)
        for (limit, *_), (amount, message, call) in self._worst.items():
            self._report(limit, call, message, amount)
        for rule, message, amount in break_faults(self, self.pauses, self.driving):
            self._violations.add(rule, message, amount, self.route.number)
        faults: list[tuple[str, float]] = []
        if charger := night_charger(self.problem, self.tour):
            if session := night_session(self, charger, faults):
                self.sessions.append(session)
                self.route.whole.values["night_cost"] = session.cost
        elif self.tour.night:
            faults.append((f"has a night, but is not charged overnight at `{calls[-1].id}`", 1.0))
        for message, amount in faults:
            self._report("overnight", calls[-1], message, amount)

    def travel(self, road: tuple[int, int], departure: float, time: float) -> tuple[float, float]:
        traffic = self.fleet.traffic
        if not (traffic or self.fleet.breaks) or not time:
            return departure + time, time
        shares = traffic.on_arc(*road) if traffic else _FREE_ROAD
        headroom = time / (self.fleet.time.item(road) or time)
        stretches = driving_times(shares, headroom, self._rests, departure, time)
        self.driving += stretches
        driven = sum(end - begin for begin, end in stretches) if traffic else time
        return stretches[-1][1], driven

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

    def _earliest(self, call: Call, ready: float) -> float:
        """Inside a window, and with the service clear of the pauses."""
        for pause, resume in (*self._rests, (math.inf, math.inf)):
            allowed = allowance(ready)
            still_open = (opens for opens, closes in call.windows if ready <= closes + allowed)
            ready = max(ready, next(still_open, ready))
            if ready + call.service <= pause + allowed or allows_pause(call):
                break
            ready = max(ready, resume)
        return ready

    def start(self, call: Call, arrival: float | None) -> float:
        ready = 0.0 if arrival is None else arrival
        if arrival is None and self.fleet.departure is not None:
            default = self.fleet.departure - call.service
        else:
            default = self._earliest(call, max(ready, call.release))
        start = self._decision(call, "start", call.step.start, default)
        if arrival is not None and start < arrival:
            if start < arrival - allowance(arrival):
                planned, reached = self._moment(start), self._moment(arrival)
                message = f"starts at `{call.id}` at {planned}, but only arrives at {reached}"
                self._report("start", call, message, arrival - start)
            start = arrival
        inside = (min(max(start, opens), closes) for opens, closes in call.windows)
        nearest = min(inside, key=lambda moment: abs(moment - start))
        if (miss := abs(nearest - start)) <= allowance(start):
            return max(nearest, ready)
        side = "late" if start > nearest else "early"
        message = (
            f"starts at `{call.id}` at {self._moment(start)}, {self._show(miss, 'time')} too "
            f"{side} for its window {wording.windows(call.windows)}"
        )
        self._report("window", call, message, miss)
        return start

    def charge(self, stop: TimedCall, charger: Charger, begin: float) -> ChargingSession:
        call, site = stop.call, stop.call.step.site
        assert self.fleet.battery is not None
        room = self.fleet.battery.size - self.level
        wanted = self._decision(call, "charged", call.step.charged, room)
        if call.kind == "reload" and -ALLOWANCE <= wanted <= TOLERANCE:
            return ChargingSession(site, self.route, begin, begin, 0.0, made=0.0)
        amount = room if charger.fills else min(max(wanted, 0.0), room)
        if (miss := abs(amount - wanted)) > allowance(room):
            if wanted < 0:
                fault = "which is negative"
            elif wanted > room:
                fault = f"but the battery has room for {wording.number(room)}"
            else:
                fault = f"but must fill the battery, with {wording.number(room)}"
            message = f"charges {self._show(wanted, 'energy')} at `{call.id}`, {fault}"
            self._report("charged", call, message, miss)
        session = ChargingSession(site, self.route, stop.start, begin, amount)
        return at_full_power(
            session, charger, self.level, begin, self.problem.facilities[site].price
        )

    def at_most(
        self, limit: Limit, call: Call, low: float, high: float, dimension: int = 0
    ) -> None:
        if low <= high + ALLOWANCE or low <= high + allowance(high):
            return
        message, amount = self._sentence(limit, call, low, high, dimension), low - high
        if limit not in ("capacity", "reserve"):
            self._report(limit, call, message, amount)
            return
        stretch = len(self.route.elements("trip" if limit == "capacity" else "charge"))
        if amount > self._worst.get((limit, stretch, dimension), (0.0,))[0]:
            self._worst[limit, stretch, dimension] = amount, message, call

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
            case "release":
                ready = self._moment(low)
                return (
                    f"loads at {here} from {self._moment(high)}, but the goods are ready at {ready}"
                )
            case "departure":
                fixed = self.fleet.departure or 0.0
                leaves = self._moment(low + high - fixed)
                return f"leaves {here} at {leaves}, but its departure is {self._moment(fixed)}"
        return f"leaves {here} at {self._moment(low)}, {by} after it closes"

    def _decision(self, call: Call, name: str, given: float | None, default: float) -> float:
        if given is not None and not abs(given) < LARGEST:
            self._report(name, call, f"`{name}` at `{call.id}` is {given}, not a usable number", 1)
            return default
        return default if given is None else float(given)

    def _report(self, rule: str, call: Call, message: str, amount: float) -> None:
        self._violations.add(rule, message, amount, self.route.number, call.id)
