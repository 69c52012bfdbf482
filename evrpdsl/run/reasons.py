"""A run's reasons for having no plan, from short searches of loosened problems."""

import contextlib
import threading

from attrs import evolve

from evrpdsl import explain
from evrpdsl.model.diagnostics import SpecError
from evrpdsl.model.plan import Plan
from evrpdsl.model.problem import Problem
from evrpdsl.model.solution import Monitor, Outcome
from evrpdsl.run.backends import Backends
from evrpdsl.run.supervision import Abandoned, supervise

_MOST_TRIAL_ITERATIONS = 2000


def without_a_plan(backends: Backends) -> Plan:
    problem, findings = backends.problem, backends.findings
    outcome = Outcome(status=findings.status, partial=findings.partial, stopped=findings.stopped)
    seconds = backends.seconds_for_reasons

    def find_reasons(monitor: Monitor) -> Plan:
        monitor.announce("no plan found; looking for what stands in the way")

        def retry(loosened: Problem, seconds: float) -> Outcome:
            return _trial(backends, loosened, seconds, monitor)

        return explain.explain_failure(problem, outcome, retry, seconds, lambda: backends.elapsed)

    try:
        return supervise(find_reasons, backends.monitor)
    except Abandoned:
        plan = explain.explain_failure(problem, outcome, None, 0.0)
        return evolve(plan, reasons=("The run was interrupted.", *plan.reasons))


def _trial(run: Backends, loosened: Problem, seconds: float, monitor: Monitor) -> Outcome:
    """On the run's clock, unless the loosened problem has a shape that was never compiled."""
    limit = None if run.settings.seconds is None else seconds
    iterations = run.settings.iterations and min(run.settings.iterations, _MOST_TRIAL_ITERATIONS)
    settings = evolve(
        run.settings, seconds=limit, iterations=iterations, stop_when_stale=bool(limit)
    )
    compiled = threading.Event()

    def announce(message: str) -> None:
        compiled.set()  # nothing else is announced
        monitor.announce(message)

    trial = Backends(loosened, settings, Monitor(stop=monitor.stop, announce=announce))
    trial.explains = False
    with contextlib.suppress(Abandoned, SpecError):
        if trial.try_to_compile() is None:
            trial.search()
        else:
            trial.prove()
    if compiled.is_set():
        run.compiling_seconds += trial.compiling_seconds
    solutions = tuple(solution for solution, _ in trial.findings.best)
    return Outcome(status=trial.findings.status, solutions=solutions)
