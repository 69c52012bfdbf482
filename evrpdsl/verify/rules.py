"""Users' rules: which are broken, where, and by how much."""

from collections.abc import Iterator

from evrpdsl.model.expressions import (
    TOLERANCE,
    Aggregate,
    Axis,
    Expression,
    NamedVisit,
    Operation,
    walk,
)
from evrpdsl.model.problem import Rule
from evrpdsl.verify import wording
from evrpdsl.verify.interpreter import Bindings, Interpreter, describe
from evrpdsl.verify.violations import Violations, allowance

# `not (a <= b)` is `b < a`, and so on.
OPPOSITES = {"le": "lt", "lt": "le", "eq": "ne", "ne": "eq"}
_WORDS = {"le": "at most", "lt": "below", "eq": "equal to", "ne": "other than"}
_MET = (0.0, "")


def check_rules(interpreter: Interpreter, violations: Violations) -> None:
    problem = interpreter.problem
    axes: tuple[Axis, ...] = ("visit", "charge", "to", "site", "stock", "unserved")
    for rule in problem.rules:
        for context in interpreter.members(rule, Bindings()):
            amount, numbers = _miss(interpreter, rule.holds, True, context)
            if not amount:
                continue
            whole = context.elements.get("route")
            route = whole.route.number if whole and whole.route else None
            stop = next(
                (problem.sites[context.axes[a]].id for a in axes if a in context.axes), None
            )
            line = f"({rule.span})" if rule.span else ""
            words = (f"`{rule.name}`", line, "is broken", *_places(interpreter, rule, context))
            violations.add(rule.name, " ".join(filter(None, words)) + numbers, amount, route, stop)


def _places(interpreter: Interpreter, rule: Rule, context: Bindings) -> Iterator[str]:
    """The rule's item, the element in hand, and the other visits that it names."""
    problem = interpreter.problem
    if rule.item:
        yield f"for {rule.item}"
    if rule.scope == "trip" and (route := context.elements["trip"].route):
        yield f"on trip {route.elements('trip').index(context.elements['trip']) + 1}"
    named = [
        int(interpreter.value(node.site, context))
        for node in walk(rule.holds)
        if isinstance(node, NamedVisit) and context.axes.keys() >= set(node.site.axes)
    ]
    visits = [site for site in dict.fromkeys([context.axes.get("visit", -1), *named]) if site >= 0]
    if len(visits) > 1:
        yield f"between {wording.listing(problem.sites[site].id for site in visits)}"
    else:
        yield describe(problem, Bindings(axes=context.axes))


def _miss(
    interpreter: Interpreter, claim: Expression, wanted: bool, context: Bindings
) -> tuple[float, str]:
    """How far `claim` is from having the `wanted` truth, and the numbers that show it."""
    match claim:
        case Operation(operator="not"):
            return _miss(interpreter, claim.arguments[0], not wanted, context)
        case Operation(operator="and" | "or", arguments=(left, right)):
            needs_both = (claim.operator == "and") == wanted
            first = _miss(interpreter, left, wanted, context)
            if bool(first[0]) == needs_both:
                return first
            second = _miss(interpreter, right, wanted, context)
            return second if needs_both else min(first, second)
        case Operation(operator="le" | "lt" | "eq" | "ne"):
            left_value, right_value = (interpreter.value(side, context) for side in claim.arguments)
            if wanted:
                miss = _compare(claim.operator, left_value, right_value)
            else:
                miss = _compare(OPPOSITES[claim.operator], right_value, left_value)
            if miss[0] and all(getattr(side, "name", "") == "route" for side in claim.arguments):
                return (
                    1.0,
                    f": one is on route {left_value:.0f}, the other on route {right_value:.0f}",
                )
            return miss
        case Aggregate(kind="max", body=Operation(operator="not") as body) if not wanted:  # `all`
            members = interpreter.members(claim, context)
            return max((_miss(interpreter, body, False, inner) for inner in members), default=_MET)
    return _MET if bool(interpreter.value(claim, context)) == wanted else (1.0, "")


def _compare(operator: str, left: float, right: float) -> tuple[float, str]:
    excess = 0.0 if left == right else left - right  # two infinities are equal
    allowed = allowance(left)
    met = {
        "le": excess <= allowed,
        "eq": abs(excess) <= allowed,
        "lt": excess < -TOLERANCE,
        "ne": abs(excess) > TOLERANCE,
    }
    if met[operator]:
        return _MET
    numbers = f": {wording.number(left)} must be {_WORDS[operator]} {wording.number(right)}"
    if abs(excess) <= allowed:
        return TOLERANCE, numbers
    return abs(excess), f"{numbers}, a miss of {wording.number(abs(excess))}"
