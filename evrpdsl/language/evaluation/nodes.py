"""The value of an expression where a number, a condition or text is due."""

from evrpdsl.language.evaluation import operators
from evrpdsl.language.evaluation.arithmetic import Arithmetic
from evrpdsl.language.evaluation.context import Context
from evrpdsl.language.evaluation.environment import Environment
from evrpdsl.language.syntax import Node
from evrpdsl.language.values import Numeric, describe
from evrpdsl.model.diagnostics import SpecError


def at(environment: Environment, node: Node, context: Context) -> Arithmetic:
    return Arithmetic(environment, context, context.place(node))


def number(
    environment: Environment, node: Node, context: Context, counting: bool = False
) -> Numeric:
    return operators.number(
        at(environment, node, context), environment.evaluate(node, context), counting
    )


def condition(environment: Environment, node: Node, context: Context) -> Numeric:
    return operators.condition(at(environment, node, context), environment.evaluate(node, context))


def string(environment: Environment, node: Node, context: Context, what: str) -> str:
    value = environment.evaluate(node, context)
    word = operators.text(at(environment, node, context), value)
    if word is None or word.axes or not word.values:
        message = f"{what} must be text, but this is {describe(value)}"
        raise SpecError.at(context.place(node), message, "put it in double quotes")
    return word.values
