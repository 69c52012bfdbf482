"""How a single-objective run spends its budget."""

import math

from evrpdsl.search.annealing import HOT, WARM, anneal
from evrpdsl.search.crew import Crew
from evrpdsl.search.drafts import Draft, best_of
from evrpdsl.search.evolution import Evolution, Regime
from evrpdsl.search.fleet import complete, shrink
from evrpdsl.search.siting import choose_sites
from evrpdsl.search.teamwork import anneal_together
from evrpdsl.search.worker import Worker

_SETTLING = 20  # iterations for each job
# Shares of what is left of the budget.
_SITING, _SHRINKING, _FOUNDING, _GENETIC_FOUNDING = 0.45, 0.3, 0.4, 0.25
_CHILD_SPAN = 0.3  # of a founder's
_POPULATION = 5, 14
_GENETIC_POPULATION = 4, 24
_GENETIC_DEPTH = 500
_GENETIC_MUTATION = 0.2
_CLOSE = 0.005  # a set of sites this near the best gets founders too


def solve(crew: Crew, first: Draft, given: bool) -> list[Draft]:
    """One long annealing run or, where that would stall long before the end, a population."""
    starts = _prepare(crew, first)
    founders = _FOUNDING * _iterations_for_each_job(crew) / _founder_depth(crew)
    if founders < _POPULATION[0] or not starts[0].routes:
        return [anneal_together(crew, starts[0], WARM if given else HOT), *starts]
    size = int(min(founders, _POPULATION[1]))
    span = _founder_span(crew, _FOUNDING * max(size / founders, 0.5), size)
    regime = Regime(size=size, founder_span=span, child_span=_CHILD_SPAN * span)
    return Evolution(crew, regime).run(starts)


def solve_genetically(crew: Crew, first: Draft, given: bool) -> list[Draft]:
    """Always a population: a larger one with a shorter education, whose fleet size mutates."""
    starts = _prepare(crew, first)
    least, most = _GENETIC_POPULATION
    size = int(min(max(_iterations_for_each_job(crew) / _GENETIC_DEPTH, least), most))
    span = _founder_span(crew, _GENETIC_FOUNDING, size)
    regime = Regime(
        size=size,
        founder_span=span,
        child_span=_CHILD_SPAN * span,
        mutation=_GENETIC_MUTATION,
        pools_routes=False,
    )
    return Evolution(crew, regime).run(starts)


def _prepare(crew: Crew, first: Draft) -> list[Draft]:
    """Make the decisions that annealing is slow to change: feasibility, sites and fleet size."""
    pace = crew.pace

    def work(worker: Worker) -> list[Draft]:
        draft = complete(worker, pace, first)
        worker.adopt(draft.routes)
        if pace.progress(worker) < 1.0:
            pace.batch(worker, 0.0, WARM * worker.aim.scales[0])  # measures the speed
        span = min(pace.span_of(worker, _SETTLING * worker.search.jobs.count), 0.02)
        drafts = [best_of(draft, anneal(worker, pace, pace.after(worker, span), HOT, WARM))]
        if worker.search.sites.candidate_count:
            drafts = choose_sites(worker, pace, drafts[0], pace.share_of_rest(worker, _SITING))
        if worker.aim.counts_vehicles:
            drafts[0] = shrink(worker, pace, drafts[0], pace.share_of_rest(worker, _SHRINKING))
        return drafts

    drafts = [draft for found in crew.each(work) for draft in found]
    best, *others = sorted(drafts, key=lambda draft: draft.rank)
    ceiling = best.missing, best.violation, best.cost + _CLOSE * abs(best.cost)
    return [best, *(draft for draft in others if draft.rank <= ceiling)]


def _iterations_for_each_job(crew: Crew) -> float:
    """What is left of the budget, over all workers."""
    jobs, left = crew.catalogue.jobs, 1.0 - crew.progress
    iterations = sum(crew.pace.iterations_in(worker, left) for worker in crew.workers)
    return iterations / max(jobs.count * jobs.tasks_per_job, 1)


def _founder_depth(crew: Crew) -> float:
    """The iterations for each job with which a run is worth having as one of several."""
    jobs = crew.catalogue.jobs
    # Windows, visit days, a choice of bases and charging against the clock make basins that even
    # a long run stays in.
    hurried = crew.lead.aim.network.timed and crew.catalogue.problem.stations
    rugged = jobs.has_windows or jobs.periods > 1 or crew.catalogue.bases.count > 1 or hurried
    return (2.5 if rugged else 25.0) * max(jobs.count, 20)


def _founder_span(crew: Crew, share: float, size: int) -> float:
    return share * (1.0 - crew.progress) / math.ceil(size / len(crew.workers))
