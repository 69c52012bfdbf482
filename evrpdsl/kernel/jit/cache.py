"""Machine code, and the units that it is made of, kept under a hash of all that they depend on."""

import atexit
import contextlib
import functools
import hashlib
import importlib.util
import os
import pickle
import subprocess
import sys
import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path
from types import ModuleType

import llvmlite

from evrpdsl._cache import cache_folder, keep, recalled
from evrpdsl.kernel import native
from evrpdsl.kernel.jit import linking
from evrpdsl.kernel.jit.units import CompilationUnit, symbol_of, units_from
from evrpdsl.kernel.native import Entry

_LONGEST_WAIT = 120  # seconds, for another process that is compiling the same code
_WORTH_A_HELPER = 15_000  # of byte code: about a second of numba's work
# A plugin may use a large array or a C function. Such code is good for one process only.
_HOLDS_AN_ADDRESS = b"numba.dynamic.globals"
_lock, _is_helper = threading.RLock(), threading.Event()
_entries: dict[str, list[Entry]] = {}


def load_entries(
    module: Callable[[], ModuleType],
    names: Sequence[str],
    *,
    sources: Iterable[Path | str],
    before_compiling: Callable[[], None],
    plain: bool = False,
    meanwhile: Callable[[], None] | None = None,
) -> list[Entry]:
    """Functions `(Record) -> float` of a module, which is asked for only if they must be compiled.

    `module` must survive pickling. `sources` are the files of all the code that the functions
    reach, and any text that tells it apart. `plain` code is only for records that are `is_plain`.
    A second process, if there is one, runs `meanwhile` for as long as LLVM keeps this one busy.
    """
    key = f"{_compiler()} {names} {plain} {sorted(map(_digest, set(sources)))}"
    with _lock:
        if key not in _entries and native.INTERPRETED:
            _entries[key] = [Entry(getattr(module(), name)) for name in names]
        elif key not in _entries:
            if not (code := recalled(key, "code")):
                before_compiling()
                with _turn_to_compile(_digest(key)):
                    code = recalled(key, "code") or _compile(key, module, names, plain, meanwhile)
            _entries[key] = list(map(Entry, linking.load(code, len(names))))
        return _entries[key]


@functools.cache
def _digest(source: Path | str) -> str:
    content = source.read_bytes() if isinstance(source, Path) else source.encode()
    return hashlib.sha256(content).hexdigest()[:32]


@functools.cache
def _compiler() -> str:
    """What all machine code depends on. numba's version is read without importing it."""
    numba = importlib.util.find_spec("numba")
    assert numba is not None and numba.origin is not None
    own = Path(native.__file__), *Path(__file__).parent.glob("*.py")
    files = sorted(map(_digest, (*own, Path(numba.origin).with_name("_version.py"))))
    return _digest(f"{files} {sys.version} {llvmlite.__version__} {linking.processor()}")


def _key(unit: CompilationUnit) -> str:
    return f"{_compiler()} {unit.digest}"


def _compile(
    key: str,
    module: Callable[[], ModuleType],
    names: Sequence[str],
    plain: bool,
    meanwhile: Callable[[], None] | None,
) -> bytes:
    entries = [getattr(module(), name) for name in names]
    units = units_from(entries)
    missing = (unit for unit in units if not recalled(_key(unit), "units"))
    is_long = sum(len(unit.function.__code__.co_code) for unit in missing) > _WORTH_A_HELPER
    with _helper(module, names, meanwhile) if is_long else contextlib.nullcontext():
        bitcodes = list(map(_bitcode, units))
        code = linking.assemble(bitcodes, list(map(symbol_of, entries)), plain)
    if not any(_HOLDS_AN_ADDRESS in bitcode for bitcode in bitcodes):
        keep(key, "code", code)
    return code


def _bitcode(unit: CompilationUnit) -> bytes:
    if not (bitcode := recalled(_key(unit), "units")):
        from evrpdsl.kernel.jit.lowering import lower_unit  # numba is slow to import

        bitcode = lower_unit(unit)
        if _HOLDS_AN_ADDRESS not in bitcode:
            keep(_key(unit), "units", bitcode)
    return bitcode


def help_to_compile() -> None:
    """In a second process: take the units from the other end, until the first one is done."""
    _is_helper.set()
    module, names, meanwhile = pickle.load(sys.stdin.buffer)
    for unit in reversed(units_from(getattr(module(), name) for name in names)):
        _bitcode(unit)
    if meanwhile:
        meanwhile()


@contextlib.contextmanager
def _helper(*task: object) -> Iterator[None]:
    """Nothing waits for it, so if it fails that only costs time."""
    with contextlib.ExitStack() as cleanup:
        has_a_core = (os.cpu_count() or 1) > 1 and not _is_helper.is_set()
        if has_a_core and sys.executable and os.access(cache_folder(), os.W_OK):
            with contextlib.suppress(OSError):
                process = subprocess.Popen(
                    [sys.executable, "-P", "-c", f"import {__name__} as m; m.help_to_compile()"],
                    env={
                        **os.environ,
                        "PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path)),
                    },
                    stdin=subprocess.PIPE,
                    stdout=subprocess.DEVNULL,
                    stderr=subprocess.DEVNULL,
                )
                atexit.register(process.kill)  # an interrupted run leaves this thread behind
                cleanup.callback(process.wait)
                cleanup.callback(process.kill)
                assert process.stdin is not None
                with process.stdin:
                    pickle.dump(task, process.stdin)
        yield


@contextlib.contextmanager
def _turn_to_compile(name: str) -> Iterator[None]:
    """Runs that start together compile once: the others wait, unless that takes too long."""
    from filelock import FileLock

    with contextlib.ExitStack() as held:
        with contextlib.suppress(OSError, NotImplementedError):  # a timeout is an OSError too
            (cache_folder() / "locks").mkdir(parents=True, exist_ok=True)
            held.enter_context(FileLock(cache_folder() / "locks" / name, _LONGEST_WAIT))
        yield
