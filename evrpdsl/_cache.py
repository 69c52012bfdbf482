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
    key = hashlib.sha256(inputs.encode())
    path = cache_folder() / "language" / key.hexdigest()[:32]

    def sealed(content: bytes) -> bytes:
        return hashlib.sha256(key.digest() + content).digest() + content

    with suppress(OSError):
        stored = path.read_bytes()
        if stored == sealed(stored[_SEAL_BYTES:]):
            return stored[_SEAL_BYTES:]
    if content := work():
        with suppress(OSError):
            path.parent.mkdir(parents=True, exist_ok=True)
            write_atomically(path, sealed(content))
    return content
