"""A vehicle's stay at a plug of its end depot, in which it is charged back to `initial`."""

from typing import Any, NamedTuple

import numpy as np

from evrpdsl.milp.algebra.formulas import numeral
from evrpdsl.milp.formulation.base import Formulation, first_span, grouped
from evrpdsl.milp.network.timing import Timing
from evrpdsl.model.solution import Night


class Stay(NamedTuple):
    group: int
    site: int
    power: float
    most: float  # energy
    earliest: float
    latest: float


def add_nights(form: Formulation, timing: Timing) -> dict[str, Stay]:
    p, graph, problem = form.program, form.graph, form.problem
    p.section, over = "Nights", "n in nights"
    depots = {site: depot for site, depot in problem.depots.items() if depot.overnight}
    ends = grouped(
        ((graph.group[s], graph.site[s]), s)
        for s in graph.where("end")
        if graph.site[s] in depots and problem.fleets[graph.fleet[s]].battery
    )
    stays, stops = {}, {}
    for (group, site), own in ends.items():
        fleet, name = problem.fleets[graph.fleet[own[0]]], f"night_{graph.stop_names[own[0]]}"
        assert fleet.battery is not None
        charger, back = fleet.depot_chargers[site], max(timing.earliest[own].min(), 0.0)
        starts = timing.latest[(graph.group == group) & (graph.kind == "departure")]
        power, due = charger.levels[-1] / charger.times[-1], starts.max(initial=0) + problem.day
        stays[name] = Stay(group, site, power, fleet.battery.initial, back, max(due, back))
        stops[name] = [graph.stop_names[s] for s in own]
    listed, far = stays.values(), numeral(timing.horizon)
    p.set("nights", stays, "Each vehicle with each depot at which it may be charged overnight.")
    p.sets("night_ends", over, stops, "The vehicle's ends at that depot.")
    p.parameter(
        "sleeper", over, [graph.group_names[one.group] for one in listed], "The night's vehicle."
    )
    p.parameter(
        "night_power",
        over,
        [one.power for one in listed],
        "The most power that the vehicle can take at night.",
    )
    p.parameter(
        "most_needed",
        over,
        [one.most for one in listed],
        "The most that the night can need: the initial level.",
    )
    p.parameter(
        "first_plug_in",
        over,
        [one.earliest for one in listed],
        "When the vehicle can first be back.",
    )
    p.parameter(
        "last_unplug",
        over,
        [one.latest for one in listed],
        "A day after the vehicle's last possible start.",
    )
    p.binary("stays", over, "1 if the vehicle is plugged in at night.")
    p.variable(
        "night_energy", over, "The energy that the vehicle takes at night.", "0", "most_needed[n]"
    )
    p.variable("plug_in", over, "When the stay begins; 0 if there is none.", "0", "last_unplug[n]")
    p.variable("unplug", over, "When the stay ends; 0 if there is none.", "0", "last_unplug[n]")
    formula = "sum(most_needed[n] * visited[s] - level_in[s] for s in night_ends[n])"
    p.define("shortfall", over, formula, "How far below its initial level the vehicle ends there.")
    size = numeral(np.max([f.battery.size for f in problem.fleets if f.battery], initial=0))
    p.at(first_span(depots.values())).state(f"""
        # A vehicle stays where its route ends.
        stay_where_ended[n in nights]: stays[n] <= sum(visited[s] for s in night_ends[n])
        # It is charged back to its initial level.
        refill[n in nights]: night_energy[n] >= shortfall[n]
        # It takes no more than that.
        refill_no_more[n in nights]: night_energy[n] <= shortfall[n] + {size} * (1 - stays[n])
        # That needs a stay.
        refill_if_staying[n in nights]: night_energy[n] <= most_needed[n] * stays[n]
        # The stay is long enough.
        refill_takes_time[n in nights]: night_energy[n] <= night_power[n] * (unplug[n] - plug_in[n])
        # It begins after the route.
        plug_in_when_back[n in nights]: plug_in[n] >= route_end[sleeper[n]] - {far} * (1 - stays[n])
        # So it is no earlier than this. This only tightens the model.
        plug_in_not_early[n in nights]: plug_in[n] >= first_plug_in[n] * stays[n]
        # It ends within a day of the route's start.
        unplug_in_time[n in nights]: unplug[n] <= route_start[sleeper[n]] + {numeral(problem.day)}
        # Without a stay, its times are 0.
        unplug_if_staying[n in nights]: unplug[n] <= last_unplug[n] * stays[n]
    """)
    return stays


def night_of(form: Formulation, model: Any, group: int) -> Night | None:
    """In a solved model."""
    vehicle = form.graph.group_names[group]
    for stay in getattr(model, "nights", ()):
        if model.sleeper[stay] != vehicle or model.night_energy[stay].value < 1e-6:
            continue
        times, powers = [model.plug_in[stay].value], list[float]()
        if stay not in getattr(model, "consumers", ()):
            return Night((times[0], model.unplug[stay].value), ())
        fed = [feed for feed in model.consumer_feeds[stay] if model.fed[feed].value > 1e-9]
        ends = {f: model.interval_end[model.interval[f]]() + model.turn_offset[f] for f in fed}
        for feed in sorted(fed, key=ends.__getitem__):
            begin = max(ends[feed] - model.interval_length[model.interval[feed]].value, times[-1])
            if ends[feed] > begin:
                times += [begin, ends[feed]]
                powers += [0.0, model.fed[feed].value / (ends[feed] - begin)]
        return Night(tuple(times[1:]), tuple(powers[1:]))
    return None
