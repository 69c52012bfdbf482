"""Checks a plugin across the verifier, the search and the MILP, for use in its own tests."""

import math
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from evrpdsl import Plan

__all__ = ["check_plugin"]


def check_plugin(
    plugin: Any,
    spec: str,
    expected: float | Sequence[float] | None = None,
    *,
    methods: Sequence[str] = ("exact", "alns"),
    iterations: int = 2_000,
    params: Mapping[str, Any] | None = None,
    tables: Mapping[str, Any] | None = None,
) -> "Plan":
    """Solve a small spec by each method, and raise `AssertionError` unless all is in agreement.

    Each method must find a plan that the verifier accepts, `exact` must prove its plan optimal,
    and all must reach the same objectives: `expected`, if that is given. Returns the first plan.
    """
    import evrpdsl  # not at the top, as the language imports this package

    problem = evrpdsl.loads(spec, params=params, tables=tables, plugins=[plugin])
    due = [expected] if isinstance(expected, int | float) else expected
    source, plans = "the expected value is", []
    for method in methods:
        limit = None if method == "exact" else iterations
        plan = problem.solve(method=method, iterations=limit, seed=1, workers=1)
        if plan.status not in (("optimal",) if method == "exact" else ("optimal", "feasible")):
            why = " ".join((*plan.reasons, *plan.notes)) or plan.stopped
            raise AssertionError(f"`{method}` ends as {plan.status}: {why}")
        verified = problem.verify(plan)
        if verified.violations:
            raise AssertionError(f"the plan of `{method}` fails: {verified.violations[0].message}")
        values = [objective.value for objective in verified.objectives]
        if due is None:
            due, source = values, f"`{method}` gives"
        if len(values) != len(due) or not all(map(_close, values, due)):
            raise AssertionError(f"`{method}` gives {values}, but {source} {list(due)}")
        plans.append(plan)
    return plans[0]


def _close(first: float, second: float) -> bool:
    return math.isclose(first, second, rel_tol=1e-6, abs_tol=1e-4)
