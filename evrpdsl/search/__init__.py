"""The heuristic search. It knows a problem only through its evaluator."""

from collections.abc import Callable
from typing import TYPE_CHECKING

from evrpdsl.model.problem import Problem
from evrpdsl.model.solution import Settings

if TYPE_CHECKING:
    from evrpdsl.search.searcher import Searcher


def default_method(problem: Problem) -> str:
    return "nsga2" if problem.versus else "alns"


def prepare(
    problem: Problem, settings: Settings, announce: Callable[[str], None] = lambda message: None
) -> "Searcher":
    """Compile, or load from the cache, all that the method needs."""
    from evrpdsl.search.searcher import Searcher  # numba is slow to import

    return Searcher(problem, settings, announce)
