"""Travel times that depend on the hour, in the speed model of Ichoua, Gendreau and Potvin (2003).

A vehicle's progress is the area under its share of the usual speed, so the time that a leg takes is
piecewise linear in the time at which it begins. With pauses on the road, the model instead counts
progress at each arrival and departure, less the progress that the pauses have cost.
"""

import numpy as np

from evrpdsl.milp.algebra.formulas import numeral
from evrpdsl.milp.formulation.base import Formulation
from evrpdsl.milp.formulation.pauses import count_passed
from evrpdsl.milp.formulation.piecewise import Points, add_piecewise, integral
from evrpdsl.milp.linear.terms import linear
from evrpdsl.milp.network.horizon import slowest_times
from evrpdsl.milp.network.timing import Timing
from evrpdsl.model.expressions import Floats
from evrpdsl.model.problem import Problem
from evrpdsl.model.profiles import Profile

_DELAY = "The time that traffic adds to the leg."


def add_traffic(form: Formulation, timing: Timing) -> None:
    p, graph, span = form.program, form.graph, form.field_span("traffic")
    p.section = "Traffic"
    if pauses_in_traffic(form.problem):
        least, most = timing.quickest, slowest_times(graph)
        p.parameter("most_delay", "l in legs", most - least, "The delay in the worst traffic.")
        p.variable("delay", "l in legs", _DELAY, "0", "most_delay[l]")
    else:
        least, most = _add_delays(form, timing)
    formula = "quickest[l] * drive[l] + delay[l]"
    p.define("travel_time", "l in legs", formula, "The time at the wheel on the leg.", span)
    form.offer("arc", "time", linear("travel_time[{0}]", least, most))


def pauses_in_traffic(problem: Problem) -> bool:
    return any(fleet.traffic and fleet.breaks for fleet in problem.fleets)


def _add_delays(form: Formulation, timing: Timing) -> tuple[Floats, Floats]:
    """Returns the least and the most time of each leg."""
    graph, span = form.graph, form.field_span("traffic")
    least, most = timing.quickest.copy(), timing.quickest.copy()
    first = np.maximum((timing.earliest + graph.service)[graph.tail], 0.0)
    last = np.maximum(timing.latest[graph.head] - timing.quickest, first)
    delays = {}
    for leg in np.flatnonzero(timing.quickest):
        tail, head, free = graph.tail[leg], graph.head[leg], timing.quickest[leg]
        if traffic := form.problem.fleets[graph.fleet[tail]].traffic:
            shares = traffic.on_arc(graph.site[tail], graph.site[head])
            progress = integral(shares, first[leg], last[leg] + free / min(shares.values), span)
            # It bends where the vehicle leaves or arrives as the speed changes.
            bends = np.append(progress.times, progress.time_of(progress.values - free))
            leaving = np.unique(np.clip(bends, first[leg], last[leg]))
            delay = np.round(progress.time_of(progress.at(leaving) + free) - leaving - free, 9)
            delays[graph.leg_names[leg]] = Points(leaving, delay)
            least[leg], most[leg] = free + delay.min(), free + delay.max()
    add_piecewise(form, "delay", "l in legs", "leave[l]", "drive[l]", delays, _DELAY, span)
    return least, most


def add_progress(form: Formulation, timing: Timing) -> None:
    """For traffic that is the same on all arcs. The clock then leaves each delay one value."""
    p, graph, span = form.program, form.graph, form.field_span("traffic")
    p.section, far = "Traffic and pauses", numeral(timing.horizon)
    fleets = [form.problem.fleets[group.fleet] for group in graph.groups]
    shares = [f.traffic.on_arc(0, 0) if f.traffic else Profile((0.0,), (1.0,)) for f in fleets]
    areas = [integral(one, 0.0, timing.horizon, span) for one in shares]
    by_group = dict(zip(graph.group_names, areas, strict=True))
    by_stop = {name: areas[k] for name, k in zip(graph.stop_names, graph.group, strict=True)}
    over = "(k, p) in vehicle_pauses"
    for end in ("start", "end"):
        own = {pair: by_group[pair[0]] for pair in p.members("vehicle_pauses")}
        meaning = f"The progress that is possible from time 0 to the pause's {end}."
        add_piecewise(
            form, f"{end}_progress", over, f"pause_{end}[k, p]", "routes[k]", own, meaning, span
        )
    formula = "end_progress[k, p] - start_progress[k, p]"
    p.define("lost_progress", over, formula, "The progress that the pause costs.")
    for side, event, stops, on_legs in (
        ("in", "arrival", "arrivals", "progress[l] + quickest[l] * drive[l]"),
        ("out", "departure", "onward_stops", "progress[l]"),
    ):
        own, name = {stop: by_stop[stop] for stop in p.members(stops)}, f"{event}_progress"
        meaning = f"The progress that is possible from time 0 to the {event}."
        add_piecewise(form, name, f"s in {stops}", f"{event}[s]", "visited[s]", own, meaning, span)
        count_passed(form, "lost", side, (f"{name}[s]", "start_progress", "lost_progress"), far)
        p.at(span).state(f"""
            # Between pauses, a leg takes as much progress as it takes time on a free road.
            progress_{side}[s in {stops}]: sum({on_legs} for l in legs_{side}[s])
                == {name}[s] - sum(lost_{side}[s, p] for p in pauses[group[s]])
        """)
    p.variable("progress", "l in legs", "Progress, less the pauses, as the leg begins.", "0", far)
    p.at(span).state(f"""
        # Only a driven leg has any.
        progress_if_driven[l in legs]: progress[l] <= {far} * drive[l]
        # Nor has another a delay.
        delay_if_driven[l in legs]: delay[l] <= most_delay[l] * drive[l]
    """)
