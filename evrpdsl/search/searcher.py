"""From a problem to an outcome: compile, set the workers up, run a method, decode."""

from collections.abc import Callable

import numpy as np

from evrpdsl.kernel.build import build_evaluator
from evrpdsl.model.features import CLASSICAL, refuse_unlisted
from evrpdsl.model.problem import Problem
from evrpdsl.model.solution import Monitor, Outcome, Settings, Solution
from evrpdsl.search.aims import Aim, plain_aim
from evrpdsl.search.annealing import build
from evrpdsl.search.calibration import calibrate, ranked_weights
from evrpdsl.search.catalogue import build_catalogue
from evrpdsl.search.crew import Crew
from evrpdsl.search.decoding import Decoder, encode
from evrpdsl.search.drafts import Draft
from evrpdsl.search.loading import load_engine
from evrpdsl.search.methods import method_for
from evrpdsl.search.pace import Pace
from evrpdsl.search.worker import Worker

SOUND_FOR = CLASSICAL
_FALLBACKS = 3
_LONGEST_UNASKED = 50.0  # seconds


class Searcher:
    def __init__(
        self, problem: Problem, settings: Settings, announce: Callable[[str], None]
    ) -> None:
        refuse_unlisted(problem, SOUND_FOR, "the search")
        self.announce = announce
        method = method_for(problem, settings.method)
        evaluator = build_evaluator(problem, announce=announce)
        self.engine = load_engine("alns", announce)
        load_engine(method.engine, announce)
        self.catalogue = build_catalogue(evaluator)
        self.plain_aim = plain_aim(self.catalogue, np.ones(len(problem.objectives)))

    def run(self, settings: Settings, monitor: Monitor, start: Solution | None = None) -> Outcome:
        catalogue = self.catalogue
        method = method_for(catalogue.problem, settings.method)
        mover = load_engine(method.engine, self.announce)
        pace, decoder = Pace(settings, monitor, self._seconds(settings)), Decoder(catalogue)
        seed = abs(settings.seed), int(settings.seed < 0)
        aim = self._aim(pace, decoder, seed)
        workers = [
            Worker(catalogue, aim, self.engine, seed, k) for k in range(max(settings.workers, 1))
        ]
        for worker in workers:
            worker.mover, worker.command = mover, method.command
        crew = Crew(workers, pace, decoder)
        first = build(
            crew.lead, pace, encode(catalogue, start or (), crew.lead.search.longest_route)
        )
        crew.report(first)
        drafts = method.solve(crew, first, start is not None)
        return self._outcome(crew, drafts)

    def _seconds(self, settings: Settings) -> float | None:
        if settings.iterations is not None or (
            settings.seconds is not None and not settings.stop_when_stale
        ):
            return None if settings.seconds is None else max(settings.seconds, 1e-9)
        jobs = self.catalogue.jobs
        # Under a second for ten jobs, and twenty for a hundred: about when the search stalls.
        enough = 0.3 + 0.4 * (jobs.count * jobs.tasks_per_job / 10) ** 1.7
        return max(
            min(enough, _LONGEST_UNASKED if settings.seconds is None else settings.seconds), 1e-9
        )

    def _aim(self, pace: Pace, decoder: Decoder, seed: tuple[int, ...]) -> Aim:
        catalogue, aim = self.catalogue, self.plain_aim
        draft = build(Worker(catalogue, aim, self.engine, seed), pace)
        if len(aim.weights) > 1 and not catalogue.problem.versus:
            aim = plain_aim(catalogue, ranked_weights(decoder.read(draft, aim.guides)))
        return calibrate(catalogue, aim, draft, decoder)

    def _outcome(self, crew: Crew, drafts: list[Draft]) -> Outcome:
        """`drafts` is a front, or has the best first."""
        guides = crew.guides
        feasible = [draft for draft in drafts if draft.feasible]
        count = len(feasible) if self.catalogue.problem.versus else 1
        if feasible and not self.catalogue.problem.versus:
            crew.report(feasible[0])
        solutions = [
            crew.decoder.solution(draft, guides) for draft in feasible[: count + _FALLBACKS]
        ]
        return Outcome(
            status="feasible" if feasible else "unknown",
            solutions=tuple(solutions[:count]),
            values=tuple(map(crew.objectives, feasible[:count])),
            fallbacks=tuple(solutions[count:]),
            partial=None if feasible else crew.decoder.solution(drafts[0], guides),
            stopped=crew.pace.reason,
            iterations=crew.iterations,
            history=tuple(crew.history),
        )
