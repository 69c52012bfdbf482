"""Following a tour whose open decisions are unknowns, and whose limits are rows of a program."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from evrpdsl.model.problem import Battery, Charger
from evrpdsl.model.solution import Tour
from evrpdsl.verify.cargo import Call
from evrpdsl.verify.completion.linear import Linear, Number, Tabulated
from evrpdsl.verify.completion.linearizer import Linearizer
from evrpdsl.verify.drive import Drive, Limit

# An elastic program is late rather than early, and flat only where no charging could help:
# those are the misses that a person expects to be told of.
_WEIGHTS = {"reserve": 1e3, "final": 1e3, "departure": 1e3, "capacity": 1e3}


class OpenDrive(Drive):
    def __init__(
        self,
        linearizer: Linearizer,
        number: int,
        tour: Tour,
        horizon: float,
        speeds: Callable[[int], Sequence[float]],
        blend: bool,
    ) -> None:
        """`speeds` has the levels to try into each step; with `blend`, a range may mix them."""
        super().__init__(linearizer, number, tour)
        self.program = linearizer.program
        self._horizon, self._speeds, self._blend = horizon, speeds, blend

    def larger(self, left: Number, right: Number) -> Number:
        return self.program.largest([left, right])

    def overflow(self, energy: Number, battery: Battery) -> Number:
        regains = self.program.bounds(energy)[0] < 0
        return super().overflow(energy, battery) if regains else 0.0

    def at_most(
        self, limit: Limit, call: Call, low: Number, high: Number, dimension: int = 0
    ) -> None:
        self.program.limit(low, high, _WEIGHTS.get(limit, 1.0))

    def speed(self, call: Call, distance: float) -> tuple[Number, Number]:
        fleet, given = self.fleet, call.step.speed
        if given is not None or not fleet.chooses_speed:
            speed = fleet.speeds[-1] if given is None else given
            speed = min(max(speed, fleet.speeds[0]), fleet.speeds[-1])
            return speed, distance / speed
        levels = self._speeds(len(self.halts))
        weights = self.program.choice(len(levels), not (self._blend and fleet.speed_is_range))
        return Tabulated(weights, levels), Tabulated(weights, [distance / v for v in levels])

    def start(self, call: Call, arrival: Number | None) -> Number:
        program = self.program
        if call.step.start is not None:
            if arrival is not None:
                program.limit(arrival, call.step.start)
            return call.step.start
        opens = [window[0] for window in call.windows]
        closes = [min(window[1], self._horizon) for window in call.windows]
        earliest = max(opens[0], 0.0 if arrival is None else program.bounds(arrival)[0])
        latest = self._horizon if program.elastic else closes[-1]
        start = program.unknown(earliest, max(earliest, latest))
        if arrival is not None:
            program.at_most(arrival, start)
        if len(opens) == 1:
            program.limit(start, closes[0])
        else:
            weights = program.choice(len(opens))
            program.at_most(Tabulated(weights, opens), start)
            program.limit(start, Tabulated(weights, closes))
        return start

    def charge(self, call: Call, charger: Charger, battery: Battery) -> tuple[Number, Number]:
        program, before = self.program, self.level
        lowest = min(0.0, program.bounds(before)[0]) if program.elastic else 0.0
        after: Number = battery.size
        if not charger.fills and call.step.charged is not None:
            after = before + call.step.charged
            program.limit(after, battery.size)
        elif not charger.fills:
            after = program.unknown(lowest, battery.size)
            program.at_most(before, after)
        low, high = (self._time_from_empty(charger, level, lowest) for level in (before, after))
        return after - before, charger.fixed_time + high - low

    def _time_from_empty(self, charger: Charger, level: Number, lowest: float) -> Number:
        if not isinstance(level, Linear) or not charger.times[-1]:
            known = 0.0 if isinstance(level, Linear) else level
            return float(np.interp(known, charger.levels, charger.times))
        points = list(zip(charger.levels, charger.times, strict=True))
        if len(points) == 2:
            return level * (charger.times[-1] / charger.levels[-1])
        highest = self.program.bounds(level)[1] if self.program.elastic else -math.inf
        below = [(lowest, 0.0)] if lowest < 0 else []
        above = [(highest, charger.times[-1])] if highest > charger.levels[-1] else []
        return self.program.piecewise(level, below + points + above)
