"""Many nights on few plugs: which vehicles follow one another on each, by best insertion.

Once a plug's order is fixed, an LP can choose its power over time as if the vehicles could take
turns. Their windows are in order too, so that profile can afterwards be cut into unbroken stays.
"""

from collections.abc import Iterator, Sequence
from itertools import accumulate, pairwise
from typing import NamedTuple

from evrpdsl.schedule.linear import value_at
from evrpdsl.schedule.nights import OpenNight
from evrpdsl.schedule.sharing import SLIVER, Use
from evrpdsl.verify.walk import Flow


class PlugJob(NamedTuple):
    """A night or a charge by day, moved by `shift`, a number of whole cycles, into one lap."""

    ready: float
    due: float
    length: float
    night: OpenNight | None = None
    shift: float = 0.0


def chains(
    nights: Sequence[OpenNight], others: Sequence[Use], plugs: int, cycle: float
) -> list[list[PlugJob]] | None:
    """The jobs of each plug in order, with windows narrowed to it; None if they do not fit.

    All times must be known. The longest night goes first, to the plug with the least to do.
    """
    fixed = [PlugJob(u.begin, u.end, u.end - u.begin) for u in others if u.end - u.begin > SLIVER]  # type: ignore[arg-type, operator]
    free = [PlugJob(n.ready, max(n.due, n.ready + n.shortest), n.shortest, n) for n in nights]  # type: ignore[arg-type, type-var]
    origin = _quietest(free, cycle)
    fixed, free = ([_in_lap(job, origin, cycle) for job in jobs] for jobs in (fixed, free))
    fixed.sort(key=lambda job: job.ready)
    orders = (
        lambda job: -job.length,
        lambda job: job.due - job.ready - job.length,
        lambda job: job.ready,
    )
    for packs in (False, True):
        for order in orders:
            found: list[list[PlugJob]] = [[] for _ in range(plugs)]
            if all(_insert(found, job, cycle, packs) for job in (*fixed, *sorted(free, key=order))):
                return [_narrowed(chain, cycle) for chain in found if chain]
    return None


def list_schedule(
    nights: Sequence[OpenNight], others: Sequence[Use], plugs: int, grid: float
) -> dict[int, list[float]] | None:
    """By route, the bounds of its night's phases, if so many plugs share the grid evenly.

    A plug that falls free goes to the waiting vehicle that must leave first. The search judges
    nights by the same rule, so whatever it takes to be possible is found here.
    """
    day = nights[0].walk.problem.day
    by_day = [(value_at(use.begin, ()), value_at(use.end, ())) for use in others]
    by_day = [(begin % day, begin % day + end - begin) for begin, end in by_day if end > begin]
    first = min([*(value_at(n.ready, ()) - n.offset for n in nights), *(b for b, _ in by_day)])
    opens = max((end for _, end in by_day), default=0.0)
    waiting = [
        PlugJob(
            max(value_at(night.ready, ()), night.offset + opens),
            min(value_at(night.due, ()), night.offset + first + day),
            0.0,
            night,
        )
        for night in nights
    ]
    free_from, found = [0.0] * plugs, {}
    while waiting:
        now = min(free_from)
        job = min(waiting, key=lambda job: (max(job.ready, now), job.due))
        waiting.remove(job)
        assert job.night is not None
        times = (value_at(p.energy, ()) / min(p.power, grid / plugs) for p in job.night.phases)
        bounds = list(accumulate(times, initial=max(job.ready, now)))
        if bounds[-1] > job.due + SLIVER:
            return None
        free_from[free_from.index(now)] = bounds[-1]
        found[job.night.walk.route.number] = bounds
    return found


def _quietest(jobs: Sequence[PlugJob], cycle: float) -> float:
    """The middle of the longest time in which no window has its middle."""
    middles = sorted((job.ready + job.due) / 2 % cycle for job in jobs)
    before, after = max(pairwise([*middles, middles[0] + cycle]), key=lambda p: p[1] - p[0])
    return (before + after) / 2


def _in_lap(job: PlugJob, origin: float, cycle: float) -> PlugJob:
    shift = -(((job.ready + job.due) / 2 - origin) // cycle) * cycle
    return job._replace(ready=job.ready + shift, due=job.due + shift, shift=shift)


def _insert(found: list[list[PlugJob]], job: PlugJob, cycle: float, packs: bool) -> bool:
    """Charges by day fill the first plugs; with `packs` nights do so too."""

    def load(chain: list[PlugJob]) -> float:
        return sum(other.length for other in chain if other.night)

    for chain in (
        found if packs or not job.night else sorted(found, key=lambda c: (load(c), len(c)))
    ):
        options = [[*chain[:k], job, *chain[k:]] for k in range(len(chain) + 1)]
        if not job.night:
            options = options[-1:]
        fitting = [option for option in options if _ends(option, cycle)]
        if fitting:
            chain[:] = max(fitting, key=_room)
            return True
    return False


def _ends(chain: Sequence[PlugJob], cycle: float) -> list[float] | None:
    """The earliest end of each job, the last of the day before being over."""
    now = chain[0].ready
    for _ in range(2):
        begin, ends = max(now, chain[0].ready), []
        for job in chain:
            now = max(now, job.ready) + job.length
            if now > job.due + SLIVER:
                return None
            ends.append(now)
        now -= cycle
        if now <= begin + SLIVER:
            return ends
    return None


def _in_order(chain: Sequence[PlugJob]) -> list[PlugJob]:
    """No job is ready before the one ahead of it, or due after the one behind it."""
    jobs = list(chain)
    for k in range(1, len(jobs)):
        ahead = jobs[k - 1].ready if jobs[k - 1].night else jobs[k - 1].due
        jobs[k] = jobs[k]._replace(ready=max(jobs[k].ready, ahead))
    for k in reversed(range(len(jobs) - 1)):
        behind = jobs[k + 1].due if jobs[k + 1].night else jobs[k + 1].ready
        jobs[k] = jobs[k]._replace(due=min(jobs[k].due, behind))
    return jobs


def _room(chain: Sequence[PlugJob]) -> float:
    return sum(job.due - job.ready for job in _in_order(chain))


def _narrowed(chain: list[PlugJob], cycle: float) -> list[PlugJob]:
    """Windows in order that keep within one cycle, so that the plug is free for the next day."""
    ends = _ends(chain, cycle)
    assert ends is not None
    latest = chain[-1].due
    for job in reversed(chain):
        latest = min(latest, job.due) - job.length
    wanted = (chain[0].ready + chain[-1].due - cycle) / 2
    first = min(max(wanted, ends[-1] - cycle), latest)
    jobs = [j._replace(ready=max(j.ready, first), due=min(j.due, first + cycle)) for j in chain]
    return _in_order(jobs)


def stays(
    chain: Sequence[PlugJob], values: Sequence[float]
) -> Iterator[tuple[OpenNight, list[float], list[Flow]]]:
    """Each night of a plug with the bounds of its phases, and its power, from the LP's `values`.

    The plug keeps the share of each cell in which it is busy, and serves the phases in turn.
    """
    busy: dict[tuple[float, float], float] = {}
    for job in chain:
        for phase in job.night.phases if job.night else ():
            for slot, draw in phase.draws.items():
                cell = round(slot.begin + job.shift, 7), round(slot.end + job.shift, 7)
                busy[cell] = busy.get(cell, 0.0) + value_at(draw, values) / phase.power
    cells = [(a, b, time / (b - a)) for (a, b), time in sorted(busy.items()) if time > 1e-9]
    cells.reverse()
    for job in chain:
        if not job.night:
            continue
        flows, bounds = [], [max(job.ready, cells[-1][0]) if cells else job.ready]
        for phase in job.night.phases:
            left, now = value_at(phase.energy, values) / phase.power, bounds[-1]
            while cells and left > 1e-8:
                begin, end, share = cells.pop()
                now = min(end, begin + left / share)
                left -= (now - begin) * share
                flows.append(
                    Flow(begin - job.shift, now - job.shift, min(share, 1.0) * phase.power)
                )
                if (end - now) * share > 1e-8:
                    cells.append((now, end, share))
            bounds.append(now)
        yield job.night, [bound - job.shift for bound in bounds], flows
