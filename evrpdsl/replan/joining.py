"""From an earlier plan to the remainder and its start, and from its plan back to a whole one."""

from collections.abc import Collection, Iterator

from attrs import evolve

from evrpdsl import schedule
from evrpdsl.explain.obstacles import Obstacle, Obstacles, in_words
from evrpdsl.model.plan import Plan, Unserved
from evrpdsl.model.problem import Problem, Windows
from evrpdsl.model.solution import Solution, Step, Tour
from evrpdsl.replan.past import FixedRoute, Past
from evrpdsl.replan.problem import ON_ITS_VEHICLE, remaining_problem
from evrpdsl.replan.remainder import Remainder, VehicleUnderWay
from evrpdsl.verify import evaluate, wording


class Replanning:
    """`problem` is what is left to solve, or None; `unmet` says why some stops are not in it."""

    def __init__(
        self, original: Problem, earlier: Plan, locked: Collection[int], now: float | None
    ) -> None:
        self.original, self.past = original, Past(original, earlier, locked, now)
        self.unmet: dict[str, str] = {}
        self._state_the_rest()
        if unmet := dict(self._beyond_reach()):
            self.unmet = unmet
            self._state_the_rest()

    def _state_the_rest(self) -> None:
        self.rest = Remainder(self.past, self.unmet)
        self.problem = remaining_problem(self.rest) if self.rest.fleets else None

    @property
    def has_jobs(self) -> bool:
        return self.problem is not None and bool(self.problem.customers or self.problem.requests)

    def _beyond_reach(self) -> Iterator[tuple[str, str]]:
        """The customers and requests that provably cannot be served any more."""
        rest, obstacles = self.rest, self.problem and Obstacles(self.problem)
        for index in rest.shares:
            customer = self.original.customers[rest.site_origins[index]]
            found = obstacles.of("visit", index) if obstacles else []
            if found or not obstacles:
                yield customer.id, self._why(customer.windows, found)
        for index, request in enumerate(rest.requests):
            found = obstacles.of("ride", index) if obstacles else []
            if found or not obstacles:
                yield request.id, self._why(request.dropoff.windows, found)

    def _why(self, windows: Windows, obstacles: list[Obstacle]) -> str:
        others = [each for each in obstacles if ON_ITS_VEHICLE not in each.fact]
        if windows[-1][1] < (self.past.now or 0.0):
            cause = f"its window closed at {wording.moment(self.original, windows[-1][1])}"
        else:
            cause = in_words(others) or "no vehicle is left that could load it"
        return f"can no longer be met: {cause}"

    def start(self, seconds: float) -> Plan | None:
        """What is left of the earlier plan, as a plan of the remainder."""
        if self.problem is None:
            return None
        rest = self.rest
        own = [v.fleet for v in rest.vehicles]
        fleets = {origin: k for k, origin in enumerate(rest.fleet_origins) if k not in own}
        tours = [
            Tour(fleets[tour.fleet], tuple(self._moved(tour.steps, None)), tour.period)
            for tour in self.past.free
            if tour.fleet in fleets
        ]
        for vehicle in (each for each in rest.vehicles if not each.route.finished):
            steps = [Step(site) for site in (vehicle.depot, vehicle.cargo) if site is not None]
            steps += [
                Step(request.pickup.site, request=k)
                for k, request in enumerate(rest.requests)
                if request.pickup.site == vehicle.riders
            ]
            steps += self._moved(vehicle.route.tour.steps[vehicle.route.kept :], vehicle)
            tours.append(Tour(vehicle.fleet, tuple(steps)))
        return schedule.best_schedule(self.problem, tuple(tours), seconds).plan

    def _moved(self, steps: tuple[Step, ...], vehicle: VehicleUnderWay | None) -> Iterator[Step]:
        rest = self.rest
        aboard = {rest.site_origins[k]: k for k, each in rest.carriers.items() if each is vehicle}
        requests = {origin: k for k, origin in enumerate(rest.request_origins)}
        for step in steps:
            if step.request in requests:
                number = requests[step.request]
                ends = rest.requests[number].dropoff.site, rest.requests[number].pickup.site
                yield Step(
                    next(k for k in ends if rest.site_origins[k] == step.site), request=number
                )
            elif step.request is None and step.site in rest.site_of:
                yield Step(aboard.pop(step.site, rest.site_of[step.site]))

    def whole(self, plan: Plan | None, seconds: float) -> Plan:
        """The verified plan of the whole day, from one of the remainder, which may be partial.

        The fixed routes come first.
        """
        tours = schedule.tours_of(self.problem, plan) if self.problem and plan else ()
        joined = list(self._joined(tours))
        found = self._checked(tuple(tour for tour, _ in joined), seconds)
        if any(violation.rule != "served" for violation in found.violations):
            # The remainder does not see the plugs that fixed routes hold, nor all of their breaks.
            reopened = tuple(_reopened_after(tour, kept) for tour, kept in joined)
            found = min(found, self._checked(reopened, seconds), key=schedule.rank)
        reasons = {each.id: each.reason for each in (plan.unserved if plan else ())} | self.unmet
        missing = [v.stop for v in found.violations if v.rule == "served" and v.stop]
        names = dict.fromkeys([*(each.id for each in found.unserved), *missing])
        unserved = (Unserved(id=name, reason=reasons.get(name) or _NO_ROOM) for name in names)
        return evolve(found, unserved=tuple(unserved))

    def unchanged(self) -> Plan:
        """The earlier plan in today's problem, with the fixed routes first."""
        return evaluate(self.original, (*(r.tour for r in self.past.fixed), *self.past.free))

    def _checked(self, tours: Solution, seconds: float) -> Plan:
        plan = schedule.best_schedule(self.original, tours, seconds).plan
        if any(violation.rule == "charged" for violation in plan.violations):
            # With less aboard than was planned, a charge in the past would overfill the battery.
            return evaluate(self.original, schedule.tours_of(self.original, plan))
        return plan

    def _joined(self, tours: Solution) -> Iterator[tuple[Tour, int]]:
        """Each route of the whole day, and how many of its stops are fixed."""
        vehicles = {vehicle.fleet: vehicle for vehicle in self.rest.vehicles}
        going_on = {vehicles[t.fleet].route: t for t in tours if t.fleet in vehicles}
        for route in self.past.fixed:
            if route in going_on:
                yield (
                    self._continued(route, vehicles[going_on[route].fleet], going_on[route]),
                    route.kept,
                )
            elif route.finished:
                night = route.tour.night if self._is_fixed_at_night(route) else None
                yield evolve(route.tour, steps=route.steps, night=night), route.kept
            else:  # a partial plan has nothing for it, so it goes home
                home = (
                    ()
                    if route.walk.fleet.ends == "anywhere"
                    else (Step(route.tour.steps[-1].site),)
                )
                yield Tour(route.tour.fleet, (*route.steps, *home), 0, route.pauses), route.kept
        for tour in tours:
            if tour.fleet not in vehicles:
                fleet, steps = self.rest.fleet_origins[tour.fleet], self._steps_back(tour)
                yield Tour(fleet, steps, tour.period, tour.pauses), 1

    def _is_fixed_at_night(self, route: FixedRoute) -> bool:
        night = route.tour.night
        return night is not None and (route.locked or night.times[0] < (self.past.now or 0.0))

    def _continued(self, route: FixedRoute, vehicle: VehicleUnderWay, tour: Tour) -> Tour:
        *steps, last = route.steps
        if route.finished:  # its end becomes a reload
            charges = [step.charged or 0.0 for step in tour.steps if step.site == vehicle.charger]
            charged = None if vehicle.charger is None else sum(charges)
            last = evolve(last, start=route.loading, charged=charged)
        rules = [rule.name for rule in route.walk.fleet.breaks]
        names = [rule.name for rule in self.rest.fleets[vehicle.fleet].breaks]
        pauses = [evolve(p, rule=rules.index(names[p.rule])) for p in tour.pauses or ()]
        whole = (*steps, last, *self._steps_back(tour))
        return Tour(route.tour.fleet, whole, tour.period, (*route.pauses, *pauses))

    def _steps_back(self, tour: Tour) -> tuple[Step, ...]:
        rest, steps = self.rest, []
        for step in tour.steps:
            if step.site not in rest.stand_ins:
                origin, share = rest.site_origins[step.site], None
                if step.request is None and getattr(self.original.sites[origin], "split", False):
                    share = rest.shares[step.site].item(tour.period) * (step.share or 1.0)
                request = None if step.request is None else rest.request_origins[step.request]
                steps.append(evolve(step, site=origin, share=share, request=request))
        return tuple(steps)


_NO_ROOM = "no room was found for it beside what is fixed"


def _reopened_after(tour: Tour, kept: int) -> Tour:
    if kept >= len(tour.steps):
        return tour
    later = (Step(step.site, share=step.share, request=step.request) for step in tour.steps[kept:])
    return Tour(tour.fleet, (*tour.steps[:kept], *later), tour.period)
