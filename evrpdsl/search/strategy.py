from evrpdsl.search.annealing import anneal, build
from evrpdsl.search.defaults import T
from evrpdsl.search.drafts import best_of
from evrpdsl.search.fleet import complete, shrink


def solve(crew, first, given):
    pace, worker = crew.pace, crew.lead
    draft = complete(worker, pace, first)
    if worker.aim.counts_vehicles:
        draft = shrink(worker, pace, draft, T("shrink", 0.3))
    worker.adopt(draft.routes)
    return [best_of(draft, anneal(worker, pace, 1.0))]
