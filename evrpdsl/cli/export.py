"""`evrpc report`, `milp` and `kernel`: a problem or a plan written out in another form."""

from pathlib import Path
from typing import Annotated

import typer

from evrpdsl.cli import arguments, streams


def _output(kinds: str) -> object:
    return typer.Option("--out", "-o", metavar="FILE", help=f"By extension: {kinds}. Repeatable.")


def report(
    spec: arguments.Spec,
    plan: arguments.PlanFile,
    out: Annotated[list[Path], _output(".html, .csv, .xlsx, .geojson, .gpx")],
    sets: arguments.Sets = None,
    plugins: arguments.Plugins = None,
    format: arguments.Format = None,
) -> None:
    """Write a plan as a page, the drivers' stop lists or a map layer."""
    from evrpdsl.cli import files, outputs
    from evrpdsl.run.plans import check_plan, plan_from

    wanted = outputs.Outputs(reports=tuple(out))
    wanted.check([spec, plan])
    problem = files.problem_of(spec, sets, plugins, format)
    wanted.check_against(problem)
    checked = check_plan(problem, plan_from(plan))
    wanted.write(problem, checked)
    for path in out:
        streams.result(f"Wrote {path}")
    if checked.violations:
        streams.message(
            f"warning: this plan cannot be driven: {checked.violations[0].message}\n"
            "      help: `evrpc verify` lists each broken rule; was the plan made with --set?"
        )
    raise typer.Exit(outputs.exit_code(checked))


def milp(
    spec: arguments.Spec,
    out: Annotated[list[Path], _output(".lp, .mps, .py, .md, .tex")],
    sets: arguments.Sets = None,
    plugins: arguments.Plugins = None,
    format: arguments.Format = None,
) -> None:
    """Write the MILP model, for a solver or for a reader."""
    from evrpdsl.cli import files
    from evrpdsl.milp import write

    files.check_outputs(out, [spec, *(plugins or ())])
    problem = files.problem_of(spec, sets, plugins, format)
    for path in out:
        write(problem, path)
        streams.result(f"Wrote {path}")


def kernel(
    spec: arguments.Spec,
    sets: arguments.Sets = None,
    plugins: arguments.Plugins = None,
    format: arguments.Format = None,
) -> None:
    """Print the numba source that is generated for a spec."""
    from evrpdsl.cli import files
    from evrpdsl.kernel.build import kernel_source

    streams.document(kernel_source(files.problem_of(spec, sets, plugins, format)))
