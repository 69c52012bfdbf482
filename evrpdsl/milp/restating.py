"""The problem as the compact model takes it. What it cannot hold is refused at its line."""

from collections.abc import Iterator

import numpy as np
from attrs import evolve

from evrpdsl.analysis.algebra import SPEED, rewrite
from evrpdsl.analysis.rules import normal_rules
from evrpdsl.analysis.structure import binding_expressions
from evrpdsl.model.diagnostics import Span, SpecError
from evrpdsl.model.expressions import Expression, NamedVisit, walk
from evrpdsl.model.features import CLASSICAL, refuse_unlisted
from evrpdsl.model.problem import Problem

SOUND_FOR = CLASSICAL | {
    "rules between visits", "trips", "release times", "breaks", "traffic", "plugs",
    "prices by the hour", "overnight charging", "grid",
}  # fmt: skip


def check(problem: Problem) -> None:
    cure = f"use --method {'nsga2' if problem.versus else 'alns'}"
    refuse_unlisted(problem, SOUND_FOR, "the linear model", cure)
    for span, what, reason in _unsupported(problem):
        raise SpecError.at(span, f"the linear model cannot hold {what}: {reason}", cure)


def _unsupported(problem: Problem) -> Iterator[tuple[Span | None, str, str]]:
    """Where, what and why, of each combination of features that has no rows."""
    features = problem.features
    slowed = [fleet for fleet in problem.fleets if fleet.traffic]
    if slowed and "speed choice" in features:
        reason = "a leg's time would be a product of its speed and its hour"
        yield features["traffic"], "traffic with a choice of speed", reason
    if any(fleet.traffic and fleet.traffic.kinds is not None for fleet in slowed):
        for rule in (rule for fleet in slowed for rule in fleet.breaks):
            reason = "a pause would cost each arc a different distance"
            yield rule.span, "breaks in traffic that differs by arc", reason
    energies = [fleet.energy for fleet in slowed if fleet.energy]
    for expression in (*energies, *binding_expressions(problem)) if slowed else ():
        for node in walk(expression):
            if node == SPEED:
                yield node.span, "`arc.speed` in traffic", "it is a distance over a varying time"
    for site, depot in problem.depots.items():
        chargers = [fleet.depot_chargers.get(site) for fleet in problem.fleets if fleet.battery]
        is_steady = all(one and len(one.levels) == 2 and one.times[-1] > 0 for one in chargers)
        if depot.overnight and not is_steady:
            reason = "it needs one `power` at all levels of the battery"
            yield depot.span, "a night on a charging curve", reason


def restated(problem: Problem) -> Problem:
    check(problem)
    required = [site for site, customer in problem.customers.items() if not customer.optional]

    def settled(node: Expression) -> Expression | None:
        """A visit that must be made needs no variable to say so."""
        if isinstance(node, NamedVisit) and node.name == "made" and problem.periods == 1:
            named = node.site.values >= 0
            if np.isin(node.site.values[named], required).all():
                return evolve(node.site, values=np.asarray(named, float), label="")
        return None

    rules = [
        evolve(r, condition=r.condition and rewrite(r.condition, settled)) for r in problem.rules
    ]
    return evolve(problem, rules=normal_rules(evolve(problem, rules=tuple(rules))))
