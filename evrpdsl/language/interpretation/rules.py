"""A rule's line as the rules that it stands for: one for each item of its `for k in ...`."""

from collections.abc import Iterator, Sequence

from attrs import evolve, frozen

from evrpdsl.language import syntax
from evrpdsl.language.errors import AlreadyReported
from evrpdsl.language.evaluation import nodes, operators
from evrpdsl.language.evaluation.arithmetic import Arithmetic
from evrpdsl.language.evaluation.context import Context
from evrpdsl.language.evaluation.environment import Environment
from evrpdsl.language.evaluation.fuzzy import crisp
from evrpdsl.language.interpretation.repetition import item_words, repetitions
from evrpdsl.language.interpretation.visits import NamedVisits, loose_visits, same_visit
from evrpdsl.language.values import Number, typical
from evrpdsl.model.expressions import Scope


@frozen
class RuleInstance:
    context: Context
    filters: tuple[Number, ...] = ()  # each catches all that it cautiously may
    item: str = ""


def instances(environment: Environment, line: syntax.RuleLine) -> list[RuleInstance]:
    found = list(_instances(environment, line, line.clauses, RuleInstance(Context("plan"))))
    if not found:
        message = "this rule is repeated for no item, so it has no effect"
        environment.reporter.warn(line.span, message, "check its list and its `if`")
    return found


def _instances(
    environment: Environment,
    line: syntax.RuleLine,
    clauses: Sequence[syntax.Clause],
    outer: RuleInstance,
) -> Iterator[RuleInstance]:
    if not clauses:
        yield outer
        return
    clause, what = clauses[0], f"`{environment.program.rule_name(line)}`"
    for inner in _entered(environment, clause, outer):
        if clause.condition:
            at = nodes.at(environment, clause.condition, inner.context)
            only = crisp(
                at, nodes.condition(environment, clause.condition, at.context), "use", what
            )
            if not (only.scalar and isinstance(clause, syntax.Repetition)):
                inner = RuleInstance(at.context.guarded(only), (*inner.filters, only), inner.item)
            elif not only.values:
                continue
        yield from _instances(environment, line, clauses[1:], inner)


def _entered(
    environment: Environment, clause: syntax.Clause, outer: RuleInstance
) -> Iterator[RuleInstance]:
    if isinstance(clause, syntax.ForClause):
        if clause in environment.program.faulty:
            raise AlreadyReported
        yield evolve(outer, context=evolve(outer.context, scopes=frozenset((clause.scope,))))
        return
    name = clause.name.name
    for context, item in repetitions(environment, clause, outer.context):
        words = f"{name} = {item_words(nodes.at(environment, clause, context), item)}"
        own = evolve(context, named=list(context.named))
        yield RuleInstance(own, outer.filters, ", ".join(filter(None, (outer.item, words))))


def all_of(at: Arithmetic, conditions: Sequence[Number]) -> Number | None:
    return typical(operators.joined(at, "and", list(conditions))) if conditions else None


def with_visits_made(
    at: Arithmetic,
    visits: NamedVisits,
    scope: Scope | None,
    body: Number,
    filters: Sequence[Number],
) -> tuple[Scope | None, Number, Number | None]:
    """The scope, body and condition of a rule that speaks only where its named visits are made."""
    named, picked = at.context.named, None
    if scope is None and named:
        read = (v.site for part in (body, *filters) for v in loose_visits(part.lowered()))
        picked = next((site for site in read if any(same_visit(site, own) for own in named)), None)
    on_route = at.context.on_route or picked is not None
    asked = [
        site
        for site in named
        if not (
            same_visit(site, picked) if picked else not on_route and visits.is_certain(at, site)
        )
    ]
    first = [visits.picking(picked)] if picked else []
    only = all_of(at, [*first, *visits.made(at, asked), *filters])
    return (
        "visit" if picked else scope,
        visits.on_routes(at, body, on_route, picked),
        only and visits.on_routes(at, only, on_route, picked),
    )
