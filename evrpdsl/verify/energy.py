"""When energy flows into a battery, by day and by night, and what it costs."""

import math
from collections.abc import Iterator
from functools import partial
from itertools import pairwise

from evrpdsl.model.expressions import TOLERANCE
from evrpdsl.model.problem import Charger
from evrpdsl.model.profiles import Profile
from evrpdsl.model.solution import Night
from evrpdsl.verify import wording
from evrpdsl.verify.violations import ALLOWANCE, LARGEST, allowance
from evrpdsl.verify.walk import ChargingSession, Flow, RouteWalk, curve_pieces


def at_full_power(
    session: ChargingSession, charger: Charger, level: float, begin: float, price: Profile | None
) -> ChargingSession:
    """Fill in the flows, the end and the cost of charging from `level`, from `begin` on."""
    now, instant = begin + charger.fixed_time, max(0.0, min(-level, session.charged))
    for low, high, pace in curve_pieces(charger, level, level + session.charged):
        if pace:
            session.flows.append(Flow(now, now + (high - low) * pace, 1 / pace))
            now = session.flows[-1].end
        else:
            instant += high - low
    session.end = now
    if price:
        session.cost = instant * price.at(session.begin + TOLERANCE) + _cost(session.flows, price)
    return session


def _cost(flows: list[Flow], price: Profile) -> float:
    cost = 0.0
    for flow in flows:
        for since, until, value in price.steps(flow.begin):
            cost += flow.power * value * (min(until, flow.end) - since)
            if until >= flow.end:
                break
    return cost


def given_session(walk: RouteWalk, night: Night) -> ChargingSession:
    """A night as its times and powers say."""
    site, steps = walk.tour.steps[-1].site, zip(pairwise(night.times), night.powers, strict=False)
    flows = [Flow(begin, end, power) for (begin, end), power in steps if end > begin]
    price, energy = walk.problem.depots[site].price, sum(f.power * (f.end - f.begin) for f in flows)
    cost = _cost(flows, price) if price else 0.0
    return ChargingSession(
        site, walk.route, night.times[0], night.times[-1], energy, cost, flows, night=True
    )


def night_session(
    walk: RouteWalk, charger: Charger, faults: list[tuple[str, float]]
) -> ChargingSession | None:
    """The stay at the end depot; adds what is wrong with it to `faults`.

    Where the tour gives no power, the vehicle charges as fast as it can from when it plugs in.
    """
    problem, last, night = walk.problem, walk.stops[-1], walk.tour.night
    assert walk.fleet.battery is not None
    needed, site = max(0.0, walk.fleet.battery.initial - walk.level), last.call.step.site
    deadline, price = walk.stops[0].start + problem.day, problem.depots[site].price
    if night and not _is_well_formed(night, problem.day):
        faults.append(("has a night whose times do not rise within a day, or are not numbers", 1))
        night = None
    if night is None and needed <= ALLOWANCE:
        return None
    begin = night.times[0] if night else last.departure
    session = ChargingSession(site, walk.route, begin, begin, needed, night=True)
    if night is None or not night.powers:
        at_full_power(session, charger, walk.level, begin, price)
        if night and (over := session.end - night.times[-1]) > allowance(session.end):
            lack = wording.quantity(problem, over, "time")
            faults.append((f"needs {lack} more at the plug than its night lasts", over))
    else:
        session = given_session(walk, night)
        faults += _power_faults(walk, charger, session, needed)
    session.end = max(session.end, night.times[-1] if night else begin)
    moment = partial(wording.moment, problem)
    if (early := last.departure - begin) > allowance(begin):
        faults.append((f"plugs in at {moment(begin)}, but is back at {moment(last.start)}", early))
    if (late := session.end - deadline) > allowance(deadline):
        over = wording.quantity(problem, late, "time")
        faults.append(
            (f"is still plugged in {over} into its next day, at {moment(session.end)}", late)
        )
    return session


def _is_well_formed(night: Night, day: float) -> bool:
    times = night.times
    return (
        len(times) > 1
        and len(night.powers) in (0, len(times) - 1)
        and all(abs(number) < LARGEST for number in (*times, *night.powers))
        and all(earlier <= later for earlier, later in pairwise(times))
        and times[-1] - times[0] <= 2 * day
    )


def _power_faults(
    walk: RouteWalk, charger: Charger, session: ChargingSession, needed: float
) -> Iterator[tuple[str, float]]:
    problem, level = walk.problem, walk.level
    show, scale = partial(wording.quantity, problem), problem.units.power_scale
    # Times are only as exact as floats of their size, and each carries its error into the energy.
    allowed = allowance(needed) + sum(abs(f.power) * math.ulp(f.end) for f in session.flows)
    for flow in session.flows:
        energy = flow.power * (flow.end - flow.begin)
        pieces = curve_pieces(charger, level + allowed, level + energy - allowed)
        most = min((1 / pace for _, _, pace in pieces if pace), default=math.inf)
        excess = max(flow.power - most, -flow.power)
        if excess * (flow.end - flow.begin) > allowed:
            limit = f"can take at most {wording.number(most * scale)}"
            yield (
                f"charges at {show(flow.power * scale, 'power')} from "
                f"{wording.moment(problem, flow.begin)}, "
                f"{'which is negative' if flow.power < 0 else f'but {limit}'}",
                excess * scale,
            )
        level += energy
    if (miss := abs(session.charged - needed)) > allowed:
        got = show(session.charged, "energy")
        yield f"charges {got} at night, but needs {wording.number(needed)}", miss
