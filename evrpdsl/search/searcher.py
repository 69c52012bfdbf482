"""From a problem to an outcome: compile, set the workers up, run a method, decode."""

from collections.abc import Callable

import numpy as np
from attrs import evolve

from evrpdsl.kernel.build import build_evaluator
from evrpdsl.model.expressions import Floats
from evrpdsl.model.features import CLASSICAL, refuse_unlisted
from evrpdsl.model.problem import Problem
from evrpdsl.model.solution import OUT_OF_TIME_BUILDING, Monitor, Outcome, Settings, Solution
from evrpdsl.search.methods.annealing import build
from evrpdsl.search.methods.calibration import calibrate, ranked_weights
from evrpdsl.search.methods.table import method_for
from evrpdsl.search.setup.instance import build_instance
from evrpdsl.search.setup.weighting import Weighting, plain_weighting
from evrpdsl.search.solutions.decoding import Decoder, encode
from evrpdsl.search.solutions.encoding import EncodedRoute, EncodedSolution, best_of
from evrpdsl.search.workers.budget import Budget
from evrpdsl.search.workers.pool import WorkerPool
from evrpdsl.search.workers.worker import SearchWorker

SOUND_FOR = CLASSICAL | {
    "rules between visits",
    "plugs",
    "grid",
    "overnight charging",
    "prices by the hour",
    "trips",
    "release times",
    "breaks",
    "traffic",
}
_ESTIMATED = "overnight charging", "grid"  # the scheduler has the last word on their costs
_FALLBACKS = 3
_REBUILDING = 10.0  # a first plan is built again for new weights if time is left for so many
_LONGEST_UNASKED = 50.0  # seconds


class Searcher:
    def __init__(
        self, problem: Problem, settings: Settings, announce: Callable[[str], None]
    ) -> None:
        refuse_unlisted(problem, SOUND_FOR, "the search")
        self.announce = announce
        method = method_for(problem, settings.method)
        evaluator = build_evaluator(problem, announce=announce)
        self.instance = build_instance(evaluator, announce)
        self.plain_weighting = plain_weighting(self.instance, np.ones(len(problem.objectives)))
        # A worker compiles what it needs, and that must not be on the clock.
        SearchWorker(self.instance, self.plain_weighting, (), 0, method.moves, announce)

    def run(self, settings: Settings, monitor: Monitor, start: Solution | None = None) -> Outcome:
        instance = self.instance
        method = method_for(instance.problem, settings.method)
        budget, decoder = Budget(settings, monitor, self._seconds(settings)), Decoder(instance)
        seed = abs(settings.seed), int(settings.seed < 0)
        lead = SearchWorker(instance, self.plain_weighting, seed)
        given = encode(instance, start or (), lead.search.longest_route)
        # The scales come from a plan that serves everyone, since the best may serve few or none.
        lead.search.serves_all = instance.jobs.has_optional
        first = build(lead, budget, given)
        if lead.search.queue_count and not first.feasible:
            partial = decoder.tours(first, lead.weighting.route_weights)
            stopped = "interrupted" if monitor.stop.is_set() else OUT_OF_TIME_BUILDING
            return Outcome(status="unknown", partial=partial, stopped=stopped)
        weighting = self._weighting(first, decoder, lead.slopes())
        workers = [
            SearchWorker(instance, weighting, seed, k, method.moves, self.announce)
            for k in range(max(settings.workers, 1))
        ]
        pool = WorkerPool(workers, budget, decoder)
        first = self._first_plan(pool, first, given)
        pool.report(first)
        solutions = method.solve(pool, first, start is not None)
        if solutions[0].missing and pool.lead.search.links.enforced:
            # The nearest miss then breaks the link that stood in the way, and so names it.
            pool.lead.search.links.enforced = False
            solutions = [best_of(solutions[0], build(pool.lead, budget, solutions[0].routes))]
        return self._outcome(pool, solutions)

    def _first_plan(
        self, pool: WorkerPool, trial: EncodedSolution, given: list[EncodedRoute]
    ) -> EncodedSolution:
        """The plan that set the scales or, if those could give a better one, also a new one."""
        instance, budget = self.instance, pool.budget
        is_reweighted = pool.lead.weighting.network is not self.plain_weighting.network
        rebuilds = is_reweighted or instance.jobs.has_optional or instance.graph.cell_count
        starts = [[route.unpriced() for route in trial.routes]]
        if rebuilds and (given or budget.affords(_REBUILDING * budget.elapsed)):
            starts.insert(0, given)
        return best_of(*(build(pool.lead, budget, routes) for routes in starts))

    def _seconds(self, settings: Settings) -> float | None:
        if settings.iterations is not None or (
            settings.seconds is not None and not settings.stop_when_stale
        ):
            return None if settings.seconds is None else max(settings.seconds, 1e-9)
        jobs = self.instance.jobs
        # Under a second for ten jobs, and twenty for a hundred: about when the search stalls.
        enough = 0.3 + 0.4 * (jobs.count * jobs.tasks_per_job / 10) ** 1.7
        return max(
            min(enough, _LONGEST_UNASKED if settings.seconds is None else settings.seconds), 1e-9
        )

    def _weighting(self, solution: EncodedSolution, decoder: Decoder, slopes: Floats) -> Weighting:
        instance, weighting = self.instance, self.plain_weighting
        if len(weighting.weights) > 1 and not instance.problem.versus:
            weighting = plain_weighting(
                instance, ranked_weights(decoder.read(solution, weighting.route_weights))
            )
        return calibrate(instance, evolve(weighting, slopes=slopes), solution, decoder)

    def _outcome(self, pool: WorkerPool, solutions: list[EncodedSolution]) -> Outcome:
        """`solutions` is a front, or has the best first."""
        route_weights = pool.route_weights
        feasible = [solution for solution in solutions if solution.feasible]
        count = len(feasible) if self.instance.problem.versus else 1
        if feasible and not self.instance.problem.versus:
            pool.report(feasible[0])
        tours = [
            pool.decoder.tours(solution, route_weights)
            for solution in feasible[: count + _FALLBACKS]
        ]
        values = tuple(map(pool.objectives, feasible[:count]))
        is_estimate = not self.instance.problem.features.keys().isdisjoint(_ESTIMATED)
        return Outcome(
            status="feasible" if feasible else "unknown",
            solutions=tuple(tours[:count]),
            values=() if is_estimate else values,
            estimates=values if is_estimate else (),
            fallbacks=tuple(tours[count:]),
            partial=None if feasible else pool.decoder.tours(solutions[0], route_weights),
            stopped=pool.budget.reason,
            iterations=pool.iterations,
            history=tuple(pool.history),
        )
