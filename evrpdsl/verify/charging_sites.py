"""What vehicles share at a depot or station: its plugs and its grid connection, at every moment."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from evrpdsl.model.plan import ChargingSite, PlugUse, PowerStep
from evrpdsl.model.problem import Facility, Problem
from evrpdsl.verify import wording
from evrpdsl.verify.elements import Element
from evrpdsl.verify.violations import ALLOWANCE, Violations, allowance
from evrpdsl.verify.walk import ChargingSession, Flow


def cycle_of(problem: Problem) -> float | None:
    """The time after which all charging repeats; None if each period has a clock of its own."""
    repeats = any(depot.overnight for depot in problem.depots.values())
    return problem.periods * problem.day if repeats else None


def by_site(sessions: Iterable[ChargingSession]) -> dict[int, list[ChargingSession]]:
    found = defaultdict(list)
    for session in sessions:
        found[session.site].append(session)
    return found


class Moment(NamedTuple):
    """A stretch of time in which the same vehicles draw the same."""

    total: float
    period: int
    begin: float
    end: float
    sessions: tuple[ChargingSession, ...]


def moments(problem: Problem, flows: Iterable[tuple[ChargingSession, Flow]]) -> list[Moment]:
    """A sweep over the day. A stretch as short as round-off is left out."""
    cycle, flows = cycle_of(problem), list(flows)
    events: list[tuple[int, float, int, int]] = []
    for number, (session, flow) in enumerate(flows):
        period, begin, length = session.route.period, flow.begin, flow.end - flow.begin
        spans = [(begin, begin + length)]
        if cycle:
            period, begin = 0, (begin + period * problem.day) % cycle
            end = begin + min(length, cycle)
            spans = [(begin, min(end, cycle)), (0.0, end - cycle)]
        for begin, end in spans:
            events += [(period, begin, 1, number), (period, end, -1, number)] * (end > begin)
    events.sort()
    allowed = allowance(max((flow.end for _, flow in flows), default=0.0))
    found: list[Moment] = []
    running: list[int] = []
    for index, (period, time, change, number) in enumerate(events):
        (running.append if change > 0 else running.remove)(number)
        if running and (until := events[index + 1][1]) - time > allowed:
            total = sum(flows[k][1].power for k in running)
            found.append(Moment(total, period, time, until, tuple(flows[k][0] for k in running)))
    return found


def check_sites(
    problem: Problem,
    sites: Sequence[Element],
    sessions: Iterable[ChargingSession],
    violations: Violations,
) -> tuple[ChargingSite, ...]:
    """Gives each element of `sites` its `plugs` and `peak`; returns what the plan shows."""
    at, shown = by_site(sessions), []
    for element in sites:
        own, site = at[element.axes["site"]], problem.facilities[element.axes["site"]]
        holds = moments(problem, ((s, Flow(s.begin, s.end, 1.0)) for s in own))
        draws = moments(problem, ((s, flow) for s in own for flow in s.flows))
        plugs = max(site.min_plugs, int(_highest(holds)))
        element.values.update(plugs=float(plugs), peak=_highest(draws))
        grid = getattr(site, "grid", math.inf)
        if site.max_plugs is not None and plugs > site.max_plugs:
            fact = f"{plugs} vehicles at its plugs"
            _report_clash(problem, site, "plugs", holds, fact, site.max_plugs, violations)
        scale = problem.units.power_scale
        if (_highest(draws) - grid) * scale > ALLOWANCE * max(1.0, grid * scale / 100):
            fact = f"a load of {wording.quantity(problem, _highest(draws) * scale, 'power')}"
            _report_clash(problem, site, "grid", draws, fact, grid, violations, scale)
        if _is_managed(problem, site):
            uses = tuple(_uses(problem, own, holds, max(plugs, 1)))
            shown.append(
                ChargingSite(id=site.id, plugs=plugs, peak=_highest(draws) * scale, uses=uses)
            )
    return tuple(shown)


def _highest(found: list[Moment]) -> float:
    return max((moment.total for moment in found), default=0.0)


def _is_managed(problem: Problem, site: Facility) -> bool:
    is_depot = site.kind == "depot"
    return (
        site.max_plugs is not None
        or (site.price is not None and len(site.price.values) > 1)
        or getattr(site, "overnight", False)
        or (is_depot and "grid" in problem.features)
    )


def _report_clash(
    problem: Problem,
    site: Facility,
    rule: str,
    found: list[Moment],
    fact: str,
    most: float,
    violations: Violations,
    scale: float = 1.0,
) -> None:
    worst = max(found, key=lambda moment: moment.total)
    laps = int(worst.begin // problem.day) if cycle_of(problem) else 0
    begin, end = (wording.moment(problem, t - laps * problem.day) for t in worst[2:4])
    routes = sorted({session.route.number for session in worst.sessions})
    message = (
        f"`{site.id}` has {fact} from {begin} to {end}"
        f"{wording.in_period(problem, worst.period + laps)} "
        f"({'route' if len(routes) == 1 else 'routes'} {', '.join(map(str, routes))}), "
        f"but its `{rule}` allow{'s' * (rule == 'grid')} {wording.number(most * scale)}"
    )
    violations.add(rule, message, (worst.total - most) * scale, stop=site.id)


def power_steps(problem: Problem, session: ChargingSession) -> tuple[PowerStep, ...]:
    scale = problem.units.power_scale
    return tuple(PowerStep(start=f.begin, end=f.end, power=f.power * scale) for f in session.flows)


def _uses(
    problem: Problem, sessions: list[ChargingSession], holds: list[Moment], plugs: int
) -> Iterator[PlugUse]:
    """Each takes the first plug that is free, in the order of plugging in.

    Round a circle that needs a start where few are held. Where that is not enough either, the
    vehicles change plugs from one day to the next, and a plug is shown where it is least taken.
    """
    gaps = [k for k in range(1, len(holds)) if holds[k].begin - holds[k - 1].end > ALLOWANCE]
    first = min(range(len(holds)), key=lambda k: (k not in gaps, holds[k].total), default=0)
    holds = holds[first:] + holds[:first]
    during = defaultdict(list)
    for moment in holds:
        for session in moment.sessions:
            during[session].append(moment)
    plug_of: dict[ChargingSession, int] = {}
    for session, own in during.items():
        taken = [0.0] * plugs
        for moment in own:
            for other in filter(plug_of.__contains__, moment.sessions):
                taken[plug_of[other]] += moment.end - moment.begin
        plug_of[session] = taken.index(min(taken))
    for session in sorted(sessions, key=lambda s: (s.route.period, s.begin)):
        yield PlugUse(
            plug=plug_of.get(session, 0) + 1,
            route=session.route.number,
            start=session.begin,
            end=session.end,
            charged=session.charged,
            night=session.night,
            power=power_steps(problem, session),
        )
