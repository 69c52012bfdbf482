"""A day with all that reports show, built by hand to test them apart from the solvers."""

import itertools

import numpy as np
from attrs import evolve

from evrpdsl import SpecError
from evrpdsl.language import compile_spec
from evrpdsl.model.plan import (
    BreakTaken,
    ChargingSite,
    NightStay,
    Plan,
    PlugUse,
    PowerStep,
    Route,
    Stop,
    Value,
    with_reports,
)
from evrpdsl.model.problem import Charger
from evrpdsl.model.profiles import Profile, Traffic
from evrpdsl.report.formats import Reports

SPEC = """
problem "A day"
network { speed = 30 km/h }
depot hub { lat = 52.50, lon = 13.40, window = 07:00..19:00, service = 10 min }
customer a { lat = 52.52, lon = 13.43, delivery = 80 kg, window = 08:00..10:00 }
customer b { lat = 52.48, lon = 13.44, delivery = 50 kg }
customer c { lat = 52.51, lon = 13.36, delivery = 20 kg }
fleet van { capacity = 100 kg, battery = 40 kWh, energy = arc.distance * 0.2 kWh/km }
"""
DETAILS = {"Name": "=Müller & <Söhne>", "Phone": "030 1234", "Route": "old"}


class Grid:
    """Streets that run east and north."""

    def __init__(self, works=True):
        self.works = works

    def legs(self, positions):
        if not self.works:
            raise SpecError.at(None, "the server is gone")
        return [[a, (b[0], a[1]), b] for a, b in itertools.pairwise(positions)]

    def streets(self, box):
        west, south, east, north = box
        across = [[(west, y / 100), (east, y / 100)] for y in range(5247, 5254)]
        up = [[(x / 100, south), (x / 100, north)] for x in range(1335, 1346)]
        return [(k % 3, line) for k, line in enumerate(across + up)]


def day_problem(roads=None):
    problem = compile_spec(SPEC)
    hub, a, *others = problem.sites
    price = Profile((0.0, 360.0, 1320.0), (0.1, 0.3, 0.1), 1440.0)
    hub = evolve(hub, overnight=True, grid=0.5, max_plugs=2, price=price)
    van = evolve(
        problem.fleets[0],
        roads=roads,
        depot_chargers={0: Charger((0.0, 40.0), (0.0, 200.0))},
        traffic=Traffic(times=(0.0, 480.0, 570.0), period=1440.0, shares=np.array([[1, 0.6, 1]])),
    )
    units = evolve(problem.units, power_scale=60.0, names={**problem.units.names, "power": "kW"})
    return evolve(
        problem, sites=(hub, evolve(a, details=DETAILS), *others), fleets=(van,), units=units
    )


def day_plan(roads=None):
    def stop(name, kind, times, load, battery, **more):
        times = dict(zip(("arrival", "start", "departure"), times, strict=True))
        return Stop(id=name, kind=kind, load=load, battery=battery, **times, **more)

    def power(*steps):
        return tuple(PowerStep(start=a, end=b, power=level) for a, b, level in steps)

    nights = power((1320, 1440, 6), (1440, 1500, 12)), power((1380, 1980, 1.2))
    first = Route(
        fleet="van", distance=150.0, duration=365.0, energy=30.0,
        stops=(
            stop("hub", "depot", (None, 450, 460), 80, 40),
            stop("a", "customer", (500, 500, 520), 0, 30, delivered=80),
            stop("hub", "reload", (600, 615, 645), 50, 28, charged=6, wait=15),
            stop("b", "customer", (750, 750, 760), 0, 20, delivered=50),
            stop("hub", "depot", (815, 815, None), 0, 16),
        ),
        breaks=(BreakTaken(name="lunch", start=700, duration=30),),
        night=NightStay(start=1320, end=1500, charged=24, power=nights[0]),
    )  # fmt: skip
    second = Route(
        fleet="van", distance=60.0, duration=130.0, energy=12.0,
        stops=(
            stop("hub", "depot", (None, 600, 610), 20, 40),
            stop("c", "customer", (670, 670, 675), 0, 34, delivered=20),
            stop("hub", "depot", (730, 730, None), 0, 28),
        ),
        night=NightStay(start=1380, end=1980, charged=12, power=nights[1]),
    )  # fmt: skip
    uses = (
        PlugUse(plug=1, route=1, start=615, end=645, charged=6, power=power((615, 645, 12))),
        PlugUse(plug=1, route=1, start=1320, end=1500, charged=24, night=True, power=nights[0]),
        PlugUse(plug=2, route=2, start=1380, end=1980, charged=12, night=True, power=nights[1]),
    )
    problem = day_problem(roads)
    plan = Plan(
        status="feasible",
        problem=problem.name,
        objectives=(Value("distance", 210.0, "km"),),
        totals=(Value("duration", 495.0, "min"),),
        routes=(first, second),
        charging=(ChargingSite(id="hub", plugs=2, peak=13.2, uses=uses),),
        units=problem.units.names,
    )
    return with_reports(plan, Reports(problem))
