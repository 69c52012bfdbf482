"""What the compact model cannot hold. It is refused at its line."""

from evrpdsl.model.features import CLASSICAL, refuse_unlisted
from evrpdsl.model.problem import Problem

SOUND_FOR = CLASSICAL


def refuse_unsupported(problem: Problem) -> None:
    method = "nsga2" if problem.versus else "alns"
    refuse_unlisted(problem, SOUND_FOR, "the linear model", f"use --method {method}")
