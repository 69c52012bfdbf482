"""The stages that every method is made of: building a plan, completing it, and annealing it."""

from collections.abc import Callable, Iterable

import numpy as np

from evrpdsl.search.setup.defaults import has_mix
from evrpdsl.search.setup.network import NO_ROAD_FACTOR
from evrpdsl.search.solutions.encoding import EncodedRoute, EncodedSolution
from evrpdsl.search.workers.budget import Budget
from evrpdsl.search.workers.worker import SearchWorker

# Temperatures, penalties and prices are in units of the weighting's scale.
HOT, WARM, COLD = 2.0, 0.5, 0.02
_PENALTY_RANGE = 0.1, 1e9
_INSERTING_TEMPERATURE = 0.15
_FIRST_PRICE = 5.0
_STRICTNESS = 100.0  # a factor on the penalties of plan-wide rules while a plan is built
_BUILDING = 4.0  # a first plan is built with less care if it would take 1/this of the time left
_STEPS = 50
_PRICE_STEP = 0.3  # of a vehicle's shadow price, in each batch
_PRICED_FLEET = 10  # routes; fewer find their vehicles by chance
_PRICES_END = 0.05  # the temperature at which they have faded, from twice that
_WATCHED_STEPS = 200
_LEAST_STEPS = 8
_STEP_ITERATIONS = 500  # at least, since a return to Python costs as much as a dozen


def build(
    worker: SearchWorker, budget: Budget, routes: Iterable[EncodedRoute] = ()
) -> EncodedSolution:
    """Adopt the routes and add what jobs they lack, by greedy insertion.

    If time runs out first, the jobs that were never tried are left in the worker's queue.
    """
    search = worker.search
    worker.adopt(routes)
    if search.absent_count or search.bases.has_minimum:
        worker.queue_absent()
        began, queued, search.hurried = budget.elapsed, search.queue_count, False
        search.invariants.strictness = 0.0 if search.serves_all else _STRICTNESS
        while not worker.build_some() and not budget.overrun:
            each = (budget.elapsed - began) / max(queued - search.queue_count, 1)
            search.hurried |= not budget.affords(_BUILDING * each * search.queue_count)
        search.invariants.strictness = 1.0
    return worker.current()


def _price_vehicles(worker: SearchWorker, temperature: float) -> None:
    """Lagrangian prices on the fleets' counts, which fade as the plan cools.

    If all of a type are in use, a route can have one only by an exchange, which seldom fits. At a
    price that leaves one free half of the time, it passes between routes in two easy steps.
    """
    search, scale = worker.search, worker.weighting.scales[0]
    fading = min(max(temperature / scale / _PRICES_END - 1.0, 0.0), 1.0)
    if fading == 1.0:
        is_used_up = (search.fleet_use >= search.max_count).any(axis=0)
        change = np.where(is_used_up, _PRICE_STEP, -_PRICE_STEP) * scale
        prices = np.maximum(worker.shadow_prices + change, 0.0)
        worker.shadow_prices = prices - prices.min()  # or they would rise until a route is dropped
    search.vehicle_price[:] = fading * worker.shadow_prices


def step(worker: SearchWorker, budget: Budget, span: float, temperature: float) -> None:
    """One batch, after which the penalty moves so that the plan is feasible part of the time."""
    search = worker.search
    if search.sites.candidate_count and not search.sites_prepaid:
        # The evaluator cannot weigh an opening cost, so only a site move may open a site.
        candidates = search.sites.candidates
        search.closed[candidates] = (search.site_use[candidates] == 0) & (search.missing == 0)
    if search.route_count >= _PRICED_FLEET and not search.until_complete and has_mix(search):
        _price_vehicles(worker, temperature)
    done, feasible = search.iterations, search.feasible_iterations
    budget.batch(worker, span, temperature)
    share = (search.feasible_iterations - feasible) / max(search.iterations - done, 1)
    factor = 1.5 if share == 0 else 1.15 if share < 0.2 else 0.9 if share > 0.5 else 1.0
    least, most = (bound * worker.weighting.scales[-1] for bound in _PENALTY_RANGE)
    search.penalty = min(max(search.penalty * factor, least), most)


def temperature_at(worker: SearchWorker, done: float, hot: float, cold: float) -> float:
    """One cooling after another, for each ranked objective that has a scale."""
    scales = worker.weighting.scales
    level = min(int(done * len(scales)), len(scales) - 1)
    return scales[level] * hot * (cold / hot) ** (done * len(scales) - level)


def anneal(
    worker: SearchWorker,
    budget: Budget,
    until: float,
    hot: float = HOT,
    cold: float = COLD,
    watch: Callable[[float], None] | None = None,
) -> EncodedSolution:
    """Cool from `hot` to `cold` by the time progress reaches `until`. The best since `adopt`."""
    began = budget.progress(worker)
    affordable = budget.iterations_in(worker, until - began) / _STEP_ITERATIONS
    steps = np.clip(affordable, _LEAST_STEPS, _WATCHED_STEPS if watch else _STEPS)
    while (now := budget.progress(worker)) < until:
        done = (now - began) / (until - began)
        span = min((until - began) / steps, until - now)
        step(worker, budget, span, temperature_at(worker, done, hot, cold))
        if watch:
            watch(done)
    return worker.best()


def insert_missing(worker: SearchWorker, budget: Budget, until: float, may_open: bool) -> bool:
    """Search until no job is missing. Each grows dearer to leave out for as long as it is out."""
    search, network, scale = worker.search, worker.weighting.network, worker.weighting.scales[0]
    worker.set_prices(_FIRST_PRICE * scale + may_open * network.no_road / NO_ROAD_FACTOR, scale)
    search.until_complete = True
    began = budget.progress(worker)
    span = until - began
    while search.missing:
        # The more jobs that the nearest miss lacks, the sooner it is given up.
        patience = span / min(max(search.best_missing, 1), 4) ** 1.5
        if budget.progress(worker) >= min(began + patience, 1.0):
            break
        step(worker, budget, span / _STEPS, _INSERTING_TEMPERATURE * scale)
        if may_open and search.price_rise < network.no_road:
            search.price_rise *= 1.2  # what a job really costs may be far above its bounds
    search.until_complete = False
    worker.insist()
    return not search.missing
