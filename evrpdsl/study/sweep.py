"""Solving each setting of some parameters, with each seed."""

import contextlib
import hashlib
import itertools
import math
import sys
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

from attrs import define, evolve

from evrpdsl._version import __version__
from evrpdsl.model.diagnostics import Diagnostic, SpecError
from evrpdsl.model.plan import Plan
from evrpdsl.model.problem import Problem
from evrpdsl.model.solution import Monitor
from evrpdsl.run.backends import Backends
from evrpdsl.run.options import Options
from evrpdsl.run.plans import plan_from
from evrpdsl.run.ranking import improves, is_valid, points_of
from evrpdsl.run.source import SpecSource
from evrpdsl.run.supervision import Abandoned
from evrpdsl.study.axes import MOST_RUNS, Level
from evrpdsl.study.cluster import cluster_runner
from evrpdsl.study.runners import Job, Runner, local_runner

_WARM_ITERATIONS = 2000  # enough to settle a neighbour's plan
_MOST_PROCESSES_ON_WINDOWS = 61  # `ProcessPoolExecutor` refuses more there


@define(eq=False)
class Run:
    levels: Mapping[str, Level]
    seed: int
    source: SpecSource
    file: Path | None = None
    plan: Plan | None = None
    error: str = ""  # why the spec is invalid in this setting

    def __str__(self) -> str:
        setting = [f"{name} = {level}" for name, level in self.levels.items()]
        return ", ".join([*setting, f"seed {self.seed}"])


class Sweep:
    def __init__(
        self,
        source: SpecSource,
        base: Problem,
        axes: Mapping[str, Sequence[Level]],
        seeds: Sequence[int],
        options: Options,
        folder: Path,
    ) -> None:
        count = math.prod(map(len, axes.values())) * len(seeds)
        if count > MOST_RUNS:
            message = f"this sweep has {count:,} runs, and {MOST_RUNS:,} is the most"
            raise SpecError.at(None, message, "vary fewer values at once")
        self.base, self.options, self.folder = base, options, folder
        self.settings = options.settings(base)
        self.runs: list[Run] = []
        unread = dict.fromkeys(axes)  # a param may be read in some settings only
        refusals: list[Diagnostic] = []
        for combination in itertools.product(*axes.values()):
            levels = dict(zip(axes, combination, strict=True))
            setting = source.given({name: level.value for name, level in levels.items()})
            runs = [Run(levels, seed, setting) for seed in seeds]
            try:
                problem = setting.compile()
                unread = dict.fromkeys(name for name in unread if name in problem.unread_parameters)
                self._resume(runs, problem)
            except SpecError as refusal:
                refusals = refusals or list(refusal.diagnostics)
                for run in runs:
                    run.error = refusal.diagnostics[0].message
            self.runs += runs
        if all(run.error for run in self.runs):
            raise SpecError(refusals)
        for name in unread:
            raise SpecError.at(
                None,
                f"nothing reads the param `{name}`, so every setting would give the same plan",
                f"use it where its value should count, as in `battery = {name}`",
            )

    @property
    def pending(self) -> list[Run]:
        return [run for run in self.runs if run.plan is None and not run.error]

    @property
    def has_a_plan(self) -> bool:
        return any(run.plan is not None and is_valid(run.plan) for run in self.runs)

    def runner(
        self, cluster: str | None, monitor: Monitor
    ) -> contextlib.AbstractContextManager[Runner]:
        """Runs are independent, so a core does most good with a run to itself."""
        if cluster is not None:
            return cluster_runner(cluster)
        slots = max(min(self.settings.workers, len(self.pending)), 1)
        if sys.platform == "win32":
            slots = min(slots, _MOST_PROCESSES_ON_WINDOWS)
        if slots > 1:  # once here, rather than in every process at the same time
            with contextlib.suppress(Abandoned):
                Backends(self.base, self.settings, monitor).try_to_compile()
        return local_runner(slots)

    def solve(self, runner: Runner, monitor: Monitor) -> Iterator[tuple[Run, bool]]:
        """Each run as it is saved, and whether that was for a better plan from a neighbour."""
        pending = self.pending
        jobs = [Job(run.source, evolve(self.options, seed=run.seed, workers=1)) for run in pending]
        for index, plan in runner.results(jobs, monitor):
            if plan.stopped != "interrupted":
                self._save(pending[index], plan)
                yield pending[index], False
        changed = set(self.runs)
        while changed and not monitor.stop.is_set():
            offers = self._offers(changed)
            changed = set()
            for index, plan in runner.results([job for _, job in offers], monitor):
                run = offers[index][0]
                if self._adopt(run, plan):
                    changed.add(run)
                    yield run, True

    def _resume(self, runs: list[Run], problem: Problem) -> None:
        source = runs[0].source
        files = [Path(path).read_bytes() for path in (*problem.files.values(), *source.plugins)]
        params = sorted(source.params.items())
        setting = _fingerprint(source.text, source.tables, params, *files, __version__)
        for run in runs:
            options = evolve(self.options, seed=run.seed, workers=None)
            run.file = self.folder / f"{_fingerprint(setting, options)}.json"
            with contextlib.suppress(SpecError):  # missing or damaged: it is solved again
                saved = plan_from(run.file)
                run.plan = saved if saved.seed == run.seed else None

    @property
    def _warm_options(self) -> Options:
        settings = self.settings
        return evolve(
            self.options,
            method="auto" if settings.method == "exact" else settings.method,
            time=settings.seconds,
            iterations=min(settings.iterations or _WARM_ITERATIONS, _WARM_ITERATIONS),
            workers=1,
        )

    def _offers(self, changed: set[Run]) -> list[tuple[Run, Job]]:
        """For each run that a changed neighbour might improve, a short search from its plan.

        A plan stays possible when a limit loosens. So once no run gains from a neighbour, cost
        cannot rise in that direction.
        """
        offers = []
        for run, other in self._neighbours():
            assert run.plan is not None and other.plan is not None
            proved = run.plan.status in ("optimal", "infeasible")
            if other in changed and is_valid(other.plan) and not proved:
                starts = (other.plan, run.plan) if run.plan.front else (other.plan,)
                options = evolve(self._warm_options, seed=run.seed)
                offers.append((run, Job(run.source, options, starts)))
        return offers

    def _neighbours(self) -> Iterator[tuple[Run, Run]]:
        """Solved runs of one seed that are next to each other in one parameter, both ways round."""
        lines = defaultdict(list)
        for run in self.runs:
            for name in run.levels if run.plan is not None else ():
                others = tuple(level for key, level in run.levels.items() if key != name)
                lines[name, others, run.seed].append(run)
        for (name, _, _), line in lines.items():
            if all(run.levels[name].number is not None for run in line):
                line.sort(key=lambda run: run.levels[name].number or 0.0)
            for lower, higher in itertools.pairwise(line):
                yield from ((lower, higher), (higher, lower))

    def _adopt(self, run: Run, plan: Plan) -> bool:
        old = run.plan
        assert old is not None
        if not improves(points_of(plan), points_of(old), self.base.versus):
            return False
        times = {phase: old.times.get(phase, 0.0) + spent for phase, spent in plan.times.items()}
        better = evolve(
            plan,
            stopped=old.stopped,
            iterations=(old.iterations or 0) + (plan.iterations or 0),
            times=times,
            history=old.history,
            notes=(*plan.notes, "Improved by starting from a neighbouring setting's plan."),
        )
        self._save(run, better)
        return True

    def _save(self, run: Run, plan: Plan) -> None:
        assert run.file is not None
        run.plan = plan
        plan.save(run.file)


def _fingerprint(*parts: object) -> str:
    """A run's file is named after all that could change its result, so no stale one is resumed."""
    digest = hashlib.sha256()
    for part in parts:
        digest.update(
            hashlib.sha256(part if isinstance(part, bytes) else ascii(part).encode()).digest()
        )
    return digest.hexdigest()[:20]
