"""Rules that mean the same have one normal form, and it means what they do."""

import itertools

import numpy as np
import pytest
from attrs import evolve

from evrpdsl.analysis.algebra import spelled_out
from evrpdsl.analysis.ranges import Ranges
from evrpdsl.analysis.rules import normal_rules
from evrpdsl.analysis.structure import is_static
from evrpdsl.language import compile_spec
from evrpdsl.model.expressions import Aggregate, Operation
from evrpdsl.model.solution import Step, Tour
from evrpdsl.verify import evaluate

SITES = """
depot hub { x = 0, y = 0 }
customer a { x = 10, y = 0, delivery = 1, rank = 1 }
customer b { x = 0, y = 20, delivery = 2, rank = 2 }
customer c { x = -5, y = 0, delivery = 3, rank = 2 }
fleet van { capacity = 9 }
minimize total.distance + 0 * sum(visit.rank for visit)
"""
SPELLINGS = [
    (
        "require count(visit) <= 2 for route",
        "require count(visit) < 3 for route",
        "require 2.5 > count(visit) for route",
        "forbid route if count(visit) > 2",
        "forbid route if count(visit) >= 3",
        "require not (count(visit) > 2) for route",
        "require all(count(visit) <= 2 for route)",
        "require max(count(visit) for route) < 3",
        "require count(route if count(visit) > 2) == 0",
    ),
    (
        "require visit.start <= 25 for visit if visit.rank == 2",
        "require visit.rank != 2 or visit.start <= 25 for visit",
        "forbid visit if visit.start > 25 and visit.rank == 2",
        "require visit.rank != 2 for visit if visit.start > 25",
        "require not any(visit.start > 25 for visit if visit.rank == 2) for route",
        "require max(visit.start for visit if visit.rank == 2) <= 25",
    ),
    (
        "require count(visit if visit.rank == 2) >= 1 for route",
        "require any(visit.rank == 2 for visit) for route",
        "require count(visit if visit.rank == 2) != 0 for route",
        "forbid route if count(visit if visit.rank == 2) == 0",
    ),
    (
        "require route.distance - 30 <= 15 and -(route.distance - 30) <= 15 for route",
        "require abs(route.distance - 30) <= 15 for route",
    ),
    ("require visit.load <= 2 for visit", "forbid visit if visit.load >= 3"),
]


def problem_with(rule):
    return compile_spec(f"{SITES}{rule}\n", name="case.evrp")


def form(expression, problem):
    """A description in which known parts count by their values alone."""
    if expression is None:
        return None
    if is_static(expression):
        return tuple(np.ravel(Ranges(problem).of(expression)))
    match expression:
        case Operation(operator, arguments):
            return operator, *(form(argument, problem) for argument in arguments)
        case Aggregate(kind, scope, body, condition, within_route):
            return kind, scope, form(body, problem), form(condition, problem), within_route
    return expression


def plans(problem):
    for order in itertools.permutations(problem.customers):
        for cuts in ((), (1,), (2,), (1, 2)):
            yield tuple(
                Tour(0, tuple(Step(int(site)) for site in (0, *part, 0)))
                for part in np.split(order, cuts)
            )


@pytest.mark.parametrize("spellings", SPELLINGS, ids=lambda spellings: spellings[0])
def test_all_spellings_have_one_form(spellings):
    forms = [
        [
            (
                rule.scope,
                form(spelled_out(rule.holds, problem), problem),
                form(rule.condition, problem),
            )
            for rule in normal_rules(problem)
        ]
        for problem in map(problem_with, spellings)
    ]
    assert forms == [forms[0]] * len(forms)


@pytest.mark.parametrize(
    "rule",
    [
        *itertools.chain(*SPELLINGS),
        "require total.vehicles == 2",
        "require total.vehicles != 2",
        "require min(count(visit) for route) >= 2",
        "require max(route.distance - 45 for route if count(visit) > 1) <= -1",
        "require count(visit) == 1 or (route.distance > 40 and count(visit) < 3) for route",
        "require visit.start < 20 for visit if visit.rank == 1 or visit.load > 2",
    ],
)
def test_the_normal_form_allows_the_same_plans(rule):
    problem = problem_with(rule)
    normal = evolve(problem, rules=normal_rules(problem))
    verdicts = [
        [not evaluate(one, plan).violations for plan in plans(problem)] for one in (problem, normal)
    ]
    assert verdicts[0] == verdicts[1]
    assert set(verdicts[0]) == {True, False}
