"""Pages that hold all they need, so that they open offline and can be sent by mail."""

from importlib import resources
from typing import Any

from evrpdsl._files import shipped
from evrpdsl._version import __version__
from evrpdsl.model.plan import Plan
from evrpdsl.model.problem import Problem
from evrpdsl.report.page_data import page_data
from evrpdsl.report.text import without_infinities
from evrpdsl.report.wording import how_it_ran, verdict


def report_page(problem: Problem, plan: Plan) -> str:
    words, good = verdict(plan)
    return render_page(
        "report",
        page_data(problem, plan),
        title=problem.name,
        plan=plan,
        verdict=words,
        good=good,
        run=how_it_ran(plan),
    )


def render_page(name: str, data: Any, **context: Any) -> str:
    """`data` is for the page's scripts, and `context` for its template."""
    import jinja2

    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(shipped("templates") / "report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    plotly = resources.files("plotly") / "package_data" / "plotly.min.js"
    return environment.get_template(f"{name}.html.j2").render(
        data=without_infinities(data),
        plotly=plotly.read_text(encoding="utf-8"),
        version=__version__,
        **context,
    )
