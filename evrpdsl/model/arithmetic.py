"""What each operator means, on floats and on numpy arrays alike."""

from collections.abc import Callable
from typing import Any

import numpy as np

from evrpdsl.model.expressions import TOLERANCE, Operator

OPERATORS: dict[Operator, Callable[..., Any]] = {
    "add": np.add,
    "sub": np.subtract,
    "mul": np.multiply,
    "div": np.divide,
    "pow": np.power,
    "neg": np.negative,
    "min": np.minimum,
    "max": np.maximum,
    "abs": np.abs,
    "sqrt": np.sqrt,
    "exp": np.exp,
    "log": np.log,
    "sin": np.sin,
    "cos": np.cos,
    "round": lambda a: np.floor(a + 0.5),
    "floor": np.floor,
    "ceil": np.ceil,
    "le": lambda a, b: 1.0 * (a <= b + TOLERANCE),
    "lt": lambda a, b: 1.0 * (a < b - TOLERANCE),
    "eq": lambda a, b: 1.0 * ((a <= b + TOLERANCE) & (b <= a + TOLERANCE)),
    "ne": lambda a, b: 1.0 * ((a > b + TOLERANCE) | (b > a + TOLERANCE)),
    "and": lambda a, b: 1.0 * np.logical_and(a, b),
    "or": lambda a, b: 1.0 * np.logical_or(a, b),
    "not": lambda a: 1.0 * np.logical_not(a),
    "if": np.where,
}
