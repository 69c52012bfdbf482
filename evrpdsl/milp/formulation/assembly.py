"""The whole compact model, from its parts."""

from evrpdsl.milp.algebra.program import Goal
from evrpdsl.milp.analysis.influence import Influence, is_ban
from evrpdsl.milp.formulation.battery import add_energy
from evrpdsl.milp.formulation.draft import Draft
from evrpdsl.milp.formulation.goods import add_goods
from evrpdsl.milp.formulation.hooks import add_hooks
from evrpdsl.milp.formulation.layout import add_layout
from evrpdsl.milp.formulation.resources import add_resources
from evrpdsl.milp.formulation.riders import add_ride_times, add_riders
from evrpdsl.milp.formulation.routing import add_routing
from evrpdsl.milp.formulation.schedule import add_schedule, least_step
from evrpdsl.milp.formulation.service import add_service
from evrpdsl.milp.formulation.sites import add_sites
from evrpdsl.milp.formulation.speeds import Pacing, add_speeds
from evrpdsl.milp.formulation.subtours import add_connection
from evrpdsl.milp.network.graph import Graph
from evrpdsl.milp.network.timing import timing_of
from evrpdsl.model.diagnostics import Diagnostic, SpecError


def formulate(graph: Graph, influence: Influence, pacing: Pacing, last_time: float = 0.0) -> Draft:
    draft = Draft(graph, influence)
    timing = timing_of(graph, influence.patience, last_time) if influence.timed else None
    add_layout(draft)
    add_routing(draft)
    handled = add_service(draft)
    add_riders(draft, timing)
    step = add_goods(draft, handled)
    add_sites(draft)
    add_speeds(draft, pacing)
    add_energy(draft)
    if timing is not None:
        add_schedule(draft, timing)
        add_ride_times(draft, timing)
        if graph.problem.requests:  # with customers alone, counting them is also much tighter
            step = max(step, least_step(draft, timing))
    add_connection(draft, step)
    add_resources(draft)
    refusals = [*_add_rules(draft), *_add_objectives(draft)]
    if refusals:
        raise SpecError(dict.fromkeys(refusals))
    add_hooks(draft)
    return draft


def _add_rules(draft: Draft) -> list[Diagnostic]:
    draft.program.section = "Rules"
    refusals: list[Diagnostic] = []
    for rule in draft.problem.rules:
        w = draft.writer(rule.scope, f"rule_{rule.name[:32]}_", f"rule {rule.name}", rule.span)
        if is_ban(rule):
            draft.bans.append(rule)
        try:
            draft.linearizer.require(w, rule.holds, rule.condition)
        except SpecError as refusal:
            refusals += refusal.diagnostics
    return refusals


def _add_objectives(draft: Draft) -> list[Diagnostic]:
    p = draft.program
    p.section = "Objectives"
    refusals: list[Diagnostic] = []
    for objective in draft.problem.objectives:
        name, span = p.fresh(f"objective_{objective.name[:32]}"), objective.span
        w = draft.writer(None, name, f"objective {objective.name}", span)
        try:
            term = draft.linearizer.term(w, objective.expression, int(objective.sign))
        except SpecError as refusal:
            refusals += refusal.diagnostics
            continue
        w.exclude_undefined(term)
        p.define(name, "", w.formula(term), f"The objective {objective.name}.", span)
        goal = Goal(
            name=name,
            title=objective.name,
            maximize=objective.maximize,
            unit=objective.unit,
            span=span,
            whole=term.whole,
            spread=float(term.high[0] - term.low[0]),
        )
        p.goals.append(goal)
    return refusals
