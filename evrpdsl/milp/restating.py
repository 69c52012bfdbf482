"""The problem as the compact model takes it. What it cannot hold is refused at its line."""

import numpy as np
from attrs import evolve

from evrpdsl.analysis.algebra import rewrite
from evrpdsl.analysis.rules import normal_rules
from evrpdsl.model.expressions import Expression, NamedVisit
from evrpdsl.model.features import CLASSICAL, refuse_unlisted
from evrpdsl.model.problem import Problem

SOUND_FOR = CLASSICAL | {"rules between visits", "trips", "release times"}


def check(problem: Problem) -> None:
    method = "nsga2" if problem.versus else "alns"
    refuse_unlisted(problem, SOUND_FOR, "the linear model", f"use --method {method}")


def restated(problem: Problem) -> Problem:
    check(problem)
    required = [site for site, customer in problem.customers.items() if not customer.optional]

    def settled(node: Expression) -> Expression | None:
        """A visit that must be made needs no variable to say so."""
        if isinstance(node, NamedVisit) and node.name == "made" and problem.periods == 1:
            named = node.site.values >= 0
            if np.isin(node.site.values[named], required).all():
                return evolve(node.site, values=1.0 * named, label="")
        return None

    rules = [
        evolve(r, condition=r.condition and rewrite(r.condition, settled)) for r in problem.rules
    ]
    return evolve(problem, rules=normal_rules(evolve(problem, rules=tuple(rules))))
