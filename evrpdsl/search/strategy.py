"""How a single-objective run spends its budget."""

from evrpdsl.search.annealing import HOT, WARM, anneal
from evrpdsl.search.crew import Crew
from evrpdsl.search.defaults import T
from evrpdsl.search.drafts import Draft, best_of
from evrpdsl.search.evolution import Evolution, Regime
from evrpdsl.search.fleet import complete, shrink
from evrpdsl.search.siting import choose_sites
from evrpdsl.search.teamwork import anneal_together
from evrpdsl.search.worker import Worker

_SETTLING = 20  # iterations for each job


def _prepare(crew: Crew, first: Draft) -> list[Draft]:
    """Make the decisions that annealing is slow to change: feasibility, fleet size and sites."""
    pace = crew.pace

    def work(worker: Worker) -> list[Draft]:
        draft = complete(worker, pace, first)
        worker.adopt(draft.routes)
        pace.batch(worker, 0.0, WARM * worker.aim.scales[0])  # measures the speed
        span = min(pace.span_of(worker, _SETTLING * worker.search.jobs.count), 0.02)
        draft = best_of(
            draft, anneal(worker, pace, min(pace.progress(worker) + span, 1.0), HOT, WARM)
        )
        drafts = [draft]
        if worker.search.sites.candidate_count:
            drafts = choose_sites(
                worker, pace, draft, pace.share_of_rest(worker, T("siting", 0.45))
            )
        if worker.aim.counts_vehicles:
            drafts[0] = shrink(
                worker, pace, drafts[0], pace.share_of_rest(worker, T("shrink", 0.3))
            )
        return drafts

    drafts = sorted(
        (draft for found in crew.each(work) for draft in found), key=lambda draft: draft.rank
    )
    best = drafts[0]
    return [
        d
        for d in drafts
        if d.rank[:2] == best.rank[:2] and d.cost - best.cost <= T("close", 0.005) * abs(best.cost)
    ] or [best]


def _iterations_for_each_job(crew: Crew) -> float:
    """What is left of the budget, over all workers."""
    jobs = crew.catalogue.jobs
    iterations = sum(
        crew.pace.iterations_in(worker, 1.0 - crew.progress) for worker in crew.workers
    )
    return iterations / max(jobs.count * jobs.tasks_per_job, 1)


def _founder_depth(crew: Crew) -> float:
    """The iterations for each job with which a run is worth having as one of several."""
    catalogue = crew.catalogue
    # Windows and a choice of bases make basins that one run does not get out of, however long.
    rugged = catalogue.jobs.has_windows or catalogue.bases.count > 1 or catalogue.jobs.periods > 1
    return (T("depth", 2.5) if rugged else T("smooth", 25)) * max(catalogue.jobs.count, 50)


def solve(crew: Crew, first: Draft, given: bool) -> list[Draft]:
    """One long annealing run or, where that would stall long before the end, a population of runs."""
    starts = _prepare(crew, first)
    founders = T("founding", 0.4) * _iterations_for_each_job(crew) / _founder_depth(crew)
    if founders < T("minfounders", 5) or not starts[0].routes:
        return [anneal_together(crew, starts[0], 1.0, WARM if given else HOT), *starts]
    size = int(min(founders, T("size", 14)))
    span = (
        T("founding", 0.4)
        * (1.0 - crew.progress)
        / -(-size // len(crew.workers))
        * max(size / founders, 0.5)
    )
    return Evolution(
        crew, Regime(size=size, founder_span=span, child_span=span * T("childspan", 0.3))
    ).run(starts)


def solve_genetically(crew: Crew, first: Draft, given: bool) -> list[Draft]:
    """A larger population with a shorter education, whose fleet size mutates."""
    starts = _prepare(crew, first)
    size = int(min(max(_iterations_for_each_job(crew) / 500, 4), 24))
    span = 0.25 * (1.0 - crew.progress) / -(-size // len(crew.workers))
    regime = Regime(
        size=size, founder_span=span, child_span=0.3 * span, mutation=0.2, pools_routes=False
    )
    return Evolution(crew, regime).run(starts)
