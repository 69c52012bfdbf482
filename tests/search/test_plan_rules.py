"""The graph of plan-wide rules and costs, against the verifier on the plans that a search meets."""

import random

import pytest

from evrpdsl import search
from evrpdsl.kernel.build import kernel_source
from evrpdsl.language import compile_spec
from evrpdsl.model.solution import Monitor, Settings
from evrpdsl.search.methods.annealing import build
from evrpdsl.search.solutions.decoding import Decoder
from evrpdsl.search.workers.budget import Budget
from evrpdsl.search.workers.worker import SearchWorker
from evrpdsl.verify import evaluate
from tests.search.problems import DEPOT, customers, run

FLEETS = """fleet van { capacity = 25, distance_cost = 1 }
fleet lorry { capacity = 40, distance_cost = 1.5 }
"""


def zoned(count, zones, more=""):
    def fields(chance, k):
        return f"delivery = {chance.randint(1, 9)}, zone = {k % zones}{more}"

    return DEPOT + customers(count, fields) + FLEETS


EACH_ZONE = "for k in distinct(visit.zone)"
SPECS = {
    "counts": zoned(36, 12, ", prize = 3")
    + f"""require count(visit if visit.zone == k) == 1 {EACH_ZONE}
    require count(unserved if unserved.x > 50) >= 5
    minimize total.cost + max(unserved.y for unserved) + sum(site.visits^2 for site)""",
    "within routes": zoned(36, 12)
    + f"""require count(route if any(visit.zone == k for visit)) <= 2 {EACH_ZONE}
    require count(arc if arc.to.zone == k and arc.from.zone != k) <= 2 {EACH_ZONE}
    let dearest = max(vehicle.distance_cost for visit if visit.zone == 1)
    require dearest == min(vehicle.distance_cost for visit)
    pay sum(7 * vehicle.distance_cost * any(visit.zone == k for visit) for route {EACH_ZONE})
    minimize total.cost""",
    "times": zoned(20, 5, ", service = 4")
    + """require visit(c0).start == visit(c1).start
    require visit(c2).start >= visit(c3).departure + 30
    require visit(c4).arrival >= visit(c2).departure
    require visit(c5).route != visit(c6).route
    let starts(k) = min(visit.start for visit if visit.zone == k)
    require max(visit.start for visit if visit.zone == 2) <= starts(4)
    prefer abs(visit(c7).start - visit(c8).start) <= 5 costs 40
    minimize total.cost""",
    "stock and averages": "periods = 2\n"
    + DEPOT
    + customers(6, lambda chance, k: f"delivery = [{k % 3}, 4], holding_cost = 1, prize = 90")
    + """fleet van { capacity = 12, distance_cost = 1 }
    prefer stock.level >= 1 for stock costs 3
    require count(route) >= 3
    minimize total.cost + total.distance / total.vehicles + 0.5 * max(stock.level for stock)""",
}


@pytest.mark.parametrize("name", SPECS)
def test_the_graph_agrees_with_the_verifier_on_every_plan_met(name):
    problem = compile_spec(SPECS[name])
    searcher = search.prepare(problem, Settings())
    worker = SearchWorker(searcher.instance, searcher.plain_weighting, [3])
    build(worker, Budget(Settings(), Monitor(), None))
    decoder, verdicts = Decoder(searcher.instance), set()
    for batch in range(40):
        worker.search.invariants.penalties[:] = 1e3 if batch % 2 else 1e-3
        worker.run(40, 10.0)
        current = worker.current()
        plan = evaluate(problem, decoder.tours(current, worker.weighting.route_weights))
        assert current.feasible == (not plan.violations)
        if current.feasible:
            measured = decoder.read(current, worker.weighting.route_weights).objectives[0]
            assert measured == pytest.approx(plan.objectives[0].value)
        verdicts.add(current.feasible)
    assert True in verdicts


@pytest.mark.parametrize(
    "line",
    [
        f"require count(visit if visit.zone == k) <= 1 {EACH_ZONE}",
        f"require count(visit if visit.zone == k) <= 1 for route {EACH_ZONE}",
        f"require visit.start <= 200 + k for visit {EACH_ZONE} if visit.zone == k",
        f"pay sum(5 * any(visit.zone == k for visit) for route {EACH_ZONE})",
        f"pay sum(k * visit.start for visit {EACH_ZONE} if visit.zone == k)",
    ],
)
def test_more_groups_give_the_same_evaluator(line):
    def source(zones):
        return kernel_source(compile_spec(f"{zoned(120, zones)}{line}\nminimize total.cost"))

    assert source(40) == source(60)


def test_the_nearest_miss_breaks_the_link_that_stood_in_the_way():
    text = """depot hub { x = 0, y = 0 }
    customer a { x = 10, y = 0, window = 0..20 }
    customer b { x = 0, y = 30 }
    fleet van {}
    require together: visit(a).start == visit(b).start"""
    problem, outcome = run(text, iterations=300)
    assert {fault.rule for fault in evaluate(problem, outcome.partial).violations} == {"together"}


def in_zones(size, fields):
    """Each zone at one spot, so that it might as well be one customer of `size` 1."""
    dice, lines = random.Random(2), [DEPOT, "fleet van { capacity = 60, distance_cost = 1 }\n"]
    for zone in range(30):
        spot = f"x = {dice.randint(0, 100)}, y = {dice.randint(0, 100)}"
        own = f"delivery = {dice.randint(2, 9) * 5 // size}, {fields.format(zone + 1)}"
        lines += [f"customer c{zone}_{k} {{ {spot}, {own} }}\n" for k in range(size)]
    return "".join(lines) + "minimize total.cost\n"


ENTRIES = "count(arc if arc.to.zone {} and arc.from.zone != arc.to.zone)"
WHOLE_ZONES = {
    "each in one run": ("zone = {}", f"require {ENTRIES.format('== k')} <= 1 {EACH_ZONE}", ""),
    "all in few runs": ("zone = {}", f"require {ENTRIES.format('> 0')} <= 30", ""),
    "paid only when whole": (
        "zone = {}, prize = 0",
        f"pay sum(45 * (count(visit if visit.zone == k) < 5) {EACH_ZONE})",
        "prize = 45",
    ),
}


@pytest.mark.parametrize("name", WHOLE_ZONES)
def test_a_zone_that_a_rule_holds_together_fares_like_one_customer(name):
    fields, line, merged = WHOLE_ZONES[name]
    _, plain = run(in_zones(1, merged), iterations=4000)
    _, tied = run(in_zones(5, fields) + line, iterations=4000)
    assert tied.values[0][0] < 1.06 * plain.values[0][0]
