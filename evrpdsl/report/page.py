"""Pages that hold all they need, so that they open offline and can be sent by mail."""

from importlib import resources
from typing import TYPE_CHECKING, Any

from evrpdsl._files import shipped
from evrpdsl._version import __version__
from evrpdsl.model.plan import Plan
from evrpdsl.report.page_data import page_data
from evrpdsl.report.shapes import Shapes
from evrpdsl.report.text import without_infinities
from evrpdsl.report.wording import how_it_ran, verdict

if TYPE_CHECKING:
    from jinja2 import Template

_PALETTE = (
    "#1f6fb2", "#e07b1a", "#8a5cc2", "#d1495b", "#12939a",
    "#a07a2c", "#cf5fa8", "#5b7f2b", "#4c5fd5", "#6b7785",
)  # fmt: skip


def report_page(shapes: Shapes, plan: Plan) -> str:
    words, good = verdict(plan)
    return render_page(
        "report",
        page_data(shapes, plan),
        title=shapes.problem.name,
        warnings=shapes.warnings,
        plan=plan,
        verdict=words,
        good=good,
        run=how_it_ran(plan),
    )


def render_page(name: str, data: Any, **context: Any) -> str:
    """`data` is for the page's scripts, and `context` for its template."""
    plotly = resources.files("plotly") / "package_data" / "plotly.min.js"
    return template(name).render(
        data=without_infinities(data),
        plotly=plotly.read_text(encoding="utf-8"),
        version=__version__,
        **context,
    )


def template(name: str) -> "Template":
    import jinja2

    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(shipped("templates") / "report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    return environment.get_template(f"{name}.html.j2", globals={"palette": _PALETTE})
