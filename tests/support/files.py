"""Where the checkout and the public benchmark files are."""

import os
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]


def benchmark_file(name: str) -> Path:
    """A file or a set's folder. Without it, the test is skipped."""
    path = Path(os.environ.get("EVRP_DATA") or ROOT.parent / "shared" / "benchmarks") / name
    if not path.exists():
        pytest.skip(f"{name} is public benchmark data; set EVRP_DATA to the folder of the sets")
    return path
