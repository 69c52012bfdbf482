"""Following a tour whose open decisions are unknowns, and whose limits are rows of a program."""

import math
from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from attrs import evolve, frozen

from evrpdsl.model.problem import Battery, Charger, Problem
from evrpdsl.model.solution import Step, Tour
from evrpdsl.schedule.clock import Clock
from evrpdsl.schedule.horizon import Horizon, reading_of, start_bounds
from evrpdsl.schedule.linear import Linear, Number, Tabulated, total, value_at
from evrpdsl.schedule.pauses import OpenPauses
from evrpdsl.schedule.program import STRICT, LinearProgram
from evrpdsl.schedule.symbolic import SymbolicInterpreter
from evrpdsl.verify.calls import Call
from evrpdsl.verify.checked_walk import driving_times
from evrpdsl.verify.walk import ChargingSession, Flow, Limit, RouteWalk, TimedCall, allows_pause

CELLS = 16  # into which a range is cut, and then each cell around the best again
# An elastic program is late rather than early, and flat only where no charging could help:
# those are the misses that a person expects to be told of.
_WEIGHTS = {"reserve": 1e3, "final": 1e3, "departure": 1e3, "capacity": 1e3}


@frozen
class Discretisation:
    """How ranges of speed, and times in traffic whose speed is read, are made discrete."""

    blend: bool = True  # a speed may be a mix of levels, which needs no branching
    near: Sequence[TimedCall] = ()  # the stops of an earlier solution, around which cells are finer
    zoom: int = 0

    def points(self, low: float, high: float, centre: float | None) -> list[float]:
        points = np.linspace(low, high, CELLS + 1)
        if centre:
            reach = (high - low) / CELLS / (CELLS / 2) ** self.zoom
            fine = np.linspace(centre - reach, centre + reach, CELLS + 1)
            points = np.union1d(points, fine.clip(low, high))
        return points.tolist()


def is_open(problem: Problem, tour: Tour) -> bool:
    """Whether a decision of the tour's day is left to be made."""
    fleet = problem.fleets[tour.fleet]

    def undecided(index: int, step: Step) -> bool:
        customer, charger = problem.customers.get(step.site), fleet.chargers.get(step.site)
        reloads = 0 < index < len(tour.steps) - 1 and step.site in fleet.depot_chargers
        chooses = step.request is None and (reloads or (charger is not None and not charger.fills))
        return (
            step.start is None
            or (step.charged is None and chooses)
            or (step.speed is None and index > 0 and fleet.chooses_speed)
            or (step.share is None and customer is not None and customer.split)
        )

    pauses_open = tour.pauses is None and bool(fleet.breaks)
    return pauses_open or any(undecided(*numbered) for numbered in enumerate(tour.steps))


def amounts_by_piece(
    program: LinearProgram, charger: Charger, before: Number, after: Number
) -> list[tuple[Number, float]]:
    """(energy, time per energy) on each piece of the curve. Beyond its ends no time passes."""
    levels, times = list(charger.levels), list(charger.times)
    if (lowest := program.bounds(before)[0]) < 0 and program.elastic:
        levels, times = [lowest, *levels], [0.0, *times]
    if (highest := program.bounds(after)[1]) > levels[-1] and program.elastic:
        levels, times = [*levels, highest], [*times, times[-1]]
    ramps = zip(program.ramps(before, levels), program.ramps(after, levels), strict=True)
    return [
        (high - low, (later - earlier) / (above - below))
        for (low, high), (below, above), (earlier, later) in zip(
            ramps, pairwise(levels), pairwise(times), strict=True
        )
        if above > below and high - low
    ]


class OpenWalk(RouteWalk):
    def __init__(
        self,
        interpreter: SymbolicInterpreter,
        number: int,
        tour: Tour,
        times: Horizon,
        grid: Discretisation,
    ) -> None:
        super().__init__(interpreter, number, tour)
        self.program, self._clock = interpreter.program, Clock(interpreter.program)
        self._times, self._grid = times, grid
        self.on_grid = False  # a finer grid may give a better schedule

    def follow(self, calls: list[Call]) -> None:
        program, times = self.program, self._times
        self._earliest, self._latest = start_bounds(
            self.problem, self.tour, calls, times, program.elastic
        )
        last = self._latest[-1] if calls[-1].kind == "depot" else max(times.end, self._latest[-1])
        self._latest.append(last)
        self.pauses = OpenPauses(program, self.problem, self.tour, self._earliest[0], last)
        super().follow(calls)
        self.pauses.finish(self.stops[0].start, self.stops[-1].departure)

    def larger(self, left: Number, right: Number) -> Number:
        return self.program.largest([left, right])

    def overflow(self, energy: Number, battery: Battery) -> Number:
        regains = self.program.bounds(energy)[0] < 0
        return super().overflow(energy, battery) if regains else 0.0

    def at_most(
        self, limit: Limit, call: Call, low: Number, high: Number, dimension: int = 0
    ) -> None:
        self.program.limit(low, high, _WEIGHTS.get(limit, 1.0))

    @property
    def _earlier(self) -> TimedCall | None:
        """The stop in hand, in the solution that the grid is refined around."""
        return self._grid.near[len(self.stops)] if self._grid.near else None

    @property
    def _may_pause(self) -> bool:
        return all(self.problem.requests[k].max_ride == math.inf for k in self._boarded)

    def speed(self, call: Call, distance: float) -> tuple[Number, Number]:
        fleet, given = self.fleet, call.step.speed
        if given is not None or not fleet.chooses_speed:
            speed = fleet.speeds[-1] if given is None else given
            speed = min(max(speed, fleet.speeds[0]), fleet.speeds[-1])
            return speed, distance / speed
        levels = list(fleet.speeds)
        if fleet.speed_is_range:
            self.on_grid, earlier = True, self._earlier
            levels = self._grid.points(levels[0], levels[-1], earlier.speed if earlier else None)
        blends = self._grid.blend and fleet.speed_is_range and not fleet.traffic
        weights = self.program.choice(len(levels), not blends)
        return Tabulated(weights, levels), Tabulated(weights, [distance / v for v in levels])

    def travel(
        self, road: tuple[int, int], departure: Number, time: Number
    ) -> tuple[Number, Number]:
        program, traffic, index = self.program, self.fleet.traffic, len(self.stops)
        least, most = program.bounds(time)
        if not most or not (traffic or self.pauses.rests):
            return departure + time, time
        fastest, driving = self.fleet.time.item(road) or least, time
        if traffic:
            shares = traffic.on_arc(*road)
            if not (self.pauses.rests or isinstance(departure, Linear) or isinstance(time, Linear)):
                ((_, end),) = driving_times(shares, time / fastest, (), departure, time)
                return end, end - departure
            driving = self._driving(least, max(most, fastest / min(shares.values)), fastest, road)
        soonest = self._earliest[index - 1] + self.stops[-1].call.service + least
        arrival = program.unknown(soonest, self._latest[index])
        charged = self.stops[-1].charged is not None
        rests = self.pauses.on_leg(departure, arrival, driving, self._may_pause, charged)
        program.equal(arrival, departure + driving + total(rest.delay for rest in rests))
        if traffic:
            rates = [_capped(share, fastest, time) for share in shares.values]

            def covered(begin: Number, end: Number) -> Number:
                spent = self._clock.between(shares, begin, end)
                return total(map(program.product, rates, spent))

            lost = (program.product(rest.taken, covered(rest.begin, rest.end)) for rest in rests)
            program.equal(covered(departure, arrival) - total(lost), fastest)
        return arrival, driving

    def _driving(self, least: float, most: float, fastest: float, road: tuple[int, int]) -> Number:
        """The time at the wheel in traffic; on a grid if the speed, its reciprocal, is read."""
        if most <= least:
            return least
        driving = self.program.unknown(least, most)
        if ("arc", "speed") not in reading_of(self.problem).variables:
            return driving
        assert self.fleet.traffic is not None
        self.on_grid, self.program.exact, earlier = True, False, self._earlier
        steady = [fastest / share for share in self.fleet.traffic.on_arc(*road).values]
        points = self._grid.points(least, most, earlier.driving if earlier else None)
        return self.program.interpolated(
            driving, sorted({*points, *np.clip(steady, least, most).tolist()})
        )

    def slowed(self, speed: Number, free: Number, driven: Number) -> Number:
        if isinstance(speed, Tabulated) and isinstance(free, Tabulated):
            speed, free = speed.table[0], free.table[0]
        if isinstance(driven, Tabulated) and all(driven.table):
            return Tabulated(driven.weights, [speed * free / time for time in driven.table])  # type: ignore[misc, operator]
        return 0.0 if isinstance(driven, Linear) else super().slowed(speed, free, driven)

    def start(self, call: Call, arrival: Number | None) -> Number:
        program, index = self.program, len(self.stops)
        start: Number | None = call.step.start
        if start is None:
            start = self._open_start(call, self._earliest[index], self._latest[index])
            if arrival is not None:
                program.at_most(arrival, start)
        elif arrival is not None:
            program.limit(arrival, start)
        if not allows_pause(call):
            self.pauses.keep_clear(start, start + call.service, index > 0 and self._may_pause)
        return start

    def _open_start(self, call: Call, earliest: float, latest: float) -> Number:
        program = self.program
        program.at_most(earliest, max(latest, earliest) if program.elastic else latest)
        start = program.unknown(earliest, latest) if latest > earliest else earliest
        windows = [(opens, min(closes, self._times.end)) for opens, closes in call.windows]
        if len(windows) == 1:
            program.limit(start, windows[0][1])
        else:
            weights = program.choice(len(windows))
            opens, closes = (
                [end - earliest for end in ends] for ends in zip(*windows, strict=True)
            )
            program.at_most(Tabulated(weights, opens), start - earliest)
            program.limit(start - earliest, Tabulated(weights, closes))
        return start

    def charge(self, stop: TimedCall, charger: Charger, begin: Number) -> ChargingSession:
        program, site, index = self.program, stop.call.step.site, len(self.stops)
        after, made = self._charged_to(stop.call, charger)
        session = ChargingSession(
            site, self.route, stop.start, begin, after - self.level, made=made
        )
        now, instant = begin + charger.fixed_time * made, []
        for amount, pace in amounts_by_piece(program, charger, self.level, after):
            if pace:
                end = program.within(
                    now + amount * pace, self._earliest[index], self._latest[index + 1]
                )
                session.flows.append(Flow(now, end, 1 / pace))
                now = end
            else:
                instant.append(amount)
        session.end = now
        if price := self.problem.facilities[site].price:
            costs = [f.power * self._clock.integral(price, f.begin, f.end) for f in session.flows]
            if instant:
                costs.append(program.product(self._clock.at(price, stop.start), total(instant)))
            session.cost = total(costs)
        return session

    def _charged_to(self, call: Call, charger: Charger) -> tuple[Number, Number]:
        """The level after the stop, and whether it counts as a charge."""
        assert self.fleet.battery is not None
        program, before, size = self.program, self.level, self.fleet.battery.size
        given, optional = call.step.charged, call.kind == "reload"
        if optional and given is not None and given <= STRICT / 10:
            return before, 0.0
        if charger.fills and not (optional and given is None):
            return size, 1.0
        if given is not None:
            program.limit(before + given, size)
            return before + given, 1.0
        lowest = program.bounds(before)[0]
        after = program.unknown(min(size, lowest if program.elastic else max(lowest, 0.0)), size)
        program.at_most(before, after)
        if not optional:
            return after, 1.0
        made = program.binary()
        program.implies(1 - made, after, before)
        program.implies(made, before + STRICT, after)
        if charger.fills:
            program.implies(made, size, after)
        return after, made

    def decided(self, shares: Sequence[Number | None], values: Sequence[float]) -> Tour:
        """The tour with its day decided. Decisions that were given stay, right or wrong."""
        steps = map(_decided, self.stops, shares, [values] * len(shares))
        pauses = self.pauses.decided(values) if self.fleet.breaks else None
        return evolve(self.tour, steps=tuple(steps), pauses=pauses)


def _capped(share: float, fastest: float, time: Number) -> Number:
    """The share of the top speed at which an arc is driven, if its chosen speed takes `time`."""
    if isinstance(time, Tabulated):
        return Tabulated(time.weights, [min(share, fastest / each) for each in time.table])
    assert not isinstance(time, Linear)
    return min(share, fastest / time)


def _decided(stop: TimedCall, share: Number | None, values: Sequence[float]) -> Step:
    step, speed = stop.call.step, stop.speed
    if isinstance(speed, Tabulated):
        # Blended levels stand for the one speed that takes the same time.
        pace = Linear({k: 1 / level for k, level in speed.terms.items()})
        speed = 1 / value_at(pace, values)
    found = {"start": stop.start, "charged": stop.charged, "speed": speed, "share": share}
    return evolve(
        step,
        **{
            name: max(value_at(number, values), 0.0) + 0.0  # type: ignore[arg-type]
            for name, number in found.items()
            if number is not None and getattr(step, name) is None
        },
    )
