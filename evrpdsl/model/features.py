"""Which features a problem uses, so that whatever was not written for one can stand aside.

Each proof, bound, pruning rule and back end lists the features that it is sound for. A new feature
is named here once, and is then unlisted everywhere until someone has thought it through.
"""

import math
from collections.abc import Iterator, Mapping, Set
from typing import TYPE_CHECKING, TypeAlias

from evrpdsl.model.diagnostics import Span, SpecError
from evrpdsl.model.expressions import Aggregate, Expression, NamedVisit, Variable, walk

if TYPE_CHECKING:
    from evrpdsl.model.problem import Problem

Features: TypeAlias = Mapping[str, Span | None]  # each with the first place that uses it

# Routes of one trip that meet only through counts and sums. No feature is ever added to this set.
CLASSICAL = frozenset(
    {
        "batteries", "periods", "requests", "resources", "rules", "speed choice",
        "split deliveries", "optional customers",
    }
)  # fmt: skip
_OF_VARIABLES = {
    ("route", "trips"): "trips",
    ("visit", "route"): "rules between visits",
    ("charge", "cost"): "prices by the hour",
    ("route", "night_cost"): "overnight charging",
    ("site", "plugs"): "plugs",
    ("site", "peak"): "grid",
}


def features_of(problem: "Problem") -> Features:
    found: dict[str, Span | None] = {}
    for name, used, span in _uses(problem):
        if used:
            found.setdefault(name, span)
    return found


def unlisted(problem: "Problem", listed: Set[str]) -> Features:
    """The problem's features that are not among those `listed`."""
    return {name: span for name, span in problem.features.items() if name not in listed}


def refuse_unlisted(problem: "Problem", listed: Set[str], who: str, cure: str = "") -> None:
    for name, span in unlisted(problem, listed).items():
        raise SpecError.at(span, f"{who} cannot honour {name}", cure)


def _uses(problem: "Problem") -> Iterator[tuple[str, object, Span | None]]:
    yield "periods", problem.periods > 1, None
    yield from (("requests", True, request.span) for request in problem.requests[:1])
    yield from (("resources", True, resource.span) for resource in problem.resources[:1])
    yield from (("rules", True, rule.span) for rule in problem.rules[:1])
    for fleet in problem.fleets:
        spans = fleet.field_spans
        yield "batteries", fleet.battery, spans.get("battery", fleet.span)
        yield "speed choice", fleet.chooses_speed, spans.get("speed", fleet.span)
        yield "trips", fleet.max_trips != 1, spans.get("trips", fleet.span)
        yield "traffic", fleet.traffic, spans.get("traffic", fleet.span)
        yield from (("breaks", True, rest.span) for rest in fleet.breaks)
    for customer in problem.customers.values():
        yield "optional customers", customer.optional, customer.span
        yield "split deliveries", customer.split, customer.span
        yield "release times", customer.release > 0, customer.span
    for site in problem.facilities.values():
        yield "plugs", site.max_plugs is not None, site.span
    for depot in problem.depots.values():
        yield "overnight charging", depot.overnight, depot.span
        yield "grid", depot.grid < math.inf, depot.span
    for expression in _binding(problem):
        for node in walk(expression):
            match node:
                case NamedVisit():
                    yield "rules between visits", True, node.span
                case Aggregate(scope="trip"):
                    yield "trips", True, node.span
                case Variable() if (node.scope, node.name) in _OF_VARIABLES:
                    yield _OF_VARIABLES[node.scope, node.name], True, node.span
    yield from (("trips", True, rule.span) for rule in problem.rules if rule.scope == "trip")


def _binding(problem: "Problem") -> Iterator[Expression]:
    yield from (objective.expression for objective in problem.objectives)
    for rule in problem.rules:
        yield from filter(None, (rule.holds, rule.condition))
    for resource in problem.resources:
        yield from (resource.start, *resource.updates.values())
