"""The open decisions of fixed tours as one program, and its solution as tours again."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

from attrs import evolve, field, frozen

from evrpdsl.model.problem import Problem
from evrpdsl.model.solution import Solution, Tour
from evrpdsl.schedule.horizon import Horizon, horizon
from evrpdsl.schedule.linear import Linear, Number, total, value_at
from evrpdsl.schedule.nights import OpenNight
from evrpdsl.schedule.open_route import Discretisation, OpenWalk, is_open
from evrpdsl.schedule.program import LinearProgram, NotLinear
from evrpdsl.schedule.site_model import NightForm, SiteModel, Stays
from evrpdsl.schedule.solver import Guess, TimeLimit, minimize
from evrpdsl.schedule.symbolic import SymbolicInterpreter
from evrpdsl.verify.breaks import rests_of
from evrpdsl.verify.calls import calls_of
from evrpdsl.verify.charging_sites import by_site
from evrpdsl.verify.checked_walk import CheckedWalk
from evrpdsl.verify.deliveries import Deliveries, Position
from evrpdsl.verify.energy import given_session
from evrpdsl.verify.evaluation import shipments
from evrpdsl.verify.interpreter import Bindings, Interpreter
from evrpdsl.verify.structure import open_sites
from evrpdsl.verify.violations import Violations
from evrpdsl.verify.walk import RouteWalk, TimedCall, night_charger

FEW_NIGHTS, _FEW_STOPS = 4, 30  # with no more, days and nights are chosen together


@frozen(kw_only=True)
class ScheduleOptions:
    order: Sequence[int] | None = None  # in which the objectives rank
    limits: Mapping[int, float] = field(
        factory=dict
    )  # on objectives, turned so that less is better
    time: TimeLimit = field(factory=TimeLimit)
    guess: Solution = ()  # a schedule of the same stops, whose discrete choices a large plan keeps
    elastic: bool = False  # limits may be missed, as little as possible
    from_zero: bool = False  # where times are dates, routes may yet begin long before them
    blend: bool = True  # these three as in `Discretisation`
    near: Solution = ()
    zoom: int = 0
    nights: NightForm | None = None  # by default the closest relaxation that is quick


class ScheduleModel:
    def __init__(
        self, problem: Problem, tours: Solution, options: ScheduleOptions | None = None
    ) -> None:
        self.problem, self.tours = problem, tours
        self.options = options = options or ScheduleOptions()
        self.program = LinearProgram(options.elastic)
        self.times = horizon(problem, tours)
        self.walks: list[RouteWalk] = []
        self.sites: list[SiteModel] = []
        self.goals: list[Number] = [0.0] * len(problem.objectives)  # turned so that less is better
        self.reached: list[float] = []  # of the goals, once solved
        self.stays: Stays = {}  # once solved
        try:
            self._pose()
        except (NotLinear, TimeoutError):
            self.program.hopeless, self.program.exact = True, False

    def but(self, tours: Solution | None = None, **options: Any) -> "ScheduleModel":
        return type(self)(self.problem, tours or self.tours, evolve(self.options, **options))

    def _pose(self) -> None:
        problem, program = self.problem, self.program
        interpreter = SymbolicInterpreter(problem, program)
        deliveries = Deliveries(problem, self.tours)
        self._shares = self._pose_shares(deliveries)
        times = Horizon(0.0, self.times.end) if self.options.from_zero else self.times
        nights = []
        for number, tour in enumerate(self.tours):
            if self.options.time.stop():
                raise TimeoutError
            program.stage = number + 1
            if is_open(problem, tour):
                grid = Discretisation(self.options.blend, self._near(number), self.options.zoom)
                walk: RouteWalk = OpenWalk(interpreter, number + 1, tour, times, grid)
            else:
                walk = CheckedWalk(Interpreter(problem), number + 1, tour, Violations())
            walk.follow(calls_of(deliveries, number, self._shares))
            self.walks.append(walk)
            nights += self._pose_night(walk)
        program.stage = math.inf
        for _, _, _, shipped, capacity in shipments(problem, self.walks):
            program.limit(shipped, capacity)
        open_stops = sum(len(walk.stops) for walk in self.walks if isinstance(walk, OpenWalk))
        is_small = len(nights) <= FEW_NIGHTS and open_stops <= _FEW_STOPS
        form = self.options.nights or NightForm("cells" if is_small else "estimate")
        sessions = by_site(session for walk in self.walks for session in walk.sessions)
        elements = open_sites(problem, self.tours)
        for element in elements:
            site = element.axes["site"]
            own = [night for night in nights if night.site == site]
            self.sites.append(SiteModel(program, problem, element, sessions[site], own, form))
        interpreter.take_in([w.route for w in self.walks], [*elements, *deliveries.elements()])
        for rule in problem.rules:
            interpreter.require(rule)
        self.goals = [
            objective.sign * interpreter.value(objective.expression, Bindings())
            for objective in problem.objectives
        ]
        for number, most in self.options.limits.items():
            program.limit(self.goals[number], most)

    def _pose_shares(self, deliveries: Deliveries) -> Mapping[Position, Number]:
        shares: dict[Position, Number] = dict(deliveries.shares(Violations()))
        for site, _, positions in deliveries.groups():
            free = [(k, i) for k, i in positions if self.tours[k].steps[i].share is None]
            if self.problem.customers[site].split and len(free) > 1:
                rest = total(shares[position] for position in free)
                shares.update((position, self.program.unknown(0, 1)) for position in free)
                self.program.equal(total(shares[position] for position in free), rest)
        return shares

    def _near(self, number: int) -> list[TimedCall]:
        if not (near := self.options.near):
            return []
        deliveries = Deliveries(self.problem, near)
        walk = CheckedWalk(Interpreter(self.problem), number + 1, near[number], Violations())
        walk.follow(calls_of(deliveries, number, deliveries.shares(Violations())))
        return walk.stops

    def _pose_night(self, walk: RouteWalk) -> list[OpenNight]:
        """A night that is given stands, and holds an open day to it."""
        charger, given, program = (
            night_charger(self.problem, walk.tour),
            walk.tour.night,
            self.program,
        )
        if charger is None:
            return []
        if not (given and given.powers):
            walk.sessions = [session for session in walk.sessions if not session.night]
            walk.route.whole.values["night_cost"] = 0.0
            return [OpenNight(program, walk, charger)]
        if isinstance(walk, OpenWalk):
            night, session = OpenNight(program, walk, charger), given_session(walk, given)
            program.limit(night.ready - night.offset, session.begin)
            program.limit(session.end, night.due - night.offset)
            program.limit(night.energy, session.charged)
            program.limit(session.charged, night.energy)
            walk.sessions.append(session)
            walk.route.whole.values["night_cost"] = session.cost
        return []

    @property
    def is_relaxed(self) -> bool:
        """Whether the nights may cost more than the program says, or not be possible at all."""
        return any(site.is_relaxed for site in self.sites)

    @property
    def has_unlike_powers(self) -> bool:
        return any(site.has_unlike_powers for site in self.sites)

    @property
    def on_grid(self) -> bool:
        return any(isinstance(walk, OpenWalk) and walk.on_grid for walk in self.walks)

    def solve(self, relax: bool = False) -> Solution | None:
        """Among equally good schedules, the earliest, and then the one that charges least."""
        options, walks = self.options, [w for w in self.walks if isinstance(w, OpenWalk)]
        stops = [stop for walk in walks for stop in walk.stops]
        tidy = [stop.start + 1e-3 * (stop.charged or 0.0) for stop in stops]
        tidy += [walk.pauses.untidiness * len(walk.stops) for walk in walks]
        tidy += [night.untidiness for site in self.sites for night in site.nights]
        ranked = [self.goals[k] for k in options.order or range(len(self.goals))]
        goals = [total(self.program.slacks), *ranked, total(tidy)]
        if options.nights and options.nights.kind == "slots":
            # It is slow, and its peak only as exact as its digits.
            goals, self.program.gap = goals[:-1], 2e-6
        values = minimize(self.program, goals, options.time, self._guess(), relax)
        if values is None:
            return None
        self.reached = [value_at(goal, values) for goal in self.goals]
        tours = [self._decided(walk, values) for walk in self.walks]
        nights = [night for site in self.sites for night in site.decided(values)]
        self.stays = {number: bounds for number, bounds, _ in nights}
        for number, _, night in nights:
            tours[number - 1] = evolve(tours[number - 1], night=night)
        return tuple(tours)

    def peak_bounds(self) -> dict[int, tuple[float, float]]:
        """The least and the most that each site's open peak can be."""
        found = {}
        for site in self.sites:
            if isinstance(site.peak, Linear):
                ends = [
                    minimize(self.program, [sign * site.peak], self.options.time)
                    for sign in (1, -1)
                ]
                if ends[0] and ends[1]:
                    found[site.site] = value_at(site.peak, ends[0]), value_at(site.peak, ends[1])
        return found

    def _decided(self, walk: RouteWalk, values: Sequence[float]) -> Tour:
        if not isinstance(walk, OpenWalk):
            return walk.tour
        positions = ((walk.route.number - 1, index) for index in range(len(walk.stops)))
        return walk.decided([self._shares.get(position) for position in positions], values)

    def _guess(self) -> Guess:
        known: list[tuple[Number, float | None]] = []
        for walk, tour in zip(self.walks, self.options.guess, strict=False):
            if isinstance(walk, OpenWalk):
                for stop, step in zip(walk.stops, tour.steps, strict=True):
                    known += [(stop.start, step.start), (stop.charged, step.charged)]
                for rest, taken in zip(
                    walk.pauses.rests, rests_of(tour.pauses or ()), strict=False
                ):
                    known += zip(rest, taken, strict=True)
        return [(number, value) for number, value in known if value is not None]
