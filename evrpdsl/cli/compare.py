"""`evrpc compare`."""

from pathlib import Path
from typing import Annotated

import typer

from evrpdsl.cli import arguments, streams


def compare(
    plans: Annotated[list[Path], typer.Argument(metavar="PLAN...", help="Saved plans or fronts.")],
    json: arguments.Json = False,
) -> None:
    """Set saved plans or fronts side by side."""
    from evrpdsl.run.plans import plan_from
    from evrpdsl.study.comparison import Comparison

    comparison = Comparison.of([(str(path), plan_from(path)) for path in plans])
    if json:
        streams.document(comparison.to_json())
        return
    from evrpdsl.report.terminal import table

    header, *rows = comparison.rows()
    streams.show(table(header, rows))
    if comparison.has_fronts:
        streams.result(
            "\nObjectives are scaled to 0..1 over all the plans shown. "
            "Less spacing is better; more of the others."
        )
