"""Travel times that depend on the hour, in the speed model of Ichoua, Gendreau and Potvin (2003).

A vehicle's progress is the area under its share of the usual speed, so the time that a leg takes is
piecewise linear in the time at which it begins.
"""

import numpy as np

from evrpdsl.milp.formulation.base import Formulation
from evrpdsl.milp.formulation.piecewise import Points, add_piecewise, integral
from evrpdsl.milp.linear.terms import linear
from evrpdsl.milp.network.timing import Timing


def add_traffic(form: Formulation, timing: Timing) -> None:
    p, graph, span = form.program, form.graph, form.field_span("traffic")
    p.section = "Traffic"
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
    meaning = "The time that traffic adds to the leg."
    add_piecewise(form, "delay", "l in legs", "leave[l]", "drive[l]", delays, meaning, span)
    formula = "quickest[l] * drive[l] + delay[l]"
    p.define("travel_time", "l in legs", formula, "The time at the wheel on the leg.", span)
    form.offer("arc", "time", linear("travel_time[{0}]", least, most))
