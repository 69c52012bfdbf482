"""Fills the templates of an evaluator from the analysis of its spec."""

import functools
import re
import textwrap
from typing import Any

import jinja2
from attrs import evolve, frozen

from evrpdsl._files import shipped
from evrpdsl.analysis.algebra import AMOUNT, CHARGE_TIME, DURATION, SPEED, TIME, ZERO, apply
from evrpdsl.analysis.rules import broken
from evrpdsl.analysis.structure import ON_ROUTES, is_static, variables_of
from evrpdsl.kernel.analysis.measures import Term
from evrpdsl.kernel.analysis.states import States
from evrpdsl.kernel.analysis.summary import Analysis
from evrpdsl.kernel.generation.numbers import Numbers
from evrpdsl.kernel.generation.printer import Helpers, Printer
from evrpdsl.model.expressions import Expression, Scope, Variable
from evrpdsl.model.problem import Rule


@frozen
class Source:
    text: str
    numbers: Numbers
    energy_numbers: list[Numbers]  # by fleet
    energy_forms: list[int]
    labels_are_blind: bool  # to some cost or rule

    def numbers_of(self, fleet: int) -> dict[str, Any]:
        return self.numbers.values(fleet) | self.energy_numbers[fleet].values(fleet)


@functools.cache
def _templates() -> jinja2.Environment:
    return jinja2.Environment(
        loader=jinja2.FileSystemLoader(shipped("templates") / "kernel"),
        undefined=jinja2.StrictUndefined,
        line_statement_prefix="%",
        keep_trailing_newline=True,
    )


def write_source(analysis: Analysis) -> Source:
    shape, ledger, states = analysis.shape, analysis.ledger, States(analysis)
    plain = Printer(Numbers(), Helpers())
    printer = evolve(plain, is_switch=functools.partial(_reads_decisions, analysis))
    forms, energy_numbers, energy_forms = _energy_forms(analysis, plain.helpers)
    printed = {
        "energies": forms,
        "resources": _resources(analysis, evolve(printer, level="resource_{}")),
        "terms": {s: _terms(analysis, s, printer.within(s)) for s in ON_ROUTES},
        "rules": {s: _rules(analysis, s, printer.within(s)) for s in ON_ROUTES},
        "presence": {number: plain.truth(test) for number, test in ledger.presence.items()},
        "labels": _labels(analysis, states, plain) if shape.labelled else None,
        "extras": [plain.number(extra) for extra in ledger.extras],
        "misses": [plain.number(amount) for amount in ledger.misses],
    }
    # Only now that all is printed is it known what the expressions need.
    needed = {
        "unsure": shape.labelled and (analysis.may_optimise or states.gave_up),
        "fields": {
            n: kind for own in (plain.numbers, *energy_numbers) for n, kind in own.fields.items()
        },
        "reductions": plain.helpers.reductions,
        "functions": [
            (f.name, textwrap.dedent(f.kernel_source or "")) for f in plain.helpers.functions
        ],
    }
    text = (
        _templates().get_template("evaluator.py.j2").render(_features(analysis) | printed | needed)
    )
    return Source(_tidied(text), plain.numbers, energy_numbers, energy_forms, states.gave_up)


def _features(analysis: Analysis) -> dict[str, Any]:
    problem, shape = analysis.problem, analysis.shape
    read = analysis.variables.union(*(variables_of(f.energy) for f in problem.fleets if f.energy))
    charging_priced = bool(analysis.prices_of(AMOUNT, CHARGE_TIME))
    times_charging = shape.timed or shape.partial_charging or charging_priced
    return {
        "shape": shape,
        "optimising": analysis.may_optimise,
        "scored": analysis.ledger.needs_score,
        "measures": analysis.ledger.measures,
        "dimensions": len(problem.dimensions),
        "usages": len(analysis.rules.usages),
        "reads_speed": SPEED in read,
        "reads_time": shape.timed or shape.chooses_speed or bool({SPEED, TIME} & read),
        "reads_charge_time": times_charging or CHARGE_TIME in read,
        "duration_priced": bool(analysis.prices_of(DURATION)),
        "charging_priced": charging_priced,
    }


def _reads_decisions(analysis: Analysis, expression: Expression) -> bool:
    """Whether the optimiser can change its value."""
    if not analysis.may_optimise or is_static(expression):
        return False
    fixed = {"distance", "load", "delivered", "share"}
    names = {
        node.name for node, _ in analysis.preferences_of([expression]) if isinstance(node, Variable)
    }
    return bool(names - fixed)


def _energy_forms(
    analysis: Analysis, helpers: Helpers
) -> tuple[list[str], list[Numbers], list[int]]:
    """The different formulas; and for each fleet, its numbers and which formula is its own."""
    forms: list[str] = []
    numbers, chosen = [], []
    for fleet in analysis.problem.fleets:
        numbers.append(Numbers("energy_"))
        text = Printer(numbers[-1], helpers, ("arc",)).number(fleet.energy or ZERO)
        if text not in forms:
            forms.append(text)
        chosen.append(forms.index(text))
    needed = analysis.shape.battery or Variable("arc", "energy") in analysis.variables
    return forms if needed else [], numbers, chosen


def _resources(analysis: Analysis, printer: Printer) -> dict[str, dict[int, str]]:
    """For the start and for each scope: the new value of each resource that changes."""
    lines: dict[str, dict[int, str]] = {"start": {}, "arc": {}, "visit": {}, "charge": {}}
    for index in analysis.resources:
        resource = analysis.problem.resources[index]
        lines["start"][index] = printer.number(resource.start)
        for scope, update in resource.updates.items():
            lines[scope][index] = printer.within(scope).number(update)
    return lines


def _terms(analysis: Analysis, scope: Scope, printer: Printer) -> list[dict[str, Any]]:
    return [
        {
            "measure": term.measure,
            "value": printer.number(term.expression),
            "reported": term in analysis.guided and _reads_decisions(analysis, term.expression),
        }
        for term in analysis.terms
        if term.scope == scope
    ]


def _rules(analysis: Analysis, scope: Scope, printer: Printer) -> list[dict[str, Any]]:
    def printed(rule: Rule) -> dict[str, Any]:
        is_open = _reads_decisions(analysis, rule.holds)
        return {
            "condition": printer.truth(rule.condition) if rule.condition else "",
            "holds": "" if is_open else printer.truth(rule.holds),
            "excess": printer.excess(rule.holds) if is_open else "",
        }

    return [printed(rule) for rule in analysis.rules.firm if rule.scope == scope]


def _labels(analysis: Analysis, states: States, plain: Printer) -> dict[str, Any]:
    printer = evolve(plain, level="label.state_{}")

    def costs(terms: list[Term], scope: Scope, least: Any) -> list[tuple[int, str]]:
        inner = printer.within(scope)
        return [(t.measure, inner.number(least(t.expression))) for t in terms if t.scope == scope]

    def breaches(scope: Scope, least: Any) -> list[str]:
        bounds = [least(broken(rule)) for rule in analysis.rules.firm if rule.scope == scope]
        return [printer.within(scope).truth(_as_test(bound)) for bound in bounds]

    lateness = [
        term
        for term in analysis.unpriced
        if term.part.atom == Variable("visit", "lateness")
        and analysis.ranges.sign(term.expression) == 1
    ]
    scopes: tuple[Scope, ...] = ("arc", "visit", "charge", "route")
    result: dict[str, Any] = {
        "costs": {scope: costs(analysis.unpriced, scope, states.least) for scope in scopes},
        "breaches": {scope: breaches(scope, states.least) for scope in scopes},
        "lateness": costs(lateness, "visit", states.least),
        "costs_so_far": costs(analysis.unpriced, "route", states.least_so_far),
        "breaches_so_far": breaches("route", states.least_so_far),
    }
    result["states"] = [
        {
            "is_resource": state.is_resource,
            "better": state.better,
            "start": printer.number(state.start),
            "updates": {s: printer.within(s).number(line) for s, line in state.updates.items()},
        }
        for state in states.states
    ]
    return result


def _as_test(count: Expression) -> Expression:
    return apply("lt", ZERO, count)


def _tidied(text: str) -> str:
    """Without the imports and the local shorthands that this evaluator has no use for."""
    head, body = text.strip().split("\n\n\n", 1)
    blocks = [head, *re.split(r"\n{3,}", _spaced(body))]
    for number, block in enumerate(blocks[1:], 1):
        blocks[number] = re.sub(r"(?m)^ +(\w+) = [\w.]+(?:\(.*\))?  # if needed\n", _if_used, block)
    return "\n\n\n".join([_without_unused_imports(blocks), *blocks[1:]]) + "\n"


def _spaced(text: str) -> str:
    """With two blank lines around each definition, which template statements tend to swallow."""
    text = re.sub(r"(?m)^( .*)\n+(?=\S)", r"\1\n\n\n", text)
    return re.sub(r"(?m)^(\w+.* = .*)\n+(?=@|def |class )", r"\1\n\n\n", text)


def _if_used(line: re.Match[str]) -> str:
    used = re.search(rf"(?<![\w.]){line[1]}\b", line.string[line.end() :])
    return line[0].replace("  # if needed", "") if used else ""


def _without_unused_imports(blocks: list[str]) -> str:
    words = set(re.findall(r"\w+", "\n".join(blocks[1:])))

    def needed(line: re.Match[str]) -> str:
        names = [name for name in line[2].split(", ") if name in words]
        return f"{line[1]}{', '.join(names)}\n" if names else ""

    head = re.sub(r",\n +", ", ", blocks[0]) + "\n"
    return re.sub(r"(?m)^(from \S+ import )(.*)\n", needed, head).rstrip()
