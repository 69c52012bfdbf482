"""The route formulation's optima, against methods that share no code with it."""

import pytest

from evrpdsl.language import compile_spec
from evrpdsl.milp import compact
from evrpdsl.model.solution import Monitor, Settings
from tests.routes.solving import proved
from tests.routes.specs import KINDS, Kind, random_problem
from tests.support.brute_force import brute_force

HUB = "depot hub { x = 0, y = 0 }"


def values_of(*lines: str, **tables: str) -> tuple[float, ...] | None:
    files = {f"{name}.csv": "\n".join(text.split()) for name, text in tables.items()}
    return proved(compile_spec("\n".join(lines), tables=files))


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("kind", KINDS)
def test_equals_brute_force(kind: Kind, seed: int) -> None:
    problem = random_problem(kind, seed, size=1 if kind == "periods" else 2, few_charges=True)
    expected = [optimum.values for optimum in brute_force(problem, longest_chain=3)]
    assert proved(problem) == (pytest.approx(expected[0], abs=1e-4) if expected else None)


@pytest.mark.parametrize("seed", range(3, 6))
@pytest.mark.parametrize("kind", KINDS)
def test_equals_the_compact_model(kind: Kind, seed: int) -> None:
    problem = random_problem(kind, seed, size=2 if kind in ("periods", "rides") else 3)
    other = compact.solve(problem, Settings(), Monitor(), None)
    assert other.status in ("optimal", "infeasible")
    assert proved(problem) == (pytest.approx(other.values[0], abs=1e-4) if other.values else None)


def test_the_shorter_detour_may_be_too_slow() -> None:
    # By `near` it is 20 to the farm, but filling up there takes 100.
    assert values_of(
        'network { distance = matrix("roads.csv") }',
        "depot hub { }",
        "customer farm { window = 0..40 }",
        "station near { power = 0.1 }",
        "station far { power = 10 }",
        "fleet van { battery = 15, energy = arc.distance, charging = full }",
        roads="id,hub,farm,near,far hub,0,,10,12 farm,2,0,, near,,10,0, far,,12,,0",
    ) == (26,)


@pytest.mark.parametrize(("closes", "expected"), [(34.5, (32,)), (34.4, None)])
def test_charges_most_where_it_is_fastest(closes: float, expected: tuple[float] | None) -> None:
    # Of the 32 needed it has 14. The fast station adds 10 in 0.5, the slow one the other 8 in 4.
    assert (
        values_of(
            'network { distance = matrix("roads.csv") }',
            "depot hub { }",
            f"customer farm {{ window = 0..{closes} }}",
            "station fast { power = 20 }",
            "station slow { power = 2 }",
            "fleet van { battery = 14, energy = arc.distance }",
            roads="id,hub,farm,fast,slow hub,0,,10, farm,2,0,, fast,,,0,10 slow,,10,,0",
        )
        == expected
    )


def test_waits_where_fewest_riders_are_aboard() -> None:
    # The windows force a wait of 50. After the first drop-off, only two riders sit through it.
    lines = [HUB, *(f"place p{x} {{ x = {x}, y = 0 }}" for x in (10, 20, 30))]
    lines += [
        "request a { from = p10, to = p20, pickup_window = 10..10 }",
        "request b { from = p10, to = p30, pickup_window = 10..10, dropoff_window = 80..90 }",
        "request c { from = p10, to = p30, pickup_window = 10..10, dropoff_window = 80..90 }",
        "fleet van { count = 1 }",
        "minimize total.distance + total.excess_ride",
    ]
    assert values_of(*lines) == pytest.approx((60 + 100,))


def test_a_demand_above_the_capacity_repeats_one_route() -> None:
    customer = "customer mill { x = 10, y = 0, delivery = 25, split = true }"
    assert values_of(HUB, customer, "fleet van { capacity = 10 }") == (60,)


def test_an_idle_route_makes_up_the_least_count() -> None:
    fleet = "fleet van { count = 2..3, fixed_cost = 7, distance_cost = 1 }"
    assert values_of(HUB, "customer a { x = 10, y = 0 }", fleet, "minimize total.cost") == (34,)


@pytest.mark.parametrize(
    "rule",
    [
        "require count(visit) <= 2 for route",
        "require count(visit) < 3 for route",
        "forbid route if count(visit) > 2",
        "require max(count(visit) for route) <= 2",
    ],
)
def test_a_rule_is_enumerated_however_it_is_spelled(rule: str) -> None:
    customers = [f"customer c{x} {{ x = {x}, y = 0 }}" for x in (10, 20, 30)]
    assert values_of(HUB, *customers, "fleet van { }", rule) == (60 + 20,)


def test_maximizes() -> None:
    customers = ["customer a { x = 3, y = 0 }", "customer b { x = 0, y = 4 }"]
    assert values_of(HUB, *customers, "fleet van { }", "maximize total.distance") == (14,)
