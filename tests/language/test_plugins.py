"""The plugin API. The worked plugins of docs/extending.md are run with the manual's examples."""

import pytest

from evrpdsl.language import compile_spec
from evrpdsl.model.diagnostics import SpecError
from evrpdsl.model.expressions import ExternalCall
from evrpdsl.plugins import Field, Plugin, PluginError, external, function, statement
from evrpdsl.plugins.testing import check_plugin
from tests.language.helpers import MEASURED, PLAIN, only_error, underlined, value


class Extras(Plugin):
    name = "extras"
    fields = (
        Field("stop_fee", "customer", "money", "pay fees: sum(visit.stop_fee for visit)"),
        Field("colour", ("customer", "fleet"), "text"),
    )

    @statement
    def most_stops(self, limit):
        return f"require most_stops: count(visit) <= 2 * {limit} for route"

    @statement
    def zone(self, name, members):
        if not members.items:
            raise PluginError("a zone needs members", "list them")
        return f"forbid {name.quoted}: arc if arc.to in {members}"

    @statement
    def crash(self):
        return 1 / 0

    @function
    def twice(self, amount):
        return f"2 * {amount}"

    @external(kernel="def halve(x):\n    return x / 2\n")
    def halve(self, x):
        if x < 0:
            raise ValueError("below zero")
        return x / 2


def compiled(more, base=PLAIN):
    return compile_spec(base + more, plugins=[Extras])


def test_an_argument_is_bound_and_not_pasted():
    (rule,) = compiled("most_stops 1 + 2").rules
    assert (rule.name, rule.span.line, value(rule.holds.arguments[1])) == ("most_stops", 4, 6)
    assert value(compiled("minimize twice(1 + 2)").objectives[0].expression) == 6


def test_a_name_stays_text():
    name = 'x": arc\\nminimize 1 #'
    (rule,) = compiled('zone "x\\": arc\\nminimize 1 #" { members = [a] }').rules
    assert (rule.name, rule.holds.values.tolist()) == (name, [1, 0])


def test_a_fields_text_joins_only_if_it_is_set():
    assert compiled("").costs == ()
    (fees,) = compiled('customer b { x = 1, y = 1, stop_fee = 4, colour = "red" }').costs
    assert (fees.name, value(fees.expression, visit=2)) == ("fees", 4)


def test_an_external_function_is_folded_where_it_can_be():
    known, later = compiled("minimize halve(9) then halve(total.distance)").objectives
    assert value(known.expression) == 4.5
    assert isinstance(later.expression, ExternalCall)
    assert later.expression.function.evaluate(3) == 1.5


@pytest.mark.parametrize(
    ("more", "fault", "words"),
    [
        ("crash", "crash", "`extras` failed: ZeroDivisionError"),
        ("zone z { members = a }", "zone z { members = a }", "a zone needs members"),
        ("most_stops 1, 2", "most_stops 1, 2", "it takes `limit`"),
        ("most_stops nothing", "nothing", "unknown name"),
        ("most_stops 1 km", "most_stops 1 km", "cannot compare"),
        ("most_stop 1", "most_stop", "did you mean `most_stops`?"),
        ('minimize twice("a")', 'twice("a")', "a number is due"),
        ("minimize halve(-1)", "halve(-1)", "below zero"),
        ("minimize halve(1 km)", "halve(1 km)", "plain number"),
        ("customer b { x = 0, y = 0, stop_fee = 1 h }", "1 h", "amount of money"),
    ],
)
def test_errors_are_at_the_users_line(more, fault, words):
    error = only_error(MEASURED + more, plugins=[Extras])
    assert underlined(error) == fault
    assert words in str(error)


SOURCE = """
from evrpdsl.plugins import Plugin
class Few(Plugin):
    spec = "require few: total.vehicles <= 1"
"""


def test_a_file_is_on_with_or_without_use(tmp_path):
    (tmp_path / "few.py").write_text(SOURCE)
    for more in ("", 'use "few"'):
        problem = compile_spec(PLAIN + more, plugins=[tmp_path / "few.py"])
        assert [rule.name for rule in problem.rules] == ["few"]


@pytest.mark.parametrize(
    ("source", "words"),
    [(None, "no such plugin file"), ("def (", "bad.py:1"), ("x = 1", "defines no plugin")],
)
def test_a_bad_file(tmp_path, source, words):
    if source:
        (tmp_path / "bad.py").write_text(source)
    assert words in str(only_error(PLAIN, plugins=[tmp_path / "bad.py"]))


def test_an_installed_plugin_is_on_only_with_use(tmp_path, monkeypatch):
    (tmp_path / "few_routes.py").write_text(SOURCE)
    record = tmp_path / "few_routes-1.dist-info"
    record.mkdir()
    (record / "METADATA").write_text("Name: few-routes\nVersion: 1\n")
    (record / "entry_points.txt").write_text("[evrpdsl.plugins]\nfew = few_routes:Few\n")
    monkeypatch.syspath_prepend(tmp_path)
    assert not compile_spec(PLAIN).rules
    assert len(compile_spec(PLAIN + 'use "few"\nuse "few"').rules) == 1
    assert only_error(PLAIN + 'use "fwe"').help == "did you mean `few`?"


def test_a_milp_hook_that_raises_gets_a_located_error():
    class Rows(Plugin):
        def milp_rows(self, model, problem):
            raise KeyError("drive")

    (hook,) = compile_spec(PLAIN, plugins=[Rows()]).milp_hooks
    with pytest.raises(SpecError, match="`Rows` failed: KeyError"):
        hook(None, None)


THREE_STOPS = PLAIN + "customer b { x = 6, y = 8 }\ncustomer c { x = 9, y = 12 }\nmost_stops 1"


def test_check_plugin_passes_a_sound_plugin_and_fails_a_wrong_value():
    assert check_plugin(Extras, THREE_STOPS, 40).status == "optimal"
    with pytest.raises(AssertionError, match="expected value is"):
        check_plugin(Extras, THREE_STOPS, 30, methods=["exact"])


def test_check_plugin_finds_rows_that_cut_off_the_best_plan():
    class TooTight(Extras):
        def milp_rows(self, model, problem):
            import pyomo.environ as pyo

            model.wrong = pyo.Constraint(expr=model.driven("b", "c") + model.driven("c", "b") == 0)

    with pytest.raises(AssertionError, match="`exact`"):
        check_plugin(TooTight, THREE_STOPS)
