"""A name for a run that changes with whatever could change its result."""

import hashlib
import types
from collections.abc import Iterator, Mapping
from typing import Any

import attrs
import numpy as np

from evrpdsl.model.diagnostics import Diagnostic, Span


def fingerprint(*things: object) -> str:
    """Of lowered problems and options. Comments and layout in the spec make no difference."""
    digest = hashlib.sha256()
    for part in _parts(things):
        digest.update(len(part).to_bytes(8) + part)
    return digest.hexdigest()[:20]


def _parts(thing: Any) -> Iterator[bytes]:
    if isinstance(thing, Span | Diagnostic):
        return
    if isinstance(thing, np.ndarray):
        yield repr(thing.shape).encode() + hashlib.sha256(np.ascontiguousarray(thing)).digest()
    elif attrs.has(type(thing)):
        yield type(thing).__name__.encode()
        yield from _parts(attrs.astuple(thing, recurse=False))
    elif isinstance(thing, Mapping):
        yield from _parts(sorted(thing.items(), key=lambda item: repr(item[0])))
    elif isinstance(thing, tuple | list):
        yield str(len(thing)).encode()
        for item in thing:
            yield from _parts(item)
    elif isinstance(thing, types.CodeType):
        yield from _parts((thing.co_code, thing.co_consts, thing.co_names))
    elif callable(thing):  # a plugin's hook
        yield from _parts(getattr(thing, "__code__", type(thing).__name__))
    else:
        yield repr(thing).encode()
