"""The plan file. `format_1.json` stands for files that users have saved, and must never change."""

import json
import math
import random
from pathlib import Path

import pytest
from attrs import evolve

from evrpdsl.data import read_text
from evrpdsl.model.diagnostics import SpecError
from evrpdsl.model.plan_file import plan_from_dict, plan_to_dict, plan_to_json, read_plan
from evrpdsl.schedule import start_from, verify
from tests.support.specs import Spec, plan_of

STORED = Path(__file__).with_name("format_1.json")
TEXT = STORED.read_text(encoding="utf-8")
ODD_VALUES = (None, True, -1, 0, 1.5, 1e250, 10**400, "", "x", "\ud800", [], [[]], {}, {"id": 1})
MIXED = """
depot hub { x = 0, y = 0 }
customer a { x = 10, y = 0, delivery = 15, split = true, window = 20..90 }
station s { x = 5, y = 0, curve = [(0%, 0), (50%, 2), (100%, 9)] }
place p { x = 3, y = 3 }
place q { x = 6, y = 3 }
request u { from = p, to = q }
fleet van { capacity = 10, battery = 22, speed = [1, 2], energy = arc.distance }
minimize total.duration
"""


def test_the_stored_file_survives_a_round_trip(tmp_path):
    plan = read_plan(STORED)
    assert plan.routes[0].stops[1].delivered == {"weight": 100, "volume": 1}
    assert plan_to_dict(plan) == json.loads(TEXT)
    plan.save(tmp_path / "plan.json")
    assert read_plan(tmp_path / "plan.json") == plan


def test_each_stop_has_a_line_of_its_own():
    lines = plan_to_json(read_plan(STORED)).splitlines()
    assert sum(line.strip().startswith('{"id"') for line in lines) == 5


def test_no_infinity_is_written():
    plan = evolve(read_plan(STORED), bound=-math.inf, gap=math.nan, history=((0.1, math.inf),))
    written = json.loads(plan_to_json(plan), parse_constant=pytest.fail)
    assert "bound" not in written


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32"])
def test_unicode_in_any_form(tmp_path, encoding):
    (tmp_path / "plan.json").write_bytes(TEXT.replace("\n", "\r\n").encode(encoding))
    assert read_plan(tmp_path / "plan.json") == read_plan(STORED)


def test_a_legacy_code_page(tmp_path):
    (tmp_path / "plan.json").write_bytes('{"routes": [["Müller & Söhne"]]}'.encode("cp1252"))
    assert read_plan(tmp_path / "plan.json", read_text).routes[0].stops[0].id == "Müller & Söhne"


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ('{"routes": [\n  ["hub" "a"]]}', "plan.json:2:10: error: this is not a JSON plan"),
        ("", "not a JSON plan"),
        ("[" * 100_000, "nested too deeply"),
        ("[1]", "the plan must be an object, but is a list"),
        ("{}", "has no `routes`"),
        ('{"format": 2, "routes": []}', "in format 2.*\n.*upgrade"),
        ('{"routes": [], "routes": []}', "`routes` stands twice"),
        ('{"routes": [[], ["a", {"start": 1}]]}', "route 2, stop 2 has no `id`"),
        ('{"routes": [[{"id": "a", "start": "8:00"}]]}', "stop 1, `start` must be a finite number"),
        ('{"routes": [[{"id": "a", "charged": NaN}]]}', "`charged` must be a finite number"),
        ('{"status": "great"}', "`status` must be one of"),
    ],
    ids=lambda value: value[:30],
)
def test_a_damaged_file_gets_a_located_error(tmp_path, text, words):
    (tmp_path / "plan.json").write_text(text)
    with pytest.raises(SpecError, match=words):
        read_plan(tmp_path / "plan.json")


def test_a_missing_file(tmp_path):
    with pytest.raises(SpecError, match="cannot read the plan"):
        read_plan(tmp_path / "none.json")


def test_a_misspelt_field_is_not_passed_over_silently():
    assert "strat" in plan_of([{"id": "a", "strat": 5}]).notes[0]


def test_mutated_bytes_give_a_plan_or_an_error(tmp_path):
    dice, refused = random.Random(1), 0
    for _ in range(300):
        data = bytearray(STORED.read_bytes())
        place = dice.randrange(len(data))
        data[place : place + dice.choice((0, 1, 1, 9))] = dice.randbytes(dice.choice((0, 1)))
        (tmp_path / "plan.json").write_bytes(data)
        try:
            json.loads(plan_to_json(read_plan(tmp_path / "plan.json")))
        except SpecError as error:
            assert "plan.json" in str(error)
            refused += 1
    assert 50 < refused < 300


def _slots(value):
    keys = (
        value if isinstance(value, dict) else range(len(value)) if isinstance(value, list) else ()
    )
    for key in keys:
        yield value, key
        yield from _slots(value[key])


def test_mutated_values_give_a_verdict_or_an_error():
    problem, dice, verdicts = Spec(MIXED).compile(), random.Random(2), set()
    sound = plan_to_json(verify(problem, plan_of("hub a hub", "hub p q s a hub")))
    for _ in range(250):
        data = json.loads(sound)
        for _ in range(dice.choice((1, 1, 3))):
            holder, key = dice.choice(list(_slots(data["routes"])) or [(data, "routes")])
            if dice.random() < 0.3:
                del holder[key]
            else:
                odd = dice.choice((*ODD_VALUES, *problem.index, "u"))
                holder[key] = json.loads(json.dumps(odd))
        try:
            plan = plan_from_dict(data)
            start_from(problem, plan)
            verdicts.add(json.loads(plan_to_json(verify(problem, plan)))["status"])
        except SpecError:
            verdicts.add("refused")
    assert verdicts == {"feasible", "unknown", "refused"}
