"""Whatever state the cache is in, the compiled code gives the right answer."""

import contextlib
import os
import shlex
import subprocess
import sys
from functools import partial
from pathlib import Path

import pytest
from numba.core.errors import TypingError

from evrpdsl.kernel.jit import cache, linking
from evrpdsl.kernel.specialisation import load_spec
from tests.app.helpers import started

SOURCE = """
from evrpdsl.kernel.native import Record, compiled, plugin_function

FACTOR = 2.0

class Given(Record):
    value: float

@compiled
def scale(value: float) -> float:
    return FACTOR * value

@compiled
def answer(given: Given) -> float:
    return scale(given.value)
"""
IN_ANOTHER_PROCESS = """
import sys
from functools import partial
from evrpdsl.kernel.jit.cache import load_entries
from evrpdsl.kernel.specialisation import load_spec
module = sys.modules[load_spec(sys.argv[1])]
(entry,) = load_entries(lambda: module, ["answer"], sources=sys.argv[1:], before_compiling=bool)
print(entry(module.Given(value=21)), "evrpdsl.kernel.jit.lowering" in sys.modules)
"""


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("EVRPC_CACHE", str(tmp_path / "cache"))
    return tmp_path / "cache"


def had_to_compile(source=SOURCE, answer=42):
    """Load the code as a new process would."""
    compiled, module = [], sys.modules[load_spec(source)]
    cache._entries.clear()
    (entry,) = cache.load_entries(
        lambda: module, ["answer"], sources=[source], before_compiling=partial(compiled.append, 1)
    )
    assert entry(module.Given(value=21)) == answer
    return bool(compiled)


def in_another_process(*prefix, source=SOURCE):
    return started(*prefix, sys.executable, "-c", IN_ANOTHER_PROCESS, source)


def test_code_is_compiled_once_for_each_source():
    assert had_to_compile()
    assert not had_to_compile()


@pytest.mark.parametrize(
    ("old", "new", "answer", "further_units"),
    [
        ("2.0", "3.0", 63, 1),
        ("    value: float\n", "    other: int\n    value: float\n", 42, 1),
        (
            "value: float) -> float:\n    return FACTOR * value",
            "value):\n    return -value",
            -21,
            1,
        ),
        ("FACTOR = ", "# A remark.\nFACTOR = ", 42, 0),
    ],
    ids=["a constant", "a record", "a function without types", "a remark"],
)
def test_only_the_functions_that_differ_are_compiled_again(folder, old, new, answer, further_units):
    had_to_compile()
    assert had_to_compile(SOURCE.replace(old, new), answer)
    assert len(list((folder / "units").iterdir())) == 2 + further_units


def test_a_float_is_never_cut_down_to_a_declared_integer():
    with pytest.raises(TypingError, match="scale has a float"):
        had_to_compile(SOURCE.replace("(value: float)", "(value: int)"))


@pytest.mark.parametrize(
    "damage",
    [
        Path.unlink,
        lambda path: path.write_bytes(path.read_bytes()[:50]),
        lambda path: path.write_bytes(path.read_bytes().replace(b"e", b"f")),
    ],
    ids=["missing", "cut short", "altered"],
)
def test_damaged_entries_are_compiled_again_and_mended(folder, damage):
    had_to_compile()
    for path in (*folder.glob("code/*"), *folder.glob("units/*")):
        damage(path)
    assert had_to_compile()
    assert not had_to_compile()


def test_a_cache_that_cannot_be_made_only_costs_time(folder):
    folder.write_text("a file stands where the folder should")
    assert had_to_compile()
    assert had_to_compile()


def test_a_read_only_cache_is_still_read(folder):
    had_to_compile()
    for path in (folder, *folder.rglob("*")):
        path.chmod(0o555)
    # Root ignores permissions, unless it gives up the right to.
    humbled = ("setpriv", "--bounding-set=-dac_override") if os.access(folder, os.W_OK) else ()
    attempt = f"{shlex.join(humbled)} test ! -w {shlex.quote(str(folder))}"
    if subprocess.run(attempt, shell=True, capture_output=True, check=False).returncode:
        pytest.skip("no folder can be made read-only here")
    with in_another_process(*humbled) as process:
        assert process.communicate() == ("42.0 False\n", "")


def test_another_processor_gets_code_of_its_own(monkeypatch):
    had_to_compile()
    system, _, features = linking.processor()
    monkeypatch.setattr(linking, "processor", lambda: (system, "generic", features))
    monkeypatch.setattr(cache, "_compiler", cache._compiler.__wrapped__)
    assert had_to_compile()


def test_processes_that_start_together_compile_once():
    with contextlib.ExitStack() as stack:
        processes = [stack.enter_context(in_another_process()) for _ in range(3)]
        answers = sorted(process.communicate() for process in processes)
    assert answers == [("42.0 False\n", ""), ("42.0 False\n", ""), ("42.0 True\n", "")]


@pytest.mark.parametrize(
    ("two", "is_compiled_again"),
    [
        ("def two(): return math.gamma(3.0)", False),
        ("A = np.full(10**6, 2)\ndef two(): return A[7]", True),
    ],
    ids=["a helper of numba's", "an array's address"],
)
def test_a_plugins_kernel_code_is_right_in_the_next_process_too(two, is_compiled_again):
    code = f"def twice(x): return x * two()\n{two}"
    source = SOURCE.replace("FACTOR = 2.0", f"twice = plugin_function('twice', {code!r})")
    source = source.replace("FACTOR * value", "twice(value)")
    assert had_to_compile(source)
    with in_another_process(source=source) as process:
        assert process.communicate() == (f"42.0 {is_compiled_again}\n", "")
