"""A plugin's function, which writes its own rows on a Pyomo block for each element."""

from collections.abc import Callable
from typing import Any

import pyomo.environ as pyo
from pyomo.contrib.fbbt.fbbt import compute_bounds_on_expr

from evrpdsl.milp.linear.operators import gate
from evrpdsl.milp.linear.terms import LinearTerm, linear
from evrpdsl.milp.linear.writer import Writer
from evrpdsl.model.diagnostics import SpecError
from evrpdsl.model.expressions import ExternalCall


def call(w: Writer, node: ExternalCall, arguments: list[LinearTerm]) -> LinearTerm:
    names, ranges = [], []
    for term in arguments:
        w.exclude_undefined(term)
        given = w.variable("argument", "An argument of a plugin's function", *term.interval, False)
        w.rows("argument_is", f"{given.formula} == {w.formula(term)}", "It takes its value.")
        names.append(str(given.formula).partition("[")[0])
        finite = term.is_finite
        ranges.append((term.low[finite].min(initial=0), term.high[finite].max(initial=0)))
    low, high = _range_of(node, ranges)
    result, labels = w.name("result"), w.frame.labels if w.frame.letters else [None]
    sentence = f"What the plugin's function {node.function.name} gives; the plugin adds its rows."
    own = w.program.variable(result, w.frame.over, sentence, w.number(low), w.number(high))

    def finish(model: Any) -> None:
        blocks = pyo.Block(range(len(labels)))
        model.add_component(f"{result}_rows", blocks)
        for block, label in zip(blocks.values(), labels, strict=True):
            value = _ask(node, block, [model.component(name)[label] for name in names])
            block.gives_result = pyo.Constraint(expr=model.component(result)[label] == value)

    w.program.finishers.append(finish)
    value = linear(own, w.spread(low), high)
    return gate(w, value, w.frame.present, "1") if w.frame.letters else value


def _ask(node: ExternalCall, block: Any, arguments: list[Any]) -> Any:
    write: Callable[..., Any] | None = node.function.milp
    assert write is not None
    try:
        return write(block, *arguments)
    except Exception as error:
        message = f"the plugin's MILP rows for `{node.function.name}` failed: {error!r}"
        raise SpecError.at(node.span, message, "mend the plugin, or use --method alns") from error


def _range_of(node: ExternalCall, ranges: list[tuple[float, float]]) -> tuple[float, float]:
    """Found by trying the function on a scratch model."""
    scratch = pyo.ConcreteModel()
    scratch.arguments = pyo.Var(range(len(ranges)), bounds=lambda _, k: ranges[k])
    scratch.rows = pyo.Block()
    value = _ask(node, scratch.rows, list(scratch.arguments.values()))
    low, high = (value, value) if isinstance(value, int | float) else compute_bounds_on_expr(value)
    if low is None or high is None:
        message = f"the plugin's MILP form of `{node.function.name}` has no finite bounds"
        raise SpecError.at(node.span, message, "give its variables bounds, or use --method alns")
    return float(low), float(high)
