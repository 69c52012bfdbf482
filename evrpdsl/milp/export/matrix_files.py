"""The `.lp` and `.mps` files, by Pyomo's writers with our own names."""

import tempfile
import textwrap
from pathlib import Path
from typing import Any

import pyomo.environ as pyo

from evrpdsl.milp.algebra.names import Names
from evrpdsl.milp.algebra.pyomo_source import printable
from evrpdsl.milp.export.listing import Listing
from evrpdsl.milp.other_solvers import quiet_pyomo


def lp_file(listing: Listing) -> str:
    return _header(listing, "\\") + _written(listing, "lp", {})


def mps_file(listing: Listing) -> str:
    # To minimise is the default, and some readers do not know the section that says so.
    options = {"skip_objective_sense": not listing.program.goals[0].maximize}
    return _header(listing, "*") + _written(listing, "mps", options)


def _header(listing: Listing, mark: str) -> str:
    paragraphs = [f"The MILP of {listing.problem.name}.", listing.objective_note, *listing.caveats]
    plain = [printable(text).encode("ascii", "replace").decode() for text in paragraphs]
    return "".join(f"{mark} {line}\n" for text in plain for line in textwrap.wrap(text, 76))


def _written(listing: Listing, extension: str, options: dict[str, Any]) -> str:
    model, names = listing.model, Names()
    if len(listing.program.goals) > 1:
        for goal in listing.program.goals:
            value = pyo.Var()
            model.add_component(f"value_of_{goal.name}", value)
            row = pyo.Constraint(expr=value == model.component(goal.name))
            model.add_component(f"defines_{goal.name}", row)

    def label(component: Any) -> str:
        return names.claim(component.getname(fully_qualified=True), length=200)

    with tempfile.TemporaryDirectory() as folder, quiet_pyomo():
        path = Path(folder, f"model.{extension}")
        model.write(str(path), io_options={"labeler": label, **options})
        return path.read_text()
