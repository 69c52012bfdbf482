"""What must hold of the stops alone, whatever the schedule."""

from collections import Counter
from collections.abc import Iterator
from itertools import pairwise

from evrpdsl.model.phrases import counted
from evrpdsl.model.plan import Violation
from evrpdsl.model.problem import Problem
from evrpdsl.model.solution import Solution, Tour
from evrpdsl.verify import wording
from evrpdsl.verify.elements import Element
from evrpdsl.verify.violations import Violations


def check_structure(problem: Problem, tours: Solution, violations: Violations) -> None:
    for number, tour in enumerate(tours, 1):
        for check in (_check_ends, _check_reloads, _check_stops, _check_riders):
            for rule, message, site in check(problem, tour):
                violations.add(rule, message, route=number, stop=problem.sites[site].id)
    _check_requests(problem, tours, violations)
    _check_counts(problem, tours, violations)
    _check_visit_limits(problem, tours, violations)


def structural_faults(problem: Problem, tours: Solution) -> list[Violation]:
    violations = Violations()
    check_structure(problem, tours, violations)
    return violations.found


_Faults = Iterator[tuple[str, str, int]]  # rule, message, site


def _check_ends(problem: Problem, tour: Tour) -> _Faults:
    fleet, sites = problem.fleets[tour.fleet], problem.sites
    first, last = tour.steps[0].site, tour.steps[-1].site
    if first not in fleet.depots:
        allowed = wording.listing(sites[depot].id for depot in fleet.depots)
        yield "depot", f"begins at `{sites[first].id}`, but `{fleet.name}` at {allowed}", first
    if fleet.ends == "anywhere":
        if len(tour.steps) > 1 and last in problem.depots and tour.steps[-1].request is None:
            reason = f"routes of `{fleet.name}` end at their last stop, so leave the depot out"
            yield "end", f"ends at `{sites[last].id}`, but {reason}", last
    elif len(tour.steps) == 1:
        yield "end", f"has the one stop `{sites[first].id}`; list the depot it ends at too", last
    elif last not in fleet.end_depots(first):
        allowed = wording.listing(sites[depot].id for depot in fleet.end_depots(first))
        yield "end", f"ends at `{sites[last].id}`, but must end at {allowed}", last


def reloads_of(problem: Problem, tour: Tour) -> list[int]:
    """The indices of the steps that are at a depot in mid-route."""
    middle = enumerate(tour.steps[1:-1], 1)
    return [k for k, step in middle if step.site in problem.depots and step.request is None]


def _check_reloads(problem: Problem, tour: Tour) -> _Faults:
    fleet, sites = problem.fleets[tour.fleet], problem.sites
    reloads = [tour.steps[index].site for index in reloads_of(problem, tour)]
    allowed = fleet.reload_depots(tour.steps[0].site)
    for count, site in enumerate(reloads, 2):
        if fleet.max_trips == 1:
            yield "depot", f"passes the depot `{sites[site].id}` midway", site
        elif site not in allowed:
            names = wording.listing(sites[depot].id for depot in allowed)
            yield "reload", f"reloads at `{sites[site].id}`, but may do so only at {names}", site
        elif fleet.max_trips is not None and count > fleet.max_trips:
            yield "trips", f"begins trip {count}, but may make at most {fleet.max_trips}", site


def _check_stops(problem: Problem, tour: Tour) -> _Faults:
    fleet, sites = problem.fleets[tour.fleet], problem.sites
    stops = Counter(step.site for step in tour.steps if step.request is None)
    for site, count in stops.items():
        name = f"`{sites[site].id}`"
        if count > 1 and site in problem.customers and problem.customers[site].split:
            yield "served", f"stops {count} times at {name}, where once is the most", site
        elif site in problem.stations and fleet.battery is None:
            yield "station", f"stops at {name}, but `{fleet.name}` has no battery", site
        elif sites[site].kind == "place":
            yield "request", f"stops at {name} with nobody to pick up or drop off", site
    for before, after in pairwise(tour.steps):
        here, there = sites[before.site].id, sites[after.site].id
        if fleet.distance[before.site, after.site] == float("inf"):
            yield "road", f"`{fleet.name}` has no road from `{here}` to `{there}`", after.site
        elif before.site == after.site and after.site in problem.stations:
            yield "station", f"stops at `{here}` twice in a row; make that one stop", after.site


def _check_riders(problem: Problem, tour: Tour) -> _Faults:
    aboard: set[int] = set()
    reloads = reloads_of(problem, tour) if problem.fleets[tour.fleet].max_trips != 1 else ()
    for index, step in enumerate(tour.steps):
        here = problem.sites[step.site].id
        if step.request is None:
            if aboard and (step.site in problem.stations or index in reloads):
                riders = wording.listing(problem.requests[k].id for k in sorted(aboard))
                rule = "reload" if index in reloads else "station"
                yield rule, f"stops at `{here}` with {riders} aboard", step.site
            continue
        request = problem.requests[step.request]
        dropping = step.request in aboard
        end, verb = (request.dropoff, "drops off") if dropping else (request.pickup, "picks up")
        if end.site != step.site:
            right = problem.sites[end.site].id
            yield "request", f"{verb} `{request.id}` at `{here}`, not at `{right}`", step.site
        aboard ^= {step.request}
    for number in sorted(aboard):
        request = problem.requests[number]
        yield "request", f"ends with `{request.id}` still aboard", tour.steps[-1].site


def _check_requests(problem: Problem, tours: Solution, violations: Violations) -> None:
    steps = Counter(step.request for tour in tours for step in tour.steps)
    for number, request in enumerate(problem.requests):
        if not steps[number]:
            violations.add("served", f"request `{request.id}` is not served", stop=request.id)
        elif steps[number] > 2:
            violations.add("served", f"request `{request.id}` is served twice", stop=request.id)


def is_idle(problem: Problem, tour: Tour) -> bool:
    return all(step.request is None and step.site not in problem.customers for step in tour.steps)


def _check_counts(problem: Problem, tours: Solution, violations: Violations) -> None:
    used = Counter((tour.fleet, tour.period) for tour in tours)
    for number, fleet in enumerate(problem.fleets):
        for period in range(problem.periods):
            count, least, most = used[number, period], fleet.min_count, fleet.max_count
            fact = f"`{fleet.name}` drives {counted(count, 'route')}"
            fact += wording.in_period(problem, period)
            if most is not None and count > most:
                violations.add("count", f"{fact}, but may drive at most {most}", count - most)
            elif count < least:
                violations.add("count", f"{fact}, but must drive at least {least}", least - count)
    for number, tour in enumerate(tours, 1):
        fleet = problem.fleets[tour.fleet]
        if used[tour.fleet, tour.period] > fleet.min_count and is_idle(problem, tour):
            message = f"serves nobody, and is not needed for the least `count` of `{fleet.name}`"
            violations.add("count", message, route=number)


def _check_visit_limits(problem: Problem, tours: Solution, violations: Violations) -> None:
    visits: Counter[tuple[int, int]] = Counter()
    for tour in tours:
        visits.update((site, tour.period) for site in _station_stops(problem, tour))
        if len(tour.steps) > 1 and tour.steps[-1].site in problem.depots:
            visits[tour.steps[-1].site, tour.period] += 1
    for (number, period), count in visits.items():
        site = problem.stations.get(number) or problem.depots[number]
        if site.max_visits is not None and count > site.max_visits:
            fact = counted(count, "stop" if site.kind == "station" else "returning route")
            fact += wording.in_period(problem, period)
            message = f"`{site.id}` has {fact}, but takes at most {site.max_visits}"
            violations.add("max_visits", message, count - site.max_visits, stop=site.id)


def _station_stops(problem: Problem, tour: Tour) -> list[int]:
    return [s.site for s in tour.steps if s.request is None and s.site in problem.stations]


def open_sites(problem: Problem, tours: Solution) -> list[Element]:
    """The elements of the scope `site`."""
    visits: Counter[int] = Counter()
    for tour in tours:
        visits.update(_station_stops(problem, tour))
        visits.update(tour.steps[index].site for index in reloads_of(problem, tour))
        visits.update(problem.depots.keys() & {tour.steps[0].site, tour.steps[-1].site})
    return [Element("site", {"site": k}, {"visits": float(visits[k])}) for k in sorted(visits)]
