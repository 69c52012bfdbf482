"""What is lost when a range of speeds is modelled by blends of levels.

Any steady speed takes the same time as a blend of the two levels around it, so no plan is lost.
The blend's cost lies on the chord between theirs. The height of the chord over the true curve
bounds how much the model can overstate a plan, and so turns its bound into a valid one.
"""

import itertools
from typing import Any

import numpy as np

from evrpdsl.analysis.algebra import TIME, literal, summand, times, with_plain_sums
from evrpdsl.analysis.linear import is_affine_in, linear_parts
from evrpdsl.analysis.structure import binding_expressions, is_about_one_arc, is_sum, variables_of
from evrpdsl.milp.network.graph import StopGraph
from evrpdsl.milp.network.roads import MOST_DIMENSIONS_BY_CORNERS, load_corners, ranges_on
from evrpdsl.model.expressions import Axis, Expression, Floats, Operation, Variable, children
from evrpdsl.model.intervals import Interval
from evrpdsl.model.problem import Fleet, Objective, Problem

LEVELS_IN_A_RANGE = 15
RANGE_NOTE = (
    f"The range of speeds is stood in for by {LEVELS_IN_A_RANGE} levels,"
    " so a better plan may lie between them."
)
_MOST_SLICES = 2000  # of the span between two levels, each bounded by interval arithmetic
_CELLS = 200_000  # legs times slices, at once


def levels_of(fleet: Fleet) -> tuple[float, ...]:
    if fleet.chooses_speed and fleet.speed_is_range:
        return tuple(np.linspace(fleet.speeds[0], fleet.speeds[-1], LEVELS_IN_A_RANGE).tolist())
    return fleet.speeds


def overstatement(graph: StopGraph) -> tuple[float, ...] | None:
    """For each objective; None if blends may also break a rule that a steady speed keeps."""
    problem = graph.problem
    if len(problem.dimensions) > MOST_DIMENSIONS_BY_CORNERS:
        return None
    objectives = [objective.expression for objective in problem.objectives]
    others = [one for one in binding_expressions(problem) if one not in objectives]
    others += [fleet.energy for fleet in problem.fleets if fleet.energy and fleet.battery]
    terms = [_bent_terms(objective, problem) for objective in problem.objectives]
    if None in terms or any(_bends(one, problem) for one in others) or problem.milp_hooks:
        return None
    errors = tuple(_on_any_plan(graph, own or []) for own in terms)
    return errors if np.all(np.isfinite(errors)) else None


def _bends(expression: Expression, problem: Problem) -> bool:
    """Whether a blend may give it another value than the steady speed does."""
    if isinstance(expression, Variable):
        energies = [fleet.energy for fleet in problem.fleets if fleet.energy is not None]
        by_energy = expression.name == "energy" and any(_bends(one, problem) for one in energies)
        return by_energy or expression.name == "speed"
    if isinstance(expression, Operation) and is_about_one_arc(expression):
        moving = {"time", "load", "energy"}
        if TIME in variables_of(expression) and not is_affine_in(expression, moving):
            return True
    return any(_bends(child, problem) for child in children(expression))


def _bent_terms(objective: Objective, problem: Problem) -> list[Expression] | None:
    """What each arc adds to the objective along a curve; None if speed enters in another way."""
    energies = [fleet.energy for fleet in problem.fleets if fleet.energy is not None]
    pending = list(
        linear_parts(times(literal(objective.sign), with_plain_sums(objective.expression)))
    )
    found: list[Expression] = []
    while pending:
        part = pending.pop()
        weight, term = part.coefficient, part.atom
        if not _bends(term, problem):
            continue
        if not is_sum(term, "route", "arc"):
            return None
        if term.scope == "route":
            pending += linear_parts(times(weight, summand(term)))
            continue
        found.append(times(weight, summand(term)))
        affine = all(is_affine_in(one, {"load", "energy"}) for one in (found[-1], *energies))
        if not (affine and is_about_one_arc(found[-1])):
            return None
    return found


def _on_any_plan(graph: StopGraph, terms: list[Expression]) -> float:
    errors = np.zeros(len(graph.legs))
    for number, fleet in enumerate(graph.problem.fleets):
        legs = np.flatnonzero((graph.fleet[graph.tail] == number) & graph.is_road)
        if terms and fleet.chooses_speed and len(legs):
            errors[legs] = _on_legs(graph, number, legs, terms)
    return graph.most_along_legs(errors)


def _on_legs(graph: StopGraph, number: int, legs: Any, terms: list[Expression]) -> Floats:
    fleet, tail, head = graph.problem.fleets[number], graph.tail[legs, None], graph.head[legs, None]
    axes: dict[Axis, Any] = {"from": graph.site[tail], "to": graph.site[head]}
    axes |= {"fleet": number, "period": graph.period[tail]}
    slices = int(np.clip(_CELLS // len(legs), 8, _MOST_SLICES))
    worst, levels = np.zeros(len(legs)), levels_of(fleet)

    def cost(loads: list[Interval], speed: Interval) -> Floats:
        ranges = ranges_on(graph.problem, number, axes, loads, speed)
        low = sum(ranges.of(term).low for term in terms)
        return np.broadcast_to(low, (len(legs), len(speed.low)))

    for loads in load_corners(graph.problem, fleet):
        for slow, fast in itertools.pairwise(levels):
            speeds = 1 / np.linspace(1 / slow, 1 / fast, slices + 1)  # even in time
            ends = cost(loads, Interval.point(np.array([slow, fast])))
            chord = np.linspace(ends[:, 0], ends[:, 1], slices + 1, axis=1)
            curve = cost(loads, Interval(speeds[:-1], speeds[1:]))
            worst = np.maximum(worst, (np.maximum(chord[:, :-1], chord[:, 1:]) - curve).max(axis=1))
    return worst
