"""The examples in the README and the manual work as written.

Each page is worked through in one folder. `evrp` fences are compiled, and solved if they open
with `# Answer: N`. `sh` and `python` fences are run. One marked `file=NAME` is saved as NAME.
"""

import os
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import evrpdsl
from evrpdsl.cli.app import COMMANDS
from tests.app.helpers import ROOT, run, write

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
FENCE = re.compile(r"^```(\w*)(?: file=(\S+))?\n(.*?)^```$", re.MULTILINE | re.DOTALL)
ANSWER = re.compile(r"# Answer: (-?\d+(?:\.(\d+))?)")


def check_spec(text, plugins):
    problem = evrpdsl.loads(text, plugins=plugins)
    if answer := ANSWER.match(text):
        plan = problem.solve(iterations=3000, workers=1)
        last_digit = 10.0 ** -len(answer[2] or "000")
        assert plan.status == "feasible"
        assert plan.objectives[-1].value == pytest.approx(float(answer[1]), abs=last_digit)


def check_commands(text):
    """Plain `evrpc` lines run in this process, for speed; the rest in a shell."""
    for line in text.replace("\\\n", " ").splitlines():
        words = shlex.split(line, comments=True)
        expected = 1 if "# exit 1" in line else 0
        if words[:1] == ["evrpc"] and not {"|", ">", "&&"} & set(words):
            code, out, err = run(*words[1:])
        else:
            path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
            ended = subprocess.run(
                ["bash", "-ec", line], capture_output=True, env=os.environ | {"PATH": path}
            )
            code, out, err = ended.returncode, ended.stdout, ended.stderr
        assert code == expected, f"{line}\n{out}\n{err}"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_examples(page, tmp_path):
    shutil.copytree(ROOT / "specs", tmp_path / "specs")
    plugins, namespace = [], {}
    for language, name, text in FENCE.findall(page.read_text(encoding="utf-8")):
        if name:
            saved = write(tmp_path, name, text)
            plugins += [saved] if language == "python" else []
        if language == "evrp":
            check_spec(text, plugins)
        elif language == "sh":
            check_commands(text)
        elif language == "python" and not name:
            exec(compile(text, page.name, "exec"), namespace)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_files(page):
    prose = re.sub("`[^`\n]*`", "", FENCE.sub("", page.read_text(encoding="utf-8")))
    targets = re.findall(r"\]\((?!https?:|#)([^)#]+)", prose)
    assert [target for target in targets if not (page.parent / target).exists()] == []


@pytest.mark.parametrize("command", COMMANDS)
def test_every_option_is_documented(command):
    manual = (ROOT / "docs" / "cli.md").read_text(encoding="utf-8")
    options = set(re.findall(r"--[a-z]+", run(command, "--help").out))
    assert f"`{command} " in manual
    assert {option for option in options if option not in manual} == set()
