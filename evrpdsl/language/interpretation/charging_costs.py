"""The parts of `total.cost` that shared chargers bring: hourly prices, the night, plugs, peaks."""

from collections.abc import Iterator

import numpy as np

from evrpdsl.language.evaluation.arithmetic import Arithmetic
from evrpdsl.language.evaluation.context import Context
from evrpdsl.language.evaluation.environment import Environment
from evrpdsl.language.interpretation.aggregates import aggregated
from evrpdsl.language.things.facilities import has_hourly_price, plugs_of, priced_by_day
from evrpdsl.language.things.registry import Registry
from evrpdsl.language.things.soft_fields import field_number, field_of
from evrpdsl.language.things.thing import Thing
from evrpdsl.language.values import Number
from evrpdsl.model.diagnostics import Span
from evrpdsl.model.expressions import Scope, Variable

# By part: the field that brings it, and the variable that is summed.
_PARTS: dict[str, tuple[str, Scope, str]] = {
    "charging": ("price", "charge", "cost"),
    "overnight": ("price", "route", "night_cost"),
    "plugs": ("plug_cost", "site", "plugs"),
    "peak": ("peak_cost", "site", "peak"),
}


def charging_costs(
    environment: Environment, things: Registry
) -> Iterator[tuple[str, Number, Span]]:
    """A price that is constant everywhere is paid by the line in `plugins/_costs.py` instead."""
    facilities, sites = things.of_kind("depot", "station"), things.groups["site"]
    for part, (field, scope, variable) in _PARTS.items():
        holders = [site for site in facilities if field_of(site, field) and _applies(part, site)]
        if not holders or (part == "charging" and not priced_by_day(things)):
            continue
        span = holders[0].span_of(field)
        at = Arithmetic(environment, Context("plan", frozenset((scope,))), span)
        term = Number(formula=Variable(scope, variable, span=span))
        standing = 0.0
        if scope == "site":  # all units are the held ones, so the product needs no factor
            prices = np.array([field_number(site, field, 0) for site in sites])
            term = at.apply(
                "mul", Number(prices, ("site",), label=f"site.{field}", span=span), term
            )
        if part == "plugs":
            # The sum passes over unused sites, which still pay for the plugs that they must have.
            owed = prices * [_least_plugs(site) for site in sites]
            if standing := float(owed.sum()):
                term = at.apply("sub", term, Number(owed, ("site",), label="the least plugs' cost"))
        amount = aggregated(at, "sum", scope, term)
        if standing:
            amount = at.apply("add", Number(standing, label="the least plugs' cost"), amount)
        yield part, amount, span


def _least_plugs(site: Thing) -> int:
    may_stay_closed = "opening_cost" in site.types and site.number("opening_cost", 0) > 0
    return 0 if may_stay_closed else plugs_of(site)[0]


def _applies(part: str, site: Thing) -> bool:
    if part == "charging":
        return has_hourly_price(site)
    return part != "overnight" or bool(field_number(site, "overnight", 0))
