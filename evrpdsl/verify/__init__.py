"""What a plan means, in plain Python: the reference that every plan is held to."""

from typing import Any

from evrpdsl.verify.evaluation import evaluate

__all__ = ["evaluate"]


def __getattr__(name: str) -> Any:
    """The former home of these names."""
    if name in ("complete", "start_from", "tours_of", "verify"):
        return getattr(__import__("importlib").import_module("evrpdsl.schedule"), name)
    raise AttributeError(name)
