"""Formulas are Python expressions over declared names: arithmetic, subscripts, `sum` and one
comparison. They are put together from this package's own text, numbers and names from `Names`."""

import ast
import math
import re

_DOUBLED = re.compile(r"( for \w+ in [^()]+)\)\)")
_WORD = re.compile(r"\b[A-Za-z_]\w*")


def numeral(value: float) -> str:
    text = (
        str(int(value)) if value == math.floor(value) and abs(value) < 1e15 else repr(float(value))
    )
    return f"({text})" if value < 0 else text


def words(formula: str) -> list[str]:
    return _WORD.findall(formula)


def prefixed(formula: str, names: set[str], prefix: str) -> str:
    return _WORD.sub(lambda word: prefix + word[0] if word[0] in names else word[0], formula)


def parse(formula: str) -> ast.expr:
    return ast.parse(formula, mode="eval").body


def tidy(formula: str) -> str:
    """Without needless brackets, factors of one and terms of zero."""
    return unparse(_Tidy().visit(parse(formula)))


def unparse(node: ast.expr) -> str:
    """As `ast.unparse`, but with `sum(x for ...)` for its `sum((x for ...))`."""
    return _DOUBLED.sub(r"\1)", ast.unparse(node).replace("sum((", "sum("))


def _is(node: ast.expr, value: float) -> bool:
    return isinstance(node, ast.Constant) and node.value == value


def _negated(node: ast.expr) -> ast.expr | None:
    """What the node is minus, if it is written with a leading minus."""
    return node.operand if isinstance(node, ast.UnaryOp) else None


class _Tidy(ast.NodeTransformer):
    def visit_UnaryOp(self, node: ast.UnaryOp) -> ast.expr:
        node.operand = self.visit(node.operand)
        return node.operand if _is(node.operand, 0) else _negated(node.operand) or node

    def visit_BinOp(self, node: ast.BinOp) -> ast.expr:
        left, right = self.visit(node.left), self.visit(node.right)
        if isinstance(node.op, ast.Mult):
            return self._product(left, right)
        adds = isinstance(node.op, ast.Add)
        if _is(right, 0):
            return left
        if _is(left, 0):
            return right if adds else _negated(right) or ast.UnaryOp(ast.USub(), right)
        if inner := _negated(right):
            right, adds = inner, not adds
        if adds and isinstance(right, ast.BinOp) and not isinstance(right.op, ast.Mult):
            return ast.BinOp(
                self.visit(ast.BinOp(left, ast.Add(), right.left)), right.op, right.right
            )
        return ast.BinOp(left, ast.Add() if adds else ast.Sub(), right)

    def _product(self, left: ast.expr, right: ast.expr) -> ast.expr:
        if _is(left, 0) or _is(right, 0):
            return ast.Constant(0)
        if _is(left, 1) or _is(right, 1):
            return right if _is(left, 1) else left
        if inner := _negated(left):
            return ast.UnaryOp(ast.USub(), self._product(inner, right))
        if isinstance(right, ast.BinOp) and isinstance(right.op, ast.Mult):
            return ast.BinOp(self._product(left, right.left), ast.Mult(), right.right)
        return ast.BinOp(left, ast.Mult(), right)
