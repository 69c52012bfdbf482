"""The problem as the compact model takes it. What it cannot hold is refused at its line."""

from attrs import evolve

from evrpdsl.analysis.rules import normal_rules
from evrpdsl.model.features import CLASSICAL, refuse_unlisted
from evrpdsl.model.problem import Problem

SOUND_FOR = CLASSICAL


def check(problem: Problem) -> None:
    method = "nsga2" if problem.versus else "alns"
    refuse_unlisted(problem, SOUND_FOR, "the linear model", f"use --method {method}")


def restated(problem: Problem) -> Problem:
    check(problem)
    return evolve(problem, rules=normal_rules(problem))
