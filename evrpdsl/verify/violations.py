"""The broken rules of a plan, as they are found."""

import math

from evrpdsl.model.plan import Violation

# Lets a solver's round-off pass, in the plan's units.
ALLOWANCE = 1e-5
LARGEST = 1e15  # beyond it, a float cannot tell one minute from the next


def allowance(size: float) -> float:
    """`ALLOWANCE`, unless floats of this size lie further apart than that."""
    return max(ALLOWANCE, 2e-15 * min(abs(size), LARGEST))


class Violations:
    def __init__(self) -> None:
        self.found: list[Violation] = []

    def add(
        self,
        rule: str,
        message: str,
        amount: float = 1.0,
        route: int | None = None,
        stop: str | None = None,
    ) -> None:
        amount = float(amount) if math.isfinite(amount) else 1.0
        text = f"route {route}: {message}" if route else message
        self.found.append(Violation(rule=rule, message=text, amount=amount, route=route, stop=stop))
