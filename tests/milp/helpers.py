"""Solves by the compact model, and holds every answer against the verifier."""

import random
from pathlib import Path

import pytest

from evrpdsl._files import shipped
from evrpdsl.language import compile_spec
from evrpdsl.milp import compact
from evrpdsl.model.problem import Problem
from evrpdsl.model.solution import Monitor, Outcome, Settings, Solution, Step, Tour
from evrpdsl.verify import evaluate

HUB = "depot hub { x = 0, y = 0 }"


def spec(*lines: str, **tables: str) -> Problem:
    files = {f"{name}.csv": text for name, text in tables.items()}
    return compile_spec("\n".join(lines) + "\n", name="case.evrp", tables=files)


def example(name: str, **params: str) -> Problem:
    path: Path = shipped("specs") / "examples" / f"{name}.evrp"
    return compile_spec(path.read_text(), name=path.name, params=params)


def scattered(kind: str, count: int, seed: int, fields: str = "") -> list[str]:
    dice = random.Random(seed)
    places = [(dice.randint(-50, 50), dice.randint(-50, 50)) for _ in range(count)]
    return [
        f"{kind} {kind[0]}{k} {{ x = {x}, y = {y}, {fields} }}" for k, (x, y) in enumerate(places)
    ]


def tour(problem: Problem, ids: str) -> Tour:
    return Tour(0, tuple(Step(problem.index[name]) for name in ids.split()))


def verified_values(problem: Problem, solution: Solution) -> tuple[float, ...]:
    plan = evaluate(problem, solution)
    assert not plan.violations
    return tuple(objective.value for objective in plan.objectives)


def solved(
    problem: Problem,
    start: Solution | None = None,
    monitor: Monitor | None = None,
    **settings: object,
) -> Outcome:
    outcome = compact.solve(problem, Settings(**settings), monitor or Monitor(), start)
    for solution, values in zip(outcome.solutions, outcome.values, strict=True):
        assert verified_values(problem, solution) == pytest.approx(values, abs=1e-5)
    return outcome


def optimum(problem: Problem) -> float:
    outcome = solved(problem)
    assert outcome.status == "optimal", outcome.notes
    return outcome.values[0][-1]
