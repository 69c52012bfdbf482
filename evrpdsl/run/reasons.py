"""A run's reasons for having no plan, from short searches of loosened problems."""

import contextlib

from attrs import evolve

from evrpdsl import explain
from evrpdsl.model.diagnostics import SpecError
from evrpdsl.model.plan import Plan
from evrpdsl.model.problem import Problem
from evrpdsl.model.solution import OUT_OF_TIME_BUILDING, Monitor, Outcome
from evrpdsl.run.backends import Backends
from evrpdsl.run.supervision import Abandoned, supervise

_MOST_TRIAL_ITERATIONS = 2000
_NO_TIME_FOR_REASONS = "The time ran out before the cause was found; a longer --time looks further."
_NO_TIME_FOR_UNSERVED = "The time ran out before the reasons for leaving customers out were found."


def without_a_plan(backends: Backends) -> Plan:
    problem, incumbent = backends.problem, backends.incumbent
    outcome = Outcome(status=incumbent.status, partial=incumbent.partial, stopped=incumbent.stopped)
    seconds = backends.seconds_for_reasons

    def find_reasons(monitor: Monitor) -> Plan:
        monitor.announce("no plan found; looking for what stands in the way")

        def retry(loosened: Problem, seconds: float) -> Outcome:
            return _trial(backends, loosened, seconds, monitor)

        return explain.explain_failure(problem, outcome, retry, seconds, lambda: backends.elapsed)

    if incumbent.stopped == OUT_OF_TIME_BUILDING:
        return explain.explain_failure(problem, outcome, None, 0.0)
    with contextlib.suppress(Abandoned):
        if not backends.is_up():
            return supervise(find_reasons, backends.monitor, cutoff=backends.is_up)
    plan = explain.explain_failure(problem, outcome, None, 0.0)
    if backends.monitor.stop.is_set():
        return evolve(plan, reasons=("The run was interrupted.", *plan.reasons))
    return evolve(plan, reasons=(*plan.reasons, _NO_TIME_FOR_REASONS))


def with_reasons_for_unserved(backends: Backends, plan: Plan) -> Plan:
    """Also after a signal, since it is brief."""
    seconds = backends.seconds_for_finishing
    if not any(each.unserved for each in (plan, *plan.front)):
        return plan
    with contextlib.suppress(Abandoned):
        return supervise(
            lambda _: explain.explain_unserved(backends.problem, plan, seconds),
            Monitor(),
            cutoff=backends.clock.is_up,
        )
    return evolve(plan, notes=(*plan.notes, _NO_TIME_FOR_UNSERVED))


def _trial(run: Backends, loosened: Problem, seconds: float, monitor: Monitor) -> Outcome:
    """On the run's clock, unless the loosened problem has a shape that was never compiled."""
    limit = None if run.settings.seconds is None else seconds
    iterations = run.settings.iterations and min(run.settings.iterations, _MOST_TRIAL_ITERATIONS)
    settings = evolve(
        run.settings, seconds=limit, iterations=iterations, stop_when_stale=bool(limit)
    )
    pause, news = contextlib.ExitStack(), list[str]()

    def announce(message: str) -> None:
        if not news:  # nothing but compiling is announced
            pause.enter_context(run.clock.paused())
        news.append(message)
        monitor.announce(message)

    trial = Backends(loosened, settings, Monitor(stop=monitor.stop, announce=announce))
    trial.explains = False
    with contextlib.suppress(Abandoned, SpecError):
        with pause:
            refusal = trial.try_to_compile()
        news.append("compiled")
        if refusal is None:
            trial.search()
        else:
            trial.prove()
    solutions = tuple(solution for solution, _ in trial.incumbent.best)
    return Outcome(status=trial.incumbent.status, solutions=solutions)
