"""The stages that every method is made of: building a plan, completing it, and annealing it."""

from collections.abc import Callable, Iterable

import numpy as np

from evrpdsl.search.defaults import T
from evrpdsl.search.drafts import Draft, DraftRoute
from evrpdsl.search.pace import Pace
from evrpdsl.search.worker import Worker

# Temperatures, in units of the aim's scale.
HOT, WARM, COLD = T("hot", 2.0), T("warm", 0.5), T("cold", 0.02)
_STEPS = 50
_PENALTY_RANGE = 0.1, 1e9


def build(worker: Worker, pace: Pace, routes: Iterable[DraftRoute] = ()) -> Draft:
    """Adopt the routes and add what jobs they lack. Only an interrupt cuts this short."""
    worker.adopt(routes)
    if worker.search.absent_count or worker.search.bases.has_minimum:
        worker.queue_absent()
        while not worker.build_some() and not pace.monitor.stop.is_set():
            pass
    return worker.current()


def step(worker: Worker, pace: Pace, span: float, temperature: float) -> None:
    """One batch, after which the penalty moves so that the plan is feasible part of the time."""
    search = worker.search
    if search.sites.candidate_count and not search.sites_prepaid:
        candidates = search.sites.candidates
        search.closed[candidates] = (search.site_use[candidates] == 0) & (search.missing == 0)
    done, feasible = search.iterations, search.feasible_iterations
    pace.batch(worker, span, temperature)
    share = (search.feasible_iterations - feasible) / max(search.iterations - done, 1)
    factor = (
        1.5 if share == 0 else 1.15 if share < T("feasible", 0.2) else 0.9 if share > 0.5 else 1.0
    )
    least, most = (bound * worker.aim.scales[-1] for bound in _PENALTY_RANGE)
    search.penalty = float(np.clip(search.penalty * factor, least, most))


def temperature_at(worker: Worker, done: float, hot: float, cold: float) -> float:
    """One cooling after another, for each ranked objective that has a scale."""
    scales = worker.aim.scales
    hot, cold = hot * T("hotx", 1), cold * T("coldx", 1)
    level = min(int(done * len(scales)), len(scales) - 1)
    return scales[level] * hot * (cold / hot) ** (done * len(scales) - level)


def anneal(
    worker: Worker,
    pace: Pace,
    until: float,
    hot: float = HOT,
    cold: float = COLD,
    each_step: Callable[[Worker, float], None] | None = None,
) -> Draft:
    """Cool from `hot` to `cold` by the time progress reaches `until`. The best since `adopt`."""
    began = pace.progress(worker)
    steps = int(
        np.clip(
            pace.iterations_in(worker, until - began) / 500,
            8,
            _STEPS if each_step is None else T("hsteps", 200),
        )
    )
    while (now := pace.progress(worker)) < until:
        done = (now - began) / (until - began)
        temperature = temperature_at(worker, done, hot, cold)
        step(worker, pace, min((until - began) / steps, until - now), temperature)
        if each_step:
            each_step(worker, done)
    return worker.best()


def squeeze(worker: Worker, pace: Pace, until: float, may_open: bool) -> bool:
    """Search until no job is missing. Each grows dearer to leave out for as long as it is out."""
    search, network, scale = worker.search, worker.aim.network, worker.aim.scales[0]
    price = T("price", 5) * scale + (1e-3 * network.no_road if may_open else 0.0)
    worker.set_prices(price, T("pricestep", 1) * scale)
    search.until_complete = True
    began = pace.progress(worker)
    span = until - began
    # The more jobs that the nearest miss lacks, the sooner it is given up.
    while (
        search.missing
        and pace.progress(worker) < began + span / min(max(search.best_missing, 1), 4) ** 1.5
    ):
        step(worker, pace, span / _STEPS, T("squeezetemp", 0.15) * scale)
        if may_open:
            search.price_step *= 1.2 if search.price_step < network.no_road else 1.0
    search.until_complete = False
    worker.insist()
    return not search.missing
