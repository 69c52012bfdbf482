"""Where the shipped files are, and how files are written."""

import os
import uuid
from pathlib import Path
from typing import Literal

_PACKAGE = Path(__file__).parent


def shipped(folder: Literal["grammars", "specs", "templates"]) -> Path:
    """A top-level folder of the checkout, or its copy inside an installed wheel."""
    checkout = _PACKAGE.parent
    packed = _PACKAGE / "_shipped"
    return (packed if packed.is_dir() else checkout) / folder


def write_atomically(path: Path, content: str | bytes) -> None:
    """Replace `path` in one step, so that a reader never meets half a file."""
    data = content.encode() if isinstance(content, str) else content
    if path.exists() and not path.is_file():
        path.write_bytes(data)  # a device or a pipe must not be replaced
        return
    target = path.resolve()
    draft = target.with_name(f".{uuid.uuid4().hex}.tmp")
    try:
        draft.write_bytes(data)
        os.replace(draft, target)
    finally:
        draft.unlink(missing_ok=True)
