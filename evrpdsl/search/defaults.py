"""The engine's settings. They follow from a problem's features, and from nothing else."""

import os

import numpy as np

from evrpdsl.kernel.native import INTERPRETED
from evrpdsl.search.catalogue import Catalogue
from evrpdsl.search.engine import alns
from evrpdsl.search.engine.records import Roulette, Search

TINY = 12  # jobs


def T(name: str, default: float) -> float:
    return float(os.environ.get("T_" + name, default))


def batch_effort() -> int:
    """Some tens of milliseconds, which is how long a request to stop may have to wait."""
    return 20_000 if INTERPRETED else 3_000_000


def roulette(priors: dict[int, float], reach: float) -> Roulette:
    prior = np.zeros(max(priors) + 1)
    prior[list(priors)] = list(priors.values())
    count = len(prior)
    odds = np.cumsum(prior)
    return Roulette(
        count=count,
        reach=reach,
        prior=prior,
        odds=odds / odds[-1],
        gain=np.zeros(count),
        effort=np.zeros(count),
    )


def configure(search: Search, catalogue: Catalogue) -> None:
    jobs, network = catalogue.jobs, search.network
    tiny = jobs.count <= TINY
    rare = 0.1 if tiny else T("rare", 0.005)
    search.removals = roulette(
        {
            alns.STRINGS: 1.0,
            alns.RANDOM: rare,
            alns.RELATED: rare * T("related", 2),
            alns.ROUTE: rare,
            alns.WORST_DISTANCE: rare,
            alns.WORST_TIME: rare * network.timed,
            alns.TAILS: T("tails", 0.15),
            alns.BASE: max(rare, T("base", 0.15)) * (catalogue.bases.count > 1),
            alns.SITES: 2 * rare * (catalogue.sites.candidate_count > 0),
        },
        reach=T("reach", 2.0),
    )
    asks = not network.exact
    search.repairs = roulette(
        {
            alns.GREEDY: 1.0,
            alns.SCATTER: 0.3 if tiny else T("scatter", 0.002),
            alns.REGRET: rare * T("regret", 1),
            alns.CAREFUL: T("careful", 0.3) * asks,
            alns.THOROUGH: (0.5 if tiny else T("thorough", 0.03)) * asks,
        },
        reach=T("reach2", 8.0) if asks and not tiny else 2.0,
    )
    search.mean_removed = T("removed", 7 if jobs.has_splits else 10)
    search.longest_string = T("string", 10)
    search.prune_chance = 0.5 if tiny else 0.95
    search.new_route_chance = 0.1 if tiny else 0.005


def fit_to_plan(search: Search, route_count: int) -> None:
    """Scan only nearby routes where scanning all would be slow."""
    jobs = search.jobs
    many = search.seed_count > T("many", 200) and not (jobs.multiple_visits or jobs.has_requests)
    search.nearby_count = (
        min(int(T("nearby", 20)), jobs.neighbour_count)
        if many and not search.bases.has_minimum
        else 0
    )
