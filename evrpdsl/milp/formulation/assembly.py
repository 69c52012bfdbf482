"""The whole compact model, from its parts."""

from evrpdsl.analysis.monotonicity import side_of
from evrpdsl.milp.algebra.program import Goal
from evrpdsl.milp.formulation.base import Formulation
from evrpdsl.milp.formulation.battery import add_energy
from evrpdsl.milp.formulation.breaks import add_breaks
from evrpdsl.milp.formulation.goods import add_goods
from evrpdsl.milp.formulation.hooks import add_hooks
from evrpdsl.milp.formulation.pauses import add_pauses, declare_pauses
from evrpdsl.milp.formulation.resources import add_resources
from evrpdsl.milp.formulation.riders import add_ride_times, add_riders
from evrpdsl.milp.formulation.routing import add_routing
from evrpdsl.milp.formulation.schedule import add_schedule, least_step
from evrpdsl.milp.formulation.service import add_service
from evrpdsl.milp.formulation.sets import add_sets
from evrpdsl.milp.formulation.shared_charging import add_shared_charging
from evrpdsl.milp.formulation.sites import add_sites
from evrpdsl.milp.formulation.speeds import add_speeds
from evrpdsl.milp.formulation.subtours import add_connection
from evrpdsl.milp.formulation.traffic import add_progress, add_traffic, pauses_in_traffic
from evrpdsl.milp.formulation.trips import add_trip_times, add_trips
from evrpdsl.milp.network.criteria import Criteria
from evrpdsl.milp.network.graph import StopGraph
from evrpdsl.milp.network.timing import timing_of
from evrpdsl.model.diagnostics import Diagnostic, SpecError


def formulate(graph: StopGraph, criteria: Criteria, blended: bool) -> Formulation:
    form, features = Formulation(graph, criteria), graph.problem.features
    timing = timing_of(graph, criteria) if criteria.timed else None
    add_sets(form)
    add_routing(form)
    add_trips(form)
    handled = add_service(form)
    add_riders(form, timing)
    step = add_goods(form, handled)
    add_sites(form)
    add_speeds(form, blended)
    if timing and "traffic" in features:
        add_traffic(form, timing)
    add_energy(form)
    if timing is not None:
        if "breaks" in features:
            declare_pauses(form, timing)
        add_schedule(form, timing)
        add_trip_times(form, timing)
        add_ride_times(form, timing)
        if "breaks" in features:
            add_pauses(form, timing)
            add_breaks(form, timing)
        if pauses_in_traffic(graph.problem):
            add_progress(form, timing)
        if graph.problem.requests:  # with customers alone, counting them is also much tighter
            step = max(step, least_step(form, timing))
    add_shared_charging(form, timing)
    add_connection(form, step)
    add_resources(form)
    refusals = [*_add_rules(form), *_add_objectives(form)]
    if refusals:
        raise SpecError(dict.fromkeys(refusals))
    add_hooks(form)
    return form


def _add_rules(form: Formulation) -> list[Diagnostic]:
    form.program.section = "Rules"
    refusals: list[Diagnostic] = []
    for rule in form.problem.rules:
        subject = f"rule {rule.name}" + f" for {rule.item}" * bool(rule.item)
        w = form.writer(rule.scope, f"rule_{rule.name[:32]}_{rule.item[:16]}_", subject, rule.span)
        try:
            form.linearizer.require(w, rule.holds, rule.condition)
        except SpecError as refusal:
            refusals += refusal.diagnostics
    return refusals


def _add_objectives(form: Formulation) -> list[Diagnostic]:
    p = form.program
    p.section = "Objectives"
    refusals: list[Diagnostic] = []
    for objective in form.problem.objectives:
        name, span = p.fresh(f"objective_{objective.name[:32]}"), objective.span
        w = form.writer(None, name, f"objective {objective.name}", span)
        try:
            term = form.linearizer.term(w, objective.expression, side_of(objective))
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
