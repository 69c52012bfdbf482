"""From a plan's ids back to decisions by index."""

from collections.abc import Collection, Mapping, Sequence
from itertools import pairwise

from attrs import evolve, frozen

from evrpdsl.model.diagnostics import Diagnostic, SpecError
from evrpdsl.model.phrases import counted, did_you_mean
from evrpdsl.model.plan import Amount, BreakTaken, NightStay, Plan, Route, Stop
from evrpdsl.model.problem import Load, Problem
from evrpdsl.model.solution import Night, Pause, Solution, Step, Tour
from evrpdsl.schedule.edited.riders import with_riders
from evrpdsl.verify import wording
from evrpdsl.verify.deliveries import Deliveries
from evrpdsl.verify.violations import ALLOWANCE, Violations

_MOST_ERRORS = 20


@frozen
class GivenRoute:
    """A route by index, whose fleet and period may be unknown."""

    steps: tuple[Step, ...]
    fleet: int | None
    period: int | None
    breaks: tuple[BreakTaken, ...] | None = None
    night: Night | None = None

    def tour(self, problem: Problem, fleet: int, period: int) -> Tour | None:
        """None if that fleet does not take these breaks."""
        rules = problem.fleets[fleet].breaks
        numbers = {rule.name: number for number, rule in enumerate(rules)}
        if any(taken.name not in numbers for taken in self.breaks or ()):
            return None
        pauses = []
        for taken in sorted(self.breaks or (), key=lambda taken: taken.start):
            number = numbers[taken.name]
            duration = rules[number].duration if taken.duration is None else taken.duration
            pauses.append(Pause(number, taken.start, duration))
        given = None if self.breaks is None else tuple(pauses)
        return Tour(fleet, self.steps, period, given, self.night)


class PlanReader:
    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.fleets = {fleet.name: k for k, fleet in enumerate(problem.fleets)}
        self.requests = {request.id: k for k, request in enumerate(problem.requests)}

    def check(self, plan: Plan) -> None:
        """Refuse a plan that speaks of things, or in units, that the problem does not have."""
        errors = [
            Diagnostic(
                f"the plan gives {kind} in {plan.units[kind]}, but the spec in {unit}",
                help=f"set `units {{ {kind} = {plan.units[kind]} }}`, or give only the stops' ids",
            )
            for kind, unit in self.problem.units.names.items()
            if plan.units.get(kind, unit) != unit
        ]
        for number, route in enumerate(plan.routes, 1):
            if len(errors) < _MOST_ERRORS:
                errors += self._errors(f"route {number} of the plan", route)
        if errors:
            raise SpecError(errors[:_MOST_ERRORS])

    def _errors(self, place: str, route: Route) -> list[Diagnostic]:
        problem, errors = self.problem, []
        if not route.stops:
            errors.append(Diagnostic(f"{place} has no stops", help="unused vehicles have no route"))
        if route.period is not None and not 1 <= route.period <= problem.periods:
            known = counted(problem.periods, "period")
            errors.append(Diagnostic(f"{place} is in period {route.period}, of {known} from 1"))
        names: list[tuple[str, str, str | None, Collection[str]]] = []
        names.append((place, "fleet", route.fleet, self.fleets))
        for number, stop in enumerate(route.stops, 1):
            here = f"{place}, stop {number},"
            names.append((here, "site", stop.id, problem.index))
            names.append((here, "request", stop.request, self.requests))
            for amount in (stop.delivered, stop.picked_up):
                if isinstance(amount, Mapping):
                    names += [(here, "load dimension", key, problem.dimensions) for key in amount]
        fleets = [f for f in problem.fleets if route.fleet in (None, f.name)] or problem.fleets
        taken = {each.name for each in route.breaks or ()}
        breaks = max(
            ({rule.name for rule in f.breaks} for f in fleets), key=lambda k: len(k & taken)
        )
        names += [(place, "break", name, breaks) for name in sorted(taken)]
        if route.night and not _rises(route.night):
            cure = "list the steps of `power` in order, between the night's `start` and `end`"
            errors.append(Diagnostic(f"{place} has a night whose times do not rise", help=cure))
        unknown = [entry for entry in names if entry[2] is not None and entry[2] not in entry[3]]
        for where, kind, name, choices in unknown[:_MOST_ERRORS]:
            cure = did_you_mean(str(name), choices, "is the plan for another spec?")
            errors.append(Diagnostic(f"{where} names the unknown {kind} `{name}`", help=cure))
        return errors

    def drafts(self, routes: Sequence[Route]) -> list[GivenRoute]:
        """Unknown names are passed over."""
        index, periods = self.problem.index, range(1, self.problem.periods + 1)
        steps = [[self._step(stop) for stop in r.stops if stop.id in index] for r in routes]
        return [
            GivenRoute(
                tuple(own),
                self.fleets.get(route.fleet or ""),
                route.period - 1 if route.period and route.period in periods else None,
                route.breaks,
                self._night(route.night) if route.night else None,
            )
            for route, own in zip(routes, with_riders(self.problem, steps), strict=True)
        ]

    def _night(self, stay: NightStay) -> Night:
        """Without powers if none are given; else with none between the steps."""
        times, powers = [stay.start], []
        for step in stay.power:
            if step.start > times[-1]:
                times.append(step.start)
                powers.append(0.0)
            times.append(max(step.end, times[-1]))
            powers.append(step.power / self.problem.units.power_scale)
        if stay.end > times[-1] or not powers:
            times.append(stay.end)
            powers += [0.0] * bool(powers)
        return Night(tuple(times), tuple(powers))

    def _step(self, stop: Stop) -> Step:
        return Step(
            self.problem.index[stop.id],
            start=stop.start,
            charged=stop.charged,
            speed=None if stop.speed is None else stop.speed / self.problem.units.speed_scale,
            request=self.requests.get(stop.request or ""),
        )


def _rises(stay: NightStay) -> bool:
    times = [
        stay.start,
        *(time for step in stay.power for time in (step.start, step.end)),
        stay.end,
    ]
    return all(earlier <= later + ALLOWANCE for earlier, later in pairwise(times))


def with_shares(
    problem: Problem, tours: Solution, routes: Sequence[Route], violations: Violations
) -> Solution:
    """`tours` with the shares that the `delivered` and `picked_up` of their routes stand for."""
    deliveries = Deliveries(problem, tours)
    shared: list[Tour] = []
    for number, (tour, route) in enumerate(zip(tours, routes, strict=True), 1):
        stops = {stop.id: stop for stop in route.stops if stop.request is None}
        steps = list(tour.steps)
        for index, step in enumerate(steps):
            customer = problem.customers.get(step.site)
            if customer and step.request is None and customer.id in stops:
                stop, due = stops[customer.id], deliveries.due(step.site, tour.period)
                pairs = _stated(problem, stop.delivered, due)
                pairs += _stated(problem, stop.picked_up, customer.pickup)
                steps[index] = evolve(step, share=_share(pairs, customer.id, number, violations))
        shared.append(evolve(tour, steps=tuple(steps)))
    return tuple(shared)


def _stated(problem: Problem, amount: Amount | None, whole: Load) -> list[tuple[float, float]]:
    """(whole, stated) for each dimension that the plan states. A bare number is the first's."""
    if isinstance(amount, Mapping):
        named = zip(problem.dimensions, whole, strict=True)
        return [(size, amount[name]) for name, size in named if name in amount]
    return [] if amount is None else [(whole[0], amount)]


def _share(
    pairs: list[tuple[float, float]], customer: str, route: int, violations: Violations
) -> float | None:
    size, stated = max(pairs, default=(0.0, 0.0))
    share = stated / size if size else None
    for whole, amount in pairs:
        expected = whole * (share or 0.0)
        if not abs(amount - expected) <= ALLOWANCE:
            message = (
                f"moves {wording.number(amount)} at `{customer}`, where its share of each "
                f"delivery and pickup alike comes to {wording.number(expected)}"
            )
            violations.add("delivered", message, abs(amount - expected), route, customer)
    return share
