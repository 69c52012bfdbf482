"""Picks the format by the file's extension."""

from collections.abc import Callable
from pathlib import Path

from evrpdsl._files import write_atomically
from evrpdsl.milp.export.documents import latex_document, markdown_document
from evrpdsl.milp.export.listing import Listing
from evrpdsl.milp.export.matrix_files import lp_file, mps_file
from evrpdsl.milp.export.script import python_script
from evrpdsl.model.diagnostics import Span, SpecError
from evrpdsl.model.problem import Problem

_FORMATS: dict[str, Callable[[Listing], str]] = {
    ".lp": lp_file,
    ".mps": mps_file,
    ".py": python_script,
    ".md": markdown_document,
    ".tex": latex_document,
}


def write_model(problem: Problem, path: Path) -> None:
    render = _FORMATS.get(path.suffix.lower())
    if render is None:
        raise SpecError.at(
            Span(str(path)),
            "the file's extension does not name a format for the model",
            f"end the name in one of {', '.join(_FORMATS)}",
        )
    write_atomically(path, render(Listing(problem)))
