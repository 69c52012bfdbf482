"""One fleet's speeds, and what a unit of distance costs at each."""

from typing import Any

import numpy as np

from evrpdsl.analysis.algebra import DISTANCE, ENERGY, SPEED
from evrpdsl.analysis.ranges import ElementRanges
from evrpdsl.analysis.structure import axes_of, variables_of
from evrpdsl.kernel.analysis.shape import Monotonicity
from evrpdsl.kernel.arrays.lower_bounds import LowerBounds
from evrpdsl.kernel.arrays.matrices import some_road
from evrpdsl.kernel.routines.speeds import SPEED_STEPS
from evrpdsl.model.expressions import Expression, Floats, Variable
from evrpdsl.model.intervals import Interval
from evrpdsl.model.problem import Fleet


def speed_fields(lower: LowerBounds) -> dict[str, Any]:
    fleet = lower.fleet
    speeds, is_range = fleet.speeds or (0.0,), fleet.speed_is_range and fleet.chooses_speed
    fields = {
        "speeds": speeds,
        "level_count": len(speeds),
        "top_speed": speeds[-1],
        "lowest_speed": speeds[0],
        "chooses_speed": fleet.chooses_speed,
        "speed_is_range": is_range,
    }
    if not is_range:
        return fields
    costs = [lower.arc_cost(k, with_duration=False) for k in range(lower.measure_count)]
    table = np.array([_on_a_typical_arc(lower, cost) for cost in costs])
    convex = np.all(np.diff(table, 2) >= -1e-12 * np.abs(table).max(axis=1, keepdims=True))
    analysis = lower.analysis
    states = [node for node, _ in analysis.cost_preferences if not isinstance(node, Variable)]
    through_states = Monotonicity.of(analysis.preferences_of(states)).paced
    energy = _on_a_typical_arc(lower, ENERGY)
    samples = _samples(lower, table, energy)
    return fields | {
        "speeds": samples,
        "level_count": len(samples),
        "speed_costs": table,
        "speed_energy": energy,
        "speed_is_convex": convex and not through_states,
        "speed_is_plain": all(_is_plain(lower, cost) for cost in costs),
    }


def _speed_steps(fleet: Fleet) -> Floats:
    """At even steps of time, from the top speed to the lowest."""
    return 1 / np.linspace(1 / fleet.speeds[-1], 1 / fleet.speeds[0], SPEED_STEPS + 1)


def _samples(lower: LowerBounds, costs: Floats, energy: Floats) -> Floats:
    """For labels to try: the top speed, the cheapest, the thriftiest, and one between those two."""
    speeds = _speed_steps(lower.fleet)
    cheapest = int((costs.sum(axis=0) + lower.duration_prices.sum() / speeds).argmin())
    thriftiest = int(energy.argmin()) if lower.fleet.battery else cheapest
    return speeds[sorted({0, cheapest, (cheapest + thriftiest) // 2, thriftiest}, reverse=True)]


def _is_plain(lower: LowerBounds, cost: Expression) -> bool:
    """Whether the part that depends on speed is the distance times a function of speed alone."""
    rate, rest = lower.roads.split_by_distance(cost)
    for monomial, coefficient in (*rate.items(), *rest.items()):
        if any(SPEED in variables_of(atom) for atom, _ in monomial):
            if rate.get(monomial) is not coefficient or len(monomial) > 1:
                return False
            if "period" in axes_of(coefficient):
                return False
    return True


def _on_a_typical_arc(lower: LowerBounds, cost: Expression) -> Floats:
    """For each unit of distance, at each step of speed."""
    fleet, roads, problem = lower.fleet, lower.roads, lower.analysis.problem
    speeds = _speed_steps(fleet)
    origin, destination = some_road(roads.distance) or (0, 0)
    length = roads.distance[origin, destination]
    length = length if 0 < length < np.inf else 1.0
    known: dict[Expression, Interval] = {
        SPEED: Interval.point(speeds),
        DISTANCE: Interval.point(length),
    }
    for dimension, capacity in enumerate(fleet.capacity):
        known[Variable("arc", "load", dimension)] = Interval.point(
            capacity / 2 if capacity < np.inf else 0.0
        )
    indices = {"from": origin, "to": destination, "period": 0}
    low = ElementRanges(problem, lower.number, indices, known).of(roads.in_own_terms(cost)).low
    return np.nan_to_num(np.broadcast_to(low, speeds.shape), posinf=0.0, neginf=0.0) / length
