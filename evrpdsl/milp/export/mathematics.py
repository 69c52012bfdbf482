"""Formulas as LaTeX mathematics."""

import ast

from evrpdsl.milp.algebra.formulas import parse
from evrpdsl.milp.algebra.program import Component, Over, Variables

_RELATIONS = {ast.LtE: r"\le", ast.GtE: r"\ge", ast.Eq: "="}


def symbol(name: str) -> str:
    if len(name) == 1:
        return name
    return r"\mathrm{" + name.replace("_", r"\_") + "}"


def mathematics(formula: str) -> str:
    return _written(parse(formula))


def indexed(declaration: Component) -> str:
    return mathematics(declaration.name + declaration.over.subscript)


def for_all(over: Over) -> str:
    if not over.members:
        return ""
    index = mathematics(over.index)
    return rf"\forall\, {f'({index})' if ',' in over.index else index} \in {symbol(over.members)}"


def domain(variables: Variables) -> str:
    low, high = mathematics(variables.low), mathematics(variables.high)
    if variables.domain == "Reals":
        return rf"\in [{low}, {high}]"
    between = "" if variables.high == "1" and variables.low in ("0", "1") else r"\dots, "
    return rf"\in \lbrace {low}, {between}{high} \rbrace"


def _written(node: ast.expr, nested: bool = False) -> str:
    """`nested` marks the inside of a subscript, where further subscripts get too small to read."""
    match node:
        case ast.Name(id=name):
            return symbol(name)
        case ast.Constant(value=int() | float() as value):
            digits, _, exponent = f"{value:.10g}".partition("e")
            return digits + (rf" \cdot 10^{{{int(exponent)}}}" if exponent else "")
        case ast.Tuple(elts=parts):
            return ", ".join(_written(part, nested) for part in parts)
        case ast.Subscript(value=name, slice=index):
            inside = _written(index, nested=True)
            return _written(name) + (f"({inside})" if nested else f"_{{{inside}}}")
        case ast.UnaryOp(operand=operand):
            return "-" + _factor(operand)
        case ast.BinOp(left=left, op=ast.Mult(), right=right):
            return rf"{_factor(left)} \cdot {_factor(right)}"
        case ast.BinOp(left=left, op=ast.Add(), right=right):
            return f"{_written(left, nested)} + {_written(right, nested)}"
        case ast.BinOp(left=left, right=right):
            return f"{_written(left, nested)} - {_factor(right)}"
        case ast.Compare(left=left, ops=[relation], comparators=[right]):
            return f"{_written(left)} {_RELATIONS[type(relation)]} {_written(right)}"
        case ast.Call(args=[ast.GeneratorExp(elt=body, generators=[loop])]):
            members = _written(loop.iter, nested=True)
            return rf"\sum_{{{_written(loop.target)} \in {members}}} {_factor(body)}"
    raise ValueError(f"not a formula: {ast.unparse(node)}")


def _factor(node: ast.expr) -> str:
    is_sum = isinstance(node, ast.BinOp) and not isinstance(node.op, ast.Mult)
    return f"({_written(node)})" if is_sum or isinstance(node, ast.UnaryOp) else _written(node)
