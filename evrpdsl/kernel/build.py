"""From a problem to its evaluator. Only `build_evaluator` imports numba."""

from collections.abc import Callable
from typing import TYPE_CHECKING

from evrpdsl.kernel.analysis.advice import advise
from evrpdsl.kernel.analysis.summary import Analysis
from evrpdsl.model.diagnostics import Diagnostic
from evrpdsl.model.problem import Problem

if TYPE_CHECKING:
    from evrpdsl.kernel.interface import Evaluator


def build_evaluator(
    problem: Problem, announce: Callable[[str], None] = lambda message: None
) -> "Evaluator":
    """Raises `SpecError` at a part of the spec that the search cannot honour."""
    from evrpdsl.kernel.evaluator import CompiledEvaluator

    return CompiledEvaluator(problem, announce)


def kernel_source(problem: Problem) -> str:
    from evrpdsl.kernel.generation.source import write_source

    return write_source(Analysis(problem)).text


def speed_notes(problem: Problem) -> list[Diagnostic]:
    """Which rules and costs slow the search, and why."""
    return advise(Analysis(problem))
