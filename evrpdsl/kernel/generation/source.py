"""Writes a spec's switches and expressions as the module that `kernel.spec` describes."""

import functools
import textwrap
from typing import Any

import jinja2
from attrs import evolve, frozen

from evrpdsl._files import shipped
from evrpdsl.analysis.algebra import ZERO, apply
from evrpdsl.analysis.rules import broken
from evrpdsl.analysis.structure import ON_ROUTES, is_static
from evrpdsl.kernel.analysis.measures import Term
from evrpdsl.kernel.analysis.states import States
from evrpdsl.kernel.analysis.summary import Analysis
from evrpdsl.kernel.generation.numbers import Numbers
from evrpdsl.kernel.generation.printer import Helpers, Printer
from evrpdsl.kernel.generation.switches import switches
from evrpdsl.model.expressions import Expression, Scope, Variable
from evrpdsl.model.problem import Rule

_EVENTS: tuple[Any, ...] = ("arc", "visit", "reload", "charge")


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
    measured, states = analysis.measured, States(analysis)
    plain = Printer(Numbers(), Helpers(), in_traffic=analysis.shape.traffic)
    printer = evolve(plain, is_switch=functools.partial(_reads_decisions, analysis))
    forms, energy_numbers, energy_forms = _energy_forms(analysis, plain.helpers)
    terms = {s: _terms(analysis, s, printer.within(s)) for s in ON_ROUTES}
    labels = _labels(analysis, states, plain)
    printed = {
        "energies": forms,
        "resources": _resources(analysis, evolve(printer, level="resource_{}")),
        "measures": measured.measures,
        "terms": terms,
        "speed_costs": [
            (term["measure"], term["value"])
            for term in terms["arc"]
            if term["reported"] and analysis.shape.speed_range
        ],
        "rules": {s: _rules(analysis, s, printer.within(s)) for s in ON_ROUTES},
        "presence": {number: plain.truth(test) for number, test in measured.presence.items()},
        "labels": labels,
    }
    # Only now that all is printed is it known what the expressions need.
    needed = {
        "switches": switches(analysis, states),
        "fields": {
            n: kind for own in (plain.numbers, *energy_numbers) for n, kind in own.fields.items()
        },
        "reductions": plain.helpers.reductions,
        "functions": [
            (f.name, textwrap.dedent(f.kernel_source or "")) for f in plain.helpers.functions
        ],
    }
    text = _templates().get_template("spec.py.j2").render(printed | needed)
    return Source(text.lstrip(), plain.numbers, energy_numbers, energy_forms, states.gave_up)


def _reads_decisions(analysis: Analysis, expression: Expression) -> bool:
    """Whether the optimiser can change its value."""
    if not analysis.may_optimise or is_static(expression):
        return False
    fixed = {"distance", "load", "delivered", "share", "figure", "trips"}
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
        printer = Printer(numbers[-1], helpers, ("arc",), in_traffic=analysis.shape.traffic)
        text = printer.number(fleet.energy or ZERO)
        if text not in forms:
            forms.append(text)
        chosen.append(forms.index(text))
    needed = analysis.shape.battery or Variable("arc", "energy") in analysis.variables
    return forms if needed else [], numbers, chosen


def _resources(analysis: Analysis, printer: Printer) -> dict[str, dict[int, str]]:
    """For the start and for each scope: the new value of each resource that changes."""
    lines: dict[str, dict[int, str]] = {event: {} for event in ("start", *_EVENTS)}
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
        if _reads_decisions(analysis, rule.holds):
            test = f"breaks_rule(worker.probe, {printer.excess(rule.holds)})"
        elif analysis.may_optimise:
            test = f"exceeds(worker.probe, 0.0 if {printer.truth(rule.holds)} else 1.0)"
        else:
            test = f"not ({printer.truth(rule.holds)})"
        return {"condition": rule.condition and printer.truth(rule.condition), "broken": test}

    return [printed(rule) for rule in analysis.rules.firm if rule.scope == scope]


def _labels(analysis: Analysis, states: States, plain: Printer) -> dict[str, Any]:
    printer = evolve(plain, level="label.states[{}]")

    def costs(terms: list[Term], scope: Scope, least: Any) -> list[tuple[int, str]]:
        inner = printer.within(scope)
        return [(t.measure, inner.number(least(t.expression))) for t in terms if t.scope == scope]

    def breaches(scope: Scope, least: Any) -> list[str]:
        bounds = [least(broken(rule)) for rule in analysis.rules.firm if rule.scope == scope]
        return [printer.within(scope).truth(_as_test(bound)) for bound in bounds]

    scopes: tuple[Scope, ...] = (*_EVENTS, "trip", "route")
    wholes: tuple[Scope, ...] = ("trip", "route")
    result: dict[str, Any] = {
        "costs": {scope: costs(analysis.unpriced, scope, states.least) for scope in scopes},
        "breaches": {scope: breaches(scope, states.least) for scope in scopes},
        "costs_so_far": [
            c for s in wholes for c in costs(analysis.unpriced, s, states.least_so_far)
        ],
        "breaches_so_far": [b for s in wholes for b in breaches(s, states.least_so_far)],
    }
    result["states"] = [
        {"better": state.better, "start": printer.number(state.start)} for state in states.states
    ]
    result["updates"] = {event: _updates(states, event, printer) for event in _EVENTS}
    return result


def _updates(states: States, event: Scope, printer: Printer) -> list[dict[int, str]]:
    """The resources change all at once, and then the aggregates, which read their new values."""
    groups = [
        {
            number: printer.within(event).number(state.updates[event])
            for number, state in enumerate(states.states)
            if state.is_resource == is_resource and event in state.updates
        }
        for is_resource in (True, False)
    ]
    return [group for group in groups if group]


def _as_test(count: Expression) -> Expression:
    return apply("lt", ZERO, count)
