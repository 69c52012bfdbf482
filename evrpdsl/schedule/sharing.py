"""Plugs and power as rows: cumulative resources in continuous time."""

import math
from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

from evrpdsl.schedule.linear import Linear, Number, total
from evrpdsl.schedule.program import LinearProgram

_TIE = 1e-4  # of two uses that begin closer together, the one listed first counts as earlier
SLIVER = 2e-6  # a time too short to count


class Use(NamedTuple):
    """`amount` of a resource from `begin` to `end`, on a clock that all uses of a site share."""

    begin: Number
    end: Number
    amount: float
    route: int
    period: int = 0  # uses of different periods never meet


def limit_overlap(
    program: LinearProgram, uses: Sequence[Use], most: Number, cycle: float | None
) -> None:
    """The highest load is met where some use begins, so each counts those under way then."""
    lengths = [program.bounds(use.end - use.begin) for use in uses]
    kept = [(use, *length) for use, length in zip(uses, lengths, strict=True) if length[1] > SLIVER]
    if sum(use.amount for use, *_ in kept) <= max(program.bounds(most)[0], 0.0):
        return
    active: list[Number] = []
    for use, shortest, _ in kept:
        program.stage = use.route
        active.append(1.0 if shortest > SLIVER else 1 - program.maybe(use.end, use.begin))
    spans = [(program.bounds(use.begin)[0], program.bounds(use.end)[1]) for use, *_ in kept]
    # A tie must outweigh what the solver's tolerance lets through a big-M.
    width = max(high for _, high in spans) - min(low for low, _ in spans)
    tie = max(_TIE, 10 * program.tolerance * (width + (cycle or 0.0)))
    for i, (use, *_) in enumerate(kept):
        low, high = program.bounds(use.begin)
        loads = [use.amount * active[i]]
        for j, (other, *_) in enumerate(kept):
            program.stage = max(use.route, other.route)
            for shift in _shifts(low - spans[j][1], high - spans[j][0] + tie, cycle):
                if use.route != other.route or shift:
                    apart = _apart(program, other, use.begin - shift, tie * (j < i))
                    loads.append(
                        other.amount * _at_least(program, active[i] + active[j] - 1 - apart)
                    )
        program.limit(total(loads), most)
    program.stage = math.inf


def _shifts(low: float, high: float, cycle: float | None) -> list[float]:
    """Those whole cycles, or no time at all, that lie between the bounds."""
    if cycle is None:
        return [0.0] if low < 0 <= high else []
    return [lap * cycle for lap in range(math.ceil(low / cycle), math.floor(high / cycle) + 1)]


def _apart(program: LinearProgram, use: Use, moment: Number, margin: float) -> Number:
    """Can be above 0 only if `use` is not under way at `moment`."""
    over = program.maybe(use.end, moment)
    return over if over == 1.0 else over + program.maybe(moment + margin, use.begin)


def _at_least(program: LinearProgram, truth: Number) -> Number:
    if program.bounds(truth)[1] <= 0 or not isinstance(truth, Linear):
        return max(program.bounds(truth)[1], 0.0)
    result = program.unknown(0, 1)
    program.at_most(truth, result)
    return result


class Slot(NamedTuple):
    """A part of a `Timeline` in one lap."""

    key: tuple[int, int]  # the same in every lap
    begin: float  # of its cell
    end: float


class Timeline:
    """A circle of time, cut into cells at known moments, over which power is shared out.

    A cell only limits the energy drawn in it. That is exact if all draws begin and end at its
    bounds, and else a relaxation. With `events`, each cell is divided into slots of unknown length,
    and each event lies between two slots, which is exact again.
    """

    def __init__(
        self,
        program: LinearProgram,
        cycle: float,
        cuts: Iterable[float],
        events: Sequence[Linear] = (),
    ) -> None:
        self._program, self._cycle, self._is_exact = program, cycle, bool(events)
        self._cuts = [0.0]
        for cut in sorted(cut % cycle for cut in cuts):
            if cut - self._cuts[-1] > SLIVER and cut < cycle - SLIVER:
                self._cuts.append(cut)
        self._cuts.append(cycle)
        counts: dict[int, int] = defaultdict(int)
        for event in events:
            for cell in {cell for cell, _, _ in self._cells(*program.bounds(event))}:
                counts[cell] += 1
        self.lengths: dict[tuple[int, int], Number] = {}
        self._counts = [counts[cell] + 1 for cell in range(len(self._cuts) - 1)]
        for cell, (begin, end) in enumerate(pairwise(self._cuts)):
            parts: list[Number] = [end - begin]
            if counts[cell]:
                parts = [program.unknown(0, end - begin) for _ in range(self._counts[cell])]
                program.equal(total(parts), end - begin)
            self.lengths.update(((cell, k), part) for k, part in enumerate(parts))
        self._elapsed: dict[Linear, dict[Slot, Number]] = {}

    def _cells(self, low: float, high: float) -> Iterator[tuple[int, float, float]]:
        cuts, cycle = self._cuts, self._cycle
        for lap in range(math.floor(low / cycle), math.floor(high / cycle) + 1):
            first = max(bisect_right(cuts, low - lap * cycle + SLIVER) - 1, 0)
            last = min(bisect_left(cuts, high - lap * cycle - SLIVER), len(cuts) - 1)
            for cell in range(first, last):
                yield cell, lap * cycle + cuts[cell], lap * cycle + cuts[cell + 1]

    def _slots(self, low: float, high: float) -> list[Slot]:
        cells = self._cells(low, high)
        return [Slot((c, k), begin, end) for c, begin, end in cells for k in range(self._counts[c])]

    def overlaps(self, begin: Number, end: Number) -> Iterator[tuple[Slot, Number]]:
        """The time that lies between two moments in each slot."""
        for slot in self._slots(self._program.bounds(begin)[0], self._program.bounds(end)[1]):
            if time := self._before(end, slot) - self._before(begin, slot):
                yield slot, time

    def _before(self, moment: Number, slot: Slot) -> Number:
        if isinstance(moment, Linear):
            if moment not in self._elapsed:
                self._elapsed[moment] = self._locate(moment)
            if slot in self._elapsed[moment]:
                return self._elapsed[moment][slot]
        is_past = self._program.bounds(moment)[0] > (slot.begin + slot.end) / 2
        return self.lengths[slot.key] if is_past else 0.0

    def _locate(self, moment: Linear) -> dict[Slot, Number]:
        program, slots = self._program, self._slots(*self._program.bounds(moment))
        if not slots:
            return {}
        if not self._is_exact:
            ramps = program.ramps(moment, [slots[0].begin, *(slot.end for slot in slots)])
            return dict(zip(slots, ramps, strict=True))
        past = [program.binary() for _ in slots]
        for earlier, later in pairwise(past):
            program.at_most(later, earlier)
        parts = [program.product(p, self.lengths[s.key]) for p, s in zip(past, slots, strict=True)]
        program.equal(moment, slots[0].begin + total(parts))
        return dict(zip(slots, parts, strict=True))
