"""The time that a leg takes, and the choice of speed on it."""

import numpy as np

from evrpdsl.milp.formulation.base import Formulation
from evrpdsl.milp.linear.terms import Selection, known, tabled
from evrpdsl.milp.network.speed_grid import levels_of


def add_speeds(form: Formulation, blended: bool) -> None:
    """If `blended`, a leg may mix the levels of a range: that gives any time without binaries."""
    p, fleets, graph = form.program, form.problem.fleets, form.graph
    p.section = "Speeds"
    distance, quickest = graph.along_legs("distance"), graph.along_legs("time")
    p.parameter("quickest", "l in legs", quickest, "The least time that the leg takes.")
    implied = distance / np.where(quickest > 0, quickest, np.inf)
    offered = [levels_of(fleet) for fleet in fleets]
    for leg, fleet in enumerate(graph.fleet[graph.tail]):
        own = offered[fleet] if graph.is_road[leg] else offered[fleet][-1:]
        form.speed_levels.append(own or (implied[leg],))
    if any(fleet.chooses_speed for fleet in fleets):
        _add_choice(form, blended)
        return
    if "traffic" not in form.problem.features:
        p.define("travel_time", "l in legs", "quickest[l] * drive[l]", "The time spent on the leg.")
        form.offer("arc", "time", known(quickest, "quickest[{0}]"))
    form.offer("arc", "speed", known([speeds[0] for speeds in form.speed_levels]))


def _add_choice(form: Formulation, blended: bool) -> None:
    p, fleets, graph = form.program, form.problem.fleets, form.graph
    counts = np.array([len(speeds) for speeds in form.speed_levels], int)
    width = counts.max(initial=1)
    padded = [[*own, *own[-1:] * (width - len(own))] for own in form.speed_levels]
    speeds, listed = np.reshape(padded, (-1, width)), np.arange(width) < counts[:, None]
    times = np.repeat(graph.along_legs("time")[:, None], width, axis=1)
    chooses = form.of_fleets([fleet.chooses_speed for fleet in fleets])[graph.tail] > 0
    times[chooses] = graph.along_legs("distance")[chooses, None] / speeds[chooses]
    options = dict(zip(graph.leg_names, map(range, counts), strict=True))
    pairs = [(leg, v) for leg, own in options.items() for v in own]
    over, span = "(l, v) in paces", form.field_span("speed")
    p.set("paces", pairs, "Each leg with each of its speed levels.")
    p.sets("speed_levels", "l in legs", options, "The leg's speed levels.")
    p.parameter("level_speed", over, speeds[listed], "The speed, in distance per time.")
    p.parameter("level_time", over, times[listed], "The time that the leg takes at that speed.")
    form.blends = blended and all(one.speed_is_range for one in fleets if one.chooses_speed)
    if form.blends:
        p.variable("pace", over, "The part of the leg that is driven at this level.", "0", "1")
    else:
        p.binary("pace", over, "1 if the leg is driven at this level.")
    formula = "sum(pace[l, v] for v in speed_levels[l]) == drive[l]"
    p.rows("one_speed", "l in legs", formula, "A driven leg has one speed.", span)
    choice = Selection("pace[{0}, v]", counts)
    for variable, name, values in (("time", "travel_time", times), ("speed", "speed", speeds)):
        formula = f"sum(level_{variable}[l, v] * pace[l, v] for v in speed_levels[l])"
        p.define(name, "l in legs", formula, f"The {variable} on the leg.", span)
        form.offer("arc", variable, tabled(values, choice, name + "[{0}]"))
