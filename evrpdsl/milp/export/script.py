"""The standalone Pyomo script."""

from typing import Any

from attrs import frozen
from pyomo.repn import generate_standard_repn

from evrpdsl.milp.algebra.program import Given, Over
from evrpdsl.milp.algebra.pyomo_source import model_source, printable, templates
from evrpdsl.milp.export.listing import Listing


@frozen
class _Table:
    name: str
    sentence: str
    text: str


def python_script(listing: Listing) -> str:
    graph = listing.form.graph
    ids = [printable(site.id) for site in listing.problem.sites] + [None]
    legs = zip(graph.leg_names, graph.tail, graph.head, strict=True)
    steps = {leg: (graph.stop_names[tail], graph.stop_names[head]) for leg, tail, head in legs}
    tables = [
        *listing.givens,
        _given("leg_stops", "The two stops of each leg.", steps),
        _given(
            "site_id",
            "The spec's id for the site of each stop.",
            dict(zip(graph.stop_names, (ids[k] for k in graph.site), strict=True)),
        ),
        *_plugin_tables(listing),
    ]
    return (
        templates()
        .get_template("script.py.j2")
        .render(
            listing=listing,
            model=model_source(listing.program),
            goals=[
                (goal.name, ascii(printable(goal.title)), goal.maximize)
                for goal in listing.program.goals
            ],
            tables=[_Table(one.name, one.sentence, _literal(one.value)) for one in tables],
        )
    )


def _given(name: str, sentence: str, value: Any) -> Given:
    return Given(name=name, over=Over(), sentence=sentence, kind="parameter", value=value)


def _literal(value: Any) -> str:
    if isinstance(value, dict):
        entries, brackets = [f"{key!a}: {entry!a}," for key, entry in value.items()], "{}"
    else:
        entries, brackets = [f"{entry!a}," for entry in value], "[]"
    lines = [""]
    for entry in entries:
        if lines[-1] and len(lines[-1]) + len(entry) > 95:
            lines.append("")
        lines[-1] += " " + entry
    return (
        brackets[0]
        + "".join(f"\n   {line}" for line in lines if line)
        + "\n" * bool(entries)
        + brackets[1]
    )


def _plugin_tables(listing: Listing) -> list[Given]:
    """A plugin's code cannot come along, so its rows do, one by one."""
    if not listing.plugin_rows:
        return []
    own = {id(variable): number for number, variable in enumerate(listing.plugin_variables)}

    def reference(variable: Any) -> tuple[str, Any]:
        if id(variable) in own:
            return "plugin_variable", own[id(variable)]
        return variable.parent_component().name, variable.index()

    def plain(number: Any) -> float | None:
        return None if number is None else float(number)

    rows = []
    for row in listing.plugin_rows:
        lower, body, upper = row.to_bounded_expression(evaluate_bounds=True)
        form = generate_standard_repn(body)
        terms = [
            (float(a), *reference(x))
            for a, x in zip(form.linear_coefs, form.linear_vars, strict=True)
        ]
        rows.append((plain(lower), float(form.constant), terms, plain(upper)))
    columns = [(plain(one.lb), plain(one.ub), one.is_integer()) for one in listing.plugin_variables]
    return [
        _given(
            "plugin_columns", "Each plugin variable's bounds, and whether it is whole.", columns
        ),
        _given(
            "plugin_rows", "Each plugin row's lower limit, constant, terms and upper limit.", rows
        ),
    ]
