import contextlib
import json
import os
import subprocess
from pathlib import Path

import pytest

from evrpdsl.cli.examples import shipped_examples
from tests.app.helpers import BRIEFLY, EVRPC, FARM, FRONT, RANGE, run, started, values, write

ODD_NAME = "[bold]Müller 東京[/] :smile:"


def test_solve_prints_routes_and_why_it_stopped():
    code, out, _ = run("solve", RANGE, *BRIEFLY)
    assert code == 0
    assert "hub > plug [+50] > farm > plug [+" in out
    assert "distance 200" in out
    assert "stopped: " in out


def test_json_is_the_plan_file(farm):
    result = run("solve", farm, "--set", "size=110", "--json", "--out", "plan.json", *BRIEFLY)
    assert result.json == json.loads(Path("plan.json").read_text())
    assert (values(result.json), result.json["parameters"]) == ([160], {"size": "110"})


def test_what_a_plugin_prints_stays_out_of_the_json(farm, tmp_path):
    source = "from evrpdsl.plugins import Plugin\nprint('hello')\nclass Mute(Plugin):\n  name = 'm'"
    result = run("solve", farm, "--json", "--plugin", write(tmp_path, "p.py", source), *BRIEFLY)
    assert values(result.json) == [200]
    assert "hello" in result.err


def test_no_plan_is_exit_1_and_still_written(farm):
    result = run("solve", farm, "--set", "size=50", "--out", "plan.json", "--report", "r.html")
    plan = json.loads(Path("plan.json").read_text())
    assert (result.code, plan["status"]) == (1, "infeasible")
    assert "farm" in plan["reasons"][0]
    assert "farm" in result.out
    assert Path("r.html").exists()


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("solve absent.evrp", "absent.evrp"),
        ("solve .", "cannot read"),
        ("solve farm.evrp --set size", "NAME=VALUE"),
        ("solve farm.evrp --set sise=3", "size"),
        ("solve farm.evrp --time soon", "2min"),
        ("solve farm.evrp --seed x", "--seed"),
        ("solve farm.evrp --fast", "--fast"),
        ("solve farm.evrp --format csv", "cevrp"),
        ("solve farm.evrp --start absent.json", "absent.json"),
        ("solve farm.evrp --plugin absent.py", "absent.py"),
        ("solve farm.evrp --method exact --solver absent", "absent"),
        ("solve farm.evrp --out nowhere/plan.json", "no folder nowhere"),
        ("solve farm.evrp --out .", "it is a folder"),
        ("solve farm.evrp --out farm.evrp", "an input"),
        ("solve farm.evrp --out a.csv --report a.csv", "another output"),
        ("solve farm.evrp --report plan.pdf", ".geojson"),
        ("verify farm.evrp farm.evrp", "farm.evrp"),
        ("milp farm.evrp -o model.doc", ".lp"),
        ("import farm.evrp", "not a benchmark"),
        ("init parcel", "did you mean `parcels`"),
        ("compare absent.json", "absent.json"),
        ("sweep farm.evrp", "--vary"),
        ("sweep farm.evrp --vary sise=1,2", "did you mean `size`"),
        ("sweep farm.evrp --vary size=a,b", "`a`"),
    ],
)
def test_bad_input_is_exit_2_before_any_search(farm, monkeypatch, arguments, words):
    monkeypatch.setattr("evrpdsl.search.prepare", lambda *_: pytest.fail("the search began"))
    code, out, err = run(*arguments.split())
    assert (code, out) == (2, "")
    assert words in err


def test_an_output_may_not_replace_a_table():
    run("init")
    before = Path("orders.csv").read_bytes()
    code, _, err = run("solve", "parcels.evrp", "--report", "orders.csv", *BRIEFLY)
    assert (code, Path("orders.csv").read_bytes()) == (2, before)
    assert "an input" in err


def test_a_fault_of_ours_is_a_message(farm, monkeypatch):
    monkeypatch.setattr("evrpdsl.explain.proofs", lambda problem: 1 / 0)
    code, _, err = run("solve", farm)
    assert code == 70
    assert "ZeroDivisionError" in err
    assert "Traceback" not in err


def test_check_says_what_it_understood(farm):
    code, out, _ = run("check", farm)
    assert code == 0
    assert all(words in out for words in ("1 customer", "1 station", "battery 100", "size = 100"))
    assert run("check", farm, "--set", "size=50").code == 1
    assert "5.5" in run("check", FRONT).out  # the crisp demand


def test_verify_lists_broken_rules_and_completes_schedules(farm, tmp_path):
    direct = write(tmp_path, "plan.json", '{"routes": [{"stops": ["hub", "farm", "hub"]}]}')
    code, out, _ = run("verify", farm, direct)
    assert code == 1
    assert "Broken rules" in out
    result = run("verify", farm, direct, "--set", "size=130", "--json")
    assert (result.code, result.json["routes"][0]["stops"][-1]["battery"]) == (0, 10)


def test_verify_points_out_a_forgotten_setting(farm):
    run("solve", farm, "--set", "size=120", "--out", "plan.json", *BRIEFLY)
    code, out, _ = run("verify", farm, "plan.json")
    assert code == 1
    assert '--set size="120"' in out


def test_kernel_and_milp_write_code(farm):
    compile(run("kernel", farm).out, "kernel", "exec")
    assert run("milp", farm, "-o", "model.lp", "-o", "model.md").code == 0
    assert "min" in Path("model.lp").read_text()
    assert Path("model.md").read_text().startswith("#")


def test_an_imported_benchmark_solves_as_the_file_does(tmp_path):
    file = write(tmp_path, "tiny.txt", "2 10\n6 6\n0 0\n3 4\n6 8\n")
    assert run("import", file, "-o", "copy").code == 0
    (spec,) = Path("copy").glob("*.evrp")
    for each in (file, spec):
        assert values(run("solve", each, "--json", *BRIEFLY).json) == [30]


@pytest.mark.parametrize("name", shipped_examples())
def test_each_example_is_copied_whole(name):
    assert run("init", name).code == 0
    checked = run("check", f"{name}.evrp")
    if "needs the extra `roads`" in checked.err:
        pytest.skip("the extra `roads` is not installed")
    assert (checked.code, checked.err) == (0, "")


def test_init_keeps_a_changed_file(tmp_path):
    mine = write(tmp_path, "orders.csv", "mine")
    assert run("init").code == 2
    assert (mine.read_text(), Path("parcels.evrp").exists()) == ("mine", False)
    assert run("init", "--force").code == 0


def test_names_are_neither_markup_nor_terminal_commands(tmp_path):
    write(tmp_path, "c.csv", f"id,x,y\n{ODD_NAME},60,0\nred\x9b31m\u202e,60,0\n")
    spec = FARM.replace("customer farm { x = 60, y = 0 }", 'customers from "c.csv"')
    _, out, _ = run("solve", write(tmp_path, "odd.evrp", spec), *BRIEFLY)
    assert ODD_NAME in out
    assert "red?31m" in out


def test_an_ascii_terminal_and_a_closed_pipe_lose_no_plan(tmp_path):
    spec = write(tmp_path, "odd.evrp", FARM.replace("customer farm", f'customer "{ODD_NAME}"'))
    command = [*EVRPC, "solve", spec, *BRIEFLY, "--out", "plan.json"]
    ascii_only = os.environ | {"PYTHONIOENCODING": "ascii"}
    shown = subprocess.run(command, capture_output=True, text=True, env=ascii_only)
    assert (shown.returncode, shown.stderr) == (0, "")
    assert "M\\xfcller" in shown.stdout
    Path("plan.json").unlink()
    with started(*command) as process:
        process.stdout.close()
        assert (process.wait(), process.stderr.read()) == (0, "")
    assert values(json.loads(Path("plan.json").read_text())) == [200]


def test_progress_animates_only_on_a_terminal():
    pty = pytest.importorskip("pty")
    screen, terminal = pty.openpty()
    command = [*EVRPC, "solve", RANGE, "--method", "alns", "--time", "0.5", "--json"]
    with started(*command, stderr=terminal, env=os.environ | {"TERM": "xterm"}) as process:
        os.close(terminal)
        shown = b""
        with contextlib.suppress(OSError):  # how Linux tells that the other end has closed
            while chunk := os.read(screen, 4096):
                shown += chunk
        os.close(screen)
        assert values(json.loads(process.stdout.read())) == [200]
    assert b"\x1b[" in shown
    assert b"distance 200" in shown
    plain = run(*command[len(EVRPC) :]).err
    assert ("distance 200" in plain, "\x1b" in plain) == (True, False)
