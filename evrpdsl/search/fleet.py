"""Getting every job served, and with as few vehicles as may be."""

import math

import numpy as np

from evrpdsl.search.annealing import COLD, WARM, anneal, build, squeeze
from evrpdsl.search.drafts import Draft, best_of
from evrpdsl.search.mending import mend
from evrpdsl.search.pace import Pace
from evrpdsl.search.worker import Worker

_LONGEST_TRY = 0.15  # of the budget
_FIRST_TRY = 300  # iterations for each job
_PATIENCE = 20000  # the same, for doing without one more vehicle


def complete(worker: Worker, pace: Pace, draft: Draft) -> Draft:
    """Find a feasible plan, however long it takes; else the nearest miss."""
    search, network = worker.search, worker.aim.network
    has_gaps = network.cost.max() >= network.no_road
    effort, attempt = float(_FIRST_TRY * max(search.jobs.count, 1)), 0
    while not draft.feasible and pace.progress(worker) < 1.0:
        # Some routes are possible only whole: on one-way roads, or in time only by a short cut.
        reckless = has_gaps and attempt % 2 == 1
        search.reckless = reckless
        search.closed[:] = 0
        build(worker, pace, draft.routes if attempt % 3 < 2 else ())
        span = min(pace.span_of(worker, effort), _LONGEST_TRY)
        if squeeze(worker, pace, pace.after(worker, span), may_open=True) and not search.feasible:
            anneal(worker, pace, pace.after(worker, span))
        found = worker.best()
        draft = best_of(draft, found) if found.feasible or not reckless else draft
        effort, attempt = effort * 1.3, attempt + 1
    search.reckless = False
    return draft


def fewest_possible(worker: Worker) -> int:
    """No plan has fewer routes, by the loads alone."""
    jobs, network = worker.search.jobs, worker.aim.network
    least = max(int(worker.search.bases.min_count.sum()) * jobs.periods, 1)
    if jobs.periods > 1:
        return least
    needed = ~(jobs.is_optional | jobs.is_request).astype(bool)[jobs.job]
    loads = np.maximum(network.delivery[needed].sum(axis=0), network.pickup[needed].sum(axis=0))
    return max(least, math.ceil((loads / network.capacity.max(axis=0)).max()))


def shrink(worker: Worker, pace: Pace, draft: Draft, until: float, enough: int = 0) -> Draft:
    """Dissolve one route after another, down to `enough`, while the rest can take their jobs."""
    search, fewest = worker.search, max(fewest_possible(worker), enough)
    limit, best = search.route_limit, draft
    while draft.feasible and len(draft.routes) > fewest and pace.progress(worker) < until:
        routes = sorted(
            draft.routes, key=lambda route: -len(route.tasks) * worker.random.uniform(1, 1.5)
        )
        search.route_limit = len(routes) - 1
        worker.adopt(mend(worker.catalogue, routes[:-1]))
        patience = pace.span_of(worker, _PATIENCE * search.jobs.count)
        if not squeeze(worker, pace, min(pace.progress(worker) + patience, until), may_open=False):
            break
        if not search.feasible or search.kept_cost > best.cost:
            anneal(
                worker,
                pace,
                pace.progress(worker) + 0.1 * (until - pace.progress(worker)),
                WARM,
                COLD,
            )
        draft = worker.best()
        if draft.rank > best.rank:
            break
        best = draft
    search.route_limit = limit
    return best
