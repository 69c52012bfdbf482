"""A plan that is cut at any moment and joined again is the same plan, at the same cost.

NUMBA_DISABLE_JIT=1 python -m tests.replan.invariance FIRST END [FEATURE ...]
"""

import random
import sys
from collections.abc import Iterator

import pytest

from evrpdsl.model.diagnostics import SpecError
from evrpdsl.model.plan import Plan
from evrpdsl.model.problem import Problem
from evrpdsl.model.solution import Monitor
from evrpdsl.replan import Replanning
from evrpdsl.run.options import Options
from evrpdsl.run.pipeline import solve
from tests.support.random_specs import random_spec

_BRIEFLY = Options(method="alns", iterations=60, workers=1)


def _values(plan: Plan) -> list[float]:
    return [objective.value for objective in plan.objectives]


def faults(problem: Problem, plan: Plan, seed: int, search: bool = False) -> Iterator[str]:
    draw = random.Random(seed)
    end = max(route.stops[-1].start for route in plan.routes)
    begin = min(route.stops[0].start for route in plan.routes)
    now = None if problem.periods > 1 or draw.random() < 0.15 else draw.uniform(begin, end)
    locked = [1] if now is None or draw.random() < 0.15 else []
    replanning = Replanning(problem, plan, locked, now)
    label = f"now {now}, locked {locked}"
    if set(replanning.unmet) - {each.id for each in plan.unserved}:
        yield f"{label}: gave up {replanning.unmet}"
    rests = [replanning.start(3.0)]
    if search and replanning.has_jobs:
        rests.append(solve(replanning.problem, _BRIEFLY, Monitor(), rests[:1]))
    for rest in rests:
        whole = replanning.whole(rest, 3.0)
        for part in filter(None, (rest, whole)):
            yield from (f"{label}: {each.message}" for each in part.violations[:1])
        if rest and _values(rest) != pytest.approx(_values(whole), rel=1e-4, abs=1e-2):
            yield f"{label}: the remainder has {_values(rest)}, and the whole {_values(whole)}"
        for fixed, route in zip(replanning.past.fixed, whole.routes, strict=False):
            kept = fixed.kept - (fixed.finished and not fixed.locked)
            old, new = (
                [
                    (stop.id, round(stop.start, 3), round(stop.charged or 0, 3))
                    for stop in stops[:kept]
                ]
                for stops in (plan.routes[fixed.number - 1].stops, route.stops)
            )
            if old != new:
                yield f"{label}: the past {old} became {new}"


def faults_of_seed(seed: int, features: list[str], search: bool) -> list[str] | None:
    """None if the spec has no plan to cut."""
    try:
        problem = random_spec(seed, using=features).compile()
        plan = solve(problem, _BRIEFLY, Monitor())
    except SpecError:
        return None
    if plan.violations or not plan.routes:
        return None
    return list(faults(problem, plan, seed, search))


if __name__ == "__main__":
    cut = failed = 0
    for number in range(int(sys.argv[1]), int(sys.argv[2])):
        try:
            found = faults_of_seed(number, sys.argv[3:], search=True)
        except Exception as error:
            found = [repr(error)]
        cut, failed = cut + (found is not None), failed + bool(found)
        for fault in dict.fromkeys(found or ()):
            print(f"seed {number}, {fault}", flush=True)
    print(f"Of {cut} plans, {failed} show a fault.")
