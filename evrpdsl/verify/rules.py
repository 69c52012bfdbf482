"""Users' rules: which are broken, where, and by how much."""

from evrpdsl.model.expressions import TOLERANCE, Aggregate, Axis, Expression, Operation
from evrpdsl.verify import wording
from evrpdsl.verify.findings import ALLOWANCE, Findings
from evrpdsl.verify.interpreter import Context, Interpreter, describe

# `not (a <= b)` is `b < a`, and so on.
OPPOSITES = {"le": "lt", "lt": "le", "eq": "ne", "ne": "eq"}
_WORDS = {"le": "at most", "lt": "below", "eq": "equal to", "ne": "other than"}
_MET = (0.0, "")


def check_rules(interpreter: Interpreter, findings: Findings) -> None:
    problem = interpreter.problem
    for rule in problem.rules:
        for context in interpreter.members(rule, Context()):
            amount, numbers = _miss(interpreter, rule.holds, True, context)
            if not amount:
                continue
            whole = context.elements.get("route")
            route = whole.route.number if whole and whole.route else None
            place = describe(problem, Context(axes=context.axes))
            line = f"({rule.span})" if rule.span else ""
            message = " ".join(filter(None, (f"`{rule.name}`", line, "is broken", place)))
            axes: tuple[Axis, ...] = ("visit", "charge", "to", "site", "stock", "unserved")
            stop = next(
                (problem.sites[context.axes[a]].id for a in axes if a in context.axes), None
            )
            findings.add(rule.name, message + numbers, amount, route, stop)


def _miss(
    interpreter: Interpreter, claim: Expression, wanted: bool, context: Context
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
                return _compare(claim.operator, left_value, right_value)
            return _compare(OPPOSITES[claim.operator], right_value, left_value)
        case Aggregate(kind="max", body=Operation(operator="not") as body) if not wanted:  # `all`
            members = interpreter.members(claim, context)
            return max((_miss(interpreter, body, False, inner) for inner in members), default=_MET)
    return _MET if bool(interpreter.value(claim, context)) == wanted else (1.0, "")


def _compare(operator: str, left: float, right: float) -> tuple[float, str]:
    excess = 0.0 if left == right else left - right  # two infinities are equal
    met = {
        "le": excess <= ALLOWANCE,
        "eq": abs(excess) <= ALLOWANCE,
        "lt": excess < -TOLERANCE,
        "ne": abs(excess) > TOLERANCE,
    }
    if met[operator]:
        return _MET
    numbers = f": {wording.number(left)} must be {_WORDS[operator]} {wording.number(right)}"
    if abs(excess) <= ALLOWANCE:
        return TOLERANCE, numbers
    return abs(excess), f"{numbers}, a miss of {wording.number(abs(excess))}"
