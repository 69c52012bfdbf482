"""Choosing which sites to open.

A change of sites pays only once the routes have adapted, so each is given a short search of its
own. The best few sets of sites then race, with more time for each round's survivors.
"""

import math
from collections.abc import Iterator

import numpy as np

from evrpdsl.search import geometry
from evrpdsl.search.annealing import COLD, WARM, anneal, build
from evrpdsl.search.defaults import T
from evrpdsl.search.drafts import Draft, best_of
from evrpdsl.search.mending import mend
from evrpdsl.search.pace import Pace
from evrpdsl.search.worker import Worker

OpenSites = frozenset[int]
_FINALISTS = 12
_LEAST_TRIALS = 8  # for each candidate


def open_sites(worker: Worker, draft: Draft) -> OpenSites:
    catalogue = worker.catalogue
    return frozenset(
        catalogue.sites_of(draft.routes).intersection(catalogue.sites.candidates.tolist())
    )


def _try_sites(
    worker: Worker, pace: Pace, draft: Draft, sites: OpenSites, span: float, hot: float
) -> Draft:
    """Search with just these candidates open, and paid for whether they are used or not."""
    search, bases = worker.search, worker.catalogue.bases
    opened = sorted(sites - open_sites(worker, draft))
    search.closed[search.sites.candidates] = 1
    search.closed[list(sites)] = 0
    search.sites_prepaid = True
    routes = []
    for route in draft.routes:
        end = bases.end_site[route.base]
        if not (search.closed[bases.site[route.base]] or (end >= 0 and search.closed[end])):
            rethink = opened or search.closed[list(route.sites)].any()
            routes.append(route.unpriced() if rethink else route)
    build(worker, pace, mend(worker.catalogue, routes))
    found = anneal(worker, pace, min(pace.progress(worker) + span, 1.0), hot, 2 * COLD)
    search.sites_prepaid = False
    worker.adopt(found.routes)
    return worker.current()


def _changes(worker: Worker, sites: OpenSites) -> Iterator[OpenSites]:
    """Sets one or two changes away, without end. A site mostly gives way to a neighbour."""
    random, catalogue = worker.random, worker.catalogue
    distance = geometry.typical_distances(catalogue.problem)
    while True:
        changed = set(sites)
        for _ in range(1 + (random.random() < 0.35)):
            shut = [site for site in catalogue.sites.candidates.tolist() if site not in changed]
            kind = random.random()
            if changed and kind < 0.8:
                leaving = int(random.choice(sorted(changed)))
                changed.remove(leaving)
                if shut and kind < 0.5:
                    shut.sort(key=lambda site, leaving=leaving: distance[leaving, site])  # type: ignore[misc]
                    changed.add(shut[int(len(shut) * random.random() ** 2)])
            elif shut:
                changed.add(int(random.choice(shut)))
        yield frozenset(changed)


def _can_ship(worker: Worker, sites: OpenSites) -> bool:
    """Whether the depots that would be open can ship what must be delivered."""
    catalogue, jobs = worker.catalogue, worker.catalogue.jobs
    depots = set(catalogue.bases.site.tolist()) - (set(catalogue.sites.candidates.tolist()) - sites)
    needed = [
        customer.delivery
        for customer in catalogue.problem.customers.values()
        if not customer.optional
    ]
    supply = catalogue.sites.capacity[list(depots)].sum(axis=0) * jobs.periods
    return bool(depots) and bool(
        (np.sum(needed, axis=(0, 1) if needed else 0) <= supply + 1e-9).all()
    )


def _worth(worker: Worker, draft: Draft) -> tuple[int, float]:
    """A short search may leave a little excess, which a longer one would shed."""
    return draft.missing, draft.cost + T("siteviol", 10) * worker.aim.scales[0] * draft.violation


def choose_sites(worker: Worker, pace: Pace, draft: Draft, until: float) -> list[Draft]:
    """Plans on the most promising sets of sites, the best first."""
    began, search = pace.progress(worker), worker.search
    exploring = T("explore", 0.5) * (until - began)
    most = exploring / (_LEAST_TRIALS * search.sites.candidate_count)
    tried: dict[OpenSites, Draft] = {}
    sites, held = open_sites(worker, draft), draft
    changes, repeats = iter([sites]), 0
    while pace.progress(worker) < began + exploring and repeats < 200:
        change = next(changes, None)
        if change is None:
            changes = _changes(worker, sites)
            continue
        if not _can_ship(worker, change) or (change in tried and worker.random.random() < 0.9):
            repeats += 1
            continue
        repeats = 0
        span = min(pace.span_of(worker, T("trial", 30) * search.jobs.count), most)
        found = _try_sites(worker, pace, held, change, span, WARM)
        for key in (change, open_sites(worker, found)):
            tried[key] = min(found, tried.get(key, found), key=lambda d: _worth(worker, d))
        missing, cost = _worth(worker, held)
        leeway = -T("sitetemp", 0.003) * abs(cost) * math.log(1.0 - worker.random.random())
        if _worth(worker, found) < (missing, cost + leeway):
            sites, held = open_sites(worker, found), found
            changes = _changes(worker, sites)
    return _race(worker, pace, [*tried.values(), draft], until)


def _race(worker: Worker, pace: Pace, drafts: list[Draft], until: float) -> list[Draft]:
    safe = best_of(*drafts)
    by_sites = {
        open_sites(worker, d): d
        for d in sorted(drafts, key=lambda d: _worth(worker, d), reverse=True)
    }
    field = sorted(by_sites.values(), key=lambda d: _worth(worker, d))[:_FINALISTS]
    for rounds_left in (2, 1):
        span = (until - pace.progress(worker)) / (rounds_left * len(field))
        for k, draft in enumerate(field):
            if span > 0 and not pace.halted:
                field[k] = best_of(
                    draft,
                    _try_sites(worker, pace, draft, open_sites(worker, draft), span, 3 * WARM),
                )
        field = sorted(field, key=lambda d: d.rank)[: max(len(field) // 3, 2)]
    return sorted([*field, safe] if safe.rank < field[0].rank else field, key=lambda d: d.rank)
