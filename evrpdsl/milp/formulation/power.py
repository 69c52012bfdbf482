"""The power drawn at a site over time: its grid, and the cost of each night.

Time is cut into intervals whose ends are variables, enough that each draw can begin and end at one
(the on/off event model of Koné, Artigues, Lopez and Mongeau, 2011). A draw takes energy in the
intervals that lie within it, at most at its own power. A charge by day has no time to spare, so
it takes full power throughout.
"""

import math
from collections.abc import Iterator, Mapping
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from evrpdsl.milp.formulation.base import Formulation, first_span, grouped
from evrpdsl.milp.formulation.nights import Stay
from evrpdsl.milp.formulation.peaks import add_peaks
from evrpdsl.milp.formulation.prices import Draw
from evrpdsl.milp.formulation.sites import sites_that_read
from evrpdsl.milp.linear.terms import linear
from evrpdsl.milp.network.horizon import cycle_of
from evrpdsl.milp.network.timing import Timing
from evrpdsl.model.diagnostics import Span


class _Consumer(NamedTuple):
    """A draw by day or a night's stay. Its times are on its route's clock."""

    name: str
    site: int
    period: int
    power: float
    most: float  # energy
    earliest: float
    latest: float
    slot: Any  # of the consumers of one slot, a plan has one at most
    is_night: bool


class _Interval(NamedTuple):
    """One of those into which the time between two changes of price is cut."""

    name: str
    line: str
    rank: int  # within that time
    is_last: bool
    first: float
    last: float


def add_power(
    form: Formulation, timing: Timing, draws: dict[str, Draw], stays: dict[str, Stay]
) -> None:
    p, graph, problem = form.program, form.graph, form.problem
    p.section, cycle = "Power", cycle_of(problem)
    peaks = sites_that_read(form, "peak")
    limited = {site for site, depot in problem.depots.items() if depot.grid < math.inf}
    lines = grouped(
        (
            f"{graph.site_names[one.site]}_line{1 if cycle else one.period + 1}"
            if one.site in peaks | limited
            else one.name,
            one,
        )
        for one in _consumers(form, timing, draws, stays)
        if one.site in peaks | limited or (one.is_night and form.reads("route", "night_cost"))
    )
    intervals = [one for line, own in lines.items() for one in _intervals(form, line, own)]
    span = first_span(problem.facilities[own[0].site] for own in lines.values())
    _declare_intervals(form, intervals, span)
    _declare_consumers(form, [one for own in lines.values() for one in own], draws, stays)
    _share_out(form, lines, intervals, span)
    sites = {one.name: lines[one.line][0].site for one in intervals}
    grids = {name: problem.depots[site].grid for name, site in sites.items() if site in limited}
    over = "i in " + p.set("grid_intervals", grids, "The intervals at depots with a `grid`.")
    p.parameter("grid", over, list(grids.values()), "The most power that the depot draws.")
    formula = "interval_energy[i] <= grid[i] * interval_length[i]"
    p.rows("within_grid", over, formula, "All vehicles together keep within the grid.", span)
    if form.reads("site", "peak"):
        highest = np.zeros(len(problem.sites))
        for own in lines.values():
            site, powers = own[0].site, grouped((one.slot, one.power) for one in own)
            most = min(
                sum(map(max, powers.values())), getattr(problem.sites[site], "grid", math.inf)
            )
            highest[site] = max(highest[site], most * (site in peaks))
        add_peaks(form, highest, sites, span)


def _consumers(
    form: Formulation, timing: Timing, draws: dict[str, Draw], stays: dict[str, Stay]
) -> Iterator[_Consumer]:
    graph = form.graph
    for name, (s, piece, pace, most) in draws.items():
        last = timing.latest[s] + graph.service[s] + timing.longest_charge[s]
        times, slot = (max(timing.earliest[s], 0.0), max(last, 0.0)), (graph.stops[s].slot, piece)
        if pace:
            yield _Consumer(
                name, graph.site[s], graph.period[s], 1 / pace, most, *times, slot, False
            )
    for name, (group, site, power, most, first, last) in stays.items():
        yield _Consumer(
            name, site, graph.groups[group].period, power, most, first, last, group, True
        )


def _offsets(form: Formulation, consumer: _Consumer) -> list[float]:
    """What to add to a time on the circle for one on the consumer's clock, for each turn."""
    cycle, begin = cycle_of(form.problem), consumer.period * form.problem.day
    if not cycle:
        return [0.0]
    turns = range(
        int((consumer.earliest + begin) // cycle), math.ceil((consumer.latest + begin) / cycle)
    )
    return [turn * cycle - begin for turn in turns]


def _intervals(form: Formulation, line: str, consumers: list[_Consumer]) -> Iterator[_Interval]:
    length = cycle_of(form.problem) or max(one.latest for one in consumers)
    cuts, price = {0.0, length}, form.problem.facilities[consumers[0].site].price
    for one in consumers:
        for offset in _offsets(form, one) if price and one.is_night else ():
            steps = price.steps(max(offset, 0.0))  # type: ignore[union-attr]
            while (until := next(steps)[1] - offset) < length:
                cuts.add(round(until, 9))
    count = 2 * len({one.slot for one in consumers}) + 1
    for step, (first, last) in enumerate(pairwise(sorted(cuts))):
        for rank in range(count):
            name = f"{line}_step{step + 1}_{rank + 1}"
            yield _Interval(name, line, rank, rank == count - 1, first, last)


def _declare_intervals(form: Formulation, intervals: list[_Interval], span: Span | None) -> None:
    p, over = form.program, "i in intervals"
    p.set("intervals", (one.name for one in intervals), "Times in which no power or price changes.")
    firsts, lasts = [one.first for one in intervals], [one.last for one in intervals]
    p.parameter("step_begin", over, firsts, "When the step of the price that holds it begins.")
    p.parameter("step_length", over, np.subtract(lasts, firsts), "How long that step lasts.")
    p.variable("interval_length", over, "How long the interval lasts.", "0", "step_length[i]")
    so_far = {
        one.name: [other.name for other in intervals[k - one.rank : k + 1]]
        for k, one in enumerate(intervals)
    }
    p.sets("intervals_so_far", over, so_far, "Those of its step, up to and with the interval.")
    formula = "step_begin[i] + sum(interval_length[j] for j in intervals_so_far[i])"
    p.define("interval_end", over, formula, "When the interval ends.")
    p.set(
        "last_intervals", (one.name for one in intervals if one.is_last), "The last of each step."
    )
    formula = "interval_end[i] == step_begin[i] + step_length[i]"
    p.rows("fill_step", "i in last_intervals", formula, "The intervals fill their step.", span)


def _declare_consumers(
    form: Formulation, consumers: list[_Consumer], draws: dict[str, Draw], stays: dict[str, Stay]
) -> None:
    p, over = form.program, "u in consumers"
    p.set("consumers", (one.name for one in consumers), "The draws and nights whose power counts.")
    p.parameter(
        "full_power",
        over,
        [one.power for one in consumers],
        "The most power that the consumer takes.",
    )
    p.sets(
        "as_draw", over, {name: [name] for name in draws}, "The draw that the consumer is, if any."
    )
    if stays:
        p.sets(
            "as_night",
            over,
            {name: [name] for name in stays},
            "The night that the consumer is, if any.",
        )
    for name, by_day, by_night, sentence in (
        ("consumed", "drawn[d]", "night_energy[n]", "The consumer's energy."),
        ("consumes_from", "draw_begin[d]", "plug_in[n]", "When it can first take power."),
        ("consumes_until", "draw_end[d]", "unplug[n]", "When it can last take power."),
    ):
        formula = f"sum({by_day} for d in as_draw[u])"
        formula += f" + sum({by_night} for n in as_night[u])" * bool(stays)
        p.define(name, over, formula, sentence)


def _share_out(
    form: Formulation,
    lines: Mapping[str, list[_Consumer]],
    intervals: list[_Interval],
    span: Span | None,
) -> None:
    p, graph, over = form.program, form.graph, "f in feeds"
    feeds = {
        f"{one.name}_in_{interval.name}_turn{turn + 1}": (one, interval, offset)
        for interval in intervals
        for one in lines[interval.line]
        for turn, offset in enumerate(_offsets(form, one))
        if interval.first + offset < one.latest and interval.last + offset > one.earliest
    }
    p.set(
        "feeds", feeds, "Each consumer with each interval, in each turn of the day that it spans."
    )

    def parameter(name: str, value: Any, sentence: str) -> None:
        p.parameter(name, over, [value(*feed) for feed in feeds.values()], sentence)

    def price(one: _Consumer, interval: _Interval, offset: float) -> float:
        profile = form.problem.facilities[one.site].price
        return profile.at(offset + (interval.first + interval.last) / 2) if profile else 0.0

    parameter("consumer", lambda one, *_: one.name, "The feed's consumer.")
    parameter("interval", lambda _, interval, __: interval.name, "The feed's interval.")
    parameter("turn_offset", lambda _, __, offset: offset, "The route's clock less the circle's.")
    parameter("feed_price", price, "The price in the interval.")
    parameter(
        "most_fed",
        lambda u, i, _: min(u.most, u.power * (i.last - i.first)),
        "The most energy that the feed can give.",
    )
    parameter(
        "most_early",
        lambda u, i, offset: max(u.latest - i.first - offset, 0),
        "The most by which the interval can begin before the consumer.",
    )
    parameter(
        "most_late",
        lambda u, i, offset: max(i.last + offset, 0),
        "The most by which the interval can end after the consumer.",
    )
    by_consumer = grouped((one.name, name) for name, (one, _, _) in feeds.items())
    by_interval = grouped((interval.name, name) for name, (_, interval, _) in feeds.items())
    by_pair = grouped(
        ((one.name, interval.name), name) for name, (one, interval, _) in feeds.items()
    )
    p.sets("consumer_feeds", "u in consumers", by_consumer, "The consumer's feeds.")
    p.sets("interval_feeds", "i in intervals", by_interval, "The interval's feeds.")
    p.set("feeding_pairs", by_pair, "Each consumer with each interval that may feed it.")
    p.sets("pair_feeds", "(u, i) in feeding_pairs", by_pair, "Its feeds there, one for each turn.")
    p.binary("is_on", over, "1 if the interval lies within the consumer's time.")
    p.variable(
        "fed", over, "The energy that the consumer takes in the interval.", "0", "most_fed[f]"
    )
    formula = "sum(fed[f] for f in interval_feeds[i])"
    p.define("interval_energy", "i in intervals", formula, "All the energy drawn in the interval.")
    end = "interval_end[interval[f]] + turn_offset[f]"
    p.at(span).state(f"""
        # Energy flows only while the consumer is there.
        fed_if_on[f in feeds]: fed[f] <= most_fed[f] * is_on[f]
        # It is there as the interval begins.
        on_after_begin[f in feeds]: consumes_from[consumer[f]]
            <= {end} - interval_length[interval[f]] + most_early[f] * (1 - is_on[f])
        # It is there as the interval ends.
        on_before_end[f in feeds]:
            {end} <= consumes_until[consumer[f]] + most_late[f] * (1 - is_on[f])
        # It takes no more than its power.
        within_power[(u, i) in feeding_pairs]:
            sum(fed[f] for f in pair_feeds[u, i]) <= full_power[u] * interval_length[i]
        # The intervals give it all its energy.
        fed_in_full[u in consumers]: sum(fed[f] for f in consumer_feeds[u]) == consumed[u]
    """)
    nights = [(feed[0], name, price(*feed)) for name, feed in feeds.items() if feed[0].is_night]
    own = grouped((graph.group_names[one.slot], name) for one, name, _ in nights)
    p.sets("night_feeds", "k in groups", own, "The feeds of the vehicle's night.")
    formula = "sum(feed_price[f] * fed[f] for f in night_feeds[k])"
    p.define("night_cost", "k in groups", formula, "What the vehicle's night costs.", span)
    low, high = np.zeros((2, len(graph.groups)))
    for one, _, paid in nights:
        low[one.slot], high[one.slot] = (
            min(low[one.slot], paid * one.most),
            max(high[one.slot], paid * one.most),
        )
    form.offer("route", "night_cost", linear("night_cost[{0}]", low, high))
