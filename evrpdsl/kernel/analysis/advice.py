"""Which of a spec's rules and costs slow the search, in words for its author."""

from collections.abc import Iterator

from evrpdsl.analysis.rules import broken
from evrpdsl.kernel.analysis.shape import Monotonicity
from evrpdsl.kernel.analysis.summary import Analysis
from evrpdsl.model.diagnostics import Diagnostic, Span
from evrpdsl.model.expressions import Expression
from evrpdsl.model.problem import Rule


def advise(analysis: Analysis) -> list[Diagnostic]:
    notes = {
        (subject, span): Diagnostic(f"{subject} slows the search: {reason}", span, "", "note")
        for subject, span, reason in _findings(analysis)
    }
    return list(notes.values())


def _findings(analysis: Analysis) -> Iterator[tuple[str, Span | None, str]]:
    """Milder findings come first, so that a later one on the same line replaces them."""
    rules = analysis.rules
    for rule in analysis.split.plan_rules:
        yield (
            _named(rule),
            rule.span,
            "it is about the whole plan, so each move is checked against it",
        )
    for rule in rules.firm:
        yield _named(rule), rule.span, "only a whole route shows whether it holds"
    for rule in rules.mendable:
        reason = "more stops could mend a route that breaks it, so no such route can be ruled out"
        yield _named(rule), rule.span, reason
    for rule in (*rules.firm, *rules.mendable):
        if reason := _burden(analysis, broken(rule)):
            yield _named(rule), rule.span, reason
    for term in analysis.unpriced:
        if term.measure != analysis.measured.shortfall and (
            reason := _burden(analysis, term.expression)
        ):
            yield "this cost", term.span, reason


def _named(rule: Rule) -> str:
    return f"rule `{rule.name}`" if rule.name else "this rule"


def _burden(analysis: Analysis, expression: Expression) -> str:
    shape, wanted = analysis.shape, analysis.preferences_of([expression])
    prefers = Monotonicity.of(wanted)
    if prefers.irregular or (prefers.fuller and shape.partial_charging):
        return "waiting or charging more could serve it, so schedules go to a general optimiser"
    if prefers.early and shape.contested:
        return "it favours early starts against others, so some schedules go to a general optimiser"
    if shape.partial_charging and (prefers.early or prefers.little):
        return "it depends on where charge is taken, so some schedules go to a general optimiser"
    if shape.stations and any(analysis.follows_the_way(node) for node, _ in wanted):
        return "it depends on the way between stops, so more choices of stations must be compared"
    return ""
