"""The pauses of one route as unknowns.

Overlapping pauses make one rest, so the route has a few rests in order, each of which serves any
of the break rules. A rest lies wholly before or wholly after each service and each arrival.
"""

import math
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

from evrpdsl.model.problem import Break, Problem
from evrpdsl.model.solution import Pause, Tour
from evrpdsl.schedule.horizon import longest_busy, road_times, slowdown
from evrpdsl.schedule.linear import Number, total, value_at
from evrpdsl.schedule.program import LinearProgram
from evrpdsl.verify.breaks import rests_of

_STILL_TO_DRIVE = 1e-4  # after a rest on the road; with less, the vehicle has arrived
_MOST_RESTS = 40


class RoadRest(NamedTuple):
    """The part of a rest that holds the vehicle up, if the rest is `taken` on this leg."""

    taken: Number
    begin: Number
    end: Number
    delay: Number


class OpenPauses:
    def __init__(
        self, program: LinearProgram, problem: Problem, tour: Tour, first: float, last: float
    ) -> None:
        """The route lies between the times `first` and `last`."""
        self._program, self._given = program, tour.pauses
        self._rules = rules = problem.fleets[tour.fleet].breaks
        self._limits_driving = any(rule.max_driving < math.inf for rule in rules)
        self.rests: list[tuple[Number, Number]] = list(rests_of(tour.pauses or ()))
        self._only_windows = not any(map(_is_limit, rules))
        if tour.pauses is None:
            count = sum(_most_rests(problem, tour, rule, first, last) for rule in rules)
            program.exact &= count <= _MOST_RESTS
            if count and self._only_windows:
                first = max(first, min(rule.window[0] for rule in rules if rule.window))
            moments = [program.unknown(first, last) for _ in range(2 * min(count, _MOST_RESTS))]
            for earlier, later in pairwise(moments):
                program.at_most(earlier, later)
            self.rests = list(zip(moments[::2], moments[1::2], strict=True))
        self._over: list[Number] = [0.0] * len(self.rests)  # before the last obstacle so far
        self._driven: Number = 0.0
        most = slowdown(problem.fleets[tour.fleet]) * sum(
            road_times(problem.fleets[tour.fleet], tour)
        )
        self._driven_before = [program.unknown(0, most) for _ in self.rests if self._limits_driving]
        self._serves: list[list[Number]] = []  # by rule and rest
        self._starts: dict[int, Number] = {}  # of the pause of each rule with a window

    def keep_clear(self, begin: Number, end: Number, possible: bool = True) -> None:
        """No rest overlaps this time. Unless `possible`, none lies between it and the last."""
        program, earlier = self._program, self._over
        if possible:
            self._over = [program.binary() if program.bounds(until - begin)[0] <= 1e-5 else 0.0
                          for _, until in self.rests]  # fmt: skip
            for less, more in (*zip(earlier, self._over, strict=True), *pairwise(self._over[::-1])):
                program.at_most(less, more)
        for over, (since, until) in zip(self._over, self.rests, strict=True):
            program.implies(over, until, begin)
            program.implies(1 - over, end, since)

    def on_leg(
        self, departure: Number, arrival: Number, driving: Number, possible: bool, charged: bool
    ) -> list[RoadRest]:
        """If the vehicle has `charged` at the last stop, a rest may have begun before it left."""
        program, earlier = self._program, self._over
        found: list[RoadRest] = []
        self.keep_clear(arrival - _STILL_TO_DRIVE, arrival, possible)
        for k, (begin, end) in enumerate(self.rests):
            taken = self._over[k] - earlier[k]
            if taken and charged:
                begin, end = (program.largest([moment, departure]) for moment in (begin, end))
            if self._limits_driving:
                before = self._driven_before[k]
                here = self._driven + begin - departure - total(rest.delay for rest in found)
                program.implies(taken, before, here)
                program.implies(taken, here, before)
                program.implies(earlier[k], before, self._driven)
                program.implies(1 - self._over[k], self._driven + driving, before)
            if taken:
                length = program.within(end - begin, 0.0, math.inf)
                found.append(RoadRest(taken, begin, end, program.product(taken, length)))
        self._driven += driving
        return found

    def finish(self, start: Number, end: Number) -> None:
        """Hold the route, from `start` to `end`, to the rules."""
        program = self._program
        for before in self._driven_before:
            program.at_most(before, self._driven)
        for rule in self._rules:
            self._serves.append([program.binary() if _is_limit(rule) else 0.0 for _ in self.rests])
            if _is_limit(rule):
                self._limit_work(rule, self._serves[-1], start, end)
        self._in_window = [self._pose_window(k, start, end) for k in range(len(self._rules))]
        used = [total(own) for own in zip(*self._serves, *self._in_window, strict=True)]
        for k, (begin, until) in enumerate(self.rests if self._given is None else ()):
            is_used = program.unknown(0, 1)
            program.at_most(is_used, used[k])
            program.implies(1 - is_used, until, begin)
            program.at_most(self._over[k], is_used)  # unused rests go last
            for serves in (*self._serves, *self._in_window):
                program.at_most(serves[k], is_used)
            program.implies(is_used if self._only_windows else 1.0, until, end)
        if self._given and self.rests:
            program.limit(self.rests[-1][1], end)

    def _limit_work(self, rule: Break, counts: list[Number], start: Number, end: Number) -> None:
        for truth, (begin, until) in zip(counts, self.rests, strict=True):
            self._program.implies(truth, begin + rule.duration, until)
        if rule.max_driving < math.inf:
            marks = [(before, before) for before in self._driven_before]
            self._limit_gaps(counts, 0.0, marks, self._driven, rule.max_driving)
        if rule.max_working < math.inf:
            self._limit_gaps(counts, start, self.rests, end, rule.max_working)

    def _limit_gaps(
        self,
        counts: list[Number],
        first: Number,
        marks: Sequence[tuple[Number, Number]],
        last: Number,
        most: float,
    ) -> None:
        """On a scale of driving or of time, no gap between the marks that count exceeds `most`."""
        program, reset = self._program, first
        for truth, (begin, end) in zip(counts, marks, strict=True):
            program.limit(begin - reset, most)
            earlier, reset = (
                reset,
                program.unknown(program.bounds(first)[0], program.bounds(end)[1]),
            )
            program.at_most(reset, end)
            program.implies(1 - truth, reset, earlier)
        program.limit(last - reset, most)

    def _pose_window(self, number: int, start: Number, end: Number) -> list[Number]:
        """Whether each rest holds the pause that a rule with a window asks for."""
        program, rule = self._program, self._rules[number]
        if rule.window is None:
            return [0.0] * len(self.rests)
        opens, closes = rule.window
        self._starts[number] = begin = program.unknown(opens, closes)
        holds: list[Number] = [program.binary() for _ in self.rests]
        for truth, (since, until) in zip(holds, self.rests, strict=True):
            program.implies(truth, since, begin)
            program.implies(truth, begin + rule.duration, until)
        program.at_most(total(holds), 1.0)
        exempt = program.maybe(opens, start) + program.maybe(end, closes)
        program.limit(1.0, total(holds) + exempt, weight=1e4)
        return holds

    @property
    def untidiness(self) -> Number:
        """Least for few, short and early rests."""
        return total(10 * (end - begin) + 1e-3 * begin for begin, end in self.rests)

    def decided(self, values: Sequence[float]) -> tuple[Pause, ...]:
        if self._given is not None:
            return self._given
        pauses = (pause for k in range(len(self.rests)) for pause in self._pauses_in(k, values))
        return tuple(sorted(pauses, key=lambda pause: pause.start))

    def _pauses_in(self, k: int, values: Sequence[float]) -> Iterator[Pause]:
        """One pause that lasts the whole rest, and one for each other window that it serves."""
        rules, (begin, end) = self._rules, (value_at(moment, values) for moment in self.rests[k])
        windows, limits = (
            [number for number, own in enumerate(truths) if value_at(own[k], values) > 0.5]
            for truths in (self._in_window, self._serves)
        )
        starts = {n: max(begin, (rules[n].window or (begin,))[0]) for n in windows}
        at_once = [number for number in windows if starts[number] - begin < 1e-6]
        if served := (at_once + limits) or windows:
            whole = max(served, key=lambda number: rules[number].duration)
            yield Pause(whole, begin, end - begin)
            for number in windows:
                if number != whole or number not in at_once:
                    yield Pause(number, starts[number], rules[number].duration)


def _is_limit(rule: Break) -> bool:
    return min(rule.max_driving, rule.max_working) < math.inf


def _most_rests(problem: Problem, tour: Tour, rule: Break, first: float, last: float) -> int:
    """Two stretches in a row are together over the limit, or the rest between them could go."""
    fleet = problem.fleets[tour.fleet]
    longest = min(last - first, fleet.shift)
    driving = min(longest, slowdown(fleet) * sum(road_times(fleet, tour)))
    count = int(rule.window is not None and first < rule.window[0] and last > rule.window[1])
    for time, most in ((driving, rule.max_driving), (longest, rule.max_working)):
        if time > most:
            most = max(most, 1e-9)
            # However long a wait is, one rest fills it.
            by_work = 2 * math.ceil(longest_busy(problem, tour) / most) + len(tour.steps) - 1
            count += min(2 * (math.ceil(time / most) - 1), by_work)
    return count
