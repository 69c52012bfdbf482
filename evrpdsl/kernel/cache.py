"""Generated modules and their machine code, kept under a hash of all they depend on.

numba's own cache goes stale when a callee in another file changes, and it trusts its files. So a
module is compiled in a private folder, sealed with a checksum, and moved into place in one step;
a folder whose checksum does not match is compiled again.
"""

import atexit
import contextlib
import functools
import hashlib
import importlib.util
import os
import shutil
import sys
import tempfile
import threading
import uuid
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from types import ModuleType

import llvmlite.binding
import numba
from filelock import FileLock

from evrpdsl._cache import cache_folder
from evrpdsl.kernel.native import INTERPRETED

_FOUNDATIONS = "native.py", "pointers.py", "linking.py"  # every module depends on these
_SEAL = "checksum"
_MODIFIED = 1_700_000_000  # numba compares the source's time stamp, which copying would change
_LONGEST_WAIT = 120  # seconds, for another process that is compiling the same module
_lock = threading.RLock()


def load_module(
    stem: str, source: str, callees: Iterable[Path], before_compiling: Callable[[], None]
) -> ModuleType:
    """Import `source`, which compiles its `Entry` objects. `callees` are the files it calls."""
    name = f"evrpdsl_{stem}_{_fingerprint(source, tuple(sorted(callees)))}"
    with _lock:
        if name in sys.modules:
            return sys.modules[name]
        folder = cache_folder() / name
        if not _is_sealed(folder):
            before_compiling()
            with _turn_to_compile(name):
                if not _is_sealed(folder):
                    return _compile(name, source, folder)
        # numba would silently pass over a folder that it cannot write to, and use one of its own.
        return _import(name, folder if _is_writable(folder / "__pycache__") else _copy_of(folder))


def _compile(name: str, source: str, folder: Path) -> ModuleType:
    draft = _scratch() / name
    draft.mkdir(exist_ok=True)
    (draft / f"{name}.py").write_text(source, encoding="utf-8")
    module = _import(name, draft)
    if not INTERPRETED:
        _publish(draft, folder)
    return module


@contextlib.contextmanager
def _turn_to_compile(name: str) -> Iterator[None]:
    """Runs that start together compile once: the others wait, unless that takes too long."""
    with contextlib.ExitStack() as held:
        if not INTERPRETED:
            with contextlib.suppress(OSError, NotImplementedError):  # a timeout is an OSError too
                (cache_folder() / "locks").mkdir(parents=True, exist_ok=True)
                held.enter_context(FileLock(cache_folder() / "locks" / name, _LONGEST_WAIT))
        yield


def _is_writable(folder: Path) -> bool:
    try:
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return False
    return True


@functools.cache
def _fingerprint(source: str, callees: tuple[Path, ...]) -> str:
    digest = hashlib.sha256(source.encode())
    for path in (*map(Path(__file__).with_name, _FOUNDATIONS), *callees):
        digest.update(path.read_bytes())
    digest.update(f"{sys.version} {numba.__version__} {llvmlite.__version__} {_machine()}".encode())
    return digest.hexdigest()[:24]


def _machine() -> tuple[str, ...]:
    """What numba compiles for: this processor, unless its settings name another."""
    llvm = llvmlite.binding
    host = llvm.get_process_triple(), llvm.get_host_cpu_name()
    chosen = (getattr(numba.config, name) for name in ("CPU_NAME", "CPU_FEATURES", "ENABLE_AVX"))
    return *host, llvm.get_host_cpu_features().flatten(), *map(str, chosen)


def _checksum(folder: Path) -> str:
    digest = hashlib.sha256()
    for path in sorted(folder.rglob("*")):
        if path.suffix in (".py", ".nbi", ".nbc"):
            digest.update(path.name.encode() + path.read_bytes())
    return digest.hexdigest()


def _is_sealed(folder: Path) -> bool:
    try:
        return (folder / _SEAL).read_bytes() == _checksum(folder).encode()
    except OSError:
        return False


def _import(name: str, folder: Path) -> ModuleType:
    path = folder / f"{name}.py"
    if path.stat().st_mtime != _MODIFIED:
        os.utime(path, (_MODIFIED, _MODIFIED))
    spec = importlib.util.spec_from_file_location(name, path)
    assert spec is not None
    module = sys.modules[name] = importlib.util.module_from_spec(spec)
    # NUMBA_CACHE_DIR would send the machine code elsewhere, beyond the checksum.
    elsewhere, numba.config.CACHE_DIR = numba.config.CACHE_DIR, ""  # type: ignore[attr-defined]
    try:
        # Compiled here, so that Python keeps no byte code of its own that could be damaged.
        exec(compile(path.read_bytes(), path, "exec"), module.__dict__)
    except BaseException:
        del sys.modules[name]
        raise
    finally:
        numba.config.CACHE_DIR = elsewhere  # type: ignore[attr-defined]
    return module


@functools.cache
def _scratch() -> Path:
    folder = Path(tempfile.mkdtemp(prefix="evrpdsl-"))
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return folder


def _copy_of(folder: Path) -> Path:
    copy = _scratch() / uuid.uuid4().hex
    for path in folder.rglob("*"):
        if path.is_file():
            target = copy / path.relative_to(folder)
            target.parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(path, target)
    return copy


def _publish(draft: Path, folder: Path) -> None:
    staged = folder.with_name(f".{uuid.uuid4().hex}")
    try:
        (draft / _SEAL).write_text(_checksum(draft))
        shutil.copytree(draft, staged)
        if not _is_sealed(folder):
            if folder.is_file():
                folder.unlink()
            shutil.rmtree(folder, ignore_errors=True)
            staged.rename(folder)
    except OSError:
        pass  # a cache that cannot be written costs time, nothing else
    finally:
        shutil.rmtree(staged, ignore_errors=True)
