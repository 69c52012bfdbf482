"""Choosing which sites to open.

A change of sites pays only once the routes have adapted, so each is given a short search of its
own. The best few sets of sites then race, with more time for each round's survivors.
"""

import numpy as np

from evrpdsl.search.methods.annealing import COLD, WARM, anneal, build
from evrpdsl.search.setup.geometry import FAR
from evrpdsl.search.solutions.encoding import EncodedRoute, EncodedSolution, best_of
from evrpdsl.search.solutions.repair import repair_routes
from evrpdsl.search.workers.budget import Budget
from evrpdsl.search.workers.worker import SearchWorker

OpenSites = frozenset[int]
_FINALISTS = 9
_RETRY = 0.04  # the chance to try a set again, which one short search may have misjudged
_MOST_REPEATS = 300
_TRIAL = 20  # iterations for each job
_EXPLORING = 0.5  # the rest of the time goes to the race
_TRIAL_PENALTY = 2  # in units of the weighting's scale, as is the next
_EXCESS_PRICE = 4
_LEAST_TRIALS = 8  # for each candidate


def open_sites(worker: SearchWorker, solution: EncodedSolution) -> OpenSites:
    instance = worker.instance
    return frozenset(
        instance.sites_of(solution.routes).intersection(instance.sites.candidates.tolist())
    )


def _rehomed(worker: SearchWorker, routes: list[EncodedRoute]) -> list[EncodedRoute]:
    """Give each route to the nearest open depot with room; those with most to lose go first."""
    instance, closed = worker.instance, worker.search.closed
    bases, tasks, jobs = instance.bases, instance.evaluator.tasks, instance.jobs
    is_open = (closed[bases.site] == 0) & ((bases.end_site < 0) | (closed[bases.end_site] == 0))
    choices = []
    for route in routes:
        usable = np.flatnonzero(is_open & (bases.fleet == bases.fleet[route.base]))
        if route.tasks and len(usable):
            reach = instance.distance[np.ix_(bases.site[usable], tasks.site[list(route.tasks)])]
            nearest = np.minimum(reach.min(axis=1), FAR)
            order = nearest.argsort()
            choices.append(
                (np.ptp(nearest[order[:2]]), route, usable[order], reach.argmin(axis=1)[order])
            )
    room, result = np.tile(instance.sites.capacity, (jobs.periods, 1, 1)), []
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
    worker: SearchWorker,
    budget: Budget,
    solution: EncodedSolution,
    sites: OpenSites,
    span: float,
    hot: float,
) -> EncodedSolution:
    """A search on just these sites."""
    search, before = worker.search, open_sites(worker, solution)
    search.penalty = _TRIAL_PENALTY * worker.weighting.scales[0]
    with worker.only_on(sites):
        routes = list(solution.routes)
        if (sites ^ before).intersection(worker.instance.bases.site.tolist()):
            routes = _rehomed(worker, routes)
        # A new station may serve any route better, and a closed one must be done without.
        routes = [
            route.unpriced()
            if sites - before or search.closed[[*route.sites, *route.reloads]].any()
            else route
            for route in routes
        ]
        build(worker, budget, repair_routes(worker.instance, routes))
        found = anneal(worker, budget, budget.after(worker, span), hot, 2 * COLD)
    worker.adopt(found.routes)
    return worker.current()


def _changed(worker: SearchWorker, sites: OpenSites) -> OpenSites:
    """A set one or two changes away. A site mostly gives way to a neighbour."""
    random, instance = worker.random, worker.instance
    changed = set(sites)
    for _ in range(1 + (random.random() < 0.3)):
        shut = [site for site in instance.sites.candidates.tolist() if site not in changed]
        kind = random.random()
        if changed and kind < 0.8:
            leaving = int(random.choice(sorted(changed)))
            changed.remove(leaving)
            if shut and kind < 0.5:
                shut.sort(key=instance.distance[leaving].__getitem__)
                changed.add(shut[int(len(shut) * random.random() ** 2)])
        elif shut:
            changed.add(int(random.choice(shut)))
    return frozenset(changed)


def _can_ship(worker: SearchWorker, sites: OpenSites) -> bool:
    """Whether the depots that would be open can ship what must be delivered."""
    instance, jobs = worker.instance, worker.instance.jobs
    depots = set(instance.bases.site.tolist()) - (set(instance.sites.candidates.tolist()) - sites)
    needed = [
        customer.delivery
        for customer in instance.problem.customers.values()
        if not customer.optional
    ]
    supply = instance.sites.capacity[list(depots)].sum(axis=0) * jobs.periods
    return bool(depots) and bool(
        (np.sum(needed, axis=(0, 1) if needed else 0) <= supply + 1e-9).all()
    )


def _worth(worker: SearchWorker, solution: EncodedSolution) -> tuple[int, float]:
    """A short search may leave a little excess, which a longer one would shed."""
    return solution.missing, solution.cost + _EXCESS_PRICE * worker.weighting.scales[
        0
    ] * solution.violation


def choose_sites(
    worker: SearchWorker, budget: Budget, solution: EncodedSolution, until: float
) -> list[EncodedSolution]:
    """Plans on the most promising sets of sites, the best first."""
    began, search, random = budget.progress(worker), worker.search, worker.random
    exploring = _EXPLORING * (until - began)
    most = exploring / (_LEAST_TRIALS * search.sites.candidate_count)
    tried = {open_sites(worker, solution): solution}
    ranked, repeats = [solution], 0
    while budget.progress(worker) < began + exploring and repeats < _MOST_REPEATS:
        # The best plan is changed first, and the others as its neighbours run out.
        parent = ranked[int(min(len(ranked), 1 + repeats / 4) * random.random())]
        sites = open_sites(worker, parent)
        sites = _changed(worker, sites) if random.random() > _RETRY else sites
        if not _can_ship(worker, sites) or (sites in tried and random.random() > _RETRY):
            repeats += 1
            continue
        span = min(budget.span_of(worker, _TRIAL * search.jobs.count), most)
        found, repeats = _try_sites(worker, budget, parent, sites, span, 2 * WARM), 0
        for key in (sites, open_sites(worker, found)):
            tried[key] = min(found, tried.get(key, found), key=lambda d: _worth(worker, d))
        ranked = sorted(dict.fromkeys(tried.values()), key=lambda d: _worth(worker, d))
    return _race(worker, budget, [*ranked, solution], until)


def _race(
    worker: SearchWorker, budget: Budget, solutions: list[EncodedSolution], until: float
) -> list[EncodedSolution]:
    safe = best_of(*solutions)
    by_sites = {
        open_sites(worker, d): d
        for d in sorted(solutions, key=lambda d: _worth(worker, d), reverse=True)
    }
    field = sorted(by_sites.values(), key=lambda d: _worth(worker, d))[:_FINALISTS]
    for rounds_left in (2, 1):
        span = (until - budget.progress(worker)) / (rounds_left * len(field))
        for k, solution in enumerate(field):
            if span > 0 and not budget.halted:
                field[k] = best_of(
                    solution,
                    _try_sites(
                        worker, budget, solution, open_sites(worker, solution), span, 3 * WARM
                    ),
                )
        field = sorted(field, key=lambda d: d.rank)[: max(len(field) // 3, 2)]
    return sorted([*field, safe] if safe.rank < field[0].rank else field, key=lambda d: d.rank)
