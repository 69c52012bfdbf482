"""The cache folder, and small results that are kept in it from one run to the next."""

import hashlib
import os
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

import platformdirs

from evrpdsl._files import write_atomically

_SEAL_BYTES = hashlib.sha256().digest_size


def cache_folder() -> Path:
    return Path(os.environ.get("EVRPC_CACHE") or platformdirs.user_cache_dir("evrpdsl"))


def remembered(inputs: str, work: Callable[[], bytes]) -> bytes:
    """What `work` gives, which depends on `inputs` alone. An empty result is not kept.

    A damaged entry is worked out again, and a cache that cannot be written is done without.
    """
    if content := recalled(inputs, "language"):
        return content
    if content := work():
        keep(inputs, "language", content)
    return content


def keep(inputs: str, shelf: str, content: bytes) -> None:
    with suppress(OSError):
        path = _path(inputs, shelf)
        path.parent.mkdir(parents=True, exist_ok=True)
        write_atomically(path, _sealed(path, content))


def recalled(inputs: str, shelf: str) -> bytes:
    """What has been kept; empty if there is nothing, or if it is damaged."""
    with suppress(OSError):
        path = _path(inputs, shelf)
        stored = path.read_bytes()
        if stored == _sealed(path, stored[_SEAL_BYTES:]):
            return stored[_SEAL_BYTES:]
    return b""


def _path(inputs: str, shelf: str) -> Path:
    return cache_folder() / shelf / hashlib.sha256(inputs.encode()).hexdigest()[:32]


def _sealed(path: Path, content: bytes) -> bytes:
    return hashlib.sha256(path.name.encode() + content).digest() + content
