"""Getting every job served, and with as few vehicles as may be."""

import math

import numpy as np

from evrpdsl.search.methods.annealing import COLD, WARM, anneal, build, insert_missing
from evrpdsl.search.solutions.encoding import EncodedSolution, best_of
from evrpdsl.search.solutions.repair import repair_routes
from evrpdsl.search.workers.budget import Budget
from evrpdsl.search.workers.worker import SearchWorker

_LONGEST_TRY = 0.15  # of the budget
_FIRST_TRY = 300  # iterations for each job
_PATIENCE = 20000  # the same, for doing without one more vehicle


def complete(worker: SearchWorker, budget: Budget, solution: EncodedSolution) -> EncodedSolution:
    """Find a feasible plan, however long it takes; else the nearest miss."""
    search, network = worker.search, worker.weighting.network
    has_gaps = network.cost.max() >= network.no_road
    effort, attempt = float(_FIRST_TRY * max(search.jobs.count, 1)), 0
    while not solution.feasible and budget.progress(worker) < 1.0:
        # Some routes are possible only whole: on one-way roads, or in time only by a short cut.
        allows_missing_roads = has_gaps and attempt % 2 == 1
        search.allows_missing_roads = allows_missing_roads
        search.closed[:] = 0
        build(worker, budget, solution.routes if attempt % 3 < 2 else ())
        span = min(budget.span_of(worker, effort), _LONGEST_TRY)
        if (
            insert_missing(worker, budget, budget.after(worker, span), may_open=True)
            and not search.feasible
        ):
            anneal(worker, budget, budget.after(worker, span))
        found = worker.best()
        solution = (
            best_of(solution, found) if found.feasible or not allows_missing_roads else solution
        )
        effort, attempt = effort * 1.3, attempt + 1
    search.allows_missing_roads = False
    return solution


def fewest_possible(worker: SearchWorker) -> int:
    """No plan has fewer routes, by the loads alone."""
    jobs, network = worker.search.jobs, worker.weighting.network
    least = max(int(worker.search.bases.min_count.sum()) * jobs.periods, 1)
    if jobs.periods > 1:
        return least
    needed = ~(jobs.is_optional | jobs.is_request).astype(bool)[jobs.job]
    loads = np.maximum(network.delivery[needed].sum(axis=0), network.pickup[needed].sum(axis=0))
    return max(least, math.ceil((loads / network.capacity.max(axis=0)).max()))


def minimise_fleet(
    worker: SearchWorker, budget: Budget, solution: EncodedSolution, until: float, enough: int = 0
) -> EncodedSolution:
    """Dissolve one route after another, down to `enough`, while the rest can take their jobs."""
    search, fewest = worker.search, max(fewest_possible(worker), enough)
    limit, best = search.route_limit, solution
    while solution.feasible and len(solution.routes) > fewest and budget.progress(worker) < until:
        routes = sorted(
            solution.routes, key=lambda route: -len(route.tasks) * worker.random.uniform(1, 1.5)
        )
        search.route_limit = len(routes) - 1
        worker.adopt(repair_routes(worker.instance, routes[:-1]))
        patience = budget.span_of(worker, _PATIENCE * search.jobs.count)
        if not insert_missing(
            worker, budget, min(budget.progress(worker) + patience, until), may_open=False
        ):
            break
        if not search.feasible or search.kept_cost > best.cost:
            anneal(
                worker,
                budget,
                budget.progress(worker) + 0.1 * (until - budget.progress(worker)),
                WARM,
                COLD,
            )
        solution = worker.best()
        if solution.rank > best.rank:
            break
        best = solution
    search.route_limit = limit
    return best
