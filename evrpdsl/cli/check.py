"""`evrpc check`."""

from typing import TYPE_CHECKING

import typer

from evrpdsl.cli import arguments, streams

if TYPE_CHECKING:
    from evrpdsl.model.diagnostics import Diagnostic
    from evrpdsl.model.problem import Problem, TableUse


def check(
    spec: arguments.Spec,
    sets: arguments.Sets = None,
    plugins: arguments.Plugins = None,
    format: arguments.Format = None,
) -> None:
    """Check a spec and its data, and say what was understood."""
    from evrpdsl.cli import files
    from evrpdsl.explain import proofs
    from evrpdsl.milp import exact_method
    from evrpdsl.model.phrases import counted
    from evrpdsl.report.overview import overview
    from evrpdsl.report.terminal import labelled
    from evrpdsl.report.text import one_line

    problem = files.problem_of(spec, sets, plugins, format)
    streams.show(*overview(problem))
    for table in problem.tables:
        streams.result(f"\n{counted(table.rows, table.kind)} from {one_line(table.name)}")
        streams.show(labelled(_columns(table)))
    streams.result("")
    for sentence in problem.conventions:
        streams.result(sentence)
    for note in problem.notes:
        if note.severity == "note":
            streams.result(str(note))
    for note in (*_search_notes(problem), exact_method(problem)):
        streams.result(str(note))
    impossible = proofs(problem)
    for proof in impossible:
        streams.result(str(proof))
    if impossible:
        streams.result("The spec is well formed, but infeasible: no plan can exist.")
        raise typer.Exit(1)
    streams.result("The spec is well formed, and no quick check rules out a plan.")


def _columns(table: "TableUse") -> dict[str, str]:
    lines = {f"  {name} =": headers for name, headers in table.bound.items()}
    lines |= {"  also read": table.read, "  ignored": table.ignored}
    return {label: ", ".join(headers) for label, headers in lines.items()}


def _search_notes(problem: "Problem") -> list["Diagnostic"]:
    """What slows the search, or what it refuses and only the MILP can do."""
    from attrs import evolve

    from evrpdsl.kernel.build import speed_notes
    from evrpdsl.model.diagnostics import SpecError

    try:
        return speed_notes(problem)
    except SpecError as refusal:
        return [evolve(each, severity="warning") for each in refusal.diagnostics]
