"""The compact model as it is handed over: built, given one objective, and described."""

import math
from typing import Any

import pyomo.environ as pyo
from attrs import evolve, frozen

from evrpdsl.analysis.algebra import literal, plus
from evrpdsl.milp.algebra.program import Formula, Given, Goal, Variables
from evrpdsl.milp.algebra.pyomo_source import build_model
from evrpdsl.milp.budget import TimeBudget
from evrpdsl.milp.formulation.assembly import formulate
from evrpdsl.milp.network.criteria import criteria_of, is_ban
from evrpdsl.milp.network.groups import has_range
from evrpdsl.milp.network.speed_grid import RANGE_NOTE
from evrpdsl.milp.preparation import first_limits, longest_chain, network_within_limits
from evrpdsl.milp.restating import restated
from evrpdsl.milp.time_origin import shifted, time_origin
from evrpdsl.model.problem import Problem

_LARGEST_WEIGHT = 1e7  # beyond it the last objective drowns in a solver's tolerances


@frozen
class Counts:
    variables: int
    integers: int
    constraints: int


class Listing:
    def __init__(self, problem: Problem) -> None:
        origin = time_origin(problem, longest_chain(problem))
        problem, offsets = shifted(problem, origin)
        objectives = [
            evolve(one, expression=plus(one.expression, literal(offset)))
            for one, offset in zip(problem.objectives, offsets, strict=True)
        ]
        problem = restated(evolve(problem, objectives=tuple(objectives)))
        criteria, budget = criteria_of(problem), TimeBudget()
        network = network_within_limits(problem, criteria, first_limits(problem, criteria), budget)
        # Whole levels, so that every solution of the file is a plan with the cost that it states.
        self.form = form = formulate(network.graph, criteria, blended=False)
        self.problem, self.program = problem, form.program
        self.bans = list(filter(is_ban, problem.rules))  # kept by leaving legs out
        self.caveats = [
            *dict.fromkeys(doubt.note for doubt in form.doubts),
            *(omission.note for omission in network.omissions),
        ]
        self.caveats += [RANGE_NOTE] * has_range(problem)
        self.caveats += [f"Times count from {origin:.0f}."] * bool(origin)
        self.model = build_model(self.program, budget)
        self.model.name = "routing"
        declarations = self.program.declarations()
        self.givens = [one for one in declarations if isinstance(one, Given)]
        self.variables = [one for one in declarations if isinstance(one, Variables)]
        self.formulas = [one for one in declarations if isinstance(one, Formula)]
        declared = {one.name for one in declarations}
        self.plugin_variables, self.plugin_rows = (
            [one for one in self._all(kind) if one.parent_component().name not in declared]
            for kind in (pyo.Var, pyo.Constraint)
        )
        columns = self._all(pyo.Var)
        integers = sum(column.is_integer() for column in columns)
        self.counts = Counts(len(columns), integers, len(self._all(pyo.Constraint)))
        self.weights = _weights(self.program.goals[: 1 if problem.versus else None])
        self._set_objective()

    def _all(self, kind: Any) -> list[Any]:
        return list(self.model.component_data_objects(kind, active=True))

    def _set_objective(self) -> None:
        goals, model = self.program.goals, self.model
        terms = [
            weight * model.component(goal.name) * (1 if goal.maximize == goals[0].maximize else -1)
            for weight, goal in zip(self.weights, goals, strict=False)
        ]
        sense = pyo.maximize if goals[0].maximize else pyo.minimize
        model.objective = pyo.Objective(expr=sum(terms), sense=sense)

    @property
    def objective_note(self) -> str:
        """How a file with room for one objective treats the spec's."""
        goals, weights = self.program.goals, self.weights
        if len(goals) == 1:
            return f"The objective is {goals[0].name}."
        note = "The objective is " + " ".join(
            f"{'+' if goal.maximize == goals[0].maximize else '-'} {weight:.0f} {goal.name}"
            for weight, goal in zip(weights, goals, strict=False)
        ).removeprefix("+ ").replace("1 objective", "objective", len(weights) == 1)
        if len(weights) > 1:
            note += (
                ". Each weight exceeds the range of all that follows it, so the ranking is exact"
            )
        if len(weights) < len(goals):
            rest = " and ".join(goal.name for goal in goals[len(weights) :])
            note += f". It leaves out {rest}: bound one value_of_ variable and optimise another"
        return note + "."


def _weights(goals: list[Goal]) -> list[float]:
    """Weights that rank as many of the first objectives exactly as one sum can."""
    for count in range(len(goals), 1, -1):
        weights, spread = [1.0], goals[count - 1].spread
        for goal in reversed(goals[: count - 1]):
            if not goal.whole or not spread < _LARGEST_WEIGHT:
                break
            weights.insert(0, 10.0 ** math.ceil(math.log10(spread + 1) + 1e-9))
            spread += weights[0] * goal.spread
        else:
            return weights
    return [1.0]
