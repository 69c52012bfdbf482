"""The spec's own resources, each a flow along the legs."""

from typing import NamedTuple

import numpy as np
from attrs import evolve

from evrpdsl.analysis.algebra import spelled_out
from evrpdsl.analysis.ranges import Ranges, lookup, of_call
from evrpdsl.milp.algebra.formulas import numeral
from evrpdsl.milp.formulation.base import Formulation
from evrpdsl.milp.linear.frames import Frame
from evrpdsl.milp.linear.terms import linear
from evrpdsl.milp.network.graph import JOBS, RELOADS
from evrpdsl.model.diagnostics import SpecError
from evrpdsl.model.expressions import (
    Data,
    Expression,
    ExternalCall,
    NamedVisit,
    ResourceLevel,
    Variable,
)
from evrpdsl.model.intervals import Interval, interval_of

_LARGEST = 1e9  # beyond it a big-M drowns the solver's tolerances


class _Flow(NamedTuple):
    stem: str
    range: Interval


def add_resources(form: Formulation) -> None:
    resources = form.problem.resources
    if not resources:
        return
    flows = [
        _Flow(form.program.fresh(f"resource_{resource.name}"), own)
        for resource, own in zip(resources, _ranges(form), strict=True)
    ]
    graph, p = form.graph, form.program
    own = {graph.stop_names[s]: [graph.stop_names[s]] for s in graph.where("charging_reload")}
    p.sets("own_reload", "c in charges", own, "The stop itself, if it is a reload.")
    form.stop_set("plain_reloads", graph.where("reload"), "The reloads that do not charge.")
    for number, flow in enumerate(flows):
        _declare(form, number, flow)
    # All resources change at once, each from the old values.
    _offer(form, flows, {"arc": "before[{0}]", "visit": "in[{0}]", "reload": "in[{0}]"})
    _offer(form, flows, {"charge": "ready[{0}]"})
    for number, flow in enumerate(flows):
        _update(form, number, flow)
    after = {"arc": "after[{0}]", "visit": "out[{0}]", "charge": "out[{0}]"}
    _offer(form, flows, after | {"ride": "out[dropoff[{0}]]", "route": "last[{0}]"})
    _offer(form, flows, {"trip": "trip_last[{0}]"})


def _offer(form: Formulation, flows: list[_Flow], formulas: dict[str, str]) -> None:
    for scope, formula in formulas.items():
        everywhere = np.ones(len(form.scopes[scope].names))
        for number, (stem, (low, high)) in enumerate(flows):
            term = linear(f"{stem}__{formula}", low * everywhere, high)
            form.offer(scope, "resource", term, number)


def _declare(form: Formulation, number: int, flow: _Flow) -> None:
    # No name from `Milp.fresh` has two underscores in a row, so these cannot clash.
    p, resource, stem = form.program, form.problem.resources[number], flow.stem
    p.section, (low, high), span = f"Resource {resource.name}", flow.range, resource.span
    ends = numeral(min(low, 0)), numeral(max(high, 0))
    p.variable(f"{stem}__before", "l in legs", f"{resource.name} as the leg begins.", *ends)
    p.variable(f"{stem}__after", "l in legs", f"{resource.name} as the leg ends.", *ends)
    for role, relation, end in (("most", "<=", high), ("least", ">=", low)):
        if end:
            p.at(span).state(f"""
                # Only a driven leg carries a value.
                {stem}__{role}[l in legs]: {stem}__before[l] {relation} {numeral(end)} * drive[l]
            """)
    p.state(f"""
        # Its value on arrival.
        {stem}__in[s in arrivals] = sum({stem}__after[l] for l in legs_in[s])
        # Its value on leaving.
        {stem}__out[s in onward_stops] = sum({stem}__before[l] for l in legs_out[s])
        # Its value at the route's end.
        {stem}__last[k in groups] = sum({stem}__in[s] for s in last_stops[k])
        # Its value at the trip's end.
        {stem}__trip_last[t in trips] = sum({stem}__in[s] for s in trip_ends[t])
    """)
    formula = f"{stem}__in[c]"
    if len(form.graph.where(*RELOADS)):
        p.variable(f"{stem}__reloaded", "s in reloads", f"{resource.name} after the reload.", *ends)
        formula += f" + sum({stem}__reloaded[s] - {stem}__in[s] for s in own_reload[c])"
    p.define(f"{stem}__ready", "c in charges", formula, "Its value before the charge.")
    formula = f"{stem}__out[s] == {stem}__reloaded[s]"
    p.rows(f"{stem}__left", "s in plain_reloads", formula, "Nothing follows the reload.", span)


def _update(form: Formulation, number: int, flow: _Flow) -> None:
    p = form.program
    graph = form.graph
    resource = form.problem.resources[number]
    stem = flow.stem
    p.section = f"Resource {resource.name}"
    same = ResourceLevel(number)
    for scope, new, update, sentence in (
        ("departure", "out[s]", resource.start, "It begins with its start value."),
        ("arc", "after[l]", resource.updates.get("arc", same), "A leg gives it its new value."),
        ("visit", "out[s]", resource.updates.get("visit", same), "A visit gives it its new value."),
        ("reload", "reloaded[s]", resource.updates.get("reload", same), "So does a reload."),
        (
            "charge",
            "out[c]",
            resource.updates.get("charge", same),
            "A charge gives it its new value.",
        ),
    ):
        w = form.writer(scope, stem, f"resource {resource.name}", resource.span)
        # A frame of its own: rules read the same expressions, but after the event.
        w = w.within(evolve(w.frame))
        term = form.linearizer.term(w, update)
        w.exclude_undefined(term)
        w.rows(f"at_{scope}", f"{stem}__{new} == {w.formula(term)}", sentence, term.is_finite)
    stops = form.stop_set(
        f"{stem}__passing", graph.where("pickup", "dropoff"), "The stops for requests."
    )
    p.at(resource.span).state(f"""
        # A request's stop leaves it as it is.
        {stem}__passed[s in {stops}]: {stem}__out[s] == {stem}__in[s]
    """)
    legs = form.leg_set(
        f"{stem}__closing", np.flatnonzero(~graph.is_road), "The legs that only end an open route."
    )
    p.at(resource.span).state(f"""
        # So does the end of an open route.
        {stem}__closed[l in {legs}]: {stem}__after[l] == {stem}__before[l]
    """)


def _ranges(form: Formulation) -> list[Interval]:
    """Bounds on each resource, widened by every event that the longest route can hold."""
    graph, resources = form.graph, form.problem.resources
    depths: list[int] = []
    for stop in graph.stops:
        depths.append(0 if stop.after is None else depths[stop.after] + 1)
    slots = {(graph.group[s], graph.stops[s].slot) for s in graph.where(*JOBS, *RELOADS)}
    ways = np.bincount(np.array([group for group, _ in slots], int)).max(initial=0) + 1
    reloads = ["reload", "charge"] if len(graph.where(*RELOADS)) else []
    events = (["arc", "charge"] * max(depths, default=0) + ["arc", "visit", *reloads]) * ways
    ranges = [_over(form, "departure", resource.start, []) for resource in resources]
    ranges = [Interval(0.0, 0.0) if low > high else Interval(low, high) for low, high in ranges]
    for event in events:
        moved = [
            _over(form, event, resource.updates[event], ranges)
            if event in resource.updates
            else own  # type: ignore[index]
            for resource, own in zip(resources, ranges, strict=True)
        ]
        ranges = [
            Interval(min(a.low, b.low), max(a.high, b.high))
            for a, b in zip(ranges, moved, strict=True)
        ]
    for resource, (low, high) in zip(resources, ranges, strict=True):
        if max(-low, high) > _LARGEST:
            raise SpecError.at(
                resource.span,
                f"the linear model finds no usable bound on the resource `{resource.name}`",
                "cap it with `min` or `max`, or use --method alns",
            )
    return ranges


def _over(
    form: Formulation, scope: str, expression: Expression, ranges: list[Interval]
) -> Interval:
    frame: Frame = form.linearizer.frame(scope)

    def leaves(leaf: Expression) -> Interval:
        match leaf:
            case Data():
                return Interval.point(lookup(leaf, frame.axes))
            case ResourceLevel(index):
                return ranges[index]
            case Variable(scope, name, dimension):
                return frame.bindings[scope].read((name, dimension)).interval
            case ExternalCall(arguments=arguments):
                return of_call(leaf, [interval_of(argument, leaves) for argument in arguments])
            case NamedVisit(name=name, dimension=dimension):
                own = _over(form, "visit", Variable("visit", name, dimension), ranges)
                return Interval(min(own.low, 0.0), max(own.high, 0.0))
        return Ranges(form.problem).of(leaf)

    interval = interval_of(spelled_out(expression, form.problem), leaves)
    low, high = (np.broadcast_to(end, len(frame)) for end in interval)
    return Interval(float(low.min(initial=np.inf)), float(high.max(initial=-np.inf)))
