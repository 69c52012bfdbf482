"""What a plan means, in plain Python: the reference that every plan is held to."""

from evrpdsl.verify.evaluation import evaluate

__all__ = ["evaluate"]
