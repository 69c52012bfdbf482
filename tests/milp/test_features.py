"""Links between visits, trips, breaks, traffic and shared chargers, on cases worked by hand."""

import pytest

from evrpdsl.model.diagnostics import SpecError
from tests.milp.helpers import HUB, optimum, solved, spec

A, B = "customer a { x = 10, y = 0, delivery = 8 }", "customer b { x = 0, y = 20, delivery = 8 }"
FAR = "customer a { x = 60, y = 0, delivery = 8 }"
TWIN = "customer b { x = 60, y = 0, delivery = 8 }"
EV = "capacity = 10, battery = 80, energy = arc.distance"

CASES = {
    # Alone they are 20 + 40; one route would be 52.36.
    "two routes are asked for": (
        60, HUB, A, B, "fleet van {}", "require visit(a).route != visit(b).route",
    ),
    # With a, b must wait until 110. Without, the rule holds and the prize of 50 is lost.
    "a rule holds where its visit is not made": (
        40 + 50, HUB, "customer a { x = 10, y = 0, prize = 50 }", B,
        "fleet van { departure = 0, time_cost = 1 }",
        "require visit(b).start >= visit(a).start + 100", "minimize total.cost",
    ),
    "a long sum over groups": (
        20 + 5, HUB, "customer a { x = 10, y = 0, area = 7 }", "fleet van { distance_cost = 1 }",
        "pay sum(5 * any(visit.area == k for visit) for route for k in 1..400)",
        "minimize total.cost",
    ),
    # One trip would be 52.36 long.
    "a rule for each trip": (
        60, HUB, A, B, "fleet van { count = 1, trips = unlimited }",
        "require trip.distance <= 45 for trip",
    ),
    "the longest trip": (
        45, "depot hub { x = 0, y = 0, service = 5 }", A, B, "fleet van { count = 1, trips = 3 }",
        "minimize max(trip.duration for trip)",
    ),
    "a reload resets a resource": (
        60, HUB, A, B, "fleet van { count = 1, trips = 2 }",
        "resource heat { start = 0, arc = heat + arc.distance, reload = 0 }",
        "require heat <= 25 for visit",
    ),
    "a route brings a split customer one share": (
        None, HUB, "customer a { x = 10, y = 0, delivery = 15, split = true }",
        "fleet van { count = 1, capacity = 10, trips = 2 }",
    ),
    "a reload counts against the depot's capacity": (
        None, "depot hub { x = 0, y = 0, capacity = 12 }", A, B,
        "fleet van { count = 1, capacity = 10, trips = 2 }",
    ),
    # The station lies on the road, so no number of empty trips can help.
    "unlimited trips with a station are proved": (
        240, HUB, FAR, TWIN, "station s { x = 40, y = 0 }",
        f"fleet van {{ {EV}, count = 1, trips = unlimited }}",
    ),
    # Nobody may rest for the 50 of service, so one pause comes before it and one after.
    "work counts between pauses": (
        170 + 2 * 10, HUB, "customer a { x = 60, y = 0, service = 50 }",
        "fleet van { shift = 200 }", "break rest { duration = 10, max_working = 80 }",
        "minimize total.duration",
    ),
    "a pause lies over a wait": (
        160, HUB, "customer a { x = 60, y = 0, window = 100..100 }", "fleet van { departure = 0 }",
        "break rest { duration = 30, max_driving = 70 }", "minimize total.duration",
    ),
    "no pause with a passenger aboard": (
        None, HUB, "place p { x = 10, y = 0 }\nplace q { x = 90, y = 0 }",
        "request r { from = p, to = q, max_ride = 500 }", "fleet van { shift = 220 }",
        "break rest { duration = 5, max_driving = 70 }",
    ),
    # Out in 20 at half speed; it then waits at a until the road is free.
    "waiting for less traffic": (
        30, "network { traffic = [(0, 50%), (100, 100%)] }", HUB, A, "fleet van { departure = 0 }",
        "minimize total.driving_time",
    ),
    "a pause sits out the slow half hour": (
        130, "network { traffic = [(0, 100%), (40, 50%), (70, 100%)] }", HUB,
        "customer a { x = 50, y = 0 }", "fleet van { departure = 0 }",
        "break rest { duration = 30, max_driving = 80 }", "minimize total.duration",
    ),
    # From 20 to 60: 30 in the first 30 at 2, then 10 on the slow piece, in the next 20, at 1.
    "a price by the hour on a curve": (
        70, "depot hub { x = 0, y = 0, window = 0..170 }", FAR,
        "station s { x = 60, y = 0, curve = [(0, 0), (50, 50), (80, 110)]",
        "price = [(0, 2), (90, 1)] }",
        f"fleet van {{ {EV} }}", "minimize total.cost",
    ),
    "a swap pays the price at its start": (
        60, "depot hub { x = 0, y = 0, window = 0..170 }", FAR,
        "station s { x = 60, y = 0, swap = 20, price = [(0, 3), (80, 1), (85, 2)] }",
        f"fleet van {{ {EV} }}", "minimize total.cost",
    ),
    # Each van takes 120 at a power of 0.15, which is 800 of the day's 1,440.
    "two long nights need two plugs": (
        2, "depot hub { x = 0, y = 0, overnight = true, power = 0.15",
        "plugs = 0..3, plug_cost = 1 }",
        FAR, TWIN, "fleet van { capacity = 10, battery = 120, energy = arc.distance }",
        "minimize total.cost",
    ),
    "two short nights share a plug": (
        1, "depot hub { x = 0, y = 0, overnight = true, power = 0.17",
        "plugs = 0..3, plug_cost = 1 }",
        FAR, TWIN, "fleet van { capacity = 10, battery = 120, energy = arc.distance }",
        "minimize total.cost",
    ),
    # Both are back at 20 and need 10 to go again. The grid feeds one at a time.
    "the grid makes a reload wait": (
        60, "depot hub { x = 0, y = 0, power = 1, grid = 1.5 }",
        *(f"customer c{k} {{ x = 10, y = 0, delivery = 8 }}" for k in range(4)),
        "fleet van { count = 2, trips = 2, capacity = 10, battery = 30, energy = arc.distance }",
        "minimize max(route.end for route)",
    ),
}  # fmt: skip


@pytest.mark.parametrize("name", CASES)
def test_a_worked_case(name):
    answer, *lines = CASES[name]
    if answer is None:
        assert solved(spec(*lines)).status == "infeasible"
    else:
        assert optimum(spec(*lines)) == pytest.approx(answer, abs=1e-4)


@pytest.mark.parametrize(
    ("lines", "note"),
    [
        (
            ("fleet van { trips = unlimited }", "require route.trips >= 9 for route"),
            "trips are left",
        ),
        (("fleet van {}", "break rest { duration = 1, max_driving = 2 }"), "more than 6 times"),
    ],
)
def test_what_the_model_leaves_out_is_not_called_infeasible(lines, note):
    outcome = solved(spec(HUB, A, *lines))
    assert outcome.status == "unknown" and note in outcome.notes[0]


TRAFFIC = "traffic = [(0, 50%), (100, 100%)]"


@pytest.mark.parametrize(
    ("lines", "words"),
    [
        ((HUB, f"fleet van {{ speed = [1, 2], {TRAFFIC} }}"), ":3:.* a choice of speed"),
        (
            (
                HUB,
                f"fleet van {{ {TRAFFIC} if arc.to.x > 0 else [(0, 100%)] }}",
                "break b { duration = 5, max_driving = 9 }",
            ),
            ":4:.* breaks",
        ),
        (
            (HUB, f"fleet van {{ {TRAFFIC}, battery = 50", "energy = arc.speed }"),
            ":4:.*`arc.speed`",
        ),
        (
            (
                "depot hub { x = 0, y = 0, overnight = true, curve = [(0, 0), (50, 9), (80, 99)] }",
                f"fleet van {{ {EV} }}",
            ),
            ":2:.* a night on a charging curve",
        ),
    ],
)
def test_a_combination_without_rows_is_refused_at_its_line(lines, words):
    with pytest.raises(SpecError, match=words):
        solved(spec(A, *lines))
