"""`evrpc sweep`."""

import signal
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from evrpdsl.cli import arguments, streams
from evrpdsl.run.signals import stop_on_signals

if TYPE_CHECKING:
    from evrpdsl.model.solution import Monitor
    from evrpdsl.study.sweep import Run, Sweep

Vary = Annotated[
    list[str] | None,
    typer.Option(
        "--vary",
        metavar="NAME=A,B,C",
        help="Values, a range such as 40..80:10, or changes such as -10%,+0%,+10%. Repeatable.",
    ),
]
Seeds = Annotated[
    str | None,
    typer.Option("--seeds", metavar="N", help="How many seeds for each setting, or a list: 1,5,9."),
]
Folder = Annotated[
    Path | None,
    typer.Option(
        "--out", "-o", metavar="DIR", help="For the CSV, chart and plans. Default: NAME-sweep."
    ),
]


def sweep(
    spec: arguments.Spec,
    vary: Vary = None,
    seeds: Seeds = None,
    out: Folder = None,
    method: arguments.Method = None,
    time: arguments.Time = None,
    iterations: arguments.Iterations = None,
    seed: arguments.Seed = None,
    workers: arguments.Workers = None,
    sets: arguments.Sets = None,
    json: arguments.Json = False,
    quiet: arguments.Quiet = False,
    solver: arguments.Solver = None,
    weights: arguments.Weights = None,
    cluster: arguments.Cluster = None,
    plugins: arguments.Plugins = None,
    format: arguments.Format = None,
) -> None:
    """Solve each setting of some params; limits hold for each run."""
    from evrpdsl.cli import files
    from evrpdsl.model.diagnostics import SpecError
    from evrpdsl.model.solution import Monitor
    from evrpdsl.run.options import Options
    from evrpdsl.study.axes import levels_of, seeds_of
    from evrpdsl.study.sweep import Sweep

    if not vary and not seeds:
        raise SpecError.at(None, "nothing to sweep", "give --vary NAME=A,B,C or --seeds N")
    options = Options(
        method=method,
        time=time,
        iterations=iterations,
        seed=seed,
        workers=workers,
        solver=solver,
        weights=weights,
    )
    source = files.source_of(spec, sets, plugins, format)
    base = files.with_warnings(source.compile())
    options.compromise_weights(base)
    varied = files.assignments(vary, "--vary")
    axes = {name: levels_of(name, text, base.parameters) for name, text in varied.items()}
    all_seeds = seeds_of(seeds or "1", options.settings(base).seed)
    folder = out or Path(f"{spec.stem}-sweep")
    study = Sweep(source, base, axes, all_seeds, options, folder / "runs")
    monitor = Monitor(announce=(lambda _: None) if quiet else streams.message)
    with stop_on_signals(monitor.stop, signal.SIGINT, signal.SIGTERM):
        written = _run(study, cluster, folder, monitor)
    _show(study, folder if written else None, json)
    if monitor.stop.is_set():
        streams.message("interrupted; the same command goes on from here")
    raise typer.Exit(1 if monitor.stop.is_set() or not study.has_a_plan else 0)


def _run(study: "Sweep", cluster: str | None, folder: Path, monitor: "Monitor") -> bool:
    """False if it was interrupted before any run had ended, and so left the files as they were."""
    from evrpdsl._files import write_atomically
    from evrpdsl.cli import files
    from evrpdsl.study.results import sweep_csv, sweep_page

    pending = len(study.pending)
    with study.runner(cluster, monitor) as runner:
        study.folder.mkdir(parents=True, exist_ok=True)
        files.check_outputs([folder / "sweep.csv", folder / "sweep.html"])
        if saved := sum(run.plan is not None for run in study.runs):
            monitor.announce(f"resuming: {saved} of {len(study.runs)} runs are saved in {folder}")
        for run, improved in study.solve(runner, monitor):
            write_atomically(folder / "sweep.csv", sweep_csv(study.runs))
            count = f"{len(study.runs) - len(study.pending)}/{len(study.runs)}"
            monitor.announce(f"[{'warm start' if improved else count}] {run}: {_outcome(run)}")
    if monitor.stop.is_set() and len(study.pending) == pending:
        return False
    write_atomically(folder / "sweep.csv", sweep_csv(study.runs))
    write_atomically(folder / "sweep.html", sweep_page(study.base.name, study.runs))
    return True


def _outcome(run: "Run") -> str:
    from evrpdsl.report.text import quantity
    from evrpdsl.run.ranking import is_valid

    assert run.plan is not None
    values = run.plan.objectives if is_valid(run.plan) else ()
    figures = [f"{each.name} {quantity(each.value, each.unit)}" for each in values]
    return ", ".join([run.plan.status, *figures])


def _show(study: "Sweep", folder: Path | None, json: bool) -> None:
    from evrpdsl.report.terminal import table
    from evrpdsl.study.results import sweep_json, text_rows

    if json:
        streams.document(sweep_json(study.runs))
    else:
        header, *rows = text_rows(study.runs)
        words = [k for k, name in enumerate(header) if k == 0 or name in ("status", "reason")]
        streams.show(table(header, rows, words))
    if folder and not json:
        streams.result(f"\nWrote {folder / 'sweep.csv'} and the chart {folder / 'sweep.html'}")
