"""Branch-price-and-cut against route enumeration, which shares only the master with it.

The specs keep to a few shapes, so that little is compiled. `tests/agreement` draws the others.
"""

import math
import random
from collections.abc import Container

import numpy as np
import pytest

from evrpdsl import branch_and_price, milp
from evrpdsl.branch_and_price import Uncovered, coverage_of, cuts, generation, node, pricing
from evrpdsl.branch_and_price.centring import central_duals
from evrpdsl.branch_and_price.labelling import passes
from evrpdsl.language import compile_spec
from evrpdsl.master import Master, RouteColumns, padded
from evrpdsl.milp.methods import ExactMethod, methods_for
from evrpdsl.model.problem import Problem
from evrpdsl.model.solution import Monitor, Outcome, Progress, Settings
from tests.routes.solving import proved, verified_values

KINDS = ("windows", "siting", "electric")


def spec_of(
    kind: str, seed: int, size: int = 10, *more: str, only: Container[int] = range(99)
) -> Problem:
    dice = random.Random(f"{kind} {seed}")

    def place() -> str:
        return f"x = {dice.randint(0, 40)}, y = {dice.randint(0, 40)}"

    lines = ["depot hub { x = 20, y = 20, window = 0..260 }"]
    for k in range(size):
        opens = dice.randint(0, 120)
        fields = f"{place()}, delivery = {dice.randint(2, 9)}, service = 5"
        fields += f", window = {opens}..{opens + dice.randint(40, 100)}"
        if kind == "siting":
            fields += f", zone = {k % 3}, pickup = {dice.randint(0, 7)}" + ", prize = 40" * (
                k % 3 == 0
            )
        lines += [f"customer c{k} {{ {fields} }}"] * (k in only)
    if kind == "windows":
        lines += ["fleet van { capacity = 20 }", "minimize total.distance"]
    elif kind == "siting":
        lines += [
            f"depot yard {{ {place()}, window = 0..260, opening_cost = 25, capacity = 30 }}",
            "fleet van { capacity = 14, count = 0..3, fixed_cost = 9, distance_cost = 1 }",
            "fleet truck { capacity = 25, count = 0..2, fixed_cost = 20, distance_cost = 1.3 }",
            "require quota: count(visit if visit.zone == 0) >= 3",
            "minimize total.cost",
        ]
    else:
        lines += [
            f"station slow {{ {place()}, power = 1 }}",
            f"station fast {{ {place()}, curve = [(0%, 0), (70%, 10), (100%, 30)] }}",
            "fleet van { capacity = 30, battery = 62, energy = arc.distance }",
            "minimize total.vehicles then total.distance",
        ]
    return compile_spec("\n".join([*lines, *more]))


def solve(problem: Problem, monitor: Monitor | None = None) -> Outcome:
    return branch_and_price.solve(problem, None, monitor or Monitor(), None)


@pytest.mark.parametrize("by", ["everything", "cuts", "branching"])
@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("kind", KINDS)
def test_proves_the_enumerated_optimum(
    kind: str, seed: int, by: str, monkeypatch: pytest.MonkeyPatch
) -> None:
    if by != "everything":
        monkeypatch.setattr(node, "_MOST_ENUMERATED", 0)
        monkeypatch.setattr(generation, "_LITTLE_WORK", 0)
    if by == "branching":
        monkeypatch.setattr(cuts, "_WORTH_ADDING", math.inf)
        monkeypatch.setattr(node, "_HEURISTIC_ROUTES", 0)
        monkeypatch.setattr(pricing, "_SLOW", 0)
    problem, seen = spec_of(kind, seed), list[Progress]()
    expected, outcome = proved(problem), solve(problem, Monitor(progress=seen.append))
    if expected is None:
        assert outcome.status == "infeasible"
        return
    assert outcome.status == "optimal"
    assert verified_values(problem, outcome) == pytest.approx(expected)
    bounds = [(each.level, each.bound) for each in seen if each.bound is not None]
    assert bounds and all(bound <= expected[level] + 1e-6 for level, bound in bounds)


def test_pricing_and_the_master_agree_on_reduced_costs(monkeypatch: pytest.MonkeyPatch) -> None:
    """Cuts enter the labels and the master's columns by different code."""
    kinds, price = set(), generation.ColumnGeneration._price_exactly

    def checked(self: generation.ColumnGeneration, duals: np.ndarray, *limits: float) -> int:
        of_master = (self.master.costs - self.master.earnings(duals))[self.first_route :]
        routes, allowed = self.node.routes, self.node.allowed
        of_labels = self.pricer.reduced_costs(routes, self._prices(duals), allowed)
        assert of_labels == pytest.approx(of_master, abs=1e-6)
        of_cuts = zip(self.node.cuts, duals[self.first_cut :], strict=True)
        kinds.update(cut.kind for cut, dual in of_cuts if dual)
        return price(self, duals, *limits)

    monkeypatch.setattr(generation.ColumnGeneration, "_price_exactly", checked)
    monkeypatch.setattr(node, "_MOST_ENUMERATED", 0)
    for kind in KINDS:
        solve(spec_of(kind, 1, 14))
    assert kinds == {"capacity", "subset", "opening"}


@pytest.mark.parametrize("kind", ["windows", "electric"])
def test_two_path_cuts_know_which_sets_one_route_can_serve(kind: str) -> None:
    pricer = pricing.Pricer(coverage_of(spec_of(kind, 2)), print)
    allowed, dice, answers = pricer.begin(lambda: None), random.Random(1), set()
    for _ in range(12):
        chosen = dice.sample(range(10), dice.randint(3, 7))
        alone = spec_of(kind, 2, 10, "require total.vehicles <= 1", only=chosen)
        answers.add(is_possible := proved(alone) is not None)
        assert pricer.may_serve_in_one_run(np.isin(range(10), chosen), allowed) == is_possible
    assert answers == {True, False}


@pytest.mark.parametrize("seed", range(3))
def test_a_lone_route_is_enumerated_without_missing_the_best(
    seed: int, monkeypatch: pytest.MonkeyPatch
) -> None:
    """Without memory the relaxation is weak, so that the proof needs the enumeration."""
    monkeypatch.setattr(pricing, "_NEIGHBOURS", 1)
    dice = random.Random(seed)
    lines = ["depot hub { x = 20, y = 20, window = 0..400 }", "fleet van { count = 1 }"]
    for k in range(11):
        window = f"{30 * k}..{30 * k + 60}" if k % 3 == 0 else "0..400"
        place = f"x = {dice.randint(0, 40)}, y = {dice.randint(0, 40)}"
        lines.append(f"customer c{k} {{ {place}, service = 5, window = {window} }}")
    problem = compile_spec("\n".join(lines))
    outcome = solve(problem)
    assert outcome.status == "optimal"
    assert verified_values(problem, outcome) == pytest.approx(proved(problem))


@pytest.mark.parametrize("gap", [1.0, 1e-5])
def test_central_duals_are_feasible_and_within_their_gap_of_the_simplex_method(gap: float) -> None:
    problem, dice = spec_of("siting", 0), random.Random(0)
    routes = [[k] for k in range(10)] + [dice.sample(range(10), 4) for _ in range(80)]
    fleets, zeros = np.arange(90) % 2, np.zeros(90, int)
    master = Master(problem, [], 40.0)
    costs = np.array([dice.uniform(20, 60) for _ in routes])
    master.add_routes(RouteColumns(fleets, zeros, zeros, padded(routes), padded([[]] * 90)), costs)
    optimum, nothing = master.relax().value, np.zeros(len(master.row_lower))
    duals = central_duals(master, nothing, nothing, gap, 10.0)
    assert (costs - master.earnings(duals)[master.own_count :]).min() > 0
    assert optimum - 2 * gap < master.lagrangian(duals) < optimum


def test_too_few_vehicles_are_proved_too_few() -> None:
    fewest, _ = proved(spec_of("electric", 0))
    problem = spec_of("electric", 0, 10, f"require total.vehicles <= {fewest - 1}")
    assert solve(problem).status == "infeasible"


def test_a_stop_keeps_the_first_bound() -> None:
    problem, monitor = spec_of("windows", 1, 14), Monitor()
    monitor.progress = lambda progress: progress.bound and monitor.stop.set()
    outcome = solve(problem, monitor)
    assert outcome.stopped == "interrupted" and outcome.status != "optimal"
    assert 0 < outcome.bound < proved(problem)[0]


def test_a_lack_of_memory_ends_the_run_without_a_proof(monkeypatch: pytest.MonkeyPatch) -> None:
    monkeypatch.setattr(passes, "MOST_LABELS", 40)
    outcome = solve(spec_of("windows", 1))
    assert outcome.stopped == "memory limit" and outcome.status != "optimal"


def test_a_rule_outside_the_class_is_dropped_for_a_bound() -> None:
    rule = "require even: max(route.distance for route) - min(route.distance for route) <= 0.01"
    outcome = solve(spec_of("windows", 1, 10, rule))
    assert outcome.status == "unknown"
    assert outcome.bound == pytest.approx(proved(spec_of("windows", 1))[0])
    assert outcome.notes == ("The bound is that of the problem without the rule `even`.",)


def test_energy_that_grows_with_the_load_is_dropped_only_if_saving_it_cannot_hurt() -> None:
    def problem(rate: float, *more: str) -> Problem:
        fleet = f"fleet van {{ battery = 62, energy = arc.distance * (1 + {rate} * arc.load) }}"
        places = (
            f"customer c{k} {{ x = {x}, y = 0, delivery = 5 }}" for k, x in enumerate((15, -15))
        )
        return compile_spec("\n".join(["depot hub { x = 0, y = 0 }", *places, fleet, *more]))

    # Empty, one route of 60 serves both. Laden it would take 66, so two routes are needed.
    outcome = solve(problem(0.02, "minimize 100 * total.vehicles + total.distance"))
    assert outcome.bound == pytest.approx(160) and outcome.status != "optimal"
    assert outcome.notes == (
        "The bound is that of the problem without the energy that the load takes.",
    )
    with pytest.raises(Uncovered, match="depends on the load"):
        coverage_of(problem(0.02, "require total.energy >= 63"))


@pytest.mark.parametrize(
    ("line", "what"),
    [
        ("customer big { x = 1, y = 1, delivery = 30, split = true }", "split deliveries"),
        ("fleet hot { speed = 1..2 }", "a range of speeds"),
        ("fleet ev { battery = 90, energy = arc.distance * (9 - arc.load) }", "on the load"),
    ],
)
def test_check_names_the_line_that_keeps_a_spec_from_pricing(line: str, what: str) -> None:
    problem = spec_of("windows", 0, 10, line)
    with pytest.raises(Uncovered, match=what):
        coverage_of(problem)
    note = milp.exact_method(problem)
    assert what in note.message and note.span.text == line


def test_larger_problems_get_pricing_first() -> None:
    assert methods_for(spec_of("electric", 0, 10))[0] is ExactMethod.ENUMERATION
    assert methods_for(spec_of("electric", 0, 15))[0] is ExactMethod.PRICING
    assert ExactMethod.PRICING not in methods_for(spec_of("electric", 0, 15), solver="glpk")
    assert milp.worth_trying(spec_of("windows", 0, 50), 60)
    assert not milp.worth_trying(spec_of("windows", 0, 50), 2)


@pytest.mark.parametrize("size", [6, 14])
def test_windows_in_unix_seconds_change_nothing(size: int) -> None:
    def optimum(origin: int) -> float:
        dice = random.Random(size)
        lines = [f"depot hub {{ x = 0, y = 0, window = {origin}..{origin + 400} }}"]
        for k in range(size):
            opens = origin + dice.randint(40, 200)
            place = f"x = {dice.randint(-25, 25)}, y = {dice.randint(-25, 25)}"
            window = f"window = {opens}..{opens + 30}"
            lines.append(f"customer c{k} {{ {place}, delivery = 4, service = 5, {window} }}")
        problem = compile_spec("\n".join([*lines, "fleet van { capacity = 20 }"]))
        outcome = milp.solve(problem, Settings(), Monitor(), None)
        assert outcome.status == "optimal"
        return verified_values(problem, outcome)[0]

    assert optimum(1_800_000_000) == pytest.approx(optimum(0))
