"""The time that a leg takes, and the choice of speed on it."""

from collections.abc import Mapping

import numpy as np
from attrs import field, frozen

from evrpdsl.milp.formulation.draft import Draft
from evrpdsl.milp.linear.terms import Choice, known, tabled
from evrpdsl.milp.size import LEVELS_IN_A_RANGE
from evrpdsl.model.problem import Fleet


@frozen
class Pacing:
    """How speed ranges are stood in for."""

    blended: bool = True  # a leg may mix levels, which gives any time in between without binaries
    levels: Mapping[int, tuple[float, ...]] = field(factory=dict)  # by leg, in place of the fleet's


def levels_of(fleet: Fleet) -> tuple[float, ...]:
    if fleet.chooses_speed and fleet.speed_is_range:
        return tuple(np.linspace(fleet.speeds[0], fleet.speeds[-1], LEVELS_IN_A_RANGE).tolist())
    return fleet.speeds


def add_speeds(draft: Draft, pacing: Pacing) -> None:
    p, fleets, graph = draft.program, draft.problem.fleets, draft.graph
    p.section = "Speeds"
    distance, quickest = graph.along_legs("distance"), graph.along_legs("time")
    p.parameter("quickest", "l in legs", quickest, "The least time that the leg takes.")
    own = [fleets[number] for number in graph.fleet[graph.tail]]
    implied = distance / np.where(quickest > 0, quickest, np.inf)
    levels = [
        pacing.levels.get(leg)
        or levels_of(fleet)[0 if graph.is_road[leg] else -1 :]
        or (implied[leg],)
        for leg, fleet in enumerate(own)
    ]
    if not any(fleet.chooses_speed for fleet in fleets):
        p.define("travel_time", "l in legs", "quickest[l] * drive[l]", "The time spent on the leg.")
        draft.offer("arc", "time", known(quickest, "quickest[{0}]"))
        draft.offer("arc", "speed", known([speeds[0] for speeds in levels]))
        return
    draft.speed_levels = levels
    counts = np.array([len(speeds) for speeds in levels], int)
    width = counts.max(initial=1)
    speeds = np.array([[*each, *each[-1:] * (width - len(each))] for each in levels]).reshape(
        -1, width
    )
    chooses = np.array([fleet.chooses_speed for fleet in own], bool)[:, None]
    times = np.where(chooses, distance[:, None] / np.where(chooses, speeds, 1.0), quickest[:, None])
    listed = np.arange(width) < counts[:, None]
    options = dict(zip(graph.leg_names, map(range, counts), strict=True))
    over, span = "(l, v) in paces", draft.field_span("speed")
    p.set(
        "paces",
        ((leg, v) for leg, each in options.items() for v in each),
        "Each leg with each of its speed levels.",
    )
    p.sets("speed_levels", "l in legs", options, "The leg's speed levels.")
    p.parameter("level_speed", over, speeds[listed], "The speed, in distance per time.")
    p.parameter("level_time", over, times[listed], "The time that the leg takes at that speed.")
    ranged = [fleet.speed_is_range for fleet in fleets if fleet.chooses_speed]
    if pacing.blended and all(ranged):
        p.variable("pace", over, "The part of the leg that is driven at this level.", "0", "1")
    else:
        p.binary("pace", over, "1 if the leg is driven at this level.")
    if any(ranged):
        draft.doubts.append(
            f"The range of speeds is stood in for by {LEVELS_IN_A_RANGE} levels,"
            " so a better plan may lie between them."
        )
    p.rows(
        "one_speed",
        "l in legs",
        "sum(pace[l, v] for v in speed_levels[l]) == drive[l]",
        "A driven leg has one speed.",
        span,
    )
    for name, table, sentence in (
        ("travel_time", "level_time", "The time spent on the leg."),
        ("speed", "level_speed", "The speed on the leg."),
    ):
        p.define(
            name,
            "l in legs",
            f"sum({table}[l, v] * pace[l, v] for v in speed_levels[l])",
            sentence,
            span,
        )
    choice = Choice("pace[{0}, v]", counts)
    draft.offer("arc", "time", tabled(times, choice, "travel_time[{0}]"))
    draft.offer("arc", "speed", tabled(speeds, choice, "speed[{0}]"))
