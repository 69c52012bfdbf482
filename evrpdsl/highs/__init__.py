"""Hands a linear or mixed-integer program to HiGHS. No other package imports `highspy`."""

from evrpdsl.highs.model import INTEGRALITY, Model, Refused, Sparse
from evrpdsl.highs.running import Result

__all__ = ["INTEGRALITY", "Model", "Refused", "Result", "Sparse"]
