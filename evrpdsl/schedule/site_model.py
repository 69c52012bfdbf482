"""All that happens at one depot or station, as rows: plugs, power and the nights."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import Literal, TypeAlias

from attrs import field, frozen

from evrpdsl.model.problem import Problem
from evrpdsl.model.solution import Night
from evrpdsl.schedule import plug_chains
from evrpdsl.schedule.horizon import reading_of
from evrpdsl.schedule.linear import Linear, Number, total
from evrpdsl.schedule.nights import OpenNight
from evrpdsl.schedule.program import LinearProgram
from evrpdsl.schedule.sharing import Timeline, Use, limit_overlap
from evrpdsl.verify.charging_sites import cycle_of
from evrpdsl.verify.elements import Element
from evrpdsl.verify.walk import ChargingSession

Stays: TypeAlias = Mapping[int, Sequence[float]]  # by route: the bounds of its night's phases


@frozen
class NightForm:
    """How closely open nights are modelled.

    `estimate` and `cells` are relaxations, and `slots` is exact but slow (see `Timeline`). `chains`
    is a heuristic for days that are decided. `cells` with `stays` is exact for those stays.
    """

    kind: Literal["estimate", "cells", "slots", "chains"]
    stays: Stays = field(factory=dict)
    plugs: Mapping[int, int] = field(factory=dict)  # by site: how many the chains should use
    peaks: Mapping[int, tuple[float, float]] = field(factory=dict)  # by site: bounds for `slots`
    reach: float = 0.0  # how far the chains may move the bounds of `stays`
    cautious: bool = False  # the chains reckon with each plug's highest power throughout


class SiteModel:
    def __init__(
        self,
        program: LinearProgram,
        problem: Problem,
        element: Element,
        sessions: Sequence[ChargingSession],
        nights: Sequence[OpenNight],
        form: NightForm,
    ) -> None:
        """Gives `element` its `plugs` and `peak`. `sessions` are all but the open `nights`."""
        self._program, self._problem, self._form = program, problem, form
        self.site, self._cycle = element.axes["site"], cycle_of(problem)
        self._facility = facility = problem.facilities[self.site]
        self.nights = [night for night in nights if night.phases]
        reads = reading_of(problem).variables
        self.buys_plugs = ("site", "plugs") in reads and facility.min_plugs != facility.max_plugs
        self._buys_peak, self._grid = ("site", "peak") in reads, getattr(facility, "grid", math.inf)
        self._holds = [self._use(session, session.begin, session.end, 1.0) for session in sessions]
        self._draws = [self._use(session, *flow) for session in sessions for flow in session.flows]
        self._strongest = sum(max((f.power for f in s.flows), default=0.0) for s in sessions)
        self._strongest += sum(max(p.power for p in night.phases) for night in self.nights)
        self._limits_power = self._buys_peak or self._grid < self._strongest
        self.chains: list[list[plug_chains.PlugJob]] = []
        self.is_relaxed = bool(self.nights) and form.kind == "estimate"
        if form.kind == "estimate":
            for night in self.nights:
                night.estimate_cost()
            self.nights = []
        element.values["plugs"] = self._chain_plugs() if self._is_chained else self._pose_plugs()
        element.values["peak"] = self.peak = self._pose_power()

    @property
    def _is_chained(self) -> bool:
        return self._form.kind == "chains" and bool(self.nights)

    def _use(self, session: ChargingSession, begin: Number, end: Number, amount: float) -> Use:
        route = session.route
        offset = route.period * self._problem.day if self._cycle else 0.0
        return Use(
            begin + offset, end + offset, amount, route.number, route.period * (not self._cycle)
        )

    def _limit(self, uses: Sequence[Use], most: Number) -> None:
        for period in sorted({use.period for use in uses}):
            own = [use for use in uses if use.period == period]
            limit_overlap(self._program, own, most, self._cycle)

    def _pose_plugs(self) -> Number:
        facility, holds = self._facility, list(self._holds)
        users = len(holds) + len(self.nights)
        most = users if facility.max_plugs is None else facility.max_plugs
        binds = self.buys_plugs or most < users
        for night in self.nights:
            number = night.walk.route.number
            night.place(binds, self._form.stays.get(number))
            holds.append(Use(night.phases[0].begin, night.phases[-1].end, 1.0, number))
        plugs: Number = float(most if binds else facility.min_plugs)
        if self.buys_plugs:
            plugs = self._program.unknown(facility.min_plugs, min(most, users), whole=True)
        if binds:
            self._limit(holds, plugs)
        return plugs

    def _chain_plugs(self) -> Number:
        """As many plugs as were asked for, or more if the nights need them."""
        assert self._cycle is not None
        facility, users = self._facility, len(self._holds) + len(self.nights)
        self.most_plugs = users if facility.max_plugs is None else min(users, facility.max_plugs)
        asked = self._form.plugs.get(self.site, 0) if self.buys_plugs else self.most_plugs
        plugs = max(asked, min(facility.min_plugs, users), 1)
        while not (found := plug_chains.chains(self.nights, self._holds, plugs, self._cycle)):
            if (plugs := plugs + 1) > users:  # some night is longer than the day
                self._program.hopeless, self.nights = True, []
                return 0.0
        self.chains, self.plugs = found, plugs
        for job in (job for chain in found for job in chain):
            if job.night:
                near = self._form.stays.get(job.night.walk.route.number)
                job.night.confine(
                    job.ready - job.shift, job.due - job.shift, near, self._form.reach
                )
        return float(max(plugs, facility.min_plugs))

    def listed_stays(self) -> Stays:
        """Stays that are sure to fit plugs and grid, if a list schedule finds any."""
        for plugs in range(1, self.most_plugs + 1) if self.chains else ():
            if found := plug_chains.list_schedule(self.nights, self._holds, plugs, self._grid):
                return found
        return {}

    def _pose_power(self) -> Number:
        program, grid = self._program, self._grid
        if not self._limits_power:
            for group in self._plug_groups():
                self._timeline(group, ())
            return 0.0
        in_slots = self._form.kind == "slots" and bool(self.nights)
        peak: Number = grid
        if self._buys_peak or program.elastic:
            most = self._strongest if program.elastic else min(grid, self._strongest)
            bounds = self._form.peaks.get(self.site, (0.0, most))
            peak = program.in_digits(*bounds) if in_slots else program.unknown(*bounds)
            program.limit(peak, grid)
        self._limit(self._draws, peak)
        if self.nights:
            self._share_power(peak)
        return peak

    @property
    def has_unlike_powers(self) -> bool:
        """Whether cutting a plug's profile into stays changes the power that it draws."""
        groups = self._plug_groups()
        return any(len({p.power for night in group for p in night.phases}) > 1 for group in groups)

    def _plug_groups(self) -> list[list[OpenNight]]:
        if self.chains:
            return [
                nights for chain in self.chains if (nights := [j.night for j in chain if j.night])
            ]
        return [[night] for night in self.nights]

    def _timeline(self, nights: Sequence[OpenNight], draws: Sequence[Use]) -> Timeline:
        assert self._cycle is not None
        program = self._program
        phases = [phase for night in nights for phase in night.phases]
        moments = [moment for phase in phases for moment in (phase.begin, phase.end)]
        moments += [moment for draw in draws for moment in (draw.begin, draw.end)]
        events = list(dict.fromkeys(moment for moment in moments if isinstance(moment, Linear)))
        cuts = [moment for moment in moments if not isinstance(moment, Linear)]
        cuts += [cut for night in nights for cut in night.cuts()]
        in_slots = self._form.kind == "slots" and self._limits_power
        if self._limits_power and not in_slots:
            cuts += [bound for event in events for bound in program.bounds(event)]
            self.is_relaxed |= bool(events)
        timeline = Timeline(program, self._cycle, cuts, events if in_slots else ())
        for night in nights:
            night.draw_on(timeline)
        for group in self._plug_groups() if self.chains else ():
            if group[0] in nights:
                for key, busy in _busy(group).items():
                    program.at_most(busy * (1 / timeline.lengths[key]), 1.0)  # type: ignore[operator]
        return timeline

    def _share_power(self, peak: Number) -> None:
        program, timeline = self._program, self._timeline(self.nights, self._draws)
        energies: dict[tuple[int, int], list[Number]] = defaultdict(list)
        for group in self._plug_groups():
            phases = [phase for night in group for phase in night.phases]
            highest = max(phase.power for phase in phases)
            for phase in phases:
                for slot, draw in phase.draws.items():
                    energies[slot.key].append(
                        draw * (highest / phase.power if self._form.cautious else 1.0)
                    )
        for use in self._draws:
            for slot, time in timeline.overlaps(use.begin, use.end):
                energies[slot.key].append(use.amount * time)
        for key, drawn in energies.items():
            length = timeline.lengths[key]
            if isinstance(length, Linear):
                program.at_most(total(drawn), program.product(peak, length))
            else:
                program.at_most(total(drawn) * (1 / length), peak)

    def decided(self, values: Sequence[float]) -> Iterator[tuple[int, list[float], Night | None]]:
        """Each night's route, the bounds of its phases, and the night."""
        for chain in self.chains:
            for night, bounds, flows in plug_chains.stays(chain, values):
                yield night.walk.route.number, bounds, night.night_of(flows)
        for night in () if self.chains else self.nights:
            yield night.walk.route.number, night.bounds_at(values), night.decided(values)


def _busy(nights: Sequence[OpenNight]) -> dict[tuple[int, int], Number]:
    """By slot, the time that these nights would need at full power."""
    times: dict[tuple[int, int], list[Number]] = defaultdict(list)
    for phase in (phase for night in nights for phase in night.phases):
        for slot, draw in phase.draws.items():
            times[slot.key].append(draw * (1 / phase.power))
    return {key: total(each) for key, each in times.items() if len(each) > 1}
