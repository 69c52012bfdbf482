"""Private. What a plan means, in plain Python: the reference that every plan is held to."""

from evrpdsl.verify.completion import complete
from evrpdsl.verify.evaluation import evaluate
from evrpdsl.verify.verification import start_from, tours_of, verify

__all__ = ["complete", "evaluate", "start_from", "tours_of", "verify"]
