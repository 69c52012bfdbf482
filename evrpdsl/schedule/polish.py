"""A last look at a valid plan, so that a driver would accept it whichever back end found it.

The search times each route on its own, which can fall short where routes are tied together. And
where something is free, a back end has no reason to avoid it: a wait, a charge of no use, a stop.
"""

import math
from collections.abc import Iterator
from itertools import islice

from attrs import evolve

from evrpdsl.model.expressions import TOLERANCE, Aggregate, Expression, Operation, walk
from evrpdsl.model.plan import Route
from evrpdsl.model.problem import Problem
from evrpdsl.model.solution import Solution, Step, Tour
from evrpdsl.schedule.formulation import FEW_NIGHTS
from evrpdsl.schedule.greedy import without_surplus
from evrpdsl.schedule.ranking import Schedule, goals_of
from evrpdsl.schedule.scheduler import best_schedule, reopened
from evrpdsl.schedule.solver import TimeLimit
from evrpdsl.verify import evaluate
from evrpdsl.verify.evaluation import check_route
from evrpdsl.verify.structure import reloads_of

_SHARED = {"rules between visits", "plugs", "grid", "overnight charging", "prices by the hour"}
_HARD_TO_TIME = {"breaks", "traffic"}
_NOTHING = 1e-4  # of energy
_FEW_STOPS = 60  # in a plan that is scheduled anew as a whole when one stop goes
_STOPS_FOLLOWED = 10_000  # in all trials together of doing without a stop
# What no schedule can mend once every charge is a full one.
_OF_THE_STOPS = ("reserve", "final", "capacity")


def routes_interact(problem: Problem) -> bool:
    objectives = (node for objective in problem.objectives for node in walk(objective.expression))
    return (
        not _SHARED.isdisjoint(problem.features)
        or "split deliveries" in problem.features
        or any(_spans_routes(rule.holds) for rule in problem.rules)
        or any(_spans_routes(node) and not _adds_up(node) for node in objectives)
    )


def is_worth_timing(problem: Problem) -> bool:
    """Whether the scheduler may do better than the search's schedule of the same stops."""
    return routes_interact(problem) or not _HARD_TO_TIME.isdisjoint(problem.features)


def _spans_routes(expression: Expression) -> bool:
    return any(
        isinstance(node, Aggregate) and not (node.within_route or node.within_trip)
        for node in walk(expression)
    )


def _adds_up(node: Expression) -> bool:
    if isinstance(node, Operation):
        return node.operator in ("add", "sub", "neg", "mul", "div")
    return isinstance(node, Aggregate) and node.kind == "sum"


class Polisher:
    """Each step replaces `best` by a valid schedule that is no worse, or leaves it."""

    def __init__(self, problem: Problem, found: Schedule, time: TimeLimit) -> None:
        self.problem, self.best, self._time = problem, found, time

    def run(self, untimed: bool) -> None:
        """A plan is `untimed` if its back end did not mind when, as a MILP solver does not."""
        problem = self.problem
        self._trim_charges()
        if "time" in problem.units.names:  # times of day, which a driver will go by
            self._leave_late()
        if untimed or is_worth_timing(problem) or self._trimmed() != self.best.tours:
            self._reschedule(untimed)
        self._drop_needless_stops()
        if "time" in problem.units.names:
            self._leave_late()

    def _accept(self, found: Schedule, ties: bool = True) -> bool:
        if found.plan.violations:
            return False
        pairs = zip(goals_of(found.plan), goals_of(self.best.plan), strict=True)
        better = [a < b for a, b in pairs if not math.isclose(a, b, rel_tol=1e-9, abs_tol=1e-6)]
        if all(better if self.problem.versus else better[:1]) and (ties or better):
            self.best = found
            return True
        return False

    def _try(self, tours: Solution) -> bool:
        """Starts that `tours` leave open are the earliest."""
        if tours == self.best.tours or self._time.stop():
            return False
        plan = evaluate(self.problem, tours)
        timed = tuple(map(_with_starts, tours, plan.routes))
        return self._accept(Schedule(timed, plan))

    def _schedule(self, tours: Solution, guess: Solution = ()) -> Schedule:
        """On a front, no objective may gain at the cost of another."""
        if self._time.stop():
            return self.best
        goals = enumerate(goals_of(self.best.plan) if self.problem.versus else ())
        return best_schedule(
            self.problem,
            tours,
            self._time.left,
            stop=self._time.stop,
            limits={k: goal + 1e-9 * max(1.0, abs(goal)) for k, goal in goals},
            guess=guess,
            elastic=False,
        )

    def _reschedule(self, untimed: bool) -> None:
        if sum(bool(tour.night) for tour in self.best.tours) > FEW_NIGHTS:  # the quicker gain first
            self._accept(self._schedule(tuple(evolve(t, night=None) for t in self.best.tours)))
        # At equal cost the search's shares are better: an LP's leave some stops with nothing.
        ties = untimed or "split deliveries" not in self.problem.features
        for batch in islice(self._batches(), self._trials):
            tours = self.best.tours
            anew = (_bare(tour) if k in batch else tour for k, tour in enumerate(tours))
            whole = len(batch) == len(tours)
            self._accept(self._schedule(reopened(tours) if whole else tuple(anew), tours), ties)

    @property
    def _trials(self) -> int:
        """How often a step may schedule the plan; it keeps a run that no clock cuts short."""
        return max(_STOPS_FOLLOWED // (sum(len(tour.steps) for tour in self.best.tours) + 50), 3)

    def _batches(self) -> Iterator[range]:
        """All routes at once or, where that would outlast the time, a few after another."""
        count, stops = len(self.best.tours), sum(len(tour.steps) for tour in self.best.tours)
        is_slow = not _HARD_TO_TIME.isdisjoint(self.problem.features)
        size = max(1, count * _FEW_STOPS // stops if is_slow and stops > 2 * _FEW_STOPS else count)
        return (range(first, min(first + size, count)) for first in range(0, count, size))

    def _trim_charges(self) -> None:
        trimmed = self._trimmed()
        if "overnight charging" in self.problem.features or trimmed == self.best.tours:
            return
        sooner = (
            new if new == old else _sooner(new)
            for new, old in zip(trimmed, self.best.tours, strict=True)
        )
        if not self._try(tuple(sooner)):
            self._try(trimmed)

    def _trimmed(self) -> Solution:
        pairs = zip(self.best.tours, self.best.plan.routes, strict=True)
        return tuple(without_surplus(self.problem, tour, route) for tour, route in pairs)

    def _drop_needless_stops(self) -> None:
        stops = sum(len(tour.steps) for tour in self.best.tours)
        trials = self._trials
        for keen in (False, True):  # those that charge nothing first
            for number in range(len(self.best.tours)):
                for index in reversed(list(self._optional_stops(number, keen))):
                    if trials <= 0 or self._time.stop():
                        return
                    trials -= self._drop(number, index, stops <= _FEW_STOPS)

    def _optional_stops(self, number: int, keen: bool) -> Iterator[int]:
        tour, route = self.best.tours[number], self.best.plan.routes[number]
        reloads = reloads_of(self.problem, tour)
        for index, stop in enumerate(route.stops):
            useless = stop.kind == "station" and (stop.charged or 0.0) < _NOTHING
            if (stop.kind == "station" or index in reloads) and useless != keen:
                yield index

    def _drop(self, number: int, index: int, is_small: bool) -> bool:
        """Do without a stop if that is no worse. Returns whether it took a trial to find out."""
        problem, tours = self.problem, self.best.tours
        tour = tours[number]
        bare = _bare(evolve(tour, steps=(*tour.steps[:index], *tour.steps[index + 1 :])))
        exact_energy = not problem.fleets[tour.fleet].chooses_speed and problem.periods == 1
        faults = check_route(problem, bare) if exact_energy or not is_small else ()
        if any(fault.rule in _OF_THE_STOPS for fault in faults):
            return False
        trial = (*tours[:number], bare, *tours[number + 1 :])
        if (
            not self._accept(self._schedule(trial))
            and is_small
            and len(tours) > 1
            and routes_interact(problem)
        ):
            self._accept(self._schedule(reopened(trial)))
        return True

    def _leave_late(self) -> None:
        """Waiting for the first window is better done by starting work later."""

        def delayed(tour: Tour, route: Route) -> Tour:
            if len(route.stops) < 2 or self.problem.fleets[tour.fleet].departure is not None:
                return tour
            depot, first = route.stops[:2]
            wait = (first.start or 0.0) - (first.arrival or 0.0)
            for delay in (wait, wait / 2, wait / 4) if wait > TOLERANCE else ():
                leaving = evolve(tour.steps[0], start=(depot.start or 0.0) + delay)
                later = evolve(tour, steps=(leaving, *tour.steps[1:]))
                if _is_plain(self.problem, tour) or not check_route(self.problem, later):
                    return later
            return tour

        self._try(tuple(map(delayed, self.best.tours, self.best.plan.routes)))


def _is_plain(problem: Problem, tour: Tour) -> bool:
    """Whether its first leg may begin at any time, and always takes as long."""
    fleet, windows = problem.fleets[tour.fleet], problem.sites[tour.steps[0].site].windows
    return not (fleet.traffic or fleet.breaks or len(windows) > 1)


def _bare(tour: Tour) -> Tour:
    """The stops and their shares, which other routes depend on."""
    steps = (Step(step.site, share=step.share, request=step.request) for step in tour.steps)
    return Tour(tour.fleet, tuple(steps), tour.period)


def _with_starts(tour: Tour, route: Route) -> Tour:
    pairs = zip(tour.steps, route.stops, strict=True)
    return evolve(tour, steps=tuple(evolve(step, start=stop.start) for step, stop in pairs))


def _sooner(tour: Tour) -> Tour:
    return evolve(tour, steps=(tour.steps[0], *(evolve(s, start=None) for s in tour.steps[1:])))
