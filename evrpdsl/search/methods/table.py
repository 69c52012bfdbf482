"""The methods by name."""

from collections.abc import Callable

from attrs import frozen

from evrpdsl.model.diagnostics import SpecError
from evrpdsl.model.problem import Problem
from evrpdsl.search.engine.alns import SEARCH
from evrpdsl.search.engine.local_search import SA, VNS
from evrpdsl.search.methods import pareto, strategy
from evrpdsl.search.solutions.encoding import EncodedSolution
from evrpdsl.search.workers.pool import WorkerPool


@frozen
class Method:
    # (workers, a first plan, whether the user gave it) -> the best plans, or the front
    solve: Callable[[WorkerPool, EncodedSolution, bool], list[EncodedSolution]]
    moves: tuple[str, int] = ("alns", SEARCH)  # the compiled module and its command
    finds_fronts: bool = False


METHODS = {
    "alns": Method(strategy.solve),
    "vns": Method(strategy.solve, ("local_search", VNS)),
    "sa": Method(strategy.solve, ("local_search", SA)),
    "ga": Method(strategy.solve_genetically),
    "nsga2": Method(pareto.nsga2, finds_fronts=True),
    "mopso": Method(pareto.mopso, finds_fronts=True),
}


def method_for(problem: Problem, name: str) -> Method:
    fitting = [known for known, method in METHODS.items() if method.finds_fronts == problem.versus]
    if name not in fitting:
        wanted = "a front for `versus`" if problem.versus else "one best plan"
        raise SpecError.at(
            problem.objectives[0].span,
            f"method `{name}` cannot find {wanted}",
            f"use --method {', '.join(fitting)} or exact",
        )
    return METHODS[name]
