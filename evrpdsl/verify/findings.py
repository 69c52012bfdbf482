"""The broken rules of a plan, as they are found."""

import math

from evrpdsl.model.plan import Violation

# Lets a solver's round-off pass, in the plan's units.
ALLOWANCE = 1e-5


class Findings:
    def __init__(self) -> None:
        self.violations: list[Violation] = []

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
        self.violations.append(
            Violation(rule=rule, message=text, amount=amount, route=route, stop=stop)
        )
