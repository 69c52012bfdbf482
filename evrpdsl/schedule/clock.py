"""Profiles, such as traffic and prices, read at moments that are unknowns."""

import math
from itertools import islice, takewhile

from evrpdsl.model.profiles import Profile
from evrpdsl.schedule.linear import Linear, Number, Tabulated, total
from evrpdsl.schedule.program import STRICT, LinearProgram, NotLinear

_MOST_STEPS = 2000  # within the bounds of one moment


def steps_between(profile: Profile, low: float, high: float) -> list[tuple[float, float, float]]:
    """(from, until, value), cut to these bounds."""
    steps = list(islice(takewhile(lambda s: s[0] <= high, profile.steps(low)), _MOST_STEPS))
    if len(steps) == _MOST_STEPS:
        raise NotLinear
    return [(since, min(until, high), value) for since, until, value in steps]


class Clock:
    def __init__(self, program: LinearProgram) -> None:
        self._program = program
        self._known: dict[tuple[Number, tuple[float, ...], float], list[Number]] = {}

    def between(self, profile: Profile, begin: Number, end: Number) -> list[Number]:
        """The time that each step of the profile holds from `begin` to `end`."""
        pairs = zip(self._until(profile, begin), self._until(profile, end), strict=True)
        return [later - earlier for earlier, later in pairs]

    def integral(self, profile: Profile, begin: Number, end: Number) -> Number:
        spent = zip(profile.values, self.between(profile, begin, end), strict=True)
        return total(value * time for value, time in spent)

    def at(self, profile: Profile, moment: Number) -> Number:
        program = self._program
        steps = steps_between(profile, *(bound + STRICT / 10 for bound in program.bounds(moment)))
        if len(steps) == 1 or not isinstance(moment, Linear):
            return steps[0][2]
        weights = program.choice(len(steps))
        sinces, untils, values = map(list, zip(*steps, strict=True))
        origin = sinces[0] = program.bounds(moment)[0]
        untils = [*(until - STRICT for until in untils[:-1]), untils[-1]]
        program.at_most(Tabulated(weights, [t - origin for t in sinces]), moment - origin)
        program.at_most(moment - origin, Tabulated(weights, [t - origin for t in untils]))
        return Tabulated(weights, values)

    def _until(self, profile: Profile, moment: Number) -> list[Number]:
        key = moment, profile.times, profile.period
        if key not in self._known:
            low, high = self._program.bounds(moment)
            spent: list[Number] = list(_spent_until(profile, low))
            numbered = Profile(profile.times, tuple(range(len(spent))), profile.period)
            steps = steps_between(numbered, low, high)
            ramps = self._program.ramps(moment, [low, *(until for _, until, _ in steps)])
            for (_, _, step), ramp in zip(steps, ramps, strict=True):
                spent[int(step)] += ramp
            self._known[key] = spent
        return self._known[key]


def _spent_until(profile: Profile, moment: float) -> list[float]:
    repeats = profile.period < math.inf and len(profile.times) > 1
    laps, rest = divmod(moment, profile.period) if repeats else (0.0, moment)
    ends = (*profile.times[1:], profile.period if repeats else math.inf)
    return [
        min(max(rest - since, 0.0), until - since) + (laps and laps * (until - since))
        for since, until in zip(profile.times, ends, strict=True)
    ]
