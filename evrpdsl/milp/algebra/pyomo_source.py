"""A program as Pyomo source. The model that is solved is built by running this very text."""

import ast
import textwrap
from functools import cache, update_wrapper
from pathlib import PurePath
from typing import Any

import jinja2
import pyomo.environ as pyo

from evrpdsl._files import shipped
from evrpdsl.milp.algebra.formulas import parse, prefixed, unparse
from evrpdsl.milp.algebra.program import Component, Formula, Given, Milp, Variables
from evrpdsl.milp.budget import TimeBudget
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
    """The function `build_model(data)`. It needs `pyo` and `may_be_trivial` as global names."""
    declarations = program.declarations()
    givens = [one for one in declarations if isinstance(one, Given)]
    variables = [one for one in declarations if isinstance(one, Variables)]
    formulas = [one for one in declarations if isinstance(one, Formula)]
    names = {one.name for one in declarations}
    constructors = {one.name: _given(one) for one in givens}
    constructors |= {one.name: _variables(one, names) for one in variables}
    bodies = {one.name: _wrapped(prefixed(one.formula, names, "m.")) for one in formulas}
    return (
        templates()
        .get_template("model.py.j2")
        .render(
            givens=givens,
            variables=variables,
            formulas=formulas,
            constructors=constructors,
            bodies=bodies,
        )
    )


def build_model(program: Milp, budget: TimeBudget) -> pyo.ConcreteModel:
    def may_be_trivial(rule: Any) -> Any:
        budget.check()
        return update_wrapper(pyo.simple_constraint_rule(rule), rule)

    namespace: dict[str, Any] = {"pyo": pyo, "may_be_trivial": may_be_trivial}
    exec(compile(model_source(program), "<model>", "exec"), namespace)
    data = {one.name: one.value for one in program.declarations() if isinstance(one, Given)}
    model = namespace["build_model"](data)
    for finish in program.finishers:
        finish(model)
    return model


def _given(one: Given) -> str:
    arguments = [f'initialize=data["{one.name}"]']
    if one.kind == "parameter" and any(isinstance(value, str) for value in one.value.values()):
        arguments.append("within=pyo.Any")
    return _constructor(one, "Set" if one.kind == "set" else "Param", arguments)


def _variables(one: Variables, names: set[str]) -> str:
    arguments = [f"domain=pyo.{one.domain}"]
    bounds = prefixed(f"({one.low}, {one.high})", names, "m.")
    if "[" in bounds:
        arguments.append(f"bounds=lambda m, {one.over.index}: {bounds}")
    elif one.domain != "Binary" or one.low != "0":
        arguments.append(f"bounds={bounds}")
    return _constructor(one, "Var", arguments)


def _constructor(one: Component, kind: str, arguments: list[str]) -> str:
    listed = ", ".join([f"model.{one.over.members}"] * bool(one.over.members) + arguments)
    if len(f"    model.{one.name} = pyo.{kind}({listed})") > _WIDTH:
        listed = f"\n        {listed}\n    "
    return f"pyo.{kind}({listed})"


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
