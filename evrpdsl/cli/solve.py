"""`evrpc solve`."""

import signal
import threading
from collections.abc import Callable
from functools import partial
from pathlib import Path
from time import perf_counter
from typing import TYPE_CHECKING, Annotated

import typer

from evrpdsl.cli import arguments
from evrpdsl.run.signals import stop_on_signals

if TYPE_CHECKING:
    from evrpdsl.model.plan import Plan
    from evrpdsl.model.problem import Problem
    from evrpdsl.run.options import Options
    from evrpdsl.run.replanning import EarlierPlan

Start = Annotated[
    Path | None,
    typer.Option("--start", metavar="PLAN", help="Go on from this plan, even an outdated one."),
]
Lock = Annotated[
    str | None,
    typer.Option("--lock", metavar="1,3", help="Keep these routes of --start as they are."),
]
Now = Annotated[
    str | None,
    typer.Option("--now", metavar="11:30", help="Keep all of --start that has begun by then."),
]
Reports = Annotated[
    list[Path] | None,
    typer.Option(
        "--report",
        metavar="FILE",
        help="Also write .html, .csv, .xlsx, .geojson or .gpx. Repeatable.",
    ),
]


def solve(
    spec: arguments.Spec,
    method: arguments.Method = None,
    time: arguments.Time = None,
    iterations: arguments.Iterations = None,
    seed: arguments.Seed = None,
    workers: arguments.Workers = None,
    sets: arguments.Sets = None,
    start: Start = None,
    lock: Lock = None,
    now: Now = None,
    out: arguments.Out = None,
    reports: Reports = None,
    json: arguments.Json = False,
    quiet: arguments.Quiet = False,
    solver: arguments.Solver = None,
    weights: arguments.Weights = None,
    cluster: arguments.Cluster = None,
    plugins: arguments.Plugins = None,
    format: arguments.Format = None,
) -> None:
    """Find a plan; print its routes and costs, and why the run stopped."""
    began, stop = perf_counter(), threading.Event()
    with stop_on_signals(stop, signal.SIGINT, signal.SIGTERM):
        from evrpdsl.cli import files, outputs
        from evrpdsl.run.options import Options
        from evrpdsl.run.plans import plan_from
        from evrpdsl.run.replanning import EarlierPlan, require_start

        options = Options(
            method=method,
            time=time,
            iterations=iterations,
            seed=seed,
            workers=workers,
            solver=solver,
            weights=weights,
        )
        require_start(start, lock, now)
        earlier = None if start is None else EarlierPlan(plan_from(start), lock, now)
        wanted = outputs.Outputs.asked(out, reports or (), json)
        wanted.check([spec, *(plugins or ())])

        def read() -> "Problem":
            problem = files.problem_of(spec, sets, plugins, format)
            wanted.check_against(problem)
            return problem

        problem, plan = _run(read, options, earlier, cluster, stop, quiet, began)
        wanted.sparing(plan, start).write(problem, plan)
    wanted.show(problem, plan)
    raise typer.Exit(outputs.exit_code(plan))


def _run(
    read: Callable[[], "Problem"],
    options: "Options",
    earlier: "EarlierPlan | None",
    cluster: str | None,
    stop: threading.Event,
    quiet: bool,
    began: float,
) -> tuple["Problem | None", "Plan"]:
    from evrpdsl.cli.progress import showing_progress
    from evrpdsl.model.plan import Plan
    from evrpdsl.model.solution import Monitor
    from evrpdsl.run import pipeline
    from evrpdsl.run.replanning import Solver, go_on
    from evrpdsl.run.supervision import Abandoned, supervise

    monitor = Monitor(stop=stop)
    try:
        problem = supervise(lambda _: read(), monitor)
    except Abandoned:
        reason = "The run was interrupted while the spec was being read."
        return None, Plan(status="unknown", stopped="interrupted", reasons=(reason,))
    reading_seconds = perf_counter() - began
    with showing_progress(monitor, problem.objectives, quiet):
        solver: Solver = pipeline.solve
        if cluster is not None:
            from evrpdsl.study.searches import solve_on_cluster

            solver = partial(solve_on_cluster, cluster)
        return problem, go_on(solver, problem, options, monitor, earlier, reading_seconds)
