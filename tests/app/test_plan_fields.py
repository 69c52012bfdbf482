"""Breaks, waits, nights and plugs in the plan file."""

import json

import pytest

from evrpdsl import SpecError
from evrpdsl.model.plan import (
    BreakTaken,
    ChargingSite,
    NightStay,
    Plan,
    PlugUse,
    PowerStep,
    Route,
    Stop,
)
from evrpdsl.model.plan_file import plan_from_dict, read_plan


def test_all_of_a_fleets_day_is_read_as_it_was_written(tmp_path):
    power = (PowerStep(start=1320, end=1380, power=11), PowerStep(start=1380, end=1440, power=0))
    stops = (Stop(id="hub"), Stop(id="hub", kind="reload", charged=4, wait=0.0), Stop(id="hub"))
    routes = (
        Route(
            stops=stops,
            breaks=(BreakTaken(name="lunch", start=720, duration=30),),
            night=NightStay(start=1320, end=1440, charged=11, power=power),
        ),
        Route(stops=stops, breaks=()),
        Route(stops=stops),
    )
    use = PlugUse(plug=1, route=1, start=1320, end=1440, charged=11, night=True, power=power)
    sites = (ChargingSite(id="hub", plugs=1, peak=11, uses=(use,)), ChargingSite(id="s", plugs=0))
    plan = Plan(status="feasible", routes=routes, charging=sites)
    plan.save(tmp_path / "plan.json")
    assert read_plan(tmp_path / "plan.json") == plan
    written = json.loads((tmp_path / "plan.json").read_text())
    assert written["format"] == 1
    assert [route.get("breaks") for route in written["routes"][1:]] == [[], None]


def test_a_faulty_break_is_named_by_its_place():
    with pytest.raises(SpecError, match="route 1, break 1 has no `start`"):
        plan_from_dict({"routes": [{"stops": ["hub"], "breaks": [{"name": "lunch"}]}]})
