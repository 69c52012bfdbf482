"""The places of a problem, as one record that all fleets and workers share."""

import numpy as np

from evrpdsl.kernel.analysis.summary import Analysis
from evrpdsl.kernel.arrays.day import price_steps
from evrpdsl.kernel.native import Pool
from evrpdsl.kernel.records import CUSTOMER, DEPOT, DROPOFF, PICKUP, STATION, Network, Place
from evrpdsl.model.expressions import Floats


def usage_table(analysis: Analysis) -> Floats:
    """[task, column]"""
    columns = [usage.by_task for usage in analysis.rules.usages]
    return np.column_stack(columns) if columns else np.zeros((len(analysis.tasks.site), 0))


def releases(analysis: Analysis) -> Floats:
    """By task."""
    by_site = np.array([getattr(site, "release", 0.0) for site in analysis.problem.sites])
    return np.where(analysis.tasks.request < 0, by_site[analysis.tasks.site], 0.0)


def build_network(analysis: Analysis) -> Network:
    problem, tasks, windows = analysis.problem, analysis.tasks, analysis.windows
    sites, stations = len(problem.sites), list(problem.stations)
    site = np.concatenate([np.arange(sites), tasks.site])
    kind, station = np.full(len(site), CUSTOMER), np.full(len(site), -1)
    chargers = analysis.charger_sites
    kind[:sites], kind[stations], station[chargers] = DEPOT, STATION, range(len(chargers))
    is_passenger = [request.max_ride < np.inf for request in problem.requests for _ in range(2)]
    kind[len(site) - 2 * len(problem.requests) :] = [PICKUP, DROPOFF] * len(problem.requests)
    counts = np.array([len(own) for own in windows])
    opens, closes = np.array([window for own in windows for window in own]).T
    first = counts.cumsum() - counts
    places = Pool(Place, len(site)).fill(
        site=site,
        kind=kind,
        request=np.concatenate([np.full(sites, -1), tasks.request]),
        is_passenger=np.pad(np.array(is_passenger, int), (len(site) - len(is_passenger), 0)),
        release=np.concatenate([np.zeros(sites), releases(analysis)]),
        station=station,
        opens=opens[first],
        closes=closes[first + counts - 1],
        first_window=first,
        window_count=counts,
        service=analysis.service,
        due=np.array([getattr(own, "due", np.inf) for own in problem.sites])[site],
    )

    def by_row(by_task: Floats) -> Floats:
        return np.vstack([np.zeros((sites, by_task.shape[1])), by_task])

    prices = price_steps(analysis) if analysis.shape.hourly_prices else []
    network = Network(
        site_count=sites,
        station_count=len(stations),
        charger_count=len(chargers),
        has_prices=bool(prices),
        prices=[price.address for price in prices],
        measure_count=len(analysis.measured.measures),
        places=places,
        opens=opens,
        closes=closes,
        delivery=by_row(tasks.delivery),
        pickup=by_row(tasks.pickup),
        usage=by_row(usage_table(analysis)),
    )
    network.keep_alive(*prices)
    return network


def may_wait(analysis: Analysis, depots: tuple[int, ...]) -> bool:
    """Whether a route that leaves one of these depots as early as it can may have to wait."""
    leaves = min(analysis.windows[depot][0][0] for depot in depots)
    opens_later = any(own[-1][0] > leaves for own in analysis.windows)
    shape = analysis.shape
    is_held = analysis.coordinated or shape.by_clock or (shape.trips and shape.releases)
    return shape.timed and (opens_later or is_held)
