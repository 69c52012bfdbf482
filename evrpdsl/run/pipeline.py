"""The way from a checked problem to the plan that is shown."""

import contextlib
import time
from collections.abc import Iterable, Sequence

from attrs import evolve

from evrpdsl import explain
from evrpdsl._version import __version__
from evrpdsl.model.plan import Plan
from evrpdsl.model.problem import Problem
from evrpdsl.model.solution import Monitor
from evrpdsl.run.backends import Backends
from evrpdsl.run.memory import collect_earlier
from evrpdsl.run.methods import run_method
from evrpdsl.run.options import Options
from evrpdsl.run.plans import proved_infeasible, starting_points
from evrpdsl.run.polish import polish
from evrpdsl.run.reasons import with_reasons_for_unserved, without_a_plan
from evrpdsl.run.supervision import Abandoned
from evrpdsl.schedule.polish import routes_interact


def solve(
    problem: Problem,
    options: Options,
    monitor: Monitor,
    starts: Iterable[Plan] = (),
    reading_seconds: float = 0.0,
) -> Plan:
    began, weights = time.perf_counter(), options.compromise_weights(problem)
    collect_earlier("solving", problem)
    stopped = monitor.stop.is_set
    starting = [tours for start in starts for tours in starting_points(problem, start, stopped)]
    proofs = explain.proofs(problem)
    reading_seconds += time.perf_counter() - began
    backends = Backends(problem, options.settings(problem), monitor)
    if proofs:
        return stamp(proved_infeasible(proofs), backends, reading_seconds)
    for solution in starting:
        backends.incumbent.offer(solution)
    optional = any(customer.optional for customer in problem.customers.values())
    nights = "overnight charging" in problem.features
    if optional or nights or routes_interact(problem) or backends.method == "exact":
        backends.keep_time_for_finishing()
    with contextlib.suppress(Abandoned):
        run_method(backends)
        polish(backends)
    return stamp(conclude(backends, weights), backends, reading_seconds)


def conclude(backends: Backends, weights: Sequence[float]) -> Plan:
    """The best verified plan, or the reasons why there is none."""
    problem, incumbent = backends.problem, backends.incumbent
    if backends.monitor.stop.is_set() and not incumbent.settled:
        incumbent.stopped = "interrupted"
    if not incumbent.best:
        return without_a_plan(backends)
    plan = incumbent.plan(weights)
    if backends.method == "exact" and plan.gap is None and not problem.versus:
        incumbent.notes.append("The MILP gave no bound, so the gap is not known.")
    return with_reasons_for_unserved(backends, plan)


def stamp(plan: Plan, backends: Backends, reading_seconds: float) -> Plan:
    """Record in the plan how it was found."""
    problem, incumbent = backends.problem, backends.incumbent
    seconds = {
        "reading": reading_seconds,
        "compiling": backends.clock.paused_seconds,
        "solving": backends.elapsed,
    }
    return evolve(
        plan,
        problem=problem.name,
        units=problem.units.names,
        notes=tuple(dict.fromkeys([*problem.conventions, *plan.notes, *incumbent.notes])),
        method=backends.method,
        stopped=incumbent.stopped or plan.stopped,
        seed=backends.settings.seed,
        workers=backends.settings.workers,
        iterations=incumbent.iterations,
        times={phase: round(spent, 3) for phase, spent in seconds.items()},
        history=tuple(incumbent.history),
        parameters=problem.parameters,
        version=__version__,
    )
