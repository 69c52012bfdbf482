"""A program as Pyomo source. The model that is solved is built by running this very text."""

import ast
import textwrap
from functools import cache
from pathlib import PurePath
from typing import Any

import jinja2
import pyomo.environ as pyo

from evrpdsl._files import shipped
from evrpdsl.milp.algebra.formulas import parse, prefixed, unparse
from evrpdsl.milp.algebra.program import Formula, Given, Milp, Variables
from evrpdsl.milp.budget import Budget
from evrpdsl.model.diagnostics import Span

_WIDTH = 100


@cache
def templates() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(shipped("templates") / "milp"),
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    environment.filters["comment"] = comment
    environment.filters["origin"] = origin
    return environment


def printable(text: object) -> str:
    """On one line, and free of control characters."""
    return " ".join("".join(c if c.isprintable() else " " for c in str(text)).split())


def origin(span: Span) -> str:
    return f"{PurePath(span.file).name}, line {span.line}: {span.text}".removesuffix(": ")


def comment(text: object, indent: int = 0) -> str:
    margin = " " * indent + "# "
    return textwrap.fill(printable(text), _WIDTH, initial_indent=margin, subsequent_indent=margin)


def model_source(program: Milp) -> str:
    """The function `build_model`, which reads the program's data as global names."""
    declarations = program.declarations()
    variables = [one for one in declarations if isinstance(one, Variables)]
    formulas = [one for one in declarations if isinstance(one, Formula)]
    components = {one.name for one in (*variables, *formulas)}
    bodies = {one.name: _wrapped(prefixed(one.formula, components, "m.")) for one in formulas}
    template = templates().get_template("model.py.j2")
    return template.render(variables=variables, formulas=formulas, bodies=bodies)


def build_model(program: Milp, budget: Budget) -> pyo.ConcreteModel:
    data = {one.name: one.value for one in program.declarations() if isinstance(one, Given)}
    namespace: dict[str, Any] = {"pyo": pyo, **data}
    exec(compile(model_source(program), "<model>", "exec"), namespace)
    declare = namespace["constraints"]

    def declare_in_time(*arguments: Any) -> Any:
        budget.check()
        return declare(*arguments)

    namespace["constraints"] = declare_in_time
    model = namespace["build_model"]()
    for finish in program.finishers:
        finish(model)
    return model


def _wrapped(formula: str) -> str:
    """The formula after `return`, with a line for each term if it is too long for one."""
    if len(formula) <= _WIDTH - len("        return "):
        return formula
    tree = parse(formula)
    lines = _terms(tree.left if isinstance(tree, ast.Compare) else tree)
    if isinstance(tree, ast.Compare):
        first, *rest = _terms(tree.comparators[0])
        relation = {ast.LtE: "<=", ast.GtE: ">=", ast.Eq: "=="}[type(tree.ops[0])]
        lines += [f"{relation} {first}", *rest]
    return "(\n" + "".join(f"            {line}\n" for line in lines) + "        )"


def _terms(node: ast.expr) -> list[str]:
    if not isinstance(node, ast.BinOp) or isinstance(node.op, ast.Mult):
        return [unparse(node)]
    last = unparse(ast.BinOp(ast.Name("_"), node.op, node.right))
    return [*_terms(node.left), last.removeprefix("_ ")]
