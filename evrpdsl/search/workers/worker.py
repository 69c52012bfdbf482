"""One thread's handle on the compiled engine."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager

import numpy as np

from evrpdsl.kernel.native import Entry
from evrpdsl.model.expressions import Floats
from evrpdsl.search.engine.alns import ADOPT, BUILD, SEARCH
from evrpdsl.search.engine.plan_records import FREE
from evrpdsl.search.engine.records import Routes
from evrpdsl.search.engine.requests import SLOPES
from evrpdsl.search.setup import defaults
from evrpdsl.search.setup.instance import Instance
from evrpdsl.search.setup.loading import load_engine
from evrpdsl.search.setup.memory import allocate
from evrpdsl.search.setup.weighting import Weighting
from evrpdsl.search.solutions.encoding import Coordination, EncodedRoute, EncodedSolution

_WINDOWS, _BLOCKS = ("opens", "closes"), ("block_sites", "block_starts", "block_ends")


class SearchWorker:
    def __init__(
        self,
        instance: Instance,
        weighting: Weighting,
        seed: Sequence[int],
        number: int = 0,
        moves: tuple[str, int] = ("alns", SEARCH),
        announce: Callable[[str], None] = lambda message: None,
    ) -> None:
        """`moves` are the module of the engine and the command that `run` runs."""
        self.instance, self.number, self._announce = instance, number, announce
        self._module, self.command = moves
        self.random = np.random.default_rng([*seed, number])
        self.search, self.workspace = allocate(instance, weighting.network, weighting.detailed)
        self.search.own_address = self.search.address
        self.search.random_key = int(self.random.integers(1 << 61))
        self.on_pause: Callable[[], None] | None = None  # at a plan that extends a front
        self.shadow_prices = np.zeros(instance.bases.fleets)  # of its vehicles, as last learnt
        self.rate = 0.0  # iterations a second, as last measured
        self.set_weighting(weighting)
        self.search.penalty = weighting.scales[0]
        defaults.configure(self.search)

    def set_weighting(self, weighting: Weighting) -> None:
        """To be followed by `adopt`."""
        search, evaluator = self.search, self.instance.evaluator
        self.weighting, search.network = weighting, weighting.network
        search.route_weights, search.smoothing = weighting.route_weights, weighting.smoothing
        search.usual_row, search.row_count = weighting.usual_row, weighting.other_rows
        search.has_shortfall, search.scale = evaluator.has_shortfall, weighting.scales[-1]
        if graph := evaluator.split.graph:
            weights = weighting.weights
            search.least_plan_cost = float(weights[weights > 0] @ graph.least_costs[weights > 0])
            search.invariants.penalties[:] = defaults.FIRST_PENALTY * weighting.scales[0]
        self.prizes = (weighting.weights @ evaluator.unserved_cost)[search.jobs.site]
        self.insist()
        self.load_engine()

    def load_engine(self) -> None:
        """The quickest code that suits the features in use. To be called when those change."""
        plain = self.search.is_plain()
        self.engine = load_engine("alns", self._announce, plain)
        self.mover = load_engine(self._module, self._announce, plain)
        self.search.engine = self.engine.address

    def insist(self) -> None:
        """Make it all but forbidden to leave out a job that is not optional."""
        self.set_prices(1e9 * self.weighting.network.no_road, 0.0)

    def set_prices(self, price: float, step: float) -> None:
        self.search.price = np.where(self.search.jobs.is_optional, self.prizes, price)
        self.search.price_rise = step

    @contextmanager
    def only_on(self, sites: Iterable[int]) -> Iterator[None]:
        """Keep just these candidate sites open, and count them as paid for, used or not."""
        search = self.search
        search.closed[search.sites.candidates] = 1
        search.closed[list(sites)] = 0
        search.sites_prepaid = True
        yield
        search.sites_prepaid = False

    def adopt(self, routes: Iterable[EncodedRoute], part: np.ndarray | None = None) -> None:
        """Start from these routes, which hold whole jobs. With `part`, know of those jobs alone."""
        search, jobs = self.search, self.search.jobs
        self._forget_plan()
        staged = search.since_shake
        served: list[int] = []
        for row, route in enumerate(routes):
            self._store(route, staged.saved, row)
            staged.route_count = row + 1
            served.extend(route.tasks)
        self.has_whole_plan = part is None
        wanted = np.arange(jobs.count) if part is None else part
        absent = np.setdiff1d(wanted, jobs.job[served])
        staged.jobs[: len(absent)], staged.job_count = absent, len(absent)
        seeds = wanted[jobs.first_task[wanted] >= 0]
        search.seeds = seeds[np.argsort(self.instance.site_ranks[jobs.site[seeds]], kind="stable")]
        search.seed_count = len(search.seeds)
        search.nearby_count = defaults.nearby_count(search)
        self._command(ADOPT)

    def queue_absent(self) -> None:
        """Line the absent jobs up for `build_some`."""
        search = self.search
        absent = self.random.permutation(search.absent[: search.absent_count])
        absent = absent[search.jobs.first_task[absent] >= 0]
        if search.groups.count:
            rank = self.random.permutation(search.jobs.count)[search.groups.leader[absent]]
            absent = absent[np.argsort(rank, kind="stable")]
        # The queue is served from its end, and jobs that must be served come first.
        absent = absent[np.argsort(-search.jobs.is_optional[absent], kind="stable")]
        search.queue[: len(absent)], search.queue_count = absent, len(absent)

    def build_some(self) -> bool:
        """Whether the queue is now empty."""
        self._command(BUILD)
        return not self.search.queue_count

    def run(self, iterations: int, temperature: float) -> None:
        search = self.search
        if not search.seed_count:
            search.iterations += iterations
            return
        search.temperature, search.iteration_goal = temperature, search.iterations + iterations
        self._command(self.command, self.mover)
        while search.archive.found and self.on_pause:
            self.on_pause()
            self.mover(search)

    def current(self) -> EncodedSolution:
        search = self.search
        routes = [self._read(search.routes, slot) for slot in search.slots[: search.route_count]]
        return EncodedSolution(
            tuple(routes),
            search.missing,
            search.kept_violation,
            search.kept_cost,
            search.kept_extras.copy(),
        )

    def best(self) -> EncodedSolution:
        """Since the last `adopt`."""
        search, journal = self.search, self.search.since_best
        slots = search.slots[: search.route_count]
        routes = [self._read(search.routes, slot) for slot in slots[journal.has_route[slots] == 0]]
        entries = np.flatnonzero(journal.saved.base[: journal.route_count] >= 0)
        routes += [self._read(journal.saved, entry) for entry in entries.tolist()]
        return EncodedSolution(
            tuple(routes),
            search.best_missing,
            search.best_violation,
            search.best_cost,
            search.best_extras.copy(),
        )

    def slopes(self) -> Floats:
        """[measure, objective]: how the graph's costs rise with each measure, at this plan."""
        if scoring := self.instance.parts.get("scoring"):
            self.search.request.command = SLOPES
            scoring(self.search)
        return np.nan_to_num(self.search.invariants.slopes)

    def _command(self, command: int, entry: Entry | None = None) -> None:
        self.search.command = command
        self.search.effort_goal = self.search.effort + defaults.BATCH_EFFORT
        self.search.effort_limit = self.search.effort + defaults.MOST_EFFORT
        (entry or self.engine)(self.search)

    def _forget_plan(self) -> None:
        search, routes = self.search, self.search.routes
        if search.jobs.multiple_visits:
            search.holds[:, search.slots[: search.route_count]] = 0
        for zeroed in (
            *(routes.length, routes.cost, routes.shortfall, routes.site_count, routes.stale),
            *(routes.held, routes.stop_count),
            *(search.fleet_use, search.site_stops, search.site_use, search.shipped),
        ):
            zeroed[:] = 0
        routes.base[:] = search.route_of[:] = search.absent_rank[:] = -1
        search.slots[:] = search.slot_rank[:] = np.arange(search.slot_count)
        search.route_count = search.absent_count = search.missing = search.queue_count = 0
        search.cost = search.absence = search.shortfall = search.excess = 0.0
        search.vehicle_price[:] = search.vehicle_prices = 0.0

    def _store(self, route: EncodedRoute, routes: Routes, row: int) -> None:
        stops = slice(1, len(route.tasks) + 1)
        routes.base[row], routes.period[row] = route.base, route.period
        routes.length[row], routes.tasks[row, stops] = len(route.tasks), route.tasks
        if self.search.jobs.has_splits:
            routes.shares[row, stops] = route.shares
        if self.search.trips.active:
            routes.reloads[row, stops] = route.reload_marks or 0
        stale = route.cost is None or route.shortfall > 0
        routes.stale[row], routes.shortfall[row] = stale, 0.0
        routes.cost[row] = 0.0 if stale else route.cost
        routes.site_count[row], routes.overhead[row] = 0, route.overhead
        routes.held[row], routes.stop_count[row], routes.final[row] = FREE, 0, 0.0
        routes.goods[row] = 0.0
        if route.coordination and not stale:
            _store_coordination(route.coordination, routes, row)
        if self.weighting.detailed and not stale:
            routes.weight_row[row], routes.measures[row] = route.weight_row, route.measures
            routes.cost[row] = (
                self.weighting.weights @ route.measures[: len(self.weighting.weights)]
            )
            sites = [*route.sites, *(-1 - site for site in route.reloads)]
            routes.site_count[row], routes.sites[row, : len(sites)] = len(sites), sites
            routes.goods[row] = route.goods

    def _read(self, routes: Routes, row: int) -> EncodedRoute:
        stops = slice(1, routes.length[row] + 1)
        core = (
            int(routes.base[row]),
            int(routes.period[row]),
            tuple(routes.tasks[row, stops].tolist()),
            tuple(routes.shares[row, stops].tolist()),
            float(routes.cost[row]),
            float(routes.shortfall[row]),
            float(routes.overhead[row]),
            tuple(routes.reloads[row, stops].tolist()),
        )
        if not self.weighting.detailed:
            return EncodedRoute(*core)
        sites = routes.sites[row, : routes.site_count[row]].tolist()
        return EncodedRoute(
            *core,
            weight_row=int(routes.weight_row[row]),
            measures=routes.measures[row].copy(),
            sites=tuple(site for site in sites if site >= 0),
            reloads=tuple(-1 - site for site in sites if site < 0),
            goods=routes.goods[row].copy(),
            coordination=_read_coordination(routes, row) if self.search.scoring else None,
        )


def _read_coordination(routes: Routes, row: int) -> Coordination:
    is_held = routes.held[row] != FREE
    positions, blocks = is_held * (routes.length[row] + 1), is_held * routes.block_count[row]
    return Coordination(
        held=int(routes.held[row]),
        **{name: getattr(routes, name)[row, :positions].copy() for name in _WINDOWS},
        **{name: getattr(routes, name)[row, :blocks].copy() for name in _BLOCKS},
        final=float(routes.final[row]),
        figures=routes.figures[row].copy(),
        stops=routes.stops[row, : routes.stop_count[row]].copy(),
    )


def _store_coordination(own: Coordination, routes: Routes, row: int) -> None:
    routes.held[row], routes.final[row] = own.held, own.final
    routes.block_count[row], routes.stop_count[row] = len(own.block_sites), len(own.stops)
    for name in (*_WINDOWS, *_BLOCKS, "figures", "stops"):
        values = getattr(own, name)
        getattr(routes, name)[row, : len(values)] = values
