"""Whatever state the cache is in, the compiled code gives the right answer."""

import contextlib
import errno
import os
import shutil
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
print(load_module("probe", {SOURCE!r}, (), lambda: None).entry._call(21))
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


def test_a_read_only_cache_is_still_read(folder, monkeypatch):
    had_to_compile()

    # Permissions would not stop root, as whom tests often run.
    def refusing(operation):
        def guarded(path, *arguments, **options):
            if str(path).startswith(str(folder)):
                raise OSError(errno.EROFS, "Read-only file system")
            return operation(path, *arguments, **options)

        return guarded

    for name in ("makedirs", "mkdir", "utime"):
        monkeypatch.setattr(os, name, refusing(getattr(os, name)))
    assert not had_to_compile()
    assert had_to_compile(SOURCE.replace("2.0", "3.0"), answer=63)


def test_processes_may_fill_it_at_the_same_time(folder):
    with contextlib.ExitStack() as stack:
        command = (sys.executable, "-c", IN_ANOTHER_PROCESS)
        processes = [stack.enter_context(started(*command)) for _ in range(3)]
        assert [process.communicate() for process in processes] == [("42.0\n", "")] * 3
    assert len(list(folder.iterdir())) == 1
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
