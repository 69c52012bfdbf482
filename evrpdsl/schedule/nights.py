"""A vehicle's night at the depot as unknowns: when it is plugged in, and its power over time."""

import math
from collections.abc import Iterable, Sequence
from itertools import pairwise

from attrs import define, field

from evrpdsl.model.problem import Charger
from evrpdsl.model.solution import Night
from evrpdsl.schedule.clock import steps_between
from evrpdsl.schedule.linear import Linear, Number, total, value_at
from evrpdsl.schedule.open_route import amounts_by_piece
from evrpdsl.schedule.program import LinearProgram
from evrpdsl.schedule.sharing import SLIVER, Slot, Timeline
from evrpdsl.verify.violations import ALLOWANCE
from evrpdsl.verify.walk import Flow, RouteWalk

_SHORTEST_CHARGE = 1 / 1440  # of a day: what a full charge takes where the charger sets no limit


@define(eq=False)
class Phase:
    """The part of a night on one piece of the charging curve. Times are on the site's clock."""

    energy: Number
    power: float  # the most
    begin: Number = 0.0
    end: Number = 0.0
    draws: dict[Slot, Number] = field(factory=dict)  # of energy


class OpenNight:
    def __init__(self, program: LinearProgram, walk: RouteWalk, charger: Charger) -> None:
        problem, battery = walk.problem, walk.fleet.battery
        assert battery is not None
        self._program, self.walk = program, walk
        self.site = walk.tour.steps[-1].site
        self._price = problem.depots[self.site].price
        self.offset = walk.tour.period * problem.day  # of the site's clock from the route's
        self.ready: Number = walk.stops[-1].departure + self.offset
        self.due: Number = walk.stops[0].start + problem.day + self.offset
        level = -program.largest([-walk.level, -battery.initial])
        self.energy: Number = battery.initial - level
        unlimited = battery.size / (_SHORTEST_CHARGE * problem.day)
        pieces = amounts_by_piece(program, charger, level, battery.initial)
        if program.bounds(self.energy)[1] <= ALLOWANCE:
            pieces = []
        self.phases = [Phase(energy, 1 / pace if pace else unlimited) for energy, pace in pieces]
        self.shortest: Number = total(phase.energy * (1 / phase.power) for phase in self.phases)
        over = self.ready + self.shortest - self.due
        if self.phases and (most := program.bounds(over)[1]) > 0:
            # A route that needs no charge may last over a day, and an elastic one may be late.
            excuse = (
                program.maybe(self.energy, 0.0)
                if program.bounds(self.ready - self.due)[1] > 0
                else 0.0
            )
            extra = program.unknown(0, most) if program.elastic or excuse else 0.0
            program.limit(extra, most * excuse)
            program.at_most(over, extra)
            self.due += extra

    def estimate_cost(self) -> None:
        """At the least, whenever it charges and whoever else does."""
        if self._price:
            self.walk.route.whole.values["night_cost"] = min(self._price.values) * self.energy

    def place(self, holds_a_plug: bool, times: Sequence[float] | None = None) -> None:
        """Give the phases their bounds: these `times`, or the tour's stay, or unknowns."""
        program, stay = self._program, self.walk.tour.night
        low, high = program.bounds(self.ready)[0], program.bounds(self.due)[1]
        moments: list[Number] = list(times or ())
        if not moments:
            ends: list[Number] = [self.ready, self.due]
            if stay:
                ends = [stay.times[0] + self.offset, stay.times[-1] + self.offset]
            elif holds_a_plug:
                ends = [program.unknown(low, high) for _ in ends]
            moments = [ends[0], *(program.unknown(low, high) for _ in self.phases[1:]), ends[1]]
            program.limit(self.ready, moments[0])
            program.limit(moments[-1], self.due)
        for phase, (begin, end) in zip(self.phases, pairwise(moments), strict=True):
            phase.begin, phase.end = begin, end
            if not times:
                program.at_most(begin + phase.energy * (1 / phase.power), end)

    def confine(self, ready: float, due: float, near: Sequence[float] | None, reach: float) -> None:
        """Let the phases overlap in this window, each within `reach` of where it was."""
        for k, phase in enumerate(self.phases):
            phase.begin = max(ready, near[k] - reach) if near else ready
            phase.end = min(due, near[k + 1] + reach) if near else due

    def cuts(self) -> list[float]:
        """The moments at which its price changes, on the site's clock."""
        if not self._price:
            return []
        low = self._program.bounds(self.phases[0].begin)[0] - self.offset
        high = self._program.bounds(self.phases[-1].end)[1] - self.offset
        return [since + self.offset for since, _, _ in steps_between(self._price, low, high)[1:]]

    def draw_on(self, timeline: Timeline) -> None:
        program, costs = self._program, []
        for phase in self.phases:
            low, high = program.bounds(phase.begin)[0], program.bounds(phase.end)[1]
            for slot, time in timeline.overlaps(phase.begin, phase.end):
                if isinstance(time, Linear):
                    draw: Number = program.unknown(0, phase.power * (slot.end - slot.begin))
                    program.at_most(draw, phase.power * time)
                else:  # in terms of power, whose round-off a short slot would otherwise magnify
                    draw = program.unknown(0, phase.power) * time
                phase.draws[slot] = draw
                if self._price:
                    middle = (max(slot.begin, low) + min(slot.end, high)) / 2
                    costs.append(self._price.at(middle - self.offset) * draw)
            drawn = total(phase.draws.values())
            program.equal(drawn, phase.energy)
        self.walk.route.whole.values["night_cost"] = total(costs)

    @property
    def untidiness(self) -> Number:
        """Least if it charges early, and holds its plug no longer than it must."""
        if not self.phases:
            return 0.0
        origin, day = self._program.bounds(self.ready)[0], self.walk.problem.day
        size = max(self._program.bounds(self.energy)[1], ALLOWANCE)
        draws = (item for phase in self.phases for item in phase.draws.items())
        return total(1e-3 * min(s.end - origin, 3 * day) / size * draw for s, draw in draws)

    def bounds_at(self, values: Sequence[float]) -> list[float]:
        moments = (self.phases[0].begin, *(phase.end for phase in self.phases))
        return [value_at(moment, values) for moment in moments]

    def decided(self, values: Sequence[float]) -> Night | None:
        flows = []
        for phase in self.phases:
            first, last = value_at(phase.begin, values), value_at(phase.end, values)
            energies: dict[tuple[float, float], float] = {}
            for slot, draw in phase.draws.items():
                cell = max(slot.begin, first), min(slot.end, last)
                energies[cell] = energies.get(cell, 0.0) + value_at(draw, values)
            flows += [Flow(a, b, e / (b - a)) for (a, b), e in energies.items() if b - a > SLIVER]
        return self.night_of(flows)

    def night_of(self, flows: Iterable[Flow]) -> Night | None:
        """From the first power to the last, or over the stay that the tour gives."""
        stay = self.walk.tour.night
        times: list[float] = [stay.times[0]] if stay else []
        powers: list[float] = []

        def extend(until: float, power: float) -> None:
            if powers and math.isclose(power, powers[-1], rel_tol=1e-10):
                times[-1] = max(until, times[-1])
            elif until - times[-1] > (0.0 if power else SLIVER):
                times.append(until)
                powers.append(power)

        for flow in flows:
            if flow.power * (flow.end - flow.begin) > ALLOWANCE / 1000:
                times = times or [flow.begin - self.offset]
                extend(flow.begin - self.offset, 0.0)
                extend(flow.end - self.offset, flow.power)
        if stay:
            extend(stay.times[-1], 0.0)
        return Night(tuple(times), tuple(powers)) if powers else stay
