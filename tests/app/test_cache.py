"""Whatever state the cache is in, the compiled code gives the right answer."""

import contextlib
import os
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from evrpdsl.kernel import cache
from tests.app.helpers import started

SOURCE = """
from evrpdsl.kernel.native import Entry

def double(value):
    return 2.0 * value

entry = Entry(double)
"""
IN_ANOTHER_PROCESS = f"""
from evrpdsl.kernel.cache import load_module
module = load_module("probe", {SOURCE!r}, (), lambda: None)
print(module.entry._call(21))
"""


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("EVRPC_CACHE", str(tmp_path / "cache"))
    return tmp_path / "cache"


def had_to_compile(source=SOURCE, answer=42):
    """Load the module as a new process would."""
    compiled = []
    module = cache.load_module("probe", source, (), lambda: compiled.append(True))
    del sys.modules[module.__name__]
    shutil.rmtree(cache._scratch() / module.__name__, ignore_errors=True)
    assert module.entry._call(21) == answer
    return bool(compiled)


def test_code_is_compiled_once_for_each_source():
    assert had_to_compile()
    assert not had_to_compile()
    assert had_to_compile(SOURCE.replace("2.0", "3.0"), answer=63)


@pytest.mark.parametrize("pattern", ["*.py", "*.nbi", "*.nbc", "checksum"])
@pytest.mark.parametrize(
    "damage",
    [
        Path.unlink,
        lambda path: path.write_bytes(path.read_bytes()[:20]),
        lambda path: path.write_bytes(path.read_bytes().replace(b"2", b"3") + b" "),
    ],
    ids=["missing", "cut short", "altered"],
)
def test_a_damaged_entry_is_compiled_again_and_mended(folder, pattern, damage):
    had_to_compile()
    damage(next(folder.rglob(pattern)))
    assert had_to_compile()
    assert not had_to_compile()


def test_a_cache_that_cannot_be_made_only_costs_time(folder):
    folder.write_text("a file stands where the folder should")
    assert had_to_compile()
    assert had_to_compile()


def test_a_read_only_cache_is_still_read(folder, tmp_path, monkeypatch):
    had_to_compile()
    for path in (folder, *folder.rglob("*")):
        path.chmod(0o555)
    # Root ignores permissions, unless it gives up the right to.
    humbled = ("setpriv", "--bounding-set=-dac_override") if os.access(folder, os.W_OK) else ()
    attempt = f"{shlex.join(humbled)} test ! -w {shlex.quote(str(folder))}"
    if subprocess.run(attempt, shell=True, capture_output=True, check=False).returncode:
        pytest.skip("no folder can be made read-only here")
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "home"))  # where numba would turn
    script = IN_ANOTHER_PROCESS + "print(module.entry._code.cache_hits)"
    with started(*humbled, sys.executable, "-c", script) as process:
        assert process.communicate() == ("42.0\n1\n", "")
    assert not (tmp_path / "home").exists()


def test_another_processor_gets_code_of_its_own(monkeypatch):
    had_to_compile()
    monkeypatch.setattr(cache.numba.config, "CPU_NAME", "generic")
    cache._fingerprint.cache_clear()
    assert had_to_compile()
    cache._fingerprint.cache_clear()


def test_processes_that_start_together_compile_once(folder):
    script = IN_ANOTHER_PROCESS + "print(module.entry._code.cache_hits)"
    with contextlib.ExitStack() as stack:
        processes = [stack.enter_context(started(sys.executable, "-c", script)) for _ in range(3)]
        answers = sorted(process.communicate() for process in processes)
    assert answers == [("42.0\n0\n", ""), ("42.0\n1\n", ""), ("42.0\n1\n", "")]
    assert not had_to_compile()


def test_a_plugins_kernel_code_is_loaded_from_the_cache_too():
    source = SOURCE.replace("import Entry", "import Entry, plugin_function").replace(
        "def double(value):\n    return 2.0 * value",
        'twice = plugin_function("twice", "def twice(x): return 2.0 * x")\n'
        "def double(value):\n    return twice(value)",
    )
    assert had_to_compile(source)
    script = IN_ANOTHER_PROCESS.replace(repr(SOURCE), repr(source))
    with started(sys.executable, "-c", script) as process:
        assert process.communicate() == ("42.0\n", "")
