"""Restates a problem so that its clock starts near 0 and its objectives are of a moderate size.

Solvers have absolute tolerances. Beside a window in Unix seconds, a drive of ten seconds is lost
in them, and a proof is worth nothing. The restated problem has the same plans in the same order.
"""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from attrs import evolve, frozen

from evrpdsl.analysis.algebra import ONE, literal, spelled_out, summand, times
from evrpdsl.analysis.linear import linear_parts
from evrpdsl.analysis.ranges import Ranges
from evrpdsl.analysis.structure import reads_schedule
from evrpdsl.milp.time_origin import latest_opening, moved_solution, shifted, time_origin
from evrpdsl.model.expressions import Aggregate, Expression, Operation, Variable
from evrpdsl.model.problem import Problem
from evrpdsl.model.solution import Monitor, Outcome, Progress, Solution

BEYOND_TOLERANCES = (
    "The spec's numbers span more orders of magnitude than the solver can tell apart, so nothing is"
    " proved. Bring the largest times, costs or limits closer to the smallest."
)
_SMALL_COST, _LARGE_COST = 1e-2, 1e5  # terms between these are left as they are
_LARGEST_COST = 1e11  # beyond it, round-off in one term is as large as a difference that matters
_LONGEST_SPAN = 1e7  # in typical drives


@frozen
class Rescaled:
    """A time of the spec is `origin` more than in `problem`; an objective is unit times it, plus
    offset. With `doubtful`, the numbers are still too far apart for any proof."""

    problem: Problem
    origin: float
    units: tuple[float, ...]
    offsets: tuple[float, ...]
    doubtful: bool

    def start(self, solution: Solution | None) -> Solution | None:
        """A plan of the spec, as one of `problem`."""
        return solution and moved_solution(solution, -self.origin)

    def monitor(self, monitor: Monitor) -> Monitor:
        """One for solving `problem`, that tells the caller's in the spec's terms."""
        return evolve(
            monitor,
            progress=lambda progress: monitor.progress(self._progress(progress)),
            keep=lambda best: monitor.keep(lambda: self._solution(best())),
        )

    def outcome(self, outcome: Outcome) -> Outcome:
        """An outcome of `problem`, as one of the spec."""
        outcome = evolve(
            outcome,
            solutions=tuple(map(self._solution, outcome.solutions)),
            fallbacks=tuple(map(self._solution, outcome.fallbacks)),
            partial=outcome.partial and self._solution(outcome.partial),
            values=tuple(map(self._values, outcome.values)),
            bound=self._bound(outcome.bound, outcome.level),
            history=tuple(map(self._progress, outcome.history)),
        )
        if not self.doubtful:
            return outcome
        return evolve(
            outcome,
            status="feasible" if outcome.solutions else "unknown",
            stopped="model solved" if outcome.stopped == "proved" else outcome.stopped,
            level=0,
            notes=tuple(dict.fromkeys((*outcome.notes, BEYOND_TOLERANCES))),
        )

    def _solution(self, solution: Solution) -> Solution:
        return moved_solution(solution, self.origin)

    def _values(self, values: Sequence[float]) -> tuple[float, ...]:
        return tuple(v * u + o for v, u, o in zip(values, self.units, self.offsets, strict=True))

    def _bound(self, bound: float | None, level: int) -> float | None:
        if bound is None or self.doubtful:
            return None
        return bound * self.units[level] + self.offsets[level]

    def _progress(self, progress: Progress) -> Progress:
        objectives = progress.objectives and self._values(progress.objectives)
        bound = self._bound(progress.bound, progress.level)
        return evolve(progress, objectives=objectives, bound=bound)


def rescaled(problem: Problem, longest_chain: float = math.inf) -> Rescaled:
    """`longest_chain` is the most stations in a row in the plans that the caller looks among."""
    origin = time_origin(problem, longest_chain)
    problem, offsets = shifted(problem, origin)
    sizes = _TypicalSizes(problem)
    doubtful = latest_opening(problem) > _LONGEST_SPAN * max(sizes.time, 1.0)
    objectives, units = [], []
    for objective in problem.objectives:
        terms = list(sizes.of_terms(spelled_out(objective.expression, problem))) or [1.0]
        unit = 1.0
        if max(terms) < _SMALL_COST or min(terms) > _LARGE_COST:
            unit = 2.0 ** math.floor(math.log2(max(terms) if max(terms) < 1 else min(terms)) - 4)
        doubtful |= max(terms) / unit > _LARGEST_COST
        scaled = times(literal(1 / unit), objective.expression)
        objectives.append(evolve(objective, expression=scaled))
        units.append(unit)
    if set(units) != {1.0}:
        problem = evolve(problem, objectives=tuple(objectives))
    return Rescaled(problem, origin, tuple(units), offsets, doubtful)


class _TypicalSizes:
    """Orders of magnitude. A poor guess makes a poor unit, never a wrong model."""

    def __init__(self, problem: Problem) -> None:
        self._ranges = Ranges(problem)
        self.distance = _typical([fleet.distance[:50] for fleet in problem.fleets])
        self.time = _typical([fleet.time[:50] for fleet in problem.fleets])

    def of_terms(self, expression: Expression, constants: bool = False) -> Iterator[float]:
        """Of each term that is not 0. `constants` count within aggregates."""
        for part in linear_parts(expression):
            weight = max(map(abs, self._ranges.of(part.coefficient)))
            if 0 < weight < math.inf and (constants or part.atom is not ONE):
                yield from (float(weight) * size for size in self._of_atom(part.atom))

    def _of_atom(self, atom: Expression) -> list[float]:
        match atom:
            case Aggregate():
                return list(self.of_terms(summand(evolve(atom, condition=None)), constants=True))
            case Operation("min" | "max" | "abs", arguments):
                return [size for one in arguments for size in self.of_terms(one)]
            case Operation("if", (_, *arguments)):
                return [size for one in arguments for size in self.of_terms(one, constants=True)]
            case Operation("mul", (left, right)):
                return [a * b for a in self.of_terms(left) for b in self.of_terms(right)]
            case Variable(name="distance"):
                return [self.distance]
            case Variable(name=name) if name == "time" or reads_schedule(atom):
                return [self.time]
            case Variable(name="energy"):
                uses = [fleet.energy for fleet in self._ranges.fleets if fleet.energy]
                return [size for use in uses for size in self.of_terms(use, constants=True)]
            case Variable():
                return [_typical([self._ranges.of(atom).high])]
        return [1.0]


def _typical(arrays: Sequence[Any]) -> float:
    values = np.concatenate([np.ravel(array) for array in arrays] or [np.zeros(0)])
    values = values[np.isfinite(values) & (values > 0)]
    return float(np.median(values)) if len(values) else 1.0
