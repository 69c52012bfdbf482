"""`for k in ...`, `distinct` and `visit(a)`, against values worked by hand on one plan."""

import numpy as np
import pytest

from evrpdsl.language import compile_spec
from evrpdsl.model.arithmetic import OPERATORS
from evrpdsl.model.expressions import Aggregate, Data, NamedVisit, Operation, Variable, walk
from tests.language.helpers import PLAIN, constant_of, only_error, shape, underlined, warnings

SPEC = """depot hub { x = 0, y = 0 }
customer a { x = 1, y = 0, area = "north", zone = 0 }
customer b { x = 2, y = 0, area = "south", zone = 1, follows = a }
customer c { x = 3, y = 0, area = "north", follows = d }
customer d { x = 4, y = 0, area = "west", zone = 1, prize = 0 }
fleet van {}
let attributes = visit.area == visit.follows or visit.zone == 0
"""
# By site, the route and the start of each visit. Customer d is left out.
VISITS = {1: {"route": 0, "start": 10}, 2: {"route": 1, "start": 25}, 3: {"route": 1, "start": 40}}


def on_plan(node, visit=None, route=None):
    match node:
        case Data():
            return float(node.values[(visit,) * len(node.axes)])
        case Variable():
            return VISITS[visit][node.name]
        case NamedVisit():
            assert route is not None, "a named visit needs a route in hand"
            stop = VISITS.get(on_plan(node.site, visit, route), {})
            return float(bool(stop)) if node.name == "made" else stop.get(node.name, 0)
        case Operation():
            arguments = (on_plan(part, visit, route) for part in node.arguments)
            return float(OPERATORS[node.operator](*arguments))
    assert isinstance(node, Aggregate)
    met = elements(node.scope, node.condition, route if node.within_route else None)
    terms = [on_plan(node.body, *element) for element in met]
    return {"sum": sum, "max": max, "min": min}[node.kind](terms or [0])


def elements(scope, condition, route=None):
    everything = {
        None: [(None, None)],
        "unserved": [],  # its only use here is a prize of 0
        "route": [(None, 0), (None, 1)],
        "visit": [(k, s["route"]) for k, s in VISITS.items() if route in (None, s["route"])],
    }[scope]
    return [each for each in everything if condition is None or on_plan(condition, *each)]


def broken(line):
    return [
        rule.item
        for rule in compile_spec(SPEC + line).rules
        if not all(on_plan(rule.holds, *each) for each in elements(rule.scope, rule.condition))
    ]


AREAS = "for k in distinct(visit.area)"


@pytest.mark.parametrize(
    ("line", "items"),
    [
        (f"require count(visit if visit.area == k) == 1 {AREAS}", ['k = "north"', 'k = "west"']),
        ("require count(visit if visit.zone == k) == 1 for k in distinct(visit.zone)", []),
        (f"require visit.start <= 30 for visit if visit.area == k {AREAS}", ['k = "north"']),
        ("require count(visit) >= k for route for k in 1..4 if k != 3", ["k = 2", "k = 4"]),
        (f"require false {AREAS} if not any(visit.area == k for visit)", ['k = "west"']),
        ('forbid visit if visit.area == k for k in ["south", "west"]', ['k = "south"']),
        ("require i * j < 6 for i in 1..3 for j in 1..i", ["i = 3, j = 2", "i = 3, j = 3"]),
        (
            "require visit(p[1]).route == visit(p[2]).route for p in [(a, b), (b, c), (a, d)]",
            ['p = ("a", "b")'],
        ),
        ("require visit(a).start == visit(b).start", [""]),
        ("require visit(d).start == visit(b).start", []),
        ("require visit(b).start == visit(d).start", []),
        ("require visit.start >= visit(visit.follows).start + 15 for visit", []),
        ("require visit.start >= visit(visit.follows).start + 16 for visit", [""]),
        ("forbid visit if visit.route != visit(visit.follows).route", [""]),
        ("require count(visit if visit.start < visit(d).start) >= 1", []),
        ("require count(visit if visit.start < visit(a).start) >= 1", [""]),
        ("require min(visit(k).start for k in [b, c, d]) == 25", []),
        ("require max(visit.start for visit) == visit(c).start", []),
    ],
)
def test_which_repetitions_of_a_rule_a_plan_breaks(line, items):
    assert broken(line) == items


@pytest.mark.parametrize(
    ("lines", "due"),
    [
        (f"pay sum(5 * any(visit.area == k for visit) for route {AREAS})", 15),
        (f"pay min(visit.start {AREAS} for visit if visit.area == k)", 10),
        ('pay max(-visit.start for visit for k in ["south", "west"] if visit.area == k)', -25),
        ("pay count(k in distinct(visit.area) if any(visit.area == k for visit))", 2),
        (f"pay count(visit if visit.area != k {AREAS})", 6),
        ("pay visit(c).start - visit(a).start + visit(d).start", 30),
        ("pay 7 * (visit(b).route == visit(c).route) + 2 * (visit(a).route == visit(b).route)", 7),
        ("pay sum(visit.start - visit(visit.follows).start for visit)", 15),
        ("prefer visit(a).route == visit(b).route costs 10", 10),
        ("prefer visit(a).route == visit(d).route costs 10", 0),
        ("prefer visit(k).start <= 20 for k in distinct(visit.id) costs 2", 50),
    ],
)
def test_what_a_plan_pays(lines, due):
    problem = compile_spec(f"{SPEC}{lines}\nminimize total.cost")
    assert on_plan(problem.objectives[0].expression) == due


def test_aggregates_over_lists_alone_are_folded():
    assert constant_of("sum(k ^ 2 for k in 1..4 if k != 2)") == 26
    assert constant_of("min(k for k in [5, 3, 9]) + max(k for k in [])") == 3
    assert constant_of("1 * (all(k > 0 for k in 1..3) and not any(k > 3 for k in 1..3))") == 1


def test_a_rule_on_one_named_visit_is_an_ordinary_rule():
    problem = compile_spec(SPEC + "require visit(b).start <= 20")
    assert "rules between visits" not in problem.features


def test_an_attribute_called_route_does_not_hide_the_route_of_a_named_visit():
    own = 'customer e { x = 5, y = 0, route = "R1" }\n'
    assert broken(own + "require visit.route == visit(visit.follows).route for visit") == [""]
    assert broken(own + 'require visit.route == "" for visit') == []


def test_many_groups_have_one_shape_and_share_their_matrices():
    rows = [{"id": k, "x": k, "y": 0, "zone": f"z{k // 2}"} for k in range(200)]
    rule = """require count(arc if arc.to.zone == k and arc.from.zone != k) <= 1
      and count(arc if arc.from.zone != arc.to.zone and arc.to.zone == k) <= 1
      for k in distinct(visit.zone)"""
    rules = compile_spec(f'{PLAIN}customers from "c"\n{rule}', tables={"c": rows}).rules
    assert len(rules) == 100
    assert all(shape(rule.holds) == shape(rules[0].holds) for rule in rules)
    data = {node for rule in rules for node in walk(rule.holds) if isinstance(node, Data)}
    assert sum(node.values.ndim == 2 for node in data) == 1


def test_numbers_in_cells_name_visits_and_blanks_name_nobody():
    rows = [{"id": 7, "x": 1, "y": 0, "after": ""}, {"id": 8, "x": 2, "y": 0, "after": 7}]
    spec = f'{PLAIN}customers from "c"\nrequire visit.start >= visit(visit.after).start for visit'
    (rule,) = compile_spec(spec, tables={"c": rows}).rules
    (named,) = (node for node in walk(rule.holds) if isinstance(node, NamedVisit))
    assert np.array_equal(named.site.values[1:], [-1, -1, 2])


def test_a_fault_that_each_items_filter_avoids_is_none_and_one_that_it_meets_is_found():
    line = "require visit.start <= 1 / visit.zone for visit for k in {} if visit.zone == k"
    assert broken(line.format("1..2")) == ["k = 1"]
    assert "division by zero for customer `a`" in only_error(SPEC + line.format("[1, 0]")).message


@pytest.mark.parametrize(
    ("line", "place", "words"),
    [
        ("require visit(hub).start == 0", "visit(hub)", "is a depot"),
        ('require visit("e").start == 0', 'visit("e")', "no customer's id"),
        ("require visit(visit.area).start == 0 for visit", "visit(visit.area)", "for customer `a`"),
        (
            "customer e { x = 1, y = 1, split = true }\nrequire visit(e).start == 0",
            "visit(e)",
            "split",
        ),
        ("require visit(a).route <= 2", "visit(a).route <= 2", "this is a route"),
        ("require visit(a).route == 2", "visit(a).route == 2", "cannot compare"),
        ("resource r { visit = visit(a).start }", "visit(a)", "not readable"),
        ("periods = 2\nminimize visit(a).start", "visit(a).start", "several periods"),
        ("require k > 0 for k in 1..2.5", "1..2.5", "whole numbers"),
        ("require k > 0 for k in 1..1e9", "1..1e9", "over 100,000"),
        ("require k > 0 for k in 3", "3", "needs a list"),
        ("require k > 0 for k in distinct(visit.start)", "distinct(visit.start)", "on the plan"),
        ("require true for visit in [a]", "visit", "reserved"),
        ("require true for route for visit", "visit", "second scope"),
    ],
)
def test_errors(line, place, words):
    error = only_error(SPEC + line)
    assert (underlined(error), words in error.message) == (place, True), error.message


def test_a_rule_for_no_item_gets_a_warning():
    assert "for no item" in warnings(compile_spec(PLAIN + "require k > 0 for k in []"))[0]
