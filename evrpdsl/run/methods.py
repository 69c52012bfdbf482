"""What each `--method` does with the two back ends."""

import contextlib

from evrpdsl.model.diagnostics import SpecError
from evrpdsl.run.backends import Backends
from evrpdsl.run.supervision import Abandoned

_WARM_START_SHARE = 0.1  # of the time limit
_LONGEST_WARM_START = 5.0
# `auto` on a small problem searches, tries a proof, and if that fails searches again.
_FIRST_SEARCH_SHARE = 0.25
_PROOF_SHARES = 0.3, 0.7  # the least and the most
_AMPLE_SECONDS = 10.0  # the search has little use for more on a problem that may be proved
_UNASKED_PROOF_SECONDS = 4.0  # when no time limit is given


def run_method(backends: Backends) -> None:
    method = backends.settings.method
    if method == "auto":
        _auto(backends)
    elif method == "exact":
        _exact(backends)
    else:
        backends.compile(method)
        backends.search()


def _exact(backends: Backends) -> None:
    from evrpdsl import milp

    milp.check_size(backends.problem)
    milp.check_solver(backends.settings.solver)
    if backends.try_to_compile() is None:
        seconds = backends.remaining * _WARM_START_SHARE
        if backends.settings.seconds is not None:
            seconds = min(seconds, _LONGEST_WARM_START)
        backends.search(seconds, until_stale=backends.settings.iterations is None)
    _prove_alone(backends)


def _prove_alone(backends: Backends) -> None:
    from evrpdsl import milp

    backends.method = "exact"
    with contextlib.suppress(Abandoned):  # an interrupted run has a bound too
        backends.prove()
    if backends.incumbent.status == "feasible" and not backends.problem.versus:
        backends.incumbent.tighten(milp.quick_bound(backends.problem))


def _auto(backends: Backends) -> None:
    refusal = backends.try_to_compile()
    if refusal is not None:
        _exact_instead(backends, refusal)
    elif seconds := _seconds_for_a_proof(backends):
        _search_and_prove(backends, seconds)
    else:
        backends.search()


def _exact_instead(backends: Backends, refusal: SpecError) -> None:
    try:
        _prove_alone(backends)
    except SpecError as second:
        raise SpecError(dict.fromkeys(refusal.diagnostics + second.diagnostics)) from None
    reason = refusal.diagnostics[0].message
    backends.incumbent.notes.append(f"The search was not used: {reason}.")


def _seconds_for_a_proof(backends: Backends) -> float:
    """Zero if none should be tried."""
    from evrpdsl import milp

    settings = backends.settings
    if settings.iterations is not None:
        return 0.0  # how far a proof gets depends on the clock, and this run must repeat exactly
    limit, (least, most) = backends.remaining, _PROOF_SHARES
    given = min(max(limit * least, limit - _AMPLE_SECONDS), limit * most)
    seconds = _UNASKED_PROOF_SECONDS if settings.stop_when_stale else given
    return seconds if milp.worth_trying(backends.problem, seconds) else 0.0


def _search_and_prove(backends: Backends, seconds: float) -> None:
    incumbent, unlimited = backends.incumbent, backends.settings.stop_when_stale
    share = 0.9 if unlimited else _FIRST_SEARCH_SHARE
    backends.search(backends.remaining * share, until_stale=True)
    searched = incumbent.stopped
    try:
        backends.prove(seconds)
        verdict = "A proof of optimality was tried and not reached; `--method exact` tries harder."
    except Abandoned:
        raise
    except SpecError as refusal:
        verdict = f"No proof of optimality was tried: {refusal.diagnostics[0].message}."
    except Exception as fault:  # the proof was not asked for, so it must not cost the plan
        verdict = f"The attempt at a proof failed on a fault in evrpdsl: {fault!r}."
    if incumbent.settled:
        backends.method += "+exact"
        return
    incumbent.notes.append(verdict)
    if unlimited:
        incumbent.stopped = searched
    else:
        backends.search()
