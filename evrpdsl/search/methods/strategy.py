"""How a single-objective run spends its budget."""

import math

from evrpdsl.search.methods.annealing import HOT, WARM, anneal
from evrpdsl.search.methods.decomposition import anneal_together
from evrpdsl.search.methods.evolution import Evolution, PopulationSettings
from evrpdsl.search.methods.fleet_minimisation import complete, minimise_fleet
from evrpdsl.search.methods.siting import choose_sites
from evrpdsl.search.solutions.encoding import EncodedSolution, best_of
from evrpdsl.search.workers.pool import WorkerPool
from evrpdsl.search.workers.worker import SearchWorker

_SETTLING = 20  # iterations for each job
# Shares of what is left of the budget.
_SITING, _SHRINKING, _FOUNDING, _GENETIC_FOUNDING = 0.45, 0.3, 0.4, 0.25
_CHILD_SPAN = 0.3  # of a founder's
_POPULATION = 5, 14
_GENETIC_POPULATION = 4, 24
_GENETIC_DEPTH = 500
_GENETIC_MUTATION = 0.2
_CLOSE = 0.005  # a set of sites this near the best gets founders too


def solve(pool: WorkerPool, first: EncodedSolution, given: bool) -> list[EncodedSolution]:
    """One long annealing run or, where that would stall long before the end, a population."""
    starts = _prepare(pool, first)
    founders = _FOUNDING * _iterations_for_each_job(pool) / _founder_depth(pool)
    if founders < _POPULATION[0] or not starts[0].routes:
        return [anneal_together(pool, starts[0], WARM if given else HOT), *starts]
    size = int(min(founders, _POPULATION[1]))
    span = _founder_span(pool, _FOUNDING * max(size / founders, 0.5), size)
    settings = PopulationSettings(size=size, founder_span=span, child_span=_CHILD_SPAN * span)
    return Evolution(pool, settings).run(starts)


def solve_genetically(
    pool: WorkerPool, first: EncodedSolution, given: bool
) -> list[EncodedSolution]:
    """Always a population: a larger one with a shorter education, whose fleet size mutates."""
    starts = _prepare(pool, first)
    least, most = _GENETIC_POPULATION
    size = int(min(max(_iterations_for_each_job(pool) / _GENETIC_DEPTH, least), most))
    span = _founder_span(pool, _GENETIC_FOUNDING, size)
    settings = PopulationSettings(
        size=size,
        founder_span=span,
        child_span=_CHILD_SPAN * span,
        mutation=_GENETIC_MUTATION,
        pools_routes=False,
    )
    return Evolution(pool, settings).run(starts)


def _prepare(pool: WorkerPool, first: EncodedSolution) -> list[EncodedSolution]:
    """Make the decisions that annealing is slow to change: feasibility, sites and fleet size."""
    budget = pool.budget

    def work(worker: SearchWorker) -> list[EncodedSolution]:
        solution = complete(worker, budget, first)
        worker.adopt(solution.routes)
        if budget.progress(worker) < 1.0:
            budget.batch(worker, 0.0, WARM * worker.weighting.scales[0])  # measures the speed
        span = min(budget.span_of(worker, _SETTLING * worker.search.jobs.count), 0.02)
        solutions = [
            best_of(solution, anneal(worker, budget, budget.after(worker, span), HOT, WARM))
        ]
        if worker.search.sites.candidate_count:
            solutions = choose_sites(
                worker, budget, solutions[0], budget.share_of_rest(worker, _SITING)
            )
        if worker.weighting.counts_vehicles:
            solutions[0] = minimise_fleet(
                worker, budget, solutions[0], budget.share_of_rest(worker, _SHRINKING)
            )
        return solutions

    solutions = [solution for found in pool.each(work) for solution in found]
    best, *others = sorted(solutions, key=lambda solution: solution.rank)
    ceiling = best.missing, best.violation, best.cost + _CLOSE * abs(best.cost)
    return [best, *(solution for solution in others if solution.rank <= ceiling)]


def _iterations_for_each_job(pool: WorkerPool) -> float:
    """What is left of the budget, over all workers."""
    jobs, left = pool.instance.jobs, 1.0 - pool.progress
    iterations = sum(pool.budget.iterations_in(worker, left) for worker in pool.workers)
    return iterations / max(jobs.count * jobs.tasks_per_job, 1)


def _founder_depth(pool: WorkerPool) -> float:
    """The iterations for each job with which a run is worth having as one of several."""
    jobs = pool.instance.jobs
    # Windows, visit days, a choice of bases and charging against the clock make basins that even
    # a long run stays in.
    hurried = pool.lead.weighting.network.timed and pool.instance.problem.stations
    rugged = jobs.has_windows or jobs.periods > 1 or pool.instance.bases.count > 1 or hurried
    return (2.5 if rugged else 25.0) * max(jobs.count, 20)


def _founder_span(pool: WorkerPool, share: float, size: int) -> float:
    return share * (1.0 - pool.progress) / math.ceil(size / len(pool.workers))
