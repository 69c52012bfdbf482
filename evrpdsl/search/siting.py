"""Choosing which sites to open.

A change of sites pays only once the routes have adapted, so each is given a short search of its
own. The best few sets of sites then race, with more time for each round's survivors.
"""

import numpy as np

from evrpdsl.search.annealing import COLD, WARM, anneal, build
from evrpdsl.search.drafts import Draft, DraftRoute, best_of
from evrpdsl.search.geometry import FAR
from evrpdsl.search.mending import mend
from evrpdsl.search.pace import Pace
from evrpdsl.search.worker import Worker

OpenSites = frozenset[int]
_FINALISTS = 9
_RETRY = 0.04  # the chance to try a set again, which one short search may have misjudged
_MOST_REPEATS = 300
_TRIAL = 20  # iterations for each job
_EXPLORING = 0.5  # the rest of the time goes to the race
_TRIAL_PENALTY = 2  # in units of the aim's scale, as is the next
_EXCESS_PRICE = 4
_LEAST_TRIALS = 8  # for each candidate


def open_sites(worker: Worker, draft: Draft) -> OpenSites:
    catalogue = worker.catalogue
    return frozenset(
        catalogue.sites_of(draft.routes).intersection(catalogue.sites.candidates.tolist())
    )


def _rehomed(worker: Worker, routes: list[DraftRoute]) -> list[DraftRoute]:
    """Give each route to the nearest open depot with room; those with most to lose go first."""
    catalogue, closed = worker.catalogue, worker.search.closed
    bases, tasks, jobs = catalogue.bases, catalogue.evaluator.tasks, catalogue.jobs
    is_open = (closed[bases.site] == 0) & ((bases.end_site < 0) | (closed[bases.end_site] == 0))
    choices = []
    for route in routes:
        usable = np.flatnonzero(is_open & (bases.fleet == bases.fleet[route.base]))
        if route.tasks and len(usable):
            reach = catalogue.distance[np.ix_(bases.site[usable], tasks.site[list(route.tasks)])]
            nearest = np.minimum(reach.min(axis=1), FAR)
            order = nearest.argsort()
            choices.append(
                (np.ptp(nearest[order[:2]]), route, usable[order], reach.argmin(axis=1)[order])
            )
    room, result = np.tile(catalogue.sites.capacity, (jobs.periods, 1, 1)), []
    for _, route, usable, first_stops in sorted(choices, key=lambda choice: -choice[0]):
        load = (
            np.array(route.shares or [1.0] * len(route.tasks)) @ tasks.delivery[list(route.tasks)]
        )
        excess = np.maximum(load / 2 - room[route.period, bases.site[usable]], 0.0).sum(axis=1)
        base, first = (
            int(usable[excess.argmin()]),
            first_stops[excess.argmin()] * (not jobs.has_windows),
        )
        room[route.period, bases.site[base]] -= load
        result.append(route if base == route.base else route.moved(base, first))
    return result


def _try_sites(
    worker: Worker, pace: Pace, draft: Draft, sites: OpenSites, span: float, hot: float
) -> Draft:
    """A search on just these sites."""
    search, before = worker.search, open_sites(worker, draft)
    search.penalty = _TRIAL_PENALTY * worker.aim.scales[0]
    with worker.only_on(sites):
        routes = list(draft.routes)
        if (sites ^ before).intersection(worker.catalogue.bases.site.tolist()):
            routes = _rehomed(worker, routes)
        # A new station may serve any route better, and a closed one must be done without.
        routes = [
            route.unpriced() if sites - before or search.closed[list(route.sites)].any() else route
            for route in routes
        ]
        build(worker, pace, mend(worker.catalogue, routes))
        found = anneal(worker, pace, pace.after(worker, span), hot, 2 * COLD)
    worker.adopt(found.routes)
    return worker.current()


def _changed(worker: Worker, sites: OpenSites) -> OpenSites:
    """A set one or two changes away. A site mostly gives way to a neighbour."""
    random, catalogue = worker.random, worker.catalogue
    changed = set(sites)
    for _ in range(1 + (random.random() < 0.3)):
        shut = [site for site in catalogue.sites.candidates.tolist() if site not in changed]
        kind = random.random()
        if changed and kind < 0.8:
            leaving = int(random.choice(sorted(changed)))
            changed.remove(leaving)
            if shut and kind < 0.5:
                shut.sort(key=catalogue.distance[leaving].__getitem__)
                changed.add(shut[int(len(shut) * random.random() ** 2)])
        elif shut:
            changed.add(int(random.choice(shut)))
    return frozenset(changed)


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
    return draft.missing, draft.cost + _EXCESS_PRICE * worker.aim.scales[0] * draft.violation


def choose_sites(worker: Worker, pace: Pace, draft: Draft, until: float) -> list[Draft]:
    """Plans on the most promising sets of sites, the best first."""
    began, search, random = pace.progress(worker), worker.search, worker.random
    exploring = _EXPLORING * (until - began)
    most = exploring / (_LEAST_TRIALS * search.sites.candidate_count)
    tried = {open_sites(worker, draft): draft}
    ranked, repeats = [draft], 0
    while pace.progress(worker) < began + exploring and repeats < _MOST_REPEATS:
        # The best plan is changed first, and the others as its neighbours run out.
        parent = ranked[int(min(len(ranked), 1 + repeats / 4) * random.random())]
        sites = open_sites(worker, parent)
        sites = _changed(worker, sites) if random.random() > _RETRY else sites
        if not _can_ship(worker, sites) or (sites in tried and random.random() > _RETRY):
            repeats += 1
            continue
        span = min(pace.span_of(worker, _TRIAL * search.jobs.count), most)
        found, repeats = _try_sites(worker, pace, parent, sites, span, 2 * WARM), 0
        for key in (sites, open_sites(worker, found)):
            tried[key] = min(found, tried.get(key, found), key=lambda d: _worth(worker, d))
        ranked = sorted(dict.fromkeys(tried.values()), key=lambda d: _worth(worker, d))
    return _race(worker, pace, [*ranked, draft], until)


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
