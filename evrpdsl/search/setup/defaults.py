"""The engine's settings. They follow from a problem's features, and from nothing else."""

import numpy as np

from evrpdsl.kernel.native import INTERPRETED
from evrpdsl.search.engine import alns
from evrpdsl.search.engine.records import Roulette, Search

# Some tens of milliseconds, which is how long a request to stop may have to wait.
BATCH_EFFORT = 20_000 if INTERPRETED else 3_000_000
MOST_EFFORT = 12_000_000  # past this, even the step in hand is given up
FIRST_PENALTY = 10.0  # times the scale, for a unit of a plan-wide rule's violation
_TINY = 12  # jobs: so few that variety matters more than speed
_MANY = 200  # jobs: so many that a task is tried only on the routes of its neighbours
NEARBY = 20


def _roulette(priors: dict[int, float], reach: float) -> Roulette:
    count = len(priors)
    prior = np.array([priors[operator] for operator in range(count)])
    odds = np.cumsum(prior)
    return Roulette(
        count=count,
        reach=reach,
        prior=prior,
        odds=odds / odds[-1],
        gain=np.zeros(count),
        effort=np.zeros(count),
    )


def has_mix(search: Search) -> bool:
    """Whether some depot has vehicles of several sizes."""
    capacities = search.network.capacity[search.bases.fleet, 0]
    sizes = set(zip(search.bases.site.tolist(), capacities.tolist(), strict=True))
    return len(sizes) > len({site for site, _ in sizes})


def configure(search: Search) -> None:
    tiny, asks = search.jobs.count <= _TINY, not search.network.exact
    rare = 0.1 if tiny else 0.005
    removals = {
        alns.STRINGS: 1.0,
        alns.RANDOM: rare,
        alns.RELATED: 2 * rare,
        alns.ROUTE: rare,
        alns.WORST_DISTANCE: rare,
        alns.WORST_TIME: rare * search.network.timed,
        alns.TAILS: 0.15 if asks else 0.25,
        alns.BASE: 0.15 * (search.bases.count > 1),
        alns.RESIZE: 0.7 * has_mix(search),
        alns.SITES: 2 * rare * (search.sites.candidate_count > 0),
    }
    repairs = {
        alns.GREEDY: 1.0,
        alns.SCATTER: 0.3 if tiny else 0.002,
        alns.REGRET: rare,
        alns.CAREFUL: 0.3 * asks,
        alns.THOROUGH: (0.5 if tiny else 0.03) * asks,
    }
    search.removals = _roulette(removals, reach=2.0)
    # How far the bounds can be trusted differs widely between specs, so that is left to learn.
    search.repairs = _roulette(repairs, reach=8.0 if asks and not tiny else 2.0)
    search.mean_removed = 7.0 if search.jobs.has_splits else 10.0
    search.whole_job_chance = 0.8 if search.scoring and search.groups.count else 0.4
    # Prizes must be tried in bulk. Where rules alone want optional jobs, they say which.
    has_prizes = bool(search.price[search.jobs.is_optional > 0].any())
    search.generous_chance = 0.55 if has_prizes else 0.3 if tiny else 0.1
    search.stingy_chance = 0.15 if has_prizes or tiny else 0.04
    search.most_recalled = 3.0 if has_prizes else 2.0
    # Without time or load in its costs, a route is evaluated about as quickly as it is repaired.
    network = search.network
    is_slow = network.timed or network.prices_load or network.limit_count or search.trips.active
    search.trust_chance = 0.99 if is_slow and not tiny else 0.3
    search.trip_chance = 0.5 if tiny else 0.99
    search.prune_chance = 0.5 if tiny else 0.95
    search.new_route_chance = 0.1 if tiny else 0.005


def nearby_count(search: Search) -> int:
    """0 where a neighbour's route is not simply known, or where an idle route has no neighbour."""
    jobs = search.jobs
    plain = not (jobs.multiple_visits or jobs.has_requests or search.bases.has_minimum)
    many = _MANY // 4 if search.network.prices_time else _MANY  # such a place takes longer to judge
    return NEARBY if plain and search.seed_count > many else 0
